"""Sends queries and updates to an endpoint. An answer comes back well-formed, or as an error."""

import re
import threading
import time
from collections.abc import Callable, Iterable
from typing import IO, TYPE_CHECKING, NamedTuple, TypeVar
from urllib.parse import urlencode, urljoin

from icv.endpoint.http import backoff, urls, workers
from icv.endpoint.http.auth import Credentials
from icv.endpoint.http.endpoint import Endpoint
from icv.endpoint.http.failures import Incomplete, QueryRefused, Unauthorized, Unreachable
from icv.endpoint.http.scrubbing import Scrubber
from icv.endpoint.results import ResultSet, Unreadable, read_answer
from icv.endpoint.vendors import known
from icv.endpoint.vendors.profile import Profile
from icv.errors import EndpointError, UsageError
from icv.progress import announce

if TYPE_CHECKING:
    from icv.endpoint.http.transport import Broken, Reply

__all__ = [
    "Client",
    "EndpointError",
    "Incomplete",
    "QueryRefused",
    "ResultSet",
    "Unauthorized",
    "Unreachable",
]

T = TypeVar("T")
R = TypeVar("R")

_BUSY = (408, 429, 502, 503, 504)
_MOST_REDIRECTS = 5
_UNKNOWN = "; the update may or may not have been applied, and was not sent again: check the store"
_UPDATE = re.compile(
    r"""(?:\s|\#.*|BASE\s*<[^>]*>|PREFIX\s*[^\s:]*:\s*<[^>]*>)*+
    (?:INSERT|DELETE|WITH|LOAD|CLEAR|CREATE|DROP|COPY|MOVE|ADD)\b""",
    re.I | re.X,
)


# With application/json on offer too, some servers choose a format of their own.
_RESULTS = "application/sparql-results+json"


class _Message(NamedTuple):
    field: str
    text: str
    accept: str
    spool: IO[bytes] | None = None

    @property
    def body(self) -> bytes:
        return urlencode({self.field: self.text}).encode()


class _Passing(Exception):
    """A failure that another try may cure. `wait` is the time to leave the server alone in any case."""

    def __init__(self, error: EndpointError, wait: float = 0.0) -> None:
        super().__init__()
        self.error, self.wait = error, wait


