"""Validates 100 million triples from a gzip file within 2 GB, beside LUBM x13. It needs 10 GB of disk."""

import json
import sys
import tempfile
from pathlib import Path

from harness import ICV, Lubm, Targets, argument_parser, compile_icv, measure, print_table

COPIES = 1010


def main() -> int:
    arguments, targets = argument_parser(__doc__).parse_args(), Targets()
    lubm, found, counts = Lubm(arguments.data), [], []
    compile_icv()
    for copies in (13, COPIES):
        data = lubm.scaled(copies, arguments.cache, ".nt.gz")
        with tempfile.TemporaryDirectory(dir=arguments.cache) as scratch:
            command = [*ICV, "validate", data, "-c", lubm.folder / "constraints-plain.ttl"]
            command += ["--memory-limit", "2GB", "-o", report := Path(scratch, "report.json")]
            found.append(measure(f"LUBM x{copies}, gzip", command, exit_codes=[1]))
            with report.open() as stream:
                summary = next(line for line in stream if line.startswith('  "summary"'))
                listed = sum(line.startswith('    {"id": "v-') for line in stream)
        print(f"{json.loads(summary.partition(':')[2][:-2])['data_facts']:,} triples, {listed:,} violations")
        counts.append(listed / copies)
    print_table(*found)
    targets.require("peak MB", found[1].megabytes, 2e9 / 2**20)
    targets.require("the difference in violations for each copy", abs(counts[0] - counts[1]), 0)
    return targets.exit_code


if __name__ == "__main__":
    sys.exit(main())
