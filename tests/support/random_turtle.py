"""Small random axioms, constraints and triples over one dense vocabulary."""

import rdflib

from tests.support.running import PREFIXES

NAMES = [f":{name}" for name in "abcdef"]
CLASSES = [":A", ":B", ":C", ":D"]
PROPERTIES = [":p", ":q", ":r"]
VALUES = ["1", '"01"^^xsd:int', "2", '"x"', '"300"^^xsd:byte']


def restriction(rng, kinds):
    prop = rng.choice([*PROPERTIES, "[ owl:inverseOf :p ]"])
    return (
        f"[ owl:onProperty {prop} ; "
        + rng.choice(kinds).format(c=rng.choice(CLASSES), n=rng.choice(NAMES))
        + " ]"
    )


def random_axiom(rng, beyond):
    (p, q, r), (c, d, e) = rng.sample(PROPERTIES, 3), rng.sample(CLASSES, 3)
    some = restriction(rng, ["owl:someValuesFrom {c}", "owl:hasValue {n}"])
    options = [
        f"{p} a owl:TransitiveProperty .",
        f"{p} a owl:SymmetricProperty .",
        f"{p} owl:propertyChainAxiom ({p} {q}) .",
        f"{p} rdfs:subPropertyOf {q} .",
        f"{p} owl:inverseOf {r} .",
        f"{p} rdfs:domain {c} .",
        f"{p} rdfs:range {c} .",
        f"{c} rdfs:subClassOf {d} .",
        f"{some} rdfs:subClassOf {c} .",
        f"[ owl:onProperty {p} ; owl:someValuesFrom {c} ] rdfs:subClassOf {c} .",
        f"{c} rdfs:subClassOf {restriction(rng, ['owl:allValuesFrom {c}', 'owl:someValuesFrom {c}'])} .",
        f"[ owl:intersectionOf ({c} {d}) ] rdfs:subClassOf {e} .",
        f"{c} owl:disjointWith {d} .",
        rng.choice(
            [f"{p} a owl:FunctionalProperty .", f"{c} owl:hasKey (:v) .", ":v a owl:FunctionalProperty ."]
        ),
        f"{rng.choice(NAMES)} a {c} .",
    ]
    return rng.choice(options + [f"{c} rdfs:subClassOf [ owl:unionOf ({d} {e}) ] ."] * 3 * beyond)


def random_constraint(rng):
    (p, q), (c, d) = rng.sample(PROPERTIES, 2), rng.sample(CLASSES, 2)
    kinds = [
        "owl:someValuesFrom {c}",
        "owl:allValuesFrom {c}",
        "owl:maxCardinality 1",
        "owl:minCardinality 2",
    ]
    inner = restriction(rng, [*kinds, "owl:hasValue {n}"])
    return rng.choice(
        [
            f"{c} rdfs:subClassOf {inner} .",
            f"{c} rdfs:subClassOf [ owl:onProperty {p} ; owl:{rng.choice(['all', 'some'])}ValuesFrom {inner} ] .",
            f"{inner} rdfs:subClassOf {c} .",
            f"owl:Thing rdfs:subClassOf [ owl:unionOf ({c} {inner}) ] .",
            f"{c} owl:disjointWith {d} .",
            f"{p} rdfs:range {c} .",
            f"{p} owl:propertyChainAxiom ({q} {q}) .",
            f"{p} a owl:{rng.choice(['InverseFunctional', 'Asymmetric', 'Irreflexive'])}Property .",
            f"{c} owl:hasKey (:v) .",
            ":v a owl:FunctionalProperty .",
            ":v rdfs:range xsd:integer .",
        ]
    )


def random_triple(rng):
    a, b = rng.choice(NAMES), rng.choice(NAMES)
    kinds = {
        f"{a} a {rng.choice(CLASSES)}": 30,
        f"{a} {rng.choice(PROPERTIES)} {b}": 40,
        f"{a} :v {rng.choice(VALUES)}": 12,
        f"{a} owl:sameAs {b}": 4,
        f"{a} owl:differentFrom {b}": 1,
        f"{a} a owl:{rng.choice(['Thing', 'NamedIndividual'])}": 2,
        f"{a} :unread {b}": 3,
        " rdfs:subClassOf ".join(rng.sample(CLASSES, 2)): 2,
        # Names that are now individuals, and now classes or properties.
        rng.choice([f"{a} a :e", f"{a} :f {b}", f":A :p {a}", f"{a} :p :B", ":A rdfs:label 'A'"]): 3,
    }
    (triple,) = graph(rng.choices(list(kinds), list(kinds.values()))[0] + " .")
    return triple


def graph(text):
    return rdflib.Graph().parse(data=PREFIXES + text, format="turtle")
