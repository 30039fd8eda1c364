"""The embedded Oxigraph store."""

from collections.abc import Iterable, Iterator

from pyoxigraph import DefaultGraph, Literal, NamedNode, Quad, QuerySolutions, Store

from icv.owl.datatypes import canonical
from icv.owl.terms import Term, Triple
from icv.query.dialect import CanonicalDialect

_GRAPH = DefaultGraph()


class EmbeddedStore:
    """A set of facts in which every literal is canonical.

    Oxigraph respells some literals, so those that come out are made canonical again.
    """

    def __init__(self) -> None:
        self._store = Store()

    def add(self, triples: Iterable[Triple]) -> None:
        self._store.extend([Quad(*triple) for triple in triples])

    def remove(self, triples: Iterable[Triple]) -> None:
        for triple in triples:
            self._store.remove(Quad(*triple))

    def __contains__(self, triple: Triple) -> bool:
        return Quad(*triple) in self._store

    def match(
        self, subject: NamedNode | None, predicate: NamedNode | None, value: Term | None
    ) -> Iterator[Triple]:
        for quad in self._store.quads_for_pattern(subject, predicate, value, _GRAPH):
            found = quad.object if value is None else value
            yield (  # type: ignore[misc]
                quad.subject if subject is None else subject,
                quad.predicate if predicate is None else predicate,
                canonical(found) if isinstance(found, Literal) else found,
            )

    def select(self, query: str, dialect: CanonicalDialect | None = None) -> list[tuple[Term, ...]]:
        """The rows of a query that was printed in `dialect`. Unbound variables are left out."""
        solutions = self._store.query(query, custom_functions=dialect.functions if dialect else None)  # type: ignore[arg-type]
        assert isinstance(solutions, QuerySolutions)
        return [tuple([canonical(term) for term in row if term is not None]) for row in solutions]

    def update(self, update: str, dialect: CanonicalDialect) -> None:
        self._store.update(update, custom_functions=dialect.functions)  # type: ignore[arg-type]
