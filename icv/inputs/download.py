"""Fetches an import from the web. Nothing else in the reading of files touches the network."""

import io
import time
import urllib.request
from http.client import HTTPException

from icv import limits
from icv.inputs.blobs import Blob
from icv.version import __version__

_ACCEPT = "text/turtle, application/rdf+xml;q=0.9, application/n-triples;q=0.8, application/ld+json;q=0.5, */*;q=0.1"


class DownloadError(Exception):
    pass


def download(url: str) -> Blob:
    if not url.startswith(("http://", "https://")):
        raise DownloadError("only http and https IRIs can be fetched")
    deadline, body = time.monotonic() + limits.DOWNLOAD_SECONDS, bytearray()
    try:
        request = urllib.request.Request(url, headers={"Accept": _ACCEPT, "User-Agent": f"icv/{__version__}"})
        with urllib.request.urlopen(request, timeout=30) as response:
            while chunk := response.read1(1 << 16):
                body += chunk
                if len(body) > limits.DOWNLOAD_BYTES or time.monotonic() > deadline:
                    limit = f"{limits.DOWNLOAD_BYTES >> 20:,} MB or {limits.DOWNLOAD_SECONDS} seconds"
                    raise DownloadError(f"it is over the limit of {limit}")
            if getattr(response, "length", None):
                raise DownloadError("the response was cut off")
            final = response.url
    except (OSError, HTTPException, ValueError) as error:
        raise DownloadError(str(error)) from None
    return Blob(url, final, lambda _: io.BytesIO(body), len(body))
