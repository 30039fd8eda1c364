"""The JSON report."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from itertools import islice
from json.encoder import encode_basestring_ascii as _string

from icv.constraints.listing import total_of
from icv.constraints.violations import Lint, Violation
from icv.errors import Location
from icv.rdf.terms import term_text
from icv.report.selection import limited
from icv.validation.results import ConstraintResult, Report

FORMAT_VERSION = 1

_encode = json.JSONEncoder().encode


def location_json(location: Location | None) -> dict[str, object] | None:
    return None if location is None else {"file": location.file, "line": location.line}


def constraint_json(result: ConstraintResult) -> dict[str, object]:
    fields: dict[str, object] = {
        "id": result.id,
        "label": result.label,
        "axiom": result.axiom,
        "severity": result.severity,
        "status": result.status,
        "checked": result.checked,
        "violations": result.violations,
        "location": location_json(result.location),
    }
    optional = {name: getattr(result, name) for name in ("reason", "note", "method", "method_reason")}
    return fields | {name: text for name, text in optional.items() if text}


def violation_json(violation: Violation) -> dict[str, object]:
    terms = violation._terms
    return {
        "id": violation.id,
        "kind": violation.kind,
        "constraint": violation.constraint,
        "severity": violation.severity,
        "focus": term_text(terms[0]),
        "value": term_text(terms[1]) if len(terms) > 1 else None,
        "message": violation.message,
        "location": location_json(violation.location),
        "known": violation.known,
    }


def lint_json(lint: Lint) -> dict[str, object]:
    own: dict[str, object] = {
        "id": lint.id,
        "rule": lint.rule,
        "severity": lint.severity,
        "term": term_text(lint._term),
    }
    shared = violation_json(lint)
    own |= {name: shared[name] for name in ("focus", "value", "message")}
    suggestion = lint._suggestion and term_text(lint._suggestion)
    return {**own, "suggestion": suggestion, "location": shared["location"], "known": lint.known}


class _Encoded(str):
    """JSON already."""


def _violation_text(violation: Violation) -> _Encoded:
    """`violation_json` as text, in a third of the encoder's time."""
    terms, place = violation._terms, violation.location
    constraint = _string(violation.constraint) if violation.constraint else "null"
    value = _string(term_text(terms[1])) if len(terms) > 1 else "null"
    location = f'{{"file": {_string(place.file)}, "line": {place.line or "null"}}}' if place else "null"
    return _Encoded(
        f'{{"id": "{violation.id}", "kind": "{violation.kind}", "constraint": {constraint}, '
        f'"severity": "{violation.severity}", "focus": {_string(term_text(terms[0]))}, "value": {value}, '
        f'"message": {_string(violation.message)}, "location": {location}, '
        f'"known": {"true" if violation.known else "false"}}}'
    )


def report_fields(report: Report, limit: int | None) -> dict[str, object]:
    return {
        "format_version": FORMAT_VERSION,
        "status": report.status,
        "reasons": iter(report.reasons),
        "summary": asdict(report.summary)
        | {"violations": total_of(report.violations), "lints": len(report.lints)},
        "baseline": report.baseline and asdict(report.baseline),
        "constraints": map(constraint_json, report.constraints),
        "violations": map(_violation_text, limited(report.violations, limit)),
        "undecided": map(violation_json, limited(report.undecided, limit)),
        "lints": map(lint_json, limited(report.lints, limit)),
        "warnings": iter(report.warnings),
    }


def document(fields: dict[str, object]) -> Iterator[str]:
    """An object whose iterators become arrays with a member to a line, so that it streams and diffs well."""
    for number, (key, value) in enumerate(fields.items()):
        yield f"{',' if number else '{'}\n  {_encode(key)}: "
        yield from array(value) if isinstance(value, Iterator) else [_encode(value)]
    yield "\n}\n"


def array(members: Iterable[object]) -> Iterator[str]:
    opening = "["
    texts = (member if isinstance(member, _Encoded) else _encode(member) for member in members)
    while batch := list(islice(texts, 1000)):
        yield f"{opening}\n    " + ",\n    ".join(batch)
        opening = ","
    yield "[]" if opening == "[" else "\n  ]"


def render(report: Report, limit: int | None) -> Iterator[str]:
    return document(report_fields(report, limit))
