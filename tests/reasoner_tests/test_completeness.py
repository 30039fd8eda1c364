"""`icv completeness` on the papers' examples, and on the cases where a guarantee must be withheld."""

import json
import shutil

import pytest

import icv
from icv.reasoner_tests import bench, flattening, rewriting
from tests.support.running import EX, FIXTURES, check, run_cli, write_turtle

FOLDER = FIXTURES / "completeness"
STUDENTS = {"ontology": FOLDER / "students.ttl", "query": FOLDER / "students.rq"}
STAFF = {"ontology": FOLDER / "staff.ttl", "constraints": FOLDER / "badges.ttl"}
INTERN = """
:Intern rdfs:subClassOf [ owl:onProperty :worksFor ; owl:someValuesFrom :Team ] .
:worksFor rdfs:domain :Employee .
"""


def some(prop, filler):
    return f"[ owl:onProperty {prop} ; owl:someValuesFrom {filler} ]"


@pytest.fixture
def measure(tmp_path):
    def run(ontology, query=None, constraints=None, **options):
        if query:
            options["query"] = tmp_path / "query.rq"
            options["query"].write_text(f"PREFIX : <{EX}>\n{query}")
        return icv.completeness(
            write_turtle(tmp_path / "constraints.ttl", constraints),
            ontology=write_turtle(tmp_path / "ontology.ttl", ontology),
            **options,
        )

    return run


def target(result, name):
    (found,) = (each for each in result.targets if each.name == name)
    return found


def shown(case):
    def local(term):
        return term.replace("#", "/").rpartition("/")[2]

    return ", ".join(sorted(" ".join(map(local, fact)) for fact in case.data))


def tallies(scores):
    return {name: (score.passed, score.total, score.status) for name, score in scores.items()}


def test_the_running_example_of_the_2011_paper():
    result = icv.completeness(**STUDENTS, reasoner=["none", "rdfs", "dlp", "rl", "owlrl", "auto"])
    (students,) = result.targets
    assert sorted(map(shown, students.tests)) == [
        "a takes b, b type Course",
        "a takes b, b type GradCo",
        "a type GradSt",
        "a type PhDSt",
        "a type Student",
    ]
    assert students.exhaustive
    assert tallies(students.scores) == {
        **dict.fromkeys(["none", "rdfs"], (1, 5, "incomplete")),
        "dlp": (3, 5, "incomplete"),
        **dict.fromkeys(["rl", "owlrl", "auto"], (5, 5, "guaranteed")),
    }
    assert shown(students.scores["dlp"].counter_example) == "a type GradSt"
    assert "a type Course, a type PhDSt" in map(shown, result.contradictions.tests)
    ahead = {(each.reasoner, each.over): each.tests for each in result.comparison}
    assert (ahead["dlp", "rdfs"], ahead["rdfs", "dlp"], ahead["owlrl", "dlp"]) == (2, 0, 2)
    assert (result.status, result.exit_code, bool(result)) == ("incomplete", 1, False)


@pytest.mark.parametrize(
    ("reasoner", "before", "after", "status"),
    [("dlp", 0.6, 1, "guaranteed"), ("rdfs", 0.2, 0.6, "incomplete")],
)
def test_the_running_example_is_repaired_by_one_axiom(tmp_path, reasoner, before, after, status):
    repair = icv.completeness(**STUDENTS, reasoner=reasoner, write_repair=tmp_path / "repair.ttl").repair
    assert repair.axioms == ("GradSt SubClassOf Student",)
    assert (repair.before.degree, repair.after.degree, repair.after.status) == (before, after, status)


def test_the_intern_example(tmp_path):
    file = tmp_path / "repair.ttl"
    result = icv.completeness(**STAFF, reasoner="owlrl", write_repair=file)
    employee = target(result, "Employee")
    assert tallies(employee.scores) == {"owlrl": (2, 3, "incomplete")}
    assert result.repair.axioms == ("Intern SubClassOf Employee",)
    assert employee.repaired.degree == 1
    assert (employee.effects, target(result, "badge").effects) == (("missed violations",), ("false alarms",))
    assert icv.completeness(**STAFF).reasoners["auto"].degree == 1
    data = write_turtle(tmp_path / "data.ttl", ":ida a :Intern .")
    assert icv.validate(data, **STAFF, reasoner="owlrl").status == "valid"
    repaired = {**STAFF, "ontology": [STAFF["ontology"], file], "reasoner": "owlrl"}
    (violation,) = icv.validate(data, **repaired).violations
    assert (violation.constraint,) == employee.constraints
    assert icv.completeness(**repaired)


def test_an_ontology_by_itself_is_not_split(measure):
    result = measure(INTERN, reasoner="rl")
    assert {t.name: t.scores["rl"].status for t in result.targets if t.scores["rl"].degree < 1} == {
        "Employee": "incomplete"
    }
    assert [t.name for t in result.targets] == ["Employee", "Intern", "Team", "worksFor"]


