"""What `auto` and `dl` add to the RL rules, case by case."""

import json

import pytest

import icv
from icv.reasoning.bounds import bounds
from icv.reasoning.saturation import completion
from tests.support.mock_endpoint import MockEndpoint
from tests.support.running import EX, check, run_cli, write_turtle


def some(prop, filler):
    return f"[ owl:onProperty {prop} ; owl:someValuesFrom {filler} ]"


def only(prop, filler):
    return f"[ owl:onProperty {prop} ; owl:allValuesFrom {filler} ]"


def either(*classes):
    return f"[ owl:unionOf ({' '.join(classes)}) ]"


def integers(least):
    return f"[ a rdfs:Datatype ; owl:onDatatype xsd:integer ; owl:withRestrictions ([ xsd:minInclusive {least} ]) ]"


INTERN = f":Intern rdfs:subClassOf {some(':worksFor', ':Team')} . :worksFor rdfs:domain :Employee ."
BADGE = f":Employee rdfs:subClassOf {some(':badge', 'owl:Thing')} ."
# Whichever it is, `a` has a value in D; but no rule can tell, since the value depends on the case.
BY_CASES = f"""
:B rdfs:subClassOf {only(":p", ":D")} . :C rdfs:subClassOf {only(":q", ":D")} .
:A rdfs:subClassOf {either(":B", ":C")} ."""
CASE_DATA = ":a a :A ; :p :b ; :q :b . :b a :E ."
E_IS_D = ":E rdfs:subClassOf :D ."
# Each case leads to a contradiction, at another individual.
HIDDEN_CLASH = f"""
:B rdfs:subClassOf {only(":p", ":D")} . :C rdfs:subClassOf {only(":p", ":F")} .
:A rdfs:subClassOf {either(":B", ":C")} . :E owl:disjointWith :D, :F ."""


def foci(entries):
    return sorted(str(entry.focus).removeprefix(EX) for entry in entries)


def query(tmp_path, text):
    path = tmp_path / "query.rq"
    path.write_text(f"PREFIX : <{EX}>\n{text}")
    return path


def ask(tmp_path, text, data, ontology, **options):
    files = {
        name: write_turtle(tmp_path / f"{name}.ttl", each)
        for name, each in (("data", data), ("ontology", ontology))
    }
    return icv.validate(**files, constraints=query(tmp_path, text), **options)


def test_an_existential_gives_neither_a_false_pass_nor_a_false_alarm(tmp_path):
    assert check(tmp_path, ":i a :Intern .", BADGE, INTERN, reasoner="rl").status == "valid"
    assert foci(check(tmp_path, ":i a :Intern .", BADGE, INTERN).violations) == ["i"]
    is_employee = ":Intern rdfs:subClassOf :Employee ."
    assert check(tmp_path, ":i a :Intern .", is_employee, INTERN, reasoner="rl").status == "invalid"
    report = check(tmp_path, ":i a :Intern .", is_employee, INTERN)
    assert (report.status, report.warnings) == ("valid", ())


def test_a_witness_satisfies_no_constraint(tmp_path):
    has_team = f":Employee rdfs:subClassOf {some(':worksFor', ':Team')} ."
    for ontology in (
        INTERN,
        INTERN
        + f":Team rdfs:subClassOf {either(':Big', ':Small')} . :Big owl:disjointWith :Small, :Intern .",
    ):
        report = check(tmp_path, ":i a :Intern .", has_team, ontology)
        assert (foci(report.violations), report.undecided) == (["i"], ())


