"""What `repair` returns: a report, narrowed to the violations that were asked about, with plans."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from icv.explanation.results import RootCause, Tree, Triples
from icv.incremental.edits import Edits, is_placeholder
from icv.knowledge.documents import Documents
from icv.validation.results import Report

if TYPE_CHECKING:
    from icv.explanation.results import NodeTriple


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Changes after which the targeted violations are gone, none is new, and nothing new is contradicted."""

    needs_input: bool
    changes_ontology: bool
    _delete: Triples
    _insert: Triples
    _edits: Edits = field(repr=False, compare=False)
    _steps: tuple[str, ...] = field(repr=False, compare=False)

    @property
    def _losses(self) -> int:
        """The triples that it deletes without putting a corrected one in their place."""
        kept = {part for s, p, o in self._edits.insert if not is_placeholder(o) for part in ((s, p), (s, o))}
        return sum((s, p) not in kept and (s, o) not in kept for s, p, o in self._edits.delete)

    @property
    def delete(self) -> tuple[NodeTriple, ...]:
        return self._delete.nodes()

    @property
    def insert(self) -> tuple[NodeTriple, ...]:
        """An `rdflib.Variable` stands for a value that the user has to supply."""
        return self._insert.nodes()


class Advice(NamedTuple):
    """Why one violation holds, and plans that end it. `has_more` says that there are other justifications."""

    proof: tuple[Tree, ...]
    has_more: bool
    plans: tuple[Plan, ...]
    why_no_plan: str | None


@dataclass(frozen=True, kw_only=True)
class Repair(Report):
    """`violations` are the targeted ones and `plans` come best first.

    `bound_hit` says that the search was cut short, so that better plans may exist.
    """

    plans: tuple[Plan, ...]
    more_plans: bool
    bound_hit: bool
    root_causes: tuple[RootCause, ...] = ()
    applied: Plan | None = None
    _failure: str | None = field(default=None, repr=False)  # why it could not do what was asked
    _sources: Documents = field(repr=False, compare=False)
    _script: Callable[[], Any] | None = field(
        default=None, repr=False, compare=False
    )  # an endpoint's `Script`

    @property
    def exit_code(self) -> int:
        return 1 if self._failure else 0

    @property
    def _ready(self) -> list[Plan]:
        return [plan for plan in self.plans if not plan.needs_input]

    @property
    def _why_none_is_ready(self) -> str:
        return self._failure or "every plan needs a value that only you can supply"
