"""SHACL shapes in icv's report, under either engine."""

import json
import random
import subprocess
import sys
from collections import Counter
from pathlib import Path
from urllib.request import url2pathname

import pyoxigraph
import pyshacl
import pytest
import rdflib
from rdflib.namespace import SH

import icv
from icv.explanation.sandbox import Sandbox
from icv.knowledge.inputs import Inputs
from tests.support.mock_endpoint import MockEndpoint
from tests.support.running import EX, PREFIXES, ROOT, check, run_cli, write_turtle

SHT = rdflib.Namespace("http://www.w3.org/ns/shacl-test#")
NAMED = ":S a sh:NodeShape ; sh:targetClass :Person ; sh:property [ sh:path :name ; sh:minCount 1 ] ."
CLOSED = ":S sh:targetClass :Person ; sh:closed true ; sh:property [ sh:path rdf:type ; sh:in (:Person) ] ."
NEEDS_AGE = ":Person rdfs:subClassOf [ owl:onProperty :age ; owl:minCardinality 1 ] ."

# No core test is excluded. In these, icv also names a part that pySHACL passes over in silence.
PARTLY_SKIPPED = {
    "node/qualified-001": "is run only on a shape that has sh:path",
    "property/qualifiedValueShape-001": "sh:nodeShape is not a term of SHACL",
}


@pytest.fixture(autouse=True, params=["native", "pyshacl"])
def engine(request, monkeypatch):
    """The default of the run."""
    of = Inputs.of
    monkeypatch.setattr(
        Inputs, "of", lambda *given, **options: of(*given, shacl_engine=request.param, **options)
    )
    return request.param


only_pyshacl = pytest.mark.parametrize("engine", ["pyshacl"], indirect=True)


def shaped(tmp_path, data, shapes, **options):
    return check(tmp_path, data, shapes=write_turtle(tmp_path / "shapes.ttl", shapes), **options)


def graph(snippet):
    return rdflib.Graph().parse(data=PREFIXES + snippet, format="turtle")


def on_a(body):
    return f":S a sh:NodeShape ; sh:targetNode :a ; {body} ."


def sparql(select):
    return on_a(f'sh:sparql [ sh:select """{select}""" ]')


def foci(report):
    return {violation.focus for violation in report.violations if violation.kind == "shape"}


def masked(nodes):
    return Counter("blank" if isinstance(node, rdflib.BNode) else node for node in nodes)


@pytest.fixture
def as_written(monkeypatch):
    monkeypatch.setattr(rdflib, "NORMALIZE_LITERALS", False)
    mapping = rdflib.term._toPythonMapping
    monkeypatch.setitem(mapping, rdflib.XSD.boolean, mapping[rdflib.XSD.boolean])


def by_pyshacl(data, shapes):
    rdflib.NORMALIZE_LITERALS = False  # pySHACL sets it back each time
    conforms, results, _ = pyshacl.validate(rdflib.Graph().parse(data), shacl_graph=str(shapes))
    return conforms, {results.value(result, SH.focusNode) for result in results.objects(None, SH.result)}


@only_pyshacl
@pytest.mark.filterwarnings("ignore")
def test_w3c_core_tests_agree_with_pyshacl(shared_data, as_written):
    agreed = 0
    for path in sorted((shared_data / "w3c-shacl").glob("*/*.ttl")):
        manifest = rdflib.Graph().parse(path)
        for action in manifest.subjects(SHT.dataGraph, None):
            data, shapes = (
                Path(url2pathname(manifest.value(action, role).removeprefix("file://")))
                for role in (SHT.dataGraph, SHT.shapesGraph)
            )
            conforms, expected = by_pyshacl(data, shapes)
            report = icv.validate(data, shapes=shapes, reasoner="none", fail_on="none")
            name = f"{path.parent.name}/{path.stem}"
            assert (not foci(report), masked(foci(report))) == (conforms, masked(expected)), name
            if name in PARTLY_SKIPPED:
                skipped = [result.reason for result in report.constraints if result.status == "skipped"]
                assert not conforms and skipped and all(PARTLY_SKIPPED[name] in why for why in skipped)
            else:
                assert report.status == ("inconclusive" if name == "misc/deactivated-001" else "valid"), name
            agreed += 1
    assert agreed == 98


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "shapes",
    [
        "dcat-ap_2.1.1_shacl_shapes.ttl",
        "shacl-3.0.0/shapes.ttl",
        "shacl-3.0.0/range.ttl",
        "shacl-3.0.0/shapes_recommended.ttl",
    ],
)
def test_dcat_ap_shapes_run_on_their_examples(shared_data, as_written, shapes):
    folder = shared_data / "dcat-ap"
    examples = sorted((folder / "examples").iterdir())
    assert len(examples) == 6
    for example in examples:
        report = icv.validate(example, shapes=folder / shapes, reasoner="none")
        assert masked(foci(report)) == masked(by_pyshacl(example, folder / shapes)[1]), example.name
        assert any(result.checked for result in report.constraints)
        assert all("sh:shape is not" in r.reason for r in report.constraints if r.reason)
        assert len({violation.id for violation in report.violations}) == len(report.violations)