@pytest.mark.parametrize(
    ("ontology", "data"),
    [
        (f":A rdfs:subClassOf {either(':B', ':C')} . :B rdfs:subClassOf :D . :C rdfs:subClassOf :D .", ""),
        (f":A rdfs:subClassOf {either(':B', ':D')} . :B owl:disjointWith :E .", ":a a :E ."),
        (
            f":A rdfs:subClassOf {some(':age', integers(18))} . {some(':age', integers(16))} rdfs:subClassOf :D .",
            "",
        ),
        (f"{some(':age', integers(18))} rdfs:subClassOf :D .", ":a :age 40 ."),
        (f":p a owl:FunctionalProperty . {only(':p', ':B')} rdfs:subClassOf :D .", ":a :p :b . :b a :B ."),
        (f":p a owl:FunctionalProperty . :B rdfs:subClassOf {some(':p', ':D')} .", ":b a :B ; :p :a ."),
        (
            f":r owl:propertyChainAxiom (:p :q) ; rdfs:domain :D . :B rdfs:subClassOf {some(':q', ':C')} ."
            f"{some(':r', ':C')} rdfs:subClassOf :D .",
            ":a :p :b . :b a :B .",
        ),
        (":p a owl:ReflexiveProperty ; rdfs:domain :D .", ""),
        (f"{some('owl:topObjectProperty', ':B')} rdfs:subClassOf :D .", ":b a :B ."),
    ],
)
def test_rules_are_enough_for(tmp_path, ontology, data):
    assert check(tmp_path, ":a a :A ." + data, ":A rdfs:subClassOf :D .", ontology).status == "valid"


def test_a_union_is_in_neither_of_its_classes(tmp_path):
    ontology = f":A rdfs:subClassOf {either(':B', ':C')} . :B owl:disjointWith :C ."
    report = check(tmp_path, ":a a :A .", ":A rdfs:subClassOf :B . :C rdfs:subClassOf :Z .", ontology)
    assert (foci(report.violations), report.undecided, report.reasons) == (["a"], (), ())


def test_a_literal_outside_a_facet_is_a_contradiction(tmp_path):
    report = check(
        tmp_path, ":a a :A ; :age 3 .", ":A rdfs:subClassOf owl:Thing .", f":age rdfs:range {integers(18)} ."
    )
    assert [violation.kind for violation in report.violations] == ["inconsistency"]


@pytest.mark.parametrize("constraint", [E_IS_D, ":D rdfs:subClassOf :Z .", ":E owl:disjointWith :D ."])
def test_what_depends_on_the_gap_is_undecided_under_any_negation(tmp_path, constraint):
    report = check(tmp_path, CASE_DATA, constraint, BY_CASES)
    assert (report.exit_code, report.violations, foci(report.undecided)) == (3, (), ["b"])
    assert report.constraints[0].status == "inconclusive"
    for text in (report.undecided[0].message, report.constraints[0].reason):
        assert "'A SubClassOf B or C'" in text
    assert "whether b is a D" in report.undecided[0].message


def test_what_holds_either_way_is_decided(tmp_path):
    constraints = (
        f":E rdfs:subClassOf {either(':D', ':E2')} . :E rdfs:subClassOf [ owl:intersectionOf (:D :Z) ] ."
    )
    report = check(tmp_path, CASE_DATA + ":b a :E2 .", constraints, BY_CASES)
    assert (sorted(c.status for c in report.constraints), report.undecided) == (["passed", "violated"], ())


@pytest.mark.parametrize(
    "format", ["text", "json", "html", "sarif", "junit", "shacl", "csv", "markdown", "github"]
)
@pytest.mark.parametrize("ontology", [BY_CASES, HIDDEN_CLASH])
def test_each_format_shows_an_undecided_case(tmp_path, format, ontology):
    assert "undecided" in (text := icv.render(check(tmp_path, CASE_DATA, E_IS_D, ontology), format)).lower()
    assert "A SubClassOf B or C" in text


def test_a_contradiction_that_only_cases_show_is_no_pass(tmp_path):
    report = check(tmp_path, CASE_DATA, ":A rdfs:subClassOf owl:Thing .", HIDDEN_CLASH)
    assert (report.exit_code, [case.kind for case in report.undecided]) == (3, ["inconsistency"])


def test_values_that_must_differ_are_not_merged(tmp_path):
    ontology = """:E rdfs:subClassOf [ owl:oneOf (:c :d) ] .
        :A rdfs:subClassOf [ owl:onProperty :p ; owl:minQualifiedCardinality 2 ; owl:onClass :E ] ."""
    assert foci(check(tmp_path, ":a a :A .", ":E rdfs:subClassOf :Z .", ontology).undecided) == ["c", "d"]


