"""Distinguished conjunctive queries with negation as failure, with `or` and counting as sugar.

The builders at the end simplify as they go; use them rather than the classes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, assert_never

from pyoxigraph import NamedNode, Variable

from icv.owl.expressions import DataRange, Property
from icv.rdf.terms import Term
from icv.rdf.vocabulary import THING, TYPE

Argument = Variable | Term


class Relation(NamedTuple):
    """A class (`predicate` is rdf:type) or a property. A punned name is two relations."""

    predicate: NamedNode
    cls: NamedNode | None = None


def relation_of(predicate: NamedNode, value: Argument) -> Relation:
    return Relation(predicate, value if predicate == TYPE and isinstance(value, NamedNode) else None)


EVERY_INDIVIDUAL = Relation(TYPE, THING)


@dataclass(frozen=True)
class Atom:
    """`C(x)` or `R(x, y)`, held as a triple pattern."""

    subject: Argument
    predicate: NamedNode
    object: Argument

    @property
    def relation(self) -> Relation:
        return relation_of(self.predicate, self.object)


@dataclass(frozen=True)
class OneOf:
    """The argument equals one of the members."""

    argument: Argument
    members: tuple[Argument, ...]


@dataclass(frozen=True)
class InRange:
    argument: Argument
    range: DataRange


@dataclass(frozen=True)
class IsIndividual:
    """The argument, bound elsewhere, is not a literal."""

    argument: Argument


@dataclass(frozen=True)
class Builtin:
    """One of SWRL's. A function can bind its first argument, given the others."""

    name: str
    arguments: tuple[Argument, ...]


@dataclass(frozen=True)
class And:
    operands: tuple[Formula, ...]


@dataclass(frozen=True)
class Or:
    operands: tuple[Formula, ...]


@dataclass(frozen=True)
class Not:
    operand: Formula


@dataclass(frozen=True)
class Exists:
    variables: tuple[Variable, ...]
    body: Formula


@dataclass(frozen=True)
class AtLeast:
    """`number` (two or more) different values of the variable satisfy the body."""

    number: int
    variable: Variable
    body: Formula


Formula = Atom | OneOf | InRange | IsIndividual | Builtin | And | Or | Not | Exists | AtLeast

TRUE = And(())
FALSE = Or(())


@dataclass(frozen=True)
class Query:
    """The answers are the bindings of `head` that meet both formulas.

    `scope` says what a constraint applies to, and `condition` when it is violated there.
    """

    head: tuple[Variable, ...]
    scope: Formula
    condition: Formula

    @property
    def body(self) -> Formula:
        return conjunction([self.scope, self.condition])


def member(argument: Argument, cls: NamedNode) -> Atom:
    return Atom(argument, TYPE, cls)


def related(prop: Property, start: Argument, end: Argument) -> Atom:
    return Atom(end, prop.iri, start) if prop.inverse else Atom(start, prop.iri, end)


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.operands if isinstance(formula, And) else (formula,)


def conjunction(operands: Iterable[Formula]) -> Formula:
    flat = tuple(dict.fromkeys(part for operand in operands for part in conjuncts(operand)))
    return FALSE if FALSE in flat else flat[0] if len(flat) == 1 else And(flat)


def disjunction(operands: Iterable[Formula]) -> Formula:
    flat = tuple(dict.fromkeys(p for o in operands for p in (o.operands if isinstance(o, Or) else (o,))))
    return TRUE if TRUE in flat else flat[0] if len(flat) == 1 else Or(flat)


def negation(formula: Formula) -> Formula:
    if isinstance(formula, Not):
        return formula.operand
    return FALSE if formula == TRUE else TRUE if formula == FALSE else Not(formula)


def exists(variables: Iterable[Variable], body: Formula) -> Formula:
    bound = tuple(variables)
    return Exists(bound, body) if bound and body not in (TRUE, FALSE) else body


def at_least(number: int, variable: Variable, body: Formula) -> Formula:
    if number == 0:
        return TRUE
    return exists([variable], body) if number == 1 or body == FALSE else AtLeast(number, variable, body)


