"""The knowledge base as the data graph of SHACL: every triple as written, and what is inferred."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from dataclasses import replace
from functools import cached_property
from typing import Any

from pyoxigraph import Literal, NamedNode

from icv.knowledge.base import KnowledgeBase
from icv.owl.expressions import Property
from icv.query.dcq import Relation
from icv.query.evaluation.by_bindings import Facts
from icv.query.paths import Step
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import canonical, uncloak
from icv.rdf.terms import INTERNAL, Statement, Term, Triple, iri_text, is_blank
from icv.store.memory import MemoryStore

Table = Mapping[Term, Collection[Term]]
_SUBCLASS = v.rdfs("subClassOf")


class DataGraph:
    """A view of the store, which holds each value once, and only facts about individuals."""

    def __init__(self, knowledge: KnowledgeBase) -> None:
        self.knowledge = knowledge
        self.memo: dict[object, Any] = {}
        self.facts: Facts = knowledge.store
        self.derived: list[Triple] = []

    @cached_property
    def _respelt(self) -> Mapping[NamedNode, Set[NamedNode]]:
        return self.knowledge.store.provenance.respelt()

    def name(self, term: Term) -> Term:
        return self.knowledge.equality.find(term)

    @cached_property
    def beside(self) -> dict[Triple, Statement]:
        asserted = self.knowledge.asserted
        statements = (*asserted.schema, *asserted.annotations, *asserted.same_as)
        return {self.named(s.triple): s for s in (*self.knowledge.schema.ontology_statements, *statements)}

    def named(self, triple: Triple) -> Triple:
        """SHACL follows rdfs:subClassOf from rdf:type, whose values keep their names."""
        subject, predicate, value = triple
        if predicate == _SUBCLASS:
            return triple
        find = self.knowledge.equality.find
        return find(subject), predicate, value if predicate in (v.TYPE, v.SAME_AS) else find(value)

    @cached_property
    def _others(self) -> MemoryStore:
        others = MemoryStore()
        others.add(self.beside)
        return others

    def add(self, triples: Iterable[Triple]) -> None:
        """What the rules of the shapes derive."""
        self.derived += (triples := list(triples))
        self._others.add(triples)
        self.memo.clear()

    def _other(
        self, subject: NamedNode | None, predicate: NamedNode | None, value: Term | None
    ) -> Iterator[Triple]:
        return self._others.match(subject, predicate, value)

    def statements(self, fact: Triple) -> list[Statement]:
        provenance = self.knowledge.store.provenance
        return [
            found for naming in self.knowledge.aliases.of(fact) for found in provenance.statements(naming)
        ]

    @cached_property
    def _inferred(self) -> Set[NamedNode] | None:
        """The properties that a fact may be inferred for, or None for all."""
        heads = {rule.head.predicate for rule in self.knowledge.rules if rule.head}
        return None if self.knowledge.inputs.reasoner == "owlrl" else heads

    def _respelt_at(self, predicate: NamedNode) -> list[Set[NamedNode]]:
        """The subjects at which its values may differ from the store's."""
        if self._inferred is None or predicate in self._inferred:
            return list(self._respelt.values())
        return [self._respelt[predicate]] if predicate in self._respelt else []

    def _may_be_respelt(self, fact: Triple) -> bool:
        return any(self.knowledge.equality or fact[0] in own for own in self._respelt_at(fact[1]))

    def written(self, fact: Triple, is_stated: bool) -> Collection[Term]:
        """The objects of the triples that the fact stands for. An inferred literal is spelt as its source is."""
        subject, predicate, value = fact
        if isinstance(value, Literal):
            if not is_stated and not self._may_be_respelt(fact):
                return (uncloak(value),)
            if (own := self.statements(fact)) or is_stated:
                return dict.fromkeys(statement.object for statement in own)
            sources = (
                s.object for link in self.facts.match(subject, None, value) for s in self.statements(link)
            )
            return (min((each for each in sources if each != value), key=str, default=uncloak(value)),)
        if predicate == v.TYPE and (value == v.THING or iri_text(value).startswith(INTERNAL)):
            is_stated = True
        return (value,) if not is_stated or self.statements(fact) else ()

    def values(self, step: Step, node: Term) -> Collection[Term]:
        predicate, is_stated = step.predicate, step.is_stated
        assert isinstance(predicate, NamedNode)
        found: list[Term]
        if not step.inverse:
            if isinstance(node, Literal):
                return ()
            facts = self.facts.match(node, predicate, None)
            found = [each for fact in facts for each in self.written(fact, is_stated)]
            others = [triple[2] for triple in self._other(node, predicate, None)]
        else:
            others = [triple[0] for triple in self._other(None, predicate, node)]
            if predicate == v.TYPE and not is_stated and self._has_whole_classes(node):
                members = self.knowledge.store.members(node)
                return {*members, *others} if others else members
            facts = self.facts.match(None, predicate, canonical(node))
            found = [fact[0] for fact in facts if node in self.written(fact, is_stated)]
        return dict.fromkeys([*found, *others]) if others else found

    def _has_whole_classes(self, cls: Term) -> bool:
        return self.facts is self.knowledge.store and cls != v.THING and not is_blank(cls)

    def has(self, step: Step, node: Term, value: Term) -> bool:
        subject, value = (value, node) if step.inverse else (node, value)
        if isinstance(subject, Literal) or not isinstance(step.predicate, NamedNode):
            return False
        fact = subject, step.predicate, canonical(value)
        is_fact = fact in self.facts and value in self.written(fact, step.is_stated)
        return is_fact or next(self._other(subject, step.predicate, value), None) is not None

    def table(self, step: Step) -> Table:
        if step not in self.memo:
            self.memo[step] = self._table(step)
        table: Table = self.memo[step]
        return table

    def _table(self, step: Step) -> Table:
        store, predicate, forwards = self.knowledge.store, step.predicate, replace(step, inverse=False)
        assert isinstance(predicate, NamedNode)
        table: Table = {}
        odd: set[Term] = {triple[0] for triple in self._other(None, predicate, None)}
        if predicate == v.TYPE or step.is_stated or self.facts is not store:
            odd.update(fact[0] for fact in self.facts.match(None, predicate, None))
        elif predicate in self._respelt and self._is_all_asserted(predicate):
            pairs = store.provenance.pairs(Relation(predicate))
            table = _grouped(dict.fromkeys(pairs))
        else:
            table = store.edges(Property(predicate))
            odd.update(s for own in self._respelt_at(predicate) for s in map(self.name, own) if s in table)
            if not odd:
                return store.edges(Property(predicate, step.inverse))
        if not step.inverse:
            return {**table, **{node: own for node in odd if (own := self.values(step, node))}}
        return _grouped(
            (value, subject) for subject, values in self.table(forwards).items() for value in values
        )

    def _is_all_asserted(self, predicate: NamedNode) -> bool:
        return not self.knowledge.equality and self._inferred is not None and predicate not in self._inferred

    def stated(self, subject: Term | None, value: Term | None, excluded: Set[Term]) -> Iterable[Triple]:
        if isinstance(subject, Literal):
            return ()
        facts = (
            f
            for f in self.facts.match(subject, None, None if value is None else canonical(value))
            if f[1] not in excluded
        )
        own = [(*fact[:2], o) for fact in facts for o in self.written(fact, True) if value in (None, o)]
        return dict.fromkeys([*own, *(t for t in self._other(subject, None, value) if t[1] not in excluded)])


def _grouped(pairs: Iterable[tuple[Term, Term]]) -> Table:
    table: defaultdict[Term, list[Term]] = defaultdict(list)
    for start, end in pairs:
        table[start].append(end)
    return dict(table)
