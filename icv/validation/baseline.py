"""Baselines: the violations that are already known, and so do not fail a run."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, filterfalse
from pathlib import Path
from typing import Any, get_args

from icv.constraints.listing import Listing, Violations
from icv.constraints.violations import Lint, LintRule, Violation, check_id
from icv.errors import InputError, Location
from icv.files import replacing
from icv.inputs.blobs import from_path
from icv.inputs.syntax.job import Job
from icv.inputs.syntax.text import read_text
from icv.rdf.terms import term_text
from icv.validation.results import Baseline, FixedViolation, Report

FORMAT_VERSION = 1
_FIELDS = ("kind", "constraint", "focus", "value", "id", "message")

Entry = dict[str, Any]


def read_baseline(path: Path, may_be_absent: bool) -> list[Entry]:
    def error(cause: str, line: int | None = None) -> InputError:
        return InputError(cause, Location(str(path), line))

    if not path.exists():
        if may_be_absent:
            return []
        raise error("there is no such baseline; --update-baseline makes one")
    blob = from_path(str(path))
    text = read_text(Job(blob.name, blob.base, blob.open))
    if may_be_absent and not text.strip():
        return []
    try:
        document = json.loads(text)
    except json.JSONDecodeError as problem:
        cause = (
            "it holds an unresolved merge conflict"
            if "\n<<<<<<< " in text
            else f"bad JSON: {problem.msg.lower()}"
        )
        raise error(f"this is not a baseline: {cause}", problem.lineno) from None
    except RecursionError:
        document = None
    if (
        not isinstance(document, dict)
        or "status" in document
        or not isinstance(document.get("violations"), list)
    ):
        raise error("this is not a baseline; --update-baseline writes one to a new file")
    if document.get("format_version") != FORMAT_VERSION:
        raise error(
            f"its format_version is {document.get('format_version')!r}, and this icv reads {FORMAT_VERSION}; upgrade icv"
        )
    lints = document.get("lints", [])
    entries = [*document["violations"], *(lints if isinstance(lints, list) else [lints])]
    for number, entry in enumerate(entries, 1):
        is_text = isinstance(entry, dict) and all(
            isinstance(entry.get(field), str | None) for field in _FIELDS
        )
        if not is_text or not entry.get("id"):
            raise error(f"violation {number} of the baseline has no id, or a field that is not text")
    return entries


def _entry(violation: Violation) -> Entry:
    focus, value, *_ = (*map(term_text, violation._terms), None)
    constraint = violation.rule if isinstance(violation, Lint) else violation.constraint
    values = violation.kind, constraint, focus, value, violation.id, violation.message
    return dict(zip(_FIELDS, values, strict=True))


def _group(entry: Entry) -> str | None:
    return entry.get("constraint") or entry.get("kind")


def _lines(entries: list[Entry]) -> Iterator[str]:
    """One violation to a line, and no line numbers, so that a diff shows only what changed."""
    entries = sorted(entries, key=lambda entry: [entry.get(field) or "" for field in _FIELDS])
    lints = list(filter(_is_lint, entries))
    yield f'{{\n  "format_version": {FORMAT_VERSION}'
    for key, own in [("violations", filterfalse(_is_lint, entries)), *([("lints", lints)] if lints else [])]:
        yield f',\n  "{key}": ['
        yield from (f"{',' * bool(number)}\n    {json.dumps(entry)}" for number, entry in enumerate(own))
        yield "\n  ]"
    yield "\n}\n"


def _is_lint(entry: Entry) -> bool:
    return entry.get("kind") == "lint"


def compare(report: Report, path: Path, entries: list[Entry], update: bool) -> Report:
    """Marks the known violations. What was not looked for in this run is neither fixed nor dropped."""
    found = {violation.id for violation in report.violations}
    current = found.union(lint.id for lint in report.lints)
    counted = current if report._lints == "fail" else found
    unsure = {result.id for result in report.constraints if result.status in ("skipped", "inconclusive")}
    unsure |= {check_id(case) for case in report.undecided}
    unseen = unsure | report._left_out | set(get_args(LintRule) if report._lints == "off" else ())
    gone = {entry["id"]: entry for entry in entries if entry["id"] not in current}.values()
    kept = [entry for entry in gone if _group(entry) in unseen or entry["id"] in unseen]
    judged = {result.id for result in report.constraints} - unsure
    # Where something was left unchecked, a constraint that is gone may be the one that could not be read.
    fixed = [
        entry
        for entry in gone
        if unseen.isdisjoint((_group(entry), entry["id"]))
        and (report._lints == "fail" or not _is_lint(entry))
        and (not report.reasons or entry.get("constraint") in judged)
    ]
    known, warnings = {entry["id"] for entry in entries}, report.warnings
    if update and report.reasons:
        warnings += (f"{path} was left as it is, since not everything was checked",)
    elif update:
        with replacing(path) as stream:
            stream.writelines(
                line.encode()
                for line in _lines([*map(_entry, chain(report.violations, report.lints)), *kept])
            )
    is_updated = update and not report.reasons

    def marked(violations: Sequence[Violation]) -> Any:
        ids = current if is_updated else known
        if isinstance(violations, Violations):
            return Violations([listing.marked(ids) for listing in violations.listings])
        return tuple(Listing.of(violations).marked(ids))

    return replace(
        report,
        lints=marked(report.lints),
        violations=marked(report.violations),
        warnings=warnings,
        baseline=Baseline(
            file=str(path),
            known=len(counted & known),
            new=len(counted - known),
            fixed=tuple(
                FixedViolation(
                    id=e["id"], constraint=e.get("constraint"), message=e.get("message") or e["id"]
                )
                for e in fixed
            ),
            updated=is_updated,
        ),
    )._judged()
