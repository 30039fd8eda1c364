"""`python benchmarks` runs every benchmark that needs no server. It exits 1 if any misses its target."""

import subprocess
import sys
from pathlib import Path

from harness import argument_parser

SCRIPTS = (
    "against_peers",
    "growth",
    "reading_rdfxml",
    "auto_against_rl",
    "checking_a_write",
    "explain_and_repair",
    "planted_mistakes",
)

argument_parser(__doc__).parse_args()
failed = []
for name in SCRIPTS:
    print(f"\n== {name}", flush=True)
    if subprocess.run(
        [sys.executable, Path(__file__).with_name(f"{name}.py"), *sys.argv[1:]], check=False
    ).returncode:
        failed.append(name)
sys.exit(f"Missed: {', '.join(failed)}" if failed else 0)
