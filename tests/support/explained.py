"""Runs `explain` and `repair` on Turtle snippets, and puts their results in a form that is easy to compare."""

import rdflib

import icv
from tests.support.running import FIXTURES, write_turtle


def some(prop, filler):
    return f"[ owl:onProperty {prop} ; owl:someValuesFrom {filler} ]"


def only(prop, filler):
    return f"[ owl:onProperty {prop} ; owl:allValuesFrom {filler} ]"


def count(bound, number, prop):
    return f"[ owl:onProperty {prop} ; owl:{bound}Cardinality {number} ]"


LOCATED = f":Wine rdfs:subClassOf {some(':locatedIn', ':Region')} ."

# For each form of constraint: the constraint, data that breaks it at :a, and what is missing if anything.
FORMS = {
    "subclass": (":A rdfs:subClassOf :B .", ":a a :A", "a type B"),
    "equivalent classes": (":A owl:equivalentClass :B .", ":a a :B", "a type A"),
    "disjoint classes": (":A owl:disjointWith :B .", ":a a :A, :B", ""),
    "all disjoint": ("[] a owl:AllDisjointClasses ; owl:members (:A :B :C) .", ":a a :A, :C", ""),
    "disjoint union": (":A owl:disjointUnionOf (:B :C) .", ":a a :B", "a type A"),
    "intersection": (":A rdfs:subClassOf [ owl:intersectionOf (:B :C) ] .", ":a a :A", "a type B, a type C"),
    "complement": (":A rdfs:subClassOf [ owl:complementOf :B ] .", ":a a :A, :B", ""),
    "enumeration": (":A rdfs:subClassOf [ owl:oneOf (:b :c) ] .", ":a a :A", ""),
    "some": (f":A rdfs:subClassOf {some(':p', ':B')} .", ":a a :A", "a p ?, ? type B"),
    "only": (f":A rdfs:subClassOf {only(':p', ':B')} .", ":a a :A ; :p :b", "b type B"),
    "value": (":A rdfs:subClassOf [ owl:onProperty :p ; owl:hasValue :b ] .", ":a a :A", "a p b"),
    "self": (":A rdfs:subClassOf [ owl:onProperty :p ; owl:hasSelf true ] .", ":a a :A", "a p a"),
    "min": (f":A rdfs:subClassOf {count('min', 2, ':p')} .", ":a a :A", "a p ?, a p ?"),
    "max": (f":A rdfs:subClassOf {count('max', 1, ':p')} .", ":a a :A ; :p 1, 2", ""),
    "domain": (":p rdfs:domain :A .", ":a :p :b", "a type A"),
    "range": (":p rdfs:range :B .", ":a :p :b", "b type B"),
    "datatype": (":p rdfs:range xsd:integer .", ":a :p 'one'", ""),
    "functional": (":p a owl:FunctionalProperty .", ":a :p :b, :c", "b sameAs c"),
    "inverse functional": (":p a owl:InverseFunctionalProperty .", ":b :p :a . :c :p :a", "b sameAs c"),
    "irreflexive": (":p a owl:IrreflexiveProperty .", ":a :p :a", ""),
    "reflexive": (":p a owl:ReflexiveProperty .", ":a a :A", "a p a"),
    "symmetric": (":p a owl:SymmetricProperty .", ":a :p :b", "b p a"),
    "asymmetric": (":p a owl:AsymmetricProperty .", ":a :p :b . :b :p :a", ""),
    "transitive": (":p a owl:TransitiveProperty .", ":a :p :b . :b :p :c", "a p c"),
    "subproperty": (":p rdfs:subPropertyOf :q .", ":a :p 01", "a q 1"),
    "equivalent properties": (":p owl:equivalentProperty :q .", ":a :q :b", "a p b"),
    "inverse": (":p owl:inverseOf :q .", ":a :p :b", "b q a"),
    "disjoint properties": (":p owl:propertyDisjointWith :q .", ":a :p :b ; :q :b", ""),
    "chain": (":r owl:propertyChainAxiom (:p :q) .", ":a :p :b . :b :q :c", "a r c"),
    "key": (":A owl:hasKey (:p) .", ":a a :A ; :p 1 . :b a :A ; :p 01", "a sameAs b"),
    "negative": (
        "[] a owl:NegativePropertyAssertion ; owl:sourceIndividual :a ; owl:assertionProperty :p ; "
        "owl:targetIndividual :b .",
        ":a :p :b",
        "",
    ),
    "different": (":a owl:differentFrom :b .", ":a owl:sameAs :b", ""),
}


def files(folder, data, constraints, ontology=None):
    snippets = {"data": data, "constraints": constraints, "ontology": ontology}
    return {role: write_turtle(folder / f"{role}.ttl", snippet) for role, snippet in snippets.items()}


def arguments(inputs):
    options = (f"--{role}={path}" for role, path in inputs.items() if path and role != "data")
    return [inputs["data"], *options]


def example(number):
    return {path.stem: path for path in (FIXTURES / "thesis" / f"example-{number}").iterdir()}


def explain(folder, data, constraints, ontology=None, **options):
    return icv.explain(**files(folder, data, constraints, ontology), **options)


def repair(folder, data, constraints, ontology=None, **options):
    return icv.repair(**files(folder, data, constraints, ontology), **options)


def short(triple):
    def name(term):
        if isinstance(term, rdflib.Variable | rdflib.BNode):
            return "?" if isinstance(term, rdflib.Variable) else "_"
        return str(term).replace("#", "/").rpartition("/")[2]

    return " ".join(map(name, triple))


def present(explained):
    """Each present side as sorted text: facts as triples, and other axioms in Manchester syntax."""

    def text(each):
        is_fact = len(each.triples) == 1 and "/rdf-schema#" not in each.triples[0][1]
        return short(each.triples[0]) if is_fact else each.axiom

    return {", ".join(sorted(map(text, each.present))) for each in explained.justifications}


def missing(explained):
    return {", ".join(map(short, each.missing)) for each in explained.justifications}


def steps(plan):
    return ", ".join([*sorted(f"-{short(t)}" for t in plan.delete), *(f"+{short(t)}" for t in plan.insert)])


def plans(result):
    return [steps(plan) for plan in result.plans]
