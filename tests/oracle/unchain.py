"""Replaces transitivity and regular property chains by class axioms that entail the same memberships.

HermiT 1.3.8 does this too, but wrongly where such a property is equivalent to another or to an inverse.
Each `only` is unrolled along an automaton for the paths that imply its property, with a class per state.
"""

from itertools import count

from tests.oracle import model as m
from tests.oracle.random_data import OBJECT_PROPERTIES
from tests.oracle.roles import chains, inverse, name_of, simple_properties, subroles


def unchained(axioms):
    """Other uses of a composite property, such as negative assertions and keys, are not supported."""
    unroller = _Unroller(axioms)
    rewritten = [each for axiom in axioms for each in unroller.axiom(axiom)]
    return [*rewritten, *unroller.added]


class _Unroller:
    def __init__(self, axioms):
        self.composite = set(OBJECT_PROPERTIES) - set(simple_properties(axioms))
        self.below = subroles(axioms)
        self.chains = chains(axioms)
        self.states = (f"state{number}" for number in count())
        self.added = []

    def is_composite(self, role):
        return name_of(role) in self.composite

    def axiom(self, axiom):
        match axiom:
            case m.Chain() | m.Characteristic("Transitive"):
                return []
            case m.SubClass(sub, sup):
                return [m.SubClass(self.expression(sub, False), self.expression(sup, True))]
            case m.Member(subject, kind):
                return [m.Member(subject, self.expression(kind, True))]
            case m.DisjointClasses(classes):
                return [m.DisjointClasses(tuple(self.expression(each, False) for each in classes))]
            case m.EquivalentClasses(left, right):
                return [*self.axiom(m.SubClass(left, right)), *self.axiom(m.SubClass(right, left))]
            case m.Domain(prop, filler) if self.is_composite(prop):
                return self.axiom(m.SubClass(m.Some(prop, m.THING), filler))
            case m.Range(prop, filler) if self.is_composite(prop):
                return self.axiom(m.SubClass(m.THING, m.Only(prop, filler)))
            case m.Domain(prop, filler) | m.Range(prop, filler):
                return [type(axiom)(prop, self.expression(filler, True))]
        return [axiom]

    def expression(self, item, concluded):
        """A stand-in that implies the expression if it is `concluded`, and otherwise follows from it."""
        match item:
            case m.And(operands) | m.Or(operands):
                return type(item)(tuple(self.expression(each, concluded) for each in operands))
            case m.Not(operand):
                return m.Not(self.expression(operand, not concluded))
            case m.Only(role, filler) if concluded and self.is_composite(role):
                start, end = self.paths(role)
                self.added.append(m.SubClass(end, self.expression(filler, True)))
                return start
            case m.Some(role, filler) if not concluded and self.is_composite(role):
                start, end = self.paths(inverse(role))
                self.added.append(m.SubClass(self.expression(filler, False), start))
                return end
            case m.HasValue(role, name) if self.is_composite(role):
                return self.expression(m.Some(role, m.OneOf((name,))), concluded)
            case m.Some(role, filler) | m.Only(role, filler):
                return type(item)(role, self.expression(filler, concluded))
            case m.Cardinality("exactly", number, role, filler):
                both = tuple(m.Cardinality(bound, number, role, filler) for bound in ("min", "max"))
                return self.expression(m.And(both), concluded)
            case m.Cardinality(bound, number, role, filler):
                return m.Cardinality(
                    bound, number, role, self.expression(filler, concluded == (bound == "min"))
                )
        return item

    def paths(self, role):
        """Two fresh classes: whatever the role leads to from a member of the first is in the second."""
        start, end = next(self.states), next(self.states)
        self.added.append(m.SubClass(start, m.Only(role, end)))
        equal = [each for each in self.below[role] if role in self.below[each]]
        for each in self.below[role]:
            if each not in equal and self.is_composite(each):
                self.connect(start, [each], end)
        for links, sup in self.chains:
            if sup not in equal:
                continue
            if all(link in equal for link in links):
                self.connect(end, [], start)
            elif links[0] in equal:
                self.connect(end, links[1:], end)
            elif links[-1] in equal:
                self.connect(start, links[:-1], start)
            else:
                self.connect(start, links, end)
        return start, end

    def connect(self, source, links, target):
        for link in links:
            start, end = self.paths(link)
            self.added.append(m.SubClass(source, start))
            source = end
        self.added.append(m.SubClass(source, target))
