"""Finds where a rule's body holds in the whole store."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise, permutations

from pyoxigraph import Variable

from icv.query import dcq
from icv.query.dcq import Formula
from icv.query.evaluation.by_sets import Tables, solutions
from icv.query.evaluation.engine import QueryEngine
from icv.query.evaluation.links import Binding
from icv.rdf.terms import Term, term_order
from icv.reasoning.datalog.contradictions import Contradiction
from icv.reasoning.datalog.rules import Rule

_MOST_SHOWN = 7  # of the values that clash at one place


def matches(rule: Rule, wanted: list[Variable], tables: Tables) -> Iterable[Binding]:
    """Where it compares every pair of some values, enough pairs to equate them all, or to show that they clash."""
    if halves := _halves(rule):
        return _pairs(rule, *halves, tables)
    return (dict(zip(wanted, row, strict=True)) for row in solutions(rule.condition, wanted, tables))


def contradictions_of(rules: Iterable[Rule], tables: Tables) -> Iterator[Contradiction]:
    """The matches of those that have no head."""
    for rule in rules:
        if rule.head is None:
            yield from (Contradiction(rule, binding) for binding in matches(rule, rule.variables, tables))


def _halves(rule: Rule) -> tuple[Variable, Variable, Formula] | None:
    """Two variables that must differ, and what is asked of the first, if just the same is asked of the second."""
    for guard in rule.guards:
        match guard:
            case dcq.Not(dcq.OneOf(Variable() as one, (Variable() as other,))):
                parts = [*rule.body, *(each for each in rule.guards if each is not guard)]
                if rule.head:  # only individuals are equated
                    parts += [dcq.IsIndividual(one), dcq.IsIndividual(other)]
                half = [part for part in parts if other not in dcq.free_variables(part)]
                if {*parts} == {*half, *(dcq.rename(part, one, other) for part in half)}:
                    return one, other, dcq.conjunction(half)
    return None


def _pairs(rule: Rule, one: Variable, other: Variable, half: Formula, tables: Tables) -> Iterator[Binding]:
    shared = [variable for variable in rule.variables if variable not in (one, other)]
    groups: defaultdict[tuple[Term, ...], list[Term]] = defaultdict(list)
    if isinstance(tables, QueryEngine):  # it need not hand over the values that are alone
        half = dcq.conjunction([half, dcq.at_least(2, other, dcq.rename(half, one, other))])
    for row in solutions(half, [*shared, one], tables):
        groups[row[:-1]].append(row[-1])
    for key, values in groups.items():
        if len(values) > 1:
            pairs = (
                pairwise(values)
                if rule.head
                else permutations(sorted(values, key=term_order)[:_MOST_SHOWN], 2)
            )
            names: list[dcq.Argument] = [*shared, one, other]
            yield from (dict(zip(names, (*key, *pair), strict=True)) for pair in pairs)
