"""Formulas as SHACL Core, which has those that branch like a tree from one variable, and a few on pairs."""

from collections.abc import Iterable, Sequence

from pyoxigraph import NamedNode, Variable

from icv.export.shacl import syntax as s
from icv.export.shacl.data_ranges import range_shape
from icv.export.shacl.sparql import Queries
from icv.export.shacl.syntax import ShapeNode, Value, sh
from icv.query import dcq
from icv.query.dcq import And, Argument, AtLeast, Atom, Exists, Formula, Not, OneOf, Or
from icv.rdf.vocabulary import TYPE

# On a property shape these speak of the focus node or of all the values together, not of each value.
_NOT_PER_VALUE = {"sh:property", "sh:sparql", "sh:disjoint"}


class NotCore(Exception):
    pass


class Core:
    """`queries` stands in for the data ranges that Core cannot tell."""

    def __init__(self, queries: Queries) -> None:
        self.queries = queries

    def holds(self, formula: Formula, x: Variable) -> ShapeNode:
        match formula:
            case Not(operand):
                return self.fails(operand, x)
            case And(operands):
                return _merged(self.holds(operand, x) for operand in operands)
            case Or(operands):
                return s.any_of(self.holds(operand, x) for operand in operands)
            case Exists() | AtLeast():
                return self.counted(formula, x, True)
        if dcq.free_variables(formula) != [x]:
            raise NotCore
        match formula:
            case Atom() if formula.relation == dcq.EVERY_INDIVIDUAL:
                return s.INDIVIDUAL
            case Atom(_, predicate, NamedNode() as cls) if predicate == TYPE:
                return sh(class_=cls)
            case Atom(subject, predicate, value) if subject == value:
                return sh(not_=sh(disjoint=predicate))
            case Atom(subject, _, value):
                (end,) = _constants([value if subject == x else subject])
                return sh(property=sh(path=_step(formula, x), hasValue=end))
            case OneOf(argument, members) if argument == x:
                return s.ANYTHING if x in members else sh(in_=_constants(members))
            case dcq.InRange(_, data_range):
                return range_shape(data_range, self.queries)
            case dcq.IsIndividual():
                return s.INDIVIDUAL
        raise NotCore

    def fails(self, formula: Formula, x: Variable) -> ShapeNode:
        match formula:
            case Not(operand):
                return self.holds(operand, x)
            case And(operands):
                return s.any_of(self.fails(operand, x) for operand in operands)
            case Or(operands):
                return _merged(self.fails(operand, x) for operand in operands)
            case Exists() | AtLeast():
                return self.counted(formula, x, False)
        return s.opposite(self.holds(formula, x))

    def counted(self, formula: Exists | AtLeast, x: Variable, holds: bool) -> ShapeNode:
        if isinstance(formula, Exists) and (split := _branches(formula)) != formula:
            return self.holds(split, x) if holds else self.fails(split, x)
        number, variables = (
            (formula.number, (formula.variable,)) if isinstance(formula, AtLeast) else (1, formula.variables)
        )
        parts = dcq.conjuncts(formula.body)
        link, y = _link(parts, x, variables)
        rest = dcq.exists([z for z in variables if z != y], dcq.conjunction(p for p in parts if p != link))
        if x in dcq.free_variables(rest):
            if holds or number > 1:
                raise NotCore
            return _pair(formula, x)
        if rest == dcq.TRUE:
            test = sh(minCount=number) if holds else sh(maxCount=number - 1)
        elif holds or number > 1:
            limit = sh(qualifiedMinCount=number) if holds else sh(qualifiedMaxCount=number - 1)
            test = sh(qualifiedValueShape=self.holds(rest, y)) + limit
        else:
            each = self.fails(rest, y)
            test = sh(node=each) if each.keys & _NOT_PER_VALUE else each
        return sh(property=sh(path=_step(link, x)) + test)


def _constants(arguments: Iterable[Argument]) -> tuple[Value, ...]:
    given = list(arguments)
    constants = tuple(argument for argument in given if not isinstance(argument, Variable))
    if len(constants) < len(given):
        raise NotCore
    return constants


def _step(link: Atom, start: Argument) -> Value:
    return link.predicate if link.subject == start else sh(inversePath=link.predicate)


def _link(parts: Iterable[Formula], start: Variable, ends: Sequence[Variable]) -> tuple[Atom, Variable]:
    for part in parts:
        for end in ends:
            if isinstance(part, Atom) and {part.subject, part.object} == {start, end}:
                return part, end
    raise NotCore


def _branches(formula: Exists) -> Formula:
    """The existential as a conjunction of those of its parts that share no quantified variable."""
    local = set(formula.variables)
    groups = dcq.linked((local.intersection(dcq.free_variables(p)), p) for p in dcq.conjuncts(formula.body))
    if len(groups) == 1:
        return formula
    return dcq.conjunction(
        dcq.exists([z for z in formula.variables if z in own], dcq.conjunction(parts))
        for own, parts in groups
    )


def _pair(formula: Exists | AtLeast, x: Variable) -> ShapeNode:
    """Forbids a path from `x` whose end has, or lacks, a second link with `x`."""
    assert isinstance(formula, Exists)
    *links, last = dcq.conjuncts(formula.body)
    steps, end, unvisited = [], x, list(formula.variables)
    while links:
        link, following = _link(links, end, unvisited)
        steps.append(_step(link, end))
        links.remove(link)
        unvisited.remove(end := following)
    path = steps[0] if len(steps) == 1 else tuple(steps)
    if isinstance(last, Not):
        implied = _step(_link([last.operand], x, [end])[0], x)
        if isinstance(implied, NamedNode):
            # The path adds no value to the property exactly when the two together equal the property.
            return sh(property=sh(path=sh(alternativePath=(path, implied)), equals=implied))
        raise NotCore
    shapes = []
    for option in last.operands if isinstance(last, Or) else [last]:
        forbidden = _step(_link([option], x, [end])[0], x)
        one, other = (path, forbidden) if isinstance(forbidden, NamedNode) else (forbidden, path)
        if not isinstance(other, NamedNode):
            raise NotCore
        shapes.append(sh(property=sh(path=one, disjoint=other)))
    return s.all_of(shapes)


def _merged(shapes: Iterable[ShapeNode]) -> ShapeNode:
    """A conjunction, with one property shape for a path where its parameters allow that."""
    pairs: list[tuple[str, Value]] = []
    for key, value in s.all_of(shapes).pairs:
        for i, (earlier_key, earlier) in enumerate(pairs):
            if (
                key == earlier_key == "sh:property"
                and isinstance(earlier, ShapeNode)
                and isinstance(value, ShapeNode)
            ):
                both = ShapeNode(tuple(dict.fromkeys(earlier.pairs + value.pairs)))
                if len(both.keys) == len(both.pairs):
                    pairs[i] = key, both
                    break
        else:
            pairs.append((key, value))
    return ShapeNode(tuple(pairs))
