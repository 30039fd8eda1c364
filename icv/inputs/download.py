"""Fetches an import from the web. Nothing else in the reading of files touches the network."""

import io
import time
from functools import partial
from http.client import responses
from urllib.parse import urljoin

from icv import limits
from icv.endpoint.http.transport import Broken, exchange
from icv.inputs.blobs import Blob

_MOST_REDIRECTS = 10
_ACCEPT = "text/turtle, application/rdf+xml;q=0.9, application/n-triples;q=0.8, application/ld+json;q=0.5, */*;q=0.1"


class DownloadError(Exception):
    pass


def download(url: str) -> Blob:
    deadline, there = time.monotonic() + limits.DOWNLOAD_SECONDS, url
    for _ in range(_MOST_REDIRECTS):
        if not there.startswith(("http://", "https://")):
            raise DownloadError("only http and https IRIs can be fetched")
        reply = exchange(there, {"Accept": _ACCEPT}, deadline, most_bytes=limits.DOWNLOAD_BYTES)
        if reply.late if isinstance(reply, Broken) else len(reply.body) > limits.DOWNLOAD_BYTES:
            limit = f"{limits.DOWNLOAD_BYTES >> 20:,} MB or {limits.DOWNLOAD_SECONDS} seconds"
            raise DownloadError(f"it is over the limit of {limit}")
        if isinstance(reply, Broken):
            raise DownloadError("the response was cut off" if reply.began else reply.cause)
        if reply.status == 200:
            return Blob(url, there, partial(_opened, reply.body), len(reply.body))
        if not 300 <= reply.status < 400 or "Location" not in reply.headers:
            raise DownloadError(f"HTTP Error {reply.status}: {responses.get(reply.status, 'unknown')}")
        try:
            there = urljoin(there, reply.headers["Location"])
        except ValueError:
            raise DownloadError("it redirects to a malformed URL") from None
    raise DownloadError(f"it redirects more than {_MOST_REDIRECTS} times")


def _opened(body: bytes, _: object) -> io.BytesIO:
    return io.BytesIO(body)
