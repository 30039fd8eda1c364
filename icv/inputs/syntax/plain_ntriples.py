"""Reads the plainest lines of N-Triples by splitting them, and makes no terms for those that nobody wants.

It takes a quarter of the parser's time. Each distinct IRI is still checked, any other line goes to Oxigraph,
and at the first that Oxigraph refuses, the general reader takes over to say what is wrong.
"""

import re
from collections.abc import Callable, Iterator

from pyoxigraph import BlankNode, Literal, NamedNode, RdfFormat, parse

from icv.inputs.syntax.job import Job, NotPlain, Row, Unwanted
from icv.inputs.syntax.text import blocks
from icv.rdf.terms import Term
from icv.rdf.vocabulary import RDF

_LITERAL = re.compile(r'"([^"\\]*)"(?:@([a-z]{2,3})|\^\^(<[^<>]*>))?')
_LABEL = re.compile(r"_:[A-Za-z0-9_]+")
_MOST_REMEMBERED = 100_000


class _TermCache(dict[str, Term]):
    """Raises ValueError for anything but one plain term."""

    def __init__(self, held: Callable[[BlankNode], NamedNode]) -> None:
        self._held = held

    def __missing__(self, text: str) -> Term:
        term: Term
        if text[:1] == "<" and text[-1] == ">":
            term = NamedNode(text[1:-1])
        elif (literal := _LITERAL.fullmatch(text)) and RDF not in (literal[3] or ""):
            term = Literal(literal[1], language=literal[2], datatype=self[literal[3]] if literal[3] else None)  # type: ignore[arg-type]
        elif _LABEL.fullmatch(text):
            term = self._held(BlankNode(text[2:]))
        else:
            raise ValueError(text)
        self[text] = term
        return term


def _lines(job: Job) -> Iterator[tuple[list[str], bool]]:
    """A block of whole lines at a time, and whether it is free of escapes. Raises ValueError at a lone CR."""
    pieces: list[str] = []
    for block in blocks(job):
        text = block.replace("\r\n", "\n") if "\r" in block else block
        if "\r" in text:
            raise ValueError
        lines = text.split("\n")
        pieces.append(lines[0])
        if len(lines) > 1:
            lines[0] = "".join(pieces)
            pieces = [lines.pop()]
            yield lines, "\\" not in text and "\\" not in lines[0]
    yield ["".join(pieces)], False


def rows(job: Job, held: Callable[[BlankNode], NamedNode], unwanted: Unwanted) -> Iterator[list[Row]]:
    """Raises NotPlain."""
    terms, done, number = _TermCache(held), 0, 0
    special = {f"<{node.value}>" for node in unwanted.special}
    previous: str | None = None
    may_skip = False
    subject: Term
    try:
        for lines, is_unescaped in _lines(job):
            found: list[Row] = []
            skipped, dropped = 0, {f"<{predicate.value}>" for predicate in unwanted.predicates}
            for number, line in enumerate(lines, number + 1):  # noqa: B020
                try:
                    first, second, rest = line.split(" ", 2)
                    if rest[-2:] != " .":
                        raise ValueError
                    if first != previous:
                        previous = None
                        subject = terms[first]
                        if isinstance(subject, Literal):
                            raise ValueError
                        previous, may_skip = first, first[0] == "<" and first not in special
                    elif may_skip and second in dropped:
                        if rest[0] == '"':
                            is_plain = is_unescaped and rest.find('"', 1) == len(rest) - 3
                        else:
                            is_plain = (
                                rest[0] == "<" and (third := rest[:-2]) not in special and bool(terms[third])
                            )
                        if is_plain:
                            skipped += 1
                            continue
                    if second[:1] != "<":
                        raise ValueError
                    found.append((subject, terms[second], terms[rest[:-2]], number, number, None))  # type: ignore[arg-type]
                except ValueError:
                    previous = None
                    found += _parsed(line, number, held)
            yield found
            done += len(found) + skipped
            unwanted.skipped += skipped
            if len(terms) > _MOST_REMEMBERED:
                terms.clear()
    except (ValueError, SyntaxError, MemoryError):
        raise NotPlain(done) from None


def _parsed(line: str, number: int, held: Callable[[BlankNode], NamedNode]) -> list[Row]:
    quads = list(parse(line, RdfFormat.N_TRIPLES)) if line else []
    triples = [
        [held(term) if isinstance(term, BlankNode) else term for term in quad.triple] for quad in quads
    ]
    if triples[1:] or any(not isinstance(term, NamedNode | Literal) for triple in triples for term in triple):
        raise ValueError(line)
    return [(*triple, number, number, None) for triple in triples]  # type: ignore[misc]
