"""Published ontologies, with no constraints file, against their own individuals and examples."""

import re

import pytest
from rdflib import Namespace, URIRef

import icv

VIN = Namespace("http://www.w3.org/TR/2003/CR-owl-guide-20030818/wine#")
DATA = Namespace("http://example.org/data/")
SSN_EXAMPLES = 22
BROKEN = "dht22.ttl"  # published with a syntax error
NOT_OWL = "vistavital-a-sdo.ttl"  # defines properties of its own with axioms that OWL 2 does not allow


def plain(axiom):
    """An axiom's text without namespaces, prefixes or labels."""
    return re.sub(r'<[^>]*[#/]|>|[\w-]*:| \(".*?"\)', "", axiom)


def violators(report, axiom):
    """The focus nodes that break a constraint, given in Manchester syntax without prefixes."""
    (constraint,) = [c for c in report.constraints if plain(c.axiom) == axiom]
    return {v.focus for v in report.violations if v.constraint == constraint.id}


def assert_fully_checked(report):
    assert [(c.axiom, c.reason) for c in report.constraints if c.status == "skipped"] == []
    assert [v.message for v in report.violations if v.kind == "inconsistency"] == []
    assert icv.render(report, "text")


@pytest.fixture(scope="module")
def wine(shared_data):
    return icv.validate([], ontology=[shared_data / "wine/wine.rdf", shared_data / "wine/food.rdf"])


def test_wine_is_checked_in_full(wine):
    assert_fully_checked(wine)
    assert wine.status == "invalid"


def test_the_wine_report_uses_the_prefixes_of_its_files(wine):
    # Wine is a class in both vin: and food:, so the bare name will not do.
    lines = icv.render(wine, "text").splitlines()
    assert [line for line in lines if str(VIN) in line][:3] == []


def test_one_wine_has_no_maker(wine):
    # Of the 53 wines, it alone has no hasMaker, and nothing uses the inverse, producesWine.
    assert violators(wine, "Wine SubClassOf hasMaker exactly 1") == {VIN.WhitehallLanePrimavera}
    assert violators(wine, "Wine SubClassOf hasMaker only Winery") == set()


def test_a_colour_that_follows_from_the_class_counts(wine):
    # Neither wine states a colour. Every Sauterne is white, but a DessertWine may be any colour.
    colourless = violators(wine, "Wine SubClassOf hasColor exactly 1")
    assert VIN.WhitehallLanePrimavera in colourless
    assert VIN.ChateauDYchemSauterne not in colourless


def validate_ssn(shared_data, example):
    folder = shared_data / "sosa-ssn"
    ontology = [folder / name for name in ("sosa.ttl", "ssn.ttl", "ssn-system.ttl")]
    return icv.validate(folder / "examples" / example, ontology=ontology)


@pytest.mark.parametrize("number", range(SSN_EXAMPLES - 2))
def test_ssn_example_is_checked_in_full(shared_data, number):
    examples = sorted(path.name for path in (shared_data / "sosa-ssn/examples").glob("*.ttl"))
    assert len(examples) == SSN_EXAMPLES
    examples.remove(BROKEN)
    examples.remove(NOT_OWL)
    report = validate_ssn(shared_data, examples[number])
    assert_fully_checked(report)
    if examples[number] == "IDEAS.ttl":  # it has SOSA's names under sosa#, where the ontology has sosa/
        assert report.status == "inconclusive" and "<http://www.w3.org/ns/sosa#>" in report.reasons[0]
    else:
        assert report.status in ("valid", "invalid"), examples[number]


def test_the_broken_ssn_example_is_refused_with_its_line(shared_data):
    with pytest.raises(icv.IcvError, match=r"dht22\.ttl:\d+"):
        validate_ssn(shared_data, BROKEN)


def test_malformed_axioms_in_an_example_are_named_and_the_rest_is_checked(shared_data):
    # Its two property chains each start with an anonymous property that has an anonymous range.
    report = validate_ssn(shared_data, NOT_OWL)
    skipped = [c for c in report.constraints if c.status == "skipped"]
    assert len([c for c in skipped if "propertyChainAxiom" in c.axiom]) == 2
    assert all("blank node" in c.reason for c in skipped)
    assert f"{NOT_OWL}:26" in icv.render(report, "text")
    assert report.status == "invalid"


def test_ssn_finds_the_misspelt_properties_in_the_tree_example(shared_data):
    # The observations point at tree/124/height, but the property described is tree/124#height.
    report = validate_ssn(shared_data, "tree-height.ttl")
    observations = {DATA["observation/1087"], DATA["observation/1088"]}
    assert (
        violators(report, "Observation SubClassOf observedProperty only ObservableProperty") == observations
    )
    assert violators(report, "Observation SubClassOf resultTime exactly 1") == observations
    assert violators(report, "Observation SubClassOf madeBySensor exactly 1") == set()


def test_ssn_finds_the_observation_without_a_sensor(shared_data):
    report = validate_ssn(shared_data, "sunspots.ttl")
    assert violators(report, "Observation SubClassOf madeBySensor exactly 1") == {DATA["Observation/7536"]}
    assert violators(report, "Observation SubClassOf phenomenonTime exactly 1") == set()


def test_ssn_follows_inverses_and_subclasses(shared_data):
    # The ice core has a property only through isPropertyOf, and the ice sheet has none.
    report = validate_ssn(shared_data, "ice-core.ttl")
    assert violators(report, "FeatureOfInterest SubClassOf hasProperty min 1") == {
        URIRef("http://dbpedia.org/resource/Antarctic_ice_sheet")
    }
