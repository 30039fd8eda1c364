"""Rewritten queries on a server, against materialisation from files."""

import random
from collections import Counter

import pytest
import rdflib

import icv
from tests.oracle import model as m
from tests.oracle.random_constraints import Constraints
from tests.oracle.random_data import DECLARATIONS
from tests.oracle.random_ontologies import FEW_NAMES, RL_LITERALS, Ontologies, rule_examples, sparse_data
from tests.oracle.seeds import seeds
from tests.oracle.turtle import save

RULES = list(rule_examples(random.Random(0)))


def case(seed, folder):
    """Without owl:sameAs in the data, which would turn every constraint into a download."""
    rng = random.Random(seed)
    axioms = [*rule_examples(rng)[RULES[seed % len(RULES)]], *Ontologies(rng).axioms(rng.randint(2, 8))]
    axioms = [axiom for axiom in (*axioms, *sparse_data(rng), *DECLARATIONS) if not isinstance(axiom, m.Same)]
    data = [axiom for axiom in axioms if isinstance(axiom, m.Fact | m.Member)]
    generator = Constraints(rng, axioms, RL_LITERALS, names=FEW_NAMES, largest=4)
    files = {
        "constraints": save(folder / "constraints.ttl", [generator.axiom() for _ in range(4)]),
        "ontology": save(folder / "ontology.ttl", [axiom for axiom in axioms if axiom not in data]),
    }
    return save(folder / "data.ttl", data), files


def verdicts(report):
    return {v.id for v in report.violations}, [(c.id, c.status, c.checked) for c in report.constraints]


@pytest.mark.parametrize("batch", seeds(4))
def test_the_store_finds_what_materialisation_finds(batch, oxigraph, tmp_path):
    methods = Counter()
    for seed in range(15 * batch, 15 * batch + 15):
        data, files = case(seed, tmp_path)
        remote = icv.validate(icv.Endpoint(oxigraph.url), graphs=oxigraph.load(data), reasoner="rl", **files)
        assert verdicts(remote) == verdicts(icv.validate(data, reasoner="rl", **files)), seed
        # A download would hide a wrong rewriting or too small a neighbourhood.
        assert not [c for c in remote.constraints if "did not fit" in (c.method_reason or "")], seed
        methods.update((c.method, c.status) for c in remote.constraints)
    assert methods["endpoint", "violated"] >= 3
    assert methods["endpoint", "passed"] >= 3


def named(violations):
    return [v for v in violations if v.kind == "constraint" and isinstance(v.focus, rdflib.URIRef)]


def justifications(explanation):
    """Without their literals, which the store respells."""

    def text(present):
        subject, predicate, value = present.triples[0]
        return (subject, predicate) if isinstance(value, rdflib.Literal) else present.axiom

    return {(v.id, frozenset(map(text, j.present))) for v in explanation.violations for j in v.justifications}


@pytest.mark.parametrize("batch", seeds(2))
def test_a_neighbourhood_is_enough_to_explain_and_to_repair(batch, oxigraph, tmp_path):
    compared = 0
    for seed in range(1000 + 10 * batch, 1010 + 10 * batch):
        data, files = case(seed, tmp_path)
        local = named(icv.validate(data, **files).violations)
        if not local:
            continue
        one = {"focus": local[0].focus, "constraint": local[0].constraint, **files}
        there = {"data": icv.Endpoint(oxigraph.url), "graphs": oxigraph.load(data)}
        expected = icv.explain(data, all=True, **one)
        if not any(v.more_justifications for v in expected.violations):
            assert justifications(icv.explain(**there, all=True, **one)) == justifications(expected), seed
        sizes = [
            [len(plan.delete) + len(plan.insert) for plan in icv.repair(**inputs, **one).plans[:1]]
            for inputs in ({"data": data}, there)
        ]
        assert sizes[0] == sizes[1], seed
        compared += 1
    assert compared >= 5
