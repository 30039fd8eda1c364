"""`icv explain`: what is present, what is missing, and how it reads."""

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
    explain,
    files,
    missing,
    only,
    present,
    some,
)
from tests.support.running import EX, PREFIXES, run_cli

A_IS_B = ":A rdfs:subClassOf :B ."


def answer(number, name, **options):
    (found,) = icv.explain(**example(number), answer=[EX[name]], **options).answers
    return found


@pytest.mark.parametrize(
    ("name", "holds", "there", "absent"),
    [
        ("a1", True, {"a1 type A"}, {"b type B"}),
        ("a2", True, {"a2 type A", "C SubClassOf A, a2 type C"}, {"a2 p ?, ? type B"}),
        ("a3", True, {"a3 s b, s some owl:Thing SubClassOf A"}, {"a3 p ?, ? type B"}),
        ("a4", False, {""}, {"a4 type A"}),
    ],
)
def test_example_8(name, holds, there, absent):
    found = answer("08", name, all=True)
    assert (found.holds, present(found), missing(found)) == (holds, there, absent)
    assert not found.more_justifications


@pytest.mark.parametrize(
    ("name", "absent"),
    [
        ("ann", "ann teachingAssistantOf ?, ? type GraduateCourse, ? type Professor, ? teacherOf ?"),
        ("bob", "basics type GraduateCourse"),
        ("cho", "lee type Professor"),
    ],
)
def test_example_16_gives_each_student_their_own_reason(name, absent):
    found = answer("16", name)
    assert (found.holds, present(found), missing(found)) == (True, {f"{name} type GraduateStudent"}, {absent})


def test_example_16_says_what_keeps_a_student_out():
    found = answer("16", "dev")
    facts = (
        "dev teachingAssistantOf proofs, pat teacherOf proofs, pat type Professor, proofs type GraduateCourse"
    )
    assert (found.holds, present(found), missing(found)) == (False, {facts}, {""})


def test_example_17_rolls_blank_nodes_up():
    unnamed, named, neither = (answer("17", name) for name in "abc")
    assert present(unnamed) == {"E SubClassOf p some (B and (q some C)), a type A, a type E"}
    assert present(named) == {"b p b1, b type A, b1 q b2, b1 type B, b2 type C"}
    assert (unnamed.holds, named.holds, neither.holds) == (True, True, False)
    assert missing(neither) == {"c2 type C"}


def test_example_18():
    (violation,) = icv.explain(**example("18")).violations
    assert present(violation) == {"p1 type Wine", "Zinfandel SubClassOf Wine, p1 type Zinfandel"}
    assert missing(violation) == {"s1 type Region", "s2 type Region"}
    assert (len(violation.justifications), violation.more_justifications) == (4, False)
    places = {
        (each.location.file.rpartition("/")[2], each.location.line)
        for justification in violation.justifications
        for each in justification.present
    }
    assert places == {("data.ttl", 4), ("ontology.ttl", 4)}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_explained(form, tmp_path):
    constraint, data, absent = FORMS[form]
    result = explain(tmp_path, f"{data} .", constraint, focus=":a", all=True)
    (violation,) = result.violations
    (justification,) = violation.justifications
    asserted = rdflib.Graph().parse(data=f"{PREFIXES}{data} .")
    assert sum(len(each.triples) for each in justification.present) == len(asserted)
    assert missing(violation) == {absent}
    text = icv.render(result)
    assert ("named in " if form == "reflexive" else "asserted (") in text
    assert "urn:" not in text


def test_recursion_gives_each_path_once(tmp_path):
    (violation,) = explain(
        tmp_path,
        ":a :p :b, :c . :b :p :d, :a . :c :p :d .",
        "[ owl:onProperty :p ; owl:hasValue :d ] rdfs:subClassOf :B .",
        ":p a owl:TransitiveProperty .",
        focus=":a",
    ).violations
    assert present(violation) == {f"a p {x}, {x} p d, p type TransitiveProperty" for x in "bc"}


