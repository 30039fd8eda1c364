"""The shapes of `translate --to shacl`, run by pySHACL, against icv itself."""

import random
from collections import Counter
from functools import cache

import pyoxigraph
import pyshacl
import pytest
import rdflib
from rdflib.namespace import RDFS, SH
from rdflib.plugins.sparql import prepareQuery

import icv
from tests.oracle import model as m
from tests.oracle.answers import to_node
from tests.oracle.random_constraints import FORMS, Constraints, satisfy
from tests.oracle.random_data import DECLARATIONS, random_data, random_literals
from tests.oracle.seeds import seeds
from tests.oracle.turtle import save, to_turtle
from tests.oracle.values import is_ill_typed, value_of
from tests.support.running import run_cli

PREFIXES = """
@prefix : <http://example.org/> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
@prefix sh: <http://www.w3.org/ns/shacl#> .
"""
prepared = cache(prepareQuery)


class Data(rdflib.Graph):
    """pySHACL has a query parsed again for each node, which takes most of the time."""

    def query(self, text, *more, **options):
        return super().query(prepared(text), *more, **options)


def run(shapes, data, **options):
    graph = Data().parse(data=data, format="turtle")
    shapes_graph = rdflib.Graph().parse(data=shapes, format="turtle")
    advanced = (None, SH.target, None) in shapes_graph
    _, report, text = pyshacl.validate(
        graph, shacl_graph=shapes_graph, advanced=advanced, inplace=True, max_validation_depth=40, **options
    )
    assert isinstance(report, rdflib.Graph), text
    return report


def results(report, predicate):
    return [report.value(result, predicate) for result in report.objects(None, SH.result)]


def nodes(terms):
    """Parsers rename blank nodes, so those are only counted."""
    return Counter("_:" if m.is_blank(node) else node for node in set(map(to_node, terms)))


def flagged(shapes, data):
    return nodes(results(run(shapes, data), SH.focusNode))


def found_by_icv(data, constraints):
    report = icv.validate(data, constraints=constraints, reasoner="none")
    return nodes(violation.focus for violation in report.violations if violation.kind == "constraint")


def make_case(seed, form):
    rng = random.Random(f"{form} {seed}")
    # rdflib repairs some ill-typed literals, and its SPARQL crashes on INF and NaN.
    literals = random_literals(rng, lambda x: not is_ill_typed(x) and x.text not in ("INF", "NaN"))
    rng.shuffle(literals)
    literals = list({value_of(literal): literal for literal in literals}.values())
    # Comparing the values of keys pair by pair is slow in rdflib.
    data = random_data(rng, literals, same_as=False, density=0.25 if form == "Key" else None)
    axiom = Constraints(rng, data, literals, largest=2 if form == "Key" else 6).axiom(form)
    return axiom, satisfy(axiom, data) if rng.random() < 0.4 else data


def test_random_constraints_flag_the_same_nodes(tmp_path):
    seen = Counter()
    counts = {**dict.fromkeys(FORMS, 6), "SubClass": 70, "Range": 40}
    for form, seed in ((form, seed) for form, count in counts.items() for seed in seeds(count)):
        axiom, data = make_case(seed, form)
        constraints = save(tmp_path / "constraints.ttl", [axiom, *(DECLARATIONS if seed % 3 else ())])
        translation = icv.translate(constraints, to="shacl")
        expected = found_by_icv(save(tmp_path / "data.ttl", data), constraints)

        context = f"{form} {seed}\n{translation.text}"
        assert translation.exit_code == 0, context
        assert flagged(translation.text, to_turtle(data)) == expected, context
        kind = "sparql" if "sh:sparql" in translation.text else "core"
        seen[kind, "fails" if expected else "passes"] += 1
        seen["advanced"] += "sh:SPARQLTarget" in translation.text
    print(dict(seen))
    assert min(seen["core", "passes"], seen["core", "fails"]) >= len(seeds(60))
    assert min(seen["sparql", "passes"], seen["sparql", "fails"], seen["advanced"]) >= len(seeds(8))


