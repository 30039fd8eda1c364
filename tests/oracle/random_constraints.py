"""Random constraints of every form."""

from tests.oracle import model as m
from tests.oracle.random_data import (
    CLASSES,
    DATA_PROPERTIES,
    MIXED,
    NAMES,
    OBJECT_PROPERTIES,
    STRANGER,
    typed,
)
from tests.oracle.values import INTEGERS, LENGTH, ORDER, is_ill_typed

CHARACTERISTICS = (
    "Functional",
    "InverseFunctional",
    "Reflexive",
    "Irreflexive",
    "Symmetric",
    "Asymmetric",
    "Transitive",
)
FORMS = (
    "SubClass",
    "EquivalentClasses",
    "DisjointClasses",
    "DisjointUnion",
    "Domain",
    "Range",
    *CHARACTERISTICS,
    "SubProperty",
    "Chain",
    "EquivalentProperties",
    "InverseProperties",
    "DisjointProperties",
    "Key",
    "Member",
    "Fact",
    "NegativeFact",
    "Same",
    "Different",
)
DATATYPES = (
    *INTEGERS,
    *(f"xsd:{name}" for name in ("decimal", "double", "float", "boolean", "string", "token", "anyURI")),
    *(f"xsd:{name}" for name in ("date", "dateTime", "dateTimeStamp", "gYear")),
    "owl:real",
    "rdf:langString",
    "rdf:PlainLiteral",
    "rdfs:Literal",
)
LIMITS = {
    "xsd:integer": typed("integer", "0", "1", "2", "300"),
    "xsd:byte": typed("integer", "0", "1", "3"),
    "xsd:decimal": (*typed("decimal", "1.0", "2.5"), *typed("integer", "0", "2")),
    "xsd:double": typed("double", "0e0", "1e0", "2.5e0"),
    "xsd:date": typed("date", "2021-02-28", "2021-03-01"),
    "xsd:dateTime": typed("dateTime", "2021-03-01T12:00:00Z", "2020-06-01T00:00:00+02:00"),
}


def form_of(axiom):
    return axiom.kind if isinstance(axiom, m.Characteristic) else type(axiom).__name__


