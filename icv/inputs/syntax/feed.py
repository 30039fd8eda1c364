"""Hands a streaming parser its input a piece at a time, which tells where each triple came from."""

import re
from collections.abc import Iterator

from pyoxigraph import Quad, RdfFormat, parse

from icv.errors import InputError
from icv.inputs.syntax.job import GrammarError, Job, SloppyIri

_POSITION = re.compile(r"Parser error (?:at|between) line \d+ (?:between )?columns? (\d+)[^:]*: ")
_ABOUT_AN_IRI = re.compile(r"Invalid IRI (code point|percent encoding)|error while parsing IRI")
_ABOUT_A_TAG = re.compile(
    r"without a language tag must not be|subtag|language tag|primary language", re.IGNORECASE
)


class Feed:
    """Subclasses yield `pieces`, and keep `line` and `current` up to date as they do."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.line = 0
        self.current = b""
        self._pieces = self.pieces()
        self._rest = memoryview(b"")
        self._failure: BaseException | None = None

    def pieces(self) -> Iterator[bytes]:
        raise NotImplementedError

    def read(self, size: int) -> bytes:
        if not self._rest:
            try:
                piece = next(self._pieces, b"")
            except BaseException as failure:  # the parser would wrap it, even Ctrl-C
                self._failure = failure
                raise
            if len(piece) <= size:
                return piece
            self._rest = memoryview(piece)
        part, self._rest = self._rest[:size], self._rest[size:]
        return bytes(part)

    def quads(self, syntax: RdfFormat, lenient: bool = False) -> Iterator[Quad]:
        try:
            parser = parse(self, syntax, base_iri=self.job.base, lenient=lenient)  # type: ignore[arg-type]
            yield from parser
        except (SyntaxError, OSError, MemoryError, ValueError) as error:
            raise self._failure or self._reword(error, syntax) from None
        self.job.prefixes |= parser.prefixes

    def _reword(self, error: Exception, syntax: RdfFormat) -> InputError:
        cause = error.msg if isinstance(error, SyntaxError) else str(error)
        line = (error.lineno if isinstance(error, SyntaxError) else None) or self.line
        where = ""
        if position := _POSITION.match(cause):
            cause, where = cause[position.end() :], f" at column {position[1]}"
        if "variables are not allowed" in cause:
            cause = "N3 variables and rules are not RDF; remove them"
        cause = cause if len(cause) < 300 else f"{cause[:200]} ... {cause[-80:]}"
        location = self.job.error("", line).location
        if _ABOUT_AN_IRI.search(cause):
            return SloppyIri(f"bad IRI{where}: {cause}", location)
        if _ABOUT_A_TAG.search(cause) or re.search(rb'"@[A-Za-z]+_[A-Za-z]', self.current):
            return SloppyIri(f"bad {syntax.name}{where}: {cause}", location)
        failure = GrammarError(f"bad {syntax.name}{where}: {cause}", location)
        failure.source_line = self.current
        return failure
