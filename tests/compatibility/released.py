"""What a release offered, as plain data. `python -m tests.compatibility.released FOLDER` records it there."""

import dataclasses
import inspect
import json
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import icv
from tests.support.running import FIXTURES, run_cli

EVERY_CHECK = "--no-config data.ttl -c constraints.ttl -c queries --ontology ontology.ttl"
RUNS = {
    "validate": f"validate {EVERY_CHECK} --shapes shapes.ttl",
    "undecided": f"validate {EVERY_CHECK} --ontology cases.ttl --shapes shapes.ttl",
    "may-contradict": "validate --no-config data.ttl -c constraints.ttl --ontology cases.ttl --ontology clash.ttl",
    "baseline": "validate",
    "explain": f"explain {EVERY_CHECK} --focus :ann",
    "answer": "explain --no-config data.ttl --query queries/shared-email.rq --answer :cy '\"bob@example.org\"'",
    "repair": f"repair {EVERY_CHECK} --constraint c-289597f5",
    "completeness": "completeness --no-config -c constraints.ttl --ontology cases.ttl --reasoner rdfs --reasoner rl",
}
COMMANDS = ("validate", "explain", "repair", "translate", "completeness", "guard")
RELEASES = sorted((FIXTURES / "stored").glob("release-*"))


def report(run, folder):
    result = run_cli(*shlex.split(RUNS[run]), "--format", "json", cwd=folder)
    assert result.stdout, result.stderr
    return json.loads(result.stdout)


def ids(document):
    """Each id with what it stands for, less the wording and the numbers that tell look-alike blank nodes apart."""
    found = [f"{each['id']} {each['status']}" for each in document.get("constraints", ())]
    for part in ("violations", "undecided"):
        fields = ("id", "kind", "constraint", "severity", "focus", "value")
        found += [" ".join([part, *(str(each[name]) for name in fields)]) for each in document.get(part, ())]
    return sorted(re.sub(r"(_:b\w+)-\d+", r"\1", row) for row in found)


def fields(value, path=""):
    """The path and the type of everything in a JSON document."""
    found = set() if value is None else {f"{path or '.'} {type(value).__name__}"}
    if isinstance(value, dict):
        return found.union(*(fields(inner, f"{path}.{key}") for key, inner in value.items()))
    return found.union(*(fields(inner, f"{path}[]") for inner in value)) if isinstance(value, list) else found


def flags(command):
    text = run_cli(command, "--help", env={"COLUMNS": "400", "NO_COLOR": "1"}).stdout
    rows = re.findall(r"(?m)^\W{1,2}\s{1,3}((?:--?[\w-]+[\s,]+)+)", text)
    return sorted({flag for row in rows for flag in re.findall(r"--?[\w-]+", row)})


def members(name):
    """A function's parameters, or what a class has in public."""
    item = getattr(icv, name)
    if not callable(item):
        return []
    found = []
    if inspect.isclass(item):
        own = [field.name for field in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
        bases = [base for base in item.__mro__ if base.__module__.startswith("icv")]
        found = [f"is {base.__name__}" for base in item.__mro__ if base.__name__ in icv.__all__]
        found += sorted({*own, *(attribute for base in bases for attribute in vars(base))})
    if inspect.isfunction(item) or name in ("Endpoint", "GuardedStore", "Location"):
        for place, parameter in enumerate(inspect.signature(item).parameters.values()):
            where = f" at {place}" if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else ""
            is_plain = isinstance(parameter.default, str | int | float | tuple | None)
            found.append(f"{parameter.name}{where}" + (f" = {parameter.default!r}" if is_plain else ""))
    return [each for each in found if not each.startswith("_")]


def record(release):
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(release, Path(scratch, "copy"))
        reports = {run: report(run, folder) for run in RUNS}
    golden = {
        "ids": {run: found for run, document in reports.items() if (found := ids(document))},
        "fields": {run: sorted(fields(document)) for run, document in reports.items()},
        "flags": {command: flags(command) for command in COMMANDS},
        "names": {name: members(name) for name in icv.__all__},
    }
    for name, content in golden.items():
        (release / f"{name}.json").write_text(json.dumps(content, indent=1) + "\n", "utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
