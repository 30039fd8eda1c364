"""Writes a walked JSON-LD document as text again."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from icv.inputs.syntax.jsonld.json_file import JsonObject, Place, Verbatim, quote
from icv.inputs.syntax.jsonld.scope import Context


def pieces(value: Any, place: Place | None) -> Iterator[tuple[str, Place | None, int]]:
    """JSON text, each piece with the key of the document that it falls under, and the line of its value or 0."""
    pending: list[tuple[Any, Place | None, Iterator[int]]] = [(value, place, iter(()))]
    while pending:
        value, place, lines = pending.pop()
        if isinstance(value, Context) and len(value) == 1:
            value = value[0]  # @propagate counts only in a context that stands alone
        if isinstance(value, _Punctuation):
            yield value.text, place, next(lines, 0)
        elif isinstance(value, dict):
            line = next(lines, 0)
            yield "{", place, line
            pending.append((_Punctuation("}"), place, iter([line])))
            is_own = isinstance(value, JsonObject) and value.source.url is None
            is_located = is_own and not (place and place.key == "@context")
            for position, key in enumerate(reversed(value), 1):
                inner = Place(value, key) if is_located else place  # type: ignore[arg-type]
                own = value.source.value_lines.get((value.start, key), ()) if is_located else ()  # type: ignore[attr-defined]
                mark = _Punctuation(f"{',' if position < len(value) else ''}{quote(key)}:")
                pending += ((value[key], inner, iter(own)), (mark, inner, iter(())))
        elif isinstance(value, list):
            yield "[", place, 0
            pending.append((_Punctuation("]"), place, iter(())))
            for position, item in enumerate(reversed(value), 1):
                pending.append((item, place, lines))
                if position < len(value):
                    pending.append((_Punctuation(","), place, iter(())))
        else:
            # The space ends a number, which the parser would otherwise give only with the next piece.
            yield f"{value.text} " if isinstance(value, Verbatim) else quote(value), place, next(lines, 0)


class _Punctuation(NamedTuple):
    text: str
