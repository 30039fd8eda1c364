"""Decides whether a literal lies in a data range."""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import assert_never

from pyoxigraph import Literal, NamedNode

from icv.owl import expressions as e
from icv.rdf import temporal
from icv.rdf.datatypes import SPACES, Value, canonical, decimal_text, in_datatype, value_of
from icv.rdf.patterns import schema_pattern
from icv.rdf.temporal import Duration, Moment
from icv.rdf.terms import Term

Test = Callable[[Literal], bool]

# The results of comparing a value with the bound that satisfy each facet.
ORDER_FACETS = {"minInclusive": (0, 1), "minExclusive": (1,), "maxInclusive": (-1, 0), "maxExclusive": (-1,)}
LENGTH_FACETS = {"length": (0,), "minLength": (0, 1), "maxLength": (-1, 0)}

TEXT_SPACES = {"string", "langString", "plain", "anyURI"}
_NUMBER_SPACES = {"number", "float", "double"}
_ORDERED_SPACES = {*_NUMBER_SPACES, "duration", *temporal.MOMENT_SYNTAX}


def facet_name(facet: NamedNode) -> str:
    return facet.value.partition("#")[2]


def base_datatype(datatype: e.Datatype) -> NamedNode:
    """The built-in datatype that a defined one narrows, or the datatype itself if there is none."""
    match datatype.definition:
        case e.Datatype() as base:
            return base_datatype(base)
        case e.DatatypeRestriction(base):
            return base_datatype(base)
    return datatype.iri


def whole_number(term: Term) -> int | None:
    """The non-negative integer that a literal spells. Older tools leave its datatype off."""
    if not isinstance(term, Literal):
        return None
    if SPACES.get(term.datatype) not in ("number", "string"):
        return None
    match = re.fullmatch(r"\s*\+?([0-9]{1,100})(\.0*)?\s*", term.value)
    return int(match[1]) if match else None


def facet_problem(datatype: e.Datatype, facet: NamedNode, bound: Literal) -> str | None:
    """Why this facet cannot restrict this datatype, if it cannot."""
    name, space = facet_name(facet), SPACES.get(base_datatype(datatype))
    if name in ORDER_FACETS and space in _ORDERED_SPACES:
        given = value_of(bound).space
        fits = given == space or {given, space} <= _NUMBER_SPACES
        return None if fits else "its bound is not a value of that datatype"
    counts = name in LENGTH_FACETS and space in {*TEXT_SPACES, "hexBinary", "base64Binary"}
    if counts or (name.endswith("Digits") and space == "number"):
        return "it needs a whole number" if whole_number(bound) is None else None
    if name == "langRange" and space in ("plain", "langString"):
        return None
    if name == "pattern" and space in TEXT_SPACES:
        try:
            schema_pattern(bound.value)
        except ValueError as error:
            return f"it is not an XML Schema regular expression ({error})"
        return None
    return "that datatype has no such facet"


def compare(value: Value, bound: Value) -> int | None:
    a, b = value.content, bound.content
    if isinstance(a, Moment) and isinstance(b, Moment):
        return temporal.compare_moments(a, b)
    if isinstance(a, Duration) and isinstance(b, Duration):
        return temporal.compare_durations(a, b)
    assert isinstance(a, Fraction | float) and isinstance(b, Fraction | float)
    if isinstance(a, float) and isinstance(b, Fraction):
        # `xsd:float[<= 0.1]` means the float 0.1, as it would in SPARQL.
        datatype = next(iri for iri, space in SPACES.items() if space == value.space)
        return compare(value, value_of(Literal(decimal_text(b) or repr(float(b)), datatype=datatype)))
    return -1 if a < b else 1 if a > b else 0 if a == b else None


def _meets(value: Value, name: str, bound: Literal) -> bool:
    if name in ORDER_FACETS:
        return compare(value, value_of(bound)) in ORDER_FACETS[name]
    if name == "pattern":
        return schema_pattern(bound.value).is_in(str(value.content))
    if name == "langRange":
        wanted = bound.value.lower()
        return bool(value.language) and (wanted == "*" or f"{value.language}-".startswith(f"{wanted}-"))
    limit = whole_number(bound) or 0
    if isinstance(value.content, Fraction):
        text = decimal_text(abs(value.content))
        if text is None:
            return False
        whole, _, fraction = text.partition(".")
        return len(fraction if name == "fractionDigits" else whole.lstrip("0") + fraction) <= limit
    assert isinstance(value.content, str | bytes)
    return (len(value.content) > limit) - (len(value.content) < limit) in LENGTH_FACETS[name]


@lru_cache(maxsize=4096)
def membership_test(data_range: e.DataRange) -> Test:
    match data_range:
        case e.Datatype(iri, definition):
            if definition is not None:
                return membership_test(definition)
            read = _reader(data_range)
            return lambda literal: in_datatype(read(literal), iri)
        case e.DatatypeRestriction(datatype, facets):
            base, read = membership_test(datatype), _reader(datatype)
            named = [(facet_name(facet), bound) for facet, bound in facets]
            return lambda literal: base(literal) and all(_meets(read(literal), *f) for f in named)
        case e.DataOneOf(values):
            members = frozenset(map(canonical, values))
            return lambda literal: canonical(literal) in members
        case e.DataComplementOf(operand):
            test = membership_test(operand)
            return lambda literal: not test(literal)
        case e.DataUnionOf(operands) | e.DataIntersectionOf(operands):
            tests = [membership_test(operand) for operand in operands]
            combine = any if isinstance(data_range, e.DataUnionOf) else all
            return lambda literal: combine(test(literal) for test in tests)
        case _:
            assert_never(data_range)


def _reader(datatype: e.Datatype) -> Callable[[Literal], Value]:
    bases = {
        own: base for part in e.walk(datatype) if isinstance(part, e.Datatype) for own, base in part.derived
    }
    if not bases:
        return value_of
    return lambda x: value_of(Literal(x.value, datatype=bases[x.datatype]) if x.datatype in bases else x)


def in_range(term: Term, data_range: e.DataRange) -> bool:
    return isinstance(term, Literal) and membership_test(data_range)(term)
