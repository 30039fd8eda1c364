"""Violations as sequences that word their members a batch at a time, so that a million take no room."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, chain
from operator import eq
from typing import Any, NamedTuple, overload

from icv.constraints.violations import Violation, group_of
from icv.progress import meter
from icv.severity import Severity

HELD = 1000  # of each check are worded once and kept
BATCH = 20_000


class Standing(NamedTuple):
    """All that decides whether a violation fails a run."""

    severity: Severity
    known: bool = False


def standing_of(violation: Violation) -> Standing:
    return Standing(violation.severity, violation.known)


class _LikeTuple(Sequence[Violation]):
    def _at(self, index: int) -> Violation:
        raise NotImplementedError

    @overload
    def __getitem__(self, index: int) -> Violation: ...

    @overload
    def __getitem__(self, index: slice) -> tuple[Violation, ...]: ...

    def __getitem__(self, index: int | slice) -> Violation | tuple[Violation, ...]:
        places = range(len(self))[index]
        return self._at(places) if isinstance(places, int) else tuple(map(self._at, places))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, tuple | _LikeTuple) and len(self) == len(other) and all(map(eq, self, other))

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __add__(self, other: Iterable[Violation]) -> tuple[Violation, ...]:
        return (*self, *other)

    def __radd__(self, other: Iterable[Violation]) -> tuple[Violation, ...]:
        return (*other, *self)

    def __repr__(self) -> str:
        return f"<{len(self):,} violations>"


class Listing(_LikeTuple):
    """The violations of one check. `word` gives those from one place up to another.

    The `tally` also counts those that an endpoint did not send, so `total` can be above the length.
    """

    def __init__(
        self, size: int, word: Callable[[int, int], Sequence[Violation]], tally: Mapping[Standing, int]
    ) -> None:
        self._size, self._word, self.tally = size, word, +Counter(tally)
        self._latest: tuple[int, Sequence[Violation]] = -1, ()

    @staticmethod
    def of(violations: Iterable[Violation], unsent: Mapping[Standing, int] | None = None) -> "Listing":
        if isinstance(violations, Listing):
            return (
                Listing(len(violations), violations._word, violations.tally + Counter(unsent))
                if unsent
                else violations
            )
        held = tuple(violations)
        tally = Counter(map(standing_of, held)) + Counter(unsent)
        return Listing(len(held), lambda start, stop: held[start:stop], tally)

    @property
    def total(self) -> int:
        return self.tally.total()

    @cached_property
    def head(self) -> Sequence[Violation]:
        return self._word(0, min(HELD, self._size)) if self._size else ()

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Violation]:
        return chain(self.head, chain.from_iterable(self._later()))

    def _later(self) -> Iterator[Sequence[Violation]]:
        advance = meter("Writing", f"of {self._size:,} violations", lambda count: count / self._size)
        for start in range(HELD, self._size, BATCH):
            advance(start)
            yield self._word(start, min(start + BATCH, self._size))

    def _at(self, index: int) -> Violation:
        if (start := index - index % HELD) == 0:
            return self.head[index]
        if (latest := self._latest)[0] != start:
            latest = self._latest = start, self._word(start, min(start + HELD, self._size))
        return latest[1][index - start]

    def __reduce__(self) -> Any:
        return Listing.of, (tuple(self), self.tally - Counter(map(standing_of, self)))

    def marked(self, known: Container[str]) -> "Listing":
        """With those whose ids are given as `known`."""

        def word(start: int, stop: int) -> list[Violation]:
            return [replace(v, known=True) if v.id in known else v for v in self._word(start, stop)]

        return Listing(self._size, word, Counter(Standing(v.severity, v.id in known) for v in self))


class Violations(_LikeTuple):
    """Those of several checks, in turn."""

    def __init__(self, listings: Sequence[Listing]) -> None:
        self.listings = listings
        self._starts = [0, *accumulate(map(len, listings))]

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[Violation]:
        return chain.from_iterable(self.listings)

    def _at(self, index: int) -> Violation:
        number = bisect_right(self._starts, index) - 1
        return self.listings[number][index - self._starts[number]]

    def __reduce__(self) -> Any:
        return Violations, (self.listings,)


def joined(listings: Iterable[Listing]) -> Sequence[Violation]:
    """A plain tuple where that costs no more."""
    own = [listing for listing in listings if listing]
    return tuple(chain(*own)) if all(each.total == len(each) <= HELD for each in own) else Violations(own)


def listings_of(violations: Iterable[Violation]) -> dict[str, Listing]:
    """Under their constraint's id, under their kind if they have none, and lints by rule and term."""
    if isinstance(violations, Violations):
        return {group_of(listing[0]): listing for listing in violations.listings}
    groups: dict[str, list[Violation]] = {}
    for violation in violations:
        groups.setdefault(group_of(violation), []).append(violation)
    return {key: Listing.of(own) for key, own in groups.items()}


def total_of(violations: Sequence[Violation]) -> int:
    if isinstance(violations, Violations):
        return sum(listing.total for listing in violations.listings)
    return len(violations)
