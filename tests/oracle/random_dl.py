"""Random OWL 2 DL knowledge bases beyond OWL 2 RL, over so few names that their axioms interact."""

from tests.oracle import model as m
from tests.oracle.random_data import CLASSES, DATA_PROPERTIES, OBJECT_PROPERTIES, typed
from tests.oracle.roles import inverse, name_of, simple_properties

KINDS = (*CLASSES, "E", "F")
NAMES = ("a", "b", "c", "d")
INTEGERS = typed("integer", "0", "1", "2", "3")
# Every finite data range drawn here lies within these, so no other value can be entailed.
SORTS = {
    "xsd:integer": INTEGERS,
    "xsd:boolean": typed("boolean", "true", "false"),
    "xsd:string": typed("string", "x", "y"),
}
LITERALS = tuple(literal for group in SORTS.values() for literal in group)
DECLARATIONS = (
    *(m.Declaration(name, "Class") for name in KINDS),
    *(m.Declaration(name, "ObjectProperty") for name in OBJECT_PROPERTIES),
    *(m.Declaration(name, "DatatypeProperty") for name in DATA_PROPERTIES),
    *(m.Declaration(name, "NamedIndividual") for name in NAMES),
)


def fact(x, role, y):
    return m.Fact(y, role.property, x) if isinstance(role, m.Inverse) else m.Fact(x, role, y)


class Elhi:
    """ELHI with bottom and transitive roles.

    Chance alone seldom lines up the axioms that a long inference needs. So each case starts from a motif,
    which random axioms over the same names then extend or spoil.
    """

    literals = ()

    def __init__(self, rng):
        self.rng = rng
        self.hierarchy = self.role_axioms()
        while not simple_properties(self.hierarchy):
            self.hierarchy = self.role_axioms()
        self.simple = simple_properties(self.hierarchy)

    def draw(self):
        rng = self.rng
        motif = rng.choice(self.motifs(*rng.sample(KINDS, 4), *rng.sample(NAMES, 3)))
        axioms = [axiom for axiom in motif if rng.random() < 0.96]
        axioms += [self.axiom() for _ in range(rng.randint(2, 6))]
        axioms += [self.assertion() for _ in range(rng.randint(2, 5))]
        return list(dict.fromkeys([*self.hierarchy, *axioms]))

    def pick(self, *options):
        """The result of one of some (weight, function) options."""
        weights, draws = zip(*options, strict=True)
        return self.rng.choices(draws, weights)[0]()

    def two(self, draw, *arguments):
        first = draw(*arguments)
        while (second := draw(*arguments)) == first:
            pass
        return first, second

    def kind(self):
        return self.rng.choice(KINDS)

    def name(self):
        return self.rng.choice(NAMES)

    def role(self, among=OBJECT_PROPERTIES):
        name = self.rng.choice(among)
        return m.Inverse(name) if self.rng.random() < 0.3 else name

    def role_axioms(self):
        rng = self.rng

        def one():
            p, q = rng.sample(OBJECT_PROPERTIES, 2)
            return self.pick(
                (4, lambda: m.SubProperty(p, self.role([q]))),
                (3, lambda: m.Characteristic("Transitive", p)),
                (1.5, lambda: m.Characteristic("Symmetric", p)),
                (1, lambda: m.InverseProperties(p, q)),
                (0.3, lambda: m.EquivalentProperties(p, q)),
            )

        axioms = [one() for _ in range(rng.randint(0, 3))]
        if rng.random() < 0.15:
            # A step to an anonymous individual and back is then a loop.
            p, q = rng.sample(OBJECT_PROPERTIES, 2)
            both_ways = [m.SubProperty(p, q), m.SubProperty(m.Inverse(p), q)]
            axioms[1:] = rng.choice((both_ways, [m.Characteristic("Symmetric", q)]))
            axioms.append(m.Characteristic("Transitive", q))
        return axioms

    def positive(self, depth):
        """An expression that is Horn on either side of an axiom."""
        if depth <= 0:
            return self.kind()
        return self.pick(
            (2, self.kind),
            (2, lambda: m.And(self.two(self.positive, depth - 1))),
            (4, lambda: m.Some(self.role(), self.positive(depth - 1))),
            (1, lambda: m.Some(self.role(), m.THING)),
        )

    def left(self, depth):
        return self.positive(depth)

    def right(self, depth):
        return self.pick(*self.right_options(depth - 1)) if depth > 0 else self.kind()

    def right_options(self, below):
        return [
            (2, self.kind),
            (1, lambda: m.And(self.two(self.right, below))),
            (5, lambda: m.Some(self.role(), self.right(below))),
            (0.7, lambda: m.Some(self.role(), m.THING)),
            (2.5, lambda: m.Only(self.role(), self.right(below))),
        ]

    def axiom(self):
        return self.pick(*self.axiom_options())

    def axiom_options(self):
        rng = self.rng
        return [
            (5, lambda: m.SubClass(self.kind(), self.right(rng.randint(1, 3)))),
            (3, lambda: m.SubClass(self.left(rng.randint(1, 2)), self.kind())),
            (2, lambda: m.SubClass(self.left(1), self.right(2))),
            (2, lambda: m.EquivalentClasses(self.kind(), self.left(2))),
            (1, lambda: m.Domain(rng.choice(OBJECT_PROPERTIES), self.right(rng.randint(0, 1)))),
            (1, lambda: m.Range(rng.choice(OBJECT_PROPERTIES), self.right(rng.randint(0, 1)))),
            (0.6, lambda: m.DisjointClasses(self.two(self.left, rng.randint(0, 1)))),
            (0.3, lambda: m.SubClass(m.Some(self.role(), self.left(1)), m.NOTHING)),
            (0.2, lambda: m.SubClass(m.THING, self.right(1))),
        ]

    def assertion(self):
        return self.pick(*self.assertion_options())

    def assertion_options(self):
        return [
            (5, lambda: m.Member(self.name(), self.kind())),
            (5, lambda: fact(self.name(), self.role(), self.name())),
        ]

    def motifs(self, k, v, w, goal, x, y, z):
        """From x being a `k`, most make it follow that x or y is a `goal`, and some a contradiction."""
        p, q = self.role(), self.role()
        t = self.role([name for name in OBJECT_PROPERTIES if name not in self.simple] or OBJECT_PROPERTIES)
        sub, some, only, start = m.SubClass, m.Some, m.Only, m.Member(x, k)
        return [
            [start, sub(k, some(p, v)), sub(v, w), sub(some(p, w), goal)],
            [start, sub(k, some(p, some(q, v))), sub(some(q, v), w), sub(w, only(inverse(p), goal))],
            [start, sub(k, some(p, v)), fact(y, q, x), sub(some(q, some(p, v)), goal)],
            [start, sub(k, some(p, v)), m.Member(x, w), sub(w, only(p, k)), sub(some(p, some(p, v)), goal)],
            [start, sub(k, some(t, some(t, v))), fact(y, t, x), sub(some(t, v), goal)],
            [start, sub(k, some(t, v)), sub(v, some(t, w)), fact(y, t, x), sub(w, only(inverse(t), goal))],
            [start, sub(k, some(p, v)), sub(some(inverse(p), k), w), m.DisjointClasses((v, w))],
        ]


