"""What icv's own SHACL engine does beyond the W3C suites."""

import pytest
import rdflib
from rdflib.namespace import SH

import icv
from tests.support.running import EX, PREFIXES, check, run_cli, write_turtle

DASH = "http://datashapes.org/dash#"


def shaped(tmp_path, data, shapes, **options):
    return check(tmp_path, data, shapes=write_turtle(tmp_path / "shapes.ttl", shapes), **options)


def foci(violations):
    return " ".join(sorted({str(v.focus).removeprefix(EX) for v in violations if v.kind == "shape"}))


def on_a(body):
    return f":S sh:targetNode :a ; {body} ."


def on_p(body):
    return on_a(f"sh:property [ sh:path :p ; {body} ]")


def select(query):
    return f':S sh:targetClass :A ; sh:sparql [ sh:select """{query}""" ] .'


# Where pySHACL or Jena gives another result, with the section of the specification that settles it.
SETTLED = {
    "2.3.1.4: the inverse of a sequence, not in pySHACL": (
        ":b :p :c . :c :q :a .",
        on_a("sh:property [ sh:path [ sh:inversePath (:p :q) ] ; sh:maxCount 0 ]"),
        [None],
    ),
    "4.8.1: closed judges the value nodes, not in Jena": (
        ":a :p :b ; :q 1 . :b :r 2 .",
        on_p("sh:closed true"),
        ["2"],
    ),
    "4.5.4: SPARQL's <= is an error for tagged strings, not in Jena": (
        ':a :p "x"@en ; :q "x"@en .',
        on_p("sh:lessThanOrEquals :q"),
        ["x"],
    ),
    "4.5.3: and for IRIs, not in pySHACL": (":a :p :b ; :q :c .", on_p("sh:lessThan :q"), [f"{EX}b"]),
    "4.4.3: a pattern is XPath's, not in pySHACL": (
        ':a :p "É", "x", "É\\n" .',
        on_p(r'sh:pattern "^\\p{Lu}$"'),
        ["x", "É\n"],
    ),
    "4.3.1: numbers compare across datatypes": (
        ':a :p 1.5, 2e0, "3"^^xsd:byte, "4" .',
        on_p("sh:minExclusive 1.5"),
        ["1.5", "4"],
    ),
}


@pytest.mark.parametrize("case", SETTLED)
def test_the_specification_decides(tmp_path, case):
    data, shapes, values = SETTLED[case]
    report = shaped(tmp_path, data, shapes)
    assert (
        sorted(v.value if v.value is None else str(v.value) for v in report.violations),
        report.reasons,
    ) == (values, ())


MALFORMED = {
    'sh:path :p ; sh:pattern "("': "XPath regular expression",
    'sh:path :p ; sh:minCount "x"': "a whole number",
    "sh:minCount 1": "has no sh:path",
    "sh:path :p, :q ; sh:minCount 9": "no more than one sh:path",
    "sh:path [ :odd :p ] ; sh:minCount 9": "sh:path takes",
    "sh:path :p ; sh:class (:B :C)": "SHACL 1.2",
    "sh:path :p ; sh:singleLine true": "not a term of SHACL 1.0",
    "sh:path :p ; sh:nodeKind sh:Violation": "sh:IRI",
    "sh:path :p ; sh:minInclusive :b": "a literal",
    "sh:path :p ; sh:not [ sh:minCount 1 ]": "only on a shape that has sh:path",
    "sh:path :p ; sh:xone ([ sh:clas :B ] [])": "did you mean sh:class",
    "sh:path :p ; sh:not [ sh:js [] ]": "SHACL-JS",
    "sh:path :p ; sh:expression [ sh:count [] ]": "not a term",
    'sh:path :p ; sh:sparql [ sh:select "SELECT $this {" ]': "not valid SPARQL",
    'sh:path :p ; sh:sparql [ sh:select "SELECT ?o { $this ?p ?o }" ]': "does not select $this",
    'sh:path :p ; sh:sparql [ sh:select "SELECT $this { FILTER (<urn:f>($this)) }" ]': "unknown function",
    'sh:path :p ; sh:sparql [ sh:select "SELECT $this { $this foaf:name ?n }" ]': "the prefix foaf:",
    'sh:path :p ; sh:not [ sh:sparql [ sh:select "SELECT $this { VALUES ?x { 1 } }" ] ]': "VALUES",
}


