"""The built-in check that the data and the ontology do not contradict each other."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from icv.constraints.check import Check, Outcome
from icv.constraints.findings import Findings
from icv.constraints.undecided import cause_of
from icv.constraints.violations import Kind, Violation
from icv.knowledge.base import KnowledgeBase
from icv.owl.manchester import show_axiom
from icv.query.dcq import Relation
from icv.query.evaluation.by_bindings import ground
from icv.rdf import vocabulary as v
from icv.rdf.names import listing
from icv.rdf.terms import Term, Triple
from icv.reasoning.datalog.contradictions import Contradiction, Problem, grouped

MOST_MATCHES = 50  # of one contradiction, among which the simplest is shown


@dataclass(frozen=True, kw_only=True)
class Consistency(Check):
    kind: ClassVar[Kind] = "inconsistency"
    is_listed = False

    def has_proof(self, violation: Violation) -> bool:
        return True

    def reads(self) -> set[Relation]:
        return set()  # rules without a head are always run

    def evaluate(self, findings: Findings) -> Outcome:
        undecided = []
        if clash := findings.knowledge.gap.clash:
            cause = cause_of(clash.axioms, findings)
            text = f"may be in a contradiction: no way was found to satisfy the ontology there, and {cause}"
            undecided.append(findings.undecided(self, (clash.node,), text, "undecided"))
        found = list(self.describe(findings.knowledge.contradictions, findings))
        return Outcome(violations=found, undecided=undecided)

    def describe(self, rows: Sequence[Contradiction], findings: Findings) -> Iterator[Violation]:
        """One for each axiom and the terms at which it is contradicted."""
        found, stated = grouped(rows, findings.knowledge.equality), findings.knowledge.schema.inferred
        for key, terms in sorted(found, key=lambda item: (item[0], [*map(findings.say.order, item[1])])):
            described = (_sentence(c, terms[0], findings) for c in found[key, terms][:MOST_MATCHES])
            text, facts = min(described, key=lambda pair: (len(pair[1]), pair[0]))
            axioms = (s.location for s in stated if s.axiom in found[key, terms][0].rule.sources)
            location = findings.evidence.locate(terms[0], facts, len(facts) - 1) or next(axioms, None)
            literal_fact = next((fact for fact in facts if fact[2] in terms), None)
            written = tuple(findings.as_written(term, literal_fact) for term in terms)
            yield findings.violation(self, written, text, location, key=key)

    def problems(self, knowledge: KnowledgeBase) -> Iterator[Problem]:
        yield from [("undecided", ())] if knowledge.gap.clash or knowledge.gap.unbounded else ()
        yield from grouped(knowledge.contradictions, knowledge.equality)


CONSISTENCY = Consistency(id="inconsistency", key="inconsistency", text="the ontology is not contradicted")


def _sentence(contradiction: Contradiction, focus: Term, findings: Findings) -> tuple[str, list[Triple]]:
    (rule, binding), say = contradiction, findings.say
    facts = sorted({fact for atom in rule.body if (fact := ground(atom, binding))}, key=str)
    facts.sort(key=lambda fact: (fact[0] != focus, fact[1] != v.TYPE))
    if rule.name == "eq-diff1":
        names = sorted(findings.knowledge.equality.names(focus), key=say.order)
        same = f", since {say.terms(names)} are the same" if len(names) > 1 else ""
        return f"is said to be different from itself{same}", facts
    clauses = [("" if fact[0] == focus else f"{say(fact[0])} ") + findings.clause(fact) for fact in facts]
    if facts and facts[0][0] != focus:
        clauses[0] = f"is in a contradiction: {clauses[0]}"
    own = {link.axiom for link in findings.knowledge.schema.links}
    axioms = listing((f"'{show_axiom(s, say)}'" for s in rule.sources if s not in own), most=3)
    ending = f"which contradicts the ontology's {axioms}" if axioms else "which has no members"
    return f"{listing(clauses) or 'exists'}, {ending}", facts
