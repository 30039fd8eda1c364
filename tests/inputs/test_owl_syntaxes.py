"""OWL/XML, functional and Manchester syntax mean what the same axioms mean in Turtle."""

import io
import random
import re

import pytest
from pyoxigraph import CanonicalizationAlgorithm, Dataset, RdfFormat
from pyoxigraph import parse as parse_rdf

import icv
from icv import limits
from icv.errors import InputError
from icv.inputs.syntax.job import Job
from icv.inputs.syntax.owl.reader import parse
from tests.support.running import EX, PREFIXES, write_turtle

SYNTAXES = {"manchester": "omn", "functional": "ofn", "owlxml": "owx"}
OWL = "http://www.w3.org/2002/07/owl#"
XSD = "http://www.w3.org/2001/XMLSchema#"
FRAMES = {
    "manchester": f"Prefix: : <{EX}>\n%s\n",
    "functional": f"Prefix(:=<{EX}>) Ontology(\n%s\n)\n",
    "owlxml": f'<Ontology xmlns="{OWL}"><Prefix name="" IRI="{EX}"/>\n%s\n</Ontology>\n',
}


def on(prop, rest):
    return f"[ a owl:Restriction ; owl:onProperty {prop} ; {rest} ]"


def count(number):
    return f'"{number}"^^xsd:nonNegativeInteger'


def integers(facets):
    return f"[ a rdfs:Datatype ; owl:onDatatype xsd:integer ; owl:withRestrictions ({facets}) ]"


