"""Real servers give the violations that the same data gives from files."""

import csv
import random
import re
from collections import Counter

import pytest

import icv
from icv.endpoint.client import Client
from icv.pushdown import session
from tests.conformance.test_lubm import COUNTS
from tests.conformance.test_thesis import VERDICTS
from tests.oracle import model as m
from tests.oracle.random_constraints import FORMS, Constraints
from tests.oracle.random_data import DECLARATIONS, random_data, random_literals, typed
from tests.oracle.random_ontologies import FEW_NAMES, Ontologies, rdfs_ontology
from tests.oracle.seeds import seeds
from tests.oracle.turtle import save, to_turtle
from tests.support.running import EX, FIXTURES, run_cli, write_turtle

LOSS = "this can change the verdict"
# No store changes these, or takes one for another.
STRINGS = typed("string", "1", "ab", "abc", "", 'é"\\')
SAFE = (
    *STRINGS,
    *(m.tagged("1", language) for language in ("en", "de")),
    *typed("integer", "2", "-3", "300"),
    *typed("decimal", "2.5"),
    *typed("double", "1.23456789e0"),
    *typed("boolean", "true", "false"),
    *typed("date", "2021-02-28", "2021-03-01"),
    *typed("dateTime", "2020-01-01T00:00:00Z"),
)


def remote(server, *data, **options):
    return icv.validate(icv.Endpoint(server.url), graphs=[server.load(*data)], **options)


def snippets(server, folder, data, constraints, **options):
    """The reports from the server and from files."""
    data = write_turtle(folder / "data.ttl", data)
    options["constraints"] = write_turtle(folder / "constraints.ttl", constraints)
    return remote(server, data, **options), icv.validate(data, **options)


def outcome(report):
    return {
        "status": report.status,
        "constraints": {c.axiom: (c.status, c.violations, c.checked) for c in report.constraints},
        "violations": {v.id for v in report.violations},
        "undecided": {v.id for v in report.undecided},
    }


def same_as_files(server, data, **options):
    report = remote(server, data, **options)
    assert outcome(report) == outcome(icv.validate(data, **options)), (data, report.reasons)
    return report


def methods(reports):
    return Counter(c.method for report in reports for c in report.constraints)


def warns_of_loss(report):
    return any(LOSS in warning for warning in report.warnings)


@pytest.mark.parametrize("reasoner", ["none", "auto"])
def test_thesis(server, reasoner):
    reports = []
    for example, constraints, _ in VERDICTS:
        folder = FIXTURES / "thesis" / f"example-{example}"
        ontology = folder / "ontology.ttl"
        files = {
            "constraints": folder / f"{constraints}.ttl",
            "ontology": ontology if ontology.exists() else None,
        }
        reports.append(same_as_files(server, folder / "data.ttl", **files, reasoner=reasoner))
    assert methods(reports)["endpoint"] >= 7


def test_wines(server):
    folder = FIXTURES / "wines"
    files = {"constraints": folder / "rules.ttl", "ontology": folder / "ontology.ttl"}
    report, local = remote(server, folder / "wines.ttl", **files), icv.validate(folder / "wines.ttl", **files)
    assert outcome(report) == outcome(local)
    assert [v.message for v in report.violations] == [v.message for v in local.violations]


def test_the_schema_comes_from_the_endpoint(server, tmp_path):
    data = """
        :Red rdfs:subClassOf :Wine . :madeBy rdfs:domain :Wine . :makes owl:inverseOf :madeBy .
        [ a owl:Restriction ; owl:onProperty :grape ; owl:someValuesFrom :Grape ] rdfs:subClassOf :Wine .
        :a a :Red . :m :makes :b . :c :grape :g . :g a :Grape . :d a :Red, :Listed . :e :grape :m .
    """
    report, local = snippets(server, tmp_path, data, ":Wine rdfs:subClassOf :Listed .")
    assert {v.focus for v in report.violations} == {EX.a, EX.b, EX.c}
    assert outcome(report) == outcome(local)
    assert methods([report]) == {"endpoint": 1}


