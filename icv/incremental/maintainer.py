"""Keeps a materialised knowledge base, and the set of its problems, up to date as facts come and go."""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from pyoxigraph import Literal

from icv.incremental.assertions import Assertions, Delta, name_of, nodes_of
from icv.incremental.impact import Effect, Impact
from icv.incremental.maintenance import EqualityChanges, change
from icv.incremental.problems import Checks
from icv.query.dcq import relation_of
from icv.rdf.spelling import may_be_syntax
from icv.rdf.terms import Term
from icv.reasoning.datalog.contradictions import Problem
from icv.validation.run import Run


class AppliedChange(NamedTuple):
    """A change as it was made: to the assertions, to the known facts, and to the problems."""

    asserted: Delta
    known: Delta
    outcome: Effect
    checked: Counter[str]  # how many individuals were looked at, for each constraint

    def reversed(self) -> "AppliedChange":
        asserted, known = (Delta(delta.added, delta.removed) for delta in (self.asserted, self.known))
        return AppliedChange(asserted, known, Effect(self.outcome.new, self.outcome.fixed), self.checked)


class Maintainer:
    """`problems` are those of the knowledge base. It changes both in place."""

    def __init__(self, run: Run, assertions: Assertions, problems: set[Problem]) -> None:
        self.run = run
        self.knowledge = knowledge = run.knowledge
        self.problems = problems
        self._assertions = assertions
        schema = knowledge.schema
        background = [statement.triple for statement in (*schema.ontology.rest, *schema.data.rest)]
        self._in_ontology = {statement.triple for statement in schema.ontology.rest}
        self._entities: set[Term] = {*schema.entities, *schema.declarations.ontologies}
        self._other_names = set(map(name_of, background))
        self._other_nodes = {node for triple in background for node in nodes_of(triple)}
        self._relations = set(knowledge.asserted.relations)
        self._is_possible = self._can_be_maintained()
        if self._is_possible:
            self.checks = Checks(run)
            self._impact = Impact(self.checks, lambda: problems)
            self._impact.index()

    def _can_be_maintained(self) -> bool:
        knowledge = self.knowledge
        inputs = knowledge.inputs
        is_opaque = self.run.opaque or any(
            not query.head for check in self.run.listed for query in check.queries
        )
        return not (
            is_opaque
            or any(check.reads_assertions for check in self.run.checks)
            or inputs.data_only
            or inputs.reasoner == "owlrl"
            or knowledge.program.unfollowed_on(self._relations)
        )

    def step(self, delta: Delta) -> AppliedChange | None:
        """Makes a change that the assertions already show. None, with nothing done, if it needs a full check."""
        if not self._is_possible or not self._is_about_facts(delta):
            return None
        overlay = self.checks.overlay
        # What the ontology says too holds whatever the store does.
        delta = Delta(*([triple for triple in side if triple not in self._in_ontology] for side in delta))
        try:
            change(overlay, delta.removed, delta.added)
            checked = Counter[str]()
            outcome = self._impact.outcome(checked)
            step = AppliedChange(
                delta, Delta(list(overlay.facts.removed), list(overlay.facts.added)), outcome, checked
            )
        except EqualityChanges:
            return None
        finally:
            overlay.reset()
        self.apply(step)
        return step

    def apply(self, step: AppliedChange) -> None:
        self.run.builder.change_facts(*step.known)
        self.run.builder.change_assertions(*step.asserted, self._assertions.name)
        self._impact.adopt(step.outcome)

    def _is_about_facts(self, delta: Delta) -> bool:
        """Whether it leaves alone the axioms, and which names are classes or properties rather than individuals."""
        triples = [*delta.removed, *delta.added]
        schema, uses = self.knowledge.schema, self._assertions
        names, nodes = set(map(name_of, triples)), {node for triple in triples for node in nodes_of(triple)}
        if any(
            may_be_syntax(p, o) or (isinstance(o, Literal) and o.datatype in schema.classes)
            for _, p, o in triples
        ):
            return False
        if any(_in_any(node, self._entities, self._other_names, uses.names, names) for node in nodes):
            return False
        added = Counter(map(name_of, delta.added))
        for name in (name for name in names if uses.names[name] == added[name]):  # its first or last use
            if name not in self._entities and _in_any(name, uses.nodes, self._other_nodes):
                return False
            if schema.bridges:
                return False
        if new := {relation_of(*triple[1:]) for triple in delta.added} - self._relations:
            if self.knowledge.program.unfollowed_on(self._relations | new):
                return False
            self._relations |= new
        return True


def _in_any(term: Term, *collections: Collection[Term]) -> bool:
    return any(term in collection for collection in collections)