# Manchester, functional, Turtle. Names show their kind: p, q and r are object properties, d and e data
# properties, T is a datatype, other capitals are classes, and a, b and c are individuals.
EXPRESSIONS = [
    ("B and C", "ObjectIntersectionOf(:B :C)", "[ a owl:Class ; owl:intersectionOf (:B :C) ]"),
    (
        "not B or C that D",
        "ObjectUnionOf(ObjectComplementOf(:B) ObjectIntersectionOf(:C :D))",
        "[ a owl:Class ; owl:unionOf ([ a owl:Class ; owl:complementOf :B ] "
        "[ a owl:Class ; owl:intersectionOf (:C :D) ]) ]",
    ),
    ("{b, c}", "ObjectOneOf(:b :c)", "[ a owl:Class ; owl:oneOf (:b :c) ]"),
    ("p some C", "ObjectSomeValuesFrom(:p :C)", on(":p", "owl:someValuesFrom :C")),
    (
        "inverse (p) only q some C",
        "ObjectAllValuesFrom(ObjectInverseOf(:p) ObjectSomeValuesFrom(:q :C))",
        on("[ owl:inverseOf :p ]", "owl:allValuesFrom " + on(":q", "owl:someValuesFrom :C")),
    ),
    ("p value c", "ObjectHasValue(:p :c)", on(":p", "owl:hasValue :c")),
    ("p Self", "ObjectHasSelf(:p)", on(":p", "owl:hasSelf true")),
    ("p min 3", "ObjectMinCardinality(3 :p)", on(":p", f"owl:minCardinality {count(3)}")),
    ("d max 1", "DataMaxCardinality(1 :d)", on(":d", f"owl:maxCardinality {count(1)}")),
    ("p exactly 0", "ObjectExactCardinality(0 :p)", on(":p", f"owl:cardinality {count(0)}")),
    (
        "p max 1 owl:Thing",
        "ObjectMaxCardinality(1 :p owl:Thing)",
        on(":p", f"owl:maxQualifiedCardinality {count(1)} ; owl:onClass owl:Thing"),
    ),
    (
        "d min 2 xsd:string",
        "DataMinCardinality(2 :d xsd:string)",
        on(":d", f"owl:minQualifiedCardinality {count(2)} ; owl:onDataRange xsd:string"),
    ),
    (
        "d exactly 1 rdfs:Literal",
        "DataExactCardinality(1 :d rdfs:Literal)",
        on(":d", f"owl:qualifiedCardinality {count(1)} ; owl:onDataRange rdfs:Literal"),
    ),
    ('d value "x"@en', 'DataHasValue(:d "x"@en)', on(":d", 'owl:hasValue "x"@en')),
    (
        "d some integer[>1,<=09]",
        'DataSomeValuesFrom(:d DatatypeRestriction(xsd:integer xsd:minExclusive "1"^^xsd:integer '
        'xsd:maxInclusive "09"^^xsd:integer))',
        on(":d", "owl:someValuesFrom " + integers("[ xsd:minExclusive 1 ] [ xsd:maxInclusive 09 ]")),
    ),
    (
        "d only (xsd:date or not xsd:string and {1.50, 2e1f, true})",
        "DataAllValuesFrom(:d DataUnionOf(xsd:date DataIntersectionOf(DataComplementOf(xsd:string) "
        'DataOneOf("1.50"^^xsd:decimal "2e1"^^xsd:float "true"^^xsd:boolean))))',
        on(
            ":d",
            "owl:allValuesFrom [ a rdfs:Datatype ; owl:unionOf (xsd:date [ a rdfs:Datatype ; "
            "owl:intersectionOf ([ a rdfs:Datatype ; owl:datatypeComplementOf xsd:string ] "
            '[ a rdfs:Datatype ; owl:oneOf (1.50 "2e1"^^xsd:float true) ]) ]) ]',
        ),
    ),
]
CHARACTERISTICS = "Functional InverseFunctional Reflexive Irreflexive Symmetric Asymmetric Transitive"
DENIAL = "[] a owl:NegativePropertyAssertion ; owl:sourceIndividual :a ; owl:assertionProperty"
AXIOMS = [
    *((f"A SubClassOf {m}", f"SubClassOf(:A {f})", f":A rdfs:subClassOf {t} .") for m, f, t in EXPRESSIONS),
    *((f"{m} SubClassOf: D", f"SubClassOf({f} :D)", f"{t} rdfs:subClassOf :D .") for m, f, t in EXPRESSIONS),
    *((f"{c}: p", f"{c}ObjectProperty(:p)", f":p a owl:{c}Property .") for c in CHARACTERISTICS.split()),
    ("d Characteristics: Functional", "FunctionalDataProperty(:d)", ":d a owl:FunctionalProperty ."),
    (
        "EquivalentClasses: A, B, C",
        "EquivalentClasses(:A :B :C)",
        ":A owl:equivalentClass :B . :B owl:equivalentClass :C .",
    ),
    ("A DisjointWith: B", "DisjointClasses(:A :B)", ":A owl:disjointWith :B ."),
    (
        "DisjointClasses: A, B, C",
        "DisjointClasses(:A :B :C)",
        "[] a owl:AllDisjointClasses ; owl:members (:A :B :C) .",
    ),
    ("A DisjointUnionOf C, D", "DisjointUnion(:A :C :D)", ":A owl:disjointUnionOf (:C :D) ."),
    ("A HasKey p, d", "HasKey(:A (:p) (:d))", ":A owl:hasKey (:p :d) ."),
    ("p SubPropertyOf q", "SubObjectPropertyOf(:p :q)", ":p rdfs:subPropertyOf :q ."),
    ("d SubPropertyOf e", "SubDataPropertyOf(:d :e)", ":d rdfs:subPropertyOf :e ."),
    (
        "p o inverse q SubPropertyOf r",
        "SubObjectPropertyOf(ObjectPropertyChain(:p ObjectInverseOf(:q)) :r)",
        ":r owl:propertyChainAxiom (:p [ owl:inverseOf :q ]) .",
    ),
    ("EquivalentProperties: p, q", "EquivalentObjectProperties(:p :q)", ":p owl:equivalentProperty :q ."),
    ("EquivalentProperties: d, e", "EquivalentDataProperties(:d :e)", ":d owl:equivalentProperty :e ."),
    ("DisjointProperties: d, e", "DisjointDataProperties(:d :e)", ":d owl:propertyDisjointWith :e ."),
    (
        "DisjointProperties: p, q, r",
        "DisjointObjectProperties(:p :q :r)",
        "[] a owl:AllDisjointProperties ; owl:members (:p :q :r) .",
    ),
    ("p InverseOf q", "InverseObjectProperties(:p :q)", ":p owl:inverseOf :q ."),
    (
        "inverse p InverseOf r",
        "InverseObjectProperties(ObjectInverseOf(:p) :r)",
        ":r owl:inverseOf [ owl:inverseOf :p ] .",
    ),
    ("p Domain C", "ObjectPropertyDomain(:p :C)", ":p rdfs:domain :C ."),
    ("p Range: C", "ObjectPropertyRange(:p :C)", ":p rdfs:range :C ."),
    ("d Domain C", "DataPropertyDomain(:d :C)", ":d rdfs:domain :C ."),
    ("d Range: xsd:string", "DataPropertyRange(:d xsd:string)", ":d rdfs:range xsd:string ."),
    (
        "Datatype: T EquivalentTo: xsd:integer[< 5]\ne Range T",
        "Declaration(Datatype(:T)) DataPropertyRange(:e :T) "
        'DatatypeDefinition(:T DatatypeRestriction(xsd:integer xsd:maxExclusive "5"^^xsd:integer))',
        f":T a rdfs:Datatype ; owl:equivalentClass {integers('[ xsd:maxExclusive 5 ]')} . :e rdfs:range :T .",
    ),
    ("a Type p Self", "ClassAssertion(ObjectHasSelf(:p) :a)", f":a a {on(':p', 'owl:hasSelf true')} ."),
    ("SameIndividual: a, b, c", "SameIndividual(:a :b :c)", ":a owl:sameAs :b . :b owl:sameAs :c ."),
    ("a DifferentFrom b", "DifferentIndividuals(:a :b)", ":a owl:differentFrom :b ."),
    (
        "DifferentIndividuals: a, b, c",
        "DifferentIndividuals(:a :b :c)",
        "[] a owl:AllDifferent ; owl:members (:a :b :c) .",
    ),
    ("a Facts: inverse r b", "ObjectPropertyAssertion(ObjectInverseOf(:r) :a :b)", ":b :r :a ."),
    (
        "a Facts: not p b",
        "NegativeObjectPropertyAssertion(:p :a :b)",
        f"{DENIAL} :p ; owl:targetIndividual :b .",
    ),
    (
        'a Facts: not d "x"',
        'NegativeDataPropertyAssertion(:d :a "x")',
        f'{DENIAL} :d ; owl:targetValue "x" .',
    ),
    (
        'A SubClassOf: Annotations: rdfs:label "rule" C',
        'SubClassOf(Annotation(rdfs:label "rule") :A :C)',
        ":A rdfs:subClassOf :C . [] a owl:Axiom ; owl:annotatedSource :A ; "
        'owl:annotatedProperty rdfs:subClassOf ; owl:annotatedTarget :C ; rdfs:label "rule" .',
    ),
]
DATA = (
    'Individual: a Types: A, B Facts: p b, p _:x, q b, d "x", d 07, e 07\n'
    "Individual: b Types: A Facts: p a, p b\n_:x Type C",
    "Declaration(NamedIndividual(:a)) Declaration(NamedIndividual(:b)) ClassAssertion(:A :a) "
    "ClassAssertion(:B :a) ObjectPropertyAssertion(:p :a :b) ObjectPropertyAssertion(:p :a _:x) "
    'ObjectPropertyAssertion(:q :a :b) DataPropertyAssertion(:d :a "x") '
    'DataPropertyAssertion(:d :a "07"^^xsd:integer) DataPropertyAssertion(:e :a "07"^^xsd:integer) '
    "ClassAssertion(:A :b) ObjectPropertyAssertion(:p :b :a) ObjectPropertyAssertion(:p :b :b) "
    "ClassAssertion(:C _:x)",
    ':a a owl:NamedIndividual, :A, :B ; :p :b, [ a :C ] ; :q :b ; :d "x", 07 ; :e 07 . '
    ":b a owl:NamedIndividual, :A ; :p :a, :b .",
)
KINDS = {
    r":[pqr]": "ObjectProperty",
    r":[de]": "DataProperty",
    r":[abc]": "NamedIndividual",
    r":T|xsd:\w+|rdfs:Literal": "Datatype",
    r"rdfs:label": "AnnotationProperty",
    r".*": "Class",
}


