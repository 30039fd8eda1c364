"""What runs in the store gives what files give, and costs in proportion to what is shown."""

import json
import random

import pytest

import icv
from icv.endpoint import fetching
from icv.pushdown import costs
from tests.oracle.seeds import seeds
from tests.pushdown.test_servers import methods, outcome, snippets
from tests.support.guarded import PREFIX
from tests.support.mock_endpoint import MockEndpoint, Relay
from tests.support.running import run_cli, write_turtle
from tests.support.shacl import RandomShapes, random_triples

# Virtuoso holds 1 and true as one value, so small numbers are left out.
KEPT = ["2", "7", '"a"', '"ab"', '"abc"', '"a"@en', '"b"@en', '"a"@de']
MAKER = ":Wine rdfs:subClassOf [ owl:onProperty :maker ; owl:someValuesFrom :Winery ] ."
SHAPE = """:S sh:targetClass :Wine ; sh:property [ sh:path :maker ; sh:class :Winery ],
    [ sh:path :year ; sh:minCount 1 ; sh:severity sh:Warning ] ."""


def both(server, data, limit=None, **options):
    remote = icv.validate(icv.Endpoint(server.url), graphs=[server.load(data)], limit=limit, **options)
    return remote, icv.validate(data, **options)


def assert_alike(remote, local, limit, context):
    found, expected = outcome(remote), outcome(local)
    if limit is not None:
        assert found.pop("violations") <= expected.pop("violations"), context
    assert found == expected, context
    assert not any("did not fit" in (c.method_reason or "") for c in remote.constraints), context


def test_random_shapes(server, tmp_path):
    reports = []
    for seed in seeds(12):
        rng, limit = random.Random(f"in place {seed}"), 1 if seed % 3 == 2 else None
        data = write_turtle(tmp_path / "data.ttl", "\n".join(random_triples(rng, KEPT)))
        shapes = write_turtle(tmp_path / "shapes.ttl", RandomShapes(rng, KEPT).shapes())
        schema = (
            ":A rdfs:subClassOf :B . :q rdfs:subPropertyOf :p . :r rdfs:domain :C ." if seed % 2 else None
        )
        remote, local = both(
            server, data, limit, shapes=shapes, ontology=write_turtle(tmp_path / "o.ttl", schema)
        )
        assert_alike(remote, local, limit, f"seed {seed}\n{shapes.read_text()}")
        reports.append(remote)
    asked = [
        c for r in reports for c in r.constraints if c.method == "endpoint" or "a part" in c.method_reason
    ]
    assert len(asked) > methods(reports).total() / 3


def test_random_data_with_equal_names_and_a_transitive_property(server, tmp_path):
    constraints = write_turtle(
        tmp_path / "c.ttl",
        """:A rdfs:subClassOf [ owl:onProperty :p ; owl:someValuesFrom :B ] . :q a owl:FunctionalProperty .
        :C rdfs:subClassOf [ owl:onProperty :r ; owl:allValuesFrom :A ] . :r a owl:IrreflexiveProperty .""",
    )
    ontology = write_turtle(
        tmp_path / "o.ttl", ":r a owl:TransitiveProperty . :s owl:inverseOf :r . :p rdfs:range :C ."
    )
    reports = []
    for seed in seeds(6):
        rng, limit = random.Random(seed), 1 if seed % 3 == 2 else None
        nodes = [f":n{i}" for i in range(30)]
        lines = [f"{rng.choice(nodes)} :{rng.choice('pqrs')} {rng.choice(nodes)} ." for _ in range(40)]
        lines += [f"{node} a :{rng.choice('ABC')} ." for node in nodes]
        lines += [f"{rng.choice(nodes)} owl:sameAs {rng.choice(nodes)} ." for _ in range(seed % 3)]
        data = write_turtle(tmp_path / "data.ttl", "\n".join(lines))
        remote, local = both(server, data, limit, constraints=constraints, ontology=ontology)
        assert_alike(remote, local, limit, f"seed {seed}")
        reports.append(remote)
    assert methods(reports)["endpoint"] == len(reports) * (2 if "virtuoso" in server.name else 4)