def test_results_are_in_the_report(tmp_path):
    shapes = """:S a sh:NodeShape ; rdfs:label "People" ; sh:targetClass :Person ;
        sh:property [ sh:path :age ; sh:datatype xsd:integer ; sh:severity sh:Warning ] ,
            [ sh:path :name ; sh:minCount 1 ; sh:message "Navn mangler"@no, "Give a name"@en ] .
        :T sh:targetClass :Robot ; sh:nodeKind sh:IRI ."""
    report = shaped(tmp_path, ':a a :Person ;\n :age "old" .\n:b a :Person ; :name "B" .', shapes)
    people, robots = report.constraints
    assert (people.label, people.status, people.checked, people.violations) == ("People", "violated", 2, 2)
    assert people.axiom == "S on each Person: age datatype xsd:integer; name minCount 1"
    assert (robots.status, robots.note) == ("passed", "applied to nothing")
    assert {(v.kind, v.constraint, v.focus) for v in report.violations} == {("shape", people.id, EX.a)}
    assert [(v.severity, v.value, v.message, v.location.line) for v in report.violations] == [
        ("error", None, "Give a name", 7),
        ("warning", rdflib.Literal("old"), 'a has age "old", which is not a valid xsd:integer', 8),
    ]


def test_command_line(tmp_path):
    write_turtle(tmp_path / "data.ttl", ":a a :Person .")
    write_turtle(tmp_path / "shapes.ttl", NAMED)
    write_turtle(tmp_path / "rules.ttl", NEEDS_AGE)
    run = run_cli("validate", "data.ttl", "--shapes", "shapes.ttl", "-c", "rules.ttl", cwd=tmp_path)
    assert (run.returncode, run.stderr) == (1, "")
    assert ":a has no name value  (data.ttl:7)" in run.stdout
    assert "2 violations of 2 of 2 constraints" in run.stdout
    run = run_cli("validate", "data.ttl", "-c", "shapes.ttl", cwd=tmp_path)
    assert run.returncode == 2 and "--shapes" in run.stderr


def test_pyshacl_is_imported_only_for_shapes():
    code = "import sys, icv.api, icv.cli.main; sys.exit('pyshacl' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0


@pytest.mark.parametrize("reasoner", ["auto", "rl", "owlrl", "rdfs", "none"])
def test_shapes_see_inferred_facts(tmp_path, reasoner):
    ontology = ":knows rdfs:domain :Person . :nick rdfs:subPropertyOf :name ."
    report = shaped(
        tmp_path, ':a :knows :b . :b :knows :a ; :nick "B" .', NAMED, ontology=ontology, reasoner=reasoner
    )
    assert foci(report) == (set() if reasoner == "none" else {EX.a})


@pytest.mark.parametrize("reasoner", ["auto", "owlrl", "rdfs", "none"])
def test_nothing_auxiliary_shows(tmp_path, reasoner):
    ontology = f"{NEEDS_AGE} [ owl:unionOf (:Person :Robot) ] rdfs:subClassOf [ owl:onProperty :p ; owl:allValuesFrom :C ] ."
    report = shaped(tmp_path, ":a a :Person .", CLOSED, ontology=ontology, reasoner=reasoner)
    assert (report.status, len(report.constraints), report.summary.checked_axioms) == ("valid", 1, None)
    assert foci(shaped(tmp_path, ':a a :Person ; rdfs:comment "x" .', CLOSED, reasoner=reasoner)) == {EX.a}


