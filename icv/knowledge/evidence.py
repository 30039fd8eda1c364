"""Traces facts of the store back to what the user wrote."""

from collections.abc import Iterable

from pyoxigraph import Literal, NamedNode

from icv.errors import Location
from icv.knowledge.base import KnowledgeBase
from icv.rdf.datatypes import uncloak
from icv.rdf.terms import Statement, Term, Triple
from icv.rdf.vocabulary import TYPE

_MOST_REMEMBERED = 50_000


class Evidence:
    def __init__(self, knowledge: KnowledgeBase) -> None:
        self._store = knowledge.store
        self._provenance = knowledge.store.provenance
        self._equality = knowledge.equality
        self._aliases = knowledge.aliases
        self._described: dict[Term, Location | None] = {}

    def asserted(self, fact: Triple) -> list[Statement]:
        """The statements that say the fact, under any equal names and in any spelling."""
        if not self._equality:
            return self._provenance.statements(fact)
        return [found for naming in self._aliases.of(fact) for found in self._provenance.statements(naming)]

    def as_written(self, fact: Triple) -> Term:
        """The object of a fact, in the user's spelling."""
        subject, _, value = fact
        if not isinstance(value, Literal):
            return value
        if statements := self.asserted(fact):
            return min((statement.object for statement in statements), key=str)
        others = (s.object for link in self._store.match(subject, None, value) for s in self.asserted(link))
        spellings = [written for written in others if written != value]
        return min(spellings, key=str, default=uncloak(value))

    def place_of(self, fact: Triple) -> Location | None:
        """Where the fact stands, or for an inferred one, a triple that links the same two terms."""
        found = self.asserted(fact)
        subject, predicate, value = fact
        if not found and predicate != TYPE:
            links = list(self._store.match(subject, None, value))
            links += self._store.match(value, None, subject) if isinstance(value, NamedNode) else ()
            found = [statement for link in links for statement in self.asserted(link)]
        return self._first(statement.location for statement in found)

    def locate(self, focus: Term, offending: Iterable[Triple] = (), allowed: int = 0) -> Location | None:
        """The first offending triple beyond the `allowed` number, else where the focus is first described."""
        places = sorted(filter(None, map(self.place_of, offending)), key=self._provenance.order)
        if places:
            return places[min(allowed, len(places) - 1)]
        if focus not in self._described:
            if len(self._described) > _MOST_REMEMBERED:
                self._described.clear()
            names = [name for name in self._equality.names(focus) if isinstance(name, NamedNode)]
            described = self._first(map(self._provenance.first_description, names))
            mentions = map(self.place_of, self._store.match(None, None, focus)) if not described else ()
            self._described[focus] = described or self._first(mentions)
        return self._described[focus]

    def _first(self, locations: Iterable[Location | None]) -> Location | None:
        return min(filter(None, locations), key=self._provenance.order, default=None)
