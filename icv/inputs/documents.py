"""Inputs as streams of triples."""

from __future__ import annotations

import io
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from functools import partial
from importlib import import_module
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyoxigraph import BlankNode, DefaultGraph, Literal, NamedNode, Quad, Triple

from icv.errors import InputError, Location
from icv.inputs.blobs import Blob
from icv.inputs.syntax import detect, turtle
from icv.inputs.syntax.job import GrammarError, Job, NotPlain, Placed, ReadOptions, SloppyIri, Unwanted
from icv.inputs.syntax.job import Row as Row
from icv.progress import meter
from icv.query.dcq import Relation
from icv.rdf import terms
from icv.rdf.datatypes import badly_tagged
from icv.rdf.names import counted, listing
from icv.rdf.terms import Statement, blank, iri, iri_text
from icv.rdf.vocabulary import AXIOM_PREDICATES

if TYPE_CHECKING:
    import rdflib

DEFAULT_GRAPH = "default"
_UNNAMED = (BlankNode, Triple)
_PLAIN = {"ntriples": "plain_ntriples", "rdfxml": "plain_rdfxml"}


class Document(ABC):
    """One file or graph. It can be read again, and gives its blank nodes the same labels each time.

    `prefixes`, `warnings` and `graphs` are known once it has been read.
    """

    def __init__(self, name: str, number: int) -> None:
        self.name = name
        self.number = number
        self.path: Path | None = None
        self.base = ""
        self.prefixes: dict[str, str] = {}
        self.warnings: list[str] = []
        self.graphs: set[str] = set()
        self.subject_lines: dict[NamedNode, int] = {}
        # What the source has beyond its rows, where those are only a part of it.
        self.relations: set[Relation] = set()
        self.datatypes: set[NamedNode] = set()
        self.renaming: Callable[[Row], Row] | None = None  # for --map-namespace
        self._statements: list[Statement] | None = None

    @abstractmethod
    def rows(self) -> Iterator[Row]: ...

    def rows_in(self, graphs: Collection[str]) -> Iterator[Row]:
        """The rows of the named graphs, or all rows if none is named."""
        return self._chosen(graphs) if graphs else self.rows()

    def wanted_rows(self, unwanted: Unwanted) -> Iterator[Row]:
        """The rows, less some that are unwanted where that saves time."""
        return self.rows()

    def _renamed(self, rows: Iterator[Row]) -> Iterator[Row]:
        return map(self.renaming, rows) if self.renaming else rows

    def _chosen(self, graphs: Collection[str]) -> Iterator[Row]:
        axioms: set[str] = set()
        for row in self.rows():
            graph = DEFAULT_GRAPH if row[5] is None else iri_text(row[5])
            self.graphs.add(graph)
            if graph in graphs:
                yield row
            elif row[1] in AXIOM_PREDICATES:
                axioms.add(graph)
        if axioms:
            names = listing(
                (name if name == DEFAULT_GRAPH else f"<{name}>" for name in sorted(axioms)), most=5
            )
            self.warnings.append(
                f"{self.name}: nothing is inferred from the axioms in graph {names}, which --graph leaves out"
            )

    def declared_prefixes(self) -> dict[str, str]:
        """Those that its author wrote."""
        return self.prefixes

    def original_blanks(self) -> dict[NamedNode, rdflib.BNode]:
        """The caller's own blank nodes, where the document is the caller's graph."""
        return {}

    def statements(self) -> list[Statement]:
        """The whole document, which is then kept in memory."""
        if self._statements is None:
            statements = []
            for subject, predicate, value, line, subject_line, _ in self.rows():
                statements.append(Statement(subject, predicate, value, Location(self.name, line or None)))
                self.subject_lines.setdefault(subject, subject_line)
            self._statements = statements
        return self._statements


