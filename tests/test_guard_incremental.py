"""After any series of changes, the incremental checker knows just what a full validation finds."""

import random

import pytest
import rdflib

import icv
from icv.guard.checker import Checker
from icv.stores.graphs import GraphDocument
from icv.validation.inputs import Inputs
from tests.oracle.seeds import seeds
from tests.support import PREFIXES

NAMES = [f":{name}" for name in "abcdef"]
CLASSES = [":A", ":B", ":C", ":D"]
PROPERTIES = [":p", ":q", ":r"]
VALUES = ["1", '"01"^^xsd:int', "2", '"x"', '"300"^^xsd:byte']
GRAPHS = [None, rdflib.URIRef("urn:g")]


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


def found(report):
    return {(v._key, v._answer) for v in report.violations if v.kind != "literal"}


def run(seed):
    """Returns how many steps were incremental, and how many of those changed the problems."""
    rng = random.Random(seed)
    text = "\n".join(random_axiom(rng, seed % 8 == 0) for _ in range(rng.randint(2, 6)))
    rules = "\n".join(random_constraint(rng) for _ in range(4))
    schema = {"ontology": graph(text), "constraints": graph(rules)}
    checker, terms = (
        Checker(Inputs.of(rdflib.Graph(), **schema), "error", "store"),
        GraphDocument(graph(""), 9),
    )

    def quads(entries):
        return [(*terms.triple(triple), name and terms.term(name)) for triple, name in entries]

    def validate(entries):
        data = rdflib.Graph()
        data.addN((*triple, data) for triple, _ in entries)
        return icv.validate(data, **schema)

    state = list(dict.fromkeys((random_triple(rng), None) for _ in range(rng.randint(0, 8))))
    checker.load(quads(state))
    before, steps, telling = validate(state), 0, 0
    for _ in range(20):
        removed = rng.sample(state, min(len(state), rng.choice([0, 0, 1, 1, 3])))
        fresh = ((random_triple(rng), rng.choice(GRAPHS)) for _ in range(rng.choice([0, 1, 1, 2, 3])))
        added = [entry for entry in dict.fromkeys(fresh) if entry not in state]
        changed = [*(entry for entry in state if entry not in removed), *added]
        trial, after = checker.change(quads(removed), quads(added)), validate(changed)
        context = f"seed {seed}\n{text}\n{rules}\n{state}\n- {removed}\n+ {added}"
        assert checker.problems == found(after), context
        if trial.is_incremental:
            new = {v.id for v in after.violations if v.kind != "literal"} - {v.id for v in before.violations}
            assert {v.id for v in trial.report.violations if v.kind != "literal"} == new, context
            assert (trial.report.status, after.undecided) == ("invalid" if new else "valid", ()), context
            steps, telling = steps + 1, telling + (found(after) != found(before))
        else:
            assert found(trial.report) <= found(after) - found(before), context
            assert trial.report.status != "valid" or len(found(after)) <= len(NAMES) * len(found(before)), (
                context
            )
        if rng.random() < 0.25:
            trial.undo()
            assert checker.problems == found(before), context
        else:
            state, before = changed, after
    return steps, telling


@pytest.mark.parametrize("batch", seeds(8))
def test_incremental_checks_equal_full_validation(batch):
    steps, telling = map(sum, zip(*(run(8 * batch + i) for i in range(8)), strict=True))
    assert steps > 50
    assert telling > 10
