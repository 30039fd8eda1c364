"""`icv guard` in front of a store that checks logins, and fails on request."""

import signal
import threading

import httpx
import pytest

from tests.support import mock_endpoint as faults
from tests.support.guarded import PREFIX, RULES, guarding
from tests.support.mock_endpoint import MockEndpoint
from tests.support.running import EX, run_cli, write_turtle

DATA = ":old a :Wine . :w a :Red ; :maker :secret ."
SECOND_MAKER = "INSERT DATA { :w :maker :other }"


@pytest.fixture
def store():
    with MockEndpoint(DATA) as server:
        yield server


@pytest.fixture
def guard(store, tmp_path):
    with guarding(store, tmp_path, "--max-body", "5000", "--timeout", "3") as running:
        yield running


def is_update(request):
    return request.update is not None


def has(store, pattern):
    return bool(store.store.query(f"{PREFIX} ASK {{ {pattern} }}"))


def test_a_bad_write_gets_the_report_and_a_good_one_is_forwarded_as_its_net_change(store, guard):
    refused = guard.update(SECOND_MAKER)
    (violation,) = refused.json()["violations"]
    assert (refused.status_code, violation["focus"], store.updates) == (422, str(EX.w), [])
    assert (
        "has 2 maker values, other and secret"
        in guard.update(SECOND_MAKER, headers={"Accept": "text/plain"}).text
    )
    several = f"{SECOND_MAKER} ; INSERT DATA {{ :old :name 'x' . :w a :Red }} ; DELETE WHERE {{ ?s :maker :secret }}"
    direct = guard.http.post(
        guard.url, content=PREFIX + several, headers={"Content-Type": "application/sparql-update"}
    )
    (sent,) = store.updates
    assert direct.status_code == 204
    assert (sent.count(" .\n"), "WHERE" in sent, has(store, ":w :maker :other")) == (3, False, True)
    assert [line.split()[2:6] for line in guard.log.splitlines()[1:]] == [
        ["refused", "422", "-0", "+1"],
        ["refused", "422", "-0", "+1"],
        ["accepted", "204", "-1", "+2"],
    ]


def test_another_path_names_the_right_one(guard):
    response = guard.http.post(f"{guard.origin}/update", data={"update": "INSERT DATA {}"})
    assert (response.status_code, "/sparql" in response.json()["error"]) == (404, True)


def test_queries_pass_with_their_headers_and_failures(store, guard):
    query = "SELECT * { ?s ?p ?o }"
    direct = {"Content-Type": "application/sparql-query", "X-Key": "k"}
    for response in (
        guard.http.get(guard.url, params={"query": query}),
        guard.http.post(guard.url, content=query, headers=direct),
    ):
        assert len(response.json()["results"]["bindings"]) == 3
    assert (store.log[-1].query, store.log[-1].headers["X-Key"]) == (query, "k")
    store.inject(faults.status(200, "{}", {"Set-Cookie": "user=ann", "X-SQL-State": "S1TAT"}))
    assert guard.query(query).headers["X-SQL-State"] == "S1TAT"
    guard.http.cookies.clear()
    guard.query(query)
    assert "Cookie" not in store.log[-1].headers
    store.heal()
    store.inject(faults.cut)
    with pytest.raises(httpx.RemoteProtocolError):
        guard.query(query)
    store.heal()
    store.inject(faults.drip)
    with guard.http.stream("POST", guard.url, data={"query": query}) as endless:
        assert next(endless.iter_raw()).startswith(b"{")


def test_what_cannot_be_checked_never_reaches_the_store(store, guard):
    asked, update = len(store.log), PREFIX + SECOND_MAKER
    responses = {
        400: [
            guard.query(update),
            guard.query("ASK {}", {"update": update}),
            guard.query("ASK {}", {"should-sponge": "soft"}),
            guard.query("ASK {}", {"default-graph-uri": "urn:g> INSERT"}),
            guard.http.post(guard.url, params={"update": update}, data={"query": "ASK {}"}),
            guard.http.post(
                guard.url, content=b"\xff", headers={"Content-Type": "application/sparql-update"}
            ),
        ],
        404: [guard.http.post(f"{guard.origin}/update", data={"update": update})],
        405: [guard.http.get(guard.url, params={"update": update}), guard.http.put(guard.url, content=DATA)],
        413: [guard.update("#" * 5000)],
        415: [guard.http.post(guard.url, content=DATA, headers={"Content-Type": "text/turtle"})],
        422: [guard.update(f"LOAD <{store.url}>")],
    }
    assert {status: [r.status_code for r in each] for status, each in responses.items()} == {
        status: [status] * len(each) for status, each in responses.items()
    }
    assert len(store.log) == asked
    assert "LOAD cannot be checked" in responses[422][0].json()["error"]


def test_the_store_decides_who_may_read_and_write(store, tmp_path):
    store.require("bearer", token="t0ken")
    login, good = {"Authorization": "Bearer t0ken"}, "INSERT DATA { :w :year 1 }"
    with guarding(store, tmp_path, env={"ICV_TOKEN": "t0ken"}) as guard:
        copying, idle = "INSERT { :me :saw ?m } WHERE { :w :maker ?m }", "INSERT DATA { :w :maker :secret }"
        for response in (guard.query("ASK {}"), *map(guard.update, (good, SECOND_MAKER, copying, idle))):
            assert (response.status_code, response.headers["WWW-Authenticate"], response.text) == (
                401,
                "Bearer",
                "Who are you?",
            )
        assert not has(store, ":w :year 1")
        assert "secret" in guard.update(SECOND_MAKER, headers=login).text
        assert guard.update("INSERT DATA { :w :year 2 }", headers=login).status_code == 204

        store.inject(
            faults.partial(headers={"X-Filtered": "yes"}), at=lambda r: r.query and "X-Guest" in r.headers
        )
        guest = login | {"X-Guest": "yes"}
        withheld = guard.update(SECOND_MAKER, headers=guest)
        assert (withheld.status_code, "secret" in withheld.text) == (422, False)
        assert guard.update(copying, headers=guest).status_code == 403
        assert "t0ken" not in guard.log


