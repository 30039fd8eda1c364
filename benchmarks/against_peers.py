"""Times whole runs of icv, each writing a full JSON report, beside other engines. Needs the `bench` extra.

Exits 1 if a target is missed, or if an engine flags other focus nodes than icv does.
"""

import json
import re
import sys
import tempfile
from functools import partial
from importlib.metadata import version
from pathlib import Path

import jena
from chart import bar_chart
from harness import (
    ICV,
    Lubm,
    Measurement,
    Targets,
    argument_parser,
    compile_icv,
    measure,
    pooled,
    print_table,
)

HERE = Path(__file__).resolve().parent
PEER = (sys.executable, HERE / "run_peer.py")
TINY = "".join(f"<urn:w{i}> a <urn:Wine> ; <urn:maker> <urn:m> .\n" for i in range(5))
TINY_RULE = "<urn:maker> a <http://www.w3.org/2002/07/owl#FunctionalProperty> ."


class Contest(Targets):
    def __init__(self, lubm: Lubm, cache: Path, scratch: Path) -> None:
        super().__init__()
        self.lubm, self.cache, self.scratch = lubm, cache, scratch
        self.report = scratch / "report.json"
        self.plain = ["-c", lubm.folder / "constraints-plain.ttl"]
        self.inferred = ["-c", lubm.folder / "constraints-inferred.ttl", "--ontology", lubm.ontology]
        self.ratios: dict[str, float] = {}
        self.comparisons: list = []  # run last, since reading a report would add to the peak of later children

    def icv(self, name: str, *arguments: str | Path, runs: int = 3) -> Measurement:
        self.report = self.scratch / f"{len(list(self.scratch.iterdir()))}.json"
        return measure(name, [*ICV, "validate", *arguments, "-o", self.report], runs=runs, exit_codes=[0, 1])

    def around(
        self, other, name: str, *arguments: str | Path, runs: int = 3
    ) -> tuple[Measurement, Measurement]:
        """Times icv before and after a long measurement, during which a shared machine's speed drifts."""
        before, theirs = self.icv(name, *arguments, runs=runs), other()
        after = self.icv(name, *arguments, runs=runs)
        return pooled([before, after]), theirs

    def agree(self, engine: str, flagged) -> None:
        """`flagged` gives the focus nodes of the other engine."""
        self.comparisons.append((engine, self.report, flagged))

    def compare(self) -> None:
        for engine, report, flagged in self.comparisons:
            ours = {violation["focus"] for violation in json.loads(report.read_text())["violations"]}
            disputed = sorted(ours ^ set(flagged()))
            print(
                f"{engine}: "
                + (f"DISAGREES on {disputed[:5]}" if disputed else f"the same {len(ours):,} focus nodes")
            )
            self.exit_code |= bool(disputed)

    def shacl(self) -> None:
        data, shapes = self.lubm.scaled(13, self.cache), self.lubm.folder / "shapes-plain.ttl"
        ours, output = self.icv("icv, LUBM x13 plain", data, *self.plain), self.scratch / "shacl.json"
        theirs = measure(f"shacl {version('shacl')}", [*PEER, "shacl", shapes, data, output], runs=3)
        self.agree(theirs.name, lambda: json.loads(output.read_text()))
        others = [as_shapes := self.icv("icv, the same as shapes", data, "--shapes", shapes)]
        self.agree("shacl, beside the shapes", lambda: json.loads(output.read_text()))
        if command := jena.command(self.scratch):
            others.append(by_jena := measure("Jena SHACL", [*command, "--shapes", shapes, "--data", data]))
            self.agree(by_jena.name, lambda: re.findall(r"sh:focusNode\s+<([^>]*)>", by_jena.output))
            self.ratios["Jena SHACL, LUBM x13"] = by_jena.seconds / ours.seconds
        print_table(theirs, ours, *others)
        self.ratios["shacl (Rust), LUBM x13"] = theirs.seconds / ours.seconds
        self.require("time against shacl", ours.seconds / theirs.seconds, 0.15)
        self.require("memory against shacl", ours.megabytes / theirs.megabytes, 0.5)
        self.require("time with shapes against shacl", as_shapes.seconds / theirs.seconds, 0.15)
        self.require("memory with shapes against shacl", as_shapes.megabytes / theirs.megabytes, 0.5)

    def dcat(self) -> None:
        data, output = self.scratch / "catalogue.nt", self.scratch / "dcat.json"
        shapes = self.lubm.folder.parent / "dcat-ap" / "dcat-ap_2.1.1_shacl_shapes.ttl"
        measure("catalogue", [sys.executable, HERE / "catalogue.py", "1000000", data])
        other = partial(measure, f"shacl {version('shacl')}", [*PEER, "shacl", shapes, data, output])
        ours, theirs = self.around(other, "icv, DCAT-AP", data, "--shapes", shapes, "--no-imports", runs=1)
        self.agree("shacl on DCAT-AP", lambda: json.loads(output.read_text()))
        print_table(theirs, ours)
        self.require("time on DCAT-AP against shacl", ours.seconds / theirs.seconds, 1)

    def pyshacl(self) -> None:
        lubm = self.lubm
        arguments = HERE / "run_pyshacl.py", HERE / "shapes-inferred.ttl", lubm.ontology, *lubm.files
        other = partial(measure, f"pySHACL {version('pyshacl')}", [sys.executable, *arguments])
        ours, theirs = self.around(other, "icv, LUBM(1) inferred", *lubm.files, *self.inferred, runs=15)
        self.agree(theirs.name, lambda: [focus for _, focus in json.loads(theirs.output)])
        print_table(theirs, ours)
        self.ratios["pySHACL with owlrl, LUBM(1)"] = theirs.seconds / ours.seconds
        self.require("time against pySHACL", ours.seconds / theirs.seconds, 0.005)

    def reasonable(self) -> None:
        data = self.lubm.scaled(13, self.cache)
        ours = self.icv("icv, LUBM x13 inferred", data, *self.inferred)
        files = self.scratch / "ontology.ttl", self.scratch / "data.ttl"  # it goes by the extension
        for link, target in zip(files, (self.lubm.ontology_as_ntriples(self.cache), data), strict=True):
            link.symlink_to(target)
        theirs = measure(f"reasonable {version('reasonable')}", [*PEER, "reasonable", *files])
        print_table(theirs, ours)
        self.ratios["reasonable (rules only), LUBM x13"] = theirs.seconds / ours.seconds
        self.require("time against reasonable", ours.seconds / theirs.seconds, 0.5)

    def inference(self) -> None:
        data = self.lubm.scaled(13, self.cache)
        turns = [
            [
                self.icv(f"icv, LUBM x13 {n}", data, *own, runs=1)
                for n, own in (("plain", self.plain), ("inferred", self.inferred))
            ]
            for _ in range(4)
        ]
        plain, inferred = (pooled(side) for side in zip(*turns, strict=True))
        print_table(plain, inferred)
        self.require("time inferred against plain", inferred.seconds / plain.seconds, 1.5)

    def lints(self) -> None:
        arguments = self.lubm.scaled(13, self.cache), *self.inferred, "--lints"
        turns = [
            [self.icv(f"x13, --lints {m}", *arguments, m, runs=1) for m in ("off", "report")]
            for _ in range(4)
        ]
        without, with_lints = (pooled(side) for side in zip(*turns, strict=True))
        print_table(without, with_lints)
        self.require("time with lints", with_lints.seconds / without.seconds, 1.15)

    def scale(self) -> None:
        arguments = *self.plain, "--memory-limit", "500MB"
        other = partial(self.icv, "icv, LUBM x130", self.lubm.scaled(130, self.cache), *arguments, runs=1)
        small, large = self.around(other, "icv, LUBM x13", self.lubm.scaled(13, self.cache), *arguments)
        print_table(small, large)
        self.require("time at x130 against x13", large.seconds / small.seconds, 11)
        self.require("peak MB at x130", large.megabytes, 700)

    def store(self) -> None:
        for kind in ("text", "json"):
            folder = self.scratch / f"store-{kind}"
            arguments = self.lubm.scaled(130, self.cache), *self.plain, "--format", kind
            arguments += "--memory-limit", "500MB", "--store", folder
            first, again = (
                self.icv(f"x130, --store, {kind}, {n}", *arguments, runs=1) for n in ("new", "reused")
            )
            print_table(first, again)
            self.require(f"time of a second run, as {kind}", again.seconds / first.seconds, 0.25)
            self.require("peak MB with --store", max(first.megabytes, again.megabytes), 700)
            self.require("the number of temporary files left", len(list(folder.glob(".*"))), 0)

    def start(self) -> None:
        data, rule = self.scratch / "tiny.ttl", self.scratch / "rule.ttl"
        data.write_text(TINY)
        rule.write_text(TINY_RULE)
        bare = measure(
            "import pyoxigraph, typer", [sys.executable, "-c", "import pyoxigraph, typer"], runs=21
        )
        print_table(bare, ours := self.icv("icv, ten triples", data, "-c", rule, runs=21))
        self.require("time against the imports", ours.seconds / bare.seconds, 3)


def main() -> int:
    names = ["start", "pyshacl", "reasonable", "inference", "lints", "scale", "store", "dcat", "shacl"]
    parser = argument_parser(__doc__)
    parser.add_argument("--only", choices=names, action="append", help="run just this one; repeatable")
    parser.add_argument("--chart", type=Path, help="draw the ratios in this SVG file")
    arguments = parser.parse_args()
    compile_icv()
    lubm = Lubm(arguments.data)
    arguments.cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=arguments.cache) as scratch:
        contest = Contest(lubm, arguments.cache, Path(scratch))
        for name in arguments.only or names:
            getattr(contest, name)()
        contest.compare()
    if arguments.chart:
        arguments.chart.write_text(bar_chart("Time taken, as a multiple of icv's", contest.ratios))
    return contest.exit_code


if __name__ == "__main__":
    sys.exit(main())
