"""Checks SHACL shapes, and gives the outcome in the terms of icv's report."""

from collections import Counter
from dataclasses import replace
from functools import cached_property

from icv.constraints.axioms import Constraint
from icv.constraints.messages.undecided import unfollowed
from icv.constraints.shacl.data import DataTriples
from icv.constraints.shacl.engine import Engine, ShapeFailure
from icv.constraints.shacl.faults import Fault, faults, oddities
from icv.constraints.shacl.findings import ShapeFindings, severity_of
from icv.constraints.shacl.reading import ShapeSet
from icv.constraints.shacl.wording import ShapeWording
from icv.knowledge.base import KnowledgeBase
from icv.progress import announce
from icv.query.dcq import EVERY_INDIVIDUAL
from icv.rdf import vocabulary as v
from icv.rdf.names import Names, counted
from icv.rdf.terms import Term, best_text, digest, is_blank
from icv.reasoning.datalog.contradictions import Problem
from icv.validation.remote_results import SHAPES, RemoteResults
from icv.validation.results import SEVERITIES, ConstraintResult, Violation

_RECURSIVE = "the shape is recursive, and pySHACL stopped following it"
_RESTRICTING = {v.owl(name) for name in ("onProperty", "disjointWith", "hasKey", "FunctionalProperty")}


