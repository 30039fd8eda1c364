"""A claim about two data ranges must hold for every literal."""

from itertools import product

from pyoxigraph import Literal

from icv.owl import expressions as e
from icv.owl.range_relations import are_disjoint, includes
from icv.owl.ranges import in_range
from icv.rdf.vocabulary import rdf, xsd

NUMBERS = [Literal(f"{n / 4}", datatype=xsd("decimal")) for n in (*range(-8, 17), 2000, -2000)]
LITERALS = [*NUMBERS, Literal("a"), Literal("a b "), Literal("a", language="en"), Literal(True), Literal(1.0)]
NAMES = ["integer", "decimal", "byte", "positiveInteger", "string", "token", "boolean", "double"]
FACETS = ["minInclusive", "minExclusive", "maxInclusive", "maxExclusive"]
SIMPLE = [
    *(e.Datatype(iri) for iri in (*map(xsd, NAMES), rdf("PlainLiteral"))),
    *(
        e.DatatypeRestriction(e.Datatype(xsd(name)), ((xsd(facet), bound),))
        for name, facet, bound in product(NAMES[:2], FACETS, NUMBERS[12:17:2])
    ),
    e.DatatypeRestriction(e.Datatype(xsd("decimal")), ((xsd("totalDigits"), Literal(1)),)),
    e.DataOneOf((Literal(1), Literal("a"))),
]
RANGES = [
    *SIMPLE,
    *map(e.DataComplementOf, SIMPLE[::3]),
    *(
        kind(pair)
        for kind in (e.DataUnionOf, e.DataIntersectionOf)
        for pair in zip(SIMPLE[::4], SIMPLE[9::3], strict=False)
    ),
]


def test_each_claim_holds_and_many_are_made():
    members = {each: {literal for literal in LITERALS if in_range(literal, each)} for each in RANGES}
    inside = [(wider, narrower) for wider, narrower in product(RANGES, RANGES) if includes(wider, narrower)]
    apart = [pair for pair in product(RANGES, RANGES) if are_disjoint(*pair)]
    assert [pair for pair in inside if not members[pair[0]] >= members[pair[1]]] == []
    assert [pair for pair in apart if members[pair[0]] & members[pair[1]]] == []
    assert min(len(inside), len(apart)) > 5 * len(RANGES)
