"""`icv guard` in front of real servers, with real clients."""

import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from urllib.error import HTTPError

import httpx
import pytest
from rdflib import RDF, Graph, Literal, URIRef
from rdflib.plugins.stores.memory import Memory
from rdflib.plugins.stores.sparqlstore import SPARQLUpdateStore
from SPARQLWrapper import JSON, POST, POSTDIRECTLY, URLENCODED, SPARQLWrapper

import icv
from tests.support import servers
from tests.support.guarded import PREFIX, RULES, guarding
from tests.support.running import EX, write_turtle

OPTIONS = {"oxigraph": {"on_disk": True}, "virtuoso": {"max_rows": 1000}}
_numbers = count()


@pytest.fixture(scope="module", params=OPTIONS)
def store(request):
    try:
        with servers.running(request.param, **OPTIONS[request.param]) as server:
            yield server
    except servers.NotInstalled as missing:
        pytest.skip(str(missing))


@pytest.fixture
def graph(store):
    """The only graph with triples in it."""
    name = f"urn:graph:{next(_numbers)}"
    yield name
    store.update(f"DROP SILENT GRAPH <{name}>")


@pytest.fixture
def guard(store, graph, tmp_path):
    store.update(f"{PREFIX} INSERT DATA {{ GRAPH <{graph}> {{ :old a :Wine }} }}")
    with guarding(store, tmp_path) as running:
        yield running


def rows(url, graph, pattern="?s ?p ?o"):
    client = SPARQLWrapper(url, returnFormat=JSON)
    client.setQuery(f"{PREFIX}SELECT * {{ GRAPH <{graph}> {{ {pattern} }} }}")
    found = client.queryAndConvert()["results"]["bindings"]
    return sorted(tuple(row[name]["value"].removeprefix(EX) for name in sorted(row)) for row in found)


@pytest.mark.parametrize("method", [URLENCODED, POSTDIRECTLY])
def test_with_sparqlwrapper(store, graph, guard, method):
    def send(text):
        client = SPARQLWrapper(guard.url)
        client.setMethod(POST)
        client.setRequestMethod(method)
        client.setQuery(PREFIX + text.replace("G{", f"GRAPH <{graph}> {{"))
        client.query().response.close()

    send("INSERT DATA { G{ :w a :Red ; :maker :m ; :year 1.5e0 ; :note 'x', 'say \"\\\\u0041\"\\n'@en } }")
    before = rows(store.url, graph)
    for bad in (
        "INSERT DATA { G{ :w :maker :n . :fine :maker :n } }",
        "DELETE DATA { G{ :w :maker :m } }",
        "DELETE WHERE { G{ ?w :maker ?m } }",
        "INSERT { G{ ?w :year 2 } } WHERE { G{ ?w a :Red } }",
        "INSERT DATA { G{ :v :maker :n } } ; INSERT DATA { GRAPH :elsewhere { :w :maker :n } }",
    ):
        with pytest.raises(HTTPError, match="422"):
            send(bad)
    assert rows(store.url, graph) == rows(guard.url, graph) == before
    send(f"WITH <{graph}> DELETE {{ ?w :maker ?m }} INSERT {{ ?w :maker :n }} WHERE {{ ?w :maker ?m }}")
    send("INSERT DATA { G{ :v a :Wine } } ; INSERT { G{ ?w :maker :o } } WHERE { G{ ?w a :Wine } }")
    assert rows(store.url, graph, "?a :maker ?b") == [("old", "o"), ("v", "o"), ("w", "n")]
    send("DELETE WHERE { G{ ?s ?p ?o } }")
    assert rows(store.url, graph) == []