def as_xml(functional):
    """The OWL/XML for one of the functional texts above."""
    text = re.sub(r"Declaration\(\w+\((\S+?)\)\)", r"Declaration(\1)", functional)
    text = re.sub(r" \((:\w)\)", r" \1", text)
    text = re.sub(r"xsd:(m\w+clusive) ([^ )]+)", rf"FacetRestriction[facet='{XSD}\1'](\2)", text)
    text = re.sub(r"Cardinality\((\d+)", r"Cardinality[cardinality='\1'](", text)
    xml, open_tags = "", []
    pattern = r'(\w+)(?:\[(.*?)\])?\(|"(.*?)"(?:@(\w+)|\^\^xsd:(\w+))?|(\w*:\w+)|\)'
    for tag, attribute, value, language, datatype, name in re.findall(pattern, text):
        if tag:
            open_tags.append(tag)
            xml += f"<{tag} {attribute}>"
        elif value:
            said = f'datatypeIRI="{XSD}{datatype}"' if datatype else f'xml:lang="{language}"'
            xml += f"<Literal {said}>{value}</Literal>"
        elif name.startswith("_:"):
            xml += f'<AnonymousIndividual nodeID="{name[2:]}"/>'
        elif name:
            xml += f'<{next(k for p, k in KINDS.items() if re.fullmatch(p, name))} abbreviatedIRI="{name}"/>'
        else:
            xml += f"</{open_tags.pop()}>"
    return xml


