"""Minimal hitting sets and cheapest covers, by python-sat."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import count
from typing import TypeVar

T = TypeVar("T", bound=Hashable)

Unhit = Callable[[frozenset[int]], frozenset[int] | None]

_MOST_ROUNDS = 2000
_MOST_CONFLICTS = 20_000


class OutOfBudget(Exception):
    """The solver gave up, so there may be solutions that it did not give."""


def minimal_hitting_sets(unhit: Unhit) -> Iterator[frozenset[int]]:
    """Smallest first. `unhit` gives a set that a candidate misses, so the sets need never all be listed."""
    from pysat.examples.hitman import Hitman

    first = unhit(frozenset())
    if not first:
        return
    with Hitman(bootstrap_with=[sorted(first)], htype="sorted") as solver:
        for _ in range(_MOST_ROUNDS):
            candidate = solver.get()
            if candidate is None:
                return
            missed = unhit(frozenset(candidate))
            if missed is None:
                yield frozenset(candidate)
                solver.block(candidate)
            elif missed:
                solver.hit(sorted(missed))
            else:
                return
    raise OutOfBudget


def greedy_hitting_set(unhit: Unhit) -> frozenset[int] | None:
    """One that is minimal but perhaps not smallest; None if there is none or it is very large."""
    chosen: frozenset[int] = frozenset()
    while (missed := unhit(chosen)) is not None:
        if not missed or len(chosen) == _MOST_ROUNDS:
            return None
        chosen |= {min(missed)}
    for member in sorted(chosen):
        if unhit(chosen - {member}) is None:
            chosen -= {member}
    return chosen


def cheapest_cover(
    needs: Sequence[Sequence[frozenset[T]]],
    cost: Callable[[T], Sequence[int]],
    blocked: Sequence[frozenset[T]] = (),
) -> frozenset[T] | None:
    """The cheapest set that holds one alternative of each need, and no blocked set. Costs are lexicographic."""
    from pysat.examples.rc2 import RC2Stratified
    from pysat.formula import WCNF

    items = sorted({item for need in needs for option in need for item in option}, key=str)
    variables = {item: number for number, item in enumerate(items, 1)}
    selectors = count(len(items) + 1)
    formula = WCNF()
    for need in needs:
        clause = []
        for option in need:
            clause.append(variables[next(iter(option))] if len(option) == 1 else next(selectors))
            for variable in sorted(map(variables.__getitem__, option)) if len(option) > 1 else ():
                formula.append([-clause[-1], variable])
        formula.append(clause)
    for forbidden in blocked:
        if all(item in variables for item in forbidden):
            formula.append(sorted(-variables[item] for item in forbidden))
    weight = 1
    for level in reversed(list(zip(*map(cost, items), strict=True))):
        for variable, amount in enumerate(level, 1):
            if amount:
                # A variable of its own, or the solver would add up the weights of all levels.
                formula.append([-variable, paid := next(selectors)])
                formula.append([-paid], weight=weight * amount)
        weight *= sum(level) + 1

    class Bounded(RC2Stratified):  # type: ignore[misc]
        def process_core(self) -> None:
            if self.oracle.accum_stats()["conflicts"] > _MOST_CONFLICTS:
                raise OutOfBudget
            super().process_core()

    with Bounded(formula) as solver:
        model = solver.compute()
    if model is None:
        return None
    true = set(model)
    return frozenset(item for item, variable in variables.items() if variable in true)
