"""Violations all along a chain of a transitive property are worded without walking it each time."""

import pytest

from icv.query.evaluation import transitive
from tests.support.running import check

LENGTH = 200
CHAIN = " ".join(f":n{i:03} a :A, :B ; :p :n{i + 1:03} ." for i in range(LENGTH))
TRANSITIVE = ":p a owl:TransitiveProperty ."


@pytest.fixture
def walked(monkeypatch):
    """The size of each closure that is worked out in full."""
    sizes, get = [], transitive.Paths.__getitem__
    monkeypatch.setattr(
        transitive.Paths, "__getitem__", lambda *given: sizes.append(len(own := get(*given))) or own
    )
    return sizes


@pytest.mark.parametrize(
    ("restriction", "count", "message"),
    [
        ("owl:allValuesFrom :B", 200, "n000 has p n200, which is not a B"),
        (
            "owl:maxCardinality 2",
            198,
            "n000 has more than 2 p values, such as n001, n002 and n003; at most 2 are allowed",
        ),
        (
            "owl:minQualifiedCardinality 2 ; owl:onClass [ owl:complementOf :B ]",
            200,
            "n000 has 1 p value that is in (not B), n200; at least 2 are required",
        ),
    ],
)
def test_a_restriction(tmp_path, walked, restriction, count, message):
    rules = f":A rdfs:subClassOf [ owl:onProperty :p ; {restriction} ] ."
    report = check(tmp_path, CHAIN, rules, TRANSITIVE)
    assert (len(report.violations), report.violations[0].message) == (count, message)
    assert max(walked) <= 31
    assert check(tmp_path, CHAIN, rules, TRANSITIVE, memory_limit="1GB").violations == report.violations


def test_a_merge_joins_two_chains_that_a_rule_reads(tmp_path):
    ontology = f"""{TRANSITIVE} :f a owl:FunctionalProperty .
        [ owl:onProperty :p ; owl:someValuesFrom :End ] rdfs:subClassOf :Near ."""
    data = ":a a :A ; :p :b . :b :p :c . :d :p :e . :e a :End . :x :f :c, :d . :lost a :A ; :p :x ."
    for options in ({}, {"memory_limit": "1GB"}):
        report = check(tmp_path, data, ":A rdfs:subClassOf :Near .", ontology, **options)
        assert [violation.message for violation in report.violations] == ["lost is not a Near"]
