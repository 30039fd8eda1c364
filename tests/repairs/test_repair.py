"""`icv repair`: which plans are offered, and in which order."""

import json

import pytest
import rdflib

import icv
from tests.support.explained import (
    FORMS,
    LOCATED,
    arguments,
    count,
    example,
    files,
    only,
    plans,
    repair,
    some,
)
from tests.support.running import EX, run_cli

ADDITIONS = ["+s1 type Region", "+s2 type Region"]
H1 = "-Zinfandel subClassOf Wine, -p1 type Wine"
H2 = "-p1 type Wine, -p1 type Zinfandel"
INVENTION = "+p1 locatedIn ?, +? type Region"


def example_18(**options):
    return icv.repair(**example("18"), **options)


def test_example_18():
    result = example_18()
    assert plans(result) == [*ADDITIONS, INVENTION, H2]
    assert [plan.needs_input for plan in result.plans] == [False, False, True, False]
    assert (result.more_plans, result.bound_hit, result.exit_code) == (False, False, 0)


def test_the_ontology_changes_only_on_request():
    result = example_18(change_ontology=True)
    assert plans(result) == [*ADDITIONS, INVENTION, H2, H1]
    assert [plan.changes_ontology for plan in result.plans] == [False] * 4 + [True]


def test_schema_axioms_in_the_data_count_as_ontology(tmp_path):
    data = ":Red rdfs:subClassOf :Wine . :w a :Red ."
    assert "-Red subClassOf Wine" not in plans(repair(tmp_path, data, LOCATED))
    assert "-Red subClassOf Wine" in plans(repair(tmp_path, data, LOCATED, change_ontology=True))


def test_prefer_outranks_size(tmp_path):
    assert plans(example_18(prefer="delete"))[0] == H2
    assert plans(repair(tmp_path, ":p1 a :Wine .", LOCATED)) == ["-p1 type Wine", INVENTION]
    assert plans(repair(tmp_path, ":p1 a :Wine .", LOCATED, prefer="add")) == [INVENTION, "-p1 type Wine"]


def test_a_tie_goes_to_the_plan_that_loses_no_data(tmp_path):
    assert plans(repair(tmp_path, ":a :p :b .", ":p rdfs:range :B .")) == ["+b type B", "-a p b"]


@pytest.mark.parametrize("name", [":Wine", ":p1"])
def test_protected_triples_are_not_deleted(name):
    assert plans(example_18(protect=name, change_ontology=True)) == [*ADDITIONS, INVENTION]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_repaired(form, tmp_path):
    constraint, data, absent = FORMS[form]
    inputs = files(
        tmp_path, f"{data} . :z a :Z ; :p :z ." if form == "reflexive" else f"{data} .", constraint
    )
    result = icv.repair(**inputs, all=True, apply=True, output=tmp_path / "out.ttl")
    assert not icv.validate(tmp_path / "out.ttl", constraints=inputs["constraints"]).violations
    assert any(not plan.insert for plan in result.plans)
    assert not absent or "+" + absent.replace(", ", ", +") in plans(result)


def test_every_derivation_is_cut(tmp_path):
    data, constraint = (
        ":a :p :b, :c . :b :p :d . :c :p :d .",
        "[ owl:onProperty :p ; owl:hasValue :d ] rdfs:subClassOf :B .",
    )
    result = repair(tmp_path, data, constraint, ":p a owl:TransitiveProperty .", focus=":a", all=True)
    cuts = {", ".join(sorted((x, y))) for x in ("-a p b", "-b p d") for y in ("-a p c", "-c p d")}
    assert set(plans(result)) == {"+a type B", *cuts}


def test_an_equality_can_be_deleted(tmp_path):
    result = repair(tmp_path, ":a a :A ; owl:sameAs :b . :b a :B .", ":A owl:disjointWith :B .")
    assert set(plans(result)) == {"-a sameAs b", "-a type A", "-b type B"}


def test_an_inferred_equality_goes_with_its_cause(tmp_path):
    data = ":a a :A . :b a :B . :x :p :a, :b ."
    result = repair(tmp_path, data, ":A owl:disjointWith :B .", ":p a owl:FunctionalProperty .")
    assert set(plans(result)) == {"-x p a", "-x p b", "-a type A", "-b type B"}


