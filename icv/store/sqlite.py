"""The store and its provenance in SQLite, for data whose facts do not fit in memory."""

import json
import sqlite3
from collections.abc import Collection, ItemsView, Iterable, Iterator, Mapping, Sequence, Set, ValuesView
from itertools import groupby, repeat
from operator import itemgetter
from typing import Any

from pyoxigraph import BaseDirection, Literal, NamedNode

from icv.errors import InputError, Location
from icv.owl.expressions import Property
from icv.query.dcq import Relation
from icv.rdf.terms import Term, Triple
from icv.rdf.vocabulary import TYPE
from icv.store.memory import MemoryStore
from icv.store.protocol import Pair
from icv.store.provenance import Columns, Provenance

_SET_UP = """
PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA locking_mode = EXCLUSIVE; PRAGMA cache_size = -131072;
CREATE TABLE IF NOT EXISTS names (number INTEGER PRIMARY KEY, name TEXT, is_class INTEGER);
CREATE TABLE IF NOT EXISTS members (class INTEGER, s TEXT, PRIMARY KEY (class, s)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS edges (p INTEGER, s TEXT, o TEXT, PRIMARY KEY (p, s, o)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS statements (s TEXT, relation INTEGER, o TEXT, written TEXT, place INTEGER);
CREATE TABLE IF NOT EXISTS subjects (s TEXT PRIMARY KEY, place INTEGER) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS notes (json TEXT);
BEGIN;
"""
# Each is built when it is first needed.
_INDEXES = {
    "classes": "members (s)",
    "holders": "edges (p, o)",
    "statements_at": "statements (s, relation, o)",
}
_DIRECTIONS = {str(each): each for each in (BaseDirection.LTR, BaseDirection.RTL)}
_CLASSES_AT_HAND = 2


def encoded(term: Term) -> str:
    """An IRI cannot start with a bracket."""
    if isinstance(term, NamedNode):
        return term.value
    return json.dumps(
        [term.value, term.datatype.value, term.language, term.direction and str(term.direction)]
    )


def decoded(text: str) -> Term:
    if text[0] != "[":
        return NamedNode(text)
    value, datatype, language, direction = json.loads(text)
    if language:
        return Literal(value, language=language, direction=_DIRECTIONS.get(direction))
    return Literal(value, datatype=NamedNode(datatype))


