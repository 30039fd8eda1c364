"""A shape that pySHACL checks."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from pyoxigraph import NamedNode

from icv.closure import closure
from icv.constraints.check import Outcome
from icv.constraints.findings import Findings
from icv.constraints.shacl.by_pyshacl.data import DataTriples
from icv.constraints.shacl.by_pyshacl.engine import Engine
from icv.constraints.shacl.check import Shape, shape_set
from icv.constraints.shacl.findings import ShapeFindings
from icv.constraints.shacl.reading import PAIRS, ShapeSet, subclasses
from icv.constraints.shacl.results import ShapeFailure
from icv.constraints.shacl.terms import local
from icv.knowledge.base import KnowledgeBase
from icv.query.dcq import EVERY_INDIVIDUAL, Relation
from icv.rdf import vocabulary as v
from icv.rdf.terms import Statement, Term, is_blank

_RECURSIVE = "the shape is recursive, and pySHACL stopped following it"


@dataclass(frozen=True, kw_only=True)
class PyshaclShape(Shape):
    family = "SHACL shapes under pySHACL"

    @property
    def why_opaque(self) -> str:
        return "pySHACL's results are not explained"

    @property
    def why_not_in_place(self) -> str:
        return "pySHACL runs here"

    def downloads(self, knowledge: KnowledgeBase) -> set[Relation]:
        if knowledge.inputs.data_only and knowledge.sources.ontology:
            return {EVERY_INDIVIDUAL}
        return _reads(self.shapes, knowledge.once(_hierarchy), self.node)

    def names(self, knowledge: KnowledgeBase) -> Iterable[Relation]:
        return _reads(self.shapes, (), self.node)

    def run(self, findings: Findings) -> Outcome:
        run = findings.knowledge.once(_Validation)
        outcome = Outcome(sees_data=run.sees_data)
        try:
            foci = run.focus_nodes(self.node)
            results, gave_up = run.engine.run(self.node, foci) if foci else ([], False)
        except ShapeFailure as failure:
            return replace(outcome, is_skipped=True, reason=self.fault or f"it could not be run: {failure}")
        found = ShapeFindings(findings, self.shapes, run.engine.is_instance).of_shape(self, results)
        return replace(outcome, violations=found, reason=_RECURSIVE if gave_up else None, checked=len(foci))


class _Validation:
    """What the shapes of one run share. They `see_data` in classes and properties too."""

    def __init__(self, knowledge: KnowledgeBase) -> None:
        shapes, inputs = knowledge.sources.once(shape_set), knowledge.inputs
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


def _reads(shapes: ShapeSet, hierarchy: Sequence[Statement], root: Term) -> set[Relation]:
    """The classes and properties that bear on the shape. `hierarchy` holds the subclass axioms."""
    if any(local(s.predicate) in ("select", "ask") for s in shapes.statements):
        return {EVERY_INDIVIDUAL}
    classes = {root} if shapes.is_class(root) else set()
    properties: set[Term] = set()
    for shape in shapes.nested(root):
        if shapes.is_on(shape, "closed"):
            return {EVERY_INDIVIDUAL}
        classes.update(shapes.values(shape, "class"), shapes.values(shape, "targetClass"))
        for name in ("path", "targetSubjectsOf", "targetObjectsOf", *PAIRS):
            properties.update(step for path in shapes.values(shape, name) for step in _steps(shapes, path))
    if v.TYPE in properties:
        return {EVERY_INDIVIDUAL}
    return {Relation(p) for p in properties if isinstance(p, NamedNode)} | {
        Relation(v.TYPE, cls) for cls in subclasses(classes, hierarchy) if isinstance(cls, NamedNode)
    }


def _steps(shapes: ShapeSet, path: Term) -> Iterator[Term]:
    nodes = closure(
        [path], lambda n: (s.object for s in shapes.about(n) if is_blank(n) and s.predicate != v.TYPE)
    )
    return (node for node in nodes if node != v.NIL and not is_blank(node))
