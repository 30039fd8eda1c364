"""Repairs that keep information, and files that keep their comments."""

import random

import pytest
import rdflib
from rdflib.compare import isomorphic

import icv
from icv.incremental.edits import Edits
from icv.knowledge.documents import Documents
from icv.knowledge.inputs import Inputs
from icv.rdf.terms import iri, is_blank
from icv.repairs.writing.apply import write_repaired
from tests.support.running import PREFIXES, write_turtle

ONTOLOGY = """:Ship a owl:Class ; rdfs:subClassOf [ owl:onProperty :name ; owl:minCardinality 1 ] .
:name a owl:DatatypeProperty ; rdfs:range xsd:string . :built a owl:DatatypeProperty ; rdfs:range xsd:date .
:seen a owl:DatatypeProperty ; rdfs:range xsd:dateTime . :draft a owl:DatatypeProperty ; rdfs:range xsd:decimal .
:sails a owl:DatatypeProperty ; rdfs:range xsd:boolean .
:rig a owl:DatatypeProperty ; rdfs:range [ owl:oneOf ("gaff-rig" "bark") ] .
:Boat a owl:Class ; rdfs:subClassOf [ owl:onProperty :hull ; owl:allValuesFrom [ owl:oneOf (:Steel :Timber) ] ] .
:hull a owl:ObjectProperty ."""
CORRECTED = {
    ':built "1990-04-01"': ':built "1990-04-01"^^xsd:date',
    ':built "1990/4/1"^^xsd:date': ':built "1990-04-01"^^xsd:date',
    ':built "23.04.1990"': ':built "1990-04-23"^^xsd:date',
    ':built "April 1st, 1990"': ':built "1990-04-01"^^xsd:date',
    ':seen "1990-04-01 9:30"': ':seen "1990-04-01T09:30:00"^^xsd:dateTime',
    ':draft "3,5"': ":draft 3.5",
    ':sails "Yes"': ":sails true",
    ":name 7": ':name "7"',
    ':rig "GAFF_RIG"': ':rig "gaff-rig"',
    "a :Boat ; :hull :Stel, :Timbre": "a :Boat ; :hull :Steel, :Timber",
    'a :Ship ; :nmae "Anna"': 'a :Ship ; :name "Anna"',
}


def repaired(tmp_path, data, **options):
    path = write_turtle(tmp_path / "d.ttl", data)
    result = icv.repair(
        path, ontology=write_turtle(tmp_path / "o.ttl", ONTOLOGY), apply=True, in_place=True, **options
    )
    return result, path.read_text().removeprefix(PREFIXES).strip()


@pytest.mark.parametrize("wrong", CORRECTED)
def test_a_value_is_corrected_in_place(tmp_path, wrong):
    result, text = repaired(tmp_path, f"# first\n:a   {wrong} .  # sic\n:b :name 'B' .")
    assert (text, result.warnings) == (f"# first\n:a   {CORRECTED[wrong]} .  # sic\n:b :name 'B' .", ())


@pytest.mark.parametrize(
    "wrong", [':built "03/04/1990"', ':built "1990-04-01T09:30:00"', ':draft "1,234"', ':rig "sloop"']
)
def test_no_guess_is_made_and_heavy_loss_is_said(tmp_path, wrong):
    result, text = repaired(tmp_path, f":a {wrong} .")
    assert text == "" and "deletes 1 of the 1 triple, which is most of the data" in result.warnings[-1]


def test_corrections_and_deletions_share_a_plan(tmp_path):
    data = ':a :name "A" ;\n    :built "1990-04-01" ;  # ours\n    :rig "sloop" .\n'
    assert repaired(tmp_path, data)[1] == ':a :name "A" ;\n    :built "1990-04-01"^^xsd:date .  # ours'
    assert repaired(tmp_path, data, prefer="delete")[1].startswith(':a :name "A" .\n')


def test_lints_are_corrected_only_under_fail(tmp_path):
    data = ':a :name "A" ; :biult "1990-04-01"^^xsd:date .'
    assert repaired(tmp_path, data)[1] == data
    assert repaired(tmp_path, data, lints="fail")[1] == data.replace("biult", "built")


def random_turtle(rng):
    numbers = iter(range(1000))

    def gap():
        return rng.choice([" ", " ", "\n  ", f" # note {next(numbers)}; <x> 'y' .\n "])

    def value(depth):
        n = next(numbers)
        plain = [
            f":v{n}",
            f"{n}",
            f"{n}.5",
            f'"a;#{n}"@en',
            f"'''x\n. {n}'''",
            f'"{n}"^^xsd:int',
            f"<urn:x#{n}>",
            f"_:b{n % 2}",
            f":v.{n}",
        ]
        return (
            f"[{gap()}{verbs(depth + 1)}{gap()}]" if depth < 2 and rng.random() < 0.2 else rng.choice(plain)
        )

    def verbs(depth):
        groups = (
            f":p{next(numbers)}{gap()}" + f",{gap()}".join(value(depth) for _ in range(rng.randint(1, 3)))
            for _ in range(rng.randint(1, 3))
        )
        return f"{gap()};{gap()}".join(groups) + rng.choice(["", "", " ;"])

    return (
        "".join(f"{rng.choice([f':s{i}', '[]', f'[ :q {i} ]'])} {verbs(0)}{gap()}.\n" for i in range(3))
        + ":l :has (1 [ :q 2 ]) ."
    )


@pytest.mark.parametrize("seed", range(80))
def test_random_edits_keep_the_text_and_say_what_rdflib_says(tmp_path, seed):
    rng = random.Random(seed)
    path = write_turtle(tmp_path / "d.ttl", before := random_turtle(rng))
    sources = Documents(Inputs.of(path, write_turtle(tmp_path / "o.ttl", ONTOLOGY)))
    triples = [row[:3] for row in sources.data[0].rows()]
    own = [t for t in triples if "/p" in t[1].value]
    delete = set(rng.sample(own, rng.randint(1, len(own))))
    insert = {
        (s, rng.choice([p, iri("urn:other")]), iri("urn:new"))
        for s, p, _ in rng.sample(own, 2)
        if not is_blank(s)
    }
    assert write_repaired(sources, Edits(frozenset(delete), frozenset(insert)), None, True) == []
    expected = rdflib.Graph().parse(
        data="".join(f"{s} {p} {o} .\n" for s, p, o in {*triples} - delete | insert).replace(
            "<urn:icv:blank:", "<_:"
        ),
        format="nt",
    )
    blanks = {node: rdflib.BNode() for node in expected.all_nodes() if str(node).startswith("_:")}
    wanted = rdflib.Graph()
    wanted += (tuple(blanks.get(term, term) for term in triple) for triple in expected)
    assert isomorphic(rdflib.Graph().parse(path), wanted)
    assert "[" in before.partition(":l ")[0] or path.read_text().count("# note") == before.count("# note")
