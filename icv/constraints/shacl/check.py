"""SHACL shapes as checks, one for each shape that has a target."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from pyoxigraph import NamedNode

from icv.constraints.check import Check, Outcome, in_order
from icv.constraints.findings import Findings
from icv.constraints.shacl.faults import Fault, faults, oddities
from icv.constraints.shacl.findings import severity_of
from icv.constraints.shacl.reading import TARGETS, ShapeSet
from icv.constraints.shacl.terms import ALL_DEACTIVATED, local
from icv.constraints.shacl.wording import ShapeWording
from icv.constraints.undecided import unfollowed
from icv.constraints.violations import Kind, Violation
from icv.constraints.warnings import NearMisses
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.documents import Documents
from icv.query.dcq import EVERY_INDIVIDUAL, Relation, relation_of
from icv.rdf import vocabulary as v
from icv.rdf.names import Names
from icv.rdf.terms import Term, best_text, digest, is_blank

_RESTRICTING = {v.owl(name) for name in ("onProperty", "disjointWith", "hasKey", "FunctionalProperty")}


@dataclass(frozen=True, kw_only=True)
class Shape(Check):
    """What the two engines share. `fault` is the first reason for which a part of it is skipped."""

    kind: ClassVar[Kind] = "shape"
    noun = "shape", "shapes"
    is_left_by_repair = True

    node: Term
    shapes: ShapeSet
    fault: str | None

    def title(self, findings: Findings) -> str:
        return ShapeWording(self.shapes, findings.labelled).shape(self.node)

    def warnings(self, knowledge: KnowledgeBase) -> Iterable[str]:
        return knowledge.sources.once(_warnings)

    def near_misses(self, knowledge: KnowledgeBase) -> list[str]:
        return knowledge.once(NearMisses).of(self.names(knowledge))

    def run(self, findings: Findings) -> Outcome:
        raise NotImplementedError

    def evaluate(self, findings: Findings) -> Outcome:
        if self.shapes.is_on(self.node, "deactivated"):
            idle = all(self.shapes.is_on(shape, "deactivated") for shape in self.shapes.targeted)
            return Outcome(
                hints=["it is deactivated"], run_reasons=[ALL_DEACTIVATED] if idle else None, sees_data=idle
            )
        return self.concluded(self.run(findings), findings)

    def concluded(self, outcome: Outcome, findings: Findings) -> Outcome:
        if cause := not outcome.is_skipped and self._why_undecided(findings.knowledge):
            cases = [*outcome.undecided, *as_undecided(outcome.violations, cause)]
            return replace(outcome, violations=(), undecided=cases, reason=cause)
        if not outcome.checked and (misses := self._missed_targets(findings.knowledge)):
            reason = f"it targets nothing: {misses[0]}; correct one, or give --map-namespace"
            return replace(outcome, reason=reason, run_reasons=[f"a shape {reason.removeprefix('it ')}"])
        return replace(
            outcome, reason=outcome.reason or (self.fault and f"part of it was skipped: {self.fault}")
        )

    def _missed_targets(self, knowledge: KnowledgeBase) -> list[str]:
        """Unless the shapes provide for the data's spelling too."""
        shapes, misses = self.shapes, knowledge.once(NearMisses)
        classes = [*shapes.values(self.node, "targetClass"), *[self.node] * shapes.is_class(self.node)]
        properties = [
            *shapes.values(self.node, "targetSubjectsOf"),
            *shapes.values(self.node, "targetObjectsOf"),
        ]
        targets = [relation_of(v.TYPE, cls) for cls in classes]
        targets += (Relation(prop) for prop in properties if isinstance(prop, NamedNode))
        return misses.of(t for t in targets if misses.meant(t) not in shapes.once(_target_names))

    def _why_undecided(self, knowledge: KnowledgeBase) -> str | None:
        """A shape sees one graph, so one that reads anything undecided is undecided as a whole."""
        if not knowledge.gap:
            return None
        read = self.downloads(knowledge)
        axioms = knowledge.gap.blame(None if EVERY_INDIVIDUAL in read else read)
        return unfollowed(axioms, knowledge.schema, knowledge.schema.name) if axioms else None


def _target_names(shapes: ShapeSet) -> set[Term]:
    return {*shapes.targeted, *(s.object for s in shapes.statements if local(s.predicate) in TARGETS)}


def as_undecided(violations: Iterable[Violation], cause: str) -> list[Violation]:
    note = f"; undecided, since {cause}"
    return [replace(v, message=v.message + note, _detail=v._detail + note) for v in violations]


@dataclass(frozen=True, kw_only=True)
class _SkippedTriple(Check):
    noun = "triple of the shapes", "triples of the shapes"


class ShapeHeadings:
    """The checks of the shapes, but for their engine. `faulty` says of each skipped triple whether it counts."""

    def __init__(self, sources: Documents) -> None:
        self.shapes = shapes = sources.once(shape_set)
        plain, inputs = ShapeWording(shapes, Names()), sources.inputs
        entries = {f: _skipped(f, shapes, plain) for f in faults(shapes, inputs.shacl_engine == "native")}
        # What the user ignores by name leaves the shape that holds it decided.
        kept = [f for f, c in entries.items() if inputs.adjustments.keeps(c.id, None, c.text, False)]
        self.faulty = {f.statement.triple: False for f in entries} | {f.statement.triple: True for f in kept}
        self._skipped = in_order([*{entry.id: entry for entry in entries.values()}.values()])

        def reasons(shape: Term) -> Iterator[str]:
            parts = shapes.parts(shape) if kept else set()
            return (fault.reason for fault in kept if fault.statement.subject in parts)

        self._fields: list[dict[str, Any]] = [
            {
                "id": "s-" + key[:8],
                "key": key,
                "text": plain.shape(shape),
                "location": shapes.location(shape),
                "label": best_text(shapes.values(shape, v.LABEL)) or best_text(shapes.values(shape, "name")),
                "severity": severity_of(shapes, shape),
                "node": shape,
                "shapes": shapes,
                "fault": min(reasons(shape), default=None),
            }
            for shape, key in shapes.keys.items()
        ]

    def checks(self, make: Callable[..., Shape]) -> list[Check]:
        return [*in_order([make(**fields) for fields in self._fields]), *self._skipped]


def shape_set(sources: Documents) -> ShapeSet:
    shapes = ShapeSet(sources.shapes)
    shapes.require_targets(sources.named_shapes)
    return shapes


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
    return [*oddities(sources.once(shape_set)), *unchecked]
