"""Finds the triples of shapes that are skipped: unknown terms, features that are not run, malformed values."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from difflib import get_close_matches
from typing import NamedTuple

from pyoxigraph import Literal, NamedNode

from icv.closure import closure
from icv.constraints.shacl.components import all_nodes, sparql_constraints, sparql_targets
from icv.constraints.shacl.expressions import read_node_expression
from icv.constraints.shacl.reading import DESCRIPTIVE, NESTING, NESTING_LISTS, PAIRS, ShapeSet
from icv.constraints.shacl.results import ShapeFailure
from icv.constraints.shacl.rules import read_rule
from icv.constraints.shacl.terms import DASH, KNOWN, local, sh
from icv.owl.ranges import whole_number
from icv.query.term_tests import NODE_KINDS
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import STRING
from icv.rdf.names import Names, counted, listing, split_iri
from icv.rdf.patterns import shape_pattern
from icv.rdf.spelling import blur
from icv.rdf.terms import Statement, Term, is_blank, term_text

_BLURRED = {blur(sh(name)): name for name in KNOWN}
_NOT_RUN = {
    "js": "SHACL-JS is not run",
    "jsFunctionName": "SHACL-JS is not run",
    "entailment": "the entailment regime is not applied; choose one with --reasoner",
}
_NOT_BY_PYSHACL = {
    "rule": "SHACL rules are not run under pySHACL, so what they would infer is missing",
    "expression": "node expressions are not run under pySHACL",
}
_OF_1_2 = """ShapeClass defaultValueExpression memberShape minListLength maxListLength nodeByExpression reificationRequired
reifierShape rootClass shape singleLine someValue sparqlExpr subsetOf targetWhere uniqueMembers uniqueValuesFor values"""
_COUNTS = {side + what for side in ("min", "max") for what in ("Count", "Length")}
_COUNTS |= {"qualifiedMinCount", "qualifiedMaxCount"}
_NEEDS_PATH = {"minCount", "maxCount", "uniqueLang", "lessThan", "lessThanOrEquals"}
_ONLY_ONE = {*_COUNTS, "path", "datatype", "nodeKind", "in", "languageIn", "flags", "qualifiedValueShape"}
_DASH_PARAMETERS = {
    NamedNode(DASH + name)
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


def faults(shapes: ShapeSet, is_native: bool) -> Iterator[Fault]:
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
            reason = reason or (_not_compiled if is_native else _not_by_pyshacl)(shapes, statement)
        if reason:
            yield Fault(statement, reason)


def _unknown(term: Term) -> str | None:
    if not isinstance(term, NamedNode) or "shacl" not in term.value.lower():
        return None
    if name := local(term):
        close = [] if name in KNOWN else get_close_matches(name, KNOWN, 1, 0.75)
        hint = f"; did you mean sh:{close[0]}?" if close else ""
        if name in _OF_1_2.split():
            return f"sh:{name} is not a term of SHACL 1.0, and is not run"
        return None if name in KNOWN else f"sh:{name} is not a term of SHACL{hint}"
    meant = _BLURRED.get(blur(term))
    if not meant and term.value.startswith(stem := v.SH.removesuffix("#")):
        meant = next((name for name in KNOWN if term.value == stem + name), None)
    return f"<{term_text(term)}> is not sh:{meant}, whose namespace is <{v.SH}>" if meant else None


def _not_run(shapes: ShapeSet, statement: Statement) -> str | None:
    name = local(statement.predicate)
    if shapes.is_on(statement.object, "deactivated"):
        return None
    if name == "entailment" and local(statement.object) == "Rules":
        return None  # each rule has its own verdict
    if statement.predicate in _DASH_PARAMETERS and not _is_parameter(shapes, statement.predicate):
        return "DASH's constraints are run only if their definitions are given with --shapes too"
    return _NOT_RUN.get(name)


def _not_by_pyshacl(shapes: ShapeSet, statement: Statement) -> str | None:
    name = "" if shapes.is_on(statement.object, "deactivated") else local(statement.predicate)
    if name == "target" and not shapes.values(statement.object, "select"):
        return "of custom targets, only those with sh:select are run"
    if name.startswith("qualified") and not shapes.values(statement.subject, "path"):
        return f"sh:{name} is run only on a shape that has sh:path"
    return _NOT_BY_PYSHACL.get(name)


def _not_compiled(shapes: ShapeSet, statement: Statement) -> str | None:
    shape, predicate, value, _ = statement
    name, has_path = local(predicate), bool(shapes.values(shape, "path"))
    if name in _ONLY_ONE and len(shapes.values(shape, name)) > 1:
        return f"a shape can have no more than one sh:{name}"
    if predicate == v.TYPE and (local(value), has_path) in (("NodeShape", True), ("PropertyShape", False)):
        if has_path:
            return "a node shape cannot have sh:path"
        return None if shape in shapes.once(_leftovers) else "the property shape has no sh:path"
    is_named_elsewhere = sh("PropertyShape") in shapes.values(value, v.TYPE) or shapes.is_on(
        value, "deactivated"
    )
    if name == "property" and not shapes.values(value, "path") and not is_named_elsewhere:
        return "the property shape " + ("has no sh:path" if shapes.about(value) else "is not defined")
    if name in _NEEDS_PATH and not has_path:
        return f"sh:{name} is run only on a shape that has sh:path"
    if wanted := _wanted(shapes, name, value):
        return f"sh:{name} takes {wanted}"
    try:
        _read(shapes, statement)
    except ShapeFailure as failure:
        return str(failure)
    return None


def _wanted(shapes: ShapeSet, name: str, value: Term) -> str | None:
    """What the parameter takes, if this is not it."""
    members = shapes.members(value) or []
    if name in _COUNTS and (
        whole_number(value) is None or (isinstance(value, Literal) and value.datatype == STRING)
    ):
        return "a whole number"
    if name in ("class", "datatype", "targetClass") and is_blank(value) and (members or name == "datatype"):
        return "an IRI; a list is SHACL 1.2, and is not run"
    if name == "nodeKind" and local(value) not in NODE_KINDS:
        return listing([f"sh:{kind}" for kind in NODE_KINDS], "or")
    if (name.endswith(("Inclusive", "Exclusive")) or name in ("pattern", "flags")) and isinstance(
        value, NamedNode
    ):
        return "a literal"
    if name in NESTING_LISTS and any(isinstance(member, Literal) for member in members):
        return "a list of shapes"
    if name == "languageIn" and not all(isinstance(member, Literal) for member in members):
        return "a list of strings"
    return None


def _read(shapes: ShapeSet, statement: Statement) -> None:
    """Raises where the compiler would."""
    shape, predicate, value, _ = statement
    match local(predicate):
        case "path":
            shapes.path(value)
        case "pattern":
            try:
                shape_pattern(value.value, "".join(flags.value for flags in shapes.values(shape, "flags")))
            except ValueError as error:
                raise ShapeFailure(f"sh:pattern takes an XPath regular expression: {error}") from None
        case "expression":
            read_node_expression(shapes, value)
        case "rule" if not shapes.is_on(value, "deactivated"):
            read_rule(shapes, statement)
        case "target" if not all_nodes(shapes, value):
            sparql_targets(shapes, value)
        case _ if shape in shapes.once(_used):
            deque(sparql_constraints(shapes, statement), 0)


def _leftovers(shapes: ShapeSet) -> dict[Term, None]:
    """Property shapes with no path that nothing refers to, and that ask for nothing."""
    mentioned = {s.object for s in shapes.statements}
    return {
        shape: None
        for shape, predicate, value, _ in shapes.statements
        if (predicate, local(value)) == (v.TYPE, "PropertyShape")
        and shape not in mentioned
        and all(local(s.predicate) in ("", "deactivated", *DESCRIPTIVE) for s in shapes.about(shape))
    }


def _used(shapes: ShapeSet) -> set[Term]:
    """A parameter of a component, such as rdfs:label, may also stand on what is no shape."""
    conditions = (s.object for s in shapes.statements if local(s.predicate) in ("condition", "filterShape"))
    roots = (each for given in conditions for each in shapes.members(given) or [given])
    return set(closure([*shapes.targeted, *roots], shapes.referred_to))


def _is_parameter(shapes: ShapeSet, predicate: NamedNode) -> bool:
    declared = (s.object for s in shapes.statements if s.predicate == sh("parameter"))
    return any(predicate in shapes.values(parameter, "path") for parameter in declared)


def _malformed(shapes: ShapeSet, statement: Statement) -> str | None:
    name, value = local(statement.predicate), statement.object
    if name in _NO_LITERAL and isinstance(value, Literal):
        return f"sh:{name} cannot take a literal"
    if name in ("targetSubjectsOf", "targetObjectsOf", *PAIRS) and is_blank(value):
        return f"sh:{name} takes the IRI of a property"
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
    if leftovers := [f"{Names()(shape)} ({shapes.location(shape)})" for shape in shapes.once(_leftovers)]:
        yield f"left out {counted(len(leftovers), 'unused property shape')} with no sh:path: {listing(leftovers, most=3)}"
    properties = {s.object for s in shapes.statements if s.predicate == sh("property")}
    for shape in used:
        if (
            not shapes.about(shape)
            and shape not in properties
            and isinstance(shape, NamedNode)
            and not is_blank(shape)
        ):
            yield f"{shapes.location(shape)}: the shape <{term_text(shape)}> is not defined, so everything conforms to it"
    for subject, predicate, value, location in shapes.statements:
        if local(predicate) == "targetClass" and value == v.THING:
            yield f"{location}: in SHACL, owl:Thing holds only what is typed with it or with a stated subclass"
        if local(predicate) == "pattern":
            with suppress(ValueError):
                if not shape_pattern(
                    value.value, "".join(f.value for f in shapes.values(subject, "flags"))
                ).is_xpath:
                    yield f"{location}: the pattern is no XPath regular expression, and is read as Python would read it"
        if local(predicate) in SWITCHES and value.value == "1":
            yield f"{location}: only `true` switches sh:{local(predicate)} on, not 1"
        if local(predicate) in ("qualifiedMinCount", "qualifiedMaxCount") and not shapes.values(
            subject, "qualifiedValueShape"
        ):
            yield f"{location}: sh:{local(predicate)} checks nothing without sh:qualifiedValueShape"
