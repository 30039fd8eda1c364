"""Validating in place, against a server that caps, fails and errs on request."""

import json
import re

import pytest

import icv
from tests.support import mock_endpoint as faults
from tests.support.mock_endpoint import IN_TURN, MockEndpoint
from tests.support.running import check, run_cli, write_turtle

MAKER = ":Wine rdfs:subClassOf [ owl:onProperty :maker ; owl:someValuesFrom :Winery ] ."
REGION = ":Region rdfs:subClassOf [ owl:onProperty :in ; owl:hasValue :earth ] ."
ONTOLOGY = ":Red rdfs:subClassOf :Wine . :makes owl:inverseOf :maker . :in owl:propertyChainAxiom (:in :in) ."


def wines(good, bad, blank=0):
    lines = [f":m :makes :good{i} . :good{i} a :Red ." for i in range(good)]
    lines += [f":bad{i} a :Red ; :maker :nobody{i} ." for i in range(bad)]
    lines += [f':cellar :holds [ a :Red ; :name "{i}" ] .' for i in range(blank)]
    return "\n".join([":m a :Winery . :napa a :Region ; :in :usa . :usa :in :earth .", *lines])


@pytest.fixture
def validate(tmp_path):
    def validate(server, constraints=MAKER, ontology=ONTOLOGY, endpoint=None, **options):
        return icv.validate(
            icv.Endpoint(server.url, **{"retries": 0, **(endpoint or {})}),
            constraints=write_turtle(tmp_path / "constraints.ttl", constraints),
            ontology=write_turtle(tmp_path / "ontology.ttl", ontology),
            **options,
        )

    return validate


def findings(report):
    return [(v.id, v.message) for v in report.violations]


def test_the_report_says_how_each_constraint_was_checked(validate, tmp_path):
    with MockEndpoint(wines(3, 2, 2)) as server:
        report = validate(server, MAKER + REGION)
    assert findings(report) == findings(check(tmp_path, wines(3, 2, 2), MAKER + REGION, ONTOLOGY))
    assert [(c.method, c.checked) for c in report.constraints] == [("download", 1), ("endpoint", 7)]
    assert "recursive" in icv.render(report)
    assert json.loads(icv.render(report, "json"))["constraints"][1]["method"] == "endpoint"


def test_validation_sends_no_update(validate):
    with MockEndpoint(wines(3, 2, 2) + ":m owl:sameAs :n .") as server:
        before = set(server.store)
        assert (
            validate(server, MAKER + REGION, endpoint={"update_url": server.update_url}).status == "invalid"
        )
        assert set(server.store) == before
    assert {request.path for request in server.log} == {"/query"}
    assert all(request.update is None and request.query.startswith("SELECT") for request in server.log)


def test_requests_do_not_follow_individuals_and_passing_ones_stay_there(validate):
    counts = []
    for size in (20, 1000):
        with MockEndpoint(wines(size, size)) as server:
            bodies = []
            server.inject(lambda response, bodies=bodies: bodies.append(response.body))
            assert len(validate(server, endpoint=IN_TURN).violations) == size
        counts.append(len(server.log))
        assert sum(body.count(b"/good") for body in bodies) <= 2
    assert counts[1] <= counts[0] + 3


def test_the_schema_may_be_in_the_store(validate):
    schema = ":Red owl:equivalentClass [ owl:intersectionOf (:Wine [ owl:onProperty :color ; owl:hasValue :red ]) ] ."
    with MockEndpoint(schema + ":w a :Red . :x a :Wine ; :color :red .") as server:
        assert len(validate(server, ":Red rdfs:subClassOf :Dry .", None).violations) == 2
        assert len(validate(server, ":Red rdfs:subClassOf :Dry .", None, reasoner="none").violations) == 1


@pytest.mark.parametrize(
    ("ontology", "method"),
    [(":id a owl:InverseFunctionalProperty .", "download"), (":a owl:sameAs :b .", "endpoint")],
)
def test_equal_names_share_their_facts(validate, ontology, method):
    with MockEndpoint(":a a :Wine ; :id 1 . :b :id 1 ; :maker [ a :Winery ] .") as server:
        report = validate(server, ontology=ontology)
    assert (report.status, report.constraints[0].method) == ("valid", method)


def test_contradictions_and_ill_typed_literals_are_found(validate):
    with MockEndpoint(wines(1, 0) + ':x a :Red, :Beer ; :maker :m ; :on "2021-02-30"^^xsd:date .') as server:
        report = validate(server, ontology=ONTOLOGY + ":Wine owl:disjointWith :Beer .")
    assert [v.kind for v in report.violations] == ["inconsistency", "literal"]