def test_stardog_cases(server, shared_data):
    folder = shared_data / "stardog-manual"
    with (folder / "expected.tsv").open(encoding="utf-8", newline="") as table:
        cases = list(csv.DictReader(table, delimiter="\t"))
    reports = [
        same_as_files(server, folder / c["data"], constraints=folder / c["constraints"]) for c in cases
    ]
    assert [report.status for report in reports] == [case["expected"] for case in cases]
    assert len(reports) == 46
    assert methods(reports)["endpoint"] > methods(reports).total() * 0.6


def constraints_case(seed):
    rng = random.Random(f"constraints {seed}")
    literals = list(STRINGS) if seed % 2 else rng.sample(SAFE, 8)
    data = random_data(rng, literals, same_as=seed % 5 == 4)
    generator = Constraints(rng, data, literals)
    forms = [FORMS[(seed * 4 + i) % len(FORMS)] for i in range(4)] + ["SubClass"] * 4
    return data, [], list(map(generator.axiom, forms))


def reasoning_case(seed):
    rng = random.Random(f"reasoning {seed}")
    literals = rng.sample(SAFE, 4)
    data = random_data(rng, literals, names=FEW_NAMES, density=0.25, same_as=seed % 5 == 4)
    ontology = [
        *(Ontologies(rng).axioms(rng.randint(2, 5)) if seed % 3 else rdfs_ontology(rng)),
        *DECLARATIONS,
    ]
    generator = Constraints(rng, data, literals, names=FEW_NAMES, largest=3)
    constraints = [generator.axiom(form) for form in ("SubClass", "SubClass", "Domain", None, None)]
    return ([*data, *ontology], [], constraints) if seed % 2 else (data, ontology, constraints)


def lookalike_case(seed):
    rng = random.Random(f"lookalikes {seed}")
    literals = random_literals(rng)
    data = random_data(rng, literals, same_as=False)
    generator = Constraints(rng, data, literals)
    forms = ("Range", "Range", "SubClass", "SubClass", "Functional", "Key", "SubProperty", None)
    return data, [], list(map(generator.axiom, forms))


def run_case(server, folder, case):
    data, ontology, constraints = case
    data = save(folder / "data.ttl", data)
    files = {
        "constraints": save(folder / "constraints.ttl", constraints),
        "ontology": save(folder / "ontology.ttl", ontology) if ontology else None,
    }
    return remote(server, data, **files), icv.validate(data, **files)


@pytest.mark.parametrize(("make_case", "share"), [(constraints_case, 0.35), (reasoning_case, 0.25)])
def test_random_cases(server, make_case, share, tmp_path):
    reports = []
    for seed in seeds(20):
        case = make_case(seed)
        report, local = run_case(server, tmp_path, case)
        assert outcome(report) == outcome(local), f"seed {seed}\n{to_turtle(case[2])}"
        reports.append(report)
    assert methods(reports)["endpoint"] > methods(reports).total() * share
    # A download after a wrong answer hides the wrong answers that nothing catches.
    assert [c.axiom for r in reports for c in r.constraints if "did not fit" in (c.method_reason or "")] == []


@pytest.mark.parametrize(
    ("data", "constraint"),
    [
        (
            ":a a :C ; :q :g .",
            "[ owl:unionOf ( [ owl:oneOf ( :g :b ) ] :C ) ] rdfs:subClassOf [ owl:oneOf ( :g :b ) ]",
        ),
        (
            ":a a :A, :D . :b a :A .",
            "[ owl:unionOf ( [ owl:intersectionOf ( :D :A ) ] [ owl:oneOf ( :b ) ] ) ]"
            " rdfs:subClassOf [ owl:intersectionOf ( :D :A ) ]",
        ),
        (
            ":a a :A ; :p :d, :e .",
            ":A rdfs:subClassOf"
            " [ owl:onProperty :p ; owl:minQualifiedCardinality 2 ; owl:onClass [ owl:oneOf ( :d ) ] ]",
        ),
        (":a a :A .", "[ owl:unionOf ( :A [ owl:oneOf ( :b ) ] ) ] rdfs:subClassOf owl:Nothing"),
    ],
    ids=["list after a union", "EXISTS after a union", "count of a listed name", "list in a union"],
)
def test_forms_that_virtuoso_optimises_wrongly(server, data, constraint, tmp_path):
    report, local = snippets(server, tmp_path, data, constraint + " .")
    assert (report.status, methods([report])) == ("invalid", {"endpoint": 1})
    assert outcome(report) == outcome(local)