def test_an_inconsistency_is_repaired(tmp_path):
    result = repair(tmp_path, ":a a :C . :b :p :a .", LOCATED, ":C owl:disjointWith :D . :p rdfs:range :D .")
    assert plans(result) == ["-b p a", "-a type C"]


def test_a_deletion_under_two_negations(tmp_path):
    constraint = f":A rdfs:subClassOf {some(':p', '[ owl:complementOf :B ]')} ."
    result = repair(tmp_path, ":a a :A ; :p :b . :b a :B .", constraint)
    assert set(plans(result)) == {"-a type A", "-b type B", "+a p ?"}


def test_every_spelling_of_a_value_is_deleted(tmp_path):
    result = repair(tmp_path, ':a :p 1, "01"^^xsd:int, 2 .', ":p a owl:FunctionalProperty .")
    deleted = [{o for _, _, o in plan["delete"]} for plan in json.loads(icv.render(result, "json"))["plans"]]
    integer = rdflib.XSD.integer
    assert deleted == [{f'"2"^^<{integer}>'}, {f'"1"^^<{integer}>', f'"01"^^<{rdflib.XSD.int}>'}]


def test_a_blank_node_is_repaired(tmp_path):
    inputs = files(tmp_path, "[] a :Wine ; :locatedIn [] .", LOCATED)
    result = icv.repair(**inputs, apply=True, output=tmp_path / "out.ttl")
    assert plans(result)[0] == "+_ type Region"
    assert icv.validate(tmp_path / "out.ttl", constraints=inputs["constraints"]).status == "valid"


def test_a_plan_that_causes_a_violation_is_extended(tmp_path):
    result = repair(tmp_path, ":w a :Wine ; :locatedIn :s .", f"{LOCATED} :Region rdfs:subClassOf :Place .")
    assert plans(result)[:2] == ["-w type Wine", "+s type Place, +s type Region"]


def test_a_plan_that_cannot_be_extended_is_discarded(tmp_path):
    data, constraints = (
        ":w a :Wine ; :locatedIn :s . :s a :Shop .",
        f"{LOCATED} :Shop owl:disjointWith :Region .",
    )
    assert plans(repair(tmp_path, data, constraints, protect=":Shop")) == [
        "-w type Wine",
        "+w locatedIn ?, +? type Region",
    ]


def test_a_deletion_takes_along_what_relied_on_it(tmp_path):
    constraints = f"{LOCATED} :sells rdfs:range :Wine ."
    found = plans(repair(tmp_path, ":w a :Wine . :shop :sells :w .", constraints))
    assert "-w type Wine" not in found
    assert "-shop sells w, -w type Wine" in found


def test_groups_that_interfere_are_solved_together(tmp_path):
    constraints = ":p rdfs:range :A . :q rdfs:range :B . :A owl:disjointWith :B ."
    result = repair(tmp_path, ":a :p :x . :b :q :x .", constraints)
    assert set(plans(result)) == {"-a p x, +x type B", "-b q x, +x type A", "-a p x, -b q x"}


def test_one_edit_serves_many_violations(tmp_path):
    result = repair(tmp_path, "".join(f":w{i} a :Wine ; :locatedIn :s{i}, :z . " for i in range(6)), LOCATED)
    assert plans(result)[0] == "+z type Region"
    assert (result.root_causes[0].fixes, result.more_plans) == (6, True)
    assert "There are more plans" in icv.render(result)


def test_other_violations_are_left_alone(tmp_path):
    result = repair(tmp_path, ":v a :Wine . :w a :Wine .", LOCATED, focus=":w")
    assert ([each.focus for each in result.violations], plans(result)[0]) == ([EX.w], "-w type Wine")


