"""Random shapes and data: against pySHACL, Jena and a naive evaluator; incrementally; explained and repaired."""

import random

import pyoxigraph as ox
import pytest
from rdflib import Literal

import icv
from icv.guarding.checker import Checker, WritePolicy
from icv.knowledge.inputs import Inputs
from tests.oracle.seeds import seeds
from tests.support.running import PREFIXES, write_turtle
from tests.support.shacl import NODES, PLAIN, RandomShapes, random_triples, results_in

ONTOLOGY = ":A rdfs:subClassOf :B . :p rdfs:subPropertyOf :q . :r rdfs:domain :C ."


def written(tmp_path, data, shapes):
    return write_turtle(tmp_path / "data.ttl", "\n".join(data)), write_turtle(tmp_path / "shapes.ttl", shapes)


def triples_of(text):
    return [quad.triple for quad in ox.parse(text, ox.RdfFormat.TURTLE)]


def of_shapes(report):
    return [v for v in report.violations if v.kind == "shape"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", seeds(60))
def test_the_ids_and_lines_are_those_of_pyshacl(tmp_path, seed):
    """But for where pySHACL departs from the specification, as tests/constraints/test_compiled_shapes.py shows."""
    rng = random.Random(seed)
    data, shapes = written(tmp_path, random_triples(rng, PLAIN), RandomShapes(rng, PLAIN, False).shapes())
    if "lessThan" in (text := shapes.read_text()):
        shapes.write_text(text.replace("lessThanOrEquals", "lessThan").replace("lessThan", "disjoint"))
    ours, theirs = (
        icv.validate(data, shapes=shapes, shacl_engine=engine) for engine in ("native", "pyshacl")
    )
    assert (ours.reasons, theirs.reasons) == ((), ())

    def placed(report):  # A literal has no line of its own, so any triple that holds it will do.
        return [(v.id, isinstance(v.focus, Literal) or v.location) for v in report.violations]

    assert placed(ours) == placed(theirs)
    assert [(c.id, c.checked) for c in ours.constraints] == [(c.id, c.checked) for c in theirs.constraints]


def test_the_reports_are_those_of_jena(tmp_path, jena):
    """But for where Jena departs from the specification."""
    cases = {}
    for seed in seeds(150):
        rng = random.Random(seed)
        (folder := tmp_path / str(seed)).mkdir()
        shapes = RandomShapes(rng, PLAIN, not_on_paths=["closed", "lessThanOrEquals"]).shapes()
        cases[seed] = written(folder, random_triples(rng, PLAIN), shapes)
    wrong = {}
    for (seed, (data, shapes)), text in zip(cases.items(), jena.validate(cases.values()), strict=True):
        reports = icv.render(icv.validate(data, shapes=shapes), "shacl"), text
        ours, theirs = ({r._replace(messages=None) for r in results_in(triples_of(each))} for each in reports)
        wrong |= {} if ours == theirs else {seed: (ours - theirs, theirs - ours)}
    assert wrong == {}


def recursive_case(rng, negates):
    """Each shape is a list of tests, of which each is (kind, property, shape)."""
    kinds = ["class", "all", "some", "either", *(["none", "not"] if negates else [])]
    shapes = [
        [(rng.choice(kinds), rng.choice("pq"), rng.randrange(3)) for _ in range(rng.randint(1, 2))]
        for _ in range(3)
    ]
    edges = {(rng.randrange(6), rng.choice("pq"), rng.randrange(6)) for _ in range(rng.randint(3, 12))}
    return shapes, edges, {n for n in range(6) if rng.random() < 0.7}


TEXTS = {
    "class": "sh:class :A",
    "all": "sh:property [ sh:path :{p} ; sh:node :S{s} ]",
    "some": "sh:property [ sh:path :{p} ; sh:qualifiedValueShape :S{s} ; sh:qualifiedMinCount 1 ]",
    "either": "sh:or ([ sh:class :A ] [ sh:path :{p} ; sh:node :S{s} ])",
    "none": "sh:property [ sh:path :{p} ; sh:qualifiedValueShape :S{s} ; sh:qualifiedMaxCount 0 ]",
    "not": "sh:property [ sh:path :{p} ; sh:not :S{s} ]",
}


def well_founded(shapes, edges, members):
    """The claims that a node fails a shape: those that are certain, and those that are possible."""

    def fails(test, node, failing, assumed):
        kind, prop, shape = test
        values = [(shape, o) for s, p, o in edges if (s, p) == (node, prop)]
        some_fail = any(value in failing for value in values)
        return {
            "class": node not in members,
            "all": some_fail,
            "some": all(value in failing for value in values),
            "either": node not in members and some_fail,
        }.get(kind, any(value not in assumed for value in values))

    def least(assumed):
        found = set()
        for _ in range(20):
            found = {
                (i, n)
                for i, own in enumerate(shapes)
                for n in range(6)
                if any(fails(t, n, found, assumed) for t in own)
            }
        return found

    certain = set()
    for _ in range(20):
        certain = least(possible := least(certain))
    return certain, possible


@pytest.mark.parametrize("negates", [False, True])
@pytest.mark.parametrize("seed", seeds(40))
def test_recursion_means_what_a_naive_evaluator_says(tmp_path, seed, negates):
    shapes, edges, members = recursive_case(random.Random(seed), negates)
    data = [":x a :X .", *(f":n{s} :{p} :n{o} ." for s, p, o in edges), *(f":n{n} a :A ." for n in members)]
    targets = ", ".join(f":n{n}" for n in range(6))
    text = "\n".join(
        f":S{i} sh:targetNode {targets} ; {' ; '.join(TEXTS[k].format(p=p, s=s) for k, p, s in own)} ."
        for i, own in enumerate(shapes)
    )
    data, shapes_file = written(tmp_path, data, text)
    report = icv.explain(data, shapes=shapes_file, limit=2)
    full = icv.validate(data, shapes=shapes_file)
    numbers = {c.id: int(c.axiom[1]) for c in full.constraints}
    found, undecided = (
        {(numbers[v.constraint], int(v.focus[-1])) for v in own} for own in (full.violations, full.undecided)
    )
    certain, possible = well_founded(shapes, edges, members)
    assert (found, found | undecided) == (certain, possible)
    assert negates or all(v.justifications for v in report.violations)


def quads(lines):
    return [(*triple, None) for triple in triples_of(PREFIXES + "\n".join(lines))]


@pytest.mark.parametrize("seed", seeds(60))
def test_incremental_checks_equal_full_ones(tmp_path, seed):
    rng = random.Random(seed)
    named = [":S0", ":S1"] if seed % 3 == 0 else []
    text = RandomShapes(rng, named=named, types=True).shapes()
    if named:  # recursion through negation is checked in full
        text = (
            text.replace("sh:not ", "sh:node ").replace("xone", "or").replace("qualifiedMax", "qualifiedMin")
        )
        text = text.replace("Disjoint true", "Disjoint false")
    held = set(random_triples(rng))
    _, shapes = written(tmp_path, held, text)
    options = {"shapes": shapes, "ontology": write_turtle(tmp_path / "o.ttl", ONTOLOGY if seed % 2 else None)}
    checker = Checker(Inputs.of(None, **options), WritePolicy(), "store")
    before = {v.id for v in of_shapes(checker.load(quads(held)))}
    for _ in range(6):
        gone, new = set(rng.sample(sorted(held), rng.randint(0, 2))), set(random_triples(rng, size=2)) - held
        trial = checker.change(quads(gone), quads(new))
        held = held - gone | new
        fresh = Checker(Inputs.of(None, **options), WritePolicy(), "store")
        after = {v.id for v in of_shapes(fresh.load(quads(held)))}
        assert trial.is_incremental and checker.problems == fresh.problems
        assert bool(of_shapes(trial.report)) >= bool(after - before)
        before = after


@pytest.mark.parametrize("seed", seeds(40))
def test_justifications_and_plans_hold(tmp_path, seed):
    rng = random.Random(seed)
    lines = random_triples(rng, size=10)
    data, shapes = written(tmp_path, lines, RandomShapes(rng, types=True).shapes(2))
    options = {"shapes": shapes, "ontology": write_turtle(tmp_path / "o.ttl", ONTOLOGY if seed % 2 else None)}
    explanation = icv.explain(data, limit=2, **options)
    assert all(v.justifications for v in of_shapes(explanation)) and icv.render(explanation)
    repair = icv.repair(data, apply=True, output=tmp_path / "out.ttl", ignore=["literal"], **options)
    if repair.applied:
        assert of_shapes(icv.validate(tmp_path / "out.ttl", **options)) == []


@pytest.mark.parametrize("seed", seeds(40))
def test_translated_shapes_flag_the_same_nodes(tmp_path, seed):
    rng = random.Random(seed)
    lines = [*random_triples(rng, PLAIN), ":A rdfs:subClassOf :B .", *(f"{node} a :Node ." for node in NODES)]
    data, shapes = written(tmp_path, lines, RandomShapes(rng, PLAIN).shapes())
    translation = icv.translate(shapes=shapes)
    store = ox.Store()
    store.load(path=data)
    rows = {(row["constraint"].value, row["focus"].value) for row in store.query(translation.text)}
    expected = {
        (v.constraint, str(v.focus)) for v in icv.validate(data, shapes=shapes, reasoner="none").violations
    }
    assert (rows, translation.exit_code) == (expected, 0)
    assert "Q(x" in icv.translate(shapes=shapes, to="dcq").text
