"""Knowledge bases small enough for brute force, and a naive judge of them that does not use icv."""

import random
from functools import cache
from itertools import combinations, permutations
from typing import NamedTuple

import pyoxigraph
import rdflib

from tests.oracle import model as m
from tests.oracle.answers import to_term
from tests.oracle.evaluate import holds, violations
from tests.oracle.random_constraints import FORMS
from tests.oracle.turtle import to_turtle
from tests.oracle.world import World

NAMES, CLASSES, PROPERTIES = "abc", "ABC", "pq"


class Case(NamedTuple):
    facts: tuple
    axioms: tuple
    constraints: tuple

    @property
    def items(self):
        return frozenset((*self.facts, *self.axioms))

    def inputs(self):
        graphs = map(_graph, (self.facts, self.axioms, self.constraints))
        return dict(zip(("data", "ontology", "constraints"), graphs, strict=True)) | {"reasoner": "rl"}

    def stating(self, triples):
        """The facts and axioms that consist of exactly these triples."""
        found = frozenset(item for item in self.items if not set(triples).isdisjoint(_triples(item)))
        assert set(triples) <= {triple for item in found for triple in _triples(item)}
        return found

    def __str__(self):
        parts = (to_turtle(part).splitlines() for part in self)
        return "\n--\n".join("\n".join(s for s in lines if s and s[0] != "@") for lines in parts)


@cache
def _triples(item):
    blanks = {}

    def node(term):
        if isinstance(term, pyoxigraph.BlankNode):
            return blanks.setdefault(term, rdflib.BNode(f"n{repr(item).encode().hex()}x{len(blanks)}"))
        if isinstance(term, pyoxigraph.Literal):
            return rdflib.Literal(term.value, datatype=term.datatype.value)
        return rdflib.URIRef(term.value)

    quads = pyoxigraph.parse(to_turtle([item], typed=False), pyoxigraph.RdfFormat.TURTLE)
    return [tuple(map(node, quad.triple)) for quad in quads]


def _graph(items):
    graph = rdflib.Graph(store="SimpleMemory", bind_namespaces="none")
    for item in items:
        for triple in _triples(item):
            graph.add(triple)
    return graph


def as_facts(triples):
    """Added triples in the model's terms. A placeholder becomes a new individual."""

    def fact(subject, predicate, value):
        s, o = (f"z{t}" if isinstance(t, rdflib.Variable) else to_term(t) for t in (subject, value))
        if predicate == rdflib.RDF.type:
            return m.Member(s, o)
        return m.Same(s, o) if predicate == rdflib.OWL.sameAs else m.Fact(s, to_term(predicate), o)

    return frozenset(fact(*triple) for triple in triples)


def subsets(items):
    """Smallest first."""
    ordered = sorted(items, key=repr)
    return [frozenset(c) for size in range(len(ordered) + 1) for c in combinations(ordered, size)]


def closure(items):
    known = set(items)
    while True:
        world = World(known)
        derived = {fact for axiom in items for fact in _consequences(world, axiom)}
        if derived <= known:
            return world
        known |= derived


def _consequences(world, axiom):
    pairs = world.pairs
    match axiom:
        case m.SubClass(sub, m.Only(prop, filler)):
            return [m.Member(y, filler) for x, y in pairs(prop) if holds(world, sub, x)]
        case m.SubClass(sub, sup):
            return [m.Member(x, sup) for x in world.individuals if holds(world, sub, x)]
        case m.Domain(prop, name):
            return [m.Member(x, name) for x, _ in pairs(prop)]
        case m.Range(prop, name):
            return [m.Member(y, name) for _, y in pairs(prop)]
        case m.SubProperty(sub, sup):
            return [m.Fact(x, sup, y) for x, y in pairs(sub)]
        case m.Characteristic("Symmetric", prop):
            return [m.Fact(y, prop, x) for x, y in pairs(prop)]
        case m.Characteristic("Transitive", prop):
            return _consequences(world, m.Chain((prop, prop), prop))
        case m.Chain((first, second), sup):
            return [m.Fact(x, sup, z) for x, y in pairs(first) for z in world.values(y, second)]
        case m.Characteristic("Functional", prop):
            return [m.Same(y, z) for (x, y), (w, z) in permutations(pairs(prop), 2) if x == w]
    return []


class Judge:
    """The violations and contradictions in any set of facts and axioms, as (axiom, focus, value)."""

    def __init__(self, case):
        self.case = case
        self.world = cache(closure)
        self.problems = cache(self._problems)

    def _problems(self, items):
        denials = [item for item in items if isinstance(item, m.DisjointClasses | m.Different)]
        checked = (*self.case.constraints, *denials)
        return {(axiom, *pair) for axiom in checked for pair in violations(self.world(items), axiom)}

    def contradictions(self, items):
        return {problem for problem in self.problems(items) if problem[0] not in self.case.constraints}

    def has(self, items, problem):
        """Whether the problem is there for these names."""
        axiom, *names = problem
        return (axiom, *(name and self.world(items).node(name) for name in names)) in self.problems(items)

    def survivors(self, after, problems):
        """What has become of the problems. A merge or a split of individuals only renames one."""
        before = self.world(self.case.items)
        return {
            now
            for now in self.problems(after)
            for old in problems
            if now[0] == old[0]
            and all(
                x is None or before.names_of(x) & self.world(after).names_of(y)
                for x, y in zip(old[1:], now[1:], strict=True)
            )
        }

    def is_repaired(self, after, targets):
        old = self.survivors(after, self.problems(self.case.items))
        return self.problems(after) == old and not self.survivors(after, targets)