def test_full_instantiation_gives_the_testing_base_of_the_2010_paper(measure):
    ontology = ":R rdfs:domain :A . :S rdfs:subPropertyOf :R ."
    query = "SELECT ?x { ?x a :A ; :R ?y }"
    assert sorted(map(shown, measure(ontology, query).targets[0].tests)) == ["a R b", "a S b"]
    full = measure(ontology, query, full=True).targets[0].tests
    assert sorted(map(shown, full)) == ["a R a", "a R b", "a S a", "a S b"]


def test_atoms_that_one_derived_fact_matches_are_unfolded_together(measure):
    result = measure(":q rdfs:subPropertyOf :p .", "SELECT ?x { ?x :p ?y . ?z :p ?y . ?z a :A . ?x a :A }")
    assert sorted(map(shown, result.targets[0].tests)) == ["a p b, a type A", "a q b, a type A"]
    loop = f":A rdfs:subClassOf {some(':p', ':B')} . :p a owl:SymmetricProperty , owl:TransitiveProperty ."
    result = measure(loop, "SELECT ?k { ?k a :K . ?x :p ?y . ?y :p ?x }", reasoner="rl")
    assert shown(result.targets[0].scores["rl"].counter_example) == "a type K, b type A"
    ontology = ":A rdfs:subClassOf [ owl:onProperty :p ; owl:hasSelf true ] ."
    result = measure(ontology, "SELECT ?x { ?x :p ?y . ?y :p ?x }", reasoner="rl")
    assert shown(result.targets[0].scores["rl"].counter_example) == "a type A"


def test_one_test_does_not_answer_for_another(measure):
    scores = measure(INTERN, "SELECT ?x { ?x a :Team . ?y a :Employee }", reasoner="rl").targets[0].scores
    assert tallies(scores) == {"rl": (2, 3, "incomplete")}


# Whoever is Known makes the hub Lit by a rule of RL, and an Intern does so by one that RL lacks.
HUB = f"""
:Known rdfs:subClassOf [ owl:onProperty :lights ; owl:hasValue :hub ] . :lights rdfs:range :Lit .
{INTERN} :Employee rdfs:subClassOf :Known .
"""


def test_tests_that_meet_at_an_individual_are_run_apart(measure):
    lit = target(measure(HUB, reasoner="rl"), "Lit")
    assert shown(lit.scores["rl"].counter_example) == "a type Intern"


def test_tests_that_were_not_run_give_no_guarantee(measure, monkeypatch):
    assert measure(HUB).status == "guaranteed"
    monkeypatch.setattr(bench, "_MOST_ALONE", 2)
    score = target(measure(HUB), "Lit").scores["auto"]
    assert score.status == "no_guarantee" and "did not fit the budget" in score.reasons[0]


def test_contradictory_data_is_no_test_of_a_query(measure):
    ontology = ":B rdfs:subClassOf :A , :C . :B owl:disjointWith :C ."
    result = measure(ontology, "SELECT ?x { ?x a :A }", reasoner="rdfs")
    assert list(map(shown, result.targets[0].tests)) == ["a type A"]
    assert tallies(result.targets[0].scores) == {"rdfs": (1, 1, "guaranteed")}
    assert (result.status, result.reasoners["rdfs"].degree) == ("incomplete", 1)
    assert shown(result.reasoners["rdfs"].counter_example) == "a type B"


def test_recursion_is_tested_rule_by_rule(measure):
    result = measure(
        f"{some(':r', ':A')} rdfs:subClassOf :A .", "SELECT ?x { ?x a :A }", reasoner=["rdfs", "rl"]
    )
    (found,) = result.targets
    assert (found.exhaustive, found.rule_tests) == (False, 1)
    assert tallies(found.scores) == {"rdfs": (1, 2, "incomplete"), "rl": (2, 2, "guaranteed")}


def test_failing_only_a_rule_is_no_proof_of_incompleteness(measure):
    result = measure(":p a owl:FunctionalProperty .", "SELECT ?v { ?x :age ?v }", reasoner=["rdfs", "rl"])
    assert tallies(result.targets[0].scores) == {"rdfs": (1, 1, "no_guarantee"), "rl": (1, 1, "guaranteed")}


def test_a_fact_must_carry_over_to_an_equal_name(measure):
    result = measure(":p a owl:FunctionalProperty .", "SELECT ?x { ?x a :A }", reasoner=["rdfs", "rl"])
    scores = result.targets[0].scores
    assert tallies(scores) == {"rdfs": (1, 2, "incomplete"), "rl": (2, 2, "guaranteed")}
    assert shown(scores["rdfs"].counter_example) == "b type A, c p a, c p b"


