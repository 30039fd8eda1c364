"""Runs another engine: run_peer.py shacl SHAPES DATA OUTPUT, or run_peer.py reasonable FILE..."""

import json
import sys


def shacl(shapes: str, data: str, output: str) -> None:
    """Writes the focus node of each result, which is the least that a report could hold."""
    from shacl import Shapes

    report = Shapes.from_file(shapes).validate_file(data)
    with open(output, "w", encoding="utf-8") as stream:
        json.dump([result.focus_node.strip("<>") for result in report.results], stream)


def reasonable(*files: str) -> None:
    """Materialises, and checks nothing."""
    from reasonable import PyReasoner

    reasoner = PyReasoner()
    for file in files:
        reasoner.load_file(file)
    print(len(reasoner.reason()))


if __name__ == "__main__":
    {"shacl": shacl, "reasonable": reasonable}[sys.argv[1]](*sys.argv[2:])
