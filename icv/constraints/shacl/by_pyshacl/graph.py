"""The graph on which SHACL-SPARQL runs, which keeps queries off the network."""

from collections.abc import Callable
from typing import Any

import rdflib
from rdflib.plugins.sparql import operators
from rdflib.plugins.sparql.algebra import translateQuery, traverse
from rdflib.plugins.sparql.parser import parseQuery
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.plugins.sparql.sparql import Query
from rdflib.query import Result

_REPORTED = {"this", "value", "path", "failure"}


class UnrunnableQuery(Exception):
    """A query that would reach outside the graph, or whose rows would be lost."""


class GuardedGraph(rdflib.Graph):
    """`rename` gives the name under which the graph holds an individual."""

    def __init__(self, rename: Callable[[rdflib.URIRef], rdflib.term.Node]) -> None:
        super().__init__(bind_namespaces="core")
        self._rename = rename
        # pySHACL sends the same text for each focus node, and parsing costs more than running.
        self._prepared: dict[str, Query] = {}

    def query(self, query_object: Any, *_: Any, **options: Any) -> Result:
        if query_object not in self._prepared:
            self._prepared[query_object] = self._prepare(query_object)
        return super().query(self._prepared[query_object], initBindings=options.get("initBindings"))

    def _prepare(self, text: str) -> Query:
        normalises, rdflib.NORMALIZE_LITERALS = rdflib.NORMALIZE_LITERALS, False
        try:
            tree = parseQuery(text)
            traverse(tree[1], visitPre=_refuse_network)
            query = translateQuery(tree, initNs=dict(self.namespaces()))
        finally:
            rdflib.NORMALIZE_LITERALS = normalises
        if query.algebra.name == "SelectQuery" and _REPORTED.isdisjoint(map(str, query.algebra["PV"])):
            raise UnrunnableQuery("its query does not select $this")
        self._visit(query.algebra)
        return query

    def _visit(self, part: Any) -> Any:
        """rdflib keeps the pattern of an EXISTS in an attribute, where its own traversal does not look."""
        if isinstance(part, rdflib.URIRef):
            return self._rename(part)
        if isinstance(part, CompValue):
            # rdflib takes an unknown function for a filter that is false, which would find no violations.
            if part.name == "Function" and part["iri"] not in operators._CUSTOM_FUNCTIONS:
                raise UnrunnableQuery(f"its query calls the unknown function <{part['iri']}>")
            self._visit(vars(part).get("graph"))
            for key, value in list(part.items()):
                part[key] = self._visit(value)
        elif isinstance(part, list):
            part[:] = map(self._visit, part)
        elif isinstance(part, tuple) and len(part) == 3:
            subject, predicate, value = part
            return (
                self._visit(subject),
                predicate,
                value if predicate == rdflib.RDF.type else self._visit(value),
            )
        return part


def _refuse_network(part: object) -> None:
    if isinstance(part, CompValue) and part.name in ("ServiceGraphPattern", "DatasetClause"):
        keyword = "FROM" if part.name == "DatasetClause" else "SERVICE"
        raise UnrunnableQuery(f"its query uses {keyword}, and a shape may read only the data")
