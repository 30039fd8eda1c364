"""A materialised knowledge base, on top of which a few changes can be laid and taken off again."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property

from pyoxigraph import NamedNode

from icv.errors import Location
from icv.incremental.edits import ADDED
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.graph import DataGraph
from icv.owl.axioms import Axiom
from icv.owl.read_assertions import named_individuals
from icv.owl.read_axioms import StatedAxiom
from icv.query import dcq
from icv.query.dcq import Atom, Relation, relation_of
from icv.query.evaluation.by_bindings import compile_search, unify
from icv.query.evaluation.definitions import Search
from icv.query.evaluation.links import Binding
from icv.rdf.datatypes import canonical
from icv.rdf.terms import Statement, Term, Triple, term_order
from icv.rdf.vocabulary import THING, TYPE
from icv.reasoning.datalog.rules import EQUALITY, Rule
from icv.store.protocol import Store


class OverlayFacts:
    """The store's facts less `removed`, plus those that were added."""

    graph: DataGraph

    def __init__(self, store: Store) -> None:
        self._store = store
        self.removed: set[Triple] = set()
        self.added: dict[Triple, None] = {}
        self._touching: defaultdict[Term, list[Triple]] = defaultdict(list)

    def reset(self) -> None:
        for changes in (self.removed, self.added, self._touching):
            changes.clear()

    def add(self, fact: Triple) -> None:
        if fact in self.removed:
            self.removed.remove(fact)
        else:
            self.added[fact] = None
            for term in {fact[0], fact[2]}:
                self._touching[term].append(fact)

    def __contains__(self, fact: Triple) -> bool:
        return fact in self.added or (fact in self._store and fact not in self.removed)

    def match(
        self, subject: NamedNode | None, predicate: NamedNode | None, value: Term | None
    ) -> Iterator[Triple]:
        stored = self._store.match(subject, predicate, value)
        yield from (fact for fact in stored if fact not in self.removed) if self.removed else stored
        if self.added:
            end = value if subject is None else subject
            for fact in list(self.added if end is None else self._touching.get(end, ())):
                if subject in (None, fact[0]) and predicate in (None, fact[1]) and value in (None, fact[2]):
                    yield fact


class Matcher:
    """Finds the instances of one rule, starting from a fact for its head or for an atom of its body.

    An equality rule is matched without its guard that the two names differ, since they have been merged.
    """

    def __init__(self, rule: Rule, overlay: "OverlayKnowledgeBase") -> None:
        self.rule = rule
        self.stored = rule.substitute(overlay.equality.normalise) if overlay.equality else rule
        self.equates = rule.head is not None and rule.head.relation == EQUALITY
        self._facts = overlay.facts
        self._searches: dict[object, Search] = {}

    def instances(self, binding: Binding) -> Iterator[Binding]:
        key = tuple(binding)
        if key not in self._searches:
            guards = [g for g in self.stored.guards if not (self.equates and isinstance(g, dcq.Not))]
            self._searches[key] = compile_search(
                dcq.conjunction([*self.stored.body, *guards]), key, self._facts
            )
        return self._searches[key](binding)

    def through(self, atom: Atom, fact: Triple) -> Iterable[Binding]:
        binding = unify(atom, fact)
        return () if binding is None else self.instances(binding)


