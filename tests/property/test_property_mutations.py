"""Damaged constraint graphs give a report or an IcvError, and nothing else."""

import json
import os
import random
from collections import Counter

import pyoxigraph as ox
import pytest

import icv
from icv.knowledge.inputs import REASONERS
from icv.rdf import vocabulary as v
from icv.report.formats import FORMATS
from tests.support.running import EX, PREFIXES, check

AXIOMS = [
    ":A rdfs:subClassOf :B .",
    ":A rdfs:subClassOf [ a owl:Restriction ; owl:onProperty :p ; owl:someValuesFrom :B ] .",
    ":A rdfs:subClassOf [ owl:onProperty [ owl:inverseOf :p ] ; owl:allValuesFrom [ owl:complementOf :B ] ] .",
    ":A rdfs:subClassOf [ owl:onProperty :p ; owl:hasValue :b ], [ owl:onProperty :d ; owl:hasValue 1 ] .",
    ":A rdfs:subClassOf [ owl:onProperty :p ; owl:hasSelf true ] .",
    ":A rdfs:subClassOf [ owl:onProperty :p ; owl:minCardinality 1 ], [ owl:onProperty :d ; owl:maxCardinality 1 ] .",
    ":A rdfs:subClassOf [ owl:onProperty :q ; owl:cardinality 2 ] .",
    ":A rdfs:subClassOf [ owl:onProperty :p ; owl:minQualifiedCardinality 2 ; owl:onClass :B ] .",
    ":A rdfs:subClassOf [ owl:onProperty :p ; owl:maxQualifiedCardinality 1 ; owl:onClass :B ] .",
    ":A rdfs:subClassOf [ owl:onProperty :d ; owl:qualifiedCardinality 1 ; owl:onDataRange xsd:integer ] .",
    ":A rdfs:subClassOf [ a owl:Class ; owl:unionOf (:B [ owl:intersectionOf (:B :C) ] [ owl:oneOf (:a :b) ]) ] .",
    "[ owl:onProperty :p ; owl:someValuesFrom [ owl:unionOf (:B :C) ] ] rdfs:subClassOf :C .",
    ":C owl:equivalentClass [ owl:intersectionOf (:A [ owl:onProperty :d ; owl:someValuesFrom xsd:integer ]) ] .",
    ":C a owl:Class ; owl:unionOf (:A :B) .",
    ":A owl:disjointWith :B .",
    ":A owl:disjointUnionOf (:B :C) .",
    "[] a owl:AllDisjointClasses ; owl:members (:A :B :C) .",
    ":A owl:hasKey (:p :d) .",
    ":p rdfs:subPropertyOf :q .",
    ":q owl:propertyChainAxiom (:p [ owl:inverseOf :q ]) .",
    ":p owl:equivalentProperty :q .",
    ":p owl:inverseOf :q .",
    ":p owl:propertyDisjointWith :q .",
    "[] a owl:AllDisjointProperties ; owl:members (:p :q :r) .",
    ":p a owl:ObjectProperty ; rdfs:domain :A ; rdfs:range [ owl:unionOf (:B :C) ] .",
    ":p a owl:FunctionalProperty, owl:InverseFunctionalProperty .",
    ":p a owl:SymmetricProperty, owl:TransitiveProperty, owl:ReflexiveProperty .",
    ":q a owl:AsymmetricProperty, owl:IrreflexiveProperty .",
    ":d a owl:DatatypeProperty, owl:FunctionalProperty ; rdfs:range xsd:integer .",
    """:d rdfs:range [ a rdfs:Datatype ; owl:onDatatype xsd:integer ;
        owl:withRestrictions ([ xsd:minInclusive 0 ] [ xsd:maxExclusive 2 ]) ] .""",
    """:d rdfs:range [ owl:onDatatype xsd:string ; owl:withRestrictions ([ xsd:pattern "a+" ] [ xsd:maxLength 2 ]) ] .""",
    """:d rdfs:range [ owl:onDatatype xsd:dateTime ;
        owl:withRestrictions ([ xsd:minExclusive "2020-01-01T00:00:00Z"^^xsd:dateTime ]) ] .""",
    """:d rdfs:range [ owl:onDatatype rdf:PlainLiteral ; owl:withRestrictions ([ rdf:langRange "en" ]) ] .""",
    """:d rdfs:range [ owl:unionOf (xsd:date [ owl:oneOf (1 "a") ]
        [ owl:intersectionOf (xsd:decimal [ owl:datatypeComplementOf xsd:int ]) ]) ] .""",
    """:T a rdfs:Datatype ; owl:equivalentClass [ owl:onDatatype xsd:decimal ;
        owl:withRestrictions ([ xsd:totalDigits 2 ]) ] . :d rdfs:range :T .""",
    ":a a :B, [ owl:onProperty :p ; owl:allValuesFrom :C ] ; :q :b ; :d 3 .",
    ":a owl:sameAs :b ; owl:differentFrom :c .",
    "[] a owl:AllDifferent ; owl:distinctMembers (:a :b :c) .",
    "[] a owl:NegativePropertyAssertion ; owl:sourceIndividual :a ; owl:assertionProperty :p ; owl:targetIndividual :b .",
    "[] a owl:NegativePropertyAssertion ; owl:sourceIndividual :a ; owl:assertionProperty :d ; owl:targetValue 1 .",
    """:B rdfs:subClassOf _:r . _:r owl:onProperty :q ; owl:minCardinality 1 .
        [] a owl:Axiom ; owl:annotatedSource :B ; owl:annotatedProperty rdfs:subClassOf ; owl:annotatedTarget _:r ;
        rdfs:label "label" ; sh:message "message" ; sh:severity sh:Warning .""",
    ':o a owl:Ontology ; rdfs:comment "x" . :n a owl:AnnotationProperty . :A :n "x" ; rdfs:subClassOf owl:Nothing .',
]
DATA = """
:a a :A ; :p :b, :c, [ a :B ] ; :d 1, "a", "b"@en . :b a :A, :B ; :p :b, :c ; :q :a ; :d 1, 2.5 .
:c a :C ; :q :c ; :r :a ; :d "2021-01-01T00:00:00"^^xsd:dateTime ."""
FIXED_CONSTRAINT = (
    ":A rdfs:subClassOf [ owl:onProperty :q ; owl:someValuesFrom :C ] . :B owl:disjointWith :C ."
)
ROLES = ("constraints", "lone ontology", "ontology", "data")
FAST_REASONERS = [name for name in REASONERS if name != "owlrl"]


