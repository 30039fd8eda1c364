"""The Graph Store Protocol, the stricter policies, metrics, and reloading."""

import random
import shutil
import signal
import subprocess
import threading

import pyoxigraph as ox
import pytest
from prometheus_client.parser import text_string_to_metric_families
from rdflib import RDF, Dataset, Graph
from rdflib.plugins.stores.sparqlstore import SPARQLUpdateStore

import icv
from tests.oracle.seeds import seeds
from tests.support.guarded import ONTOLOGY, PREFIX, RULES, guarding
from tests.support.mock_endpoint import MockEndpoint
from tests.support.running import EX, PREFIXES, write_turtle

GOOD = PREFIXES + ':w a :Wine ; :maker :m ; :note "01"^^xsd:token, "é"@fr .'


@pytest.fixture
def store():
    with MockEndpoint(":old a :Wine ; :maker :a, :b .") as server:
        yield server


@pytest.fixture
def guard(store, tmp_path):
    with guarding(store, tmp_path) as running:
        yield running


def triples(text, syntax=ox.RdfFormat.TURTLE):
    return {quad.triple for quad in ox.parse(text, syntax)}


def test_the_statuses_are_the_protocols(store, guard):
    def send(method, target="?graph=urn:g", body=None, **headers):
        return guard.http.request(method, f"{guard.origin}/store{target}", content=body, headers=headers)

    steps = [
        (("GET",), 404),
        (("DELETE",), 404),
        (("PUT", "?graph=urn:g", GOOD), 201),
        (("HEAD",), 200),
        (("POST", "?graph=urn:g", PREFIXES + ":w :maker :n ."), 422),
        (("PUT", "?graph=urn:g", PREFIXES + ":w a :Wine ."), 422),
        (("POST", "?graph=urn:h", PREFIXES + ":w a :Red ."), 201),
        (("DELETE",), 422),
        (("PUT", "?graph=urn:g", GOOD[:-9]), 400),
        (("PUT", "?graph=urn:g", "<urn:h> { <urn:a> <urn:b> <urn:c> }"), 400),
        (("PUT", "?graph=relative", GOOD), 400),
        (("PUT", "?graph=urn:g&default", GOOD), 400),
        (("POST", "?default", "<urn:icv:blank:e0> <urn:b> <urn:c> ."), 422),
        (("POST", "", "<urn:a> <urn:b> <urn:c> <urn:k> ."), 204),
        (("PATCH",), 405),
    ]
    assert [send(*request).status_code for request, _ in steps] == [status for _, status in steps]
    assert send("PUT", body=GOOD, **{"Content-Type": "text/html"}).status_code == 415
    assert send("GET", Accept="text/html").status_code == 406
    for syntax in (ox.RdfFormat.TURTLE, ox.RdfFormat.N_TRIPLES, ox.RdfFormat.RDF_XML, ox.RdfFormat.JSON_LD):
        got = send("GET", Accept=f"text/html, */*;q=0.1, {syntax.media_type};q=0.5")
        assert triples(got.content, syntax) == triples(GOOD)
        assert (
            send("PUT", body=got.content, **{"Content-Type": got.headers["Content-Type"]}).status_code == 204
        )
        assert send("PUT", body=got.content).status_code == 204
    assert len(store.store) == 3 + 4 + 2
    form = guard.http.post(
        f"{guard.origin}/store?default", files={"f": ("a.ttl", "<urn:a> <urn:b> 1 .", "text/turtle")}
    )
    assert (form.status_code, len(store.store)) == (204, 10)


def test_a_body_cannot_expand_without_end_or_read_a_file(guard, tmp_path):
    entities = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(12))
    bomb = f'<!DOCTYPE r [<!ENTITY e0 "x">{entities}]><rdf:RDF xmlns:rdf="{RDF}" a="&e12;"/>'
    (context := tmp_path / "context.json").write_text('{"@context": {"p": "urn:p"}}')
    for body, media_type in ((bomb, "rdf+xml"), (f'{{"@context": "{context.as_uri()}", "p": 1}}', "ld+json")):
        headers = {"Content-Type": f"application/{media_type}"}
        assert (
            guard.http.put(f"{guard.origin}/store?graph=urn:g", content=body, headers=headers).status_code
            == 400
        )


def test_reading_and_copying_graphs_needs_the_right_to(store, tmp_path):
    store.require("bearer", token="t0ken")
    with guarding(store, tmp_path, env={"ICV_TOKEN": "t0ken"}) as guard:
        url = f"{guard.origin}/store?default"
        responses = guard.http.get(url), guard.http.delete(url), guard.update("COPY DEFAULT TO :mine")
        assert [response.status_code for response in responses] == [401] * 3
        assert guard.http.get(f"{guard.origin}/store?graph=urn:absent").status_code == 401
        assert "Wine" in guard.http.get(url, headers={"Authorization": "Bearer t0ken"}).text


