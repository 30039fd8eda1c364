"""SHACL's tests on terms as they were written."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Literal as Choice
from typing import assert_never

from pyoxigraph import Literal

from icv.owl.ranges import compare, whole_number
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import STRING, is_ill_typed, value_of
from icv.rdf.patterns import shape_pattern
from icv.rdf.temporal import Duration, Moment
from icv.rdf.terms import Term, iri_text, is_blank, is_triple_term

TestName = Choice[
    "datatype",
    "nodeKind",
    "minLength",
    "maxLength",
    "pattern",
    "languageIn",
    "<",
    "<=",
    "same",
    "sameLanguage",
]
NODE_KINDS = ("IRI", "BlankNode", "Literal", "BlankNodeOrIRI", "BlankNodeOrLiteral", "IRIOrLiteral")


def kinds_in(node_kind: Term) -> list[str]:
    return node_kind.value.removeprefix(v.SH).split("Or")


def _kind(term: Term) -> str:
    if isinstance(term, Literal):
        return "Triple" if is_triple_term(term) else "Literal"
    return "BlankNode" if is_blank(term) else "IRI"


def _text(term: Term) -> str | None:
    if is_blank(term) or is_triple_term(term):
        return None
    return term.value if isinstance(term, Literal) else iri_text(term)


def _language(term: Term) -> str:
    return (term.language or "").lower() if isinstance(term, Literal) else ""


def order(one: Term, other: Term) -> int | None:
    """As SPARQL's `<` has it, with dates, times and durations. None if they cannot be compared."""
    if not isinstance(one, Literal) or not isinstance(other, Literal):
        return None
    a, b = value_of(one), value_of(other)
    if isinstance(a.content, Fraction) and isinstance(b.content, float):
        return None if (found := compare(b, a)) is None else -found
    if isinstance(a.content, Fraction | float) and isinstance(b.content, Fraction | float):
        return compare(a, b)
    if a.space == b.space and isinstance(a.content, Moment | Duration):
        return compare(a, b)
    if a.space == b.space and a.space in ("string", "boolean"):
        return (str(a.content) > str(b.content)) - (str(a.content) < str(b.content))
    return None


@lru_cache(maxsize=4096)
def term_test(name: TestName, given: Sequence[Term]) -> Callable[..., bool]:
    """The last four take two terms, and the others one."""
    match name:
        case "datatype":
            datatype, is_string = given[0], given[0] == STRING
            return lambda t: (
                isinstance(t, Literal) and t.datatype == datatype and (is_string or not is_ill_typed(t))
            )
        case "nodeKind":
            kinds = kinds_in(given[0])
            return lambda t: _kind(t) in kinds
        case "minLength" | "maxLength":
            limit, sign = whole_number(given[0]) or 0, 1 if name == "minLength" else -1
            return lambda t: (text := _text(t)) is not None and sign * (len(text) - limit) >= 0
        case "pattern":
            regex = shape_pattern(given[0].value, "".join(flags.value for flags in given[1:]))
            return lambda t: (text := _text(t)) is not None and regex.is_in(text)
        case "languageIn":
            starts = tuple("" if each.value == "*" else f"{each.value.lower()}-" for each in given)
            return lambda t: bool(tag := _language(t)) and f"{tag}-".startswith(starts)
        case "<" | "<=":
            wanted = (-1,) if name == "<" else (-1, 0)
            return lambda a, b: order(a, b) in wanted
        case "same":
            return lambda a, b: bool(a == b)
        case "sameLanguage":
            return lambda a, b: a != b and _language(a) == _language(b) != ""
    assert_never(name)