def test_shapes_of_every_form_are_well_formed(tmp_path):
    axioms = [make_case(seed, form)[0] for form in (*FORMS, "SubClass", "Range") for seed in seeds(1)]
    texts = [icv.translate(save(tmp_path / "c.ttl", [axiom]), to="shacl").text for axiom in axioms]
    pyoxigraph.Store().load("\n".join(texts), format=pyoxigraph.RdfFormat.TURTLE)
    # Without repeats, since a shape that is stated twice has two of each list.
    blocks = dict.fromkeys(block for text in texts for block in text.strip().split("\n\n"))
    run("\n".join(blocks), "", meta_shacl=True)


@pytest.fixture
def write(tmp_path):
    def write(text, name="rules.ttl"):
        head = "PREFIX : <http://example.org/>\n" if name.endswith(".rq") else PREFIXES
        (tmp_path / name).write_text(head + text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def agree(write):
    """Checks that the shapes flag the given names, and that icv does."""

    def agree(rules, data, names, file="rules.ttl"):
        translation = icv.translate(write(rules, file), to="shacl")
        assert translation.exit_code == 0
        assert found_by_icv(write(data, "data.ttl"), write(rules, file)) == nodes(map(EX.term, names))
        assert flagged(translation.text, PREFIXES + data) == nodes(map(EX.term, names)), translation.text
        return translation

    return agree


EX = rdflib.Namespace("http://example.org/")


def restriction(text):
    return f":A rdfs:subClassOf [ owl:onProperty :p ; {text} ] ."


def facet(datatype, limit):
    return f":p rdfs:range [ owl:onDatatype xsd:{datatype} ; owl:withRestrictions ( [ xsd:{limit} ] ) ] ."


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        (":A rdfs:subClassOf :B .", "sh:targetClass :A ; sh:class :B ."),
        (":A owl:disjointWith :B .", "sh:targetClass :A ; sh:not [ sh:class :B ] ."),
        (":p rdfs:domain :A .", "sh:targetSubjectsOf :p ; sh:class :A ."),
        (":p rdfs:range :A .", "sh:targetSubjectsOf :p ; sh:property [ sh:path :p ; sh:class :A ;"),
        (":p rdfs:range xsd:date .", "sh:path :p ; sh:datatype xsd:date ;"),
        (":p rdfs:range xsd:string .", "sh:path :p ; sh:node icv:string ;"),
        (facet("integer", "minInclusive 0"), "sh:node icv:integer ; sh:minInclusive 0 ;"),
        (restriction("owl:cardinality 1"), "sh:path :p ; sh:minCount 1 ; sh:maxCount 1 ;"),
        (restriction("owl:someValuesFrom :B"), "Shape [ sh:class :B ] ; sh:qualifiedMinCount 1 ;"),
        (restriction("owl:hasValue :b"), "sh:path :p ; sh:hasValue :b ;"),
        (":p a owl:FunctionalProperty .", "sh:path :p ; sh:maxCount 1 ;"),
        (":p a owl:InverseFunctionalProperty .", "sh:path [ sh:inversePath :p ] ; sh:maxCount 1 ;"),
        (":p a owl:IrreflexiveProperty .", "sh:targetSubjectsOf :p ; sh:disjoint :p ."),
        (":p owl:equivalentProperty :q .", "sh:path :p ; sh:equals :q ;"),
        (":p owl:propertyDisjointWith :q .", "sh:path :p ; sh:disjoint :q ;"),
        (":p rdfs:subPropertyOf :q .", "sh:path [ sh:alternativePath ( :p :q ) ] ; sh:equals :q ;"),
        (":a a :A .", "sh:targetNode :a ; sh:class :A ."),
        (
            "owl:Thing rdfs:subClassOf [ owl:onProperty :p ; owl:maxCardinality 2 ] .",
            "sh:targetSubjectsOf :p",
        ),
    ],
)
def test_common_forms_are_plain_core(rules, expected, write):
    text = icv.translate(write(rules), to="shacl").text
    assert expected in " ".join(text.split())
    assert "sh:select" not in text


