"""Stardog."""

from icv.endpoint.vendors.profile import Profile


class Stardog(Profile):
    name = "Stardog"
    habits = (
        "Its own reasoning is off unless a query asks for it, and a timeout is status 500.",
        "The option query.all.graphs makes the default graph the union.",
    )
    default_graph_names = ("tag:stardog:api:context:default",)
    special_graphs = ("tag:stardog:api:", "virtual://")
    shows_default_in_union = True

    def recognises(self, server: str, opening: bytes) -> bool:
        return "stardog" in server