@pytest.mark.parametrize("spent", ["saturation", "search"])
def test_a_spent_budget_is_no_pass(tmp_path, monkeypatch, spent):
    monkeypatch.setattr(completion, "BUDGET", 0)
    if spent == "search":
        monkeypatch.setattr(bounds, "STEPS", -(10**6))
    report = check(tmp_path, ":i a :Intern .", BADGE, INTERN)
    assert (report.exit_code, report.violations) == (3, ())
    assert "Intern SubClassOf worksFor some Team" in report.constraints[0].reason


def test_shapes_and_queries_that_read_the_gap_are_undecided(tmp_path):
    shapes = write_turtle(
        tmp_path / "shapes.ttl",
        """:S a sh:NodeShape ; sh:targetClass :D ; sh:class :Z .
           :T a sh:NodeShape ; sh:targetClass :E ; sh:class :D .
           :U a sh:NodeShape ; sh:targetClass :E ; sh:nodeKind sh:IRI .""",
    )
    report = check(tmp_path, CASE_DATA, None, BY_CASES, shapes=shapes)
    assert sorted(c.status for c in report.constraints) == ["inconclusive", "inconclusive", "passed"]
    assert (report.exit_code, foci(report.undecided)) == (3, ["b"])
    assert ask(tmp_path, "SELECT ?x { ?x a :D OPTIONAL { ?x :p ?y } }", CASE_DATA, BY_CASES).exit_code == 3
    assert ask(tmp_path, "SELECT ?x { ?x a :Z OPTIONAL { ?x :p ?y } }", CASE_DATA, BY_CASES).exit_code == 0


@pytest.mark.parametrize("pattern", ["?x a ?c", "?x a :E, ?c", "?c ^a ?x", "?x a/:p? ?c", "?x ?p ?c"])
def test_a_query_that_may_read_any_class_is_undecided(tmp_path, pattern):
    query = f"SELECT ?x {{ {pattern} FILTER (CONTAINS(STR(?c), '/D')) }}"
    assert ask(tmp_path, query, CASE_DATA, BY_CASES).exit_code == 3


def test_a_constraint_that_may_apply_is_not_said_to_apply_to_nothing(tmp_path):
    (result,) = check(tmp_path, CASE_DATA, ":D rdfs:subClassOf :E .", BY_CASES).constraints
    assert (result.status, result.checked, result.note) == ("passed", 1, None)


COLLEAGUES = "SELECT ?x ?y { ?x :worksFor _:t . ?y :worksFor _:t }"


@pytest.mark.parametrize("cycle", ["", f":Team rdfs:subClassOf {some(':partOf', ':Team')} ."])
def test_the_skolem_chase_answers_blank_nodes_that_are_no_tree(tmp_path, cycle):
    report = ask(tmp_path, COLLEAGUES, ":i a :Intern . :j a :Intern . :k :worksFor :t .", INTERN + cycle)
    assert sorted((v.focus, v.value) for v in report.violations) == [(EX[n], EX[n]) for n in "ijk"]
    assert report.undecided == ()


def test_a_variable_never_stands_for_a_witness(tmp_path):
    ontology = INTERN + f":Team rdfs:subClassOf {some(':in', ':Firm')} ."
    assert (
        ask(tmp_path, "SELECT ?x ?y { ?x :in _:f . ?y :in _:f }", ":i a :Intern .", ontology).status
        == "valid"
    )
    report = ask(
        tmp_path, "SELECT ?x { ?x a :Intern . _:t :in _:f . _:f a :Firm }", ":i a :Intern .", ontology
    )
    assert foci(report.violations) == ["i"]


def test_a_tree_of_blank_nodes_is_answered_over_a_cyclic_ontology(tmp_path):
    ontology = f":A rdfs:subClassOf {some(':p', ':A')} . :p owl:inverseOf :q ."
    report = ask(
        tmp_path, "SELECT ?x { ?x :p [ :p [ :p [ :q [ a :A ] ] ] ] }", ":a a :A . :b :p :c .", ontology
    )
    assert (foci(report.violations), report.undecided) == (["a"], ())


