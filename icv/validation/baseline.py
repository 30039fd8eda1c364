"""Baselines: the violations that are already known, and so do not fail a run."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from icv.constraints.violations import Violation, check_id
from icv.errors import InputError, Location
from icv.files import replacing
from icv.inputs.blobs import from_path
from icv.inputs.syntax.job import Job
from icv.inputs.syntax.text import read_text
from icv.rdf.terms import term_text
from icv.validation.results import Baseline, FixedViolation, Report, verdict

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
    for number, entry in enumerate(document["violations"], 1):
        is_text = isinstance(entry, dict) and all(
            isinstance(entry.get(field), str | None) for field in _FIELDS
        )
        if not is_text or not entry.get("id"):
            raise error(f"violation {number} of the baseline has no id, or a field that is not text")
    return list(document["violations"])


def _entry(violation: Violation) -> Entry:
    focus, value, *_ = (*map(term_text, violation._terms), None)
    values = violation.kind, violation.constraint, focus, value, violation.id, violation.message
    return dict(zip(_FIELDS, values, strict=True))


def _group(entry: Entry) -> str | None:
    return entry.get("constraint") or entry.get("kind")


def _lines(entries: list[Entry]) -> Iterator[str]:
    """One violation to a line, and no line numbers, so that a diff shows only what changed."""
    entries = sorted(entries, key=lambda entry: [entry.get(field) or "" for field in _FIELDS])
    yield f'{{\n  "format_version": {FORMAT_VERSION},\n  "violations": ['
    for number, entry in enumerate(entries):
        yield f"{',' * bool(number)}\n    {json.dumps(entry)}"
    yield "\n  ]\n}\n"


def compare(report: Report, path: Path, entries: list[Entry], update: bool) -> Report:
    """Marks the known violations. What was not looked for in this run is neither fixed nor dropped."""
    current = {violation.id for violation in report.violations}
    unsure = {result.id for result in report.constraints if result.status in ("skipped", "inconclusive")}
    unsure |= {check_id(case) for case in report.undecided}
    unseen = unsure | report._left_out
    gone = {entry["id"]: entry for entry in entries if entry["id"] not in current}.values()
    kept = [entry for entry in gone if _group(entry) in unseen]
    judged = {result.id for result in report.constraints} - unsure
    # Where something was left unchecked, a constraint that is gone may be the one that could not be read.
    fixed = [
        entry
        for entry in gone
        if _group(entry) not in unseen and (not report.reasons or entry.get("constraint") in judged)
    ]
    known, warnings = {entry["id"] for entry in entries}, report.warnings
    if update and report.reasons:
        warnings += (f"{path} was left as it is, since not everything was checked",)
    elif update:
        with replacing(path) as stream:
            stream.writelines(line.encode() for line in _lines([*map(_entry, report.violations), *kept]))
    is_updated = update and not report.reasons
    violations = tuple(
        replace(v, known=True) if is_updated or v.id in known else v for v in report.violations
    )
    return replace(
        report,
        status=verdict(violations, report.reasons, report.summary.fail_on),
        violations=violations,
        warnings=warnings,
        baseline=Baseline(
            file=str(path),
            known=len(current & known),
            new=len(current - known),
            fixed=tuple(
                FixedViolation(
                    id=e["id"], constraint=e.get("constraint"), message=e.get("message") or e["id"]
                )
                for e in fixed
            ),
            updated=is_updated,
        ),
    )