def test_a_cycle_of_subclasses_does_not_support_itself(tmp_path):
    (violation,) = explain(
        tmp_path, ":a a :C .", A_IS_B, ":A rdfs:subClassOf :C . :C rdfs:subClassOf :A ."
    ).violations
    assert present(violation) == {"C SubClassOf A, a type C"}


def test_only_the_equalities_that_matter_are_present(tmp_path):
    (violation,) = explain(tmp_path, ":b a :A ; owl:sameAs :a, :c .", A_IS_B).violations
    assert (violation.focus, present(violation)) == (EX.a, {"b sameAs a, b type A"})


def test_an_inferred_equality_is_traced_to_its_facts(tmp_path):
    result = explain(tmp_path, ":b a :A . :x :p :a, :b .", A_IS_B, ":p a owl:FunctionalProperty .")
    assert present(result.violations[0]) == {"b type A, p type FunctionalProperty, x p a, x p b"}
    assert "a is the same as b: inferred by" in icv.render(result)


def test_a_fact_under_two_negations_is_present(tmp_path):
    constraint = f":A rdfs:subClassOf {some(':p', '[ owl:complementOf :B ]')} ."
    (violation,) = explain(tmp_path, ":a a :A ; :p :b . :b a :B .", constraint).violations
    assert (present(violation), missing(violation)) == ({"a type A, b type B"}, {"a p ?"})


def test_any_values_that_exceed_a_maximum_justify_it(tmp_path):
    constraint = f":A rdfs:subClassOf {count('max', 1, ':p')} ."
    (violation,) = explain(tmp_path, ":a a :A ; :p 1, 2, 3 .", constraint).violations
    assert present(violation) == {f"a p {x}, a p {y}, a type A" for x, y in ("12", "13", "23")}


def test_an_equality_that_lowers_a_count_is_present(tmp_path):
    constraint = f":A rdfs:subClassOf {count('min', 2, ':p')} ."
    result = explain(tmp_path, ":a a :A ; :p :b, :c . :b owl:sameAs :c .", constraint)
    (violation,) = result.violations
    assert (present(violation), missing(violation)) == ({"a type A, b sameAs c"}, {"a p ?"})
    assert "b is the same as c" in icv.render(result)


def test_a_fact_is_missing_under_one_name_only(tmp_path):
    data = ":a a :A ; :p :b . :b owl:sameAs :c ."
    (violation,) = explain(tmp_path, data, f":A rdfs:subClassOf {only(':p', ':B')} .").violations
    assert missing(violation) <= {"b type B", "c type B"}


def test_an_addition_that_contradicts_the_ontology_is_not_missing(tmp_path):
    data = ":w a :Wine ; :locatedIn :s, :t . :s a :Shop ."
    (violation,) = explain(tmp_path, data, LOCATED, ":Shop owl:disjointWith :Region .").violations
    assert missing(violation) == {"t type Region"}


def test_an_inconsistency_has_its_cause(tmp_path):
    ontology = ":C owl:disjointWith :D . :p rdfs:range :D ."
    (violation,) = explain(tmp_path, ":a a :C . :b :p :a .", A_IS_B, ontology).violations
    assert violation.kind == "inconsistency"
    assert present(violation) == {"C disjointWith D, a type C, b p a, p Range D"}


def test_blank_nodes_are_the_callers_own(tmp_path):
    wine, place, graph = rdflib.BNode(), rdflib.BNode(), rdflib.Graph()
    graph += [(wine, rdflib.RDF.type, EX.Wine), (wine, EX.locatedIn, place)]
    inputs = files(tmp_path, None, LOCATED) | {"data": graph}
    (violation,) = icv.explain(**inputs, focus=wine).violations
    (justification,) = violation.justifications
    assert justification.present[0].triples == ((wine, rdflib.RDF.type, EX.Wine),)
    assert justification.missing == ((place, rdflib.RDF.type, EX.Region),)