def document(syntax, *rows):
    texts = (row[0] if syntax == "manchester" else row[1] for row in rows)
    return FRAMES[syntax] % "\n".join(map(as_xml, texts) if syntax == "owlxml" else texts)


def job_for(content):
    data = content.encode() if isinstance(content, str) else content
    return Job("in", "file:///folder/in", lambda: io.BytesIO(data))


def read(syntax, content):
    return list(parse(job_for(content), syntax))


def canonical(quads):
    dataset = Dataset(quads)
    dataset.canonicalize(CanonicalizationAlgorithm.UNSTABLE)
    return sorted(map(str, dataset))


def assert_means(syntax, content, turtle):
    expected = canonical(parse_rdf(PREFIXES + turtle, RdfFormat.TURTLE))
    assert canonical(quad for quad, _, _ in read(syntax, content)) == expected


@pytest.mark.parametrize("syntax", SYNTAXES)
@pytest.mark.parametrize("row", [*AXIOMS, DATA], ids=lambda row: row[0][:50])
def test_triples_are_those_of_the_standard_mapping(syntax, row):
    assert_means(syntax, document(syntax, row), row[2])


@pytest.mark.parametrize("syntax", SYNTAXES)
def test_report_is_that_of_turtle(tmp_path, syntax):
    def outcome(data, constraints):
        report = icv.validate(data, constraints=constraints)
        results = {(c.id, c.label, c.status, c.checked, c.violations) for c in report.constraints}
        return results, sorted((v.constraint, str(v.focus)) for v in report.violations if EX in v.focus)

    data, constraints = (tmp_path / f"{name}.{SYNTAXES[syntax]}" for name in ("data", "rules"))
    data.write_text(document(syntax, DATA))
    constraints.write_text(document(syntax, *AXIOMS))
    turtle = write_turtle(tmp_path / "rules.ttl", "\n".join(row[2] for row in AXIOMS))
    expected = outcome(write_turtle(tmp_path / "data.ttl", DATA[2]), turtle)
    assert {result[2] for result in expected[0]} == {"passed", "violated"}
    assert outcome(data, constraints) == expected


def test_axioms_can_be_typed_as_they_are_printed(tmp_path):
    data = write_turtle(tmp_path / "data.ttl", DATA[2])
    turtle = write_turtle(tmp_path / "rules.ttl", "\n".join(row[2] for row in AXIOMS))
    printed = icv.validate(data, constraints=turtle).constraints
    printed = [c for c in printed if not c.axiom.startswith(("not (a ", "b r a", "e Range"))]
    (tmp_path / "rules.omn").write_text(FRAMES["manchester"] % "\n".join(c.axiom for c in printed))
    typed = icv.validate(data, constraints=tmp_path / "rules.omn").constraints
    assert {c.id for c in typed} == {c.id for c in printed}


@pytest.mark.parametrize("syntax", SYNTAXES)
@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8-sig", "\n"), ("utf-16", "\r\n"), ("utf-8", "\r\n"), ("utf-8", "\r")]
)
def test_encodings_and_line_ends(syntax, encoding, line_end):
    text = document(syntax, *AXIOMS).replace("rule", "règle")
    assert read(syntax, text.replace("\n", line_end).encode(encoding)) == read(syntax, text)


@pytest.mark.parametrize("syntax", SYNTAXES)
def test_lines_and_prefixes(syntax):
    job = job_for(document(syntax, *AXIOMS[:3]))
    assert [line for quad, line, _ in parse(job, syntax) if quad.subject.value == str(EX.A)] == [2, 3, 4]
    assert job.prefixes == {"": str(EX)}


