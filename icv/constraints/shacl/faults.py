"""Finds what pySHACL would pass over in silence: unknown terms, features it does not run, malformed values."""

from collections.abc import Iterator
from difflib import get_close_matches
from typing import NamedTuple

from pyoxigraph import Literal, NamedNode
from rdflib.namespace import SH

from icv.constraints.shacl.reading import NESTING, NESTING_LISTS, PAIRS, ShapeSet, local, sh
from icv.rdf import vocabulary as v
from icv.rdf.names import Names, counted, listing, split_iri
from icv.rdf.spelling import blur
from icv.rdf.terms import Statement, Term, is_blank, term_text

_KNOWN = sorted({*(str(term).removeprefix(v.SH) for term in dir(SH)), "and", "class", "in", "not", "or"})
_BLURRED = {blur(sh(name)): name for name in _KNOWN}
_NOT_RUN = {
    "js": "SHACL-JS is not run",
    "jsFunctionName": "SHACL-JS is not run",
    "rule": "SHACL rules are not run, so what they would infer is missing",
    "expression": "node expressions are not run",
    "entailment": "the entailment regime is not applied; choose one with --reasoner",
}
_DASH_PARAMETERS = {
    NamedNode("http://datashapes.org/dash#" + name)
    for names in (
        ("closedByTypes", "coExistsWith", "hasValueIn", "hasValueWithClass", "nonRecursive", "reifiableBy"),
        ("rootClass", "singleLine", "stem", "subSetOf", "symmetric", "uniqueValueForClass", "uriStart"),
    )
    for name in names
}
_NO_LITERAL = {"targetClass", "targetSubjectsOf", "targetObjectsOf", "class", "datatype", "path", "nodeKind"}
_NO_LITERAL |= {"sparql", "target", "severity", *PAIRS, *NESTING}
_LISTS = {"in", "languageIn", "ignoredProperties", "alternativePath", *NESTING_LISTS}
SWITCHES = {"closed", "deactivated", "uniqueLang", "qualifiedValueShapesDisjoint"}


class Fault(NamedTuple):
    statement: Statement
    reason: str


def faults(shapes: ShapeSet) -> Iterator[Fault]:
    idle = {s.subject for s in shapes.statements if s.predicate == sh("deactivated")}
    idle = {node for node in idle if shapes.is_on(node, "deactivated")}
    active = {part for shape in shapes.targeted if shape not in idle for part in shapes.parts(shape)}
    unused = {part for node in idle for part in shapes.parts(node)} - active
    for statement in shapes.statements:
        if local(statement.subject):
            continue  # a copy of SHACL's own vocabulary
        reason = _malformed(shapes, statement) if local(statement.predicate) == "deactivated" else None
        if statement.subject not in unused:
            reason = _unknown(statement.predicate) or _unknown(statement.object)
            reason = reason or _not_run(shapes, statement) or _malformed(shapes, statement)
        if reason:
            yield Fault(statement, reason)


def _unknown(term: Term) -> str | None:
    if not isinstance(term, NamedNode) or "shacl" not in term.value.lower():
        return None
    if name := local(term):
        close = [] if name in _KNOWN else get_close_matches(name, _KNOWN, 1, 0.75)
        hint = f"; did you mean sh:{close[0]}?" if close else ""
        return None if name in _KNOWN else f"sh:{name} is not a term of SHACL{hint}"
    meant = _BLURRED.get(blur(term))
    if not meant and term.value.startswith(stem := v.SH.removesuffix("#")):
        meant = next((name for name in _KNOWN if term.value == stem + name), None)
    return f"<{term_text(term)}> is not sh:{meant}, whose namespace is <{v.SH}>" if meant else None


def _not_run(shapes: ShapeSet, statement: Statement) -> str | None:
    name = local(statement.predicate)
    if shapes.is_on(statement.object, "deactivated"):
        return None
    if name == "target" and not shapes.values(statement.object, "select"):
        return "of custom targets, only those with sh:select are run"
    if statement.predicate in _DASH_PARAMETERS and not _is_parameter(shapes, statement.predicate):
        return "DASH's constraints are run only if their definitions are given with --shapes too"
    return _NOT_RUN.get(name)


def _is_parameter(shapes: ShapeSet, predicate: NamedNode) -> bool:
    declared = (s.object for s in shapes.statements if s.predicate == sh("parameter"))
    return any(predicate in shapes.values(parameter, "path") for parameter in declared)


def _malformed(shapes: ShapeSet, statement: Statement) -> str | None:
    name, value = local(statement.predicate), statement.object
    if name in _NO_LITERAL and isinstance(value, Literal):
        return f"sh:{name} cannot take a literal"
    if name in ("targetSubjectsOf", "targetObjectsOf", *PAIRS) and is_blank(value):
        return f"sh:{name} takes the IRI of a property"
    if name.startswith("qualified") and not shapes.values(statement.subject, "path"):
        return f"sh:{name} is run only on a shape that has sh:path"
    if name in _LISTS and shapes.members(value) is None:
        return f"sh:{name} takes a list, as in ( ... )"
    if name in SWITCHES and not (
        isinstance(value, Literal)
        and split_iri(value.datatype.value)[1] == "boolean"
        and value.value in ("true", "false", "1", "0")
    ):
        return f"sh:{name} takes true or false"
    return None


def oddities(shapes: ShapeSet) -> Iterator[str]:
    """What SHACL allows, though it checks less than its author may think."""
    used = dict.fromkeys(inner for root in shapes.targeted for inner in shapes.nested(root))
    declared = {s.subject for s in shapes.statements if s.predicate == v.TYPE and s.object == sh("NodeShape")}
    if idle := sorted(
        Names()(node) for node in declared if node not in used and not shapes.is_on(node, "deactivated")
    ):
        yield f"no target leads to {counted(len(idle), 'shape')}: {listing(idle, most=5)}"
    for shape in used:
        if not shapes.about(shape) and isinstance(shape, NamedNode) and not is_blank(shape):
            yield f"{shapes.location(shape)}: the shape <{term_text(shape)}> is not defined, so everything conforms to it"
    for _, predicate, value, location in shapes.statements:
        if local(predicate) == "targetClass" and value == v.THING:
            yield f"{location}: in SHACL, owl:Thing holds only what is typed with it or with a stated subclass"
        if local(predicate) in SWITCHES and value.value == "1":
            yield f"{location}: only `true` switches sh:{local(predicate)} on, not 1"
    if all(shapes.is_on(shape, "deactivated") for shape in shapes.targeted):
        yield "every shape that has a target is deactivated"
