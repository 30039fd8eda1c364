"""Inputs as streams of triples."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from pyoxigraph import BlankNode, NamedNode, RdfFormat, parse

from icv.errors import InputError, Location
from icv.owl.terms import Statement, Term, blank

if TYPE_CHECKING:
    import rdflib

# A triple, its line, and the line on which its subject stands. A line is 0 where it is not known.
Row = tuple[NamedNode, NamedNode, Term, int, int]


class Document(ABC):
    """One file or graph. It can be read again, and gives its blank nodes the same labels each time."""

    def __init__(self, name: str, number: int) -> None:
        self.name = name
        self.number = number
        self.prefixes: dict[str, str] = {}

    @abstractmethod
    def rows(self) -> Iterator[Row]: ...

    def original_blanks(self) -> dict[NamedNode, rdflib.BNode]:
        """The caller's own blank nodes, where the document is the caller's graph."""
        return {}

    def statements(self) -> list[Statement]:
        return [Statement(s, p, o, Location(self.name, line or None)) for s, p, o, line, _ in self.rows()]


class _LineFeed:
    def __init__(self, stream: BinaryIO) -> None:
        self.stream = stream
        self.line = 0
        self.fresh = True

    def read(self, size: int) -> bytes:
        chunk = self.stream.readline(size)
        self.line += self.fresh and bool(chunk)
        self.fresh = chunk.endswith(b"\n")
        return chunk


class FileDocument(Document):
    def rows(self) -> Iterator[Row]:
        path = Path(self.name)
        syntax = RdfFormat.RDF_XML if path.suffix == ".owl" else RdfFormat.from_extension(path.suffix[1:])
        if syntax is None:
            raise InputError("the extension names no RDF syntax", Location(self.name))
        blanks: dict[BlankNode, NamedNode] = {}

        def held(term: object) -> NamedNode:
            if isinstance(term, BlankNode):
                return blanks.get(term) or blanks.setdefault(term, blank(f"{self.number}-{len(blanks)}"))
            return term  # type: ignore[return-value]

        try:
            with path.open("rb") as stream:
                feed = _LineFeed(stream)
                parser = parse(feed, syntax, base_iri=path.resolve().as_uri())  # type: ignore[arg-type]
                for quad in parser:
                    yield held(quad.subject), quad.predicate, held(quad.object), feed.line, feed.line
                self.prefixes = parser.prefixes
        except OSError as error:
            raise InputError(error.strerror or str(error), Location(self.name)) from None
        except SyntaxError as error:
            raise InputError(error.msg, Location(self.name, error.lineno or feed.line)) from None


class Library:
    """Opens inputs, each of them once however often it is named."""

    def __init__(self) -> None:
        self._documents: dict[object, Document] = {}

    def open(self, source: str | os.PathLike[str] | rdflib.Graph) -> Document:
        number = len(self._documents)
        if isinstance(source, str | os.PathLike):
            return self._documents.setdefault(
                os.path.realpath(source), FileDocument(os.fspath(source), number)
            )
        from icv.stores.graphs import GraphDocument

        return self._documents.setdefault(id(source), GraphDocument(source, number))