def test_random_lookalike_literals_agree_or_the_loss_is_reported(server, tmp_path):
    for seed in seeds(12):
        case = lookalike_case(seed)
        report, local = run_case(server, tmp_path, case)
        context = f"seed {seed}\n{to_turtle(case[2])}"
        assert report.status != "inconclusive" or local.status == "inconclusive", context
        for there, here in zip(report.constraints, local.constraints, strict=True):
            found, expected = (
                {v.id for v in r.violations if v.constraint == here.id} for r in (report, local)
            )
            assert found == expected or (warns_of_loss(report) and LOSS in (there.note or "")), context


@pytest.mark.parametrize(
    ("datatype", "texts"),
    [
        ("boolean", ["true", "false", "maybe"]),
        ("decimal", ["2.5", "-0.000001", "123456789.123456789", "x"]),
        ("integer", ["-7", "123456789012345678901234567890"]),
        (
            "double",
            [
                "1.23456789012345",
                "1.23456789012346",
                "0.30000000000000004",
                "1e300",
                "5e-324",
                "INF",
                "NaN",
                "x",
            ],
        ),
        ("float", ["0.1", "1.2345678", "16777216", "-INF"]),
        ("date", ["2021-02-28", "2021-02-30", "2021-03-05Z", "2021-03-09+02:00", "-0044-03-15"]),
        ("dateTime", ["2021-03-01T12:00:00", "2021-03-02T13:00:00.25+01:00", "-0044-03-15T12:00:00Z"]),
        ("gYear", ["2021", "0800"]),
        ("time", ["12:00:00", "15:30:00+01:00"]),
        ("duration", ["P1Y2M", "-P3M", "P1D", "PT1H30M", "P400DT0.5S"]),
        ("dayTimeDuration", ["PT1.5S", "-P2D", "PT0S"]),
        ("yearMonthDuration", ["P1Y", "P0M"]),
        ("token", ["a b", " a"]),
        ("anyURI", ["http://example.org/a"]),
        ("string", ["", "é😀", "a\\nb", "y" * 5000]),
    ],
)
def test_values_arrive_exactly(server, datatype, texts, tmp_path):
    data = "".join(f':s{i} :p "{text}"^^xsd:{datatype} .\n' for i, text in enumerate(texts))
    constraints = f":p rdfs:range owl:Nothing . :p rdfs:range xsd:{datatype} ."
    report, local = snippets(server, tmp_path, data + ':t :p "a"@en-GB .', constraints)
    assert outcome(report) == outcome(local), [v.message for v in report.violations]


