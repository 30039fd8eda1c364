import random
from itertools import product

import pytest

import icv
from tests.support.mock_endpoint import MockEndpoint
from tests.support.running import EX, write_turtle

NO_HITS = ":Hit rdfs:subClassOf owl:Nothing ."
PEOPLE = """:ann a :P ; :age 40 ; :name "Ann Lee" ; :knows :bob, :cy . :bob a :P ; :age 9 ; :name "bob" ; :knows :cy .
    :cy a :P ; :age 17.5 ; owl:differentFrom :bob . :dee a :P ; :age "old" ."""


def rules(tmp_path, text):
    path = tmp_path / "rules.omn"
    header = f"Prefix: : <{EX}>\nPrefix: xsd: <http://www.w3.org/2001/XMLSchema#>\nOntology:\n"
    header += "".join(f"DataProperty: {name}\n" for name in ("age", "name", "score", "rank"))
    path.write_text(header + "".join(f"Rule: {line}\n" for line in text.split("|")))
    return path


def run(tmp_path, text, data=PEOPLE, constraints=NO_HITS, more=None, **options):
    ontology = [rules(tmp_path, text), *filter(None, [write_turtle(tmp_path / "o.ttl", more)])]
    return icv.validate(
        write_turtle(tmp_path / "d.ttl", data),
        constraints=write_turtle(tmp_path / "c.ttl", constraints),
        ontology=ontology,
        **options,
    )


def foci(report):
    return " ".join(sorted(str(v.focus).removeprefix(EX) for v in report.violations))


BODIES = {
    "age(?x, ?n), greaterThan(?n, 17)": "ann cy",
    "age(?x, ?n), lessThanOrEqual(?n, 9.0)": "bob",
    "age(?x, ?n), multiply(?m, ?n, 2), subtract(?k, ?m, 5), equal(?k, 30)": "cy",
    "age(?x, ?n), mod(0, ?n, 3)": "bob",
    "age(?x, ?n), divide(?m, ?n, 0)": "",
    "age(?x, ?n), round(18, ?n)": "cy",
    'name(?x, ?s), startsWith(?s, "Ann")': "ann",
    'name(?x, ?s), upperCase(?u, ?s), stringConcat("BOB!", ?u, "!")': "bob",
    'name(?x, ?s), matches(?s, "^[a-z]+$")': "bob",
    'name(?x, ?s), substring("nn", ?s, 2, 2), stringLength(7, ?s)': "ann",
    'name(?x, ?s), replace("Lee, Ann", ?s, "(.+) (.+)", "$2, $1"), tokenize("Lee", ?s, " ")': "ann",
    "knows(?x, ?y), age(?x, ?n), age(?y, ?m), greaterThan(?m, ?n)": "bob",
    "knows(?x, ?y), knows(?x, ?z), differentFrom(?y, ?z)": "ann",
    "knows(?x, ?y), knows(?y, ?z), knows(?x, ?w), sameAs(?w, ?z)": "ann",
    "(knows some P)(?x), age(?x, ?n), xsd:integer[> 10](?n)": "ann",
}


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("reasoner", ["auto", "rl"])
def test_a_rule_infers_in_an_ontology(tmp_path, body, reasoner):
    report = run(tmp_path, f"{body} -> Hit(?x)", reasoner=reasoner)
    assert (foci(report), report.reasons) == (BODIES[body], ())


@pytest.mark.parametrize("body", BODIES)
def test_a_rule_is_a_constraint_that_is_explained_and_repaired(tmp_path, body):
    inputs = {
        "data": write_turtle(tmp_path / "d.ttl", PEOPLE),
        "constraints": rules(tmp_path, f"{body} -> Hit(?x)"),
    }
    report = icv.explain(**inputs)
    assert (foci(report), report.reasons) == (BODIES[body], ())
    assert all(v.justifications and "but not Hit(" in v.message for v in report.violations)
    assert bool(icv.repair(**inputs).plans) == bool(BODIES[body])


