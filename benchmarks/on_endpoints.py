"""Validating LUBM on each server, beside downloading it all and validating the file. Exits 1 if a target is missed."""

import json
import sys
import tempfile
from pathlib import Path

from harness import ICV, ROOT, Lubm, Measurement, Targets, argument_parser, measure, print_table

sys.path.insert(0, str(ROOT))

from tests.support.mock_endpoint import Relay
from tests.support.servers import running

GRAPH = "urn:lubm"
SERVERS = {"oxigraph": {"on_disk": True}, "virtuoso": {"buffers": 100_000}}


def main() -> int:
    parser = argument_parser(__doc__)
    parser.add_argument("--copies", type=int, default=13)
    parser.add_argument("--server", choices=SERVERS, action="append")
    arguments = parser.parse_args()
    lubm, targets = Lubm(arguments.data), Targets()
    data = lubm.scaled(arguments.copies, arguments.cache)
    cases = {
        "plain": ["-c", lubm.folder / "constraints-plain.ttl"],
        "inferred": ["-c", lubm.folder / "constraints-inferred.ttl", "--ontology", lubm.ontology],
        "shapes": ["--shapes", lubm.folder / "shapes-plain.ttl"],
    }
    with tempfile.TemporaryDirectory() as folder:
        dump, reports = Path(folder, "dump.nt"), {case: [] for case in cases}

        def validate(name: str, case: str, *source: str | Path) -> Measurement:
            reports[case].append(report := Path(folder, f"{case}-{len(reports[case])}.json"))
            return measure(name, [*ICV, "validate", *source, *cases[case], "-o", report], exit_codes=[1])

        for name in arguments.server or SERVERS:
            with running(name, **SERVERS[name]) as server:
                server.load(data, graph=GRAPH)
                script = Path(__file__).with_name("dump_graph.py")
                download = measure("download", [sys.executable, script, server.url, GRAPH, dump])
                for case in ("plain", "inferred"):
                    local = validate("validate the file", case, dump)
                    remote = validate(f"{name}, {case}", case, "--endpoint", server.url, "--graph", GRAPH)
                    seconds = download.seconds + local.seconds
                    print_table(Measurement("download + validate", seconds, local.megabytes, 1, ""), remote)
                    targets.require(f"time on {remote.name}", remote.seconds / seconds, 1.2)
                    targets.require(f"peak MB on {remote.name}", remote.megabytes, 500)
                validate("validate the file", "shapes", dump)
                for case in ("plain", "shapes"):
                    relay = Relay(server.url)
                    validate("--limit 20", case, "--endpoint", relay.url, "--graph", GRAPH, "--limit", "20")
                    relay.stop()
                    share = relay.sent / dump.stat().st_size
                    targets.require(
                        f"the share of a dump that {name} sends for --limit 20, {case}", share, 0.02
                    )
        # Last, since reading a report would add to the peak of later children.
        for case, paths in reports.items():
            counts = {tuple(c["violations"] for c in json.loads(p.read_text())["constraints"]) for p in paths}
            targets.require(f"the number of different counts for {case}", len(counts), 1)
    return targets.exit_code


if __name__ == "__main__":
    sys.exit(main())
