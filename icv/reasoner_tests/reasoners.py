"""The reasoners that can be tested, each run as `icv validate` runs it."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

from pyoxigraph import NamedNode

from icv.errors import Location
from icv.inputs.documents import ListedTriples
from icv.knowledge.adjustments import Adjustments
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.documents import Documents
from icv.knowledge.inputs import REASONERS, choose
from icv.knowledge.schema import Schema
from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.owl.write_axioms import AxiomWriter
from icv.query import dcq
from icv.query.dcq import Relation
from icv.query.evaluation.by_bindings import Facts
from icv.query.sparql.reading import UserQuery
from icv.rdf.terms import Statement, Triple
from icv.reasoner_tests.targets import Question
from icv.reasoning.datalog.contradictions import Contradiction
from icv.reasoning.datalog.equality import Equality
from icv.reasoning.rl.rules import X
from icv.validation.run import materialised

DLP = "dlp"


class Inferences(NamedTuple):
    """What a reasoner found."""

    facts: Facts
    equality: Equality
    contradictions: Sequence[Contradiction]


class Reasoner(ABC):
    name: str
    finds_contradictions = True

    @abstractmethod
    def closure(
        self, facts: Sequence[Triple], added: Sequence[a.Axiom], asked: Collection[Relation]
    ) -> Inferences:
        """Reasons over the facts with the ontology and the `added` axioms."""

    def treats_values_alike(self, beyond_rl: bool) -> bool:
        """Whether passing a test on one value of a data range stands for passing it on all."""
        return False

    @property
    def stand_in(self) -> "Reasoner":
        """A faster one that finds the same, for searching."""
        return self


class Embedded(Reasoner):
    def __init__(self, name: str, sources: Documents) -> None:
        self.name = name
        self._sources = sources

    def knowledge(
        self, facts: Sequence[Triple], added: Sequence[a.Axiom], asked: Collection[Relation]
    ) -> KnowledgeBase:
        return materialised(
            _TestDocuments(self._sources, self.name, facts, as_triples(added), asked)
        ).knowledge

    def closure(
        self, facts: Sequence[Triple], added: Sequence[a.Axiom], asked: Collection[Relation]
    ) -> Inferences:
        knowledge = self.knowledge(facts, added, asked)
        return Inferences(knowledge.store, knowledge.equality, knowledge.contradictions)

    def treats_values_alike(self, beyond_rl: bool) -> bool:
        # These either run the very rules that the test came from, or never look at a value.
        return not beyond_rl or self.name not in ("rl", "owlrl", DLP)

    @property
    def stand_in(self) -> Reasoner:
        return Embedded("rl", self._sources) if self.name == "owlrl" else self


def as_triples(axioms: Iterable[a.Axiom]) -> list[Triple]:
    writer = AxiomWriter()
    for axiom in axioms:
        writer.write(axiom)
    return list(dict.fromkeys(writer.triples))


class _TestDocuments(Documents):
    """The user's ontology, never split, with test data and a query that reads the `asked` relations."""

    def __init__(
        self,
        sources: Documents,
        reasoner: str,
        facts: Sequence[Triple],
        added: Sequence[Triple],
        asked: Collection[Relation],
    ) -> None:
        vars(self).update(vars(sources))
        self._is_dlp = reasoner == DLP
        self.inputs = replace(
            sources.inputs,
            reasoner="rl" if self._is_dlp else choose("the reasoner", reasoner, REASONERS),
            constraints=("<tests>",),
            lints="off",
            adjustments=Adjustments([], [], None),
        )
        self.data = [ListedTriples("<tests>", facts)]
        self.ontology = [*sources.ontology, ListedTriples("<tests>", added)]
        atoms = (Question.about(relation).alternatives[0][0] for relation in sorted(asked, key=str))
        body = dcq.disjunction(dcq.exists(dcq.free_variables(atom)[1:], atom) for atom in atoms)
        query = dcq.Query((X,), body, dcq.TRUE)
        own = UserQuery("", "", Location("<tests>"), None, {}, [], (X,), query, _rolled_up(sources))
        self.queries = [own]

    def schema(self, in_data: Sequence[Statement] = (), used_datatypes: Iterable[NamedNode] = ()) -> Schema:
        schema = super().schema(in_data, used_datatypes)
        if self._is_dlp:
            schema.inferred = [s._replace(axiom=part) for s in schema.inferred for part in _in_dlp(s.axiom)]
        return schema


def _rolled_up(sources: Documents) -> dict[NamedNode, e.ClassExpression]:
    return {name: part for query in sources.queries for name, part in query.rolled_up.items()}


def _in_dlp(axiom: a.Axiom) -> list[a.Axiom]:
    """Without existential restrictions on the right."""
    match axiom:
        case a.SubClassOf(sub, sup):
            return [a.SubClassOf(sub, _weakened(sup))]
        case a.EquivalentClasses(operands):
            return [a.SubClassOf(sub, _weakened(sup)) for sub, sup in permutations(operands, 2)]
        case a.PropertyDomain(prop, domain):
            return [a.PropertyDomain(prop, _weakened(domain))]
        case a.PropertyRange(prop, filler) if not isinstance(filler, e.DataRange):
            return [a.PropertyRange(prop, _weakened(filler))]
        case a.ClassAssertion(cls, individual):
            return [a.ClassAssertion(_weakened(cls), individual)]
    return [axiom]


def _weakened(expression: e.ClassExpression) -> e.ClassExpression:
    match expression:
        case e.SomeValuesFrom() | e.MinCardinality() | e.ObjectUnionOf():
            return e.THING
        case e.ObjectIntersectionOf(operands):
            return e.ObjectIntersectionOf(tuple(map(_weakened, operands)))
        case e.AllValuesFrom(prop, filler) if not isinstance(filler, e.DataRange):
            return e.AllValuesFrom(prop, _weakened(filler))
    return expression
