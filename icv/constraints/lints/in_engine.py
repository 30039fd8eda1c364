"""What lints ask, answered in SQL. A few summaries show which questions need a look at the triples."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from functools import cached_property

from pyoxigraph import Literal, NamedNode

from icv.constraints.lints.usage import UNINFORMATIVE, checked_files
from icv.knowledge.base import KnowledgeBase
from icv.owl import expressions as e
from icv.query.dcq import Relation
from icv.rdf import vocabulary as v
from icv.rdf.terms import Statement, Term
from icv.store.columnar.database import Table
from icv.store.columnar.encoding import CLASS, decoded, decoded_node, is_kind, is_literal
from icv.store.columnar.lookups import terms_in
from icv.store.columnar.store import ColumnarStore
from icv.store.columnar.tables import with_texts

_IRI = "text[2:-2]"
_NAMESPACE = f"coalesce(nullif(regexp_extract({_IRI}, '^.*[#/]'), ''), regexp_extract({_IRI}, '^.*:'))"


class EngineUsage:
    def __init__(self, knowledge: KnowledgeBase, store: ColumnarStore) -> None:
        self._store, self._tables = store, store.tables
        self._files = checked_files(knowledge)
        self.relations = knowledge.asserted.relations
        others = (str(self._tables.number(Relation(p))) for p in (v.TYPE, v.SAME_AS))
        self._is_link = f"(r & 7) <> {CLASS} AND r NOT IN ({', '.join(others)})"

    def _where(self, test: str) -> Iterator[Statement]:
        tables = self._tables
        found = tables.table(f"SELECT r, s, w, min(place) AS place FROM asserted WHERE {test} GROUP BY ALL")
        texts = f"SELECT r, s_text, w_text, place FROM {with_texts(found, 's', 'w')} ORDER BY place"
        for r, s, w, place in tables.rows(texts) if found.size else ():
            if (location := self._store.provenance.location(place)).file in self._files:
                yield Statement(decoded_node(s), tables.predicate(r), decoded(w), location)

    def statements(self, relation: Relation) -> Iterable[Statement]:
        return self._where(f"r = {self._tables.number(relation)}")

    @cached_property
    def _kinds(self) -> set[tuple[int, bool]]:
        return set(self._tables.rows(f"SELECT DISTINCT r, {is_literal('w')} FROM asserted"))

    def with_values(self, predicate: NamedNode, kind: type[Term]) -> Iterable[Statement]:
        number, wanted = self._tables.number(Relation(predicate)), kind is Literal
        test = f"r = {number} AND ({is_literal('w')}) = {wanted}"
        return self._where(test) if (number, wanted) in self._kinds else ()

    @cached_property
    def _signatures(self) -> tuple[Table, dict[int, set[NamedNode]]]:
        """A number for each typed individual, under each of its names, and the classes that each number means."""
        tables = self._tables
        vague = ", ".join(str(tables.number(Relation(v.TYPE, cls))) for cls in UNINFORMATIVE)
        typings = tables.renamed(
            f"(SELECT r, s, o FROM asserted WHERE {is_kind('r', CLASS)} AND r NOT IN ({vague}))"
        )
        distinct = tables.table(f"SELECT DISTINCT r, s FROM {typings}")
        signed = tables.table(f"SELECT s AS node, bit_xor(r) AS signature FROM {distinct} GROUP BY s")
        classes: defaultdict[int, set[NamedNode]] = defaultdict(set)
        samples = f"(SELECT min(node) AS s, signature FROM {signed} GROUP BY signature)"
        for signature, number in tables.rows(f"SELECT signature, r FROM {distinct} JOIN {samples} USING (s)"):
            classes[signature].update(filter(None, [tables.relation(number).cls]))
        tables.rows(f"INSERT INTO {signed} SELECT name, signature FROM aliases JOIN {signed} ON node = id")
        return signed, classes

    @cached_property
    def _ends(self) -> dict[tuple[int, bool], set[int]]:
        """The signatures at each end of each property."""
        found: defaultdict[tuple[int, bool], set[int]] = defaultdict(set)
        for is_inverse, end in ((False, "s"), (True, "o")):
            links = f"asserted JOIN {self._signatures[0]} ON node = {end} WHERE (r & 7) <> {CLASS}"
            for number, signature in self._tables.rows(f"SELECT DISTINCT r, signature FROM {links}"):
                found[number, is_inverse].add(signature)
        return found

    def from_only(self, role: e.Property, classes: Set[NamedNode]) -> Iterable[Statement]:
        (signed, meanings), number = self._signatures, self._tables.number(Relation(role.iri))
        if not (
            own := [str(s) for s in self._ends.get((number, role.inverse), ()) if meanings[s] <= classes]
        ):
            return ()
        nodes = f"SELECT node FROM {signed} WHERE signature IN ({', '.join(own)})"
        return self._where(f"r = {number} AND {'o' if role.inverse else 's'} IN ({nodes})")

    def types(self, nodes: Collection[Term]) -> Mapping[Term, Set[NamedNode]]:
        if not nodes:
            return {}
        (signed, meanings), ids = self._signatures, self._tables.ids(nodes)
        found = dict(self._tables.rows(f"FROM {signed} WHERE node IN (FROM {ids})"))
        return {node: meanings.get(found.get(self._tables.encoding.id(node), 0), set()) for node in nodes}

    def undescribed(self) -> Collection[NamedNode]:
        values = f"SELECT DISTINCT o AS s FROM asserted WHERE {self._is_link} AND NOT {is_literal('o')}"
        found = self._tables.table(f"FROM ({values}) ANTI JOIN described USING (s)")
        others = self._store.provenance.described()
        nodes = terms_in(self._tables, found, ["s"]).values()
        return {node for node in nodes if isinstance(node, NamedNode) and node not in others}

    def _described(self, test: str) -> list[NamedNode]:
        found = self._tables.rows(
            f"SELECT text FROM terms WHERE ({test}) AND id IN (SELECT s FROM described)"
        )
        return [*self._store.provenance.described(), *(decoded_node(text) for (text,) in found)]

    def described(self, namespaces: Collection[str]) -> Iterable[NamedNode]:
        """With the bare hosts, and all that shares a namespace with a name that ends in its separator."""
        given = self._tables.database.upload("namespace VARCHAR", zip(filter(None, namespaces)))
        hosts = self._described("regexp_matches(text, '://[^/#]*>$')")
        endings = self._tables.table(f"SELECT {_IRI} FROM terms WHERE regexp_matches(text, '^<.*[/#:]>$')")
        # A namespace that is described itself counts as a site only if it holds nothing else: one more shows that.
        near = f"{_NAMESPACE} IN (FROM {endings})"
        shown = f"""SELECT unnest(min(id, 2)) FROM terms
            WHERE starts_with(text, '<') AND {near} AND id IN (SELECT s FROM described) GROUP BY {_NAMESPACE}"""
        tests = [f"{_NAMESPACE} IN (FROM {given})"] if any(not n.endswith("://") for n in namespaces) else []
        tests += [f"id IN ({shown})"] if endings.size else []
        return [
            *hosts,
            *(self._described(f"starts_with(text, '<') AND ({' OR '.join(tests)})") if tests else ()),
        ]

    def named(self, texts: Collection[str], namespaces: Collection[str]) -> Iterable[NamedNode]:
        given = self._tables.database.upload("text VARCHAR", ((Literal(text),) for text in texts))
        wanted = f"(SELECT text[2:-2] FROM {given})"
        labels = f"""SELECT s FROM asserted WHERE r = {self._tables.number(Relation(v.LABEL))} AND w IN (
            SELECT id FROM terms WHERE lower(regexp_extract(text, '^"(.*)"[^"]*$', 1)) IN {wanted})"""
        names = f"lower({_IRI}) IN {wanted} OR lower({_IRI}[length({_NAMESPACE}) + 1:]) IN {wanted}"
        found = self._described(f"starts_with(text, '<') AND ({names} OR id IN ({labels}))")
        self._store.expect(found)
        return found

    def referring_to(self, nodes: Set[Term]) -> Iterable[Statement]:
        ids = self._tables.ids(nodes)
        return list(self._where(f"{self._is_link} AND o IN (FROM {ids})"))
