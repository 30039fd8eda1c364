"""What lints ask about the asserted triples, and the answers for those that were read from files."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Set
from functools import cached_property
from typing import Protocol

from pyoxigraph import NamedNode

from icv.knowledge.base import KnowledgeBase
from icv.owl import expressions as e
from icv.query.dcq import Relation
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import canonical
from icv.rdf.terms import Statement, Term


class Usage(Protocol):
    """Each method that gives statements may give more than was asked for."""

    @property
    def relations(self) -> Set[Relation]: ...

    def statements(self, relation: Relation) -> Iterable[Statement]: ...

    def with_values(self, predicate: NamedNode, kind: type[Term]) -> Iterable[Statement]: ...

    def from_only(self, role: e.Property, classes: Set[NamedNode]) -> Iterable[Statement]:
        """Where the role leads from something that has one of these types, and no other."""

    def types(self, nodes: Collection[Term]) -> Mapping[Term, Set[NamedNode]]: ...

    def undescribed(self) -> Collection[NamedNode]:
        """The values that are the subject of no triple."""

    def described(self, namespaces: Collection[str]) -> Iterable[NamedNode]: ...

    def named(self, texts: Collection[str], namespaces: Collection[str]) -> Iterable[NamedNode]:
        """Described nodes whose IRI, local name or label may be one of the texts, at least in these namespaces."""

    def referring_to(self, nodes: Set[Term]) -> Iterable[Statement]: ...


UNINFORMATIVE = {v.THING, v.RESOURCE, v.NAMED_INDIVIDUAL}


def checked_files(knowledge: KnowledgeBase) -> set[str]:
    return {document.name for document in knowledge.sources.data or knowledge.sources.ontology}


class LoadedUsage:
    """Sets are compared first, so that clean data never has its triples looked at one by one."""

    def __init__(self, knowledge: KnowledgeBase) -> None:
        self._provenance, self._equality = knowledge.store.provenance, knowledge.equality
        self._files = checked_files(knowledge)
        self.relations = knowledge.asserted.relations
        self._properties = [r for r in self.relations if r.predicate not in (v.TYPE, v.SAME_AS)]
        self._only: dict[frozenset[NamedNode], set[Term]] = {}

    def _where(self, relation: Relation, side: int, test: Callable[[Term], bool]) -> Iterator[Statement]:
        pairs = dict.fromkeys(pair for pair in self._provenance.pairs(relation) if test(pair[side]))
        for subject, value in pairs:
            found = self._provenance.statements((subject, relation.predicate, canonical(value)))
            yield from (s for s in found if s.object == value and s.location.file in self._files)

    def _among(self, relation: Relation, side: int, nodes: Set[Term]) -> Iterable[Statement]:
        if not nodes or nodes.isdisjoint(self._provenance.column(relation, side)):
            return ()
        return self._where(relation, side, nodes.__contains__)

    def statements(self, relation: Relation) -> Iterable[Statement]:
        return self._where(relation, 0, bool)

    def with_values(self, predicate: NamedNode, kind: type[Term]) -> Iterable[Statement]:
        if kind not in map(type, self._provenance.column(Relation(predicate), 1)):
            return ()
        return self._where(Relation(predicate), 1, lambda value: isinstance(value, kind))

    @cached_property
    def _members(self) -> dict[NamedNode, set[Term]]:
        classes = (r for r in self.relations if r.cls and r.cls not in UNINFORMATIVE)
        found = {r.cls: set(self._provenance.column(r, 0)) for r in classes if r.cls}
        names = self._equality.names
        return {c: {n for m in ms for n in names(m)} for c, ms in found.items()} if self._equality else found

    def from_only(self, role: e.Property, classes: Set[NamedNode]) -> Iterable[Statement]:
        if (key := frozenset(classes)) not in self._only:
            nodes = set[Term]().union(*(self._members.get(cls, ()) for cls in classes))
            self._only[key] = nodes.difference(*(m for cls, m in self._members.items() if cls not in classes))
        return self._among(Relation(role.iri), role.inverse, self._only[key])

    def types(self, nodes: Collection[Term]) -> Mapping[Term, Set[NamedNode]]:
        found: dict[Term, set[NamedNode]] = {node: set() for node in nodes}
        for cls, members in self._members.items() if nodes else ():
            for node in found.keys() & members:
                found[node].add(cls)
        return found

    def undescribed(self) -> Collection[NamedNode]:
        described = self._provenance.described()
        found: set[NamedNode] = set()
        for relation in self._properties:
            if NamedNode in map(type, self._provenance.column(relation, 1)):
                values = set(self._provenance.column(relation, 1))
                found.update(n for n in values if n not in described and isinstance(n, NamedNode))
        return found

    def described(self, namespaces: Collection[str]) -> Iterable[NamedNode]:
        return self._provenance.described()

    def named(self, texts: Collection[str], namespaces: Collection[str]) -> Iterable[NamedNode]:
        return self._provenance.described()

    def referring_to(self, nodes: Set[Term]) -> Iterable[Statement]:
        return (statement for relation in self._properties for statement in self._among(relation, 1, nodes))
