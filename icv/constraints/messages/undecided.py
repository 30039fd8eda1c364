"""Says what is undecided, and which axioms of the ontology leave it so."""

from collections.abc import Callable, Iterator, Sequence

from icv.constraints.answers import Outcome
from icv.constraints.axioms import Constraint
from icv.knowledge.base import KnowledgeBase
from icv.owl.manchester import show_axiom
from icv.rdf.names import counted, listing
from icv.rdf.terms import Term
from icv.reasoning.bounds.gap import Blame, Undecided
from icv.validation.findings import Findings
from icv.validation.results import Violation

_MOST_NAMED = 3


def unfollowed(axioms: Blame, knowledge: KnowledgeBase, name: Callable[[Term], str]) -> str:
    own = {link.axiom for link in knowledge.schema.links}
    texts = sorted({f"'{show_axiom(axiom, name)}'" for axiom in axioms if axiom not in own})
    return f"rules cannot fully follow the ontology's {listing(texts, most=_MOST_NAMED) or 'axioms'}"


class Doubts:
    def __init__(self, knowledge: KnowledgeBase, findings: Findings) -> None:
        self._knowledge = knowledge
        self._findings = findings
        self._causes: dict[Blame, str] = {}

    def inconsistencies(self) -> Iterator[Violation]:
        clash, adjustments = self._knowledge.gap.clash, self._knowledge.schema.inputs.adjustments
        if clash and adjustments.of_kind("inconsistency") is not None:
            cause = self._cause(clash.axioms)
            text = f"may be in a contradiction: no way was found to satisfy the ontology there, and {cause}"
            yield self._findings.undecided(None, (clash.node,), text)

    def of_constraint(self, constraint: Constraint, cases: Sequence[Undecided]) -> Iterator[Violation]:
        by_row = {case.row: case for case in cases}
        for row in self._findings.sorted(by_row):
            yield self._findings.undecided(constraint, row, self._text(constraint, by_row[row]))

    def reason(self, outcome: Outcome) -> str:
        blamed = (*outcome.unbounded, *(axiom for case in outcome.undecided[:100] for axiom in case.axioms))
        amount = "it is" if outcome.unbounded else counted(len(outcome.undecided), "case is", "cases are")
        return f"{amount} undecided, since {self._cause(blamed)}"

    def summary(self, undecided: Sequence[Violation]) -> list[str]:
        """The reasons of the run."""
        if not undecided:
            return []
        gap, is_dl = self._knowledge.gap, self._knowledge.schema.inputs.reasoner == "dl"
        hint = gap.note if is_dl else "--reasoner dl can settle more"
        return [f"{counted(len(undecided), 'case')} undecided" + (f" ({hint})" if hint else "")]

    def _cause(self, axioms: Blame) -> str:
        if axioms not in self._causes:
            bounds = self._knowledge.bounds
            blamed = axioms or (bounds.fallback if bounds else ())
            self._causes[axioms] = unfollowed(blamed, self._knowledge, self._findings.say)
        return self._causes[axioms]

    def _text(self, constraint: Constraint, case: Undecided) -> str:
        say, clause = self._findings.say, self._findings.clause
        text = "may match the query" if constraint.select else "may violate the constraint"
        text += f" at {say.terms(case.row[1:])}" if case.row[1:] else ""
        if case.facts:
            questions = sorted({f"{say(fact[0])} {clause(fact)}" for fact in case.facts})
            text += f", depending on whether {listing(questions, most=_MOST_NAMED)}"
        elif case.names:
            text += f", depending on which of {say.terms(sorted(case.names, key=say.order))} are the same"
        return f"{text}: {self._cause(case.axioms)}"
