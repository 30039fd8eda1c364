"""The rdflib store plugin."""

import pickle
import random

import pytest
import rdflib
from rdflib import RDF, BNode, Dataset, Graph, Literal
from rdflib.plugins.stores.auditable import AuditableStore
from rdflib.plugins.stores.memory import Memory, SimpleMemory

import icv
from tests.support.running import EX, PREFIXES, write_turtle

RULES = ":Wine rdfs:subClassOf [ owl:onProperty :maker ; owl:cardinality 1 ] ."
GOOD = [(EX.w, RDF.type, EX.Red), (EX.w, EX.maker, EX.m)]
STORES = {"memory": Memory, "simple": SimpleMemory, "auditable": lambda: AuditableStore(Memory())}


@pytest.fixture
def guarded(tmp_path):
    def guarded(inner=None, rules=RULES, ontology=":Red rdfs:subClassOf :Wine .", **options):
        return icv.GuardedStore(
            inner,
            constraints=write_turtle(tmp_path / "rules.ttl", rules),
            ontology=write_turtle(tmp_path / "ontology.ttl", ontology),
            **options,
        )

    return guarded


def contents(store):
    return {triple for triple, _ in store.triples((None, None, None), None)}


def write(graph, added=(), removed=()):
    for triple in removed:
        graph.remove(triple)
    for triple in added:
        graph.add(triple)
    graph.commit()


@pytest.mark.parametrize("kind", STORES)
def test_good_writes_land_and_bad_ones_change_nothing(guarded, kind):
    inner = STORES[kind]()
    graph = Graph(guarded(inner))
    write(graph, GOOD)
    for change in ({"added": [(EX.w, EX.maker, EX.n)]}, {"removed": [(None, EX.maker, None)]}):
        with pytest.raises(icv.WriteRefused, match="w has") as refusal:
            write(graph, **change)
        assert [violation.focus for violation in refusal.value.report.violations] == [EX.w]
        assert contents(inner) == set(graph) == set(GOOD)
    write(graph, [(EX.w, EX.maker, EX.n)], [(EX.w, EX.maker, EX.m)])
    assert contents(inner) == {GOOD[0], (EX.w, EX.maker, EX.n)}
    assert pickle.loads(pickle.dumps(refusal.value)).report.status == "invalid"


def test_reads_see_the_transaction_and_the_wrapped_store_does_not(guarded):
    graph = Graph(store := guarded())
    write(graph, GOOD)
    graph.remove((EX.w, EX.maker, None)).add((EX.v, RDF.type, EX.Red))
    assert (len(graph), contents(store.store)) == (2, set(GOOD))
    assert {
        row.x for row in graph.query("SELECT ?x { ?x a ?c FILTER NOT EXISTS { ?x ?p :m } }", initNs={"": EX})
    } == {EX.v, EX.w}
    graph.rollback()
    assert set(graph) == set(GOOD)


def test_old_violations_block_nothing_until_they_are_mended(guarded):
    old = Graph().add((EX.old, RDF.type, EX.Wine))
    graph = Graph(guarded(old.store), old.identifier)
    write(graph, [*GOOD, (EX.old, EX.name, Literal("Old"))])
    write(graph, [(EX.old, EX.maker, EX.m)])
    with pytest.raises(icv.WriteRefused):
        write(graph, removed=[(EX.old, EX.maker, EX.m)])
    assert len(old) == 5


