"""One HTTP exchange, ended at a deadline whatever the server does."""

import contextlib
import functools
import socket
import ssl
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import IO, Any
from urllib.request import getproxies, proxy_bypass

import httpx

from icv.endpoint.http import urls, workers
from icv.version import __version__

_CONNECT_SECONDS = 30.0
FORM = "application/x-www-form-urlencoded"


@dataclass(frozen=True)
class Reply:
    status: int
    headers: httpx.Headers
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
    url: str,
    headers: Mapping[str, str],
    deadline: float,
    form: bytes | None = None,
    most_bytes: float = float("inf"),
    spool: IO[bytes] | None = None,
) -> Reply | Broken:
    """Posts the form, or else gets. Follows no redirect and judges no status. Reading ends past `most_bytes`.

    With a `spool`, the body of a success goes there.
    """
    line = _Line(deadline)
    outcome: list[Reply | Broken | BaseException] = []
    done = threading.Event()

    def run() -> None:
        try:
            outcome.append(line.fetch(url, headers, form, most_bytes, spool))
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


@functools.cache
def tls() -> ssl.SSLContext:
    return ssl.create_default_context()


class _Line:
    """One connection, which another thread can cut."""

    def __init__(self, deadline: float) -> None:
        self.sent = False
        self._deadline = deadline
        self._socket: socket.socket | None = None
        self._over = False
        self._lock = threading.Lock()

    def fetch(
        self,
        url: str,
        headers: Mapping[str, str],
        form: bytes | None,
        most_bytes: float,
        spool: IO[bytes] | None,
    ) -> Reply | Broken:
        began, body = False, bytearray()
        timeout = httpx.Timeout(max(self._deadline - time.monotonic(), 0) + 1, connect=_CONNECT_SECONDS)
        try:
            request = httpx.Request(
                "GET" if form is None else "POST",
                urls.sendable(url),
                headers={"User-Agent": f"icv/{__version__} (owl-icv)", "Accept-Encoding": "gzip"},
                content=form,
                extensions={"timeout": timeout.as_dict(), "trace": self._watch},
            )
            request.headers.update({} if form is None else {"Content-Type": FORM})
            request.headers.update(httpx.Headers(headers, encoding="latin-1"))
            # Not a client, which would log the URL with any key in it.
            with httpx.HTTPTransport(verify=tls(), proxy=_proxy(request.url)) as transport:
                response, began = transport.handle_request(request), True
                if response.headers.get("Content-Encoding", "").lower() == "x-gzip":
                    response.headers["Content-Encoding"] = "gzip"
                if spool := spool if response.status_code == 200 else None:
                    spool.seek(0)
                    spool.truncate()
                for piece in response.iter_bytes():
                    spool.write(piece) if spool else body.extend(piece)
                    if len(body) > most_bytes:
                        break
            return Reply(response.status_code, response.headers, bytes(body))
        except (httpx.TimeoutException, TimeoutError):
            return Broken("timed out", self.sent, began, late=True)
        except (ValueError, httpx.InvalidURL, httpx.LocalProtocolError, httpx.UnsupportedProtocol):
            # Its text may quote a header, or a proxy's password.
            return Broken("the request or the proxy setting is malformed", self.sent, began, lasting=True)
        except (httpx.HTTPError, OSError) as error:
            cause: BaseException = error
            while (inner := cause.__cause__ or cause.__context__) and not isinstance(cause, OSError):
                cause = inner
            unknown_host = isinstance(cause, socket.gaierror) and cause.errno != socket.EAI_AGAIN
            bad_tls = (
                isinstance(cause, ssl.SSLError) and not self.sent and not isinstance(cause, ssl.SSLEOFError)
            )
            words = ("TLS failed: " if bad_tls else "") + str(getattr(cause, "strerror", None) or error)
            return Broken(words, self.sent, began, lasting=unknown_host or bad_tls)

    def _watch(self, event: str, details: dict[str, Any]) -> None:
        with self._lock:
            if event.endswith(("connect_tcp.complete", "start_tls.complete")):
                self._socket = details["return_value"].get_extra_info("socket")
            elif event.endswith("send_request_headers.started") and details["request"].method != b"CONNECT":
                if self._over:  # The caller has been told that nothing was sent.
                    raise TimeoutError
                self.sent = True

    def hang_up(self) -> None:
        with self._lock, contextlib.suppress(OSError):
            self._over = True
            if self._socket is not None:
                socket.socket.shutdown(self._socket, socket.SHUT_RDWR)


def _proxy(url: httpx.URL) -> str | None:
    proxy = None if proxy_bypass(url.netloc.decode()) else getproxies().get(url.scheme)
    return f"http://{proxy}" if proxy and "://" not in proxy else proxy