class OverlayKnowledgeBase:
    """`deleted` and `inserted` are changes to the assertions; `facts` shows what follows from them."""

    def __init__(self, knowledge: KnowledgeBase) -> None:
        knowledge.fill_in()
        self.knowledge = knowledge
        self.equality = knowledge.equality
        self.facts = OverlayFacts(knowledge.store)
        self.deleted: set[Triple] = set()
        self.inserted: dict[Triple, list[Triple]] = {}  # as written, under their canonical forms
        self.facts.graph = _OverlayGraph(self)
        self.makers: defaultdict[Relation | None, list[Matcher]] = defaultdict(list)
        self.readers: defaultdict[Relation, list[tuple[Matcher, Atom]]] = defaultdict(list)
        for rule in knowledge.rules:
            matcher = Matcher(rule, self)
            self.makers[rule.head.relation if rule.head else None].append(matcher)
            for atom in matcher.stored.body:
                self.readers[atom.relation].append((matcher, atom))

    def reset(self) -> None:
        self.facts.reset()
        self.facts.graph.memo.clear()
        self.deleted, self.inserted = set(), {}

    def statements(self, fact: Triple) -> list[Statement]:
        """Those that assert the fact under exactly these names."""
        found = [s for s in self.knowledge.store.provenance.statements(fact) if s.triple not in self.deleted]
        return [*found, *(Statement(*triple, Location(ADDED)) for triple in self.inserted.get(fact, ()))]

    def statements_under_any_name(self, fact: Triple) -> Iterator[Statement]:
        for naming in self.knowledge.aliases.of(fact):
            yield from self.statements(naming)

    def mentions(self, individual: NamedNode) -> Iterator[Statement]:
        """The statements that make a name an individual."""
        stored = self.equality.find(individual)
        yield from self.same_as.get(individual, ())
        for pattern in ((stored, None, None), (None, None, stored)):
            for fact in self.facts.match(*pattern):
                for statement in self.statements_under_any_name(fact):
                    if statement.subject == individual or (
                        statement.object == individual and fact[1] != TYPE
                    ):
                        yield statement

    def is_asserted(self, fact: Triple) -> bool:
        if fact[1:] != (TYPE, THING):
            return any(self.statements_under_any_name(fact))
        return any(
            name in self.naming_axioms or any(self.mentions(name)) for name in self.equality.names(fact[0])
        )

    def makers_of(self, fact: Triple) -> list[Matcher]:
        return self.makers.get(relation_of(*fact[1:]), [])

    def names(self, term: Term) -> list[Term]:
        names = self.equality.names(term)
        return names if len(names) == 1 else sorted(names, key=term_order)

    @cached_property
    def same_as(self) -> dict[Term, list[Statement]]:
        """The owl:sameAs statements at each name."""
        index: dict[Term, list[Statement]] = {}
        for statement in self.knowledge.asserted.same_as:
            for name in {statement.subject, statement.object}:
                index.setdefault(name, []).append(statement)
        return index

    @cached_property
    def stated(self) -> dict[Axiom, list[StatedAxiom]]:
        index: dict[Axiom, list[StatedAxiom]] = {}
        for stated in self.knowledge.schema.inferred:
            index.setdefault(stated.axiom, []).append(stated)
        return index

    @cached_property
    def naming_axioms(self) -> dict[NamedNode, list[StatedAxiom]]:
        schema = self.knowledge.schema
        index: dict[NamedNode, list[StatedAxiom]] = {}
        for stated in (*schema.ontology.axioms, *schema.data.axioms):
            for individual in named_individuals([stated]):
                index.setdefault(individual, []).append(stated)
        return index

    @cached_property
    def infers(self) -> bool:
        """Whether one fact can follow from another, by a rule or because two names are equal."""
        return bool(self.equality) or any(relation is not None for relation in self.makers)

    def holds(self, triple: Triple) -> bool:
        return self.equality.normalise_triple(triple) in self.facts


class _OverlayGraph(DataGraph):
    def __init__(self, overlay: OverlayKnowledgeBase) -> None:
        super().__init__(overlay.knowledge)
        self._overlay, self.facts = overlay, overlay.facts

    def statements(self, fact: Triple) -> list[Statement]:
        return list(self._overlay.statements_under_any_name(fact))

    def _may_be_respelt(self, fact: Triple) -> bool:
        return bool(self._overlay.inserted) or super()._may_be_respelt(fact)

    def _other(
        self, subject: NamedNode | None, predicate: NamedNode | None, value: Term | None
    ) -> Iterator[Triple]:
        found = super()._other(subject, predicate, value)
        return (triple for triple in found if self.beside[triple].triple not in self._overlay.deleted)


def with_canonical_value(triple: Triple) -> Triple:
    return triple[0], triple[1], canonical(triple[2])
