"""How grave a finding is, and from which gravity on it fails a run."""

from typing import Literal, get_args

Severity = Literal["info", "warning", "error"]
FailOn = Literal["error", "warning", "none"]

SEVERITIES: tuple[Severity, ...] = get_args(Severity)
FAIL_ON: tuple[FailOn, ...] = get_args(FailOn)
SHACL_SEVERITIES = {"error": "sh:Violation", "warning": "sh:Warning", "info": "sh:Info"}


def is_severe(severity: Severity, fail_on: FailOn) -> bool:
    return fail_on != "none" and SEVERITIES.index(severity) >= SEVERITIES.index(fail_on)
