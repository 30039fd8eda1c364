"""The command as a script or a build server sees it."""

import json
import re

import pytest
from rdflib import Graph

from tests.support.running import FIXTURES, run_cli, write_turtle

WINES = FIXTURES / "wines"
WINE = "http://example.org/wines#"
EXAMPLE = ("validate", "wines.ttl", "-c", "rules.ttl", "--ontology", "ontology.ttl")

NAMED = ":Wine rdfs:subClassOf [ owl:onProperty :name ; owl:minCardinality 1 ] ."
ONLY_A_WARNING = """
    :Wine rdfs:subClassOf :Drink .
    [] a owl:Axiom ; owl:annotatedSource :Wine ; owl:annotatedProperty rdfs:subClassOf ;
        owl:annotatedTarget :Drink ; sh:severity sh:Warning ; rdfs:label "Wines are drinks" .
"""
THIRTY_WINES = "\n".join(f":wine{number} a :Wine ." for number in range(30))


@pytest.fixture
def validate(tmp_path):
    def run(data, constraints, *options, **settings):
        write_turtle(tmp_path / "data.ttl", data)
        write_turtle(tmp_path / "rules.ttl", constraints)
        return run_cli("validate", "data.ttl", "-c", "rules.ttl", *options, cwd=tmp_path, **settings)

    return run


def as_json(result):
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("data", "constraints", "status", "code"),
    [
        pytest.param(':w a :Wine ; :name "W" .', NAMED, "valid", 0, id="valid"),
        pytest.param(":w a :Wine .", NAMED, "invalid", 1, id="violated"),
        pytest.param("", NAMED, "inconclusive", 3, id="no data"),
        pytest.param(
            ':w a :Wine ; :name "W" .',
            NAMED + ":Wine rdfs:subClassOf [ owl:someValuesFrom :Region ] .",
            "inconclusive",
            3,
            id="skipped axiom",
        ),
        pytest.param(
            ":w a :Wine .",
            NAMED + ":Wine rdfs:subClassOf [ owl:someValuesFrom :Region ] .",
            "invalid",
            1,
            id="a violation outranks a skipped axiom",
        ),
    ],
)
def test_exit_code_follows_status(validate, data, constraints, status, code):
    result = validate(data, constraints, "--format", "json")
    assert (as_json(result)["status"], result.returncode) == (status, code)


