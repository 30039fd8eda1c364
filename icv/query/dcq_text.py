"""Shows a query in the notation of the thesis."""

from typing import assert_never

from pyoxigraph import NamedNode, Variable

from icv.owl.manchester import show_expression
from icv.query import dcq
from icv.query.paths import Step, show_path
from icv.rdf.names import Namer
from icv.rdf.vocabulary import TYPE

_VARIABLES = {"focus": "x", "value": "v"}


def show_query(query: dcq.Query, name: Namer) -> str:
    head = ", ".join(_argument(variable, name) for variable in query.head)
    return f"Q({head}) ← {show_formula(query.body, name)}"


def _argument(argument: dcq.Argument, name: Namer) -> str:
    return (
        _VARIABLES.get(argument.value, argument.value) if isinstance(argument, Variable) else name(argument)
    )


def show_formula(formula: dcq.Formula, name: Namer) -> str:
    """Existential quantifiers are left out, as in the thesis: a variable is local to its `not`."""

    def show(argument: dcq.Argument) -> str:
        return _argument(argument, name)

    def inner(part: dcq.Formula, loose: tuple[type, ...]) -> str:
        while isinstance(part, dcq.Exists):
            part = part.body
        text = show_formula(part, name)
        return f"({text})" if isinstance(part, loose) else text

    match formula:
        case dcq.Atom(subject, predicate, value):
            if predicate == TYPE:
                return f"{show(value)}({show(subject)})"
            return f"{name(predicate)}({show(subject)}, {show(value)})"
        case dcq.OneOf(argument, (only,)):
            return f"{show(argument)} = {show(only)}"
        case dcq.OneOf(argument, members):
            return f"{show(argument)} ∈ {{{', '.join(map(show, members))}}}"
        case dcq.InRange(argument, data_range):
            return f"{show(argument)} ∈ {show_expression(data_range, name)}"
        case dcq.IsIndividual(argument):
            return f"owl:Thing({show(argument)})"
        case dcq.Builtin(word, arguments):
            return f"{word}({', '.join(map(show, arguments))})"
        case dcq.Link(subject, Step(predicate, False), NamedNode() as cls) if predicate == TYPE:
            return f"{show(cls)}({show(subject)})"
        case dcq.Link(subject, path, value):
            return f"{show_path(path, name, True)}({show(subject)}, {show(value)})"
        case dcq.Among(argument, listed):
            return f"{show(argument)} ∈ {{{', '.join(sorted(map(show, listed)))}}}"
        case dcq.Passes(test, given, arguments):
            return f"{test}({', '.join(map(show, (*arguments, *given)))})"
        case dcq.Defined(definition, argument):
            return f"fails {name(definition.name)}({show(argument)})"
        case dcq.And(operands):
            return " ∧ ".join([inner(operand, (dcq.Or,)) for operand in operands]) or "true"
        case dcq.Or(operands):
            return " \N{LOGICAL OR} ".join([inner(operand, (dcq.And,)) for operand in operands]) or "false"
        case dcq.Not(operand):
            return f"not {inner(operand, (dcq.And, dcq.Or, dcq.OneOf, dcq.InRange, dcq.Among))}"
        case dcq.Exists(_, body):
            return show_formula(body, name)
        case dcq.AtLeast(number, variable, body):
            return f"≥{number} {show(variable)}. ({show_formula(body, name)})"
        case _:
            assert_never(formula)
