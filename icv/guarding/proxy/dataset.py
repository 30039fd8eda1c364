"""How a store's graphs behave under a write. What is not known for sure is refused, so that the copy cannot drift."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from pyoxigraph import NamedNode

from icv.endpoint.vendors import known
from icv.endpoint.vendors.profile import Profile
from icv.guarding.proxy.screening import uncheckable
from icv.rdf.terms import Quad
from icv.repairs.writing.changes import Change

SAY_WHICH = "--union-default-graph or --no-union-default-graph"


@dataclass(frozen=True)
class GraphRules:
    """With `is_union`, the default graph of a query shows the named ones. It is None until the data can tell."""

    profile: Profile = field(default_factory=Profile)
    is_union: bool | None = False

    @property
    def deletes_everywhere(self) -> bool:
        return bool(self.is_union and self.profile.deletes_everywhere)

    def resolved(self, graph: NamedNode | None) -> NamedNode | None:
        """The graph that a name stands for. Raises Refused."""
        if graph is None or graph.value in self.profile.default_graph_names:
            return None
        if self.profile.is_own_graph(graph.value):
            raise uncheckable(f"{graph} is one of the server's own graphs, which the guard does not see")
        # A proxy may hide which store it is.
        if (
            owner := self.profile
            if graph.value.startswith(self.profile.special_graphs)
            else known.owner_of(graph.value)
        ):
            raise uncheckable(
                f"{graph} is no ordinary graph to {owner.name}, so a write to it cannot be checked"
            )
        return graph

    def require_graph(self, graph: NamedNode | None) -> None:
        if graph is None and not self.profile.has_default_graph:
            raise uncheckable("this store has no default graph; use GRAPH, WITH or default-graph-uri")

    def require_foreseeable(
        self, change: Change, copies: Callable[[Quad], Collection[Quad]], is_empty: bool
    ) -> None:
        """`copies` gives a triple in each graph that has it before the change. Raises Refused."""
        profile, graphs = self.profile, {quad[3] for quad in change.insert}
        for graph in graphs.union(quad[3] for quad in change.delete):
            self.require_graph(graph)
        if None in graphs and not profile.shows_default_in_union:
            if self.is_union:
                sees = "no query sees" if profile.shows_default_in_union is False else "queries may not see"
                raise uncheckable(
                    f"the store's default graph is the union of the named ones, where {sees} a triple that is "
                    "written without GRAPH; name a graph"
                )
            if (
                self.is_union is None
                and is_empty
                and len(graphs) > 1
                and profile.shows_default_in_union is False
            ):
                raise uncheckable(
                    "an empty store does not show whether queries see what is written without GRAPH; write to the "
                    f"default graph and to named ones in turn, or start the guard with {SAY_WHICH}"
                )
        if self.is_union is not False and profile.deletes_everywhere is not False:
            gone = set(change.delete)
            for quad in change.delete:
                if quad[3] is None and not gone.issuperset(copies(quad)):
                    raise uncheckable(
                        "a named graph has a triple that is deleted from the default graph, and this store "
                        "may then delete both; delete it from both, or from neither"
                    )
