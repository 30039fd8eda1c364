"""What the rest of icv may ask of a store."""

from collections.abc import Iterable, Mapping
from typing import Protocol

from pyoxigraph import NamedNode

from icv.query.dcq import Relation
from icv.query.evaluation.by_sets import Tables
from icv.query.evaluation.links import Graph
from icv.rdf.terms import Term, Triple
from icv.store.provenance import Provenance


class Store(Tables, Protocol):
    """A set of facts with one term for each value. What it hands out is live, and must not be changed."""

    graph: Graph  # the same facts with their terms as written, once all are there

    @property
    def provenance(self) -> Provenance:
        """Gives the terms of each asserted fact as they were written, and its line."""

    def index(self) -> None:
        """Builds now what would be built on first use."""

    def expect(self, terms: Iterable[Term]) -> None:
        """A hint that these will be asked about, one after another."""


class WritableStore(Store, Protocol):
    """For loading and inferring."""

    def load(self, relation: Relation, subjects: Iterable[NamedNode], values: Iterable[Term]) -> None:
        """Adds a column of facts, when it does not matter which are new."""

    def add(self, triples: Iterable[Triple]) -> None: ...

    def rename(self, names: Mapping[NamedNode, NamedNode]) -> list[Triple]:
        """Moves the facts of merged individuals. A store in memory returns those that are new."""

    def follow_paths(self, predicates: Iterable[NamedNode]) -> None:
        """Has just these properties read as transitive, without storing that. Only `rename` may change them then."""
