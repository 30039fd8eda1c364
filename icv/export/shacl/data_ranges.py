"""Data ranges as shapes. `sh:datatype` looks at how a literal is written, so a value space takes several."""

import re
from datetime import UTC, datetime, timedelta

from pyoxigraph import Literal, NamedNode

from icv.export.shacl.sparql import THIS, Queries
from icv.export.shacl.syntax import LITERAL, ShapeNode, Shared, all_of, any_of, opposite, sh
from icv.owl import expressions as e
from icv.owl.ranges import LENGTH_FACETS, ORDER_FACETS, TEXT_SPACES, base_datatype, facet_name, whole_number
from icv.query.dcq import InRange, Not
from icv.query.sparql.portable import _xpath_regex
from icv.rdf import datatypes as d
from icv.rdf.vocabulary import rdf, xsd


def _written_as(*names: str) -> list[ShapeNode]:
    return [sh(datatype=xsd(name)) for name in names]


def _shared(name: str, shape: ShapeNode) -> ShapeNode:
    return sh(node=Shared(name, shape))


_INTEGERS = _written_as(*d.INTEGER_BOUNDS)
_WHOLE_DECIMAL = sh(datatype=xsd("decimal"), pattern=Literal(r"^[^.]*(\.0*)?$"))
_INTEGER = _shared("integer", any_of([*_INTEGERS, _WHOLE_DECIMAL]))
_STRING = _shared("string", any_of(_written_as(*d.STRING_SYNTAX)))
_TAGGED = sh(datatype=rdf("langString"))
_ZONED = sh(pattern=Literal("(Z|[+-][0-9]{2}:[0-9]{2})$"))
# Engines need not notice an ill-typed literal of the other built-in datatypes, so SPARQL tests those.
_DATATYPES = {
    d.LITERAL: LITERAL,
    xsd("decimal"): _shared("decimal", any_of([*_written_as("decimal"), *_INTEGERS])),
    xsd("string"): _STRING,
    xsd("dateTime"): _shared(
        "dateTime", any_of([*_written_as("dateTime"), *(s + _ZONED for s in _written_as("dateTimeStamp"))])
    ),
    rdf("langString"): _TAGGED,
    rdf("PlainLiteral"): any_of([_STRING, _TAGGED]),
    **{xsd(name): sh(datatype=xsd(name)) for name in ("boolean", "double", "float", "date", "anyURI")},
}
_MAY_MATCH_LINE_BREAK = re.compile(r"\[\^|\\[nrtsCDIWpP]|[\x00-\x1f]")


def range_shape(data_range: e.DataRange, queries: Queries) -> ShapeNode:
    """Holds of the literals in the range, and of nothing else."""
    found: list[ShapeNode | None]
    match data_range:
        case e.Datatype(_, definition) if definition is not None:
            return range_shape(definition, queries)
        case e.DataOneOf(values):
            return sh(in_=tuple(dict.fromkeys(values)))
        case e.DataComplementOf(operand):
            return all_of([LITERAL, opposite(range_shape(operand, queries))])
        case e.DataUnionOf(operands):
            return any_of(range_shape(operand, queries) for operand in operands)
        case e.DataIntersectionOf(operands):
            return all_of([range_shape(operand, queries) for operand in operands] or [LITERAL])
        case e.Datatype(iri):
            found = [_datatype(iri)]
        case e.DatatypeRestriction(base, facets):
            space = d.SPACES.get(base_datatype(base), "")
            found = [
                range_shape(base, queries),
                *(_facet(space, facet_name(f), bound) for f, bound in facets),
            ]
    if None in found:
        return queries.forbidding(Not(InRange(THIS, data_range)))
    return all_of(shape for shape in found if shape)


def _datatype(iri: NamedNode) -> ShapeNode | None:
    if iri not in d.SPACES or iri in _DATATYPES:
        return _DATATYPES.get(iri, sh(datatype=iri))
    if (bounds := d.INTEGER_BOUNDS.get(iri.value.partition("#")[2])) is None:
        return None
    limits = zip(("minInclusive", "maxInclusive"), bounds, strict=True)
    return _INTEGER + sh(**{name: bound for name, bound in limits if bound is not None})


def _facet(space: str, name: str, bound: Literal) -> ShapeNode | None:
    if name in ORDER_FACETS:
        return _ordered(space, name, bound)
    if name in LENGTH_FACETS and space in TEXT_SPACES:
        length = whole_number(bound) or 0
        return sh(minLength=length, maxLength=length) if name == "length" else sh(**{name: length})
    if name == "langRange":
        return sh(languageIn=(Literal(bound.value.lower()),))
    if name == "pattern" and not _MAY_MATCH_LINE_BREAK.search(bound.value):
        # In Python and Java, `$` also matches before a final line break.
        return sh(pattern=Literal(f"^({_xpath_regex(bound.value)})$"), not_=sh(pattern=Literal(r"[\n\r]")))
    return None


def _ordered(space: str, name: str, bound: Literal) -> ShapeNode | None:
    if bound.value == "NaN":
        return sh(in_=())
    if space in ("number", "date"):
        return sh(**{name: bound})
    if space in ("double", "float"):
        # pySHACL takes NaN to be below every bound.
        return sh(**{name: bound}, not_=sh(pattern=Literal("^[Nn]")))
    return _moment(name, bound) if space == "dateTime" else None


def _moment(name: str, bound: Literal) -> ShapeNode | None:
    """A time without a zone is ordered against one with a zone only if they are over 14 hours apart."""
    try:
        given = datetime.fromisoformat(bound.value)
        shifted = given + timedelta(hours=14 if name.startswith("min") else -14)
        other = shifted.astimezone(UTC).replace(tzinfo=None) if given.tzinfo else shifted.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        return None
    alike, unlike = (_ZONED, opposite(_ZONED)) if given.tzinfo else (opposite(_ZONED), _ZONED)
    near, far = (Literal(text, datatype=xsd("dateTime")) for text in (bound.value, other.isoformat()))
    return any_of([alike + sh(**{name: near}), unlike + sh(**{name[:3] + "Exclusive": far})])
