"""Turtle, TriG, N3, N-Triples and N-Quads, read by Oxigraph a line at a time."""

import re
from collections.abc import Iterator

from pyoxigraph import BlankNode, DefaultGraph, Literal, RdfFormat
from pyoxigraph import parse as parse_whole

from icv.stores.syntax.feed import Feed
from icv.stores.syntax.job import GrammarError, Job, Placed
from icv.stores.syntax.sloppy import disguise_lines, reveal, reveal_quad
from icv.stores.syntax.text import blocks

FORMATS = {
    "turtle": RdfFormat.TURTLE,
    "trig": RdfFormat.TRIG,
    "n3": RdfFormat.N3,
    "ntriples": RdfFormat.N_TRIPLES,
    "nquads": RdfFormat.N_QUADS,
}
_COMMENT = re.compile(rb"""\s#.*|(?<=[.;,])#[^>"']*$""")
_DIRECTIVE = re.compile(rb"(?i)(prefix|base|version)\s")


def parse(job: Job, syntax: str) -> Iterator[Placed]:
    job.unchecked = job.tolerant
    placed = _by_line(job, syntax) if syntax in ("ntriples", "nquads") else _by_statement(job, syntax)
    if not job.tolerant:
        yield from placed
        return
    yield from ((reveal_quad(quad), line, subject_line) for quad, line, subject_line in placed)
    job.prefixes = {prefix: reveal(namespace) for prefix, namespace in job.prefixes.items()}


def wider_syntax(syntax: str, error: GrammarError) -> str | None:
    """A related syntax that might allow the line at which this one stopped."""
    line = error.source_line
    if syntax in ("ntriples", "turtle") and _is_a_quad(line):
        return "nquads"
    if syntax in ("ntriples", "nquads") or (syntax == "turtle" and re.search(rb"(?i)\{|^\s*graph\s", line)):
        return "trig"
    return "n3" if syntax in ("turtle", "trig") and re.search(rb"\s(=|=>|<=|is|has)\s", line) else None


def _is_a_quad(line: bytes) -> bool:
    try:
        quads = list(parse_whole(line, RdfFormat.N_QUADS, lenient=True))
    except SyntaxError:
        return False
    return any(quad.graph_name != DefaultGraph() for quad in quads)


def _lines(job: Job) -> Iterator[bytes]:
    partial: list[bytes] = []
    ending: bytes | None = b"\n" if job.options.strict else None
    for text in blocks(job):
        data = text.encode()
        if ending is None and (first := re.search(rb"\r\n?|\n", data)):
            ending = first[0]
        if ending not in (None, b"\n"):
            # An editor that changes line ends changes them inside long strings too.
            data = data.replace(ending or b"", b"\n")
        lines = data.splitlines(keepends=True)
        last = [lines.pop()] if lines and not data.endswith((b"\n", b"\r")) else []
        if lines:
            lines[0], partial = b"".join([*partial, lines[0]]), []
            yield from lines
        partial += last
    if partial:
        yield b"".join(partial)


class _Lines(Feed):
    def pieces(self) -> Iterator[bytes]:
        lines = disguise_lines(_lines(self.job)) if self.job.tolerant else _lines(self.job)
        for self.line, self.current in enumerate(lines, 1):
            # Files that were joined with `cat` keep their byte-order marks.
            yield self.current.removeprefix(b"\xef\xbb\xbf") or b" "


def _by_line(job: Job, syntax: str) -> Iterator[Placed]:
    feed = _Lines(job)
    for quad in feed.quads(FORMATS[syntax]):
        yield quad, feed.line, feed.line


class _Statements(_Lines):
    """Also notes where the current statement began, since a subject often has a line to itself."""

    statement = bracket = previous_line = 0
    previous = code = b""

    def pieces(self) -> Iterator[bytes]:
        closed, in_long_string, code_line = True, False, 0
        for line in super().pieces():
            code = line.strip()
            if in_long_string or (code and code[0] != 35):
                if closed:
                    self.statement = self.line
                in_long_string ^= bool((code.count(b'"""') + code.count(b"'''")) % 2)
                if 35 in code and not code.endswith((b" .", b" ;")):
                    code = _COMMENT.sub(b"", code).rstrip()
                if 91 in code:
                    self.bracket = self.line
                ends = code.endswith((b".", b"{", b"}")) or (closed and _DIRECTIVE.match(code) is not None)
                closed = ends and not in_long_string
                self.previous, self.previous_line, self.code, code_line = (
                    self.code,
                    code_line,
                    code,
                    self.line,
                )
            yield line


def _by_statement(job: Job, syntax: str) -> Iterator[Placed]:
    feed = _Statements(job)
    opened: dict[object, int] = {}
    last = 0
    for quad in feed.quads(FORMATS[syntax]):
        line, value, subject_line = feed.line, quad.object, feed.statement
        if syntax == "n3" and quad.graph_name != DefaultGraph():
            raise job.error("N3 rules and formulas ({ ... }) are not RDF; remove them", line)
        if isinstance(value, BlankNode):
            line = opened.pop(value, line)
        elif line != last and isinstance(value, Literal):
            line = _start_of_literal(feed, value)
        last = feed.line
        if feed.bracket >= subject_line and isinstance(subject := quad.subject, BlankNode):
            subject_line = opened.setdefault(subject, min(feed.bracket, line))
        yield quad, line, subject_line


def _start_of_literal(feed: _Statements, literal: Literal) -> int:
    """The parser gives a string only at its end, and after a look ahead for a language tag."""
    line, code = feed.line, feed.code
    if code[:1] in b".;,])}" and feed.previous.endswith((b'"', b"'")):
        line, code = feed.previous_line, feed.previous
    if (code.count(b'"""') + code.count(b"'''")) % 2:
        line -= literal.value.count("\n")
    return max(line, feed.statement)
