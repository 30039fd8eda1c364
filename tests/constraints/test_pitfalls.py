"""Mistakes that users have reported in other validators."""

import json

import pytest
from rdflib import RDF, Graph, Literal

import icv
from tests.support.running import EX, PREFIXES, check, write_turtle

REASONERS = ["none", "rdfs", "rl", "owlrl"]
ONE_VALUE = ":p a owl:FunctionalProperty ."
MAKER_IS_A_WINERY = ":maker rdfs:range :Winery ."


def found(report):
    return sorted((v.focus, v.value) for v in report.violations if v.kind == "constraint")


def kinds(report):
    return [v.kind for v in report.violations]


@pytest.mark.parametrize("reasoner", REASONERS)
def test_a_constraint_never_reaches_the_reasoner(tmp_path, reasoner):
    report = check(tmp_path, ":w :maker :m .", MAKER_IS_A_WINERY, reasoner=reasoner)
    assert found(report) == [(EX.w, EX.m)]


@pytest.mark.parametrize("axiom", [MAKER_IS_A_WINERY, ":maker a owl:FunctionalProperty ."])
def test_a_constraint_that_reasoning_makes_true_gets_a_warning(tmp_path, axiom):
    report = check(tmp_path, ":w :maker :m1, :m2 .", axiom, axiom)
    assert found(report) == []
    assert any("maker" in warning for warning in report.warnings)


def test_domain_and_range_of_an_ontology_can_be_checked(tmp_path):
    ontology = MAKER_IS_A_WINERY + ":maker rdfs:domain :Wine ."
    report = check(tmp_path, ":w :maker :m .", ontology=ontology, check_domain_range=True)
    assert {(v.focus, v.value) for v in report.violations} == {(EX.w, None), (EX.w, EX.m)}


@pytest.mark.parametrize(
    "inputs", [{}, {"constraints": ":Wine a owl:Class ."}, {"ontology": MAKER_IS_A_WINERY}], ids=str
)
def test_nothing_to_check_is_an_error(tmp_path, inputs):
    with pytest.raises(icv.IcvError):
        check(tmp_path, ":w :maker :m .", **inputs)


def test_nested_existentials_are_checked_to_the_end(tmp_path):
    report = check(
        tmp_path,
        """:good a :Wine ; :maker [ :locatedIn [ a :Region ] ] .
           :bad a :Wine ; :maker [ :locatedIn [ a :Street ] ] .""",
        """:Wine rdfs:subClassOf [ owl:onProperty :maker ;
               owl:someValuesFrom [ owl:onProperty :locatedIn ; owl:someValuesFrom :Region ] ] .""",
    )
    assert found(report) == [(EX.bad, None)]


def test_an_axiom_that_is_not_checked_is_listed(tmp_path):
    constraints = ONE_VALUE + ':Wine rdfs:subClassOf [ owl:onProperty :p ; owl:minCardinality "many" ] .'
    report = check(tmp_path, ":w a :Wine ; :p 1 .", constraints)
    (skipped,) = [c for c in report.constraints if c.status == "skipped"]
    assert "Wine" in skipped.axiom
    assert skipped.reason in icv.render(report, "text")
    assert report.exit_code == 3


@pytest.mark.parametrize("reasoner", REASONERS)
@pytest.mark.parametrize(("mine", "yours"), [("false", "0"), ('"a"^^:unit', '"b"^^:unit'), ("1", "1e0")])
def test_values_do_not_leak_between_subjects(tmp_path, mine, yours, reasoner):
    report = check(
        tmp_path,
        f":a a :C ; :p {mine} . :b a :C ; :p {yours} .",
        f"{ONE_VALUE} :C rdfs:subClassOf [ owl:onProperty :p ; owl:hasValue {yours} ] .",
        reasoner=reasoner,
    )
    assert found(report) == [(EX.a, None)]


@pytest.mark.parametrize("reasoner", ["rl", "owlrl"])
def test_unequal_numbers_are_never_merged(tmp_path, reasoner):
    at_most_one = ":C rdfs:subClassOf [ a owl:Restriction ; owl:onProperty :p ; owl:maxCardinality 1 ] ."
    report = check(tmp_path, ":a a :C ; :p 17, 42 .", ONE_VALUE, at_most_one, reasoner=reasoner)
    assert set(kinds(report)) == {"constraint", "inconsistency"}
    for violation in report.violations:
        assert "17" in violation.message
        assert "42" in violation.message


