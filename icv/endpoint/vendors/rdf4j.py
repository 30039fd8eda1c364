"""Eclipse RDF4J's server, and Ontotext GraphDB, which is built on it."""

from icv.endpoint.vendors.profile import Profile


class Rdf4j(Profile):
    name = "RDF4J"
    habits: tuple[str, ...] = ("A delete without GRAPH removes the triple from every graph.",)
    is_union = True
    default_graph_names = ("http://www.openrdf.org/schema/sesame#nil", "http://rdf4j.org/schema/rdf4j#nil")
    # What is written to the last is taken for shapes, and not stored as data.
    special_graphs: tuple[str, ...] = (*default_graph_names, "http://rdf4j.org/schema/rdf4j#SHACLShapeGraph")
    shows_default_in_union = True
    deletes_everywhere = True

    def recognises(self, server: str, opening: bytes) -> bool:
        return "rdf4j" in server


class GraphDb(Rdf4j):
    name = "GraphDB"
    habits = (
        *Rdf4j.habits,
        "By default a timeout or a row limit ends an answer with no error. icv then finds that it does not add up.",
        "Its repository templates turn inference on; add ?infer=false to the URL to see only what was written.",
    )
    special_graphs = (*Rdf4j.special_graphs, "http://www.ontotext.com/")

    def recognises(self, server: str, opening: bytes) -> bool:
        return "graphdb" in server