def test_curl_and_rdflib_work_as_they_do_without_the_guard(start_server, tmp_path):
    if not shutil.which("curl"):
        pytest.skip("needs curl")
    (file := tmp_path / "good.ttl").write_text(GOOD + "".join(f":w :n {i} ." for i in range(120)))

    def use(query_url, update_url, origin):
        curl = ["curl", "-sS", "--noproxy", "*", "-w", "%{http_code}", "-H", "Content-Type: text/turtle"]
        seen = [subprocess.check_output([*curl, "-T", file, f"{origin}/store?graph=urn:g"]) for _ in "12"]
        dataset = Dataset(SPARQLUpdateStore(query_url, update_url, returnFormat="json"))
        graph = dataset.graph(EX.h).add((EX.x, EX.maker, EX.m)).add((EX.x, RDF.type, EX.Wine))
        graph.update(PREFIX + "INSERT { ?w :year 1 } WHERE { ?w a :Wine }")
        seen += [sorted(graph), sorted(map(str, dataset.store.contexts()))]
        dataset.update(PREFIX + "COPY :h TO :k")
        dataset.remove_graph(graph)
        return [
            *seen,
            len(graph),
            len(Graph(dataset.store, EX.k)),
            sorted(map(str, dataset.store.contexts())),
        ]

    bare, behind = start_server("oxigraph"), start_server("oxigraph")
    with guarding(behind, tmp_path) as guard:
        assert use(guard.url, guard.url, guard.origin) == use(
            bare.url, bare.update_url, bare.url.removesuffix("/query")
        )


def test_a_refusal_counts_every_guarded_constraint(guard):
    text = guard.update("INSERT DATA { :x :year 1, 2 }", headers={"Accept": "text/plain"}).text
    assert "1 violation of 1 of 3 constraints" in text and "Applied to nothing" not in text


def test_the_flags_and_the_settings_make_it_stricter(store, tmp_path):
    (settings := tmp_path / "icv.toml").write_text("no-worse = true")
    with guarding(store, tmp_path, "--protect-schema", "--config", settings) as guard:
        assert "3 maker values" in guard.update("INSERT DATA { :old :maker :c }").text
        axiom = guard.update("INSERT DATA { :maker a <http://www.w3.org/2002/07/owl#FunctionalProperty> }")
        assert axiom.status_code == 422 and "the schema is protected" in axiom.json()["reasons"][0]
        assert guard.update("INSERT DATA { :old :year 1 }").status_code == 204


def guarded(tmp_path, data, **options):
    files = {
        name: write_turtle(tmp_path / f"{name}.ttl", text)
        for name, text in options.items()
        if isinstance(text, str)
    }
    old = Graph().parse(data=PREFIXES + data)
    return Graph(icv.GuardedStore(old.store, **{**options, **files}), old.identifier)


def commits(graph, update):
    graph.update(PREFIXES.replace("@prefix", "PREFIX").replace(" .", "") + update)
    try:
        graph.commit()
    except icv.WriteRefused:
        return False
    return True


@pytest.mark.parametrize(
    ("update", "is_accepted"),
    [
        ("DELETE DATA { :Rose rdfs:subClassOf :Wine }", False),
        ("INSERT DATA { :maker a owl:FunctionalProperty }", False),
        ("INSERT DATA { :r a owl:Class }", False),
        ("INSERT DATA { :maker owl:sameAs :madeBy }", False),
        (
            "DELETE WHERE { ?list rdf:first :Pink } ; INSERT { ?l rdf:first :Tan } WHERE { ?l rdf:rest rdf:nil }",
            False,
        ),
        ('INSERT DATA { :Rose rdfs:label "Rosé" . :n a owl:NamedIndividual ; :likes (:r) }', True),
        ("INSERT DATA { :m owl:sameAs :n }", True),
    ],
)
def test_a_protected_schema(update, is_accepted, tmp_path):
    data = ":Rose rdfs:subClassOf :Wine . :r a :Rose . :Light owl:unionOf (:Rose :Pink) . :x :madeBy :m ."
    assert commits(guarded(tmp_path, data, constraints=RULES), update)
    assert commits(guarded(tmp_path, data, constraints=RULES, protect_schema=True), update) == is_accepted


