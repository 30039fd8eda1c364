"""Where a SPARQL endpoint is and how to talk to it. Imported at start-up, so it stays light."""

import os
import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Self

from icv.endpoint.http import urls
from icv.errors import UsageError

_HEADER_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)
_HEADER_VALUE = re.compile(r"[\t -~]*")
# These decide how a request is framed, or what form and how much of the answer comes back.
_RESERVED = {"accept", "accept-encoding", "content-length", "content-type", "range", "transfer-encoding"}
_LONGEST_TIMEOUT = 1_000_000


@dataclass(frozen=True, repr=False)
class Endpoint:
    """A SPARQL endpoint, to pass as the data.

    `auth` is basic, digest, bearer or aws. By default a token means bearer, and a user means basic, or digest if
    the server asks for that. `timeout` is the seconds allowed for one query, retries included. `concurrency`
    is the most queries in flight, and `max_download` the most triples to fetch when the store cannot do the
    work itself. `name`, `str` and `repr` show no secret.
    """

    url: str
    _: KW_ONLY
    update_url: str | None = None
    auth: str | None = None
    user: str | None = None
    password: str | None = None
    token: str | None = None
    headers: Mapping[str, str] | None = field(default=None, hash=False)
    timeout: float = 300.0
    retries: int = 3
    concurrency: int = 2
    max_download: int = 5_000_000

    def __post_init__(self) -> None:
        urls.require_usable(self.url, "endpoint")
        if self.update_url is not None:
            urls.require_usable(self.update_url, "update endpoint")
        if self.headers is not None:
            if not isinstance(self.headers, Mapping):
                raise UsageError("headers must map names to values")
            object.__setattr__(self, "headers", dict(self.headers))
        self._check_limits()
        self._check_headers()
        self._check_credentials()

    @classmethod
    def from_environment(cls, url: str, **options: Any) -> Self:
        """Like the constructor, but credentials not given come from ICV_USER, ICV_PASSWORD and ICV_TOKEN."""
        urls.require_usable(url, "endpoint")
        auth = options.get("auth")
        if (
            auth == "aws"
            or options.get("token")
            or _has_authorization(options.get("headers"))
            or urls.login_in(url)
        ):
            wanted = []
        elif auth in ("basic", "digest") or options.get("user"):
            wanted = ["user", "password"]
        else:
            wanted = ["token"] if auth or os.environ.get("ICV_TOKEN") else ["user", "password"]
        for name in wanted:
            if options.get(name) is None:
                options[name] = os.environ.get(f"ICV_{name.upper()}") or None
        return cls(url, **options)

    @property
    def name(self) -> str:
        """The URL as reports and messages show it."""
        return urls.shown(self.url)

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"Endpoint({self.name!r})"

    def _check_limits(self) -> None:
        if not isinstance(self.timeout, int | float) or not 0 < self.timeout <= _LONGEST_TIMEOUT:
            raise UsageError(f"the timeout must be above 0 and at most {_LONGEST_TIMEOUT:,} seconds")
        for name, least in (("retries", 0), ("concurrency", 1), ("max_download", 0)):
            if not isinstance(value := getattr(self, name), int) or value < least:
                raise UsageError(f"{name} must be a whole number, {least} or more")

    def _check_headers(self) -> None:
        for name, value in (self.headers or {}).items():
            if not isinstance(name, str) or not _HEADER_NAME.fullmatch(name):
                raise UsageError("a header's name may hold only letters, digits and marks such as - and _")
            if name.lower() in _RESERVED:
                raise UsageError(f"the header {name} cannot be set: whole answers depend on it")
            if not isinstance(value, str) or not _HEADER_VALUE.fullmatch(value):
                raise UsageError(f"the value of the header {name} must be one line of printable ASCII")

    def _check_credentials(self) -> None:
        if self.auth not in (None, "basic", "digest", "bearer", "aws"):
            raise UsageError("the kind of authentication must be basic, digest, bearer or aws")
        login = urls.login_in(self.url)
        user = self.user or (login[0] if login else None)
        for name, value in (("user", user), ("password", self.password), ("token", self.token)):
            if value is not None and not (isinstance(value, str) and value.isprintable()):
                raise UsageError(f"the {name} must be text without line breaks or control characters")
        if self.token and not self.token.isascii():
            raise UsageError("the token must be ASCII")
        if self.auth == "bearer" and not self.token:
            raise UsageError("bearer authentication needs a token: set ICV_TOKEN")
        if self.auth in ("basic", "digest") and not user:
            raise UsageError(f"{self.auth} authentication needs a user: set ICV_USER and ICV_PASSWORD")
        if self.password and not user:
            raise UsageError("there is a password but no user: set ICV_USER")
        if (user or self.token or self.auth == "aws") and _has_authorization(self.headers):
            raise UsageError("give credentials or an Authorization header, not both")


def _has_authorization(headers: object) -> bool:
    return isinstance(headers, Mapping) and any(str(name).lower() == "authorization" for name in headers)
