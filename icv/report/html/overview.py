"""The parts of the HTML report that need no script: verdict, chart, coverage and filters."""

from collections import Counter
from typing import NamedTuple

from icv.rdf.names import counted, listing
from icv.report.outline import KIND_TITLES, title
from icv.report.selection import by_constraint
from icv.validation.results import SEVERITIES, ConstraintResult, Report, Violation

_KINDS = {
    "constraint": "OWL constraint",
    "shape": "SHACL shape",
    "inconsistency": "Contradiction",
    "literal": "Ill-typed literal",
}


class Group(NamedTuple):
    """A bar of the chart. `violations` has the new ones first."""

    id: str
    title: str
    severity: str
    checked: int
    new: int
    violations: list[Violation]


class Share(NamedTuple):
    """The constraints that fared alike."""

    key: str
    name: str
    results: list[ConstraintResult]


def groups(report: Report) -> list[Group]:
    """Contradictions first, since they put the rest in doubt; then the gravest and the most frequent."""
    results, found = {result.id: result for result in report.constraints}, []
    for key, violations in by_constraint(report.violations).items():
        result = results.get(key)
        found.append(
            Group(
                id=key,
                title=title(result) if result else KIND_TITLES.get(key, key),
                severity=max({v.severity for v in violations}, key=SEVERITIES.index),
                checked=result.checked if result else 0,
                new=sum(not v.known for v in violations),
                violations=sorted(violations, key=lambda v: v.known),
            )
        )
    return sorted(
        found, key=lambda g: (g.id != "inconsistency", -SEVERITIES.index(g.severity), -len(g.violations))
    )


def verdict(report: Report) -> str:
    kinds = Counter(violation.kind for violation in report.violations)
    statuses = Counter(result.status for result in report.constraints)
    total = counted(len(report.constraints) - statuses["skipped"], "constraint")
    found = []
    if number := kinds["constraint"] + kinds["shape"]:
        found.append(f"{counted(number, 'violation')} of {statuses['violated']:,} of {total}")
    for kind, noun in (("inconsistency", "contradiction"), ("literal", "ill-typed literal")):
        found += [counted(kinds[kind], noun)] if kinds[kind] else []
    sentences = [f"{listing(found)}."] if found else []
    if report.status == "inconclusive":
        sentences.insert(0, "Not everything was checked, so the data may be invalid.")
    elif not found:
        idle = sum(result.checked == 0 for result in report.constraints)
        sentences.append(f"{total} passed" + (f"; {idle:,} matched nothing." if idle else "."))
    if found and report.status != "invalid":
        which = "Nothing new fails" if report.baseline else "Nothing fails"
        sentences.append(f"{which} under --fail-on {report.summary.fail_on}.")
    return " ".join(sentences)


def coverage(report: Report) -> list[Share]:
    def having(status: str) -> list[ConstraintResult]:
        return [result for result in report.constraints if result.status == status]

    passed = having("passed")
    # A near miss, which follows the semicolon, is the likely mistake.
    idle = sorted((r for r in passed if not r.checked), key=lambda r: ";" not in (r.note or ""))
    return [
        Share("violated", "Checked, violated", having("violated")),
        Share("passed", "Checked, passed", [result for result in passed if result.checked]),
        Share("idle", "Matched nothing", idle),
        Share("skipped", "Skipped", having("skipped")),
        Share("unchecked", "Not checked", having("inconclusive")),
    ]


def facets(report: Report) -> dict[str, dict[str, str]]:
    """The choices of each filter, by value."""
    severities, kinds = {v.severity for v in report.violations}, {v.kind for v in report.violations}
    choices = {
        "severity": {each: each.capitalize() for each in reversed(SEVERITIES) if each in severities},
        "kind": {kind: name for kind, name in _KINDS.items() if kind in kinds},
    }
    return choices | ({"baseline": {"new": "New", "known": "Known"}} if report.baseline else {})
