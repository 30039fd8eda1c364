"""The reasoners against the owlrl package used directly, and against a direct RDFS closure."""

import random
from functools import cache

import pytest

import icv
from tests.oracle import model as m
from tests.oracle.answers import reported, tally
from tests.oracle.closures import rdfs_closure, rl_closure
from tests.oracle.evaluate import violations
from tests.oracle.random_constraints import Constraints
from tests.oracle.random_data import CLASSES, DATA_PROPERTIES, DECLARATIONS, MIXED, OBJECT_PROPERTIES
from tests.oracle.random_ontologies import (
    FEW_NAMES,
    RL_LITERALS,
    Ontologies,
    rdfs_ontology,
    rule_examples,
    sparse_data,
)
from tests.oracle.seeds import seeds
from tests.oracle.turtle import save, to_turtle
from tests.oracle.world import World
from tests.support.running import check

RULES = list(rule_examples(random.Random(0)))
RANDOM_CASES = seeds(len(RULES))

# Constraints whose violations list what is known: members, pairs, and the name each individual goes by.
PROBES = (
    *(m.SubClass(name, m.NOTHING) for name in (*CLASSES, m.THING)),
    *(m.Range(name, m.NOTHING) for name in (*OBJECT_PROPERTIES, *DATA_PROPERTIES, MIXED)),
    *(m.SubClass(m.OneOf((name,)), m.NOTHING) for name in FEW_NAMES),
)


@pytest.fixture(scope="module")
def probe_ids(tmp_path_factory):
    folder = tmp_path_factory.mktemp("probes")
    return [validate(folder, [m.Member("a", "A")], [probe], "none").constraints[0].id for probe in PROBES]


def validate(folder, axioms, constraints, reasoner):
    data = [axiom for axiom in axioms if isinstance(axiom, m.Fact | m.Member | m.Same)]
    return icv.validate(
        save(folder / "data.ttl", data),
        ontology=save(folder / "ontology.ttl", [axiom for axiom in axioms if axiom not in data]),
        constraints=save(folder / "constraints.ttl", constraints),
        reasoner=reasoner,
    )


def is_inconsistent(report):
    return any(violation.kind == "inconsistency" for violation in report.violations)


def knowledge(world):
    return {probe: tally(violations(world, probe)) for probe in PROBES}


def check_knowledge(folder, probe_ids, axioms, reasoner, world):
    report = validate(folder, axioms, PROBES, reasoner)
    context = to_turtle([axiom for axiom in axioms if axiom not in DECLARATIONS])
    assert is_inconsistent(report) == (world is None), context
    if world is not None:
        found = {probe: reported(report, each) for probe, each in zip(PROBES, probe_ids, strict=True)}
        assert found == knowledge(world), context


def check_constraints(folder, rng, axioms, reasoner, world):
    """One at a time, so that each run keeps only the rules that its constraint needs."""
    generator = Constraints(rng, axioms, RL_LITERALS, names=FEW_NAMES)
    for constraint in (rng.choice(PROBES), generator.axiom("SubClass"), generator.axiom()):
        report = validate(folder, axioms, [constraint], reasoner)
        context = f"{to_turtle([constraint])}\n{to_turtle(axioms)}"
        assert is_inconsistent(report) == (world is None), context
        if world is not None and not (isinstance(constraint, m.Different) and len(constraint.names) > 2):
            assert reported(report) == tally(violations(world, constraint)), context


def complete(axioms):
    return [*axioms, *DECLARATIONS, *(m.Declaration(name, "NamedIndividual") for name in FEW_NAMES)]


@cache
def example_case(rule):
    axioms = complete(rule_examples(random.Random(rule))[rule])
    return axioms, rl_closure(axioms)


