import json

import pyoxigraph as ox
import pytest

import icv
from tests.support.running import FIXTURES, PREFIXES, check, run_cli

RULE = ":Wine rdfs:subClassOf [ owl:onProperty :maker ; owl:minCardinality 1 ] ."
YEAR = ":year rdfs:range xsd:string ."
DATA = ':a a :Wine ; :year "01"^^xsd:int . :b a :Wine . :c :has _:x, _:y . _:x a :Wine . _:y a :Wine .'


@pytest.fixture
def baseline(tmp_path):
    path = tmp_path / "known.json"
    report = check(tmp_path, DATA, RULE + YEAR, baseline=path, update_baseline=True)
    assert (report.status, report.baseline.new, report.baseline.updated) == ("valid", 5, True)
    return path


def test_only_new_violations_fail_and_fixed_ones_are_mentioned(tmp_path, baseline):
    before = baseline.read_bytes()
    report = check(tmp_path, DATA + ":b :maker :m . :new a :Wine .", RULE + YEAR, baseline=baseline)
    assert report.status == "invalid"
    assert [v.message.split()[0] for v in report.violations if not v.known] == ["new"]
    assert [v.message.split()[0] for v in report.baseline.fixed] == ["b"]
    text = icv.render(report)
    assert "1 new violation and 3 known" in text
    assert "1 new, 4 known, 1 fixed" in text
    assert json.loads(icv.render(report, "json", limit=1))["violations"][0]["known"] is False
    assert check(tmp_path, DATA + ":b :maker :m .", RULE + YEAR, baseline=baseline).status == "valid"
    assert baseline.read_bytes() == before


def test_one_more_of_several_alike_blank_nodes_is_new(tmp_path, baseline):
    assert check(tmp_path, DATA + ":c :has [ a :Wine ] .", RULE + YEAR, baseline=baseline).baseline.new == 1


@pytest.mark.parametrize("syntax", [ox.RdfFormat.N_TRIPLES, ox.RdfFormat.RDF_XML, ox.RdfFormat.JSON_LD])
def test_ids_survive_order_syntax_and_labels(tmp_path, baseline, syntax):
    for name, text in (("data", DATA), ("rules", YEAR + RULE)):
        quads = list(ox.parse(PREFIXES + text, ox.RdfFormat.TURTLE, rename_blank_nodes=True))
        ox.serialize(quads[::-1], tmp_path / name, syntax)
    before = baseline.read_bytes()
    report = icv.validate(
        tmp_path / "data", constraints=tmp_path / "rules", baseline=baseline, update_baseline=True
    )
    assert (report.baseline.new, report.baseline.known, report.baseline.fixed) == (0, 5, ())
    assert baseline.read_bytes() == before


def test_an_inconclusive_run_leaves_the_baseline(tmp_path, baseline):
    before = baseline.read_bytes()
    for data, rules in (("", RULE + YEAR), (DATA, RULE + ":year rdfs:range xsd:strin .")):
        report = check(tmp_path, data, rules, baseline=baseline, update_baseline=True)
        assert (report.status, report.baseline.updated) == ("inconclusive", False)
        assert "left as it is" in report.warnings[-1]
        assert report.baseline.fixed == ()
        assert baseline.read_bytes() == before


def test_what_was_left_out_is_neither_fixed_nor_dropped(tmp_path, baseline):
    before = baseline.read_bytes()
    report = check(tmp_path, DATA, RULE + YEAR, baseline=baseline, update_baseline=True, select="year *")
    assert report.baseline.fixed == ()
    assert baseline.read_bytes() == before


def test_a_baseline_of_format_1_still_opens():
    wines = FIXTURES / "wines"
    report = icv.validate(
        wines / "wines.ttl",
        constraints=wines / "rules.ttl",
        ontology=wines / "ontology.ttl",
        baseline=FIXTURES / "stored" / "baseline-1.json",
    )
    assert (report.status, report.baseline.known) == ("valid", 3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_baseline_that_windows_saved(tmp_path, baseline, encoding):
    baseline.write_text(baseline.read_text(), encoding, newline="\r\n")
    assert check(tmp_path, DATA, RULE + YEAR, baseline=baseline).status == "valid"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"format_version": 2, "violations": []}', "upgrade icv"),
        ('{\n"violations": [\n<<<<<<< HEAD\n', ":3: .*merge conflict"),
        ('{"format_version": 1, "status": "valid", "violations": []}', "not a baseline"),
        ('{"format_version": 1, "violations": [{"id": 3}]}', "violation 1"),
        (PREFIXES, "not a baseline"),
    ],
)
def test_another_kind_of_file_is_never_overwritten(tmp_path, baseline, text, cause):
    baseline.write_text(text)
    with pytest.raises(icv.InputError, match=cause):
        check(tmp_path, DATA, RULE, baseline=baseline, update_baseline=True)
    assert baseline.read_text() == text


def test_the_command(tmp_path, baseline):
    def run(*flags):
        return run_cli("validate", "data.ttl", "-c", "constraints.ttl", *flags, cwd=tmp_path)

    assert run("--baseline", "known.json").returncode == 0
    for flags, words in (
        (["--baseline", "absent.json"], "--update-baseline makes one"),
        (["--update-baseline"], "needs --baseline"),
        (["--baseline", "known.json", "-o", "known.json"], "overwrite"),
    ):
        result = run(*flags)
        assert result.returncode == 2
        assert words in result.stderr
