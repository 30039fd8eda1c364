"""The formats of each kind of result, by name and by file extension."""

from collections.abc import Iterable, Iterator
from importlib import import_module
from pathlib import PurePath
from types import ModuleType
from typing import TYPE_CHECKING

from icv.errors import UsageError
from icv.knowledge.inputs import choose
from icv.rdf.names import listing
from icv.validation.results import Report

if TYPE_CHECKING:
    from icv.reasoner_tests.results import Completeness

_EXPLANATION = {"text": "explanation_text", "json": "explanation_json"}
# The module that renders each format.
FORMATS: dict[str, dict[str, str]] = {
    "Report": {
        "text": "text",
        "github": "github",
        "json": "json",
        "html": "html.page",
        "sarif": "sarif",
        "junit": "junit",
        "shacl": "shacl",
        "csv": "csv",
        "markdown": "markdown",
    },
    "Explanation": _EXPLANATION,
    "Repair": {**_EXPLANATION, "sparql": "sparql", "patch": "patch"},
    "Completeness": {"text": "completeness_text", "json": "completeness_json"},
}
_EXTENSIONS = {
    ".html": "html",
    ".htm": "html",
    ".json": "json",
    ".sarif": "sarif",
    ".sarif.json": "sarif",
    ".xml": "junit",
    ".junit": "junit",
    ".ttl": "shacl",
    ".csv": "csv",
    ".md": "markdown",
    ".markdown": "markdown",
    ".ru": "sparql",
    ".rq": "sparql",
    ".sparql": "sparql",
    ".rdfp": "patch",
    ".patch": "patch",
}
# These promise a format that no result has. Text under such a name would break whatever opens it.
_UNWRITTEN = frozenset(
    {".tsv", ".yaml", ".yml", ".pdf"}
    | {".xlsx", ".jsonl", ".trig", ".nt", ".nq", ".n3", ".rdf", ".owl", ".jsonld", ".gz", ".zip"}
)


def _suffix(output: PurePath | None) -> str:
    if output is None:
        return ""
    double = "".join(output.suffixes[-2:]).lower()
    return double if double in _EXTENSIONS else output.suffix.lower()


def format_for(kind: "type[Report | Completeness]", given: str | None, output: PurePath | None) -> str:
    suffix = _suffix(output)
    implied = _EXTENSIONS.get(suffix)
    if not given and (suffix in _UNWRITTEN or (implied and implied not in FORMATS[kind.__name__])):
        raise UsageError(
            f"there is no format for {suffix} files; name the output otherwise, "
            f"or give --format {listing(FORMATS[kind.__name__], 'or')}"
        )
    return choose("the format", given or implied or "text", FORMATS[kind.__name__])


def require_query_file(output: PurePath | None, to: str) -> None:
    suffix = _suffix(output)
    if to == "shacl":
        if suffix != ".ttl" and (suffix in _UNWRITTEN or suffix in _EXTENSIONS):
            raise UsageError(f"shapes are written in Turtle; name the output .ttl, not {suffix}")
        return
    if suffix in _UNWRITTEN or _EXTENSIONS.get(suffix, "sparql") != "sparql":
        raise UsageError(f"there is no format for {suffix} files; name the output .rq or .txt")


def pieces(result: "Report | Completeness", format: str, limit: int | None) -> Iterator[str]:
    """The result a piece at a time, so that a large one is never held whole."""
    module = _renderer(type(result).__name__, format_for(type(result), format, None))
    rendered: Iterator[str] = module.render(result, limit)
    return rendered


def most_shown(formats: Iterable[str], limit: int | None) -> int | None:
    """How many violations of a constraint these formats of a report list, or None for all."""
    if limit is not None:
        return limit
    own = [getattr(_renderer("Report", format), "DEFAULT_LIMIT", None) for format in formats]
    return None if None in own else max(filter(None, own))


def _renderer(kind: str, format: str) -> ModuleType:
    return import_module(f"icv.report.{FORMATS[kind][format]}")
