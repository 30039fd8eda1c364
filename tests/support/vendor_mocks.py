"""Mocks of the stores that cannot be installed here, each doing what its docs and source say."""

import json
from typing import NamedTuple

from pyoxigraph import DefaultGraph, NamedNode, Quad

from tests.support import mock_endpoint as faults
from tests.support.mock_endpoint import MockEndpoint


class Habits(NamedTuple):
    """`alias` names the graph that takes a write without GRAPH, and `timeout` is what a slow query gets."""

    headers: dict
    timeout: object
    alias: str
    is_union: bool = True
    lists_alias: bool = False
    deletes_everywhere: bool = False


def _quietly(response):
    """Its iterators stop, so a count comes out too low and a table too short."""
    document = json.loads(response.body)
    counts = [row for row in document["results"]["bindings"] if "count" in row]
    document["results"]["bindings"] = [
        {name: {**cell, "value": "0"} for name, cell in r.items()} for r in counts
    ]
    response.body = json.dumps(document).encode()


_NIL = "http://www.openrdf.org/schema/sesame#nil"
VENDORS = {
    "Jena": Habits(
        {"Fuseki-Request-Id": "7", "Server": None},
        faults.appended("##  Query cancelled due to timeout during execution   ##"),
        "urn:x-arq:DefaultGraph",
        is_union=False,
    ),
    "GraphDB": Habits({"Server": "GraphDB/10.8.0 RDF4J/4.3.15"}, _quietly, _NIL, deletes_everywhere=True),
    "RDF4J": Habits(
        {"Server": "RDF4J"},
        faults.status(503, "Query evaluation took too long"),
        _NIL,
        deletes_everywhere=True,
    ),
    "Blazegraph": Habits(
        {"Server": "Blazegraph"},
        faults.appended("SPARQL-QUERY: java.util.concurrent.TimeoutException"),
        "http://www.bigdata.com/rdf#nullGraph",
        lists_alias=True,
        deletes_everywhere=True,
    ),
    "QLever": Habits(
        {"Server": "QLever"},
        faults.appended("!!!!>># An error has occurred while exporting the query result"),
        "http://qlever.cs.uni-freiburg.de/builtin-functions/default-graph",
    ),
    "Stardog": Habits(
        {"Server": "Stardog"},
        faults.status(500, "exceeded query timeout"),
        "tag:stardog:api:context:default",
        is_union=False,
    ),
    "Neptune": Habits(
        {"X-Neptune-Status": "200 OK"},
        faults.partial(headers={"X-Neptune-Status": "500%20TimeLimitExceededException"}),
        "http://aws.amazon.com/neptune/vocab/v01/DefaultNamedGraph",
        lists_alias=True,
        deletes_everywhere=True,
    ),
}


class VendorMock(MockEndpoint):
    """Between requests, the triples of the default graph are in the graph of the alias."""

    def __init__(self, name):
        super().__init__()
        self.name, self.habits = name, VENDORS[name]
        self._alias = NamedNode(self.habits.alias)

    def update(self, text):
        self._update(text)

    def _move(self, source, target):
        quads = list(self.store.quads_for_pattern(None, None, None, source))
        self.store.clear_graph(source)
        self.store.extend(Quad(*quad.triple, target) for quad in quads)
        return {quad.triple for quad in quads}

    def _update(self, text):
        before = self._move(self._alias, DefaultGraph())
        try:
            self.store.update(text)
        finally:
            gone = before - self._move(DefaultGraph(), self._alias)
        for triple in gone if self.habits.deletes_everywhere else ():
            for quad in list(self.store.quads_for_pattern(*triple, None)):
                self.store.remove(quad)

    def _query(self, text):
        if "FROM <" in text:
            return self.store.query(text)
        every = list(self.store.named_graphs())
        shows_alias = self.habits.lists_alias or f"GRAPH {self._alias}" in text
        return self.store.query(
            text,
            default_graph=every if self.habits.is_union else [self._alias],
            named_graphs=[graph for graph in every if shows_alias or graph != self._alias],
        )

    def _run(self, request):
        with self._lock:
            response = super()._run(request)
        response.headers.update(self.habits.headers)
        return response
