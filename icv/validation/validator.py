"""Runs each constraint's query and reaches a verdict."""

from collections.abc import Sequence
from dataclasses import replace

from icv.constraints.answers import Outcome, answers, bounded, may_apply_to, stored_queries
from icv.constraints.axioms import Constraint
from icv.constraints.messages.undecided import Doubts
from icv.constraints.queries import count_candidates, why_unsure
from icv.constraints.shacl.reading import ShapeSet
from icv.constraints.warnings import NearMisses, schema_warnings
from icv.knowledge.base import KnowledgeBase
from icv.owl import axioms as a
from icv.owl.manchester import show_axiom
from icv.progress import announce
from icv.query import dcq
from icv.query.evaluation.by_sets import values_of
from icv.rdf.names import counted
from icv.validation.findings import Findings
from icv.validation.remote_results import RemoteCheck, RemoteResults
from icv.validation.results import ConstraintResult, Report, Summary, Violation, is_severe, verdict

FAIL_ON = ("error", "warning", "none")
NO_DATA = "no data: "


def unchecked(constraint: Constraint) -> ConstraintResult:
    """The result for a constraint that is skipped."""
    return ConstraintResult(
        id=constraint.id,
        label=constraint.label,
        axiom=constraint.text,
        severity=constraint.severity,
        status="skipped",
        reason=constraint.reason,
        location=constraint.location,
        _shown=constraint.text,
    )


def _count_checked(knowledge: KnowledgeBase, queries: Sequence[dcq.Query]) -> int:
    scopes = [values_of(query.scope, query.head[0], knowledge.store) for query in queries]
    return len(scopes[0] if len(scopes) == 1 else set().union(*scopes))


class _Validator:
    """Gathers the violations, warnings and doubts of each constraint in turn."""

    def __init__(self, knowledge: KnowledgeBase) -> None:
        self._knowledge = knowledge
        self._remote = knowledge.remote or RemoteResults()
        self._near_misses = NearMisses(knowledge)
        self.findings = Findings(knowledge)
        self.blocked = self._remote.failure or _why_no_data(knowledge)
        self.violations = list(self.findings.inconsistencies(knowledge.contradictions))
        self.unsure = Doubts(knowledge, self.findings)
        self.undecided = list(self.unsure.inconsistencies())
        self.doubts = [*filter(None, [self.blocked]), *self._remote.doubts]
        self.warnings = [
            *knowledge.sources.warnings(knowledge.loaded.schema),
            *schema_warnings(knowledge.schema, knowledge.constraints),
            *self._remote.warnings,
            *self._remote.lesser_doubts,
        ]

    def result(self, constraint: Constraint) -> ConstraintResult:
        result = unchecked(constraint)
        if constraint.reason:
            return result
        if constraint.axiom:
            result = replace(result, _shown=show_axiom(constraint.axiom, self.findings.labelled))
        remote = self._remote.checks.get(constraint.key)
        if remote:
            result = replace(result, method=remote.method, method_reason=remote.why)
        if failure := self._remote.failure or (remote.failure if remote else None):
            self.doubts.append(failure)
            return replace(result, status="inconclusive", reason=failure)
        outcome = bounded(self._knowledge, constraint)
        checked, found = self._evaluate(constraint, remote, outcome)
        unsure = why_unsure(self._knowledge, constraint.select) if constraint.select else None
        if unsure:
            self.warnings.append(f"{constraint.location}: {unsure}")
            self.doubts.append(f"{constraint.location.file} could not be checked in full")
        if outcome and (outcome.undecided or outcome.unbounded):
            self.undecided += self.unsure.of_constraint(constraint, outcome.undecided)
            unsure = unsure or self.unsure.reason(outcome)
            if outcome.unbounded:  # the cases that are listed may not be all
                self.doubts.append(f"'{constraint.text}' is undecided")
        hints = self._near_misses.of(constraint)
        self.warnings += [f"for '{constraint.text}', {hint}" for hint in hints]
        self.violations += found
        notes = [] if checked or self.blocked or unsure else ["applied to nothing", *hints]
        if remote and remote.may_be_altered:
            notes.append("the store alters literals, and this can change the verdict")
        return replace(
            result,
            status="violated" if found else "inconclusive" if self.blocked or unsure else "passed",
            reason=None if found else self.blocked or unsure,
            checked=checked,
            violations=len(found),
            note="; ".join(notes) or None,
        )

    def shape_results(self, shapes: ShapeSet) -> list[ConstraintResult]:
        from icv.constraints.shacl.check import ShapeCheck

        checked = ShapeCheck(self._knowledge, shapes, self.blocked)
        if self.blocked and not checked.blocked and not self._knowledge.constraints:
            self.doubts.remove(self.blocked)
        self.violations += checked.violations
        self.undecided += checked.undecided
        self.warnings += checked.warnings
        self.doubts += checked.doubts
        return checked.results

    def _evaluate(
        self, constraint: Constraint, remote: RemoteCheck | None, outcome: Outcome | None
    ) -> tuple[int, list[Violation]]:
        knowledge = self._knowledge
        if remote and remote.checked is not None:
            if remote.is_bare or not remote.rows:
                return remote.checked, list(self.findings.bare(constraint, remote.rows or ()))
            checked, rows = remote.checked, remote.among(answers(knowledge, constraint))
        elif constraint.select:
            rows = outcome.certain if outcome else answers(knowledge, constraint)
            candidates = count_candidates(knowledge, stored_queries(knowledge, constraint))
            checked = max(candidates, len({row[:1] for row in rows}))
        else:
            queries = stored_queries(knowledge, constraint)
            checked = may_apply_to(knowledge, constraint) if outcome else _count_checked(knowledge, queries)
            rows = outcome.certain if outcome else answers(knowledge, constraint) if checked else []
        return checked, list(self.findings.of_constraint(constraint, rows))