class FileDocument(Document):
    """`syntax` is detected unless it is given."""

    def __init__(self, blob: Blob, number: int, options: ReadOptions, syntax: str | None) -> None:
        super().__init__(blob.name, number)
        self.blob = blob
        self.path = blob.path
        self.base = blob.base if blob.base.startswith(("http:", "https:")) else options.base or blob.base
        self.syntax = self.given_syntax = syntax
        self.options = options
        self._may_widen = syntax is None and not (options.strict and detect.by_extension(blob.base))
        self._tolerant = False

    def rows(self, labels: dict[NamedNode, str] | None = None) -> Iterator[Row]:
        """At the end, `labels` is given the parser's label of each blank node."""
        return (
            self.wanted_rows(Unwanted()) if labels is None else self._renamed(self._general_rows(0, labels))
        )

    def line_syntax(self) -> str | None:
        """Its syntax, if that has a triple to a line. One that cannot be told is an error only once it is read."""
        with suppress(InputError):
            self.syntax = self.syntax or self._detect()
        return self.syntax if self.syntax in ("ntriples", "nquads") else None

    def meter(self) -> Callable[[int], None]:
        blob = self.blob
        return meter(f"Reading {self.name}", "triples", lambda _: blob.position[0] / (blob.size or 1))

    def note_read(self, triples: int) -> None:
        self.warnings = [] if triples else [f"{self.name}: it holds no triples"]

    def with_content(self, content: bytes) -> FileDocument:
        """Another text, read as this one is."""
        other = copy(self)
        other.blob = Blob(self.name, self.blob.base, lambda _: io.BytesIO(content), len(content))
        return other

    def wanted_rows(self, unwanted: Unwanted) -> Iterator[Row]:
        return self._renamed(chain.from_iterable(self._batches(Unwanted() if self.renaming else unwanted)))

    def _batches(self, unwanted: Unwanted) -> Iterator[Iterable[Row]]:
        self.syntax = self.syntax or self._detect()
        if self.syntax not in _PLAIN:
            yield self._general_rows(0, None)
            return
        job, given = Job(self.name, self.base, self.blob.open, self.options), 0
        reader = import_module(f"icv.inputs.syntax.{_PLAIN[self.syntax]}")
        advance = self.meter()
        try:
            for batch in reader.rows(job, partial(self._blank, {}), unwanted):
                advance(given + unwanted.skipped)
                given += len(batch)
                yield batch
        except NotPlain as stop:
            yield self._general_rows(stop.done, None)
        else:
            self.prefixes = job.prefixes
            self.note_read(given)

    def _blank(self, blanks: dict[object, NamedNode], node: object) -> NamedNode:
        return blanks.get(node) or blanks.setdefault(node, blank(f"{self.number}-{len(blanks)}"))

    def _general_rows(self, given: int, labels: dict[NamedNode, str] | None) -> Iterator[Row]:
        """Starts again, past the rows already `given`, where another way of reading may get further."""
        self.syntax = self.syntax or self._detect()
        tried, furthest, advance = {self.syntax}, None, self.meter()
        while True:
            try:
                # A row waits for the next: the parser gives `"x"@en` before it stops at the rest of `@en_US`.
                for row, _ in pairwise(chain(islice(self._read(self.syntax, labels), given, None), [_END])):
                    if not given & 0x3FFF:
                        advance(given)
                    given += 1
                    yield row
                if not given:
                    self.warnings.append(f"{self.name}: it holds no triples")
                return
            except SloppyIri as error:
                if self._tolerant or self.options.strict:
                    raise InputError(error.cause, error.location) from None
                self._tolerant = True
            except GrammarError as error:
                furthest = max(furthest or error, error, key=lambda e: e.location.line or 0)
                wider = turtle.wider_syntax(self.syntax, error) if self._may_widen else None
                if wider is None or wider in tried:
                    raise InputError(furthest.cause, furthest.location) from None
                self.syntax = wider
                tried.add(wider)

    def _detect(self) -> str:
        head = self.blob.head(detect.HEAD_BYTES)
        syntax = detect.detect(self.blob.base, head)
        for wrong, what in (
            (syntax == "html", "an HTML page, not RDF; a download may have given you an error or login page"),
            (
                other := detect.unsupported(self.blob.base)
                if syntax in ("turtle", "xml", "jsonld")
                else None,
                f"{other}, which icv cannot read; convert it to Turtle or N-Quads",
            ),
            (syntax == "xml", "XML that does not declare the RDF namespace; if it is RDF/XML, name it .rdf"),
            (
                head.startswith(b"version https://git-lfs"),
                "a Git LFS pointer, not the file; run `git lfs pull`",
            ),
            (detect.is_binary(head), "a binary file, not RDF"),
        ):
            if wrong:
                raise InputError(f"this is {what}", Location(self.name, 1))
        return syntax

    def _read(self, syntax: str, labels: dict[NamedNode, str] | None) -> Iterator[Row]:
        job = Job(self.name, self.base, self.blob.open, self.options, tolerant=self._tolerant)
        placed: Iterator[Placed] = import_module(f"icv.inputs.syntax.{detect.SYNTAXES[syntax]}").parse(
            job, syntax
        )
        blanks: dict[object, NamedNode] = {}
        sloppy: dict[str, int] = {}

        def held(node: object, line: int) -> NamedNode:
            if isinstance(node, Triple):
                raise job.error("a triple term can only be the object of a triple", line)
            return self._blank(blanks, node)

        def value_of(node: Any) -> terms.Term:
            if isinstance(node, Triple):
                return terms.triple_term(*map(value_of, node))
            return self._blank(blanks, node) if isinstance(node, BlankNode) else node

        for quad, line, subject_line in placed:
            if job.unchecked:
                quad = _checked(quad, job, line, sloppy)
            subject, value, graph = quad.subject, quad.object, quad.graph_name
            yield (
                subject if isinstance(subject, NamedNode) else held(subject, line),
                quad.predicate,
                value_of(value) if isinstance(value, _UNNAMED) else value,
                line,
                subject_line,
                None
                if type(graph) is DefaultGraph
                else graph
                if isinstance(graph, NamedNode)
                else held(graph, line),
            )
        self.prefixes, self.warnings = job.prefixes, job.warnings
        if labels is not None:
            labels.update((node, read.value) for read, node in blanks.items() if isinstance(read, BlankNode))
        if sloppy:
            first, line = next(iter(sloppy.items()))
            self.warnings.append(
                f"{Location(self.name, line or None)}: read {counted(len(sloppy), 'IRI')} with characters "
                f"that should be percent-encoded, such as <{first}>; --strict refuses them"
            )