class Constraints:
    """Draws constraints that have a fair chance of both passing and failing on the given data."""

    def __init__(self, rng, data, literals, *, names=NAMES, largest=6):
        self.rng = rng
        self.names = names
        self.largest = largest
        self.literals = [literal for literal in literals if not is_ill_typed(literal)]
        self.quotable = [
            fact
            for fact in data
            if not any(map(m.is_blank, m.walk(fact))) and not any(map(is_ill_typed, m.literals_in(fact)))
        ]
        self.defined = 0

    def axiom(self, form=None):
        """A constraint of the given form. Left to chance, half are subclass or range axioms."""
        rng, expression = self.rng, self.expression
        form = form or rng.choice(rng.choice((FORMS, ("SubClass", "SubClass", "SubClass", "Range"))))
        match form:
            case "SubClass":
                return m.SubClass(expression(rng.choice((0, 0, 1, 2))), expression(rng.randint(1, 3)))
            case "EquivalentClasses":
                left = expression(rng.randint(0, 2))
                wider = m.Or((left, m.And((expression(0), expression(1)))))
                return m.EquivalentClasses(left, rng.choice((expression(2), wider)))
            case "DisjointClasses":
                return m.DisjointClasses(self.several(lambda: expression(rng.randint(0, 2))))
            case "DisjointUnion":
                whole, cut = rng.choice(CLASSES), expression(1, strangers=False)
                halves = (m.And((whole, cut)), m.And((whole, m.Not(cut))))
                return m.DisjointUnion(whole, rng.choice((halves, self.several(lambda: expression(1)))))
            case "Domain":
                return m.Domain(self.any_property(), expression(rng.randint(0, 2)))
            case "Range":
                prop = self.any_property()
                return m.Range(prop, self.filler(prop, rng.randint(0, 2)))
            case "Functional" | "InverseFunctional":
                return m.Characteristic(form, self.any_property())
            case _ if form in CHARACTERISTICS:
                return m.Characteristic(form, self.link())
            case "SubProperty":
                return m.SubProperty(*self.like_properties(2))
            case "Chain":
                return m.Chain(tuple(self.link() for _ in range(rng.randint(2, 3))), self.link())
            case "EquivalentProperties":
                return m.EquivalentProperties(*self.like_properties(2))
            case "InverseProperties":
                return m.InverseProperties(*rng.sample(OBJECT_PROPERTIES, 2))
            case "DisjointProperties":
                return m.DisjointProperties(self.like_properties(rng.randint(2, 3)))
            case "Key":
                return m.Key(expression(rng.randint(0, 1)), self.several(self.any_property, least=1))
            case "Member":
                # `a owl:Thing` only introduces a name, like a declaration.
                kind = expression(rng.randint(0, 2))
                return m.Member(self.name(), m.Not(m.NOTHING) if kind == m.THING else kind)
            case "Fact":
                return self.fact()
            case "NegativeFact":
                fact = self.fact()
                if fact.property in OBJECT_PROPERTIES and rng.random() < 0.3:
                    return m.NegativeFact(fact.value, m.Inverse(fact.property), fact.subject)
                return m.NegativeFact(fact.subject, fact.property, fact.value)
            case "Same":
                return m.Same(*self.two_names())
            case "Different":
                return m.Different(tuple(dict.fromkeys((*self.two_names(), *self.several(self.name, 0, 1)))))
        raise ValueError(form)

    def expression(self, depth, strangers=True):
        """A class expression. Whether an unknown name is in a complement is unspecified, so is not asked."""
        rng = self.rng
        if depth == 0:
            names = m.OneOf(self.several(lambda: self.name(strangers), least=1))
            return rng.choices((rng.choice(CLASSES), m.THING, m.NOTHING, names), (14, 3, 1, 2))[0]
        below = rng.choice((depth - 1, rng.randrange(depth)))
        kind = rng.choices(
            (m.And, m.Or, m.Not, m.Some, m.Only, m.Cardinality, m.HasValue, m.HasSelf),
            (2, 2, 2, 3, 3, 7, 1, 0.5),
        )[0]
        if kind in (m.And, m.Or):
            return kind(self.several(lambda: self.expression(below, strangers)))
        if kind is m.Not:
            return m.Not(self.expression(below, strangers=False))
        if kind is m.HasSelf:
            return m.HasSelf(self.link())
        prop = self.any_property()
        if kind is m.HasValue:
            return m.HasValue(prop, self.value(prop))
        if kind is m.Cardinality:
            filler = self.filler(prop, below) if rng.random() < 0.65 else None
            number = rng.choice((rng.randint(0, 2), rng.randint(0, self.largest)))
            return m.Cardinality(rng.choice(("min", "max", "exactly")), number, prop, filler)
        return kind(prop, self.filler(prop, below))

    def nested_count(self, depth=2):
        """Cardinalities inside one another, mostly too large to be checked pair by pair."""
        rng = self.rng
        prop = self.object_property() if depth > 1 else self.any_property()
        filler = self.nested_count(depth - 1) if depth > 1 else rng.choice((None, self.filler(prop, 0)))
        count = m.Cardinality(rng.choice(("min", "max", "exactly")), rng.randint(3, 5), prop, filler)
        return rng.choice((count, count, m.Not(count), m.Or((self.expression(0), count))))

    def data_range(self, depth):
        rng = self.rng
        if depth == 0:
            listed = m.DataOneOf(self.several(lambda: rng.choice(self.literals), least=1))
            common = m.Datatype(rng.choice(("xsd:integer", "xsd:decimal", "xsd:string", "rdfs:Literal")))
            return rng.choice(
                (m.Datatype(rng.choice(DATATYPES)), common, self.facets(), self.facets(), listed)
            )
        kind = rng.choice((m.DataAnd, m.DataOr, m.DataNot, m.Defined))
        if kind is m.DataNot:
            return m.DataNot(self.data_range(depth - 1))
        if kind is m.Defined:
            self.defined += 1
            return m.Defined(f"type{self.defined}", self.data_range(depth - 1))
        return kind(self.several(lambda: self.data_range(rng.randrange(depth))))

    def facets(self):
        rng = self.rng
        datatype = rng.choice((*LIMITS, "xsd:string", "xsd:string", "rdf:PlainLiteral"))
        if datatype in LIMITS:
            chosen = rng.sample(list(ORDER), rng.randint(1, 2))
            return m.Facets(datatype, tuple((facet, rng.choice(LIMITS[datatype])) for facet in chosen))
        options = [
            (rng.choice(list(LENGTH)), *typed("integer", str(rng.randint(0, 3)))),
            ("xsd:pattern", *typed("string", rng.choice(("ab", "[0-9]+", "a.*c|1", "[a-z]{2}")))),
        ]
        if datatype == "rdf:PlainLiteral":
            options.append(("rdf:langRange", *typed("string", rng.choice(("en", "EN-gb", "*")))))
        return m.Facets(datatype, tuple(rng.sample(options, rng.randint(1, 2))))

    def filler(self, prop, depth):
        return self.data_range(self.rng.randint(0, 2)) if self.wants_literal(prop) else self.expression(depth)

    def value(self, prop):
        return self.rng.choice(self.literals) if self.wants_literal(prop) else self.name()

    def wants_literal(self, prop):
        return prop in DATA_PROPERTIES or (prop == MIXED and self.rng.random() < 0.5)

    def name(self, strangers=True):
        return STRANGER if strangers and self.rng.random() < 0.1 else self.rng.choice(self.names)

    def object_property(self):
        name = self.rng.choice(OBJECT_PROPERTIES)
        return m.Inverse(name) if self.rng.random() < 0.25 else name

    def link(self):
        return MIXED if self.rng.random() < 0.15 else self.object_property()

    def any_property(self):
        return self.rng.choice((*DATA_PROPERTIES, MIXED, *(self.object_property() for _ in range(4))))

    def like_properties(self, count):
        if self.rng.random() < 0.35:
            return tuple(self.rng.sample((*DATA_PROPERTIES, MIXED), count))
        return self.several(self.object_property, count, count)

    def fact(self):
        facts = [
            fact
            for fact in self.quotable
            if isinstance(fact, m.Fact) and not (fact.property in DATA_PROPERTIES and type(fact.value) is str)
        ]
        if facts and self.rng.random() < 0.4:
            return self.rng.choice(facts)
        prop = self.rng.choice((*OBJECT_PROPERTIES, *DATA_PROPERTIES, MIXED))
        return m.Fact(self.name(), prop, self.value(prop))

    def two_names(self):
        equal = [(fact.right, fact.left) for fact in self.quotable if isinstance(fact, m.Same)]
        return self.rng.choice([*equal, self.several(self.name, 2, 2)])

    def several(self, draw, least=2, most=3):
        """Some distinct results of `draw`."""
        count, found = self.rng.randint(least, most), {}
        while len(found) < count:
            found[draw()] = None
        return tuple(found)


