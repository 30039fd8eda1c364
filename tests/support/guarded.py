"""Runs `icv guard` in a process of its own, and talks to it."""

import os
import re
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager

import httpx

from tests.support.running import EX, ROOT, write_turtle

RULES = """
:Wine rdfs:subClassOf [ owl:onProperty :maker ; owl:minCardinality 1 ] .
:Wine rdfs:subClassOf [ owl:onProperty :maker ; owl:maxCardinality 1 ] .
:year a owl:FunctionalProperty .
"""
ONTOLOGY = ":Red rdfs:subClassOf :Wine ."
PREFIX = f"PREFIX : <{EX}>\nPREFIX xsd: <http://www.w3.org/2001/XMLSchema#>\n"


class Guard:
    def __init__(self, process, log):
        self.process, self._log = process, log
        self.origin = self.wait_for(r"at (http://127\.0\.0\.1:\d+)/sparql")[1]
        self.url = f"{self.origin}/sparql"
        self.http = httpx.Client(timeout=60, trust_env=False)

    @property
    def log(self):
        return self._log.read_text()

    def wait_for(self, pattern):
        deadline = time.monotonic() + 60
        while not (found := re.search(pattern, self.log)):
            assert self.process.poll() is None and time.monotonic() < deadline, self.log
            time.sleep(0.02)
        return found

    def update(self, text, fields=None, **options):
        return self.http.post(self.url, data={"update": PREFIX + text, **(fields or {})}, **options)

    def query(self, text, fields=None, **options):
        return self.http.post(self.url, data={"query": text, **(fields or {})}, **options)


@contextmanager
def guarding(store, folder, *options, rules=RULES, ontology=ONTOLOGY, env=None):
    log = folder / f"{uuid.uuid4().hex}.log"
    files = (
        "-c",
        write_turtle(folder / "rules.ttl", rules),
        "--ontology",
        write_turtle(folder / "o.ttl", ontology),
    )
    urls = "--endpoint", store.url, "--update-endpoint", store.update_url, "--retries", "0"
    with log.open("w") as errors:
        process = subprocess.Popen(
            [sys.executable, "-m", "icv", "guard", "--port", "0", *urls, *files, *options],
            stderr=errors,
            env={**os.environ, "PYTHONPATH": str(ROOT), **(env or {})},
        )
    try:
        guard = Guard(process, log)
        with guard.http:
            yield guard
    finally:
        process.kill()
        process.wait()
