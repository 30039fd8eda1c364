"""The report as JUnit XML: a test case for each constraint."""

import re
from collections.abc import Iterator
from html import escape

from icv.constraints.listing import total_of
from icv.constraints.violations import Violation
from icv.report.outline import Section, Unchecked, gaps, sections, statement
from icv.report.terminal import printable
from icv.validation.results import Report

_NONCHARACTER = re.compile("[\ufffe\uffff]")  # XML forbids these as well as control characters


def render(report: Report, limit: int | None) -> Iterator[str]:
    parts = sections(report)
    unchecked = gaps(report, parts)
    failures = sum(part.failing > 0 for part in parts)
    errors = sum(bool(part.gap) and not part.failing for part in parts) + bool(unchecked)
    totals = _attributes(name="icv", tests=len(parts) + 1, failures=failures, errors=errors)
    yield f'<?xml version="1.0" encoding="UTF-8"?>\n<testsuites{totals}>\n  <testsuite{totals} skipped="0">\n'
    yield from _properties(report)
    for part in parts:
        yield from _case(report, part, limit)
    yield from _whole_run(report, unchecked)
    yield "  </testsuite>\n</testsuites>\n"


def _properties(report: Report) -> Iterator[str]:
    values = {
        "status": report.status,
        "fail_on": report.summary.fail_on,
        "violations": total_of(report.violations),
    }
    if baseline := report.baseline:
        values |= {"known": baseline.known, "new": baseline.new, "fixed": len(baseline.fixed)}
    yield "    <properties>\n"
    yield from (f"      <property{_attributes(name=name, value=value)}/>\n" for name, value in values.items())
    yield "    </properties>\n"


def _case(report: Report, part: Section, limit: int | None) -> Iterator[str]:
    file, line = part.location or (None, None)
    # CI servers merge cases of one name, and two constraints may read alike.
    name = f"{part.title} [{part.id}]"
    yield f"    <testcase{_attributes(classname='icv.constraints', name=name, file=file, line=line)}>\n"
    lines = _lines(report, part, limit)
    if part.failing:
        yield from _element("failure", lines, message=part.count(), type=part.severity)
    elif part.gap:  # not <skipped>, which CI servers count as success
        yield from _element("error", lines, message=part.gap, type="not-checked")
    elif part.size or (part.result and part.result.note):
        yield from _element("system-out", lines)
    yield "    </testcase>\n"


def _lines(report: Report, part: Section, limit: int | None) -> Iterator[str]:
    if part.size:
        flag = f"--lints {report._lints}" if part.is_lint else f"--fail-on {report.summary.fail_on}"
        yield f"{part.count()}, {part.failing:,} failing under {flag}"
    for violation in part.shown(limit):
        yield _line("known" if violation.known else violation.severity, violation)
    yield from (_line("undecided", case) for case in part.undecided[:limit])
    yield from filter(None, [part.cut(limit), part.gap, part.result.note if part.result else None])


def _line(state: str, violation: Violation) -> str:
    place = f"{violation.location}: " if violation.location else ""
    return f"{place}{state}: {statement(violation)} [{violation.id}]"


def _whole_run(report: Report, unchecked: list[Unchecked]) -> Iterator[str]:
    """Holds the gaps that belong to no constraint."""
    yield '    <testcase classname="icv.run" name="Everything was checked">\n'
    if unchecked:
        lines = (gap.text for gap in unchecked)
        yield from _element("error", lines, message=unchecked[0].text, type="not-checked")
    if report.baseline and report.baseline.fixed:
        yield from _element("system-out", (f"fixed: {f.message} [{f.id}]" for f in report.baseline.fixed))
    if report.warnings:
        yield from _element("system-err", (f"warning: {warning}" for warning in report.warnings))
    yield "    </testcase>\n"


def _element(tag: str, lines: Iterator[str], **attributes: object) -> Iterator[str]:
    yield f"      <{tag}{_attributes(**attributes)}>"
    yield from (escape(_legal(line), quote=False) + "\n" for line in lines)
    yield f"</{tag}>\n"


def _attributes(**values: object) -> str:
    return "".join(
        f' {key}="{escape(_legal(str(value)))}"' for key, value in values.items() if value is not None
    )


def _legal(text: str) -> str:
    return _NONCHARACTER.sub(lambda match: f"\\u{ord(match[0]):04X}", printable(text))
