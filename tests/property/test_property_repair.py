"""Repair plans against brute force on small random knowledge bases."""

import random
from collections import Counter

from pyoxigraph import NamedNode

import icv
from icv.explanation.sandbox import Sandbox
from icv.knowledge.inputs import Inputs
from icv.rdf.vocabulary import TYPE
from icv.validation.run import prepare
from icv.validation.validator import check
from tests.oracle import model as m
from tests.oracle.answers import to_term
from tests.oracle.seeds import seeds
from tests.support.small_cases import CLASSES, NAMES, PROPERTIES, as_facts, random_case, subsets


def check_plans(case, judge, targets, result, deletable, seen, context):
    """Returns the size of the best plan and that of the smallest deletion, each None if there is none."""
    sizes = []
    for plan in result.plans:
        deleted, added = case.stating(plan.delete), as_facts(plan.insert)
        assert deleted <= deletable, context
        assert judge.is_repaired(case.items - deleted | added, targets), f"-{deleted} +{added}; {context}"
        sizes.append(len(deleted) + len(added))
        seen.update(plans=1, adding=bool(added), mixed=bool(added and deleted), input=plan.needs_input)
    assert sizes == sorted(sizes), context
    deletions = (each for each in subsets(deletable) if judge.is_repaired(case.items - each, targets))
    smallest = next(map(len, deletions), None)
    assert sizes or smallest is None, context
    assert result.exit_code == (0 if sizes else 1), context
    return min(sizes, default=None), smallest


def check_everything(seed, seen):
    case, judge = random_case(f"repair {seed}", constraints=2, consistent=seed % 5 > 0)
    change_ontology = seed % 3 == 0
    result = icv.repair(**case.inputs(), change_ontology=change_ontology)
    deletable = case.items if change_ontology else frozenset(case.facts)
    targets, context = judge.problems(case.items), f"seed {seed}\n{case}"
    best, smallest = check_plans(case, judge, targets, result, deletable, seen, context)
    if len(targets) == 1 and smallest is not None:
        assert best <= smallest, context


def test_plans_leave_the_data_valid():
    seen, cases = Counter(), seeds(60)
    for seed in {*cases, 219}:  # in 219, the search without placeholders finds the smallest plan
        check_everything(seed, seen)
    assert seen["plans"] > 2 * len(cases), seen
    assert min(seen["adding"], seen["mixed"], seen["input"]) > len(cases) / 5, seen


def check_one(seed, seen):
    case, judge = random_case(f"single {seed}", constraints=2)
    problems = judge.problems(case.items)
    focus = random.Random(seed).choice(sorted({problem[1] for problem in problems}))
    targets, context = {p for p in problems if p[1] == focus}, f"seed {seed}, {focus}\n{case}"
    result = icv.repair(**case.inputs(), focus=m.BASE + focus)
    assert {to_term(each.focus) for each in result.violations} == {focus}, context
    best, smallest = check_plans(case, judge, targets, result, frozenset(case.facts), seen, context)
    if len(targets) == 1 and smallest is not None:
        assert best <= smallest, context
        seen.update(compared=1, bystanders=len(problems) > 1, several=smallest > 1)


def test_the_best_plan_is_no_larger_than_the_smallest_deletion():
    seen, cases = Counter(), seeds(80)
    for seed in cases:
        check_one(seed, seen)
    assert seen["compared"] > len(cases) / 3, seen
    assert min(seen["bystanders"], seen["several"]) > len(cases) / 20, seen


def check_overlay(seed, seen):
    case, _ = random_case(f"overlay {seed}", constraints=3, consistent=seed % 4 > 0)
    knowledge = (run := prepare(Inputs.of(**case.inputs()))).knowledge
    sandbox, rng = Sandbox(run, check(run, "error")), random.Random(seed)
    sandbox.rebuilds = 0  # so that an outcome can only come from the overlay

    def triple(subject, predicate, value):
        return NamedNode(m.BASE + subject), NamedNode(m.BASE + predicate), NamedNode(m.BASE + value)

    def typing(subject, name):
        return NamedNode(m.BASE + subject), TYPE, NamedNode(m.BASE + name)

    names = NAMES + "d"
    edits = [typing(x, name) for x in names for name in CLASSES]
    edits += [triple(x, prop, y) for x in names for prop in PROPERTIES for y in names]
    statements = {edit: knowledge.store.provenance.statements(edit) for edit in edits}
    deletions = [sandbox.premises.number((s,)) for found in statements.values() for s in found]
    additions = [edit for edit in edits if not statements[edit]]
    for _ in range(6):
        option = frozenset(
            rng.sample(deletions, min(len(deletions), rng.randint(0, 3)))
            + rng.sample(additions, rng.randint(0, 2))
        )
        with sandbox.trying(option) as trial:
            is_overlaid = trial is not None
        if is_overlaid:
            outcome = sandbox.outcome(option)
            rebuilt = sandbox.validate(option)
            assert (outcome.fixed, outcome.new) == (rebuilt.fixed, rebuilt.new), (
                f"seed {seed}, {sandbox.edits(option)}\n{case}"
            )
            seen.update(compared=1, fixing=bool(outcome.fixed), breaking=bool(outcome.new))


def test_the_overlay_agrees_with_a_rebuild():
    seen, cases = Counter(), seeds(60)
    for seed in cases:
        check_overlay(seed, seen)
    assert seen["compared"] > 4 * len(cases), seen
    assert min(seen["fixing"], seen["breaking"]) > len(cases), seen
