"""What can be reached by steps. Hierarchies can be thousands of steps deep, so nothing here recurses."""

from collections.abc import Callable, Iterable, Iterator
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


def strong_components(starts: Iterable[T], step: Callable[[T], Iterable[T]]) -> Iterator[dict[T, list[T]]]:
    """By Tarjan's algorithm, each after all that it leads to. A member comes with the members that lead to it."""
    lowest: dict[T, int] = {}
    sources: dict[T, list[T]] = {}
    open_nodes: list[T] = []
    walk: list[tuple[T, int, Iterator[T]]] = []

    def enter(node: T) -> None:
        lowest[node], sources[node] = len(open_nodes), []
        walk.append((node, len(open_nodes), iter(list(step(node)))))
        open_nodes.append(node)

    for start in starts:
        if start not in lowest:
            enter(start)
        while walk:
            node, place, rest = walk[-1]
            for other in rest:
                if other not in lowest:
                    enter(other)
                    sources[other].append(node)
                    break
                if other in sources:
                    sources[other].append(node)
                    lowest[node] = min(lowest[node], lowest[other])
            else:
                walk.pop()
                if lowest[node] < place:
                    lowest[walk[-1][0]] = min(lowest[walk[-1][0]], lowest[node])
                    continue
                members = {member: sources.pop(member) for member in open_nodes[place:]}
                del open_nodes[place:]
                yield {member: [s for s in own if s in members] for member, own in members.items()}
