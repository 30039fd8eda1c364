"""Apache Jena, whose server is Fuseki. The engine was run; Fuseki's own HTTP was only read about."""

import re

from icv.endpoint.vendors.profile import Profile

_OPENING = re.compile(rb'\{ "head": \{\s+"vars": \[')


class Jena(Profile):
    name = "Jena"
    was_run = True
    habits = (
        "It labels blank nodes afresh in each answer, so a row cap keeps them from being put together.",
        "With a union default graph, no query sees a triple that was written without GRAPH.",
    )
    own_header = "fuseki-request-id"
    runs_any_query = True
    default_graph_names = ("urn:x-arq:DefaultGraph", "urn:x-arq:DefaultGraphNode")
    special_graphs = ("urn:x-arq:",)
    shows_default_in_union = False
    deletes_everywhere = False

    def recognises(self, server: str, opening: bytes) -> bool:
        return "fuseki" in server or _OPENING.match(opening) is not None
