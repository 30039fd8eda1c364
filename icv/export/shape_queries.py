"""Shapes as plain queries, which hold for any data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from icv.constraints.check import Check, selected
from icv.constraints.shacl.check import Shape, ShapeHeadings
from icv.constraints.shacl.program import ShapeProgram
from icv.knowledge.documents import Documents
from icv.knowledge.schema import Schema
from icv.query import dcq
from icv.query.translate import FOCUS

_LARGEST = 5000  # parts of a formula


@dataclass(frozen=True, kw_only=True)
class _ExportedShape(Check):
    own: Sequence[dcq.Query]

    @property
    def queries(self) -> Sequence[dcq.Query]:
        return self.own


def as_queries(sources: Documents, schema: Schema) -> Iterator[Check]:
    """A shape of which only a part can be written comes twice, the second time as skipped."""
    headings = ShapeHeadings(sources)
    program = ShapeProgram(headings.shapes, headings.faulty, schema, None)
    for check in selected(headings.checks(Shape), sources.inputs.adjustments):
        if not isinstance(check, Shape):
            yield check
            continue
        tests, fresh = program.tests(check.node), dcq.numbered("d")
        plain = (test.query for test in tests if test.is_plain)
        own = [
            replace(query, condition=dcq.inlined(query.condition, fresh))
            for query in plain
            if dcq.inlined_size(query.body, {}) <= _LARGEST
        ]
        exported = partial(
            _ExportedShape, id=check.id, key=check.key, text=check.text, location=check.location
        )
        if own or not tests:
            yield exported(own=own or [dcq.Query((FOCUS,), dcq.FALSE, dcq.FALSE)])
        if len(own) < len(tests):
            part = "part of it is" if own else "it is"
            yield exported(own=(), reason=f"{part} recursive or too large, or depends on SPARQL or on rules")
