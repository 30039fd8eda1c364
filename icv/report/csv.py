"""The report as CSV (RFC 4180): a row for each violation, and for each thing not checked or not shown."""

import re
from collections.abc import Iterator

from icv.constraints.violations import Violation
from icv.report.json import violation_json
from icv.report.outline import Section, gaps, sections, statement
from icv.report.terminal import printable
from icv.validation.results import Report

COLUMNS = (
    "state", "fails", "severity", "kind", "constraint", "title",
    "focus", "value", "message", "file", "line", "id",
)  # fmt: skip

# Spreadsheets skip leading blanks, and some take the full-width signs for the plain ones.
_FORMULA = re.compile(r"[\s\u200b\ufeff]*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NEEDS_QUOTES = re.compile('[",;]')

Row = dict[str, object]


def render(report: Report, limit: int | None) -> Iterator[str]:
    yield ",".join(COLUMNS) + "\r\n"
    for row in _rows(report, limit):
        yield ",".join([_cell(row.get(column)) for column in COLUMNS]) + "\r\n"


def _rows(report: Report, limit: int | None) -> Iterator[Row]:
    parts = sections(report)
    for text, section in gaps(report, parts):
        yield {"state": "not-checked", "message": text, **(_about(section) if section else {})}
    for part in parts:
        for violation in part.shown(limit):
            state = "known" if violation.known else "lint" if part.is_lint else "violated"
            yield _finding(state, violation, part) | {"fails": _truth(report.fails(violation))}
        yield from (_finding("undecided", case, part) for case in part.undecided[:limit])
        if cut := part.cut(limit):
            fails = _truth(part.failing > (limit or 0))
            yield {"state": "not-shown", "fails": fails, "message": cut, **_about(part)}
    for fixed in report.baseline.fixed if report.baseline else ():
        yield {"state": "fixed", "constraint": fixed.constraint, "message": fixed.message, "id": fixed.id}


def _about(part: Section) -> Row:
    file, line = part.location or (None, None)
    constraint = part.id if part.result else None
    return {
        "severity": part.severity,
        "constraint": constraint,
        "title": part.title,
        "file": file,
        "line": line,
    }


def _finding(state: str, violation: Violation, part: Section) -> Row:
    file, line = violation.location or (None, None)
    own = {"state": state, "title": part.title, "message": statement(violation), "file": file, "line": line}
    return violation_json(violation) | own


def _truth(value: bool) -> str:
    return "true" if value else "false"


def _cell(value: object) -> str:
    if value is None:
        return ""
    text = printable(str(value))  # which leaves no tab, CR or LF
    if _FORMULA.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
