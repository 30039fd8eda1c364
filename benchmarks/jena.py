"""Finds Jena's SHACL validator: under $JENA_HOME, or in Debian's libapache-jena-java."""

import os
import sys
from pathlib import Path

from harness import ROOT

sys.path.insert(0, str(ROOT))

from tests.support.jena import java


def command(scratch: Path) -> list[str] | None:
    if home := os.environ.get("JENA_HOME"):
        return [os.path.join(home, "bin", "shacl"), "validate"]
    return (start := java(scratch)) and [*start, "shacl.shacl", "validate"]
