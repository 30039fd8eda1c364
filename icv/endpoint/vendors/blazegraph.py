"""Blazegraph, and Amazon Neptune, which descends from it."""

from collections.abc import Mapping
from urllib.parse import unquote

from icv.endpoint.vendors.profile import Profile


class Blazegraph(Profile):
    name = "Blazegraph"
    habits: tuple[str, ...] = (
        "At a timeout it appends the error to an answer that has begun, which then does not parse.",
    )
    is_union = True
    default_graph_names: tuple[str, ...] = ("http://www.bigdata.com/rdf#nullGraph",)
    special_graphs: tuple[str, ...] = default_graph_names
    shows_default_in_union = True
    without_graphs = "triples mode"

    def recognises(self, server: str, opening: bytes) -> bool:
        return "blazegraph" in server or "bigdata" in server


class Neptune(Blazegraph):
    name = "Neptune"
    habits = (*Blazegraph.habits, "With IAM authentication on, it needs --auth aws.")
    own_header = "x-neptune-status"
    default_graph_names = special_graphs = ("http://aws.amazon.com/neptune/vocab/v01/DefaultNamedGraph",)

    def recognises(self, server: str, opening: bytes) -> bool:
        return "neptune" in server

    def fault_in(self, headers: Mapping[str, str]) -> str | None:
        """It is a trailer, which a proxy may have made a header."""
        status = headers.get("X-Neptune-Status", "200")
        return None if status.startswith("2") else unquote(status)