@pytest.mark.parametrize("reasoner", ["rdfs", "rl", "owlrl"])
def test_a_literal_is_never_checked_as_an_individual(tmp_path, reasoner):
    report = check(
        tmp_path,
        ':w :maker "Oak Hill", :m .',
        ":Winery rdfs:subClassOf :Company . owl:Thing rdfs:subClassOf :Known . :makes rdfs:domain :Company .",
        MAKER_IS_A_WINERY + ":makes owl:inverseOf :maker .",
        reasoner=reasoner,
    )
    assert {focus for focus, _ in found(report)} == {EX.w, EX.m}


@pytest.mark.parametrize("reasoner", REASONERS)
def test_individuals_of_the_ontology_are_known(tmp_path, reasoner):
    report = check(tmp_path, ":w :maker :m .", MAKER_IS_A_WINERY, ":m a :Winery .", reasoner=reasoner)
    assert report.status == "valid"


def test_named_graphs_in_json_ld_are_read(tmp_path):
    data = tmp_path / "data.jsonld"
    data.write_text(json.dumps({"@id": EX.g, "@graph": [{"@id": EX.w, EX.maker: {"@id": EX.m}}]}))
    report = icv.validate(data, constraints=write_turtle(tmp_path / "rules.ttl", MAKER_IS_A_WINERY))
    assert found(report) == [(EX.w, EX.m)]


def test_empty_data_is_not_a_pass(tmp_path):
    assert check(tmp_path, "", MAKER_IS_A_WINERY).status == "inconclusive"


def test_named_graphs_are_merged_and_a_repeated_value_counts_once(tmp_path):
    data = tmp_path / "data.trig"
    data.write_text(PREFIXES + ":g1 { :w :maker :m } :g2 { :w :maker :m . :m a :Winery }")
    constraints = write_turtle(
        tmp_path / "rules.ttl", MAKER_IS_A_WINERY + ":maker a owl:FunctionalProperty ."
    )
    report = icv.validate(data, constraints=constraints)
    assert report.status == "valid"
    assert [constraint.checked for constraint in report.constraints] == [1, 1]


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        ("1", '"01"^^xsd:int', True),
        ("1", "1.0", True),
        ('"1"^^xsd:float', '"1.0"^^xsd:float', True),
        ("true", '"1"^^xsd:boolean', True),
        ('"a"', '"a"^^xsd:string', True),
        ('"a"@en', '"a"@EN', True),
        ("1", "1e0", False),
        ("1", '"1"', False),
        ('"a"', '"a"@en', False),
        ('"1"^^:unit', '"01"^^:unit', False),
    ],
)
def test_literals_compare_by_value(tmp_path, first, second, same):
    counted = check(tmp_path, f":a :p {first}, {second} .", ONE_VALUE)
    matched = check(
        tmp_path,
        f":a a :C ; :p {first} .",
        f":C rdfs:subClassOf [ owl:onProperty :p ; owl:hasValue {second} ] .",
    )
    assert counted.status == matched.status == ("valid" if same else "invalid")


@pytest.mark.parametrize(
    ("value", "datatype", "inside"),
    [
        ('"a"', "xsd:string", True),
        ('"a"^^xsd:string', "xsd:string", True),
        ('"5"^^xsd:int', "xsd:int", True),
        ("5", "xsd:int", True),
        ("5.0", "xsd:nonNegativeInteger", True),
        ("3000000000", "xsd:int", False),
        ("5e0", "xsd:int", False),
    ],
)
def test_a_range_is_judged_by_value_space(tmp_path, value, datatype, inside):
    report = check(tmp_path, f":a :p {value} .", f":p rdfs:range {datatype} .")
    assert report.status == ("valid" if inside else "invalid")


def test_a_report_keeps_a_literal_as_written(tmp_path):
    report = check(tmp_path, ':a :p "007"^^xsd:int .', ":p rdfs:range xsd:string .")
    (violation,) = json.loads(icv.render(report, "json"))["violations"]
    assert violation["value"] == '"007"^^<http://www.w3.org/2001/XMLSchema#int>'


@pytest.mark.parametrize(
    ("spelling", "datatype"),
    [("yes", "boolean"), ("300", "byte"), ("2021-02-30", "date"), ("2021-02-03T10:00:00", "date")],
)
def test_an_ill_typed_literal_is_a_finding_of_its_own(tmp_path, spelling, datatype):
    report = check(tmp_path, f':a :p "{spelling}"^^xsd:{datatype} .', f":p rdfs:range xsd:{datatype} .")
    assert sorted((v.kind, v.severity) for v in report.violations) == [
        ("constraint", "error"),
        ("literal", "warning"),
    ]
    assert all(spelling in violation.message for violation in report.violations)


