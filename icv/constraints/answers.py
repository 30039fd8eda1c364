"""The rows that violate a constraint."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from icv.constraints.axioms import Constraint
from icv.constraints.queries import plain_rows
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.loading import BACKGROUND
from icv.query import dcq
from icv.query.evaluation.by_sets import solutions
from icv.rdf.terms import Term
from icv.reasoning.bounds.gap import Blame, Undecided

if TYPE_CHECKING:
    from icv.reasoning.bounds.evaluator import BoundedEvaluator


class Outcome(NamedTuple):
    """`unbounded` is set where further rows may violate it too."""

    certain: list[tuple[Term, ...]]
    undecided: list[Undecided]
    unbounded: Blame = ()


def stored_queries(knowledge: KnowledgeBase, constraint: Constraint) -> list[dcq.Query]:
    """The constraint's queries, with each constant as the store holds it."""
    return _stored(knowledge, constraint.queries)


def _stored(knowledge: KnowledgeBase, queries: Sequence[dcq.Query]) -> list[dcq.Query]:
    normalise = knowledge.equality.normalise

    def in_data(query: dcq.Query) -> list[dcq.Formula]:
        focus = query.head[:1] if knowledge.schema.inputs.data_only else ()
        return [dcq.Not(dcq.member(variable, BACKGROUND)) for variable in focus]

    return [
        dcq.Query(
            query.head,
            dcq.conjunction([dcq.substitute(query.scope, normalise), *in_data(query)]),
            dcq.substitute(query.condition, normalise),
        )
        for query in queries
    ]


def answers(knowledge: KnowledgeBase, constraint: Constraint) -> list[tuple[Term, ...]]:
    """By the facts in the store.

    Outside the fragment, literals are as the query gave them and a column may be `view.UNBOUND`.
    """
    queries = stored_queries(knowledge, constraint)
    if constraint.select and not queries:
        return plain_rows(knowledge, constraint.select)
    found = [solutions(query.body, query.head, knowledge.store) for query in queries]
    return list(found[0] if len(found) == 1 else dict.fromkeys(row for rows in found for row in rows))


def bounded(knowledge: KnowledgeBase, constraint: Constraint) -> Outcome | None:
    """None where the facts in the store decide the constraint."""
    gap, select = knowledge.gap, constraint.select
    blamed = gap.unbounded
    if select and select.with_blanks and knowledge.bounds and not blamed:
        from icv.reasoning.bounds.evaluator import Witnessed

        query, blanks = select.with_blanks
        entailed, model = knowledge.bounds.skolem_chase(len(blanks) + 1)
        if model is not None:
            between = _between(knowledge)
            return Outcome(*between.answers(_stored(knowledge, [query]), Witnessed(blanks, entailed, model)))
        blamed = knowledge.bounds.fallback
    elif select and not constraint.queries:
        blamed = gap.blame(
            None if select.reads_any_property() or select.reads_any_class() else select.relations()
        )
    if blamed:
        return Outcome([], [Undecided(row, [], [], blamed) for row in answers(knowledge, constraint)], blamed)
    if gap and _between(knowledge).affects(queries := stored_queries(knowledge, constraint)):
        return Outcome(*_between(knowledge).answers(queries))
    return None


def may_apply_to(knowledge: KnowledgeBase, constraint: Constraint) -> int:
    """How many individuals it applies to in the upper bound."""
    scopes = [dcq.Query(query.head, query.scope, dcq.TRUE) for query in stored_queries(knowledge, constraint)]
    certain, undecided = _between(knowledge).answers(scopes)
    return len({row[0] for row in (*certain, *(case.row for case in undecided))})


def _between(knowledge: KnowledgeBase) -> "BoundedEvaluator":
    from icv.reasoning.bounds.evaluator import BoundedEvaluator

    if not isinstance(between := knowledge.views.get(BoundedEvaluator), BoundedEvaluator):
        between = knowledge.views[BoundedEvaluator] = BoundedEvaluator(knowledge.store, knowledge.gap)
    return between