@pytest.mark.parametrize(
    ("syntax", "text"),
    [
        (
            "manchester",
            "Ontology: <urn:o>\n<urn:v> Import: <urn:i>\n"
            'Annotations: Annotations: rdfs:comment "why" rdfs:label "O"',
        ),
        (
            "functional",
            'Ontology(<urn:o> <urn:v> Import(<urn:i>) Annotation(Annotation(rdfs:comment "why") rdfs:label "O"))',
        ),
        (
            "owlxml",
            f'<Ontology xmlns="{OWL}" ontologyIRI="urn:o" versionIRI="urn:v"><Import> urn:i </Import>'
            '<Annotation><Annotation><AnnotationProperty abbreviatedIRI="rdfs:comment"/><Literal>why</Literal>'
            '</Annotation><AnnotationProperty abbreviatedIRI="rdfs:label"/><Literal>O</Literal></Annotation>'
            "</Ontology>",
        ),
    ],
)
def test_header(syntax, text):
    assert_means(
        syntax,
        text,
        '<urn:o> a owl:Ontology ; owl:versionIRI <urn:v> ; owl:imports <urn:i> ; rdfs:label "O" . '
        "[] a owl:Annotation ; owl:annotatedSource <urn:o> ; owl:annotatedProperty rdfs:label ; "
        'owl:annotatedTarget "O" ; rdfs:comment "why" .',
    )


MAX = on(":p", f"owl:maxCardinality {count(1)}")
MAX_B = on(":p", f"owl:maxQualifiedCardinality {count(1)} ; owl:onClass :B")


@pytest.mark.parametrize(
    ("text", "turtle"),
    [
        (
            'Class: A # note\n  Annotations: rdfs:label "# a"\n  SubClassOf:B,\n    C\n  DisjointWith: D',
            ':A a owl:Class ; rdfs:label "# a" ; rdfs:subClassOf :B, :C ; owl:disjointWith :D .',
        ),
        (
            "ObjectProperty: p DisjointWith: q SubPropertyChain: q o r DataProperty: value EquivalentTo: e",
            ":p a owl:ObjectProperty ; owl:propertyDisjointWith :q ; owl:propertyChainAxiom (:q :r) . "
            ":value a owl:DatatypeProperty ; owl:equivalentProperty :e .",
        ),
        (f"Ontology:\n<{EX}A> SubClassOf B", ":A rdfs:subClassOf :B ."),
        ("Class: A SuperClassOf: B Individuals: a", ":A a owl:Class . :B rdfs:subClassOf :A . :a a :A ."),
        ("p Domain: A\n  Range: B", ":p rdfs:domain :A ; rdfs:range :B ."),
        ("p DisjointWith q\nq Domain A", ":p owl:propertyDisjointWith :q . :q rdfs:domain :A ."),
        (
            "Range SubClassOf Type\ndouble Range Domain",
            ":Range rdfs:subClassOf :Type . :double rdfs:range :Domain .",
        ),
        ("A SubClassOf p max 1\nB SubClassOf: C", f":A rdfs:subClassOf {MAX} . :B rdfs:subClassOf :C ."),
        ("A SubClassOf p max 1\n  B", f":A rdfs:subClassOf {MAX_B} ."),
        ("A SubClassOf (p max 1\nB)", f":A rdfs:subClassOf {MAX_B} ."),
        (
            "Class: A\n  SubClassOf: p max 1\nB SubClassOf: C",
            f":A a owl:Class ; rdfs:subClassOf {MAX} . :B rdfs:subClassOf :C .",
        ),
        (
            r'a Facts: d "\d \"\\", d "x@en"^^rdf:PlainLiteral, d "y@"^^rdf:PlainLiteral, d -1e3',
            r':a :d "\\d \"\\", "x"@en, "y", -1e3 .',
        ),
        ("<#A> SubClassOf <../B>", "<file:///folder/in#A> rdfs:subClassOf <file:///B> ."),
    ],
)
def test_manchester_layouts(text, turtle):
    assert_means("manchester", FRAMES["manchester"] % text, turtle)