@pytest.mark.parametrize(
    ("query", "is_in_fragment"),
    [
        ("SELECT ?count { ?count a :Wine FILTER NOT EXISTS { ?count :maker ?end } }", True),
        ("SELECT ?w ?r1 { ?w :maker ?r1 MINUS { ?r1 a :Winery } }", True),
        ("SELECT ?w { { ?w a :Beer } UNION { ?w :maker :nobody } }", True),
        ("SELECT ?m (COUNT(*) AS ?count) { ?w :maker ?m } GROUP BY ?m HAVING (COUNT(*) > 1)", False),
        (
            'SELECT ?w ?y { ?w :maker [] OPTIONAL { ?w :name ?y } FILTER (STRENDS(STR(?w), "b") || true) }',
            False,
        ),
    ],
)
@pytest.mark.parametrize("limit", [None, 1])
def test_queries_of_the_users_own(server, query, is_in_fragment, limit, tmp_path):
    (rq := tmp_path / "q.rq").write_text(PREFIX + query)
    text = (
        ':a a :Red . :b a :Wine ; :maker :m ; :name "b" . :c :maker :m, :nobody . :m a :Winery . :d a :Wine .'
    )
    ontology = write_turtle(tmp_path / "o.ttl", ":Red rdfs:subClassOf :Wine .")
    remote, local = both(
        server, write_turtle(tmp_path / "data.ttl", text), limit, constraints=rq, ontology=ontology
    )
    assert_alike(remote, local, limit, query)
    assert local.violations
    assert methods([remote]) == {
        "endpoint" if is_in_fragment or "virtuoso" not in server.name else "download": 1
    }


def test_a_query_that_reads_what_is_inferred_is_not_sent_as_it_is(oxigraph, tmp_path):
    (rq := tmp_path / "q.rq").write_text(
        PREFIX + "SELECT (COUNT(*) AS ?n) { ?w a :Wine } HAVING (COUNT(*) > 0)"
    )
    data = write_turtle(tmp_path / "data.ttl", ":a a :Red . :Red rdfs:subClassOf :Wine .")
    remote, local = both(oxigraph, data, constraints=rq)
    assert (outcome(remote), remote.status, methods([remote])) == (outcome(local), "invalid", {"download": 1})


@pytest.mark.parametrize(("pattern", "value"), [("^a$", "a\\n"), ("^\\\\w+$", "a_b"), ("^\\\\S$", "\u00a0x")])
def test_a_pattern_means_what_xpath_says_on_any_engine(server, pattern, value, tmp_path):
    shapes = write_turtle(tmp_path / "s.ttl", f':S sh:targetObjectsOf :p ; sh:pattern "{pattern}" .')
    remote, local = both(
        server, write_turtle(tmp_path / "data.ttl", f':x :p "{value}", "a" .'), shapes=shapes
    )
    assert (outcome(remote), local.status) == (outcome(local), "invalid")


def test_blank_nodes_under_shapes(server, tmp_path):
    shapes = write_turtle(tmp_path / "s.ttl", ":S sh:targetClass :A ; sh:nodeKind sh:IRI .")
    remote, local = both(
        server, write_turtle(tmp_path / "data.ttl", "[] a :A . [] a :A ; :p 2 . :x a :A ."), shapes=shapes
    )
    assert (outcome(remote), len(remote.violations), methods([remote])) == (
        outcome(local),
        2,
        {"endpoint": 1},
    )


def cellar(size):
    return "".join(
        f":w{i} a :Wine ; :maker :m{i} . :m{i} a {':Winery' if i % 3 else ':Firm'} ." for i in range(size)
    )


