import pytest

import icv
from tests.support.running import check


def sub(expression):
    return f":A rdfs:subClassOf [ {expression} ] ."


@pytest.mark.parametrize(
    ("data", "constraint", "message"),
    [
        (
            ":hasMaker :m2, :m1",
            ":hasMaker a owl:FunctionalProperty .",
            "has 2 makers, m1 and m2; at most 1 is allowed",
        ),
        ("", sub("owl:onProperty :in ; owl:someValuesFrom :Region"), "has no in that is a Region"),
        (":p :b", sub("owl:onProperty :p ; owl:someValuesFrom :B"), "has no p that is a B; found b"),
        (":p :b", sub("owl:onProperty :p ; owl:allValuesFrom :B"), "has p b, which is not a B"),
        (':p "b"', sub("owl:onProperty :p ; owl:allValuesFrom :B"), 'has p "b", which is a literal, not a B'),
        (
            ':p "01"^^xsd:int',
            sub("owl:onProperty :p ; owl:hasValue 2"),
            'does not have p 2; found "01"^^xsd:int',
        ),
        (
            ":p :b",
            sub("owl:onProperty :p ; owl:minCardinality 2"),
            "has 1 p value, b; at least 2 are required",
        ),
        (
            ":p 1, 2, 3, 4, 5, 6, 7",
            sub("owl:onProperty :p ; owl:maxCardinality 5"),
            "has 7 p values, 1, 2, 3, 4, 5 and 2 more; at most 5 are allowed",
        ),
        (
            ":p <http://one.example/b>, <http://two.example/b>",
            ":p a owl:FunctionalProperty .",
            "has 2 p values, <http://one.example/b> and <http://two.example/b>; at most 1 is allowed",
        ),
        ("", sub("owl:unionOf (:B :C)"), "is not a B or C"),
        (
            "",
            sub("owl:unionOf (:B [ owl:onProperty :p ; owl:hasSelf true ])"),
            "meets none of 2 alternatives: it is not a B, and it is not its own p",
        ),
        ("a :B", sub("owl:complementOf :B"), "is a B, which is not allowed"),
        ("a :B", ":A owl:disjointWith :B .", "is an A and is a B; only one of these is allowed"),
        ("", ":A owl:equivalentClass :B .", "is an A but is not a B"),
        (":p :b", ":p rdfs:domain :B .", "has p b but is not a B"),
        (":p :b", ":p owl:inverseOf :q .", "has p b, but b does not have q a"),
        (
            ":p :b . :b :p :c",
            ":p a owl:TransitiveProperty .",
            "has p b, which has p c, but it does not have p c",
        ),
        (":id 1 . :b a :A ; :id 1.0", ":A owl:hasKey (:id) .", "has the same key as b: id 1"),
        (':p :Q42 . :Q42 rdfs:label "Oslo"', ":p rdfs:range :B .", 'has p Q42 ("Oslo"), which is not a B'),
    ],
)
def test_message(tmp_path, data, constraint, message):
    assert check(tmp_path, f":a a :A ; {data} .", constraint).violations[0].message == f"a {message}"


def test_a_contradiction_gives_its_cause(tmp_path):
    ontology = ":A rdfs:subClassOf :B . :B owl:disjointWith :C ."
    (violation,) = check(tmp_path, ":a a :A, :C .", ":D rdfs:subClassOf :A .", ontology).violations
    assert violation.kind == "inconsistency"
    assert violation.message == "a is a B and is a C, which contradicts the ontology's 'B DisjointWith C'"


@pytest.mark.parametrize(
    ("iri", "difference"),
    [
        ("https://example.org/Wine", "http against https"),
        ("http://example.org#Wine", "# against /"),
        ("http://example.org/wine", "letter case"),
    ],
)
def test_a_constraint_that_applied_to_nothing_names_a_near_miss(tmp_path, iri, difference):
    report = check(tmp_path, f":a a <{iri}> .", ":Wine rdfs:subClassOf :Drink .")
    text = icv.render(report)
    assert "Applied to nothing" in text
    assert f"it has <{iri}> ({difference})" in text


def test_a_near_miss_property_is_named_though_the_constraint_passes(tmp_path):
    report = check(tmp_path, ":a a :A ; :Maker 1, 2 .", sub("owl:onProperty :maker ; owl:maxCardinality 1"))
    assert "<http://example.org/Maker>" in report.warnings[0]