def test_literals_are_shown_as_written(tmp_path):
    result = explain(tmp_path, ':a :p "01"^^xsd:int, 2.50 .', ":p a owl:FunctionalProperty .")
    (justification,) = json.loads(icv.render(result, "json"))["violations"][0]["justifications"]
    values = {each["triples"][0][2] for each in justification["present"]}
    assert values == {f'"01"^^<{rdflib.XSD.int}>', f'"2.50"^^<{rdflib.XSD.decimal}>'}
    assert "2.50" in icv.render(result).partition("├─")[2] + icv.render(result).partition("└─")[2]


def test_an_ill_typed_literal_is_its_own_justification(tmp_path):
    result = explain(tmp_path, ':a :p "300"^^xsd:byte .', ":p a owl:FunctionalProperty .")
    assert [(v.kind, present(v)) for v in result.violations] == [("literal", {"a p 300"})]


def test_why_an_individual_passes(tmp_path):
    data, ontology = ":w a :Wine ; :locatedIn :s . :s a :Valley .", ":Valley rdfs:subClassOf :Region ."
    result = explain(tmp_path, data, LOCATED, ontology, focus=":w")
    (found,) = result.answers
    assert (result.violations, found.holds) == ((), False)
    assert "w passes" in found.message
    assert present(found) == {"Valley SubClassOf Region, s type Valley, w locatedIn s"}


def test_why_a_constraint_does_not_apply(tmp_path):
    constraint = "Wine SubClassOf locatedIn some Region"
    (found,) = explain(tmp_path, ":w :locatedIn :s .", LOCATED, focus=":w", constraint=constraint).answers
    assert "does not apply" in found.message
    assert missing(found) == {"w type Wine"}


def test_it_says_when_there_are_more_justifications(tmp_path):
    data = "".join(f":a :p :v{i} . " for i in range(9))
    few, every = (explain(tmp_path, data, A_IS_B, ":p rdfs:domain :A .", all=each) for each in (False, True))
    assert (len(few.violations[0].justifications), few.violations[0].more_justifications) == (5, True)
    assert (len(every.violations[0].justifications), every.violations[0].more_justifications) == (9, False)
    assert "there are more (--all" in icv.render(few)
    assert "more" not in icv.render(every)


def test_it_says_when_even_all_is_bounded(tmp_path):
    data = ":a a :A ; :p " + ", ".join(map(str, range(14))) + " ."
    result = explain(tmp_path, data, f":A rdfs:subClassOf {count('max', 6, ':p')} .", all=True)
    assert result.violations[0].more_justifications
    assert "reached its bound" in icv.render(result)


def test_the_tree_says_how_each_branch_of_a_union_fails(tmp_path):
    union = f"[ owl:unionOf (:B {some(':p', ':C')} {only(':q', ':D')}) ]"
    result = explain(tmp_path, ":a a :A ; :p :b ; :q :c .", f":A rdfs:subClassOf {union} .")
    text = icv.render(result)
    assert missing(result.violations[0]) == {"a type B", "b type C", "c type D"}
    for line in (
        "none of 3 alternatives holds",
        "missing: a is a B",
        "missing: b is a C",
        "missing: c is a D",
    ):
        assert line in text


@pytest.mark.parametrize(
    ("data", "constraint", "tree"),
    [
        (
            ":a :p :b, :c .",
            ":p a owl:FunctionalProperty .",
            ["a has 2 p values", "a has p b: asserted", "a has p c: asserted"],
        ),
        (
            ":a a :A .",
            f":A rdfs:subClassOf {count('min', 2, ':p')} .",
            [
                "a is an A: asserted",
                "a has no p value, fewer than 2",
                "missing: a has p ?value1",
                "missing: a has p ?value2",
            ],
        ),
        (
            ":a a :A ; :p :b . :b a :B .",
            f":A rdfs:subClassOf {only(':p', ':B')} .",
            ["for each p of a", "b", "a has p b: asserted", "b is a B: asserted"],
        ),
        (":a a :A .", ":A rdfs:subClassOf [ owl:complementOf :B ] .", ["not known: a is a B"]),
    ],
)
def test_the_tree_reads_plainly(data, constraint, tree, tmp_path):
    lines = icv.render(explain(tmp_path, data, constraint, focus=":a")).splitlines()
    assert [line.partition("─ ")[2].partition(" (")[0] for line in lines if "─" in line] == tree