@pytest.mark.parametrize(
    ("root", "written", "meant", "warnings"),
    [
        ("", "#A", "file:///folder/in#A", 0),
        ('xml:base="http://e.org/b" ontologyIRI="http://e.org/o"', "#A", "http://e.org/b#A", 0),
        ('xml:base="http://e.org/b" ontologyIRI="http://e.org/o"', "A", "http://e.org/A", 0),
        ('xml:base="http://e.org/o" ontologyIRI="http://e.org/o"', "/A", "http://e.org/o/A", 0),
        ('xml:base="http://e.org/o#" ontologyIRI="http://e.org/o#"', "A", "http://e.org/o#A", 0),
        ('xml:base="http://e.org/o" ontologyIRI="http://e.org/o"', "A", "http://e.org/oA", 1),
    ],
)
def test_relative_iris_in_xml(root, written, meant, warnings):
    job = job_for(
        f'<Ontology xmlns="{OWL}" {root}><Declaration><Class IRI="{written}"/></Declaration></Ontology>'
    )
    assert list(parse(job, "owlxml"))[-1][0].subject.value == meant
    assert len(job.warnings) == warnings


def test_sloppy_iris_are_left_for_the_caller_to_check():
    job = job_for("<http://e.org/a[1]> SubClassOf <http://e.org/100%>")
    ((quad, _, _),) = parse(job, "manchester")
    assert (quad.subject.value, quad.object.value) == ("http://e.org/a[1]", "http://e.org/100%")
    assert job.unchecked


@pytest.mark.parametrize(
    ("syntax", "rule"),
    [
        ("manchester", "Rule: A(?x), d(?x, 1), (p some B)(?x), differentFrom(?x, a) -> B(?y)"),
        ("functional", "DLSafeRule(Body(ClassAtom(:A Variable(:x))) Head(BuiltInAtom(:f Variable(:x))))"),
        (
            "owlxml",
            '<DLSafeRule><Body><BuiltInAtom IRI="urn:f"><Variable IRI="urn:x"/></BuiltInAtom></Body>'
            "<Head/></DLSafeRule>",
        ),
    ],
)
def test_rules_that_cannot_be_run_are_listed_as_skipped(tmp_path, syntax, rule):
    path = tmp_path / f"rules.{SYNTAXES[syntax]}"
    path.write_text(FRAMES[syntax] % rule)
    report = icv.validate(write_turtle(tmp_path / "data.ttl", DATA[2]), constraints=path)
    assert [(c.status, "SWRL" in c.reason, c.location.line) for c in report.constraints] == [
        ("skipped", True, 2)
    ]


A, B = '<Class IRI="#A"/>', '<Class IRI="#B"/>'


