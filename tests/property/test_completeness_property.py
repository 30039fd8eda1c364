"""Guarantees, counter-examples and repairs on random Horn ontologies, held against `auto` on data."""

import random
from itertools import product

import pytest
from pyoxigraph import Literal, NamedNode

import icv
from icv.knowledge.inputs import Inputs
from icv.rdf.vocabulary import TYPE
from icv.validation.run import prepare
from tests.oracle import model as m
from tests.oracle.random_data import DATA_PROPERTIES, OBJECT_PROPERTIES
from tests.oracle.random_dl import DECLARATIONS, FAMILIES, KINDS, NAMES
from tests.oracle.seeds import seeds
from tests.oracle.turtle import save

ASSERTIONS = (m.Member, m.Fact, m.Same, m.Different)
PROPERTIES = (*OBJECT_PROPERTIES, *DATA_PROPERTIES)
PROBES = (*(m.SubClass(k, m.NOTHING) for k in KINDS), *(m.Range(p, m.NOTHING) for p in PROPERTIES))


class Case:
    def __init__(self, folder, family, seed):
        self.rng = random.Random(f"completeness-{family}-{seed}")
        self.generator = FAMILIES[family](self.rng)
        drawn = self.generator.draw()
        self.folder = folder
        self.facts = [axiom for axiom in drawn if isinstance(axiom, ASSERTIONS)]
        axioms = [axiom for axiom in drawn if axiom not in self.facts]
        self.ontology = save(
            folder / "ontology.ttl", [*(d for d in DECLARATIONS if d.name not in NAMES), *axioms]
        )
        self.probes = save(folder / "probes.ttl", PROBES)

    def data(self):
        """The facts that the ontology was drawn for, and random ones."""
        more = ([self.generator.assertion() for _ in range(self.rng.randint(2, 7))] for _ in range(3))
        return [save(self.folder / f"data{n}.ttl", facts) for n, facts in enumerate([self.facts, *more])]

    def knowledge(self, data, reasoner, *repair):
        return prepare(Inputs.of(data, self.probes, [self.ontology, *repair], reasoner=reasoner)).knowledge

    def check_guarantees(self, result, score_of, reasoner, *repair):
        for data in self.data():
            truth, found = self.knowledge(data, "auto"), self.knowledge(data, reasoner, *repair)
            if truth.contradictions:
                assert found.contradictions or score_of(result.contradictions).status != "guaranteed", data
                continue
            assert not found.contradictions, data
            for target in result.targets:
                own, all_ = ({x for x in candidates(target) if holds(k, target, x)} for k in (found, truth))
                assert own == all_ if score_of(target).status == "guaranteed" else own <= all_, (
                    target.name,
                    data,
                )

    def check_counter_example(self, target, reasoner):
        example = target.scores[reasoner].counter_example
        data = self.folder / "example.nt"
        data.write_text(
            "".join(" ".join(t if t[0] == '"' else f"<{t}>" for t in fact) + " .\n" for fact in example.data)
        )
        truth, found = self.knowledge(data, "auto"), self.knowledge(data, reasoner)
        if target.kind == "contradictions":
            assert truth.contradictions and not found.contradictions, example
        else:
            assert not truth.contradictions, example
            assert holds(truth, target, example.answer) and not holds(found, target, example.answer), example


def candidates(target):
    return product([m.BASE + name for name in NAMES], repeat=1 if target.kind == "class" else 2)


def holds(knowledge, target, answer):
    terms = (Literal(end.strip('"')) if end[0] == '"' else NamedNode(end) for end in answer)
    ends, name = list(map(knowledge.equality.find, terms)), NamedNode(target.iri)
    return ((ends[0], TYPE, name) if target.kind == "class" else (ends[0], name, ends[1])) in knowledge.store


@pytest.mark.parametrize("seed", seeds(4))
@pytest.mark.parametrize("family", ["elhi", "horn_shiq"])
def test_verdicts_and_repairs_hold_on_data(tmp_path, family, seed):
    case, repair = Case(tmp_path, family, seed), tmp_path / "repair.ttl"
    reasoner = ("rl", "rl", "rdfs")[seed % 3]
    try:
        result = icv.completeness(ontology=case.ontology, reasoner=reasoner, write_repair=repair)
    except icv.UsageError:
        assert case.knowledge(save(tmp_path / "one.ttl", [m.Member("a", m.THING)]), "auto").contradictions
        return
    case.check_guarantees(result, lambda target: target.scores[reasoner], reasoner)
    case.check_guarantees(result, lambda target: target.repaired, reasoner, repair)
    for target in (*result.targets, result.contradictions):
        if target.scores[reasoner].status == "incomplete":
            case.check_counter_example(target, reasoner)
        # A loop through an unnamed individual is the one thing in ELHI that OWL 2 RL cannot say.
        if (family, reasoner) == ("elhi", "rl") and target.kind == "class":
            assert target.repaired.degree in (1, None), target.name