def test_the_message_says_when_only_the_language_tag_differs(tmp_path):
    (violation,) = check(tmp_path, ':a :p "soil", "soil"@en .', ONE_VALUE).violations
    assert "language tag" in violation.message


SHARED_HOMEPAGE = ":ann a :Person ; :homepage :page . :bob a :Person ; :homepage :page ."
ONE_OWNER = ":homepage a owl:InverseFunctionalProperty ."


def test_inverse_functional_as_a_constraint_reports_the_clash(tmp_path):
    (violation,) = check(tmp_path, SHARED_HOMEPAGE, ONE_OWNER).violations
    assert violation.focus == EX.page
    assert "ann" in violation.message
    assert "bob" in violation.message


@pytest.mark.parametrize("reasoner", ["rl", "owlrl"])
def test_inverse_functional_as_an_inference_counts_the_merged_names_once(tmp_path, reasoner):
    report = check(
        tmp_path, SHARED_HOMEPAGE, ":Person rdfs:subClassOf :Member .", ONE_OWNER, reasoner=reasoner
    )
    assert found(report) == [(EX.ann, None)]
    assert report.constraints[0].checked == 1


@pytest.mark.parametrize("reasoner", ["rl", "owlrl"])
def test_trivial_inferences_stay_out_of_the_report(tmp_path, reasoner):
    report = check(
        tmp_path,
        ":w a :Wine ; :maker :m .",
        "owl:Thing rdfs:subClassOf :Known .",
        ":Wine rdfs:subClassOf [ a owl:Restriction ; owl:onProperty :maker ; owl:allValuesFrom :Winery ] .",
        reasoner=reasoner,
    )
    assert found(report) == [(EX.m, None), (EX.w, None)]
    text = icv.render(report, "text")
    assert "sameAs" not in text
    assert "_:" not in text


def test_a_class_can_also_be_an_individual(tmp_path):
    report = check(
        tmp_path,
        ":Eagle a owl:Class, :Species ; rdfs:subClassOf :Bird . :harry a :Eagle .",
        ":Species rdfs:subClassOf :Listed . :Bird rdfs:subClassOf :Ringed .",
    )
    assert found(report) == [(EX.Eagle, None), (EX.harry, None)]


def test_a_property_of_two_kinds_gets_one_warning_and_keeps_its_values(tmp_path):
    data = ':a :code :x, "x" . :b :code :y, "y" .'
    ontology = ":code a owl:ObjectProperty, owl:DatatypeProperty ."
    report = check(tmp_path, data, ":code a owl:FunctionalProperty .", ontology)
    assert found(report) == [(EX.a, None), (EX.b, None)]
    assert len([warning for warning in report.warnings if "code" in warning]) == 1


def test_a_misspelt_owl_term_does_not_vanish(tmp_path):
    report = check(tmp_path, ":a :p 1 .", ONE_VALUE + ":Wine owl:disjointwith :Beer .")
    assert report.status == "inconclusive"
    assert "disjointwith" in icv.render(report, "text")


def test_ids_do_not_depend_on_order_or_blank_node_labels(tmp_path):
    def ids(data, constraints):
        report = check(tmp_path, "\n".join(data), "\n".join(constraints))
        assert len(report.violations) == 4
        return [c.id for c in report.constraints], [v.id for v in report.violations]

    data = [":a :p 1, 2 .", "_:one :p 3, 4 .", "_:two :p 5, 6 .", ":w a :Wine ."]
    constraints = [
        ONE_VALUE,
        ":Wine rdfs:subClassOf _:one . _:one owl:onProperty :p ; owl:minCardinality 1 .",
    ]

    def rewritten(lines):
        return [line.replace("_:one", "_:zero") for line in reversed(lines)]

    assert ids(data, constraints) == ids(rewritten(data), rewritten(constraints))


def test_the_callers_graph_is_left_alone(tmp_path):
    graph = Graph().add((EX.w, RDF.type, EX.Riesling)).add((EX.w, EX.year, Literal(2020)))
    before = set(graph)
    report = icv.validate(
        graph,
        constraints=write_turtle(tmp_path / "rules.ttl", ":Wine rdfs:subClassOf :Drink ."),
        ontology=write_turtle(tmp_path / "onto.ttl", ":Riesling rdfs:subClassOf :Wine ."),
        reasoner="owlrl",
    )
    assert found(report) == [(EX.w, None)]
    assert set(graph) == before
