"""Ontologies and data as people publish them, and the first screen that they get."""

import io
import json
from pathlib import Path

import pytest

import icv
from tests.support.running import EX, check, run_cli, write_turtle

NEEDS = ":Ship rdfs:subClassOf [ owl:onProperty :flag ; owl:minCardinality 1 ] . "
TERMS = """:Ship a owl:Class . :Port a owl:Class . :flag a owl:DatatypeProperty .
    :serves a owl:ObjectProperty ; rdfs:range :Ship . """
OLD = "@prefix old: <http://old.example/v1#> . :anna a old:Ship ; old:flag 'NO' . :bea a old:Ship ."


def foci(report):
    return sorted(str(v.focus).removeprefix(EX) for v in report.violations)


@pytest.mark.parametrize("role", ["ontology", "constraints"])
def test_data_in_another_namespace_is_no_pass_until_it_is_mapped(tmp_path, role):
    report = check(tmp_path, OLD, **{role: NEEDS + TERMS})
    assert (
        report.exit_code == 3
        and "<http://old.example/v1#>" in report.reasons[0]
        and f"<{EX}>" in report.reasons[0]
    )
    for mapping in ({"http://old.example/v1#": str(EX)}, f"http://old.example/v1#={EX}"):
        assert foci(check(tmp_path, OLD, **{role: NEEDS + TERMS}, map_namespace=mapping)) == ["bea"]


def test_one_constraint_that_applies_does_not_hide_the_other_namespace(tmp_path):
    report = check(
        tmp_path,
        OLD + ":anna rdfs:label 'A' .",
        ontology=NEEDS + TERMS + "<urn:p> a owl:FunctionalProperty . :x <urn:p> 1 .",
    )
    assert report.exit_code == 3


def test_one_shared_name_is_no_sign(tmp_path):
    data = ":anna a :Ship ; :flag 'NO' ; <http://other.example/flag> 1 ."
    assert check(tmp_path, data, ontology=NEEDS + TERMS).status == "valid"


@pytest.mark.parametrize("ontology", [TERMS, TERMS + NEEDS])
def test_next_to_nothing_to_check(tmp_path, ontology):
    report = check(tmp_path, ":kiel a :Port .", ontology=ontology)
    assert report.exit_code == 3 and "--lints fail" in report.reasons[0]
    assert check(tmp_path, ":kiel a :Port .", ontology=ontology, lints="fail").status == "valid"
    assert check(tmp_path, "<urn:a> <urn:p> 1 .", ontology=ontology, lints="fail").exit_code == 3


def test_the_range_of_an_annotation_property_is_not_checked(tmp_path):
    ontology = NEEDS + ":see a owl:AnnotationProperty ; rdfs:range xsd:anyURI ."
    assert check(tmp_path, ":a a :Ship ; :flag 1 ; :see <urn:x> .", ontology=ontology).status == "valid"


def test_datatypes_below_another(tmp_path):
    ontology = """:Code a rdfs:Datatype ; rdfs:subClassOf xsd:string . :Short a rdfs:Datatype ; rdfs:subClassOf :Code .
        :Count a rdfs:Datatype ; rdfs:subClassOf xsd:int . :text rdfs:range xsd:string . :code rdfs:range :Code .
        :size rdfs:range [ owl:onDatatype xsd:integer ; owl:withRestrictions ([ xsd:maxInclusive 5 ]) ] ."""
    data = """:a :text "x"^^:Short ; :code "x"^^:Short, "y"^^:Code ; :size "4"^^:Count .
        :b :code "plain" . :c :size "6"^^:Count . :d :text "4"^^:Count ."""
    report = check(tmp_path, data, ontology=ontology)
    assert (foci(report), report.reasons) == (["b", "c", "d"], ())


def test_a_restriction_attached_to_nothing(tmp_path):
    loose, data = (
        "[] a owl:Restriction ; owl:onProperty :p ; owl:minCardinality 1 . ",
        ":a a :Ship ; :flag 1 .",
    )
    report = check(tmp_path, data, ontology=NEEDS + loose)
    assert report.status == "valid" and "attached to no class" in report.warnings[0]
    assert check(tmp_path, data, NEEDS + loose).exit_code == 3
    misplaced = ":Ship :subClassOf [ a owl:Restriction ; owl:onProperty :p ; owl:minCardinality 1 ] ."
    assert check(tmp_path, data, ontology=NEEDS + misplaced).exit_code == 3


