"""Random ontologies, and a small knowledge base for each OWL 2 RL rule that makes it fire."""

from tests.oracle import model as m
from tests.oracle.random_data import (
    CLASSES,
    DATA_PROPERTIES,
    LOOKALIKES,
    MIXED,
    NAMES,
    OBJECT_PROPERTIES,
    random_data,
    typed,
)

FEW_NAMES = NAMES[:5]
RL_LITERALS = (*LOOKALIKES[0], *LOOKALIKES[1], *LOOKALIKES[2][:3], *typed("integer", "2", "-3"))
RL_DATATYPES = ("xsd:integer", "xsd:decimal", "xsd:nonNegativeInteger", "xsd:string", "rdfs:Literal")


def rule_examples(rng):
    """For each rule, axioms that lead to a new fact or a contradiction, under randomly assigned names."""
    A, B, C, D = rng.sample(CLASSES, 4)
    p, q, r = rng.sample(OBJECT_PROPERTIES, 3)
    s, t = rng.sample(DATA_PROPERTIES, 2)
    a, b, c, d = rng.sample(FEW_NAMES, 4)
    one, uno = rng.sample(LOOKALIKES[0][:4], 2)
    two, word = *typed("integer", "2"), *typed("string", "1")
    integer = m.Datatype("xsd:integer")
    sub, is_a, fact, has = m.SubClass, m.Member, m.Fact, m.Characteristic
    fork = [is_a(a, A), fact(a, p, b), fact(a, p, c)]

    def at_most(number, prop, filler=None):
        return sub(A, m.Cardinality("max", number, prop, filler))

    return {
        "eq-rep": [m.Same(a, b), m.Same(c, b), fact(d, p, a), fact(c, q, d), m.Chain((p, q), r)],
        "eq-diff1": [m.Same(a, b), m.Same(b, c), m.Different((c, a))],
        "eq-diff2": [m.Same(a, c), m.Different((a, b, c))],
        "prp-dom": [m.Domain(p, A), m.Domain(s, B), fact(a, p, b), fact(b, s, one)],
        "prp-rng": [m.Range(p, A), fact(a, p, b)],
        "prp-fp": [has("Functional", p), *fork],
        "prp-ifp": [has("InverseFunctional", p), fact(a, p, c), fact(b, p, c)],
        "prp-irp": [has("Irreflexive", p), fact(a, p, b), m.Same(a, b)],
        "prp-symp": [has("Symmetric", p), fact(a, p, b)],
        "prp-asyp": [has("Asymmetric", p), fact(a, p, b), fact(b, p, a)],
        "prp-trp": [has("Transitive", p), fact(a, p, b), fact(b, p, c), fact(c, p, d)],
        "prp-spo1": [m.SubProperty(p, q), m.SubProperty(s, t), fact(a, p, b), fact(a, s, one)],
        "prp-spo2": [m.Chain((p, m.Inverse(q), p), r), fact(a, p, b), fact(c, q, b), fact(c, p, d)],
        "prp-eqp": [m.EquivalentProperties(p, q), fact(a, p, b), fact(c, q, d)],
        "prp-pdw": [m.DisjointProperties((s, t)), fact(a, s, one), fact(a, t, uno)],
        "prp-adp": [m.DisjointProperties((p, q, r)), fact(a, p, b), fact(a, r, b)],
        "prp-inv": [m.InverseProperties(p, q), fact(a, p, b), fact(c, q, d)],
        "prp-key": [
            m.Key(A, (p, s)),
            *(is_a(x, A) for x in (a, b, c)),
            *(fact(x, p, d) for x in (a, b, c)),
            *(fact(x, s, value) for x, value in ((a, one), (b, uno), (c, two))),
        ],
        "prp-npa1": [m.NegativeFact(a, q, b), m.SubProperty(p, q), fact(a, p, b)],
        "prp-npa2": [m.NegativeFact(a, s, one), fact(a, s, uno)],
        "cls-nothing2": [sub(A, m.NOTHING), is_a(a, A)],
        "cls-int1": [sub(m.And((A, B)), C), is_a(a, A), is_a(a, B), is_a(b, A)],
        "cls-int2": [sub(A, m.And((B, C))), is_a(a, A)],
        "cls-uni": [sub(m.Or((A, B)), C), is_a(a, A), is_a(b, B)],
        "cls-com": [sub(A, m.Not(B)), is_a(a, A), is_a(a, B)],
        "cls-svf1": [sub(m.Some(p, A), B), fact(a, p, b), is_a(b, A), fact(c, p, d)],
        "cls-svf2": [sub(m.Some(p, m.THING), B), fact(a, p, b)],
        "cls-avf": [sub(A, m.Only(p, B)), *fork],
        "cls-hv1": [sub(A, m.HasValue(p, b)), sub(A, m.HasValue(s, one)), is_a(a, A)],
        "cls-hv2": [sub(m.HasValue(p, b), A), sub(m.HasValue(s, one), B), fact(a, p, b), fact(c, s, uno)],
        "cls-maxc1": [at_most(0, p), *fork],
        "cls-maxc2": [at_most(1, p), *fork],
        "cls-maxqc1": [at_most(0, p, B), *fork, is_a(b, B)],
        "cls-maxqc2": [at_most(0, p, m.THING), *fork],
        "cls-maxqc3": [at_most(1, p, B), *fork, fact(a, p, d), is_a(b, B), is_a(c, B)],
        "cls-maxqc4": [at_most(1, p, m.THING), *fork],
        "cls-oo": [sub(m.OneOf((a, b)), A), is_a(c, B)],
        "cax-sco": [sub(A, B), sub(B, C), is_a(a, A)],
        "cax-eqc": [m.EquivalentClasses(A, B), is_a(a, A), is_a(b, B)],
        "cax-dw": [m.DisjointClasses((A, B)), is_a(a, A), is_a(b, B), m.Same(a, b)],
        "cax-adc": [m.DisjointClasses((A, B, C)), is_a(a, A), is_a(a, C)],
        "dt-type2": [sub(m.Some(s, integer), A), fact(a, s, one), fact(b, s, word)],
        "dt-eq": [has("Functional", s), m.Domain(s, A), fact(a, s, one), fact(a, s, uno)],
        "dt-diff": [has("Functional", s), fact(a, s, one), fact(a, s, two)],
        "dt-not-type": [m.Range(s, integer), fact(a, s, word)],
        "scm-hv": [sub(A, m.HasValue(p, b)), sub(m.HasValue(q, b), B), m.SubProperty(p, q), is_a(a, A)],
        "scm-svf1": [sub(A, m.Some(p, B)), sub(B, C), sub(m.Some(p, C), D), is_a(a, A)],
        "scm-svf2": [sub(A, m.Some(p, B)), m.SubProperty(p, q), sub(m.Some(q, B), D), is_a(a, A)],
        "scm-avf1": [sub(A, m.Only(p, B)), sub(B, C), sub(m.Only(p, C), D), is_a(a, A)],
        "scm-avf2": [sub(A, m.Only(q, B)), m.SubProperty(p, q), sub(m.Only(p, B), D), is_a(a, A)],
        "scm-int": [sub(A, m.Some(p, m.And((B, C)))), sub(m.Some(p, C), D), is_a(a, A)],
        "scm-uni": [sub(A, m.Some(p, B)), sub(m.Some(p, m.Or((B, C))), D), is_a(a, A)],
    }


