"""`validate` without reasoning, against the set-based evaluator, on random constraints and data."""

import random
from collections import Counter
from functools import cache

import pytest

import icv
from tests.oracle import model as m
from tests.oracle.answers import reported, tally, to_term
from tests.oracle.evaluate import violations
from tests.oracle.random_constraints import FORMS, Constraints, form_of, satisfy
from tests.oracle.random_data import DECLARATIONS, random_data, random_literals
from tests.oracle.seeds import seeds
from tests.oracle.turtle import save, to_turtle
from tests.oracle.world import World

PER_FORM = 18
CASES = [(form, seed) for form in FORMS for seed in seeds(PER_FORM)]
CASES += [("SubClass", -1 - seed) for seed in seeds(200)]
CASES += [("Range", -1 - seed) for seed in seeds(80)]


@cache
def make_case(form, seed):
    rng = random.Random(f"{form} {seed}")
    literals = random_literals(rng)
    data = random_data(rng, literals)
    axiom = Constraints(rng, data, literals).axiom(form)
    return axiom, satisfy(axiom, data) if rng.random() < 0.3 else data


def validate(folder, data, constraints, **options):
    return icv.validate(
        save(folder / "data.ttl", data),
        constraints=save(folder / "constraints.ttl", constraints, **options),
        reasoner="none",
    )


def spelling(literal):
    return literal.text, literal.datatype, literal.language.lower()


@pytest.mark.parametrize("form", FORMS)
def test_violations_are_those_of_the_evaluator(form, tmp_path):
    for seed in (seed for each, seed in CASES if each == form):
        axiom, data = make_case(form, seed)
        declarations = DECLARATIONS if seed % 2 else ()
        report = validate(tmp_path, data, [axiom, *declarations], typed=seed % 3 > 0)
        expected = tally(violations(World(data), axiom))
        context = f"seed {seed}\n{to_turtle([axiom])}"

        assert [each.status for each in report.constraints] == ["violated" if expected else "passed"], context
        assert report.status == ("invalid" if expected else "valid"), context
        if isinstance(axiom, m.Different) and len(axiom.names) > 2:
            continue  # which of the equal names it blames is left open
        assert reported(report) == expected, context
        assert report.constraints[0].violations == expected.total(), context


@pytest.mark.parametrize(
    "form", ["Range", "InverseFunctional", "SubProperty", "Chain", "Fact", "NegativeFact"]
)
def test_literals_are_reported_as_written(form, tmp_path):
    for seed in seeds(PER_FORM):
        axiom, data = make_case(form, seed)
        report = validate(tmp_path, data, [axiom])
        terms = [to_term(term) for each in report.violations for term in (each.focus, each.value)]
        written = set(map(spelling, m.literals_in([axiom, *data])))
        assert set(map(spelling, m.literals_in(terms))) <= written, f"seed {seed}\n{to_turtle([axiom])}"


def test_large_counts_inside_one_another(tmp_path):
    telling = 0
    for seed in seeds(40):
        rng = random.Random(seed)
        literals = random_literals(rng)
        data = random_data(rng, literals, density=0.75)
        axiom = m.SubClass(m.THING, Constraints(rng, data, literals).nested_count())
        world = World(data)
        expected = violations(world, axiom)
        assert reported(validate(tmp_path, data, [axiom])) == tally(expected), (
            f"seed {seed}\n{to_turtle([axiom])}"
        )
        telling += 0 < len(expected) < len(world.individuals)
    assert telling > len(seeds(40)) / 5


@pytest.mark.parametrize("seed", seeds(8))
def test_constraints_do_not_affect_one_another(seed, tmp_path):
    rng = random.Random(seed)
    literals = random_literals(rng)
    data = random_data(rng, literals)
    generator = Constraints(rng, data, literals)
    axioms = [generator.axiom() for _ in range(8)]
    alone = {}
    for axiom in axioms:
        report = validate(tmp_path, data, [axiom])
        alone[report.constraints[0].id] = reported(report)

    together = validate(tmp_path, data[::-1], axioms[::-1])

    assert {each.id: reported(together, each.id) for each in together.constraints} == alone


def test_every_form_both_passes_and_fails():
    outcomes = Counter()
    for form, seed in CASES:
        axiom, data = make_case(form, seed)
        outcomes[form_of(axiom), bool(violations(World(data), axiom))] += 1

    assert set(outcomes) == {(form, violated) for form in FORMS for violated in (True, False)}
    assert 0.25 < sum(outcomes[form, True] for form in FORMS) / len(CASES) < 0.75


def test_every_kind_of_expression_occurs():
    parts = [part for case in CASES for part in m.walk(make_case(*case)[0])]
    counts = [part for part in parts if isinstance(part, m.Cardinality)]
    kinds = {m.And, m.Or, m.Not, m.OneOf, m.Some, m.Only, m.HasValue, m.HasSelf, m.Inverse}

    assert {*kinds, *m.DataRange.__subclasses__()} <= set(map(type, parts))
    assert len({(each.bound, each.number, each.filler is None) for each in counts}) == 3 * 7 * 2
