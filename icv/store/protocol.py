"""What the rest of icv may ask of a store."""

from collections.abc import Iterable, Set
from typing import Protocol

from pyoxigraph import NamedNode

from icv.query.dcq import Relation
from icv.query.evaluation.by_sets import Tables
from icv.query.evaluation.links import Graph
from icv.rdf.terms import Term, Triple
from icv.store.provenance import Provenance

Pair = tuple[NamedNode, Term]


class Store(Tables, Protocol):
    """A set of facts with one term for each value. What it hands out is live, and must not be changed."""

    graph: Graph  # the same facts with their terms as written, once all are there

    @property
    def provenance(self) -> Provenance:
        """Gives the terms of each asserted fact as they were written, and its line."""

    def index(self) -> None:
        """Builds now what would be built on first use."""


class WritableStore(Store, Protocol):
    """For loading and inferring."""

    def load(self, relation: Relation, subjects: Iterable[NamedNode], values: Iterable[Term]) -> None:
        """Adds a column of facts, when it does not matter which are new."""

    def add_members(self, cls: Term, nodes: Iterable[Term]) -> Set[Term]:
        """Returns those that are new."""

    def add_values(self, predicate: NamedNode, pairs: Iterable[Pair]) -> list[Pair]:
        """Returns those that are new."""

    def add(self, triples: Iterable[Triple]) -> None: ...

    def remove(self, triples: Iterable[Triple]) -> None: ...

    def follow_paths(self, predicates: Iterable[NamedNode]) -> None:
        """Has just these properties read as transitive, without storing that. They must not change meanwhile."""
