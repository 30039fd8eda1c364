"""The report formats, by name and by file extension."""

from collections.abc import Iterator
from importlib import import_module
from pathlib import PurePath

from icv.validation.results import Report

FORMATS = ("text", "json")
_EXTENSIONS = {".txt": "text", ".json": "json"}


def format_of(path: PurePath) -> str | None:
    return _EXTENSIONS.get(path.suffix.lower())


def pieces(report: Report, format: str, limit: int | None) -> Iterator[str]:
    """The report a piece at a time, so that a large one is never held whole."""
    result: Iterator[str] = import_module(f"icv.report.{format}").render(report, limit)
    return result
