"""The parts of the HTML report that need no script: verdict, chart, coverage and filters."""

from typing import NamedTuple, get_args

from icv.constraints.violations import Kind
from icv.rdf.names import counted, listing
from icv.report.outline import passed, tally, words_for
from icv.severity import SEVERITIES
from icv.validation.results import ConstraintResult, Report, Status


class Share(NamedTuple):
    """The constraints that fared alike."""

    key: str
    name: str
    results: list[ConstraintResult]


def verdict(report: Report) -> str:
    found = tally(report)
    total = counted(sum(result.status != "skipped" for result in report.constraints), "constraint")
    sentences = [f"{listing(found)}."] if found else []
    if report.status == "inconclusive":
        sentences.insert(0, "Not everything was checked, so the data may be invalid.")
    elif not report.violations:
        idle = sum(result.checked == 0 for result in report.constraints)
        sentences.append(f"{total} passed" + (f"; {idle:,} matched nothing." if idle else "."))
    if report.lints and report._lints == "report":
        sentences.append("Lints fail only under --lints fail.")
    if report.violations and report.status != "invalid":
        which = "Nothing new fails" if report.baseline else "Nothing fails"
        sentences.append(f"{which} under --fail-on {report.summary.fail_on}.")
    return " ".join(sentences)


def coverage(report: Report) -> list[Share]:
    def having(status: Status) -> list[ConstraintResult]:
        return [result for result in report.constraints if result.status == status]

    return [
        Share("violated", "Checked, violated", having("violated")),
        Share("passed", "Checked, passed", passed(report, True)),
        Share("idle", "Matched nothing", passed(report, False)),
        Share("skipped", "Skipped", having("skipped")),
        Share("unchecked", "Not checked", having("inconclusive")),
    ]


def facets(report: Report) -> dict[str, dict[str, str]]:
    """The choices of each filter, by value."""
    found = report._listings().values()
    severities, kinds = (
        {standing.severity for own in found for standing in own.tally},
        {own[0].kind for own in found},
    )
    choices: dict[str, dict[str, str]] = {
        "severity": {each: each.capitalize() for each in reversed(SEVERITIES) if each in severities},
        "kind": {kind: words_for(kind).name for kind in get_args(Kind) if kind in kinds},
    }
    return choices | ({"baseline": {"new": "New", "known": "Known"}} if report.baseline else {})