def test_equal_names_share_their_facts(tmp_path):
    data = ':a owl:sameAs :z . :z a :Person . :a :name "A" . :b :knows :a, :z .'
    shapes = f"""{NAMED} :T sh:targetNode :z ; sh:property [ sh:path :name ; sh:minCount 1 ] .
        :U sh:targetNode :b ; sh:property [ sh:path :knows ; sh:maxCount 1 ; sh:hasValue :z ; sh:in (:z) ] ."""
    report = shaped(tmp_path, data, shapes)
    assert (report.status, [result.checked for result in report.constraints]) == ("valid", [1, 1, 1])
    for where in (f"<{EX.z}> <{EX.name}> ?n", f"FILTER EXISTS {{ <{EX.z}> <{EX.name}> ?n }}"):
        assert foci(shaped(tmp_path, data, sparql(f"SELECT $this WHERE {{ {where} }}"))) == {EX.a}


def test_literals_are_as_written(tmp_path):
    data = ':a :p "01"^^xsd:integer, 1, "1"^^xsd:int .'
    report = shaped(tmp_path, data, on_a("sh:property [ sh:path :p ; sh:in (1) ; sh:minCount 3 ]"))
    assert [v.value.n3() for v in report.violations] == [
        f'"01"^^<{rdflib.XSD.integer}>',
        f'"1"^^<{rdflib.XSD.int}>',
    ]
    inherited = on_a('sh:property [ sh:path :q ; sh:minCount 1 ; sh:datatype xsd:byte ; sh:pattern "^007$" ]')
    assert shaped(tmp_path, ':a :p "007"^^xsd:byte .', inherited, ontology=":p rdfs:subPropertyOf :q .")
    query = sparql(f'SELECT $this WHERE {{ $this <{EX.p}> "01"^^<{rdflib.XSD.integer}> . }}')
    assert foci(shaped(tmp_path, ':a :p "01"^^xsd:integer .', query)) == {EX.a}


@pytest.mark.parametrize("normalises", [True, False])
def test_rdflib_and_the_callers_graphs_are_unchanged(monkeypatch, normalises):
    monkeypatch.setattr(rdflib, "NORMALIZE_LITERALS", normalises)
    data, shapes = (
        graph("[] a :Person ."),
        graph(NAMED + sparql("SELECT $this WHERE { $this ?p ?o }").replace(":S", ":T", 1)),
    )

    def state():
        settings = rdflib.NORMALIZE_LITERALS, dict(rdflib.term._toPythonMapping), rdflib.Literal.__ge__
        return settings, [(set(each), set(each.namespaces())) for each in (data, shapes)]

    before = state()
    assert foci(icv.validate(data, shapes=[shapes])) == set(data.subjects())
    assert state() == before


def test_ids_are_stable_and_distinct(tmp_path):
    data = ':a a :Person ; :p 1, 01, "x" ; :q 1 ; :r [ :s 1 ], [ :s 2 ], [ :s 2 ] . [] a :Person .'
    shapes = """[] sh:targetClass :Person ; sh:property [ sh:path :p ; sh:class :C ; sh:nodeKind sh:IRI ] ,
        [ sh:path :q ; sh:class :C ], [ sh:path :q ; sh:class :D ], [ sh:path (:r :s) ; sh:minCount 5 ] ,
        [ sh:path [ sh:inversePath :r ] ; sh:minCount 5 ], [ sh:path :r ; sh:or ([ sh:class :C ] [ sh:class :D ]) ] ."""
    first = shaped(tmp_path, data, shapes)
    assert len({violation.id for violation in first.violations}) == len(first.violations) == 15
    for name in ("data", "shapes"):
        quads = pyoxigraph.parse(path=tmp_path / f"{name}.ttl", rename_blank_nodes=True)
        lines = [f"{quad.triple} ." for quad in quads]
        random.Random(1).shuffle(lines)
        (tmp_path / f"{name}.nt").write_text("\n".join(lines))
    second = icv.validate(tmp_path / "data.nt", shapes=tmp_path / "shapes.nt")
    assert [(v.id, v.constraint, v.message) for v in second.violations] == [
        (v.id, v.constraint, v.message) for v in first.violations
    ]


