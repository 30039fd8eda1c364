"""Times icv against pySHACL with OWL RL inference on LUBM(1). Takes a few minutes; needs the `bench` extra.

Exits 1 if the two flag different nodes or icv takes more than 1/40 of pySHACL's time.
"""

import compileall
import json
import re
import sys
from importlib.metadata import version
from pathlib import Path

from harness import ICV, Lubm, argument_parser, measure, print_table

HERE = Path(__file__).resolve().parent
TARGET = 40


def local_name(name: str) -> str:
    return re.split("[#:]", name)[-1]


def flagged_by_icv(output: str) -> set[tuple[str, str]]:
    report = json.loads(output)
    classes = {c["id"]: local_name(c["axiom"].split()[0]) for c in report["constraints"]}
    return {(classes.get(v["constraint"], v["kind"]), v["focus"]) for v in report["violations"]}


def flagged_by_pyshacl(output: str) -> set[tuple[str, str]]:
    return {(local_name(shape), focus) for shape, focus in json.loads(output)}


def main() -> int:
    lubm = Lubm(argument_parser(__doc__).parse_args().data)
    # pip compiled pySHACL when installing it; an editable checkout gets the same start.
    compileall.compile_dir(HERE.parent / "icv", quiet=1)
    inputs = [*lubm.files, "--ontology", lubm.ontology, "-c", lubm.folder / "constraints-inferred.ttl"]
    ours = measure("icv", [*ICV, "validate", *inputs, "--format", "json"], runs=5, exit_codes=[1])
    flagged = flagged_by_icv(ours.output)
    theirs = measure(
        f"pySHACL {version('pyshacl')}",
        [sys.executable, HERE / "run_pyshacl.py", HERE / "shapes-inferred.ttl", lubm.ontology, *lubm.files],
    )
    print_table(theirs, ours)

    disputed = sorted(flagged ^ flagged_by_pyshacl(theirs.output))
    if disputed:
        print(f"They disagree on {len(disputed)} violations, such as {disputed[:5]}.")
        return 1
    print(f"Both flag the same focus nodes for each constraint: {len(flagged)} violations.")
    speedup = theirs.seconds / ours.seconds
    print(f"icv takes 1/{speedup:.0f} of pySHACL's time. The target is at most 1/{TARGET}.")
    return 0 if speedup >= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