class Client:
    """Safe to share between threads. `server` is the last Server header, and `requests` counts every try."""

    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self.server: str | None = None
        self.opening = b""  # of the first answer, since a proxy may replace the Server header
        self.requests = 0
        self._header_names: set[str] = set()
        self._scrubber = Scrubber(endpoint)
        self._credentials = {
            u: Credentials(endpoint, u, known.AWS_SERVICE) for u in (endpoint.url, endpoint.update_url) if u
        }
        self._slots = threading.Semaphore(endpoint.concurrency)
        self._lock = threading.Lock()
        self._has_answered = False
        # For each URL: the failure that used up a request's retries, and when it may be asked again.
        self._down: dict[str, str] = {}
        self._not_before: dict[str, float] = {}

    @property
    def profile(self) -> Profile:
        """Known once the store has answered."""
        return known.profile_of(self.server, self.opening, self._header_names)

    def select(self, query: str) -> ResultSet:
        if _UPDATE.match(query):  # Some stores run an update that arrives as a query.
            raise QueryRefused(f"an update was not sent to {self.endpoint.name} as a query")
        reply = self._request(self.endpoint.url, _Message("query", query, _RESULTS))
        self.opening = self.opening or reply.body[:60]
        try:
            return read_answer(reply.body)
        except Unreadable as fault:
            message = f"{self.endpoint.name} sent {fault.what}{self._saying(fault.words, fault.start)}"
        raise Incomplete(message)

    def construct(self, query: str, spool: IO[bytes]) -> None:
        """Asks for N-Triples. The caller must check what was written."""
        self._request(
            self.endpoint.url, _Message("query", query, "application/n-triples, text/plain;q=0.9", spool)
        )

    def update(self, text: str) -> None:
        """Sends the update again only if it is certain that the server did not act on it."""
        if self.endpoint.update_url is None:
            raise UsageError(f"changing {self.endpoint.name} needs --update-endpoint URL")
        self._request(self.endpoint.update_url, _Message("update", text, "*/*"))

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Results in order. The first failure stops the rest. Calls may nest; the limit on requests holds."""
        return workers.run_all(function, items, self.endpoint.concurrency)

    def _request(self, url: str, message: _Message) -> "Reply":
        workers.wait(lambda seconds: self._slots.acquire(timeout=seconds))
        try:
            return self._with_retries(url, message)
        finally:
            self._slots.release()

    def _with_retries(self, url: str, sent: _Message) -> "Reply":
        deadline = time.monotonic() + self.endpoint.timeout
        if (down := self._down.get(url)) and time.monotonic() < self._not_before.get(url, 0):
            raise Unreachable(down)
        tries = 0
        while True:
            workers.sleep(min(self._not_before.get(url, 0), deadline))
            if time.monotonic() >= deadline:
                raise Unreachable(self._down.get(url) or f"{urls.shown(url)} stayed busy until the timeout")
            try:
                reply = self._attempt(url, sent, deadline)
            except _Passing as passing:
                error, asked = passing.error, passing.wait
            else:
                self._down.pop(url, None)
                return reply
            now, pause = time.monotonic(), max(asked, backoff.pause(tries))
            tries += 1
            with self._lock:
                self._not_before[url] = max(self._not_before.get(url, 0), now + asked)
            if tries > self.endpoint.retries or url in self._down or now + pause >= deadline:
                message = f"{error} (tried {tries} times)" if tries > 1 else str(error)
                if isinstance(error, Unreachable):
                    self._down[url] = message
                raise type(error)(message)
            announce(f"Waiting {pause:.1f} s to try {urls.shown(url)} again")
            workers.sleep(now + pause)

    def _attempt(self, start: str, message: _Message, deadline: float) -> "Reply":
        """One try, with the further requests that redirects and digest challenges need."""
        from icv.endpoint.http.transport import Broken

        credentials, name, url = self._credentials[start], urls.shown(start), start
        redirects = challenges = 0
        update = message.field == "update"
        while True:
            login = credentials.header(url, message.body)
            reply = self._send(url, message, login, deadline)
            if isinstance(reply, Broken):
                raise self._breakage(name, reply, update)
            self._has_answered = True
            self._header_names = self._header_names.union(reply.headers)
            if server := reply.headers.get("Server"):
                self.server = self._scrubber.excerpt(str(server))
            offers = _challenges(reply)
            if reply.status == 401 and not offers and login and not challenges and credentials.may_digest:
                # Some stores make their challenge only to a request without credentials. That is not the real
                # request, which must never be answered or carried out anonymously.
                bare = self._send(url, _Message("query", "SELECT * {} LIMIT 1", _RESULTS), {}, deadline)
                offers = [] if isinstance(bare, Broken) else _challenges(bare)
            # A second challenge is answered only if it finds fault with the nonce, not the password.
            worth_it = challenges == 0 or (challenges < 3 and re.search(r'(?i)stale="?true', str(offers)))
            if reply.status == 401 and worth_it and credentials.accept(offers):
                challenges += 1
            elif reply.status in (301, 302, 303, 307, 308) and "Location" in reply.headers:
                if (redirects := redirects + 1) > _MOST_REDIRECTS:
                    raise Unreachable(f"{name} redirects more than {_MOST_REDIRECTS} times")
                url = self._redirected(start, url, reply, update)
            elif failure := self._failure(name, reply, credentials.kind, update):
                raise failure
            else:
                return reply

    def _send(self, url: str, message: _Message, login: dict[str, str], deadline: float) -> "Reply | Broken":
        from icv.endpoint.http.transport import exchange

        with self._lock:
            self.requests += 1
        headers = {"Accept": message.accept, **(self.endpoint.headers or {}), **login}
        return exchange(url, headers, deadline, message.body, spool=message.spool)

    def _redirected(self, start: str, url: str, reply: "Reply", update: bool) -> str:
        name = urls.shown(start)
        if update and reply.status not in (307, 308):  # The others can also mean "done; now see this".
            raise Incomplete(f"{name} answered with a redirect (HTTP {reply.status}){_UNKNOWN}")
        try:
            there = urljoin(url, str(reply.headers["Location"]))
        except ValueError:
            there = ""
        if fault := urls.fault_in(there):
            raise Unreachable(f"{name} redirects to a URL that cannot be used: it {fault}")
        if urls.origin(there) == urls.origin(url):
            return there
        moved = f"{name} redirects to {self._scrubber.excerpt(urls.shown(there))}"
        if urls.origin(url)[0] == "https" and urls.origin(there)[0] == "http":
            raise Unreachable(f"{moved}, which is not encrypted")
        # Going on without the credentials could show less of the data, and so fewer violations.
        if update or self._credentials[start].kind or self.endpoint.headers or urls.keys_in(start):
            raise Unreachable(
                f"{moved}; credentials, headers and updates do not go to another origin, "
                "so give that URL itself if you trust it"
            )
        return there

    def _breakage(self, name: str, broken: "Broken", update: bool) -> Exception:
        cause = self._saying(broken.cause)
        if not broken.sent:
            error = Unreachable(f"cannot reach {name}{cause}")
            # Each further try at a host that drops packets would cost as long again.
            return error if broken.lasting else _Passing(error, self.endpoint.timeout if broken.late else 0)
        if broken.late:
            late = f"{name} did not finish answering within {self.endpoint.timeout:g} s"
            return Incomplete(late + (_UNKNOWN if update else "; --timeout allows longer"))
        if update:
            return Incomplete(f"the connection to {name} was lost{cause}{_UNKNOWN}")
        if broken.began or self._has_answered:
            return _Passing(
                Incomplete(f"the connection to {name} was lost before the answer was whole{cause}")
            )
        return _Passing(Unreachable(f"{name} gave no HTTP answer{cause}"))

    def _failure(self, name: str, reply: "Reply", auth: str | None, update: bool) -> Exception | None:
        status, headers = reply.status, reply.headers
        if 200 <= status < 300:
            words = known.fault_in(headers) or ""
            if status in (202, 206) or words or "Content-Range" in headers:
                partial = f"{name} gave only a partial answer (HTTP {status}){self._saying(words)}"
                return Incomplete(partial + (_UNKNOWN if update else ""))
            return None
        words = self._saying(reply.body.decode("utf-8", "replace"))
        said = f"{name} answered HTTP {status}" + (f" ({words[2:]})" if words else "")
        if status in (401, 403):
            return Unauthorized(f"{said}; {_login_advice(auth)}")
        if update and status >= 500:
            return (Incomplete if status in _BUSY else QueryRefused)(said + _UNKNOWN)
        if status in _BUSY:
            wait = backoff.retry_after(headers)
            return _Passing(
                Unreachable(said + (f" and asks for a wait of {wait:,.0f} s" if wait else "")), wait
            )
        if status == 407:
            return Unreachable(f"{said}; put the proxy's credentials in http_proxy or https_proxy")
        if status < 400 or status in (404, 405, 406, 410, 415, 501):
            return Unreachable(f"{said}; is this the URL for SPARQL {'updates' if update else 'queries'}?")
        return QueryRefused(said)

    def _saying(self, words: str, start: int = 0) -> str:
        excerpt = self._scrubber.excerpt(words, start)
        return f": {excerpt}" if excerpt else ""


def _challenges(reply: "Reply") -> list[str]:
    return reply.headers.get_list("WWW-Authenticate")


def _login_advice(auth: str | None) -> str:
    if auth is None:
        return "set ICV_USER and ICV_PASSWORD, or ICV_TOKEN"
    if auth == "aws":
        return "the signature was not accepted: check the AWS credentials, their rights, and AWS_REGION"
    if auth == "bearer":
        return "the token was not accepted: check ICV_TOKEN, or unset it to use ICV_USER and ICV_PASSWORD"
    return f"{auth} authentication failed: check ICV_USER, ICV_PASSWORD and --auth, or set ICV_TOKEN"
