"""Testing a store's own inference, and leaving the store as it was."""

import os
import signal
import subprocess
import sys
import threading
import uuid

import pytest

import icv
from icv.endpoint.client import Client
from tests.support.mock_endpoint import MockEndpoint, status
from tests.support.running import FIXTURES, ROOT, run_cli, write_turtle

FOLDER = FIXTURES / "completeness"
STAFF = {"ontology": FOLDER / "staff.ttl", "constraints": FOLDER / "badges.ttl"}
SCRATCH = "urn:example:scratch"
OTHER_DATA = ":x a :Intern . :kept { :y a :Intern }"
RDFS = """PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
INSERT { GRAPH ?g { ?x a ?c } } WHERE { GRAPH ?g { ?x ?p ?y . ?p rdfs:domain ?c } } ;
INSERT { GRAPH ?g { ?x a ?c } } WHERE { GRAPH ?g { ?x a/rdfs:subClassOf+ ?c } }"""


class Inferring(MockEndpoint):
    def _run(self, request):
        response = super()._run(request)
        if request.update is not None:
            self.store.update(RDFS)
        return response


def measure(server, graph=SCRATCH, inputs=STAFF, **options):
    endpoint = icv.Endpoint(server.url, update_url=server.update_url, retries=0)
    return icv.completeness(**inputs, endpoint=endpoint, scratch_graph=graph, **options)


def arguments(server):
    files = "--ontology", STAFF["ontology"], "-c", STAFF["constraints"]
    return "completeness", *files, "--endpoint", server.url, "--update-endpoint", server.update_url


@pytest.mark.parametrize(("kind", "passed", "like"), [(MockEndpoint, 1, "none"), (Inferring, 2, "rdfs")])
def test_a_store_is_measured_and_left_as_it_was(kind, passed, like):
    with kind(OTHER_DATA) as server:
        before = set(server.store), set(server.store.named_graphs())
        result = measure(server, reasoner=like)
        assert (set(server.store), set(server.store.named_graphs())) == before
    scores = result.targets[0].scores
    assert (scores["store"].passed, scores["store"].total) == (passed, 3)
    assert scores["store"] == scores[like]


def test_a_store_is_repaired(tmp_path):
    with Inferring() as server:
        repair = measure(server, write_repair=tmp_path / "repair.ttl").repair
        assert not set(server.store)
    assert (repair.axioms, repair.after.status) == (("Intern SubClassOf Employee",), "guaranteed")


def test_a_store_cannot_be_asked_for_contradictions(tmp_path):
    ontology = write_turtle(tmp_path / "ontology.ttl", ":A rdfs:subClassOf :B . :B owl:disjointWith :C .")
    with Inferring() as server:
        result = measure(server, inputs={"ontology": ontology})
    assert {target.scores["store"].status for target in result.targets} == {"guaranteed"}
    assert result.exit_code == 3 and "cannot be asked" in icv.render(result)


def test_a_graph_that_holds_data_is_refused():
    with MockEndpoint(OTHER_DATA) as server:
        result = run_cli(*arguments(server), "--graph", "http://example.org/kept")
        assert (result.returncode, server.updates) == (2, [])
    assert "is not empty" in result.stderr


def test_nothing_is_dropped_where_the_update_url_is_another_store():
    with MockEndpoint() as asked, MockEndpoint(OTHER_DATA) as changed:
        before, asked.update_url = set(changed.store), changed.update_url
        with pytest.raises(icv.EndpointError, match="does not show"):
            measure(asked, "http://example.org/kept")
        assert set(changed.store) == before


def test_the_graph_is_dropped_after_an_error():
    with MockEndpoint() as server:
        server.inject(status(400), at=lambda request: "Employee" in (request.query or ""))
        with pytest.raises(icv.EndpointError, match="400"):
            measure(server)
        assert len(server.updates) > 2 and not set(server.store)


def test_data_that_could_not_be_dropped_is_reported():
    with MockEndpoint() as server:
        server.inject(status(403), at=lambda request: "DROP" in (request.update or ""))
        with pytest.raises(icv.EndpointError, match=f"may be left in <{SCRATCH}>"):
            measure(server)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_the_graph_is_dropped_after_an_interrupt(number):
    reached = threading.Event()

    def stall(response):
        response.delivery = "stall"
        reached.set()

    with MockEndpoint() as server:
        server.inject(stall, at=lambda request: "Employee" in (request.query or ""))
        command = [sys.executable, "-m", "icv", *arguments(server), "--scratch-graph", SCRATCH]
        with subprocess.Popen(command, cwd=ROOT, preexec_fn=_accept_interrupts) as process:
            try:
                assert reached.wait(60) and set(server.store)
                process.send_signal(number)
                assert process.wait(60) == 130
            finally:
                process.kill()
        assert not set(server.store)


def _accept_interrupts():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a job in the background starts with them ignored


def test_real_servers(server, tmp_path):
    classes = " ".join(
        f":C{n} rdfs:subClassOf [ owl:onProperty :p{n % 3} ; owl:someValuesFrom :D ] ." for n in range(200)
    )
    ontology = write_turtle(
        tmp_path / "ontology.ttl", classes + ":p0 rdfs:domain :A . :age rdfs:range xsd:int ; rdfs:domain :A ."
    )
    query = tmp_path / "query.rq"
    query.write_text("PREFIX : <http://example.org/> SELECT * { ?x :age ?y }")
    graph = f"urn:uuid:{uuid.uuid4()}"
    inputs = {"ontology": [ontology, FOLDER / "students.ttl"], "query": [FOLDER / "students.rq", query]}
    result = measure(server, graph, inputs, reasoner="none")
    assert [(t.scores["store"].passed, t.scores["store"].total) for t in result.targets] == [(1, 5), (1, 1)]
    assert [each.tests for each in result.comparison] == [0, 0]
    assert not Client(icv.Endpoint(server.url)).select(f"SELECT * {{ GRAPH <{graph}> {{ ?s ?p ?o }} }}").rows
