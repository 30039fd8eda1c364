"""The `Store` protocol on DuckDB's tables."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from functools import cache
from typing import Any

from pyoxigraph import NamedNode

from icv.owl.expressions import Property
from icv.query.dcq import Query, Relation, relation_of
from icv.query.evaluation.engine import Batches, QueryEngine, Row
from icv.query.evaluation.links import Graph
from icv.query.evaluation.transitive import Paths
from icv.rdf.terms import Term, Triple
from icv.rdf.vocabulary import TYPE
from icv.store.columnar.batches import TableBatches
from icv.store.columnar.encoding import CLASS, decoded, decoded_node, is_kind
from icv.store.columnar.lookups import Found, Lookup, Lookups, terms_in
from icv.store.columnar.provenance import ColumnarProvenance
from icv.store.columnar.sql import NoSql, SqlPrinter
from icv.store.columnar.tables import FactTables, with_texts

# A closure is stored if it has no more than this many paths for each edge, or few in all.
PATHS_AN_EDGE, FEW_PATHS = 20, 100_000
_FEW_VALUES, _MANY_VALUES = 8, 50


@cache
def _facts(test: str, is_inverse: bool, has_terms: bool = True) -> Lookup:
    key, value = ("o", "s") if is_inverse else ("s", "o")
    return Lookup(f"SELECT {key} AS k, {value} AS v, r AS x FROM facts WHERE {test}", has_terms)


class _Edges(Mapping[Term, Collection[Term]]):
    """Those that `are_walked` are fetched whole, since each step would be a query."""

    def __init__(self, lookups: Lookups, lookup: Lookup, are_walked: bool = False) -> None:
        self._lookups, self._lookup, self._are_walked = lookups, lookup, are_walked
        self._latest: tuple[object, Collection[Term]] = None, ()

    def get(self, term: Term, default: Any = None) -> Any:
        lookups, lookup = self._lookups, self._lookup
        if not (found := lookups.whole(lookup).get(term) if self._are_walked else lookups.get(lookup, term)):
            return default
        if len(found) <= _FEW_VALUES:
            return [value for value, _ in found]
        if self._latest[0] is not found:
            self._latest = found, {value for value, _ in found}
        return self._latest[1]

    def __getitem__(self, term: Term) -> Collection[Term]:
        values: Collection[Term] | None = self.get(term)
        if values is None:
            raise KeyError(term)
        return values

    def __iter__(self) -> Iterator[Term]:
        return iter(self._lookups.whole(self._lookup))

    def __len__(self) -> int:
        return len(self._lookups.whole(self._lookup))


class ColumnarStore(QueryEngine):
    graph: Graph

    def __init__(self, tables: FactTables) -> None:
        self.tables = tables
        self.lookups = Lookups(tables)
        self.provenance = ColumnarProvenance(tables, self.lookups)
        self._edges: dict[Property, _Edges] = {}
        self._classes: dict[Term, Lookup] = {}
        self._members: dict[Term, tuple[object, Set[Term]]] = {}
        self._paths: dict[Property, Paths] = {}
        self._by_value: tuple[object, dict[Term, list[tuple[Term, int]]]] = None, {}
        self._typing = f"({is_kind('r', CLASS)} OR r = {tables.number(Relation(TYPE))})"

    @property
    def unstored(self) -> set[NamedNode]:
        """The transitive properties whose closures are not in the tables."""
        return {prop.iri for prop in self._paths}

    def printer(self) -> SqlPrinter:
        return SqlPrinter(self.tables, self, self.unstored)

    def answers(self, query: Query) -> list[Row] | None:
        printer = self.printer()
        try:
            select = printer.solutions(query.body, query.head)
        except NoSql:
            return None
        if select.sql is None:
            return []
        found = self.tables.table(f"SELECT {printer.columns(query.head)} FROM ({select.sql})")
        terms = terms_in(self.tables, found, set(map(printer.column, query.head)))
        width = len(query.head)
        return [tuple(map(terms.__getitem__, row[:width])) for row in self.tables.rows(f"FROM {found}")]

    def count(self, queries: Sequence[Query]) -> int | None:
        printer = self.printer()
        try:
            selects = [printer.solutions(query.body, query.head).sql for query in queries]
        except NoSql:
            return None
        return self.tables.count(" UNION ".join(f"({sql})" for sql in selects if sql)) if any(selects) else 0

    def batches(self, queries: Sequence[Query], first: int, size: int) -> Batches | None:
        kinds = list(dict.fromkeys((len(query.head), query.tag) for query in queries))
        if not all(width for width, _ in kinds):
            return None
        printer, widest = self.printer(), max(width for width, _ in kinds)
        parts = []
        for query in queries:
            try:
                sql = printer.solutions(query.body, query.head).sql
            except NoSql:
                return None
            cells = [*map(printer.column, query.head), *["NULL::BIGINT"] * (widest - len(query.head))]
            named = ", ".join(f"{cell} AS c{number}" for number, cell in enumerate(cells))
            kind = kinds.index((len(query.head), query.tag))
            # One at a time, so that they do not share the memory.
            parts += [self.tables.table(f"SELECT {named}, {kind} AS kind FROM ({sql})")] if sql else []
        union = " UNION " if len(kinds) < len(queries) else " UNION ALL "
        select = union.join(f"FROM {part}" for part in parts if part.size) or "SELECT 0 WHERE false"
        return TableBatches(self.tables, self.lookups, select, kinds, first, size)

    def expect(self, terms: Iterable[Term]) -> None:
        self.lookups.expect(terms)

    def _class(self, cls: Term) -> Lookup:
        if cls not in self._classes:
            test = f"r = {self.tables.number(relation_of(TYPE, cls))} AND o = {self.tables.encoding.id(cls)}"
            self._classes[cls] = _facts(test, False, False)
        return self._classes[cls]

    def members(self, cls: Term) -> Set[Term]:
        found = self.lookups.whole(self._class(cls))
        if self._members.get(cls, (None,))[0] is not found:
            self._members[cls] = found, set(found)
        return self._members[cls][1]

    def edges(self, prop: Property) -> Mapping[Term, Collection[Term]]:
        if prop not in self._edges:
            self._edges[prop] = self._stored_edges(prop, False)
        return self._paths[prop] if prop in self._paths else self._edges[prop]

    def _stored_edges(self, prop: Property, are_walked: bool) -> _Edges:
        return _Edges(
            self.lookups, _facts(f"r = {self.tables.number(Relation(prop.iri))}", prop.inverse), are_walked
        )

    def size(self, relation: Relation) -> int:
        """The number of facts, which bounds that of subjects."""
        return self.tables.sizes[self.tables.number(relation)]

    def index(self) -> None:
        """Its lookups build what they need."""

    def __contains__(self, triple: Triple) -> bool:
        subject, predicate, value = triple
        if predicate == TYPE:
            return bool(self.lookups.get(self._class(value), subject))
        return value in self.edges(Property(predicate)).get(subject, ())

    def match(
        self, subject: NamedNode | None, predicate: NamedNode | None, value: Term | None
    ) -> Iterator[Triple]:
        if predicate is None:
            return self._of_any_property(subject, value)
        if subject is not None and value is not None:
            return iter([(subject, predicate, value)] if (subject, predicate, value) in self else ())
        if subject is not None and predicate == TYPE:
            return ((subject, TYPE, cls) for cls, _ in self.lookups.get(_facts(self._typing, False), subject))
        if subject is not None:
            return ((subject, predicate, each) for each in self.edges(Property(predicate)).get(subject, ()))
        if value is not None:
            inverse = Property(predicate, True)
            holders = self.members(value) if predicate == TYPE else self.edges(inverse).get(value, ())
            return ((each, predicate, value) for each in holders)  # type: ignore[misc]
        if predicate == TYPE:
            return self._streamed(self._typing)
        return ((s, predicate, o) for s, own in self.edges(Property(predicate)).items() for o in own)  # type: ignore[misc]

    def _of_any_property(self, subject: NamedNode | None, value: Term | None) -> Iterator[Triple]:
        predicate, followed = self.tables.predicate, self.unstored
        found: Iterable[Triple]
        if subject is not None:
            own = self.lookups.get(_facts("true", False), subject)
            found = (
                (subject, predicate(r), o) for o, r in (own if value is None else self._with(own, value))
            )
        elif value is not None:
            found = ((s, predicate(r), value) for s, r in self.lookups.get(_facts("true", True), value))
        else:
            found = self._streamed("true")
        yield from (fact for fact in found if fact[1] not in followed)
        yield from (fact for each in followed for fact in self.match(subject, each, value))

    def _with(self, found: Found, value: Term) -> Found:
        """A subject may have very many values, and each be asked about."""
        if len(found) <= _MANY_VALUES:
            return [pair for pair in found if pair[0] == value]
        if self._by_value[0] is not found:
            self._by_value = found, {}
            for pair in found:
                self._by_value[1].setdefault(pair[0], []).append(pair)
        return self._by_value[1].get(value, ())

    def facts_of(self, relations: Iterable[Relation]) -> Iterator[Triple]:
        """Less the closures that are `unstored`."""
        numbers = self.tables.database.ids(map(self.tables.number, relations))
        yield from self._streamed(f"r IN (FROM {numbers})")

    def _streamed(self, test: str) -> Iterator[Triple]:
        found = self.tables.table(f"SELECT DISTINCT r, s, o FROM facts WHERE {test}")
        for r, s, o in self.tables.stream(f"SELECT r, s_text, o_text FROM {with_texts(found, 's', 'o')}"):
            yield decoded_node(s), self.tables.predicate(r), decoded(o)

    def load(self, relation: Relation, subjects: Iterable[NamedNode], values: Iterable[Term]) -> None:
        for subject, value in zip(subjects, values, strict=True):
            self.tables.add_fact(relation, subject, value)

    def add(self, triples: Iterable[Triple]) -> None:
        for subject, predicate, value in triples:
            self.tables.add_fact(relation_of(predicate, value), subject, value)

    def rename(self, names: Mapping[NamedNode, NamedNode]) -> list[Triple]:
        if names:
            self.tables.rename(names)
            self._paths = {prop: Paths(own.forwards, own.backwards) for prop, own in self._paths.items()}
        return []

    def follow_paths(self, predicates: Iterable[NamedNode]) -> None:
        """A small closure is stored after all, so that SQL can read it."""
        self._paths = {}
        for predicate in predicates:
            relation = Relation(predicate)
            if not self.close(relation, max(FEW_PATHS, PATHS_AN_EDGE * self.size(relation))):
                ways = [self._stored_edges(Property(predicate, inverse), True) for inverse in (False, True)]
                self._paths |= {
                    Property(predicate): Paths(*ways),
                    Property(predicate, True): Paths(*ways[::-1]),
                }

    def close(self, relation: Relation, most: int | None = None, derived: Collection[int] = ()) -> bool:
        """Stores the transitive closure, unless it has over `most` facts. The `derived` stamps are of closures."""
        if not self.size(relation):
            return True
        given = f"WHERE stamp NOT IN ({', '.join(map(str, derived))})" if derived else ""
        edges = self.tables.table(f"SELECT DISTINCT s, o FROM {self.tables.of(relation)} {given}")
        paths = self.tables.table(f"""
            WITH RECURSIVE paths (s, o) AS (
                FROM {edges} UNION SELECT paths.s, edges.o FROM paths JOIN {edges} edges ON edges.s = paths.o
            ) FROM paths {"" if most is None else f"LIMIT {most + 1}"}""")
        if is_whole := most is None or paths.size <= most:
            self.tables.insert(relation, str(paths))
        return is_whole
