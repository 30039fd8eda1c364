import json

import pytest

import icv
from icv.cli.settings import find_settings
from tests.support.running import check, run_cli, write_turtle

RULES = """
:Wine rdfs:subClassOf [ owl:onProperty :maker ; owl:minCardinality 1 ; rdfs:label "Maker" ] .
:year rdfs:range [ owl:onDatatype xsd:integer ; owl:withRestrictions ([ xsd:minInclusive 1800 ]) ] .
"""
DATA = ':w a :Wine ; :year 12 ; :on "x"^^xsd:date .'
SETTINGS = 'data = ["data/*.ttl"]\nconstraints = "rules.ttl"\n'


@pytest.fixture
def project(tmp_path, monkeypatch):
    for folder in (".git", "data", "docs"):
        (tmp_path / folder).mkdir()
    write_turtle(tmp_path / "data" / "wines.ttl", DATA)
    write_turtle(tmp_path / "rules.ttl", RULES)
    write_turtle(tmp_path / "docs" / "good.ttl", ":w :year 1900 .")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("name", "header"), [("icv.toml", ""), ("pyproject.toml", "[project]\n[tool.icv]\n")]
)
def test_a_bare_command_is_the_whole_gate(project, name, header):
    (project / name).write_text(header + SETTINGS + 'output = ["out.json", "out.txt"]', "utf-8-sig")
    result = run_cli("validate", cwd=project / "docs")
    assert result.returncode == 1
    assert result.stdout == (project / "out.txt").read_text()
    assert len(json.loads((project / "out.json").read_text())["violations"]) == 3


def test_flags_win(project):
    (project / "icv.toml").write_text(SETTINGS + 'fail-on = "none"\nstrict = true\noutput = "out.json"')
    write_turtle(project / "docs" / "sloppy.ttl", "<urn:a[> :year 1900 .")

    def code(*flags):
        return run_cli("validate", "--format", "json", *flags, cwd=project).returncode

    assert [code(), code("--fail-on", "error"), code("--no-config")] == [0, 1, 2]
    assert code("docs/good.ttl", "--fail-on", "error") == 0
    assert [code("docs/sloppy.ttl"), code("docs/sloppy.ttl", "--no-strict")] == [2, 0]
    assert not (project / "out.json").exists()


def test_other_commands_take_their_inputs_from_the_settings(project):
    (project / "docs" / "mine.toml").write_text(
        'data = "../data"\nconstraints = "../rules.ttl"\nignore = "Maker"'
    )
    for command in ("explain", "repair", "translate"):
        result = run_cli(command, "--config", "docs/mine.toml", cwd=project)
        assert result.returncode == 0
        assert "year" in result.stdout
        assert "maker" not in result.stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('\nconstraint = "a"', "icv.toml:2: unknown key 'constraint'; did you mean 'constraints'?"),
        ('fail_on = "errors"', "icv.toml:1: fail-on must be error, warning or none, not 'errors'"),
        ('strict = "yes"', "icv.toml:1: strict must be true or false"),
        ("data = [1]", "icv.toml:1: data must be a string or a list of strings"),
        ("limit = -1", "icv.toml:1: limit must be a whole number"),
        ('data = "*.nt"', "icv.toml:1: no file matches '*.nt'"),
        ("\ndata = rules.ttl", "icv.toml:2: bad TOML: Invalid value"),
        ("format-version = 2\nlater = 1", "icv.toml:1: its format-version is 2, and this icv reads 1"),
        (
            '[overrides.a]\nseverty = "info"',
            "icv.toml:1: the override of 'a' has an unknown key 'severty'; did you",
        ),
        ('[overrides.a]\nseverity = "low"', "icv.toml:1: the severity of 'a' must be error, warning or info"),
    ],
)
def test_a_mistake_is_named_with_its_line(project, text, message):
    (project / "icv.toml").write_text(text)
    with pytest.raises(icv.InputError) as raised:
        find_settings(None)
    assert str(raised.value).startswith(message)


def test_the_search_stops_at_the_repository(project, monkeypatch):
    (project / "icv.toml").write_text(SETTINGS)
    (project / "docs" / "pyproject.toml").write_text('[project.scripts]\nicv = "x"')
    monkeypatch.chdir(project / "docs")
    assert find_settings(None)["constraints"] == ["../rules.ttl"]
    (project / "docs" / ".git").mkdir()
    assert find_settings(None) == {}


def kinds(report):
    return [(v.kind, v.severity) for v in report.violations]


def test_selecting_and_ignoring(tmp_path):
    maker, year = check(tmp_path, DATA, RULES).constraints
    for options in ({"select": "Maker"}, {"select": maker.id}, {"ignore": year.axiom}, {"ignore": "year *"}):
        report = check(tmp_path, DATA, RULES, **options)
        assert [c.id for c in report.constraints] == [maker.id]
        assert "Left out by select or ignore: 1" in icv.render(report)
    assert "literal" not in dict(kinds(check(tmp_path, DATA, RULES, ignore="literal")))
    assert "did you mean 'Maker'" in check(tmp_path, DATA, RULES, ignore="Makr").warnings[-1]


@pytest.mark.parametrize("options", [{"select": ["Maker", "Yeer"]}, {"ignore": "*"}, {"select": "literal"}])
def test_checking_less_than_was_meant_is_an_error(tmp_path, options):
    with pytest.raises(icv.UsageError, match="no constraint"):
        check(tmp_path, DATA, RULES, **options)


def test_a_selection_does_not_hide_a_lost_inference(tmp_path):
    broken = ":Red rdfs:subclassOf :Wine ."
    assert check(tmp_path, ":w a :Red .", RULES, broken, select="Maker").status == "inconclusive"
    assert check(tmp_path, ":w a :Red .", RULES + broken, select="Maker").status == "valid"


def test_overrides(tmp_path):
    overrides = {"*": {"severity": "info"}, "Maker": {"severity": "warning", "label": "M", "message": "Who?"}}
    report = check(tmp_path, DATA, RULES, overrides=overrides)
    assert kinds(report) == [("constraint", "warning"), ("constraint", "info"), ("literal", "warning")]
    assert (report.status, report.constraints[0].label, report.violations[0].message) == (
        "valid",
        "M",
        "Who?",
    )
    assert (
        check(tmp_path, DATA, RULES, overrides=overrides | {"literal": {"severity": "error"}}).status
        == "invalid"
    )


def test_several_reports_from_one_run(project):
    flags = ["validate", "data", "-c", "rules.ttl"]
    result = run_cli(*flags, "--format", "github", "-o", "-", "--format", "json", "-o", "a.out", cwd=project)
    assert result.stdout.splitlines()[1].startswith(
        "::error file=data/wines.ttl,line=7,title=Maker::w has no"
    )
    assert json.loads((project / "a.out").read_text())["status"] == "invalid"
    for wrong in (["-o", "a.json", "-o", "./a.json"], ["--format", "json", "-o", "a", "-o", "b"]):
        assert run_cli(*flags, *wrong, cwd=project).returncode == 2


def test_text_cannot_become_a_workflow_command(tmp_path):
    overrides = {"Maker": {"label": "a,b::c", "message": "100%0A\n::add-mask::x"}}
    lines = icv.render(check(tmp_path, DATA, RULES, overrides=overrides), "github").splitlines()
    assert len(lines) == 4
    assert lines[1].endswith("title=a%2Cb%3A%3Ac::100%250A\\u000A::add-mask::x")
