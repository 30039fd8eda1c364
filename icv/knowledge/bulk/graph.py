"""The data graph of SHACL as SQL. It says what `DataGraph` says, for a whole property at a time."""

from collections.abc import Iterable

from pyoxigraph import Literal, NamedNode, Variable

from icv.knowledge.base import KnowledgeBase
from icv.knowledge.graph import DataGraph
from icv.query.dcq import Relation
from icv.query.paths import Step
from icv.rdf import vocabulary as v
from icv.rdf.terms import INTERNAL, Term, iri_text
from icv.store.columnar.database import Table
from icv.store.columnar.encoding import CLASS, decoded, decoded_node, is_kind, is_literal
from icv.store.columnar.sql import NoSql
from icv.store.columnar.store import ColumnarStore
from icv.store.columnar.tables import with_texts


class ColumnarGraph(DataGraph):
    def __init__(self, knowledge: KnowledgeBase, store: ColumnarStore) -> None:
        super().__init__(knowledge)
        self._tables = store.tables
        self._store = store

    def sql(self, step: Step, value: Term | None) -> str | None:
        predicate = step.predicate
        is_class = predicate == v.TYPE and isinstance(value, NamedNode)
        key = ColumnarGraph, predicate, step.is_stated, step.excluded, value if is_class else None
        if key not in self.memo:
            kept: list[Table] = []
            parts = [
                *self._facts(step, value if is_class else None, kept),
                *self._beside(step, key[-1], kept),
            ]
            self.memo[key] = f"({' UNION ALL '.join(f'({part})' for part in parts)})" if parts else None, kept
        sql: str | None = self.memo[key][0]
        return sql

    def _beside(self, step: Step, value: Term | None, kept: list[Table]) -> Iterable[str]:
        predicate = None if isinstance(step.predicate, Variable) else step.predicate
        if triples := [t for t in self._other(None, predicate, value) if t[1] not in step.excluded]:
            rows = [tuple(map(self._tables.held, triple)) for triple in triples]
            kept.append(self._tables.database.upload("s BIGINT, p BIGINT, o BIGINT", rows))
            yield f"SELECT s, o{'' if predicate else ', p'} FROM {kept[-1]}"

    def _stated(self, test: str) -> str:
        tables = self._tables
        return f"""(SELECT r, s, if({is_literal("w")}, w, o) AS o FROM {tables.renamed(f"(FROM asserted WHERE {test})")}
            SEMI JOIN (FROM facts WHERE {test}) USING (r, s, o))"""

    def _facts(self, step: Step, cls: Term | None, kept: list[Table]) -> Iterable[str]:
        tables, predicate = self._tables, step.predicate
        if isinstance(predicate, Variable):
            if self._store.unstored:
                raise NoSql
            for relation in self.knowledge.asserted.relations:
                tables.held(relation.predicate)
            excluded = ", ".join(str(tables.encoding.id(each)) for each in step.excluded)
            prop = f"if({is_kind('r', CLASS)}, {tables.held(v.TYPE)}, r)"
            yield f"SELECT s, o, {prop} AS p FROM {self._stated('true')}" + (
                f" WHERE p NOT IN ({excluded})" if step.excluded else ""
            )
        elif predicate == v.TYPE:
            yield from self._types(step, cls)
        elif self._store.size(relation := Relation(predicate)):
            if step.is_stated:
                yield f"SELECT s, o FROM {self._stated(f'r = {tables.number(relation)}')}"
            else:
                yield from self._values(relation, kept)

    def _types(self, step: Step, cls: Term | None) -> Iterable[str]:
        tables = self._tables
        classes = [Relation(v.TYPE, cls)] if isinstance(cls, NamedNode) else tables.relations()
        stated, inferred = list[str](), list[str]()
        for relation in classes:
            if relation.predicate == v.TYPE and self._store.size(relation):
                is_own = relation.cls is None or relation.cls == v.THING
                is_own = is_own or iri_text(relation.cls or v.THING).startswith(INTERNAL)
                (stated if is_own or step.is_stated else inferred).append(str(tables.number(relation)))
        if stated:
            yield f"SELECT s, o FROM {self._stated('r IN (' + ', '.join(stated) + ')')}"
        if inferred:
            yield f"SELECT s, o FROM facts WHERE r IN ({', '.join(inferred)})"

    def _values(self, relation: Relation, kept: list[Table]) -> Iterable[str]:
        tables, predicate = self._tables, relation.predicate
        own = f"r = {tables.number(relation)}"
        if not self._respelt_at(predicate):
            yield f"SELECT s, o FROM facts WHERE {own}"
        elif self._is_all_asserted(predicate):
            yield f"SELECT s, w AS o FROM asserted WHERE {own}"
        else:
            # Values that no triple spells otherwise, values that this property states, and inferred ones.
            respelt = "o IN (SELECT o FROM asserted WHERE w <> o)"
            stated = tables.renamed(f"(FROM asserted WHERE {own})")
            yield f"SELECT s, o FROM facts WHERE {own} AND NOT {respelt}"
            yield f"SELECT s, w AS o FROM {stated} WHERE {respelt}"
            rest = tables.table(
                f"SELECT DISTINCT s, o FROM facts ANTI JOIN {stated} USING (r, s, o) WHERE {own} AND {respelt}"
            )
            texts = (
                tables.rows(f"SELECT s_text, o_text FROM {with_texts(rest, 's', 'o')}") if rest.size else []
            )
            facts = [(decoded_node(s), predicate, decoded(o)) for s, o in texts]
            self._store.expect(fact[0] for fact in facts)
            pairs = [(fact[0], o) for fact in facts for o in self.written(fact, False)]
            rows = [(tables.held(s), tables.held(o)) for s, o in pairs if isinstance(o, Literal)]
            kept.append(tables.database.upload("s BIGINT, o BIGINT", rows))
            yield f"FROM {kept[-1]}"
