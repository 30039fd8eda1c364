import json

import pytest
import rdflib

import icv
from icv.report.formats import FORMATS
from tests.support.mock_endpoint import MockEndpoint
from tests.support.running import EX, check, run_cli, write_turtle

V = "@prefix v: <http://example.org/v#> . @prefix s: <https://schema.org/> . @prefix o: <http://other.example/> .\n"
ONTOLOGY = (
    V
    + """
v:Vessel a owl:Class . v:Ferry a owl:Class ; rdfs:subClassOf v:Vessel . v:Port a owl:Class . v:Yard a owl:Class .
v:callsAt a owl:ObjectProperty ; rdfs:domain v:Vessel ; rdfs:range v:Port .
v:homePort a owl:ObjectProperty ; rdfs:subPropertyOf v:callsAt .
v:serves a owl:ObjectProperty ; owl:inverseOf v:callsAt .
v:liesAt a owl:ObjectProperty ; rdfs:range [ owl:unionOf (v:Port v:Yard) ] .
v:carries a owl:ObjectProperty ; rdfs:domain v:Ferry .
v:near a rdf:Property ; s:domainIncludes v:Port, v:Yard ; s:rangeIncludes v:Port, s:Text .
v:tonnage a owl:DatatypeProperty ; rdfs:range xsd:integer .
v:motto a owl:DatatypeProperty .
v:note a owl:AnnotationProperty ; rdfs:range xsd:anyURI .
v:weight a owl:DatatypeProperty ; owl:deprecated true ; <http://purl.org/dc/terms/isReplacedBy> v:tonnage .
v:OpenSea a v:Port . o:title a owl:AnnotationProperty .
"""
)
DATA = V + ":kiel a v:Port . :dock a v:Yard . :anna a v:Ferry ; v:tonnage 900 . :hulk a v:Vessel .\n"
LINTS = {
    ":anna v:calsAt :kiel .": ("unknown-term", "v#calsAt", "v#callsAt"),
    ":anna a v:Frery .": ("unknown-term", "v#Frery", "v#Ferry"),
    ":anna a v:Submarine .": ("unknown-term", "v#Submarine", None),
    ":anna a v:callsAt .": ("unknown-term", "v#callsAt", None),
    ":anna <https://example.org/v#motto> 'x' .": ("unknown-term", "v#motto", "v#motto"),
    ":anna v:callsAt :dock .": ("wrong-class", "v#callsAt", None),
    ":dock v:callsAt :kiel .": ("wrong-class", "v#callsAt", None),
    ":anna v:homePort :dock .": ("wrong-class", "v#homePort", None),
    ":dock v:serves :anna .": ("wrong-class", "v#serves", None),
    ":anna v:liesAt :hulk .": ("wrong-class", "v#liesAt", None),
    ":kiel v:near :dock .": ("wrong-class", "v#near", None),
    ":kiel v:serves v:OpenSea .": ("wrong-class", "v#serves", None),
    "[] a v:Yard ; v:callsAt :kiel .": ("wrong-class", "v#callsAt", None),
    ":anna v:callsAt :keil .": ("dangling-reference", "keil", "kiel"),
    ":anna v:callsAt v:OpenSee .": ("dangling-reference", "v#OpenSee", "v#OpenSea"),
    ":anna v:callsAt 'Kiel' .": ("literal-for-node", "v#callsAt", "kiel"),
    ":anna v:motto :kiel .": ("node-for-literal", "v#motto", None),
    ":anna v:weight 900 .": ("deprecated-term", "v#weight", "v#tonnage"),
}
FINE = [
    ":anna v:callsAt o:somewhere, [] .",
    ":x v:motto 'untyped' . :anna v:callsAt :x .",
    ":x a o:Harbour . :anna v:callsAt :x .",
    ":x a v:Yard, v:Port . :anna v:callsAt :x .",
    ":x a v:Yard ; owl:sameAs :kiel . :anna v:callsAt :x .",
    ":hulk v:carries :anna .",
    ":anna v:liesAt :dock . :dock v:near 'the canal', :kiel .",
    ":anna o:anything 1 ; v:note :kiel, 'text' ; rdfs:seeAlso :gone .",
    ":anna v:tonnage 900 {| o:source :kiel |} .",
]


def lints(tmp_path, more, **options):
    return check(tmp_path, DATA + more, ontology=ONTOLOGY, **options)


def local(term):
    return term and str(term).partition("example.org/")[2]


@pytest.mark.parametrize("triple", LINTS)
def test_each_mistake_has_one_lint_on_its_line(tmp_path, triple):
    report = lints(tmp_path, triple)
    assert [(x.rule, local(x.term), local(x.suggestion), x.location.line) for x in report.lints] == [
        (*LINTS[triple], 9)
    ]
    assert (report.status, report.violations) == ("valid", ())
    assert lints(tmp_path, triple, lints="fail").status == "invalid"
    assert lints(tmp_path, triple, lints="off").lints == ()


@pytest.mark.parametrize("triples", FINE)
def test_what_is_normal_in_linked_data_has_none(tmp_path, triples):
    assert lints(tmp_path, triples).lints == ()