def test_with_rdflib(store, graph, guard):
    # For XML, rdflib accepts RDF/XML too, in an order that varies, and then cannot read Virtuoso's.
    client = Graph(
        SPARQLUpdateStore(guard.url, guard.url, autocommit=False, returnFormat="json"), URIRef(graph)
    )
    client.add((EX.w, RDF.type, EX.Wine)).add((EX.w, EX.maker, EX.m)).add(
        (EX.w, EX.year, Literal(1999))
    ).commit()
    client.set((EX.w, EX.maker, EX.n)).commit()
    before = rows(store.url, graph)
    for change in (lambda: client.add((EX.w, EX.maker, EX.o)), lambda: client.remove((None, EX.maker, None))):
        with pytest.raises(HTTPError, match="422"):
            change().commit()
        client.rollback()
    assert (rows(store.url, graph), list(client.objects(EX.w, EX.maker))) == (before, [EX.n])


def test_blank_nodes_are_changed_through_their_anchors(store, graph, guard):
    def status(text):
        return guard.update(text.replace("G{", f"GRAPH <{graph}> {{")).status_code

    assert status("INSERT DATA { G{ :c :holds [ a :Wine ; :maker :m ], [ a :Wine ; :maker :n ] } }") < 300
    assert status("INSERT { G{ ?w :maker :o } } WHERE { G{ ?w :maker :m } }") == 422
    assert (
        status("DELETE { G{ ?w :maker :m } } INSERT { G{ ?w :maker :o } } WHERE { G{ ?w :maker :m } }") < 300
    )
    assert status("DELETE WHERE { G{ :c :holds ?w . ?w :maker :n ; a ?class } }") < 300
    assert [row[0] for row in rows(store.url, graph, ":c :holds ?w . ?w a :Wine ; :maker ?m")] == ["o"]
    assert len(rows(store.url, graph)) == 4
    assert status("INSERT DATA { G{ :twins :are [ :p :q ], [ :p :q ] } }") < 300
    one_twin = guard.update(
        f"WITH <{graph}> DELETE {{ ?b :p :q }} WHERE {{ {{ SELECT ?b {{ ?b :p :q }} LIMIT 1 }} }}"
    )
    assert (one_twin.status_code, "blank node" in one_twin.text) == (422, True)


def test_a_large_write_lands_and_is_read_past_a_row_cap(store, graph, guard, tmp_path):
    wines = " ".join(f":w{i} a :Wine ; :maker :m ." for i in range(1500))
    assert guard.update(f"INSERT DATA {{ GRAPH <{graph}> {{ {wines} }} }}").status_code < 300
    with guarding(store, tmp_path) as second:
        assert "3,001 facts" in second.log


def test_of_two_writes_that_clash_exactly_one_lands(store, graph, guard):
    for number in range(8):
        updates = [
            f"INSERT DATA {{ GRAPH <{graph}> {{ :w{number} a :Wine ; :maker {maker} }} }}"
            for maker in (":m", ":n")
        ]
        with ThreadPoolExecutor(2) as pool:
            statuses = sorted(response.status_code for response in pool.map(guard.update, updates))
        assert (statuses[0] < 300, statuses[1]) == (True, 422)
        assert len(rows(store.url, graph, f":w{number} :maker ?m")) == 1


@pytest.mark.parametrize("victim", ["store", "guard"])
def test_a_kill_loses_no_acknowledged_write_and_adds_no_refused_one(store, graph, guard, victim, tmp_path):
    statuses, busy = {}, threading.Event()

    def write(through, name, makers):
        try:
            update = f"INSERT DATA {{ GRAPH <{graph}> {{ :{name} a :Wine ; :maker {makers} }} }}"
            statuses[name] = through.update(update).status_code
        except httpx.TransportError:
            statuses[name] = 599
        return statuses[name]

    def keep_writing(thread):
        for number in count():
            if write(guard, f"w{thread}x{number}", ":m, :n" if number % 3 == 1 else ":m") >= 500:
                return
            if number > 8:
                busy.set()

    with ThreadPoolExecutor(3) as pool:
        writers = [pool.submit(keep_writing, thread) for thread in range(3)]
        busy.wait(60)
        (store if victim == "store" else guard.process).kill()
        for writer in writers:
            writer.result()
    if victim == "store":
        store.restart()
    held = {name for name, _ in rows(store.url, graph, "?a :maker ?b")}
    acknowledged, refused = (
        {n for n, s in statuses.items() if wanted(s)} for wanted in (lambda s: s < 300, lambda s: s == 422)
    )
    assert acknowledged and refused
    assert (acknowledged - held, refused & held) == (set(), set())
    with guarding(store, tmp_path) as restarted:
        again = guard if victim == "store" else restarted
        assert {write(again, name, ":o") for name in held} == {422}
        assert write(again, "last", ":o") < 300


