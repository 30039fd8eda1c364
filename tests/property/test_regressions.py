"""Small cases of bugs that the property tests found."""

import pyoxigraph
import pytest
import rdflib

import icv
from tests.support.running import EX, PREFIXES, check, write_turtle


def foci(report):
    return {violation.focus for violation in report.violations}


def exported_foci(tmp_path, data, constraints):
    """The answers of the exported query on a store that holds the data as written."""
    query = icv.translate(constraints=write_turtle(tmp_path / "rules.ttl", constraints), to="sparql").text
    store = pyoxigraph.Store()
    store.load(PREFIXES + data, format=pyoxigraph.RdfFormat.TURTLE)
    return {row["focus"].value for row in store.query(query)}


@pytest.mark.parametrize(
    "constraint",
    [
        "[ owl:unionOf ( [ owl:complementOf :A ] [ owl:oneOf ( :z ) ] ) ] rdfs:subClassOf :A .",
        "[ owl:unionOf ( owl:Thing [ owl:oneOf ( :z ) ] ) ] rdfs:subClassOf :A .",
        "[ owl:complementOf :A ] owl:disjointWith [ owl:oneOf ( :z ) ] .",
        "[ owl:oneOf ( :z ) ] owl:disjointWith [ owl:complementOf :A ] .",
    ],
)
def test_a_listed_name_is_checked_though_the_data_lacks_it(tmp_path, constraint):
    assert foci(check(tmp_path, ":a a :A .", constraint)) == {EX.z}
    assert exported_foci(tmp_path, ":a a :A .", constraint) == {str(EX.z)}


@pytest.mark.parametrize(
    ("values", "count"),
    [
        ('"2021-03-01T12:00:00Z"^^xsd:dateTime, "2021-03-01T13:00:00+01:00"^^xsd:dateTime', 5),
        ('"ab", "ab"^^xsd:token', 4),
    ],
)
def test_exported_query_counts_values(tmp_path, values, count):
    data = f":a a :A ; :p 1, 2, 3, {values} ."
    for number, expected in ((count, set()), (count + 1, {str(EX.a)})):
        constraint = f":A rdfs:subClassOf [ owl:onProperty :p ; owl:cardinality {number} ] ."
        assert exported_foci(tmp_path, data, constraint) == expected


def test_exported_query_equates_a_token_with_a_string(tmp_path):
    data = ':a :p "ab" ; :q "ab"^^xsd:token . :b :p "ab" ; :q "ab"@en, "ab"^^xsd:anyURI .'
    assert exported_foci(tmp_path, data, ":p owl:propertyDisjointWith :q .") == {str(EX.a)}


def test_exported_count_ignores_trailing_zeros_on_rdflib(tmp_path):
    constraint = ":A rdfs:subClassOf [ owl:onProperty :p ; owl:maxCardinality 4 ] ."
    query = icv.translate(constraints=write_turtle(tmp_path / "rules.ttl", constraint), to="sparql").text
    data = ":a a :A ; :p 1, 10, 10.0, 100, 2.5, 2.50 . :b a :A ; :p 1, 10, 10.01, 100, 2.5 ."
    graph = rdflib.Graph().parse(data=PREFIXES + data, format="turtle")
    assert {row.focus for row in graph.query(query)} == {EX.b}


def test_exported_query_tells_the_two_zeros_apart(tmp_path):
    data = ":a :p 0e0 ; :q -0e0 . :b :p 0e0 ; :q 0.0e0 ."
    assert exported_foci(tmp_path, data, ":p owl:propertyDisjointWith :q .") == {str(EX.b)}


@pytest.mark.parametrize("reasoner", ["rl", "owlrl"])
def test_a_key_merges_only_those_that_agree_on_its_last_property(tmp_path, reasoner):
    data = ":a a :A ; :id 1 . :b a :A ; :id 1 . :c a :A ; :id 2 ."
    report = check(
        tmp_path, data, ":A rdfs:subClassOf owl:Nothing .", ":A owl:hasKey ( :id ) .", reasoner=reasoner
    )
    assert foci(report) == {EX.a, EX.c}


@pytest.mark.parametrize("others", [10, 6000])
def test_no_plan_breaks_a_query_outside_the_fragment(tmp_path, others):
    data = ':a a :A ; :name "Annie" .' + "".join(f":x{i} :p :y .\n" for i in range(others))
    query = tmp_path / "named.rq"
    query.write_text(
        f"PREFIX : <{EX}> SELECT ?x {{ ?x :name ?n FILTER (STRLEN(?n) > 3) FILTER NOT EXISTS {{ ?x a :A }} }}"
    )
    rules = write_turtle(tmp_path / "rules.ttl", ":A rdfs:subClassOf :B .")
    (plan,) = icv.repair(write_turtle(tmp_path / "data.ttl", data), constraints=[rules, query]).plans
    assert (len(plan.delete), len(plan.insert)) == (0, 1)


def test_rdfs_does_not_claim_to_follow_the_domain_of_an_inverse(tmp_path):
    axiom = "[ owl:inverseOf :p ] rdfs:domain :C ."
    report = check(tmp_path, ":a :p :b .", axiom, axiom, reasoner="rdfs")
    assert report.status == "invalid"
    assert not any("cannot fail" in warning for warning in report.warnings)