def test_a_rule_past_the_end_of_the_unfolding_still_counts(measure, monkeypatch):
    ontology = INTERN + ":Employee rdfs:subClassOf :Payee . :Payee rdfs:subClassOf :Person ."
    monkeypatch.setattr(rewriting, "_MOST_QUERIES", 2)
    result = measure(ontology, "SELECT ?x { ?x a :Person }", reasoner=["rl", "auto"])
    assert tallies(result.targets[0].scores) == {"rl": (3, 3, "no_guarantee"), "auto": (3, 3, "guaranteed")}
    assert result.exit_code == 3


def test_too_many_rules_give_no_guarantee(measure, monkeypatch):
    either = "[ owl:unionOf ( :{0}1 :{0}2 :{0}3 :{0}4 :{0}5 ) ]".format
    ontology = f"[ owl:intersectionOf ( {either('B')} {either('C')} ) ] rdfs:subClassOf :A ."
    assert measure(ontology).reasoners["auto"].status == "guaranteed"
    monkeypatch.setattr(flattening, "_MOST_CLAUSES", 3)
    assert target(measure(ontology), "A").scores["auto"].status == "no_guarantee"


@pytest.mark.parametrize(
    ("ontology", "named"),
    [
        (
            f":A rdfs:subClassOf [ owl:unionOf ( :B :C ) ] . {some(':r', ':B')} rdfs:subClassOf :D ."
            f"{some(':r', ':C')} rdfs:subClassOf :D .",
            "A SubClassOf B or C",
        ),
        (":E rdfs:subClassOf :D . :E rdfs:subClassOf [ owl:onProperty :p ] .", "onProperty"),
        (":E rdfs:subClassOf :D . :kind rdfs:subPropertyOf rdf:type .", "kind SubPropertyOf"),
    ],
)
def test_no_guarantee_outside_the_fragment(measure, ontology, named):
    score = measure(ontology, "SELECT ?x { ?x a :D }").targets[0].scores["auto"]
    assert (score.status, score.degree) == ("no_guarantee", 1)
    assert named in score.reasons[0]


def test_a_constraint_that_cannot_be_read_gives_no_guarantee(measure):
    result = measure(INTERN, constraints=":Employee rdfs:subClassOf :Paid , [ owl:onProperty :p ] .")
    assert result.status == "no_guarantee" and "was not tested" in result.reasoners["auto"].reasons[0]


def test_literals_suit_their_property(measure):
    ontology = (
        f":age rdfs:range xsd:integer ; rdfs:domain :A . :B rdfs:subClassOf {some(':age', 'xsd:int')} ."
    )
    found = target(measure(ontology, reasoner=["none", "auto"]), "A")
    (with_age,) = (case for case in found.tests if "age" in shown(case))
    assert with_age.data[0][2].endswith("#integer>") and with_age.missed_by == ("none",)
    assert tallies(found.scores)["auto"] == (3, 3, "guaranteed")


def test_one_lucky_value_is_no_guarantee(measure, tmp_path):
    ontology = f"""
    {some(":age", "xsd:integer")} rdfs:subClassOf {some(":p", ":C")} . :p rdfs:domain :A .
    {some(":age", "xsd:nonNegativeInteger")} rdfs:subClassOf :A .
    """
    assert target(measure(ontology, reasoner="rl"), "A").scores["rl"].status != "guaranteed"
    missed = (
        check(tmp_path, ":x :age -1 .", ":A rdfs:subClassOf :B .", ontology, reasoner=r)
        for r in ("rl", "auto")
    )
    assert [report.status for report in missed] == ["valid", "invalid"]


def test_a_query_with_negation_is_tested_atom_by_atom(measure):
    result = measure(INTERN, "SELECT ?x { ?x a :Team FILTER NOT EXISTS { ?x a :Employee } }", reasoner="rl")
    assert {t.name: t.effects for t in result.targets} == {
        "Employee": ("false answers",),
        "Team": ("missed answers",),
    }


def test_a_blank_node_needs_no_named_value(measure):
    result = measure(INTERN, "SELECT ?x { ?x :worksFor [ a :Team ] }", reasoner=["rdfs", "auto"])
    assert tallies(result.targets[0].scores) == {"rdfs": (1, 2, "incomplete"), "auto": (2, 2, "guaranteed")}


def test_a_blank_node_under_negation(measure):
    query = "SELECT ?x { ?x a :Guest FILTER NOT EXISTS { ?x :worksFor [ a :Team ] } }"
    scores = target(measure(INTERN, query, reasoner=["rdfs", "auto"]), "worksFor some Team").scores
    assert tallies(scores) == {"rdfs": (1, 2, "incomplete"), "auto": (2, 2, "guaranteed")}


