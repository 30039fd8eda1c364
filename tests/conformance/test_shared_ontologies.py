"""Published ontologies load, and each of their axioms is understood or listed as skipped."""

from collections import Counter

import pytest
import rdflib
from rdflib import OWL, RDF, RDFS, BNode

import icv
from icv.inputs.library import Library
from icv.inputs.syntax.job import ReadOptions
from icv.owl.axioms import structure
from icv.owl.declarations import Declarations
from icv.owl.read_axioms import read_axioms
from icv.rdf.terms import digest, is_blank, term_text
from tests.oracle.random_constraints import CHARACTERISTICS

ONTOLOGIES = [
    "dcat-ap/dcat3.ttl",
    "galen/moduleU_JIA_procedures.owl",
    "galen/simple-galen.owl",
    "lubm/univ-bench.owl",
    "pizza/pizza.owl",
    "sosa-ssn/sosa.ttl",
    "sosa-ssn/ssn-system.ttl",
    "sosa-ssn/ssn.ttl",
    "uobm/univ-bench-dl.owl",
    "w3c-owl2/all.rdf",
    "w3c-owl2/consistent001.rdf",
    "w3c-owl2/consistent002.rdf",
    "w3c-owl2/support011-A.rdf",
    "wine/food.rdf",
    "wine/wine.rdf",
]
# Alone as an ontology, these hold only axioms to infer with.
NOTHING_TO_CHECK = {"w3c-owl2/all.rdf", "w3c-owl2/support011-A.rdf"}

# The triples that state an axiom, after the OWL 2 mapping to RDF and not after icv's own tables.
LINKS = {RDFS[name] for name in ("subClassOf", "subPropertyOf", "domain", "range")} | {
    OWL[name]
    for name in (
        "equivalentClass",
        "disjointWith",
        "disjointUnionOf",
        "hasKey",
        "equivalentProperty",
        "propertyDisjointWith",
        "propertyChainAxiom",
    )
}
LINKS_FROM_NAMES = {OWL.inverseOf, OWL.intersectionOf, OWL.unionOf, OWL.complementOf, OWL.oneOf}
TYPES = {OWL[name + "Property"] for name in CHARACTERISTICS} | {
    OWL.AllDifferent,
    OWL.AllDisjointClasses,
    OWL.AllDisjointProperties,
    OWL.NegativePropertyAssertion,
}


def axiom_triples(graph):
    return Counter(
        tuple("[]" if isinstance(term, BNode) else str(term) for term in (s, p, o))
        for s, p, o in graph
        if p in LINKS
        or (p in LINKS_FROM_NAMES and not isinstance(s, BNode))
        or (p == RDF.type and (o in TYPES or isinstance(o, BNode)))
    )


@pytest.fixture(scope="module", params=ONTOLOGIES)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def graph(shared_data, name):
    return rdflib.Graph().parse(shared_data / name, format="turtle" if name.endswith(".ttl") else "xml")


@pytest.fixture(scope="module")
def statements(shared_data, name):
    (document,) = Library(ReadOptions()).open(shared_data / name, syntax=None)
    return document.statements()


@pytest.fixture(scope="module")
def reading(statements):
    return read_axioms(statements, Declarations(statements))


def test_the_list_holds_every_ontology(shared_data):
    patterns = ["galen/*", "lubm/univ*", "pizza/*", "sosa-ssn/*.ttl", "uobm/*", "w3c-owl2/*.rdf", "wine/*"]
    found = {path.relative_to(shared_data).as_posix() for glob in patterns for path in shared_data.glob(glob)}
    assert found | {"dcat-ap/dcat3.ttl"} == set(ONTOLOGIES)


def test_every_triple_is_read(statements, graph):
    assert len({statement.triple for statement in statements}) == len(graph)


def test_every_axiom_is_understood_or_listed(reading, graph):
    expected = axiom_triples(graph)
    understood = Counter(
        tuple("[]" if is_blank(term) else term_text(term) for term in stated.statements[0].triple)
        for stated in reading.axioms
    )
    assert expected
    assert understood - expected == Counter()
    assert (expected - understood).total() == len(reading.skipped), expected - understood


def test_as_constraints_every_axiom_is_in_the_report(shared_data, name, reading):
    report = icv.validate([], constraints=shared_data / name, imports=False, reasoner="none")
    reported = {constraint.id[2:10] for constraint in report.constraints}
    assert [s.location for s in reading.axioms if digest(structure(s.axiom))[:8] not in reported] == []
    skipped = {c.axiom: c.reason for c in report.constraints if c.status == "skipped"}
    assert {axiom.text for axiom in reading.skipped} <= skipped.keys()
    assert all(skipped.values())
    assert icv.render(report)


def test_as_an_ontology_every_axiom_gets_a_role(shared_data, name, reading):
    if name in NOTHING_TO_CHECK:
        with pytest.raises(icv.UsageError, match="only axioms to infer with"):
            icv.validate([], ontology=shared_data / name, imports=False)
        return
    report = icv.validate([], ontology=shared_data / name, imports=False)
    assert {axiom.text for axiom in reading.skipped} <= {c.axiom for c in report.constraints}
    # The summary counts meanings: a disjointness stated both ways is one, and an axiom that is split is several.
    meanings = {structure(stated.axiom) for stated in reading.axioms}
    assert report.summary.checked_axioms + report.summary.inferred_axioms >= len(meanings)
    assert icv.render(report)


@pytest.mark.parametrize(
    "names",
    [
        ("wine/wine.rdf", "wine/food.rdf"),
        ("w3c-owl2/consistent002.rdf", "w3c-owl2/consistent001.rdf"),
        ("sosa-ssn/ssn-system.ttl", "sosa-ssn/ssn.ttl", "sosa-ssn/sosa.ttl"),
    ],
    ids=lambda names: names[0],
)
def test_imports_are_found_beside_the_importer(shared_data, names):
    def constraints(paths, **options):
        return {c.id for c in icv.validate([], ontology=paths, reasoner="none", **options).constraints}

    paths = [shared_data / name for name in names]
    assert constraints(paths[0], imports=False) < constraints(paths[0]) == constraints(paths, imports=False)


def test_an_import_that_is_not_at_hand_is_an_error(shared_data):
    with pytest.raises(icv.IcvError, match=r"dcat3\.ttl:\d+.*--no-imports"):
        icv.validate([], ontology=shared_data / "dcat-ap/dcat3.ttl")


def test_a_published_syntax_error_is_given_its_line(shared_data):
    path = shared_data / "sosa-ssn/examples/dht22.ttl"
    with pytest.raises(icv.InputError) as caught:
        icv.validate(path, ontology=shared_data / "sosa-ssn/sosa.ttl")
    # Line 104 ends in ";" for ".", so the next subject is taken for a predicate, and line 115 cannot follow it.
    assert caught.value.location == (str(path), 115)
