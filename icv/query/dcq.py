"""Distinguished conjunctive queries with negation as failure, with `or` and counting as sugar.

The builders at the end simplify as they go; use them rather than the classes.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Set
from dataclasses import dataclass
from itertools import count, pairwise
from math import inf
from typing import Any, NamedTuple, assert_never

from pyoxigraph import NamedNode, Variable

from icv.owl.expressions import DataRange, Property
from icv.query.paths import AlternativePath, Path, SequencePath, Step, steps
from icv.query.term_tests import TestName
from icv.rdf.terms import INTERNAL, Term
from icv.rdf.vocabulary import THING, TYPE
from icv.values import value_class

Argument = Variable | Term


class Relation(NamedTuple):
    """A class (`predicate` is rdf:type) or a property. A punned name is two relations."""

    predicate: NamedNode
    cls: NamedNode | None = None


def relation_of(predicate: NamedNode, value: Argument) -> Relation:
    return Relation(predicate, value if predicate == TYPE and isinstance(value, NamedNode) else None)


EVERY_INDIVIDUAL = Relation(TYPE, THING)
_ANY = Variable("any")
_TAG = INTERNAL + "tag:"


@value_class
class Atom:
    """`C(x)` or `R(x, y)`, held as a triple pattern."""

    subject: Argument
    predicate: NamedNode
    object: Argument

    @property
    def relation(self) -> Relation:
        return relation_of(self.predicate, self.object)


@value_class
class OneOf:
    """The argument equals one of the members."""

    argument: Argument
    members: tuple[Argument, ...]


@value_class
class InRange:
    argument: Argument
    range: DataRange


@value_class
class IsIndividual:
    """The argument, bound elsewhere, is not a literal."""

    argument: Argument


@value_class
class Builtin:
    """One of SWRL's. A function can bind its first argument, given the others."""

    name: str
    arguments: tuple[Argument, ...]


@value_class
class Link:
    """A path in the data graph. This and the next three are for shapes, and compare terms as they were written."""

    subject: Argument
    path: Path
    object: Argument

    @property
    def relations(self) -> set[Relation]:
        """Any property, or any class, is `EVERY_INDIVIDUAL`."""
        found = set()
        for step, _, _ in steps(self.path):
            if isinstance(step.predicate, Variable):
                return {EVERY_INDIVIDUAL}
            is_to_object = step is self.path and not step.inverse
            relation = relation_of(step.predicate, self.object if is_to_object else _ANY)
            found.add(EVERY_INDIVIDUAL if relation == Relation(TYPE) else relation)
        return found


@value_class
class Among:
    argument: Argument
    members: frozenset[Term]


@value_class
class Passes:
    """The arguments pass the test that `given` are the parameters of."""

    test: TestName
    given: tuple[Term, ...]
    arguments: tuple[Argument, ...]


@dataclass(eq=False)
class Definition:
    """That a node fails the shape `name`, as a formula that is shared or recursive; or as `decide` has it.

    It `is_recursive` if it leads to a cycle of definitions, and `may_be_undecided` if that goes through negation.
    """

    name: Term
    variable: Variable
    body: Formula
    decide: Callable[[Any, Set[Term]], Set[Term]] | None = None
    is_recursive: bool = False
    may_be_undecided: bool = False


@value_class
class Defined:
    """Unless it `is_certain`, it also holds where the definition is undecided."""

    definition: Definition
    argument: Argument
    is_certain: bool = True


@value_class
class And:
    operands: tuple[Formula, ...]


@value_class
class Or:
    operands: tuple[Formula, ...]


@value_class
class Not:
    operand: Formula


@value_class
class Exists:
    variables: tuple[Variable, ...]
    body: Formula


@value_class
class AtLeast:
    """`number` (two or more) different values of the variable satisfy the body."""

    number: int
    variable: Variable
    body: Formula


Formula = (
    Atom | OneOf | InRange | IsIndividual | Builtin | Link | Among | Passes | Defined
    | And | Or | Not | Exists | AtLeast
)  # fmt: skip

TRUE = And(())
FALSE = Or(())


@value_class
class Query:
    """The answers are the bindings of `head` that meet both formulas.

    `scope` says what a constraint applies to, and `condition` when it is violated there. A `tag` ends each
    answer, and tells apart the queries of one check.
    """

    head: tuple[Variable, ...]
    scope: Formula
    condition: Formula
    tag: tuple[Term, ...] = ()

    @property
    def body(self) -> Formula:
        return conjunction([self.scope, self.condition])


def tag(number: int) -> tuple[Term, ...]:
    return (NamedNode(f"{_TAG}{number}"),)


def tag_of(row: tuple[Term, ...]) -> tuple[Term, ...]:
    return row[-1:] if row and row[-1].value.startswith(_TAG) else ()


def untagged(row: tuple[Term, ...]) -> tuple[Term, ...]:
    return row[:-1] if tag_of(row) else row