def test_updates_parsing_and_named_graphs(guarded):
    dataset = Dataset(store := guarded())
    dataset.update(
        f"PREFIX : <{EX}> INSERT DATA {{ GRAPH :g {{ :w a :Wine ; :maker :m }} GRAPH :h {{ :w :maker :m }} }}"
    )
    dataset.commit()
    dataset.remove_graph(dataset.graph(EX.h))
    dataset.commit()  # the other graph still has the maker
    assert EX.h not in {graph.identifier for graph in dataset.graphs()}
    dataset.graph(EX.k).parse(data=PREFIXES + ":w :maker :n .", format="turtle")
    with pytest.raises(icv.WriteRefused):
        dataset.commit()
    graph = dataset.graph(EX.g)
    graph.update("DELETE { ?w :maker ?m } INSERT { ?w :maker :n } WHERE { ?w :maker ?m }", initNs={"": EX})
    graph.commit()
    assert (
        set(Graph(store.store, EX.g))
        == contents(store.store)
        == {(EX.w, RDF.type, EX.Wine), (EX.w, EX.maker, EX.n)}
    )


def test_only_the_chosen_graphs_are_checked(guarded):
    dataset = Dataset(guarded(graphs=[EX.g]))
    write(dataset.graph(EX.draft), GOOD[:1])
    with pytest.raises(icv.WriteRefused):
        write(dataset.graph(EX.g), GOOD[:1])


@pytest.mark.parametrize("seed", range(10))
def test_it_behaves_as_the_store_that_it_wraps(guarded, seed):
    rng = random.Random(seed)
    ours, plain, saved = Dataset(guarded()), Dataset(), set()
    for _ in range(60):
        triple = tuple(rng.choice([EX.a, EX.b]) for _ in range(3))
        pattern, name = tuple(rng.choice([term, None]) for term in triple), rng.choice([EX.g, EX.h])
        action = rng.choice(["add", "add", "add", "remove", "everywhere", "commit", "rollback"])
        for dataset in (ours, plain):
            if action in ("add", "remove"):
                getattr(dataset.graph(name), action)(triple if action == "add" else pattern)
            elif action == "everywhere":
                dataset.remove(triple)
        if action == "commit":
            ours.commit()
            saved = set(plain.quads())
        elif action == "rollback":
            ours.rollback()
            plain = Dataset().addN((*quad[:3], quad[3]) for quad in saved)
        assert set(ours.quads(pattern)) == set(plain.quads(pattern))
        assert len(ours.graph(name)) == len(plain.graph(name))
        assert set(Dataset(ours.store.store).quads()) == saved


def test_it_is_a_plugin_by_name(tmp_path):
    graph = Graph(store="icv")
    graph.add((node := BNode(), RDF.type, EX.Wine))
    with pytest.raises(icv.UsageError, match="no constraints"):
        graph.commit()
    graph.open(str(write_turtle(tmp_path / "rules.ttl", RULES)))
    with pytest.raises(icv.WriteRefused) as refusal:
        write(graph, [(node, RDF.type, EX.Wine)])
    assert refusal.value.report.violations[0].focus == node
    assert rdflib.plugin.get("icv", rdflib.store.Store) is icv.GuardedStore


def test_an_axiom_or_an_equality_is_checked_too(guarded):
    graph = Graph(guarded())
    write(graph, [*GOOD, (EX.v, RDF.type, EX.White), (EX.u, EX.maker, EX.n)])
    for triple in ((EX.White, rdflib.RDFS.subClassOf, EX.Wine), (EX.u, rdflib.OWL.sameAs, EX.w)):
        with pytest.raises(icv.WriteRefused):
            write(graph, [triple])
    with pytest.raises(icv.WriteRefused, match="skipped"):
        write(graph, [(EX.White, rdflib.URIRef("https://www.w3.org/2000/01/rdf-schema#subClassOf"), EX.Wine)])


def test_a_merge_that_only_renames_a_violation_is_let_through(guarded):
    old = Graph().add((EX.z, RDF.type, EX.Wine))
    write(Graph(guarded(old.store), old.identifier), [(EX.a, rdflib.OWL.sameAs, EX.z)])
    assert len(old) == 2


