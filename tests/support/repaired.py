"""Edits written by hand, and an independent reading of what they lead to."""

import warnings
from unittest import mock

import rdflib
from pyoxigraph import Literal, NamedNode
from rdflib.compare import to_canonical_graph
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID

from icv.incremental.edits import Edits
from icv.knowledge.documents import Documents
from icv.knowledge.inputs import Inputs
from icv.rdf.terms import iri
from tests.support.running import PREFIXES, write_turtle

TYPE = NamedNode(str(rdflib.RDF.type))


def ex(name):
    return iri(f"http://example.org/{name}")


def triple(*terms):
    return tuple(ex(term) if isinstance(term, str) else term for term in terms)


def edits(delete=(), insert=()):
    return Edits(frozenset(triple(*t) for t in delete), frozenset(triple(*t) for t in insert))


def sources_of(tmp_path, data, ontology=None, **options):
    constraints = write_turtle(tmp_path / "constraints.ttl", ":A rdfs:subClassOf :B .")
    return Documents(Inputs.of(data, constraints, ontology, **options))


def having(sources, predicate, value):
    """The first subject with this value."""
    wanted = ex(predicate), Literal(value)
    return next(row[0] for d in sources.documents for row in d.rows() if row[1:3] == wanted)


def as_written():
    return mock.patch.object(rdflib, "NORMALIZE_LITERALS", False)


def read(text, format="trig"):
    with as_written(), warnings.catch_warnings(action="ignore"):
        return rdflib.Dataset().parse(data=text, format=format, publicID="http://base.example/")


def snippet(text):
    return read(PREFIXES + text)


def statements(dataset):
    """Comparable whatever the labels of blank nodes, and sensitive to the case of language tags."""
    flat = rdflib.Graph()
    for subject, predicate, value, graph in dataset.quads():
        name = "" if graph in (None, DATASET_DEFAULT_GRAPH_ID) else graph
        if isinstance(value, rdflib.Literal):
            value = rdflib.Literal(repr((str(value), value.language, value.datatype)))
        flat.add((subject, rdflib.URIRef(f"{predicate}@{name}"), value))
    return set(to_canonical_graph(flat))


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
