"""The shapes of a run, compiled for the class hierarchy of its data."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any, NamedTuple

from pyoxigraph import Variable

from icv.closure import closure
from icv.constraints.shacl.compiler import Compiler, Placed
from icv.constraints.shacl.expressions import ShapeContext
from icv.constraints.shacl.reading import SUBCLASS, ShapeSet
from icv.constraints.shacl.rules import ShapeRule, may_change, read_rule, written_by
from icv.constraints.shacl.terms import local
from icv.knowledge.schema import Schema
from icv.query import dcq
from icv.query.dcq import Formula, Query, Relation
from icv.query.paths import RepeatedPath, SequencePath, Step
from icv.query.translate import FOCUS
from icv.rdf import vocabulary as v
from icv.rdf.terms import Statement, Term, Triple, term_order


class ShapeTest(NamedTuple):
    """A constraint where it stands under a shape that has targets. One that `is_plain` is DCQ^not throughout."""

    placed: Placed
    targets: Formula
    query: Query
    reads: set[Relation]
    is_plain: bool


class _ClassesBelow:
    """The classes whose members SHACL takes for instances of a class."""

    def __init__(self, statements: Iterable[Statement], is_inferred: bool) -> None:
        self._below: defaultdict[Term, list[Term]] = defaultdict(list)
        for statement in statements:
            if statement.predicate == SUBCLASS:
                self._below[statement.object].append(statement.subject)
        self._is_inferred = is_inferred

    def __call__(self, cls: Term) -> list[Term]:
        """Less those whose members the reasoner has already put in it."""
        every = closure([cls], lambda each: self._below.get(each, ()))
        if not self._is_inferred or not _is_ordinary(cls):
            return sorted(every, key=term_order)
        inferred = set(closure([cls], lambda each: filter(_is_ordinary, self._below.get(each, ()))))
        return [cls, *sorted((each for each in every if each not in inferred), key=term_order)]


def _is_ordinary(cls: Term) -> bool:
    return not v.is_schema_type(cls) and not cls.value.startswith((v.RDF, v.RDFS, v.OWL, v.XSD))


class ShapeProgram:
    """`unsure` is what the rules that are not run could add to."""

    def __init__(
        self,
        shapes: ShapeSet,
        faulty: Mapping[Triple, bool],
        schema: Schema,
        context_of: Callable[[Any], ShapeContext] | None,
    ) -> None:
        self.shapes = shapes
        # Without the data, its subclasses are not known, and a query has to follow them.
        is_blind = context_of is None
        self.typing = (
            SequencePath((Step(v.TYPE), RepeatedPath(Step(SUBCLASS), "*"))) if is_blind else Step(v.TYPE)
        )
        active = [shape for shape in shapes.targeted if not shapes.is_on(shape, "deactivated")]
        statements = [
            statement
            for shape in closure(active, shapes.referred_to)
            for statement in shapes.about(shape)
            if local(statement.predicate) in ("rule", "values")
            and not shapes.is_on(statement.object, "deactivated")
        ]
        run = [s for s in statements if s.triple not in faulty and s.subject in active]
        self.rules: list[ShapeRule] = sorted((read_rule(shapes, s) for s in run), key=lambda rule: rule.rank)
        self.derived = {relation for statement in run for relation in written_by(shapes, statement)}
        self.unsure = {r for s in statements if faulty.get(s.triple) for r in written_by(shapes, s)}
        self.unsure |= self.derived if self.unsure else set()
        is_inferred = schema.inputs.reasoner != "none" and not self.rules and not is_blind
        hierarchy = _ClassesBelow((*schema.ontology_statements, *schema.data_statements), is_inferred)
        self.classes_below = cache(hierarchy)
        self.compiler = Compiler(shapes, faulty, self._instance, context_of)
        self.targets = cache(self.compiler.targets)
        self.tests = cache(lambda shape: self.tests_on(shape, self.targets(shape)))

    def _instance(self, x: Variable, cls: Term) -> Formula:
        return dcq.disjunction(dcq.Link(x, self.typing, each) for each in self.classes_below(cls))

    def tests_on(self, shape: Term, targets: Formula) -> list[ShapeTest]:
        found = []
        is_custom = bool(self.compiler.custom_targets(shape))
        for number, placed in enumerate(self.compiler.placed(shape, targets)):
            part = placed.part
            query = Query((FOCUS, *part.columns), placed.scope, part.formula, dcq.tag(number))
            formulas = self.targets(shape), placed.scope, part.formula
            used = [
                each.definition for each in dcq.with_definitions(formulas) if isinstance(each, dcq.Defined)
            ]
            is_external = is_custom or any(definition.decide for definition in used)
            reads = dcq.relations(formulas) | ({dcq.EVERY_INDIVIDUAL} if is_external else set())
            is_plain = not (is_external or may_change(self.derived | self.unsure, reads))
            found.append(
                ShapeTest(
                    placed, targets, query, reads, is_plain and not any(d.may_be_undecided for d in used)
                )
            )
        return found
