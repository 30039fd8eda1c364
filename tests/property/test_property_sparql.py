"""The text of `translate --to sparql`, run unchanged by other engines, against the set-based evaluator."""

import random

import pyoxigraph
import pytest
import rdflib

import icv
from tests.oracle import model as m
from tests.oracle.answers import tally, to_node
from tests.oracle.evaluate import violations
from tests.oracle.random_constraints import FORMS, Constraints
from tests.oracle.random_data import random_data, random_literals
from tests.oracle.seeds import seeds
from tests.oracle.turtle import save, to_turtle
from tests.oracle.values import INTEGERS, is_ill_typed, value_of
from tests.oracle.world import World


def survives_oxigraph(literal):
    # The store turns every kind of integer into xsd:integer, even "300"^^xsd:byte.
    return not (is_ill_typed(literal) and literal.datatype in INTEGERS.keys() - {"xsd:integer"})


def survives_rdflib(literal):
    # rdflib repairs some ill-typed literals and takes others for numbers. It respells INF and NaN
    # as "inf" and "nan", and crashes when FLOOR meets them, even behind a guard that is false.
    return not is_ill_typed(literal) and literal.text not in ("INF", "NaN")


def one_spelling_each(data):
    chosen = {value_of(literal): literal for literal in m.literals_in(data)}
    return [fact for fact in data if set(m.literals_in(fact)) <= set(chosen.values())]


def run_on_oxigraph(query, data):
    store = pyoxigraph.Store()
    store.load(to_turtle(data), format=pyoxigraph.RdfFormat.TURTLE)
    rows = store.query(query)
    return [{variable.value: row[variable] for variable in rows.variables} for row in rows]


def run_on_rdflib(query, data):
    return [row.asdict() for row in rdflib.Graph().parse(data=to_turtle(data), format="turtle").query(query)]


def answers(rows):
    # A set, because a store that has not merged 1 and 1.0 returns a row for each.
    return tally({(to_node(row["focus"]), to_node(row.get("value"))) for row in rows})


def translate(folder, axioms):
    return icv.translate(constraints=save(folder / "constraints.ttl", axioms), to="sparql").text


def make_case(seed, allowed, density=None, **options):
    rng = random.Random(seed)
    literals = random_literals(rng, allowed)
    data = random_data(rng, literals, same_as=False, density=density)
    return Constraints(rng, data, literals, **options), data


def check(folder, run, axiom, data, seed):
    expected = tally(violations(World(data), axiom))
    query = translate(folder, [axiom])
    assert answers(run(query, data)) == expected, f"seed {seed}\n{to_turtle([axiom])}\n{query}"
    return bool(expected)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_on_oxigraph(form, tmp_path):
    for seed in seeds(6):
        generator, data = make_case(f"{form} {seed}", survives_oxigraph)
        check(tmp_path, run_on_oxigraph, generator.axiom(form), data, seed)


@pytest.mark.parametrize(("form", "count"), [("SubClass", 150), ("Range", 100)])
def test_nested_expressions_on_oxigraph(form, count, tmp_path):
    violated = []
    for seed in seeds(count):
        generator, data = make_case(seed, survives_oxigraph)
        violated.append(check(tmp_path, run_on_oxigraph, generator.axiom(form), data, seed))
    assert 0.15 < sum(violated) / len(violated) < 0.85


def test_large_counts_inside_one_another_on_oxigraph(tmp_path):
    for seed in seeds(20):
        generator, data = make_case(seed, survives_oxigraph, density=0.75)
        check(tmp_path, run_on_oxigraph, m.SubClass(m.THING, generator.nested_count()), data, seed)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_on_rdflib(form, tmp_path):
    for seed in seeds(2):
        generator, data = make_case(f"{form} {seed}", survives_rdflib, largest=2)
        if form in ("Key", "InverseFunctional"):
            # rdflib lets outer bindings leak into a subquery, which then matches one spelling only.
            data = one_spelling_each(data)
        check(tmp_path, run_on_rdflib, generator.axiom(form), data, seed)


@pytest.mark.parametrize("seed", seeds(8))
def test_one_query_for_several_constraints(seed, tmp_path):
    generator, data = make_case(seed, survives_oxigraph)
    axioms = [generator.axiom() for _ in range(5)]
    anything = save(tmp_path / "data.ttl", [m.Member("a", "A")])
    expected = {}
    for axiom in axioms:
        report = icv.validate(anything, constraints=save(tmp_path / "one.ttl", [axiom]), reasoner="none")
        expected[report.constraints[0].id] = tally(violations(World(data), axiom))

    rows = run_on_oxigraph(translate(tmp_path, axioms), data)

    assert {row["constraint"].value for row in rows} <= expected.keys()
    for identifier, pairs in expected.items():
        assert answers(row for row in rows if row["constraint"].value == identifier) == pairs