def test_a_default_graph_that_is_the_union(start_server, tmp_path):
    store = start_server("oxigraph", arguments=["--union-default-graph"])
    with guarding(store, tmp_path) as guard:
        assert guard.update("INSERT DATA { GRAPH :g { :w a :Wine ; :maker :m } }").status_code == 204
        assert guard.update("DELETE { GRAPH :g { ?w :maker ?m } } WHERE { ?w :maker ?m }").status_code == 422


def test_a_named_graph_that_copies_the_default_one_is_not_taken_for_a_union(start_server, tmp_path):
    store = start_server("oxigraph")
    store.update(PREFIX + "INSERT DATA { :w a :Wine ; :maker :a . GRAPH :g { :w :maker :a } }")
    with guarding(store, tmp_path) as guard:
        assert (
            guard.update(
                "DELETE DATA { GRAPH :g { :w :maker :a } } ; INSERT DATA { GRAPH :g { :w :maker :b } }"
            ).status_code
            == 422
        )
        assert guard.update("DELETE DATA { GRAPH :g { :w :maker :a } }").status_code == 204


def test_deleting_a_value_that_is_not_there_deletes_no_other(store, graph, guard):
    for operation, value in (
        ("INSERT", "1 ; a :Wine ; :note 'y'^^xsd:string"),
        ("DELETE", "1.0"),
        ("DELETE", "true"),
    ):
        assert (
            guard.update(f"{operation} DATA {{ GRAPH <{graph}> {{ :w :maker {value} }} }}").status_code < 300
        )
    assert rows(store.url, graph, "?a :maker ?b ; :note 'y'^^xsd:string") == [("w", "1")]


def test_the_plugin_sees_the_named_graphs_of_a_remote_store(store, graph, tmp_path):
    store.update(f"{PREFIX} INSERT DATA {{ GRAPH <{graph}> {{ :w a :Wine ; :maker :m }} }}")
    guarded = icv.GuardedStore(
        SPARQLUpdateStore(store.url, store.update_url, returnFormat="json"),
        constraints=write_turtle(tmp_path / "rules.ttl", RULES),
    )
    error, reason = (
        (icv.WriteRefused, "2 maker values")
        if store.name == "oxigraph"
        else (icv.UsageError, "only 1,000 of")
    )
    with pytest.raises(error, match=reason):
        Graph(guarded, URIRef(graph)).add((EX.w, EX.maker, EX.n)).commit()
    assert rows(store.url, graph, "?a :maker ?b") == [("w", "m")]


def test_the_plugin_refuses_a_union_whose_graphs_are_not_listed(tmp_path):
    class Unlisted(Memory):
        """As rdflib shows Virtuoso."""

        def triples(self, pattern, context=None):
            return ((triple, None) for triple, _ in super().triples(pattern, context))

        def contexts(self, triple=None):
            return super().contexts(triple) if triple else iter(())

    Graph(wrapped := Unlisted(), EX.g).add((EX.w, RDF.type, EX.Wine)).add((EX.w, EX.maker, EX.m))
    guarded = icv.GuardedStore(wrapped, constraints=write_turtle(tmp_path / "rules.ttl", RULES))
    with pytest.raises(icv.UsageError, match="may be the union"):
        Graph(guarded, EX.g).remove((EX.w, EX.maker, EX.m)).commit()
