"""The members of every class of the wine and food ontologies, against HermiT's."""

from functools import cache

import pytest
from rdflib import OWL, RDF, RDFS, Graph, URIRef

import icv


@pytest.fixture(scope="module")
def files(shared_data):
    return [shared_data / "wine/wine.rdf", shared_data / "wine/food.rdf"]


@pytest.fixture(scope="module")
def graph(files):
    """Both files as one ontology, so that HermiT has no import to fetch."""
    merged = Graph()
    for path in files:
        merged.parse(path)
    merged.remove((None, OWL.imports, None))
    return merged


@pytest.fixture(scope="module")
def entailed(hermit, graph, tmp_path_factory):
    path = tmp_path_factory.mktemp("wine") / "merged.rdf"
    graph.serialize(path, format="xml")
    return hermit.memberships(path, seconds=300)


@pytest.fixture(scope="module")
def classes(graph):
    return sorted(str(name) for name in graph.subjects(RDF.type, OWL.Class) if isinstance(name, URIRef))


def must_be_empty(*names):
    """Constraints whose violations are the members of the classes."""
    probes = Graph()
    for name in names:
        probes.add((URIRef(name), RDFS.subClassOf, OWL.Nothing))
    return probes


@cache
def id_of(name):
    data = Graph().add((URIRef("urn:example:member"), RDF.type, URIRef(name)))
    (result,) = icv.validate(data, constraints=must_be_empty(name), reasoner="none").constraints
    return result.id


def members(files, classes, reasoner):
    """The certain and the undecided (individual, class) pairs, and the report."""
    report = icv.validate([], ontology=files, constraints=must_be_empty(*classes), reasoner=reasoner)
    assert [each.message for each in report.violations if each.kind == "inconsistency"] == []
    names = {id_of(name): name for name in classes}
    certain, undecided = (
        {(str(each.focus), names[each.constraint]) for each in entries if each.kind == "constraint"}
        for entries in (report.violations, report.undecided)
    )
    return certain, undecided, report


@pytest.fixture(scope="module")
def expected(entailed, graph):
    """Under the smallest of equal names, as icv reports them. Here all equalities are asserted."""
    equals = {}
    for pair in graph.subject_objects(OWL.sameAs):
        group = set().union(*(equals.get(str(name), {str(name)}) for name in pair))
        equals.update(dict.fromkeys(group, group))
    return {(min(equals.get(name, {name})), kind) for name, kind in entailed}


def test_hermit_finds_memberships_that_rl_misses(files, classes, entailed, expected):
    certain, _, _ = members(files, classes, "rl")

    assert len(entailed) == 1035
    assert certain < expected


def test_auto_brackets_the_entailed_memberships(files, classes, expected):
    certain, undecided, _ = members(files, classes, "auto")

    assert certain - expected == set()
    assert expected - certain - undecided == set()
    assert certain & undecided == set()
    assert certain >= members(files, classes, "rl")[0]


def test_auto_brackets_one_class_asked_for_alone(files, classes, expected):
    # The rules find none of its members.
    (name,) = (name for name in classes if name.endswith("#WhiteNonSweetWine"))
    certain, undecided, report = members(files, [name], "auto")

    assert certain <= {pair for pair in expected if pair[1] == name} <= certain | undecided
    assert report.status != "valid"


def test_dl_finds_every_entailed_membership(files, classes, expected):
    certain, _, report = members(files, classes, "dl")

    assert certain == expected
    assert report.undecided == ()
