"""Traces facts of the store back to what the user wrote."""

from collections.abc import Iterable
from itertools import islice, product

from pyoxigraph import Literal, NamedNode

from icv.errors import Location
from icv.owl.datatypes import uncloak
from icv.owl.terms import Statement, Term, Triple
from icv.owl.vocabulary import TYPE
from icv.validation.knowledge import KnowledgeBase

_MOST_ALIASES = 10_000


class Evidence:
    def __init__(self, knowledge: KnowledgeBase) -> None:
        self._store = knowledge.store
        self._ledger = knowledge.loaded.ledger
        self._equality = knowledge.equality

    def asserted(self, fact: Triple) -> list[Statement]:
        """The statements that say the fact, under any equal names and in any spelling."""
        if not self._equality:
            return self._ledger.statements(fact)
        subject, predicate, value = fact
        values = [value] if predicate == TYPE else self._equality.names(value)
        pairs = islice(product(self._equality.names(subject), values), _MOST_ALIASES)
        return [statement for s, o in pairs for statement in self._ledger.statements((s, predicate, o))]

    def as_written(self, fact: Triple) -> Term:
        """The object of a fact, in the user's spelling."""
        subject, _, value = fact
        if not isinstance(value, Literal):
            return value
        if statements := self.asserted(fact):
            return min((statement.object for statement in statements), key=str)
        spellings = [s for name in self._equality.names(subject) for s in self._ledger.spellings(name, value)]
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
        places = sorted(filter(None, map(self.place_of, offending)), key=self._ledger.order)
        if places:
            return places[min(allowed, len(places) - 1)]
        names = [name for name in self._equality.names(focus) if isinstance(name, NamedNode)]
        described = self._first(map(self._ledger.first_description, names))
        return described or self._first(map(self.place_of, self._store.match(None, None, focus)))

    def _first(self, locations: Iterable[Location | None]) -> Location | None:
        return min(filter(None, locations), key=self._ledger.order, default=None)