def triples(turtle):
    """Blank nodes are numbered, so that a seed always gives the same file."""
    labels = {}

    def fixed(term):
        is_blank = isinstance(term, ox.BlankNode)
        return labels.setdefault(term, ox.BlankNode(f"b{len(labels)}")) if is_blank else term

    return [tuple(map(fixed, quad.triple)) for quad in ox.parse(PREFIXES + turtle, ox.RdfFormat.TURTLE)]


ODD_TERMS = [
    value
    for _, _, value in triples(
        """:s :p :A, :a, :p, :d, :T, [], rdf:nil, rdf:type, rdf:first, owl:Thing, owl:Nothing, owl:sameAs,
        owl:topObjectProperty, owl:bottomObjectProperty, owl:topDataProperty, owl:bottomDataProperty, owl:real,
        rdfs:Literal, rdfs:Resource, rdfs:label, rdfs:subClassOf, rdf:langString, xsd:string, xsd:double, xsd:duration,
        xsd:boolean, xsd:hexBinary, xsd:anyType, 0, 3, -1, 1.5, 1e400, 1000000, 99999999999999999999, true, "", "(", "{x}",
        "a"@en, "x"^^xsd:integer, "NaN"^^xsd:double, "P1D"^^xsd:duration, "2020-02-30"^^xsd:date, "1/0"^^owl:rational,
        "1"^^:T, "\\u0000\\n\\"" ."""
    )
]
PREDICATES = sorted(v.SYNTAX_PREDICATES | {v.TYPE, v.FIRST, v.REST, v.SAME_AS, v.DIFFERENT_FROM}, key=str)
TYPES = sorted(v.SYNTAX_TYPES | {v.SWRL_RULE, v.NAMED_INDIVIDUAL, v.rdf("List")}, key=str)


def pick(rng, graph, *predicates):
    """The position of a triple, with one of these predicates if there is any."""
    matching = [at for at, triple in enumerate(graph) if triple[1] in predicates]
    return rng.choice(matching or range(len(graph)))


def change(graph, at, position, term):
    graph[at] = (*graph[at][:position], term, *graph[at][position + 1 :])


def drop_triple(rng, graph):
    del graph[pick(rng, graph)]


def wrong_object(rng, graph):
    change(graph, pick(rng, graph), 2, rng.choice(ODD_TERMS))


def wrong_node_everywhere(rng, graph):
    old = rng.choice(graph)[rng.choice((0, 2))]
    new = rng.choice([term for term in ODD_TERMS if not isinstance(term, ox.Literal)])
    graph[:] = [(new if s == old else s, p, new if o == old else o) for s, p, o in graph]


def wrong_subject(rng, graph):
    change(graph, pick(rng, graph), 0, rng.choice(graph)[0])


def turn_round(rng, graph):
    at = pick(rng, graph)
    if not isinstance(graph[at][2], ox.Literal):
        graph[at] = graph[at][::-1]


