"""A shape that icv's own engine checks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

from pyoxigraph import NamedNode

from icv.constraints.answers import Answers
from icv.constraints.check import Check, Outcome
from icv.constraints.findings import Findings
from icv.constraints.shacl.check import Shape, ShapeHeadings, as_undecided
from icv.constraints.shacl.evaluation import Evaluation
from icv.constraints.shacl.findings import ShapeFindings, identity_of, severity_of
from icv.constraints.shacl.program import ShapeProgram, ShapeTest
from icv.constraints.shacl.results import Result, ShapeFailure
from icv.constraints.shacl.rules import may_change
from icv.constraints.shacl.values import fillers_of, hidden_by_ranges, samples_of
from icv.constraints.violations import Violation
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.documents import Documents
from icv.knowledge.schema import Schema
from icv.owl import expressions as e
from icv.query import dcq
from icv.query.dcq import EVERY_INDIVIDUAL, Relation
from icv.query.evaluation.by_sets import count_of
from icv.query.evaluation.engine import Row
from icv.query.paths import Step
from icv.query.translate import FOCUS
from icv.rdf.patterns import TooSlow
from icv.rdf.terms import Term
from icv.rdf.vocabulary import TYPE
from icv.reasoning.datalog.contradictions import Problem
from icv.severity import Severity


class _NativeEngine:
    def __init__(self, headings: ShapeHeadings, schema: Schema) -> None:
        self.program = ShapeProgram(
            headings.shapes, headings.faulty, schema, lambda graph: graph.knowledge.once(self.evaluation)
        )

    def evaluation(self, knowledge: KnowledgeBase) -> Evaluation:
        return Evaluation(knowledge, self.program)

    def sees_data(self, knowledge: KnowledgeBase) -> bool:
        """Shapes check classes and properties too, which other constraints do not take for data."""
        asserted, shapes = knowledge.asserted, self.program.shapes
        if asserted.data_facts:
            return False
        given = (
            (*asserted.schema, *asserted.annotations)
            if knowledge.inputs.has_data
            else knowledge.schema.ontology_statements
        )
        nodes = {term for s, p, o, _ in given for term in ((s,) if p == TYPE else (s, o))}
        for shape in shapes.targeted if nodes else ():
            with suppress(ShapeFailure):
                if not shapes.is_on(shape, "deactivated") and (
                    shapes.values(shape, "targetNode")
                    or not nodes.isdisjoint(knowledge.once(self.evaluation).foci(shape))
                ):
                    return True
        return False


@dataclass(frozen=True, kw_only=True)
class CompiledShape(Shape):
    family = "SHACL's SPARQL and advanced features"

    engine: _NativeEngine

    @cached_property
    def tests(self) -> dict[Term, ShapeTest]:
        return {test.query.tag[0]: test for test in self.engine.program.tests(self.node)}

    @cached_property
    def targets(self) -> dcq.Formula:
        return (
            dcq.FALSE
            if self.shapes.is_on(self.node, "deactivated")
            else self.engine.program.targets(self.node)
        )

    @cached_property
    def queries(self) -> list[dcq.Query]:
        return [test.query for test in self.tests.values() if test.is_plain]

    @cached_property
    def is_opaque(self) -> bool:
        return len(self.queries) < len(self.tests)

    def has_proof(self, violation: Violation) -> bool:
        return self.tests[violation._answer[-1]].is_plain

    @property
    def why_opaque(self) -> str:
        return "it depends on SPARQL, a rule or a node expression, or refers to itself through negation"

    @property
    def candidates(self) -> list[dcq.Query]:
        return [dcq.Query((FOCUS,), self.targets, dcq.TRUE)]

    @property
    def counts_rows(self) -> bool:
        causes = (test.placed.part.cause for test in self.tests.values())
        # The path of sh:closed is that of each result.
        identities = {
            identity_of(self.shapes, c._replace(path=None) if c.parameter == "closed" else c) for c in causes
        }
        return len(identities) == len(self.tests)

    @cached_property
    def _reads(self) -> set[Relation]:
        return dcq.relations([self.targets]).union(*(test.reads for test in self.tests.values()))

    def reads(self) -> set[Relation] | None:
        program = self.engine.program
        is_derived = may_change(program.derived, self._reads) or program.compiler.custom_targets(self.node)
        return None if EVERY_INDIVIDUAL in self._reads or is_derived else self._reads

    def downloads(self, knowledge: KnowledgeBase) -> set[Relation]:
        sees_all = knowledge.inputs.data_only and knowledge.sources.ontology
        return {EVERY_INDIVIDUAL} if sees_all else super().downloads(knowledge)

    def names(self, knowledge: KnowledgeBase) -> Iterable[Relation]:
        return self._reads - {EVERY_INDIVIDUAL}

    def fillers(self) -> Iterable[tuple[NamedNode, e.Filler | Term]]:
        return fillers_of(self.shapes, self.node)

    def samples(self, prop: NamedNode) -> Iterator[Term] | None:
        return samples_of(self.shapes, self.node, prop)

    def warnings(self, knowledge: KnowledgeBase) -> Iterable[str]:
        return [*super().warnings(knowledge), *hidden_by_ranges(self.shapes, self.node, knowledge.schema)]

    def bounded(self, knowledge: KnowledgeBase) -> Answers | None:
        return None

    def problems(self, knowledge: KnowledgeBase) -> Iterator[Problem]:
        is_unsure = knowledge.gap or knowledge.inputs.data_only
        return self.evaluated_problems(knowledge) if is_unsure else super().problems(knowledge)

    def run(self, findings: Findings) -> Outcome:
        knowledge = findings.knowledge
        if findings.is_final and self.queries and not self.is_opaque and not knowledge.inputs.data_only:
            with suppress(TooSlow):  # then each constraint is run by itself
                checked = count_of(self.candidates, knowledge.store)
                violations = self.listed(findings) if checked else ()
                return Outcome(
                    violations=violations, checked=checked, sees_data=knowledge.once(self.engine.sees_data)
                )
        checked, results, undecided, failures = knowledge.once(self.engine.evaluation).run(self.node)
        cases = [
            case for cause, own in undecided for case in as_undecided(self._worded(own, findings), cause)
        ]
        causes = [f"it is undecided, since {cause}" for cause, own in undecided if own]
        return Outcome(
            violations=self._worded(results, findings),
            undecided=cases,
            checked=checked,
            reason=next(iter([*(f"it could not be run in full: {why}" for why in failures), *causes]), None),
            sees_data=knowledge.once(self.engine.sees_data),
        )

    def severity_of(self, tag: Row) -> Severity:
        own: Severity = self.overrides.get("severity") or severity_of(
            self.shapes, self.tests[tag[0]].placed.part.cause.source
        )
        return own

    def describe_bare(self, rows: Sequence[Row], findings: Findings) -> Iterator[Violation]:
        return self.describe(rows, findings, is_bare=True)

    def describe(self, rows: Sequence[Row], findings: Findings, is_bare: bool = False) -> Iterator[Violation]:
        evaluation = findings.knowledge.once(self.engine.evaluation)
        by_tag: defaultdict[Term, list[Row]] = defaultdict(list)
        for row in rows:
            by_tag[row[-1]].append(row)
        results = [
            r for tag, own in by_tag.items() for r in evaluation.of_rows(self.tests[tag], own, is_bare)
        ]
        return iter(self._worded(results, findings))

    def _worded(self, results: Sequence[Result], findings: Findings) -> list[Violation]:
        graph, classes = findings.knowledge.store.graph, self.engine.program.classes_below

        def is_instance(node: Term, cls: Term) -> bool:
            return any(graph.has(Step(TYPE), node, each) for each in classes(cls))

        return ShapeFindings(findings, self.shapes, is_instance).of_shape(self, results) if results else []


def compiled_shapes(sources: Documents, schema: Schema) -> list[Check]:
    headings = sources.once(ShapeHeadings)
    return headings.checks(partial(CompiledShape, engine=_NativeEngine(headings, schema)))
