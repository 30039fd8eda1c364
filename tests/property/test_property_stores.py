"""The columnar store gives the reports of the store in memory, byte for byte, however it cuts up its work."""

import random

import pyoxigraph as ox
import pytest

import icv
from icv.constraints import listing
from icv.knowledge.bulk import reading
from icv.reasoning.datalog import in_engine
from icv.store.columnar import lookups, store
from tests.oracle.seeds import seeds
from tests.support.random_turtle import random_axiom, random_constraint, random_triple
from tests.support.running import write_turtle
from tests.support.shacl import RandomShapes, random_triples

FORMATS = "json", "text", "csv", "sarif", "shacl"
ODD = [
    '[] a :A ; rdfs:label "blank"@en-GB ; :v "01"^^xsd:int, "x"^^xsd:date, "[1]", "a\\u0000b" .',
    ':a rdfs:label "Ann", "Anna"@de ; :p [ :q [] ], [ :q [] ] .',
    ':A rdfs:comment "a class" ; :p :a .',
    ":a owl:sameAs :b .",
    ':b :v 1.0, "1"^^xsd:long, "it\'s" ; :pp :c, :nowhere ; a :Aa .',
    '<http://example.org/> a owl:Ontology ; :creator [ :name "N" ] .',
    '[] a :A . [] a :A . :c a [], "literal" .',
    ":B rdfs:subClassOf :C .",
]
ONTOLOGIES = [
    None,
    ":A rdfs:subClassOf :B . :p rdfs:subPropertyOf :q . :r rdfs:domain :C .",
    ":p a owl:TransitiveProperty . :q a owl:FunctionalProperty . :r owl:inverseOf :p .",
]


def data_file(folder, rng, text):
    path = write_turtle(folder / "data.ttl", text + "\n".join(rng.sample(ODD, rng.randint(0, 4))))
    if rng.random() < 0.3:
        return path
    syntax = rng.choice([ox.RdfFormat.N_TRIPLES, ox.RdfFormat.N_QUADS])
    blanks, lines = {}, []
    for quad in ox.parse(path=path):
        terms = [
            f"_:b{blanks.setdefault(t, len(blanks))}" if isinstance(t, ox.BlankNode) else str(t)
            for t in quad.triple
        ]
        graph = ["<urn:g>"] if syntax == ox.RdfFormat.N_QUADS and rng.random() < 0.5 else []
        lines.append(
            rng.choice([" ", " ", "\t"]).join([*terms, *graph, "."]) + rng.choice(["\n", "\n", " # c\n\n"])
        )
    rng.shuffle(lines)
    (path := folder / f"data.{syntax.file_extension}").write_text("".join(lines))
    return path


def compare(monkeypatch, rng, **inputs):
    inputs["data_only"] = rng.random() < 0.15
    whole = icv.render(icv.validate(**inputs), "json")
    for module, name, small in [
        (reading, "CHUNK_BYTES", 900),
        (lookups, "SMALL", 0),
        (in_engine, "MOST_ROUNDS", 1),
        (listing, "HELD", 1),
        (listing, "BATCH", 2),
    ]:
        if rng.random() < 0.5:
            monkeypatch.setattr(module, name, small)
    if rng.random() < 0.3:
        monkeypatch.setattr(store, "FEW_PATHS", 0)
        monkeypatch.setattr(store, "PATHS_AN_EDGE", 0)
    expected, found = icv.validate(**inputs), icv.validate(**inputs, memory_limit="1GB")
    assert icv.render(expected, "json") == whole
    for kind in FORMATS:
        assert icv.render(found, kind) == icv.render(expected, kind)


def owl_inputs(tmp_path, rng, beyond=False):
    data = "".join(" ".join(term.n3() for term in random_triple(rng)) + " .\n" for _ in range(20))
    return {
        "data": data_file(tmp_path, rng, data),
        "ontology": write_turtle(tmp_path / "o.ttl", "\n".join(random_axiom(rng, beyond) for _ in range(5))),
        "constraints": write_turtle(tmp_path / "c.ttl", "\n".join(random_constraint(rng) for _ in range(4))),
    }


@pytest.mark.parametrize("seed", seeds(30))
def test_constraints(tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    compare(monkeypatch, rng, **owl_inputs(tmp_path, rng, seed % 5 == 0))


@pytest.mark.parametrize("seed", seeds(30))
def test_shapes(tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    compare(
        monkeypatch,
        rng,
        data=data_file(tmp_path, rng, "\n".join(random_triples(rng))),
        shapes=write_turtle(tmp_path / "s.ttl", RandomShapes(rng).shapes()),
        ontology=write_turtle(tmp_path / "o.ttl", ONTOLOGIES[seed % 3]),
    )


@pytest.mark.parametrize("seed", seeds(4))
def test_explanations(tmp_path, seed):
    inputs = owl_inputs(tmp_path, random.Random(seed))
    expected, found = (icv.explain(**inputs, limit=2, **more) for more in ({}, {"memory_limit": "1GB"}))
    assert icv.render(found, "json") == icv.render(expected, "json")
