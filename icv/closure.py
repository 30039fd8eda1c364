"""What can be reached by steps. Hierarchies can be thousands of steps deep, so nothing here recurses."""

from collections.abc import Callable, Iterable
from typing import TypeVar

T = TypeVar("T")
S = TypeVar("S")


def closure(starts: Iterable[T], step: Callable[[T], Iterable[T]]) -> list[T]:
    """The starts and all that they lead to, the nearest first."""
    seen = set(found := list(dict.fromkeys(starts)))
    for current in found:
        for other in step(current):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found


def closure_with_support(
    starts: Iterable[T], step: Callable[[T], Iterable[tuple[T, tuple[S, ...]]]]
) -> dict[T, tuple[S, ...]]:
    """Each with what supports the steps of a shortest way to it."""
    found: dict[T, tuple[S, ...]] = dict.fromkeys(starts, ())
    for current in (queue := list(found)):
        for other, support in step(current):
            if other not in found:
                found[other] = found[current] + support
                queue.append(other)
    return found