@pytest.mark.parametrize(
    ("syntax", "text", "line", "cause"),
    [
        ("manchester", "A SubClassOf B\nA subclassof C", 3, "did you mean SubClassOf?"),
        ("manchester", "Class: A\n  SubclassOf: C", 3, "did you mean SubClassOf?"),
        ("manchester", "A SubClassOf p sme C", 2, "did you mean some?"),
        ("manchester", "A SubClassOf B C SubClassOf D", 2, "expected the end of the axiom"),
        ("manchester", "A SubClassOf B.", 2, "found 'B.'"),
        ("manchester", "A SubClassOf B#note", 2, "found 'B#note'"),
        ("manchester", "A SubClassOf B\nC\nD SubClassOf A", 3, "lacks a keyword"),
        ("manchester", "A SubClassOf:\nB SubClassOf: C", 3, "incomplete"),
        ("manchester", "A SubClassOf p some", 2, "found the end of the file"),
        ("manchester", "A SubClassOf (B or\nC\nD SubClassOf A", 4, "the bracket of line 2"),
        ("manchester", "A SubClassOf p max 1\n  B SubClassOf: C", 3, "may belong to the cardinality"),
        ("manchester", "A SubClassOf p max -1", 2, "whole number"),
        ("manchester", "A SubClassOf p max 99999999999", 2, "over the limit"),
        ("manchester", "A SubClassOf ex:B", 2, "`Prefix: ex: <http://example.org/>`"),
        ("manchester", "A SubClassOf 'red wine'", 2, "labels cannot"),
        ("manchester", 'A SubClassOf d value "x\n\n', 2, "never closed"),
        ("manchester", 'A SubClassOf d value "x"@en_GB', 2, "not a language tag"),
        ("manchester", "A SubClassOf p some {a, 1}", 2, "needs a literal"),
        ("manchester", 'A SubClassOf B\n  Annotations: rdfs:label "x"', 3, "to annotate it"),
        ("manchester", "likes DisjointWith hates", 2, "`DisjointProperties: p, q`"),
        ("manchester", "P31 EquivalentTo P279", 2, "`EquivalentProperties: p, q`"),
        ("manchester", "Class: A\n  Range: B", 3, "does not go in"),
        ("manchester", "p Characteristics: functional", 2, "did you mean Functional?"),
        ("manchester", "Prefix: : <urn:other>", 2, "is already"),
        ("functional", "SubClassOf(:A :B)\nSubClassof(:A :C)", 3, "did you mean SubClassOf?"),
        ("functional", "SubClassOf(:A :B\n:C)", 3, "a part too many"),
        ("functional", "SubClassOf(:A)", 2, "lacks a part: a class expression"),
        ("functional", "SubClassOf(:A :B\nSubClassOf(:A :C)", 2, "never closed"),
        ("functional", "SubClassOf(:A :B))\nSubClassOf(:A :C)", 3, "closes Ontology("),
        ("functional", "SubClassOf(A B)", 2, "needs a prefix"),
        ("functional", 'SubClassOf(:A ObjectHasValue(:p "x"))', 2, "needs an individual"),
        ("functional", "SubClassOf(:A ObjectMinCardinality(99999999999 :p))", 2, "over the limit"),
        ("functional", "DescriptionGraphRule(Body() Head())", 2, "not an OWL 2 keyword"),
        ("owlxml", f"<SubClassOf>{A}\n<Clas IRI='#B'/></SubClassOf>", 3, "did you mean Class?"),
        ("owlxml", f"<SubClassOf>{A}{B}<!--\n-->{B}</SubClassOf>", 3, "a part too many"),
        ("owlxml", f"<ClassAssertion><NamedIndividual IRI='#a'/>{A}</ClassAssertion>", 2, "needs a class"),
        ("owlxml", f"<SubClassOf>{A}B</SubClassOf>", 2, "cannot hold text"),
        ("owlxml", f"<SubClassOf>{A}<Class/></SubClassOf>", 2, "needs one of IRI"),
        ("owlxml", f"<SubClassOf>{A}<Class IRI='#B'>{A}</Class></SubClassOf>", 2, "cannot hold an element"),
        ("owlxml", "<Literal datatype='urn:t'>1</Literal>", 2, "no attribute 'datatype'"),
        ("owlxml", "<ObjectMinCardinality/>", 2, "needs the attribute cardinality"),
        ("owlxml", "<SubClassOf xmlns='urn:other'/>", 2, "namespace"),
    ],
)
def test_errors_name_line_and_cause(syntax, text, line, cause):
    with pytest.raises(InputError) as raised:
        read(syntax, FRAMES[syntax] % text)
    assert cause in raised.value.cause
    assert raised.value.location == ("in", line)


def test_missing_default_prefix_says_what_to_add():
    with pytest.raises(InputError, match=r"in:1: .* add the line `Prefix: : <http://example.org/>`"):
        read("manchester", "Wine SubClassOf: locatedIn some Region")


@pytest.mark.parametrize("syntax", SYNTAXES)
def test_depth_limit(syntax):
    def nested(depth):
        manchester = "A SubClassOf " + "p some (" * depth + "B" + ")" * depth
        functional = "SubClassOf(:A " + "ObjectSomeValuesFrom(:p " * depth + ":B" + ")" * (depth + 1)
        return document(syntax, (manchester, functional))

    assert read(syntax, nested(limits.EXPRESSION_DEPTH))
    for depth in (2 * limits.EXPRESSION_DEPTH, 5000):
        with pytest.raises(InputError, match=r"in:2: .* the limit of"):
            read(syntax, nested(depth))


@pytest.mark.parametrize("syntax", SYNTAXES)
def test_damaged_files_give_triples_or_an_input_error(syntax):
    chance = random.Random(1)
    texts = [re.findall(r"<[^<>]*>|[\w:]+|.", document(syntax, row), re.DOTALL) for row in [*AXIOMS, DATA]]
    for _ in range(1500):
        pieces = list(chance.choice(texts))
        for _ in range(chance.randint(1, 2)):
            at = chance.randrange(len(pieces))
            pieces[at : at + chance.randint(0, 2)] = chance.sample(chance.choice(texts), chance.randint(0, 1))
        try:
            read(syntax, "".join(pieces))
        except InputError as error:
            assert error.location.line
