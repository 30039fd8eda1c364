"""No answer that was emptied or shortened, however well-formed, becomes a pass."""

import pytest

import icv
from icv.endpoint import fetching
from tests.support import mock_endpoint as faults
from tests.support.guarded import PREFIX
from tests.support.mock_endpoint import IN_TURN, MockEndpoint, Relay
from tests.support.running import write_turtle
from tests.support.vendor_mocks import VENDORS, VendorMock

GOOD = "".join(f":w{i} a :Red ; :maker :m ; :year {2000 + i} ." for i in range(4)) + ":m a :Winery ."
SCHEMA = ":Red rdfs:subClassOf :Wine . :Wine owl:disjointWith :Beer ."
MAKER = ":Wine rdfs:subClassOf [ owl:onProperty :maker ; owl:someValuesFrom :Winery ] ."
SHAPE = ":S sh:targetClass :Wine ; sh:property [ sh:path :maker ; sh:minCount 1 ; sh:class :Winery ] ."
# Each has one fault, which a different query has to find.
CASES = {
    "constraint": (":x a :Red .", {"constraints": MAKER}),
    "shape": (":x a :Red ; :maker :nobody .", {"shapes": SHAPE}),
    "download": (":x a :Red .", {"constraints": MAKER, "reasoner": "owlrl"}),
    "contradiction": (":w0 a :Beer .", {"constraints": MAKER}),
    "literal": (':w0 :on "2021-02-30"^^xsd:date .', {"constraints": MAKER, "fail_on": "warning"}),
}
CUTS = {
    "emptied": lambda rows: [],
    "less its last": lambda rows: rows[:-1],
    "less its first": lambda rows: rows[1:],
}


def statuses(server, fault, folder, options, **more):
    """Of a run without the fault, and of one with it at each request in turn."""
    files = {
        k: write_turtle(folder / f"{k}.ttl", v) if k in ("constraints", "shapes") else v
        for k, v in options.items()
    }

    def status():
        server.log.clear()
        try:
            return icv.validate(icv.Endpoint(server.url, retries=0, **IN_TURN), **files, **more).status
        except icv.IcvError:
            return "error"

    found = [status()]
    for at in range(1, len(server.log) + 1):
        server.heal()
        server.inject(fault, at)
        found.append(status())
    return found


@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.parametrize(
    ("name", "case"), [*(("oxigraph", case) for case in CASES), ("virtuoso", "constraint"), ("tdb2", "shape")]
)
def test_each_answer_of_a_real_store_cut_in_turn(request, name, case, cut, tmp_path):
    store, (fault, options) = request.getfixturevalue(name), CASES[case]
    graph = store.load(write_turtle(tmp_path / "data.ttl", GOOD + SCHEMA + fault))
    with Relay(store.url) as relay:
        found = statuses(
            relay, faults.shortened(CUTS[cut]), tmp_path, options, graphs=[graph], limit=len(cut) % 2 or None
        )
    assert found[0] == "invalid" and len(found) > 8
    assert "valid" not in found


@pytest.mark.parametrize("cut", CUTS)
def test_a_dump_that_is_cut_gives_way_to_paging(cut, tmp_path, monkeypatch):
    monkeypatch.setattr(fetching, "_FEWEST_DUMPED", 1)
    data = GOOD + SCHEMA + ":x a :Red . [] a :Red ; :maker [ a :Winery ] ."
    with MockEndpoint(data) as server:
        server.inject(faults.shortened(CUTS[cut]), lambda request: request.query.startswith("CONSTRUCT"))
        constraints = write_turtle(tmp_path / "c.ttl", MAKER)
        report = icv.validate(icv.Endpoint(server.url), constraints=constraints, reasoner="owlrl")
    assert any(query.startswith("CONSTRUCT") for query in server.queries)
    assert ([v.message.split()[0] for v in report.violations], report.constraints[0].checked) == (["x"], 6)


@pytest.mark.parametrize("vendor", VENDORS)
def test_a_timeout_in_each_vendors_way(vendor, tmp_path):
    with VendorMock(vendor) as server:
        server.update(f"{PREFIX} INSERT DATA {{ {GOOD} :x a :Wine }}")
        found = statuses(server, VENDORS[vendor].timeout, tmp_path, {"constraints": MAKER})
    assert found[0] == "invalid" and "valid" not in found
