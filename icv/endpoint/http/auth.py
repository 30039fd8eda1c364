"""The Authorization header: basic, bearer, digest as in RFC 7616, and AWS Signature Version 4."""

import base64
import hashlib
import os
import re
import threading
from collections.abc import Iterable, Iterator

from icv.endpoint.http import urls
from icv.endpoint.http.aws import Signer
from icv.endpoint.http.endpoint import Endpoint

_HASHES = {"SHA-512-256": "sha512_256", "SHA-256": "sha256", "MD5": "md5"}
_PIECE = re.compile(r'([\w-]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?')


def basic_token(user: str, password: str) -> str:
    return base64.b64encode(f"{user}:{password}".encode()).decode()


class Credentials:
    """What to send to one of an endpoint's URLs. Remembers a digest challenge, to save a request each time."""

    def __init__(self, endpoint: Endpoint, url: str, aws_service: str) -> None:
        login = urls.login_in(url)
        if login is None and urls.origin(url) == urls.origin(endpoint.url):
            login = urls.login_in(endpoint.url)
        user, password = login or ("", "")
        self._user = endpoint.user or user
        self._password = endpoint.password or password
        self._token = endpoint.token
        self._challenge: dict[str, str] | None = None
        self._count = 0
        self._lock = threading.Lock()
        self.kind = endpoint.auth or ("bearer" if self._token else "basic" if self._user else None)
        self.may_digest = self.kind in ("basic", "digest") and endpoint.auth != "basic"
        self._signer = Signer(url, aws_service) if self.kind == "aws" else None

    def header(self, url: str, body: bytes) -> dict[str, str]:
        if self._signer:
            return self._signer.headers(url, body)
        with self._lock:
            if self._challenge is not None:
                self._count += 1
                return {"Authorization": self._digest(self._challenge, urls.target(url))}
        if self.kind == "bearer":
            return {"Authorization": f"Bearer {self._token}"}
        if self.kind == "basic":
            return {"Authorization": f"Basic {basic_token(self._user, self._password)}"}
        return {}

    def accept(self, challenges: Iterable[str]) -> bool:
        """Takes up a digest challenge, if there is one that can and may be answered."""
        if not self.may_digest:
            return False
        usable = [c for header in challenges for c in _digest_challenges(header) if _answerable(c)]
        if not usable:
            return False
        best = min(usable, key=lambda challenge: list(_HASHES).index(_algorithm(challenge)))
        with self._lock:
            if self._challenge is None or self._challenge["nonce"] != best["nonce"]:
                self._count = 0
            self._challenge, self.kind = best, "digest"
        return True

    def _digest(self, challenge: dict[str, str], target: str) -> str:
        def digest(*parts: str) -> str:
            return hashlib.new(_HASHES[_algorithm(challenge)], ":".join(parts).encode("latin-1")).hexdigest()

        # Headers travel as Latin-1, so this sends and hashes the UTF-8 bytes.
        user, password = (text.encode().decode("latin-1") for text in (self._user, self._password))
        realm, nonce = challenge.get("realm", ""), challenge["nonce"]
        count, own_nonce = f"{self._count:08x}", os.urandom(12).hex()
        algorithm = challenge.get("algorithm", "MD5")
        key = digest(user, realm, password)
        if algorithm.lower().endswith("-sess"):
            key = digest(key, nonce, own_nonce)
        quoted = {"username": user, "realm": realm, "nonce": nonce, "uri": target}
        bare = [f"algorithm={algorithm}"]
        if "qop" in challenge:
            quoted["response"] = digest(key, nonce, count, own_nonce, "auth", digest("POST", target))
            quoted["cnonce"] = own_nonce
            bare += ["qop=auth", f"nc={count}"]
        else:
            quoted["response"] = digest(key, nonce, digest("POST", target))
        if "opaque" in challenge:
            quoted["opaque"] = challenge["opaque"]
        return "Digest " + ", ".join([*(f"{name}={_quoted(value)}" for name, value in quoted.items()), *bare])


def _quoted(value: str) -> str:
    return '"' + re.sub(r'["\\]', r"\\\g<0>", value) + '"'


def _digest_challenges(header: str) -> Iterator[dict[str, str]]:
    """One header may hold several challenges, each a bare word followed by its parameters."""
    found: list[tuple[str, dict[str, str]]] = []
    for name, quoted, bare in (piece.groups() for piece in _PIECE.finditer(header)):
        if quoted is None and bare is None:
            found.append((name.lower(), {}))
        elif found:
            found[-1][1][name.lower()] = bare if quoted is None else re.sub(r"\\(.)", r"\1", quoted)
    return (parameters for scheme, parameters in found if scheme == "digest")


def _algorithm(challenge: dict[str, str]) -> str:
    return challenge.get("algorithm", "MD5").upper().removesuffix("-SESS")


def _answerable(challenge: dict[str, str]) -> bool:
    protections = challenge.get("qop", "auth").replace(" ", "").split(",")
    return "nonce" in challenge and _algorithm(challenge) in _HASHES and "auth" in protections
