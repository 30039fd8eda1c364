"""SHACL shapes as trees, and their Turtle."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from pyoxigraph import Literal, NamedNode

from icv.query.sparql.portable import PortableDialect
from icv.query.sparql.templates import indent
from icv.rdf.terms import ESCAPED_IN_IRI, Term, iri_text
from icv.rdf.vocabulary import RDFS, SH

NAMESPACE = "urn:owl-icv:"  # as in SHACL reports, so that their sh:sourceShape is the exported shape
_WIDTH = 90
_REPEATABLE = {"sh:class", "sh:not", "sh:or", "sh:and", "sh:node", "sh:property", "sh:sparql", "sh:disjoint"}


class Unexportable(Exception):
    """No shape has this meaning. The argument says why."""


@dataclass(frozen=True)
class ShapeNode:
    """A blank node: mostly a shape, which holds where all its parameters do."""

    pairs: tuple[tuple[str, Value], ...] = ()

    def __add__(self, other: ShapeNode) -> ShapeNode:
        return ShapeNode(self.pairs + other.pairs)

    @property
    def keys(self) -> set[str]:
        return {key for key, _ in self.pairs}


@dataclass(frozen=True)
class Shared:
    """A shape that is written once, under a name."""

    name: str
    shape: ShapeNode


@dataclass(frozen=True)
class Select:
    text: str


# A string is Turtle already, and a tuple is an RDF list.
Value: TypeAlias = "Term | str | int | ShapeNode | Shared | Select | tuple[Value, ...]"


def sh(**parameters: Value) -> ShapeNode:
    """A trailing underscore lets a keyword be a parameter."""
    return ShapeNode(tuple((f"sh:{key.rstrip('_')}", value) for key, value in parameters.items()))


ANYTHING = ShapeNode()
NOTHING = sh(in_=())
INDIVIDUAL = sh(nodeKind="sh:BlankNodeOrIRI")
LITERAL = sh(nodeKind="sh:Literal")


def all_of(shapes: Iterable[ShapeNode]) -> ShapeNode:
    merged, apart = ShapeNode(), []
    for shape in dict.fromkeys(shapes):
        if (merged.keys & shape.keys) - _REPEATABLE:
            apart.append(shape)
        else:
            merged = ShapeNode(tuple(dict.fromkeys(merged.pairs + shape.pairs)))
    return merged + sh(and_=tuple(apart)) if apart else merged


def any_of(shapes: Iterable[ShapeNode]) -> ShapeNode:
    options = tuple(dict.fromkeys(shapes))
    if ANYTHING in options:
        return ANYTHING
    return NOTHING if not options else options[0] if len(options) == 1 else sh(or_=options)


def opposite(shape: ShapeNode) -> ShapeNode:
    match shape.pairs:
        case (("sh:not", ShapeNode() as inner),):
            return inner
    simple = {ANYTHING: NOTHING, NOTHING: ANYTHING, INDIVIDUAL: LITERAL, LITERAL: INDIVIDUAL}
    return simple[shape] if shape in simple else sh(not_=shape)


def inside(value: Value) -> Iterator[Value]:
    yield value
    if isinstance(value, ShapeNode | tuple):
        for part in value if isinstance(value, tuple) else [part for _, part in value.pairs]:
            yield from inside(part)
    elif isinstance(value, Shared):
        yield from inside(value.shape)


def require_writable(term: object) -> None:
    """An escaped IRI would be another name, and its shape would check nothing."""
    name = term.datatype if isinstance(term, Literal) else term
    if isinstance(name, NamedNode) and ESCAPED_IN_IRI.search(iri_text(name)):
        raise Unexportable(f"{iri_text(name)!r} is not a valid IRI")


class Turtle:
    """Writes one document, and declares the prefixes that it used."""

    def __init__(self, prefixes: Mapping[str, str]) -> None:
        self._own = "icv"
        while prefixes.get(self._own, NAMESPACE) != NAMESPACE:
            self._own += "_"
        self._terms = PortableDialect({**prefixes, "sh": SH})
        self._shared: dict[str, ShapeNode] = {}

    def shape(self, name: str, shape: ShapeNode) -> str:
        lines = " ;\n".join(self._pairs(shape))
        return f"{self._own}:{name} a sh:NodeShape ;\n{indent(lines)} .\n"

    def document(self, blocks: Iterable[str]) -> str:
        body, written = list(blocks), dict[str, str]()
        while missing := self._shared.keys() - written.keys():
            written |= {name: self.shape(name, self._shared[name]) for name in missing}
        if written:
            body.append("# An OWL datatype is a set of values, whichever datatype a literal is written in.\n")
        used = {**self._terms.used, "sh": SH, "rdfs": RDFS, self._own: NAMESPACE}
        head = "".join(f"@prefix {prefix}: <{iri}> .\n" for prefix, iri in sorted(used.items()))
        return "\n".join([head, *body, *(written[name] for name in sorted(written))])

    def _pairs(self, node: ShapeNode) -> list[str]:
        return [f"{key} {self._value(value)}" for key, value in node.pairs]

    def _value(self, value: Value) -> str:
        match value:
            case ShapeNode():
                return _bracketed("[", self._pairs(value) or ["a sh:NodeShape"], " ;", "]")
            case tuple():
                return _bracketed("(", [self._value(item) for item in value], "", ")") if value else "()"
            case Shared(name, shape):
                self._shared[name] = shape
                return f"{self._own}:{name}"
            case Select(text):
                escaped = re.sub(r'\\|"(?=")', r"\\\g<0>", text)
                return f'"""\n{indent(escaped)}\n"""'
            case str() | int():
                return str(value)
        return self._terms.term(value)


def _bracketed(start: str, items: list[str], separator: str, end: str) -> str:
    flat = f"{separator} ".join(items)
    if "\n" not in flat and len(flat) <= _WIDTH:
        return f"{start} {flat} {end}"
    lines = f"{separator}\n".join(items)
    return f"{start}\n{indent(lines)}\n{end}"
