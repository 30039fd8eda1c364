"""Reads JSON so that each key can tell its line, and no number or repeated key is lost."""

from __future__ import annotations

import json
import re
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from icv import limits
from icv.errors import InputError
from icv.inputs.syntax.job import Job
from icv.inputs.syntax.text import read_text

_STRING = r'"(?:[^"\\]++|\\.)*+"?'
_BRACKET = re.compile(rf'(?:[^"\[\]{{}}]++|{_STRING})*+([\[\]{{}}]|\Z)', re.DOTALL)
_TOKEN = re.compile(rf"({_STRING})(\s*+:)?|[\[\]{{}}]|NaN|Infinity", re.DOTALL)
_VALUE = re.compile(rf"({_STRING})(\s*+:)?|[\[\]{{}}]|[\w.+-]+", re.DOTALL)
_SURROGATE = re.compile("[\ud800-\udfff]")


quote = json.JSONEncoder(ensure_ascii=False).encode


@dataclass(frozen=True, slots=True)
class Verbatim:
    """JSON text to be written as it is. Numbers are held so, since a float would round or overflow."""

    text: str


class JsonObject(dict[str, Any]):
    __slots__ = ("source", "start")
    source: JsonFile
    start: int


class Place(NamedTuple):
    """A key of an object. Its line is worked out only when a message needs it."""

    owner: JsonObject
    key: str

    def line(self, value: str | None = None, occurrence: int = 1) -> int:
        """The line of the key, or of a string among its values."""
        source, depth, at = self.owner.source, 0, None
        for token in _TOKEN.finditer(source.text, self.owner.start):
            depth += (token[0] in "[{") - (token[0] in "]}")
            if depth == 0 or (at is not None and (value is None or (depth == 1 and token[2]))):
                break
            if depth == 1 and token[2] and json.loads(token[1]) == self.key:
                occurrence -= 1
                at = None if occurrence else token.start()
            elif at is not None and token[1] and json.loads(token[1]) == value:
                return source.line(token.start())
        return source.line(self.owner.start if at is None else at)

    def error(self, cause: str, value: str | None = None) -> InputError:
        return self.owner.source.job.error(cause, self.line(value))


class JsonFile:
    """One JSON file, whose objects know where they stand."""

    def __init__(self, job: Job, url: str | None = None) -> None:
        self.job = job
        self.url = url
        self.text = read_text(job)
        self._starts = iter(self._object_starts())
        try:
            self.value = json.loads(
                self.text,
                object_pairs_hook=self._object,
                parse_int=Verbatim,
                parse_float=Verbatim,
                parse_constant=self._refuse_constant,
            )
        except json.JSONDecodeError as error:
            raise job.error(f"invalid JSON: {self._cause(error)}", error.lineno) from None
        if re.search(r"\\u[dD][89a-fA-F]", self.text):
            for token in _TOKEN.finditer(self.text):
                if token[1] and (half := _SURROGATE.search(json.loads(token[1]))):
                    cause = f"\\u{ord(half[0]):04X} is half of a surrogate pair, not a character"
                    raise job.error(cause, self.line(token.start()))

    def line(self, offset: int) -> int:
        return bisect_left(self._line_ends, offset) + 1

    @cached_property
    def _line_ends(self) -> list[int]:
        return [found.start() for found in re.finditer("\n", self.text)]

    @cached_property
    def value_lines(self) -> dict[tuple[int, str], list[int]]:
        """For the start of each object and each of its keys: the line of its value, or of each in its array."""
        found: dict[tuple[int, str], list[int]] = {}
        inside: list[tuple[int, list[int]]] = [(-1, [])]  # the start of each open object, or -1 for an array
        for token in _VALUE.finditer(self.text):
            start, lines = inside[-1]
            if token[2]:
                inside[-1] = start, found.setdefault((start, json.loads(token[1])), [])
            elif token[0] in "]}":
                inside.pop()
            elif token[0] == "[":
                inside.append((-1, lines))
            else:
                lines.append(self.line(token.start()))
                inside += [(token.start(), [])] if token[0] == "{" else []
        return found

    @cached_property
    def strings(self) -> set[str]:
        return {json.loads(token[1]) for token in _TOKEN.finditer(self.text) if token[1]}

    def _object_starts(self) -> list[int]:
        """In the order in which the objects end, which is the order in which the decoder builds them."""
        starts: list[int] = []
        unclosed: list[int] = []
        for match in _BRACKET.finditer(self.text):
            if match[1] in ("[", "{"):
                unclosed.append(match.start(1))
                if len(unclosed) > limits.JSON_DEPTH:
                    cause = f"the JSON is nested deeper than the limit of {limits.JSON_DEPTH} levels"
                    raise self.job.error(cause, self.line(match.start(1)))
            elif unclosed:
                start = unclosed.pop()
                if match[1] == "}":
                    starts.append(start)
        return starts

    def _object(self, pairs: list[tuple[str, Any]]) -> JsonObject:
        result = JsonObject(pairs)
        result.source, result.start = self, next(self._starts)
        if len(result) < len(pairs):
            for key, value in pairs:
                if value != result[key]:
                    cause = f"the key {quote(key)} is given twice in one object; give it once, with an array of values"
                    raise self.job.error(cause, Place(result, key).line(occurrence=2))
        return result

    def _refuse_constant(self, name: str) -> None:
        token = next(token for token in _TOKEN.finditer(self.text) if token[0] == name.lstrip("-"))
        raise self.job.error(f"invalid JSON: {name} is not a JSON number", self.line(token.start()))

    def _cause(self, error: json.JSONDecodeError) -> str:
        rest = self.text[error.pos :].lstrip()
        if not rest:
            return "the file ends too early" if self.text.strip() else "the file is empty"
        if error.msg == "Extra data":
            return "there is more after the end of the document; put several documents in one array"
        if rest[0] in "]}" and self.text[: error.pos].rstrip().endswith(","):
            return f"a comma stands before the closing {rest[0]}"
        if rest.startswith(("//", "/*")):
            return "JSON has no comments"
        return f"{error.msg[0].lower()}{error.msg[1:].removesuffix(' at')} at column {error.colno}"


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
