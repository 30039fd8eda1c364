"""The approved OWL 2 conformance cases of the RL profile.

A premise is given as data, so all of it is read open-world. A conclusion is given as constraints: a
positive assertion holds as a constraint exactly when it is entailed.
"""

import pytest
from rdflib import RDF, Graph, Namespace

import icv
from tests.support.running import write_turtle

TEST = Namespace("http://www.w3.org/2007/OWL/testOntology#")

CONSISTENT = 56
INCONSISTENT = 14

ENTAILED = [
    "New-Feature-Keys-003",
    "New-Feature-ObjectPropertyChain-001",
    "New-Feature-ObjectPropertyChain-BJP-003",
    "WebOnt-imports-011",
]
NOT_ENTAILED = ["New-Feature-Keys-004", "WebOnt-I4.6-004"]

# Only the entailment of these is left out. Their premises are still tested for consistency.
EXCLUDED = {
    "concludes a complement, which as a constraint means 'not known' and would pass without reasoning": [
        "DisjointClasses-001",
        "DisjointClasses-003",
        "New-Feature-ObjectQCR-002",
    ],
    "concludes that names differ, which weak unique names grant without reasoning": [
        "New-Feature-DisjointDataProperties-002",
        "New-Feature-DisjointObjectProperties-001",
        "New-Feature-DisjointObjectProperties-002",
        "WebOnt-differentFrom-001",
        "owl2-rl-rules-fp-differentFrom",
        "owl2-rl-rules-ifp-differentFrom",
    ],
    "concludes a schema axiom, which as a constraint is a check on the data and not an entailment": [
        "New-Feature-ObjectPropertyChain-BJP-004",
        "WebOnt-I5.8-006",
        "WebOnt-I5.8-007",
        "WebOnt-I5.8-008",
        "WebOnt-I5.8-009",
        "WebOnt-equivalentClass-002",
        "WebOnt-equivalentClass-003",
        "WebOnt-equivalentProperty-002",
        "WebOnt-equivalentProperty-003",
        "chain2trans1",
    ],
    "concludes only declarations, annotations or a bare class expression, which are not constraints": [
        "WebOnt-I4.6-005-Direct",
        "WebOnt-I5.26-010",
        "WebOnt-I5.5-005",
        "WebOnt-I5.8-011",
        "WebOnt-equivalentClass-008-Direct",
        "WebOnt-sameAs-001",
    ],
    "needs a reflexive property, which the RL profile does not allow and no RL rule covers": [
        "New-Feature-ReflexiveProperty-001",
    ],
}

# The suite has these premises in functional syntax only.
IN_TURTLE = {
    "Plus and Minus Zero are Distinct": """
        :numberOfChildren a owl:DatatypeProperty, owl:FunctionalProperty .
        :Meg :numberOfChildren "+0.0"^^xsd:float, "-0.0"^^xsd:float .
    """,
    "functionality-clash": """
        :hasAge a owl:DatatypeProperty, owl:FunctionalProperty .
        :a a [ a owl:Restriction ; owl:onProperty :hasAge ; owl:hasValue 18 ],
            [ a owl:Restriction ; owl:onProperty :hasAge ; owl:hasValue 19 ] .
    """,
    "string-integer-clash": """
        :hasAge a owl:DatatypeProperty ; rdfs:range xsd:integer .
        :a a [ a owl:Restriction ; owl:onProperty :hasAge ; owl:hasValue "aString"^^xsd:string ] .
    """,
}


class Suite:
    def __init__(self, path):
        self.graph = Graph().parse(path)
        self.cases = {
            str(self.graph.value(case, TEST.identifier)): case
            for case in self.graph.subjects(TEST.profile, TEST.RL)
            if (case, TEST.status, TEST.Approved) in self.graph
        }

    def names(self, kind):
        return sorted(name for name, case in self.cases.items() if (case, RDF.type, kind) in self.graph)

    def write(self, node, part, path):
        path.write_text(self.graph.value(node, part), encoding="utf-8")
        return path

    def premises(self, name, folder):
        if name in IN_TURTLE:
            return [write_turtle(folder / "premise.ttl", IN_TURTLE[name])]
        case = self.cases[name]
        return [self.write(case, TEST.rdfXmlPremiseOntology, folder / "premise.rdf")] + [
            self.write(imported, TEST.rdfXmlInputOntology, folder / f"import-{number}.rdf")
            for number, imported in enumerate(self.graph.objects(case, TEST.importedOntology))
        ]


@pytest.fixture(scope="module")
def suite(shared_data):
    return Suite(shared_data / "w3c-owl2/all.rdf")


def contradictions(suite, name, folder):
    # A run needs a constraint, and this one touches nothing in any premise.
    idle = write_turtle(folder / "idle.ttl", ":Unused rdfs:subClassOf :AlsoUnused .")
    report = icv.validate(suite.premises(name, folder), constraints=idle, reasoner="rl")
    return [v.message for v in report.violations if v.kind == "inconsistency"]


def conclusion_statuses(suite, name, part, folder, reasoner="rl"):
    conclusion = suite.write(suite.cases[name], part, folder / "conclusion.rdf")
    report = icv.validate(suite.premises(name, folder), constraints=conclusion, reasoner=reasoner)
    return [constraint.status for constraint in report.constraints]


def test_every_case_is_run_or_excluded_with_a_reason(suite):
    assert len(suite.cases) == CONSISTENT + INCONSISTENT == 70
    assert len(suite.names(TEST.ConsistencyTest)) == CONSISTENT
    assert len(suite.names(TEST.InconsistencyTest)) == INCONSISTENT

    positive, negative = suite.names(TEST.PositiveEntailmentTest), suite.names(TEST.NegativeEntailmentTest)
    excluded = [name for names in EXCLUDED.values() for name in names]
    assert set(ENTAILED) <= set(positive)
    assert set(NOT_ENTAILED) <= set(negative)
    assert sorted(ENTAILED + NOT_ENTAILED + excluded) == sorted(positive + negative)
    assert len(excluded) == 26


@pytest.mark.parametrize("number", range(CONSISTENT))
def test_consistent(suite, number, tmp_path):
    name = suite.names(TEST.ConsistencyTest)[number]
    assert contradictions(suite, name, tmp_path) == [], name


@pytest.mark.parametrize("number", range(INCONSISTENT))
def test_inconsistent(suite, number, tmp_path):
    name = suite.names(TEST.InconsistencyTest)[number]
    assert contradictions(suite, name, tmp_path), name


@pytest.mark.parametrize("name", ENTAILED)
def test_entailed(suite, name, tmp_path):
    assert conclusion_statuses(suite, name, TEST.rdfXmlConclusionOntology, tmp_path) == ["passed"]
    assert conclusion_statuses(suite, name, TEST.rdfXmlConclusionOntology, tmp_path, "none") == ["violated"]


@pytest.mark.parametrize("name", NOT_ENTAILED)
def test_not_entailed(suite, name, tmp_path):
    assert conclusion_statuses(suite, name, TEST.rdfXmlNonConclusionOntology, tmp_path) == ["violated"]
