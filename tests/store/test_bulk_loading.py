"""Loading on all cores gives the lines, errors and ids that loading on one does."""

import gzip
import random

import pyoxigraph as ox
import pytest

import icv
from icv import progress
from icv.knowledge import sizing
from icv.knowledge.bulk import reading, workers
from icv.store.columnar import encoding
from icv.store.columnar.database import Database
from tests.oracle.seeds import seeds
from tests.support.running import check, write_turtle

# Each value of :p is a violation, so the report shows every term as it was read.
SHAPES = ":S sh:targetSubjectsOf :p ; sh:property [ sh:path :p ; sh:in () ] ."
P, XSD = "<http://example.org/p>", "http://www.w3.org/2001/XMLSchema#"
VALUES = [
    *(
        "<urn:a>",
        "<http://a.org:80/b?c#d>",
        "<http://a.org/é%20>",
        "<http://u@[::1]/>",
        "<urn:\\u00e9>",
        "_:x",
        "_:y.z",
    ),
    *(
        '""',
        '"a b  c"',
        '"é \\" \\\\ \\n \\t \\u0041 \\U0001F600"',
        '"a\tb"',
        '"a\x7f"',
        '"a <urn:b>"',
        '" ."',
    ),
    *('"a"@en', '"a"@en-GB', '"a b"@ar--rtl', f'"a"^^<{XSD}string>', f'"01"^^<{XSD}int>', f'"x"^^<{XSD}int>'),
]
FAULTS = [
    *(
        f"<urn:s> {P} {value} ."
        for value in ("<a b>", "<urn:a%>", "<a>", "<http://a:b/>", '"a', '"\\x"', '"a"@e_n')
    ),
    *(
        f"<urn:s> {P} <urn:o>",
        f'"s" {P} <urn:o> .',
        "<urn:s> _:p <urn:o> .",
        f"<urn:s> {P} <urn:o> <g> .",
        "\x01",
        "\0",
    ),
    f'<urn:s> {P} "a"^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#langString> .',
    f"<urn:s> {P} <<( _:t <urn:p> <urn:o> )>> .",
    f"<urn:s> {P} _:u _:g .",
    f"<urn:s> {P} <urn:o> .\r<urn:s> {P} <urn:o2> .",
    f'<urn:s> {P} "\udcff" .',
]


def outcome(tmp_path, data, **options):
    try:
        report = icv.validate(data, shapes=write_turtle(tmp_path / "shapes.ttl", SHAPES), **options)
    except icv.InputError as error:
        return str(error)
    return icv.render(report, "json")


def random_lines(rng, are_quads):
    for _ in range(25):
        terms = [rng.choice(["<urn:s>", "<urn:é>", "_:x", "_:w"]), P, rng.choice(VALUES)]
        terms += ["<urn:g>"] if are_quads and rng.random() < 0.6 else []
        yield rng.choice(["", "", "", " "]) + rng.choice([" ", " ", " ", "\t", "  "]).join([*terms, "."])
        yield from [rng.choice(["", "# a . ", " "])] if rng.random() < 0.2 else []