@cache
def random_case(seed):
    """Random axioms and data, with part of one rule's example so that every rule gets its chance."""
    rng = random.Random(seed)
    example = [axiom for axiom in rule_examples(rng)[RULES[seed % len(RULES)]] if rng.random() < 0.85]
    axioms = complete([*example, *Ontologies(rng).axioms(rng.randint(2, 7)), *sparse_data(rng)])
    return axioms, rl_closure(axioms)


@pytest.mark.parametrize("reasoner", ["rl", "owlrl"])
@pytest.mark.parametrize("rule", RULES)
def test_each_rule(rule, reasoner, probe_ids, tmp_path):
    axioms, world = example_case(rule)
    assert world is None or knowledge(world) != knowledge(World(axioms))
    check_knowledge(tmp_path, probe_ids, axioms, reasoner, world)


@pytest.mark.parametrize("seed", RANDOM_CASES)
def test_rl_knows_what_owlrl_derives(seed, probe_ids, tmp_path):
    axioms, world = random_case(seed)
    check_knowledge(tmp_path, probe_ids, axioms, "rl", world)
    check_constraints(tmp_path, random.Random(seed), axioms, "rl", world)


@pytest.mark.parametrize("seed", RANDOM_CASES[::5])
def test_the_owlrl_reasoner_agrees(seed, probe_ids, tmp_path):
    axioms, world = random_case(seed)
    check_knowledge(tmp_path, probe_ids, axioms, "owlrl", world)


@pytest.mark.parametrize("seed", seeds(20))
def test_rdfs_knows_the_direct_closure(seed, probe_ids, tmp_path):
    rng = random.Random(seed)
    axioms = [*rdfs_ontology(rng), *sparse_data(rng)]
    if seed % 2:
        axioms = complete(axioms)
    world = rdfs_closure(axioms)
    check_knowledge(tmp_path, probe_ids, axioms, "rdfs", world)
    check_constraints(tmp_path, rng, axioms, "rdfs", world)


def test_the_random_cases_are_varied():
    cases = [random_case(seed) for seed in RANDOM_CASES[: len(RULES)]]
    consistent = [(World(axioms), world) for axioms, world in cases if world is not None]

    assert 0.5 < len(consistent) / len(cases) < 0.9
    assert sum(knowledge(before) != knowledge(after) for before, after in consistent) > 0.7 * len(consistent)
    assert sum(before.individuals != after.individuals for before, after in consistent) > 0.1 * len(
        consistent
    )


def closed_under_merges(names, paths, functional, steps):
    """A naive fixpoint of the ontology below. Returns the pairs of `paths`, each under its smallest name."""

    def joined(left, right):
        return {(a, d) for a, b in left for c, d in right if b == c}

    while True:
        before = paths, functional
        paths, functional = paths | joined(paths, paths), functional | joined(paths, steps)
        equal = max(((b, d) for a, b in functional for c, d in functional if a == c and b < d), default=None)
        if equal:
            name = {each: equal[0] if each == equal[1] else each for each in names}
            paths, functional, steps = (
                {(name[a], name[b]) for a, b in s} for s in (paths, functional, steps)
            )
        if not equal and before == (paths, functional):
            return paths


@pytest.mark.parametrize("seed", seeds(4))
def test_a_closure_follows_the_merges_that_it_causes(tmp_path, seed):
    rng, names = random.Random(seed), "abcdefghij"
    ontology = ":t a owl:TransitiveProperty . :f a owl:FunctionalProperty ; owl:propertyChainAxiom (:t :s) ."
    for _ in range(25):
        links = [{tuple(rng.choices(names, k=2)) for _ in range(size)} for size in (7, 4, 3)]
        data = " ".join(
            f":{a}1 :{p} :{b}1 ." for p, pairs in zip("tfs", links, strict=True) for a, b in sorted(pairs)
        )
        report = check(tmp_path, data, ":t rdfs:range :Z .", ontology, reasoner="rl")
        assert {(v.focus[-2], v.value[-2]) for v in report.violations} == closed_under_merges(
            names, *links
        ), data
