"""The worked examples of Jiao Tao, "Integrity Constraints for the Semantic Web" (2012)."""

import pytest

import icv
from tests.support.running import EX, FIXTURES

# Example, constraints file, the individuals in violation.
VERDICTS = [
    ("04", "constraints", [EX.W]),
    ("05", "constraints", [EX.W]),
    ("09", "constraints", []),
    ("09", "constraints-known-location", [EX.w]),
    ("10", "constraints", [EX.w]),
    ("11", "constraints", []),
    ("12", "constraints", []),
    ("13", "constraints", [EX.a]),
    ("14", "constraints", [EX.W]),
    ("18", "constraints", [EX.p1]),
]


def validate(example, constraints="constraints", **options):
    folder = FIXTURES / "thesis" / f"example-{example}"
    ontology = folder / "ontology.ttl"
    return icv.validate(
        folder / "data.ttl",
        constraints=folder / f"{constraints}.ttl",
        ontology=ontology if ontology.exists() else None,
        **options,
    )


@pytest.mark.parametrize("reasoner", ["none", "rdfs", "rl", "owlrl", "auto"])
@pytest.mark.parametrize(("example", "constraints", "violators"), VERDICTS)
def test_verdict(example, constraints, violators, reasoner):
    report = validate(example, constraints, reasoner=reasoner)
    assert [(v.kind, v.focus, v.value) for v in report.violations] == [
        ("constraint", focus, None) for focus in violators
    ]
    assert (report.status, report.exit_code) == (("invalid", 1) if violators else ("valid", 0))


def test_example_5_names_both_makers():
    (violation,) = validate("05").violations
    assert "m1" in violation.message
    assert "m2" in violation.message


def test_example_11_applies_to_nothing():
    (constraint,) = validate("11").constraints
    assert (constraint.status, constraint.checked) == ("passed", 0)
    assert constraint.note


def test_example_14_translates_as_printed():
    text = icv.translate(constraints=FIXTURES / "thesis/example-14/constraints.ttl", to="dcq").text
    # The thesis writes no prefixes.
    assert "Wine(x) ∧ not (locatedIn(x, y) ∧ Region(y))" in text.replace(":", "")


@pytest.mark.parametrize("reasoner", ["auto", "dl"])
def test_example_13_passes_once_the_union_has_a_name(reasoner, request):
    if reasoner == "dl":
        request.getfixturevalue("hermit")
    assert validate("13-named", reasoner=reasoner).status == "valid"


@pytest.mark.parametrize("reasoner", ["auto", "dl"])
def test_example_15_is_no_certain_violation(reasoner, request):
    if reasoner == "dl":
        request.getfixturevalue("hermit")
    report = validate("15", reasoner=reasoner)
    assert (report.status, report.violations) == ("inconclusive", ())
    (case,) = report.undecided
    assert case.focus == EX.d
    assert "which of a, b and c are the same" in case.message