@pytest.mark.parametrize(
    "data_range",
    [
        "xsd:date",
        "[ owl:onDatatype xsd:integer ; owl:withRestrictions ([xsd:minInclusive 1900] [xsd:maxExclusive 1902]) ]",
        "[ owl:onDatatype xsd:decimal ; owl:withRestrictions ([xsd:minExclusive 0] [xsd:maxExclusive 0.5]) ]",
        '[ owl:onDatatype xsd:string ; owl:withRestrictions ([xsd:pattern "[A-Z]{2}-[0-9]+"]) ]',
        "[ owl:onDatatype xsd:string ; owl:withRestrictions ([xsd:minLength 12]) ]",
    ],
)
def test_a_literal_is_never_invented(data_range, tmp_path):
    constraints = (
        f":A rdfs:subClassOf {some(':p', data_range)}, {only(':p', data_range)}, {count('max', 1, ':p')} ."
    )
    result = repair(tmp_path, ":a a :A .", constraints, protect=":A")
    assert (plans(result), result.plans[0].needs_input) == (["+a p ?"], True)
    assert "needs your input" in icv.render(result)


def test_an_empty_range_has_no_placeholder(tmp_path):
    empty = (
        "[ owl:onDatatype xsd:integer ; owl:withRestrictions ([xsd:minInclusive 2] [xsd:maxInclusive 1]) ]"
    )
    assert plans(repair(tmp_path, ":a a :A .", f":A rdfs:subClassOf {some(':p', empty)} .")) == ["-a type A"]


def test_an_endless_extension_is_cut_off_and_reported(tmp_path):
    constraints = f":A rdfs:subClassOf {some(':p', ':A')} . :p a owl:InverseFunctionalProperty ."
    result = repair(tmp_path, ":a a :A . :b :p :a .", constraints, protect=[":A", ":b"])
    assert (result.plans, result.bound_hit, result.exit_code) == ((), True, 1)
    assert "reached its bound" in icv.render(result)


def test_endless_additions_do_not_hide_a_deletion(tmp_path):
    constraints = (
        f":A rdfs:subClassOf {count('min', 3, ':p')}, {only(':p', ':A')} . :p a owl:AsymmetricProperty ."
    )
    result = repair(tmp_path, ":a a :A ; :p :b . :b a :A .", constraints)
    assert plans(result)[0] == "-a type A, -b type A"


def test_a_fact_with_countless_proofs_can_still_be_deleted(tmp_path):
    data = "".join(f":n{i} :p :n{j} . " for i in range(7) for j in range(7) if i != j)
    constraint = (
        "[] a owl:NegativePropertyAssertion ; owl:sourceIndividual :n0 ; owl:assertionProperty :p ; "
        "owl:targetIndividual :n6 ."
    )
    result = repair(tmp_path, data, constraint, ":p a owl:TransitiveProperty .")
    assert len(result.plans[0].delete) == 6 or result.bound_hit


def test_thousands_of_independent_violations_give_one_plan(tmp_path):
    data = "".join(f":w{i} a :Wine ; :locatedIn :s{i} .\n" for i in range(2000))
    result = repair(tmp_path, data, LOCATED)
    (plan,) = result.plans
    assert (plan.delete, result.bound_hit) == ((), False)
    assert set(plan.insert) == {(EX[f"s{i}"], rdflib.RDF.type, EX.Region) for i in range(2000)}


def test_valid_data_needs_no_plan(tmp_path):
    result = repair(tmp_path, ":w a :Wine ; :locatedIn :s . :s a :Region .", LOCATED)
    assert (result.plans, result.exit_code) == ((), 0)


def test_no_plan_is_a_failure(tmp_path):
    done = run_cli(
        "repair", *arguments(files(tmp_path, ":a a :A, :B .", ":A owl:disjointWith :B .")), "--protect=:a"
    )
    assert done.returncode == 1
    assert "No plan was found" in done.stdout
    assert "--protect" in done.stderr


def test_json_from_the_command_line():
    done = run_cli("repair", *arguments(example("18")), "--format=json")
    found = [
        {k: plan[k] for k in ("delete", "insert", "needs_input")} for plan in json.loads(done.stdout)["plans"]
    ]
    p1, is_a, region = str(EX.p1), str(rdflib.RDF.type), str(EX.Region)
    assert done.returncode == 0
    assert found[0] == {"delete": [], "insert": [[str(EX.s1), is_a, region]], "needs_input": False}
    assert found[2]["insert"] == [[p1, str(EX.locatedIn), "?value1"], ["?value1", is_a, region]]
    assert found[3]["delete"] == [[p1, is_a, str(EX.Wine)], [p1, is_a, str(EX.Zinfandel)]]
