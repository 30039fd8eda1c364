"""Runs the commands and the code in the README and the docs.

Each page starts in a copy of fixtures/wines. A command exits 0 unless it ends in `# exit N`. Each line of a
`text` block that closely follows a shell block must be in that block's output.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
import yaml

import icv
from tests.support.mock_endpoint import MockEndpoint
from tests.support.running import FIXTURES, ROOT, run_cli

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"^```(\w+)\n(.*?)^```\n(?:\n(?:(?:[^`\n][^\n]*|```turtle\n[^`]*```)\n\n){0,3}```text\n(.*?)^```\n)?",
    re.MULTILINE | re.DOTALL,
)
SET_UP = "python3 -m venv .venv && .venv/bin/pip install -q "  # `.ci/run` does this part for real


@pytest.fixture
def wines(tmp_path, monkeypatch):
    shutil.copytree(FIXTURES, tmp_path / "fixtures")
    monkeypatch.chdir(tmp_path / "fixtures" / "wines")
    return tmp_path / "fixtures" / "wines"


def run_block(script, wines, endpoint):
    output, environment = "", {}
    for line in script.replace("\\\n", " ").splitlines():
        folder = None
        if line.startswith(SET_UP):
            line, folder = line.rpartition("&& .venv/bin/")[2], wines.parents[1]
        line = re.sub(r"https?://\S+/(sparql|query)\b", endpoint.url, line)
        words = shlex.split(re.sub(r"https?://\S+/update\b", endpoint.update_url, line), comments=True)
        while words and re.fullmatch(r"export|[A-Z_]+=.*", words[0]):
            environment.update([words.pop(0).partition("=")[::2]])
        if words[:1] == ["cd"]:
            os.chdir(wines.parents[1] / words[1] if words[1].startswith("fixtures") else words[1])
        elif words[:1] == ["icv"]:
            result = run_cli(*words[1:], cwd=folder, env=environment)
            expected = re.search(r"# exit (\d)", line)
            assert result.returncode == (int(expected[1]) if expected else 0), f"{line}\n{result.stderr}"
            output += result.stdout + result.stderr
        else:
            assert not words or words[0] == "pytest" or (ROOT / words[1]).is_file(), f"cannot run: {line}"
    return output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, wines):
    text = page.read_text("utf-8")
    with MockEndpoint((wines / "wines.ttl").read_text()) as endpoint:
        for language, code, shown in BLOCK.findall(text):
            if language == "sh":
                output = run_block(code, wines, endpoint).splitlines()
                assert [line for line in shown.splitlines() if line not in output] == []
            elif language == "python":
                exec(
                    re.sub(r"https?://[^\"]+/(sparql|query)\b", endpoint.url, code),
                    {"icv": icv, "__name__": __name__},
                )
            elif language == "toml":
                (wines / "own.toml").write_text(code)
                assert (
                    run_cli("validate", "--config", wines / "own.toml", "--update-baseline").returncode == 0
                )
            elif language == "yaml":
                assert yaml.safe_load(code)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], anchor


def test_the_pages_have_commands_with_output():
    blocks = [block for page in PAGES for block in BLOCK.findall(page.read_text("utf-8"))]
    assert sum(language == "sh" and bool(shown) for language, _, shown in blocks) >= 4


def test_every_public_name_is_documented():
    text = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [name for name in icv.__all__ if f"`{name}" not in text] == []


@pytest.mark.skipif(not shutil.which("bash") or os.name != "posix", reason="needs bash")
def test_the_github_actions_step(wines, tmp_path):
    programs = tmp_path / "icv" / "bin"
    programs.mkdir(parents=True)
    for name, module in (("python", ""), ("icv", "-m icv")):
        (programs / name).write_text(
            f'#!/bin/sh\nPYTHONPATH="{ROOT}" exec "{sys.executable}" {module} "$@"\n'
        )
        (programs / name).chmod(0o755)
    (wines / "rules.ttl").rename(wines / "my $(rules).ttl")
    files = {name: str(tmp_path / name) for name in ("GITHUB_STEP_SUMMARY", "GITHUB_OUTPUT")}
    given = {
        "ARGS": "wines.ttl -c 'my $(rules).ttl' --ontology ontology.ttl",
        "REPORTS": "out",
        "RUNNER_TEMP": str(tmp_path),
    }
    step = yaml.safe_load((ROOT / "action.yml").read_text())["runs"]["steps"][-1]
    result = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", step["run"]],
        env=os.environ | files | given,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1, result.stderr
    assert "::error file=wines.ttl,line=18," in result.stdout
    assert sorted(path.name for path in (wines / "out").iterdir()) == [
        "report.html",
        "report.md",
        "report.sarif",
    ]
    assert (tmp_path / "GITHUB_OUTPUT").read_text() == "exit-code=1\n"
    assert "houseRed" in (tmp_path / "GITHUB_STEP_SUMMARY").read_text()
