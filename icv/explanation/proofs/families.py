"""Families of alternative sets, kept minimal and cut to the best few."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import combinations, islice
from math import comb
from typing import Any, Generic, TypeVar

T = TypeVar("T", bound=Hashable)
Family = list[frozenset[T]]

_LONGEST_PRODUCT = 40


class Families(Generic[T]):
    """Keeps at most `most` sets, the least by `cost`. `is_cut` is set once any was dropped for that."""

    def __init__(self, most: int, cost: Callable[[frozenset[T]], Any] = len) -> None:
        self.is_cut = False
        self._most = most
        self._cost = cost

    def minimal(self, sets: Iterable[frozenset[T]]) -> Family[T]:
        candidates = list(dict.fromkeys(sets))
        if len(candidates) < 2:
            return candidates
        kept: Family[T] = []
        for candidate in sorted(candidates, key=self._cost):
            if not any(other <= candidate for other in kept):
                if len(kept) == self._most:
                    self.is_cut = True
                    break
                kept.append(candidate)
        return kept

    def either(self, families: Iterable[Family[T]]) -> Family[T]:
        return self.minimal(member for family in families for member in family)

    def together(self, families: Iterable[Family[T]]) -> Family[T]:
        """The unions of one set from each family."""
        factors = list(families)
        if not all(factors):
            return []
        result = [frozenset().union(*(family[0] for family in factors if len(family) == 1))]
        factors = [family for family in factors if len(family) > 1]
        if len(factors) > _LONGEST_PRODUCT:
            self.is_cut = True
            return self.minimal(result[0].union(*(f[min(i, len(f) - 1)] for f in factors)) for i in range(4))
        for family in factors:
            result = self.minimal(have | more for have in result for more in family)
        return result

    def choose(self, number: int, families: Sequence[Family[T]]) -> Family[T]:
        """The unions over any `number` of the families."""
        possible = sorted(filter(None, families), key=lambda family: self._cost(family[0]))
        tried = 4 if number > _LONGEST_PRODUCT else 4 * self._most
        self.is_cut |= comb(len(possible), number) > tried
        return self.either(map(self.together, islice(combinations(possible, number), tried)))