@pytest.mark.parametrize(
    ("arguments", "mentions"),
    [
        (["absent.ttl", "-c", "rules.ttl"], "absent.ttl"),
        (["data.ttl", "-c", "absent.ttl"], "absent.ttl"),
        (["broken.ttl", "-c", "rules.ttl"], "broken.ttl"),
        (["data.ttl"], "constraint"),
        (["data.ttl", "-c", "empty.ttl"], "constraint"),
        (["data.ttl", "-c", "rules.ttl", "--reasoner", "psychic"], "psychic"),
        (["data.ttl", "-c", "rules.ttl", "--format", "braille"], "braille"),
        (["data.ttl", "-c", "rules.ttl", "--limit", "-1"], "limit"),
        (["data.ttl", "-c", "rules.ttl", "-o", "absent/report.json"], "absent"),
    ],
)
def test_a_run_that_cannot_start_or_finish_exits_2_and_says_why(tmp_path, arguments, mentions):
    files = {"data": ":w a :Wine .", "rules": NAMED, "broken": ":w a", "empty": ":Wine a owl:Class ."}
    for name, snippet in files.items():
        write_turtle(tmp_path / f"{name}.ttl", snippet)
    result = run_cli("validate", *arguments, cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    assert mentions in result.stderr
    assert "Traceback" not in result.stderr


def test_the_bundled_example_as_text():
    result = run_cli(*EXAMPLE, cwd=WINES)
    assert result.returncode == 1
    for expected in ["House Red", "oakHill", "stoneCreek", "Reserve Zinfandel", "last year", "SubClassOf"]:
        assert expected in result.stdout
    assert "Old Vine" not in result.stdout
    assert "\x1b" not in result.stdout


def test_reasoning_matters_in_the_bundled_example():
    def violators(*options):
        report = as_json(run_cli(*EXAMPLE, "--format", "json", *options, cwd=WINES))
        return sorted(violation["focus"].removeprefix(WINE) for violation in report["violations"])

    assert violators() == ["houseRed", "kabinett", "reserve"]
    assert violators("--reasoner", "none") == ["houseRed", "kabinett"]
    # Without the inverse, both Zinfandels lack a maker.
    assert violators("--reasoner", "rdfs") == ["houseRed", "kabinett", "oldVine", "reserve", "reserve"]


def test_json_shape():
    report = as_json(run_cli(*EXAMPLE, "--format", "json", cwd=WINES))
    assert (report["format_version"], report["status"]) == (1, "invalid")
    assert (report["undecided"], report["warnings"]) == ([], [])

    constraints = {constraint["id"]: constraint for constraint in report["constraints"]}
    assert sorted(c["status"] for c in constraints.values()) == ["passed", "violated", "violated", "violated"]
    for constraint in constraints.values():
        assert constraint.keys() >= {"id", "label", "axiom", "severity", "status", "checked", "violations"}
        assert re.fullmatch("c-[0-9a-f]{8}", constraint["id"])
        assert (constraint["label"], constraint["severity"]) == (None, "error")

    violations = {violation["focus"]: violation for violation in report["violations"]}
    for violation in violations.values():
        assert re.fullmatch("v-[0-9a-f]{16}", violation["id"])
        assert (violation["kind"], violation["severity"]) == ("constraint", "error")
        assert violation["message"]
        assert violation["location"] is None or violation["location"].keys() == {"file", "line"}
    assert violations[WINE + "kabinett"]["value"] == '"last year"'
    assert violations[WINE + "reserve"]["value"] is None

    region = constraints[violations[WINE + "reserve"]["constraint"]]
    assert region["axiom"].replace(":", "") == "Wine SubClassOf locatedIn some Region"
    assert (region["checked"], region["violations"]) == (4, 1)


def test_json_gives_the_reason_for_a_skipped_axiom(validate):
    result = validate(":w a :Wine .", ":Wine rdfs:subClassOf [ owl:onProperty :name ] .", "--format", "json")
    (constraint,) = as_json(result)["constraints"]
    assert constraint["status"] == "skipped"
    assert constraint["reason"]


def test_json_writes_blank_nodes_and_literals_as_in_n_triples(validate):
    result = validate('[] :year "a \\"b\\"\\n"@en .', ":year rdfs:range xsd:integer .", "--format", "json")
    (violation,) = as_json(result)["violations"]
    assert violation["focus"].startswith("_:")
    assert violation["value"] == '"a \\"b\\"\\n"@en'


@pytest.mark.parametrize(("name", "options"), [("report.json", ["--format", "json"]), ("report.txt", [])])
def test_the_output_file_implies_the_format(validate, tmp_path, name, options):
    result = validate(":w a :Wine .", NAMED, "-o", name)
    assert (result.returncode, result.stdout) == (1, "")
    assert (tmp_path / name).read_text("utf-8") == validate(":w a :Wine .", NAMED, *options).stdout


def test_an_explicit_format_wins_over_the_file_name(validate, tmp_path):
    validate(":w a :Wine .", NAMED, "-o", "report.txt", "--format", "json")
    assert json.loads((tmp_path / "report.txt").read_text("utf-8"))["status"] == "invalid"


@pytest.mark.parametrize(("options", "listed"), [([], 30), (["--limit", "2"], 2)])
def test_json_lists_everything_unless_limited_and_counts_stay_whole(validate, options, listed):
    result = validate(THIRTY_WINES, NAMED, "--format", "json", *options)
    assert result.returncode == 1
    assert len(as_json(result)["violations"]) == listed
    assert as_json(result)["constraints"][0]["violations"] == 30


def test_text_shows_a_few_and_says_how_many_more(validate):
    def shown(text):
        return len(set(re.findall(r"wine\d+", text)))

    text = validate(THIRTY_WINES, NAMED).stdout
    assert 0 < shown(text) < 30
    assert f"{30 - shown(text)} more" in text
    assert "--limit" in text
    assert shown(validate(THIRTY_WINES, NAMED, "--limit", "25").stdout) == 25


@pytest.mark.parametrize(
    ("constraints", "options", "code"),
    [
        (ONLY_A_WARNING, [], 0),
        (ONLY_A_WARNING, ["--fail-on", "warning"], 1),
        (NAMED, ["--fail-on", "warning"], 1),
        (NAMED, ["--fail-on", "none"], 0),
    ],
    ids=["warning by default", "warning on warning", "error on warning", "error on none"],
)
def test_fail_on_moves_the_exit_code_and_hides_nothing(validate, constraints, options, code):
    result = validate(":w a :Wine .", constraints, "--format", "json", *options)
    assert result.returncode == code
    assert len(as_json(result)["violations"]) == 1


@pytest.mark.parametrize("output", ["text", "json"])
def test_the_same_input_gives_the_same_bytes(validate, output):
    data = """
        :a a :Wine ; :maker :m1, :m2, :m3, [ :name "x" ], [ :name "y" ] ; :year "x", 1.5, true .
        :b a :Wine ; owl:sameAs :c, :d .
        [] a :Wine ; :year "z" .
        [] a :Wine .
    """
    constraints = f"""
        {NAMED}
        :maker a owl:FunctionalProperty ; rdfs:range [ owl:unionOf ( :Winery :Person ) ] .
        :year rdfs:range xsd:integer .
        :Wine rdfs:subClassOf [ owl:someValuesFrom :Region ] .
    """
    results = [validate(data, constraints, "--format", output, env={"PYTHONHASHSEED": s}) for s in "012"]
    assert len({(result.returncode, result.stdout, result.stderr) for result in results}) == 1
    assert results[0].returncode == 1


def test_results_go_to_stdout_and_warnings_to_stderr(validate):
    # With the range in the data too, reasoning makes the constraint unable to fail.
    both = ":maker rdfs:range :Winery ."
    result = validate(":w :maker :m ." + both, both, "--format", "json")
    (warning,) = as_json(result)["warnings"]
    assert warning in result.stderr

    result = validate(":w :maker :m ." + both, both)
    assert warning in result.stderr
    assert result.stdout
    assert warning not in result.stdout


def test_an_ontology_alone_is_split(tmp_path):
    write_turtle(tmp_path / "data.ttl", ":w a :Riesling ; :maker :m .")
    write_turtle(
        tmp_path / "onto.ttl", NAMED + ":Riesling rdfs:subClassOf :Wine . :maker rdfs:range :Winery ."
    )
    command = ("validate", "data.ttl", "--ontology", "onto.ttl", "--format", "json")
    assert len(as_json(run_cli(*command, cwd=tmp_path))["violations"]) == 1
    assert len(as_json(run_cli(*command, "--check-domain-range", cwd=tmp_path))["violations"]) == 2


def test_translate_to_dcq():
    result = run_cli("translate", "-c", WINES / "rules.ttl", "--to", "dcq")
    assert result.returncode == 0
    assert result.stdout.count("←") == 4


def test_translated_sparql_runs_on_another_engine():
    folder = FIXTURES / "thesis/example-14"
    result = run_cli("translate", "-c", folder / "constraints.ttl", "--to", "sparql")
    assert result.returncode == 0
    rows = Graph().parse(folder / "data.ttl").query(result.stdout)
    assert [str(row[0]) for row in rows] == ["http://example.org/W"]


def test_an_answer_may_list_its_terms_after_one_flag(tmp_path):
    write_turtle(tmp_path / "data.ttl", ":a :p :b .")
    (tmp_path / "q.rq").write_text("SELECT ?x ?y { ?x <http://example.org/p> ?y }")
    result = run_cli("explain", "--query", "q.rq", "--answer", ":a", ":b", "data.ttl", cwd=tmp_path)
    assert "(a, b) is an answer" in result.stdout


@pytest.mark.parametrize(
    ("words", "code", "is_told"),
    [
        ("data.ttl -c rules/a.ttl rules/b.ttl", 2, True),
        ("-c rules/a.ttl rules/b.ttl data.ttl", 2, True),
        ("data.ttl --shapes rules/c.ttl rules/d.ttl", 2, True),
        ("-c rules/a.ttl rules/b.ttl rules/facts.ttl", 0, True),
        ("-c rules/a.ttl rules/facts.ttl rules/b.ttl", 0, False),
        ("data.ttl rules/b.ttl -c rules/a.ttl", 0, False),
        ("data.ttl -c rules/a.ttl -c rules/b.ttl", 1, False),
    ],
)
def test_a_pattern_after_a_flag_for_one_file(tmp_path, words, code, is_told):
    shape = ":S a sh:NodeShape ; sh:targetClass :Wine ; sh:property [ sh:path :name ; sh:{}Count 1 ] ."
    files = {
        "a": ":Wine owl:disjointWith :Beer .",
        "b": f"<urn:o> a owl:Ontology ; :title 'B' . :Wine rdfs:label 'wine' . {NAMED}",
        "c": shape.format("max"),
        "d": shape.format("min"),
        "facts": ":Red rdfs:subClassOf :Wine . :w a owl:NamedIndividual , :Red .",
        "../data": ":w a :Wine .",
    }
    (tmp_path / "rules").mkdir()
    for name, text in files.items():
        write_turtle(tmp_path / "rules" / f"{name}.ttl", text)
    result = run_cli("validate", *words.split(), cwd=tmp_path)
    assert (result.returncode, "takes one file" in result.stderr) == (code, is_told)


def test_a_deletion_applied_for_want_of_a_value_is_pointed_out(tmp_path):
    data, rules = write_turtle(tmp_path / "d.ttl", ":w a :Wine ."), write_turtle(tmp_path / "c.ttl", NAMED)
    assert "deletes facts that another would keep" in run_cli("repair", data, "-c", rules, "--apply").stderr
