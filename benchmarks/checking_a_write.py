"""Times the check of a 10-triple change against a full validation, on LUBM(1) and LUBM x13.

Exits 1 if a check takes over 1/200 of the validation at x13 (1/500 under shapes), or over twice its time at x1.
"""

import random
import statistics
import sys
import time

from harness import Lubm, argument_parser
from pyoxigraph import NamedNode, parse

import icv
from icv.guarding.checker import Checker, WritePolicy
from icv.knowledge.inputs import Inputs

CHANGES = 200


def changes(quads):
    """Each deletes five triples, and gives five others to a new subject. They are the same at both sizes."""
    rng = random.Random(0)
    for number in range(CHANGES):
        subject = NamedNode(f"http://example.org/new{number}")
        yield rng.sample(quads, 5), list({(subject, *quad[1:]) for quad in rng.sample(quads, 5)})


def quads_in(path):
    return [(*quad.triple, None) for quad in parse(path=path)]


def measure(path, schema, trials):
    start = time.perf_counter()
    icv.validate(path, **schema)
    full = time.perf_counter() - start
    checker = Checker(Inputs.of(path, **schema), WritePolicy(), "LUBM")
    checker.load(quads_in(path))
    times = []
    for deleted, inserted in trials:
        start = time.perf_counter()
        trial = checker.change(deleted, inserted)
        times.append(time.perf_counter() - start)
        trial.undo()
    return full, statistics.mean(times), max(times)


def main() -> int:
    arguments = argument_parser(__doc__).parse_args()
    lubm, is_met = Lubm(arguments.data), True
    small, large = (lubm.scaled(copies, arguments.cache) for copies in (1, 13))
    trials = list(changes(quads_in(small)))
    schemas = {
        "plain": {"constraints": lubm.folder / "constraints-plain.ttl"},
        "inferred": {"constraints": lubm.folder / "constraints-inferred.ttl", "ontology": lubm.ontology},
        "shapes": {"shapes": lubm.folder / "shapes-plain.ttl"},
    }
    for name, schema in schemas.items():
        (_, before, _), (full, mean, worst) = (measure(path, schema, trials) for path in (small, large))
        print(
            f"{name}: a check takes {mean * 1000:.2f} ms at x13 (worst {worst * 1000:.0f} ms): "
            f"1/{full / mean:,.0f} of a validation ({full:.1f} s), and {mean / before:.2f} times that at x1"
        )
        is_met &= full / mean >= (500 if name == "shapes" else 200) and mean / before <= 2
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
