"""After any series of changes, the incremental checker knows just what a full validation finds."""

import random

import pytest
import rdflib

import icv
from icv.guarding.checker import Checker, WritePolicy
from icv.inputs.graphs import GraphDocument
from icv.knowledge.inputs import Inputs
from tests.oracle.seeds import seeds
from tests.support.random_turtle import NAMES, graph, random_axiom, random_constraint, random_triple

GRAPHS = [None, rdflib.URIRef("urn:g")]


def found(report):
    return {(v._key, v._answer) for v in report.violations if v.kind != "literal"}


def has_merges(checker):
    return bool(checker._state.maintainer.knowledge.equality)


def run(seed):
    """Returns how many steps were incremental, and how many of those changed the problems."""
    rng = random.Random(seed)
    text = "\n".join(random_axiom(rng, seed % 8 == 0) for _ in range(rng.randint(2, 6)))
    rules = "\n".join(random_constraint(rng) for _ in range(4))
    schema = {"ontology": graph(text), "constraints": graph(rules)}
    checker, terms = (
        Checker(Inputs.of(rdflib.Graph(), **schema), WritePolicy(), "store"),
        GraphDocument(graph(""), 9),
    )

    def quads(entries):
        return [(*terms.triple(triple), name and terms.term(name)) for triple, name in entries]

    def validate(entries):
        data = rdflib.Graph()
        data.addN((*triple, data) for triple, _ in entries)
        return icv.validate(data, **schema)

    state = list(dict.fromkeys((random_triple(rng), None) for _ in range(rng.randint(0, 8))))
    checker.load(quads(state))
    before, steps, telling = validate(state), 0, 0
    for _ in range(20):
        removed = rng.sample(state, min(len(state), rng.choice([0, 0, 1, 1, 3])))
        fresh = ((random_triple(rng), rng.choice(GRAPHS)) for _ in range(rng.choice([0, 1, 1, 2, 3])))
        added = [entry for entry in dict.fromkeys(fresh) if entry not in state]
        changed = [*(entry for entry in state if entry not in removed), *added]
        had_merges = has_merges(checker)
        trial, after = checker.change(quads(removed), quads(added)), validate(changed)
        context = f"seed {seed}\n{text}\n{rules}\n{state}\n- {removed}\n+ {added}"
        assert checker.problems == found(after), context
        if trial.is_incremental:
            new = {v.id for v in after.violations if v.kind != "literal"} - {v.id for v in before.violations}
            assert {v.id for v in trial.report.violations if v.kind != "literal"} == new, context
            assert (trial.report.status, after.undecided) == ("invalid" if new else "valid", ()), context
            steps, telling = steps + 1, telling + (found(after) != found(before))
        else:
            assert found(trial.report) <= found(after) - found(before), context
            if not (had_merges or has_merges(checker)):  # which could only rename a problem
                assert found(trial.report) == found(after) - found(before), context
            assert trial.report.status != "valid" or len(found(after)) <= len(NAMES) * len(found(before)), (
                context
            )
        if rng.random() < 0.25:
            trial.undo()
            assert checker.problems == found(before), context
        else:
            state, before = changed, after
    return steps, telling


@pytest.mark.parametrize("batch", seeds(8))
def test_incremental_checks_equal_full_validation(batch, monkeypatch):
    if batch % 2:  # few equal names are then handled as many are
        monkeypatch.setattr("icv.knowledge.aliases._MOST_TRIED", 1)
    steps, telling = map(sum, zip(*(run(8 * batch + i) for i in range(8)), strict=True))
    assert steps > 50
    assert telling > 10
