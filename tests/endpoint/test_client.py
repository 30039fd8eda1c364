"""The HTTP side of endpoints: whole answers or errors, credentials, redirects, deadlines and secrets."""

import base64
import json
import signal
import subprocess
import sys
import threading
import traceback
import urllib.parse
import urllib.request
from email.message import Message

import pytest
from pyoxigraph import BlankNode, Literal, NamedNode

import icv
from icv import Endpoint, UsageError
from icv.cli.connecting import take_endpoint
from icv.endpoint.client import Client, Incomplete, QueryRefused, Unauthorized, Unreachable
from icv.endpoint.http import backoff, workers
from icv.rdf.terms import iri
from tests.support import mock_endpoint as mock
from tests.support.mock_endpoint import MockEndpoint, redirect, status
from tests.support.running import ROOT, run_cli, write_turtle

ALL = "SELECT * { ?s ?p ?o }"
INSERT = "INSERT DATA { <urn:a> <urn:b> <urn:c> }"
SECRET = "s3cr&t/Value+9"
XSD = "http://www.w3.org/2001/XMLSchema#"


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in ("ICV_USER", "ICV_PASSWORD", "ICV_TOKEN"):
        monkeypatch.delenv(name, raising=False)
    for name in ("http_proxy", "https_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The pauses that the client asks for, none of which is made."""
    asked = []

    def sleep(until):
        if (seconds := until - workers.time.monotonic()) > 0:
            asked.append(seconds)

    monkeypatch.setattr(workers, "sleep", sleep)
    return asked


@pytest.fixture
def server():
    with MockEndpoint(":a :p :b, :c, :d .") as server:
        yield server


@pytest.fixture
def other():
    with MockEndpoint(":a :p :b .") as server:
        yield server


def client(server, **options):
    return Client(Endpoint(server.url, update_url=server.update_url, **options))


def failure(kind, call, *arguments):
    with pytest.raises(kind) as caught:
        call(*arguments)
    assert "\n" not in str(caught.value)
    assert "s3cr" not in "".join(traceback.format_exception(caught.value))
    return str(caught.value)


def table(*cells):
    return json.dumps({"head": {"vars": ["x"]}, "results": {"bindings": [{"x": cell} for cell in cells]}})


# Requests and answers


@pytest.mark.parametrize(
    "query", [ALL, f"# a\n# Add check\n{ALL}", "PREFIX a: <a:> SELECT * { ?s a:address <a:b> }"]
)
def test_a_query_goes_as_a_form_that_asks_for_json(server, query):
    opener = urllib.request._opener
    asking = client(server, headers={"X-Team": "blue"})
    asking.select(query)
    (request,) = server.log
    assert (request.method, request.path, request.form) == ("POST", "/query", {"query": query})
    assert request.headers["Accept"] == "application/sparql-results+json"
    assert request.headers["User-Agent"].startswith(f"icv/{icv.__version__}")
    assert request.headers["X-Team"] == "blue"
    assert (asking.server, asking.requests) == ("Mock", 1)
    assert urllib.request._opener is opener


def test_an_update_is_not_sent_as_a_query(server):
    failure(QueryRefused, client(server).select, f"# SELECT\nPREFIX a: <a:#>\n{INSERT}")
    assert server.log == []


def test_terms_arrive_as_sent(server):
    cells = {
        NamedNode("urn:a"): {"type": "uri", "value": "urn:a"},
        iri("not an iri"): {"type": "uri", "value": "not an iri"},
        Literal("01", datatype=NamedNode(XSD + "int")): {
            "type": "typed-literal",
            "value": "01",
            "datatype": XSD + "int",
        },
        Literal("x", datatype=iri("odd type")): {"type": "literal", "value": "x", "datatype": "odd type"},
        Literal("a", language="en"): {"type": "literal", "value": "a", "xml:lang": "en"},
        Literal("\\U0001F600"): {"type": "literal", "value": "\\U0001F600"},
    }
    server.inject(status(200, table(*cells.values())))
    assert [row["x"] for row in client(server).select(ALL).rows] == list(cells)


def test_lapses_of_real_stores_are_read(server):
    body = table({"type": "literal", "value": "SMILE", "xml:lang": "muchtoolongtag"})
    server.inject(status(200, body.replace("SMILE", "\\U0001F600")))
    ((node,),) = (row.values() for row in client(server).select(ALL).rows)
    assert (node.value, node.language) == ("\U0001f600", "muchtoolongtag")


def test_blank_nodes_keep_their_identity(server):
    labels = ["nodeID://b1", "nodeID___b1", "nodeID://b1"]
    server.inject(status(200, table(*({"type": "bnode", "value": label} for label in labels))))
    answer = client(server).select(ALL)
    first, second, third = (row["x"] for row in answer.rows)
    assert isinstance(first, BlankNode) and first == third != second
    assert answer.blank_labels == set(labels)
    assert client(server).select(ALL).rows == answer.rows


def test_gzip(server):
    server.gzip = True
    assert len(client(server).select(ALL).rows) == 3
    server.inject(mock.truncated)
    failure(Incomplete, client(server).select, ALL)


def test_proxies_come_from_the_environment(server, other, monkeypatch):
    monkeypatch.setenv("http_proxy", other.origin)
    client(server).select(ALL)
    assert [request.path for request in other.log] == [server.url] and not server.log
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    client(server).select(ALL)
    assert len(server.log) == 1


def test_starting_icv_does_not_load_the_http_stack():
    code = "import sys, icv.cli.main; sys.exit('httpx' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0


# Failures


@pytest.mark.parametrize(
    ("fault", "kind", "words", "requests"),
    [
        (mock.partial(), Incomplete, "S1TAT", 1),
        (mock.partial(206), Incomplete, "206", 1),
        (mock.truncated, Incomplete, "cut off", 1),
        (mock.appended("Query cancelled"), Incomplete, "Query cancelled", 1),
        (mock.html("Please <b>sign in</b>"), Incomplete, "Please sign in", 1),
        (status(200), Incomplete, "empty", 1),
        (status(204), Incomplete, "empty", 1),
        (status(200, "s,p,o\n"), Incomplete, "other than JSON", 1),
        (status(200, b'{"a": "\xc3'), Incomplete, "UTF-8", 1),
        (status(200, "[]"), Incomplete, "not a table", 1),
        (status(200, '{"head": {}, "boolean": false}'), Incomplete, "not a table", 1),
        (status(200, '{"head": {}, "results": {"bindings": ""}}'), Incomplete, "not a table", 1),
        (status(200, table()[:-1] + ', "error": "out of memory"}'), Incomplete, "out of memory", 1),
        (status(200, table({"type": "uri"})), Incomplete, "RDF terms", 1),
        (status(200, table({"type": "literal", "value": 1})), Incomplete, "RDF terms", 1),
        (status(200, table({"type": "literal", "value": "\ud800"})), Incomplete, "RDF terms", 1),
        (status(200, table({"type": "triple", "value": {}})), Incomplete, "triple term", 1),
        (mock.cut, Incomplete, "tried 4 times", 4),
        (mock.drop, Unreachable, "no HTTP answer", 4),
        (status(400, "bad\n\x1b[31mtoken"), QueryRefused, "HTTP 400 (bad [31mtoken)", 1),
        (status(414), QueryRefused, "414", 1),
        (status(500, "SQ200 " * 1000), QueryRefused, "SQ200", 1),
        (status(401), Unauthorized, "ICV_USER and ICV_PASSWORD, or ICV_TOKEN", 1),
        (status(403), Unauthorized, "ICV_TOKEN", 1),
        (status(404), Unreachable, "is this the URL", 1),
        (status(405), Unreachable, "405", 1),
        (status(302), Unreachable, "302", 1),
        *((status(code), Unreachable, str(code), 4) for code in (429, 502, 503, 504)),
    ],
)
def test_anything_but_a_whole_answer_is_an_error(server, fault, kind, words, requests):
    server.inject(fault)
    message = failure(kind, client(server).select, ALL)
    assert words in message and server.url in message and len(message) < 400
    assert len(server.log) == requests
    assert issubclass(kind, icv.EndpointError)


def test_whole_json_in_an_unfinished_chunked_body_is_incomplete(server):
    chunk = f"{len(table()):x}\r\n{table()}\r\n"
    headers = {"Transfer-Encoding": "chunked", "Content-Length": None}
    server.inject(status(200, chunk, headers), at=1)
    server.inject(status(200, chunk + "0\r\n\r\n", headers), at=2)
    failure(Incomplete, client(server, retries=0).select, ALL)
    assert client(server).select(ALL).rows == []


def test_failed_tls_is_not_retried(server):
    asking = Client(Endpoint(server.url.replace("http:", "https:"), timeout=2))
    failure(Unreachable, asking.select, ALL)
    assert asking.requests == 1


@pytest.mark.parametrize("fault", [status(429), status(503), mock.cut, mock.drop])
def test_a_passing_fault_is_retried(server, fault):
    server.inject(fault, at={1, 2})
    assert len(client(server).select(ALL).rows) == 3


def test_a_dead_server_costs_its_retries_once(server):
    asking = client(server)
    server.stop()
    assert "cannot reach" in failure(Unreachable, asking.select, ALL)
    assert asking.requests == 4
    failure(Unreachable, asking.select, ALL)
    assert asking.requests == 5


def test_a_server_that_recovers_gets_its_retries_back(server):
    server.inject(status(503), at={1, 2, 4})
    asking = client(server, retries=1)
    failure(Unreachable, asking.select, ALL)
    assert asking.select(ALL).rows and asking.select(ALL).rows


def test_retry_after_is_honoured(server, pauses):
    server.inject(status(429, headers={"Retry-After": "200"}), at=1)
    assert client(server).select(ALL).rows
    assert max(pauses) > 100


def test_a_wait_beyond_the_deadline_is_neither_made_nor_ignored(server, pauses):
    server.inject(status(429, headers={"Retry-After": "3600"}))
    asking = client(server)
    for _ in range(2):
        assert "3,600 s" in failure(Unreachable, asking.select, ALL)
    assert len(server.log) == 1 and not pauses


@pytest.mark.parametrize(
    ("value", "seconds"),
    [
        ("7", 7),
        ("Wed, 21 Oct 2015 07:28:30 GMT", 30),
        ("Wed, 21 Oct 2015 07:00:00 GMT", 0),
        ("-1", 0),
        ("nan", 0),
    ],
)
def test_forms_of_retry_after(value, seconds):
    headers = Message()
    headers["Date"], headers["Retry-After"] = "Wed, 21 Oct 2015 07:28:00 GMT", value
    assert backoff.retry_after(headers) == seconds


@pytest.mark.parametrize("fault", [mock.stall, mock.drip, mock.drip_headers])
def test_the_deadline_covers_the_whole_answer(server, fault):
    client(server).select(ALL)
    server.inject(fault)
    asking = client(server, timeout=0.7)
    assert "within 0.7 s" in failure(Incomplete, asking.select, ALL)
    assert asking.requests == 1


# Updates


def test_an_update_goes_to_the_update_url(server):
    client(server).update(INSERT)
    assert [(request.path, request.form) for request in server.log] == [("/update", {"update": INSERT})]
    assert len(server.store) == 4
    failure(UsageError, Client(Endpoint(server.url)).update, INSERT)


@pytest.mark.parametrize(
    "fault",
    [mock.drop, mock.stall, status(500), status(503), status(504), status(202), redirect("/done", 303)],
)
def test_an_update_of_unknown_outcome_is_not_repeated(server, fault):
    server.inject(fault)
    assert "may or may not" in failure(icv.EndpointError, client(server, timeout=1).update, INSERT)
    assert len(server.log) == 1


def test_an_update_that_was_turned_away_is_repeated(server):
    server.inject(status(429), at=1)
    client(server).update(INSERT)
    assert len(server.store) == 4


# Credentials


@pytest.mark.parametrize(
    ("kind", "options", "requests"),
    [
        ("basic", {"user": "zoë", "password": SECRET}, 2),
        ("basic", {"user": "ann", "password": ""}, 2),
        ("bearer", {"token": SECRET}, 2),
        ("digest", {"user": "ann", "password": SECRET}, 3),
    ],
)
@pytest.mark.parametrize("explicit", [False, True])
def test_authentication(server, kind, options, requests, explicit):
    server.require(kind, **options)
    asking = client(server, auth=kind if explicit else None, **options)
    assert asking.select(ALL).rows and asking.select(ALL).rows
    assert len(server.log) == requests
    asking.update(INSERT)

    name = "token" if kind == "bearer" else "password"
    message = failure(Unauthorized, client(server, **{**options, name: "wrong"}).select, ALL)
    assert f"ICV_{name.upper()}" in message


def test_digest_when_chosen_never_sends_the_password_and_follows_a_new_nonce(server):
    server.require("digest", "ann", SECRET)
    server.algorithm = "SHA-256"
    asking = Client(Endpoint(server.url + "?a=b", auth="digest", user="ann", password=SECRET))
    asking.select(ALL)
    server.nonce = "second"
    asking.select(ALL)
    assert [r.headers.get("Authorization", "none").split()[0] for r in server.log] == ["none"] + [
        "Digest"
    ] * 3


def test_digest_is_found_when_basic_credentials_get_no_challenge(server):
    server.require("digest", "ann", SECRET)
    server.inject(status(401), at=lambda request: "Basic" in request.headers.get("Authorization", ""))
    assert len(client(server, user="ann", password=SECRET).select(ALL).rows) == 3


def test_an_anonymous_answer_never_stands_in_for_refused_credentials(server):
    server.inject(status(401), at=lambda request: "Authorization" in request.headers)
    asking = client(server, user="ann", password=SECRET)
    failure(Unauthorized, asking.select, ALL)
    failure(Unauthorized, asking.update, INSERT)
    assert len(server.store) == 3


def test_a_login_in_the_url_is_used_for_that_origin_only(server, other):
    server.require("basic", "ann", "p@ss")
    asking = Client(Endpoint(server.url.replace("//", "//ann:p%40ss@"), update_url=other.update_url))
    assert asking.select(ALL).rows
    asking.update(INSERT)
    assert "Authorization" not in other.log[0].headers


def test_the_environment_is_read_only_on_request(server, monkeypatch):
    monkeypatch.setenv("ICV_USER", "ann")
    monkeypatch.setenv("ICV_PASSWORD", "pw")
    url = server.url
    assert Endpoint(url).user is None
    assert Endpoint.from_environment(url) == Endpoint(url, user="ann", password="pw")
    monkeypatch.setenv("ICV_TOKEN", "t")
    assert Endpoint.from_environment(url) == Endpoint(url, token="t")
    assert Endpoint.from_environment(url, auth="digest") == Endpoint(
        url, auth="digest", user="ann", password="pw"
    )
    assert Endpoint.from_environment(url, headers={"authorization": "Key k"}).token is None


# Redirects


@pytest.mark.parametrize("code", [301, 302, 303, 307, 308])
def test_a_redirect_keeps_the_query(server, code):
    server.require("bearer", token=SECRET)
    server.inject(redirect("/moved", code), at=1)
    assert len(client(server, token=SECRET).select(ALL).rows) == 3
    assert (server.log[1].path, server.log[1].query) == ("/moved", ALL)


@pytest.mark.parametrize("options", [{"token": SECRET}, {"user": "ann"}, {"headers": {"X-Key": SECRET}}])
def test_credentials_do_not_follow_a_redirect_to_another_origin(server, other, options):
    server.inject(redirect(other.url, 307))
    assert other.url in failure(Unreachable, client(server, **options).select, ALL)
    assert other.log == []


def test_only_an_anonymous_query_goes_to_another_origin(server, other):
    server.inject(redirect(other.url, 307))
    assert len(client(server).select(ALL).rows) == 1
    failure(Unreachable, client(server).update, INSERT)
    assert other.updates == []


@pytest.mark.parametrize("location", ["/query", "http://[", "/query?update=x", "data:,x"])
def test_redirects_that_lead_nowhere(server, location):
    server.inject(redirect(location))
    assert "redirects" in failure(Unreachable, client(server).select, ALL)


# Secrets


def test_an_endpoint_shows_no_secret():
    url = "https://ann:s3cr@store.invalid/sparql?default-graph-uri=urn:g&api_key=s3cr#s3cr"
    endpoint = Endpoint(url, update_url=url, password=SECRET, headers={"X-Key": SECRET})
    assert (
        endpoint.name == str(endpoint) == "https://store.invalid/sparql?default-graph-uri=urn:g&api_key=***"
    )
    assert "s3cr" not in repr(endpoint)
    assert {endpoint}


@pytest.mark.parametrize(
    "options",
    [{"token": SECRET}, {"user": "ann", "password": SECRET}, {"headers": {"X-Key": f"Key {SECRET}"}}],
)
@pytest.mark.parametrize(
    "fault",
    [
        status(401, f"{SECRET} {urllib.parse.quote_plus(SECRET)}"),
        status(500, "x" * 195 + SECRET),
        mock.html(SECRET.replace("&", "&#38;")),
        mock.appended(SECRET),
        mock.partial(headers={"X-SQL-State": "S1TAT", "X-SQL-Message": SECRET}),
    ],
)
def test_echoed_secrets_are_scrubbed(server, options, fault):
    server.server = SECRET
    server.inject(fault)
    asking = client(server, **options)
    assert "***" in failure(icv.EndpointError, asking.select, ALL)
    assert asking.server == "***"


def test_echoed_keys_and_encoded_logins_are_scrubbed(server):
    encoded = base64.b64encode(b"ann:pw").decode()
    server.inject(status(404, f"no /query?token=s3cret for Basic {encoded}"))
    asking = Client(Endpoint(server.url + "?token=s3cret", user="ann", password="pw"))
    assert encoded not in failure(Unreachable, asking.select, ALL)


@pytest.mark.parametrize(
    "options",
    [
        {"url": "file:///s3cr"},
        {"url": "http://"},
        {"url": "http://ann:s3cr/et@store.invalid/"},
        {"url": "http://store.invalid/s3cr\r\nX: y"},
        {"url": "http://store.invalid/?update=s3cr"},
        {"update_url": "ftp://s3cr"},
        {"headers": {"X": "s3cr\r\nY: z"}},
        {"headers": {"s3cr\nY": "z"}},
        {"headers": {"Accept": "text/csv"}},
        {"headers": {"Authorization": "x"}, "token": SECRET},
        {"token": "s3cr\n"},
        {"password": SECRET},
        {"auth": "bearer"},
        {"auth": "digest"},
        {"auth": "ntlm"},
        {"timeout": 0},
        {"timeout": float("nan")},
        {"retries": -1},
        {"concurrency": 0},
    ],
)
def test_bad_settings_are_refused_without_being_quoted(options):
    failure(UsageError, lambda: Endpoint(**{"url": "http://store.invalid/", **options}))


# Several at once


def test_map_keeps_order_and_runs_together(server):
    both = threading.Barrier(2, timeout=30)
    assert client(server).map(lambda n: (both.wait(), n)[1], range(6)) == list(range(6))


def test_nested_maps_stay_within_the_concurrency(server):
    inside, crowds = [], []

    def linger(response):
        inside.append(response)
        crowds.append(len(inside))
        threading.Event().wait(0.02)
        inside.pop()

    server.inject(linger)
    asking = client(server)
    asking.map(lambda _: asking.map(asking.select, [ALL] * 3), range(3))
    assert max(crowds) <= 2 and asking.requests == 9


def test_a_failure_stops_the_rest(server):
    server.inject(mock.stall, at=lambda request: request.query == ALL)
    failure(QueryRefused, client(server).map, client(server).select, [ALL, "nonsense", ALL, ALL])
    assert len(server.log) <= 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_an_interrupt_ends_the_process_while_queries_hang(server):
    arrived = threading.Event()
    server.inject(mock.stall)
    server.inject(lambda _: arrived.set())
    code = (
        "import signal, icv; from icv.endpoint.client import Client;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        f"c = Client(icv.Endpoint({server.url!r})); c.map(c.select, [{ALL!r}] * 9)"
    )
    with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT, stderr=subprocess.PIPE) as process:
        try:
            assert arrived.wait(60)
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert len(server.log) <= 2