def test_one_run_names_every_fault_of_the_inputs(tmp_path):
    write_turtle(tmp_path / "o.ttl", NEEDS + "<urn:o> owl:imports <urn:one>, <urn:two> .")
    for name in ("a", "b", "broken"):
        write_turtle(tmp_path / f"{name}.ttl", ":a :b")
    result = run_cli(
        "validate",
        "a.ttl",
        "b.ttl",
        "gone.ttl",
        "--ontology",
        "o.ttl",
        "--ontology",
        "broken.ttl",
        cwd=tmp_path,
    )
    named = (
        "<urn:one>",
        "<urn:two>",
        "a.ttl:",
        "b.ttl:",
        "gone.ttl",
        "broken.ttl:",
        "--no-imports",
        "--catalog",
    )
    assert result.returncode == 2 and [text for text in named if text not in result.stderr] == []
    result = run_cli("validate", "a.ttl", "b.ttl", "--ontology", "o.ttl", "--no-imports", cwd=tmp_path)
    assert [line.split(":")[2].strip() for line in result.stderr.splitlines()] == ["a.ttl", "b.ttl"]


LANG = "http://www.w3.org/1999/02/22-rdf-syntax-ns#langString"
RDF = f'<r:RDF xmlns:r="{LANG[:-10]}" xmlns="{EX}"><Ship r:about="urn:a">\n{{}}</Ship></r:RDF>'
BAD_LITERALS = [
    ("a.nt", f'\n<urn:a> <{EX}flag> "x"^^<{LANG}> .'),
    ("a.ttl", f'@prefix r: <{LANG[:-10]}> .\n<urn:a> <{EX}flag> "x"^^r:langString .'),
    ("a.ttl", f'\n<urn:a> <{EX}flag> """x"""@en_US .'),
    ("a.ttl", f'\n<urn:a> <{EX}flag> "x"@en-muchtoolongatag .'),
    ("a.rdf", RDF.format(f'<flag r:datatype="{LANG}">x</flag>')),
    ("a.rdf", RDF.format('<flag xml:lang="a b">x</flag>')),
    ("a.jsonld", f'{{"@id": "urn:a",\n"{EX}flag": {{"@value": "x", "@type": "{LANG}"}}}}'),
    ("a.jsonld", f'{{"@id": "urn:a",\n"{EX}flag": {{"@value": "x", "@language": "en_US"}}}}'),
]


