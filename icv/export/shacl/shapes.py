"""Translates the queries of a constraint into node shapes that flag the same focus nodes."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count

from pyoxigraph import NamedNode, Variable

from icv.export.shacl.core import Core, NotCore
from icv.export.shacl.sparql import THIS, Queries
from icv.export.shacl.syntax import ShapeNode, all_of, inside, opposite, require_writable, sh
from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.query import dcq
from icv.query.dcq import And, Argument, AtLeast, Atom, Exists, Formula, Not, OneOf, Or, Query
from icv.query.translate import VALUE, implies_individual, membership
from icv.rdf import vocabulary as v

_EQUAL_NAMES = sh(zeroOrMorePath=sh(alternativePath=(v.SAME_AS, sh(inversePath=v.SAME_AS))))


def violations(query: Query, rolled_up: Mapping[NamedNode, e.ClassExpression]) -> Formula:
    """Says that `$this` is the focus of a violation. Variables get names that mean nothing to SHACL."""
    numbers = count(1)

    def copy(formula: Formula, names: Mapping[Argument, Argument]) -> Formula:
        match formula:
            case And() | Or() | Not():
                return dcq.mapped(formula, lambda part: copy(part, names))
            case Exists(variables, body):
                new = {variable: Variable(f"y{next(numbers)}") for variable in variables}
                return _exists(
                    list(new.values()), copy(body, {**names, **dict[Argument, Argument](new.items())})
                )
            case AtLeast(number, variable, body):
                y = Variable(f"y{next(numbers)}")
                return dcq.at_least(number, y, copy(body, {**names, variable: y}))
            case Atom(subject, _, NamedNode() as cls) if formula.relation.cls in rolled_up:
                return copy(membership(rolled_up[cls]), {VALUE: names.get(subject, subject)})
        return dcq.substitute(formula, lambda argument: names.get(argument, argument))

    head = [THIS, VALUE, *(Variable(f"column{i}") for i in range(3, len(query.head) + 1))][: len(query.head)]
    return _exists(head[1:], copy(query.body, dict(zip(query.head, head, strict=True))))


def _exists(variables: Sequence[Variable], body: Formula) -> Formula:
    """An existential without others directly inside it that span two variables, and with no fixed variable."""
    variables = list(variables)
    parts: list[Formula] = []
    for part in dcq.conjuncts(body):
        if variables and isinstance(part, Exists) and len(dcq.free_variables(part)) > 1:
            variables += part.variables
            parts += dcq.conjuncts(part.body)
        else:
            parts.append(part)
    for part in parts:
        match part:
            case OneOf(Variable() as y, (only,)) if y in variables and not isinstance(only, Variable):
                rest = dcq.conjunction(other for other in parts if other != part)
                return _exists([z for z in variables if z != y], dcq.rename(rest, y, only))
    return dcq.exists(variables, dcq.conjunction(parts))


def shapes(axiom: a.Axiom | None, formulas: Sequence[Formula], queries: Queries) -> list[ShapeNode]:
    """Node shapes with their targets; at least one. Raises Unexportable."""
    match axiom:
        case a.SameIndividual((first, *others)):
            found = [sh(targetNode=first) + all_of(map(_equal_to, others))]
        case a.DifferentIndividuals(names):
            # Unlike other shapes these follow owl:sameAs, without which they could never fail.
            found = [
                sh(targetNode=name, property=sh(path=_EQUAL_NAMES) + opposite(sh(in_=names[i + 1 :])))
                for i, name in enumerate(names[:-1])
            ]
        case a.EquivalentProperties((e.Property(p, False), e.Property(q, False))):
            found = [sh(targetSubjectsOf=p) + sh(targetSubjectsOf=q, property=sh(path=p, equals=q))]
        case _:
            if isinstance(axiom, a.HasKey):
                formulas = [_with_one_other_holder(formula) for formula in formulas]
            found = [_shape(formula, queries) for formula in formulas if formula != dcq.FALSE]
    for part in inside(tuple(found)):
        require_writable(part)
    return found or [ShapeNode()]


def _equal_to(name: NamedNode) -> ShapeNode:
    return sh(property=sh(path=_EQUAL_NAMES, hasValue=name))


def _with_one_other_holder(key: Formula) -> Formula:
    """The focus holds its own key, so there is no need to count to two."""
    *scope, shared = dcq.conjuncts(key) or [key]
    if isinstance(shared, Exists):
        *own, holders = dcq.conjuncts(shared.body)
        if isinstance(holders, AtLeast):
            other = dcq.conjunction([holders.body, Not(OneOf(holders.variable, (THIS,)))])
            body = dcq.conjunction([*own, dcq.exists([holders.variable], other)])
            return dcq.conjunction([*scope, dcq.exists(shared.variables, body)])
    return key


def _shape(violation: Formula, queries: Queries) -> ShapeNode:
    parts = list(dcq.conjuncts(violation))
    covering = [(part, targets) for part in parts if (targets := _targets(part))]
    if covering:
        chosen, target = covering[0]
        if _is_exact(chosen):
            parts.remove(chosen)
        is_individual = implies_individual(chosen, THIS)
    else:
        target, is_individual = _listed(violation) + queries.every_individual(), True
    if is_individual:
        parts = [part for part in parts if not _says_individual(part)]
    rest = dcq.conjunction(parts)
    try:
        return target + Core(queries).fails(rest, THIS)
    except NotCore:
        return target + queries.forbidding(rest, is_individual)


def _says_individual(formula: Formula) -> bool:
    if isinstance(formula, Or):
        return any(map(_says_individual, formula.operands)) and implies_individual(formula, THIS)
    return formula in (dcq.IsIndividual(THIS), dcq.member(THIS, v.THING))


def _targets(formula: Formula) -> ShapeNode | None:
    """Core targets that select every node that the formula holds of, and maybe others."""
    match formula:
        case Atom(subject, predicate, NamedNode() as cls) if predicate == v.TYPE:
            return sh(targetClass=cls) if subject == THIS and cls != v.THING else None
        case Atom(subject, predicate, value) if THIS in (subject, value):
            return sh(targetSubjectsOf=predicate) if subject == THIS else sh(targetObjectsOf=predicate)
        case OneOf(argument, members) if argument == THIS:
            names = [("sh:targetNode", member) for member in members if not isinstance(member, Variable)]
            return ShapeNode(tuple(names)) if len(names) == len(members) else None
        case And() | Exists() | AtLeast():
            return next(filter(None, map(_targets, dcq.parts(formula))), None)
        case Or(operands):
            each = [targets for operand in operands if (targets := _targets(operand))]
            pairs = dict.fromkeys(pair for targets in each for pair in targets.pairs)
            return ShapeNode(tuple(pairs)) if len(each) == len(operands) else None
        case Not(And(operands)):
            return _targets(dcq.disjunction(map(dcq.negation, operands)))
        case Not(Or(operands)):
            return _targets(dcq.conjunction(map(dcq.negation, operands)))
    return None


def _is_exact(formula: Formula) -> bool:
    """Whether its targets select nothing else."""
    match formula:
        case Or(operands):
            return all(map(_is_exact, operands))
        case Exists((y,), Atom(subject, _, value)):
            return {subject, value} == {THIS, y}
    return isinstance(formula, OneOf) or (isinstance(formula, Atom) and formula.predicate == v.TYPE)


def _listed(violation: Formula) -> ShapeNode:
    """The names that are candidates beside the known individuals."""

    def options() -> Iterator[Formula]:
        for part in dcq.conjuncts(violation):
            if isinstance(part, Or) and _says_individual(part):
                yield from part.operands

    return sum((_targets(o) or ShapeNode() for o in options() if isinstance(o, OneOf)), ShapeNode())
