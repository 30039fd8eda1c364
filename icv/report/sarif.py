"""The report in SARIF 2.1.0, for GitHub code scanning."""

import json
import os
import re
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from urllib.parse import quote

from icv.constraints.listing import total_of
from icv.constraints.violations import Violation
from icv.errors import Location
from icv.rdf.terms import digest
from icv.report.json import array, violation_json
from icv.report.outline import Section, Unchecked, gaps, sections, statement
from icv.report.terminal import printable
from icv.validation.results import Report
from icv.version import __version__

_SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
_LEVELS = {"error": "error", "warning": "warning", "info": "note"}
# GitHub shows no notifications on a pull request, so these are results as well.
_UNCHECKED, _CUT = "not-checked", "not-shown"
_OWN_RULES = {
    _UNCHECKED: ("Something was not checked, so violations may be missing", "error"),
    _CUT: ("Some violations were left out by --limit", "warning"),
}
_LONGEST_DESCRIPTION = 1024  # GitHub's limit
_NOT_A_FILE = re.compile(r"<.*>$|[A-Za-z][\w+.-]+://")

_encode = json.JSONEncoder().encode

Json = dict[str, object]


def render(report: Report, limit: int | None) -> Iterator[str]:
    parts = sections(report)
    unchecked = gaps(report, parts)
    run = _Log(report, parts)
    yield f'{{"$schema": "{_SCHEMA}", "version": "2.1.0", "runs": [{{\n'
    yield f'  "tool": {{"driver": {{"name": "icv", "version": {_encode(__version__)}, "rules": '
    yield from array(run.rules())
    yield '}},\n  "results": '
    yield from array(run.results(unchecked, limit))
    yield f',\n  "invocations": [{{"executionSuccessful": {_encode(report.status != "inconclusive")}, '
    yield f'"exitCode": {report.exit_code}, "toolExecutionNotifications": '
    yield from array(run.notifications(unchecked, limit))
    yield f'}}],\n  "properties": {_encode(_totals(report))}\n}}]}}\n'


def _totals(report: Report) -> Json:
    totals: Json = {"status": report.status, "violations": total_of(report.violations)}
    if baseline := report.baseline:
        # Not results with the state `absent`, which a reader that ignores the state would show as open.
        fixed = [{"id": f.id, "constraint": f.constraint, "message": f.message} for f in baseline.fixed]
        totals["baseline"] = {"known": baseline.known, "new": baseline.new, "fixed": fixed}
    return totals


class _Log:
    def __init__(self, report: Report, parts: list[Section]) -> None:
        self._report = report
        self._parts = parts
        self._indexes = {key: n for n, key in enumerate([*(part.id for part in parts), *_OWN_RULES])}
        self._uri: Callable[[str], str] = cache(_uri)
        self._anchor = next(
            (Location(p.location.file) for p in parts if _is_file(p.location) and p.location), None
        )

    def rules(self) -> Iterator[Json]:
        for part in self._parts:
            counts: Json = {"violations": part.size}
            if part.result:
                counts |= {"status": part.result.status, "checked": part.result.checked}
            name = part.result.label if part.result else None
            rule = _rule(part.id, name or part.title, part.title, _LEVELS[part.severity])
            yield rule | {"properties": counts}
        for key, (text, level) in _OWN_RULES.items():
            yield _rule(key, text, text, level)

    def results(self, unchecked: list[Unchecked], limit: int | None) -> Iterator[Json]:
        for text, part in unchecked:
            key = "u-" + digest(part.id if part else printable(text), 8)
            yield self._result(
                _UNCHECKED, "error", f"Not checked: {text}", key, part.location if part else None
            )
        for part in self._parts:
            for violation in part.shown(limit):
                yield self._violation(violation, part)
            for case in part.undecided[:limit]:
                text = f"Undecided: {statement(case)}"
                yield self._result(_UNCHECKED, "warning", text, f"u-{case.id}", case.location, part.location)
            if cut := part.cut(limit):
                text = f"{part.title}: {cut}"
                yield self._result(_CUT, _LEVELS[part.severity], text, f"cut-{part.id}", part.location)

    def notifications(self, unchecked: list[Unchecked], limit: int | None) -> Iterator[Json]:
        for text, part in unchecked:
            about = {"associatedRule": {"id": part.id, "index": self._indexes[part.id]}} if part else {}
            yield {"level": "error", "message": _message(f"Not checked: {text}"), **about}
        for part in self._parts:
            if cut := part.cut(limit):
                yield {"level": "warning", "message": _message(f"{part.title}: {cut}")}
        for warning in self._report.warnings:
            yield {"level": "warning", "message": _message(warning)}

    def _violation(self, violation: Violation, part: Section) -> Json:
        level, fields = _LEVELS[violation.severity], violation_json(violation)
        result = self._result(
            part.id, level, statement(violation), violation.id, violation.location, part.location
        )
        if self._report.baseline or violation.known:
            result["baselineState"] = "unchanged" if violation.known else "new"
        own = {name: fields[name] for name in ("kind", "focus", "value")}
        result["properties"] = own | {"fails": self._report.fails(violation)}
        return result

    def _result(self, rule: str, level: str, text: str, key: str, *places: Location | None) -> Json:
        result: Json = {
            "ruleId": rule,
            "ruleIndex": self._indexes[rule],
            "level": level,
            "message": _message(text),
            # GitHub reads only the first. Its own hash of the line would merge violations that share one.
            "partialFingerprints": {"primaryLocationLineHash": key, "icvId/v1": key},
            "locations": [self._location(*places, self._anchor)],
        }
        if self._report.baseline:  # if one result has a state, all must
            result["baselineState"] = "new"
        return result

    def _location(self, *places: Location | None) -> Json:
        """GitHub refuses a result without a location, so the nearest file stands in for an endpoint or a pipe."""
        place = next(filter(_is_file, places), None) or next(filter(None, places), Location("<input>"))
        return {
            "physicalLocation": {
                "artifactLocation": {"uri": self._uri(place.file)},
                "region": {"startLine": place.line or 1},
            }
        }


def _rule(key: str, short: str, full: str, level: str) -> Json:
    return {
        "id": key,
        "shortDescription": _description(short),
        "fullDescription": _description(full),
        "help": _message(full),
        "defaultConfiguration": {"level": level},
    }


def _description(text: str) -> dict[str, str]:
    shown = _message(text)["text"]
    if len(shown) > _LONGEST_DESCRIPTION:  # without half an escape at the end
        shown = shown[: _LONGEST_DESCRIPTION - 3].rstrip("{}\\") + "..."
    return {"text": shown}


def _message(text: str) -> dict[str, str]:
    """Even in plain text, SARIF reads {0} as a placeholder and [a](b) as a link."""
    text = printable(text).replace("{", "{{").replace("}", "}}")
    return {"text": re.sub(r"[\\\[\]]", r"\\\g<0>", text) if "](" in text else text}


def _is_file(place: Location | None) -> bool:
    return place is not None and not _NOT_A_FILE.match(place.file)


def _uri(file: str) -> str:
    """Relative to the working directory, which in CI is the root of the repository."""
    path = Path(os.path.normpath(file))
    if path.is_absolute():
        if not path.is_relative_to(Path.cwd()):
            return path.as_uri()
        path = path.relative_to(Path.cwd())
    return quote(os.fsencode(path.as_posix()))
