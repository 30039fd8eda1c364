"""Writes copies of LUBM(1) as N-Triples, compressed if OUTPUT ends in .gz: scale_lubm.py COPIES OUTPUT FILE..."""

import gzip
import os
import sys
from pathlib import Path

from pyoxigraph import RdfFormat, parse

HEADER = "urn:lubm:header"  # each file's ontology header is named by the base IRI


def main(copies: str, output: str, *files: str) -> None:
    lines = dict.fromkeys(
        f"{quad.triple} .\n"
        for file in files
        for quad in parse(path=file, format=RdfFormat.RDF_XML, base_iri=HEADER)
        if quad.subject.value != HEADER
    )
    university = "".join(lines)
    # Renamed when whole, so that an interrupted run leaves nothing that looks finished.
    partial = Path(f"{output}.{os.getpid()}.partial")
    is_packed = output.endswith(".gz")
    with gzip.open(partial, "wt", 1, "utf-8") if is_packed else partial.open("w", encoding="utf-8") as stream:
        stream.write(university)
        for copy in range(1, int(copies)):
            stream.write(university.replace("University0.edu", f"University0-{copy}.edu"))
    partial.replace(output)


if __name__ == "__main__":
    main(*sys.argv[1:])
