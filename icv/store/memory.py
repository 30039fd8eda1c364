"""The store in memory: a set for each class, and a table of values for each property."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from typing import Any

from pyoxigraph import NamedNode

from icv.owl.expressions import Property
from icv.query.dcq import Relation
from icv.query.evaluation.links import Graph
from icv.query.evaluation.transitive import Paths
from icv.rdf.terms import Term, Triple
from icv.rdf.vocabulary import TYPE
from icv.store.provenance import Provenance

Pair = tuple[NamedNode, Term]
# Most subjects have a value or two, and a tuple takes a quarter of the memory of a set.
Table = dict[Term, tuple[Term, ...] | set[Term]]

_FEW_VALUES = 8
_FEW_CLASSES = 24
_NONE: frozenset[Term] = frozenset()


class MemoryStore:
    graph: Graph

    def __init__(self, provenance: Provenance | None = None) -> None:
        self.provenance = provenance or Provenance()
        self._members: dict[Term, set[Term]] = {}
        self._values: dict[NamedNode, Table] = {}
        self._holders: dict[NamedNode, Table] = {}  # built for a property when it is first read backwards
        self._classes: Table | None = None  # built when there are too many to try each
        self._paths: dict[Property, Paths] = {}

    def members(self, cls: Term) -> Set[Term]:
        return self._members.get(cls, _NONE)

    def edges(self, prop: Property) -> Mapping[Term, Collection[Term]]:
        """The values of each term that has some."""
        if self._paths and prop in self._paths:
            return self._paths[prop]
        return self._table(prop.iri, prop.inverse)

    def _table(self, predicate: NamedNode, is_inverse: bool) -> Mapping[Term, Collection[Term]]:
        if not is_inverse or predicate not in self._values:
            return self._values.get(predicate, {})
        if predicate not in self._holders:
            holders: defaultdict[Term, list[Term]] = defaultdict(list)
            for subject, values in self._values[predicate].items():
                for value in values:
                    holders[value].append(subject)
            self._holders[predicate] = {
                value: tuple(nodes) if len(nodes) <= _FEW_VALUES else set(nodes)
                for value, nodes in holders.items()
            }
        return self._holders[predicate]

    def size(self, relation: Relation) -> int:
        """The number of subjects."""
        return len(self.members(relation.cls) if relation.cls else self._values.get(relation.predicate, ()))

    def index(self) -> None:
        for predicate in self._values:
            self._table(predicate, True)
        self._classes_of(TYPE)
        self.provenance.index()

    def expect(self, terms: Iterable[Term]) -> None:
        """Every look-up is quick here."""

    def rename(self, names: Mapping[NamedNode, NamedNode]) -> list[Triple]:
        followed, self._paths = {prop.iri for prop in self._paths}, {}
        stale: set[Triple] = set()
        for name in names:
            stale.update(self.match(name, None, None))
            stale.update(triple for triple in self.match(None, None, name) if triple[1] != TYPE)
        self.remove(stale)
        find: Any = names.get
        renamed = {(find(s, s), p, o if p == TYPE else find(o, o)) for s, p, o in stale}
        self.add(moved := [triple for triple in renamed if triple not in self])
        self.follow_paths(followed)
        return moved

    def follow_paths(self, predicates: Iterable[NamedNode]) -> None:
        self._paths = {}
        for predicate in predicates:
            tables = self._table(predicate, False), self._table(predicate, True)
            self._paths |= {
                Property(predicate): Paths(*tables),
                Property(predicate, True): Paths(*tables[::-1]),
            }

    def load(self, relation: Relation, subjects: Iterable[NamedNode], values: Iterable[Term]) -> None:
        if relation.cls is not None:
            self.add_members(relation.cls, subjects)
        else:
            self.add_values(relation.predicate, zip(subjects, values, strict=True))

    def add_members(self, cls: Term, nodes: Iterable[Term]) -> Set[Term]:
        members = self._members.setdefault(cls, set())
        new = (nodes if isinstance(nodes, set) else set(nodes)) - members
        members |= new
        if self._classes is not None:
            _link(self._classes, ((node, cls) for node in new))
        return new

    def add_values(self, predicate: NamedNode, pairs: Iterable[Pair]) -> list[Pair]:
        new = _link(self._values.setdefault(predicate, {}), pairs)
        if predicate in self._holders:
            _link(self._holders[predicate], ((value, subject) for subject, value in new))
        return new  # type: ignore[return-value]

    def add(self, triples: Iterable[Triple]) -> None:
        classes: defaultdict[Term, set[Term]] = defaultdict(set)
        properties: defaultdict[NamedNode, list[Pair]] = defaultdict(list)
        for subject, predicate, value in triples:
            if predicate == TYPE:
                classes[value].add(subject)
            else:
                properties[predicate].append((subject, value))
        for cls, nodes in classes.items():
            self.add_members(cls, nodes)
        for predicate, pairs in properties.items():
            self.add_values(predicate, pairs)

    def remove(self, triples: Iterable[Triple]) -> None:
        for subject, predicate, value in triples:
            if predicate == TYPE:
                self._members.get(value, set()).discard(subject)
                _unlink(self._classes or {}, subject, value)
            else:
                _unlink(self._values.get(predicate, {}), subject, value)
                _unlink(self._holders.get(predicate, {}), value, subject)

    def __contains__(self, triple: Triple) -> bool:
        subject, predicate, value = triple
        if predicate == TYPE:
            return subject in self._members.get(value, _NONE)
        return value in self._forwards(predicate).get(subject, ())

    def _forwards(self, predicate: NamedNode) -> Mapping[Term, Collection[Term]]:
        return self.edges(Property(predicate)) if self._paths else self._values.get(predicate, {})

    def _classes_of(self, subject: Term) -> Collection[Term]:
        if self._classes is None and len(self._members) <= _FEW_CLASSES:
            return [cls for cls, members in self._members.items() if subject in members]
        if self._classes is None:
            self._classes = {}
            _link(self._classes, ((node, cls) for cls, members in self._members.items() for node in members))
        return self._classes.get(subject, ())

    def match(
        self, subject: NamedNode | None, predicate: NamedNode | None, value: Term | None
    ) -> Iterator[Triple]:
        """The store must not change while this is read."""
        if predicate is None:
            return (fact for each in (TYPE, *self._values) for fact in self.match(subject, each, value))
        if subject is not None and value is not None:
            return iter([(subject, predicate, value)] if (subject, predicate, value) in self else ())
        if subject is not None:
            values = (
                self._classes_of(subject) if predicate == TYPE else self._forwards(predicate).get(subject, ())
            )
            return ((subject, predicate, each) for each in values)
        if value is not None:
            holders = (
                self.members(value)
                if predicate == TYPE
                else self.edges(Property(predicate, True)).get(value, ())
            )
            return ((each, predicate, value) for each in holders)  # type: ignore[misc]
        if predicate == TYPE:
            return ((node, TYPE, cls) for cls, members in self._members.items() for node in members)  # type: ignore[misc]
        return ((s, predicate, o) for s, values in self._forwards(predicate).items() for o in values)  # type: ignore[misc]


def _link(table: Table, pairs: Iterable[tuple[Term, Term]]) -> list[tuple[Term, Term]]:
    new = []
    for pair in pairs:
        start, end = pair
        ends = table.get(start)
        if ends is None:
            table[start] = (end,)
        elif end in ends:
            continue
        elif isinstance(ends, set):
            ends.add(end)
        else:
            table[start] = (*ends, end) if len(ends) < _FEW_VALUES else {*ends, end}
        new.append(pair)
    return new


def _unlink(table: Table, start: Term, end: Term) -> None:
    if end not in (ends := table.get(start, ())):
        return
    if len(ends) == 1:
        del table[start]
    elif isinstance(ends, set):
        ends.remove(end)
    else:
        table[start] = tuple(each for each in ends if each != end)
