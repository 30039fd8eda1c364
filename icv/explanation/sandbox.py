"""Tries changes out: on an overlay where that is exact, else on a knowledge base that is built again."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property

from icv.errors import UsageError
from icv.explanation.proofs.options import Option
from icv.explanation.proofs.placeholders import Placeholders
from icv.explanation.proofs.premises import Premises
from icv.incremental.edits import Edits, edited
from icv.incremental.impact import Effect, Impact
from icv.incremental.maintenance import EqualityChanges, change
from icv.incremental.overlay import OverlayKnowledgeBase
from icv.incremental.problems import Analysis, Checks, all_problems
from icv.knowledge.base import KnowledgeBase, materialised
from icv.rdf.terms import Term, Triple, is_blank
from icv.reasoning.datalog.contradictions import Problem
from icv.reasoning.datalog.equality import Equality


class Sandbox:
    """`problems` lists all those of the knowledge base. `rebuilds` is how many more trials may build it again."""

    def __init__(self, knowledge: KnowledgeBase, problems: Callable[[], set[Problem]]) -> None:
        self.knowledge = knowledge
        self._list_problems = problems
        self.premises = Premises()
        self.placeholders = Placeholders(knowledge)
        self.checks = Checks(OverlayKnowledgeBase(knowledge))
        self.analysis = Analysis(self.checks, self.premises, self.placeholders)
        size = knowledge.loaded.facts + 20 * len(knowledge.schema.inferred) + 500
        self.rebuilds = max(2, 300_000 // size)
        self.is_small = size < 5000
        self.ran_out = False
        self._latest: tuple[Option, Checks] | None = None
        self._outcomes: dict[Option, Effect | None] = {}
        self._validated: dict[Option, Effect] = {}

    @cached_property
    def problems(self) -> set[Problem]:
        return self._list_problems()

    @cached_property
    def _impact(self) -> Impact:
        return Impact(self.checks, lambda: self.problems)

    def outcome(self, option: Option) -> Effect | None:
        """None if finding out would take a rebuild, and none is left."""
        if option not in self._outcomes:
            with self.trying(option) as trial:
                self._outcomes[option] = (
                    self._impact.outcome() if self._is_overlay(trial) else self._validated.get(option)
                )
        return self._outcomes[option]

    def adds_a_contradiction(self, option: Option, trial: Analysis) -> bool:
        new = self._impact.new_clashes() if self._is_overlay(trial) else self._validated[option].new
        return any(key not in self.checks.constraints for key, _ in new)

    def _is_overlay(self, trial: Analysis | None) -> bool:
        return trial is not None and trial.checks is self.checks

    @contextmanager
    def trying(self, option: Option) -> Iterator[Analysis | None]:
        """The world after the change. `analysis` must not be used meanwhile, since it shares the overlay."""
        checks: Checks | None = self.checks
        try:
            if not self._lay_over(option):
                self.checks.overlay.reset()
                checks = self._rebuilt(option)
            yield None if checks is None else Analysis(checks, self.premises, self.placeholders)
        finally:
            self.checks.overlay.reset()

    def _rebuilt(self, option: Option) -> Checks | None:
        if self._latest is None or self._latest[0] != option:
            if self.rebuilds <= 0:
                self.ran_out = True
                return None
            self.rebuilds -= 1
            self._latest = option, Checks(OverlayKnowledgeBase(self._rebuild(option)))
        return self._latest[1]

    def _lay_over(self, option: Option) -> bool:
        deleted = [self.premises[edit] for edit in option if isinstance(edit, int)]
        inserted = [self.placeholders.tried(edit) for edit in option if not isinstance(edit, int)]
        if any(assertion.axiom for assertion in deleted) or self.has_opaque_constraints:
            return False
        try:
            change(self.checks.overlay, [assertion.triple for assertion in deleted], inserted)
        except EqualityChanges:
            return False
        return True

    @cached_property
    def has_opaque_queries(self) -> bool:
        """Whether some constraint is a query that only the store can evaluate."""
        return any(not c.queries and not c.reason for c in self.knowledge.constraints)

    @cached_property
    def has_opaque_constraints(self) -> bool:
        """Whether there is such a query or a shape, while trials are cheap."""
        return (self.has_opaque_queries or self.knowledge.sources.shapes is not None) and self.is_small

    def validate(self, option: Option) -> Effect:
        """Reads and validates the changed inputs from scratch, trusting nothing that was worked out here."""
        if option not in self._validated:
            self._rebuild(option)
        return self._validated[option]

    def _rebuild(self, option: Option) -> KnowledgeBase:
        try:
            after = materialised(
                edited(self.knowledge.sources, self.edits(option), self.placeholders.samples)
            )
        except UsageError:
            self._validated[option] = Effect(frozenset(), frozenset())
            return self.knowledge
        now = all_problems(after)
        # A problem that was only renamed, by a merge or a split, is neither fixed nor new.
        lasting = {p for p in self.problems if _renamed(p, after.equality) in now}
        lasting |= {_renamed(p, self.knowledge.equality) for p in now}
        known = self.problems | {_renamed(p, after.equality) for p in self.problems}
        new = {p for p in now if p not in known and _renamed(p, self.knowledge.equality) not in known}
        self._validated[option] = Effect(frozenset(self.problems - lasting), frozenset(new))
        return after

    def edits(self, option: Option) -> Edits:
        deleted = {triple for edit in option if isinstance(edit, int) for triple in self._triples_of(edit)}
        return Edits(frozenset(deleted), frozenset(edit for edit in option if not isinstance(edit, int)))

    def _triples_of(self, premise: int) -> list[Triple]:
        """An axiom takes its expressions with it, unless another axiom shares them."""
        (main, *others), axiom = self.premises[premise]
        if axiom is None:
            return [main.triple]
        own = {statement.subject for statement in others if self._users[statement.subject] == 1}
        parts = [statement.triple for statement in others if statement.subject in own]
        return [
            main.triple,
            *parts,
            *(t for node in own if is_blank(node) for t in self._syntax.get(node, ())),
        ]

    @cached_property
    def _users(self) -> Counter[Term]:
        schema = self.knowledge.schema
        axioms = (*schema.ontology.axioms, *schema.data.axioms)
        return Counter(node for stated in axioms for node in {s.subject for s in stated.statements[1:]})

    @cached_property
    def _syntax(self) -> dict[Term, list[Triple]]:
        """The triples of each blank node that spells out an axiom, its type included."""
        knowledge = self.knowledge
        index: dict[Term, list[Triple]] = {}
        in_ontology = (s for document in knowledge.sources.ontology for s in document.statements())
        for statement in (*in_ontology, *knowledge.loaded.schema):
            if statement.subject in knowledge.schema.syntax:
                index.setdefault(statement.subject, []).append(statement.triple)
        return index


def _renamed(problem: Problem, equality: Equality) -> Problem:
    return (problem[0], tuple(map(equality.find, problem[1]))) if equality else problem
