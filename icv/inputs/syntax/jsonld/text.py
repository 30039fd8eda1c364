"""Writes a walked JSON-LD document as text again."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from icv.inputs.syntax.jsonld.json_file import JsonObject, Place, Verbatim, quote
from icv.inputs.syntax.jsonld.scope import Context


def pieces(value: Any, place: Place | None) -> Iterator[tuple[str, Place | None]]:
    """JSON text, each piece with the key of the document that it falls under."""
    pending: list[tuple[Any, Place | None]] = [(value, place)]
    while pending:
        value, place = pending.pop()
        if isinstance(value, Context) and len(value) == 1:
            value = value[0]  # @propagate counts only in a context that stands alone
        if isinstance(value, Verbatim):
            yield value.text, place
        elif isinstance(value, dict):
            yield "{", place
            pending.append((Verbatim("}"), place))
            located = (
                isinstance(value, JsonObject)
                and value.source.url is None
                and not (place and place.key == "@context")
            )
            for position, key in enumerate(reversed(value), 1):
                inner = Place(value, key) if located else place  # type: ignore[arg-type]
                comma = "," if position < len(value) else ""
                pending += ((value[key], inner), (Verbatim(f"{comma}{quote(key)}:"), inner))
        elif isinstance(value, list):
            yield "[", place
            pending.append((Verbatim("]"), place))
            for position, item in enumerate(reversed(value), 1):
                pending.append((item, place))
                if position < len(value):
                    pending.append((Verbatim(","), place))
        else:
            yield quote(value), place
