"""Runs each check and reaches a verdict."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from icv.constraints.check import Check, Outcome
from icv.constraints.findings import Findings
from icv.constraints.undecided import count_of_undecided
from icv.constraints.violations import Violation
from icv.owl import axioms as a
from icv.progress import announce
from icv.rdf.names import counted
from icv.severity import SEVERITIES, FailOn, is_severe
from icv.validation.remote_results import RemoteCheck, RemoteResults
from icv.validation.results import ConstraintResult, Report, Summary, unchecked, verdict
from icv.validation.run import Run, selection_warnings


class _Validator:
    """Gathers what the checks find, and the `reasons` for which something was left unchecked."""

    def __init__(self, run: Run) -> None:
        knowledge = run.knowledge
        self._remote = remote = run.remote or RemoteResults()
        self._findings = Findings(knowledge)
        self._blocked = remote.failure or why_no_data(run)
        self._lacking_data: list[bool] = []
        self._tally: Counter[tuple[tuple[str, str], str]] = Counter()
        self._reasons = list(remote.gaps)
        self.violations: list[Violation] = []
        self.undecided: list[Violation] = []
        self.warnings = [
            *knowledge.sources.warnings(knowledge.asserted.schema),
            *knowledge.schema.warnings(),
            *(warning for check in run.checks for warning in check.warnings(knowledge)),
            *remote.warnings,
            *(gap for gaps in remote.lesser_gaps.values() for gap in gaps),
        ]

    def reasons(self, lesser: Sequence[str]) -> list[str]:
        blocked = (
            [self._blocked] if self._blocked and (any(self._lacking_data) or not self._lacking_data) else []
        )
        counts = [f"{counted(number, *noun)} {what}" for (noun, what), number in sorted(self._tally.items())]
        cases = [count_of_undecided(len(self.undecided), self._findings.knowledge)] if self.undecided else []
        return list(dict.fromkeys([*blocked, *self._reasons, *lesser, *counts, *cases]))

    def result(self, check: Check) -> ConstraintResult:
        result = unchecked(check)
        if check.reason:
            self._tally[check.noun, "skipped"] += 1
            return result
        result = replace(result, _shown=check.title(self._findings))
        remote = self._remote.checks.get(check.key)
        how = replace(result, method=remote.method, method_reason=remote.why) if remote else result
        if check.is_listed and (failure := self._remote.failure or (remote and remote.failure)):
            self._reasons.append(failure)
            return replace(how, status="inconclusive", reason=failure)
        outcome = self._evaluate(check, remote)
        self.violations += outcome.violations
        self.undecided += outcome.undecided
        self._lacking_data += [not outcome.sees_data] if check.is_listed else []
        self._reasons += outcome.run_reasons or ()
        if outcome.reason and outcome.run_reasons is None:
            self._tally[check.noun, "skipped" if outcome.is_skipped else "not checked in full"] += 1
        if outcome.is_skipped:
            return replace(result, reason=outcome.reason)
        misses = check.near_misses(self._findings.knowledge)
        self.warnings += [*outcome.warnings, *(f"for '{check.text}', {miss}" for miss in misses)]
        found, reason = outcome.violations, (None if outcome.sees_data else self._blocked) or outcome.reason
        is_idle = not outcome.checked and not reason
        hints = [*outcome.hints, *misses] if is_idle else []
        if remote and remote.may_be_altered:
            hints.append("the store alters literals, and this can change the verdict")
        return replace(
            how,
            status="violated" if found else "inconclusive" if reason else "passed",
            severity=max({v.severity for v in found}, key=SEVERITIES.index, default=check.severity),
            reason=(outcome.reason if outcome.run_reasons is None else None) if found else reason,
            checked=outcome.checked,
            violations=len(found),
            note="; ".join(["applied to nothing", *hints] if is_idle else hints) or None,
            _hints=tuple(hints),
        )

    def _evaluate(self, check: Check, remote: RemoteCheck | None) -> Outcome:
        if remote is None or remote.checked is None:
            return check.evaluate(self._findings)
        if remote.is_bare or not remote.rows:
            found = Check.describe(check, remote.rows or (), self._findings)
        else:
            found = check.describe(remote.among(check.rows(self._findings.knowledge)), self._findings)
        return Outcome(violations=list(found), checked=remote.checked)


def check(run: Run, fail_on: FailOn) -> Report:
    adjustments = run.knowledge.inputs.adjustments
    unmatched = selection_warnings(run.checks, adjustments)
    validator = _Validator(run)
    results: list[ConstraintResult] = []
    total = sum(each.is_listed for each in run.checks)
    for each in run.checks:
        if each.is_listed:
            announce(f"Checking {len(results) + 1:,} of {total:,}: {each.text}")
        result = validator.result(each)
        results += [result] if each.is_listed else []
    failing = [each for each in run.checks if fail_on == "warning" or is_severe(each.severity, fail_on)]
    lesser = run.remote.lesser_gaps if run.remote else {}
    reasons = validator.reasons([gap for each in failing for gap in lesser.get(each.key, ())])
    return Report(
        status=verdict(validator.violations, reasons, fail_on),
        constraints=tuple(results),
        violations=tuple(validator.violations),
        undecided=tuple(validator.undecided),
        warnings=tuple(dict.fromkeys([*validator.warnings, *unmatched])),
        reasons=tuple(reasons),
        summary=_summary(run, fail_on),
        _left_out=frozenset(adjustments.left_out),
    )


def why_no_data(run: Run) -> str | None:
    schema, asserted = run.knowledge.schema, run.knowledge.asserted
    has_data = schema.inputs.has_data
    if run.remote and run.remote.facts:
        return None
    axioms = (schema.data if has_data else schema.ontology).axioms
    if (asserted.data_facts if has_data else asserted.facts) or any(
        isinstance(s.axiom, a.ClassAssertion) for s in axioms
    ):
        return None
    return "no data: " + (
        "the data holds no facts about individuals" if has_data else "no data files were given"
    )


def _summary(run: Run, fail_on: FailOn) -> Summary:
    schema, asserted = run.knowledge.schema, run.knowledge.asserted

    def distinct(axioms: Sequence[a.Axiom]) -> int | None:
        return len(set(map(a.structure, axioms))) if schema.is_split else None

    return Summary(
        reasoner=schema.inputs.reasoner,
        fail_on=fail_on,
        data_facts=(run.remote and run.remote.facts) or asserted.data_facts,
        ontology_facts=asserted.facts - asserted.data_facts,
        checked_axioms=distinct([stated.axiom for stated in schema.checked]),
        inferred_axioms=distinct([stated.axiom for stated in schema.inferred]),
        left_out=len(schema.inputs.adjustments.left_out),
    )
