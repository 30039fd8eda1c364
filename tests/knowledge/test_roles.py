"""What counts as an individual, and which axioms are checked."""

import pytest
import rdflib

import icv
from tests.support.running import check

ALL_NAMED = "owl:Thing rdfs:subClassOf :Known ."


def foci(report):
    return [str(v.focus).rpartition("/")[2] for v in report.violations]


@pytest.mark.parametrize("schema_first", [True, False])
def test_schema_inside_the_data_is_not_made_of_individuals(tmp_path, schema_first):
    schema = """
        <urn:o> a owl:Ontology ; rdfs:label "o" ; :creator :ann .
        :A rdfs:label "A" ; rdfs:seeAlso :page ; rdfs:subClassOf [ owl:unionOf (:B :C) ; rdfs:comment "x" ] .
        :p a owl:ObjectProperty ; :note "p" .
    """
    facts = ":a a :A ; :p :b ."
    report = check(tmp_path, schema + facts if schema_first else facts + schema, ALL_NAMED)
    assert foci(report) == ["a", "b"]


@pytest.mark.parametrize("use", [":Eagle a :Species .", ":book :about :Eagle ."])
def test_a_class_used_as_an_individual_keeps_its_facts(tmp_path, use):
    data = use + ':Eagle rdfs:label "a", "b" ; a owl:Class . :Hawk a owl:Class ; rdfs:label "a", "b" .'
    assert foci(check(tmp_path, data, "rdfs:label a owl:FunctionalProperty .")) == ["Eagle"]


def test_axioms_at_the_end_of_the_data_apply_to_all_of_it(tmp_path):
    assert foci(check(tmp_path, ":a :q :b . :q rdfs:domain :A .", ":A rdfs:subClassOf :B .")) == ["a"]


def test_a_list_in_the_data_is_facts(tmp_path):
    report = check(tmp_path, ':a :items (1 "x") .', "rdf:first rdfs:range xsd:integer .")
    assert [str(v.value) for v in report.violations] == ["x"]


def test_same_as_between_classes(tmp_path):
    assert foci(
        check(tmp_path, ":a a :C . :C owl:sameAs :D . :D owl:sameAs :A .", ":A rdfs:subClassOf :B .")
    ) == ["a"]


def test_a_stand_in_for_rdf_type_is_admitted_only_when_used(tmp_path):
    rules, ontology = ":A rdfs:subClassOf :B .", ":isA rdfs:subPropertyOf rdf:type ."
    assert check(tmp_path, ":a :isA :A .", rules, ontology).status == "inconclusive"
    assert check(tmp_path, ":a :p :b .", rules, ontology).status == "valid"


ONTOLOGY = """
    :Red rdfs:subClassOf [ owl:intersectionOf (:Wine [ owl:onProperty :color ; owl:hasValue :red ]
                                               [ owl:onProperty :grape ; owl:minCardinality 1 ]) ] .
    :Wine rdfs:subClassOf [ owl:onProperty :color ; owl:cardinality 1 ] .
    :maker a owl:FunctionalProperty ; rdfs:range :Winery .
    :year rdfs:range xsd:integer .
    :Wine owl:disjointUnionOf (:Red :White) .
"""


@pytest.mark.parametrize("copy", ["", ONTOLOGY])
def test_a_lone_ontology_is_split(tmp_path, copy):
    report = check(tmp_path, copy + ':w a :Red, :White ; :maker :m, :n ; :year "x" .', ontology=ONTOLOGY)
    assert {c.axiom: c.status for c in report.constraints} == {
        "Functional: maker": "violated",
        "Red DisjointWith White": "violated",
        "Red SubClassOf grape min 1": "violated",
        "Wine SubClassOf color exactly 1": "passed",
        "year Range xsd:integer": "violated",
    }
    assert {v.kind for v in report.violations} == {"constraint"}
    assert "5 axioms checked, 4 used for inference" in icv.render(report)


def test_domains_and_ranges_are_checked_on_request(tmp_path):
    inputs = {"data": ":w :maker :m .", "ontology": ":maker rdfs:range :Winery ."}
    with pytest.raises(icv.UsageError, match="--check-domain-range"):
        check(tmp_path, **inputs)
    assert foci(check(tmp_path, **inputs, check_domain_range=True)) == ["w"]


def test_graphs_are_read_and_left_alone():
    prefixes = "@prefix : <urn:x:> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> ."
    data = rdflib.Graph().parse(data=prefixes + "[] a :A . :A rdfs:subClassOf :C .", format="turtle")
    rules = rdflib.Graph().parse(data=prefixes + ":C rdfs:subClassOf :B .", format="turtle")
    before = set(data)
    report = icv.validate(data, constraints=rules)
    assert [v.focus for v in report.violations] == list(data.subjects(rdflib.RDF.type))
    assert set(data) == before
    assert not report


@pytest.mark.parametrize(
    "data",
    [
        '<urn:o> a owl:Ontology ; rdfs:label "o" ; owl:versionInfo "1" .',
        '<urn:o> :by [ a :Person ; :home [ :city "Oslo" ] ] ; a owl:Ontology .',
        ':Other rdfs:comment "x" ; a owl:Class . :q a owl:ObjectProperty ; rdfs:label "q" .',
    ],
)
def test_headers_and_declarations_alone_are_no_data(tmp_path, data):
    assert check(tmp_path, data, ":A rdfs:subClassOf :B .").status == "inconclusive"
    for fact in (":a :p 1 .", "[] :p [ :p 1 ] ."):
        assert check(tmp_path, data + fact, ":A rdfs:subClassOf :B .").status == "valid"


def test_a_keyword_in_the_wrong_namespace_is_not_a_fact(tmp_path):
    data = ":a a :A, :B . :b <https://www.w3.org/1999/02/22-rdf-syntax-ns#type> :A ."
    report = check(tmp_path, data, ":A rdfs:subClassOf :B .")
    assert report.status == "inconclusive"
    assert any("did you mean rdf:type?" in (c.reason or "") for c in report.constraints)


def test_axioms_in_a_graph_that_is_left_out_are_mentioned(tmp_path):
    data = ":C rdfs:subClassOf :A . :g { :a a :C }"
    report = check(tmp_path, data, ":A rdfs:subClassOf :B .", graphs="http://example.org/g")
    assert any("axioms in graph default" in warning for warning in report.warnings)
