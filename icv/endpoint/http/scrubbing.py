"""Makes a server's words fit to show: no secrets, one line, short."""

import html
import json
import re
from collections.abc import Iterator
from urllib.parse import quote, quote_plus, unquote, unquote_plus

from icv.endpoint.http import urls
from icv.endpoint.http.auth import basic_token
from icv.endpoint.http.endpoint import Endpoint

_MOST = 200
_WINDOW = 20_000
_PAGE = re.compile(r"\s*<(!doctype|html|head|body|\?xml)", re.I)
_MARKUP = re.compile(r"<(script|style)\b.*?(</\1>|$)|<[^<>]*>", re.I | re.S)
# Enough to guess a password from offline.
_DIGEST = r'(?<=response=")[0-9a-f]{32,}|(?<=response=\\")[0-9a-f]{32,}'
# AWS quotes the request whose signature it refuses.
_SIGNED = r"(?i:(?<=x-amz-security-token:) ?[\w/+=]+)|(?<=Signature=)[0-9a-f]{64}"


def is_page(text: str) -> bool:
    return _PAGE.match(text) is not None


class Scrubber:
    def __init__(self, endpoint: Endpoint) -> None:
        forms = {form for secret in _secrets(endpoint) if secret.strip() for form in _spellings(secret)}
        # A very short value would otherwise be blanked out of the middle of every word.
        patterns = [
            re.escape(form) if len(form) > 3 else rf"(?<![^\W_]){re.escape(form)}(?![^\W_])"
            for form in sorted(forms, key=len, reverse=True)
        ]
        self._secret = re.compile("|".join([*patterns, _DIGEST, _SIGNED]))

    def scrub(self, text: str) -> str:
        return self._secret.sub(urls.HIDDEN, text)

    def excerpt(self, text: str, start: int = 0) -> str:
        # Neither cut may fall inside a secret, or half of it would be left.
        nearby = self._secret.finditer(text, max(0, start - _WINDOW), start + _WINDOW)
        start = next((found.start() for found in nearby if found.start() < start < found.end()), start)
        text = self.scrub(text[start:])[:_WINDOW]
        if is_page(text):
            text = self.scrub(html.unescape(_MARKUP.sub(" ", text)))
        line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
        return line if len(line) <= _MOST else line[:_MOST] + "..."


def _secrets(endpoint: Endpoint) -> Iterator[str]:
    yield endpoint.token or ""
    logins = [(endpoint.user, endpoint.password or "")] if endpoint.user else []
    for url in filter(None, (endpoint.url, endpoint.update_url)):
        for key in urls.keys_in(url):
            yield from (key, unquote(key), unquote_plus(key))
        if login := urls.login_in(url):
            logins += [login, (login[0], endpoint.password or login[1])]
    for user, password in logins:
        # With no password, the user name is the key.
        yield from (password or user, basic_token(user, password).rstrip("="))
    for value in (endpoint.headers or {}).values():
        yield value.strip()
        # A server may quote the key without the `Bearer` or the cookie name before it.
        yield from (word for word in re.split(r'[\s;,="]+', value)[1:] if len(word) > 3)


def _spellings(secret: str) -> set[str]:
    in_json = json.dumps(secret)[1:-1]
    return {
        secret,
        quote(secret),
        quote(secret, safe=""),
        quote_plus(secret),
        html.escape(secret),
        html.escape(secret, quote=False),
        in_json,
        in_json.replace("/", "\\/"),
        json.dumps(secret, ensure_ascii=False)[1:-1],
    }