class HornShiq(Elhi):
    """Adds the counting that leaves no choice."""

    def simple_role(self):
        return self.role(self.simple)

    def right_options(self, below):
        def count(bound, number, filler):
            return m.Cardinality(bound, number, self.simple_role(), self.rng.choice((None, filler, filler)))

        return [
            *super().right_options(below),
            (2, lambda: count("max", 1, self.positive(below))),
            (1, lambda: count("min", self.rng.randint(1, 3), self.right(min(below, 1)))),
            (1, lambda: count("exactly", 1, self.positive(below))),
        ]

    def axiom_options(self):
        rng = self.rng
        return [
            *super().axiom_options(),
            (1, lambda: m.Characteristic("Functional", rng.choice(self.simple))),
            (1, lambda: m.Characteristic("InverseFunctional", rng.choice(self.simple))),
            (0.4, lambda: m.Characteristic("Asymmetric", rng.choice(self.simple))),
            (0.4, lambda: m.DisjointProperties(self.two(self.simple_role))),
        ]

    def assertion_options(self):
        return [*super().assertion_options(), (0.3, lambda: m.Same(*self.two(self.name)))]

    def exclusion(self, p, q):
        if p == q or self.rng.random() < 0.3:
            return m.Characteristic("Asymmetric", name_of(p))
        return m.DisjointProperties((p, q))

    def motifs(self, k, v, w, goal, x, y, z):
        p, q = self.simple_role(), self.simple_role()
        sub, some, start = m.SubClass, m.Some, m.Member(x, k)

        def one(role, filler=None):
            return m.Cardinality("max", 1, role, filler)

        # A simple role below another leaves both simple.
        below = [m.SubProperty(q, p)] if q != p else []
        return [
            [start, sub(k, some(p, goal)), sub(k, one(p)), fact(x, p, y)],
            [start, *below, sub(k, some(q, goal)), sub(m.THING, one(p)), fact(x, p, y)],
            [start, sub(k, some(p, m.And((v, goal)))), sub(k, one(p, v)), fact(x, p, y), m.Member(y, v)],
            [start, sub(k, m.And((some(p, v), some(p, w), one(p)))), sub(some(p, m.And((v, w))), goal)],
            [start, *below, sub(k, some(p, v)), sub(v, m.And((some(inverse(q), goal), one(inverse(p)))))],
            [start, sub(k, some(q, v)), sub(some(q, v), one(p)), fact(x, p, y), fact(x, p, z)],
            [start, sub(k, m.Cardinality("exactly", 1, p)), fact(x, p, y), fact(x, p, z), m.Member(z, goal)],
            [start, sub(k, m.Cardinality("min", 2, p, v)), sub(some(p, v), goal), sub(goal, one(q, w))],
            [start, sub(k, m.Cardinality("min", 2, p, v)), sub(v, w), sub(k, one(p, w))],
            [start, *below, sub(k, some(q, v)), sub(k, some(inverse(p), w)), self.exclusion(p, q)],
        ]