@pytest.mark.parametrize("body", MALFORMED)
def test_a_malformed_part_is_named_blames_nothing_and_stops_nothing(tmp_path, body):
    report = shaped(tmp_path, ":a :p 1 .", on_a(f"sh:class :A ;\n sh:property [ {body} ]"))
    assert [v.message for v in report.violations] == ["a is not an A"] and report.reasons
    assert [
        c.location.line for c in report.constraints if c.status == "skipped" and MALFORMED[body] in c.reason
    ][:1] == [8]
    assert shaped(tmp_path, ":a a :A ; :p 1 .", on_a(f"sh:property [ {body} ]")).exit_code == 3


def test_recursion_has_no_depth_limit(tmp_path):
    chain = " ".join(f":n{i} a :A ; :p :n{i + 1} ." for i in range(20_000))
    shapes = ":S sh:targetNode :n0 ; sh:class :A ; sh:property [ sh:path :p ; sh:node :S ] ."
    assert foci(shaped(tmp_path, chain, shapes).violations) == "n0"
    assert shaped(tmp_path, chain + ":n20000 a :A ; :p :n0 .", shapes).status == "valid"


def test_shared_and_deep_shapes_do_not_blow_up(tmp_path):
    ladder = " ".join(
        f":L{i} sh:or ([ sh:node :L{i + 1} ] [ sh:path :p ; sh:node :L{i + 1} ]) ." for i in range(300)
    )
    assert (
        foci(shaped(tmp_path, ":a :p :a .", f"{on_a('sh:node :L0')} {ladder} :L300 sh:class :A .").violations)
        == "a"
    )


def test_a_property_shape_that_holds_itself(tmp_path):
    shapes = on_a("sh:property :P") + ":P sh:path :p ; sh:class :A ; sh:property :P ."
    report = shaped(tmp_path, ":a :p :b . :b a :A ; :p :c . :c :p :a . :x :p :y .", shapes)
    assert (foci(report.violations), report.reasons) == ("b c", ())


def test_a_pattern_that_backtracks_has_a_time_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("icv.limits.PATTERN_SECONDS", 0.05)
    value = f':a :p "{"a" * 60}!" .'
    assert shaped(tmp_path, value, on_p('sh:pattern "^(a+ ?)*$"')).exit_code == 1
    assert shaped(tmp_path, value, on_p(r'sh:pattern "^(a|aa|a)*(b?)\\2\\1$"')).exit_code == 3


PEOPLE = ':a a :A ; :p 1, 2 ; :q "07"^^xsd:int . :b a :A ; :p 3 . [] a :A .'
QUERIES = {
    "SELECT $this { FILTER NOT EXISTS { $this :p ?n } }": 1,
    "SELECT $this { { FILTER ($this = :a) } UNION { $this :p 3 } }": 2,
    "SELECT $this { { BIND ($this AS ?x) } FILTER (isBlank(?x)) }": 1,
    "SELECT $this { OPTIONAL { $this :p ?n } } GROUP BY $this HAVING (COUNT(?n) != 1)": 2,
    "SELECT $this ?value { $this :p ?value } ORDER BY ?value LIMIT 1": 2,
    "SELECT $this { { SELECT $this (SUM(?n) AS ?s) { $this :p ?n } GROUP BY $this } FILTER (?s = 3) }": 2,
    "SELECT (MAX(?n) AS ?value) { $this :p ?n } HAVING (MAX(?n) > 2)": 1,
    'SELECT $this { $this :q ?n FILTER (DATATYPE(?n) = xsd:int && STR(?n) = "07") }': 1,
}