def files(tmp_path, data, constraints, ontology):
    texts = {"data": data, "constraints": constraints, "ontology": ontology}
    return {role: write_turtle(tmp_path / f"{role}.ttl", text) for role, text in texts.items()}


def axioms_of(justification):
    return {part["axiom"] for part in justification["present"]}


def test_an_explanation_cites_the_axioms_behind_a_derived_rule(tmp_path):
    ontology = INTERN + f"{some(':worksFor', ':Team')} rdfs:subClassOf :Employee ."
    explanation = icv.explain(**files(tmp_path, ":i a :Intern .", BADGE, ontology), all=True)
    (violation,) = json.loads(icv.render(explanation, "json"))["violations"]
    both = {"i Type Intern", "Intern SubClassOf worksFor some Team"}
    assert sorted(sorted(axioms_of(j) - both) for j in violation["justifications"]) == [
        ["worksFor Domain Employee"],
        ["worksFor some Team SubClassOf Employee"],
    ]
    assert all(both <= axioms_of(j) for j in violation["justifications"])


def test_a_repair_goes_through_a_derived_rule(tmp_path):
    repair = icv.repair(**files(tmp_path, ":i a :Intern .", BADGE, INTERN), prefer="delete")
    assert [triple[2] for triple in repair.plans[0].delete] == [EX.Intern]


def test_explain_does_not_call_an_undecided_case_a_pass(tmp_path):
    explanation = icv.explain(**files(tmp_path, CASE_DATA, ":D rdfs:subClassOf :Z .", BY_CASES), focus=EX.b)
    assert explanation.answers == ()
    assert any("undecided" in warning for warning in explanation.warnings)


def test_a_plan_leaves_nothing_newly_undecided(tmp_path):
    constraints = ":G rdfs:subClassOf [ owl:onProperty :q ; owl:hasValue :b ] . :D rdfs:subClassOf :Z ."
    repair = icv.repair(**files(tmp_path, ":a a :A, :G ; :p :b .", constraints, BY_CASES), all=True)
    assert repair.plans
    assert [(EX.a, EX.q, EX.b)] not in [list(plan.insert) for plan in repair.plans]


def test_a_baseline_does_not_call_an_undecided_violation_fixed(tmp_path):
    data, baseline = CASE_DATA + ":c a :E .", tmp_path / "baseline.json"
    check(tmp_path, data, E_IS_D, BY_CASES, reasoner="rl", baseline=baseline, update_baseline=True)
    report = check(tmp_path, data, E_IS_D, BY_CASES, baseline=baseline)
    assert (report.exit_code, report.baseline.fixed) == (3, ())


@pytest.mark.parametrize(
    ("data", "constraints", "ontology", "method"),
    [
        (":i a :Intern . :j a :Intern ; :badge 1 .", BADGE, INTERN, "endpoint"),
        (CASE_DATA, E_IS_D, BY_CASES, "download"),
        (CASE_DATA, ":A rdfs:subClassOf :A2 .", HIDDEN_CLASH, "download"),
        (":b a :E .", E_IS_D, BY_CASES, "endpoint"),
    ],
)
def test_an_endpoint_gets_the_verdicts_of_a_file(tmp_path, data, constraints, ontology, method):
    given = files(tmp_path, data, constraints, ontology)
    with MockEndpoint(data) as server:
        remote = icv.validate(**given | {"data": icv.Endpoint(server.url)})
    local = icv.validate(**given)
    assert local.violations or local.undecided
    for entries in ("violations", "undecided"):
        assert [v.id for v in getattr(remote, entries)] == [v.id for v in getattr(local, entries)]
    assert remote.constraints[0].method == method


