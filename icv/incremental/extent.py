"""Measures how far a violation is from being mended, so that a change that adds to it can be told."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache

from pyoxigraph import Variable

from icv.constraints.answers import as_stored
from icv.constraints.check import Check
from icv.knowledge.base import KnowledgeBase
from icv.query import dcq
from icv.query.dcq import Argument, Formula
from icv.query.evaluation.by_bindings import compile_search, compile_test
from icv.query.evaluation.links import Binding
from icv.reasoning.datalog.contradictions import Problem

Measure = Callable[[Binding], int]


class Extents:
    """Counts each value that is wrong or too many, and each that is missing."""

    def __init__(self, knowledge: KnowledgeBase, checks: Iterable[Check]) -> None:
        self._store = knowledge.store
        self._queries = {check.key: as_stored(knowledge, check.queries) for check in checks}
        self._measure = cache(self._compile)

    def of(self, problem: Problem) -> int:
        key, row = problem
        own = (query for query in self._queries.get(key, ()) if query.tag == dcq.tag_of(row))
        return sum(
            self._measure(query.body, True, frozenset(query.head))(dict(zip(query.head, row, strict=False)))
            for query in own
        )

    def _compile(self, formula: Formula, holds: bool, bound: frozenset[Argument]) -> Measure:
        """It is 0 unless the formula `holds`, or fails if that is False."""
        if isinstance(formula, dcq.Not):
            return self._measure(formula.operand, not holds, bound)
        if isinstance(formula, dcq.Defined) and not (
            formula.definition.is_recursive or formula.definition.decide
        ):
            own, argument = formula.definition, formula.argument
            inner = self._measure(own.body, holds, frozenset([own.variable]))
            return lambda binding: inner(
                {own.variable: binding[argument] if isinstance(argument, Variable) else argument}
            )
        test, size = compile_test(formula, self._store), self._size(formula, holds, bound)
        return lambda binding: max(1, size(binding)) if test(binding) == holds else 0

    def _size(self, formula: Formula, holds: bool, bound: frozenset[Argument]) -> Measure:
        match formula:
            case dcq.And(operands) | dcq.Or(operands):
                parts = [self._measure(operand, holds, bound) for operand in operands]
                return lambda binding: sum(part(binding) for part in parts)
            case dcq.Exists(variables, body) if holds:
                each, matches = (
                    self._measure(body, True, bound.union(variables)),
                    self._matches(variables, body, bound),
                )
                return lambda binding: sum(map(each, matches(binding)))
            case dcq.AtLeast(number, variable, body):
                matches = self._matches([variable], body, bound)
                return lambda binding: (
                    len(matches(binding)) - number + 1 if holds else number - len(matches(binding))
                )
        return lambda _: 1

    def _matches(
        self, variables: Sequence[Variable], body: Formula, bound: frozenset[Argument]
    ) -> Callable[[Binding], list[Binding]]:
        search = compile_search(body, bound, self._store)
        return lambda binding: list({tuple(b.get(x) for x in variables): b for b in search(binding)}.values())