@pytest.mark.parametrize("query", QUERIES)
def test_one_query_for_all_nodes_means_one_for_each(tmp_path, query, monkeypatch):
    together = shaped(tmp_path, PEOPLE, select(query))
    monkeypatch.setattr("icv.constraints.shacl.prebinding.ShapeQuery.serves_all_rows", False)
    assert together.violations == shaped(tmp_path, PEOPLE, select(query)).violations
    assert (len(together.violations), together.reasons) == (QUERIES[query], ())


def test_spellings_that_the_engine_merges_are_no_pass(tmp_path):
    query = "SELECT $this { $this :p ?n FILTER (DATATYPE(?n) != xsd:integer) }"
    assert shaped(tmp_path, ':a a :A ; :p 1, "1"^^xsd:int .', select(query)).exit_code == 3


def test_a_prefix_is_never_the_default_of_a_library():
    shapes, data = (
        rdflib.Graph().parse(data=PREFIXES + t) for t in (select("SELECT $this { $this org:x ?y }"), PEOPLE)
    )
    assert "the prefix org:" in icv.validate(data, shapes=shapes).constraints[-1].reason


def test_sparql_inside_core_and_beside_it(tmp_path):
    inner = '[ sh:sparql [ sh:select "SELECT $this { $this :p 3 }" ] ]'
    shapes = f":S sh:targetNode :a, :b ; sh:not {inner} ; sh:property [ sh:path :q ; sh:minCount 1 ] ."
    shaped(tmp_path, PEOPLE, shapes)
    explanation = icv.explain(tmp_path / "data.ttl", shapes=tmp_path / "shapes.ttl")
    assert [(v.focus, bool(v.justifications)) for v in explanation.violations] == [
        (EX.a, False),
        (EX.b, True),
    ]


NEEDS_R = ":S sh:targetClass :A ; sh:property [ sh:path :r ; sh:minCount 1 ] . "
TIMES = """:times a sh:SPARQLFunction ; sh:parameter [ sh:path :x ; sh:order 1 ], [ sh:path :by ; sh:order 2 ] ;
    sh:select "SELECT ($x * $by AS ?result) {}" . """


def triple_rule(value, more="", predicate=":r"):
    return f":S sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate {predicate} ; sh:object {value} {more} ] . "


ADVANCED = {
    NEEDS_R + triple_rule("[ sh:path :p ]"): "c",
    NEEDS_R + triple_rule("1", "; sh:condition [ sh:path :p ; sh:minCount 2 ]"): "b c",
    NEEDS_R + triple_rule("[ sh:filterShape [ sh:minInclusive 3 ] ; sh:nodes [ sh:path :p ] ]"): "a c",
    NEEDS_R + triple_rule("[ sh:intersection ([ sh:path :p ] [ sh:union (2 9) ]) ]"): "b c",
    NEEDS_R + triple_rule("[ sh:path :s ]") + triple_rule("[ sh:path :p ]", "; sh:order 2", ":s"): "c",
    NEEDS_R + triple_rule("1", "; sh:deactivated true"): "a b c",
    NEEDS_R
    + ':S sh:rule [ sh:construct "CONSTRUCT { $this :r [] } { FILTER NOT EXISTS { $this :p 3 } }" ] .': "b",
    NEEDS_R
    + triple_rule("[ :times ([ sh:path :p ] 10) ]")
    + TIMES
    + ":S sh:property [ sh:path :r ; sh:maxExclusive 30 ] .": "b c",
    ":S sh:targetClass :A . :B rdfs:label 'B' . :T sh:targetClass :B ; sh:in (:a) ."
    + triple_rule(":B", "", "rdf:type"): "b c",
    select("SELECT $this { $this :p ?n FILTER (:times(?n, 2) = 6) }") + TIMES: "b",
    ':big a sh:SPARQLFunction ; sh:parameter [ sh:path :n ] ; sh:ask "ASK { FILTER ($n > 1) }" .'
    ":S sh:targetClass :A ; sh:property [ sh:path :p ; sh:expression [ :big (sh:this) ] ] .": "a",
    ':Has a sh:SPARQLTargetType ; sh:parameter [ sh:path :n ] ; sh:select "SELECT ?this { ?this :p $n }" .'
    ":S sh:target [ a :Has ; :n 3 ] ; sh:class :B .": "b",
    f":S sh:target <{DASH}AllSubjects> ; sh:property [ sh:path :p ; sh:minCount 1 ] .": "c",
    f":S sh:target [ a <{DASH}AllObjectsTarget> ] ; sh:nodeKind sh:Literal .": "A",
}
THREE = ":a a :A ; :p 1, 2 . :b a :A ; :p 3 . :c a :A ."


