import pytest
from pyoxigraph import Literal, NamedNode

from icv.rdf.datatypes import canonical, is_ill_typed
from icv.rdf.vocabulary import owl, rdf, xsd
from icv.store.memory import MemoryStore
from tests.support.running import check


def typed(text, name):
    datatype = {"rational": owl(name), "PlainLiteral": rdf(name), "XMLLiteral": rdf(name)}.get(
        name, xsd(name)
    )
    return Literal(text, datatype=datatype)


# Each row is one value; no two rows are the same value.
VALUES = [
    [("1", "integer"), ("01", "int"), ("1.0", "decimal"), ("+1", "unsignedByte"), ("2/2", "rational")],
    [("0.5", "decimal"), (".50", "decimal"), ("1/2", "rational")],
    [("1/3", "rational"), ("2/6", "rational")],
    [("0", "integer"), ("-0", "integer"), ("-0.0", "decimal")],
    [("9" * 30, "integer"), ("9" * 30 + ".0", "decimal")],
    [("9" * 29 + "8", "integer")],
    [("0." + "1" * 25, "decimal")],
    [("0." + "1" * 24 + "2", "decimal")],
    [("1e0", "double"), ("1", "double"), ("10E-1", "double")],
    [("1", "float"), ("1.00000001", "float")],
    [("0.1", "float")],
    [("0", "double")],
    [("-0", "double")],
    [("NaN", "double")],
    [("INF", "double"), ("+INF", "double"), ("1e999", "double")],
    [("true", "boolean"), ("1", "boolean")],
    [("false", "boolean"), ("0", "boolean")],
    [("1", "string"), ("1", "token"), ("1@", "PlainLiteral")],
    [("1", "anyURI")],
    [("2020-01-01T00:00:00Z", "dateTime"), ("2019-12-31T24:00:00.0+00:00", "dateTimeStamp")],
    [("2020-01-01T01:00:00+01:00", "dateTime")],
    [("2020-01-01T00:00:00", "dateTime")],
    [("2020-02-29", "date")],
    [("2020-02-29Z", "date"), ("2020-02-29-00:00", "date")],
    [("00:00:00", "time"), ("24:00:00", "time")],
    [("P1Y", "duration"), ("P12M", "yearMonthDuration")],
    [("P1D", "duration"), ("PT24H", "dayTimeDuration"), ("PT86400.0S", "duration")],
    [("-PT1.5S", "duration")],
    [("0A", "hexBinary"), ("0a", "hexBinary")],
    [("Cg==", "base64Binary"), ("C g = =", "base64Binary")],
    [("<a/>", "XMLLiteral"), ("<a></a>", "XMLLiteral")],
    [("300", "byte")],
    [("300", "integer")],
]


def test_the_store_holds_one_term_for_each_value():
    node, store = NamedNode("urn:x"), MemoryStore()
    for row in VALUES:
        assert len({canonical(typed(*spelling)) for spelling in row}) == 1, row
    expected = {canonical(typed(*row[0])) for row in VALUES}
    store.add((node, node, value) for value in expected)
    held = [value for _, _, value in store.match(node, node, None)]
    assert len(held) == len(VALUES)
    assert set(held) == expected


@pytest.mark.parametrize(
    ("text", "name"),
    [
        *[
            ("300", "byte"),
            ("-1", "nonNegativeInteger"),
            ("1.0", "integer"),
            (" 1", "integer"),
            ("1_0", "integer"),
        ],
        *[("\u0661", "integer"), ("1e3", "decimal"), ("inf", "double"), ("True", "boolean"), ("", "integer")],
        *[("2021-02-29", "date"), ("1900-02-29", "date"), ("2021-1-1", "date"), ("2021-01-01", "dateTime")],
        *[
            ("2021-01-01T24:00:01", "dateTime"),
            ("2021-01-01T00:00:00", "dateTimeStamp"),
            ("--02-30", "gMonthDay"),
        ],
        *[("P", "duration"), ("P1DT", "duration"), ("P1D", "yearMonthDuration"), ("P1M", "dayTimeDuration")],
        *[
            ("abc", "hexBinary"),
            ("a", "base64Binary"),
            ("a  b", "token"),
            ("a:b", "NCName"),
            ("1/0", "rational"),
        ],
        ("<a>", "XMLLiteral"),
    ],
)
def test_ill_typed(text, name):
    assert is_ill_typed(typed(text, name))


@pytest.mark.parametrize(
    ("datatype", "facet", "inside", "outside"),
    [
        ("xsd:integer", "xsd:minExclusive 1", ["2", "2.0"], ["1", "1.5", "2e0", '"2"']),
        ("xsd:decimal", "xsd:maxInclusive 1.5", ["1", "1.50"], ["1.5000000000000000000001"]),
        ("xsd:float", "xsd:maxInclusive 0.1", ['"0.1"^^xsd:float'], ['"NaN"^^xsd:float', "0.1"]),
        ("xsd:decimal", "xsd:totalDigits 3", ["12.30", "0.123"], ["1234", "1.234"]),
        ("xsd:decimal", "xsd:fractionDigits 1", ["12.30"], ["1.23"]),
        ("xsd:string", "xsd:maxLength 2", ['"\U0001f377\U0001f377"'], ['"abc"', '"a"@en']),
        ("xsd:string", 'xsd:pattern "[a-z-[b]]+|x$"', ['"ac"', '"x$"'], ['"ab"', '"a\\n"', '"1a"']),
        ("xsd:string", 'xsd:pattern "\\\\p{Lu}\\\\d"', ['"É1"'], ['"é1"']),
        ("xsd:hexBinary", "xsd:length 1", ['"0a"^^xsd:hexBinary'], ['"0a0b"^^xsd:hexBinary']),
        ("rdf:PlainLiteral", 'rdf:langRange "en"', ['"a"@EN-gb', '"a"@en'], ['"a"@eng', '"a"']),
        (
            "xsd:date",
            'xsd:minInclusive "2020-01-01"^^xsd:date',
            ['"12020-01-01"^^xsd:date'],
            ['"2019-12-31"^^xsd:date'],
        ),
        (
            "xsd:dateTime",
            'xsd:maxInclusive "2020-01-01T12:00:00Z"^^xsd:dateTime',
            ['"2020-01-01T13:30:00+01:30"^^xsd:dateTime', '"2019-12-01T00:00:00"^^xsd:dateTime'],
            ['"2020-01-01T11:45:00-00:30"^^xsd:dateTime', '"2020-01-01T11:00:00"^^xsd:dateTime'],
        ),
        (
            "xsd:duration",
            'xsd:maxExclusive "P1M"^^xsd:duration',
            ['"P27D"^^xsd:duration'],
            ['"P30D"^^xsd:duration'],
        ),
    ],
)
def test_facets(tmp_path, datatype, facet, inside, outside):
    data = "".join(
        f":{side}{i} :p {v} .\n" for side, vs in (("in", inside), ("out", outside)) for i, v in enumerate(vs)
    )
    report = check(
        tmp_path, data, f":p rdfs:range [ owl:onDatatype {datatype} ; owl:withRestrictions ([{facet}]) ] ."
    )
    assert [v.focus.rpartition("/")[2] for v in report.violations] == [f"out{i}" for i in range(len(outside))]
