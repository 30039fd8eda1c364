"""`--store`: the same reports from disk, and a copy that is reused but never stale."""

import gc
import os
import random

import pytest

import icv
from icv.knowledge.loading import Loader
from tests.oracle.seeds import seeds
from tests.support.random_turtle import random_axiom, random_constraint, random_triple
from tests.support.running import FIXTURES, check, run_cli, write_turtle

RULES = ":A rdfs:subClassOf [ owl:onProperty :p ; owl:someValuesFrom :B ] ."
ODD = """[] a :A ; rdfs:label "blank"@en-GB ; :v "01"^^xsd:int, "x"^^xsd:date, "[1]", "a\\u0000b" .
    :a rdfs:label "Ann" . <http://example.org/sloppy%> a :A . :A rdfs:comment "a class" ."""


@pytest.fixture
def readings(monkeypatch):
    names, read = [], Loader.read_data
    monkeypatch.setattr(Loader, "read_data", lambda *given: names.append(given[1].name) or read(*given))
    return names


@pytest.mark.parametrize("seed", seeds(25))
def test_the_disk_gives_the_reports_that_memory_does(tmp_path, seed):
    rng = random.Random(seed)
    data = "".join(" ".join(term.n3() for term in random_triple(rng)) + " .\n" for _ in range(20)) + ODD
    texts = {
        "data": data,
        "ontology": "\n".join(random_axiom(rng, seed % 5 == 0) for _ in range(4)),
        "constraints": "\n".join(random_constraint(rng) for _ in range(5)),
    }
    files = {role: write_turtle(tmp_path / f"{role}.ttl", text) for role, text in texts.items()}
    expected = icv.validate(**files)
    for _ in range(2):  # the second is from the copy
        report = icv.validate(**files, store=tmp_path / "store")
        assert [icv.render(report, kind) for kind in ("json", "text")] == [
            icv.render(expected, kind) for kind in ("json", "text")
        ]


@pytest.mark.parametrize("command", ["explain", "repair"])
def test_explain_and_repair_work_on_it(tmp_path, command):
    arguments = command, "wines.ttl", "-c", "rules.ttl", "--ontology", "ontology.ttl"
    in_memory, on_disk = (
        run_cli(*arguments, *more, cwd=FIXTURES / "wines") for more in ((), ("--store", tmp_path))
    )
    assert (on_disk.returncode, on_disk.stdout) == (0, in_memory.stdout)
    assert [path.suffix for path in tmp_path.iterdir()] == [".sqlite"]


def test_only_unchanged_data_is_reused(tmp_path, readings):
    folder = tmp_path / "store"

    def status(data, rules=RULES, **options):
        readings.clear()
        path = write_turtle(tmp_path / "data.ttl", data)
        os.utime(path, ns=(1, 1))
        report = icv.validate(
            path, constraints=write_turtle(tmp_path / "r.ttl", rules), store=folder, **options
        )
        return report.status, bool(readings)

    good = ":a a :A ; :p :b ; :q :b . :b a :B ."
    assert status(good) == ("valid", True)
    (folder / "mine.txt").write_text("not icv's")
    assert status(good) == ("valid", False)
    assert status(good.replace(":B", ":C")) == ("invalid", True)  # with the same size and time
    assert status(good) == ("valid", True)
    assert status(good, RULES + ":q rdfs:range :C .") == ("invalid", True)
    assert status(good, graphs=["default"]) == ("valid", True)
    gc.collect()
    assert sorted(path.suffix for path in folder.iterdir()) == [".sqlite", ".txt"]


def test_what_was_inferred_is_not_kept(tmp_path):
    stronger = ":C rdfs:subClassOf :B . :A rdfs:subClassOf :A ."
    assert (
        check(tmp_path, ":a a :A ; :p :b . :b a :C .", RULES, stronger, store=tmp_path / "s").status
        == "valid"
    )
    weaker = "[ owl:intersectionOf (:C :A) ] rdfs:subClassOf :B ."
    assert (
        check(tmp_path, ":a a :A ; :p :b . :b a :C .", RULES, weaker, store=tmp_path / "s").status
        == "invalid"
    )


@pytest.mark.parametrize("damage", ["cut", "changed", "older"])
def test_a_damaged_or_older_copy_is_replaced(tmp_path, readings, damage):
    check(tmp_path, ":a a :A .", RULES, store=(folder := tmp_path / "store"))
    (copy,) = folder.iterdir()
    content = copy.read_bytes()
    copy.write_bytes(content[:5000] if damage == "cut" else content.replace(b"org/a", b"org/z"))
    if damage == "older":
        copy.rename(folder / f"icv-store-0-{'0' * 32}-{'0' * 32}.sqlite")
    assert [v.message[:2] for v in check(tmp_path, ":a a :A .", RULES, store=folder).violations] == ["a "]
    assert (len(readings), [path.read_bytes() for path in folder.iterdir()]) == (2, [content])


def test_a_file_is_no_folder(tmp_path):
    with pytest.raises(icv.InputError, match="not a folder"):
        check(tmp_path, ":a a :A .", RULES, store=tmp_path / "data.ttl")
