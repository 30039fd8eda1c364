"""The built-in check that each literal is valid in its datatype."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar

from pyoxigraph import Literal, NamedNode

from icv.constraints.check import Check, Outcome
from icv.constraints.findings import Findings
from icv.constraints.violations import Kind, Violation
from icv.errors import Location
from icv.knowledge.base import KnowledgeBase
from icv.query.dcq import Relation
from icv.rdf.datatypes import is_ill_typed
from icv.rdf.terms import Statement, Term, term_text


@dataclass(frozen=True, kw_only=True)
class WellTyped(Check):
    kind: ClassVar[Kind] = "literal"
    is_listed = False
    judges_triples = True
    noun = "ill-typed literal", "ill-typed literals"

    def reads(self) -> set[Relation]:
        return set()  # loading notes them

    def evaluate(self, findings: Findings) -> Outcome:
        return Outcome(violations=list(self.of_statements(findings.knowledge.asserted.ill_typed, findings)))

    def is_violated_by(self, statement: Statement) -> bool:
        return isinstance(statement.object, Literal) and is_ill_typed(statement.object)

    def of_statements(self, statements: Iterable[Statement], findings: Findings) -> Iterator[Violation]:
        find, say = findings.knowledge.equality.find, findings.say
        places: dict[tuple[Term, ...], Location] = {}
        for subject, predicate, value, location in statements:
            places.setdefault((find(subject), predicate, value), location)
        for focus, prop, literal in findings.sorted(places):
            assert isinstance(prop, NamedNode) and isinstance(literal, Literal)
            text = f"has {say.noun(prop)} {say(literal)}, which is not a valid {say(literal.datatype)}"
            yield findings.violation(
                self, (focus, literal), text, places[focus, prop, literal], key=term_text(prop)
            )

    def grounds(self, violation: Violation, knowledge: KnowledgeBase) -> list[Statement]:
        wanted = violation._answer[0], violation._key, violation._terms[1]
        there = (s for s in knowledge.asserted.ill_typed if s.location == violation.location)
        return [
            next(
                s
                for s in there
                if (knowledge.equality.find(s.subject), term_text(s.predicate), s.object) == wanted
            )
        ]


WELL_TYPED = WellTyped(id="literal", key="literal", text="literals are well typed", severity="warning")