def satisfy(axiom, data):
    """Data changed to meet a property axiom that random data hardly ever meets; otherwise the same data."""
    match axiom:
        case m.Characteristic("Reflexive", prop):
            nodes = dict.fromkeys(part for part in m.walk(data) if part in NAMES or m.is_blank(part))
            return [*data, *(_fact(x, prop, x) for x in nodes)]
        case m.Characteristic("Symmetric", prop):
            copies = [(prop, _inverse(prop))]
        case m.SubProperty(sub, sup):
            copies = [(sub, sup)]
        case m.EquivalentProperties(left, right):
            copies = [(left, right), (right, left)]
        case m.InverseProperties(left, right):
            copies = [(left, m.Inverse(right)), (right, m.Inverse(left))]
        case _:
            return data
    added = [_fact(x, target, y) for source, target in copies for x, y in _pairs(data, source)]
    return [*data, *(fact for fact in added if isinstance(fact.subject, str))]


def _inverse(prop):
    return prop.property if isinstance(prop, m.Inverse) else m.Inverse(prop)


def _fact(x, prop, y):
    return m.Fact(y, prop.property, x) if isinstance(prop, m.Inverse) else m.Fact(x, prop, y)


def _pairs(data, prop):
    if isinstance(prop, m.Inverse):
        return [(y, x) for x, y in _pairs(data, prop.property)]
    return [(fact.subject, fact.value) for fact in data if isinstance(fact, m.Fact) and fact.property == prop]
