"""Whether one data range lies inside another, or apart from it. Yes is sure; no may mean not known."""

from fractions import Fraction
from math import ceil, floor, inf
from typing import NamedTuple

from icv.owl import expressions as e
from icv.owl.ranges import base_datatype, facet_name, in_range
from icv.rdf.datatypes import INTEGER_BOUNDS, LITERAL, SPACES, value_of
from icv.rdf.vocabulary import xsd

ANY_LITERAL = e.Datatype(LITERAL)
_WIDEST = {xsd("string"), xsd("dateTime"), xsd("duration")}  # each holds the whole of its value space


class _Interval(NamedTuple):
    """An end is a number and a nudge, which is not 0 where the number itself is left out."""

    low: tuple[Fraction | float, int]
    high: tuple[Fraction | float, int]
    is_whole: bool
    is_exact: bool  # whether the range holds every such number


def is_understood(data_range: e.DataRange) -> bool:
    """Whether icv knows the values of each datatype in it."""
    datatypes = (part for part in e.walk(data_range) if isinstance(part, e.Datatype))
    return all(part.definition or part.iri in SPACES or part.iri == LITERAL for part in datatypes)


def includes(wider: e.DataRange, narrower: e.DataRange) -> bool:
    wider, narrower = _defined(wider), _defined(narrower)
    if wider in (narrower, ANY_LITERAL):
        return True
    match wider, narrower:
        case _, e.DataOneOf(values):
            return all(in_range(value, wider) for value in values)
        case _, e.DataUnionOf(operands):
            return all(includes(wider, operand) for operand in operands)
        case e.DataIntersectionOf(operands), _:
            return all(includes(operand, narrower) for operand in operands)
        case _, e.DataIntersectionOf(operands):
            return any(includes(wider, operand) for operand in operands)
        case e.DataUnionOf(operands), _:
            return any(includes(operand, narrower) for operand in operands)
        case e.DataComplementOf(excluded), _:
            return are_disjoint(excluded, narrower)
    if (outer := _interval(wider)) and (inner := _interval(narrower)):
        inside = outer.low <= inner.low and inner.high <= outer.high
        return outer.is_exact and inside and inner.is_whole >= outer.is_whole
    if isinstance(narrower, e.DatatypeRestriction):
        return includes(wider, narrower.datatype)
    return isinstance(wider, e.Datatype) and wider.iri in _WIDEST and _space(wider) == _space(narrower)


def are_disjoint(one: e.DataRange, other: e.DataRange) -> bool:
    one, other = _defined(one), _defined(other)
    for first, second in ((one, other), (other, one)):
        match first:
            case e.DataOneOf(values):
                return is_understood(second) and not any(in_range(value, second) for value in values)
            case e.DataUnionOf(operands):
                return all(are_disjoint(operand, second) for operand in operands)
            case e.DataIntersectionOf(operands):
                return any(are_disjoint(operand, second) for operand in operands)
            case e.DataComplementOf(excluded) if not isinstance(second, e.DataComplementOf):
                return includes(excluded, second)
    if (left := _interval(one)) and (right := _interval(other)):
        return max(left.low, right.low) > min(left.high, right.high)
    spaces = {_space(one), _space(other)}
    return len(spaces) == 2 and spaces.isdisjoint({None, "plain"})


def _defined(data_range: e.DataRange) -> e.DataRange:
    while isinstance(data_range, e.Datatype) and data_range.definition:
        data_range = data_range.definition
    return data_range


def _space(data_range: e.DataRange) -> str | None:
    datatype = data_range.datatype if isinstance(data_range, e.DatatypeRestriction) else data_range
    return SPACES.get(base_datatype(datatype)) if isinstance(datatype, e.Datatype) else None


def _interval(data_range: e.DataRange) -> _Interval | None:
    match _defined(data_range):
        case e.Datatype(iri) if iri == xsd("decimal"):
            return _Interval((-inf, 0), (inf, 0), False, True)
        case e.Datatype(iri) if SPACES.get(iri) == "number" and facet_name(iri) in INTEGER_BOUNDS:
            least, most = INTEGER_BOUNDS[facet_name(iri)]
            ends = -inf if least is None else Fraction(least), inf if most is None else Fraction(most)
            return _Interval((ends[0], 0), (ends[1], 0), True, True)
        case e.DatatypeRestriction(datatype, facets) if base := _interval(datatype):
            low, high, is_whole, is_exact = base
            for facet, bound in facets:
                name, number = facet_name(facet), value_of(bound).content
                if not name.endswith("clusive") or not isinstance(number, Fraction):
                    is_exact = False
                    continue
                is_open = name.endswith("Exclusive")
                if name.startswith("min"):
                    whole = floor(number) + 1 if is_open else ceil(number)
                    low = max(low, (Fraction(whole), 0) if is_whole else (number, int(is_open)))
                else:
                    whole = ceil(number) - 1 if is_open else floor(number)
                    high = min(high, (Fraction(whole), 0) if is_whole else (number, -is_open))
            return _Interval(low, high, is_whole, is_exact)
    return None
