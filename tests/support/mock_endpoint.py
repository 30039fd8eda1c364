"""A SPARQL endpoint on loopback that answers from a pyoxigraph store, and misbehaves on request.

    with MockEndpoint(":a :p :b .") as server:
        server.inject(status(503), at=2)  # the second request only
        server.cap = 100
        icv.validate(icv.Endpoint(server.url), ...)

A fault is a function that changes the response about to be sent. The request has been carried out by then,
unless the fault is one that stands in for the store, as `status`, `redirect` and `html` do.
"""

import base64
import gzip
import hashlib
import json
import threading
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs
from urllib.request import parse_http_list, parse_keqv_list

import httpx
from pyoxigraph import QueryResultsFormat, QueryTriples, RdfFormat, Store

from tests.support.running import PREFIXES

# Endpoint options for tests that count requests: which answers need a COUNT depends on the order they come in.
IN_TURN = {"concurrency": 1}


@dataclass
class Request:
    number: int
    method: str
    path: str
    headers: Message
    form: dict

    @property
    def query(self):
        return self.form.get("query")

    @property
    def update(self):
        return self.form.get("update")


@dataclass
class Response:
    status: int = 200
    body: bytes = b""
    headers: dict = field(default_factory=dict)
    delivery: str = "whole"  # or: cut, drop, stall, drip, drip headers


def status(code, body="", headers=None):
    """This response, in place of the store's."""

    def fault(response):
        response.status, response.headers = code, dict(headers or {})
        response.body = body if isinstance(body, bytes) else body.encode()

    fault.stands_in = True
    return fault


def redirect(location, code=302):
    return status(code, headers={"Location": location})


def html(text="Please sign in"):
    return status(200, f"<!DOCTYPE html><html><body>{text}</body></html>", {"Content-Type": "text/html"})


def partial(code=200, headers=None):
    """Well-formed results without their rows. By default, marked as Virtuoso marks them."""

    def fault(response):
        document = json.loads(response.body)
        document["results"]["bindings"] = []
        response.status, response.body = code, json.dumps(document).encode()
        marks = {"X-SQL-State": "S1TAT", "X-SQL-Message": "RC...: Returning incomplete results"}
        response.headers.update(headers or (marks if code == 200 else {}))

    return fault


def shortened(kept):
    """Well-formed results or N-Triples, with only a slice of their rows and no sign of it."""

    def fault(response):
        if not response.body.lstrip().startswith(b"{"):
            lines = response.body.splitlines(keepends=True)
            response.body = b"".join(kept(lines))
            return
        document = json.loads(response.body, strict=False)
        document["results"]["bindings"] = kept(document["results"]["bindings"])
        response.body = json.dumps(document).encode()

    return fault