def test_an_undecided_write_is_refused(guarded):
    ontology = """:A rdfs:subClassOf [ owl:unionOf (:B :C) ] .
        :B rdfs:subClassOf [ owl:onProperty :p ; owl:allValuesFrom :Wine ] .
        :C rdfs:subClassOf [ owl:onProperty :q ; owl:allValuesFrom :Wine ] ."""
    graph = Graph(guarded(ontology=ontology))
    write(graph, [(EX.a, EX.p, EX.b), (EX.a, EX.q, EX.b)])
    with pytest.raises(icv.WriteRefused) as refusal:
        write(graph, [(EX.a, RDF.type, EX.A)])
    assert (refusal.value.report.status, refusal.value.report.undecided[0].focus) == ("inconclusive", EX.b)


def test_shapes_are_guarded_too(guarded, tmp_path):
    shape = ":S a sh:NodeShape ; sh:targetClass :Wine ; sh:property [ sh:path :maker ; sh:minCount 1 ] ."
    graph = Graph(guarded(rules=None, shapes=write_turtle(tmp_path / "shapes.ttl", shape)))
    write(graph, GOOD)
    with pytest.raises(icv.WriteRefused):
        write(graph, removed=GOOD[1:])
    write(graph, removed=GOOD)


def test_a_warning_is_reported_and_refused_only_on_request(guarded):
    ill_typed = [(EX.a, EX.year, Literal("x", datatype=rdflib.XSD.gYear))]
    write(Graph(store := guarded()), ill_typed)
    assert [violation.kind for violation in store.report.violations] == ["literal"]
    with pytest.raises(icv.WriteRefused):
        write(Graph(guarded(fail_on="warning")), ill_typed)


def test_a_constraint_that_cannot_be_checked_stops_every_write(guarded):
    with pytest.raises(icv.UsageError, match="skipped"):
        write(Graph(guarded(rules=RULES + ":A rdfs:subClassOf [ owl:onProperty :p ] .")), GOOD)


def test_a_failure_of_the_wrapped_store_is_taken_back(guarded):
    class Failing(Memory):
        def add(self, triple, context, quoted=False):
            if triple[2] == EX.broken:
                raise OSError("the disk is full")
            super().add(triple, context, quoted)

    graph = Graph(guarded(inner := Failing()))
    write(graph, GOOD)
    with pytest.raises(OSError, match="full"):
        write(graph, [(EX.w, EX.maker, EX.broken)], GOOD[1:])
    assert contents(inner) == set(GOOD)
    with pytest.raises(icv.WriteRefused):
        write(graph, [(EX.w, EX.maker, EX.n)])


@pytest.mark.parametrize("kind", ["query", "shape"])
def test_an_old_violation_does_not_excuse_a_write_that_cannot_be_bounded(tmp_path, kind):
    ontology = """:A rdfs:subClassOf [ owl:unionOf (:B :C) ] .
        :B rdfs:subClassOf [ owl:onProperty :p ; owl:allValuesFrom :Wine ] .
        :C rdfs:subClassOf [ owl:onProperty :q ; owl:allValuesFrom :Wine ] ."""
    query = tmp_path / "unmade.rq"
    query.write_text(
        f"PREFIX : <{EX}> SELECT ?w {{ ?w a :Wine OPTIONAL {{ ?w :maker ?m }} }} GROUP BY ?w HAVING (COUNT(?m) = 0)"
    )
    shape = ":S a sh:NodeShape ; sh:targetClass :Wine ; sh:property [ sh:path :maker ; sh:minCount 1 ] ."
    rules = {"constraints": query} if kind == "query" else {"shapes": write_turtle(tmp_path / "s.ttl", shape)}
    old = Graph().parse(data=PREFIXES + ":old a :Wine . :a :p :b ; :q :b .", format="turtle")
    store = icv.GuardedStore(old.store, ontology=write_turtle(tmp_path / "o.ttl", ontology), **rules)
    with pytest.raises(icv.WriteRefused) as refusal:  # in either case b is a wine, and it has no maker
        write(Graph(store, old.identifier), [(EX.a, RDF.type, EX.A)])
    assert (refusal.value.report.status, len(old)) == ("inconclusive", 3)
