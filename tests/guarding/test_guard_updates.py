"""What the guard makes of SPARQL: the net change of an update, and what it will not pass on."""

import random

import pytest
from pyoxigraph import Literal, NamedNode, Store

from icv.guarding.proxy.dataset import GraphRules
from icv.guarding.proxy.mirror import Mirror
from icv.guarding.proxy.operations import read_update
from icv.guarding.proxy.screening import Refused, require_read_only
from tests.oracle.seeds import seeds
from tests.support.guarded import PREFIX

BASE = "http://example.org/"


def random_operation(rng):
    def triple(*variables):
        subject = rng.choice([":a", ":b", "<c>", *variables])
        value = rng.choice([":a", ":b", "1", "true", '"}#;"', *variables])
        return f"{subject} {rng.choice([':p', ':q', 'a'])} {value}"

    def block(*variables):
        parts = [triple(*variables) + " ." for _ in range(rng.randint(1, 2))]
        graphs = [":g", ":h", *variables[:1]]
        return (
            "{ "
            + " ".join(p if rng.random() < 0.6 else f"graph {rng.choice(graphs)} {{ {p} }}" for p in parts)
            + " }"
        )

    where = rng.choice(
        ["{ ?s ?p ?o }", "{ GRAPH ?s { ?x :p ?o } }", "{ ?s :p ?x OPTIONAL { ?x :q ?o } }", block("?s", "$o")]
    )
    templates = rng.choice(["DELETE {0} INSERT {1}", "DELETE {0}", "insert {1}"]).format(
        block("?s", "?o"), block("?s", "$o")
    )
    return rng.choice(
        [
            f"INSERT DATA {block()}",
            f"{rng.choice(['CLEAR', 'drop'])} SILENT {rng.choice(['GRAPH :g', 'DEFAULT', 'NAMED', 'ALL'])}",
            "INSERT DATA { GRAPH :g { :a :p 1 } } ; "
            f"{rng.choice(['ADD', 'MOVE', 'COPY'])} {rng.choice([':g', 'DEFAULT'])} "
            f"TO {rng.choice(['GRAPH :h', ':g', 'DEFAULT'])}",
            f"INSERT DATA {block()} # LOAD }}\n",
            f"DELETE DATA {block()}",
            f"DELETE WHERE {block('?s', '?o')}",
            f"{templates} WHERE {where}",
            f"WITH :g {templates} WHERE {where}",
            f"{templates} USING :h USING NAMED :g WHERE {where}",
        ]
    )


def quads(store):
    return {
        (*quad.triple, quad.graph_name if isinstance(quad.graph_name, NamedNode) else None) for quad in store
    }


@pytest.mark.parametrize("seed", seeds(20))
def test_the_net_change_is_what_oxigraph_does(seed):
    rng, store, mirror = random.Random(seed), Store(), Mirror([], GraphRules())
    changes = 0
    for _ in range(25):
        update = PREFIX + " ; ".join(random_operation(rng) for _ in range(rng.randint(1, 3)))
        before = quads(store)
        store.update(update, base_iri=BASE)
        change, _ = mirror.net_change(read_update(update, BASE), BASE, None)
        assert (set(change.delete), set(change.insert)) == (before - quads(store), quads(store) - before), (
            update
        )
        mirror.apply(change)
        changes += any(change)
    assert changes > 5


def test_literals_keep_their_spelling():
    mirror = Mirror([], GraphRules())

    def run(text):
        change, _ = mirror.net_change(read_update(PREFIX + text, BASE), BASE, None)
        mirror.apply(change)
        return [[quad[2] for quad in side] for side in change]

    written = Literal("01", datatype=NamedNode("http://www.w3.org/2001/XMLSchema#int"))
    assert run('INSERT DATA { :a :p "01"^^xsd:int }') == [[], [written]]
    assert run("INSERT { :b :p ?o } WHERE { :a :p ?o }") == [[], [written]]
    assert run("INSERT { :c :p ?n } WHERE { BIND (2 - 1 AS ?n) }") == [[], [Literal(1)]]
    assert run("INSERT { :d :p ?o } WHERE { :c :p ?o }") == [[], [Literal(1)]]
    for unclear in (
        "DELETE { ?s :p ?o } WHERE { ?s :p ?o FILTER (DATATYPE(?o) = xsd:int) }",
        "INSERT { :e :p ?o } WHERE { :a :p ?o . :c :p ?o }",
    ):
        with pytest.raises(Refused):
            run(unclear)
    assert run("DELETE DATA { :a :p 1 }") == [[written], []]


