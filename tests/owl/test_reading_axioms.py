import pytest

import icv
from tests.support.running import check

DATA = ":a a :A ; :p :b ."


@pytest.mark.parametrize(
    ("axiom", "reason"),
    [
        (":A rdfs:subClassOf [ owl:someValuesFrom :B ] .", "owl:onProperty is missing"),
        (":A rdfs:subClassOf [ owl:onProperty :p ] .", "says nothing about its values"),
        (":A rdfs:subClassOf [ owl:onProperty :p, :q ; owl:minCardinality 1 ] .", "more than once"),
        (":A rdfs:subClassOf [ owl:onProperty :p ; owl:somevaluesFrom :B ] .", "mean owl:someValuesFrom"),
        (":A rdfs:subclassOf :B .", "mean rdfs:subClassOf"),
        (":A owl:subClassOf :B .", "mean rdfs:subClassOf"),
        (":A a owl:Class ; <https://www.w3.org/2000/01/rdf-schema#subClassOf> :B .", "mean rdfs:subClassOf"),
        (":p a owl:FunctionalPropery .", "mean owl:FunctionalProperty"),
        (":p rdfs:range xsd:datetime .", "mean xsd:dateTime"),
        (":A rdfs:subClassOf [ owl:onProperty :p ; owl:minCardinality -1 ] .", "whole number"),
        (":A rdfs:subClassOf [ owl:onProperty :p ; owl:minCardinality 1.5 ] .", "whole number"),
        (":A rdfs:subClassOf [ owl:onProperty :p ; owl:minCardinality 1 ; owl:maxCardinality 2 ] .", "both"),
        (
            ":A rdfs:subClassOf [ owl:onProperty :p ; owl:cardinality 1 ; owl:onClass :B ] .",
            "qualifiedCardinality",
        ),
        (":A rdfs:subClassOf [ owl:onProperty :p ; owl:qualifiedCardinality 1 ] .", "owl:onClass"),
        (":A rdfs:subClassOf [ owl:onProperty :p ; owl:hasSelf false ] .", "must be true"),
        (":A rdfs:subClassOf [ owl:unionOf :B ] .", "not a list"),
        (":A rdfs:subClassOf [ owl:unionOf [ rdf:first :B ] ] .", "rdf:rest is missing"),
        (':A rdfs:subClassOf "B" .', "literal"),
        (":A rdfs:subClassOf [] .", "describes no class"),
        (":A rdfs:subClassOf xsd:string .", "datatype"),
        ("[ owl:onProperty :p ; owl:minCardinality 1 ] .", "not part of any axiom"),
        (":A rdfs:seeAlso [ owl:onProperty :p ; owl:minCardinality 2 ] .", "not part of any axiom"),
        (
            ":A a owl:Class ; :subClassOf [ owl:onProperty :p ; owl:minCardinality 2 ] .",
            "not part of any axiom",
        ),
        (
            ":A rdfs:subClassOf [ owl:onProperty :p ; owl:minCardinality 1 ; owl:members (:B) ] .",
            "not part of any",
        ),
        ("[ owl:members (:A :B) ] .", "not part of any axiom"),
        (":R owl:onProperty :p .", "says nothing about its values"),
        (":A owl:hasKey () .", "empty"),
        (
            ":p rdfs:range [ owl:onDatatype xsd:string ; owl:withRestrictions ([ xsd:minInclusive 1 ]) ] .",
            "facet",
        ),
        (
            ':p rdfs:range [ owl:onDatatype xsd:int ; owl:withRestrictions ([ xsd:minInclusive "a" ]) ] .',
            "bound",
        ),
        (
            ':p rdfs:range [ owl:onDatatype xsd:string ; owl:withRestrictions ([ xsd:pattern "(" ]) ] .',
            "regular",
        ),
        (":p rdfs:range [ owl:unionOf (xsd:string :B) ] .", "mixes"),
        (
            "owl:Class rdfs:subClassOf [ owl:onProperty rdfs:label ; owl:minCardinality 1 ] .",
            "own vocabulary",
        ),
        (":A rdfs:subClassOf [ owl:onProperty rdf:type ; owl:maxCardinality 1 ] .", "own vocabulary"),
        ("[] a :A .", "blank node"),
        ("[] a <http://www.w3.org/2003/11/swrl#Imp> ; <http://www.w3.org/2003/11/swrl#body> () .", "SWRL"),
    ],
)
def test_an_axiom_that_is_not_understood_is_skipped_once_and_cannot_pass(tmp_path, axiom, reason):
    report = check(tmp_path, DATA, ":p rdfs:domain :A .\n" + axiom)
    (skipped,) = [c for c in report.constraints if c.status == "skipped"]
    assert reason in skipped.reason
    assert skipped.location.line
    assert (report.status, report.exit_code) == ("inconclusive", 3)


