"""Tries changes out: on an overlay where that is exact, else on a knowledge base that is built again."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

from icv.errors import UsageError
from icv.explanation.proofs.analysis import Analysis
from icv.explanation.proofs.options import Option
from icv.explanation.proofs.placeholders import Placeholders
from icv.explanation.proofs.premises import Premises
from icv.incremental.edits import Edits, edited
from icv.incremental.impact import Effect, Impact
from icv.incremental.maintenance import EqualityChanges, change
from icv.incremental.problems import Checks
from icv.rdf.terms import Term, Triple, is_blank
from icv.reasoning.datalog.contradictions import Problem
from icv.reasoning.datalog.equality import Equality
from icv.validation.results import Report
from icv.validation.run import Run, materialised

_EFFORT_PER_TRIAL = 30
_EFFORT_PER_FACT = 3


class Sandbox:
    """`report` is that of the run. `rebuilds` is how many more trials may build the knowledge base again."""

    def __init__(self, run: Run, report: Report) -> None:
        self.run = run
        self.knowledge = knowledge = run.knowledge
        self._report = report
        self.premises = Premises()
        self.placeholders = Placeholders(knowledge, run.listed)
        self.checks = Checks(run)
        self.analysis = Analysis(self.checks, self.premises, self.placeholders)
        size = knowledge.asserted.facts + 20 * len(knowledge.schema.inferred) + 500
        self.rebuilds = max(2, 300_000 // size)
        self.is_small = size < 5000
        self.ran_out = False
        self._size = size
        self._latest: tuple[Option, Checks] | None = None
        self._outcomes: dict[Option, Effect | None] = {}
        self._validated: dict[Option, Effect] = {}

    @cached_property
    def problems(self) -> set[Problem]:
        # Beyond the report's violations, the edge of what was fetched looks violated and a shape may be
        # impossible to check. No plan should be blamed for either.
        if self.run.remote or self.run.opaque or self.knowledge.gap:
            return self.run.problems()
        return self.run.problems_among(self._report.violations)

    @cached_property
    def _impact(self) -> Impact:
        return Impact(self.checks, lambda: self.problems)

    def spend(self, effort: int) -> None:
        """Is told of all work, in steps of proof search. A subclass may raise to end it."""

    def outcome(self, option: Option) -> Effect | None:
        """None if finding out would take a rebuild, and none is left."""
        if option not in self._outcomes:
            with self.trying(option) as trial:
                looked_at = Counter[str]()
                self._outcomes[option] = (
                    self._impact.outcome(looked_at)
                    if self._is_overlay(trial)
                    else self._validated.get(option)
                )
                self.spend(_EFFORT_PER_FACT * looked_at.total())
        return self._outcomes[option]

    def adds_a_contradiction(self, option: Option, trial: Analysis) -> bool:
        new = self._impact.new_clashes() if self._is_overlay(trial) else self._validated[option].new
        return any(key not in self.checks.constraints for key, _ in new)

    def _is_overlay(self, trial: Analysis | None) -> bool:
        return trial is not None and trial.checks is self.checks

    @contextmanager
    def trying(self, option: Option) -> Iterator[Analysis | None]:
        """The knowledge base after the change. `analysis` must not be used meanwhile, since it shares the overlay."""
        checks: Checks | None = self.checks
        try:
            if not self._lay_over(option):
                self.checks.overlay.reset()
                checks = self._rebuilt(option)
            facts = self.checks.overlay.facts
            self.spend(_EFFORT_PER_TRIAL + _EFFORT_PER_FACT * (len(facts.added) + len(facts.removed)))
            yield None if checks is None else Analysis(checks, self.premises, self.placeholders)
        finally:
            self.checks.overlay.reset()

    def _rebuilt(self, option: Option) -> Checks | None:
        if self._latest is None or self._latest[0] != option:
            if self.rebuilds <= 0:
                self.ran_out = True
                return None
            self.spend(_EFFORT_PER_FACT * self._size)
            self.rebuilds -= 1
            self._latest = option, Checks(self._rebuild(option))
        return self._latest[1]

    def _lay_over(self, option: Option) -> bool:
        deleted = [self.premises[edit] for edit in option if isinstance(edit, int)]
        inserted = [self.placeholders.tried(edit) for edit in option if not isinstance(edit, int)]
        if any(assertion.axiom for assertion in deleted) or (self.run.opaque and self.is_small):
            return False
        try:
            change(self.checks.overlay, [assertion.triple for assertion in deleted], inserted)
        except EqualityChanges:
            return False
        return True

    def validate(self, option: Option) -> Effect:
        """Reads and validates the changed inputs from scratch, trusting nothing that was worked out here."""
        if option not in self._validated:
            self._rebuild(option)
        return self._validated[option]

    def _rebuild(self, option: Option) -> Run:
        try:
            after = materialised(
                edited(self.knowledge.sources, self.edits(option), self.placeholders.samples)
            )
        except UsageError:
            self._validated[option] = Effect(frozenset(), frozenset())
            return self.run
        now = after.problems()
        # A problem that was only renamed, by a merge or a split, is neither fixed nor new.
        lasting = {p for p in self.problems if _renamed(p, after.knowledge.equality) in now}
        lasting |= {_renamed(p, self.knowledge.equality) for p in now}
        known = self.problems | {_renamed(p, after.knowledge.equality) for p in self.problems}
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
        for statement in (*knowledge.sources.ontology_statements(), *knowledge.asserted.schema):
            if statement.subject in knowledge.schema.syntax:
                index.setdefault(statement.subject, []).append(statement.triple)
        return index


def _renamed(problem: Problem, equality: Equality) -> Problem:
    return (problem[0], tuple(map(equality.find, problem[1]))) if equality else problem
