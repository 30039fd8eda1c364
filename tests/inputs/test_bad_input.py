"""A bad file gets one message with file, line and cause."""

import gzip
import io
import lzma
import zipfile

import pytest

import icv
from tests.support.running import check, run_cli

RDF = '<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="urn:x:">\n'
TRIPLE = b"<urn:a> <urn:p> <urn:b> .\n"
LAUGHS = "".join(f"<!ENTITY e{i + 1} '{f'&e{i};' * 10}'>" for i in range(9))


def zip_of(content, name="a.nt"):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


CASES = {
    "pom.xml": ('<project xmlns="urn:maven:"><name>a</name></project>', 1, "RDF namespace"),
    "graph.hdt": (b"$HDT\1\0", 1, "HDT, which icv cannot read"),
    "column.rdf": ("<a xmlns='urn:x:' b></a>", 1, "column 20"),
    "misspelt.rdf": (RDF + '<A><p r:resouce="b"/></A></r:RDF>', 2, "did you mean rdf:resource?"),
    "node-resource.rdf": (RDF + '<A r:resource="a"/></r:RDF>', 2, "name it with rdf:about"),
    "property-about.rdf": (RDF + '<A><p r:about="b"/></A></r:RDF>', 2, "use rdf:resource"),
    "two-kinds.rdf": (RDF + '<A><p r:datatype="urn:d" r:resource="b"/></A></r:RDF>', 2, "cannot have both"),
    "markup.rdf": (RDF + '<A><p r:parseType="Literal"><h:b/></p></A></r:RDF>', 2, "prefix h:"),
    "syntax.ttl": (TRIPLE * 2 + b"<urn:a> <urn:p> .\n", 3, "bad Turtle"),
    "syntax-cr.ttl": ((TRIPLE * 2 + b"<urn:a> x:p 1 .\n").replace(b"\n", b"\r"), 3, "prefix x:"),
    "unclosed.ttl": (b'<urn:a[> <urn:p> 1 .\n<urn:a> <urn:p> "x .\n<urn:a> <urn:p> "y .\n', 2, "bad Turtle"),
    "cut.nt": (TRIPLE + TRIPLE[:12], 2, "bad N-Triples"),
    "late.ttl": (b"<urn:g> {\n" + TRIPLE + b"oops }", 3, "bad TriG"),
    "latin1.ttl": (TRIPLE * 20000 + b'<urn:a> <urn:p> "caf\xe9" .', 20001, "0xE9 after"),
    "latin1.rdf": (RDF.encode() + b"<A><p>caf\xe9</p></A></r:RDF>", 2, "not valid UTF-8"),
    "odd.ttl": (TRIPLE.decode().encode("utf-16")[:-1], 1, "not valid UTF-16"),
    "encoding.rdf": ('<?xml version="1.0" encoding="klingon"?><a/>', 1, "unknown encoding"),
    "rule.n3": (TRIPLE + b"{ <urn:a> a <urn:A> } => { <urn:a> a <urn:B> } .", 2, "N3 rules"),
    "variable.n3": (TRIPLE + b"{ ?x a <urn:A> } => { ?x a <urn:B> } .", 2, "N3 variables and rules"),
    "cut.rdf": (RDF + "<A><p>1</p></A>", 2, "cut off"),
    "mismatch.rdf": (RDF + "<A>\n</B></r:RDF>", 3, "mismatched tag"),
    "two-values.rdf": (RDF + "<A><p><B/>\n<C/></p></A></r:RDF>", 3, "second value"),
    "stray-text.rdf": (RDF + '<A>\n<p r:resource="urn:b">text</p></A></r:RDF>', 3, "'text'"),
    "external.rdf": (
        f"<!DOCTYPE r [<!ENTITY e SYSTEM 'rules.ttl'>]>{RDF}<A><p>&e;</p></A></r:RDF>",
        2,
        "external",
    ),
    "dtd.rdf": (f'<!DOCTYPE r SYSTEM "a.dtd">{RDF}<A r:about="&e;a"/></r:RDF>', 2, "undefined entity"),
    "laughs.rdf": (f"<!DOCTYPE r [<!ENTITY e0 'ha'>{LAUGHS}]>{RDF}<A><p>&e9;</p></A></r:RDF>", 1, "limit"),
    "wide.rdf": (
        f"<!DOCTYPE r [<!ENTITY e '{'a' * 50000}'>]>{RDF}<A><p>{'&e;' * 50000}</p></A></r:RDF>",
        2,
        "limit",
    ),
    "loop.rdf": (f"<!DOCTYPE r [<!ENTITY a '&b;'><!ENTITY b '&a;'>]>{RDF}</r:RDF>", 1, "contains itself"),
    "page.ttl": ("<!DOCTYPE html>\n<html><body>404</body></html>", 1, "HTML page"),
    "pointer.ttl": ("version https://git-lfs.github.com/spec/v1\n", 1, "Git LFS"),
    "image.ttl": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", 1, "binary"),
    "cut.nt.gz": (gzip.compress(TRIPLE * 1000)[:-10], None, "cut off"),
    "cut.zip": (zip_of(TRIPLE)[:-10], None, "cut off"),
    "notes.zip": (zip_of("hello", "notes.md"), None, "no RDF files, only notes.md"),
    "bomb.gz": (gzip.compress(b"\n" * (40 << 20)), None, "limit of 500 times"),
    "bomb.xz": (lzma.compress(b" " * (20 << 20), preset=0), None, "limit of 500 times"),
    "bomb.zip": (zip_of(b"\n" * (40 << 20)), None, "limit of 500 times"),
    "data.zst": (b"\x28\xb5\x2f\xfd....", None, "Zstandard"),
}


