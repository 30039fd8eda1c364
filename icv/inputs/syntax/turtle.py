"""Turtle, TriG, N3, N-Triples and N-Quads, read by Oxigraph a line at a time."""

import re
from collections.abc import Iterator

from pyoxigraph import BlankNode, DefaultGraph, Literal, RdfFormat
from pyoxigraph import parse as parse_whole

from icv.inputs.syntax.feed import Feed
from icv.inputs.syntax.job import GrammarError, Job, Placed
from icv.inputs.syntax.sloppy import disguise_lines, reveal, reveal_quad
from icv.inputs.syntax.text import blocks

FORMATS = {
    "turtle": RdfFormat.TURTLE,
    "trig": RdfFormat.TRIG,
    "n3": RdfFormat.N3,
    "ntriples": RdfFormat.N_TRIPLES,
    "nquads": RdfFormat.N_QUADS,
}
_TOKEN = re.compile(rb""""{3}|'{3}|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|<[^<>"]*>|\\.|#""")
_LONG_STRING_END = {quote: re.compile(rb"(?:\\.|[^\\])*?" + quote) for quote in (b'"""', b"'''")}
_MAY_HIDE_CODE = re.compile(rb""""{3}|'{3}|#(?![\w-]*>)""")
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


def _without_comment(line: bytes, quote: bytes) -> tuple[bytes, bytes]:
    """`quote` opened the long string in which the line starts, if any. Also returns the one it ends in."""
    position = 0
    while match := _LONG_STRING_END[quote].match(line, position) if quote else _TOKEN.search(line, position):
        position = match.end()
        if quote:
            quote = b""
        elif match[0] == b"#":
            return line[: match.start()].rstrip(), b""
        elif match[0] in _LONG_STRING_END:
            quote = match[0]
    return line, quote


class _Statements(_Lines):
    """Also notes where the current statement began, since a subject often has a line to itself."""

    statement = bracket = previous_line = 0
    previous = code = b""
    long_string = 0, 0  # the first and last line of the latest string that spans lines

    def pieces(self) -> Iterator[bytes]:
        closed, quote, code_line, string_line = True, b"", 0, 0
        for line in super().pieces():
            code = line.strip()
            if quote or (code and code[0] != 35):
                if closed:
                    self.statement = self.line
                if quote and _LONG_STRING_END[quote].match(code):
                    self.long_string, string_line = (string_line, self.line), self.line
                elif not quote:
                    string_line = self.line
                if quote or _MAY_HIDE_CODE.search(code):
                    code, quote = _without_comment(code, quote)
                if 91 in code:
                    self.bracket = self.line
                ends = code.endswith((b".", b"{", b"}")) or (closed and _DIRECTIVE.match(code) is not None)
                closed = ends and not quote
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
    last = statement = first_line = 0
    named = None
    for quad in feed.quads(FORMATS[syntax]):
        line, value, subject_line = feed.line, quad.object, feed.statement
        if syntax == "n3" and quad.graph_name != DefaultGraph():
            raise job.error("N3 rules and formulas ({ ... }) are not RDF; remove them", line)
        if isinstance(value, BlankNode):
            line = opened.pop(value, line)
        elif line != last and isinstance(value, Literal):
            line = _start_of_literal(feed)
        if not isinstance(subject := quad.subject, BlankNode):
            if subject_line != statement:
                statement = first_line = subject_line
            elif subject != named:
                first_line = last  # it starts on the line on which the statement before it ends
            named, subject_line = subject, first_line
        elif feed.bracket >= subject_line:
            subject_line = opened.setdefault(subject, min(feed.bracket, line))
        last = feed.line
        yield quad, line, subject_line


def _start_of_literal(feed: _Statements) -> int:
    """The parser gives a string only at its end, and after a look ahead for a language tag."""
    line, code = feed.line, feed.code
    if code[:1] in b".;,])}" and feed.previous.endswith((b'"', b"'")):
        line = feed.previous_line
    first, last = feed.long_string
    return max(first if line == last else line, feed.statement)
