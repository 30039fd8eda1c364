"""Writing repaired data: what is kept, where things go, and what is never overwritten."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
from pathlib import Path

import pytest
import rdflib
from pyoxigraph import Literal

import icv
from icv.errors import IcvError, UsageError
from icv.incremental.edits import placeholder
from icv.rdf.terms import term_text
from icv.repairs.writing import drafts
from icv.repairs.writing.apply import repaired_text, write_repaired
from tests.support.repaired import TYPE, edits, ex, having, read, snapshot, snippet, sources_of, statements
from tests.support.running import EX, PREFIXES, run_cli, write_turtle

FORMATS = {"ttl": "turtle", "trig": "trig", "nt": "nt", "nq": "nquads", "rdf": "xml", "jsonld": "json-ld"}
KEPT = r"""
:A rdfs:subClassOf [ a owl:Restriction ; owl:onProperty :p ; owl:someValuesFrom :B ] .
:a :n "01"^^xsd:int, "01"^^xsd:integer, 1, 1.50, "1E0"^^xsd:double, "1"^^xsd:boolean, "x"^^xsd:byte ;
   :s "colour"@en-GB, "color"@en-us, "typed"^^xsd:string, "", "  ", "a\r\nb\t\"<&>\\u0022", "urn:icv:blank:0-0" ;
   :list (1 [ :p :q ]) ; :see <http://example.org/Inc.> .
