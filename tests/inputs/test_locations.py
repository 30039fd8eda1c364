"""Each line that a violation should point to is marked HERE."""

import pytest

import icv
from tests.support.running import PREFIXES, check

RULES = """
@prefix : <urn:x:> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
:Bad rdfs:subClassOf [ owl:onProperty :absent ; owl:minCardinality 1 ] .
:wrong rdfs:range owl:Nothing .
:one a owl:FunctionalProperty .
"""
TURTLE = '''
@prefix : <urn:x:> .
PREFIX ex: <urn:y:>

# a comment
:a  # HERE
    :note """One.
Two.""" ;
    a :Bad ;
    :wrong :b ,  # HERE
           "x"  # HERE
  ; :wrong 3 ;  # HERE
    :wrong """long  # HERE
string""" ;
    :one 1 ,
         2 ,  # HERE
         3 .
:c  # HERE
    :p [  # HERE
        a :Bad ;
        :p "#" ] ;
    :wrong [  # HERE
        :p 1
    ] ;
    a :Bad . # ends here
<urn:x:d#e> a :Bad .  # HERE
:a :wrong "last"  # HERE
'''
TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
LINES = f"""
# a comment

<urn:x:a> <urn:x:p> <urn:x:b> {{g}} . # HERE
<urn:x:a> {TYPE} <urn:x:Bad> {{g}} .
_:b <urn:x:wrong> "x" {{g}} . # HERE
"""
XML = """<?xml version="1.0"?>
<!DOCTYPE rdf:RDF [
  <!ENTITY x "urn:x:">
]>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"
         xmlns="&x;">
  <!-- a
       comment -->
  <rdf:Description rdf:about="&x;a"> <!-- HERE -->
    <p>text</p>
    <rdf:type rdf:resource="&x;Bad"/>
    <wrong>HERE, on two
lines</wrong>
    <wrong> <!-- HERE -->
      <Bad> <!-- HERE -->
        <wrong rdf:resource="&x;c"/> <!-- HERE -->
      </Bad>
    </wrong>
    <p rdf:parseType="Resource"> <!-- HERE -->
      <rdf:type rdf:resource="&x;Bad"/>
    </p>
  </rdf:Description>
</rdf:RDF>
"""
QUOTES = """@prefix : <urn:x:> .
:a :p 'TTT' .
:b a :Bad .  # HERE
:a :p 1 .  # TTT
:c a :Bad .  # HERE
:a :p TTTit's ''' and
# . no commentTTT ;  # no end .
   :wrong TTTHERE
TTT .
:e :p 1 ;
   :p 2 . :f a :Bad ;  # HERE
   :p 3 .
:a :wrong TTTHERE \\n
TTT .
""".replace("TTT", '"' * 3)
FILES = {
    "quotes.ttl": QUOTES,
    "a.ttl": TURTLE + ".",
    "a.trig": TURTLE.replace("# a comment", ":g {") + "}",
    "a.nt": LINES.format(g=""),
    "a.nq": LINES.format(g="<urn:g>"),
    "a.rdf": XML,
}


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("name", FILES)
def test_lines(tmp_path, name, ending):
    (tmp_path / "rules.ttl").write_text(RULES)
    (tmp_path / name).write_text(FILES[name], newline=ending)
    report = icv.validate(tmp_path / name, constraints=tmp_path / "rules.ttl")
    marked = [number for number, line in enumerate(FILES[name].split("\n"), 1) if "HERE" in line]
    assert sorted(v.location for v in report.violations) == [(str(tmp_path / name), line) for line in marked]


def lines(report):
    first = min(v.location.line for v in report.violations)
    return [v.location.line - first for v in report.violations]


def test_an_inferred_fact_points_to_the_triple_behind_it(tmp_path):
    data = ":a :sub 1 .\n:b :other 2 .\n:b :sub 2.0 .\n:d :inverse :c .\n:f :p 3 . :e owl:sameAs :f ."
    report = check(
        tmp_path, data, ":p rdfs:range :B .", ":sub rdfs:subPropertyOf :p . :p owl:inverseOf :inverse ."
    )
    assert lines(report) == [0, 2, 3, 4]
    assert report.violations[1].message.startswith("b has p 2")


def test_an_individual_that_is_only_a_value_points_to_its_use(tmp_path):
    report = check(tmp_path, ":a a :B .\n:a :p :b .", ":B rdfs:subClassOf :C .", ":p rdfs:range :B .")
    assert lines(report) == [0, 1]


def test_a_blank_node_is_shown_by_its_path(tmp_path):
    report = check(
        tmp_path,
        ':ann :employer [ :address [ a :Address ; :city "Oslo" ] ] .',
        ":Address rdfs:subClassOf :B .",
    )
    assert report.violations[0].message == '[address of employer of ann; an Address; city "Oslo"] is not a B'


def test_an_ill_typed_literal_is_a_warning_with_its_line(tmp_path):
    report = check(
        tmp_path,
        ':a :p 1 .\n:a :unchecked "2021-02-30"^^xsd:date .',
        ":p rdfs:range xsd:string .",
        fail_on="none",
    )
    assert [(v.kind, v.severity) for v in report.violations] == [
        ("constraint", "error"),
        ("literal", "warning"),
    ]
    assert lines(report) == [0, 1]
    assert str(report.violations[1].value) == "2021-02-30"


def test_background_individuals(tmp_path):
    data = ":w a :Wine ; :from :france . :mine owl:sameAs :loire ."
    rules = ":from rdfs:range :Region . :Region rdfs:subClassOf :Mapped ."
    ontology = ":france a :Region . :italy a :Region . :loire a :Region ."
    everything, own = (check(tmp_path, data, rules, ontology, data_only=flag) for flag in (False, True))
    assert [v.message.split()[0] for v in everything.violations] == ["france", "italy", "loire"]
    assert everything.violations[1].location.file.endswith("ontology.ttl")
    assert [v.message.split()[0] for v in own.violations] == ["france", "loire"]
    assert own.constraints[0].checked == 2


@pytest.mark.parametrize("on_disk", [False, True])
def test_a_fact_is_found_among_many_equal_names(tmp_path, on_disk):
    same = " ".join(f":{side}{i} owl:sameAs :{side}{i + 1} ." for side in "ab" for i in range(150))
    data = f":a0 :other :c . {same}\n:a150 :p :b150 .\n:a149 :sub 2.0 .\n:a148 a :A ."
    store = {"store": tmp_path / "store"} if on_disk else {}
    report = check(tmp_path, data, ":p rdfs:range :B .", ":sub rdfs:subPropertyOf :p .", **store)
    first = PREFIXES.count("\n") + 1
    assert [(v.location.line - first, str(v.value)) for v in report.violations] == [
        (1, "http://example.org/b0"),
        (2, "2.0"),
    ]
