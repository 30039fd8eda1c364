"""Runs pySHACL with OWL RL inference: run_pyshacl.py SHAPES FILE...

Prints JSON pairs of shape and focus node.
"""

import json
import sys

from pyshacl import validate
from rdflib import SH, Graph


def main(shapes: str, *files: str) -> None:
    graph = Graph()
    for file in files:
        graph.parse(file)
    # In place, so that pySHACL is not charged for copying the graph.
    _, report, _ = validate(graph, shacl_graph=Graph().parse(shapes), inference="owlrl", inplace=True)
    pairs = [
        (report.value(result, SH.sourceShape), report.value(result, SH.focusNode))
        for result in report.objects(None, SH.result)
    ]
    json.dump(pairs, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
