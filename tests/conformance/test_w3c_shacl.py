"""The W3C suites for SHACL Core and SHACL-SPARQL, compared on whole reports."""

from collections import Counter
from pathlib import Path
from urllib.request import url2pathname

import pyoxigraph as ox
import pytest

import icv
from tests.support.shacl import SH, results_in

MF, SHT = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#", "http://www.w3.org/ns/shacl-test#"
# The first uses sh:nodeShape, which is no term of SHACL, and the second checks nothing. icv says so besides.
INCONCLUSIVE = {"property/qualifiedValueShape-001", "misc/deactivated-001"}


def cases(folder):
    for path in sorted(folder.glob("*/*.ttl")):
        triples = [quad.triple for quad in ox.parse(path=path, base_iri=path.as_uri())]
        said = {t.predicate.value: t.object for t in triples}
        if SHT + "dataGraph" in said:
            data, shapes = (
                Path(url2pathname(said[SHT + role].value[7:])) for role in ("dataGraph", "shapesGraph")
            )
            yield f"{path.parent.name}/{path.stem}", data, shapes, triples, said[MF + "result"]


@pytest.mark.parametrize(("suite", "size"), [("w3c-shacl", 98), ("w3c-shacl-sparql", 23)])
@pytest.mark.parametrize("reasoner", ["none", "auto"])
def test_whole_reports(shared_data, suite, size, reasoner):
    wrong, count = {}, 0
    for name, data, shapes, manifest, expected in cases(shared_data / suite):
        count += 1
        report = icv.validate(
            data, shapes=shapes, reasoner=reasoner, imports=False, ignore=["literal"], lints="off"
        )
        if expected == ox.NamedNode(SHT + "Failure"):
            wrong |= {} if report.exit_code == 3 else {name: report.status}
            continue
        output = [quad.triple for quad in ox.parse(icv.render(report, "shacl"), ox.RdfFormat.TURTLE)]
        found, wanted = results_in(output), results_in(manifest)
        if not any(t.predicate.value == SH + "resultMessage" for t in manifest):
            found = Counter(r._replace(messages=frozenset()) for r in found.elements())
        if found != wanted or bool(report.reasons) != (name in INCONCLUSIVE):
            wrong[name] = found - wanted, wanted - found, [c.reason for c in report.constraints if c.reason]
        conforms = [
            {t.object for t in graph if t.predicate.value == SH + "conforms"} for graph in (output, manifest)
        ]
        assert name in wrong or conforms[0] == conforms[1], name
    assert (wrong, count) == ({}, size)
