"""Real SPARQL servers on loopback, for tests and benchmarks.

with running("virtuoso", max_rows=1000) as server:
    graph = server.load("data.ttl")
    icv.validate(icv.Endpoint(server.url), graphs=[graph], constraints="rules.ttl")
"""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.parse
import urllib.request
import uuid
from contextlib import contextmanager
from copy import copy
from pathlib import Path

import pyoxigraph

from tests.support import jena

_OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class NotInstalled(Exception):
    """The server's program is missing."""


def _program(name, remedy):
    # The environment that runs the tests need not be activated.
    found = shutil.which(name, path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]))
    if not found:
        raise NotInstalled(f"needs {name}: {remedy}")
    return found


def _free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _triples(paths):
    """The files as N-Triples, with literals as written and each file's blank nodes kept apart."""
    for path in map(Path, paths):
        syntax = pyoxigraph.RdfFormat.from_extension("rdf" if path.suffix == ".owl" else path.suffix[1:])
        base = path.resolve().as_uri()
        for quad in pyoxigraph.parse(path=path, format=syntax, base_iri=base, rename_blank_nodes=True):
            yield f"{quad.triple} .\n"


class Server:
    """`url` takes queries and `update_url` updates."""

    name = url = update_url = ""

    def __init__(self, folder):
        self.folder = folder
        self.process = None

    def load(self, *paths, graph=None):
        """Load RDF files into a named graph, by default a new one. Returns its IRI."""
        graph = graph or f"http://example.org/graphs/{uuid.uuid4().hex}"
        file = self.folder / f"{uuid.uuid4().hex}.nt"
        with file.open("w", encoding="utf-8", newline="") as out:
            out.writelines(_triples(paths))
        try:
            self._load(file, graph)
        finally:
            file.unlink()
        return graph

    def update(self, text):
        _OPENER.open(self.update_url, urllib.parse.urlencode({"update": text}).encode(), 600).close()

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def restart(self):
        """After `kill`, on the same port and files."""
        assert self._launch(*self._started)

    def _load(self, file, graph):
        triples = file.read_bytes().decode()
        self.update(
            f"INSERT DATA {{ {triples if graph == 'default' else f'GRAPH <{graph}> {{ {triples} }}'} }}"
        )

    def _launch(self, command, ready):
        """Returns whether it came up. Another process may have taken the port since it was free."""
        self._started = command, ready
        log = self.folder / "output.txt"
        with log.open("wb") as output:
            self.process = subprocess.Popen(
                command, cwd=self.folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )
        deadline = time.monotonic() + 120
        while self.process.poll() is None and time.monotonic() < deadline:
            if ready in log.read_text(errors="replace"):
                return True
            time.sleep(0.05)
        self.kill()
        return False


class Oxigraph(Server):
    name = "oxigraph"

    def start(self, *, on_disk=False, arguments=()):
        program, address = _program("oxigraph", "pip install oxigraph"), f"127.0.0.1:{_free_port()}"
        self.url, self.update_url, self._store = (
            f"http://{address}/{p}" for p in ("query", "update", "store")
        )
        location = ["--location", self.folder / "store"] if on_disk else []
        return self._launch([program, "serve", "--bind", address, *location, *arguments], "Listening")

    def _load(self, file, graph):
        target = "default" if graph == "default" else urllib.parse.urlencode({"graph": graph})
        headers = {"Content-Type": "application/n-triples", "Content-Length": str(file.stat().st_size)}
        with file.open("rb") as body:
            _OPENER.open(
                urllib.request.Request(f"{self._store}?{target}", body, headers), timeout=600
            ).close()


