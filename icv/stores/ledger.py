"""Remembers where each asserted fact stands, and how its literal was written."""

from pyoxigraph import NamedNode

from icv.errors import Location
from icv.owl.terms import Statement, Term, Triple

_LINE_BITS = 40


class Ledger:
    """Keeps hashes rather than triples, since there may be millions."""

    def __init__(self) -> None:
        self._files: dict[str, int] = {}
        self._names: list[str] = []
        self._places: dict[int, int] = {}
        self._subjects: dict[int, int] = {}
        self._spellings: dict[tuple[NamedNode, Term], list[tuple[NamedNode, Term]]] = {}

    def file_code(self, name: str) -> int:
        """Add a line number to this to get a place. Places sort in the order of reading."""
        if name not in self._files:
            self._files[name] = len(self._names) << _LINE_BITS
            self._names.append(name)
        return self._files[name]

    def record(self, written: Triple, value: Term, place: int) -> None:
        """`value` is the canonical form of the triple's object."""
        key = hash(written)
        if key not in self._places:
            self._places[key] = place
            if value is not written[2] and value != written[2]:
                self._spellings.setdefault((written[0], value), []).append(written[1:])

    def forget(self, written: Triple, value: Term) -> None:
        if self._places.pop(hash(written), None) is not None and value != written[2]:
            self._spellings[written[0], value].remove(written[1:])

    def record_subject(self, subject: NamedNode, place: int) -> None:
        self._subjects.setdefault(hash(subject), place)

    def statements(self, fact: Triple) -> list[Statement]:
        """The fact as it was asserted, once for each spelling; none if it was only inferred."""
        subject, predicate, value = fact
        others = [o for p, o in self._spellings.get((subject, value), ()) if p == predicate]
        places = ((o, self._places.get(hash((subject, predicate, o)))) for o in (value, *others))
        return [
            Statement(subject, predicate, o, self._location(place))
            for o, place in places
            if place is not None
        ]

    def spellings(self, subject: NamedNode, value: Term) -> list[Term]:
        """The forms, other than the canonical one, in which the subject was given this value."""
        return [written for _, written in self._spellings.get((subject, value), ())]

    def first_description(self, subject: NamedNode) -> Location | None:
        place = self._subjects.get(hash(subject))
        return None if place is None else self._location(place)

    def order(self, location: Location) -> int:
        return self.file_code(location.file) + (location.line or 0)

    def _location(self, place: int) -> Location:
        return Location(self._names[place >> _LINE_BITS], place & (1 << _LINE_BITS) - 1 or None)
