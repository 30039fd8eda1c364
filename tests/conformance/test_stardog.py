"""The verdicts published in the Stardog manual."""

import csv

import pytest

import icv

VERDICTS = 46


@pytest.fixture(scope="module")
def cases(shared_data):
    with (shared_data / "stardog-manual/expected.tsv").open(encoding="utf-8", newline="") as table:
        return list(csv.DictReader(table, delimiter="\t"))


def verdict(shared_data, case, reasoner):
    folder = shared_data / "stardog-manual"
    return icv.validate(folder / case["data"], constraints=folder / case["constraints"], reasoner=reasoner)


def test_every_published_verdict_is_run(cases):
    assert len({case["case"] for case in cases}) == len(cases) == VERDICTS


@pytest.mark.parametrize("row", range(VERDICTS))
def test_verdict(shared_data, cases, row):
    case = cases[row]
    reasoners = ["auto", "rl", "rdfs"] + (["none"] if case["reasoning"] == "no" else [])
    for reasoner in reasoners:
        report = verdict(shared_data, case, reasoner)
        assert report.status == case["expected"], f"{case['case']} under {reasoner}: {case['title']}"
        assert [c.axiom for c in report.constraints if c.status == "skipped"] == []
        assert {v.kind for v in report.violations} <= {"constraint", "literal"}


def test_the_case_that_needs_reasoning_fails_without_it(shared_data, cases):
    (case,) = [case for case in cases if case["reasoning"] == "yes"]
    assert verdict(shared_data, case, "none").status == "invalid"