@pytest.mark.parametrize("shapes", ADVANCED, ids=range(len(ADVANCED)))
def test_advanced_features(tmp_path, shapes):
    report = shaped(tmp_path, THREE, shapes)
    assert (foci(report.violations), report.reasons) == (ADVANCED[shapes], ())


@pytest.mark.parametrize(
    "rule",
    [
        ":S sh:rule [ a sh:JSRule ] .",
        triple_rule("[ sh:path [ :odd 1 ] ]"),
        ":S sh:property [ sh:path :r ; sh:values [ sh:path :p ] ] .",
        ':S sh:rule [ sh:construct "CONSTRUCT { $this :r ?m } { $this :p|:r ?n BIND (?n + 1 AS ?m) }" ] .',
    ],
)
def test_what_a_rule_that_is_not_run_could_change_is_undecided(tmp_path, rule):
    report = shaped(tmp_path, THREE, NEEDS_R + rule)
    assert (report.exit_code, report.violations) == (3, ()) and "c" in foci(report.undecided)


def test_such_a_rule_leaves_other_properties_decided(tmp_path):
    report = shaped(tmp_path, THREE, NEEDS_R + triple_rule("[ sh:path [ :odd 1 ] ]", "", ":other"))
    assert foci(report.violations) == "a b c"


@pytest.mark.parametrize(
    ("body", "exit_code"),
    [
        ("sh:closed true ; sh:ignoredProperties (rdf:type :p)", 0),
        ("sh:property [ sh:path rdf:type ; sh:maxCount 1 ; sh:in (:A) ]", 0),
        ("sh:property [ sh:path rdf:type ; sh:hasValue :B ; sh:minCount 2 ]", 0),
        ("sh:not [ sh:path rdf:type ; sh:hasValue :B ]", 0),
        ("sh:not [ sh:path rdf:type ; sh:hasValue :A ]", 1),
        ("sh:property [ sh:path :q ; sh:minCount 1 ]", 0),
    ],
)
def test_an_inferred_fact_satisfies_and_is_not_blamed(tmp_path, body, exit_code):
    ontology = ":A rdfs:subClassOf :B . :p rdfs:subPropertyOf :q ."
    report = shaped(tmp_path, ":a a :A ; :p 1 .", f":S sh:targetClass :B ; {body} .", ontology=ontology)
    assert (report.exit_code, report.constraints[0].checked) == (exit_code, 1)


def test_a_range_that_hides_a_class_is_named(tmp_path):
    ontology = ":p rdfs:subPropertyOf :q . :q rdfs:range :B . :B rdfs:subClassOf :C ."
    (warning,) = shaped(tmp_path, ":a :p :b .", on_p("sh:class :C"), ontology=ontology).warnings
    assert "sh:class C on p in S" in warning and "'q Range B'" in warning
    assert shaped(tmp_path, ":a :p :b .", on_p("sh:class :D"), ontology=ontology).warnings == ()


def test_shapes_that_check_nothing_are_no_pass(tmp_path):
    assert shaped(tmp_path, ":a :p 1 .", on_a("sh:deactivated true")).exit_code == 3
    data, other = ":a a <https://example.org/A> ; :p 1 .", on_a("sh:nodeKind sh:IRI").replace(":S", ":T", 1)
    (reason,) = shaped(tmp_path, data, NEEDS_R + other).reasons
    assert "<http://example.org/A>" in reason and "<https://example.org/A>" in reason
    assert shaped(tmp_path, data, NEEDS_R + ":U sh:targetClass <https://example.org/A> .").exit_code == 0


