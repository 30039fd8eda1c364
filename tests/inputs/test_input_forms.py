"""One graph, saved in every way that people save graphs, gives one report."""

import bz2
import gzip
import json
import lzma
import re
import zipfile

import pyoxigraph as ox
import pytest
import rdflib
from rdflib.graph import ReadOnlyGraphAggregate

import icv
from tests.support.running import run_cli

PREFIXES = """@prefix : <http://example.org/> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
"""
DATA = PREFIXES + '''
:rosé a :Wine ; :maker :m1, :m2 ; :year "01"^^xsd:int, 1.0 ; :note """deux
lignes <&>"""@fr .
:red a :Wine ; :maker [ :address [ a :Wine ; :city "Besançon" ] ] ; :year "300"^^xsd:byte .
'''  # fmt: skip
RULES = PREFIXES + """
:Wine rdfs:subClassOf [ owl:onProperty :maker ; owl:cardinality 1 ] .
:year rdfs:range [ owl:onDatatype xsd:integer ; owl:withRestrictions ([ xsd:minInclusive 1900 ]) ] .
:note rdfs:range xsd:string .
"""  # fmt: skip


def convert(text, syntax, graph=None):
    quads = [ox.Quad(*quad.triple, graph) for quad in ox.parse(text, ox.RdfFormat.TURTLE)]
    return ox.serialize(quads[::-1], format=syntax).decode()


def xml(text):
    return convert(text, ox.RdfFormat.RDF_XML).partition("?>")[2]


def with_entities(text):
    doctype = "<!DOCTYPE rdf:RDF [ <!ENTITY host 'http://example.org'> <!ENTITY ex '&host;/'> ]>"
    return doctype + xml(text).replace('="http://example.org/', '="&ex;')


def zipped(text, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/graph.ttl", text)
        archive.writestr("__MACOSX/export/._graph.ttl", b"\0\5\26\7")
    return path.read_bytes()


GRAPH = ox.NamedNode("urn:graph")
TEXTS = {
    "ttl": lambda text: text,
    "n3": lambda text: text,
    "trig": lambda text: convert(text, ox.RdfFormat.TRIG, GRAPH),
    "nt": lambda text: convert(text, ox.RdfFormat.N_TRIPLES),
    "nq": lambda text: convert(text, ox.RdfFormat.N_QUADS, GRAPH),
    "rdf": xml,
    "jsonld": lambda text: convert(text, ox.RdfFormat.JSON_LD, GRAPH),
}
ENCODINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16be-unmarked": lambda text: text.encode("utf-16-be"),
    "utf32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bz2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("utf-16")),
}
SPECIAL = {
    "latin1.rdf": lambda t: f'<?xml version="1.0" encoding="ISO-8859-1"?>{xml(t)}'.encode("latin-1"),
    "cp1252.rdf": lambda t: f"\n<?xml version='1.0' encoding='windows-1252'?>{xml(t)}".encode("cp1252"),
    "gb18030.rdf": lambda t: f'<?xml version="1.0" encoding="GB18030"?>{xml(t)}'.encode("gb18030"),
    "stale-declaration.rdf": lambda t: f'<?xml version="1.0" encoding="UTF-8"?>{xml(t)}'.encode("utf-16"),
    "entities.owl": lambda t: with_entities(t).encode(),
    "cdata.rdf": lambda t: xml(t).replace("lignes &lt;&amp;&gt;", "li<!-- -->gnes <![CDATA[<&>]]>").encode(),
    "reset-language.rdf": lambda t: re.sub(r"<(city|rdf:RDF)", r'<\1 xml:lang=""', xml(t)).encode(),
    "unqualified.rdf": lambda t: (
        xml(t).replace("rdf:about", "about").replace("rdf:resource", "resource").encode()
    ),
    "relative.ttl": lambda t: (
        "@base <http://example.org/a/> ." + t.replace("<http://example.org/>", "<../>")
    ).encode(),
    "joined.nt": lambda t: "".join("\ufeff" + line for line in TEXTS["nt"](t).splitlines(True)).encode(),
    "rdflib.owl": lambda t: pretty_xml(t),
}


def pretty_xml(text):
    graph = rdflib.Graph()
    for quad in ox.parse(text, ox.RdfFormat.TURTLE):
        graph.add(tuple(map(as_rdflib, quad.triple)))
    return graph.serialize(format="xml", encoding="utf-8")


def as_rdflib(term):
    if isinstance(term, ox.Literal):
        datatype = None if term.language else term.datatype.value
        return rdflib.Literal(term.value, lang=term.language, datatype=datatype, normalize=False)
    return rdflib.URIRef(term.value) if isinstance(term, ox.NamedNode) else rdflib.BNode("b" + term.value)


