"""Literals that lie in given data ranges, to stand in for a value that is not known."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import count, islice

from pyoxigraph import Literal

from icv.owl import expressions as e
from icv.owl.ranges import base_datatype, facet_name, in_range, whole_number
from icv.rdf.datatypes import LITERAL, SPACES, canonical, decimal_text, is_ill_typed, value_of
from icv.rdf.terms import Term
from icv.rdf.vocabulary import xsd

_FORMS = {
    "number": ["{n}", "-{n}"],
    "double": ["{n}.5"],
    "float": ["{n}.5"],
    "boolean": ["true", "false"],
    "dateTime": ["{year}-01-01T00:00:00Z"],
    "date": ["{year}-01-01"],
    "time": ["00:00:00.{n}1"],
    "gYearMonth": ["{year}-01"],
    "gYear": ["{year}"],
    "gMonthDay": ["--01-{small:02}"],
    "gMonth": ["--{small:02}"],
    "gDay": ["---{small:02}"],
    "duration": ["P{n}D", "P{n}M"],
    "hexBinary": ["{n:08x}"],
    "base64Binary": ["{n:08}"],
}
_PATIENCE = 200


def samples(ranges: Sequence[e.DataRange]) -> Iterator[Term]:
    """As many as can be guessed, each once."""
    parts = [part for data_range in ranges for part in e.walk(data_range) if isinstance(part, e.DataRange)]
    seen: set[Term] = set()
    idle = 0
    for n in count(1):
        guesses = (canonical(guess) for part in parts for guess in _guesses(part, n))
        new = [g for g in dict.fromkeys(guesses) if g not in seen and all(in_range(g, r) for r in ranges)]
        seen.update(new)
        yield from new
        idle = 0 if new else idle + 1
        if idle > _PATIENCE:
            return


def varied_samples(data_range: e.DataRange, tests: Sequence[e.DataRange], number: int) -> list[Term]:
    """Up to `number` literals of the range for each way of passing the tests that turns up. Fewest passed first."""
    parts = (p for each in (data_range, *tests) for p in e.walk(each) if isinstance(p, e.DataRange))
    guesses = [
        canonical(guess)
        for part in dict.fromkeys(parts)
        for n in range(1, number + 2 + (len(part.values) if isinstance(part, e.DataOneOf) else 0))
        for guess in _guesses(part, n)
    ]
    kinds: dict[tuple[bool, ...], list[Term]] = {}
    for value in dict.fromkeys([*islice(samples([data_range]), number), *guesses]):
        if in_range(value, data_range) and isinstance(value, Literal) and not is_ill_typed(value):
            kinds.setdefault(tuple(in_range(value, test) for test in tests), []).append(value)
    return [value for kind in sorted(kinds, key=sum) for value in kinds[kind][:number]]


def _guesses(part: e.DataRange, n: int) -> Iterator[Literal]:
    match part:
        case e.DataOneOf(values):
            yield from islice(values, n - 1, n)
        case e.DataComplementOf():
            yield from (Literal(f"value{n}"), Literal(n))
        case e.Datatype(iri, None):
            space = SPACES.get(iri)
            if space == "langString":
                yield Literal(f"value{n}", language="en")
            elif space in _FORMS:
                datatype = xsd("integer" if space == "number" else space)
                yield from (
                    Literal(f.format(n=n, year=2000 + n, small=n % 12 + 1), datatype=datatype)
                    for f in _FORMS[space]
                )
            else:
                yield (
                    Literal(f"v{n}")
                    if space in ("string", "plain") or iri == LITERAL
                    else Literal(f"v{n}", datatype=iri)
                )
        case e.DatatypeRestriction(base, facets):
            datatype = xsd("decimal") if SPACES.get(base_datatype(base)) == "number" else base_datatype(base)
            for facet, bound in facets:
                yield from _near(facet_name(facet), bound, n, Literal("", datatype=datatype))


def _near(facet: str, bound: Literal, n: int, like: Literal) -> Iterator[Literal]:
    content = value_of(bound).content
    datatype = xsd("string") if SPACES.get(like.datatype) in ("plain", "langString") else like.datatype
    if facet.lower().endswith("length"):
        length = min(whole_number(bound) or 0, 10_000)
        text = f"{n:x}".rjust(length, "a")[:length]
        yield from (
            Literal(text, datatype=datatype),
            Literal(text, language="en"),
            Literal(text * 2, datatype=datatype),
        )
    elif facet == "langRange":
        yield Literal(f"value{n}", language=bound.value if bound.value.replace("-", "").isalpha() else "en")
    elif facet == "pattern":
        yield from (Literal(text, datatype=datatype) for text in matching(bound.value, n))
    elif isinstance(content, Fraction | float) and -1e300 < content < 1e300:
        for step in (0, n, -n, Fraction(n, 1000), Fraction(-n, 1000)):
            yield Literal(decimal_text(Fraction(content) + step) or "0", datatype=datatype)
    else:
        yield bound
        if bound.value[:4].isdigit():
            yield from (
                Literal(f"{int(bound.value[:4]) + d:04}{bound.value[4:]}", datatype=bound.datatype)
                for d in (n, -n)
            )


def matching(pattern: str, seed: int) -> Iterator[str]:
    """A string that probably matches an XML Schema pattern."""
    from random import Random

    from elementpath.regex import translate_pattern
    from rstr.xeger import Xeger

    try:
        yield Xeger(Random(seed)).xeger(translate_pattern(pattern, back_references=False, anchors=False))
    except (IndexError, KeyError, ValueError):
        return
