"""Reads what shapes say in SPARQL: constraints, constraint components, targets and functions."""

from collections.abc import Collection, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from pyoxigraph import NamedNode

from icv.constraints.shacl.prebinding import ShapeQuery, read_shape_query
from icv.constraints.shacl.reading import ShapeSet
from icv.constraints.shacl.results import Cause, ShapeFailure
from icv.constraints.shacl.terms import DASH, local, sh
from icv.owl.ranges import whole_number
from icv.query.paths import show_path
from icv.rdf import vocabulary as v
from icv.rdf.names import split_iri
from icv.rdf.terms import Statement, Term, iri_text

_ALWAYS_BOUND = ("shapesGraph", "currentShape")
_REPORTED = {"this", "value", "path", "failure"}


class Parameter(NamedTuple):
    name: str
    predicate: NamedNode
    is_optional: bool


class SparqlConstraint(NamedTuple):
    """`owners` are the nodes that may give it a message, the first one first."""

    cause: Cause
    query: ShapeQuery
    given: dict[str, Term]
    owners: tuple[Term, ...]


def parameters_of(shapes: ShapeSet, node: Term) -> list[Parameter]:
    """In the order in which a function takes them."""
    found = []
    for each in shapes.values(node, "parameter"):
        for path in shapes.values(each, "path"):
            if isinstance(path, NamedNode):
                order = min((whole_number(n) or 0 for n in shapes.values(each, "order")), default=0)
                found.append(
                    (order, Parameter(split_iri(iri_text(path))[1], path, shapes.is_on(each, "optional")))
                )
    return [parameter for _, parameter in sorted(found, key=lambda pair: (pair[0], pair[1].name))]


def _arguments(shapes: ShapeSet, node: Term, parameters: list[Parameter]) -> Iterator[dict[str, Term]]:
    choices: list[Sequence[Term | None]] = [
        shapes.values(node, p.predicate) or [None] * p.is_optional for p in parameters
    ]
    for values in product(*choices):
        yield {p.name: value for p, value in zip(parameters, values, strict=True) if value is not None}


def _components(shapes: ShapeSet) -> dict[NamedNode, list[Term]]:
    """Each of the user's, under its first parameter that is not optional."""
    found: dict[NamedNode, list[Term]] = {}
    for component in shapes.instances("ConstraintComponent"):
        parameters = sorted(parameters_of(shapes, component), key=lambda p: p.is_optional)
        if parameters and not local(component):
            found.setdefault(parameters[0].predicate, []).append(component)
    return found


def sparql_constraints(shapes: ShapeSet, statement: Statement) -> Iterator[SparqlConstraint]:
    """Those that one triple of a shape gives it."""
    shape, predicate, value, _ = statement
    components = shapes.once(_components).get(predicate, [])
    if local(predicate) != "sparql" and not components:
        return
    path = next(iter(shapes.values(shape, "path")), None)
    steps = None if path is None else show_path(shapes.path(path), str, True)
    if local(predicate) == "sparql" and not shapes.is_on(value, "deactivated"):
        cause = Cause(shape, sh("SPARQLConstraintComponent"), path, value)
        yield SparqlConstraint(cause, _select(shapes, value, _ALWAYS_BOUND, steps), {}, (value, shape))
    for component in components:
        parameters = parameters_of(shapes, component)
        bound = [*_ALWAYS_BOUND, *(parameter.name for parameter in parameters)]
        for given in _arguments(shapes, shape, parameters):
            if given.get(next(p.name for p in parameters if p.predicate == predicate)) != value:
                continue
            if (validator := _validator(shapes, component, path is not None)) is not None:
                query = (
                    _select(shapes, validator, bound, steps)
                    if shapes.values(validator, "select")
                    else read_shape_query(shapes, validator, "ask", ("this", "value"), bound)
                )
                yield SparqlConstraint(
                    Cause(shape, component, path), query, given, (validator, component, shape)
                )


def _validator(shapes: ShapeSet, component: Term, has_path: bool) -> Term | None:
    """None where the component is only for the other kind of shape."""
    own, other = ("propertyValidator", "nodeValidator")[:: 1 if has_path else -1]
    fitting = [*shapes.values(component, own), *shapes.values(component, "validator")]
    for validator in fitting:
        if shapes.values(validator, "select") or shapes.values(validator, "ask"):
            return validator
    if fitting or not shapes.values(component, other):
        raise ShapeFailure("its constraint component has no validator in SPARQL")
    return None


def _select(shapes: ShapeSet, node: Term, bound: Collection[str], path: str | None) -> ShapeQuery:
    query = read_shape_query(shapes, node, "select", ("this",), bound, path)
    if (shown := query.projected(0)) is not None and _REPORTED.isdisjoint(shown):
        raise ShapeFailure("its query does not select $this")
    return query


def all_nodes(shapes: ShapeSet, target: Term) -> str | None:
    """`Subjects` or `Objects`, for DASH's two targets."""
    names = {term.value for term in (target, *shapes.values(target, v.TYPE))}
    return next(
        (end for end in ("Subjects", "Objects") if {f"{DASH}All{end}", f"{DASH}All{end}Target"} & names), None
    )


def sparql_targets(shapes: ShapeSet, target: Term) -> list[tuple[ShapeQuery, dict[str, Term]]]:
    if shapes.values(target, "select"):
        found = [(read_shape_query(shapes, target, "select", ()), dict[str, Term]())]
    else:
        found = [
            (read_shape_query(shapes, kind, "select", (), [p.name for p in parameters]), given)
            for kind in shapes.values(target, v.TYPE)
            if shapes.values(kind, "select")
            for parameters in [parameters_of(shapes, kind)]
            for given in _arguments(shapes, target, parameters)
        ]
    if not found:
        raise ShapeFailure("of custom targets, only those with sh:select and all their parameters are run")
    if any("this" not in (query.projected(0) or query.variables) for query, _ in found):
        raise ShapeFailure("its query does not select ?this")
    return found


def read_function(shapes: ShapeSet, function: NamedNode) -> tuple[ShapeQuery, list[Parameter]]:
    parameters = parameters_of(shapes, function)
    form = "select" if shapes.values(function, "select") else "ask"
    return read_shape_query(shapes, function, form, (), [p.name for p in parameters]), parameters
