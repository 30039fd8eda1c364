"""A transitive property, worked out only for the terms that are asked about."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from math import inf

from icv.rdf.terms import Term

Edges = Mapping[Term, Collection[Term]]
_MOST_KEPT = 2_000_000


class Paths(Mapping[Term, Collection[Term]]):
    """`backwards` holds the same edges from their other end."""

    def __init__(self, forwards: Edges, backwards: Edges) -> None:
        self.forwards = forwards
        self.backwards = backwards
        self._known: dict[Term, set[Term]] = {}
        self._kept = 0

    def __getitem__(self, start: Term) -> Collection[Term]:
        if start not in self._known:
            if start not in self.forwards:
                raise KeyError(start)
            if self._kept > _MOST_KEPT:
                self._known, self._kept = {}, 0
            self._known[start] = reached(self.forwards, [start])
            self._kept += len(self._known[start])
        return self._known[start]

    def __contains__(self, start: object) -> bool:
        return start in self.forwards

    def __iter__(self) -> Iterator[Term]:
        return iter(self.forwards)

    def __len__(self) -> int:
        return len(self.forwards)


def reached(edges: Edges, starts: Iterable[Term], enough: float = inf) -> set[Term]:
    """What lies one or more edges away. The walk ends once it has found more than `enough`."""
    found: set[Term] = set()
    pending = list(starts)
    while pending and len(found) <= enough:
        for end in edges.get(pending.pop(), ()):
            if end not in found:
                found.add(end)
                pending.append(end)
    return found


def witnesses(backwards: Edges, ends: Iterable[Term], most: int) -> dict[Term, list[Term]]:
    """For each term, the first of the `ends` that it leads to. No edge is walked more than `most` times."""
    found: dict[Term, list[Term]] = {}
    for end in ends:
        pending = [end]
        while pending:
            for start in backwards.get(pending.pop(), ()):
                own = found.setdefault(start, [])
                if len(own) < most and (not own or own[-1] is not end):
                    own.append(end)
                    pending.append(start)
    return found


def has_over(edges: Edges, start: Term, number: int) -> bool:
    """Whether the term has more values than that."""
    values = reached(edges.forwards, [start], number) if isinstance(edges, Paths) else edges.get(start, ())
    return len(values) > number
