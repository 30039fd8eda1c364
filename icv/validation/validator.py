"""Runs each check and reaches a verdict."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from icv.constraints.answers import count_in_scope
from icv.constraints.check import Check, Outcome
from icv.constraints.findings import Findings
from icv.constraints.listing import Listing, Standing, joined, standing_of
from icv.constraints.undecided import count_of_undecided
from icv.constraints.violations import Lint, Violation
from icv.owl import axioms as a
from icv.progress import announce
from icv.query.dcq import restricted, tag_of
from icv.rdf.names import counted
from icv.rdf.patterns import TooSlow
from icv.severity import SEVERITIES, FailOn, is_severe
from icv.validation.remote_results import RemoteCheck, RemoteResults
from icv.validation.results import ConstraintResult, Report, Summary, unchecked
from icv.validation.run import Run, selection_warnings
from icv.validation.vacuity import why_next_to_nothing, why_no_data

_MOST_MISSES = 5


class _Validator:
    """Gathers what the checks find, and the `reasons` for which something was left unchecked."""

    def __init__(self, run: Run, is_final: bool) -> None:
        knowledge = run.knowledge
        self._remote = remote = run.remote or RemoteResults()
        self._findings = Findings(knowledge, is_final=is_final)
        self._blocked = remote.failure or why_no_data(run)
        self._lacking_data: list[bool] = []
        self._tally: Counter[tuple[tuple[str, str], str]] = Counter()
        self._reasons = list(remote.gaps)
        self.violations: list[Listing] = []
        self.undecided: list[Violation] = []
        self.lints: list[Lint] = []
        self._misses: dict[str, list[str]] = {}
        self.warnings = [
            *knowledge.sources.warnings(knowledge.asserted.schema),
            *knowledge.schema.warnings(),
            *(warning for check in run.checks for warning in check.warnings(knowledge)),
            *remote.warnings,
            *(gap for gaps in remote.lesser_gaps.values() for gap in gaps),
        ]

    def near_misses(self) -> Iterator[str]:
        for miss, (text, *others) in islice(self._misses.items(), _MOST_MISSES):
            yield f"for '{text}'{f' and {len(others):,} more' if others else ''}, {miss}"
        if len(self._misses) > _MOST_MISSES:
            yield f"the data spells {len(self._misses) - _MOST_MISSES:,} more names otherwise than the constraints do"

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
        if check.reads_assertions and self._remote.failure:
            return result  # what was fetched is no ground for it
        if check.is_listed and (failure := self._remote.failure or (remote and remote.failure)):
            self._reasons.append(failure)
            return replace(how, status="inconclusive", reason=failure)
        try:
            outcome = self._evaluate(check, remote)
        except TooSlow as error:
            outcome = Outcome(reason=str(error))
        if check.kind == "lint":
            self.lints += (lint for lint in outcome.violations if isinstance(lint, Lint))
            return result
        self.violations.append(found := Listing.of(outcome.violations))
        self.undecided += outcome.undecided
        self._lacking_data += [not outcome.sees_data] if check.is_listed else []
        self._reasons += outcome.run_reasons or ()
        if outcome.reason and outcome.run_reasons is None:
            self._tally[check.noun, "skipped" if outcome.is_skipped else "not checked in full"] += 1
        if outcome.is_skipped:
            return replace(result, reason=outcome.reason)
        misses = check.near_misses(self._findings.knowledge)
        self.warnings += outcome.warnings
        for miss in misses:
            self._misses.setdefault(miss, []).append(check.text)
        reason = (None if outcome.sees_data else self._blocked) or outcome.reason
        is_idle = not outcome.checked and not reason
        hints = [*outcome.hints, *misses] if is_idle else []
        if remote and remote.may_be_altered:
            hints.append("the store alters literals, and this can change the verdict")
        return replace(
            how,
            status="violated" if found else "inconclusive" if reason else "passed",
            severity=max({s.severity for s in found.tally}, key=SEVERITIES.index, default=check.severity),
            reason=(outcome.reason if outcome.run_reasons is None else None) if found else reason,
            checked=outcome.checked,
            violations=found.total,
            note="; ".join(["applied to nothing", *hints] if is_idle else hints) or None,
            _hints=tuple(hints),
        )

    def _evaluate(self, check: Check, remote: RemoteCheck | None) -> Outcome:
        findings = self._findings
        if remote is None or (remote.checked is None and remote.found is None):
            return check.evaluate(findings)
        has_local = remote.local_tags or remote.local_foci
        local = check.rows(findings.knowledge) if has_local or (remote.rows and not remote.is_bare) else []
        if remote.found is not None:
            found = list(check.describe(remote.found, findings))
        elif remote.is_bare:
            found = list(
                check.describe_bare([*(remote.rows or ()), *filter(remote.is_local, local)], findings)
            )
        else:
            found = list(check.describe([*remote.among(local), *filter(remote.is_local, local)], findings))
        standings = {tag_of(violation._answer): standing_of(violation) for violation in found}
        unsent = Counter[Standing]()
        for tag, number in remote.unsent.items():
            unsent[standings[tag]] += number
        near = [restricted(query, remote.local_foci) for query in check.candidates if remote.local_foci]
        checked = (remote.checked or 0) + count_in_scope(findings.knowledge, near, False)
        return check.concluded(Outcome(violations=Listing.of(found, unsent), checked=checked), findings)


def check(run: Run, fail_on: FailOn, is_final: bool = False) -> Report:
    """If the run `is_final` its facts will not change, so the report can word violations as they are read."""
    inputs, sources = run.knowledge.inputs, run.knowledge.sources
    unmatched = selection_warnings(run.checks, inputs)
    validator = _Validator(run, is_final)
    results: list[ConstraintResult] = []
    total = sum(each.is_listed for each in run.checks)
    for each in run.checks:
        if each.is_listed:
            announce(f"Checking {len(results) + 1:,} of {total:,}: {each.text}")
        result = validator.result(each)
        results += [result] if each.is_listed else []
    failing = [
        each
        for each in run.checks
        if (
            inputs.lints == "fail"
            if each.kind == "lint"
            else fail_on == "warning" or is_severe(each.severity, fail_on)
        )
    ]
    lesser = run.remote.lesser_gaps if run.remote else {}
    reasons = validator.reasons([gap for each in failing for gap in lesser.get(each.key, ())])
    reasons += [] if why_no_data(run) else filter(None, [why_next_to_nothing(run, results)])
    has_lints = any(each.kind == "lint" for each in run.checks)
    report = Report(
        status="inconclusive",
        constraints=tuple(results),
        violations=joined(validator.violations),
        undecided=tuple(validator.undecided),
        lints=tuple(validator.lints),
        warnings=tuple(dict.fromkeys([*validator.warnings, *validator.near_misses(), *unmatched])),
        reasons=tuple(reasons),
        summary=_summary(run, fail_on),
        _left_out=frozenset(inputs.adjustments.left_out | inputs.adjustments.left_out_lints),
        _lints=inputs.lints if has_lints else "off",
        _ontology_files=frozenset(
            d.name for d in sources.ontology if inputs.has_data and d not in sources.data
        ),
    )
    return report._judged()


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
