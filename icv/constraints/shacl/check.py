"""SHACL shapes as checks, one for each shape that has a target."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import ClassVar

from icv.constraints.check import Check, Outcome, in_order
from icv.constraints.findings import Findings
from icv.constraints.shacl.data import DataTriples
from icv.constraints.shacl.engine import Engine, ShapeFailure
from icv.constraints.shacl.faults import Fault, faults, oddities
from icv.constraints.shacl.findings import ShapeFindings, severity_of
from icv.constraints.shacl.reading import ShapeSet
from icv.constraints.shacl.wording import ShapeWording
from icv.constraints.undecided import unfollowed
from icv.constraints.violations import Kind
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.documents import Documents
from icv.query.dcq import EVERY_INDIVIDUAL, Relation
from icv.rdf import vocabulary as v
from icv.rdf.names import Names
from icv.rdf.terms import Statement, Term, best_text, digest, is_blank

_RECURSIVE = "the shape is recursive, and pySHACL stopped following it"
_RESTRICTING = {v.owl(name) for name in ("onProperty", "disjointWith", "hasKey", "FunctionalProperty")}


@dataclass(frozen=True, kw_only=True)
class Shape(Check):
    """`fault` is the first reason for which a part of it is skipped."""

    kind: ClassVar[Kind] = "shape"
    noun = "shape", "shapes"
    family = "SHACL shapes"
    is_left_by_repair = True

    node: Term
    shapes: ShapeSet
    fault: str | None

    @property
    def why_opaque(self) -> str:
        return "SHACL shapes are not explained"

    @property
    def why_not_in_place(self) -> str:
        return "SHACL shapes are checked here"

    def downloads(self, knowledge: KnowledgeBase) -> set[Relation]:
        if knowledge.inputs.data_only and knowledge.sources.ontology:
            return {EVERY_INDIVIDUAL}
        return self.shapes.reads(knowledge.once(_hierarchy), [self.node])

    def names(self, knowledge: KnowledgeBase) -> Iterable[Relation]:
        return self.shapes.reads((), [self.node])

    def title(self, findings: Findings) -> str:
        return ShapeWording(self.shapes, findings.labelled).shape(self.node)

    def warnings(self, knowledge: KnowledgeBase) -> Iterable[str]:
        return knowledge.sources.once(_warnings)

    def evaluate(self, findings: Findings) -> Outcome:
        run = findings.knowledge.once(_Validation)
        outcome = Outcome(sees_data=run.sees_data)
        if self.shapes.is_on(self.node, "deactivated"):
            return replace(outcome, hints=["it is deactivated"])
        try:
            foci = run.focus_nodes(self.node)
            results, gave_up = run.engine.run(self.node, foci) if foci else ([], False)
        except ShapeFailure as failure:
            return replace(outcome, is_skipped=True, reason=self.fault or f"it could not be run: {failure}")
        found = ShapeFindings(findings, self.shapes, run.engine.is_instance).of_shape(self, results)
        if cause := self._why_undecided(findings.knowledge):
            note = f"; undecided, since {cause}"
            undecided = [replace(v, message=v.message + note, _detail=v._detail + note) for v in found]
            return replace(outcome, undecided=undecided, reason=cause, checked=len(foci))
        reason = _RECURSIVE if gave_up else self.fault and f"part of it was skipped: {self.fault}"
        return replace(outcome, violations=found, reason=reason, checked=len(foci))

    def _why_undecided(self, knowledge: KnowledgeBase) -> str | None:
        """pySHACL sees one graph, so a shape that reads anything undecided is undecided as a whole."""
        if not knowledge.gap:
            return None
        read = self.shapes.reads(knowledge.once(_hierarchy), [self.node])
        axioms = knowledge.gap.blame(None if EVERY_INDIVIDUAL in read else read)
        return unfollowed(axioms, knowledge.schema, knowledge.schema.name) if axioms else None


@dataclass(frozen=True, kw_only=True)
class _SkippedTriple(Check):
    noun = "triple of the shapes", "triples of the shapes"


class _Validation:
    """What the shapes of one run share. They `see_data` in classes and properties too."""

    def __init__(self, knowledge: KnowledgeBase) -> None:
        shapes, inputs = knowledge.sources.once(_shape_set), knowledge.inputs
        self._data, self._data_only = DataTriples(knowledge), inputs.data_only
        self.engine = Engine(shapes, self._data, knowledge.equality)
        given = self._data.in_data if inputs.has_data else self._data.in_ontology

        def applies(shape: Term) -> bool:
            with suppress(ShapeFailure):
                return not given.isdisjoint(self.focus_nodes(shape)) or bool(
                    shapes.values(shape, "targetNode")
                )
            return False

        active = (shape for shape in shapes.targeted if not shapes.is_on(shape, "deactivated"))
        self.sees_data = bool(given) and any(map(applies, active))

    def focus_nodes(self, shape: Term) -> list[Term]:
        foci, data = self.engine.focus_nodes(shape), self._data
        return (
            [n for n in foci if n in data.in_data or n not in data.in_ontology] if self._data_only else foci
        )


def _hierarchy(knowledge: KnowledgeBase) -> list[Statement]:
    return [*knowledge.sources.ontology_statements(), *knowledge.asserted.schema]


def _shape_set(sources: Documents) -> ShapeSet:
    shapes = ShapeSet(sources.shapes)
    shapes.require_targets(sources.named_shapes)
    return shapes


def shape_checks(sources: Documents) -> list[Check]:
    shapes = sources.once(_shape_set)
    plain = ShapeWording(shapes, Names())
    entries = {fault: _skipped(fault, shapes, plain) for fault in faults(shapes)}
    # What the user ignores by name leaves the shape that holds it decided.
    kept = [f for f, c in entries.items() if sources.inputs.adjustments.keeps(c.id, None, c.text, False)]

    def reasons(shape: Term) -> Iterator[str]:
        parts = shapes.parts(shape) if kept else set()
        return (fault.reason for fault in kept if fault.statement.subject in parts)

    checks = [
        Shape(
            id="s-" + key[:8],
            key=key,
            text=plain.shape(shape),
            location=shapes.location(shape),
            label=best_text(shapes.values(shape, v.LABEL)) or best_text(shapes.values(shape, "name")),
            severity=severity_of(shapes, shape),
            node=shape,
            shapes=shapes,
            fault=min(reasons(shape), default=None),
        )
        for shape, key in shapes.keys.items()
    ]
    return [*in_order(checks), *in_order([*{entry.id: entry for entry in entries.values()}.values()])]


def _skipped(fault: Fault, shapes: ShapeSet, plain: ShapeWording) -> Check:
    subject, predicate, value, location = fault.statement
    said = f"{plain.value(predicate)} {plain.value(value)}".removesuffix(" []")
    key = digest("\n".join(map(shapes.structure, (subject, predicate, value))))
    text = said if is_blank(subject) else f"{plain.value(subject)} {said}"
    return _SkippedTriple(id="s-" + key[:8], key=key, text=text, reason=fault.reason, location=location)


def _warnings(sources: Documents) -> list[str]:
    unchecked = (
        f"{document.name}: its OWL axioms are neither checked nor inferred with, since it was read as shapes"
        for document in sources.shapes
        if document not in (*sources.data, *sources.ontology, *sources.constraints)
        and any(not _RESTRICTING.isdisjoint(s.triple[1:]) for s in document.statements())
    )
    return [*oddities(sources.once(_shape_set)), *unchecked]