def test_the_w3c_report_has_details_and_every_message(tmp_path):
    shapes = (
        on_p('sh:node :T ; sh:message "Nei"@no, "No"@en ; sh:severity :Mine')
        + ":T sh:property :U . :U sh:path :q ; sh:minCount 1 ."
    )
    graph = rdflib.Graph().parse(data=icv.render(shaped(tmp_path, ":a :p :b .", shapes), "shacl"))
    (result,) = graph.objects(None, SH.result)
    assert (len({*graph.objects(result, SH.resultMessage)}), graph.value(result, SH.resultSeverity)) == (
        2,
        EX.Mine,
    )
    detail = graph.value(result, SH.detail)
    assert [graph.value(detail, p) for p in (SH.focusNode, SH.resultPath, SH.sourceShape)] == [
        EX.b,
        EX.q,
        EX.U,
    ]


def test_explain_reaches_each_failing_branch(tmp_path):
    shapes = (
        on_p("sh:or ([ sh:class :B ] [ sh:node :T ])") + ':T sh:property [ sh:path :q ; sh:pattern "^x" ] .'
    )
    shaped(tmp_path, ':a :p :b .\n:b :q "y" .', shapes)
    text = run_cli("explain", "data.ttl", "--shapes", "shapes.ttl", cwd=tmp_path).stdout
    lines = (
        "a has p b: asserted (data.ttl:7)",
        "missing: b is a B",
        'b has q "y": asserted (data.ttl:8)',
        '"y" does not match "^x"',
    )
    assert [line for line in lines if line not in text] == []


@pytest.mark.parametrize(
    ("data", "body", "first"),
    [
        (":a :p 5 .", "sh:datatype xsd:int", ({"5"}, {"5"})),
        (":a :p :Stel .", "sh:in (:Steel :Wood)", ({f"{EX}Stel"}, {f"{EX}Steel"})),
        (":a :p 1, 01 .", "sh:in (1)", ({"01"}, set())),
        (":a :q 1 .", 'sh:minCount 1 ; sh:datatype xsd:token ; sh:pattern "^[A-Z]{3}$"', (set(), {"value1"})),
        (":a :p :b .", "sh:class :B", (set(), {f"{EX}B"})),
    ],
)
def test_the_first_plan(tmp_path, data, body, first):
    shaped(tmp_path, data, on_p(body))
    plan = icv.repair(tmp_path / "data.ttl", shapes=tmp_path / "shapes.ttl").plans[0]
    assert ({str(t[2]) for t in plan.delete}, {str(t[2]) for t in plan.insert}) == first


def test_translate_names_what_it_leaves_out(tmp_path):
    shapes = write_turtle(tmp_path / "s.ttl", on_a("sh:class :A ; sh:property [ sh:path :p ; sh:node :S ]"))
    result = run_cli("translate", "--shapes", shapes)
    assert (
        result.returncode == 3
        and "part of it is recursive" in result.stderr
        and "rdfs:subClassOf*" in result.stdout
    )


def test_a_store_folder_keeps_spellings(tmp_path):
    for _ in range(2):
        assert (
            len(shaped(tmp_path, ":a :p 1, 01 .", on_p("sh:in (1)"), store=tmp_path / "store").violations)
            == 1
        )


def test_what_published_shapes_get_away_with_is_run_and_named(tmp_path):
    shapes = on_p(r'sh:pattern "^(?!x)[\\x61-\\x7a]+$"') + ":Old a sh:PropertyShape ; sh:order 4 ."
    report = shaped(tmp_path, ':a :p "ab", "xb" .', shapes)
    assert ([str(v.value) for v in report.violations], report.reasons) == (["xb"], ())
    assert ["Old (" in report.warnings[0], "no XPath" in report.warnings[1]] == [True, True]
