"""Plans as SPARQL Update and RDF Patch do to a store what `--apply` does to a file."""

import random
import re
from types import SimpleNamespace

import pyoxigraph
import pytest
from pyoxigraph import Literal, RdfFormat

import icv
from icv.errors import IcvError
from icv.incremental.edits import Edits, placeholder
from icv.rdf.terms import blank
from icv.repairs.writing.apply import repaired_text
from icv.report import patch, sparql
from tests.support.repaired import TYPE, as_written, edits, having, read, snippet, sources_of, statements
from tests.support.running import EX, run_cli, write_turtle

HOSTILE = ['" . } ; DROP ALL ; #', "\\u0022 } #", "\\U00000022", "a\nTC .\r\t", "\x01beef\u2028", "\\"]


def rendered(module, sources, *plans, violations=()):
    plans = [SimpleNamespace(_edits=plan, needs_input=plan.needs_input) for plan in plans]
    repair = SimpleNamespace(_sources=sources, _script=None, plans=plans, violations=violations, applied=None)
    return "".join(module.render(repair, 1))


def given(tmp_path, text, **options):
    return sources_of(tmp_path, write_turtle(tmp_path / "data.trig", text), **options)


def on_oxigraph(text, update=""):
    store = pyoxigraph.Store()
    store.load(text, RdfFormat.TRIG)
    store.update(update)
    return statements(read(store.dump(format=RdfFormat.N_QUADS), "nquads"))


def check_update(sources, change, with_rdflib=True):
    update, applied = rendered(sparql, sources, change), repaired_text(sources, change)
    before = sources.data[0].path.read_text()
    assert "urn:icv" not in update
    assert on_oxigraph(before, update) == on_oxigraph(applied), update
    if with_rdflib:
        dataset = read(before)
        with as_written():
            # rdflib 7.6 cannot INSERT DATA into the default graph through a Dataset.
            (dataset if "GRAPH" in update else dataset.default_graph).update(update)
        assert statements(dataset) == statements(read(applied)), update
    return update


def check_patch(sources, change):
    text = rendered(patch, sources, change)
    dataset = read(sources.data[0].path.read_text())
    with as_written():
        dataset.parse(data=text, format="patch")
    assert statements(dataset) == statements(read(repaired_text(sources, change))), text
    return text


@pytest.mark.parametrize("check", [check_update, check_patch])
def test_graphs_and_spellings(tmp_path, check):
    text = ':g { :a :p :b ; :s "x"^^xsd:string, "y"@en-GB, "01"^^xsd:int } :h { :a :p :b } :i { :a :p :b } :c :p :b .'
    sources = given(tmp_path, text, graphs=[EX.g, EX.h, "default"])
    values = Literal("x"), Literal("y", language="en-gb"), list(sources.data[0].rows())[3][2]
    change = edits([("a", "p", "b"), ("c", "p", "b"), *(("a", "s", v) for v in values)], [("a", TYPE, "B")])
    assert '"y"@en-GB' in check(sources, change)


@pytest.mark.parametrize("check", [check_update, check_patch])
@pytest.mark.parametrize("text", HOSTILE)
def test_text_stays_text(tmp_path, check, text):
    sources = given(tmp_path, f":a :p {Literal(text)} ; :k :b .")
    check(sources, edits([("a", "p", Literal(text))], [("a", "q", Literal(text))]))


@pytest.mark.parametrize(
    "text",
    [
        ':a :p [ :k "1" ], [ :k "2" ], :named . :named :k "1" .',
        ':a :p [ :k "1" ], [ :k "1" ; :more :x ], [ :k "1", "2" ] .',
        ':a :p [ :q [ :k "1" ] ] . :b :p [ :q [ :k "1" ] ] .',
        ':a :p [ :k "1" ; :q [ :r :x ] ], [ :k "1" ; :q [ :r :y ] ] .',
        ':g { :a :p [ :k "1" ] } :h { :a :p [ :k "1" ] }',
        '_:x :k "1" ; :p _:y . _:y :p _:x ; :k "2" .',
        ':a :p ([ :k "1" ] [ :k "1" ] [ :k "1" ]) .',
    ],
)
def test_a_blank_node_is_found_by_its_surroundings(tmp_path, text):
    sources = given(tmp_path, text)
    node = having(sources, "k", "1")
    assert "_:" not in check_update(sources, edits([(node, "k", Literal("1"))], [(node, TYPE, "B")]))


