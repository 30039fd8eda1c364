"""Converts between rdflib's graphs and terms and icv's."""

from collections.abc import Iterator, Sequence
from typing import Any

import rdflib
from pyoxigraph import Literal, NamedNode
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID

from icv.errors import InputError, Location
from icv.inputs.documents import Document, Row
from icv.rdf.datatypes import STRING, is_ill_typed
from icv.rdf.names import split_iri
from icv.rdf.terms import Term, Triple, blank, blank_label, iri, iri_text, is_blank


def to_rdflib(term: Term) -> rdflib.URIRef | rdflib.BNode | rdflib.Literal:
    if isinstance(term, NamedNode):
        return rdflib.BNode(blank_label(term)) if is_blank(term) else rdflib.URIRef(iri_text(term))
    if term.language or term.datatype == STRING:
        return rdflib.Literal(term.value, lang=term.language)
    # Built as a plain literal first: rdflib would log a traceback for an ill-typed one, and respell some.
    if is_ill_typed(term):
        literal = rdflib.Literal(term.value)
        literal._datatype, literal._value, literal._ill_typed = (
            rdflib.URIRef(iri_text(term.datatype)),
            None,
            True,
        )
        return literal
    return rdflib.Literal(term.value, datatype=iri_text(term.datatype), normalize=False)


def identifier_of(graph: Any) -> Any:
    """Some stores give a graph, and others only its name."""
    return getattr(graph, "identifier", graph)


class GraphDocument(Document):
    """The caller's graph or dataset, which is only read."""

    def __init__(self, graph: rdflib.Graph, number: int) -> None:
        super().__init__(f"<graph {number + 1}>", number)
        self._graph = graph
        self._blanks: dict[rdflib.BNode, NamedNode] = {}
        self.prefixes = {prefix: str(namespace) for prefix, namespace in graph.store.namespaces()}

    def declared_prefixes(self) -> dict[str, str]:
        """rdflib binds dozens by itself. One of those counts only if the graph uses its namespace."""
        defaults = {prefix: str(namespace) for prefix, namespace in rdflib.Graph().namespaces()}
        used = {split_iri(term.value)[0] for statement in self.statements() for term in statement.triple}
        return {p: own for p, own in self.prefixes.items() if defaults.get(p) != own or own in used}

    def rows(self) -> Iterator[Row]:
        return self._renamed(self._rows())

    def _rows(self) -> Iterator[Row]:
        graph = self._graph
        quads = (
            graph.quads((None, None, None))
            if isinstance(graph, rdflib.ConjunctiveGraph)
            else ((*triple, graph) for triple in graph)
        )
        for *triple, context in quads:
            name = identifier_of(context)
            is_named = isinstance(name, rdflib.URIRef) and name != DATASET_DEFAULT_GRAPH_ID
            yield *self.triple(triple), 0, 0, iri(str(name)) if is_named else None

    def triple(self, nodes: Sequence[rdflib.term.Node]) -> Triple:
        subject, predicate, value = map(self.term, nodes)
        if isinstance(subject, Literal) or isinstance(predicate, Literal) or is_blank(predicate):
            shown = " ".join(node.n3() for node in nodes)
            raise InputError(f"{shown} is not an RDF triple", Location(self.name))
        return subject, predicate, value

    def original_blanks(self) -> dict[NamedNode, rdflib.BNode]:
        return {held: original for original, held in self._blanks.items()}

    def term(self, node: rdflib.term.Node) -> Term:
        if isinstance(node, rdflib.BNode):
            return self._blanks.setdefault(node, blank(f"{self.number}-{len(self._blanks)}"))
        try:
            if isinstance(node, rdflib.URIRef):
                return iri(str(node))
            if isinstance(node, rdflib.Literal):
                datatype = None if node.datatype is None else iri(str(node.datatype))
                return Literal(str(node), language=node.language, datatype=datatype)
        except ValueError as error:
            raise InputError(f"{node!r} is not RDF: {error}", Location(self.name)) from None
        raise InputError(f"{node!r} is not an RDF term", Location(self.name))
