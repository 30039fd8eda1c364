"""Writes axioms as Turtle, following the W3C mapping of OWL 2 to RDF graphs."""

import json

from tests.oracle import model as m

HEADER = "".join(f"@prefix {prefix}: <{iri}> .\n" for prefix, iri in m.PREFIXES.items())


def to_turtle(axioms, *, typed=True, shared=False):
    """Return a document.

    `typed` gives anonymous expressions their optional `rdf:type`. `shared` uses one blank node for all
    occurrences of an expression, which lets rules that work on triples see that they are the same.
    """
    writer = _Writer(typed, shared)
    statements = [writer.axiom(axiom) for axiom in axioms]
    return HEADER + "".join(f"{statement} .\n" for statement in [*statements, *writer.definitions])


def save(path, axioms, **options):
    path.write_text(to_turtle(axioms, **options), encoding="utf-8")
    return path


def _literal(literal):
    text = json.dumps(literal.text, ensure_ascii=False)
    if literal.language:
        return f"{text}@{literal.language}"
    return text if literal.datatype == "xsd:string" else f"{text}^^{literal.datatype}"


class _Writer:
    def __init__(self, typed, shared):
        self.typed = typed
        self.shared = shared
        self.labels = {}
        self.definitions = []

    def axiom(self, axiom):
        term, items = self.term, self.items
        match axiom:
            case m.SubClass(sub, sup):
                return f"{term(sub)} rdfs:subClassOf {term(sup)}"
            case m.EquivalentClasses(left, right):
                return f"{term(left)} owl:equivalentClass {term(right)}"
            case m.DisjointClasses(classes):
                return self.group(classes, "owl:disjointWith", "owl:AllDisjointClasses")
            case m.DisjointUnion(whole, parts):
                return f"{term(whole)} owl:disjointUnionOf {items(parts)}"
            case m.Domain(prop, filler):
                return f"{term(prop)} rdfs:domain {term(filler)}"
            case m.Range(prop, filler):
                return f"{term(prop)} rdfs:range {term(filler)}"
            case m.Characteristic(kind, prop):
                return f"{term(prop)} a owl:{kind}Property"
            case m.SubProperty(sub, sup):
                return f"{term(sub)} rdfs:subPropertyOf {term(sup)}"
            case m.Chain(links, sup):
                return f"{term(sup)} owl:propertyChainAxiom {items(links)}"
            case m.EquivalentProperties(left, right):
                return f"{term(left)} owl:equivalentProperty {term(right)}"
            case m.InverseProperties(left, right):
                return f"{term(left)} owl:inverseOf {term(right)}"
            case m.DisjointProperties(properties):
                return self.group(properties, "owl:propertyDisjointWith", "owl:AllDisjointProperties")
            case m.Key(owner, properties):
                return f"{term(owner)} owl:hasKey {items(properties)}"
            case m.Member(subject, expression):
                return f"{term(subject)} a {term(expression)}"
            case m.Fact(subject, prop, value):
                return f"{term(subject)} {term(prop)} {term(value)}"
            case m.NegativeFact(subject, prop, value):
                target = "targetValue" if isinstance(value, m.Literal) else "targetIndividual"
                return (
                    f"[] a owl:NegativePropertyAssertion ; owl:sourceIndividual {term(subject)} ; "
                    f"owl:assertionProperty {term(prop)} ; owl:{target} {term(value)}"
                )
            case m.Same(left, right):
                return f"{term(left)} owl:sameAs {term(right)}"
            case m.Different(names):
                return self.group(names, "owl:differentFrom", "owl:AllDifferent")
            case m.Declaration(name, kind):
                return f"{term(name)} a owl:{kind}"
        raise TypeError(axiom)

    def group(self, members, binary, nary):
        if len(members) == 2:
            return f"{self.term(members[0])} {binary} {self.term(members[1])}"
        return f"[] a {nary} ; owl:members {self.items(members)}"

    def items(self, members):
        return f"( {' '.join(map(self.term, members))} )"

    def term(self, item):
        match item:
            case str():
                return item if ":" in item else f":{item}"
            case m.Literal():
                return _literal(item)
            case m.Datatype(name):
                return name
            case m.Defined(name, definition):
                if item not in self.labels:
                    self.labels[item] = f":{name}"
                    body = self.term(definition)
                    self.definitions.append(f":{name} a rdfs:Datatype ; owl:equivalentClass {body}")
                return self.labels[item]
        if not self.shared:
            return f"[ {self.body(item)} ]"
        if item not in self.labels:
            self.labels[item] = f"_:expression{len(self.labels)}"
            self.definitions.append(f"{self.labels[item]} {self.body(item)}")
        return self.labels[item]

    def body(self, item):
        if isinstance(item, m.Inverse):
            return f"owl:inverseOf {self.term(item.property)}"
        if isinstance(item, m.DataRange):
            return f"a rdfs:Datatype ; {self.data_range(item)}"
        if isinstance(item, m.And | m.Or | m.Not | m.OneOf):
            kind, text = "owl:Class", self.boolean(item)
        else:
            kind = "owl:Restriction"
            text = f"owl:onProperty {self.term(item.property)} ; {self.restriction(item)}"
        return f"a {kind} ; {text}" if self.typed else text

    def boolean(self, expression):
        match expression:
            case m.And(operands) | m.DataAnd(operands):
                return f"owl:intersectionOf {self.items(operands)}"
            case m.Or(operands) | m.DataOr(operands):
                return f"owl:unionOf {self.items(operands)}"
            case m.OneOf(members) | m.DataOneOf(members):
                return f"owl:oneOf {self.items(members)}"
            case m.Not(operand):
                return f"owl:complementOf {self.term(operand)}"
        raise TypeError(expression)

    def data_range(self, data_range):
        match data_range:
            case m.Facets(datatype, facets):
                limits = " ".join(f"[ {facet} {_literal(limit)} ]" for facet, limit in facets)
                return f"owl:onDatatype {datatype} ; owl:withRestrictions ( {limits} )"
            case m.DataNot(operand):
                return f"owl:datatypeComplementOf {self.term(operand)}"
        return self.boolean(data_range)

    def restriction(self, expression):
        match expression:
            case m.Some(_, filler):
                return f"owl:someValuesFrom {self.term(filler)}"
            case m.Only(_, filler):
                return f"owl:allValuesFrom {self.term(filler)}"
            case m.HasValue(_, value):
                return f"owl:hasValue {self.term(value)}"
            case m.HasSelf():
                return "owl:hasSelf true"
            case m.Cardinality(bound, number, _, filler):
                word = "Cardinality" if filler is None else "QualifiedCardinality"
                name = word[0].lower() + word[1:] if bound == "exactly" else bound + word
                text = f'owl:{name} "{number}"^^xsd:nonNegativeInteger'
                if filler is None:
                    return text
                link = "onDataRange" if isinstance(filler, m.DataRange) else "onClass"
                return f"{text} ; owl:{link} {self.term(filler)}"
        raise TypeError(expression)