class ShapeCheck:
    """`blocked` says why the data counts as empty. It is lifted if a shape applies to something there,
    since shapes can be about classes and properties too. `doubts` say what was left unchecked.
    """

    def __init__(self, knowledge: KnowledgeBase, shapes: ShapeSet, blocked: str | None = None) -> None:
        self._knowledge = knowledge
        self._shapes = shapes
        self.blocked = blocked
        self.violations: list[Violation] = []
        self.undecided: list[Violation] = []
        self.warnings = [*oddities(shapes), *self._unchecked_axioms()]
        remote = knowledge.remote or RemoteResults()
        self._remote = remote.checks.get(SHAPES)
        self._failure = remote.failure or (self._remote.failure if self._remote else None)
        self._data = DataTriples(knowledge)
        self._engine = Engine(shapes, () if self._failure else self._data, knowledge.equality)
        self._findings = ShapeFindings(knowledge, shapes, self._engine.is_instance)
        self._plain = ShapeWording(shapes, Names())
        self._shown = ShapeWording(shapes, self._findings.labelled)
        entries = {fault: self._skipped(fault) for fault in faults(shapes)}
        skipped = sorted(
            {entry.id: entry for entry in entries.values()}.values(), key=lambda r: (r.axiom, r.id)
        )
        # What the user ignores by name casts no doubt on the shape that holds it.
        self._faults = [fault for fault, entry in entries.items() if self._is_kept(entry, is_optional=False)]
        results = []
        for number, (shape, constraint) in enumerate(self._constraints.items(), 1):
            announce(f"Checking shape {number:,} of {len(self._constraints):,}: {constraint.text}")
            results.append(self._result(shape, constraint))
        self.results = [*map(self._unless_blocked, results), *skipped]
        self.doubts = self._doubts(results, skipped)

    def _is_kept(self, result: ConstraintResult, is_optional: bool = True) -> bool:
        return self._knowledge.schema.inputs.adjustments.keeps(
            result.id, result.label, result.axiom, is_optional
        )

    def _doubts(self, results: list[ConstraintResult], skipped: list[ConstraintResult]) -> list[str]:
        unsure = [result for result in results if result.reason and self._is_kept(result)]
        if self._failure and unsure:
            return [self._failure]
        unrun = sum(result.status == "skipped" for result in unsure)
        counts = (
            (unrun, "shape", "skipped"),
            (len(unsure) - unrun, "shape", "not checked in full"),
            (sum(map(self._is_kept, skipped)), "triple", "of the shapes skipped"),
        )
        return [f"{counted(number, noun)} {what}" for number, noun, what in counts if number]

    @cached_property
    def _constraints(self) -> dict[Term, Constraint]:
        shapes = self._shapes
        short = Counter(key[:8] for key in shapes.keys.values())
        found = {
            shape: Constraint(
                id="s-" + (key[:8] if short[key[:8]] == 1 else key[:16]),
                key=key,
                axiom=None,
                text=self._plain.shape(shape),
                location=shapes.location(shape),
                label=best_text(shapes.values(shape, v.LABEL)) or best_text(shapes.values(shape, "name")),
                message=None,
                severity=severity_of(shapes, shape),
            )
            for shape, key in shapes.keys.items()
        }
        return dict(sorted(found.items(), key=lambda item: (item[1].text, item[1].id)))

    def _result(self, shape: Term, constraint: Constraint) -> ConstraintResult:
        result = ConstraintResult(
            id=constraint.id,
            label=constraint.label,
            axiom=constraint.text,
            severity=constraint.severity,
            status="passed",
            method=self._remote.method if self._remote else None,
            method_reason=self._remote.why if self._remote else None,
            location=constraint.location,
            _shown=self._shown.shape(shape),
        )
        if not self._is_kept(result):
            return replace(result, status="skipped", reason="it is ignored")
        if self._shapes.is_on(shape, "deactivated"):
            return replace(result, note="applied to nothing; it is deactivated")
        if self._failure:
            return replace(result, status="inconclusive", reason=self._failure)
        parts = self._shapes.parts(shape) if self._faults else set()
        unsure = min(
            (fault.reason for fault in self._faults if fault.statement.subject in parts), default=None
        )
        try:
            foci = self._focus_nodes(shape)
            results, gave_up = self._engine.run(shape, foci) if foci else ([], False)
        except ShapeFailure as failure:
            reason = unsure or f"it could not be run: {failure}"
            return replace(result, status="skipped", reason=reason, method=None, method_reason=None)
        found = self._findings.of_shape(constraint, results)
        if doubt := self._why_undecided(shape):
            note = f"; undecided, since {doubt}"
            self.undecided += [replace(v, message=v.message + note, _detail=v._detail + note) for v in found]
            return replace(result, status="inconclusive", reason=doubt, checked=len(foci))
        self.violations += found
        unsure = _RECURSIVE if gave_up else unsure and f"part of it was skipped: {unsure}"
        return replace(
            result,
            status="violated" if found else "inconclusive" if unsure else "passed",
            severity=max((each.severity for each in found), key=SEVERITIES.index, default=result.severity),
            reason=unsure,
            checked=len(foci),
            violations=len(found),
            note=None if foci else "applied to nothing",
        )

    def _why_undecided(self, shape: Term) -> str | None:
        """pySHACL sees one graph, so a shape that reads anything in doubt is in doubt as a whole."""
        knowledge = self._knowledge
        if not knowledge.gap:
            return None
        ontology = [
            statement for document in knowledge.sources.ontology for statement in document.statements()
        ]
        read = self._shapes.reads([*ontology, *knowledge.loaded.schema], [shape])
        axioms = knowledge.gap.blame(None if EVERY_INDIVIDUAL in read else read)
        return unfollowed(axioms, knowledge, knowledge.schema.name) if axioms else None

    def _focus_nodes(self, shape: Term) -> list[Term]:
        inputs, data = self._knowledge.schema.inputs, self._data
        foci = self._engine.focus_nodes(shape)
        if inputs.data_only:
            foci = [node for node in foci if node in data.in_data or node not in data.in_ontology]
        given = data.in_data if inputs.has_data else data.in_ontology
        if given and (not given.isdisjoint(foci) or self._shapes.values(shape, "targetNode")):
            self.blocked = None
        return foci

    def _unless_blocked(self, result: ConstraintResult) -> ConstraintResult:
        if self.blocked and result.status == "passed":
            return replace(result, status="inconclusive", reason=self.blocked, note=None)
        return result

    def _skipped(self, fault: Fault) -> ConstraintResult:
        subject, predicate, value, location = fault.statement
        said = f"{self._plain.value(predicate)} {self._plain.value(value)}".removesuffix(" []")
        text = said if is_blank(subject) else f"{self._plain.value(subject)} {said}"
        return ConstraintResult(
            id="s-" + digest("\n".join(map(self._shapes.structure, (subject, predicate, value))))[:8],
            label=None,
            axiom=text,
            severity="error",
            status="skipped",
            reason=fault.reason,
            location=location,
            _shown=text,
        )

    def _unchecked_axioms(self) -> list[str]:
        sources = self._knowledge.sources
        return [
            f"{document.name}: its OWL axioms are neither checked nor inferred with, since it was read as shapes"
            for document in self._shapes.documents
            if document not in (*sources.data, *sources.ontology, *sources.constraints)
            and any(not _RESTRICTING.isdisjoint(s.triple[1:]) for s in document.statements())
        ]


def shape_problems(knowledge: KnowledgeBase, shapes: ShapeSet) -> set[Problem]:
    """What a repair must not add: a violation, or a shape that can no longer be checked."""
    checked = ShapeCheck(knowledge, shapes)
    found: set[Problem] = {
        (violation._key, violation._answer) for violation in (*checked.violations, *checked.undecided)
    }
    return found | {(result.id, ()) for result in checked.results if result.reason}
