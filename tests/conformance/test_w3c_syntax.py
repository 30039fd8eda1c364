"""The W3C test suites of the RDF 1.1 syntaxes."""

import shutil
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import pyoxigraph as ox
import pytest
import rdflib

import icv
from icv.inputs.library import Library
from icv.inputs.syntax.job import ReadOptions
from icv.rdf.terms import blank_label, is_blank

MF = rdflib.Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
HOME = "https://w3c.github.io/rdf-tests/rdf/rdf11/"
KINDS = ("PositiveSyntax", "Eval", "NegativeSyntax")

# The syntax, and how many tests of each kind its manifest lists.
SUITES = {
    "rdf-n-triples": ("ntriples", (41, 0, 29)),
    "rdf-n-quads": ("nquads", (53, 0, 34)),
    "rdf-turtle": ("turtle", (74, 145, 94)),
    "rdf-trig": ("trig", (98, 143, 115)),
    "rdf-xml": ("rdfxml", (0, 126, 40)),
}

# Tests on which icv departs from the suite. Each must still differ, so that the table cannot go stale.
_LINE_ENDS = "loads, but a raw CR in a long string is read as LF, so that line ends do not change a report"
EXCLUDED_UNLESS_STRICT = {
    "rdf-turtle/literal_with_CARRIAGE_RETURN.ttl": _LINE_ENDS,
    "rdf-trig/literal_with_CARRIAGE_RETURN.trig": _LINE_ENDS,
}


class Case(NamedTuple):
    name: str
    kind: str
    path: Path
    result: Path | None


def read_manifest(folder):
    home = f"{HOME}{folder.name}/"
    graph = rdflib.Graph().parse(folder / "manifest.ttl", publicID=home + "manifest.ttl")
    (entries,) = graph.objects(None, MF.entries)
    for entry in graph.items(entries):
        (kind,) = [kind for kind in KINDS if graph.value(entry, rdflib.RDF.type).endswith(kind)]
        action, result = (graph.value(entry, link) for link in (MF.action, MF.result))
        name = str(action).removeprefix(HOME)
        yield Case(name, kind, folder.parent / name, result and folder / str(result).removeprefix(home))


@pytest.fixture(scope="module")
def cases(shared_data):
    return {suite: list(read_manifest(shared_data / "w3c-syntax" / suite)) for suite in SUITES}


def load(case, path, strict=True, syntax=None):
    (document,) = Library(ReadOptions(strict=strict)).open(path, syntax=syntax)
    document.base = HOME + case.name
    return document.statements()


def canonical(triples):
    dataset = ox.Dataset(ox.Quad(*triple) for triple in triples)
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return {str(quad) for quad in dataset}


def positive_problem(case, path, **options):
    try:
        statements = load(case, path, **options)
    except icv.InputError as error:
        return f"refused: {error}"
    if case.result is None:
        return None
    found = canonical(
        [
            ox.BlankNode(blank_label(term).encode().hex()) if is_blank(term) else term
            for term in statement.triple
        ]
        for statement in statements
    )
    expected = canonical(quad.triple for quad in ox.parse(path=case.result, format=ox.RdfFormat.N_QUADS))
    return None if found == expected else f"lacks {sorted(expected - found)}, adds {sorted(found - expected)}"


def negative_problem(case, **options):
    try:
        load(case, case.path, **options)
    except icv.InputError as error:
        lines = len(case.path.read_bytes().splitlines()) + 1
        placed = error.location.file == str(case.path) and 1 <= (error.location.line or 0) <= lines
        return None if placed else f"refused without its place: {error}"
    return "accepted"


def assert_only_excluded(problems, strict=True):
    excluded = {} if strict else EXCLUDED_UNLESS_STRICT
    assert {name: problem for name, problem in problems.items() if problem and name not in excluded} == {}
    assert all("lacks" in str(problems[name]) for name in problems.keys() & excluded.keys())


def positive(cases):
    return [case for case in cases if case.kind != "NegativeSyntax"]


def negative(cases):
    return [case for case in cases if case.kind == "NegativeSyntax"]


def test_every_listed_test_is_there(cases):
    for suite, (_, expected) in SUITES.items():
        counts = Counter(case.kind for case in cases[suite])
        assert tuple(counts[kind] for kind in KINDS) == expected, suite
    everything = [case for suite in cases.values() for case in suite]
    assert [case.name for case in everything if not case.path.is_file()] == []
    assert all(bool(case.result) == (case.kind == "Eval") for case in everything)
    assert EXCLUDED_UNLESS_STRICT.keys() <= {case.name for case in everything}


@pytest.mark.parametrize("strict", [True, False])
@pytest.mark.parametrize("suite", SUITES)
def test_positive_tests_load(cases, suite, strict):
    problems = {
        case.name: positive_problem(case, case.path, strict=strict) for case in positive(cases[suite])
    }
    assert_only_excluded(problems, strict)


@pytest.mark.parametrize("suite", SUITES)
def test_positive_tests_load_without_their_extension(cases, suite, tmp_path):
    bare = tmp_path / "document"
    assert_only_excluded(
        {c.name: positive_problem(c, shutil.copyfile(c.path, bare)) for c in positive(cases[suite])}
    )


@pytest.mark.parametrize("suite", SUITES)
def test_negative_tests_are_refused_under_strict(cases, suite):
    assert_only_excluded({case.name: negative_problem(case) for case in negative(cases[suite])})


@pytest.mark.parametrize("suite", SUITES)
def test_negative_tests_are_refused_when_the_syntax_is_named(cases, suite):
    syntax, _ = SUITES[suite]
    assert_only_excluded(
        {case.name: negative_problem(case, syntax=syntax) for case in negative(cases[suite])}
    )


@pytest.mark.parametrize("suite", SUITES)
def test_without_strict_a_negative_test_is_read_or_refused_with_its_line(cases, suite):
    problems = {case.name: negative_problem(case, strict=False) for case in negative(cases[suite])}
    assert {name: problem for name, problem in problems.items() if problem not in (None, "accepted")} == {}
