"""LUBM(1): violation counts from a set-based evaluation, and the benchmark's published answer counts."""

import csv
import re
from collections import Counter

import pytest
from pyoxigraph import Quad, Store

import icv
from icv.knowledge.inputs import Inputs
from icv.validation.run import prepare

# A constraint is picked out by two names in its text. Then its violations under `none` and under `rl`.
COUNTS = {
    "constraints-plain.ttl": [
        (("Publication", "Book"), 5999, 5999),
        (("Publication", "publicationAuthor"), 2749, 2749),
        (("ResearchGroup", "researchProject"), 224, 224),
        (("FullProfessor", "teacherOf"), 125, 125),
        (("AssistantProfessor", "teacherOf"), 35, 35),
    ],
    "constraints-inferred.ttl": [
        (("Student", "advisor"), 0, 4689),
        (("Faculty", "memberOf"), 0, 0),
        (("ResearchGroup", "subOrganizationOf"), 224, 0),
        (("Chair", "teacherOf"), 0, 10),
        (("University", "hasAlumnus"), 979, 173),
        (("ResearchAssistant", "Employee"), 547, 0),
        (("Employee", "worksFor"), 0, 547),
    ],
}


def inputs(shared_data, constraints):
    folder = shared_data / "lubm"
    data = sorted(folder.glob("University0_*.owl"))
    assert len(data) == 15
    return {"data": data, "ontology": folder / "univ-bench.owl", "constraints": folder / constraints}


@pytest.mark.parametrize("reasoner", ["none", "rl"])
@pytest.mark.parametrize("file", COUNTS)
def test_violation_counts(shared_data, file, reasoner):
    arguments = inputs(shared_data, file)
    report = icv.validate(arguments.pop("data"), **arguments, reasoner=reasoner)

    expected = {names: asserted if reasoner == "none" else rl for names, asserted, rl in COUNTS[file]}
    found = {}
    for constraint in report.constraints:
        (names,) = [names for names in expected if set(names) <= set(re.findall(r"\w+", constraint.axiom))]
        found[names] = constraint.violations
    assert found == expected
    assert Counter(v.constraint for v in report.violations) == {
        c.id: c.violations for c in report.constraints if c.violations
    }


def test_the_rules_give_the_published_answer_counts(shared_data):
    queries = shared_data / "lubm/queries"
    with (queries / "expected.tsv").open(encoding="utf-8", newline="") as table:
        expected = {row["query"]: int(row["answers"]) for row in csv.DictReader(table, delimiter="\t")}
    assert len(expected) == 14

    arguments = inputs(shared_data, "constraints-inferred.ttl")
    knowledge, store = prepare(Inputs.of(**arguments, reasoner="rl"), everything=True).knowledge, Store()
    store.extend(Quad(*fact) for fact in knowledge.store.match(None, None, None))
    found = {
        name: len(set(map(tuple, store.query((queries / f"{name}.rq").read_text("utf-8")))))
        for name in expected
    }
    assert found == expected