def outcome(text):
    report = json.loads(text)
    for entry in (*report["constraints"], *report["violations"]):
        del entry["location"]
    return report


def report_for(tmp_path, name, encode, **options):
    (tmp_path / f"data{name}").write_bytes(encode(DATA))
    (tmp_path / f"rules{name}").write_bytes(encode(RULES))
    report = icv.validate(tmp_path / f"data{name}", constraints=tmp_path / f"rules{name}", **options)
    return outcome(icv.render(report, "json"))


@pytest.fixture
def expected(tmp_path):
    report = report_for(tmp_path, "-clean.ttl", str.encode)
    assert [constraint["violations"] for constraint in report["constraints"]] == [2, 1, 2]
    return report


@pytest.mark.parametrize("extension", ["right", "", ".OWL", ".txt", ".ttl", ".nt", ".rdf", ".jsonld"])
@pytest.mark.parametrize("syntax", TEXTS)
def test_content_decides(tmp_path, expected, syntax, extension):
    name = f".{syntax}" if extension == "right" else extension
    assert report_for(tmp_path, name, lambda text: TEXTS[syntax](text).encode()) == expected


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("syntax", TEXTS)
def test_encodings_and_compression(tmp_path, expected, syntax, encoding):
    assert (
        report_for(tmp_path, f".{syntax}", lambda text: ENCODINGS[encoding](TEXTS[syntax](text))) == expected
    )


@pytest.mark.parametrize("name", SPECIAL)
def test_dialects(tmp_path, expected, name):
    assert report_for(tmp_path, name, SPECIAL[name]) == expected


def test_zip(tmp_path, expected):
    assert report_for(tmp_path, ".zip", lambda text: zipped(text, tmp_path / "scratch")) == expected


def test_a_folder_that_also_holds_the_constraints(tmp_path, expected):
    folder = tmp_path / "release"
    (folder / "more").mkdir(parents=True)
    first, _, second = DATA.partition(":red")
    (folder / "a.TTL").write_text(first, "utf-8")
    (folder / "more" / "b").write_bytes(gzip.compress(f"{PREFIXES}:red{second}".encode()))
    (folder / "rules.ttl").write_text(RULES, "utf-8")
    assert outcome(icv.render(icv.validate(folder, constraints=folder / "rules.ttl"), "json")) == expected
    (folder / "README.md").write_text("# Notes")
    assert "README.md" in icv.validate(folder, constraints=folder / "rules.ttl").warnings[0]


@pytest.mark.parametrize("flags", [[], ["--input-format", "trig"]])
def test_standard_input(tmp_path, expected, flags):
    result = run_cli(
        "validate",
        "-",
        "-c",
        tmp_path / "rules-clean.ttl",
        "--format",
        "json",
        *flags,
        stdin=TEXTS["trig"](DATA),
    )
    assert outcome(result.stdout) == expected


def test_a_given_format_is_not_second_guessed(tmp_path):
    with pytest.raises(icv.InputError, match=r"data\.ttl:1: bad N-Triples"):
        report_for(tmp_path, ".ttl", str.encode, input_format="nt")


def test_blank_nodes_of_different_files_stay_apart(tmp_path):
    for name, text in {"a": "_:w a :Wine .", "b": "_:w :maker :m .", "rules": RULES}.items():
        (tmp_path / name).write_text(PREFIXES + text)
    assert icv.validate([tmp_path / "a", tmp_path / "b"], constraints=tmp_path / "rules").status == "invalid"


def test_blank_nodes_survive_a_change_of_syntax_in_mid_file(tmp_path):
    (tmp_path / "rules").write_text(RULES)
    (tmp_path / "data.ttl").write_text(
        PREFIXES + "_:w a :Wine . [ a :Wine ; :see <a[> ; :maker :m ] .\n:g { _:w :maker :m }"
    )
    report = icv.validate(tmp_path / "data.ttl", constraints=tmp_path / "rules")
    assert (report.status, report.constraints[0].checked) == ("valid", 2)


SLOPPY = {
    "data.ttl": PREFIXES + '# <no [iri>\n<http://x/a[1]> a :Wine ; :see "<b[>", <http://x/100%> .',
    "data.nt": f"\n\n\n\n\n<http://x/a[1]> <{rdflib.RDF.type}> <http://example.org/Wine> .\n<http://x/100%> <a:p> <a:o> .",
    "data.rdf": f'<r:RDF xmlns:r="{rdflib.RDF}" xmlns="http://example.org/">\n\n\n\n\n'
    '<Wine r:about="http://x/a[1]"><see r:resource="http://x/100%"/></Wine></r:RDF>',
}