def restricted(query: Query, foci: Iterable[Term], is_inside: bool = True) -> Query:
    """To those values of its first variable, or to all others."""
    among = one_of(query.head[0], sorted(foci, key=str))
    return dataclasses.replace(
        query, scope=conjunction([query.scope, among if is_inside else negation(among)])
    )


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
        case (
            Atom()
            | OneOf()
            | InRange()
            | IsIndividual()
            | Builtin()
            | Link()
            | Among()
            | Passes()
            | Defined()
        ):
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
        case (
            Atom()
            | OneOf()
            | InRange()
            | IsIndividual()
            | Builtin()
            | Link()
            | Among()
            | Passes()
            | Defined()
        ):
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


def with_definitions(formulas: Iterable[Formula]) -> Iterator[Formula]:
    """Their subformulas, and those of the definitions that they lead to."""
    seen: set[Definition] = set()
    for formula in (pending := list(formulas)):
        for part in subformulas(formula):
            yield part
            if isinstance(part, Defined) and part.definition not in seen:
                seen.add(part.definition)
                pending.append(part.definition.body)


def relations(formulas: Iterable[Formula]) -> set[Relation]:
    """All that they read."""
    found: set[Relation] = set()
    for part in with_definitions(formulas):
        found |= (
            {part.relation} if isinstance(part, Atom) else part.relations if isinstance(part, Link) else set()
        )
    return found


def atoms(formula: Formula) -> Iterator[Atom]:
    return (part for part in subformulas(formula) if isinstance(part, Atom))


def arguments(formula: Formula) -> tuple[Argument, ...]:
    """The arguments of a formula that has no parts. A class is not an argument."""
    match formula:
        case Atom(subject, predicate, value):
            return (subject,) if predicate == TYPE and not isinstance(value, Variable) else (subject, value)
        case OneOf(argument, members):
            return (argument, *members)
        case Link(subject, Step(Variable() as predicate), value):
            return subject, value, predicate
        case Link(subject, _, value):
            return subject, value
        case InRange() | IsIndividual() | Among() | Defined():
            return (formula.argument,)
        case Builtin() | Passes():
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
    def unless_constant(argument: Argument) -> Argument:
        """The constants of a shape stay as they were written."""
        return replace(argument) if isinstance(argument, Variable) else argument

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
        case Link(subject, path, value):
            return Link(unless_constant(subject), path, unless_constant(value))
        case Among(argument, listed):
            return Among(unless_constant(argument), listed)
        case Passes(test, parameters, given):
            return Passes(test, parameters, tuple(map(unless_constant, given)))
        case Defined(definition, argument, is_certain):
            return Defined(definition, unless_constant(argument), is_certain)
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


def apart(formula: Formula, fresh: Callable[[], Variable]) -> Formula:
    """The formula with new names for its quantified variables, so that copies of it can be nested."""
    names: dict[Argument, Variable] = {}

    def copy(part: Formula) -> Formula:
        match part:
            case Exists(variables, body):
                return Exists(tuple(names.setdefault(v, fresh()) for v in variables), copy(body))
            case AtLeast(number, variable, body):
                return AtLeast(number, names.setdefault(variable, fresh()), copy(body))
            case And(operands) | Or(operands):
                return type(part)(tuple(map(copy, operands)))
            case Not(operand):
                return Not(copy(operand))
            case Link(subject, Step(Variable() as predicate) as step, value):
                part = Link(
                    subject, dataclasses.replace(step, predicate=names.get(predicate, predicate)), value
                )
        return substitute(part, lambda argument: names.get(argument, argument))

    return copy(formula)


def step_by_step(link: Link, fresh: Callable[[], Variable]) -> Formula:
    """The same, with links of one step but for those that repeat."""
    match link.path:
        case SequencePath(legs):
            stops = [fresh() for _ in legs[1:]]
            ends = pairwise([link.subject, *stops, link.object])
            each = (step_by_step(Link(a, leg, b), fresh) for leg, (a, b) in zip(legs, ends, strict=True))
            return exists(stops, conjunction(each))
        case AlternativePath(ways):
            return disjunction(step_by_step(Link(link.subject, way, link.object), fresh) for way in ways)
    return link


def inlined(formula: Formula, fresh: Callable[[], Variable]) -> Formula:
    """Without definitions. None of them may be recursive."""
    if isinstance(formula, Defined):
        body = apart(formula.definition.body, fresh)
        return inlined(rename(body, formula.definition.variable, formula.argument), fresh)
    return mapped(formula, lambda part: inlined(part, fresh))


def inlined_size(formula: Formula, sizes: dict[Definition, float]) -> float:
    """Infinite if it cannot be done."""
    total = 0.0
    for part in subformulas(formula):
        if isinstance(part, Defined) and (own := part.definition) not in sizes:
            sizes[own] = inf if own.is_recursive or own.decide else inlined_size(own.body, sizes)
        total += sizes[part.definition] if isinstance(part, Defined) else 1
    return total


def numbered(stem: str) -> Callable[[], Variable]:
    """Gives a new variable each time."""
    numbers = count(1)
    return lambda: Variable(f"{stem}{next(numbers)}")