def check(knowledge: KnowledgeBase, fail_on: str) -> Report:
    checker, results = _Validator(knowledge), []
    for number, constraint in enumerate(knowledge.constraints, 1):
        announce(f"Checking {number:,} of {len(knowledge.constraints):,}: {constraint.text}")
        results.append(checker.result(constraint))
    if knowledge.sources.shapes:
        results += checker.shape_results(knowledge.sources.shapes)
    violations = checker.violations
    violations += checker.findings.ill_typed_literals(knowledge.loaded.ill_typed)
    skipped = [constraint for constraint in knowledge.constraints if constraint.reason]
    selects = sum(constraint.select is not None for constraint in skipped)
    reasons = list(dict.fromkeys(checker.doubts))
    if knowledge.remote:
        literals = knowledge.schema.inputs.adjustments.of_kind("literal") or {}
        if is_severe(literals.get("severity", "warning"), fail_on) or fail_on == "warning":
            reasons += knowledge.remote.lesser_doubts
    reasons += [f"{counted(len(skipped) - selects, 'axiom')} skipped"] if len(skipped) > selects else []
    reasons += [f"{counted(selects, 'query', 'queries')} skipped"] if selects else []
    reasons += checker.unsure.summary(checker.undecided)
    report = Report(
        status=verdict(violations, reasons, fail_on),
        constraints=tuple(results),
        violations=tuple(violations),
        undecided=tuple(checker.undecided),
        warnings=tuple(dict.fromkeys(checker.warnings)),
        reasons=tuple(reasons),
        summary=_summary(knowledge, fail_on),
    )
    return knowledge.schema.inputs.adjustments.finish(report)


def _why_no_data(knowledge: KnowledgeBase) -> str | None:
    schema, loaded = knowledge.schema, knowledge.loaded
    has_data = schema.inputs.has_data
    if knowledge.remote and knowledge.remote.facts:
        return None
    axioms = (schema.data if has_data else schema.ontology).axioms
    if (loaded.data_facts if has_data else loaded.facts) or any(
        isinstance(s.axiom, a.ClassAssertion) for s in axioms
    ):
        return None
    return NO_DATA + ("the data holds no facts about individuals" if has_data else "no data files were given")


def _summary(knowledge: KnowledgeBase, fail_on: str) -> Summary:
    schema, loaded = knowledge.schema, knowledge.loaded

    def distinct(axioms: Sequence[a.Axiom]) -> int | None:
        return len(set(map(a.structure, axioms))) if schema.is_split else None

    return Summary(
        reasoner=schema.inputs.reasoner,
        fail_on=fail_on,
        data_facts=(knowledge.remote and knowledge.remote.facts) or loaded.data_facts,
        ontology_facts=loaded.facts - loaded.data_facts,
        checked_axioms=distinct([stated.axiom for stated in schema.checked]),
        inferred_axioms=distinct([stated.axiom for stated in schema.inferred]),
    )
