"""The answers of DCQ^not queries in a knowledge base: the certain ones, and those that are undecided."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from icv.knowledge.base import KnowledgeBase
from icv.knowledge.loading import BACKGROUND
from icv.query import dcq
from icv.query.evaluation.by_sets import count_of, solutions
from icv.query.evaluation.engine import Row
from icv.reasoning.bounds.gap import Blame, Undecided

if TYPE_CHECKING:
    from icv.reasoning.bounds.evaluator import BoundedEvaluator


class Answers(NamedTuple):
    """`unbounded` is set where there may be further answers."""

    certain: list[Row]
    undecided: list[Undecided]
    unbounded: Blame = ()


def as_stored(knowledge: KnowledgeBase, queries: Sequence[dcq.Query]) -> list[dcq.Query]:
    """With each constant as the store holds it."""
    normalise = knowledge.equality.normalise

    def in_data(query: dcq.Query) -> list[dcq.Formula]:
        focus = query.head[:1] if knowledge.inputs.data_only else ()
        return [dcq.Not(dcq.member(variable, BACKGROUND)) for variable in focus]

    return [
        dcq.Query(
            query.head,
            dcq.conjunction([dcq.substitute(query.scope, normalise), *in_data(query)]),
            dcq.substitute(query.condition, normalise),
            query.tag,
        )
        for query in queries
    ]


def answers(knowledge: KnowledgeBase, queries: Sequence[dcq.Query]) -> list[Row]:
    """By the facts in the store."""
    found = []
    for query in as_stored(knowledge, queries):
        rows = solutions(query.body, query.head, knowledge.store)
        found.append([row + query.tag for row in rows] if query.tag else rows)
    return list(found[0] if len(found) == 1 else dict.fromkeys(row for rows in found for row in rows))


def all_undecided(rows: Sequence[Row], blamed: Blame) -> Answers:
    return Answers([], [Undecided(row, [], [], blamed) for row in rows], blamed)


def bounded(knowledge: KnowledgeBase, queries: Sequence[dcq.Query]) -> Answers | None:
    """None where the facts in the store decide the queries."""
    if blamed := knowledge.gap.unbounded:
        return all_undecided(answers(knowledge, queries), blamed)
    if knowledge.gap and knowledge.once(bounded_evaluator).affects(stored := as_stored(knowledge, queries)):
        return Answers(*knowledge.once(bounded_evaluator).answers(stored))
    return None


def count_in_scope(knowledge: KnowledgeBase, queries: Sequence[dcq.Query], in_upper_bound: bool) -> int:
    queries = as_stored(knowledge, queries)
    if in_upper_bound:
        scopes = [dcq.Query(query.head, query.scope, dcq.TRUE) for query in queries]
        certain, undecided = knowledge.once(bounded_evaluator).answers(scopes)
        return len({row[0] for row in (*certain, *(case.row for case in undecided))})
    return count_of([dcq.Query(query.head[:1], query.scope, dcq.TRUE) for query in queries], knowledge.store)


def bounded_evaluator(knowledge: KnowledgeBase) -> "BoundedEvaluator":
    from icv.reasoning.bounds.evaluator import BoundedEvaluator

    return BoundedEvaluator(knowledge.store, knowledge.gap)