class Virtuoso(Server):
    name = "virtuoso"
    _GRANTS = 'GRANT SPARQL_UPDATE TO "SPARQL"'

    def _programs(self):
        return [
            _program(name, "apt-get install virtuoso-opensource-7-bin") for name in ("virtuoso-t", "isql-vt")
        ]

    def start(self, *, max_rows=None, buffers=10_000):
        program = self._programs()[0]
        self._sql, address = (f"127.0.0.1:{_free_port()}" for _ in range(2))
        self.url = self.update_url = f"http://{address}/sparql"
        settings = self.folder / "virtuoso.ini"
        settings.write_text(
            _VIRTUOSO_SETTINGS.format(folder=self.folder, sql=self._sql, http=address, buffers=buffers)
            + (f"ResultSetMaxRows = {max_rows}\n" if max_rows else "")
        )
        if not self._launch([program, "+foreground", "+configfile", settings], f"online at {self._sql} (pid"):
            return False
        self.sql(self._GRANTS)
        return True

    def sql(self, statement):
        """Run a statement under the login that every new database has."""
        command = [self._programs()[1], self._sql, "dba", "dba", f"exec={statement};"]
        done = subprocess.run(command, capture_output=True, text=True, check=True, stdin=subprocess.DEVNULL)
        if "*** Error" in done.stdout + done.stderr:
            raise RuntimeError(done.stdout + done.stderr)

    def _load(self, file, graph):
        self.sql(f"DB.DBA.TTLP(file_to_string_output('{file}'), '', '{graph}')")


class NewerVirtuoso(Virtuoso):
    """From conda-forge, in the environment that ICV_VIRTUOSO names."""

    name = "newer_virtuoso"
    _GRANTS = f"{Virtuoso._GRANTS}; DB.DBA.RDF_DEFAULT_USER_PERMS_SET('nobody', 7)"

    def _programs(self):
        folder = Path(os.environ.get("ICV_VIRTUOSO", ""), "bin")
        if not (folder / "virtuoso-t").is_file():
            raise NotInstalled(
                "needs ICV_VIRTUOSO=DIR: micromamba create -p DIR -c conda-forge virtuoso-opensource"
            )
        return [folder / "virtuoso-t", folder / "isql"]


class Jena(Server):
    """One process has three datasets: `arq` in memory, `tdb2`, and `union`, whose default graph shows the others."""

    name = "jena"

    def start(self, *, dataset="arq"):
        if not (command := jena.java(self.folder, "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")):
            raise NotInstalled(jena.MISSING)
        port = _free_port()
        self.url = self.update_url = f"http://127.0.0.1:{port}/{dataset}"
        return self._launch([*command, Path(__file__).with_name("Endpoint.java"), str(port)], "Listening")

    def beside(self, dataset):
        other = copy(self)
        other.url = other.update_url = f"{self.url.rpartition('/')[0]}/{dataset}"
        return other


class External(Server):
    """A server that is already running, and takes queries and updates at one URL."""

    name = "external"

    def start(self, *, url):
        self.url = self.update_url = url
        return True


_VIRTUOSO_SETTINGS = """\
[Database]
DatabaseFile = {folder}/main.db
TransactionFile = {folder}/main.trx
ErrorLogFile = {folder}/main.log
LockFile = {folder}/main.lck
xa_persistent_file = {folder}/main.pxa
TempStorage = TempDatabase
[TempDatabase]
DatabaseFile = {folder}/temp.db
TransactionFile = {folder}/temp.trx
[Parameters]
ServerPort = {sql}
DisableUnixSocket = 1
DirsAllowed = {folder}
NumberOfBuffers = {buffers}
[HTTPServer]
ServerPort = {http}
ServerRoot = {folder}
ServerThreads = 10
[SPARQL]
"""


@contextmanager
def running(name, **options):
    """An empty server in a temporary folder. The options are those of its `start`."""
    (kind,) = (kind for kind in (Oxigraph, Virtuoso, NewerVirtuoso, Jena, External) if kind.name == name)
    with tempfile.TemporaryDirectory(prefix=f"icv-{name}-") as folder:
        server = kind(Path(folder))
        try:
            if not any(server.start(**options) for _ in range(3)):
                raise RuntimeError(f"{name} did not start:\n{(server.folder / 'output.txt').read_text()}")
            yield server
        finally:
            server.kill()
