"""Times the default reasoner against the plain RL rules on LUBM. Exits 1 if it takes over 1.3 times as long."""

import sys
import tempfile
from pathlib import Path

from harness import ICV, Lubm, argument_parser, compile_icv, measure, pooled, print_table

TARGET = 1.3
TURNS = 9


def main(report: Path) -> int:
    arguments = argument_parser(__doc__).parse_args()
    compile_icv()
    lubm, ratios = Lubm(arguments.data), []
    schema = ["--ontology", lubm.ontology, "-c", lubm.folder / "constraints-inferred.ttl"]
    for size, data in (("LUBM(1)", lubm.files), ("LUBM x13", [lubm.scaled(13, arguments.cache)])):
        command = [*ICV, "validate", *data, *schema, "-o", report, "--reasoner"]
        # The two take turns, so that a drift in the machine's speed hits both.
        turns = [
            [measure(f"{size}, {name}", [*command, name], exit_codes=[1]) for name in ("rl", "auto")]
            for _ in range(TURNS)
        ]
        rl, auto = map(pooled, zip(*turns, strict=True))
        print_table(rl, auto)
        ratios.append(auto.seconds / rl.seconds)
    return 0 if max(ratios) <= TARGET else 1


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch) / "report.json"))