@pytest.mark.parametrize(
    "fault", [faults.drop, faults.stall, faults.status(500)], ids=["applied", "late", "lost"]
)
def test_after_an_unknown_outcome_the_store_is_read_again(store, guard, fault):
    store.inject(fault, at=is_update)
    assert guard.update("INSERT DATA { :w :year 1 }").status_code >= 500
    store.heal()
    assert guard.update("INSERT DATA { :w :year 2 }").status_code == (
        422 if has(store, ":w :year 1") else 204
    )


def test_a_write_that_lands_after_that_is_noticed(store, guard):
    store.inject(faults.status(504), at=is_update)
    guard.update("INSERT DATA { :w :year 1 }")
    store.heal()
    assert guard.update("INSERT DATA { :w :name 'x' }").status_code == 204
    store.store.update(store.updates[0])
    assert guard.update("INSERT DATA { :w :year 2 }").status_code == 422


def test_nothing_is_written_while_the_store_cannot_be_read(store, guard):
    assert guard.http.get(f"{guard.origin}/health").json() == {"status": "ok"}
    store.inject(faults.status(500))
    guard.update("INSERT DATA { :w :year 1 }")
    assert (guard.update("INSERT DATA { :w :year 2 }").status_code, store.updates) == (503, [])
    assert guard.http.get(f"{guard.origin}/health").status_code == 503
    store.heal()
    assert guard.update("INSERT DATA { :w :year 2 }").status_code == 204


def test_a_literal_that_the_store_alters_is_read_back(store, tmp_path):
    with guarding(store, tmp_path, rules=":code a owl:InverseFunctionalProperty .") as guard:
        assert guard.update('INSERT DATA { :a :code "300"^^xsd:byte }').status_code == 204  # held as 300
        assert guard.update("INSERT DATA { :b :code 300 }").status_code == 422


def test_sighup_resynchronises_and_sigterm_lets_a_write_finish(store, guard):
    store.store.update(PREFIX + "INSERT DATA { :w :year 1 }")
    guard.process.send_signal(signal.SIGHUP)
    guard.wait_for("read the store again")
    assert guard.update("INSERT DATA { :w :year 2 }").status_code == 422

    def stop_meanwhile(_):
        guard.process.terminate()
        threading.Event().wait(0.5)

    store.inject(stop_meanwhile, at=is_update)
    assert guard.update("INSERT DATA { :old :year 2 }").status_code == 204
    assert guard.process.wait(30) == 0
    assert "Traceback" not in guard.log


def test_warn_only_lets_everything_through_and_says_so(store, tmp_path):
    with guarding(store, tmp_path, "--warn-only") as guard:
        assert guard.update(SECOND_MAKER).headers["ICV-Decision"] == "warned"
        assert (
            guard.update("CLEAR ALL ; DELETE DATA { GRAPH <urn:x-arq:UnionGraph> { :a :b :c } }").headers[
                "ICV-Decision"
            ]
            == "unchecked"
        )
        assert "ICV-Decision" not in guard.update("INSERT DATA { :w a :Wine ; :maker :third }").headers
        assert "w has 2 maker values" in guard.log
    assert len(list(store.store)) == 2


def test_it_does_not_start_where_it_could_not_check(store, tmp_path):
    urls = "--endpoint", store.url, "--update-endpoint", store.update_url
    rules = write_turtle(tmp_path / "rules.ttl", RULES)
    broken = write_turtle(tmp_path / "broken.ttl", RULES + ":A rdfs:subClassOf [ owl:onProperty :p ] .")
    for options, cause in (
        ((*urls[:2], "-c", rules), "--update-endpoint"),
        ((*urls, "--port", 0), "no constraints"),
        ((*urls, "-c", broken, "--port", 0), "skipped"),
        ((*urls, "-c", rules, "--port", 0, "--max-download", 2), "--max-download"),
        ((*urls, "-c", rules, "--port", store.origin.rpartition(":")[2]), "cannot listen"),
    ):
        result = run_cli("guard", *options, cwd=tmp_path)
        assert (result.returncode, cause in result.stderr) == (2, True), result.stderr


def test_it_does_not_guess_whether_the_default_graph_is_a_union(tmp_path):
    with MockEndpoint(DATA + ":g { :w :maker :secret }") as store:
        urls = "--endpoint", store.url, "--update-endpoint", store.update_url, "--port", 0
        result = run_cli("guard", *urls, "-c", write_turtle(tmp_path / "rules.ttl", RULES), cwd=tmp_path)
        assert (result.returncode, "--union-default-graph" in result.stderr) == (2, True)
        with guarding(
            store, tmp_path, "--no-union-default-graph", "--graph", "default", "--graph", "urn:typo"
        ) as guard:
            assert guard.update("DELETE DATA { :w :maker :secret }").status_code == 422
            assert "<urn:typo> has no triples" in guard.log