@pytest.mark.parametrize("name", SLOPPY)
def test_sloppy_iris(tmp_path, name):
    (tmp_path / "rules").write_text(RULES)
    (tmp_path / name).write_text(SLOPPY[name])
    report = icv.validate(tmp_path / name, constraints=tmp_path / "rules")
    assert [str(v.focus) for v in report.violations] == ["http://x/a[1]"]
    (warning,) = report.warnings
    assert ":6: read 2 IRIs" in warning
    with pytest.raises(icv.InputError, match=":6: bad IRI"):
        icv.validate(tmp_path / name, constraints=tmp_path / "rules", strict=True)


@pytest.mark.parametrize("as_dataset", [False, True])
def test_named_graphs(tmp_path, as_dataset):
    (tmp_path / "rules").write_text(RULES)
    text = PREFIXES + ":g1 { :w a :Wine } :g2 { :w :maker :m } :w :maker :n ."
    (tmp_path / "data.trig").write_text(text)
    data = rdflib.Dataset().parse(data=text, format="trig") if as_dataset else tmp_path / "data.trig"

    def status(*graphs):
        return icv.validate(data, constraints=tmp_path / "rules", graphs=graphs).status

    g1, g2 = "http://example.org/g1", "http://example.org/g2"
    assert [status(), status(g1), status(g1, g2), status(g1, "default")] == [
        "invalid",
        "invalid",
        "valid",
        "valid",
    ]
    with pytest.raises(icv.UsageError, match=f"no graph <urn:typo>; the data has default, <{g1}> and <{g2}>"):
        status(g1, "urn:typo")


@pytest.fixture
def rules_file(tmp_path):
    (tmp_path / "rules.ttl").write_text(RULES)
    return tmp_path / "rules.ttl"


def test_what_lies_beside_the_data_in_a_folder(tmp_path, rules_file):
    (tmp_path / "a.txt").write_text('VERSION "1.2"\n' + PREFIXES + ":a a :Wine .")
    (tmp_path / "a.ttl.bak").write_text(PREFIXES + ":a :maker :m .")
    (tmp_path / "b.ttl").write_text("")
    (tmp_path / "README.md").write_text("# Wines\n\nThe Domain of this data is wine.")
    report = icv.validate(tmp_path, constraints=rules_file)
    assert len(report.violations) == 1
    for warning in ("not RDF: README.md", "1 backup: a.ttl.bak", "b.ttl: it holds no triples"):
        assert warning in " ".join(report.warnings)


def test_manchester_syntax_in_a_folder_is_known_by_its_iris(tmp_path):
    (tmp_path / "rules.txt").write_text("<urn:A> SubClassOf: <urn:B>")
    assert len(icv.translate(tmp_path, to="dcq").text.splitlines()) == 2


def test_a_zip_member_above_the_root_is_not_hidden(tmp_path, rules_file):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("./a.ttl", PREFIXES + ":a a :Wine .")
        archive.writestr("../b.ttl", PREFIXES + ":b a :Wine .")
    assert len(icv.validate(tmp_path / "a.zip", constraints=rules_file).violations) == 2


def test_an_aggregate_of_rdflib_graphs(rules_file):
    graphs = [rdflib.Graph().parse(data=f"{PREFIXES}:{name} a :Wine .") for name in "ab"]
    assert len(icv.validate(ReadOnlyGraphAggregate(graphs), constraints=rules_file).violations) == 2


@pytest.mark.parametrize(
    ("markup", "value"),
    [
        ("", ""),
        (" a &amp; <![CDATA[<]]><!--c--><?p d?>", " a &amp; &lt;<!--c--><?p d?>"),
        ("<b z='\"' a='1'><i/></b>", '<b xmlns="http://example.org/" a="1" z="&quot;"><i></i></b>'),
        (
            '<b xmlns="" xmlns:u="urn:u" h:a="1" xml:lang="en"/>',
            '<b xmlns:h="urn:h" xml:lang="en" h:a="1"></b>',
        ),
    ],
)
def test_xml_literals_are_canonical(tmp_path, rules_file, markup, value):
    (tmp_path / "a.rdf").write_text(
        f'<r:RDF xmlns:r="{rdflib.RDF}" xmlns="http://example.org/" xml:lang="fr"><Other xmlns:h="urn:h">'
        f'<note r:parseType="Literal">{markup}</note></Other></r:RDF>'
    )
    (violation,) = icv.validate(tmp_path / "a.rdf", constraints=rules_file).violations
    assert (str(violation.value), violation.value.datatype) == (value, rdflib.RDF.XMLLiteral)
