"""What users stored with a release, or wrote against it, still works."""

import json
import shutil
import subprocess
import sys
from importlib.resources import files

import pytest
from rdflib import Graph, plugin
from rdflib.store import Store

import icv
from tests.compatibility import released
from tests.support.mock_endpoint import MockEndpoint
from tests.support.running import run_cli

KEYWORDS = {
    "check_domain_range": False, "strict": True, "imports": True, "fetch_imports": False, "catalog": "catalog.xml",
    "contexts": {"http://example.org/context": "context.jsonld"}, "select": "*", "ignore": ["literal"],
    "overrides": {"*": {"severity": "info", "label": "A label", "message": "A message"}},
}  # fmt: skip
DATA_KEYWORDS = {
    "reasoner": "rl", "dl_timeout": 9, "input_format": "turtle", "graphs": "default", "data_only": True,
    "shapes": "shapes.ttl", "store": "another-store",
}  # fmt: skip


@pytest.fixture(params=released.RELEASES, ids=lambda folder: folder.name)
def folder(request, tmp_path, monkeypatch):
    copy = shutil.copytree(request.param, tmp_path / "copy")
    monkeypatch.chdir(copy)
    return copy


def golden(folder, name):
    return json.loads((folder / f"{name}.json").read_text("utf-8"))


def test_every_kind_of_id_is_pinned():
    rows = [row.split() for rows in golden(released.RELEASES[0], "ids").values() for row in rows]
    kinds = {(row[0], row[2]) for row in rows if row[0] in ("violations", "undecided")}
    assert kinds >= {(part, kind) for part in ("violations", "undecided") for kind in ("constraint", "shape")}
    assert kinds >= {
        ("violations", "literal"),
        ("violations", "inconsistency"),
        ("undecided", "inconsistency"),
    }
    assert {row[0][:2] for row in rows if row[1] == "skipped"} == {"c-", "s-"}


@pytest.mark.parametrize("run", released.RUNS)
def test_ids_and_json_fields(folder, run):
    document = released.report(run, folder)
    assert released.ids(document) == golden(folder, "ids").get(run, [])
    assert set(golden(folder, "fields")[run]) - released.fields(document) == set()


def test_the_settings_and_the_baseline_open_whole(folder):
    stored = (folder / "baseline.json").read_text("utf-8")
    result = run_cli("validate", cwd=folder)
    document, entries = json.loads(result.stdout), json.loads(stored)["violations"]
    assert (result.returncode, document["summary"]["fail_on"], document["summary"]["left_out"]) == (
        0,
        "warning",
        2,
    )
    assert [document["baseline"][key] for key in ("known", "new", "fixed")] == [len(entries), 0, []]
    assert {entry["kind"] for entry in entries} == {"constraint", "shape", "inconsistency", "literal"}
    assert "Give the age in years" in [violation["message"] for violation in document["violations"]]


def test_the_settings_for_an_endpoint(folder):
    with MockEndpoint((folder / "data.ttl").read_text("utf-8")) as endpoint:
        settings = folder / "endpoint.toml"
        settings.write_text(settings.read_text("utf-8").replace("http://localhost:7878/query", endpoint.url))
        result = run_cli("validate", "--config", settings, "--format", "json", env={"ICV_TOKEN": "secret"})
    assert (result.returncode, len(json.loads(result.stdout)["violations"])) == (1, 5), result.stderr


def said(result):
    document = json.loads(result.stdout)
    return document["summary"], [(v["id"], v["message"], v["location"]) for v in document["violations"]]


def test_the_store_folder_opens(folder):
    """It holds only a copy of the inputs, which is built again in its place."""
    (old,) = (folder / "store").iterdir()
    fresh = run_cli("validate", "--store", "fresh", cwd=folder)
    result = run_cli("validate", cwd=folder)
    assert (result.returncode, said(result)) == (0, said(fresh))
    assert not old.exists() and any((folder / "store").iterdir())


@pytest.mark.parametrize("command", released.COMMANDS)
def test_flags(folder, command):
    assert set(golden(folder, "flags")[command]) - set(released.flags(command)) == set()


def test_public_names(folder):
    for name, members in golden(folder, "names").items():
        assert name in icv.__all__
        assert set(members) - set(released.members(name)) == set(), name


def test_keywords(folder):
    files = {"constraints": "constraints.ttl", "ontology": "ontology.ttl"}
    report = icv.validate("data.ttl", **files, **KEYWORDS, **DATA_KEYWORDS)
    assert {(result.label, result.severity) for result in report.constraints} == {("A label", "info")}
    assert icv.translate(**files, **KEYWORDS).queries


def test_values_are_plain_strings(folder):
    report = icv.validate("data.ttl", constraints="constraints.ttl", ontology="ontology.ttl")
    values = [report.status, report.summary.reasoner, report.summary.fail_on]
    values += [value for result in report.constraints for value in (result.status, result.severity)]
    values += [value for violation in report.violations for value in (violation.kind, violation.severity)]
    assert set(map(type, values)) == {str}


def test_names_that_users_see_outside_the_api(folder):
    assert json.loads((files("icv.report") / "report.schema.json").read_text("utf-8"))["properties"]
    assert plugin.get("icv", Store) is icv.GuardedStore
    assert len(Graph(icv.GuardedStore(Graph().store, constraints="queries"))) == 0
    # A script that an earlier install wrote, and functions that importing a subpackage must not displace.
    code = "from icv.cli.main import main; import icv; assert all(map(callable, (icv.guard, icv.explain)))"
    assert subprocess.run([sys.executable, "-c", code], cwd=released.FIXTURES.parent).returncode == 0
