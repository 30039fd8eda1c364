"""Decides whether a change adds a violation: incrementally where it can, else by validating everything."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from icv.constraints.consistency import CONSISTENCY, MOST_MATCHES
from icv.constraints.findings import Findings
from icv.constraints.undecided import count_of_undecided
from icv.constraints.violations import Violation, check_id, problem_of
from icv.errors import Location, UsageError
from icv.incremental.assertions import Assertions, Delta, graph_name
from icv.incremental.extent import Extents
from icv.incremental.maintainer import AppliedChange, Maintainer
from icv.inputs.documents import DEFAULT_GRAPH
from icv.knowledge.documents import Documents
from icv.knowledge.inputs import Inputs, choose
from icv.knowledge.schema import Schema
from icv.limits import room_to_recurse
from icv.owl.axioms import structure
from icv.owl.manchester import show_axiom
from icv.rdf.names import listing
from icv.rdf.terms import Quad, Statement, is_blank
from icv.reasoning.datalog.contradictions import Problem
from icv.reasoning.datalog.equality import Equality
from icv.severity import FAIL_ON
from icv.validation.results import ConstraintResult, Report, unchecked
from icv.validation.run import checks_of, materialised
from icv.validation.vacuity import why_next_to_nothing, why_no_data
from icv.validation.validator import check


@dataclass(frozen=True)
class WritePolicy:
    """What is refused: a new violation at or above `fail_on`; a change of axioms; adding to an old violation."""

    fail_on: str = "error"
    protect_schema: bool = False
    no_worse: bool = False


class Trial(NamedTuple):
    """A change that has been made to the checker. `report` holds only what it adds."""

    report: Report
    is_incremental: bool
    undo: Callable[[], None]


class _State(NamedTuple):
    maintainer: Maintainer
    report: Report  # of the last full check, without its findings
    undecided: set[Problem]
    lints: set[str]
    measure: Extents
    extents: dict[Problem, int]  # of the problems, under `no_worse`


class Checker:
    """`name` is what reports call the store. The data of `inputs` is not read."""

    def __init__(self, inputs: Inputs, policy: WritePolicy, name: str) -> None:
        if inputs.store is not None or inputs.memory_limit:
            raise UsageError(
                "a guard keeps its copy of the data in memory, so it takes no store folder or memory limit"
            )
        self._fail_on = choose("fail_on", policy.fail_on, FAIL_ON)
        self._policy = policy
        self._graphs = inputs.graphs
        self._sources = Documents(
            replace(inputs, graphs=(), lints="fail" if inputs.lints == "fail" else "off")
        )
        checks_of(self._sources, self._sources.schema())  # a fault in the files should not wait for the data
        self.assertions = Assertions(name, self._graphs)

    @property
    def problems(self) -> set[Problem]:
        """The certain violations and contradictions that the data has now."""
        return self._state.maintainer.problems

    @room_to_recurse()
    def load(self, quads: Iterable[Quad], is_union: bool = False) -> Report:
        """Starts again from these. Returns the report on all of them. In a union, the default graph is all graphs."""
        graphs = () if is_union and DEFAULT_GRAPH in self._graphs else self._graphs
        self.assertions = Assertions(self.assertions.name, graphs)
        quads = list(quads)
        self.assertions.change((), quads)
        self._state, report = self._validated()
        if skipped := [f"'{r.axiom}' ({r.reason})" for r in report.constraints if r.status == "skipped"]:
            raise UsageError(
                f"no write could be checked, since these are skipped: {listing(skipped, most=3)}"
            )
        present = {graph_name(quad) for quad in quads} if graphs else set()
        empty = [f"<{graph}>" for graph in graphs if present and graph not in present]
        note = f"only chosen graphs are guarded, and {listing(empty)} has no triples; is the name right?"
        return replace(report, warnings=(*report.warnings, note)) if empty else report

    @room_to_recurse()
    def change(self, deleted: Sequence[Quad], inserted: Sequence[Quad]) -> Trial:
        """Each deleted quad must be there, and each inserted one new. Nothing changes if this raises."""
        before, step, extents = self._state, None, dict[Problem, int]()
        delta = self.assertions.change(deleted, inserted)

        def undo() -> None:
            self.assertions.change(inserted, deleted)
            self._state = before
            before.extents.update(extents)
            if step:
                before.maintainer.apply(step.reversed())

        try:
            if step := before.maintainer.step(delta):
                grown = []
                for problem in step.outcome.new | step.outcome.touched if self._policy.no_worse else ():
                    extents[problem], before.extents[problem] = (
                        before.extents.get(problem, 0),
                        self._extent(problem),
                    )
                    grown += (
                        [problem]
                        if problem in step.outcome.touched and before.extents[problem] > extents[problem]
                        else []
                    )
                return Trial(self._of_step(step, grown), True, undo)
            if not any(delta):
                return Trial(self._of_new([], [], (), self._results(Counter())), True, undo)
            return Trial(self._in_full(delta), False, undo)
        except BaseException:
            undo()
            raise

    def _validated(self) -> tuple[_State, Report]:
        sources = copy(self._sources)
        sources.data = [self.assertions]
        run = materialised(sources)
        report = check(run, self._fail_on)
        maintainer = Maintainer(run, self.assertions, run.problems_among(report.violations))
        bare = replace(report, violations=(), undecided=(), lints=())
        measure = Extents(run.knowledge, run.listed if self._policy.no_worse else ())
        extents = {problem: measure.of(problem) for problem in maintainer.problems if self._policy.no_worse}
        undecided, lints = set(map(problem_of, report.undecided)), {lint.id for lint in report.lints}
        return _State(maintainer, bare, undecided, lints, measure, extents), report

    def _extent(self, problem: Problem) -> int:
        return self._state.measure.of(problem)

    def _in_full(self, delta: Delta) -> Report:
        before = self._state
        self._state, report = self._validated()
        run = self._state.maintainer.run
        equalities = before.maintainer.knowledge.equality, run.knowledge.equality
        was_certain = _was_among(before.maintainer.problems, *equalities)
        was_undecided = _was_among(before.undecided, *equalities)
        extents = self._state.extents
        grown = {problem for problem, old in before.extents.items() if extents.get(problem, 0) > old > 0}
        new = [
            v
            for v in report.violations
            if not run.check_of(v).judges_triples and (not was_certain(v) or problem_of(v) in grown)
        ]
        # While consistency is undecided, no write is known to leave it as it was.
        undecided = [
            case
            for case in report.undecided
            if check_id(case) == CONSISTENCY.id or not (was_undecided(case) or was_certain(case))
        ]
        no_data = why_no_data(run) or why_next_to_nothing(
            run, report.constraints
        )  # neither is a write's fault
        old_cases = None if undecided else count_of_undecided(len(report.undecided), run.knowledge)
        reasons = [reason for reason in report.reasons if reason not in (no_data, old_cases)]
        if self._policy.protect_schema:
            reasons += _schema_changes(before.maintainer.knowledge.schema, run.knowledge.schema)
        results = [replace(r, reason=None) if r.reason == no_data else r for r in report.constraints]
        lints = tuple(lint for lint in report.lints if lint.id not in before.lints)
        return replace(
            self._of_new([*new, *self._of_triples(delta)], undecided, reasons, results), lints=lints
        )._judged()

    def _of_step(self, step: AppliedChange, grown: Iterable[Problem]) -> Report:
        run, checks = self._state.maintainer.run, self._state.maintainer.checks
        rows: defaultdict[str, list[object]] = defaultdict(list)
        for problem in (*step.outcome.new, *grown):
            if problem[0] in checks.constraints:
                rows[problem[0]].append(problem[1])
            else:
                rows[CONSISTENCY.key] += islice(checks.clashes(problem), MOST_MATCHES)
        found: list[Violation] = []
        if rows:
            findings = self._findings()
            found += (
                v for each in run.checks if each.key in rows for v in each.describe(rows[each.key], findings)
            )
        return self._of_new([*found, *self._of_triples(step.asserted)], [], (), self._results(step.checked))

    def _results(self, checked: Counter[str]) -> list[ConstraintResult]:
        listed = self._state.maintainer.run.listed
        return [replace(unchecked(each), status="passed", checked=checked[each.key]) for each in listed]

    def _findings(self) -> Findings:
        """Blank nodes are described by their surroundings, which are worked out again only if they have changed."""
        run = self._state.maintainer.run
        if self.assertions.blanks_changed:
            self.assertions.blanks_changed = False
            run.builder.replace_blank_triples(self.assertions.with_blanks)
        return Findings(run.knowledge)

    def _of_triples(self, delta: Delta) -> list[Violation]:
        added = [Statement(*triple, Location(self.assertions.name)) for triple in delta.added]
        checks = (each for each in self._state.maintainer.run.checks if each.judges_triples)
        faulty = [(each, own) for each in checks if (own := list(filter(each.is_violated_by, added)))]
        return [v for each, own in faulty for v in each.of_statements(own, self._findings())]

    def _of_new(
        self,
        violations: list[Violation],
        undecided: list[Violation],
        reasons: Sequence[str],
        results: list[ConstraintResult],
    ) -> Report:
        counts, unsure = Counter(v.constraint for v in violations), {case.constraint for case in undecided}

        def recounted(result: ConstraintResult) -> ConstraintResult:
            if counts[result.id]:
                return replace(result, status="violated", violations=counts[result.id], reason=None)
            is_unsure = result.id in unsure or (reasons and result.reason)
            return (
                replace(result, violations=0)
                if is_unsure
                else replace(result, status="passed", violations=0, reason=None)
            )

        last = self._state.report
        return Report(
            status="inconclusive",
            constraints=tuple(map(recounted, results)),
            violations=tuple(violations),
            undecided=tuple(undecided),
            reasons=tuple(reasons),
            summary=replace(last.summary, data_facts=len(self.assertions)),
            _lints=last._lints,
            _is_of_write=True,
        )._judged()


def _was_among(problems: set[Problem], before: Equality, after: Equality) -> Callable[[Violation], bool]:
    """A problem that a merge or a split has only renamed is not new."""
    renamed = {(key, tuple(map(after.find, terms))) for key, terms in problems} if after else problems
    return lambda v: problem_of(v) in renamed or (v._key, tuple(map(before.find, v._answer))) in problems


def _schema_changes(before: Schema, after: Schema) -> list[str]:
    """A declaration counts too, since the triples about a class are no facts."""

    def statements(schema: Schema) -> dict[object, str]:
        axioms = (stated.axiom for stated in (*schema.data.axioms, *schema.inferred))
        kinds = {kind: nodes for kind, nodes in vars(schema.declarations).items() if isinstance(nodes, set)}
        declared = (
            (kind, n) for kind, nodes in kinds.items() for n in nodes & kinds["entities"] if not is_blank(n)
        )
        return {
            **{(kind, node): f"the declaration of {schema.name(node)}" for kind, node in declared},
            **{unread.text: f"'{unread.text}'" for unread in schema.data.skipped},
            **{structure(axiom): f"'{show_axiom(axiom, schema.name)}'" for axiom in axioms},
        }

    old, new = statements(before), statements(after)
    changes = [
        f"{verb} {listing(texts, most=3)}"
        for verb, one, other in (("adds", new, old), ("removes", old, new))
        if (texts := sorted({one[key] for key in one.keys() - other.keys()}))
    ]
    return [f"the schema is protected, and the write {' and '.join(changes)}"] if changes else []
