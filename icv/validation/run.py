"""The checks of a run, and the knowledge base that they call for."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

from icv.constraints.axioms import constraints_of
from icv.constraints.check import Check, selected
from icv.constraints.consistency import CONSISTENCY
from icv.constraints.literals import WELL_TYPED
from icv.constraints.violations import Kind, LintRule, Violation, check_id, problems_of
from icv.errors import UsageError
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.building import Builder, Needs
from icv.knowledge.documents import Documents
from icv.knowledge.inputs import Inputs
from icv.knowledge.schema import Schema
from icv.knowledge.vocabulary import Vocabulary
from icv.query.dcq import Relation
from icv.reasoning.datalog.contradictions import Problem
from icv.validation.remote_results import RemoteResults

# Makes checks of one kind. It is also given the relations that the data has, once it has been read.
FrontEnd = Callable[[Documents, Schema, Collection[Relation]], Iterable[Check]]


def _shapes(sources: Documents, schema: Schema, occupied: Collection[Relation]) -> Iterable[Check]:
    if not sources.shapes:
        return ()
    if sources.inputs.shacl_engine == "pyshacl":
        from icv.constraints.shacl.by_pyshacl.check import PyshaclShape
        from icv.constraints.shacl.check import ShapeHeadings

        return sources.once(ShapeHeadings).checks(PyshaclShape)
    from icv.constraints.shacl.compiled import compiled_shapes

    return compiled_shapes(sources, schema)


def _lints(sources: Documents, schema: Schema, occupied: Collection[Relation]) -> Iterable[Check]:
    if sources.inputs.lints == "off" or not schema.once(Vocabulary).homes:
        return ()
    from icv.constraints.lints.check import lint_checks

    return lint_checks()


# In the order of the report.
FRONT_ENDS: list[FrontEnd] = [
    lambda *_: [CONSISTENCY],
    lambda _, schema, occupied: constraints_of(schema, schema.not_inferred_with(occupied)),
    _shapes,
    lambda *_: [WELL_TYPED],
    _lints,
]


def checks_of(sources: Documents, schema: Schema, occupied: Collection[Relation] = ()) -> list[Check]:
    checks = (check for make in FRONT_ENDS for check in make(sources, schema, occupied))
    return list(selected(checks, sources.inputs.adjustments))


def selection_warnings(checks: Iterable[Check], inputs: Inputs) -> list[str]:
    """Raises if the selection is faulty, or leaves nothing to check."""
    warnings = list(inputs.adjustments.unmatched())
    lints_count = inputs.lints == "fail" or not inputs.adjustments.left_out - {
        *get_args(LintRule),
        *get_args(Kind),
    }
    if not any(check.is_listed or (check.reads_assertions and lints_count) for check in checks):
        raise UsageError("no constraints: all of them are ignored")
    return warnings


@dataclass(frozen=True)
class Run:
    """`remote` is set where the data is an endpoint's, and only part of it is here."""

    builder: Builder
    checks: Sequence[Check]
    remote: RemoteResults | None = None

    @property
    def knowledge(self) -> KnowledgeBase:
        return self.builder.knowledge

    @cached_property
    def listed(self) -> list[Check]:
        """The user's own checks, less those that are skipped."""
        return [check for check in self.checks if check.is_listed and not check.reason]

    @cached_property
    def opaque(self) -> list[Check]:
        """Those of them that only a full evaluation can judge."""
        return [check for check in self.listed if check.is_opaque]

    @cached_property
    def _by_id(self) -> dict[str, Check]:
        return {check.id: check for check in self.checks}

    def check_of(self, violation: Violation) -> Check:
        return self._by_id[check_id(violation)]

    def has_proof(self, violation: Violation) -> bool:
        return self.check_of(violation).has_proof(violation)

    def is_left_by_repair(self, violation: Violation) -> bool:
        return self.check_of(violation).is_left_by_repair and not self.has_proof(violation)

    def problems_among(self, violations: Iterable[Violation]) -> set[Problem]:
        """Less those that a change to one triple decides by itself."""
        return {p for v in violations if not self.check_of(v).judges_triples for p in problems_of(v)}

    def problems(self) -> set[Problem]:
        """All that a repair must not add. A contradiction is among that even where it is ignored."""
        return {
            problem for check in (CONSISTENCY, *self.listed) for problem in check.problems(self.knowledge)
        }


def prepare(inputs: Inputs, *, everything: bool = False) -> Run:
    """Unless `everything` is asked for, only what can affect a verdict is loaded and inferred."""
    return materialised(Documents(inputs), everything)


def materialised(sources: Documents, everything: bool = False) -> Run:
    checks: list[Check] = []

    def goals(schema: Schema) -> Needs:
        checks[:] = checks_of(sources, schema)
        each = [check.reads() for check in checks if not check.reason]
        relations = None if everything or None in each else set().union(*filter(None, each))
        return Needs(relations, any(check.reads_assertions for check in checks))

    builder = Builder(sources, goals)
    schema, occupied = builder.knowledge.schema, builder.knowledge.asserted.relations
    return Run(builder, checks_of(sources, schema, occupied) if schema.bridges else checks)