class Sroiq(HornShiq):
    """All that OWL 2 DL can say about individuals."""

    def role_axioms(self):
        rng = self.rng
        if rng.random() < 0.7:
            return super().role_axioms()
        # Regular, since nothing leads down from the top role.
        top, *rest = rng.sample(OBJECT_PROPERTIES, 3)
        p, q = self.role(rest), self.role(rest)
        chain = m.Chain(rng.choice(((p, q), (p, q), (top, p), (p, top), (p, q, p))), top)
        others = (m.SubProperty(p, top), m.SubProperty(*rest), m.Characteristic("Transitive", top))
        return [chain, *rng.sample(others, rng.randint(0, 1))]

    def left(self, depth):
        return self.right(depth) if self.rng.random() < 0.6 else self.positive(depth)

    def right_options(self, below):
        rng = self.rng

        def count():
            filler = rng.choice((None, self.kind()))
            bound = rng.choice(("min", "max", "max", "exactly"))
            return m.Cardinality(bound, rng.choice((0, 1, 2, 2)), self.simple_role(), filler)

        return [
            *Elhi.right_options(self, below),
            (4, lambda: m.Or(self.two(self.right, below))),
            (1.5, lambda: m.Not(self.right(below))),
            (2, count),
            (1, lambda: m.OneOf(tuple(rng.sample(NAMES, rng.randint(1, 3))))),
            (1, lambda: m.HasValue(self.role(), self.name())),
            (0.7, lambda: m.HasSelf(self.simple_role())),
        ]

    def axiom_options(self):
        rng = self.rng
        whole, *parts = rng.sample(KINDS, rng.randint(3, 4))
        return [
            *super().axiom_options(),
            (1, lambda: m.DisjointUnion(whole, tuple(parts))),
            (0.4, lambda: m.Characteristic("Reflexive", rng.choice(OBJECT_PROPERTIES))),
            (0.3, lambda: m.Characteristic("Irreflexive", rng.choice(self.simple))),
            (0.6, lambda: m.Key(self.kind(), tuple(rng.sample(self.simple, 1)))),
        ]

    def assertion_options(self):
        return [
            *super().assertion_options(),
            (1.5, lambda: m.Member(self.name(), self.right(self.rng.randint(1, 2)))),
            (1, lambda: m.Different(tuple(self.rng.sample(NAMES, self.rng.randint(2, 3))))),
            (0.3, lambda: m.NegativeFact(self.name(), self.rng.choice(self.simple), self.name())),
        ]

    def motifs(self, k, v, w, goal, x, y, z):
        p, q, s = self.role(), self.role(), self.simple_role()
        sub, some, member, start = m.SubClass, m.Some, m.Member, m.Member(x, k)
        either, apart = m.Or((v, w)), m.Different((y, z))
        both = [fact(x, s, y), fact(x, s, z)]
        motifs = [
            [start, sub(k, either), sub(v, goal), sub(w, goal)],
            [start, sub(k, either), sub(v, m.NOTHING), sub(m.And((k, w)), self.right(1))],
            [start, m.DisjointUnion(k, (v, w)), member(x, m.Not(v))],
            [start, sub(k, some(p, either)), sub(some(p, v), goal), sub(some(p, w), goal)],
            [start, sub(k, m.Only(p, v)), sub(v, w), sub(m.Only(p, w), goal)],
            [start, sub(m.Not(v), w), sub(m.And((k, either)), goal)],
            [*both, apart, sub(m.Cardinality("min", 2, s), goal)],
            [start, *both, apart, fact(x, s, x), sub(k, m.Cardinality("max", 2, s)), sub(m.OneOf((y, z)), v)],
            [start, sub(k, m.OneOf((y, z))), member(y, goal), member(z, goal)],
            [start, sub(k, m.OneOf((y, z))), m.Different((x, y))],
            [start, sub(k, some(p, m.And((m.OneOf((y,)), goal))))],
            [start, sub(k, some(p, m.HasValue(q, y))), sub(some(inverse(q), m.THING), goal)],
            [start, sub(k, m.HasSelf(s)), sub(some(s, k), goal)],
            [start, sub(k, some(s, m.OneOf((z,)))), member(y, k), fact(y, s, z), m.Key(k, (name_of(s),))],
            [start, sub(k, either), sub(v, some(p, m.NOTHING)), m.DisjointClasses((k, w))],
        ]
        for axiom in self.hierarchy:
            if isinstance(axiom, m.Chain):
                path = v
                for link in reversed(axiom.links):
                    path = some(link, path)
                motifs += [[start, sub(k, path), sub(some(axiom.sup, v), goal)]] * 5
        return motifs