@pytest.mark.parametrize(
    ("rules", "data", "names"),
    [
        (
            ":p rdfs:range xsd:integer .",
            ':a :p "1"^^xsd:int, 2.0 . :b :p 2.5 . :c :p 1e0 . :d :p :a .',
            "bcd",
        ),
        (":p rdfs:range xsd:decimal .", ':a :p 1 . :b :p "300"^^xsd:byte . :c :p "x"^^xsd:integer .', "bc"),
        (":p rdfs:range xsd:integer .", ":a :p 100.00 . :b :p 0.0000001 .", "b"),
        (":p rdfs:range xsd:gYear .", ':a :p "2021"^^xsd:gYear . :b :p "May"^^xsd:gYear .', "b"),
        (":p rdfs:range xsd:date .", ':a :p "2021-02-28"^^xsd:date . :b :p "2021-02-30"^^xsd:date .', "b"),
        (":p rdfs:range [ owl:complementOf :B ] .", ":a :p :c . :b :p 1 .", "b"),
        (facet("double", "maxInclusive 1e0"), ':a :p 0e0 . :b :p "NaN"^^xsd:double .', "b"),
        (facet("string", 'pattern "ab"'), r':a :p "ab" . :b :p "ab\n" . :c :p "abc" .', "bc"),
        (facet("string", 'pattern "a[^x]"'), r':a :p "a\n" . :b :p "ab\n" .', "b"),
        (":A owl:hasKey ( :p ) .", ":a a :A ; :p 1 . :b a :A ; :p 1.0 . :c a :A ; :p 2 . :d :p 2 .", "ab"),
        (":a owl:differentFrom :b .", ":b owl:sameAs :c . :c owl:sameAs :a .", "a"),
        (":a owl:sameAs :b .", ":b owl:sameAs :a .", ""),
        (":hasService a owl:SymmetricProperty .", ":a :hasService :b .", "a"),
    ],
)
def test_corner_cases(rules, data, names, agree):
    agree(rules, data, names)


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("?x a :A FILTER NOT EXISTS { ?x :p ?y }", "c"),
        ("?x :p [ a :A ]", "ab"),
        ("?x :p ?this . ?this :p ?x", "ab"),
        ("?x :p ?values . ?x :q ?z . ?values a :A", "a"),
        ("?x :p ?y . ?x :p ?z FILTER (?y != ?z)", "b"),
        ("{ ?x :p ?y } UNION { ?y :q ?x } FILTER NOT EXISTS { ?y :p ?x }", "bc"),
        ("?x :p ?y VALUES ?y { :c :d } MINUS { ?y :p ?x }", "b"),
        (":a :q ?y . ?x :p ?y", "b"),
    ],
)
@pytest.mark.parametrize("columns", ["?x", "*"])
def test_queries_in_the_fragment(columns, pattern, names, agree):
    pattern = "?x a :A . " + pattern if columns == "*" else pattern
    data = ":a a :A ; :p :b ; :q :c . :b a :A ; :p :a, :c . :c a :A ."
    agree(f"SELECT {columns} {{ {pattern} }}", data, names, "rule.rq")


def test_sparql_follows_subclasses_as_its_target_does(write):
    shapes = icv.translate(write(":A owl:hasKey ( :p ) ."), to="shacl").text
    data = ":B rdfs:subClassOf :A . :a a :B ; :p 1 . :b a :B ; :p 1 ."
    assert flagged(shapes, PREFIXES + data) == nodes([EX.a, EX.b])


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        (":p rdfs:range xsd:integer .", set()),
        (":a owl:differentFrom :b .", set()),
        (":p rdfs:range [ owl:oneOf ( 1 2 ) ] .", {"as terms"}),
        (":p a owl:FunctionalProperty .", {"as terms", "sameAs"}),
        (":p a owl:InverseFunctionalProperty .", {"as terms", "sameAs"}),
        (":p a owl:FunctionalProperty, owl:ObjectProperty .", {"sameAs"}),
        (":p owl:propertyDisjointWith :q .", {"as terms", "sameAs"}),
        (":p owl:equivalentProperty :q .", {"as terms", "sameAs"}),
        (":p a owl:ReflexiveProperty .", {"SHACL-AF", "sameAs"}),
        (restriction("owl:minCardinality 1"), {"sameAs", "subClassOf"}),
        (restriction("owl:hasValue 1"), {"as terms", "sameAs", "subClassOf"}),
        (restriction("owl:maxQualifiedCardinality 1 ; owl:onClass :B"), {"sameAs", "subClassOf"}),
        (":A owl:hasKey ( :p ) .", {"sameAs", "subClassOf"}),
    ],
)
def test_warnings(rules, expected, write):
    translation = icv.translate(write(rules), to="shacl")
    (identifier,) = translation.queries
    topics = ("as terms", "sameAs", "subClassOf", "SHACL-AF", "no reasoning")
    comments = [line for line in translation.text.splitlines() if line.startswith("# Warning")]
    for lines in (translation.warnings, comments):
        assert {topic for topic in topics for line in lines if topic in line} == expected
    assert all(identifier in warning for warning in translation.warnings)


