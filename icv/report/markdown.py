"""The report as Markdown, for a comment on a pull request.

All text from the inputs stands in code spans. Backslashes would not do: GitHub finds mentions, issue
numbers and addresses after it has removed them.
"""

import re
from collections.abc import Iterator, Sequence

from icv.constraints.listing import listings_of, total_of
from icv.constraints.violations import Violation
from icv.rdf.names import counted
from icv.report.outline import Section, by_urgency, gaps, passed, sections, statement, title, with_origin
from icv.report.terminal import printable
from icv.report.text import DEFAULT_LIMIT
from icv.validation.results import Report

# Without a limit, these keep the report within the 65,536 characters of a GitHub comment.
_MOST_LISTED = 10
_LONGEST = 300
_BACKTICKS = re.compile("``+")


def render(report: Report, limit: int | None) -> Iterator[str]:
    return (line + "\n" for line in _Comment(report, limit).lines())


class _Comment:
    def __init__(self, report: Report, limit: int | None) -> None:
        self._report = report
        self._shown = DEFAULT_LIMIT if limit is None else limit
        self._listed = max(limit or 0, _MOST_LISTED)
        self._longest = _LONGEST if limit is None else None

    def lines(self) -> Iterator[str]:
        report, parts = self._report, sections(self._report)
        unchecked = gaps(report, parts)
        yield f"## icv: {report.status.upper()}" + (", not everything was checked" if unchecked else "")
        yield from _summary(report)
        yield from self._list("Not checked", [gap.text for gap in unchecked])
        found = [*by_urgency(parts), *(part for part in parts if part.undecided and not part.size)]
        folded = [part for part in found if part.is_open_world and self._longest]
        found = [part for part in found if not (part.is_open_world and self._longest)]
        for part in found[: self._listed]:
            yield from self._section(part)
        if rest := found[self._listed :]:
            number = counted(sum(part.size for part in rest), "violation")
            most = max(len(found), *(part.size for part in found))
            yield ""
            yield f"... and {counted(len(rest), 'more constraint')} with {number} (--limit {most} shows all)"
        yield from self._list("Failed by every instance", [f"{part.title}: {part.folded}" for part in folded])
        yield from self._list("Fixed", [f.message for f in report.baseline.fixed] if report.baseline else [])
        yield from self._list("Applied to nothing", [title(result) for result in passed(report, False)])
        yield from self._list("Warnings", report.warnings)

    def _section(self, part: Section) -> Iterator[str]:
        checked = f", {counted(part.result.checked, 'individual')} checked" if part.result else ""
        yield from (
            "",
            f"### {'Lint' if part.is_lint else part.severity.capitalize()}: {self._code(part.title)}",
            "",
        )
        checked += ", all in the ontology's own files" if part.of_ontology else ""
        yield from (f"{part.count()}{checked} ({self._code(part.id)})", "")
        for violation in part.shown(self._shown):
            yield self._item("known: " if violation.known else "", violation)
        yield from (self._item("undecided: ", case) for case in part.undecided[: self._shown])
        if cut := part.cut(self._shown):
            yield f"- ... {cut}"

    def _item(self, state: str, violation: Violation) -> str:
        place = f" at {self._code(str(violation.location))}" if violation.location else ""
        return f"- {state}{self._code(with_origin(self._report, violation, statement(violation)))}{place}"

    def _list(self, heading: str, texts: Sequence[str]) -> Iterator[str]:
        if texts:
            yield from ("", f"### {heading}", "")
            yield from (f"- {self._code(text)}" for text in texts[: self._listed])
        if len(texts) > self._listed:
            yield f"- ... and {len(texts) - self._listed:,} more (--limit {len(texts)} shows all)"

    def _code(self, text: str) -> str:
        # Runs are spelled out, not outdone by a longer fence, since parsers cap the length of a fence.
        text = _BACKTICKS.sub(lambda run: "\\u0060" * len(run[0]), printable(text)) or " "
        rest = ""
        if self._longest and len(text) > self._longest:
            text, rest = text[: self._longest], "..."
        return (f"`` {text} ``" if "`" in text else f"`{text}`") + rest


def _summary(report: Report) -> Iterator[str]:
    statuses = [result.status for result in report.constraints]
    tally = [
        f"{statuses.count(status):,} {status}"
        for status in ("violated", "inconclusive", "skipped", "passed")
        if status in statuses
    ]
    found = counted(total_of(report.violations), "violation")
    if report.violations:
        failing = sum(map(report._failing, listings_of(report.violations).values()))
        found += f", {failing:,} failing under `--fail-on {report.summary.fail_on}`"
    if report.lints:
        found += f", and {counted(len(report.lints), 'lint')}" + (
            " under `--lints fail`" * (report._lints == "fail")
        )
    yield ""
    yield f"{found}. {counted(len(statuses), 'constraint')}" + (f": {', '.join(tally)}." if tally else ".")
    if baseline := report.baseline:
        yield f"Against the baseline: {baseline.new:,} new, {baseline.known:,} known, {len(baseline.fixed):,} fixed."
