"""Reads JSON-LD without the network.

Oxigraph makes the quads. It cannot load a context, and it leaves things out without a word, so the
document is first walked: contexts are inlined, and what JSON-LD would drop is noted.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pyoxigraph
from pyoxigraph import RdfFormat

from icv import limits
from icv.inputs.syntax.feed import Feed
from icv.inputs.syntax.job import Job, Placed
from icv.inputs.syntax.jsonld.json_file import JsonFile, Place
from icv.inputs.syntax.jsonld.scope import SCHEME
from icv.inputs.syntax.jsonld.text import pieces
from icv.inputs.syntax.jsonld.walk import LEFT_OUT, Walk


def parse(job: Job, syntax: str) -> Iterator[Placed]:
    with limits.room_to_recurse():
        walk = Walk(JsonFile(job))
        document = walk.document()
        data = "".join(text for text, _ in pieces(document, None)).encode()
    # The strict mode drops a triple with a sloppy IRI or language tag, and does not say so.
    job.unchecked = True
    try:
        for quad in pyoxigraph.parse(data, RdfFormat.JSON_LD, base_iri=job.base, lenient=True):
            if SCHEME.match(quad.predicate.value):
                yield quad, 0, 0
            else:
                walk.note(LEFT_OUT, quad.predicate.value, None)
    except SyntaxError as error:
        raise job.error(f"invalid JSON-LD: {error.msg}", _error_line(job, document)) from None
    walk.report()


class _JsonFeed(Feed):
    """Hands over a document a piece at a time, so that `place` tells how far a parser has got."""

    def __init__(self, job: Job, document: Any) -> None:
        super().__init__(job)
        self._document = document
        self.place: Place | None = None

    def pieces(self) -> Iterator[bytes]:
        for text, place in pieces(self._document, None):
            self.place = place or self.place
            yield text.encode()


def _error_line(job: Job, document: Any) -> int | None:
    """Oxigraph gives no line, but its streaming mode stops reading where the error is."""
    feed = _JsonFeed(job, document)
    parser = pyoxigraph.parse(feed, RdfFormat.STREAMING_JSON_LD, base_iri=job.base, lenient=True)  # type: ignore[arg-type]
    try:
        for _ in parser:
            pass
    except SyntaxError:
        return feed.place.line() if feed.place else 1
    return None
