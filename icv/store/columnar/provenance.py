"""Where each asserted fact stands and how it was written, from the table of assertions."""

from collections.abc import Iterable, Iterator, Mapping, Set
from functools import cache

from pyoxigraph import NamedNode

from icv.errors import Location
from icv.query.dcq import Relation, relation_of
from icv.rdf.datatypes import canonical
from icv.rdf.terms import Term, Triple
from icv.store.columnar.lookups import Lookup, Lookups
from icv.store.columnar.tables import FactTables
from icv.store.provenance import Columns, Provenance

_FIRST = Lookup("SELECT s AS k, n AS v, place AS x FROM described", has_terms=False, is_of_first=True)


class _Asked(Set[NamedNode]):
    """The terms for which a lookup finds something."""

    def __init__(self, lookups: Lookups, lookup: Lookup) -> None:
        self._lookups, self._lookup = lookups, lookup

    def __contains__(self, term: object) -> bool:
        return isinstance(term, NamedNode) and bool(self._lookups.get(self._lookup, term))

    def __iter__(self) -> Iterator[NamedNode]:
        return (term for term in self._lookups.whole(self._lookup) if isinstance(term, NamedNode))

    def __len__(self) -> int:
        return len(self._lookups.whole(self._lookup))


@cache
def assertions_of(relation: int) -> Lookup:
    return Lookup(f"SELECT s AS k, w AS v, place AS x FROM asserted WHERE r = {relation}")


class ColumnarProvenance(Provenance):
    def __init__(self, tables: FactTables, lookups: Lookups) -> None:
        super().__init__()
        self._tables, self._lookups = tables, lookups
        self._latest: tuple[object, dict[Term, dict[Term, int]]] = None, {}

    def record(self, relation: Relation, columns: Columns) -> None:
        for row in zip(columns.subjects, columns.values, columns.written, columns.places, strict=True):
            self._tables.add_assertion(relation, *row)

    def _written(self, fact: Triple) -> Iterable[tuple[Term, int]]:
        subject, predicate, value = fact
        found = self._lookups.get(assertions_of(self._tables.number(relation_of(predicate, value))), subject)
        if self._latest[0] is not found:  # a subject may have very many values, and each be asked about
            by_value: dict[Term, dict[Term, int]] = {}
            for written, place in sorted(found, key=lambda pair: pair[1]):
                by_value.setdefault(canonical(written), {}).setdefault(written, place)
            self._latest = found, by_value
        return sorted(self._latest[1].get(value, {}).items(), key=lambda pair: pair[0] != value)

    def pairs(self, relation: Relation) -> Iterable[tuple[NamedNode, Term]]:
        found = self._lookups.whole(assertions_of(self._tables.number(relation)))
        return ((s, written) for s, own in found.items() if isinstance(s, NamedNode) for written, _ in own)

    def respelt(self) -> Mapping[NamedNode, Set[NamedNode]]:
        return {
            self._tables.predicate(number): _Asked(
                self._lookups,
                Lookup(f"SELECT s AS k, 0 AS v, 0 AS x FROM asserted WHERE r = {number} AND w <> o", False),
            )
            for (number,) in self._tables.rows("SELECT DISTINCT r FROM asserted WHERE w <> o")
        }

    def first_description(self, subject: Term) -> Location | None:
        found = self._lookups.get(_FIRST, subject)
        return self.location(found[0][1]) if found else super().first_description(subject)
