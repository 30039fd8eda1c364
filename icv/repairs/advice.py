"""A proof and a repair for a few of a report's violations, at a cost that does not follow their number."""

from collections.abc import Sequence
from itertools import islice

from icv.explanation.explainer import Explainer, is_explicable, open_sandbox, problem_of
from icv.explanation.phrasing import Phrasing
from icv.explanation.preferences import Preferences
from icv.explanation.proofs.options import Option
from icv.explanation.results import Advice, Plan
from icv.explanation.sandbox import Sandbox
from icv.incremental.impact import Effect
from icv.knowledge.base import KnowledgeBase
from icv.repairs.planner import Planner
from icv.repairs.repairer import worded_plan
from icv.validation.results import Report, Violation

_MOST_BY_FACTS = ((50_000, 100), (500_000, 30))
_MOST_ON_LARGE_DATA = 10
_PLANS = 2
_REBUILDS = 100  # for the whole report, and only on small data


class _Frugal(Sandbox):
    """Takes an exact trial on the overlay as the proof. A plan that cannot be tried fixes nothing."""

    def validate(self, option: Option) -> Effect:
        return self.outcome(option) or Effect(frozenset(), frozenset())


def advise(knowledge: KnowledgeBase, report: Report, ids: Sequence[str]) -> dict[str, Advice]:
    """For the first of `ids` that can be explained. `report` is what `check` made of `knowledge`."""
    wanted = set(ids)
    found = {v.id: v for v in report.violations if v.id in wanted and _has_evidence(knowledge, v)}
    if not found:
        return {}
    facts = knowledge.loaded.facts
    most = next((most for size, most in _MOST_BY_FACTS if facts <= size), _MOST_ON_LARGE_DATA)
    explainer, mender = Explainer(knowledge, report, False), _Adviser(knowledge, report)
    advice = {}
    for violation in islice((found[each] for each in ids if each in found), most):
        explained = explainer.violation(violation)
        plans, why_not = mender.plans(violation)
        advice[violation.id] = Advice(explained._proof, explained.more_justifications, plans, why_not)
    return advice


def _has_evidence(knowledge: KnowledgeBase, violation: Violation) -> bool:
    if violation.kind == "shape":
        return False
    check = knowledge.remote.checks.get(violation._key) if knowledge.remote else None
    return check is None or not check.is_bare


class _Adviser:
    def __init__(self, knowledge: KnowledgeBase, report: Report) -> None:
        self._sandbox = sandbox = open_sandbox(knowledge, report, _Frugal)
        sandbox.rebuilds = min(sandbox.rebuilds, _REBUILDS) if sandbox.is_small else 0
        self._preferences, self._words = Preferences(sandbox), Phrasing(sandbox)
        self._obstacle = None
        if knowledge.remote:
            self._obstacle = "Proving a repair takes more of the endpoint's data than was fetched."
        elif not sandbox.is_small and knowledge.sources.shapes:
            self._obstacle = "Proving a repair takes checking the shapes on all the data again."
        elif not sandbox.is_small and sandbox.has_opaque_queries:
            self._obstacle = "Proving a repair takes running your own queries on all the data again."

    def plans(self, violation: Violation) -> tuple[tuple[Plan, ...], str | None]:
        """The proven plans, or why there is none."""
        if violation.kind == "literal":
            return (), "Only you know which value was meant."
        if not is_explicable(self._sandbox, violation):
            return (), "A query outside the DCQ^not fragment cannot be repaired."
        if self._obstacle:
            return (), self._obstacle
        options = Planner(self._sandbox, self._preferences, [problem_of(violation)], _PLANS).plans()
        plans = tuple(worded_plan(o, self._sandbox, self._preferences, self._words) for o in options[:_PLANS])
        return plans, None if plans else "A quick search proved no repair; icv repair searches further."