@pytest.mark.usefixtures("hermit")
class TestDl:
    def test_it_settles_a_case_and_explains_it(self, tmp_path):
        assert check(tmp_path, CASE_DATA, E_IS_D, BY_CASES, reasoner="dl").status == "valid"
        given = files(tmp_path, CASE_DATA, ":D rdfs:subClassOf :Z .", BY_CASES)
        (violation,) = json.loads(icv.render(icv.explain(**given, reasoner="dl"), "json"))["violations"]
        (justification,) = violation["justifications"]
        assert axioms_of(justification) == {
            *("a Type A", "a p b", "a q b"),
            *("A SubClassOf B or C", "B SubClassOf p only D", "C SubClassOf q only D"),
        }

    def test_it_gives_a_contradiction_with_its_cause(self, tmp_path):
        report = check(tmp_path, CASE_DATA, ":A rdfs:subClassOf owl:Thing .", HIDDEN_CLASH, reasoner="dl")
        (violation,) = report.violations
        assert (violation.kind, violation.focus, report.undecided) == ("inconsistency", EX.a, ())
        assert "b is an E" in violation.message
        assert "A SubClassOf B or C" in violation.message

    def test_it_takes_what_is_not_strict_owl_2_dl(self, tmp_path):
        data = (
            CASE_DATA
            + r""":a :day "2020-01-01"^^xsd:date ; :note "two\nlines \"q\" \\ é", "x"@en-GB ; :p [] . :A a :E ."""
        )
        ontology = BY_CASES + ":day rdfs:range xsd:date ; a owl:FunctionalProperty . :note rdfs:domain :A ."
        report = check(tmp_path, data, E_IS_D, ontology, reasoner="dl")
        assert (foci(report.violations), report.undecided) == (["A"], ())

    def test_what_it_cannot_take_stays_undecided(self, tmp_path):
        ontology = BY_CASES + ":p a owl:TransitiveProperty, owl:FunctionalProperty ."
        report = check(tmp_path, CASE_DATA, E_IS_D, ontology, reasoner="dl")
        assert report.exit_code == 3
        assert "HermiT cannot take the ontology: p follows from transitivity" in report.reasons[0]

    def test_a_timeout_is_no_pass(self, tmp_path):
        report = check(tmp_path, CASE_DATA, E_IS_D, BY_CASES, reasoner="dl", dl_timeout=0.001)
        assert (report.exit_code, foci(report.undecided)) == (3, ["b"])
        assert "--dl-timeout" in report.reasons[0]

    @pytest.mark.parametrize("java", [None, "#!/bin/sh\necho 'no compiler here' >&2\nexit 1\n"])
    def test_it_says_when_java_is_missing_or_broken(self, tmp_path, java):
        given = files(tmp_path, CASE_DATA, E_IS_D, BY_CASES)
        if java:
            (tmp_path / "java").write_text(java)
            (tmp_path / "java").chmod(0o755)
        arguments = (
            given["data"],
            "-c",
            given["constraints"],
            "--ontology",
            given["ontology"],
            "--reasoner",
            "dl",
        )
        result = run_cli("validate", *arguments, env={"PATH": str(tmp_path), "JAVA_HOME": ""})
        assert result.returncode == 2
        assert "JDK" in result.stderr
        assert "Traceback" not in result.stderr


def test_dl_says_when_hermit_is_missing(tmp_path, monkeypatch):
    monkeypatch.setattr("icv.reasoning.external.hermit.find_spec", lambda _: None)
    with pytest.raises(icv.UsageError, match="pip install owlready2"):
        check(tmp_path, CASE_DATA, E_IS_D, BY_CASES, reasoner="dl")


def test_no_repair_leaves_a_query_undecided(tmp_path):
    query = tmp_path / "none.rq"
    query.write_text(f"PREFIX : <{EX}> SELECT ?x {{ ?x a :D }} GROUP BY ?x HAVING (COUNT(*) > 0)")
    result = icv.repair(
        write_turtle(tmp_path / "data.ttl", ":a a :Z ; :p :b ; :q :b ."),
        constraints=[write_turtle(tmp_path / "rules.ttl", ":Z rdfs:subClassOf :A ."), query],
        ontology=write_turtle(tmp_path / "ontology.ttl", BY_CASES),
    )
    # Making a an A makes b a D in either case, unless one of its links goes too.
    assert result.plans
    assert all(plan.delete for plan in result.plans)