:c a <http://example.org/123> .
"""
SWAP = edits(delete=[("a", "p", "old")], insert=[("a", "p", "new")])
ADD = edits(insert=[("a", TYPE, "B")])
A, P, OLD, NEW = (f"<http://example.org/{name}>" for name in ("a", "p", "old", "new"))


def apply(tmp_path, data, change, output="out.ttl", in_place=False, **options):
    sources = sources_of(tmp_path, data, **options)
    return write_repaired(sources, change, output and tmp_path / output, in_place)


def holds(path, expected):
    found = read(path.read_bytes(), FORMATS[path.suffix[1:]])
    return statements(found) == statements(snippet(expected))


@pytest.fixture
def data(tmp_path):
    return write_turtle(tmp_path / "data.ttl", "# mine\n:a :p :old .")


@pytest.mark.parametrize("extension", FORMATS)
def test_everything_else_is_kept_in_each_syntax_and_back(tmp_path, extension):
    data = write_turtle(tmp_path / "data.ttl", KEPT + ":a :p :old .")
    output = tmp_path / f"out.{extension}"
    warnings = apply(tmp_path, data, SWAP, output)
    assert ["comments and layout" in warning for warning in warnings] == [True] * (extension != "ttl")
    assert holds(output, KEPT + ":a :p :new .")
    first = output.read_bytes()
    apply(tmp_path, data, SWAP, output)
    assert output.read_bytes() == first
    apply(tmp_path, output, edits(delete=[("a", "p", "new")]), output=None, in_place=True)
    assert holds(output, KEPT)


@pytest.mark.parametrize("extension", ["ttl", "trig", "rdf", "jsonld"])
def test_prefixes_are_kept(tmp_path, data, extension):
    apply(tmp_path, data, SWAP, f"out.{extension}")
    (document,) = sources_of(tmp_path, tmp_path / f"out.{extension}").data
    document.statements()
    assert document.prefixes.items() >= {"": str(EX), "sh": "http://www.w3.org/ns/shacl#"}.items()


@pytest.mark.parametrize("extension", FORMATS)
def test_sloppy_iris_are_kept(tmp_path, extension):
    odd = [f"http://example.org/{name}" for name in ("a[1]&b", "100%", "a b", "t|x")]
    data = write_turtle(tmp_path / "data.ttl", ':a :p :old . <{}> :p <{}>, <{}>, "1"^^<{}> .'.format(*odd))
    output = tmp_path / f"out.{extension}"
    apply(tmp_path, data, SWAP, output)
    assert "urn:icv" not in output.read_text()
    found = {term_text(term) for row in sources_of(tmp_path, output).data[0].rows() for term in row[:3]}
    assert found >= {*odd[:3], f'"1"^^<{odd[3]}>'}


def test_files_are_merged_with_their_blank_nodes_and_prefixes_apart(tmp_path):
    one = write_turtle(tmp_path / "one.ttl", '@prefix x: <http://one/> . _:n x:k "1" . :a :p :old .')
    two = write_turtle(tmp_path / "two.ttl", '@prefix x: <http://two/> . _:n :k "2" . :a :p :old ; x:q 1 .')
    sources = sources_of(tmp_path, [one, two])
    change = edits([("a", "p", "old")], [("a", "p", having(sources, "k", "2"))])
    write_repaired(sources, change, tmp_path / "out.ttl", False)
    assert holds(tmp_path / "out.ttl", '[] <http://one/k> "1" . :a :p [ :k "2" ] ; <http://two/q> 1 .')
    text = (tmp_path / "out.ttl").read_text()
    assert "_:b1 x:k" in text and "x2:q" in text and text.count("\n:a ") == 1


@pytest.mark.parametrize("extension", ["trig", "nq", "jsonld"])
def test_only_the_chosen_graphs_change(tmp_path, extension):
    data = write_turtle(
        tmp_path / "data.trig", ":x { :a :p :old } :y { :m :p :a, :b } :z { :a :p :old } :a :p :old ."
    )
    change = edits([("a", "p", "old")], [("a", "p", "new"), ("b", "p", "new"), ("new", "p", "k")])
    apply(tmp_path, data, change, f"out.{extension}", graphs=[EX.y, EX.z])
    expected = (
        ":x { :a :p :old } :y { :m :p :a, :b . :b :p :new } :z { :a :p :new . :new :p :k } :a :p :old ."
    )
    assert holds(tmp_path / f"out.{extension}", expected)


def test_unchanged_data_keeps_its_bytes(tmp_path):
    for name, content in {
        "a.ttl": (PREFIXES + "# mine\r\n:a :p [ :q 01 ] .").encode("utf-16"),
        "a.rdf": b'<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><!-- c --><r:Bag/></r:RDF>',
        "a.omn": b"Prefix: : <http://example.org/>\nIndividual: a Types: A\n",
        "empty.nt": b"",
    }.items():
        (tmp_path / name).write_bytes(content)
        assert apply(tmp_path, tmp_path / name, edits(), f"out-{name}") == []
        assert (tmp_path / f"out-{name}").read_bytes() == content


@pytest.mark.parametrize(("ending", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r", "utf-16")])
def test_lines_and_comments_of_ntriples_are_kept(tmp_path, ending, encoding):
    before = [
        f"{A} {P} _:x .",
        "# mine",
        f"{A}   {P} {OLD} .",
        "",
        f'_:y {P} "1"@EN . # too',
        f'_:x {P} "k" .',
    ]
    data = tmp_path / "data.nt"
    data.write_bytes(ending.join(before).encode(encoding))
    sources = sources_of(tmp_path, data)
    node = having(sources, "p", "k")
    change = edits([("a", "p", node), ("a", "p", "old")], [("a", "p", "new"), (node, "p", "a")])
    assert write_repaired(sources, change, None, True) == []
    after = ["# mine", f"{A} {P} {NEW} .", *before[3:], f"_:x {P} {A} .", ""]
    assert data.read_bytes() == ending.join(after).encode(encoding)


def test_insertions_are_appended_to_turtle_and_trig(tmp_path):
    for name, text, added in (
        ("a.ttl", ":a :p [ :q 1 ] . # mine", ":a a :B .\n"),
        ("a.trig", ":g { :a :p [] } # mine", ":g {\n\t:a a :B .\n}\n"),
    ):
        before = write_turtle(tmp_path / name, text).read_text()
        assert apply(tmp_path, tmp_path / name, ADD, None, True) == []
        assert (tmp_path / name).read_text() == f"{before}\n{added}"


def test_relative_iris_keep_their_meaning(tmp_path):
    data = write_turtle(tmp_path / "data.ttl", "# mine\n<#x> :p <other> . :a :p :old .")
    meant = f"<{data.as_uri()}#x> :p <{tmp_path.as_uri()}/other> . :a :p :old "
    apply(tmp_path, data, edits())
    assert holds(tmp_path / "out.ttl", meant + ".") and "# mine" in (tmp_path / "out.ttl").read_text()
    printed = repaired_text(sources_of(tmp_path, data), ADD)
    assert statements(read(printed)) == statements(snippet(meant + "; a :B ."))
    apply(tmp_path, data, SWAP, None, True)
    assert "<#x> :p <other>" in data.read_text() and "file:" not in data.read_text()


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_compression(tmp_path, data, suffix, module):
    output = tmp_path / f"out.nt.{suffix}"
    apply(tmp_path, data, edits(), output)
    apply(tmp_path, output, SWAP, None, True)
    assert module.decompress(output.read_bytes()).decode() == f"{A} {P} {NEW} .\n"


def test_the_syntax_of_the_input_is_the_default(tmp_path):
    data = tmp_path / "data.nt"
    data.write_bytes(f"{A} {P} {OLD} .\n".encode("utf-16"))
    assert repaired_text(sources_of(tmp_path, data), SWAP) == f"{A} {P} {NEW} .\n"
    apply(tmp_path, data, SWAP, "out")
    assert (tmp_path / "out").read_text("utf-16") == f"{A} {P} {NEW} .\n"


def test_the_ontology_is_the_data_when_there_is_no_other(tmp_path, data):
    apply(tmp_path, None, SWAP, ontology=data)
    assert holds(tmp_path / "out.ttl", ":a :p :new .")


def test_a_graph_is_written_and_not_changed(tmp_path):
    graph = rdflib.Graph().add((EX.a, EX.p, EX.old))
    apply(tmp_path, graph, SWAP)
    assert holds(tmp_path / "out.ttl", ":a :p :new .")
    with pytest.raises(UsageError, match="rdflib graph"):
        apply(tmp_path, graph, SWAP, None, True)
    assert set(graph) == {(EX.a, EX.p, EX.old)}


def test_in_place_rewrites_only_what_changes(tmp_path, data):
    other = write_turtle(tmp_path / "other.ttl", ":b :p :c .")
    ontology = write_turtle(tmp_path / "ontology.ttl", ":a :p :old . :X rdfs:subClassOf :Y .")
    (tmp_path / "link.ttl").symlink_to(data)
    data.chmod(0o600)
    untouched = other.stat().st_ino
    apply(tmp_path, [other, tmp_path / "link.ttl"], SWAP, None, True, ontology=ontology)
    assert holds(data, ":a :p :new .") and holds(ontology, ":X rdfs:subClassOf :Y .")
    assert other.stat().st_ino == untouched and data.stat().st_mode & 0o777 == 0o600
    assert (tmp_path / "link.ttl").is_symlink() and not list(tmp_path.glob(".*"))


def test_the_output_may_be_the_data_with_the_flag(tmp_path, data):
    apply(tmp_path, data, SWAP, data, True)
    assert holds(data, ":a :p :new .")


def refused(tmp_path, sources, change, output, in_place, message):
    before = snapshot(tmp_path)
    with pytest.raises(IcvError, match=message):
        write_repaired(sources, change, output and tmp_path / output, in_place)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    "name",
    [
        "d/a.ttl",
        "d/notes.txt",
        "d/more.zip",
        "soft.ttl",
        "hard.ttl",
        "o.ttl",
        "import.ttl",
        "constraints.ttl",
    ],
)
def test_inputs_are_not_overwritten(tmp_path, name):
    (tmp_path / "d").mkdir()
    data = write_turtle(tmp_path / "d/a.ttl", ":a :p :old .")
    (tmp_path / "d/notes.txt").write_text("notes")
    with zipfile.ZipFile(tmp_path / "d/more.zip", "w") as archive:
        archive.writestr("x.nt", f"{A} {P} {A} .")
    (tmp_path / "soft.ttl").symlink_to(data)
    os.link(data, tmp_path / "hard.ttl")
    write_turtle(tmp_path / "import.ttl", ":X a owl:Class .")
    ontology = write_turtle(tmp_path / "o.ttl", ":o a owl:Ontology ; owl:imports <import.ttl> .")
    sources = sources_of(tmp_path, tmp_path / "d", ontology)
    refused(tmp_path, sources, SWAP, name, False, "is an input")
    if name in ("o.ttl", "import.ttl", "constraints.ttl"):
        refused(tmp_path, sources, SWAP, name, True, "is an input")


def test_what_cannot_be_repaired_in_place(tmp_path, data, monkeypatch):
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.write(data, "data.ttl")
    (tmp_path / "data.omn").write_text("Prefix: : <http://example.org/>\nIndividual: a Types: A\n")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data.read_bytes())))
    for source, message in (
        (tmp_path / "data.zip", "archive"),
        (tmp_path / "data.omn", "Manchester"),
        ("-", "not read from a file"),
        (tmp_path / "constraints.ttl", "holds the constraints"),
    ):
        refused(tmp_path, sources_of(tmp_path, source), ADD, None, True, message)


def test_blank_nodes_of_two_files_cannot_be_linked_in_place(tmp_path):
    sources = sources_of(tmp_path, [write_turtle(tmp_path / f"{k}.ttl", f'[] :k "{k}" .') for k in "12"])
    link = edits(insert=[(having(sources, "k", "1"), "p", having(sources, "k", "2"))])
    refused(tmp_path, sources, link, None, True, "different files")


@pytest.mark.parametrize(
    ("text", "change", "output", "message"),
    [
        (":g { :a :p :old }", SWAP, "out.ttl", "named graphs"),
        (":g { :a :p :old }", SWAP, "out.rdf", "named graphs"),
        (':a :p "\\u0001" .', ADD, "out.rdf", "cannot be written exactly"),
        (":a :1 :b .", ADD, "out.rdf", "XML name"),
        (":a :p :b .", ADD, "out.omn", "does not write"),
        (":a :p :b .", ADD, "absent/out.ttl", "cannot be written"),
        (":a :p :b .", ADD, None, "-o FILE or --in-place"),
        (":a :p :b .", SWAP, "out.ttl", "not in the data"),
        (":a :p :b .", edits(insert=[("a", "p", placeholder("x"))]), "out.ttl", "needs values"),
        (":a :p :b .", edits(delete=[("o", "p", Literal("1"))]), "out.ttl", "--in-place"),
    ],
)
def test_a_refusal_changes_nothing(tmp_path, text, change, output, message):
    (tmp_path / "out.ttl").write_text("old")
    ontology = write_turtle(tmp_path / "ontology.ttl", ':o :p "1" .')
    sources = sources_of(tmp_path, write_turtle(tmp_path / "data.trig", text), ontology)
    refused(tmp_path, sources, change, output, False, message)


def test_a_draft_that_says_something_else_is_not_used(tmp_path, data, monkeypatch):
    monkeypatch.setattr(drafts, "spliced", lambda *_: [f"{A} {P} {ex('other')} .".encode()])
    monkeypatch.setattr(drafts, "serialised", lambda *_: f"{A} {P} {ex('wrong')} .")
    refused(tmp_path, sources_of(tmp_path, data), SWAP, None, True, "reads back differently")


@pytest.mark.parametrize(("owner", "step"), [(os, "fsync"), (Path, "replace")])
def test_a_failure_at_the_second_file_leaves_the_first(tmp_path, data, monkeypatch, owner, step):
    sources = sources_of(tmp_path, [data, write_turtle(tmp_path / "two.ttl", ":a :p :old .")])
    real, calls = getattr(owner, step), []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) == 2:
            raise OSError(28, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(owner, step, failing)
    refused(tmp_path, sources, SWAP, None, True, "two.ttl: cannot be written: No space")


@pytest.fixture
def broken(tmp_path):
    data = write_turtle(tmp_path / "data.ttl", '# mine\n:a a :A ; :n "01"^^xsd:int . [ a :A ; :k "1" ] .')
    return data, write_turtle(tmp_path / "rules.ttl", ":A rdfs:subClassOf :B .")


MENDED = ':a a :A, :B ; :n "01"^^xsd:int . [ a :A, :B ; :k "1" ] .'


def test_repair_applies_its_best_plan(tmp_path, broken):
    data, rules = broken
    before, output = data.read_bytes(), tmp_path / "out.nt"
    assert icv.repair(data, constraints=rules, apply=True, output=output, in_place=False).applied
    assert holds(output, MENDED) and data.read_bytes() == before
    assert icv.validate(output, constraints=rules).status == "valid"


def test_the_command_writes_a_file_standard_output_or_the_input(tmp_path, broken):
    data, rules = broken
    command, before = ("repair", data, "-c", rules, "--apply"), data.read_bytes()
    assert run_cli(*command, "-o", tmp_path / "out.rdf").returncode == 0
    assert holds(tmp_path / "out.rdf", MENDED)
    assert statements(read(run_cli(*command).stdout)) == statements(snippet(MENDED))
    refusal = run_cli(*command, "-o", data)
    assert refusal.returncode == 2 and "--in-place" in refusal.stderr and data.read_bytes() == before
    done = run_cli(*command, "--in-place")
    assert done.returncode == 0 and "comments and layout" in done.stderr and holds(data, MENDED)
