"""`--store`: the same reports from disk, and a copy that is reused but never stale."""

import gc
import os
import signal
import subprocess
import sys
import time

import pytest

import icv
from icv.knowledge.bulk import folder as folder_module
from icv.knowledge.bulk.reading import SegmentReader
from tests.support.running import FIXTURES, check, run_cli, write_turtle

RULES = ":A rdfs:subClassOf [ owl:onProperty :p ; owl:someValuesFrom :B ] ."
ODD = """[] a :A ; rdfs:label "blank"@en-GB ; :v "01"^^xsd:int, "x"^^xsd:date, "[1]", "a\\u0000b" .
    :a a :A ; rdfs:label "Ann" . <http://example.org/sloppy%> a :A . :A rdfs:comment "a class" ."""


@pytest.fixture
def readings(monkeypatch):
    names, read = [], SegmentReader.segment
    monkeypatch.setattr(
        SegmentReader, "segment", lambda *given: names.append(given[1].path.name) or read(*given)
    )
    return names


def kept(folder):
    gc.collect()
    return sorted(path.suffix for path in folder.iterdir())


def test_a_copy_gives_the_report_that_the_file_does(tmp_path, readings):
    expected = check(tmp_path, ODD, RULES)
    for _ in range(2):
        report = check(tmp_path, ODD, RULES, store=tmp_path / "a [odd] folder's *")
        assert [icv.render(report, k) for k in ("json", "text")] == [
            icv.render(expected, k) for k in ("json", "text")
        ]
    assert readings == ["data.ttl"]


def test_only_the_files_that_changed_are_read_again(tmp_path, readings):
    (data := tmp_path / "data").mkdir()
    rules = write_turtle(tmp_path / "r.ttl", RULES)

    def run(**texts):
        readings.clear()
        for name, text in texts.items():
            write_turtle(data / f"{name}.ttl", text)
        report = icv.validate(data, constraints=rules, store=tmp_path / "store")
        assert icv.render(report, "json") == icv.render(icv.validate(data, constraints=rules), "json")
        return report.status, list(readings)

    assert run(b=":a a :A ; :p :b .", c=":b a :B .", d=":x :p [] .") == ("valid", ["b.ttl", "c.ttl", "d.ttl"])
    assert run(c=":b a :C .") == ("invalid", ["c.ttl"])
    assert run(a=":b a :B .") == ("valid", ["a.ttl", "d.ttl"])  # whose blank node is named after its place
    (data / "a.ttl").unlink()
    assert run() == ("invalid", ["d.ttl"])
    assert kept(tmp_path / "store").count(".json") == 3


@pytest.mark.parametrize("command", ["explain", "repair"])
def test_explain_and_repair_work_on_it(tmp_path, command):
    arguments = command, "wines.ttl", "-c", "rules.ttl", "--ontology", "ontology.ttl"
    in_memory, on_disk = (
        run_cli(*arguments, *more, cwd=FIXTURES / "wines") for more in ((), ("--store", tmp_path))
    )
    assert (on_disk.returncode, on_disk.stdout) == (0, in_memory.stdout)
    assert kept(tmp_path) == [".json", *[".parquet"] * 3]


@pytest.mark.parametrize("trusts_times", [False, True])
def test_only_unchanged_data_is_reused(tmp_path, readings, monkeypatch, trusts_times):
    monkeypatch.setattr(folder_module, "_SETTLED_NANOSECONDS", 0 if trusts_times else 10**12)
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
    assert kept(folder) == [".json", *[".parquet"] * 3, ".txt"]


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


@pytest.mark.parametrize("damage", ["cut", "changed", "gone"])
@pytest.mark.parametrize("ending", [".json", "terms.parquet", "asserted.parquet"])
def test_a_damaged_copy_is_replaced(tmp_path, readings, damage, ending):
    check(tmp_path, ":a a :A .", RULES, store=(folder := tmp_path / "store"))
    (file,) = folder.glob(f"icv-*{ending}")
    content = file.read_bytes()
    file.unlink()
    if damage != "gone":
        file.write_bytes(content[:50] if damage == "cut" else content[:-30] + b"7" + content[-29:])
    for _ in range(2):
        assert [v.message[:2] for v in check(tmp_path, ":a a :A .", RULES, store=folder).violations] == ["a "]
    assert len(readings) == 2


def test_a_report_outlives_a_run_that_replaces_its_files(tmp_path):
    many = " ".join(f":a{number} a :A ." for number in range(1500))
    first = check(tmp_path, many, RULES, store=tmp_path / "store")
    assert check(tmp_path, ":b a :B .", RULES, store=tmp_path / "store").status == "valid"
    assert first.violations[-1].message.startswith("a999 has no")


def start(tmp_path, **options):
    lines = (
        f"<urn:a{n}> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://example.org/A> .\n"
        for n in range(60_000)
    )
    (tmp_path / "data.nt").write_text("".join(lines))
    (tmp_path / "out.json").write_text("earlier")
    write_turtle(tmp_path / "r.ttl", RULES)
    words = "validate data.nt -c r.ttl --store store -o out.json"
    return subprocess.Popen(
        [sys.executable, "-m", "icv", *words.split()], cwd=tmp_path, stderr=subprocess.PIPE, **options
    )


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.parametrize("sign", ["store/.icv-working-*/locked", ".out.json.*"])
def test_an_interruption_leaves_the_old_report_and_a_folder_that_works(tmp_path, sent, sign):
    with start(
        tmp_path, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler)
    ) as process:
        while process.poll() is None and not any(tmp_path.glob(sign)):
            time.sleep(0.002)
        process.send_signal(sent)
        assert (process.wait(), process.stderr.read()) == (130 if sent == signal.SIGINT else -9, b"")
    assert (tmp_path / "out.json").read_text() == "earlier"
    assert sent == signal.SIGKILL or not [*tmp_path.glob("store/.*"), *tmp_path.glob(".out*")]
    result = run_cli("validate", "data.nt", "-c", "r.ttl", "--store", "store", cwd=tmp_path)
    assert result.returncode == 1 and "60,000 violations" in result.stdout
    assert kept(tmp_path / "store") == [".json", *[".parquet"] * 3]


@pytest.mark.parametrize("room", [100_000, 8_000_000])
def test_a_full_disk_is_one_error(tmp_path, room):
    """The first is too little for the store, and the second for the report."""
    resource = pytest.importorskip("resource")
    with start(
        tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    ) as process:
        (line,) = process.stderr.read().decode().splitlines()
    assert process.returncode == 2 and "file too large" in line.lower()
    assert (tmp_path / "out.json").read_text() == "earlier" and not any(tmp_path.glob("store/.*"))


def test_a_file_is_no_folder(tmp_path):
    with pytest.raises(icv.InputError, match="not a folder"):
        check(tmp_path, ":a a :A .", RULES, store=tmp_path / "data.ttl")
