"""The minimal sets of premises from which a goal follows, smallest first.

The derivations are unfolded around the goal, a little further each round, until they give enough
sets. The cost therefore follows the goal's neighbourhood, not the size of the data.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from heapq import heappop, heappush
from itertools import count, islice, product
from typing import NamedTuple

from pyoxigraph import Literal

from icv.explanation.proofs.derivations import Derivations, Goal, Way, fact_of
from icv.explanation.proofs.premises import Premise
from icv.rdf.vocabulary import TYPE

Support = frozenset[Premise]
Cone = dict[Goal, list[Way]]

_MOST_GOALS = 30_000
_MOST_STEPS = 200_000


class Proof(NamedTuple):
    """A premise has no `way` and no `parts`."""

    goal: Goal
    support: Support
    way: Way | None = None
    parts: tuple["Proof", ...] = ()


class Found(NamedTuple):
    proofs: list[Proof]
    complete: bool


class Prover:
    """`effort` counts the steps that were unfolded, so that searches can be bounded without a clock."""

    def __init__(self, derivations: Derivations) -> None:
        self.effort = 0
        self.derivations = derivations
        self._found: dict[tuple[Goal, int], Found] = {}

    def proofs(self, goal: Goal, wanted: int) -> Found:
        """A proof for each minimal support, or for at least `wanted` of the smallest."""
        if (goal, wanted) not in self._found:
            self._found[goal, wanted] = self._widen(goal, wanted)
        return self._found[goal, wanted]

    def _widen(self, goal: Goal, wanted: int) -> Found:
        depth, breadth = 4, max(8, wanted)
        while True:
            cone, whole = self._unfold(goal, depth, lambda g, n=breadth: self._first_ways(g, n))  # type: ignore[misc]
            proofs, all_found = _enumerate(goal, cone, wanted + 1, 2 * wanted + 2)
            if whole and all_found:
                return Found(proofs, True)
            enough = len(proofs) > wanted and len(proofs[-1].support) <= depth
            spent = len(cone) >= _MOST_GOALS or depth > _MOST_GOALS
            if whole or enough or spent:
                # A step that was not unfolded might have needed fewer of the same premises.
                proofs = proofs or list(filter(None, [self.any_proof(goal)]))
                shrunk = {(p := self._shrink(proof)).support: p for proof in proofs}
                return Found(sorted(shrunk.values(), key=lambda proof: len(proof.support)), False)
            depth, breadth = depth * 3, breadth * 2

    def _first_ways(self, goal: Goal, breadth: int) -> tuple[list[Way], bool]:
        ways = self.derivations.ways(goal)
        return ways[:breadth], len(ways) <= breadth and goal not in self.derivations.cut

    def _unfold(
        self,
        root: Goal,
        depth: int,
        ways_of: Callable[[Goal], tuple[list[Way], bool]],
        most: int = _MOST_GOALS,
    ) -> tuple[Cone, bool]:
        cone: Cone = {}
        frontier, whole = [root], True
        for _ in range(depth):
            for goal in frontier:
                if len(cone) < most:
                    cone[goal], all_of_them = ways_of(goal)
                    whole &= all_of_them
                    self.effort += 1 + len(cone[goal])
            reached = (subgoal for goal in frontier for way in cone.get(goal, ()) for subgoal in way.subgoals)
            frontier = [goal for goal in dict.fromkeys(reached) if type(goal) is not int and goal not in cone]
            if not frontier or len(cone) >= most:
                break
        return cone, whole and not frontier and len(cone) < most

    def any_proof(
        self, goal: Goal, usable: Callable[[Premise], bool] = lambda _: True, near: Collection[object] = ()
    ) -> Proof | None:
        """Some proof from the usable premises, if there is one. `near` confines it to those terms."""
        derivations = self.derivations

        def is_open(subgoal: Goal) -> bool:
            if isinstance(subgoal, int):
                return usable(subgoal)
            fact = fact_of(subgoal) if near else None
            return fact is None or (
                fact[0] in near and (fact[1] == TYPE or fact[2] in near or isinstance(fact[2], Literal))
            )

        def ways_of(goal: Goal) -> tuple[list[Way], bool]:
            asserted = [way for way in derivations.assertions(goal) if is_open(way.subgoals[0])]
            return asserted[:1] or [
                way for way in derivations.ways(goal) if all(map(is_open, way.subgoals))
            ], True

        depth = 3
        while True:
            cone, whole = self._unfold(goal, depth, ways_of, 10 * _MOST_GOALS)
            proofs, _ = _enumerate(goal, cone, 1, 1, 10 * _MOST_STEPS)
            if proofs or whole or len(cone) >= 10 * _MOST_GOALS:
                return proofs[0] if proofs else None
            depth *= 4

    def proof_within(self, goal: Goal, support: Support) -> Proof | None:
        premises = self.derivations.premises
        near = {
            term
            for premise in support
            for statement in premises[premise].statements
            for term in statement.triple
        }
        return self.any_proof(goal, support.__contains__, near or {None})

    def _shrink(self, proof: Proof) -> Proof:
        for premise in sorted(proof.support) if len(proof.support) > 1 else ():
            if premise in proof.support:
                proof = self.proof_within(proof.goal, proof.support - {premise}) or proof
        return proof


def _enumerate(
    root: Goal, cone: Cone, wanted: int, per_goal: int, steps: int = _MOST_STEPS
) -> tuple[list[Proof], bool]:
    """Knuth's generalisation of Dijkstra's algorithm: supports leave the queue in order of size."""
    users: defaultdict[Goal, list[tuple[Goal, Way]]] = defaultdict(list)
    queue: list[tuple[int, int, Proof]] = []
    ticket = count()
    for goal, ways in cone.items():
        for way in ways:
            for subgoal in dict.fromkeys(way.subgoals):
                if isinstance(subgoal, int) and subgoal not in users:
                    heappush(queue, (1, next(ticket), Proof(subgoal, frozenset([subgoal]))))
                users[subgoal].append((goal, way))
            if not way.subgoals:
                heappush(queue, (0, next(ticket), Proof(goal, frozenset(), way)))
    found: defaultdict[Goal, list[Proof]] = defaultdict(list)
    complete = True
    while queue and len(found[root]) < wanted:
        proof = heappop(queue)[2]
        known = found[proof.goal]
        if _has_subset(known, proof.support):
            continue
        if len(known) >= per_goal or steps < 0:
            complete = False
            continue
        known.append(proof)
        for goal, way in users[proof.goal]:
            choices = [[proof] if subgoal == proof.goal else found[subgoal] for subgoal in way.subgoals]
            for parts in islice(product(*choices), max(steps + 1, 1)):
                support = frozenset().union(*(part.support for part in parts))
                heappush(queue, (len(support), next(ticket), Proof(goal, support, way, parts)))
                steps -= 1
    return found[root], complete and steps >= 0 and len(found[root]) < wanted


def _has_subset(proofs: Iterable[Proof], support: Support) -> bool:
    return any(proof.support <= support for proof in proofs)
