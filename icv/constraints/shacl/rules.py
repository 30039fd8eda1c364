"""The rules of SHACL's advanced features, which add to the data before shapes are checked."""

from collections.abc import Callable, Iterable, Iterator, Set
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise, product, takewhile
from typing import NamedTuple

from pyoxigraph import Literal, NamedNode

from icv.constraints.shacl.expressions import ShapeContext, read_node_expression
from icv.constraints.shacl.prebinding import ShapeQuery, read_shape_query
from icv.constraints.shacl.reading import ShapeSet
from icv.constraints.shacl.results import ShapeFailure
from icv.constraints.shacl.terms import local
from icv.query.dcq import EVERY_INDIVIDUAL, Relation
from icv.query.sparql.tokens import Token
from icv.rdf.datatypes import value_of
from icv.rdf.terms import Statement, Term, Triple, is_blank

_ENDS = ("subject", "predicate", "object")
_FRESH = {"BNODE", "UUID", "STRUUID", "RAND", "NOW"}


class ShapeRule(NamedTuple):
    """One that `invents` terms would give new ones in each round, so it is applied once to each node."""

    shape: Term
    conditions: list[Term]
    derive: Callable[[ShapeContext, Set[Term]], Iterable[Triple]]
    rank: tuple[float, float]
    invents: bool = False


def read_rule(shapes: ShapeSet, statement: Statement) -> ShapeRule:
    shape, _, node, _ = statement
    conditions = [
        each for given in shapes.values(node, "condition") for each in shapes.members(given) or [given]
    ]
    rank = _order(shapes, shape), _order(shapes, node)
    if shapes.values(node, "construct"):
        query = _construct(shapes, node)
        given: dict[str, Term] = {"currentShape": shape}
        invents = any(t.kind == "blank" or t.text == "[" for t in _template(query)) or any(
            token.text in _FRESH for token in query.tokens
        )
        return ShapeRule(
            shape, conditions, lambda c, foci: c.sparql.construct(query, zip(foci), given), rank, invents
        )
    if any(len(shapes.values(node, end)) != 1 for end in _ENDS):
        raise ShapeFailure(
            "a rule is run if it has sh:construct, or one sh:subject, sh:predicate and sh:object"
        )
    ends = [read_node_expression(shapes, shapes.values(node, end)[0]) for end in _ENDS]

    def derive(context: ShapeContext, foci: Set[Term]) -> Iterator[Triple]:
        for focus in foci:
            for subject, predicate, value in product(*(end(context, focus) for end in ends)):
                if (
                    isinstance(subject, NamedNode)
                    and isinstance(predicate, NamedNode)
                    and not is_blank(predicate)
                ):
                    yield subject, predicate, value

    return ShapeRule(shape, conditions, derive, rank)


def _construct(shapes: ShapeSet, node: Term) -> ShapeQuery:
    return read_shape_query(shapes, node, "construct", ("this",), ("currentShape",))


def _template(query: ShapeQuery) -> list[Token]:
    return list(takewhile(lambda token: token.text != "}", query.tokens[2:]))


def _order(shapes: ShapeSet, node: Term) -> float:
    given = (value_of(value).content for value in shapes.values(node, "order") if isinstance(value, Literal))
    return min((float(number) for number in given if isinstance(number, Fraction | float)), default=0)


def written_by(shapes: ShapeSet, statement: Statement) -> set[Relation]:
    """What the value of sh:rule or sh:values may add to, whether or not it can be run."""
    names: list[Term | None] = [None]
    if local(statement.predicate) == "values":
        names = [*shapes.values(statement.subject, "path")]
    elif shapes.values(statement.object, "construct"):
        with suppress(ShapeFailure):
            query = _construct(shapes, statement.object)
            template = _template(query)
            verbs = (a for b, a in pairwise(template) if b.text == ";" or b.text == "[")
            starts = zip([None, *template], template, template[1:], strict=False)
            after_subjects = (a for before, _, a in starts if before is None or before.text == ".")
            names = [token.term for token in (*verbs, *after_subjects) if token.text not in (".", "]")]
    elif predicates := shapes.values(statement.object, "predicate"):
        names = [*predicates]
    if all(isinstance(name, NamedNode) and not is_blank(name) and not local(name) for name in names):
        return {Relation(name) for name in names if isinstance(name, NamedNode)}
    return {EVERY_INDIVIDUAL}


def may_change(written: Set[Relation], read: Set[Relation]) -> bool:
    """A rule that gives types is taken to give any."""
    if EVERY_INDIVIDUAL in written or EVERY_INDIVIDUAL in read:
        return bool(written and read)
    return any(Relation(relation.predicate) in written for relation in read)
