"""The steps of CONTRIBUTING.md: a new check or vendor is one class and one entry, and works everywhere."""

import ast
import re
from dataclasses import dataclass

import pytest
import rdflib
from pyoxigraph import NamedNode

import icv
from icv.constraints.check import Check, Outcome
from icv.endpoint.vendors import known
from icv.endpoint.vendors.profile import Profile
from icv.owl.manchester import show_axiom, show_expression
from icv.query import dcq
from icv.query.dcq_text import show_formula
from icv.query.evaluation.by_bindings import compile_test
from icv.query.evaluation.by_sets import solutions
from icv.query.sparql import printer
from icv.query.sparql.portable import PortableDialect
from icv.query.translate import FOCUS
from icv.rdf.names import Names
from icv.report.formats import FORMATS
from icv.report.outline import words_for
from icv.store.memory import MemoryStore
from icv.validation import run
from tests.support.mock_endpoint import MockEndpoint
from tests.support.running import EX, ROOT, check, write_turtle

DRAFT = NamedNode(EX.Draft)
RULE = ":Wine rdfs:subClassOf :Drink ."
DATA = ":w a :Wine, :Drink . :sketch a :Draft ."


@dataclass(frozen=True, kw_only=True)
class NoDrafts(Check):
    @property
    def queries(self):
        return [dcq.Query((FOCUS,), dcq.member(FOCUS, DRAFT), dcq.TRUE)]


@dataclass(frozen=True, kw_only=True)
class NoDraftsInPython(Check):
    def evaluate(self, findings):
        drafts = [(node,) for node in findings.knowledge.store.members(DRAFT)]
        return Outcome(violations=list(self.describe(drafts, findings)), checked=len(drafts))


@dataclass(frozen=True, kw_only=True)
class GivesUp(Check):
    def evaluate(self, findings):
        return Outcome(reason="the toy broke")


def register(monkeypatch, kind):
    toy = kind(id="t-drafts", key="drafts", text="nothing is a draft")
    monkeypatch.setattr(run, "FRONT_ENDS", [*run.FRONT_ENDS, lambda *_: [toy]])


@pytest.fixture(params=[NoDrafts, NoDraftsInPython])
def toy(request, monkeypatch):
    register(monkeypatch, request.param)


@pytest.mark.parametrize("format", FORMATS["Report"])
def test_it_shows_in_every_format(toy, tmp_path, format):
    report = check(tmp_path, DATA, RULE)
    assert report.status == "invalid"
    text = icv.render(report, format)
    assert "sketch" in text and "nothing is a draft" in text


def test_it_goes_into_a_baseline_and_can_be_ignored(toy, tmp_path):
    path = tmp_path / "known.json"
    check(tmp_path, DATA, RULE, baseline=path, update_baseline=True)
    report = check(tmp_path, DATA + ":other a :Draft .", RULE, baseline=path)
    assert {v.focus: v.known for v in report.violations} == {EX.sketch: True, EX.other: False}
    assert check(tmp_path, DATA, RULE, ignore="t-drafts").status == "valid"


def test_the_guard_enforces_it(toy, tmp_path):
    graph = rdflib.Graph(icv.GuardedStore(constraints=write_turtle(tmp_path / "rules.ttl", RULE)))
    graph.add((EX.tea, rdflib.RDF.type, EX.Drink))
    graph.commit()
    graph.add((EX.sketch, rdflib.RDF.type, EX.Draft))
    with pytest.raises(icv.WriteRefused, match="sketch violates 'nothing is a draft'"):
        graph.commit()
    assert len(graph) == 1


def test_it_is_checked_on_an_endpoint(toy, tmp_path):
    with MockEndpoint(DATA) as server:
        report = icv.validate(icv.Endpoint(server.url), constraints=write_turtle(tmp_path / "r.ttl", RULE))
    assert [v.id for v in report.violations] == [v.id for v in check(tmp_path, DATA, RULE).violations] != []


def test_one_with_queries_is_explained_and_repaired(monkeypatch, tmp_path):
    register(monkeypatch, NoDrafts)
    data, rules = write_turtle(tmp_path / "d.ttl", DATA), write_turtle(tmp_path / "r.ttl", RULE)
    typing = (EX.sketch, rdflib.RDF.type, EX.Draft)
    (violation,) = icv.explain(data, constraints=rules).violations
    assert violation.justifications[0].present[0].triples == (typing,)
    assert icv.repair(data, constraints=rules).plans[0].delete == (typing,)


def test_one_that_gives_up_is_no_pass(monkeypatch, tmp_path):
    register(monkeypatch, GivesUp)
    report = check(tmp_path, DATA, RULE)
    assert (report.exit_code, report.reasons) == (3, ("1 constraint not checked in full",))


def test_a_profile_is_all_that_a_vendor_needs(monkeypatch, tmp_path):
    class Toy(Profile):
        name = "Toystore"
        most_subqueries = 1

        def recognises(self, server, opening):
            return "toystore" in server

    monkeypatch.setattr(known, "PROFILES", [*known.PROFILES, Toy()])
    rules = write_turtle(tmp_path / "r.ttl", ":Wine rdfs:subClassOf [ owl:intersectionOf (:Drink :Draft) ] .")
    with MockEndpoint(DATA, server="ToyStore/1") as server:
        (result,) = icv.validate(icv.Endpoint(server.url), constraints=rules).constraints
    assert (result.violations, result.method_reason) == (1, "its rewriting is too large for Toystore")


def test_a_vendor_is_named_only_in_its_profile():
    names = re.compile(
        "virtuoso|(?<!py)oxigraph|fuseki|jena|graphdb|stardog|blazegraph|qlever|rdf4j|neptune", re.I
    )
    found = []
    for path in (ROOT / "icv").rglob("*.py"):
        tree = ast.parse(path.read_text("utf-8"))
        for node in ast.walk(tree):
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
                node.value.value = ""  # a docstring, which may speak of the library that icv parses with
        found += [path.name] if path.parent.name != "vendors" and names.search(ast.unparse(tree)) else []
    assert found == []


@dataclass(frozen=True)
class Novel:
    pass


@pytest.mark.parametrize(
    "walk",
    [
        dcq.free_variables,
        lambda new: dcq.substitute(new, str),
        lambda new: dcq.mapped(new, str),
        lambda new: show_formula(new, Names()),
        lambda new: compile_test(new, MemoryStore()),
        lambda new: solutions(dcq.And((dcq.member(FOCUS, DRAFT), new)), [FOCUS], MemoryStore()),
        lambda new: printer.pattern([FOCUS], new, PortableDialect()),
        lambda new: show_axiom(new, Names()),
        lambda new: show_expression(new, Names()),
        words_for,
    ],
)
def test_no_walk_passes_over_a_new_node(walk):
    with pytest.raises(AssertionError, match="unreachable"):
        walk(Novel())
