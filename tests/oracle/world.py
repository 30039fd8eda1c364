"""What is known: memberships and pairs, with equal names merged and literals replaced by their values."""

from collections import defaultdict

from tests.oracle import model as m
from tests.oracle.values import Value, value_of


class World:
    """Built from assertions about named classes and properties. Other axioms add nothing."""

    def __init__(self, axioms):
        self._equals = {}
        self.individuals = set()
        self._members = defaultdict(set)
        self._pairs = defaultdict(set)
        for axiom in axioms:
            if isinstance(axiom, m.Same):
                group = self.names_of(axiom.left) | self.names_of(axiom.right)
                self._equals.update(dict.fromkeys(group, group))
        for axiom in axioms:
            self._add(axiom)

    def _add(self, axiom):
        match axiom:
            case m.Member(subject, str(name)):
                self._members[name].add(self.node(subject))
                terms = [subject]
            case m.Fact(subject, prop, value):
                self._pairs[prop].add((self.node(subject), self.node(value)))
                terms = [subject, value]
            case m.Same(left, _) | m.Declaration(left, "NamedIndividual"):
                terms = [left]
            case m.Different(names):
                terms = names
            case _:
                terms = []
        self.individuals.update(self.node(term) for term in terms if isinstance(term, str))

    def names_of(self, name):
        return self._equals.get(name, {name})

    def node(self, term):
        """A literal's value, or the smallest IRI among an individual's names."""
        if isinstance(term, m.Literal):
            return value_of(term)
        return min(self.names_of(term), key=lambda name: (m.is_blank(name), name))

    def members(self, name):
        return self._members[name]

    def pairs(self, prop):
        if isinstance(prop, m.Inverse):
            return {(y, x) for x, y in self._pairs[prop.property] if not isinstance(y, Value)}
        return self._pairs[prop]

    def values(self, subject, prop):
        return {y for x, y in self.pairs(prop) if x == subject}