def test_an_ontology_brings_a_warning_about_reasoning(write):
    ontology = write(":B rdfs:subClassOf :A .", "ontology.ttl")
    translation = icv.translate(write(":p rdfs:domain :A ."), ontology=ontology, to="shacl")
    assert any("no reasoning" in warning for warning in translation.warnings)
    assert "# Warning: SHACL does no reasoning" in translation.text


def test_what_cannot_be_exported_is_listed(write):
    large = "[ owl:onProperty :q ; owl:minCardinality 50 ] owl:hasKey ( :p ) ."
    rules = write(restriction("owl:somevaluesFrom :B") + large + ":A rdfs:subClassOf :B .")
    query = write("SELECT ?x { ?x :p ?y FILTER (?y > 1) }", "rule.rq")
    translation = icv.translate([rules, query], to="shacl")
    assert (translation.exit_code, len(translation.skipped), len(translation.queries)) == (3, 3, 1)
    assert translation.text.count("# skipped: ") == 3
    assert flagged(translation.text, PREFIXES + ":a a :A .") == nodes([EX.a])


def test_each_shape_stands_alone_whatever_the_order(write):
    rules = [":p rdfs:range xsd:integer .", ":q a owl:SymmetricProperty .", ":A owl:equivalentClass :B ."]
    translation = icv.translate(write("\n".join(rules)), to="shacl")
    data = PREFIXES + ':a :p "x" . :b :q :a . :c a :A . :d a :B .'
    assert sorted(sum(flagged(text, data).values()) for text in translation.queries.values()) == [1, 1, 2]
    assert icv.translate(write("\n".join(reversed(rules))), to="shacl").text == translation.text


AWKWARD = 'x """ \\u0041 \\ \n] . # VALUES ?a MINUS { SERVICE <b> $PATH AS ?this SELECT ?y "'


def test_text_label_message_and_severity_reach_the_report(write):
    quoted = pyoxigraph.Literal(AWKWARD)
    notes = f"rdfs:label {quoted} ; sh:message {quoted} ; sh:severity sh:Warning"
    translation = icv.translate(write(restriction(f"owl:hasValue {quoted} ; {notes}")), to="shacl")
    (identifier,) = translation.queries
    shapes = rdflib.Graph().parse(data=translation.text, format="turtle")
    assert str(shapes.value(rdflib.URIRef(f"urn:owl-icv:{identifier}"), RDFS.label)) == AWKWARD
    report = run(translation.text, PREFIXES + f":a a :A . :b a :A ; :p {quoted} .")
    assert results(report, SH.focusNode) == [EX.a]
    assert results(report, SH.resultSeverity) == [SH.Warning]
    assert results(report, SH.resultMessage) == [rdflib.Literal(AWKWARD)]


def test_text_stays_text_in_sparql(agree):
    quoted = pyoxigraph.Literal(AWKWARD)
    rules = f"[ owl:onProperty :q ; owl:hasValue {quoted} ] owl:hasKey ( :p ) ."
    agree(rules, f':a :q {quoted} ; :p 1 . :b :q {quoted} ; :p 1 . :c :q "x" ; :p 1 .', "ab")


def test_command_writes_turtle(write, tmp_path):
    command = "translate", "-c", write(":A rdfs:subClassOf :B ."), "--to", "shacl", "-o"
    assert run_cli(*command, tmp_path / "shapes.ttl").returncode == 0
    assert flagged((tmp_path / "shapes.ttl").read_text("utf-8"), PREFIXES + ":a a :A .") == nodes([EX.a])
    assert run_cli(*command, tmp_path / "shapes.rq").returncode == 2
