"""What a reasoner is tested on: classes, properties and whole queries."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count, product
from typing import NamedTuple

from pyoxigraph import NamedNode, Variable

from icv.constraints.axioms import Constraint, selected_constraints
from icv.errors import InputError
from icv.knowledge.schema import Schema
from icv.owl import expressions as e
from icv.owl.manchester import show_expression
from icv.query import dcq
from icv.query.dcq import EVERY_INDIVIDUAL, Argument, Atom, Formula, Relation
from icv.rdf import vocabulary as v
from icv.reasoning.rl.rules import X, Y

MISSED, FALSE_ALARMS, UNANSWERED = "missed violations", "false alarms", "missed answers"
_MOST_ALTERNATIVES = 256


class Question(NamedTuple):
    """A union of conjunctions. Variables that are not in `head` stand for any named thing."""

    head: tuple[Argument, ...]
    alternatives: tuple[tuple[Atom, ...], ...]

    @classmethod
    def about(cls, relation: Relation) -> "Question":
        atom = Atom(X, relation.predicate, relation.cls or Y)
        return cls(dcq.arguments(atom), ((atom,),))

    @property
    def relations(self) -> set[Relation]:
        return {atom.relation for atoms in self.alternatives for atom in atoms}


@dataclass
class Goal:
    """`effects` say what a miss leads to. `question` is None for contradictions."""

    kind: str
    name: str
    question: Question | None
    iri: NamedNode | None = None
    constraints: list[str] = field(default_factory=list)
    effects: set[str] = field(default_factory=set)


def of_ontology(schema: Schema) -> list[Goal]:
    classes = (Relation(v.TYPE, iri) for iri in schema.classes | schema.declarations.classes)
    declared = schema.declarations.object_properties | schema.declarations.data_properties
    relations = {*classes, *map(Relation, schema.properties | declared)}
    own = (
        r for r in relations if (name := r.cls or r.predicate) not in v.KNOWN and name not in schema.syntax
    )
    return _sorted(_goal(relation, schema) for relation in own)


def of_constraints(schema: Schema, constraints: Iterable[Constraint]) -> tuple[list[Goal], list[str]]:
    """The classes and properties that the constraints read, and why any constraint cannot be tested."""
    readers: defaultdict[Relation, dict[tuple[str, str], None]] = defaultdict(dict)
    untested = []
    for constraint in constraints:
        if why := _untestable(constraint):
            untested.append(f"{constraint.label or constraint.text} was not tested: {why}")
            continue
        for relation, is_positive in (found for q in constraint.queries for found in _polarities(q.body)):
            readers[relation][constraint.id, MISSED if is_positive else FALSE_ALARMS] = None
    goals = []
    for relation, uses in readers.items():
        if relation != EVERY_INDIVIDUAL:
            goals.append(goal := _goal(relation, schema))
            goal.constraints = list(dict.fromkeys(constraint for constraint, _ in uses))
            goal.effects = {effect for _, effect in uses}
    return _sorted(goals), untested


def of_queries(schema: Schema) -> list[Goal]:
    """A positive query is tested whole, and any other by its classes and properties."""
    constraints = {c.key: c for c in selected_constraints(schema)}
    whole, others = [], []
    for select in schema.queries:
        if why := _untestable(constraint := constraints[select.key]):
            raise InputError(f"this query cannot be tested: {why}", select.location)
        (query,) = constraint.queries
        if alternatives := _alternatives(query.body):
            question = Question(query.head, tuple(alternatives))
            whole.append(Goal("query", select.location.file, question, None, [constraint.id], {UNANSWERED}))
        else:
            others.append(constraint)
    parts = of_constraints(schema, others)[0]
    for goal in parts:
        goal.effects = {UNANSWERED if effect == MISSED else "false answers" for effect in goal.effects}
    return whole + parts


def _untestable(constraint: Constraint) -> str | None:
    atoms = (atom for query in constraint.queries for atom in dcq.atoms(query.body))
    if any(atom.relation == Relation(v.TYPE) for atom in atoms):
        return "it has a variable in place of a class"
    return constraint.reason or constraint.outside_fragment


def _goal(relation: Relation, schema: Schema) -> Goal:
    iri, question = relation.cls or relation.predicate, Question.about(relation)
    if iri in schema.rolled_up:
        expression, names = schema.rolled_up[iri], {part: name for name, part in schema.rolled_up.items()}
        alternatives = _alternatives(_unrolled(expression, X, names, count())) or question.alternatives
        return Goal("class", show_expression(expression, schema.name), Question((X,), tuple(alternatives)))
    return Goal("class" if relation.cls else "property", schema.name(iri), question, iri)


def _unrolled(
    expression: e.Filler,
    start: Variable,
    names: Mapping[e.ClassExpression, NamedNode],
    numbers: Iterator[int],
) -> Formula:
    """As the query reads a blank node: by a named value, or else by the rolled-up class."""
    match expression:
        case e.Class(iri):
            return dcq.member(start, iri)
        case e.HasValue(prop, value):
            return dcq.related(prop, start, value)
        case e.ObjectIntersectionOf(operands):
            return dcq.conjunction(_unrolled(operand, start, names, numbers) for operand in operands)
    assert isinstance(expression, e.SomeValuesFrom | e.MinCardinality)
    end = Variable(f"y{next(numbers)}")
    below = _unrolled(expression.filler, end, names, numbers) if expression.filler else dcq.TRUE
    named = dcq.conjunction([dcq.related(expression.property, start, end), below])
    return dcq.disjunction([named, dcq.member(start, names[expression])])


def _sorted(goals: Iterable[Goal]) -> list[Goal]:
    return sorted(goals, key=lambda goal: (goal.kind, goal.name, str(goal.iri)))


def _polarities(formula: Formula, is_positive: bool = True) -> Iterator[tuple[Relation, bool]]:
    if isinstance(formula, Atom):
        yield formula.relation, is_positive
    for part in dcq.parts(formula):
        yield from _polarities(part, is_positive != isinstance(formula, dcq.Not))


def _alternatives(formula: Formula) -> list[tuple[Atom, ...]] | None:
    """The disjunctive normal form, if the formula is positive and that is not too large."""
    if isinstance(formula, Atom):
        return [(formula,)]
    if not isinstance(formula, dcq.And | dcq.Or | dcq.Exists):
        return None
    is_union = isinstance(formula, dcq.Or)
    found: list[tuple[Atom, ...]] = [] if is_union else [()]
    for part in dcq.parts(formula):
        if (own := _alternatives(part)) is None:
            return None
        found = found + own if is_union else [left + right for left, right in product(found, own)]
        if len(found) > _MOST_ALTERNATIVES:
            return None
    return found
