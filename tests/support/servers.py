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
from pathlib import Path

import pyoxigraph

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
        self.update(f"INSERT DATA {{ GRAPH <{graph}> {{\n{file.read_bytes().decode()}}} }}")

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

    def start(self, *, max_rows=None, buffers=10_000):
        program = _program("virtuoso-t", "apt-get install virtuoso-opensource-7-bin")
        self._sql, address = (f"127.0.0.1:{_free_port()}" for _ in range(2))
        self.url = self.update_url = f"http://{address}/sparql"
        settings = self.folder / "virtuoso.ini"
        settings.write_text(
            _VIRTUOSO_SETTINGS.format(folder=self.folder, sql=self._sql, http=address, buffers=buffers)
            + (f"ResultSetMaxRows = {max_rows}\n" if max_rows else "")
        )
        if not self._launch([program, "+foreground", "+configfile", settings], f"online at {self._sql} (pid"):
            return False
        self.sql('GRANT SPARQL_UPDATE TO "SPARQL"')
        return True

    def sql(self, statement):
        """Run a statement under the login that every new database has."""
        program = _program("isql-vt", "apt-get install virtuoso-opensource-7-bin")
        command = [program, self._sql, "dba", "dba", f"exec={statement};"]
        done = subprocess.run(command, capture_output=True, text=True, check=True, stdin=subprocess.DEVNULL)
        if "*** Error" in done.stdout + done.stderr:
            raise RuntimeError(done.stdout + done.stderr)

    def _load(self, file, graph):
        self.sql(f"DB.DBA.TTLP(file_to_string_output('{file}'), '', '{graph}')")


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
    (kind,) = (kind for kind in Server.__subclasses__() if kind.name == name)
    with tempfile.TemporaryDirectory(prefix=f"icv-{name}-") as folder:
        server = kind(Path(folder))
        try:
            if not any(server.start(**options) for _ in range(3)):
                raise RuntimeError(f"{name} did not start:\n{(server.folder / 'output.txt').read_text()}")
            yield server
        finally:
            server.kill()