_END: Any = object()


def _checked(quad: Quad, job: Job, line: int, sloppy: dict[str, int]) -> Quad:
    """Checks what a lenient parser did not, and notes the sloppy IRIs."""

    def node(unchecked: NamedNode) -> NamedNode:
        text = iri_text(unchecked)
        result = iri(text)
        if result.value != text:
            if job.options.strict or not re.fullmatch(r'[A-Za-z][A-Za-z0-9+.-]*:[^<>"\x00-\x1f]*', text):
                raise job.error(f"bad IRI: <{text}>", line)
            sloppy.setdefault(text, line)
        return result

    def literal(unchecked: Literal) -> Literal:
        if not unchecked.language:
            return Literal(unchecked.value, datatype=node(unchecked.datatype))
        try:
            return Literal(unchecked.value, language=unchecked.language, direction=unchecked.direction)
        except ValueError:
            if job.options.strict:
                raise job.error(f"bad language tag: {unchecked.language!r}", line) from None
            return badly_tagged(unchecked.value, unchecked.language)

    terms: list[Any] = [node(t) if isinstance(t, NamedNode) else t for t in quad]
    return Quad(*(literal(t) if isinstance(t, Literal) else t for t in terms))  # type: ignore[arg-type]


class ListedTriples(Document):
    """Triples that icv made up. They are in whichever graphs are asked for."""

    def __init__(self, name: str, triples: Sequence[terms.Triple]) -> None:
        super().__init__(name, -1)
        self._triples = triples

    def rows(self) -> Iterator[Row]:
        return ((*triple, 0, 0, None) for triple in self._triples)

    def rows_in(self, graphs: Collection[str]) -> Iterator[Row]:
        return self.rows()