SERVICE = "<http://127.0.0.1:1/sparql>"


@pytest.mark.parametrize(
    ("update", "status"),
    [
        (f"LOAD {SERVICE}", 422),
        (f"INSERT DATA {{ :a :p :b }} ; load silent {SERVICE}", 422),
        ("DROP :g", 400),
        ("COPY :g :h", 400),
        (f"INSERT {{ :a :p ?o }} WHERE {{ SERVICE {SERVICE} {{ ?s ?p ?o }} }}", 422),
        (f"INSERT {{ :a :p ?o }} WHERE {{ ?s ?p trueSERVICE{SERVICE}{{ ?s ?p ?o }} }}", 400),
        ("DELETE DATA { _:b :p :a }", 422),
        ("DELETE WHERE { [] :p ?o }", 422),
        ("INSERT DATA { <urn:icv:blank:e0> :p :a }", 422),
        ("INSERT DATA { :a :p <<( :a :p :b )>> }", 400),
        ("INSERT DATA { :a :p ?o }", 400),
        ("INSERT DATA { :a :p }", 400),
        ("INSERT DATA { :a :p :b ", 400),
        ("INSERT DATA { x:a :p :b }", 400),
        ("INSERT DATA { :a :p :b } INSERT DATA { :a :p :c }", 400),
        ("INSERT { :a :p :b } WHERE { ?s ?p }", 400),
        ("INSERT { :a :p :b } WHERE " + "{" * 5000 + "}" * 5000, 400),
        ("SELECT * { ?s ?p ?o }", 400),
        ("PREFIX", 400),
    ],
    ids=lambda value: str(value)[:50],
)
def test_an_update_that_cannot_be_checked_is_refused(update, status):
    with pytest.raises(Refused) as refusal:
        read_update(PREFIX + update, BASE)
    assert refusal.value.status == status


@pytest.mark.parametrize(
    "query",
    [
        "INSERT DATA { :a :p :b }",
        "# SELECT\rINSERT DATA { :a :p :b }",
        "SELECT * { ?s ?p ?o } ; DELETE WHERE { ?s ?p ?o }",
        r"ASK {} #\u000ADROP ALL",
        "DEFINE sql:log-enable 2 SELECT * { ?s ?p ?o }",
        "MODIFY :g",
        "SELECT * { ?s ?p ?o } <x",
        "SELECT (<bif:exec>('x') AS ?y) {}",
        "PREFIX x: <sql:> SELECT (x:f() AS ?y) {}",
        "PREFIX x: <bi> SELECT (x:f:exec() AS ?y) {}",
        "BASE <bif:> SELECT (<exec>('x') AS ?y) {}",
        r"SELECT (<\u0062if:exec>('x') AS ?y) {}",
        f"SELECT * {{ SERVICE {SERVICE} {{}} }}",
    ],
)
def test_no_write_passes_for_a_query(query):
    with pytest.raises(Refused):
        require_read_only(PREFIX + query, BASE)


@pytest.mark.parametrize(
    "query",
    [
        'SELECT ?insert { ?insert :delete "DROP ALL; SERVICE" ; :service <load> } # CLEAR',
        "CONSTRUCT WHERE { ?s ?p ?o }",
        "DESCRIBE :a",
        "SELECT (COUNT(*) AS ?n) { " + " ".join(f"VALUES ?v{i} {{ 1 2 3 4 }}" for i in range(30)) + " }",
        r'ASK { ?s :p "caf\u00e9" FILTER (:distance(?s) < 3) }',
        "SELECT * { VALUES ?s { " + ":a " * 30_000 + "} }",
    ],
    ids=lambda query: query[:40],
)
def test_a_query_passes(query):
    assert require_read_only(PREFIX + query, BASE) is None