@pytest.mark.parametrize("data", ["", ":g { :w a :Wine }", ':Wine a owl:Class ; rdfs:label "Wine" .'])
def test_no_data_is_no_pass(validate, data):
    with MockEndpoint(data) as server:
        report = validate(server)
    assert report.status == "inconclusive"
    assert ("<http://example.org/g>" in report.reasons[0]) == (":g" in data)


def test_a_download_stops_at_its_cap(validate):
    with MockEndpoint(wines(1, 0)) as server:
        report = validate(server, REGION, endpoint={"max_download": 2})
    assert report.status == "inconclusive"
    assert re.search("recursive.*over the cap of 2; raise --max-download", report.constraints[0].reason)


@pytest.mark.parametrize("cap_header", [True, False])
@pytest.mark.parametrize("constraints", [MAKER, "owl:Thing rdfs:subClassOf :Winery ."])
def test_a_row_cap_loses_nothing(validate, tmp_path, cap_header, constraints):
    data = wines(12, 25, 13)
    with MockEndpoint(data, cap=10, cap_header=cap_header) as server:
        report = validate(server, constraints)
    assert findings(report) == findings(check(tmp_path, data, constraints, ONTOLOGY))
    assert not report.reasons


def test_relabelled_blank_nodes_are_counted_but_never_joined(validate):
    with MockEndpoint(wines(2, 3, 25), cap=10, renumber=True) as server:
        report = validate(server)
        assert len({v.id for v in report.violations}) == len({v.focus for v in report.violations}) == 28
        assert "labels blank nodes afresh" in report.warnings[0]
        assert validate(server, "owl:Thing rdfs:subClassOf :Winery .").status == "inconclusive"


FAULTS = {
    "truncated": faults.truncated,
    "appended": faults.appended(),
    "partial": faults.partial(),
    "206": faults.partial(206),
    "html": faults.html(),
    "cut": faults.cut,
    "500": faults.status(500, "out of memory"),
    "401": faults.status(401),
    "503": faults.status(503),
}


@pytest.mark.parametrize("lasting", [False, True])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_at_any_request_hides_nothing(validate, fault, lasting):
    with MockEndpoint(wines(1, 1) + ":loire a :Region .") as server:
        expected = {v.id for v in validate(server, MAKER + REGION).violations}
        total = len(server.log)
        assert len(expected) == 2
        for at in range(1, total + 1):
            server.heal()
            server.log.clear()
            server.inject(
                FAULTS[fault],
                lambda request, at=at: request.number == at or (lasting and request.number > at),
            )
            try:
                report = validate(server, MAKER + REGION)
            except icv.EndpointError:
                assert (at, fault) in ((1, "401"), (1, "500"), (1, "503"))
                continue
            found = {v.id for v in report.violations}
            assert found == expected or (found < expected and report.reasons), at
            assert report.status != "valid", at


@pytest.mark.parametrize(
    ("fault", "at", "code", "words"),
    [
        (faults.status(401), None, 2, "ICV_USER"),
        (faults.status(429, headers={"Retry-After": "0"}), None, 2, "429"),
        (faults.status(503, headers={"Retry-After": "0"}), None, 2, "503"),
        (faults.status(429, headers={"Retry-After": "0"}), 3, 0, "VALID"),
        (faults.status(503, headers={"Retry-After": "0"}), range(7, 100), 3, "503"),
        (faults.truncated, None, 3, "cut"),
    ],
)
def test_exit_codes(tmp_path, fault, at, code, words):
    with MockEndpoint(wines(2, 0) + ":w a :Wine ; :maker :m .") as server:
        server.inject(fault, at)
        result = run_cli("validate", "--endpoint", server.url, "-c", write_turtle(tmp_path / "c.ttl", MAKER))
    assert result.returncode == code
    assert words in result.stdout + result.stderr
    assert "Traceback" not in result.stderr


def test_a_slow_query_is_no_pass(validate):
    with MockEndpoint(wines(1, 1)) as server:
        server.inject(
            faults.stall,
            lambda request: "example.org/Winery" in request.query and "probe" not in request.query,
        )
        report = validate(server, endpoint={"timeout": 0.5})
    assert report.status == "inconclusive"


def no_rows(response):
    faults.partial(headers={"X-Nothing": "wrong"})(response)