def test_ids_survive_an_edit_elsewhere_in_the_shape(tmp_path):
    edited = NAMED.replace("sh:minCount 1", 'sh:minCount 1 ; sh:maxCount 3 ; sh:message "Name it"')
    before, after = (shaped(tmp_path, ":a a :Person .", shapes).violations[0] for shapes in (NAMED, edited))
    assert (before.constraint, before.id) == (after.constraint, after.id)


@pytest.mark.parametrize(
    ("shapes", "cause"),
    [
        ("", "no SHACL shapes"),
        (NEEDS_AGE, "give them with -c"),
        (":S a sh:NodeShape ; sh:class :C .", "no shape here has a target"),
        (f"<urn:o> owl:imports <urn:absent> . {NAMED}", "urn:absent"),
    ],
)
def test_unusable_shapes_are_an_error(tmp_path, shapes, cause):
    with pytest.raises(icv.IcvError, match=cause):
        shaped(tmp_path, ":a :p 1 .", shapes)


@only_pyshacl
@pytest.mark.parametrize(
    ("shapes", "cause"),
    [
        (on_a("sh:path :p"), "shapes.ttl:7: the shapes are malformed"),
        (on_a("sh:property [ sh:path :p, :q ]"), "more than one"),
    ],
)
def test_shapes_that_pyshacl_cannot_load_are_an_error(tmp_path, shapes, cause):
    with pytest.raises(icv.IcvError, match=cause):
        shaped(tmp_path, ":a :p 1 .", shapes)


def test_each_file_must_take_part(tmp_path):
    main = write_turtle(tmp_path / "main.ttl", on_a("sh:node :Library"))
    library = write_turtle(tmp_path / "library.ttl", ":Library sh:class :C .")
    assert foci(check(tmp_path, ":a :p 1 .", shapes=[main, library])) == {EX.a}
    assert "is not defined" in check(tmp_path, ":a :p 1 .", shapes=main).warnings[0]
    with pytest.raises(icv.IcvError, match=r"rules\.ttl: these are OWL axioms"):
        check(tmp_path, ":a :p 1 .", shapes=[main, write_turtle(tmp_path / "rules.ttl", NEEDS_AGE)])


def test_a_class_with_a_constraint_targets_its_instances(tmp_path):
    assert foci(shaped(tmp_path, ":a a :C .", ":C a owl:Class ; sh:nodeKind sh:BlankNode .")) == {EX.a}


def test_shapes_that_check_less_than_they_seem_to_get_a_warning(tmp_path):
    shapes = ":S sh:targetClass owl:Thing ; sh:class :C . :Idle a sh:NodeShape ; sh:class :C ."
    idle, thing = shaped(tmp_path, ":a :p 1 .", shapes).warnings
    assert idle == "no target leads to 1 shape: Idle" and "owl:Thing holds only" in thing


def test_sloppy_iris_are_not_logged(tmp_path, caplog):
    assert shaped(tmp_path, "<http://example.org/a b> a :Person .", NAMED).status == "invalid"
    assert not caplog.records


def test_imports_are_followed(tmp_path):
    write_turtle(tmp_path / "more.ttl", f"<urn:more> a owl:Ontology . {NAMED}")
    assert foci(shaped(tmp_path, ":a a :Person .", "<urn:o> owl:imports <urn:more>, sh: .")) == {EX.a}