def test_owlrl_follows_a_definition_that_stands_on_the_named_class(measure):
    result = measure(":Student owl:intersectionOf ( :Person :Enrolled ) .", reasoner="owlrl")
    assert tallies(target(result, "Student").scores) == {"owlrl": (2, 2, "guaranteed")}


@pytest.mark.parametrize(
    ("ontology", "axiom"),
    [
        (f":q rdfs:range {some(':p', ':C')} . :p rdfs:domain :A .", "q Range A"),
        (
            f":B rdfs:subClassOf [ owl:onProperty :q ; owl:allValuesFrom {some(':p', ':C')} ] . :p rdfs:domain :A .",
            "B SubClassOf q only A",
        ),
        (f":B rdfs:subClassOf {some(':p', ':C')} . :p rdfs:domain owl:Nothing .", "B SubClassOf owl:Nothing"),
    ],
)
def test_forms_of_repair(measure, tmp_path, ontology, axiom):
    file = tmp_path / "repair.ttl"
    repair = measure(ontology, reasoner="owlrl", write_repair=file).repair
    assert (repair.axioms, repair.after.status) == ((axiom,), "guaranteed")
    assert icv.completeness(ontology=[tmp_path / "ontology.ttl", file], reasoner="owlrl")


def test_the_command(tmp_path):
    given = "completeness", "--ontology", STAFF["ontology"], "-c", STAFF["constraints"]
    first, second = (
        run_cli(*given, "--reasoner", "rl", "--format", "json", "--limit", 2, env={"PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert (first.returncode, first.stderr, first.stdout) == (1, "", second.stdout)
    document = json.loads(first.stdout)
    employee = document["targets"][0]
    assert (document["format_version"], document["status"], len(employee["tests"])) == (1, "incomplete", 2)
    assert employee["scores"]["rl"]["total"] == 3
    assert employee["scores"]["rl"]["counter_example"]["data"][0][2] == str(EX.Intern)
    assert run_cli(*given, "-o", tmp_path / "out.json").returncode == 0
    assert json.loads((tmp_path / "out.json").read_text())["status"] == "guaranteed"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ontology": None}, "give an ontology"),
        ({"reasoner": "pellet"}, "the reasoner must be"),
        ({"reasoner": ["rl", "rdfs"], "write_repair": "new.ttl"}, "give only one"),
        ({"write_repair": "staff.ttl"}, "is an input"),
        ({"write_repair": "new.owl"}, "ends in .ttl"),
        ({"query": "staff.ttl"}, "is not one"),
        ({"query": "optional.rq"}, "it uses OPTIONAL"),
        ({"ontology": "broken.ttl"}, "contradicts itself"),
        ({"constraints": "badges.ttl", "select": "nothing"}, "no constraint matches"),
        ({"scratch_graph": "urn:g"}, "needs --endpoint"),
        ({"graphs": ["urn:g"]}, "there is no option"),
    ],
)
def test_bad_usage(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(shutil.copytree(FOLDER, tmp_path / "copy"))
    (tmp_path / "copy" / "optional.rq").write_text("SELECT * { ?s <urn:p> ?o OPTIONAL { ?o <urn:p> ?z } }")
    write_turtle(tmp_path / "copy" / "broken.ttl", ":A owl:disjointWith :B . :x a :A , :B .")
    with pytest.raises(icv.IcvError, match=message):
        icv.completeness(**{"ontology": "staff.ttl", **arguments})
    assert (tmp_path / "copy" / "staff.ttl").read_bytes() == STAFF["ontology"].read_bytes()


def test_the_lubm_queries(shared_data):
    queries = [shared_data / "lubm" / "queries" / f"q{number}.rq" for number in range(1, 15)]
    ontology = shared_data / "lubm" / "univ-bench.owl"
    result = icv.completeness(ontology=ontology, query=queries, reasoner=["rdfs", "dlp", "auto"])

    def failing(reasoner):
        return [n for n, each in enumerate(result.targets, 1) if each.scores[reasoner].status != "guaranteed"]

    # The 2011 paper finds the same three for reasoners that drop existentials.
    assert (failing("auto"), failing("dlp")) == ([], [6, 8, 10])
    assert failing("rdfs") == [2, *range(4, 14)]


def test_a_class_of_the_galen_module(shared_data, tmp_path):
    ontology = shared_data / "galen" / "moduleU_JIA_procedures.owl"
    namespace = "http://krono.act.uji.es/Links/ontologies/galen.owl#"
    query = tmp_path / "query.rq"
    query.write_text(f"SELECT ?x {{ ?x a <{namespace}AbsoluteShapeState> }}")
    scores = icv.completeness(ontology=ontology, query=query, reasoner=["rl", "auto"]).targets[0].scores
    assert [score.status for score in scores.values()] == ["incomplete", "guaranteed"]
