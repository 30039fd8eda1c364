"""Repairs that are written for, and sent to, a SPARQL endpoint."""

import pytest
from rdflib import RDF

import icv
from icv.endpoint.client import Client
from tests.support import mock_endpoint as faults
from tests.support.mock_endpoint import IN_TURN, MockEndpoint
from tests.support.running import EX, run_cli, write_turtle

A_IS_B = ":A rdfs:subClassOf :B ."
NO_P = ":A rdfs:subClassOf [ a owl:Restriction ; owl:onProperty :p ; owl:maxCardinality 0 ] ."
ONE_P = ":A rdfs:subClassOf [ a owl:Restriction ; owl:onProperty :p ; owl:maxCardinality 1 ] ."
SOME_P = ":A rdfs:subClassOf [ a owl:Restriction ; owl:onProperty :p ; owl:minCardinality 1 ] ."
TWO_VALUES = ":a a :A ; :p :b, :c ."
DELETION = f"DELETE DATA {{ <{EX.a}> <{EX.p}> <{EX.b}> }}"
INSERTION = f"INSERT DATA {{ <{EX.a}> <{EX.p}> <{EX.d}> }}"


@pytest.fixture
def repair(tmp_path):
    def run(store, rules, endpoint=None, **options):
        endpoint = icv.Endpoint(store.url, update_url=store.update_url, retries=0, **(endpoint or {}))
        return icv.repair(endpoint, constraints=write_turtle(tmp_path / "rules.ttl", rules), **options)

    return run


@pytest.fixture
def load(tmp_path):
    return lambda server, data, **options: server.load(write_turtle(tmp_path / "data.ttl", data), **options)


def held(store, graph=None):
    """Triples by local names, with `_` for any blank node."""
    pattern = f"GRAPH <{graph}> {{ ?s ?p ?o }}" if graph else "?s ?p ?o"
    rows = Client(icv.Endpoint(store.url)).select(f"SELECT ?s ?p ?o {{ {pattern} }}").rows

    def name(term):
        return "_" if str(term).startswith("_:") else term.value.removeprefix(str(EX)).split("#")[-1]

    return sorted(" ".join(name(row[column]) for column in "spo") for row in rows)


def is_update(request):
    return request.update is not None


def test_a_triple_goes_from_each_chosen_graph_and_no_other(merging_server, load, repair):
    server = merging_server
    one, two, other = (load(server, ":a a :A ; :p :b .") for _ in range(3))
    result = repair(server, NO_P, graphs=[one, two], apply=True)
    assert result.exit_code == 0 and result.applied is result.plans[0]
    assert held(server, one) == held(server, two) == ["a type A"]
    assert held(server, other) == ["a p b", "a type A"]


def test_graphs_that_a_store_cannot_merge_are_left_alone(tdb2_union, load, repair):
    graphs = [load(tdb2_union, ":a a :A ; :p :b .") for _ in range(2)]
    with pytest.raises(icv.UsageError, match="ignores FROM"):
        repair(tdb2_union, NO_P, graphs=graphs, apply=True)
    assert held(tdb2_union, graphs[0]) == ["a p b", "a type A"]


def test_a_triple_joins_the_graph_that_describes_its_subject(merging_server, load, repair):
    server = merging_server
    graphs = [load(server, data) for data in (":a :q :b .", ":a a :A .", ":b a :A .")]
    patch = icv.render(repair(server, A_IS_B, graphs=graphs), "patch")
    assert f"<{EX.B}> <{graphs[1]}> ." in patch and f"<{EX.B}> <{graphs[2]}> ." in patch
    assert repair(server, A_IS_B, graphs=graphs, apply=True).exit_code == 0
    assert [held(server, g) for g in graphs] == [
        ["a q b"],
        ["a type A", "a type B"],
        ["b type A", "b type B"],
    ]


@pytest.mark.parametrize(
    ("name", "options"), [("virtuoso", {}), ("oxigraph", {"arguments": ["--union-default-graph"]})]
)
def test_a_union_is_changed_in_the_graphs_that_make_it_up(start_server, load, repair, name, options):
    server = start_server(name, **options)
    one, two = load(server, ":a a :A ; :p :b ."), load(server, ":a :p :b, [ :q 1 ] .")
    assert repair(server, NO_P + A_IS_B, protect=EX.A, apply=True).exit_code == 0
    assert (held(server, one), held(server, two)) == (["a type A", "a type B"], ["_ q 1"])


def test_literals_are_deleted_however_the_store_keeps_them(server, load, repair):
    values = r"""true, "a", "b"^^xsd:string, "é\n\"\\u0041"@en-GB, 2.50, 0.1234567890123e0, "0.1"^^xsd:float,
        "07"^^xsd:int, "2020-01-01T10:00:00.5+02:00"^^xsd:dateTime"""
    graph = load(server, f":a a :A ; :p {values} . :b a :A ; :p false .")
    result = repair(server, NO_P, graphs=graph, protect=EX.A, apply=True)
    assert result._failure is None
    assert held(server, graph) == ["a type A", "b type A"]


