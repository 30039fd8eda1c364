"""One HTTP exchange through SPARQLWrapper, ended at a deadline whatever the server does."""

import contextlib
import functools
import gzip
import socket
import ssl
import threading
import time
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from email.message import Message
from http.client import HTTPConnection, HTTPException, HTTPResponse, HTTPSConnection
from urllib.error import URLError
from urllib.request import AbstractHTTPHandler, OpenerDirector, ProxyHandler, Request, UnknownHandler

from SPARQLWrapper.Wrapper import INSERT, JSON, POST, SELECT, SPARQLWrapper

from icv.endpoint.http import urls, workers
from icv.version import __version__

_CONNECT_SECONDS = 30.0


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Message
    body: bytes


@dataclass(frozen=True)
class Broken:
    """No whole reply. `sent`: the server may have the request. `lasting`: a second try would end the same."""

    cause: str
    sent: bool
    began: bool = False
    late: bool = False
    lasting: bool = False


def exchange(
    url: str, text: str, headers: Mapping[str, str], deadline: float, *, update: bool
) -> Reply | Broken:
    """Follows no redirect and judges no status."""
    line = _Line(deadline)
    wrapper = _Wrapper(urls.sendable(url), line, INSERT if update else SELECT)
    wrapper.setQuery(text)
    for name, value in headers.items():
        wrapper.addCustomHttpHeader(name, value)
    outcome: list[Reply | Broken | BaseException] = []
    done = threading.Event()

    def run() -> None:
        try:
            outcome.append(_fetch(wrapper, line))
        except BaseException as error:
            outcome.append(error)
        done.set()

    # A socket's timeout covers neither name lookup nor a reply that drips, so the waiting is done here.
    threading.Thread(target=run, daemon=True).start()
    try:
        in_time = workers.wait(done.wait, deadline)
    finally:
        line.hang_up()
    if not in_time:
        return Broken("timed out", line.sent, late=True)
    if isinstance(outcome[0], BaseException):
        raise outcome[0]
    return outcome[0]


def _fetch(wrapper: SPARQLWrapper, line: "_Line") -> Reply | Broken:
    began = False
    try:
        with wrapper.query().response as response:
            began = True
            body = response.read()
        if body and response.headers.get("Content-Encoding", "").lower() in ("gzip", "x-gzip"):
            body = gzip.decompress(body)
        return Reply(response.status, response.headers, body)
    except (OSError, HTTPException, EOFError, zlib.error) as error:
        cause = error.reason if isinstance(error, URLError) else error
        if isinstance(cause, TimeoutError):
            return Broken("timed out", line.sent, began, late=True)
        unknown_host = isinstance(cause, socket.gaierror) and cause.errno != socket.EAI_AGAIN
        bad_tls = isinstance(cause, ssl.SSLError) and not line.sent and not isinstance(cause, ssl.SSLEOFError)
        words = str(getattr(cause, "strerror", None) or cause)
        return Broken(
            f"TLS failed: {words}" if bad_tls else words, line.sent, began, lasting=unknown_host or bad_tls
        )
    except ValueError:
        # Its text may quote a header, or a proxy's password.
        return Broken("the request or the proxy setting is malformed", line.sent, began, lasting=True)


@functools.cache
def _tls() -> ssl.SSLContext:
    return ssl.create_default_context()


class _Line(AbstractHTTPHandler):
    """Opens one connection, which another thread can cut."""

    def __init__(self, deadline: float) -> None:
        super().__init__()
        self.sent = False
        self._deadline = deadline
        self._socket: socket.socket | None = None
        self._over = False
        self._lock = threading.Lock()

    http_request = https_request = AbstractHTTPHandler.do_request_

    def http_open(self, request: Request) -> HTTPResponse:
        return self._open(HTTPConnection, request)

    def https_open(self, request: Request) -> HTTPResponse:
        return self._open(HTTPSConnection, request, context=_tls())

    def _open(self, kind: type[HTTPConnection], request: Request, **options: ssl.SSLContext) -> HTTPResponse:
        watch = self._watch

        class Watched(kind):  # type: ignore[valid-type, misc]
            def connect(self) -> None:
                super().connect()
                watch(self.sock)

        return self.do_open(Watched, request, **options)

    def _watch(self, connected: socket.socket) -> None:
        with self._lock:
            if self._over:  # The caller has been told that nothing was sent.
                raise TimeoutError
            connected.settimeout(max(self._deadline - time.monotonic(), 0) + 1)
            self._socket, self.sent = connected, True

    def hang_up(self) -> None:
        with self._lock, contextlib.suppress(OSError):
            self._over = True
            if self._socket is not None:
                socket.socket.shutdown(self._socket, socket.SHUT_RDWR)


class _Wrapper(SPARQLWrapper):
    def __init__(self, url: str, line: _Line, kind: str) -> None:
        self._line, self._kind = line, kind
        super().__init__(url, returnFormat=JSON, agent=f"icv/{__version__} (owl-icv; SPARQLWrapper)")
        self.setMethod(POST)
        self.setOnlyConneg(True)
        self.addCustomHttpHeader("Accept-Encoding", "gzip")
        # With application/json on offer too, some servers choose a format of their own.
        self.addCustomHttpHeader("Accept", "application/sparql-results+json" if kind == SELECT else "*/*")

    def _parseQueryType(self, query: str) -> str:
        # The inherited guess takes a SELECT that mentions `address` for an ADD.
        return self._kind

    def _query(self) -> tuple[HTTPResponse, str]:
        # The process-wide opener would forward credentials on a redirect, and drop the query.
        opener = OpenerDirector()
        for handler in (ProxyHandler(), UnknownHandler(), self._line):
            opener.add_handler(handler)
        return opener.open(self._createRequest(), timeout=_CONNECT_SECONDS), self.returnFormat
