"""Measures whole processes, and finds or builds the LUBM data that they run on. Linux and macOS."""

import argparse
import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ICV = (sys.executable, "-m", "icv")


@dataclass(frozen=True)
class Measurement:
    name: str
    seconds: float
    megabytes: float
    runs: int
    output: str


def pooled(parts: Sequence[Measurement]) -> Measurement:
    """Measurements of one command as one: the median time, the highest peak and the last output."""
    return replace(
        parts[-1],
        seconds=statistics.median(part.seconds for part in parts),
        megabytes=max(part.megabytes for part in parts),
        runs=sum(part.runs for part in parts),
    )


def measure(
    name: str, command: Sequence[str | Path], *, runs: int = 1, exit_codes: Collection[int] = (0,)
) -> Measurement:
    """Median wall time and highest peak memory of a command, start-up included.

    It runs in the checkout, so `python -m icv` is this tree's. Linux starts a child's peak at its
    parent's, so keep the calling process small until the measuring is done.
    """
    parts = []
    for _ in range(runs):
        with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
            start = time.perf_counter()
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, cwd=ROOT
            )
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode not in exit_codes:
                stderr.seek(0)
                sys.exit(f"{name} exited {process.returncode}\n{stderr.read().decode(errors='replace')}")
            megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
            stdout.seek(0)
            parts.append(Measurement(name, seconds, megabytes, 1, stdout.read().decode()))
    return pooled(parts)


def compile_icv() -> None:
    """pip compiled the other engines when it installed them; a checkout gets the same start."""
    compileall.compile_dir(ROOT / "icv", quiet=1)


def print_table(baseline: Measurement, *others: Measurement) -> None:
    """Ratios within one run carry over between machines far better than seconds do."""
    print(f"{'':24}{'runs':>5}{'seconds':>10}{'peak MB':>10}{'time ratio':>12}{'memory ratio':>14}")
    for m in (baseline, *others):
        print(
            f"{m.name:24}{m.runs:5}{m.seconds:10.2f}{m.megabytes:10.0f}"
            f"{m.seconds / baseline.seconds:12.4f}{m.megabytes / baseline.megabytes:14.2f}"
        )


class Targets:
    def __init__(self) -> None:
        self.exit_code = 0

    def require(self, what: str, value: float, most: float) -> None:
        verdict = "met" if value <= most else "MISSED"
        print(f"{verdict}: {what} is {value:.4g}; the target is at most {most:.4g}\n", flush=True)
        self.exit_code |= value > most


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("ICV_DATA") or ROOT.parent / "shared" / "data",
        help="the folder that holds lubm/ (default: $ICV_DATA, or ../shared/data beside the checkout)",
    )
    parser.add_argument(
        "--cache",
        type=Path,
        default=Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "icv-benchmarks",
        help="where generated data is kept (default: %(default)s)",
    )
    return parser


class Lubm:
    """The Lehigh University Benchmark, with one university."""

    def __init__(self, data: Path) -> None:
        self.folder = data.resolve() / "lubm"
        self.ontology = self.folder / "univ-bench.owl"
        self.files = sorted(self.folder.glob("University0_*.owl"))
        if not self.files:
            sys.exit(f"No LUBM data in {self.folder}. Pass --data or set ICV_DATA.")

    def ontology_as_ntriples(self, cache: Path) -> Path:
        return self._written(1, cache / "univ-bench.nt", [self.ontology])

    def scaled(self, copies: int, cache: Path, suffix: str = ".nt") -> Path:
        """One N-Triples file with that many copies of the university, built on first use."""
        return self._written(copies, cache / f"lubm-x{copies}{suffix}", self.files)

    def _written(self, copies: int, path: Path, files: Sequence[Path]) -> Path:
        path = path.resolve()
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            # In a process of its own, which keeps this one small.
            script = Path(__file__).with_name("scale_lubm.py")
            subprocess.run([sys.executable, script, str(copies), path, *files], check=True)
        return path