class WithData(Sroiq):
    """Adds data properties. Each mostly keeps to one datatype, or nearly every case would be inconsistent."""

    literals = LITERALS

    def __init__(self, rng):
        super().__init__(rng)
        self.sorts = dict(zip(DATA_PROPERTIES, ("xsd:integer", rng.choice(list(SORTS))), strict=True))

    def sort(self, prop):
        return self.sorts[prop] if self.rng.random() < 0.92 else self.rng.choice(list(SORTS))

    def literal(self, prop):
        return self.rng.choice(SORTS[self.sort(prop)])

    def data_range(self, prop):
        rng, sort = self.rng, self.sort(prop)
        options = [m.Datatype(sort), m.DataOneOf(tuple(rng.sample(SORTS[sort], rng.randint(1, 2))))]
        if sort == "xsd:integer":
            low, high = sorted(rng.sample(INTEGERS, 2), key=INTEGERS.index)
            above = (rng.choice(("xsd:minInclusive", "xsd:minExclusive")), low)
            below = (rng.choice(("xsd:maxInclusive", "xsd:maxExclusive")), high)
            options += [m.Facets(sort, facets) for facets in ((above,), (below,), (above, below))]
        return rng.choice(options)

    def right_options(self, below):
        rng = self.rng
        prop = rng.choice(DATA_PROPERTIES)
        bound, filler = rng.choice(("min", "max", "exactly")), rng.choice((None, self.data_range(prop)))
        return [
            *super().right_options(below),
            (7, lambda: m.Some(prop, self.data_range(prop))),
            (4, lambda: m.Only(prop, self.data_range(prop))),
            (4, lambda: m.HasValue(prop, self.literal(prop))),
            (4, lambda: m.Cardinality(bound, rng.randint(1, 2), prop, filler)),
        ]

    def axiom_options(self):
        prop, other = self.rng.sample(DATA_PROPERTIES, 2)
        return [
            *super().axiom_options(),
            (1, lambda: m.Domain(prop, self.kind())),
            (1, lambda: m.Range(prop, self.data_range(prop))),
            (1, lambda: m.Characteristic("Functional", prop)),
            (0.7, lambda: m.SubProperty(prop, other)),
            (0.7, lambda: m.Key(self.kind(), (prop,))),
        ]

    def assertion_options(self):
        prop = self.rng.choice(DATA_PROPERTIES)
        return [*super().assertion_options(), (6, lambda: m.Fact(self.name(), prop, self.literal(prop)))]

    def motifs(self, k, v, w, goal, x, y, z):
        s, t = DATA_PROPERTIES
        sub, some, start = m.SubClass, m.Some, m.Member(x, k)
        low, middle, high = INTEGERS[self.rng.randint(0, 1) :][:3]
        pair, (yes, no) = m.DataOneOf((low, high)), SORTS["xsd:boolean"]

        def at(bound, limit):
            return m.Facets("xsd:integer", ((f"xsd:{bound}Inclusive", limit),))

        def cases(*conditions):
            return [sub(condition, goal) for condition in conditions]

        return [
            [start, sub(k, some(t, self.data_range(t))), m.Domain(t, goal)],
            [m.Fact(x, s, high), *cases(some(s, at("min", middle)))],
            [start, sub(k, some(s, at("min", high))), *cases(some(s, at("min", low)))],
            [start, sub(k, some(s, pair)), sub(k, m.Only(s, at("min", middle)))],
            [start, sub(k, m.Cardinality("min", 2, s, pair))],
            [
                start,
                sub(k, some(s, at("max", high))),
                *cases(some(s, at("max", low)), some(s, at("min", low))),
            ],
            [
                start,
                sub(k, some(t, m.Datatype("xsd:boolean"))),
                *cases(m.HasValue(t, yes), m.HasValue(t, no)),
            ],
            [m.Fact(x, s, low), m.Fact(x, s, high), *cases(m.Cardinality("min", 2, s))],
            [start, m.Fact(x, s, low), sub(k, m.Cardinality("max", 1, s)), *cases(m.Only(s, pair))],
        ]


FAMILIES = {"elhi": Elhi, "horn_shiq": HornShiq, "sroiq": Sroiq, "data": WithData}
