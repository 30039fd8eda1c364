"""The text report, for someone who does not know description logic."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from icv.constraints.violations import Violation
from icv.rdf.names import counted, listing
from icv.report.outline import MAY_CONTRADICT, passed, tally, title, words_for
from icv.report.selection import by_constraint
from icv.report.terminal import printable
from icv.validation.results import ConstraintResult, Report

DEFAULT_LIMIT = 5
_MOST_LISTED = 10


def render(report: Report, limit: int | None) -> Iterator[str]:
    return (printable(line) + "\n" for line in _lines(report, limit))


def _lines(report: Report, limit: int | None) -> Iterator[str]:
    shown, listed = (DEFAULT_LIMIT, _MOST_LISTED) if limit is None else (limit, max(limit, _MOST_LISTED))
    groups = by_constraint(violation for violation in report.violations if not violation.known)
    if found := groups.pop("inconsistency", None):
        yield f"INCONSISTENT  {words_for('inconsistency').title}"
        yield f"  {counted(len(found), 'contradiction')}; until that is mended, other verdicts may mislead"
        yield from _violations(found, shown)
    for result in report.constraints:
        if result.id in groups:
            known = result.violations - len(groups[result.id])
            amount = counted(len(groups[result.id]), "new violation" if report.baseline else "violation")
            yield f"{result.severity.upper()}  {title(result)}"
            yield f"  {amount}{f' and {known:,} known' if known else ''}, {_checked(result)}  [{result.id}]"
            if result._message:
                yield f"  {result._message}"
            yield from _violations(groups[result.id], shown)
    titles = {result.id: title(result) for result in report.constraints}
    for found in (found for key, found in groups.items() if key not in titles):
        yield f"{found[0].severity.upper()}  {counted(len(found), words_for(found[0].kind).noun)}"
        yield from _violations(found, shown)
    undecided = by_constraint(report.undecided)
    for key, cases in undecided.items():
        yield f"UNDECIDED  {titles.get(key, MAY_CONTRADICT)}"
        yield f"  {counted(len(cases), 'case')}" + (f"  [{key}]" if key in titles else "")
        yield from _violations(cases, shown)
    for result in report.constraints:
        if result.status == "skipped":
            yield from (f"SKIPPED  {title(result)}", f"  {result.location}: {result.reason}", "")
    only_known = (result for result in report.constraints if result.violations and result.id not in groups)
    yield from _section(
        "Only known violations", [f"{title(r)}  ({r.violations:,})" for r in only_known], listed
    )
    fixed = report.baseline.fixed if report.baseline else ()
    yield from _section("Fixed since the baseline", [violation.message for violation in fixed], listed)
    unsure = [r for r in report.constraints if r.status == "inconclusive" and r.id not in undecided]
    yield from _section("Not checked", [title(result) for result in unsure], listed)
    yield from _section("Passed", [f"{title(r)}  ({_checked(r)})" for r in passed(report, True)], listed)
    hinted = [": ".join(filter(None, [title(r), "; ".join(r._hints)])) for r in passed(report, False)]
    yield from _section("Applied to nothing", hinted, listed)
    yield from _verdict(report)


def _checked(result: ConstraintResult) -> str:
    return f"{counted(result.checked, 'individual')} checked"


def sentence(violation: Violation) -> str:
    return f"{violation._shown} {violation._detail}" + (
        f"  ({violation.location})" if violation.location else ""
    )


def _violations(violations: Sequence[Violation], limit: int) -> Iterator[str]:
    yield from (f"  - {sentence(violation)}" for violation in violations[:limit])
    if len(violations) > limit:
        yield f"  ... and {len(violations) - limit:,} more (--limit {len(violations)} shows all)"
    yield ""


def _section(heading: str, lines: Sequence[str], limit: int) -> Iterator[str]:
    if lines:
        yield f"{heading}:"
        yield from (f"  {line}" for line in lines[:limit])
        if len(lines) > limit:
            yield f"  ... and {len(lines) - limit:,} more (--limit {len(lines)} shows all)"
        yield ""


def _methods(report: Report) -> Iterator[str]:
    done = [result for result in report.constraints if result.method and result.status != "inconclusive"]
    for why, number in Counter(result.method_reason for result in done).items():
        how = f"on a download of the triples needed, because {why}" if why else "inside the store"
        yield f"Checked {counted(number, 'constraint')} {how}."


def run_summary(report: Report, methods: Iterable[str] = ()) -> Iterator[str]:
    """What was read and what was left out, a sentence at a time."""
    summary = report.summary
    background = f" and {summary.ontology_facts:,} in the ontology" if summary.ontology_facts else ""
    yield f"Read {counted(summary.data_facts, 'fact')} in the data{background}; reasoner: {summary.reasoner}."
    if summary.checked_axioms is not None:
        yield (
            f"The ontology was split: {counted(summary.checked_axioms, 'axiom')} checked, "
            f"{summary.inferred_axioms:,} used for inference."
        )
    yield from methods
    if summary.left_out:
        yield f"Left out by select or ignore: {counted(summary.left_out, 'constraint')}."


def _verdict(report: Report) -> Iterator[str]:
    yield from run_summary(report, _methods(report))
    if baseline := report.baseline:
        changes = f"{baseline.new:,} new, {baseline.known:,} known, {len(baseline.fixed):,} fixed"
        hint = " (--update-baseline drops the fixed ones)" if baseline.fixed and not baseline.updated else ""
        yield f"Baseline {baseline.file}{' updated' * baseline.updated}: {changes}{hint}."
    yield verdict_line(report)


def verdict_line(report: Report) -> str:
    statuses = [result.status for result in report.constraints]
    found, total = tally(report), len(statuses) - statuses.count("skipped")
    if "violated" not in statuses and report.status == "valid":
        idle = sum(result.checked == 0 for result in report.constraints)
        found.insert(
            0, f"{counted(total, 'constraint')} passed" + (f" ({idle:,} applied to nothing)" if idle else "")
        )
    parts = [listing(found)] if found else []
    new = sum(not violation.known for violation in report.violations)
    if report.baseline and report.violations:
        parts.append(f"{new:,} new" if new else "all in the baseline")
    if new and report.status != "invalid":
        parts.append(f"nothing fails under --fail-on {report.summary.fail_on}")
    return f"{report.status.upper()}: {'; '.join([*parts, *report.reasons])}."
