"""Saves a graph of an endpoint as N-Triples, a property at a time: dump_graph.py URL GRAPH OUTPUT"""

import json
import shutil
import sys
from http.client import HTTPResponse
from urllib.parse import urlencode
from urllib.request import Request, urlopen


def ask(url: str, query: str, accept: str) -> HTTPResponse:
    return urlopen(Request(url, urlencode({"query": query}).encode(), {"Accept": accept}))


def main(url: str, graph: str, output: str) -> None:
    with ask(
        url, f"SELECT DISTINCT ?p FROM <{graph}> {{ ?s ?p ?o }}", "application/sparql-results+json"
    ) as answer:
        properties = [row["p"]["value"] for row in json.load(answer)["results"]["bindings"]]
    with open(output, "wb") as file:
        for prop in properties:
            query = f"CONSTRUCT {{ ?s <{prop}> ?o }} FROM <{graph}> {{ ?s <{prop}> ?o }}"
            with ask(url, query, "text/plain") as answer:
                shutil.copyfileobj(answer, file)


if __name__ == "__main__":
    main(*sys.argv[1:])
