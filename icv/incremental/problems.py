"""Violations and contradictions in a knowledge base with changes laid over it."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

from pyoxigraph import Variable

from icv.incremental.overlay import Matcher, OverlayKnowledgeBase
from icv.query.evaluation.links import Binding
from icv.reasoning.datalog.contradictions import Contradiction, Problem, contradicted, grouped
from icv.validation.run import Run


class Checks:
    """What can go wrong: the constraints of a run and its rules without a head, by key."""

    def __init__(self, run: Run) -> None:
        self.overlay = OverlayKnowledgeBase(run.knowledge)
        self.constraints = {constraint.key: constraint for constraint in run.listed}

    @cached_property
    def denials(self) -> dict[str, list[Matcher]]:
        index: defaultdict[str, list[Matcher]] = defaultdict(list)
        for matcher in self.overlay.makers.get(None, ()):
            index[contradicted(matcher.rule)].append(matcher)
        return index

    @cached_property
    def _recorded(self) -> dict[Problem, list[Contradiction]]:
        return grouped(self.overlay.knowledge.contradictions, self.overlay.equality)

    def clashes(self, problem: Problem) -> Iterator[Contradiction]:
        key, terms = problem
        if key not in self.denials:
            yield from self._recorded.get(problem, ())
        for matcher in self.denials.get(key, ()):
            start: Binding = {}
            pairs = zip(matcher.stored.about, terms, strict=False)
            fits = all((start.setdefault(a, t) if isinstance(a, Variable) else a) == t for a, t in pairs)
            if fits and len(terms) == len(matcher.stored.about):
                yield from (Contradiction(matcher.rule, binding) for binding in matcher.instances(start))
