"""Validating LUBM in place on each server, beside downloading it all and validating the file."""

import json
import sys
import tempfile
from pathlib import Path

from harness import ICV, ROOT, Lubm, Measurement, argument_parser, measure, print_table

sys.path.insert(0, str(ROOT))

from tests.support.servers import running

GRAPH = "urn:lubm"
SERVERS = {"oxigraph": {"on_disk": True}, "virtuoso": {"buffers": 100_000}}
VALIDATE = [*ICV, "validate", "--format", "json", "--limit", "0"]


def counts(measurement: Measurement) -> list[int]:
    return [constraint["violations"] for constraint in json.loads(measurement.output)["constraints"]]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--copies", type=int, default=13)
    parser.add_argument("--server", choices=SERVERS, action="append")
    arguments = parser.parse_args()
    lubm = Lubm(arguments.data)
    data = lubm.scaled(arguments.copies, arguments.cache)
    cases = {
        "plain": ["-c", lubm.folder / "constraints-plain.ttl"],
        "inferred": ["-c", lubm.folder / "constraints-inferred.ttl", "--ontology", lubm.ontology],
    }
    for name in arguments.server or SERVERS:
        with running(name, **SERVERS[name]) as server, tempfile.TemporaryDirectory() as folder:
            server.load(data, graph=GRAPH)
            dump = Path(folder, "dump.nt")
            script = Path(__file__).with_name("dump_graph.py")
            download = measure("download", [sys.executable, script, server.url, GRAPH, dump])
            for case, inputs in cases.items():
                local = measure("validate the file", [*VALIDATE, dump, *inputs], exit_codes=[1])
                remote = measure(
                    "in place",
                    [*VALIDATE, "--endpoint", server.url, "--graph", GRAPH, *inputs],
                    exit_codes=[1],
                )
                if counts(local) != counts(remote):
                    sys.exit(f"{name} gave {counts(remote)}, the file {counts(local)}")
                inside = [c["method"] for c in json.loads(remote.output)["constraints"]].count("endpoint")
                print(
                    f"\n{name}, {case}: {sum(counts(remote)):,} violations, {inside} constraints inside the store"
                )
                both = Measurement(
                    "download + validate", download.seconds + local.seconds, local.megabytes, 1, ""
                )
                print_table(both, download, remote)
                sys.stdout.flush()


if __name__ == "__main__":
    main()