@pytest.mark.parametrize(
    ("data", "constraint"),
    [
        (':a :p "abc"^^xsd:integer', ":p rdfs:range xsd:integer"),
        (':a :p "300"^^xsd:byte', ":p rdfs:range xsd:integer"),
        (":a :p 1, 1e0", ":p a owl:FunctionalProperty"),
        (":a :p 1, true", ":p a owl:FunctionalProperty"),
        (":a :p 1, true", ":p rdfs:range xsd:integer"),
        (':a :p "P1Y"^^xsd:duration, "P1Y1D"^^xsd:duration', ":p a owl:FunctionalProperty"),
        (':a :p "PT5S"^^xsd:duration, "PT5.5S"^^xsd:duration', ":p a owl:FunctionalProperty"),
        (':a :p "2021-03-01"^^xsd:dateTime', ":p rdfs:range xsd:dateTime"),
        (":a :p 0.1234567890123456789, 0.1234567890123456788", ":p a owl:FunctionalProperty"),
        (
            ':a :p "2021-03-01T12:00:00Z"^^xsd:dateTime, "2021-03-01T13:00:00+01:00"^^xsd:dateTime',
            ":p a owl:FunctionalProperty",
        ),
    ],
)
def test_a_violation_that_the_store_may_have_lost_is_found_or_warned_of(server, data, constraint, tmp_path):
    report, local = snippets(server, tmp_path, data + " .", constraint + " .")
    assert local.status == "invalid"
    assert outcome(report) == outcome(local) or warns_of_loss(report)


def test_a_loss_that_only_a_rule_can_see_is_warned_of_too(server, tmp_path):
    data = ":a :p 1, true . [ owl:onProperty :p ; owl:hasValue true ] rdfs:subClassOf :A ."
    report, local = snippets(server, tmp_path, data, ":A rdfs:subClassOf :B .")
    assert local.status == "invalid"
    assert outcome(report) == outcome(local) or warns_of_loss(report)


def test_no_loss_is_claimed_where_values_do_not_matter(server, tmp_path):
    constraint = ":A rdfs:subClassOf [ owl:onProperty :p ; owl:minCardinality 1 ] ."
    report, _ = snippets(server, tmp_path, ":a a :A ; :p 1, true . :b a :A .", constraint)
    assert ([v.focus for v in report.violations], warns_of_loss(report)) == ([EX.b], False)


@pytest.mark.parametrize(
    "constraint",
    [
        ":p a owl:InverseFunctionalProperty",
        ":p owl:propertyDisjointWith :q",
        ":p rdfs:subPropertyOf :q",
        ":p a owl:FunctionalProperty",
        ":A owl:hasKey ( :p )",
        ':A owl:disjointWith [ owl:onProperty :p ; owl:hasValue "x" ]',
        ":A rdfs:subClassOf [ owl:onProperty :p ; owl:minCardinality 2 ]",
    ],
)
def test_a_string_is_one_value_with_or_without_its_datatype(server, constraint, tmp_path):
    text = ':a a :A ; :p "x" ; :q "x"^^xsd:string . :b a :A ; :p "x"^^xsd:string . :c a :A ; :p "y", "y"^^xsd:string .'
    # Loading a file would drop the datatype before the server saw it.
    data, graph = write_turtle(tmp_path / "data.ttl", text), f"http://example.org/graphs/{tmp_path.name}"
    server.update(
        f"PREFIX : <{EX}> PREFIX xsd: <{m.PREFIXES['xsd']}> INSERT DATA {{ GRAPH <{graph}> {{ {text} }} }}"
    )
    constraints = write_turtle(tmp_path / "constraints.ttl", constraint + " .")
    report = icv.validate(icv.Endpoint(server.url), graphs=[graph], constraints=constraints)
    assert outcome(report) == outcome(icv.validate(data, constraints=constraints))


@pytest.fixture(scope="module")
def lubm(virtuoso, shared_data):
    return virtuoso.load(*sorted((shared_data / "lubm").glob("University0_*.owl")))


@pytest.mark.parametrize("file", COUNTS)
def test_lubm_passes_a_row_cap(virtuoso, lubm, shared_data, file):
    files = {"ontology": shared_data / "lubm/univ-bench.owl", "constraints": shared_data / "lubm" / file}
    report = icv.validate(icv.Endpoint(virtuoso.url), graphs=[lubm], **files, reasoner="rl")

    expected = {names: count for names, _, count in COUNTS[file]}
    found = {}
    for constraint in report.constraints:
        (names,) = [names for names in expected if set(names) <= set(re.findall(r"\w+", constraint.axiom))]
        found[names] = constraint.violations
    assert (found, report.reasons) == (expected, ())
    assert len({v.id for v in report.violations}) == sum(expected.values())
    assert methods([report])["endpoint"] >= (5 if "plain" in file else 3)