def sparse_data(rng):
    """Few enough facts that most ontologies stay consistent and keep their individuals apart."""
    data = random_data(rng, rng.sample(RL_LITERALS, 4), names=FEW_NAMES, density=0.25)
    return [
        fact
        for fact in data
        if not (isinstance(fact, m.Fact) and fact.property in DATA_PROPERTIES and isinstance(fact.value, str))
    ]


def rdfs_ontology(rng):
    """RDFS axioms, and some OWL ones that the RDFS rules must not follow."""
    properties = (*OBJECT_PROPERTIES, *DATA_PROPERTIES, MIXED)
    axioms = [
        *(m.SubClass(*rng.sample(CLASSES, 2)) for _ in range(3)),
        *(m.SubProperty(*rng.sample(OBJECT_PROPERTIES, 2)) for _ in range(2)),
        m.SubProperty(*rng.sample(DATA_PROPERTIES, 2)),
        m.SubProperty(rng.choice(properties), MIXED),
        *(m.Domain(rng.choice(properties), rng.choice(CLASSES)) for _ in range(2)),
        *(m.Range(rng.choice((*OBJECT_PROPERTIES, MIXED)), rng.choice(CLASSES)) for _ in range(2)),
        m.Characteristic(rng.choice(("Transitive", "Symmetric", "Functional")), "p"),
        m.InverseProperties("q", "r"),
    ]
    return rng.sample(axioms, rng.randint(3, 9))


