"""Replaces atoms of a query by the body of a rule."""

from collections.abc import Sequence
from typing import NamedTuple

from pyoxigraph import NamedNode

from icv.reasoner_tests.conjunctive import CQ, Edge, Signature


class Resolvent(NamedTuple):
    """`renamed` says what became of the edges that were kept."""

    query: CQ
    renamed: dict[Edge, Edge]


class Resolver:
    """`names_clashed` is set once two individuals fail to unify: the data may yet say that they are the same."""

    def __init__(self, signature: Signature) -> None:
        self._signature = signature
        self.names_clashed = False

    def resolve(self, query: CQ, edges: Sequence[Edge], rule: CQ) -> Resolvent | None:
        """None unless all the edges unify with the head of the rule."""
        shift = max(query.variables, default=-1) + 1
        equal: dict[int, int] = {}

        def find(end: int) -> int:
            while end in equal:
                end = equal[end]
            return end

        def own(end: int) -> int:
            return find(end + shift if end >= 0 else end)

        for _, start, end in edges:
            for wanted, made in ((start, rule.head[0]), (end, rule.head[-1])):
                low, high = sorted((find(wanted), own(made)))
                if low != high and high < 0:
                    constants = map(self._signature.constant, (low, high))
                    self.names_clashed |= all(isinstance(constant, NamedNode) for constant in constants)
                    return None
                if low != high:
                    equal[high] = low
        renamed = {e: (e[0], find(e[1]), find(e[2])) for e in query.body if e not in edges}
        result = self._signature.query(
            tuple(map(find, query.head)),
            (*renamed.values(), *((p, own(s), own(o)) for p, s, o in rule.body)),
            query.beyond_rl or rule.beyond_rl,
            query.through | rule.through,
        )
        return Resolvent(result, renamed) if result else None
