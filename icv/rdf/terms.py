"""RDF terms as icv holds them.

Blank nodes, and IRIs that Oxigraph would refuse, are held as IRIs under `urn:icv:`, so that every
individual can stand in a query. `term_text` undoes that for output.
"""

import re
from collections.abc import Callable, Iterable
from hashlib import blake2b
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

import pyoxigraph
from pyoxigraph import Literal, NamedNode

from icv.errors import Location

Term = NamedNode | Literal
Triple = tuple[NamedNode, NamedNode, Term]
Quad = tuple[NamedNode, NamedNode, Term, NamedNode | None]  # None is the default graph

INTERNAL = "urn:icv:"
_BLANK = INTERNAL + "blank:"
SLOPPY = INTERNAL + "iri:"
# An RDF 1.2 triple term is held as a literal of this datatype, in N-Triples syntax: a value, and no individual.
TRIPLE_TERM = NamedNode(INTERNAL + "triple")
_BLANK_INSIDE = re.compile(f"<{_BLANK}([^>]*)>")
ESCAPED_IN_IRI = re.compile(r'[\x00-\x20<>"{}|^`\\]')


class Statement(NamedTuple):
    """A triple as it was written, and where."""

    subject: NamedNode
    predicate: NamedNode
    object: Term
    location: Location

    @property
    def triple(self) -> Triple:
        return self.subject, self.predicate, self.object


def blank(label: str) -> NamedNode:
    return NamedNode(_BLANK + label)


def is_blank(term: Term) -> bool:
    return isinstance(term, NamedNode) and term.value.startswith(_BLANK)


def blank_label(node: NamedNode) -> str:
    return node.value.removeprefix(_BLANK)


def iri(text: str) -> NamedNode:
    """The node for any IRI, well-formed or not."""
    try:
        return NamedNode(text)
    except ValueError:
        return NamedNode(SLOPPY + quote(text, safe=""))


def iri_text(node: NamedNode) -> str:
    """The IRI as its author wrote it."""
    value = node.value
    return unquote(value.removeprefix(SLOPPY)) if value.startswith(SLOPPY) else value


def term_text(term: Term) -> str:
    """A bare IRI, `_:label`, or a literal in N-Triples form."""
    if isinstance(term, Literal):
        if term.datatype.value.startswith(SLOPPY):
            return f"{Literal(term.value)}^^<{iri_text(term.datatype)}>"
        return _BLANK_INSIDE.sub(r"_:b\1", term.value) if term.datatype == TRIPLE_TERM else str(term)
    if not (text := term.value).startswith(INTERNAL):
        return text
    return "_:" + blank_label(term) if is_blank(term) else iri_text(term)


def term_order(term: Term) -> tuple[int, str]:
    """Sorts IRIs before blank nodes before literals."""
    if isinstance(term, Literal):
        return 2, str(term)
    return (int(is_blank(term)), iri_text(term)) if (text := term.value).startswith(INTERNAL) else (0, text)


def triple_order(triple: Triple) -> tuple[tuple[int, str], ...]:
    return tuple(map(term_order, triple))


def best_text(terms: Iterable[Term]) -> str | None:
    """English or untagged, if there is a choice."""
    texts = [term for term in terms if isinstance(term, Literal)]
    best = min(texts, key=lambda text: ((text.language or "en")[:2] != "en", str(text)), default=None)
    return None if best is None else best.value


def digest(text: str, size: int = 16) -> str:
    """`size` bytes of hash, in hexadecimal."""
    return blake2b(text.encode(), digest_size=size).hexdigest()


def is_triple_term(term: Term) -> bool:
    return isinstance(term, Literal) and term.datatype == TRIPLE_TERM


def triple_term(*parts: Term) -> Literal:
    texts = (part.value if is_triple_term(part) else str(part) for part in parts)
    return Literal(f"<<( {' '.join(texts)} )>>", datatype=TRIPLE_TERM)


def expanded(term: Term, convert: Callable[[Term], Any]) -> Any:
    """As Oxigraph has it: a triple term is a `Triple` of converted parts."""

    def whole(part: Any) -> Any:
        return pyoxigraph.Triple(*map(whole, part)) if isinstance(part, pyoxigraph.Triple) else convert(part)

    return whole(
        next(
            pyoxigraph.parse(f"<a:> <a:> {term.value} .", pyoxigraph.RdfFormat.N_TRIPLES, lenient=True)
        ).object
    )