# The command line


def from_flags(**flags):
    given = (
        dict.fromkeys(("data", "endpoint", "auth", "headers", "timeout", "retries", "max_download")) | flags
    )
    take_endpoint(given)
    return given


def test_flags_become_an_endpoint(monkeypatch):
    monkeypatch.setenv("KEY", SECRET)
    url = "http://store.invalid/"
    given = from_flags(endpoint=url, headers=["X-Key: a:${KEY}"], retries=0, timeout=1.5)
    assert given == {"data": Endpoint(url, headers={"X-Key": f"a:{SECRET}"}, retries=0, timeout=1.5)}


@pytest.mark.parametrize(
    "flags",
    [
        {"endpoint": None, "retries": 0},
        {"data": ["data.ttl"]},
        {"headers": [SECRET]},
        {"headers": ["X-Key: ${ICV_TOKEN}"]},
        {"headers": ["X-Key: a", "x-key: b"]},
    ],
)
def test_flags_that_make_no_sense(flags):
    failure(UsageError, lambda: from_flags(**{"endpoint": "http://store.invalid/", **flags}))


def test_the_command_reports_a_refused_token_without_showing_it(server, tmp_path):
    server.inject(status(401, f"bad token {SECRET}"))
    rules = write_turtle(tmp_path / "rules.ttl", ":A rdfs:subClassOf :B .")
    result = run_cli("validate", "--endpoint", server.url, "-c", rules, env={"ICV_TOKEN": SECRET})
    assert result.returncode == 2 and "ICV_TOKEN" in result.stderr
    assert "s3cr" not in result.stdout + result.stderr
    assert server.log[0].headers["Authorization"] == f"Bearer {SECRET}"


def test_an_update_endpoint_needs_an_endpoint(server):
    result = run_cli("repair", "data.ttl", "--update-endpoint", server.update_url)
    assert result.returncode == 2 and "needs --endpoint" in result.stderr
