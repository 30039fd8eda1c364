"""Times the quick reader of RDF/XML beside the general one, on LUBM(1) with its publications as blank nodes."""

import re
import sys
import tempfile
import time
from pathlib import Path

from harness import ROOT, Lubm, Targets, argument_parser

sys.path.insert(0, str(ROOT))

from icv.inputs import blobs
from icv.inputs.documents import FileDocument
from icv.inputs.syntax.job import ReadOptions


def main() -> int:
    lubm, targets = Lubm(argument_parser(__doc__).parse_args().data), Targets()
    seconds = {"quick": 0.0, "general": 0.0}
    with tempfile.TemporaryDirectory() as folder:
        for file in lubm.files * 3:
            text = re.sub(r'<ub:Publication rdf:about="[^"]*"', "<ub:Publication", file.read_text())
            (path := Path(folder, file.name)).write_text(text)
            found = []
            for name, labels in (("quick", None), ("general", {})):  # only the general reader gives labels
                document, start = (
                    FileDocument(blobs.from_path(str(path)), 0, ReadOptions(), None),
                    time.perf_counter(),
                )
                found.append(list(document.rows(labels)))
                seconds[name] += time.perf_counter() - start
            targets.exit_code |= found[0] != found[1]
    targets.require("time against the general reader", seconds["quick"] / seconds["general"], 0.5)
    return targets.exit_code


if __name__ == "__main__":
    sys.exit(main())
