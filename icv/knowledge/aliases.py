"""Finds the names under which a stored fact may have been asserted, where individuals were merged."""

from collections.abc import Iterable
from itertools import product

from pyoxigraph import NamedNode

from icv.query.dcq import Relation, relation_of
from icv.rdf.terms import Triple
from icv.rdf.vocabulary import TYPE
from icv.reasoning.datalog.equality import Equality
from icv.store.provenance import Provenance

_MOST_TRIED = 16


class Aliases:
    """A few names are tried in turn. For many, the relation's assertions are grouped once by what they say."""

    def __init__(self, provenance: Provenance, equality: Equality) -> None:
        self._provenance, self._equality = provenance, equality
        self._grouped: set[Relation] = set()
        self._namings: dict[Triple, dict[Triple, None]] = {}

    def of(self, fact: Triple) -> Iterable[Triple]:
        """Includes each naming of the fact that is asserted, and may include others."""
        subject, predicate, value = fact
        subjects = self._equality.names(subject)
        values = [value] if predicate == TYPE else self._equality.names(value)
        if len(subjects) * len(values) <= _MOST_TRIED:
            return product(subjects, [predicate], values)
        if (relation := relation_of(predicate, value)) not in self._grouped:
            self._grouped.add(relation)
            for s, o in self._provenance.pairs(relation):
                self.note((s, predicate, o))
        return self._namings.get(self._equality.normalise_triple(fact), ())

    def note(self, asserted: Triple) -> None:
        """For a triple that is asserted after loading, if only on trial."""
        subject, predicate, value = asserted
        if len(self._equality.names(subject)) * len(self._equality.names(value)) > _MOST_TRIED:
            fact = self._equality.normalise_triple(asserted)
            naming = subject, predicate, value if isinstance(value, NamedNode) else fact[2]
            self._namings.setdefault(fact, {})[naming] = None
