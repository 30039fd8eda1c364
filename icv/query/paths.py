"""A transitive property, worked out only for the terms that are asked about."""

from collections.abc import Collection, Iterable, Iterator, Mapping

from icv.owl.terms import Term

Edges = Mapping[Term, Collection[Term]]


class Paths(Mapping[Term, Collection[Term]]):
    """`backwards` holds the same edges from their other end."""

    def __init__(self, forwards: Edges, backwards: Edges) -> None:
        self.forwards = forwards
        self.backwards = backwards
        self._known: dict[Term, set[Term]] = {}

    def __getitem__(self, start: Term) -> Collection[Term]:
        if start not in self._known:
            if start not in self.forwards:
                raise KeyError(start)
            self._known[start] = reached(self.forwards, [start])
        return self._known[start]

    def __contains__(self, start: object) -> bool:
        return start in self.forwards

    def __iter__(self) -> Iterator[Term]:
        return iter(self.forwards)

    def __len__(self) -> int:
        return len(self.forwards)


def reached(edges: Edges, starts: Iterable[Term]) -> set[Term]:
    """What lies one or more edges away."""
    found: set[Term] = set()
    pending = list(starts)
    while pending:
        for end in edges.get(pending.pop(), ()):
            if end not in found:
                found.add(end)
                pending.append(end)
    return found
