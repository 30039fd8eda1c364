"""Decides whether a change adds a violation: incrementally where it can, else by validating everything."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from pyoxigraph import Literal

from icv.errors import Location, UsageError
from icv.incremental.assertions import Assertions, Delta, graph_name
from icv.incremental.maintainer import AppliedChange, Maintainer
from icv.knowledge.base import KnowledgeBase, materialised
from icv.knowledge.documents import Documents
from icv.knowledge.inputs import Inputs, choose
from icv.limits import room_to_recurse
from icv.rdf.datatypes import canonical, is_ill_typed
from icv.rdf.names import listing
from icv.rdf.terms import Statement, Term
from icv.reasoning.datalog.contradictions import Problem
from icv.reasoning.datalog.equality import Equality
from icv.repairs.writing.changes import Quad
from icv.validation.findings import Findings
from icv.validation.results import ConstraintResult, Report, Violation, verdict
from icv.validation.validator import FAIL_ON, NO_DATA, check, unchecked


class Trial(NamedTuple):
    """A change that has been made to the checker. `report` holds only what it adds."""

    report: Report
    is_incremental: bool
    undo: Callable[[], None]


class _State(NamedTuple):
    maintainer: Maintainer
    report: Report  # of the last full check, without its findings
    undecided: set[Problem]


class Checker:
    """`name` is what reports call the store. The data of `inputs` is not read."""

    def __init__(self, inputs: Inputs, fail_on: str, name: str) -> None:
        if inputs.store is not None:
            raise UsageError("a guard keeps its copy of the data in memory, so it takes no store folder")
        self._fail_on = choose("fail_on", fail_on, FAIL_ON)
        self._graphs = inputs.graphs
        self._sources = Documents(replace(inputs, graphs=()))
        self._sources.schema()  # a fault in the files should not wait for the data
        self.assertions = Assertions(name, self._graphs)

    @property
    def problems(self) -> set[Problem]:
        """The certain violations and contradictions that the data has now."""
        return self._state.maintainer.problems

    @room_to_recurse()
    def load(self, quads: Iterable[Quad]) -> Report:
        """Starts again from these. Returns the report on all of them."""
        self.assertions = Assertions(self.assertions.name, self._graphs)
        quads = list(quads)
        self.assertions.change((), quads)
        self._state, report = self._validated()
        if skipped := [f"'{r.axiom}' ({r.reason})" for r in report.constraints if r.status == "skipped"]:
            raise UsageError(
                f"no write could be checked, since these are skipped: {listing(skipped, most=3)}"
            )
        present = {graph_name(quad) for quad in quads} if self._graphs else set()
        empty = [f"<{graph}>" for graph in self._graphs if present and graph not in present]
        note = f"only chosen graphs are guarded, and {listing(empty)} has no triples; is the name right?"
        return replace(report, warnings=(*report.warnings, note)) if empty else report

    @room_to_recurse()
    def change(self, deleted: Sequence[Quad], inserted: Sequence[Quad]) -> Trial:
        """Each deleted quad must be there, and each inserted one new. Nothing changes if this raises."""
        before, step = self._state, None
        delta = self.assertions.change(deleted, inserted)

        def undo() -> None:
            self.assertions.change(inserted, deleted)
            self._state = before
            if step:
                before.maintainer.apply(step.reversed())

        try:
            if step := before.maintainer.step(delta):
                return Trial(self._of_step(step), True, undo)
            if not any(delta):
                return Trial(self._of_new([], [], (), []), True, undo)
            return Trial(self._in_full(delta), False, undo)
        except BaseException:
            undo()
            raise

    def _validated(self) -> tuple[_State, Report]:
        sources = copy(self._sources)
        sources.data = [self.assertions]
        knowledge = materialised(sources)
        report = check(knowledge, self._fail_on)
        problems = {_problem(violation) for violation in report.violations if violation.kind != "literal"}
        maintainer = Maintainer(knowledge, self.assertions, problems)
        bare = replace(report, violations=(), undecided=())
        return _State(maintainer, bare, set(map(_problem, report.undecided))), report

    def _in_full(self, delta: Delta) -> Report:
        before = self._state
        self._state, report = self._validated()
        knowledge = self._state.maintainer.knowledge
        equalities = before.maintainer.knowledge.equality, knowledge.equality
        was_certain = _was_among(before.maintainer.problems, *equalities)
        was_undecided = _was_among(before.undecided, *equalities)
        new = [v for v in report.violations if v.kind != "literal" and not was_certain(v)]
        # While consistency is in doubt, no write is known to leave it as it was.
        undecided = [
            case
            for case in report.undecided
            if case.kind == "inconsistency" or not (was_undecided(case) or was_certain(case))
        ]
        reasons = [reason for reason in report.reasons if not reason.startswith(NO_DATA)]
        if report.undecided and not undecided:
            reasons.pop()  # the one that counts them
        results = [
            r for r in report.constraints if r.checked or not (r.reason or NO_DATA).startswith(NO_DATA)
        ]
        new += self._ill_typed(knowledge, delta)
        return self._of_new(new, undecided, reasons, results)

    def _of_step(self, step: AppliedChange) -> Report:
        maintainer = self._state.maintainer
        knowledge, checks = maintainer.knowledge, maintainer.checks
        rows: defaultdict[str, list[tuple[Term, ...]]] = defaultdict(list)
        for key, terms in step.outcome.new:
            rows[key].append(terms)
        found: list[Violation] = []
        if rows:
            clashes = (problem for problem in step.outcome.new if problem[0] not in checks.constraints)
            findings = self._findings(knowledge)
            found += findings.inconsistencies(
                [c for problem in clashes for c in islice(checks.clashes(problem), 50)]
            )
            found = self._adjusted(found, "inconsistency")
            for constraint in knowledge.constraints:
                found += (
                    findings.of_constraint(constraint, rows[constraint.key]) if constraint.key in rows else ()
                )
        results = [
            replace(unchecked(c), status="passed", checked=step.checked[c.key])
            for c in (checks.constraints[key] for key in step.checked)
        ]
        results.sort(key=lambda result: (result.axiom, result.id))
        return self._of_new([*found, *self._ill_typed(knowledge, step.asserted)], [], (), results)

    def _findings(self, knowledge: KnowledgeBase) -> Findings:
        """Blank nodes are described by their surroundings, which are worked out again only if they have changed."""
        if self.assertions.blanks_changed:
            self.assertions.blanks_changed = False
            knowledge.loaded.blank_triples = [(s, p, canonical(o)) for s, p, o in self.assertions.with_blanks]
            vars(knowledge).pop("blank_nodes", None)
        return Findings(knowledge)

    def _ill_typed(self, knowledge: KnowledgeBase, delta: Delta) -> list[Violation]:
        where = Location(self.assertions.name)
        new = [Statement(*t, where) for t in delta.added if isinstance(t[2], Literal) and is_ill_typed(t[2])]
        return self._adjusted(self._findings(knowledge).ill_typed_literals(new), "literal") if new else []

    def _adjusted(self, violations: Iterable[Violation], kind: str) -> list[Violation]:
        changes = self._sources.inputs.adjustments.of_kind(kind)
        fields = {key: value for key, value in (changes or {}).items() if key != "label"}
        return [] if changes is None else [replace(violation, **fields) for violation in violations]  # type: ignore[arg-type]

    def _of_new(
        self,
        violations: list[Violation],
        undecided: list[Violation],
        reasons: Sequence[str],
        results: list[ConstraintResult],
    ) -> Report:
        counts, doubted = Counter(v.constraint for v in violations), {case.constraint for case in undecided}

        def recounted(result: ConstraintResult) -> ConstraintResult:
            if counts[result.id]:
                return replace(result, status="violated", violations=counts[result.id], reason=None)
            is_unsure = result.id in doubted or (reasons and result.reason)
            return (
                replace(result, violations=0)
                if is_unsure
                else replace(result, status="passed", violations=0, reason=None)
            )

        last = self._state.report
        return Report(
            status=verdict(violations, reasons, self._fail_on),
            constraints=tuple(map(recounted, results)),
            violations=tuple(violations),
            undecided=tuple(undecided),
            reasons=tuple(reasons),
            summary=replace(last.summary, data_facts=len(self.assertions)),
        )


def _problem(violation: Violation) -> Problem:
    return violation._key, violation._answer


def _was_among(problems: set[Problem], before: Equality, after: Equality) -> Callable[[Violation], bool]:
    """A problem that a merge or a split has only renamed is not new."""
    renamed = {(key, tuple(map(after.find, terms))) for key, terms in problems} if after else problems
    return lambda v: _problem(v) in renamed or (v._key, tuple(map(before.find, v._answer))) in problems
