"""Turns the tests that each reasoner passed into scores."""

from collections.abc import Collection, Iterable, Mapping
from itertools import permutations

from pyoxigraph import NamedNode

from icv.rdf.names import Names, indefinite, listing
from icv.rdf.terms import Term, iri_text, term_text
from icv.rdf.vocabulary import TYPE
from icv.reasoner_tests.instantiation import NAMESPACE, Test
from icv.reasoner_tests.reasoners import Reasoner
from icv.reasoner_tests.results import Advantage, Case, Score, Target, worst
from icv.reasoner_tests.suites import Suite


class Scorer:
    """`passed` holds the tests that each reasoner passed. `obstacles` stand in the way of every guarantee."""

    def __init__(
        self, passed: Mapping[Reasoner, Collection[Test]], name: Names, obstacles: list[str]
    ) -> None:
        self._passed = passed
        self._name = name
        self._obstacles = obstacles

    def target(self, suite: Suite, repaired: Score | None) -> Target:
        goal = suite.goal
        return Target(
            kind=goal.kind,
            name=goal.name,
            iri=goal.iri and iri_text(goal.iri),
            constraints=tuple(goal.constraints),
            effects=tuple(sorted(goal.effects)),
            exhaustive=suite.exhaustive and not self._obstacles,
            rule_tests=len(suite.rule_tests),
            tests=tuple(self._case(suite, test) for test in _in_order(suite.tests)),
            scores={each.name: self.score(suite, each, passed) for each, passed in self._passed.items()},
            repaired=repaired,
        )

    def score(self, suite: Suite, reasoner: Reasoner, passed: Collection[Test]) -> Score:
        reasons, tests = [*self._obstacles, *suite.obstacles], [*suite.tests, *suite.rule_tests]
        if tests and not suite.goal.question and not reasoner.finds_contradictions:
            reasons.append("a store cannot be asked whether it finds a contradiction")
            return Score(status="no_guarantee", passed=0, total=0, reasons=tuple(reasons))
        if lacking := [test for test in suite.rule_tests if test not in passed]:
            start = self._sentences(_in_order(lacking)[0])
            reasons.append(
                f"it does not follow every rule that may matter, such as one that applies when {start}"
            )
        if any(t.tests_values and not reasoner.treats_values_alike(t.query.beyond_rl) for t in tests):
            reasons.append("a range of literals was tested on one sample value only")
        failed = _in_order(test for test in suite.tests if test not in passed)
        return Score(
            status="incomplete" if failed else "no_guarantee" if reasons else "guaranteed",
            passed=len(suite.tests) - len(failed),
            total=len(suite.tests),
            reasons=tuple(reasons),
            counter_example=self._case(suite, failed[0]) if failed else None,
        )

    def comparison(self, suites: Iterable[Suite]) -> tuple[Advantage, ...]:
        tests = [test for suite in suites if suite.goal.question for test in suite.tests]
        return tuple(
            Advantage(
                reasoner=one.name, over=other.name, tests=sum(t in own and t not in theirs for t in tests)
            )
            for (one, own), (other, theirs) in permutations(self._passed.items(), 2)
        )

    def _case(self, suite: Suite, test: Test) -> Case:
        if test.expected is None:
            conclusion = "this contradicts the ontology"
        elif suite.goal.kind == "query":
            conclusion = f"({', '.join(map(self._shown, test.answer))}) is an answer"
        elif suite.goal.kind == "class":
            conclusion = f"{self._shown(test.answer[0])} is {indefinite(suite.goal.name)}"
        else:
            conclusion = f" {suite.goal.name} ".join(map(self._shown, test.answer))
        asked = (r for r in self._passed if test.expected is not None or r.finds_contradictions)
        return Case(
            data=tuple(tuple(map(term_text, fact)) for fact in test.abox),
            answer=tuple(map(term_text, test.answer)),
            missed_by=tuple(reasoner.name for reasoner in asked if test not in self._passed[reasoner]),
            _data=self._sentences(test),
            _conclusion=conclusion,
        )

    def _sentences(self, test: Test) -> str:
        show = self._shown
        return (
            listing(
                f"{show(s)} is {indefinite(show(o))}" if p == TYPE else f"{show(s)} {show(p)} {show(o)}"
                for s, p, o in test.abox
            )
            or "no data at all"
        )

    def _shown(self, term: Term) -> str:
        # A bare "a" would read as the article.
        is_own = isinstance(term, NamedNode) and term.value.startswith(NAMESPACE)
        return ":" * is_own + self._name(term)


def overall(targets: Iterable[Score], contradictions: Score, untested: list[str]) -> Score:
    scores = list(targets)
    everything = [*scores, contradictions]
    examples = (score.counter_example for score in everything if score.counter_example)
    return Score(
        status=worst([*(score.status for score in everything), *["no_guarantee"] * bool(untested)]),
        passed=sum(score.passed for score in scores),
        total=sum(score.total for score in scores),
        reasons=tuple(untested),
        counter_example=min(examples, key=lambda case: (not case.answer, len(case.data)), default=None),
    )


def _in_order(tests: Iterable[Test]) -> list[Test]:
    """Smallest first, and then the nearest to the goal."""
    return sorted(tests, key=lambda test: len(test.abox))