def test_blank_nodes_are_found_by_their_surroundings(server, load, repair):
    data = """:a :q [ a :A ; :n "x"^^xsd:string ; :p true, "s"^^xsd:string ], [ a :A ; :n "y" ; :p :c ],
        [ :n "z" ; :p :c ] . :b a :A ; :p [ :n 1 ], [ :n 2 ] ."""
    graph, other = load(server, data), load(server, data)
    before = held(server, other)
    result = repair(server, NO_P + A_IS_B, graphs=graph, protect=EX.A, apply=True)
    assert result._failure is None
    assert "_:" not in icv.render(result, "sparql")
    assert [t for t in held(server, graph) if " p " in t or t.endswith("B")] == [
        "_ p c",
        "_ type B",
        "_ type B",
        "b type B",
    ]
    assert held(server, other) == before


def test_one_of_two_like_blank_nodes_is_not_deleted(server, load, repair):
    graph = load(server, ":a a :A ; :p [ :n 1 ], [ :n 1 ] .")
    before = held(server, graph)
    result = repair(server, ONE_P, graphs=graph, protect=EX.A, prefer="delete", apply=True)
    assert result.exit_code == 1 and result.applied is None
    assert result._failure.startswith("nothing was sent") and "single out" in result._failure
    assert held(server, graph) == before


def test_the_next_plan_is_tried_when_one_cannot_be_anchored(repair):
    with MockEndpoint(":a a :A ; :p [ :n 1 ], [ :n 1 ] .", renumber=True) as store:
        result = repair(store, ONE_P, apply=True)
        assert result.exit_code == 0 and result.applied is not result.plans[0]
        assert held(store) == ["_ n 1", "_ n 1", "a p _", "a p _"]


def test_a_patch_declines_blank_nodes(repair):
    with MockEndpoint(":a a :A ; :p [ :n 1 ] .") as store, pytest.raises(icv.IcvError, match="blank node"):
        icv.render(repair(store, NO_P), "patch")


def test_the_one_update_is_the_text_that_is_shown(repair):
    with MockEndpoint(":a a :A ; :p :b, [ :n 1 ] . :g { :a :p :b ; :q :c }", renumber=True) as store:
        shown = icv.render(repair(store, NO_P + A_IS_B, protect=EX.A), "sparql")
        assert store.updates == []
        result = repair(store, NO_P + A_IS_B, protect=EX.A, apply=True)
        assert store.updates == [shown] == [icv.render(result, "sparql")]
        assert held(store, EX.g) == ["a p b", "a q c"]
        assert repair(store, NO_P + A_IS_B, apply=True).exit_code == 0
        assert len(store.updates) == 1


def test_requests_do_not_follow_the_size_of_the_plan(repair):
    def requests(size):
        with MockEndpoint(":g { " + " ".join(f":a{n} a :A ; :p :b ." for n in range(size)) + " }") as store:
            result = repair(store, NO_P + A_IS_B, IN_TURN, graphs=EX.g, protect=EX.A)
            before = len(store.log)
            icv.render(result, "sparql")
            return len(store.log) - before

    assert requests(3) == requests(60)


def test_a_copy_of_the_default_graph_is_not_taken_for_part_of_a_union(repair):
    with MockEndpoint(":a a :A ; :p :b . :backup { :a a :A ; :p :b }") as store:
        assert "--graph default" in repair(store, NO_P, apply=True)._failure
        assert store.updates == []
        assert repair(store, NO_P, graphs="default", apply=True).exit_code == 0
        assert (held(store), held(store, EX.backup)) == (["a type A"], ["a p b", "a type A"])


def test_a_graph_may_be_left_empty(repair):
    with MockEndpoint(":g { :a a :A } :h { :a :p :b }") as store:
        assert repair(store, NO_P, graphs=[EX.g, EX.h], apply=True).exit_code == 0
        assert repair(store, SOME_P, graphs=EX.g, prefer="delete", apply=True).exit_code == 0
        assert len(store.store) == 0


@pytest.fixture
def keep_one(repair):
    return lambda store, **options: repair(store, ONE_P, IN_TURN, protect=EX.A, **options)


@pytest.fixture
def requests(keep_one):
    """How many it takes to plan, and to plan and write the update. Applying does the latter twice."""
    with MockEndpoint(TWO_VALUES) as store:
        result = keep_one(store)
        to_plan = len(store.log)
        icv.render(result, "sparql")
        return to_plan, len(store.log)


