"""The text report, for someone who does not know description logic."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice

from icv.constraints.listing import listings_of
from icv.constraints.violations import Violation
from icv.rdf.names import counted, listing
from icv.report.outline import (
    MAY_CONTRADICT,
    Section,
    by_urgency,
    passed,
    sections,
    tally,
    title,
    with_origin,
    words_for,
)
from icv.report.selection import new_in
from icv.report.terminal import printable
from icv.validation.results import ConstraintResult, Report

DEFAULT_LIMIT = 5
_MOST_LISTED = 10
_MANY = 5
_FEW_LINTS = 3


def render(report: Report, limit: int | None) -> Iterator[str]:
    return (printable(line) + "\n" for line in _lines(report, limit))


def _lines(report: Report, limit: int | None) -> Iterator[str]:
    shown, listed = (DEFAULT_LIMIT, _MOST_LISTED) if limit is None else (limit, max(limit, _MOST_LISTED))
    parts = by_urgency(part for part in sections(report) if part.new)
    yield from _findings(report, parts, limit)
    titles = {result.id: title(result) for result in report.constraints}
    undecided = listings_of(report.undecided)
    for key, cases in undecided.items():
        yield f"UNDECIDED  {titles.get(key, MAY_CONTRADICT)}"
        yield f"  {counted(len(cases), 'case')}" + (f"  [{key}]" if key in titles else "")
        yield from _violations(cases, len(cases), shown)
    for result in report.constraints:
        if result.status == "skipped":
            yield from (f"SKIPPED  {title(result)}", f"  {result.location}: {result.reason}", "")
    with_new = {part.id for part in parts}
    only_known = (result for result in report.constraints if result.violations and result.id not in with_new)
    yield from _section(
        "Only known violations", [f"{title(r)}  ({r.violations:,})" for r in only_known], listed
    )
    fixed = report.baseline.fixed if report.baseline else ()
    yield from _section("Fixed since the baseline", [violation.message for violation in fixed], listed)
    unsure = [r for r in report.constraints if r.status == "inconclusive" and r.id not in undecided]
    yield from _section("Not checked", [title(result) for result in unsure], listed)
    yield from _section("Passed", [f"{title(r)}  ({_checked(r)})" for r in passed(report, True)], listed)
    hinted = [": ".join(filter(None, [title(r), "; ".join(r._hints)])) for r in passed(report, False)]
    yield from _section("Not affected" if report._is_of_write else "Applied to nothing", hinted, listed)
    if len(parts) > _MANY:  # the end of a long report is what stays on the screen
        first = next(parts[0].in_order())
        yield from (f"Start with: {sentence(first)}", "")
    yield from _verdict(report)


def _findings(report: Report, parts: list[Section], limit: int | None) -> Iterator[str]:
    """Without a limit, what is least likely to need mending gets a line, and no list."""
    brief = [] if limit is not None else [p for p in parts if (p.is_open_world or p.of_ontology) and p.result]
    ids = {part.id for part in brief}
    full = [part for part in parts if part.id not in ids]
    if limit is None and not full:  # the ontology's own faults are then all that there is to mend
        full, brief = [p for p in brief if not p.is_open_world], [p for p in brief if p.is_open_world]
    lints = [part for part in full if part.is_lint]
    cut = lints[_MOST_LISTED:] if limit is None else []
    ids = {part.id for part in cut}
    for part in (part for part in full if part.id not in ids):
        yield from _part(
            report, part, (_FEW_LINTS if part.is_lint else DEFAULT_LIMIT) if limit is None else limit
        )
    yield from _section("More lints", [f"{p.title}  ({p.new:,})  [{p.id}]" for p in cut], _MOST_LISTED)
    folded = [p for p in brief if not p.of_ontology]
    yield from (f"{p.severity.upper()}  {p.title}: {p.folded}" for p in folded)
    yield from [""] if folded else ()
    own = [f"{p.title}  ({p.new:,})  [{p.id}]" for p in brief if p.of_ontology]
    yield from _section(
        "Violated only by the ontology's own individuals (--data-only leaves them out)", own, _MOST_LISTED
    )


def _part(report: Report, part: Section, limit: int) -> Iterator[str]:
    new, severity = part.new, part.severity.upper()
    if result := part.result:
        known = result.violations - new
        amount = counted(new, "new violation" if report.baseline else "violation")
        yield f"{severity}  {part.title}"
        yield f"  {amount}{f' and {known:,} known' if known else ''}, {_checked(result)}  [{part.id}]"
        yield from (f"  {text}" for text in (result._message, part.folded) if text)
    elif part.is_lint:
        yield f"LINT  {part.title}  ({counted(new, 'triple')})  [{part.id}]"
    elif part.id == "inconsistency":
        yield f"INCONSISTENT  {part.title}"
        yield f"  {counted(new, 'contradiction')}; until that is mended, other verdicts may mislead  [{part.id}]"
    else:
        yield f"{severity}  {counted(new, words_for(part.listing[0].kind).noun)}  [{part.id}]"
    yield from _violations(
        part.in_order(), new, limit, lambda violation: with_origin(report, violation, sentence(violation))
    )


def _checked(result: ConstraintResult) -> str:
    return f"{counted(result.checked, 'individual')} checked"


def sentence(violation: Violation) -> str:
    return f"{violation._shown} {violation._detail}" + (
        f"  ({violation.location})" if violation.location else ""
    )


def _violations(
    violations: Iterable[Violation], total: int, limit: int, say: Callable[[Violation], str] = sentence
) -> Iterator[str]:
    shown = 0
    for violation in islice(violations, min(limit, total)):
        shown += 1
        yield f"  - {say(violation)}"
    if total > shown:
        yield f"  ... and {total - shown:,} more (--limit {total} shows all)"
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
    findings = report._listings() if report._lints == "fail" else listings_of(report.violations)
    new = sum(map(new_in, findings.values()))
    if report.baseline and findings:
        parts.append(f"{new:,} new" if new else "all in the baseline")
    if new and report.status != "invalid":
        parts.append(f"nothing fails under --fail-on {report.summary.fail_on}")
    if (
        report._lints == "report"
        and report.status != "invalid"
        and any(map(new_in, listings_of(report.lints).values()))
    ):
        parts.append("lints fail only under --lints fail")
    return f"{report.status.upper()}: {'; '.join([*parts, *report.reasons])}."
