"""The formats of each kind of result, by name and by file extension."""

from collections.abc import Iterator
from importlib import import_module
from pathlib import PurePath

from icv.explain.results import Explanation, Repair
from icv.validation.inputs import choose
from icv.validation.results import Report

_EXPLANATION = {"text": "explanation_text", "json": "explanation_json"}
# The module that renders each format.
FORMATS: dict[type[Report], dict[str, str]] = {
    Report: {"text": "text", "json": "json"},
    Explanation: _EXPLANATION,
    Repair: {**_EXPLANATION, "sparql": "sparql", "patch": "patch"},
}
_EXTENSIONS = {
    ".json": "json",
    ".ru": "sparql",
    ".rq": "sparql",
    ".sparql": "sparql",
    ".rdfp": "patch",
    ".patch": "patch",
}


def format_for(kind: type[Report], given: str | None, output: PurePath | None) -> str:
    implied = _EXTENSIONS.get(output.suffix.lower()) if output else None
    return choose("the format", given or implied or "text", FORMATS[kind])


def pieces(result: Report, format: str, limit: int | None) -> Iterator[str]:
    """The result a piece at a time, so that a large one is never held whole."""
    module = FORMATS[type(result)][format_for(type(result), format, None)]
    rendered: Iterator[str] = import_module(f"icv.report.{module}").render(result, limit)
    return rendered
