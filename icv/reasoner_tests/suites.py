"""Builds the test suite of each goal (Cuenca Grau, Motik, Stoilos and Horrocks 2012)."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from pyoxigraph import NamedNode

from icv.knowledge.schema import Schema
from icv.owl.manchester import show_axiom
from icv.progress import announce
from icv.query.dcq import Atom, Relation, member
from icv.rdf import vocabulary as v
from icv.rdf.names import counted, listing
from icv.reasoner_tests.bench import Bench
from icv.reasoner_tests.conjunctive import CQ, INDIVIDUAL, Signature
from icv.reasoner_tests.flattening import FlatProgram, HornClause
from icv.reasoner_tests.instantiation import NAMESPACE, ABox, Instantiator, Test
from icv.reasoner_tests.reasoners import Reasoner
from icv.reasoner_tests.rewriting import UcqRewriter
from icv.reasoner_tests.targets import Goal, Question
from icv.reasoning.compiler import compile_rules
from icv.reasoning.datalog.rules import EQUALITY, SATURATION, Rule, is_auxiliary, relevant
from icv.reasoning.rl.profile import in_rl
from icv.reasoning.rl.rules import BUILT_IN, X, Y, Z

_MOST_MERGED = 5_000  # further tests of one goal under full instantiation
_MOST_EQUALITIES = 3  # that are tried with each goal; the others only have their rule tests
_NO_VALUES = "for some tests, icv could not think of literals that suit the ontology"
_MARKS = NamedNode(NAMESPACE + "marks")
# Two names are the same to a reasoner if it carries these facts, of which no axiom speaks, between them.
_MARKED = (member(X, NamedNode(NAMESPACE + "Marked")), Atom(X, _MARKS, Y), Atom(Z, _MARKS, X))
_IS_MARKED = Question((X, Y, Z), (_MARKED,))


@dataclass
class Suite:
    """Failing one of `tests` shows a reasoner incomplete. If they are not `exhaustive`, a guarantee also takes
    the `rule_tests`. `obstacles` say why there can be none. `clauses` are the rules that bear on the goal.
    """

    goal: Goal
    clauses: list[HornClause]
    tests: dict[Test, frozenset[HornClause]] = field(default_factory=dict)
    rule_tests: list[Test] = field(default_factory=list)
    exhaustive: bool = True
    obstacles: list[str] = field(default_factory=list)


def _beyond_rl(schema: Schema) -> Callable[[Rule], bool]:
    rules = compile_rules(schema.usable, schema.declarations, "rl").rules
    known = {(rule.head, rule.body, rule.guards) for rule in rules if not rule.given}

    def is_beyond(rule: Rule) -> bool:
        is_plain = rule.name != SATURATION and not rule.given and all(map(in_rl, rule.sources))
        return not is_plain and (rule.head, rule.body, rule.guards) not in known

    return is_beyond


class Suites:
    """`reference` is the reasoner that tells which test data contradicts the ontology."""

    def __init__(self, schema: Schema, goals: Sequence[Goal], reference: Reasoner, is_full: bool) -> None:
        wanted = {relation for goal in goals if goal.question for relation in goal.question.relations}
        program = compile_rules(schema.usable, schema.declarations, "auto", wanted)
        rules = relevant(program.rules, wanted)
        self._reference, self._is_full = reference, is_full
        self.signature = Signature()
        self.instantiator = Instantiator(self.signature, schema, rules)
        read = {atom.relation for rule in rules for atom in rule.body if not is_auxiliary(atom.relation)}
        self.bench = Bench(
            schema, rules, self.instantiator.data_properties, wanted | read | _IS_MARKED.relations
        )
        self._program = FlatProgram(
            self.signature, [r for r in rules if r not in BUILT_IN], _beyond_rl(schema)
        )
        self._program.define_auxiliaries(self._entailed)
        self._rewriter = UcqRewriter(self._program)
        self._of_clause: dict[HornClause, Test | None] = {}
        self._contradictory: dict[ABox, set[str]] = {}
        self._screened: set[ABox] = set()
        self._as_contradiction: dict[Test, Test] = {}
        self.all = [self._suite(goal) for goal in goals]
        self._alone_left = self.bench.most_alone
        self._screen(test for suite in self.all for test in (*suite.rule_tests, *suite.tests))
        beyond = sorted({show_axiom(axiom, schema.name) for axiom in program.beyond})
        for suite in self.all:
            self._sort_out(suite)
            if beyond:
                suite.exhaustive = False
                suite.obstacles.insert(0, f"icv cannot list all that follows from {listing(beyond, most=5)}")

    def of_clauses(self, clauses: Iterable[HornClause]) -> dict[HornClause, Test]:
        """The test of each clause that has one."""
        tests = {clause: test for clause in clauses if (test := self._rule_test(clause))}
        self._screen(tests.values())
        return {c: self._fitted(test) for c, test in tests.items() if test.abox in self._screened}

    def _entailed(self, clauses: list[HornClause]) -> set[HornClause]:
        """A leak between these tests does no harm: those that are passed here are run again."""
        tests = {test: clause for clause in clauses if (test := self._new_rule_test(clause))}
        self.bench.isolates = False
        passed = self.bench.passed(self._reference, tests)
        contradictory = self.bench.contradictory(self._reference, (t.abox for t in tests if t not in passed))
        self.bench.isolates = True
        return {clause for test, clause in tests.items() if test in passed or test.abox in contradictory}

    def _asked(self, question: Question | None) -> list[CQ] | None:
        if question is None:
            return None
        return list(
            filter(None, (self.signature.encode(question.head, atoms) for atoms in question.alternatives))
        )

    def _suite(self, goal: Goal) -> Suite:
        announce(f"Rewriting {goal.name}")
        program, rewriter, asked = self._program, self._rewriter, self._asked(goal.question)
        roots: list[Relation | None] = (
            [*sorted(goal.question.relations, key=str)] if goal.question else [None]
        )
        upstream = rewriter.upstream([*roots, EQUALITY])
        suite = Suite(goal, [clause for relation in upstream for clause in program.clauses(relation)])
        starts, is_flat = (
            ([c.query for c in program.clauses(None)], True) if asked is None else program.flatten(asked)
        )
        if not is_flat or not program.cut.isdisjoint(upstream):
            suite.obstacles.append("the ontology gives more rules, or longer ones, than icv tests")
        is_flat = is_flat and rewriter.is_flat(roots)
        rewriting, equalities = rewriter.rewrite(starts, is_sample=not is_flat), program.clauses(EQUALITY)
        suite.exhaustive = rewriting.is_whole and is_flat and not equalities
        queries = dict(rewriting.queries)
        for clause in equalities[:_MOST_EQUALITIES]:
            if asked is None:
                queries[self._denied(clause.query)] = frozenset([clause])
            elif starts and (carried := self._carried(clause.query, starts[0])):
                queries[carried] = frozenset([clause])
        tests = {self.instantiator.injective(query, asked): used for query, used in queries.items()}
        if not suite.exhaustive:
            rule_tests = [self._rule_test(clause) for clause in rewriter.sufficient([*roots, EQUALITY])]
            suite.rule_tests = list(filter(None, rule_tests))
            tests.update({None: frozenset()} if None in rule_tests else {})
        if None in tests:
            suite.obstacles.append(_NO_VALUES)
        suite.tests = {test: used for test, used in tests.items() if test}
        if self._is_full:
            self._add_merged(suite)
        return suite

    def _add_merged(self, suite: Suite) -> None:
        asked = self._asked(suite.goal.question)
        seen = {(test.abox, test.answer) for test in suite.tests}
        variants = (
            (q, used) for t, used in dict(suite.tests).items() for q in self.instantiator.merged(t.query)
        )
        for query, used in islice(variants, _MOST_MERGED):
            test = self.instantiator.injective(query, asked)
            if test and (test.abox, test.answer) not in seen:
                seen.add((test.abox, test.answer))
                suite.tests[replace(test, has_samples=False)] = used  # no guarantee rests on it

    def _rule_test(self, clause: HornClause) -> Test | None:
        if clause not in self._of_clause:
            self._of_clause[clause] = self._new_rule_test(clause)
        return self._of_clause[clause]

    def _new_rule_test(self, clause: HornClause) -> Test | None:
        relation, injective = clause.relation, self.instantiator.injective
        if relation == EQUALITY:
            marked = self._asked(_IS_MARKED)
            carried = marked and self._carried(clause.query, marked[0])
            return injective(carried, marked) if carried else None
        if relation and is_auxiliary(relation):
            return injective(clause.query, self._program.definitions[relation])
        return injective(clause.query, self._asked(relation and Question.about(relation)))

    def _carried(self, equality: CQ, goal: CQ) -> CQ | None:
        """The goal holds of one name, and is asked of another that the rule makes the same."""
        subjects = {start for predicate, start, _ in goal.body if predicate >= INDIVIDUAL}
        moved = next((end for end in goal.head if end >= 0 and end in subjects), None)
        if moved is None:
            return None
        shift = max(equality.variables, default=0) + 1

        def placed(end: int, name: int = equality.head[0]) -> int:
            return name if end == moved else end + shift if end >= 0 else end

        body = (*equality.body, *((p, placed(s), placed(o)) for p, s, o in goal.body))
        head = tuple(placed(end, equality.head[1]) for end in goal.head)
        return self.signature.query(head, body, equality.beyond_rl or goal.beyond_rl)

    def _denied(self, equality: CQ) -> CQ:
        different = self.signature.number(Relation(v.DIFFERENT_FROM)), equality.head[0], equality.head[1]
        return CQ((), equality.body | {different}, equality.beyond_rl)

    def _screen(self, tests: Iterable[Test]) -> None:
        """Finds the data that contradicts the ontology. What must be run alone is taken while the budget lasts."""
        new = []
        for abox in sorted(dict.fromkeys(t.abox for t in tests if t.abox not in self._screened), key=len):
            if self.bench.could_leak(abox):
                if not self._alone_left:
                    continue
                self._alone_left -= 1
            new.append(abox)
        self._screened.update(new)
        self._contradictory |= self.bench.contradictory(self._reference, new)

    def _fitted(self, test: Test) -> Test:
        """Where the data is contradictory, that is the thing to find."""
        if test.expected is None or test.abox not in self._contradictory:
            return test
        return self._as_contradiction.setdefault(test, replace(test, expected=None, answer=()))

    def _sort_out(self, suite: Suite) -> None:
        everything = [*suite.tests, *suite.rule_tests]
        if unrun := sum(test.abox not in self._screened for test in everything):
            suite.exhaustive = False
            suite.obstacles.append(
                f"{counted(unrun, 'test')} did not fit the budget: where the ontology names individuals "
                "or has keys, each needs a run of its own"
            )
        # Other values might have been consistent, and then the test would have counted.
        for test in everything if suite.goal.question else ():
            rules = self._contradictory.get(test.abox) if test.has_samples else None
            if rules and (test.tests_values or all(name.startswith("dt-") for name in rules)):
                suite.obstacles += [] if _NO_VALUES in suite.obstacles else [_NO_VALUES]

        def counts(test: Test) -> bool:
            is_dropped = suite.goal.question is not None and test.abox in self._contradictory
            return test.abox in self._screened and not is_dropped

        suite.tests = {test: used for test, used in suite.tests.items() if counts(test)}
        suite.rule_tests = [self._fitted(test) for test in suite.rule_tests if counts(test)]
