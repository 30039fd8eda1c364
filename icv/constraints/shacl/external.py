"""The constraints that are no DCQ^not: those in SPARQL, and node expressions."""

import re
from collections.abc import Callable, Iterable, Iterator, Set

from pyoxigraph import Literal, NamedNode

from icv.constraints.shacl.components import SparqlConstraint
from icv.constraints.shacl.expressions import ShapeContext, read_node_expression
from icv.constraints.shacl.prebinding import SHAPES_GRAPH
from icv.constraints.shacl.reading import ShapeSet
from icv.constraints.shacl.results import Cause, Result, ShapeFailure
from icv.query.evaluation.links import ends_of
from icv.query.paths import Path
from icv.rdf.terms import Term, is_blank, term_text

# Gives the results at some focus nodes.
External = Callable[[ShapeContext, Set[Term]], Iterable[Result]]


def _with_values(context: ShapeContext, path: Path | None, foci: Set[Term]) -> list[tuple[Term, Term]]:
    return [
        (focus, value)
        for focus in foci
        for value in (ends_of(context.graph, path, focus) if path else [focus])
    ]


def by_sparql(shapes: ShapeSet, constraint: SparqlConstraint, path: Path | None) -> External:
    cause, query, arguments, owners = constraint
    given = {**arguments, "currentShape": cause.source, "shapesGraph": SHAPES_GRAPH}
    templates = next(filter(None, (shapes.values(owner, "message") for owner in owners)), [])

    def result(focus: Term, solution: dict[str, Term]) -> Result:
        if solution.get("failure") == Literal(True):
            raise ShapeFailure("its query reported a failure")
        known = {**given, **solution, "this": focus}
        messages = [solution["message"]] if "message" in solution else [_filled(t, known) for t in templates]
        own = solution.get("path")
        is_property = isinstance(own, NamedNode) and not is_blank(own)
        value = solution.get("value", None if path else focus)
        return Result(
            cause._replace(path=own) if is_property else cause, focus, value, messages=tuple(messages)
        )

    def results(context: ShapeContext, foci: Set[Term]) -> Iterator[Result]:
        if query.form == "SELECT":
            found = context.sparql.select(query, zip(foci), given) if foci else ()
            yield from (result(row[0], solution) for row, solution in found)
        elif pairs := _with_values(context, path, foci):
            passing = {row for row, _ in context.sparql.select(query, pairs, given)}
            yield from (
                result(focus, {"value": value}) for focus, value in pairs if (focus, value) not in passing
            )

    return results


def _filled(template: Term, known: dict[str, Term]) -> Term:
    def text(found: re.Match[str]) -> str:
        term = known.get(found[1])
        return found[0] if term is None else term.value if isinstance(term, Literal) else term_text(term)

    language = template.language if isinstance(template, Literal) else None
    return Literal(re.sub(r"\{[?$](\w+)\}", text, template.value), language=language)


def by_expression(shapes: ShapeSet, cause: Cause, path: Path | None) -> External:
    assert cause.constraint is not None
    expression = read_node_expression(shapes, cause.constraint)
    return lambda context, foci: [
        Result(cause, focus, value)
        for focus, value in _with_values(context, path, foci)
        if expression(context, value) != {Literal(True)}
    ]