def truncated(response):
    """Half of the JSON, in a sound HTTP response."""
    response.body = response.body[: len(response.body) // 2]


def appended(text="Query cancelled due to timeout"):
    def fault(response):
        response.body += b"\n" + text.encode()

    return fault


def _delivery(how):
    return lambda response: setattr(response, "delivery", how)


cut = _delivery("cut")  # The connection closes halfway through the body.
drop = _delivery("drop")  # It closes with no response.
stall = _delivery("stall")  # Nothing comes until the server stops.
drip = _delivery("drip")  # The body comes a byte at a time, without end.
drip_headers = _delivery("drip headers")


class MockEndpoint:
    """`data` is Turtle or TriG under the standard prefixes, or a store. Settings may change at any time."""

    def __init__(self, data="", *, cap=None, cap_header=True, renumber=False, server="Mock"):
        self.store = data if isinstance(data, Store) else Store()
        if isinstance(data, str):
            self.store.load(PREFIXES + data, RdfFormat.TRIG)
        self.cap, self.cap_header = cap, cap_header
        self.renumber = renumber  # Blank nodes are b0, b1... afresh in each response, as in Jena.
        self.server = server
        self.gzip = False
        self.nonce, self.algorithm = "first", "MD5"
        self.log = []
        self._faults = []
        self._login = None
        self._lock = threading.Lock()
        self._stopped = threading.Event()
        self._http = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._http.mock = self
        self.origin = f"http://127.0.0.1:{self._http.server_port}"
        self.url, self.update_url = f"{self.origin}/query", f"{self.origin}/update"
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        self._stopped.set()
        self._http.shutdown()
        self._http.server_close()

    @property
    def queries(self):
        return [request.query for request in self.log if request.query is not None]

    @property
    def updates(self):
        return [request.update for request in self.log if request.update is not None]

    def inject(self, fault, at=None):
        """`at` is a request's number from 1, a collection of numbers, a test of the request, or None for all."""
        self._faults.append((fault, {at} if isinstance(at, int) else at))

    def heal(self):
        self._faults.clear()

    def require(self, kind, user=None, password=None, token=None):
        self._login = kind, user, password, token

    def _respond(self, method, path, headers, body):
        form = {name: values[0] for name, values in parse_qs(body.decode()).items()}
        with self._lock:
            self.log.append(request := Request(len(self.log) + 1, method, path, headers, form))
        faults = [
            fault
            for fault, at in self._faults
            if at is None or (at(request) if callable(at) else request.number in at)
        ]
        if any(getattr(fault, "stands_in", False) for fault in faults):
            response = Response()
        elif challenge := self._challenge(request):
            return Response(401, b"Who are you?", {"WWW-Authenticate": challenge})
        else:
            response = self._run(request)
        if self.gzip and "gzip" in headers.get("Accept-Encoding", ""):
            response.body = gzip.compress(response.body)
            response.headers["Content-Encoding"] = "gzip"
        for fault in faults:
            fault(response)
        return response

    def _update(self, text):
        self.store.update(text)

    def _query(self, text):
        return self.store.query(text)

    def _run(self, request):
        try:
            if request.update is not None:
                self._update(request.update)
                return Response(204)
            if isinstance(answer := self._query(request.query or ""), QueryTriples):
                lines = answer.serialize(format=RdfFormat.N_TRIPLES).splitlines(keepends=True)
                return Response(200, b"".join(lines[: self.cap]), {"Content-Type": "application/n-triples"})
            body = answer.serialize(format=QueryResultsFormat.JSON)
        except SyntaxError as error:
            return Response(400, str(error).encode())
        except (OSError, RuntimeError) as error:
            return Response(500, str(error).encode())
        headers = {"Content-Type": "application/sparql-results+json"}
        document = json.loads(body)
        rows = document.get("results", {}).get("bindings", [])
        if self.cap is not None and len(rows) >= self.cap:
            del rows[self.cap :]
            if self.cap_header:
                headers["X-SPARQL-MaxRows"] = str(self.cap)
        if self.renumber:
            labels = {}
            for cell in (cell for row in rows for cell in row.values() if cell["type"] == "bnode"):
                cell["value"] = labels.setdefault(cell["value"], f"b{len(labels)}")
        return Response(200, json.dumps(document).encode(), headers)

    def _challenge(self, request):
        if self._login is None:
            return None
        kind, user, password, token = self._login
        given = request.headers.get("Authorization", "")
        if kind == "bearer":
            return None if given == f"Bearer {token}" else "Bearer"
        if kind == "basic":
            expected = "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()
            return None if given == expected else 'Basic realm="mock"'

        def digest(*parts):
            return hashlib.new(self.algorithm.replace("-", ""), ":".join(parts).encode()).hexdigest()

        if given.startswith("Digest "):
            sent = parse_keqv_list(parse_http_list(given.removeprefix("Digest ")))
            key, target = digest(user, "mock", password), digest(request.method, request.path)
            if sent["response"] == digest(key, self.nonce, sent["nc"], sent["cnonce"], "auth", target):
                return None
        return f'Digest realm="mock", nonce="{self.nonce}", qop="auth", algorithm={self.algorithm}'


class Relay(MockEndpoint):
    """Stands before a real server, and misbehaves on request as the mock does. `sent` counts bytes."""

    def __init__(self, url):
        super().__init__()
        self._url, self.sent = url, 0
        self._client = httpx.Client(trust_env=False, timeout=600)

    def stop(self):
        super().stop()
        self._client.close()

    def _run(self, request):
        answer = self._client.post(
            self._url, data=request.form, headers={"Accept": request.headers["Accept"]}
        )
        with self._lock:
            self.sent += len(answer.content)
        return Response(answer.status_code, answer.content, {"Server": answer.headers.get("Server")})


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        mock = self.server.mock
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        response = mock._respond(self.command, self.path, self.headers, body)
        try:
            self._deliver(response, mock)
        except OSError:
            return  # The client has hung up.

    do_GET = do_POST

    def _deliver(self, response, mock):
        how, body = response.delivery, response.body
        if how == "stall":
            mock._stopped.wait()
        if how in ("stall", "drop"):
            return
        length = 10**6 if how == "drip" else len(body)
        headers = {"Server": mock.server, "Content-Length": length, **response.headers}
        head = f"HTTP/1.0 {response.status} Mock\r\n"
        head += "".join(f"{name}: {value}\r\n" for name, value in headers.items() if value is not None)
        if how == "drip headers":
            self.wfile.write(head.encode() + b"X-Slow:")
        else:
            self.wfile.write(head.encode() + b"\r\n" + (body[: len(body) // 2] if how == "cut" else body))
        while how.startswith("drip") and not mock._stopped.wait(0.02):
            self.wfile.write(b" ")

    def log_message(self, *_):
        pass