@pytest.mark.parametrize("seed", seeds(8))
def test_lines_are_split_as_the_parser_splits_them(tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    end, suffix = rng.choice(["\n", "\r\n"]), ["nt", "nq"][seed % 2]
    text = rng.choice(["", "\ufeff"]) + end.join(random_lines(rng, suffix == "nq")) + rng.choice(["", end])
    (path := tmp_path / f"data.{suffix}.gz").write_bytes(gzip.compress(text.encode()))
    expected = outcome(tmp_path, path)
    monkeypatch.setattr(reading, "CHUNK_BYTES", rng.choice([500, 10_000]))
    monkeypatch.setattr(reading, "spooled", None)
    assert outcome(tmp_path, path, memory_limit="1GB") == expected and '"status": "invalid"' in expected


@pytest.mark.parametrize("fault", FAULTS)
def test_a_line_that_is_not_plain_is_left_to_the_general_reader(tmp_path, monkeypatch, fault):
    lines = [f"<urn:s{number}> {P} _:b{number} ." for number in range(12)]
    path = tmp_path / ("data.nq" if fault.count(" ") > 3 else "data.nt")
    path.write_bytes("\n".join([*lines, fault, *lines[:2], ""]).encode(errors="surrogateescape"))
    monkeypatch.setattr(reading, "CHUNK_BYTES", 400)
    assert outcome(tmp_path, path, memory_limit="1GB") == outcome(tmp_path, path)


@pytest.mark.parametrize("second", [":b :p [ :p 2 ] .", ":b :p ;; oops"])
def test_files_are_parsed_side_by_side(tmp_path, monkeypatch, second):
    files = [
        write_turtle(tmp_path / f"{n}.ttl", text)
        for n, text in enumerate([":a :p [], 1 .", second, ":c :p 3 ."])
    ]
    expected, here, spooled, start = outcome(tmp_path, files), [], reading.spooled, workers.Workers.__init__
    monkeypatch.setattr(workers, "SMALLEST", 0)
    monkeypatch.setattr(workers.Workers, "__init__", lambda *given: start(*given[:-1], 2))
    monkeypatch.setattr(reading, "spooled", lambda *given: here.append(1) or spooled(*given))
    assert outcome(tmp_path, files, memory_limit="1GB") == expected
    assert len(here) == ("oops" in second)


@pytest.mark.parametrize("options", [{}, {"memory_limit": "1GB"}])
@pytest.mark.parametrize(
    "author", [':name "N", "N"', ':name "N" ; :nick "N"', ":age 1, 01", ":home [ :city 1, 1 ]"]
)
def test_a_header_is_no_data_whatever_it_repeats(tmp_path, options, author):
    data = f"<http://example.org/> a owl:Ontology ; <http://purl.org/dc/terms/creator> [ {author} ] ."
    report = check(tmp_path, data, ":A rdfs:subClassOf :B .", **options)
    assert (report.status, report.summary.data_facts) == ("inconclusive", 0)


def test_python_and_sql_give_a_term_the_same_id():
    terms = [
        quad.object
        for value in VALUES
        if value[0] != "_"
        for quad in ox.parse(f"<a:> <a:> {value} .", ox.RdfFormat.N_TRIPLES)
    ]
    terms += ox.NamedNode("urn:icv:blank:1"), ox.NamedNode("urn:icv:iri:a")
    database, ids = Database(None, None), encoding.Encoding("+")
    found = database.rows(
        f"SELECT text, {ids.sql('text')} FROM {(table := database.upload('text VARCHAR', zip(terms)))}"
    )
    assert [(encoding.decoded(text), number) for text, number in found] == [(t, ids.id(t)) for t in terms]
    assert table.size == len(terms)


def test_two_terms_never_share_an_id(tmp_path, monkeypatch):
    """With the first salt, :b and :c are made to. Taking one for the other would be a false pass."""
    sql = encoding.Encoding.sql
    monkeypatch.setattr(
        encoding.Encoding,
        "sql",
        lambda self, text: sql(self, text if self.salt else f"replace({text}, '/c>', '/b>')"),
    )
    rules = ":A rdfs:subClassOf [ owl:onProperty :p ; owl:someValuesFrom :B ] ."
    assert check(tmp_path, ":a a :A ; :p :c . :b a :B .", rules, memory_limit="1GB").status == "invalid"


@pytest.mark.parametrize(
    ("given", "size"), [("500MB", 5 * 10**8), ("2 GiB", 2 << 30), ("1.5g", 15 * 10**8), (10**9, 10**9)]
)
def test_a_memory_limit_is_a_size(given, size):
    assert sizing.memory_in_bytes(given) == size


@pytest.mark.parametrize("given", ["500", "much", "-1GB", "10MB", ""])
def test_a_bad_memory_limit_is_refused(tmp_path, given):
    with pytest.raises(icv.UsageError, match="the memory limit must be"):
        check(tmp_path, ":a a :A .", ":A rdfs:subClassOf :B .", memory_limit=given)


def test_the_size_of_the_data_picks_the_store(tmp_path, monkeypatch):
    (path := tmp_path / "data.nt").write_text(f"<urn:s> {P} <urn:o> .\n" * 100)
    opened, start = [], Database.__init__
    monkeypatch.setattr(Database, "__init__", lambda *given: opened.append(1) or start(*given))
    expected = outcome(tmp_path, path)
    assert not opened
    monkeypatch.setattr(sizing, "TOO_LARGE_ABOVE", 1000)
    monkeypatch.setattr(sizing, "QUICKER_ABOVE", 1000)
    assert outcome(tmp_path, path) == expected and opened


def test_progress_gives_the_phase_the_rate_and_the_time_left(monkeypatch):
    said, clock = [], iter([0, 0.1, 10])
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    token = progress.listener.set(said.append)
    advance = progress.meter("Reading a.nt", "triples", lambda count: count / 5_000_000)
    advance(10)
    advance(1_000_000)
    progress.listener.reset(token)
    assert said == [
        "Reading a.nt: 10 triples",
        "Reading a.nt: 1,000,000 triples, 100,000 a second, 40 s left",
    ]