@pytest.mark.parametrize(
    ("shapes", "reason"),
    [
        (on_a("sh:property [ sh:path :q ; sh:mincount 1 ]"), "did you mean sh:minCount?"),
        (on_a("<https://www.w3.org/ns/shacl#class> :C"), "is not sh:class"),
        (f"{NAMED} :T sh:targetclass :Robot .", "did you mean sh:targetClass?"),
        (on_a('sh:js [ sh:jsFunctionName "f" ]'), "SHACL-JS"),
        (on_a("sh:rule [ a sh:TripleRule ]"), "rules are not run"),
        (on_a("sh:expression false"), "expressions are not run"),
        (":S sh:target [ a :Custom ] ; sh:class :C .", "custom targets"),
        (on_a('sh:deactivated "no"'), "true or false"),
        (':S sh:targetClass "Person" ; sh:class :C .', "cannot take a literal"),
        (on_a('sh:property [ sh:path :p ; sh:pattern "(" ]'), "could not be run"),
        (':S sh:targetClass :Absent ; sh:property [ sh:path :p ; sh:minCount "x" ] .', "could not be run"),
        (on_a("sh:property [ sh:minCount 1 ]"), "could not be run"),
        (on_a("sh:property [ sh:path [ :odd :p ] ; sh:maxCount 0 ]"), "could not be run"),
        (on_a("sh:property [ sh:path :self ; sh:node :S ]"), "recursive"),
        (sparql("SELECT $this WHERE {"), "could not be run"),
        (sparql("SELECT ?o WHERE { $this ?p ?o }"), "does not select $this"),
        (sparql("SELECT $this WHERE { FILTER (<urn:f>($this)) }"), "unknown function"),
        (
            sparql("SELECT $this WHERE { FILTER EXISTS { $this ?p ?o FILTER (<urn:f>(?o)) } }"),
            "unknown function",
        ),
    ],
)
@only_pyshacl
def test_what_was_not_checked_is_no_pass(tmp_path, shapes, reason):
    report = shaped(tmp_path, ":a :p 1 ; :self :a .", shapes)
    assert report.exit_code == 3
    assert any(reason in (result.reason or "") for result in report.constraints), report.constraints


def test_ignoring_and_selecting(tmp_path):
    shapes = on_a('rdfs:label "Mine" ; sh:clas :C')
    assert shaped(tmp_path, ":a :p 1 .", shapes, select=["Mine"]).status == "inconclusive"
    assert shaped(tmp_path, ":a :p 1 .", shapes, ignore=["S sh:clas C"]).status == "valid"


@pytest.mark.parametrize(
    "query",
    [
        "SELECT $this WHERE { SERVICE <URL> { ?s ?p ?o } }",
        "SELECT $this WHERE { FILTER NOT EXISTS { <urn:a#b> ?p ?o SERVICE SILENT <URL> { ?s ?p ?o } } }",
        "SELECT $this FROM <URL> WHERE { ?s ?p ?o }",
    ],
)
def test_queries_stay_off_the_network(tmp_path, query):
    with MockEndpoint(":a :p 1 .") as server:
        report = shaped(tmp_path, ":a :p 1 .", sparql(query.replace("URL", server.url)))
        assert (report.exit_code, report.constraints[-1].status, server.log) == (3, "skipped", [])


def test_sparql_targets_components_and_messages(tmp_path):
    shapes = f""":S sh:target [ sh:select "SELECT ?this WHERE {{ ?this <{EX.p}> ?o }}" ] ; :most 5 ;
            sh:sparql [ sh:message "{{?value}} is too big" ;
                sh:select "SELECT $this ?value WHERE {{ $this <{EX.p}> ?value FILTER (?value > 5) }}" ] .
        :Most a sh:ConstraintComponent ; sh:parameter [ sh:path :most ] ;
            sh:validator [ a sh:SPARQLAskValidator ; sh:ask "ASK {{ $value <{EX.p}> ?n FILTER (?n <= $most) }}" ] ."""
    report = shaped(tmp_path, ":a :p 7 . :b :p 1 .", shapes)
    assert [violation.message for violation in report.violations] == ["a fails Most", "7 is too big"]


def test_no_data_is_no_pass_but_a_schema_is_data(tmp_path):
    for data in ("", "<urn:o> a owl:Ontology ."):
        assert shaped(tmp_path, data, NAMED).status == "inconclusive"
    labelled = ":S sh:targetClass owl:Class ; sh:property [ sh:path rdfs:label ; sh:minCount 1 ] ."
    assert shaped(tmp_path, ':C a owl:Class ; rdfs:label "C" .', labelled).status == "valid"
    assert shaped(tmp_path, ":C a owl:Class .", labelled).status == "invalid"


def test_data_only(tmp_path):
    for data_only, expected in ((False, {EX.a, EX.b}), (True, {EX.a})):
        report = shaped(tmp_path, ":a a :Person .", NAMED, ontology=":b a :Person .", data_only=data_only)
        assert (foci(report), report.constraints[0].checked) == (expected, len(expected))


