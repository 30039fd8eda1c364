"""Prints the completeness degrees of three reasoners on the LUBM queries and on a GALEN module."""

import time
from collections import Counter
from pathlib import Path

from harness import Lubm, argument_parser

import icv

REASONERS = ("rdfs", "owlrl", "auto")
SIGNS = {"guaranteed": " ✓", "no_guarantee": " ?", "incomplete": ""}


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|")


def main() -> None:
    data = argument_parser(__doc__).parse_args().data
    lubm = Lubm(data)
    queries = [lubm.folder / "queries" / f"q{number}.rq" for number in range(1, 15)]
    start = time.perf_counter()
    result = icv.completeness(ontology=lubm.ontology, query=queries, reasoner=REASONERS)
    row("LUBM", "Tests", *REASONERS)
    for target in result.targets:
        scores = (f"{score.degree:.3f}{SIGNS[score.status]}" for score in target.scores.values())
        row(Path(target.name).stem, f"{len(target.tests)}{'' if target.exhaustive else '+'}", *scores)
    print(f"{time.perf_counter() - start:.0f} s\n")

    start = time.perf_counter()
    result = icv.completeness(ontology=data / "galen" / "moduleU_JIA_procedures.owl", reasoner=REASONERS)
    row("GALEN", "Tests", "Degree", "Guaranteed", "No guarantee", "Incomplete")
    for name, score in result.reasoners.items():
        statuses = Counter(target.scores[name].status for target in result.targets)
        row(name, f"{score.total:,}", f"{score.degree:.3f}", *(statuses[status] for status in SIGNS))
    print(f"{time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    main()
