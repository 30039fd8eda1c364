"""Finds a few entailed axioms with which a reasoner passes more tests (Stoilos and Cuenca Grau 2011)."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import islice

from pyoxigraph import NamedNode

from icv.owl import axioms as a
from icv.query.dcq import Relation
from icv.rdf.terms import is_blank
from icv.rdf.vocabulary import PREFIXES
from icv.reasoner_tests.conjunctive import CQ
from icv.reasoner_tests.instantiation import Test
from icv.reasoner_tests.reasoners import Reasoner, as_triples
from icv.reasoner_tests.rolling_up import as_axiom
from icv.reasoner_tests.suites import Suites
from icv.repairs.writing.as_written import Spellings
from icv.repairs.writing.serialise import grouped, serialised

_MOST_RUNS = 2_000
_MOST_FROM_TESTS = 300


class Repairer:
    """`is_minimal` stays true unless the search for axioms to leave out spends its budget."""

    def __init__(self, suites: Suites, reasoner: Reasoner) -> None:
        self._suites = suites
        self._reasoner = reasoner.stand_in
        self._last_run = 0
        self.is_minimal = True

    def repair(self, passed: Collection[Test]) -> list[a.Axiom]:
        suites = self._suites
        failed = {
            test: suite
            for suite in suites.all
            for test in (*suite.tests, *suite.rule_tests)
            if test not in passed and (test.expected is not None or self._reasoner.finds_contradictions)
        }
        fixes = Counter(clause for test, suite in failed.items() for clause in suite.tests.get(test, ()))
        failing = {id(suite): suite for suite in failed.values()}.values()
        rule_tests = suites.of_clauses(dict.fromkeys(c for suite in failing for c in suite.clauses))
        followed = self._passed(rule_tests.values(), ())
        lacking = [clause for clause, test in rule_tests.items() if test not in followed]
        lacking.sort(key=lambda clause: (len(clause.query.atoms), -fixes[clause]))
        axioms = self._axioms((clause.relation, clause.query) for clause in lacking)
        fixed = self._passed(failed, axioms) if axioms else set()
        # A reasoner that cannot follow a rule may still follow what the rule leads to.
        rest = sorted(
            (test for test, suite in failed.items() if test not in fixed and test in suite.tests),
            key=lambda test: len(test.abox),
        )
        whole = (
            (next(iter(goal.question.relations)) if goal.question else None, test.query)
            for test in rest
            if (goal := failed[test].goal).kind != "query"
        )
        if more := [x for x in self._axioms(islice(whole, _MOST_FROM_TESTS)) if x not in axioms]:
            fixed = self._passed(failed, axioms := axioms + more)
        self._last_run = suites.bench.runs + _MOST_RUNS
        return self._needed([], axioms, [test for test in failed if test in fixed]) if fixed else []

    def _axioms(self, rules: Iterable[tuple[Relation | None, CQ]]) -> list[a.Axiom]:
        signature, data_properties = self._suites.signature, self._suites.instantiator.data_properties
        axioms = (as_axiom(relation, query, signature, data_properties) for relation, query in rules)
        return list(dict.fromkeys(filter(None, axioms)))

    def _passed(self, tests: Iterable[Test], axioms: Sequence[a.Axiom]) -> set[Test]:
        return self._suites.bench.passed(self._reasoner, tests, axioms)

    def _unfixed(self, tests: list[Test], axioms: list[a.Axiom]) -> list[Test]:
        if self._suites.bench.runs >= self._last_run:
            self.is_minimal = False
            return tests
        passed = self._passed(tests, axioms)
        return [test for test in tests if test not in passed]

    def _needed(self, kept: list[a.Axiom], axioms: list[a.Axiom], tests: list[Test]) -> list[a.Axiom]:
        """A minimal part of `axioms` that passes the tests, which `kept` alone fails. Earlier ones are preferred."""
        if len(axioms) == 1 or not tests:
            return axioms if tests else []
        first, second = axioms[: len(axioms) // 2], axioms[len(axioms) // 2 :]
        late = self._needed(kept + first, second, self._unfixed(tests, kept + first))
        return self._needed(kept + late, first, self._unfixed(tests, kept + late) if late else tests) + late


def as_turtle(axioms: Sequence[a.Axiom], prefixes: Mapping[str, str]) -> str:
    triples = as_triples(axioms)
    blanks = dict.fromkeys(term for triple in triples for term in triple if is_blank(term))
    labels = {node: f"b{number}" for number, node in enumerate(blanks) if isinstance(node, NamedNode)}
    quads = grouped((*triple, None) for triple in triples)
    comment = "# These axioms follow from the ontology. Load them beside it.\n"
    return comment + serialised(quads, "turtle", {**prefixes, **PREFIXES}, labels, Spellings([]))