def test_computed_values_feed_other_rules_and_are_explained_also_on_an_endpoint(tmp_path):
    text = "age(?x, ?n), add(?m, ?n, 1) -> score(?x, ?m)|score(?x, 10) -> Hit(?x)"
    assert foci(run(tmp_path, text)) == "bob"
    inputs = {"constraints": tmp_path / "c.ttl", "ontology": tmp_path / "rules.omn"}
    (violation,) = icv.explain(tmp_path / "d.ttl", **inputs).violations
    assert sorted(p.axiom[:9] for p in violation.justifications[0].present) == [
        "Rule: age",
        "Rule: sco",
        "bob age 9",
    ]
    with MockEndpoint(PEOPLE) as server:
        assert foci(icv.validate(icv.Endpoint(server.url), **inputs)) == "bob"


@pytest.mark.parametrize(
    ("text", "more", "reason"),
    [
        ("age(?x, ?n), add(?m, ?n, 1) -> age(?x, ?m)", None, "without end"),
        (
            "age(?x, ?n), add(?m, ?n, 1) -> score(?x, ?m)|score(?x, ?n) -> rank(?x, ?n)",
            ":rank rdfs:subPropertyOf :age .",
            "without end",
        ),
        ("P(?x) -> knows(?x, ?y)", None, "gives ?y a value"),
        (
            "age(?x, ?n), <http://www.w3.org/2003/11/swrlb#addDayTimeDurations>(?m, ?n, ?n) -> Hit(?x)",
            None,
            "is not run",
        ),
    ],
)
def test_a_rule_that_cannot_be_run_is_no_pass(tmp_path, text, more, reason):
    report = run(tmp_path, text, more=more)
    assert report.exit_code == 3 and [reason in c.reason for c in report.constraints if c.reason] == [True]


def test_owlrl_and_translate_do_not_pass_over_a_rule(tmp_path):
    assert run(tmp_path, "P(?x) -> Hit(?x)", reasoner="owlrl").exit_code == 3
    assert [icv.translate(tmp_path / "rules.omn", to=to).exit_code for to in ("dcq", "sparql", "shacl")] == [
        0,
        3,
        3,
    ]


def test_a_rule_does_not_apply_to_an_unnamed_value_but_does_by_cases(tmp_path):
    more = """:P rdfs:subClassOf [ owl:onProperty :owns ; owl:someValuesFrom :Car ] .
        :Q rdfs:subClassOf [ owl:unionOf (:A :B) ] ."""
    report = run(tmp_path, "owns(?x, ?y), Car(?y) -> Hit(?x)", ":a a :P . :b :owns [ a :Car ] .", more=more)
    assert (foci(report), report.undecided) == ("b", ())
    report = run(tmp_path, "A(?x), P(?x) -> Hit(?x)|B(?x), P(?x) -> Hit(?x)", ":a a :P, :Q .", more=more)
    assert [v.focus for v in (*report.violations, *report.undecided)] == [EX.a]


@pytest.mark.parametrize("seed", range(25))
def test_random_rules_against_a_naive_fixpoint(tmp_path, seed):
    rng = random.Random(seed)
    names, variables = "abcd", ["?x", "?y", "?z"]

    def atom(terms):
        return (
            (rng.choice(["A", "B", "Hit"]), rng.choice(terms))
            if rng.random() < 0.4
            else (rng.choice("pq"), *rng.choices(terms, k=2))
        )

    facts = {atom(names) for _ in range(9)}
    program = [
        (body := [atom(variables) for _ in range(rng.randint(1, 3))], atom([x for b in body for x in b[1:]]))
        for _ in range(5)
    ]
    data = " ".join(f":{f[1]} :{f[0]} :{f[2]} ." if f[2:] else f":{f[1]} a :{f[0]} ." for f in facts)
    size = 0
    while size != (size := len(facts)):
        for (body, head), values in product(program, product(names, repeat=3)):
            *premises, conclusion = (
                (x[0], *(values[variables.index(t)] for t in x[1:])) for x in (*body, head)
            )
            facts |= {conclusion} if facts.issuperset(premises) else set()

    def shown(x):
        return f"{x[0]}({', '.join(x[1:])})"

    text = "|".join(f"{', '.join(map(shown, body))} -> {shown(head)}" for body, head in program)
    assert foci(run(tmp_path, text, data)) == " ".join(sorted(f[1] for f in facts if f[0] == "Hit"))
