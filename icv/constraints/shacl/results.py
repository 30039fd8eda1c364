"""What running a shape gives."""

from typing import NamedTuple

from icv.constraints.shacl.terms import local
from icv.query.evaluation.engine import Row
from icv.rdf.terms import Term


class ShapeFailure(Exception):
    """A part of the shapes is malformed, or could not be run."""


class Cause(NamedTuple):
    """One constraint of the shape `source`."""

    source: Term
    component: Term
    path: Term | None = None
    constraint: Term | None = None

    @property
    def parameter(self) -> str:
        """`minCount` for sh:MinCountConstraintComponent; nothing for a component of the user's."""
        name = local(self.component).removesuffix("ConstraintComponent")
        return "sparql" if name == "SPARQL" else name[:1].lower() + name[1:]


class Result(NamedTuple):
    """A validation result. `details` are the results behind it, and `answer` is the row that gave it."""

    cause: Cause
    focus: Term
    value: Term | None = None
    answer: Row = ()
    messages: tuple[Term, ...] = ()
    details: tuple["Result", ...] = ()