def parts(formula: Formula) -> tuple[Formula, ...]:
    match formula:
        case Atom() | OneOf() | InRange() | IsIndividual() | Builtin():
            return ()
        case And() | Or():
            return formula.operands
        case Not(operand):
            return (operand,)
        case Exists() | AtLeast():
            return (formula.body,)
    assert_never(formula)


def mapped(formula: Formula, change: Callable[[Formula], Formula]) -> Formula:
    """Built again, and simplified, from what `change` makes of each of its parts."""
    match formula:
        case Atom() | OneOf() | InRange() | IsIndividual() | Builtin():
            return formula
        case And() | Or():
            return (conjunction if isinstance(formula, And) else disjunction)(map(change, formula.operands))
        case Not(operand):
            return negation(change(operand))
        case Exists(variables, body):
            return exists(variables, change(body))
        case AtLeast(number, variable, body):
            return at_least(number, variable, change(body))
    assert_never(formula)


def subformulas(formula: Formula) -> Iterator[Formula]:
    stack = [formula]
    while stack:
        yield (formula := stack.pop())
        stack.extend(reversed(parts(formula)))


def atoms(formula: Formula) -> Iterator[Atom]:
    return (part for part in subformulas(formula) if isinstance(part, Atom))


def arguments(formula: Formula) -> tuple[Argument, ...]:
    """The arguments of a formula that has no parts. A class is not an argument."""
    match formula:
        case Atom(subject, predicate, value):
            return (subject,) if predicate == TYPE and not isinstance(value, Variable) else (subject, value)
        case OneOf(argument, members):
            return (argument, *members)
        case InRange() | IsIndividual():
            return (formula.argument,)
        case Builtin():
            return formula.arguments
        case And() | Or() | Not() | Exists() | AtLeast():
            return ()
    assert_never(formula)


def free_variables(formula: Formula) -> list[Variable]:
    """In order of appearance. A query never quantifies a name that is also free in it."""
    found: dict[Variable, None] = {}
    quantified: set[Variable] = set()
    for part in subformulas(formula):
        found.update((argument, None) for argument in arguments(part) if isinstance(argument, Variable))
        if isinstance(part, Exists | AtLeast):
            quantified.update(part.variables if isinstance(part, Exists) else [part.variable])
    return [variable for variable in found if variable not in quantified]


def substitute(formula: Formula, replace: Callable[[Argument], Argument]) -> Formula:
    match formula:
        case Atom(subject, predicate, value):
            keep = predicate == TYPE and not isinstance(value, Variable)
            return Atom(replace(subject), predicate, value if keep else replace(value))
        case OneOf(argument, members):
            return OneOf(replace(argument), tuple(dict.fromkeys(map(replace, members))))
        case InRange(argument, data_range):
            return InRange(replace(argument), data_range)
        case IsIndividual(argument):
            return IsIndividual(replace(argument))
        case Builtin(name, given):
            return Builtin(name, tuple(map(replace, given)))
        case And() | Or():
            return type(formula)(tuple([substitute(operand, replace) for operand in formula.operands]))
        case Not(operand):
            return Not(substitute(operand, replace))
        case Exists(variables, body):
            return Exists(variables, substitute(body, replace))
        case AtLeast(number, variable, body):
            return AtLeast(number, variable, substitute(body, replace))
        case _:
            assert_never(formula)


def rename(formula: Formula, old: Argument, new: Argument) -> Formula:
    return substitute(formula, lambda argument: new if argument == old else argument)


def one_of(argument: Argument, members: Iterable[Argument]) -> Formula:
    distinct = tuple(dict.fromkeys(members))
    return OneOf(argument, distinct) if distinct else FALSE


def linked(parts: Iterable[tuple[set[Variable], Formula]]) -> list[tuple[set[Variable], list[Formula]]]:
    """Groups the parts that share one of the variables given with them."""
    groups: list[tuple[set[Variable], list[Formula]]] = []
    for own, part in parts:
        joined = [group for group in groups if group[0] & own]
        groups = [group for group in groups if not group[0] & own]
        groups.append((own.union(*(g[0] for g in joined)), [*(p for g in joined for p in g[1]), part]))
    return groups