def test_a_rolled_up_part_with_named_values_is_shown_once():
    assert icv.render(icv.explain(**example("17"), answer=":b")).count("b2 is a C") == 1


def test_root_causes_are_counted_exactly(tmp_path):
    data = "".join(
        f":w{i} a :Wine ; :locatedIn :{'napa' if i < 7 else 'loire' if i < 10 else i} . " for i in range(12)
    )
    causes = explain(tmp_path, data, LOCATED).root_causes
    assert [(cause.message, cause.fixes, cause.causes) for cause in causes] == [
        ("typing :napa as a Region would fix 7", 7, 0),
        ("typing :loire as a Region would fix 3", 3, 0),
    ]


def test_a_root_cause_may_be_an_axiom_and_may_have_a_price(tmp_path):
    data = "".join(f":w{i} a :Cider ; :locatedIn :kent . " for i in range(4))
    constraints = f"{LOCATED} :Region rdfs:subClassOf :Place ."
    first, second = explain(tmp_path, data, constraints, ":Cider rdfs:subClassOf :Wine .").root_causes
    assert "Cider SubClassOf Wine" in first.message
    assert (first.fixes, first.causes, second.fixes, second.causes) == (4, 0, 4, 1)


@pytest.mark.parametrize("command", ["explain", "repair"])
@pytest.mark.parametrize("option", ["--focus=:p2", "--constraint=c-00000000"])
def test_an_unknown_name_is_an_error(command, option):
    done = run_cli(command, *arguments(example("18")), option)
    assert (done.returncode, done.stdout) == (2, "")
    assert option[-2:] in done.stderr
    assert "Traceback" not in done.stderr


def test_json_from_the_command_line():
    done = run_cli("explain", *arguments(example("18")), "--format=json")
    document = json.loads(done.stdout)
    assert (done.returncode, document["format_version"], document["status"]) == (0, 1, "invalid")
    first = document["violations"][0]["justifications"][0]
    assert isinstance(first["present"][0]["axiom"], str)
    assert first["present"][0]["triples"] == [[str(EX.p1), str(rdflib.RDF.type), str(EX.Wine)]]
    assert first["missing"] == [[str(EX.s1), str(rdflib.RDF.type), str(EX.Region)]]


def test_a_query_from_the_command_line():
    done = run_cli("explain", *arguments(example("08")), "--answer=:a3", "--format=json")
    (found,) = json.loads(done.stdout)["answers"]
    assert (done.returncode, found["terms"], found["holds"]) == (0, [str(EX.a3)], True)
    assert found["justifications"][0]["missing"][0] == [str(EX.a3), str(EX.p), "?value1"]


@pytest.mark.parametrize("command", ["explain", "repair"])
@pytest.mark.parametrize("format", ["text", "json"])
def test_the_same_input_gives_the_same_bytes(command, format, tmp_path):
    inputs = files(
        tmp_path,
        ":w a :Red, :Wine ; :locatedIn :s, [] ; :maker :m, :n, :o . :v a :Red ; :locatedIn :s ."
        ":s owl:sameAs :t . :t :in :u . [] a :Wine . :m a :Red .",
        f"{LOCATED} :maker a owl:FunctionalProperty . :Region rdfs:subClassOf {count('min', 2, ':name')} .",
        ":Red rdfs:subClassOf :Wine . :locatedIn owl:propertyChainAxiom (:locatedIn :in) .",
    )
    one, other = (
        run_cli(command, *arguments(inputs), f"--format={format}", env={"PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert (one.returncode, one.stdout) == (0, other.stdout)