def test_one_step_does_not_take_the_anchor_of_the_next(tmp_path):
    sources = given(tmp_path, ':a :p [ :j "1" ; :q [ :k "1" ] ] . :b :p [ :j "1" ; :q [ :k "1" ] ] .')
    outer, inner = having(sources, "j", "1"), having(sources, "k", "1")
    check_update(sources, edits([("a", "p", outer), (outer, "q", inner)], [(inner, TYPE, "B")]))


def test_one_step_does_not_make_the_next_ambiguous(tmp_path):
    sources = given(tmp_path, ':a :p [ :k "1" ], [ :k "2" ] .')
    one, two = having(sources, "k", "1"), having(sources, "k", "2")
    check_update(sources, edits([(one, "k", Literal("1"))], [(one, "k", Literal("2")), (two, TYPE, "B")]))


def test_a_new_blank_node_is_made_once(tmp_path):
    sources = given(tmp_path, '_:x :k "1" . [ :p _:x ; :j :c ] . [ :p _:x ; :j :c ] .')
    new = blank("new")
    check_update(sources, edits(insert=[(having(sources, "k", "1"), "q", new), (new, TYPE, "B")]))


def test_random_updates_agree_with_the_applied_file(tmp_path):
    ran = 0
    for seed in range(150):
        choice = random.Random(seed)
        nodes = [":a", ":b", "_:u", "_:v", "_:w", "_:x"]
        text = "".join(
            f"{choice.choice(['', '', ':g'])} {{ {choice.choice(nodes)} :{choice.choice('pq')} {choice.choice(nodes)} }}"
            for _ in range(9)
        )
        sources = given(tmp_path, text)
        triples = list(dict.fromkeys(row[:3] for row in sources.data[0].rows()))
        added = {(choice.choice(triples)[0], triples[0][1], choice.choice(triples)[2]) for _ in range(2)}
        try:
            check_update(
                sources, Edits(frozenset(choice.sample(triples, 2)), frozenset(added - {*triples})), False
            )
            ran += 1
        except IcvError as error:
            assert "--apply" in str(error)
    assert ran > 100