class _Draw:
    def __init__(self, seed):
        self.rng = random.Random(seed)

    def kind(self):
        return self.rng.choice(CLASSES)

    def name(self):
        return self.rng.choice(NAMES)

    def prop(self):
        return self.rng.choice("ppq")

    def link(self):
        return m.Inverse(self.prop()) if self.rng.random() < 0.15 else self.prop()

    def fact(self):
        options = (
            m.Member(self.name(), self.kind()),
            m.Fact(self.name(), self.prop(), self.name()),
            m.Same(*sorted(self.rng.sample(NAMES, 2))),
        )
        return self.rng.choices(options, (5, 8, 1))[0]

    def axiom(self):
        (one, two, three), (p, q) = self.rng.sample(CLASSES, 3), self.rng.sample(PROPERTIES, 2)
        return self.rng.choice(
            (
                *[m.SubClass(one, two)] * 2,
                m.SubClass(m.And((one, two)), three),
                m.SubClass(m.Some(self.link(), one), self.rng.choice((one, two))),
                m.SubClass(one, m.Only(self.prop(), self.rng.choice((one, two)))),
                m.Domain(p, one),
                m.Range(p, one),
                m.SubProperty(self.rng.choice((p, m.Inverse(p))), q),
                m.Chain((p, self.prop()), q),
                m.Characteristic("Symmetric", p),
                *[m.Characteristic("Transitive", self.prop())] * 2,
                *[m.Characteristic("Functional", self.prop())] * 2,
            )
        )

    def denial(self):
        disjoint = m.DisjointClasses(tuple(self.rng.sample(CLASSES, 2)))
        return self.rng.choice((disjoint, disjoint, m.Different(tuple(sorted(self.rng.sample(NAMES, 2))))))

    def expression(self, depth):
        rng = self.rng
        if depth == 0:
            return self.kind()
        inner, other = self.expression(depth - 1), self.expression(rng.randrange(depth))
        bound = rng.choice(("min", "max", "exactly"))
        count = m.Cardinality(bound, rng.randint(1, 2), self.link(), rng.choice((None, inner)))
        options = [m.Not(inner), m.Some(self.link(), inner), m.Only(self.link(), inner)] * 2 + [count] * 4
        options += [m.And((inner, other)), m.Or((inner, other))] * 2 * (inner != other)
        return rng.choice([*options, m.HasValue(self.prop(), self.name()), m.HasSelf(self.prop())])

    def constraint(self):
        rng, (p, q) = self.rng, self.rng.sample(PROPERTIES, 2)
        if rng.random() < 0.65:
            left = rng.choice((self.kind(), self.kind(), self.kind(), self.expression(1), m.THING))
            return m.SubClass(left, self.expression(rng.randint(1, 3)))
        form = rng.choice(FORMS)
        return {
            "SubClass": m.SubClass(*rng.sample(CLASSES, 2)),
            "EquivalentClasses": m.EquivalentClasses(self.kind(), self.expression(1)),
            "DisjointClasses": m.DisjointClasses((self.kind(), self.expression(1))),
            "DisjointUnion": m.DisjointUnion("A", ("B", "C")),
            "Domain": m.Domain(p, self.expression(rng.randint(0, 1))),
            "Range": m.Range(p, self.expression(rng.randint(0, 1))),
            "SubProperty": m.SubProperty(p, q),
            "Chain": m.Chain((p, self.link()), q),
            "EquivalentProperties": m.EquivalentProperties(p, q),
            "InverseProperties": m.InverseProperties(p, q),
            "DisjointProperties": m.DisjointProperties((p, q)),
            "Key": m.Key(self.kind(), (p,)),
            "Member": m.Member(self.name(), self.expression(2)),
            "Fact": m.Fact(self.name(), p, self.name()),
            "NegativeFact": m.NegativeFact(self.name(), p, self.name()),
            "Same": m.Same(*rng.sample(NAMES, 2)),
            "Different": m.Different(tuple(rng.sample(NAMES, 2))),
        }.get(form) or m.Characteristic(form, p)


def random_case(seed, constraints=1, consistent=True):
    """Six to nine facts and axioms that violate a constraint, or else contradict each other."""
    draw = _Draw(seed)
    rng = draw.rng
    while True:
        facts = tuple(dict.fromkeys(draw.fact() for _ in range(rng.randint(4, 7))))
        axioms = [draw.axiom() for _ in range(rng.randint(1, 3))]
        axioms += [draw.denial()] * (not consistent or rng.random() < 0.3)
        checked = tuple(dict.fromkeys(draw.constraint() for _ in range(constraints)))
        case = Case(facts, tuple(dict.fromkeys(axioms)), checked)
        if 6 <= len(case.items) <= 9 and case.items.isdisjoint(checked):
            judge = Judge(case)
            if judge.problems(case.items) and consistent != bool(judge.contradictions(case.items)):
                return case, judge