@pytest.fixture
def rules(tmp_path):
    (tmp_path / "rules.ttl").write_text("<urn:p> <http://www.w3.org/2000/01/rdf-schema#range> <urn:B> .")
    return tmp_path / "rules.ttl"


@pytest.mark.parametrize("name", CASES)
def test_bad_file(tmp_path, rules, name):
    content, line, cause = CASES[name]
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(icv.InputError) as raised:
        icv.validate(tmp_path / name, constraints=rules)
    assert raised.value.location == (str(tmp_path / name), line)
    assert cause in raised.value.cause


@pytest.mark.parametrize(
    ("name", "cause"), [("absent.ttl", "no such file"), ("https://example.org/a.ttl", "URL")]
)
def test_the_command_gives_one_line_and_exits_2(rules, name, cause):
    result = run_cli("validate", name, "-c", rules)
    (line,) = result.stderr.splitlines()
    assert (result.returncode, result.stdout) == (2, "")
    assert line.startswith(f"icv: error: {name}: ")
    assert cause in line


@pytest.mark.parametrize("name", ["empty.ttl", "empty.rdf", "empty.jsonld", "empty"])
def test_an_empty_file_is_no_pass(tmp_path, rules, name):
    (tmp_path / name).touch()
    assert icv.validate(tmp_path / name, constraints=rules).status == "inconclusive"


SHARED = "".join(f"_:e{i} owl:unionOf (_:e{i + 1} _:e{i + 1}) ." for i in range(60))
PAST_A_LIMIT = {
    "depth": (
        ":A rdfs:subClassOf " + "[ owl:complementOf " * 5000 + ":B" + " ]" * 5000 + " .",
        "limit of 100 levels",
    ),
    "list": (":A rdfs:subClassOf [ owl:oneOf (" + ":a " * 100_001 + ") ] .", "limit of 100,000 members"),
    "size": (":A rdfs:subClassOf _:e0 ." + SHARED + "_:e60 owl:complementOf :B .", "limit of 200,000 parts"),
    "number": (
        ":A rdfs:subClassOf [ owl:onProperty :p ; owl:cardinality 99999999999 ] .",
        "limit of 1,000,000,000",
    ),
    "cyclic list": (":A rdfs:subClassOf [ owl:unionOf _:l ] . _:l rdf:first :B ; rdf:rest _:l .", "cyclic"),
    "cyclic class": (":A rdfs:subClassOf _:c . _:c owl:complementOf _:c .", "cyclic"),
    "cyclic datatype": (
        ":p rdfs:range :D . :D a rdfs:Datatype ; owl:equivalentClass [ owl:datatypeComplementOf :D ] .",
        "cyclic",
    ),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_limits_and_cycles(tmp_path, name):
    axiom, cause = PAST_A_LIMIT[name]
    with pytest.raises(icv.InputError, match=rf"constraints\.ttl:\d+: .*{cause}"):
        check(tmp_path, ":a a :A .", axiom)


def test_the_largest_cardinality_costs_no_more_than_a_small_one(tmp_path):
    report = check(
        tmp_path,
        ":a a :A ; :p 1 .",
        ":A rdfs:subClassOf [ owl:onProperty :p ; owl:cardinality 1000000000 ] .",
    )
    assert "exactly 1,000,000,000 are required" in report.violations[0].message


def test_a_folder_may_not_hide_rdf_that_cannot_be_read(tmp_path, rules):
    (tmp_path / "a.nt").write_bytes(TRIPLE)
    (tmp_path / "b.trix").write_text('<TriX xmlns="http://www.w3.org/2004/03/trix/trix-1/"/>')
    with pytest.raises(icv.InputError, match="TriX, which icv cannot read"):
        icv.validate(tmp_path, constraints=rules)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("", "empty"),
        (TRIPLE.decode(), "text, not a file name"),
        (TRIPLE, "bytes"),
        (io.StringIO("a"), "StringIO"),
    ],
)
def test_content_in_place_of_a_path(rules, given, cause):
    with pytest.raises(icv.UsageError, match=cause):
        icv.validate(given, constraints=rules)


def test_an_output_whose_extension_has_no_format(tmp_path, rules):
    (tmp_path / "a.nt").write_bytes(TRIPLE)
    arguments = "validate", tmp_path / "a.nt", "-c", rules, "-o", tmp_path / "report.PDF"
    result = run_cli(*arguments)
    assert (result.returncode, (tmp_path / "report.PDF").exists()) == (2, False)
    assert "no format for .pdf files" in result.stderr
    assert run_cli(*arguments, "--format", "text").returncode == 1
    assert run_cli("translate", "-c", rules, "-o", tmp_path / "query.csv").returncode == 2