STORED = """:a a :Student ; :home [ :city 1 ] . :b :knows :a ; :nick "B" . :c a :Robot ; :unrelated 1, 2, 3 .
    :Student rdfs:subClassOf :Person . :knows rdfs:domain :Person . :nick rdfs:subPropertyOf :name ."""


@pytest.mark.parametrize("reasoner", ["auto", "none"])
@pytest.mark.parametrize(
    "shapes",
    [
        NAMED,
        CLOSED,
        on_a("sh:property [ sh:path ([ sh:zeroOrOnePath :home ] :city) ; sh:datatype xsd:string ]"),
        on_a("sh:property [ sh:path :home ; sh:class :Address ]"),
        sparql("SELECT $this ?value WHERE { ?s ?p ?value FILTER (?value = 3) }"),
    ],
)
def test_an_endpoint_gives_what_a_file_gives(tmp_path, engine, shapes, reasoner):
    expected = shaped(tmp_path, STORED, shapes, reasoner=reasoner)
    with MockEndpoint(STORED) as server:
        report = icv.validate(icv.Endpoint(server.url), shapes=tmp_path / "shapes.ttl", reasoner=reasoner)
    assert report.status == "invalid"
    assert [v.id for v in report.violations] == [v.id for v in expected.violations]
    method = "endpoint" if engine == "native" and (shapes == NAMED or "sh:class" in shapes) else "download"
    assert [(r.method, r.checked) for r in report.constraints] == [(method, expected.constraints[0].checked)]


def test_an_endpoint_is_read_only_as_far_as_needed_and_allowed():
    data = ':a a :Person ; :name "A" . :b :unrelated ' + ", ".join(map(str, range(50))) + " ."
    with MockEndpoint(data) as server:
        endpoint = icv.Endpoint(server.url, max_download=10)
        assert icv.validate(endpoint, shapes=graph(NAMED)).status == "valid"
        report = icv.validate(endpoint, shapes=graph(CLOSED))
    assert (report.exit_code, report.constraints[0].status) == (3, "inconclusive")
    assert "--max-download" in report.constraints[0].reason


@only_pyshacl
def test_explain_leaves_shapes_unexplained():
    inputs = {"constraints": graph(NEEDS_AGE), "shapes": graph(NAMED)}
    explanation = icv.explain(graph(":a a :Person ."), **inputs)
    assert {v.kind: bool(v.justifications) for v in explanation.violations} == {
        "constraint": True,
        "shape": False,
    }
    assert "no explanation" in icv.render(explanation)
    assert len(json.loads(icv.render(explanation, "json"))["violations"]) == 2
    narrowed = icv.explain(graph(":a a :Person ."), constraint=explanation.constraints[1].id, **inputs)
    assert [violation.kind for violation in narrowed.violations] == ["shape"]


@pytest.mark.parametrize("is_small", [True, False])
@only_pyshacl
def test_repair_adds_no_shape_violation(monkeypatch, is_small):
    monkeypatch.setattr(Sandbox, "is_small", property(lambda _: is_small, lambda *_: None), raising=False)
    data = graph(":a a :Person . :b a :Person ; :age 1 .")
    shapes = graph(on_a("sh:class :Person") + NAMED.replace(":S", ":T", 1))
    assert any(plan.delete for plan in icv.repair(data, constraints=graph(NEEDS_AGE)).plans)
    repair = icv.repair(data, constraints=graph(NEEDS_AGE), shapes=shapes)
    assert repair.plans and not any(plan.delete for plan in repair.plans)
    assert [violation.kind for violation in repair.violations] == ["constraint"]
    assert "2 violations of SHACL shapes under pySHACL not repaired" in repair.warnings


@only_pyshacl
def test_repair_does_not_claim_to_fix_a_shape():
    repair = icv.repair(graph(":a a :Person ."), shapes=graph(NAMED))
    assert not repair.plans and repair.exit_code != 0
    assert icv.render(repair)


def test_a_dash_constraint_without_its_definition_is_no_pass(tmp_path):
    shapes = (
        ":S sh:targetNode :a ; sh:property [ sh:path :p ; <http://datashapes.org/dash#singleLine> true ] ."
    )
    data = write_turtle(tmp_path / "data.ttl", ':a :p "two\\nlines" .')
    assert icv.validate(data, shapes=write_turtle(tmp_path / "shapes.ttl", shapes)).status == "inconclusive"
