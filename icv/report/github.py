"""GitHub Actions workflow commands, which put each finding on its line of a pull request."""

from collections.abc import Iterator

from icv.constraints.violations import check_id
from icv.errors import Location
from icv.report.selection import limited
from icv.report.terminal import printable
from icv.report.text import verdict_line
from icv.validation.results import Report

_LEVELS = {"error": "error", "warning": "warning", "info": "notice"}
DEFAULT_LIMIT = 10  # GitHub shows no more than this of each level


def _command(level: str, message: str, title: str, location: Location | None = None) -> str:
    def escape(text: object, also: str = "") -> str:
        return "".join(f"%{ord(c):02X}" if c in "%" + also else c for c in printable(str(text)))

    place = {"file": location.file, "line": location.line} if location else {}
    properties = ",".join(
        f"{key}={escape(value, ':,')}" for key, value in (place | {"title": title}).items() if value
    )
    return f"::{level} {properties}::{escape(message)}\n"


def render(report: Report, limit: int | None) -> Iterator[str]:
    titles = {result.id: result.label or result.axiom for result in report.constraints}
    yield _command("notice" if report.status == "valid" else "error", verdict_line(report), "icv")
    for result in report.constraints:
        if result.status == "skipped":
            yield _command("error", f"not checked: {result.reason}", titles[result.id], result.location)
    most = DEFAULT_LIMIT if limit is None else limit
    for violation in (
        v for each in (report.violations, report.lints) for v in limited(each, most, only_new=True)
    ):
        title = titles.get(violation.constraint or "", check_id(violation))
        yield _command(_LEVELS[violation.severity], violation.message, title, violation.location)
    for case in limited(report.undecided, most):
        title = titles.get(case.constraint or "", case.kind)
        yield _command("error", f"undecided: {case.message}", title, case.location)
