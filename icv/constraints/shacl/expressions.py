"""Node expressions, of SHACL's advanced features."""

from collections.abc import Callable, Set
from itertools import product
from typing import TYPE_CHECKING, Protocol

from pyoxigraph import NamedNode

from icv.constraints.shacl.reading import ShapeSet
from icv.constraints.shacl.results import ShapeFailure
from icv.constraints.shacl.terms import local, sh
from icv.query.evaluation.links import Graph, reached
from icv.rdf import vocabulary as v
from icv.rdf.terms import Term, is_blank

if TYPE_CHECKING:
    from icv.constraints.shacl.sparql import SparqlRunner


class ShapeContext(Protocol):
    """The data, as the parts of a shape that are no DCQ^not read it."""

    @property
    def graph(self) -> Graph: ...

    @property
    def sparql(self) -> "SparqlRunner": ...

    def conforming(self, shape: Term, nodes: Set[Term]) -> Set[Term]: ...


# Gives the values at a focus node.
NodeExpression = Callable[[ShapeContext, Term], Set[Term]]


def read_node_expression(shapes: ShapeSet, node: Term, above: tuple[Term, ...] = ()) -> NodeExpression:
    def inner(part: Term) -> NodeExpression:
        return read_node_expression(shapes, part, (*above, node))

    def listed(head: Term) -> list[NodeExpression]:
        if (members := shapes.members(head)) is None:
            raise ShapeFailure("a node expression lacks its list of arguments")
        return list(map(inner, members))

    if node == sh("this"):
        return lambda _, focus: {focus}
    if not is_blank(node):
        return lambda context, _: {context.graph.name(node)}
    said = [s for s in shapes.about(node) if s.predicate not in (v.TYPE, sh("message"), sh("severity"))]
    parts = {local(s.predicate) or s.predicate: s.object for s in said}
    if node in above or len(parts) < len(said):
        raise ShapeFailure("a node expression holds itself, or gives a parameter twice")
    nodes = inner(parts.pop("nodes", sh("this")))
    match list(parts.items()):
        case [("path", value)]:
            path = shapes.path(value)
            return lambda context, focus: set(reached(context.graph, path, nodes(context, focus)))
        case [("filterShape", shape)]:
            return lambda context, focus: context.conforming(shape, nodes(context, focus))
        case [("union" | "intersection" as how, head)] if operands := listed(head):
            combine = set.union if how == "union" else set.intersection
            return lambda context, focus: combine(*(set(operand(context, focus)) for operand in operands))
        case [(NamedNode() as function, head)] if function in shapes.functions:
            return _call(function, listed(head))
    names = ", ".join(sorted(f"sh:{name}" if isinstance(name, str) else str(name) for name in parts))
    raise ShapeFailure(f"a node expression with {names or 'nothing in it'} is not run")


def _call(function: NamedNode, arguments: list[NodeExpression]) -> NodeExpression:
    def values(context: ShapeContext, focus: Term) -> set[Term]:
        choices = (argument(context, focus) or [None] for argument in arguments)
        found = (context.sparql.call(function, given) for given in product(*choices))
        return {value for value in found if value is not None}

    return values
