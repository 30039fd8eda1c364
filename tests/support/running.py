"""Ways to run icv on small inputs."""

import os
import subprocess
import sys
from pathlib import Path

from rdflib import Namespace

import icv

ROOT = Path(__file__).resolve().parents[2]
FIXTURES = ROOT / "fixtures"
EX = Namespace("http://example.org/")

PREFIXES = """\
@prefix : <http://example.org/> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix sh: <http://www.w3.org/ns/shacl#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
"""


def write_turtle(path, snippet):
    """Write a snippet under the standard prefixes. Returns the path, or None for no snippet."""
    if snippet is None:
        return None
    path.write_text(PREFIXES + snippet + "\n", encoding="utf-8")
    return path


def check(tmp_path, data, constraints=None, ontology=None, **options):
    """Validate Turtle snippets and return the report."""
    return icv.validate(
        write_turtle(tmp_path / "data.ttl", data),
        constraints=write_turtle(tmp_path / "constraints.ttl", constraints),
        ontology=write_turtle(tmp_path / "ontology.ttl", ontology),
        **options,
    )


def run_cli(*args, stdin=None, cwd=None, env=None):
    """Run the command of this checkout in a process of its own. `env` adds to the environment."""
    return subprocess.run(
        [sys.executable, "-m", "icv", *map(str, args)],
        input=stdin or "",
        cwd=cwd,
        env={**os.environ, "PYTHONPATH": str(ROOT), **(env or {})},
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
