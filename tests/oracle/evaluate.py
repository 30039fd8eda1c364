"""The violations of a constraint, computed from sets.

This is chapter 4 of Jiao Tao's thesis "Integrity Constraints for the Semantic Web" (2012), extended with
literals and keys.
"""

import operator
from itertools import combinations, permutations

from tests.oracle import model as m
from tests.oracle.values import Value, in_range

BOUNDS = {"min": operator.ge, "max": operator.le, "exactly": operator.eq}


def holds(world, expression, x):
    """Whether a node is known to be in a class expression or data range."""
    if isinstance(expression, m.DataRange):
        return isinstance(x, Value) and in_range(x, expression)
    if isinstance(x, Value):
        return False
    match expression:
        case m.THING:
            return True
        case str():
            return x in world.members(expression)
        case m.And(operands):
            return all(holds(world, operand, x) for operand in operands)
        case m.Or(operands):
            return any(holds(world, operand, x) for operand in operands)
        case m.Not(operand):
            return not holds(world, operand, x)
        case m.OneOf(names):
            return x in map(world.node, names)
        case m.Some(prop, filler):
            return any(holds(world, filler, y) for y in world.values(x, prop))
        case m.Only(prop, filler):
            return all(holds(world, filler, y) for y in world.values(x, prop))
        case m.HasValue(prop, value):
            return world.node(value) in world.values(x, prop)
        case m.HasSelf(prop):
            return x in world.values(x, prop)
        case m.Cardinality(bound, number, prop, filler):
            count = sum(filler is None or holds(world, filler, y) for y in world.values(x, prop))
            return BOUNDS[bound](count, number)
    raise TypeError(expression)


def instances(world, expression):
    """The members of a class among the known individuals and the names that it lists itself."""
    candidates = world.individuals | {world.node(name) for name in _listed(expression)}
    return {x for x in candidates if holds(world, expression, x)}


def _listed(expression):
    match expression:
        case m.OneOf(names):
            return names
        case m.And(operands) | m.Or(operands):
            return [name for operand in operands for name in _listed(operand)]
    return []


def violations(world, axiom):
    """The set of (focus, value) pairs that break a constraint. `value` is None where it has none."""
    return {found if type(found) is tuple else (found, None) for found in _offenders(world, axiom)}


def _offenders(world, axiom):
    pairs, node = world.pairs, world.node
    match axiom:
        case m.SubClass(sub, sup):
            return {x for x in instances(world, sub) if not holds(world, sup, x)}
        case m.EquivalentClasses(left, right):
            return _offenders(world, m.SubClass(left, right)) | _offenders(world, m.SubClass(right, left))
        case m.DisjointClasses(classes):
            return {x for two in combinations(classes, 2) for x in instances(world, m.And(two))}
        case m.DisjointUnion(whole, parts):
            uncovered = _offenders(world, m.EquivalentClasses(whole, m.Or(parts)))
            return uncovered | _offenders(world, m.DisjointClasses(parts))
        case m.Domain(prop, filler):
            return {x for x, _ in pairs(prop) if not holds(world, filler, x)}
        case m.Range(prop, filler):
            return {(x, y) for x, y in pairs(prop) if not holds(world, filler, y)}
        case m.Characteristic(kind, prop):
            return _lacking(world, kind, pairs(prop))
        case m.SubProperty(sub, sup):
            return pairs(sub) - pairs(sup)
        case m.Chain(links, sup):
            return _compose(*map(pairs, links)) - pairs(sup)
        case m.EquivalentProperties(left, right):
            return pairs(left) ^ pairs(right)
        case m.InverseProperties(left, right):
            return (pairs(left) - _flip(pairs(right))) | (pairs(right) - _flip(pairs(left)))
        case m.DisjointProperties(properties):
            return {pair for p, q in combinations(properties, 2) for pair in pairs(p) & pairs(q)}
        case m.Key(owner, properties):
            return {
                x
                for x, y in permutations(instances(world, owner), 2)
                if all(world.values(x, prop) & world.values(y, prop) for prop in properties)
            }
        case m.Member(subject, expression):
            return set() if holds(world, expression, node(subject)) else {node(subject)}
        case m.Fact(subject, prop, value):
            return {(node(subject), node(value))} - pairs(prop)
        case m.NegativeFact(subject, prop, value):
            return {(node(subject), node(value))} & pairs(prop)
        case m.Same(left, right):
            return set() if node(left) == node(right) else {(node(left), node(right))}
        case m.Different(names):
            return {(x, y) for x, y in combinations(map(node, names), 2) if x == y}
    raise TypeError(axiom)


def _lacking(world, kind, pairs):
    match kind:
        case "Functional":
            return {x for (x, _), (other, _) in combinations(pairs, 2) if x == other}
        case "InverseFunctional":
            return _lacking(world, "Functional", _flip(pairs))
        case "Reflexive":
            return {x for x in world.individuals if (x, x) not in pairs}
        case "Irreflexive":
            return {x for x, y in pairs if x == y}
        case "Symmetric":
            return pairs - _flip(pairs)
        case "Asymmetric":
            return pairs & _flip(pairs)
        case "Transitive":
            return _compose(pairs, pairs) - pairs
    raise ValueError(kind)


def _flip(pairs):
    return {(y, x) for x, y in pairs}


def _compose(first, *rest):
    for step in rest:
        first = {(x, z) for x, y in first for start, z in step if y == start}
    return first
