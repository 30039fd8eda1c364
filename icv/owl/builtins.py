"""SWRL's built-ins for comparing, for arithmetic and for strings. One that is given the wrong kind of value fails."""

import math
import operator
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from pyoxigraph import Literal

from icv.owl.ranges import compare
from icv.rdf.datatypes import canonical, decimal_text, value_of
from icv.rdf.names import counted
from icv.rdf.patterns import xpath_pattern
from icv.rdf.temporal import Duration, Moment
from icv.rdf.terms import Term
from icv.rdf.vocabulary import xsd

_LARGEST_EXPONENT = 1000
_ORDER = {"lessThan": (-1,), "lessThanOrEqual": (-1, 0), "greaterThan": (1,), "greaterThanOrEqual": (0, 1)}


def _power(base: Any, exponent: Any) -> Any:
    return base**exponent if abs(exponent) <= _LARGEST_EXPONENT else float(base) ** float(exponent)


def _matches(text: str, pattern: str, flags: str = "") -> bool:
    return xpath_pattern(pattern, flags).is_in(text)


def _substring(text: str, start: Any, length: Any = None) -> str:
    first = math.floor(start + Fraction(1, 2))
    end = None if length is None else max(first + math.floor(length + Fraction(1, 2)) - 1, 0)
    return text[max(first - 1, 0) : end]


def _translate(text: str, old: str, new: str) -> str:
    return text.translate({ord(c): new[i : i + 1] for i, c in reversed(list(enumerate(old)))})


# Each with a pattern of its arguments: `n` is a number, `s` a string, `b` a boolean and `t` any literal's text.
_TESTS: dict[str, tuple[str, Callable[..., Any]]] = {
    "stringEqualIgnoreCase": ("ss", lambda one, other: one.casefold() == other.casefold()),
    "contains": ("ss", operator.contains),
    "containsIgnoreCase": ("ss", lambda text, part: part.casefold() in text.casefold()),
    "startsWith": ("ss", str.startswith),
    "endsWith": ("ss", str.endswith),
    "matches": ("sss?", _matches),
}
# The first argument of these is the result.
_FUNCTIONS: dict[str, tuple[str, Callable[..., Any]]] = {
    "add": ("n+", lambda *numbers: sum(numbers)),
    "subtract": ("nn", operator.sub),
    "multiply": ("n+", lambda *numbers: math.prod(numbers)),
    "divide": ("nn", operator.truediv),
    "integerDivide": ("nn", lambda one, other: math.trunc(one / other)),
    "mod": ("nn", lambda one, other: one - other * math.trunc(one / other)),
    "pow": ("nn", _power),
    "unaryPlus": ("n", operator.pos),
    "unaryMinus": ("n", operator.neg),
    "abs": ("n", abs),
    "ceiling": ("n", lambda number: type(number)(math.ceil(number))),
    "floor": ("n", lambda number: type(number)(math.floor(number))),
    "round": ("n", lambda number: type(number)(math.floor(number + Fraction(1, 2)))),
    "roundHalfToEven": ("nn?", lambda number, digits=0: round(number, int(max(-99, min(digits, 99))))),
    "booleanNot": ("b", operator.not_),
    "stringConcat": ("t+", lambda *texts: "".join(texts)),
    "substring": ("snn?", _substring),
    "stringLength": ("s", len),
    "normalizeSpace": ("s", lambda text: re.sub("[ \t\r\n]+", " ", text).strip(" ")),
    "upperCase": ("s", str.upper),
    "lowerCase": ("s", str.lower),
    "translate": ("sss", _translate),
    "substringBefore": ("ss", lambda text, mark: text[: max(text.find(mark), 0)]),
    "substringAfter": ("ss", lambda text, mark: text.partition(mark)[2] if mark else text),
    "replace": (
        "ssss?",
        lambda text, pattern, new, flags="": xpath_pattern(pattern, flags).replaced(text, new),
    ),
    "tokenize": ("sss?", lambda text, pattern, flags="": xpath_pattern(pattern, flags).tokens(text)),
}


def is_function(name: str) -> bool:
    return name in _FUNCTIONS or name == "equal"


def is_known(name: str) -> bool:
    return name in (*_TESTS, *_FUNCTIONS, *_ORDER, "equal", "notEqual")


def fault_in_call(name: str, arguments: Sequence[object]) -> str | None:
    if not is_known(name):
        return f"the built-in {name} is not run; those that compare, calculate or handle strings are"
    kinds = (_TESTS.get(name) or _FUNCTIONS.get(name) or ("nn",))[0]
    if not re.fullmatch(re.sub("[a-z]", "x", kinds), "x" * (len(arguments) - (name in _FUNCTIONS))):
        return f"the built-in {name} cannot take {counted(len(arguments), 'argument')}"
    place = {"matches": 1, "replace": 2, "tokenize": 2}.get(name)
    if place and isinstance(pattern := arguments[place], Literal):
        try:
            xpath_pattern(pattern.value, "")
        except ValueError as error:
            return f"the pattern of {name} is malformed: {error}"
    return None


def holds(name: str, terms: Sequence[Term]) -> bool:
    if name in _TESTS:
        return bool(_called(*_TESTS[name], terms))
    if name in _FUNCTIONS:
        return any(_order(terms[0], result) == 0 for result in results(name, terms[1:]))
    order = _order(*terms)
    return order in _ORDER[name] if name in _ORDER else (order == 0) == (name == "equal")


def results(name: str, terms: Sequence[Term]) -> list[Term]:
    """What the first argument of a function can be, given the others."""
    if name == "equal":
        return list(terms)
    found = _called(*_FUNCTIONS[name], terms)
    return [] if found is None else list(map(_literal, found if isinstance(found, list) else [found]))


def _order(one: Term, other: Term) -> int | None:
    if not (isinstance(one, Literal) and isinstance(other, Literal)):
        return 0 if one == other else None
    a, b = value_of(one), value_of(other)
    if a.space == b.space == "string":
        return (str(a.content) > str(b.content)) - (str(a.content) < str(b.content))
    are_alike = a.space == b.space and isinstance(a.content, Moment | Duration)
    order = compare(a, b) if are_alike or None not in (_value(one, "n"), _value(other, "n")) else None
    return 0 if order is None and a == b else order


def _called(kinds: str, function: Callable[..., Any], terms: Sequence[Term]) -> Any:
    letters = kinds.rstrip("?+")
    values = [_value(term, letters[min(i, len(letters) - 1)]) for i, term in enumerate(terms)]
    try:
        result = None if any(value is None for value in values) else function(*values)
    except (ArithmeticError, ValueError):
        return None
    return None if isinstance(result, complex) else result


def _value(term: Term, kind: str) -> Any:
    if not isinstance(term, Literal):
        return None
    space, content, _ = value_of(term)
    if kind == "n":
        return content if space in ("number", "float", "double") else None
    if kind == "b":
        return canonical(term).value == "true" if space == "boolean" else None
    return term.value if kind == "t" or space in ("string", "langString", "anyURI") else None


def _literal(value: object) -> Term:
    if isinstance(value, Fraction):
        return canonical(
            Literal(decimal_text(value) or decimal_text(round(value, 18)) or "", datatype=xsd("decimal"))
        )
    if isinstance(value, int) and not isinstance(value, bool):
        return _literal(Fraction(value))
    assert isinstance(value, str | float | bool)
    return canonical(Literal(value))
