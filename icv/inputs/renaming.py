"""Reads the terms of one namespace as those of another."""

from collections.abc import Callable, Container, Mapping
from functools import cache

from pyoxigraph import Literal, NamedNode

from icv.inputs.syntax.job import Row
from icv.rdf.terms import iri
from icv.rdf.vocabulary import TYPE


def renaming(namespaces: Mapping[str, str], described: Container[NamedNode]) -> Callable[[Row], Row]:
    """Classes and properties move. A value or a datatype does only if the ontology describes it there."""
    olds = tuple(sorted(namespaces, key=len, reverse=True))

    def moved(node: NamedNode) -> NamedNode:
        old = next((old for old in olds if node.value.startswith(old)), None)
        # Where the new namespace lies inside the old one, its own terms stay.
        if old is None or (len(new := namespaces[old]) > len(old) and node.value.startswith(new)):
            return node
        return iri(new + node.value.removeprefix(old))

    term = cache(moved)

    def renamed(row: Row) -> Row:
        subject, predicate, value = row[:3]
        if isinstance(value, Literal):
            if (datatype := term(value.datatype)) != value.datatype and datatype in described:
                value = Literal(value.value, datatype=datatype)
        elif predicate == TYPE:
            value = term(value)
        elif value.value.startswith(olds) and moved(value) in described:
            value = moved(value)
        return subject, term(predicate), value, *row[3:]

    return renamed