class Database:
    """`folder` is what errors name."""

    def __init__(self, path: str, folder: str) -> None:
        self._folder = folder
        self._indexed: set[str] = set()
        try:
            self.connection = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
            self.connection.executescript(_SET_UP)
        except sqlite3.Error as error:
            raise self._failure(error) from None
        names = self.run("SELECT number, name, is_class FROM names")
        self.numbers: dict[tuple[Term, bool], int] = {
            (decoded(name), bool(is_class)): number for number, name, is_class in names
        }

    def run(self, statement: str, *values: object) -> sqlite3.Cursor:
        try:
            return self.connection.execute(statement, values)
        except sqlite3.Error as error:
            raise self._failure(error) from None

    def run_each(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        try:
            self.connection.executemany(statement, rows)
        except sqlite3.Error as error:
            raise self._failure(error) from None

    def _failure(self, error: sqlite3.Error) -> InputError:
        return InputError(f"the store cannot be kept here: {error}", Location(self._folder))

    def number(self, name: Term, is_class: bool, may_add: bool = False) -> int:
        """Of a class or a property; -1 if it has no facts."""
        if may_add and (name, is_class) not in self.numbers:
            number = self.numbers[name, is_class] = len(self.numbers)
            self.run("INSERT INTO names VALUES (?, ?, ?)", number, encoded(name), is_class)
        return self.numbers.get((name, is_class), -1)

    def names(self, are_classes: bool) -> dict[int, Any]:
        return {number: name for (name, is_class), number in self.numbers.items() if is_class == are_classes}

    def index(self, name: str) -> None:
        if name not in self._indexed:
            self.run(f"CREATE INDEX IF NOT EXISTS {name} ON {_INDEXES[name]}")
            self._indexed.add(name)


class _Edges(Mapping[Term, Collection[Term]]):
    def __init__(self, database: Database, number: int, is_inverse: bool) -> None:
        self._run, self._number = database.run, number
        self._start, self._end = "os" if is_inverse else "so"
        self._lookup = f"SELECT {self._end} FROM edges WHERE p = ? AND {self._start} = ?"

    def get(self, start: Term, default: Any = None) -> Any:
        return [decoded(end) for (end,) in self._run(self._lookup, self._number, encoded(start))] or default

    def __getitem__(self, start: Term) -> Collection[Term]:
        if (ends := self.get(start)) is None:
            raise KeyError(start)
        return list(ends)

    def __iter__(self) -> Iterator[Term]:
        rows = self._run(f"SELECT DISTINCT {self._start} FROM edges WHERE p = ?", self._number)
        return (decoded(start) for (start,) in rows)

    def __len__(self) -> int:
        return int(
            self._run(
                f"SELECT count(DISTINCT {self._start}) FROM edges WHERE p = ?", self._number
            ).fetchone()[0]
        )

    def groups(self) -> Iterator[tuple[Term, Collection[Term]]]:
        rows = self._run(f"SELECT {self._start}, {self._end} FROM edges WHERE p = ? ORDER BY 1", self._number)
        return (
            (decoded(start), [decoded(end) for _, end in group])
            for start, group in groupby(rows, itemgetter(0))
        )

    def items(self) -> ItemsView[Term, Collection[Term]]:
        return _Items(self)

    def values(self) -> ValuesView[Collection[Term]]:
        return _Values(self)


class _Items(ItemsView[Term, Collection[Term]]):
    _mapping: _Edges

    def __iter__(self) -> Iterator[tuple[Term, Collection[Term]]]:
        return self._mapping.groups()


class _Values(ValuesView[Collection[Term]]):
    _mapping: _Edges

    def __iter__(self) -> Iterator[Collection[Term]]:
        return (ends for _, ends in self._mapping.groups())


class SqliteStore(MemoryStore):
    """The members of a class are read into memory while they are worked on."""

    def __init__(self, database: Database) -> None:
        super().__init__(SqliteProvenance(database))
        self._database = database
        self._at_hand: dict[Term, set[Term]] = {}

    def members(self, cls: Term) -> Set[Term]:
        if cls not in self._at_hand:
            if len(self._at_hand) == _CLASSES_AT_HAND:
                del self._at_hand[next(iter(self._at_hand))]
            self._at_hand[cls] = set(self._listed(cls))
        return self._at_hand[cls]

    def _listed(self, cls: Term) -> Iterator[NamedNode]:
        rows = self._database.run("SELECT s FROM members WHERE class = ?", self._database.number(cls, True))
        return (NamedNode(node) for (node,) in rows)

    def _table(self, predicate: NamedNode, is_inverse: bool) -> Mapping[Term, Collection[Term]]:
        if is_inverse:
            self._database.index("holders")
        return _Edges(self._database, self._database.number(predicate, False), is_inverse)

    def _forwards(self, predicate: NamedNode) -> Mapping[Term, Collection[Term]]:
        return self.edges(Property(predicate))

    def size(self, relation: Relation) -> int:
        if relation.cls is None:
            return len(self._table(relation.predicate, False))
        number = self._database.number(relation.cls, True)
        return int(self._database.run("SELECT count(*) FROM members WHERE class = ?", number).fetchone()[0])

    def index(self) -> None:
        self._database.index("holders")
        self._database.index("classes")
        self.provenance.index()

    def load(self, relation: Relation, subjects: Iterable[NamedNode], values: Iterable[Term]) -> None:
        database, names = self._database, (subject.value for subject in subjects)
        if relation.cls is not None:
            self._at_hand.pop(relation.cls, None)
            rows = zip(repeat(database.number(relation.cls, True, may_add=True)), names)
            database.run_each("INSERT OR IGNORE INTO members VALUES (?, ?)", rows)
        else:
            edges = zip(
                repeat(database.number(relation.predicate, False, may_add=True)), names, map(encoded, values)
            )
            database.run_each("INSERT OR IGNORE INTO edges VALUES (?, ?, ?)", edges)

    def add_members(self, cls: Term, nodes: Iterable[Term]) -> Set[Term]:
        new = set(nodes)
        if len(new) > 1000:
            new.difference_update(self._listed(cls))
        else:
            new = {node for node in new if (node, TYPE, cls) not in self}  # type: ignore[operator]
        self.load(Relation(TYPE, cls), new, ())  # type: ignore[arg-type]
        return new

    def add_values(self, predicate: NamedNode, pairs: Iterable[Pair]) -> list[Pair]:
        new = [pair for pair in dict.fromkeys(pairs) if (pair[0], predicate, pair[1]) not in self]
        self.load(Relation(predicate), (subject for subject, _ in new), (value for _, value in new))
        return new

    def remove(self, triples: Iterable[Triple]) -> None:
        self._at_hand.clear()
        for triple in list(triples):
            self._where("DELETE", triple)

    def __contains__(self, triple: Triple) -> bool:
        if self._paths and Property(triple[1]) in self._paths:
            return super().__contains__(triple)
        return self._where("SELECT 1", triple).fetchone() is not None

    def _where(self, action: str, triple: Triple) -> sqlite3.Cursor:
        (subject, predicate, value), database = triple, self._database
        if predicate == TYPE:
            number = database.number(value, True)
            return database.run(f"{action} FROM members WHERE class = ? AND s = ?", number, encoded(subject))
        values = database.number(predicate, False), encoded(subject), encoded(value)
        return database.run(f"{action} FROM edges WHERE p = ? AND s = ? AND o = ?", *values)

    def _classes_of(self, subject: Term) -> Collection[Term]:
        self._database.index("classes")
        names = self._database.names(True)
        return [
            names[n] for (n,) in self._database.run("SELECT class FROM members WHERE s = ?", encoded(subject))
        ]

    def match(
        self, subject: NamedNode | None, predicate: NamedNode | None, value: Term | None
    ) -> Iterator[Triple]:
        if predicate is None:
            predicates = (TYPE, *self._database.names(False).values())
            return (fact for each in predicates for fact in self.match(subject, each, value))
        if predicate == TYPE and subject is None:
            classes = list(self._database.names(True).values()) if value is None else [value]
            return ((node, TYPE, cls) for cls in classes for node in self._listed(cls))
        return super().match(subject, predicate, value)


class SqliteProvenance(Provenance):
    def __init__(self, database: Database) -> None:
        super().__init__()
        self._database = database

    def _number(self, predicate: NamedNode, value: Term, may_add: bool = False) -> int:
        is_class = predicate == TYPE
        return self._database.number(value if is_class else predicate, is_class, may_add)

    def record(self, relation: Relation, columns: Columns) -> None:
        predicate = relation.predicate
        number = self._number(predicate, columns.values[0], may_add=True)
        rows = (
            (
                subject.value,
                number,
                "" if relation.cls else encoded(value),
                None if written == value else encoded(written),
                place,
            )
            for subject, written, value, place in zip(
                columns.subjects, columns.written, columns.values, columns.places, strict=True
            )
        )
        self._database.run_each("INSERT INTO statements VALUES (?, ?, ?, ?, ?)", rows)

    def record_subjects(self, places: Mapping[NamedNode, int]) -> None:
        rows = ((subject.value, place) for subject, place in places.items())
        self._database.run_each("INSERT OR IGNORE INTO subjects VALUES (?, ?)", rows)

    def index(self) -> None:
        self._database.index("statements_at")

    def _written(self, fact: Triple) -> Iterable[tuple[Term, int]]:
        self.index()
        subject, predicate, value = fact
        rows = self._database.run(
            "SELECT written, min(place) FROM statements WHERE s = ? AND relation = ? AND o = ? "
            "GROUP BY 1 ORDER BY written NOTNULL, 2",
            *(encoded(subject), self._number(predicate, value), "" if predicate == TYPE else encoded(value)),
        )
        return [(decoded(written) if written else value, place) for written, place in rows]

    def pairs(self, relation: Relation) -> Iterable[tuple[NamedNode, Term]]:
        number = self._database.number(relation.cls or relation.predicate, relation.predicate == TYPE)
        rows = self._database.run("SELECT s, coalesce(written, o) FROM statements WHERE relation = ?", number)
        return ((NamedNode(s), relation.cls or decoded(o)) for s, o in rows)

    def column(self, relation: Relation, side: int) -> Iterable[Term]:
        return (pair[side] for pair in self.pairs(relation))

    def respelt(self) -> Mapping[NamedNode, Set[NamedNode]]:
        names, found = self._database.names(False), dict[NamedNode, set[NamedNode]]()
        for number, subject in self._database.run("SELECT relation, s FROM statements WHERE written NOTNULL"):
            found.setdefault(names.get(number, TYPE), set()).add(NamedNode(subject))
        return found

    def described(self) -> Collection[NamedNode]:
        return {NamedNode(s) for (s,) in self._database.run("SELECT s FROM subjects")}

    def first_description(self, subject: Term) -> Location | None:
        row = self._database.run("SELECT place FROM subjects WHERE s = ?", encoded(subject)).fetchone()
        return None if row is None else self.location(row[0])