@pytest.mark.parametrize("change", [DELETION, INSERTION], ids=["deletion", "insertion"])
def test_nothing_is_sent_if_the_data_changed_after_planning(keep_one, requests, change):
    to_plan, to_write = requests
    for at in range(to_plan, to_write + 1):
        with MockEndpoint(TWO_VALUES) as store:
            store.inject(lambda _, store=store: store.store.update(change), at=at)
            result = keep_one(store, apply=True)
            assert (result.exit_code, result.applied, store.updates) == (1, None, []), at
            assert result._failure.startswith("nothing was sent") and "the data changed" in result._failure
    assert "the data changed after the plan was made, and the plan no longer fits" in result._failure


@pytest.mark.parametrize(
    "fault", [faults.truncated, faults.status(401), faults.status(500), faults.status(503)]
)
def test_a_store_that_fails_between_plan_and_update_is_left_alone_and_the_plans_kept(
    keep_one, requests, fault
):
    to_plan, to_write = requests
    for at in range(to_plan + 1, 2 * to_write + 1):
        with MockEndpoint(TWO_VALUES) as store:
            store.inject(fault, at=lambda request, at=at: request.number >= at)
            result = keep_one(store, apply=True)
            assert (result.exit_code, result.applied, store.updates) == (1, None, []), at
            assert result.plans and result._failure.startswith("nothing was sent"), at
            assert store.url in result._failure, at


def test_plans_that_need_input_or_change_a_file_are_not_sent(tmp_path, repair):
    with MockEndpoint(":a a :C .") as store:
        options = {"ontology": write_turtle(tmp_path / "ontology.ttl", ":C rdfs:subClassOf :A .")}
        result = repair(store, SOME_P, **options, protect=EX.a, change_ontology=True, apply=True)
        assert "ontology file" in result._failure
        assert "only you can supply" in repair(store, SOME_P, **options, protect=EX.a, apply=True)._failure
        assert store.updates == []


def test_an_update_without_effect_is_reported(repair):
    with MockEndpoint(":a a :A ; :p :b .") as store:
        store.inject(faults.status(204), at=is_update)
        result = repair(store, NO_P, apply=True)
        assert result.exit_code == 1 and "still has 1 violation" in result._failure


@pytest.mark.parametrize("fault", [faults.drop, faults.status(503)])
def test_an_unknown_outcome_is_called_so_and_not_sent_again(repair, fault):
    with MockEndpoint(":a a :A .") as store:
        store.inject(fault, at=is_update)
        result = repair(store, A_IS_B, apply=True)
        assert result.exit_code == 1 and "unknown" in result._failure and result.applied is None
        assert len(store.updates) == 1


def test_a_store_that_cannot_be_read_back_leaves_the_outcome_unknown(repair):
    with MockEndpoint(":a a :A .") as store:
        store.inject(faults.status(503), at=lambda request: request.query and store.updates)
        assert "accepted, but its outcome is unknown" in repair(store, A_IS_B, apply=True)._failure


def test_misuse_is_refused_before_any_request(tmp_path, repair):
    with MockEndpoint(":a a :A .") as store:
        for options in ({"output": tmp_path / "out.ttl"}, {"in_place": True}):
            with pytest.raises(icv.UsageError, match="not to output or in_place"):
                repair(store, A_IS_B, apply=True, **options)
        with pytest.raises(icv.UsageError, match="--update-endpoint"):
            icv.repair(icv.Endpoint(store.url), constraints=tmp_path / "rules.ttl", apply=True)
        assert store.log == []


def test_command_line(tmp_path):
    rules = write_turtle(tmp_path / "rules.ttl", A_IS_B)
    with MockEndpoint(":a a :A .") as store:
        command = ["repair", "--endpoint", store.url, "-c", rules]
        assert run_cli(*command, "--apply").returncode == 2 and store.log == []
        command += ["--update-endpoint", store.update_url]
        shown = run_cli(*command, "--format", "sparql")
        assert shown.returncode == 0 and store.updates == []
        store.inject(faults.status(204), at=is_update)
        ignored = run_cli(*command, "--apply")
        assert ignored.returncode == 1 and "still has 1 violation" in ignored.stderr
        store.heal()
        done = run_cli(*command, "--apply")
        assert done.returncode == 0 and "(applied)" in done.stdout
        assert store.updates == [shown.stdout] * 2 and held(store) == ["a type A", "a type B"]


def test_a_plan_for_a_named_graph_is_proven_on_that_graphs_data(oxigraph, load, repair):
    """Splitting two names takes a full validation, in which :b must still have its value."""
    graph = load(oxigraph, ":a a :A ; :p :x ; owl:sameAs :b . :b a :A ; :p :y .")
    plans = repair(oxigraph, NO_P, graphs=[graph], all=True).plans
    assert {frozenset(plan.delete) for plan in plans if len(plan.delete) <= 2} == {
        frozenset({(EX.a, EX.p, EX.x), (EX.b, EX.p, EX.y)}),
        frozenset({(EX.a, RDF.type, EX.A), (EX.b, RDF.type, EX.A)}),
    }
