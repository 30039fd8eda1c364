"""A proof and a repair for a few of a report's violations, at a cost that does not follow their number."""

from collections.abc import Sequence
from itertools import islice

from icv.constraints.violations import Violation, problems_of
from icv.explanation.explainer import Explainer
from icv.explanation.phrasing import Phrasing
from icv.explanation.preferences import Preferences
from icv.explanation.proofs.options import Option
from icv.explanation.sandbox import Sandbox
from icv.incremental.impact import Effect
from icv.repairs.corrections import Corrector
from icv.repairs.planner import Planner
from icv.repairs.repairer import best_options, worded_plan
from icv.repairs.results import Advice, Plan
from icv.validation.results import Report
from icv.validation.run import Run

_MOST_BY_FACTS = ((50_000, 100), (500_000, 30))
_MOST_ON_LARGE_DATA = 10
_BYTES_A_FACT = 500  # that proofs and trials may come to hold
_PLANS = 2
_REBUILDS = 100  # for the whole report, and only on small data
# In steps of proof search, of which some 150,000 take a second. A clock would make reports differ from run to run.
_EFFORT = 300_000
_EFFORT_PER_VIOLATION = 30_000
_SEARCH_FURTHER = "icv repair searches further."


class _Spent(Exception):
    pass


class _Frugal(Sandbox):
    """Takes an exact trial on the overlay as the proof. A plan that cannot be tried fixes nothing."""

    spent = limit = 0

    def spend(self, effort: int) -> None:
        self.spent += effort
        if self.spent > self.limit:
            raise _Spent

    def validate(self, option: Option) -> Effect:
        return self.outcome(option) or Effect(frozenset(), frozenset())


def advise(run: Run, report: Report, ids: Sequence[str]) -> dict[str, Advice]:
    """For the first of `ids` that can be explained. `report` is what `check` made of `run`."""
    wanted, facts = set(ids), run.knowledge.asserted.facts
    if (memory := run.knowledge.inputs.memory_limit) and facts * _BYTES_A_FACT > memory:
        return {}
    found = {v.id: v for v in report.violations if v.id in wanted and _has_evidence(run, v)}
    if not found:
        return {}
    most = next((most for size, most in _MOST_BY_FACTS if facts <= size), _MOST_ON_LARGE_DATA)
    explainer, adviser = Explainer(run, report, False), _Adviser(run, report)
    advice = {}
    for violation in islice((found[each] for each in ids if each in found), most):
        explained = explainer.violation(violation)
        plans, why_not = adviser.plans(violation)
        advice[violation.id] = Advice(explained._proof, explained.more_justifications, plans, why_not)
    return advice


def _has_evidence(run: Run, violation: Violation) -> bool:
    remote = run.remote.checks.get(violation._key) if run.remote else None
    return not run.is_left_by_repair(violation) and not (remote and remote.is_bare)


class _Adviser:
    def __init__(self, run: Run, report: Report) -> None:
        self._sandbox = sandbox = _Frugal(run, report)
        sandbox.rebuilds = min(sandbox.rebuilds, _REBUILDS) if sandbox.is_small else 0
        self._preferences, self._words = Preferences(sandbox), Phrasing(sandbox)
        self._corrector = Corrector(sandbox, self._preferences, report.lints)
        self._obstacle = None
        if run.remote:
            self._obstacle = "Proving a repair takes more of the endpoint's data than was fetched."
        elif not sandbox.is_small and run.opaque:
            self._obstacle = (
                f"Proving a repair takes checking the {run.opaque[-1].noun[1]} on all the data again."
            )

    def plans(self, violation: Violation) -> tuple[tuple[Plan, ...], str | None]:
        """The proven plans, or why there is none."""
        check = self._sandbox.run.check_of(violation)
        if check.judges_triples:
            return (), "Only you know which value was meant."
        if not check.has_proof(violation):
            return (), f"{check.family[0].upper()}{check.family[1:]} cannot be repaired."
        if self._obstacle:
            return (), self._obstacle
        if self._sandbox.spent >= _EFFORT:
            return (), f"The report's time for repairs was used up; {_SEARCH_FURTHER}"
        options = self._options(violation)
        if options is None:  # additions can lead on for ever, and deletions cannot
            options = self._options(violation, only_deletes=True) or []
        plans = tuple(worded_plan(o, self._sandbox, self._preferences, self._words) for o in options[:_PLANS])
        return plans, None if plans else f"A quick search proved no repair; {_SEARCH_FURTHER}"

    def _options(self, violation: Violation, only_deletes: bool = False) -> list[Option] | None:
        sandbox = self._sandbox
        sandbox.limit = sandbox.spent + _EFFORT_PER_VIOLATION // (1 + 2 * only_deletes)
        planner = Planner(sandbox, self._preferences, problems_of(violation), _PLANS)
        try:
            if only_deletes:
                return planner.with_deletions([])
            correction, _ = self._corrector.correct([violation], ())
            return best_options(sandbox, self._preferences, planner, correction)
        except _Spent:
            return None
