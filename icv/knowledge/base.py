"""The facts that checks run on: those that were asserted, and those that follow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from icv.knowledge.aliases import Aliases
from icv.knowledge.documents import Documents
from icv.knowledge.inputs import Inputs
from icv.knowledge.loading import Asserted
from icv.knowledge.memo import Memo
from icv.knowledge.schema import Schema
from icv.rdf.blank_nodes import BlankNodes
from icv.reasoning.bounds.gap import Gap
from icv.reasoning.compiler import Program
from icv.reasoning.datalog.contradictions import Contradiction
from icv.reasoning.datalog.equality import Equality
from icv.reasoning.datalog.rules import Rule
from icv.store.protocol import Store

if TYPE_CHECKING:
    from icv.reasoning.bounds.bounds import Bounds


@dataclass(frozen=True, kw_only=True, eq=False)
class KnowledgeBase(Memo):
    """Only its `Builder` changes it. `rules` are those of `program` that were run."""

    sources: Documents
    schema: Schema
    program: Program
    rules: Sequence[Rule]
    store: Store
    asserted: Asserted
    equality: Equality
    aliases: Aliases
    contradictions: Sequence[Contradiction]
    gap: Gap
    bounds: "Bounds | None"  # set where the ontology has clauses
    fill_in: Callable[[], None]  # stores and indexes the facts that only proofs need
    _derived: dict[object, Any] = field(default_factory=dict)

    @property
    def inputs(self) -> Inputs:
        return self.sources.inputs

    @property
    def blank_nodes(self) -> BlankNodes:
        return self.once(_blank_nodes)


def _blank_nodes(knowledge: KnowledgeBase) -> BlankNodes:
    return knowledge.asserted.blank_nodes()
