"""Where the reports of one run go, and in which formats."""

from collections.abc import Sequence
from pathlib import Path

from icv.errors import UsageError
from icv.report.formats import format_for
from icv.validation.results import Report


def destinations(outputs: Sequence[str], formats: Sequence[str]) -> list[tuple[Path | None, str]]:
    """None is standard output. Formats pair with outputs in order; without them, extensions decide."""
    paths = [None if output == "-" else Path(output) for output in outputs or ["-"]]
    if formats and len(formats) != len(paths):
        raise UsageError(
            "give --format once for each -o (- is standard output), or let the extensions decide"
        )
    if len({path and path.resolve() for path in paths}) < len(paths):
        raise UsageError("two reports would be written to the same place")
    chosen: Sequence[str | None] = formats or [None] * len(paths)
    return [(path, format_for(Report, format, path)) for path, format in zip(paths, chosen, strict=True)]
