"""Justifications against brute force over every subset of small random knowledge bases."""

from collections import Counter

import pytest

import icv
from tests.oracle import model as m
from tests.oracle.answers import to_term
from tests.oracle.seeds import seeds
from tests.support.small_cases import as_facts, random_case, subsets


def minimal_sufficient_sets(items, holds):
    """The minimal J such that `holds` is true of every subset of the items that contains J."""
    sufficient = set()
    for subset in reversed(subsets(items)):
        if all(subset | {item} in sufficient for item in items - subset) and holds(subset):
            sufficient.add(subset)
    return {each for each in sufficient if not any(each - {item} in sufficient for item in each)}


def present_sides(case, explained):
    return {
        case.stating([triple for each in justification.present for triple in each.triples])
        for justification in explained.justifications
    }


def check_violations(seed, seen):
    case, judge = random_case(f"explain {seed}")
    (constraint,), context = case.constraints, f"seed {seed}\n{case}"
    found = icv.explain(**case.inputs(), all=True).violations
    problems = [(constraint, to_term(each.focus), to_term(each.value)) for each in found]
    assert set(problems) == judge.problems(case.items), context
    briefly = icv.explain(**case.inputs()).violations
    for problem, violation, brief in zip(problems, found, briefly, strict=True):
        context = f"seed {seed}, {problem[1:]}\n{case}"
        expected = minimal_sufficient_sets(case.items, lambda items, p=problem: judge.has(items, p))
        assert present_sides(case, violation) == expected, context
        assert not violation.more_justifications, context
        assert set() < present_sides(case, brief) <= expected, context
        assert brief.more_justifications or len(brief.justifications) == len(violation.justifications), (
            context
        )
        missing = {as_facts(each.missing) for each in (*violation.justifications, *brief.justifications)}
        for added in missing - {frozenset()}:
            assert not judge.has(case.items | added, problem), f"{added} is not enough; {context}"
            assert not judge.contradictions(case.items | added), f"{added} contradicts; {context}"
            smaller = subsets(added)[:-1] if len(added) <= 5 else [added - {fact} for fact in added]
            assert all(judge.has(case.items | s, problem) for s in smaller), f"{added} is too much; {context}"
            seen.update(missing=1, several_missing=len(added) > 1)
        used = set().union(*expected)
        seen.update(
            violations=1,
            alternatives=len(expected) > 1,
            inferred=not used.isdisjoint(case.axioms),
            same_as=any(isinstance(item, m.Same) for item in used),
            **{item.kind: 1 for item in used if isinstance(item, m.Characteristic)},
        )


def test_justifications_are_sufficient_minimal_and_complete():
    seen, cases = Counter(), seeds(200)
    for seed in {*cases, 459, 1135, 1395, 1890}:  # in these, a missing side is easily too large
        check_violations(seed, seen)
    assert seen["violations"] >= len(cases)
    for feature in ("missing", "several_missing", "alternatives", "inferred"):
        assert seen[feature] > len(cases) / 5, seen
    for feature in ("same_as", "Transitive", "Functional"):
        assert seen[feature] > len(cases) / 100, seen


def check_contradictions(seed, seen):
    case, judge = random_case(f"contradiction {seed}", consistent=False)
    found = icv.explain(**case.inputs(), constraint="inconsistency", all=True).violations
    expected = minimal_sufficient_sets(case.items, judge.contradictions)
    given = set().union(*(present_sides(case, violation) for violation in found))
    context = f"seed {seed}\n{case}"
    assert all(map(judge.contradictions, given)), context
    # A cause of one contradiction may hold a cause of another, but not of the same one.
    assert expected <= given, context
    for violation in found:
        sides = present_sides(case, violation)
        assert not any(one < other for one in sides for other in sides), context
    seen.update(causes=len(expected))


def test_every_minimal_contradiction_is_given():
    seen, cases = Counter(), seeds(60)
    for seed in cases:
        check_contradictions(seed, seen)
    assert seen["causes"] > 1.05 * len(cases)


@pytest.mark.parametrize(
    ("holds", "expected"),
    [
        (lambda s: "a" in s or {"b", "c"} <= s, ["a", "bc"]),
        (lambda s: "a" in s and ("b" not in s or "c" in s), ["ac"]),
    ],
)
def test_the_brute_force_itself(holds, expected):
    assert minimal_sufficient_sets(frozenset("abc"), holds) == set(map(frozenset, expected))