@pytest.mark.parametrize(("name", "text"), BAD_LITERALS)
def test_a_bad_literal_is_a_violation(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    report = icv.validate(tmp_path / name, constraints=write_turtle(tmp_path / "rules.ttl", NEEDS))
    assert [(v.kind, v.location.line) for v in report.violations] == [("literal", 2)]


def test_an_annotated_triple_is_asserted_and_a_quoted_one_is_not(tmp_path):
    data = ":a a :Ship ; :flag 1 {| a :Claim |} . :b a :Ship . << :b :flag 2 >> :by :c . :c :says <<( :d a :Ship )>> ."
    report = check(
        tmp_path, data, NEEDS + ":Claim rdfs:subClassOf [ owl:onProperty :by ; owl:minCardinality 1 ] ."
    )
    assert [(v.message[:8], v.location.line) for v in report.violations] == [("[a Claim", 7), ("b has no", 7)]


def test_base(tmp_path):
    (tmp_path / "d.ttl").write_text("<a> a <Ship> . @base <urn:own/> . <b> a <http://example.org/Ship> .")
    report = icv.validate(
        tmp_path / "d.ttl", constraints=write_turtle(tmp_path / "r.ttl", NEEDS), base=str(EX)
    )
    assert foci(report) == ["a", "urn:own/b"]


def test_lines_of_json_ld_and_a_large_context_that_is_read_once(tmp_path, monkeypatch):
    terms = {f"t{i}": f"e:t{i}" for i in range(300)} | {
        "e": str(EX),
        "Ship": "e:Ship",
        "n": {"@id": "e:size"},
    }
    (tmp_path / "context.json").write_text(json.dumps({"@context": terms}))
    node = {"@context": "urn:c", "@graph": [{"t1": {"@type": "Ship", "t2": 1}, "n": [1, "two", 3]}]}
    for name in "ab":
        (tmp_path / f"{name}.jsonld").write_text(text := json.dumps(node, indent=1))
    opened = []
    monkeypatch.setattr(
        "icv.inputs.syntax.jsonld.contexts.open",
        lambda *a: opened.append(a) or io.BytesIO(Path(a[0]).read_bytes()),
        raising=False,
    )
    rules = write_turtle(tmp_path / "r.ttl", NEEDS + ":size rdfs:range xsd:integer .")
    report = icv.validate(
        [tmp_path / "a.jsonld", tmp_path / "b.jsonld"],
        constraints=rules,
        contexts={"urn:c": tmp_path / "context.json"},
    )
    assert [text.splitlines()[v.location.line - 1].strip() for v in report.violations] == ['"t1": {'] * 2 + [
        '"two",'
    ] * 2
    assert len(opened) == 1


FLEET = ":a a :Ship ; :size 'big' . :b a :Ship . :c a :Ship . :kiel a :Port ; :serves :kiel . "
FLEET += ":k a :Dock . :l a :Dock ; :crane 1 ."
AXIOMS = (
    NEEDS
    + TERMS
    + """:size rdfs:range xsd:integer . :Dock rdfs:subClassOf [ owl:onProperty :crane ; owl:minCardinality 1 ] .
    :Buoy rdfs:subClassOf [ owl:onProperty :light ; owl:maxCardinality 1 ] . :own a :Buoy ; :light 1, 2 ."""
)


@pytest.mark.parametrize("format", ["text", "markdown", "html"])
def test_wrong_values_come_first_and_the_ontologys_own_last(tmp_path, format):
    report = check(tmp_path, FLEET, ontology=AXIOMS)
    text = icv.render(report, format)
    places = [text.index(part) for part in ("size Range", "wrong-class", "crane min 1", "light max 1")]
    assert places == sorted(places)
    (ships,) = [c for c in report.constraints if c.axiom.startswith("Ship")]
    assert f"probably meant open-world; --ignore {ships.id}" in text
    assert format == "html" or "b has no flag" not in text
    assert "it is a Ship only by the range of serves: kiel serves kiel" in icv.render(report, format, limit=9)


def test_a_stated_type_has_no_other_origin_and_own_constraints_never_fold(tmp_path):
    report = check(tmp_path, FLEET + ":kiel a :Ship .", NEEDS, TERMS)
    assert "only by" not in icv.render(report) and "open-world" not in icv.render(report)


def test_init(tmp_path):
    write_turtle(tmp_path / "fleet.ttl", ":a a :Ship ; :flga 1 .")
    write_turtle(tmp_path / "model.ttl", NEEDS + TERMS)
    (tmp_path / "more").mkdir()
    write_turtle(tmp_path / "more" / "x.ttl", "[] sh:targetClass :Ship ; sh:nodeKind sh:IRI .")
    write_turtle(tmp_path / "more" / "rules.ttl", NEEDS)
    (tmp_path / "notes.txt").write_text("Nothing here")
    result = run_cli("init", cwd=tmp_path)
    assert (
        result.returncode == 0
        and "run: icv validate" in result.stdout
        and "--update-baseline" in result.stdout
    )
    written = (tmp_path / "icv.toml").read_text()
    assert written.splitlines()[1:] == [
        'data = ["fleet.ttl"]',
        'ontology = ["model.ttl"]',
        'constraints = ["more/rules.ttl"]',
        'shapes = ["more/x.ttl"]',
        'lints = "fail"',
    ]
    assert run_cli("validate", cwd=tmp_path).returncode == 1
    assert run_cli("init", cwd=tmp_path).returncode == 2 and (tmp_path / "icv.toml").read_text() == written
    (tmp_path / "icv.toml").unlink()
    assert run_cli("init", tmp_path, "--baseline").returncode == 0
    assert run_cli("validate", cwd=tmp_path).returncode == 0


def test_html_advice_stops_at_its_budget(tmp_path, monkeypatch):
    report = check(tmp_path, " ".join(f":s{i} a :Ship ." for i in range(5)), NEEDS)
    assert "used up" not in icv.render(report, "html")
    monkeypatch.setattr("icv.repairs.advice._EFFORT", 1)
    page = icv.render(check(tmp_path, " ".join(f":s{i} a :Ship ." for i in range(5)), NEEDS), "html")
    assert page.count("time for repairs was used up") == 4