@pytest.mark.parametrize(
    "rules",
    [
        {
            "constraints": """:A rdfs:subClassOf [ owl:onProperty :p ; owl:maxCardinality 1 ],
                [ owl:onProperty :q ; owl:minCardinality 3 ], [ owl:onProperty :r ; owl:allValuesFrom :B ] ."""
        },
        {
            "shapes": """:S sh:targetClass :A ; sh:property [ sh:path :p ; sh:maxCount 1 ], [ sh:path :q ; sh:minCount 3 ] ;
                sh:node [ sh:property [ sh:path :r ; sh:class :B ] ] ."""
        },
    ],
)
@pytest.mark.parametrize(
    "more", [{}, {"ontology": ":Z a owl:Class .", "data_only": True}], ids=["incremental", "in full"]
)
def test_no_worse_refuses_just_what_adds_to_a_violation(rules, more, tmp_path):
    def extents(facts):
        p, q, r = ([o for s, name, o in facts if name == wanted] for wanted in (":p", ":q", ":r"))
        return max(len(p) - 1, 0), max(3 - len(q), 0), sum((o, "a", ":B") not in facts for o in r)

    values = [f":v{i}" for i in range(4)]
    possible = [
        *((":x", name, v) for name in (":p", ":q", ":r") for v in values),
        *((v, "a", ":B") for v in values),
    ]
    for seed in seeds(3):
        rng = random.Random(seed)
        facts = set(rng.sample(possible, 9))
        data = ":x a :A ." + "".join(f"{' '.join(fact)} ." for fact in facts)
        graph = guarded(tmp_path, data, **rules, **more, no_worse=True)
        for fact in rng.choices(possible, k=20):
            is_worse = any(
                new > old for old, new in zip(extents(facts), extents(facts ^ {fact}), strict=True)
            )
            update = f"{'DELETE' if fact in facts else 'INSERT'} DATA {{ {' '.join(fact)} }}"
            assert commits(graph, update) != is_worse, (facts, update)
            facts ^= set() if is_worse else {fact}


def test_each_thread_has_its_own_transaction(tmp_path):
    graph, seen = guarded(tmp_path, "", constraints=RULES, ontology=ONTOLOGY), []
    graph.add((EX.w, RDF.type, EX.Wine)).add((EX.w, EX.maker, EX.m))

    def other():
        seen.append(len(graph))
        seen.append(commits(graph, "INSERT DATA { :bad a :Wine }"))
        seen.append(commits(graph, "INSERT DATA { :w :maker :m . :x :maker :m }"))

    (thread := threading.Thread(target=other)).start()
    thread.join()
    assert (seen, len(graph)) == ([0, False, True], 3)
    graph.commit()
    assert len(graph) == 3 and not commits(graph, "DELETE DATA { :w :maker :m }")


def samples(guard):
    families = text_string_to_metric_families(guard.http.get(f"{guard.origin}/metrics").text)
    return {
        (s.name.removeprefix("icv_guard_"), *s.labels.values()): s.value for f in families for s in f.samples
    }


def test_metrics(guard):
    (violation,) = guard.update("INSERT DATA { :x a :Wine }").json()["violations"]
    guard.update("INSERT DATA { :x a :Wine ; :maker :m }")
    guard.query("ASK {}")
    assert (
        samples(guard).items()
        >= {
            ("writes_total", "accepted"): 1,
            ("writes_total", "refused"): 1,
            ("constraint_refusals_total", violation["constraint"]): 1,
            ("triples_written_total", "inserted"): 2,
            ("write_seconds_count",): 2,
            ("reads_total", "200"): 1,
            ("triples",): 5,
            ("violations",): 1,
            ("synchronised",): 1,
        }.items()
    )


@pytest.mark.parametrize(
    "broken", [":A rdfs:subClassOf", RULES + ":A rdfs:subClassOf [ owl:onProperty :p ] .", ""]
)
def test_sighup_reloads_the_constraints_or_keeps_the_old(guard, broken, tmp_path):
    write_turtle(tmp_path / "rules.ttl", ":Beer rdfs:subClassOf :Drink .")
    guard.process.send_signal(signal.SIGHUP)
    guard.wait_for("read the constraints again: 1 constraint")
    write_turtle(tmp_path / "rules.ttl", broken)
    guard.process.send_signal(signal.SIGHUP)
    guard.wait_for("kept the old constraints")
    assert [guard.update(f"INSERT DATA {{ :x a :{name} }}").status_code for name in ("Wine", "Beer")] == [
        204,
        422,
    ]
    assert (samples(guard)["reloads_total", "loaded"], samples(guard)["reloads_total", "kept"]) == (1, 1)


@pytest.mark.parametrize(
    ("late", "then"),
    [
        (
            "DELETE DATA { :w :maker :m } ; INSERT DATA { :w :maker :n }",
            "DELETE DATA { :w :maker :m } ; INSERT DATA { :w :maker :o }",
        ),
        ("INSERT DATA { :w a :Wine }", "INSERT DATA { :w :maker :o }"),
    ],
)
def test_a_write_of_a_guard_that_died_may_land_after_the_next_has_started(late, then, tmp_path):
    data = ":w :maker :m ." + ":w a :Wine ." * ("DELETE" in late)
    with MockEndpoint(data) as store, guarding(store, tmp_path) as guard:
        store.store.update(PREFIX + late)
        assert guard.update(then).status_code == 422
