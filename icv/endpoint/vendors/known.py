"""The stores that have a profile."""

from collections.abc import Collection, Mapping

from icv.endpoint.vendors.blazegraph import Blazegraph, Neptune
from icv.endpoint.vendors.jena import Jena
from icv.endpoint.vendors.oxigraph import Oxigraph
from icv.endpoint.vendors.profile import Profile
from icv.endpoint.vendors.qlever import QLever
from icv.endpoint.vendors.rdf4j import GraphDb, Rdf4j
from icv.endpoint.vendors.stardog import Stardog
from icv.endpoint.vendors.virtuoso import Virtuoso

AWS_SERVICE = "neptune-db"
# GraphDB names RDF4J in its Server header too.
PROFILES: list[Profile] = [
    *(Virtuoso(), Oxigraph(), Jena(), GraphDb(), Rdf4j()),
    *(Neptune(), Blazegraph(), QLever(), Stardog()),
]


def profile_of(server: str | None, opening: bytes, header_names: Collection[str] = ()) -> Profile:
    words = (server or "").lower()
    found = (each for each in PROFILES if each.recognises(words, opening) or each.own_header in header_names)
    return next(found, Profile())


def fault_in(headers: Mapping[str, str]) -> str | None:
    return next(filter(None, (each.fault_in(headers) for each in PROFILES)), None)


def owner_of(graph: str) -> Profile | None:
    """The store to which this is no ordinary graph."""
    return next((each for each in reversed(PROFILES) if graph.startswith(each.special_graphs)), None)


def says_no_graphs(refusal: str) -> bool:
    return any(each.without_graphs and each.without_graphs in refusal for each in PROFILES)