def test_thousands_of_blank_nodes_pass_a_row_cap(server, tmp_path):
    data = "".join(f"[ a :A ; :n {i} {'; :p [ a :B ]' * (i % 6 == 0)} ] .\n" for i in range(3000))
    constraint = ":A rdfs:subClassOf [ owl:onProperty :p ; owl:someValuesFrom :B ] ."
    report, local = snippets(server, tmp_path, data + ":x :q :y .", constraint)
    assert (len(report.violations), methods([report])) == (2500, {"endpoint": 1})
    assert outcome(report) == outcome(local)


@pytest.mark.parametrize("name", ["oxigraph", "virtuoso"])
@pytest.mark.parametrize("is_violated", [False, True])
def test_a_server_killed_in_mid_run(start_server, name, is_violated, tmp_path, monkeypatch):
    server = start_server(name)
    monkeypatch.setattr(session, "announce", lambda text: text.startswith("Checking 2") and server.kill())
    data = ":a a :A . :b a :B, :C, :D ." if is_violated else ":a a :A, :B, :C, :D ."
    report, _ = snippets(server, tmp_path, data, ":A rdfs:subClassOf :B, :C, :D .")

    statuses = Counter(c.status for c in report.constraints)
    assert statuses == {"violated" if is_violated else "passed": 1, "inconclusive": 2}
    assert report.exit_code == (1 if is_violated else 3)
    assert all("127.0.0.1" in c.reason for c in report.constraints if c.status == "inconclusive")


@pytest.fixture
def wine_rules():
    return "-c", FIXTURES / "wines/rules.ttl", "--ontology", FIXTURES / "wines/ontology.ttl"


def test_an_empty_default_graph_names_the_others(start_server, wine_rules):
    server = start_server("oxigraph")
    graph = server.load(FIXTURES / "wines/wines.ttl")
    result = run_cli("validate", "--endpoint", server.url, *wine_rules)
    assert result.returncode == 3
    assert "--graph" in result.stdout + result.stderr
    assert graph in result.stdout + result.stderr


def test_virtuoso_is_recognised_without_its_server_header(virtuoso, tmp_path, monkeypatch):
    send = Client._send

    def through_a_proxy(*arguments, **options):
        reply = send(*arguments, **options)
        reply.headers["Server"] = "nginx"
        return reply

    monkeypatch.setattr(Client, "_send", through_a_proxy)
    constraint = "[ owl:unionOf ( :A [ owl:oneOf ( :b ) ] ) ] rdfs:subClassOf owl:Nothing ."
    report, local = snippets(virtuoso, tmp_path, ":a a :A .", constraint)
    assert outcome(report) == outcome(local)


def test_a_mistyped_graph_is_an_error(server, wine_rules):
    graph = server.load(FIXTURES / "wines/wines.ttl")
    assert run_cli("validate", "--endpoint", server.url, "--graph", graph, *wine_rules).returncode == 1
    result = run_cli("validate", "--endpoint", server.url, "--graph", graph + "x", *wine_rules)
    assert (result.returncode, "has no graph" in result.stderr) == (2, True)


def test_virtuosos_own_triples_are_not_data(start_server):
    server, folder = start_server("virtuoso"), FIXTURES / "wines"
    files = {"constraints": folder / "rules.ttl", "ontology": folder / "ontology.ttl"}
    empty = icv.validate(icv.Endpoint(server.url), **files)
    assert (empty.status, any("no data" in reason for reason in empty.reasons)) == ("inconclusive", True)

    server.load(folder / "wines.ttl")
    report, local = (
        icv.validate(icv.Endpoint(server.url), **files),
        icv.validate(folder / "wines.ttl", **files),
    )
    assert (outcome(report), report.summary) == (outcome(local), local.summary)