@pytest.mark.parametrize(
    "text",
    [
        ':a :p [ :k "1" ], [ :k "1" ] .',
        ':a :p [ :k "1" ; :n 1 ], [ :k "1" ; :n 01 ] .',
        '_:g { :a :k "1" }',
        '<http://example.org/a b> :k "1" .',
    ],
)
def test_what_sparql_cannot_name_is_declined(tmp_path, text):
    sources = given(tmp_path, text)
    with pytest.raises(IcvError, match="--apply") as error:
        rendered(sparql, sources, edits([(having(sources, "k", "1"), "k", Literal("1"))]))
    assert "urn:icv" not in str(error.value)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.ttl", '[] <http://example.org/j> _:mine . _:mine <http://example.org/k> "1" .'),
        ("a.jsonld", '{"@id": "_:mine", "http://example.org/k": "1"}'),
        (
            "a.rdf",
            '<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://example.org/">'
            '<r:Description r:nodeID="mine"><k>1</k></r:Description></r:RDF>',
        ),
    ],
)
def test_a_patch_uses_the_label_of_the_file(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    sources = sources_of(tmp_path, tmp_path / name)
    lines = rendered(patch, sources, edits([(having(sources, "k", "1"), "k", Literal("1"))])).splitlines()
    assert lines[1:] == ["TX .", 'D _:mine <http://example.org/k> "1" .', "TC ."]


@pytest.mark.parametrize("texts", [['[] :k "1" .'], ['_:x :k "1" .', '_:x :k "2" .']])
def test_a_patch_declines_a_node_without_a_label_of_its_own(tmp_path, texts):
    sources = sources_of(tmp_path, [write_turtle(tmp_path / f"{n}.ttl", t) for n, t in enumerate(texts)])
    with pytest.raises(IcvError, match="--apply"):
        rendered(patch, sources, edits(insert=[(having(sources, "k", "1"), TYPE, "B")]))


def test_a_plan_that_needs_input_comes_last_and_does_not_run(tmp_path):
    sources = given(tmp_path, ':a :p [ :k "1" ] ; :q :b .')
    for subject in ("a", having(sources, "k", "1")):
        asking = edits([("a", "q", "b")], [(subject, "r", placeholder("value"))])
        update = rendered(sparql, sources, asking)
        assert "?value" in update and "# This plan needs input" in update
        with pytest.raises(SyntaxError):
            pyoxigraph.Store().update(update)
        with pytest.raises(Exception, match="Expected"):
            snippet("").update(update)
        pyoxigraph.Store().update(update.replace("?value", "1").replace("NEEDS INPUT", ""))
        assert "?value" not in rendered(sparql, sources, asking, edits([("a", "q", "b")]))
    dataset = snippet(":a :q :b .")
    with pytest.raises(ValueError, match="NEEDS INPUT"):
        asking = edits([("a", "q", "b")], [("a", "r", placeholder("value"))])
        dataset.parse(data=rendered(patch, sources, asking), format="patch")
    assert len(dataset) == 1


@pytest.mark.parametrize(("module", "check"), [(sparql, check_update), (patch, check_patch)])
def test_no_plan_is_harmless(tmp_path, module, check):
    sources = given(tmp_path, ":a :p :b .")
    assert check(sources, edits()).startswith("# There is nothing to repair")
    assert rendered(module, sources, violations=[1]).startswith("# No repair was found")


def test_the_command_prints_an_update_and_a_patch(tmp_path):
    data = write_turtle(tmp_path / "data.trig", ':g { :a a :A ; :p _:x . _:x a :A ; :k "1" }')
    rules = write_turtle(tmp_path / "rules.ttl", ":A rdfs:subClassOf :B .")
    update, changes = (
        run_cli("repair", data, "-c", rules, "--format", f).stdout for f in ("sparql", "patch")
    )
    mended = snippet(':g { :a a :A, :B ; :p [ a :A, :B ; :k "1" ] }')
    assert on_oxigraph(data.read_text(), update) == statements(mended)
    assert f"A _:x {TYPE} <{EX.B}> <{EX.g}> ." in changes.splitlines()


def test_the_command_prints_placeholders_that_can_be_filled_in(tmp_path):
    data = write_turtle(tmp_path / "data.ttl", ":a a :A .")
    rule = ":A rdfs:subClassOf [ a owl:Restriction ; owl:onProperty :n ; owl:someValuesFrom xsd:integer ] ."
    rules = write_turtle(tmp_path / "rules.ttl", rule)
    update = run_cli("repair", data, "-c", rules, "--protect", EX.A, "--format", "sparql").stdout
    assert "urn:icv" not in update and "\nNEEDS INPUT\n" in update
    filled = re.sub(r"\?\w+", "7", update).replace("NEEDS INPUT", "")
    assert on_oxigraph(data.read_text(), filled) == statements(snippet(":a a :A ; :n 7 ."))


def test_a_plan_is_not_written_against_files_that_it_has_changed(tmp_path):
    data = write_turtle(tmp_path / "data.ttl", ":a a :A .")
    rules = write_turtle(tmp_path / "rules.ttl", ":A rdfs:subClassOf :B .")
    repair = icv.repair(data, constraints=rules, apply=True, in_place=True)
    with pytest.raises(IcvError, match="in place"):
        list(sparql.render(repair, None))