def test_a_few_axioms_are_no_list_of_terms(tmp_path):
    ontology = (
        ":A rdfs:subClassOf :B . :p a owl:TransitiveProperty . :q a owl:ObjectProperty ; rdfs:domain :C ."
    )
    assert check(tmp_path, ":a a :A, :Z ; :r :b . :b a :A .", ":A rdfs:subClassOf :B .", ontology).lints == ()


def test_every_source_gives_the_same_ids(tmp_path):
    everything = "\n".join([*LINTS, *FINE[:-1]]).replace(":x", ":y", 4)
    expected = [lint.id for lint in lints(tmp_path, everything).lints]
    assert len(expected) >= len(LINTS) - 3
    for _ in range(2):
        assert [lint.id for lint in lints(tmp_path, everything, store=tmp_path / "store").lints] == expected
    with MockEndpoint(DATA + everything) as server:
        report = icv.validate(icv.Endpoint(server.url), ontology=tmp_path / "ontology.ttl")
    assert [lint.id for lint in report.lints] == expected


@pytest.mark.parametrize("format", FORMATS["Report"])
@pytest.mark.parametrize("mode", ["report", "fail"])
def test_they_show_in_every_format(tmp_path, format, mode):
    text = icv.render(lints(tmp_path, ":anna v:calsAt :kiel .", lints=mode), format)
    assert "did you mean callsAt?" in text
    if format in ("shacl", "junit"):
        assert ("sh:conforms false" in text or "<failure" in text) == (mode == "fail")


def test_json_fields(tmp_path):
    (entry,) = json.loads(icv.render(lints(tmp_path, ":anna v:calsAt :kiel ."), "json"))["lints"]
    assert entry | {"location": None} == {
        "id": "l-1cf950a8d8814757",
        "rule": "unknown-term",
        "severity": "warning",
        "term": EX + "v#calsAt",
        "focus": EX + "anna",
        "value": EX + "kiel",
        "message": "anna uses calsAt, which is not in the ontology; did you mean callsAt?",
        "suggestion": EX + "v#callsAt",
        "location": None,
        "known": False,
    }


def test_ignoring_by_rule_group_or_id(tmp_path):
    more = ":anna v:calsAt :kiel . :hulk v:calsAt :kiel ; v:motto :kiel ."
    report = lints(tmp_path, more)
    shown = icv.render(report).partition("[")[2].partition("]")[0]
    for name, left in (("unknown-term", 1), (shown, 1), (report.lints[0].id, 2)):
        after = lints(tmp_path, more, ignore=name)
        assert (len(after.lints), after.warnings) == (left, ())


def test_a_baseline_holds_them_even_while_they_are_off(tmp_path):
    options = {"baseline": tmp_path / "known.json", "lints": "fail"}
    lints(tmp_path, ":anna v:calsAt :kiel .", update_baseline=True, **options)
    lints(tmp_path, ":anna v:calsAt :kiel .", update_baseline=True, **options | {"lints": "off"})
    assert lints(tmp_path, ":anna v:calsAt :kiel .", **options).status == "valid"
    report = lints(tmp_path, ":hulk v:calsAt :kiel .", **options)
    assert (report.status, report.baseline.new, len(report.baseline.fixed)) == ("invalid", 1, 1)


def test_explain_names_the_triple_and_the_axiom(tmp_path):
    lints(tmp_path, ":anna v:callsAt :dock .")
    result = run_cli("explain", "data.ttl", "--ontology", "ontology.ttl", "--focus", ":anna", cwd=tmp_path)
    assert "anna has callsAt dock: asserted (data.ttl:9)" in result.stdout
    assert "callsAt rdfs:range Port: asserted (ontology.ttl:10)" in result.stdout


@pytest.mark.parametrize("mode", ["report", "fail"])
def test_the_guard_refuses_them_only_under_fail(tmp_path, mode):
    graph = rdflib.Graph(icv.GuardedStore(ontology=write_turtle(tmp_path / "o.ttl", ONTOLOGY), lints=mode))
    graph.parse(write_turtle(tmp_path / "d.ttl", DATA))
    graph.commit()
    graph.add((EX.anna, EX["v#calsAt"], EX.kiel))
    if mode == "fail":
        with pytest.raises(icv.WriteRefused, match="calsAt"):
            graph.commit()
    else:
        graph.commit()
    assert ((None, EX["v#calsAt"], None) in graph) == (mode == "report")


@pytest.mark.parametrize(("mode", "status"), [("report", "valid"), ("fail", "inconclusive")])
def test_a_lint_that_the_store_cannot_answer_counts_if_it_would_fail(tmp_path, mode, status):
    from tests.support import mock_endpoint

    with MockEndpoint(DATA + ":anna v:callsAt :kiel .") as server:
        server.inject(mock_endpoint.status(500), lambda request: "?o ?q ?z" in request.query)
        report = icv.validate(
            icv.Endpoint(server.url), ontology=write_turtle(tmp_path / "o.ttl", ONTOLOGY), lints=mode
        )
    assert report.status == status and any("dangling-reference" in warning for warning in report.warnings)


def test_two_ranges_that_were_meant_as_either_are_named(tmp_path):
    ontology = ":A a owl:Class . :B a owl:Class . :p a owl:ObjectProperty ; rdfs:range :A, :B ."
    (lint,) = check(tmp_path, ":x :p :y . :y a :A .", ":A rdfs:subClassOf :A .", ontology).lints
    assert lint.message.endswith("the ontology gives p 2 ranges, which must all hold")