class Ontologies:
    """Draws axioms in OWL 2 RL, and now and then beyond it: the rules apply to any ontology."""

    def __init__(self, rng):
        self.rng = rng

    def axioms(self, count):
        return [self.restrictive() if self.rng.random() < 0.1 else self.productive() for _ in range(count)]

    def productive(self):
        rng, prop = self.rng, self.property
        options = (
            *[m.SubClass(self.expression(2, left=True), self.expression(2, left=False))] * 7,
            *[m.EquivalentClasses(rng.choice(CLASSES), self.expression(2, left=True))] * 2,
            m.Domain(rng.choice((prop(), self.data_property())), self.expression(1, left=False)),
            m.Range(prop(), self.expression(1, left=False)),
            m.Characteristic(rng.choice(("Symmetric", "Transitive")), prop()),
            m.Characteristic(rng.choice(("Functional", "InverseFunctional")), prop()),
            *[m.SubProperty(prop(), prop())] * 2,
            m.SubProperty(*rng.sample(DATA_PROPERTIES, 2)),
            m.EquivalentProperties(prop(), prop()),
            m.InverseProperties(*rng.sample(OBJECT_PROPERTIES, 2)),
            m.Chain((prop(), prop()), prop()),
            m.Key(self.expression(1, left=True), (prop(), self.data_property())[rng.randint(0, 1) :]),
            m.Member(rng.choice(FEW_NAMES), self.expression(2, left=False)),
        )
        return rng.choice(options)

    def restrictive(self):
        rng, prop = self.rng, self.property
        options = (
            m.DisjointClasses((rng.choice(CLASSES), self.expression(1, left=True))),
            m.DisjointClasses(tuple(rng.sample(CLASSES, 3))),
            m.SubClass(self.expression(1, left=True), m.Not(self.expression(1, left=True))),
            m.DisjointProperties(tuple(rng.sample(OBJECT_PROPERTIES, rng.randint(2, 3)))),
            m.Characteristic(rng.choice(("Irreflexive", "Asymmetric")), prop()),
            m.Characteristic("Functional", self.data_property()),
            m.Range(self.data_property(), self.datatype()),
            m.SubClass(rng.choice(CLASSES), m.Only(self.data_property(), self.datatype())),
            m.SubClass(rng.choice(CLASSES), m.Cardinality("max", 1, self.data_property(), self.datatype())),
            m.Different(tuple(rng.sample(FEW_NAMES, rng.randint(2, 3)))),
            m.NegativeFact(rng.choice(FEW_NAMES), prop(), rng.choice(FEW_NAMES)),
        )
        return rng.choice(options)

    def expression(self, depth, left):
        """An expression that the profile allows on the left, or on the right, of a subclass axiom."""
        rng = self.rng
        if depth == 0 or rng.random() < 0.35:
            return rng.choice(CLASSES)
        if rng.random() < 0.2:
            left = not left
        inner, prop = self.expression(depth - 1, left), self.property()
        other = rng.choice([name for name in CLASSES if name != inner])
        # Sorted, since the rules would not see that two orders are one expression.
        operands = tuple(sorted((inner, other), key=repr))
        options = [
            m.And(operands),
            m.HasValue(prop, rng.choice(FEW_NAMES)),
            m.HasValue(self.data_property(), rng.choice(RL_LITERALS)),
        ]
        if left:
            options += [m.Or(operands), m.OneOf(tuple(sorted(rng.sample(FEW_NAMES, 2))))]
            options += [m.Some(prop, inner)] * 3
            options += [m.Some(prop, m.THING), m.Some(self.data_property(), self.datatype())]
        else:
            filler = rng.choice((None, m.THING, rng.choice(CLASSES)))
            options += [m.Only(prop, inner)] * 3
            options += [m.Cardinality("max", int(rng.random() < 0.8), prop, filler)]
        return rng.choice(options)

    def property(self):
        name = self.rng.choice(OBJECT_PROPERTIES)
        return m.Inverse(name) if self.rng.random() < 0.15 else name

    def data_property(self):
        return self.rng.choice(DATA_PROPERTIES)

    def datatype(self):
        return m.Datatype(self.rng.choice(RL_DATATYPES))
