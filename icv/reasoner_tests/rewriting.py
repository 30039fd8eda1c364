"""Rewrites a query with Datalog rules into a union of conjunctive queries over the data alone."""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations, count
from typing import NamedTuple

from icv.closure import closure
from icv.query.dcq import Relation
from icv.reasoner_tests.conjunctive import CQ, Edge, Union
from icv.reasoner_tests.flattening import MOST_ATOMS, FlatProgram, HornClause
from icv.reasoner_tests.resolution import Resolver
from icv.reasoner_tests.targets import Question
from icv.reasoning.datalog.rules import EQUALITY, is_auxiliary

_MOST_QUERIES = 500
_MOST_STEPS = 10_000
# The share of those budgets for a rewriting that seems to be endless, and for one that cannot be whole.
_RECURSIVE, _SAMPLE = 0.2, 0.05


class Rewriting(NamedTuple):
    """Each query with the clauses that led to it. `is_whole` unless recursion or a budget ended it."""

    queries: dict[CQ, frozenset[HornClause]]
    is_whole: bool


class UcqRewriter:
    def __init__(self, program: FlatProgram) -> None:
        self._program = program
        self._rewritings: dict[tuple[CQ, ...], Rewriting] = {}
        self._in_one_step: dict[Relation | None, list[HornClause] | None] = {}

    def upstream(
        self, roots: Iterable[Relation | None], stops: Callable[[Relation | None], bool] = lambda _: False
    ) -> list[Relation | None]:
        """The roots, and every relation that they can be derived from."""
        return closure(roots, lambda relation: () if stops(relation) else self._program.needs(relation))

    def is_flat(self, roots: Iterable[Relation | None]) -> bool:
        """Whether the clauses alone say all about these relations, equality aside."""
        program = self._program
        return not any(
            (program.clauses(relation) and relation and is_auxiliary(relation)) or relation in program.cut
            for relation in self.upstream(roots)
        )

    def sufficient(self, roots: Iterable[Relation | None]) -> list[HornClause]:
        """A reasoner that follows these clauses is complete. It is spared those that a rewriting stands in for."""
        relations = self.upstream(roots, lambda relation: self._finite(relation) is not None)
        own = ((relation, self._finite(relation)) for relation in relations)
        return [c for r, clauses in own for c in (self._program.clauses(r) if clauses is None else clauses)]

    def _finite(self, relation: Relation | None) -> list[HornClause] | None:
        """The whole rewriting of a relation, if it has one."""
        if relation not in self._in_one_step:
            clauses = None
            if relation and relation != EQUALITY and not is_auxiliary(relation) and self.is_flat([relation]):
                head, (atoms,) = Question.about(relation)
                queries, is_whole = self.rewrite(filter(None, [self._program.signature.encode(head, atoms)]))
                clauses = self._program.as_clauses(relation, queries) if is_whole else None
            self._in_one_step[relation] = clauses
        return self._in_one_step[relation]

    def rewrite(self, queries: Iterable[CQ], is_sample: bool = False) -> Rewriting:
        """With `is_sample` it cannot be whole anyway, so less is spent on it."""
        if (key := tuple(queries)) not in self._rewritings:
            self._rewritings[key] = self._rewrite(key, _SAMPLE if is_sample else 1)
        return self._rewritings[key]

    def _rewrite(self, queries: Sequence[CQ], share: float) -> Rewriting:
        """Smallest queries first. No atom is unfolded by a clause that it stems from."""
        union, numbers, steps, resolver = Union(), count(), 0, Resolver(self._program.signature)
        used: dict[CQ, frozenset[HornClause]] = {}
        pending: list[tuple[int, int, CQ, dict[Edge, frozenset[HornClause]]]] = []
        repeating: list[CQ] = []
        reached = 0

        def add(
            query: CQ, ancestry: dict[Edge, frozenset[HornClause]], clauses: frozenset[HornClause]
        ) -> None:
            if core := union.add(query):
                used[core] = clauses
                heapq.heappush(pending, (len(core.atoms), next(numbers), core, ancestry))

        for query in queries:
            add(query, {}, frozenset())
        while pending:
            size, _, query, ancestry = heapq.heappop(pending)
            if size > reached:
                reached = size
                repeating = [each for each in repeating if not union.covers(each)]
                # Longer queries will hardly subsume one that the shorter ones did not.
                share = min(share, _RECURSIVE) if any(len(q.atoms) < size for q in repeating) else share
            for edges, clause in self._unfoldings(query) if query in union else ():
                steps += 1
                if steps > _MOST_STEPS * share or len(union) >= len(queries) + _MOST_QUERIES * share:
                    return Rewriting({query: used[query] for query in union}, False)
                if not (step := resolver.resolve(query, edges, clause.query)):
                    continue
                before = frozenset[HornClause]().union(*(ancestry.get(edge, ()) for edge in edges))
                if clause in before or len(step.query.atoms) > MOST_ATOMS:
                    repeating.append(step.query)
                    continue
                own = dict.fromkeys(step.query.body, before | {clause})
                own.update((new, ancestry.get(old, frozenset())) for old, new in step.renamed.items())
                add(step.query, own, used[query] | {clause})
        is_whole = not resolver.names_clashed and all(map(union.covers, repeating))
        return Rewriting({query: used[query] for query in union}, is_whole)

    def _unfoldings(self, query: CQ) -> Iterator[tuple[Sequence[Edge], HornClause]]:
        """One derived fact may match several atoms. Taken one by one, the first result could be pruned."""
        for number in sorted(query.relations):
            alike = [edge for edge in query.atoms if edge[0] == number]
            for clause in self._program.clauses(self._program.signature.relations[number]):
                for size in range(len(alike)):
                    yield from ((edges, clause) for edges in combinations(alike, size + 1))
