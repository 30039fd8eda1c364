"""Literal values and data ranges, for the datatypes that the generators use."""

import math
import operator
import re
from datetime import date, datetime, timedelta
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from tests.oracle import model as m


class Value(NamedTuple):
    """Two literals are the same value exactly when these tuples are equal."""

    space: str
    key: object


INTEGERS = {
    "xsd:integer": (-math.inf, math.inf),
    "xsd:nonNegativeInteger": (0, math.inf),
    "xsd:positiveInteger": (1, math.inf),
    "xsd:negativeInteger": (-math.inf, -1),
    "xsd:int": (-(2**31), 2**31 - 1),
    "xsd:byte": (-128, 127),
    "xsd:unsignedByte": (0, 255),
}
ORDER = {
    "xsd:minInclusive": operator.ge,
    "xsd:minExclusive": operator.gt,
    "xsd:maxInclusive": operator.le,
    "xsd:maxExclusive": operator.lt,
}
LENGTH = {"xsd:length": operator.eq, "xsd:minLength": operator.ge, "xsd:maxLength": operator.le}
DECIMAL = r"[+-]?(\d+(\.\d*)?|\.\d+)"
TOKEN = r"(\S+( \S+)*)?"


@cache
def value_of(literal):
    try:
        return _parse(literal.text, literal.datatype, literal.language)
    except ValueError:
        return Value("ill-typed", literal)


def is_ill_typed(literal):
    return value_of(literal).space == "ill-typed"


def _require(condition):
    if not condition:
        raise ValueError


def _parse(text, datatype, language):
    if language:
        return Value("rdf:langString", (text, language.lower()))
    if datatype in INTEGERS:
        low, high = INTEGERS[datatype]
        _require(re.fullmatch(r"[+-]?\d+", text) and low <= int(text) <= high)
        return Value("xsd:decimal", Fraction(text))
    match datatype:
        case "xsd:decimal":
            _require(re.fullmatch(DECIMAL, text))
            return Value(datatype, Fraction(text))
        case "xsd:double" | "xsd:float":
            _require(re.fullmatch(rf"{DECIMAL}([eE][+-]?\d+)?|[+-]?INF|NaN", text))
            # As text, NaN is itself and the two zeros differ, which is OWL's identity.
            return Value(datatype, repr(float(text)))
        case "xsd:boolean":
            _require(text in ("true", "false", "1", "0"))
            return Value(datatype, text in ("true", "1"))
        case "xsd:token":
            _require(re.fullmatch(TOKEN, text))
            return Value("xsd:string", text)
        case "xsd:date":
            return Value(datatype, date.fromisoformat(text))
        case "xsd:dateTime":
            moment = datetime.fromisoformat(text)
            return Value(datatype, (moment.replace(tzinfo=None), moment.utcoffset()))
    return Value(datatype, text)


def in_range(value, data_range):
    """Whether a literal's value lies in a data range."""
    match data_range:
        case m.Datatype(name):
            return _in_datatype(value, name)
        case m.Facets(name, facets):
            return _in_datatype(value, name) and all(
                _meets(value, facet, value_of(limit)) for facet, limit in facets
            )
        case m.DataOneOf(literals):
            return value in map(value_of, literals)
        case m.DataAnd(operands):
            return all(in_range(value, operand) for operand in operands)
        case m.DataOr(operands):
            return any(in_range(value, operand) for operand in operands)
        case m.DataNot(operand):
            return not in_range(value, operand)
        case m.Defined(_, definition):
            return in_range(value, definition)
    raise TypeError(data_range)


def _in_datatype(value, name):
    if name in INTEGERS:
        low, high = INTEGERS[name]
        return value.space == "xsd:decimal" and value.key.denominator == 1 and low <= value.key <= high
    match name:
        case "rdfs:Literal":
            return True
        case "owl:real" | "owl:rational":
            return value.space == "xsd:decimal"
        case "rdf:PlainLiteral":
            return value.space in ("xsd:string", "rdf:langString")
        case "xsd:token":
            return value.space == "xsd:string" and bool(re.fullmatch(TOKEN, value.key))
        case "xsd:dateTimeStamp":
            return value.space == "xsd:dateTime" and value.key[1] is not None
    return value.space == name


def _meets(value, facet, limit):
    if facet in ORDER:
        return all(ORDER[facet](point, bound) for point in _points(value) for bound in _points(limit))
    text, language = value.key if value.space == "rdf:langString" else (value.key, "")
    if facet in LENGTH:
        return LENGTH[facet](len(text), limit.key)
    if facet == "xsd:pattern":
        return bool(re.fullmatch(limit.key, text))
    if facet == "rdf:langRange":
        wanted = limit.key.lower()
        return bool(language) and (wanted in ("*", language) or language.startswith(f"{wanted}-"))
    raise ValueError(facet)


def _points(value):
    """Where a value may lie on its scale. A time without a zone could be in any zone."""
    if value.space == "xsd:dateTime":
        local, offset = value.key
        offsets = [timedelta(hours=14), timedelta(hours=-14)] if offset is None else [offset]
        return [local - each for each in offsets]
    return [float(value.key) if value.space in ("xsd:double", "xsd:float") else value.key]
