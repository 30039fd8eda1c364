"""Says what is undecided, and which axioms of the ontology leave it so."""

from collections.abc import Callable, Iterator, Sequence

from icv.constraints.answers import Answers
from icv.constraints.findings import Findings, Heading
from icv.constraints.violations import Violation
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.schema import Schema
from icv.owl.manchester import show_axiom
from icv.rdf.names import counted, listing
from icv.rdf.terms import Term
from icv.reasoning.bounds.gap import Blame, Undecided

_MOST_NAMED = 3


def unfollowed(axioms: Blame, schema: Schema, name: Callable[[Term], str]) -> str:
    own = {link.axiom for link in schema.links}
    texts = sorted({f"'{show_axiom(axiom, name)}'" for axiom in axioms if axiom not in own})
    return f"rules cannot fully follow the ontology's {listing(texts, most=_MOST_NAMED) or 'axioms'}"


def cause_of(axioms: Blame, findings: Findings) -> str:
    if axioms not in findings.causes:
        bounds = findings.knowledge.bounds
        blamed = axioms or (bounds.fallback if bounds else ())
        findings.causes[axioms] = unfollowed(blamed, findings.knowledge.schema, findings.say)
    return findings.causes[axioms]


def undecided_cases(
    check: Heading, cases: Sequence[Undecided], may: str, findings: Findings
) -> Iterator[Violation]:
    say, by_row = findings.say, {case.row: case for case in cases}
    for row in findings.sorted(by_row):
        case, text = by_row[row], may + (f" at {say.terms(row[1:])}" if row[1:] else "")
        if case.facts:
            questions = sorted({f"{say(fact[0])} {findings.clause(fact)}" for fact in case.facts})
            text += f", depending on whether {listing(questions, most=_MOST_NAMED)}"
        elif case.names:
            text += f", depending on which of {say.terms(sorted(case.names, key=say.order))} are the same"
        yield findings.undecided(check, row, f"{text}: {cause_of(case.axioms, findings)}")


def why_undecided(found: Answers, findings: Findings) -> str | None:
    if not (found.undecided or found.unbounded):
        return None
    blamed = (*found.unbounded, *(axiom for case in found.undecided[:100] for axiom in case.axioms))
    amount = "it is" if found.unbounded else counted(len(found.undecided), "case is", "cases are")
    return f"{amount} undecided, since {cause_of(blamed, findings)}"


def count_of_undecided(cases: int, knowledge: KnowledgeBase) -> str:
    """As a reason of the run."""
    hint = knowledge.gap.note if knowledge.inputs.reasoner == "dl" else "--reasoner dl can settle more"
    return f"{counted(cases, 'case')} undecided" + (f" ({hint})" if hint else "")