def test_a_malformed_ontology_axiom_matters_only_to_a_reasoner(tmp_path):
    inputs = DATA, ":p rdfs:domain :A .", ":B rdfs:subClassOf [ owl:onProperty :p ] ."
    assert check(tmp_path, *inputs).status == "inconclusive"
    assert check(tmp_path, *inputs, reasoner="none").status == "valid"


def test_declarations_and_annotations_are_not_constraints(tmp_path):
    header = """
        <urn:o> a owl:Ontology, :Vocabulary ; :creator :ann, [ a :Person ; :name "Bo" ] . :ann a :Person .
        :A a owl:Class ; rdfs:label "A" ; :note "x" ; rdfs:lable "typo" . :a a owl:NamedIndividual .
    """
    with pytest.raises(icv.UsageError, match="no constraints"):
        check(tmp_path, DATA, header)
    assert len(check(tmp_path, DATA, header + ":p rdfs:domain :A .").constraints) == 1


def test_ids_follow_meaning(tmp_path):
    def ids(constraints):
        return [c.id for c in check(tmp_path, DATA, constraints).constraints]

    assert ids(":A rdfs:subClassOf [ owl:unionOf (:B :C) ] .") == ids(
        ":A rdfs:subClassOf [ owl:unionOf (:C :B) ] ."
    )
    assert ids(":A owl:disjointWith :B . :B owl:disjointWith :A .") == ids(
        "[] a owl:AllDisjointClasses ; owl:members (:B :A) ."
    )
    assert ids(":r owl:propertyChainAxiom (:p :q) .") != ids(":r owl:propertyChainAxiom (:q :p) .")
    assert ids(":A rdfs:subClassOf :B .") != ids(":B rdfs:subClassOf :A .")


def test_stored_ids_do_not_change(tmp_path):
    data = ':a a :A ; :p "01"^^xsd:int . :b :q [ a :A ; :p 2 ] .'
    report = check(tmp_path, data, ":p rdfs:range [ owl:oneOf (3 4.0) ] .")
    assert [report.constraints[0].id, *(v.id for v in report.violations)] == [
        "c-20f5dff2",
        "v-bca8833c8822b433",
        "v-743c79fb02cdef22",
    ]


def test_annotations_on_a_copy_of_the_expression(tmp_path):
    constraints = """
        :A rdfs:subClassOf [ owl:onProperty :p ; owl:minCardinality 2 ], [ owl:onProperty :p ; owl:minCardinality 1 ] .
        [] a owl:Axiom ; owl:annotatedSource :A ; owl:annotatedProperty rdfs:subClassOf ;
           owl:annotatedTarget [ owl:onProperty :p ; owl:minCardinality 2 ] ; rdfs:label "Two" ;
           <http://www.w3.org/ns/shacl#message> "needs two" ;
           <http://www.w3.org/ns/shacl#severity> <http://www.w3.org/ns/shacl#Warning> .
    """
    report = check(tmp_path, DATA, constraints)
    assert [(c.label, c.severity) for c in report.constraints] == [(None, "error"), ("Two", "warning")]
    assert (report.status, [v.message for v in report.violations]) == ("valid", ["needs two"])


@pytest.mark.parametrize("keyword", ["someValuesFrom", "allValuesFrom"])
@pytest.mark.parametrize("end", [":B", ":C"])
def test_deep_nesting(tmp_path, keyword, end):
    depth = 99
    data = ":n0 a :A ." + "".join(f":n{i} :p :n{i + 1} ." for i in range(depth)) + f":n{depth} a :B ."
    expression = f"[ owl:onProperty :p ; owl:{keyword} " * depth + end + " ]" * depth
    report = check(
        tmp_path, data, f":A rdfs:subClassOf {expression} .", f":D owl:equivalentClass {expression} ."
    )
    assert len(report.violations) == (end == ":C")
    assert icv.render(report)
    for form in ("dcq", "sparql"):
        assert icv.translate(tmp_path / "constraints.ttl", to=form).text


def test_a_datatype_may_be_defined_in_the_ontology(tmp_path):
    ontology = """:Age a rdfs:Datatype ;
        owl:equivalentClass [ owl:onDatatype xsd:int ; owl:withRestrictions ([ xsd:minInclusive 0 ]) ] ."""
    report = check(tmp_path, ":a :age 3 . :b :age -3 .", ":age rdfs:range :Age .", ontology)
    assert [v.message for v in report.violations] == ["b has age -3, which is not an Age"]


def test_an_undeclared_datatype_is_known_by_its_use(tmp_path):
    report = check(tmp_path, ':a :p "x"^^:Code . :b :p "x" .', ":p rdfs:range :Code .")
    assert [v.message[0] for v in report.violations] == ["b"]


def test_an_assertion_is_checked_though_the_header_mentions_its_subject(tmp_path):
    report = check(tmp_path, DATA, "<urn:o> a owl:Ontology ; :subject :a . :a a :Z .")
    assert [v.message for v in report.violations] == ["a is not a Z"]
