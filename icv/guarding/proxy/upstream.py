"""Speaks to the store on a client's behalf. The guard's own credentials never go with such a request."""

import time
from collections.abc import Iterable
from hashlib import sha256
from urllib.parse import urlencode

import httpx

from icv.endpoint.http import urls
from icv.endpoint.http.endpoint import Endpoint
from icv.endpoint.http.transport import tls
from icv.endpoint.results import Unreadable, read_answer
from icv.guarding.proxy.backend import Backend
from icv.guarding.proxy.screening import Refused

Headers = list[tuple[bytes, bytes]]

_HOP_BY_HOP = {b"connection", b"keep-alive", b"te", b"trailer", b"transfer-encoding", b"upgrade"}
_HOP_BY_HOP |= {b"proxy-authenticate", b"proxy-authorization", b"proxy-connection"}
# These describe the client's own request, or would have the store treat ours as another.
_OF_THE_REQUEST = (
    *(b"host", b"content-", b"expect", b"range", b"if-"),
    *(b"x-http-method", b"x-method-override", b"x-original-url", b"x-rewrite-url"),
)
_TRUST_SECONDS = 60.0
_CONNECT_SECONDS = 10.0


def end_to_end(headers: Iterable[tuple[bytes, bytes]], also_dropped: tuple[bytes, ...] = ()) -> Headers:
    pairs = [(name.lower(), value) for name, value in headers]
    listed = {
        word.strip() for name, value in pairs if name == b"connection" for word in value.lower().split(b",")
    }
    return [
        (n, v)
        for n, v in pairs
        if n not in _HOP_BY_HOP and n not in listed and not n.startswith(also_dropped)
    ]


def passed_on(headers: Iterable[tuple[bytes, bytes]]) -> Headers:
    return end_to_end(headers, _OF_THE_REQUEST)


def form_request(
    url: str, fields: list[tuple[str, str]], headers: Headers, endpoint: Endpoint
) -> httpx.Request:
    """Built without a client, which would add the cookies that another user's request had earned."""
    timeout = httpx.Timeout(endpoint.timeout, connect=min(endpoint.timeout, _CONNECT_SECONDS))
    return httpx.Request(
        "POST",
        urls.without_secrets(url),
        headers=[*headers, (b"content-type", b"application/x-www-form-urlencoded; charset=utf-8")],
        content=urlencode(fields),
        extensions={"timeout": timeout.as_dict()},
    )


class Denied(Exception):
    """The store refused the client, with this response."""

    def __init__(self, response: httpx.Response) -> None:
        self.response = response


class Upstream:
    def __init__(self, endpoint: Endpoint, backend: Backend) -> None:
        self._endpoint = endpoint
        self._backend = backend
        self._readers: dict[bytes, float] = {}

    def update(self, text: str, headers: Headers, fields: Iterable[tuple[str, str]] = ()) -> httpx.Response:
        """Raises httpx.HTTPError."""
        assert self._endpoint.update_url
        return self._send(self._endpoint.update_url, [("update", text), *fields], headers)

    def reads_everything(self, headers: Headers) -> bool:
        """Whether the store shows the client all that it shows the guard. Raises Denied or Refused."""
        own = [(name, value) for name, value in headers if not name.startswith(b"accept")]
        own.append((b"accept", b"application/sparql-results+json"))
        key, now = sha256(repr(sorted(own)).encode()).digest(), time.monotonic()
        self._readers = {known: until for known, until in self._readers.items() if until > now}
        pattern = self._backend.everywhere()
        if key in self._readers and self._ask(f"SELECT ?p {{ {pattern} }} LIMIT 1", own):
            return True
        counting = f"SELECT (COUNT(*) AS ?n) {{ {pattern} }}"
        theirs = self._ask(counting, own)
        is_reader = theirs == [
            n.value for row in self._backend.client.select(counting).rows for n in row.values()
        ]
        if is_reader:
            self._readers[key] = now + _TRUST_SECONDS
        return is_reader

    def _ask(self, query: str, headers: Headers) -> list[str]:
        try:
            response = self._send(self._endpoint.url, [("query", query)], headers)
            if response.status_code in (401, 403, 407):
                raise Denied(response)
            if response.status_code != 200:
                return []
            return [node.value for row in read_answer(response.content).rows for node in row.values()]
        except Unreadable:
            return []
        except httpx.HTTPError:
            raise Refused(502, "the store could not be asked whether this client may read it") from None

    def _send(self, url: str, fields: list[tuple[str, str]], headers: Headers) -> httpx.Response:
        # A connection that was kept open may have been closed, and the fate of an update sent on it is unknown.
        with httpx.Client(verify=tls()) as client:
            return client.send(form_request(url, fields, headers, self._endpoint))