@pytest.mark.parametrize(
    ("word", "constraints"),
    [
        ("NOT EXISTS", MAKER),
        ("OPTIONAL", ":Red rdfs:subClassOf [ owl:onProperty :maker ; owl:minCardinality 4 ] ."),
        ("isNumeric", ":year rdfs:range xsd:integer ."),
    ],
)
def test_an_engine_that_gets_a_form_wrong_is_found_out(validate, tmp_path, word, constraints):
    data = wines(2, 2) + ':good0 :year 1, "x" .'
    with MockEndpoint(data) as server:
        server.inject(no_rows, lambda request: word in request.query and "COUNT(*)" not in request.query)
        report = validate(server, constraints)
    assert findings(report) == findings(check(tmp_path, data, constraints, ONTOLOGY)) != []
    assert report.constraints[0].method == "download"


def test_a_store_that_has_lost_a_distinction_says_so(validate):
    with MockEndpoint(':a :size "300"^^xsd:byte ; :name "x" .') as server:
        assert "xsd:byte" in validate(server, ":size rdfs:range xsd:integer .").warnings[0]
        assert not validate(server, ":name rdfs:range xsd:string .").warnings


@pytest.mark.parametrize("text", ['" } DROP ALL #', "\\u0022 } #", "$pattern ${x} \n#", "\\"])
def test_text_cannot_change_a_query(validate, tmp_path, text):
    literal = json.dumps(text)
    data = f":a a :A ; :p {literal} . :b a :A ; :p 'other' ; :key {literal} . :c :key {literal} ."
    constraints = f":A rdfs:subClassOf [ owl:onProperty :p ; owl:hasValue {literal} ] ."
    constraints += " :key a owl:InverseFunctionalProperty ."
    with MockEndpoint(data) as server:
        report = validate(server, constraints)
        with pytest.raises(icv.UsageError, match="has no graph"):
            validate(server, constraints, graphs="urn:x> { ?s ?p ?o } #")
    assert findings(report) == findings(check(tmp_path, data, constraints, ONTOLOGY))
    assert len(report.violations) == 2


def test_a_repair_looks_beyond_the_violation(tmp_path):
    """Deleting the type of :m would be shortest, but breaks a wine that violates nothing yet."""
    constraints = MAKER + ":Winery rdfs:subClassOf [ owl:intersectionOf (:Firm :Taxed) ] ."
    with MockEndpoint(":m a :Winery . :w a :Wine ; :maker :m . :other a :Winery, :Firm, :Taxed .") as server:
        inputs = {
            "data": icv.Endpoint(server.url),
            "constraints": write_turtle(tmp_path / "c.ttl", constraints),
        }
        best = icv.repair(**inputs, focus="m").plans[0]
        passing = icv.explain(**inputs, focus="w")
    assert (len(best.insert), len(best.delete)) == (2, 0)
    assert passing.answers[0].message.startswith("w passes")


def test_a_graph_is_checked_by_itself_on_a_store_that_ignores_from(start_server, validate, tmp_path):
    server = start_server("oxigraph", arguments=["--union-default-graph"])
    texts = ":w a :Wine ; :maker :m . :x a :Wine ; :maker :n . :n a :Winery .", ":m a :Winery ."
    graphs = [server.load(write_turtle(tmp_path / "data.ttl", text)) for text in texts]
    assert validate(server).status == "valid"
    assert [v.message.split()[0] for v in validate(server, graphs=graphs[0]).violations] == ["w"]
    with pytest.raises(icv.UsageError, match="ignores FROM"):
        validate(server, graphs=graphs)


def test_a_misspelt_axiom_in_the_store_is_no_pass(validate, tmp_path):
    data = wines(1, 0) + ":x a :Rose . :Rose <https://www.w3.org/2000/01/rdf-schema#subClassOf> :Wine ."
    with MockEndpoint(data) as server:
        report = validate(server)
    assert report.status == "inconclusive"
    assert report.reasons == check(tmp_path, data, MAKER, ONTOLOGY).reasons


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({}, "valid"),
        ({"fail_on": "warning"}, "inconclusive"),
        ({"overrides": {"literal": {"severity": "error"}}}, "inconclusive"),
    ],
)
def test_a_failed_search_for_ill_typed_literals_counts_if_they_would_fail(validate, options, status):
    with MockEndpoint(wines(1, 0) + ':m :on "2021-02-30"^^xsd:date .') as server:
        server.inject(faults.status(500), lambda request: "DATATYPE(?o) = <" in request.query)
        report = validate(server, **options)
    assert any("could not look for ill-typed literals" in warning for warning in report.warnings)
    assert report.status == status
