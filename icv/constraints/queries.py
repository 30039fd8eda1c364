"""Runs the constraints that are users' queries."""

from pyoxigraph import Variable

from icv.knowledge.base import KnowledgeBase
from icv.knowledge.loading import BACKGROUND
from icv.knowledge.view import view_for
from icv.query import dcq
from icv.query.evaluation.by_bindings import distinct_solutions
from icv.query.sparql.reading import UserQuery
from icv.rdf.names import Names
from icv.rdf.terms import Term
from icv.rdf.vocabulary import THING, TYPE


def plain_rows(knowledge: KnowledgeBase, query: UserQuery) -> list[tuple[Term, ...]]:
    """The rows of a query outside the fragment."""
    background = {subject for subject, _, _ in knowledge.store.match(None, TYPE, BACKGROUND)}
    return [row for row in view_for(knowledge, query).rows(query) if background.isdisjoint(row[:1])]


def why_unsure(knowledge: KnowledgeBase, query: UserQuery) -> str | None:
    """Why the rows of a query outside the fragment may not be all."""
    if query.query or (literal := view_for(knowledge, query).respelt(query)) is None:
        return None
    return (
        "the query reads datatypes or spellings, which the SPARQL engine does not keep for literals "
        f"such as {Names()(literal)}; a datatype range in OWL checks them exactly"
    )


def count_candidates(knowledge: KnowledgeBase, queries: list[dcq.Query]) -> int:
    """How many values the first column could take: by its classes, or else by its properties.

    Outside the fragment that cannot be told, so every individual counts.
    """
    store = knowledge.store
    if not queries:
        return sum((s, TYPE, BACKGROUND) not in store for s, _, _ in store.match(None, TYPE, THING))
    (query,) = queries
    if not query.head:
        return 1
    focus = query.head[0]
    found: set[Term] = set()
    for source in _sources(query.body, focus):
        found.update(row[0] for row in distinct_solutions(source, [focus], store))
    return len(found - {subject for subject, _, _ in store.match(None, TYPE, BACKGROUND)})


def _sources(formula: dcq.Formula, focus: Variable) -> list[dcq.Formula]:
    """Positive parts such that every value of the focus satisfies one of them."""
    match formula:
        case dcq.Atom(subject, predicate, value) if focus in (subject, value):
            other = Variable(focus.value + "_other")
            ends = (focus, value if predicate == TYPE else other) if subject == focus else (other, focus)
            return [dcq.Atom(ends[0], predicate, ends[1])]
        case dcq.OneOf(argument, members) if argument == focus:
            return [] if any(isinstance(member, Variable) for member in members) else [formula]
        case dcq.Exists(_, body):
            return _sources(body, focus)
        case dcq.Or(operands):
            branches = [_sources(operand, focus) for operand in operands]
            return [source for branch in branches for source in branch] if all(branches) else []
        case dcq.And(operands):
            options = [found for operand in operands if (found := _sources(operand, focus))]
            return min(options, key=_rank, default=[])
    return []


def _rank(sources: list[dcq.Formula]) -> bool:
    return any(isinstance(source, dcq.Atom) and source.predicate != TYPE for source in sources)
