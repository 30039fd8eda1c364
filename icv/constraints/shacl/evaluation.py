"""Runs compiled shapes on one knowledge base."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from pyoxigraph import Literal, NamedNode

from icv import limits
from icv.constraints.shacl.compiler import Part
from icv.constraints.shacl.components import sparql_targets
from icv.constraints.shacl.program import ShapeProgram, ShapeTest
from icv.constraints.shacl.results import Result, ShapeFailure
from icv.constraints.shacl.rules import may_change
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.graph import DataGraph
from icv.query import dcq
from icv.query.dcq import Among, Formula
from icv.query.evaluation.by_bindings import compile_search, compile_test
from icv.query.evaluation.by_sets import solutions, values_of
from icv.query.evaluation.definitions import Search
from icv.query.evaluation.engine import Row
from icv.query.evaluation.links import ends_of
from icv.query.paths import Path, Step, inverted
from icv.query.term_tests import term_test
from icv.query.translate import FOCUS
from icv.rdf.patterns import TooSlow
from icv.rdf.terms import Term, term_order
from icv.rdf.vocabulary import TYPE

if TYPE_CHECKING:
    from icv.constraints.shacl.sparql import SparqlRunner

_DEEPEST_DETAIL = 4
_MOST_DETAILS = 50
_MOST_ROUNDS = 200
_THROUGH_NEGATION = "the shape refers to itself through negation, and the data has such a cycle"
_UNRUN_RULE = "a rule that was not run could change that"


class ShapeOutcome(NamedTuple):
    """Each of the `undecided` comes with its cause. `failures` say why a part could not be run."""

    checked: int
    results: list[Result]
    undecided: list[tuple[str, list[Result]]]
    failures: list[str]


class Evaluation:
    def __init__(self, knowledge: KnowledgeBase, program: ShapeProgram) -> None:
        assert isinstance(knowledge.store.graph, DataGraph)
        self.graph = knowledge.store.graph
        self._knowledge, self._store, self._program = knowledge, knowledge.store, program
        self._searches: dict[int, Search] = {}

    @cached_property
    def sparql(self) -> "SparqlRunner":
        from icv.constraints.shacl.sparql import SparqlRunner

        runner = SparqlRunner(self._knowledge, self._program.shapes)
        runner.add(self.graph.derived)
        return runner

    def conforming(self, shape: Term, nodes: Set[Term]) -> Set[Term]:
        if (key := (Evaluation, shape)) not in self.graph.memo:
            self.graph.memo[key] = self._program.compiler.failure(shape)
        failing = dcq.conjunction([Among(FOCUS, frozenset(nodes)), self.graph.memo[key]])
        if any(
            part.definition.may_be_undecided
            for part in dcq.subformulas(failing)
            if isinstance(part, dcq.Defined)
        ):
            raise ShapeFailure("a condition refers to itself through negation")
        return nodes - values_of(failing, FOCUS, self._store)

    def foci(self, shape: Term) -> Set[Term]:
        nodes = values_of(self._program.targets(shape), FOCUS, self._store)
        for target in self._program.compiler.custom_targets(shape):
            for query, given in sparql_targets(self._program.shapes, target):
                found = self.sparql.select(query, [()], given)
                nodes = nodes | {self.graph.name(row["this"]) for _, row in found if "this" in row}
        return nodes

    @cached_property
    def _background(self) -> Set[Term]:
        """What only the ontology names."""
        knowledge = self._knowledge
        if not knowledge.inputs.data_only:
            return set()
        named = {
            self.graph.name(term) for s in knowledge.schema.ontology_statements for term in s.triple[::2]
        }
        for subject, predicate, value in knowledge.sources.data_triples():
            named -= {self.graph.name(subject), *([] if predicate == TYPE else [self.graph.name(value)])}
        return named

    @cached_property
    def _why_rules_failed(self) -> str | None:
        """Applies them in their order, until nothing new follows."""
        rules, graph = self._program.rules, self.graph
        applied: list[set[Term]] = [set() for _ in rules]
        try:
            for _ in range(_MOST_ROUNDS):
                known = len(graph.derived)
                for rule, done in zip(rules, applied, strict=True):
                    foci = self.foci(rule.shape) - done
                    for condition in rule.conditions:
                        foci = self.conforming(condition, foci)
                    done.update(foci if rule.invents else ())
                    found = set(map(graph.named, rule.derive(self, foci))) if foci else set()
                    if new := [(s, p, o) for s, p, o in found if not graph.has(Step(p), s, o)]:
                        graph.add(new)
                        if "sparql" in vars(self):
                            self.sparql.add(new)
                if len(graph.derived) == known:
                    return None
                if len(graph.derived) > limits.DERIVED_TRIPLES + 10 * self._knowledge.asserted.facts:
                    break
        except (ShapeFailure, TooSlow) as failure:
            return f"a rule could not be run: {failure}"
        return "the rules of the shapes go on deriving new triples"

    def run(self, shape: Term) -> ShapeOutcome:
        program, tests = self._program, self._program.tests(shape)
        reads = dcq.relations([program.targets(shape)]).union(*(test.reads for test in tests))
        unfinished = self._why_rules_failed if may_change(program.derived, reads) else None
        try:
            foci = self.foci(shape)
        except ShapeFailure as failure:
            return ShapeOutcome(0, [], [], [str(failure)])
        foci = foci - self._background if self._background else foci
        outcome = ShapeOutcome(len(foci), [], [], [unfinished] if unfinished else [])
        for test in program.tests_on(shape, Among(FOCUS, frozenset(foci))) if foci else ():
            try:
                found = self._results(test)
                possible = self._undecided(test, found)
            except (ShapeFailure, TooSlow) as failure:
                outcome.failures.append(str(failure))
                continue
            outcome.undecided.append((_THROUGH_NEGATION, possible))
            if may_change(program.unsure, test.reads):
                outcome.undecided.append((_UNRUN_RULE, found))
            elif unfinished and may_change(program.derived, test.reads):
                outcome.undecided.append((unfinished, found))
            else:
                outcome.results.extend(found)
        return outcome

    def _results(self, test: ShapeTest) -> list[Result]:
        query, part = test.query, test.placed.part
        if part.external:
            found = part.external(self, values_of(query.scope, FOCUS, self._store))
            return [
                r._replace(answer=(r.focus, *filter(None, [r.value, r.cause.path]), *query.tag))
                for r in found
            ]
        return list(
            self.of_rows(test, [row + query.tag for row in solutions(query.body, query.head, self._store)])
        )

    def _undecided(self, test: ShapeTest, certain: Sequence[Result]) -> list[Result]:
        query = test.query
        if test.is_plain or (loose := _possibly(query.condition)) == query.condition:
            return []
        known = {result.answer for result in certain}
        rows = (
            row + query.tag
            for row in solutions(replace(query, condition=loose).body, query.head, self._store)
        )
        return list(self.of_rows(test, [row for row in rows if row not in known]))

    def of_rows(self, test: ShapeTest, rows: Iterable[Row], is_bare: bool = False) -> Iterator[Result]:
        """A bare row comes without the facts around it."""
        part, _, above = test.placed
        is_repeated = above or part.cause.parameter in ("uniqueLang", "lessThan", "lessThanOrEquals")
        for row in rows:
            result = self._result(part, row, row, _DEEPEST_DETAIL * (not is_bare))
            if is_repeated and not is_bare:
                yield from [result] * max(1, self._routes(test, above, row[0]) * self._pairs(result))
            else:
                yield result

    def _result(self, part: Part, row: Row, answer: Row, depth: int) -> Result:
        value = row[1] if part.columns else row[0] if part.is_about_focus else None
        cause = part.cause._replace(path=row[2]) if len(part.columns) > 1 else part.cause
        if part.inner is None or value is None or not depth:
            return Result(cause, row[0], value, answer)
        details = tuple(islice(self._at(part.inner, value, depth - 1, set()), _MOST_DETAILS))
        return Result(cause, row[0], value, answer, (), details)

    def _at(self, shape: Term, node: Term, depth: int, seen: set[tuple[Term, Term]]) -> Iterator[Result]:
        """The results of a shape at one node."""
        compiler = self._program.compiler
        seen.add((shape, node))
        for part in compiler.parts(shape):
            if part.external:
                yield from part.external(self, {node})
                continue
            if id(part) not in self._searches:
                self._searches[id(part)] = compile_search(part.formula, [FOCUS], self._store)
            rows = {
                tuple(b[x] for x in (FOCUS, *part.columns)) for b in self._searches[id(part)]({FOCUS: node})
            }
            yield from (self._result(part, row, (), depth) for row in sorted(rows, key=str))
        path = compiler.path_of(shape)
        for inner in compiler.properties(shape):
            for value in sorted(ends_of(self.graph, path, node), key=term_order) if path else [node]:
                if (inner, value) not in seen and len(seen) < _MOST_DETAILS**2 // 10:
                    yield from self._at(inner, value, depth, seen)

    def _routes(self, test: ShapeTest, above: Sequence[Path], node: Term) -> int:
        """SHACL gives a result once for each way in which its focus node is reached."""
        ways = Counter([node])
        for path in reversed(above):
            before, ways = ways, Counter()
            for each, number in before.items():
                ways.update(dict.fromkeys(ends_of(self.graph, inverted(path), each), number))
        is_target = compile_test(test.targets, self._store)
        return sum(number for each, number in ways.items() if is_target({FOCUS: each})) if above else 1

    def _pairs(self, result: Result) -> int:
        """And once for each language that recurs, or each value that this one is not less than."""
        cause, compiler = result.cause, self._program.compiler
        if cause.parameter == "uniqueLang" and (path := compiler.path_of(cause.source)):
            values = (
                value for value in ends_of(self.graph, path, result.focus) if isinstance(value, Literal)
            )
            tags = Counter(value.language.lower() for value in values if value.language)
            return sum(number > 1 for number in tags.values())
        given = self._program.shapes.values(cause.source, cause.parameter)
        if cause.parameter.startswith("lessThan") and len(given) == 1 and isinstance(given[0], NamedNode):
            is_less = term_test("<" if cause.parameter == "lessThan" else "<=", ())
            return sum(
                not is_less(result.value, other) for other in self.graph.values(Step(given[0]), result.focus)
            )
        return 1


def _possibly(formula: Formula) -> Formula:
    """It holds also where it is undecided."""
    if isinstance(formula, dcq.Defined) and formula.definition.may_be_undecided:
        return replace(formula, is_certain=not formula.is_certain)
    return dcq.mapped(formula, _possibly)