@pytest.mark.parametrize(("flag", "rules"), [("-c", MAKER), ("--shapes", SHAPE)])
def test_under_a_limit_counts_are_whole_and_traffic_does_not_grow(oxigraph, flag, rules, tmp_path):
    options, sent = (flag, write_turtle(tmp_path / "rules.ttl", rules), "--format", "json", "--limit", 3), []
    for size in (30, 3000):
        data = write_turtle(tmp_path / "data.ttl", cellar(size))
        with Relay(oxigraph.url) as relay:
            result = run_cli("validate", "--endpoint", relay.url, "--graph", oxigraph.load(data), *options)
        remote, local = (json.loads(each.stdout) for each in (result, run_cli("validate", data, *options)))
        assert (remote["summary"], len(remote["violations"])) == (local["summary"], 3)
        assert [c["violations"] for c in remote["constraints"]] == [
            c["violations"] for c in local["constraints"]
        ]
        sent.append(relay.sent)
    assert sent[1] < 1.1 * sent[0]


@pytest.mark.parametrize("format", ["text", "html", "sarif", "junit", "shacl", "csv", "markdown", "github"])
def test_each_format_counts_what_was_not_sent(format, tmp_path):
    with MockEndpoint(cellar(77)) as server:
        report = icv.validate(
            icv.Endpoint(server.url), shapes=write_turtle(tmp_path / "s.ttl", SHAPE), limit=2
        )
    assert (len(report.violations), report.constraints[0].violations) == (4, 26 + 77)
    assert "103" in icv.render(report, format)


@pytest.mark.parametrize("limit", [0, 1])
def test_a_limit_hides_no_error_behind_warnings_nor_anything_from_a_baseline(limit, tmp_path):
    options = {"shapes": write_turtle(tmp_path / "s.ttl", SHAPE), "limit": limit}
    with MockEndpoint(cellar(9)) as server:
        assert icv.validate(icv.Endpoint(server.url), **options).status == "invalid"
        known = icv.validate(
            icv.Endpoint(server.url), **options, baseline=tmp_path / "b.json", update_baseline=True
        )
    assert known.baseline.new == 3 + 9


@pytest.mark.parametrize(("bad", "method"), [(1, "endpoint"), (40, "download")])
def test_many_violations_in_a_large_store_are_cheaper_to_download(bad, method, tmp_path, monkeypatch):
    monkeypatch.setattr(costs, "LARGE_STORE", 10)
    monkeypatch.setattr(costs, "FEW_VIOLATIONS", 2)
    data = "".join(f":w{i} a :Wine ; :name 1, 2, 3 ; :maker {':x' if i < bad else ':m'} ." for i in range(60))
    with MockEndpoint(data + ":m a :Winery .") as server:
        report = icv.validate(icv.Endpoint(server.url), constraints=write_turtle(tmp_path / "c.ttl", MAKER))
    assert (len(report.violations), report.constraints[0].method) == (bad, method)


def test_dumps_give_what_pages_give(server, tmp_path, monkeypatch):
    monkeypatch.setattr(fetching, "_FEWEST_DUMPED", 1)
    data = r"""
        :a a :A ; :n 2, 3 ; :d 1.23456789012345e0, 1.23456789012346e0 ; :t "x\t_:b .\n"@en, "é😀" ; :p [ a :A ], :b .
        :b a :A ; :n 2 ; :d "2021-02-30"^^xsd:date ; :t "y" ; :p :a ."""
    constraints = "".join(f":{name} a owl:FunctionalProperty ." for name in "ndtp") + ":p rdfs:range :A ."
    report, local = snippets(server, tmp_path, data, constraints, reasoner="owlrl")
    assert (outcome(report), report.summary) == (outcome(local), local.summary)


def test_the_search_for_ill_typed_literals_is_capped(tmp_path):
    data = cellar(3) + "".join(f':x :on "2021-02-3{i}"^^xsd:date .' for i in range(10))
    with MockEndpoint(data.replace(":Firm", ":Winery")) as server:
        endpoint, constraints = (
            icv.Endpoint(server.url, max_download=5),
            write_turtle(tmp_path / "c.ttl", MAKER),
        )
        report = icv.validate(endpoint, constraints=constraints, fail_on="warning")
    assert report.status == "inconclusive" and "raise --max-download" in report.reasons[0]
