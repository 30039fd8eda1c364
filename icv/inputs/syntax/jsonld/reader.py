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
    # The strict mode drops a triple with a sloppy IRI or language tag, and does not say so.
    job.unchecked = True
    for placed in _placed(job, document):
        if SCHEME.match(placed[0].predicate.value):
            yield placed
        else:
            walk.note(LEFT_OUT, placed[0].predicate.value, None)
    walk.report()


def _placed(job: Job, document: Any) -> list[Placed]:
    """The streaming mode gives each quad once it has read its value, which tells the line."""
    feed = _JsonFeed(job, document)
    parser = pyoxigraph.parse(feed, RdfFormat.STREAMING_JSON_LD, base_iri=job.base, lenient=True)  # type: ignore[arg-type]
    try:
        return [(quad, feed.line, feed.subject_line()) for quad in parser]
    except SyntaxError:
        line = feed.place.line() if feed.place else 1
    data = "".join(text for text, _, _ in pieces(document, None)).encode()
    try:  # it refuses some orders of keys that JSON-LD allows
        return [
            (quad, 0, 0)
            for quad in pyoxigraph.parse(data, RdfFormat.JSON_LD, base_iri=job.base, lenient=True)
        ]
    except SyntaxError as error:
        raise job.error(f"invalid JSON-LD: {error.msg}", line) from None


class _JsonFeed(Feed):
    """Hands over a document a piece at a time, so that `place` tells how far a parser has got."""

    def __init__(self, job: Job, document: Any) -> None:
        super().__init__(job)
        self._document = document
        self.place: Place | None = None

    def pieces(self) -> Iterator[bytes]:
        for text, place, line in pieces(self._document, None):
            self.place, self.line = place or self.place, line or self.line
            yield text.encode()

    def subject_line(self) -> int:
        return (
            min(self.line, self.place.owner.source.line(self.place.owner.start)) if self.place else self.line
        )
