"""Endpoint URLs: which are usable, and which of their parts are secret."""

import re
import string
from urllib.parse import quote, unquote, unquote_plus, urlsplit

from icv.errors import UsageError

HIDDEN = "***"
_PARAMETER = re.compile(r"([^&;=]*)=([^&;]*)")
_KEY_LIKE = re.compile(r"key|token|secret|pass|pw|auth|sig|cred|session|jwt|code|ticket|bearer", re.I)


def fault_in(url: object) -> str | None:
    """Why the URL cannot be used. It is not quoted: in a malformed URL there is no telling what is secret."""
    if not isinstance(url, str) or not url.lower().startswith(("http://", "https://")):
        return "must start with http:// or https://"
    if " " in url or not url.isprintable():
        return "holds a space or a control character"
    try:
        parts = urlsplit(url)
        if not (parts.hostname or "").encode("idna") or parts.port == 0:
            raise ValueError
    except ValueError:
        return "has no valid host and port (percent-encode any / ? # in a password)"
    if any(unquote_plus(name) in ("query", "update") for name, _ in _PARAMETER.findall(parts.query)):
        return "must not hold a query or an update of its own"
    return None


def require_usable(url: object, role: str) -> None:
    if fault := fault_in(url):
        raise UsageError(f"the {role} URL {fault}")


def origin(url: str) -> tuple[str, str | None, int]:
    parts = urlsplit(url)
    return parts.scheme, parts.hostname, parts.port or (443 if parts.scheme == "https" else 80)


def login_in(url: str) -> tuple[str, str] | None:
    parts = urlsplit(url)
    return None if parts.username is None else (unquote(parts.username), unquote(parts.password or ""))


def keys_in(url: str) -> list[str]:
    pairs = _PARAMETER.findall(urlsplit(url).query)
    return [value for name, value in pairs if _KEY_LIKE.search(unquote(name))]


def shown(url: str) -> str:
    """The URL without its secrets."""
    parts = urlsplit(url)
    query = _PARAMETER.sub(
        lambda pair: f"{pair[1]}={HIDDEN}" if _KEY_LIKE.search(unquote(pair[1])) else pair[0], parts.query
    )
    return parts._replace(netloc=parts.netloc.rpartition("@")[2], query=query, fragment="").geturl()


def target(url: str) -> str:
    """The path and parameters as they go on the request line."""
    parts = urlsplit(url)
    return quote((parts.path or "/") + (f"?{parts.query}" if parts.query else ""), safe=string.punctuation)


def sendable(url: str) -> str:
    parts = urlsplit(url)
    host = parts.netloc.rpartition("@")[2]
    return f"{parts.scheme}://{host if host.isascii() else host.encode('idna').decode()}{target(url)}"


def without_secrets(url: str) -> str:
    """For a request that is made on someone else's behalf."""
    place, _, query = sendable(url).partition("?")
    kept = [pair[0] for pair in _PARAMETER.finditer(query) if not _KEY_LIKE.search(unquote(pair[1]))]
    return f"{place}?{'&'.join(kept)}" if kept else place