def break_list(rng, graph):
    at = pick(rng, graph, v.FIRST, v.REST)
    if rng.random() < 0.5:
        del graph[at]
    else:
        change(graph, at, 2, rng.choice(ODD_TERMS))


def share_or_loop_list(rng, graph):
    change(graph, pick(rng, graph, v.REST, v.FIRST), 2, graph[pick(rng, graph, v.FIRST)][0])


def share_or_loop_expression(rng, graph):
    links = (*v.EXPRESSION_PREDICATES, *v.AXIOM_PREDICATES, v.FIRST)
    change(graph, pick(rng, graph, *links), 2, graph[pick(rng, graph, *links)][0])


def repeat_predicate(rng, graph):
    subject, predicate, _ = rng.choice(graph)
    graph.append((subject, predicate, rng.choice([rng.choice(graph)[2], rng.choice(ODD_TERMS)])))


def swap_keyword(rng, graph):
    at = pick(rng, graph)
    predicate = graph[at][1]
    if predicate == v.TYPE:
        change(graph, at, 2, rng.choice(TYPES))
        return
    # A keyword of the same family gets further into the program than one taken at random.
    families = [f for f in (v.FACETS, v.AXIOM_PREDICATES, v.EXPRESSION_PREDICATES) if predicate in f]
    misspelt = [ox.NamedNode(predicate.value.lower()), ox.NamedNode(EX.p)]
    change(
        graph,
        at,
        1,
        rng.choice(rng.choice([PREDICATES, misspelt, *[sorted(f, key=str) for f in families] * 3])),
    )


def add_type(rng, graph):
    graph.append((rng.choice(graph)[0], v.TYPE, rng.choice(TYPES)))


MUTATIONS = [
    drop_triple,
    wrong_object,
    wrong_node_everywhere,
    wrong_subject,
    turn_round,
    break_list,
    share_or_loop_list,
    share_or_loop_expression,
    repeat_predicate,
    swap_keyword,
    add_type,
]


def mutated(rng):
    graph = triples("\n".join(rng.sample(AXIOMS, rng.randint(1, 4))))
    for mutate in rng.choices(MUTATIONS, k=rng.randint(1, 3)):
        if graph:
            mutate(rng, graph)
    return "".join(f"{s} {p} {o} .\n" for s, p, o in graph)


def exercise(tmp_path, graph, role, reasoner):
    """Runs everything that takes the graph in this role, and yields how each call ended."""
    data, constraints, ontology = {
        "constraints": (DATA, graph, None),
        "lone ontology": (DATA, None, graph),
        "ontology": (DATA, FIXED_CONSTRAINT, graph),
        "data": (DATA + graph, FIXED_CONSTRAINT, None),
    }[role]
    try:
        report = check(tmp_path, data, constraints, ontology, reasoner=reasoner)
    except icv.IcvError as error:
        assert str(error)
        yield "error"
    else:
        texts = {name: icv.render(report, name) for name in FORMATS["Report"] if name != "html"}
        assert json.loads(texts["json"])["status"] == report.status
        assert not report or all(c.status != "skipped" or c.severity != "error" for c in report.constraints)
        yield "report"
    if role != "data":
        files = constraints and tmp_path / "constraints.ttl", ontology and tmp_path / "ontology.ttl"
        for target in ("dcq", "sparql"):
            try:
                translation = icv.translate(files[0] or None, ontology=files[1] or None, to=target)
            except icv.IcvError:
                continue
            if target == "sparql" and translation.queries:
                ox.Store().query(translation.text)


@pytest.mark.parametrize("axiom", AXIOMS)
def test_the_graphs_are_valid_before_they_are_mutated(tmp_path, axiom):
    report = check(tmp_path, DATA, axiom)
    assert report.constraints
    assert [(c.axiom, c.reason) for c in report.constraints if c.status == "skipped"] == []


def test_the_graphs_use_every_keyword_of_an_axiom():
    used = {term for triple in triples("\n".join(AXIOMS)) for term in triple}
    assert (v.SYNTAX_PREDICATES - v.FACETS | v.CHARACTERISTICS | v.AXIOM_TYPES) - used == {
        v.owl("onProperties")
    }


@pytest.mark.parametrize("role", ROLES)
def test_a_mutated_graph_gives_a_report_or_an_error(tmp_path, role):
    outcomes = Counter()
    for seed in range(200 * int(os.environ.get("ICV_SEEDS", "1"))):
        graph = mutated(random.Random(f"{role} {seed}"))
        reasoner = FAST_REASONERS[seed % len(FAST_REASONERS)]
        try:
            outcomes.update(exercise(tmp_path, graph, role, reasoner))
        except BaseException as error:
            error.add_note(f"seed {seed}, as {role}, reasoner {reasoner}:\n{graph}")
            raise
    assert outcomes["report"] > outcomes["error"] > 0
