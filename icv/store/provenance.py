"""Remembers where each asserted fact stands, and how its literal was written."""

from array import array
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from itertools import chain, compress
from operator import is_not, itemgetter
from typing import Any

from pyoxigraph import NamedNode

from icv.errors import Location
from icv.query.dcq import Relation, relation_of
from icv.rdf.terms import Statement, Term, Triple

_LINE_BITS = 40
_LINE = (1 << _LINE_BITS) - 1


class Columns:
    """Triples of one relation. `values` are the canonical forms of the objects as `written`."""

    __slots__ = ("places", "subjects", "values", "written")

    def __init__(self) -> None:
        self.subjects: list[NamedNode] = []
        self.written: list[Term] = []
        self.values: list[Term] = []
        self.places = array("q")


class Provenance:
    """Few facts are ever looked up, so a relation is indexed only when one of its own is."""

    def __init__(self) -> None:
        self.files: list[str] = []
        self._respelt: dict[NamedNode, set[NamedNode]] = {}
        self._codes: dict[str, int] = {}
        self._pending: defaultdict[Relation, list[tuple[list[NamedNode], list[Term], Sequence[int]]]] = (
            defaultdict(list)
        )
        self._places: defaultdict[Relation, dict[tuple[NamedNode, Term], int]] = defaultdict(dict)
        self._subjects: dict[NamedNode, int] = {}
        self._spellings: dict[tuple[NamedNode, Term], dict[tuple[NamedNode, Term], None]] = {}

    def file_code(self, name: str) -> int:
        """Add a line number to this to get a place. Places sort in the order of reading."""
        if name not in self._codes:
            self._codes[name] = len(self.files) << _LINE_BITS
            self.files.append(name)
        return self._codes[name]

    def record(self, relation: Relation, columns: Columns) -> None:
        subjects, written, values = columns.subjects, columns.written, columns.values
        self._pending[relation].append((subjects, written, columns.places))
        for row in compress(range(len(written)), map(is_not, written, values)):
            if written[row] != values[row]:
                self._respelt.setdefault(relation.predicate, set()).add(subjects[row])
                self._spellings.setdefault((subjects[row], values[row]), {})[
                    relation.predicate, written[row]
                ] = None

    def record_one(self, written: Triple, value: Term, place: int) -> None:
        columns = Columns()
        columns.subjects, columns.written, columns.values = [written[0]], [written[2]], [value]
        columns.places.append(place)
        self.record(relation_of(*written[1:]), columns)

    def forget(self, written: Triple, value: Term) -> None:
        self._index(relation_of(*written[1:])).pop(written[::2], None)
        self._spellings.get((written[0], value), {}).pop(written[1:], None)

    def record_subjects(self, places: Mapping[NamedNode, int]) -> None:
        """The first place at which each is described is the one that is kept."""
        known = self._subjects
        earlier = {subject: known[subject] for subject in places.keys() & known.keys()}
        known.update(places)
        known.update(earlier)

    def index(self) -> None:
        """Builds now what would be built on first use."""
        for relation in list(self._pending):
            self._index(relation)

    def _index(self, relation: Relation) -> dict[tuple[NamedNode, Term], int]:
        places = self._places[relation]
        for subjects, written, where in self._pending.pop(relation, ()):
            for _ in map(places.setdefault, zip(subjects, written, strict=True), where):
                pass
        return places

    def statements(self, fact: Triple) -> list[Statement]:
        """The fact as it was asserted, once for each spelling; none if it was only inferred."""
        return [Statement(*fact[:2], written, self.location(place)) for written, place in self._written(fact)]

    def _written(self, fact: Triple) -> Iterable[tuple[Term, int]]:
        subject, predicate, value = fact
        places = self._index(relation_of(predicate, value))
        others = (
            [o for p, o in self._spellings.get((subject, value), ()) if p == predicate]
            if self._spellings
            else ()
        )
        return [(o, place) for o in (value, *others) if (place := places.get((subject, o))) is not None]

    def pairs(self, relation: Relation) -> Iterable[tuple[NamedNode, Term]]:
        """The subject and the object as written of each of its asserted triples, some perhaps twice."""
        waiting = (zip(s, o, strict=True) for s, o, _ in self._pending.get(relation, ()))
        return chain(self._places.get(relation, ()), *waiting)

    def column(self, relation: Relation, side: int) -> Iterable[Term]:
        """One side of its `pairs`."""
        waiting: Iterable[Any] = map(itemgetter(side), self._pending.get(relation, ()))
        return chain(map(itemgetter(side), self._places.get(relation, ())), *waiting)

    def respelt(self) -> Mapping[NamedNode, Set[NamedNode]]:
        """For each property, the subjects of its literals that are not written as the store holds them."""
        return self._respelt

    def described(self) -> Collection[NamedNode]:
        return self._subjects.keys()

    def first_description(self, subject: Term) -> Location | None:
        place = self._subjects.get(subject)  # type: ignore[arg-type]
        return None if place is None else self.location(place)

    def order(self, location: Location) -> int:
        return self.file_code(location.file) + (location.line or 0)

    def location(self, place: int) -> Location:
        return tuple.__new__(Location, (self.files[place >> _LINE_BITS], place & _LINE or None))
