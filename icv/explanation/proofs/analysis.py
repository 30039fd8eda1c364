"""Turns a violation or a contradiction into a circuit over facts, and proves those."""

from itertools import islice, product

from icv.constraints.check import Check
from icv.explanation.proofs.circuits import AllOf, AnyOf, Circuit, Leaf
from icv.explanation.proofs.derivations import Derivations
from icv.explanation.proofs.grounding import Grounder
from icv.explanation.proofs.placeholders import Placeholders
from icv.explanation.proofs.premises import Premises
from icv.explanation.proofs.supports import Prover
from icv.incremental.problems import Checks
from icv.query import dcq
from icv.query.evaluation.links import Binding
from icv.rdf.terms import Term
from icv.reasoning.datalog.contradictions import Problem

_MOST_CLASHES = 2000


class Analysis:
    """Circuits and proofs for the knowledge base as it is now. Make a new one after it changes."""

    def __init__(self, checks: Checks, premises: Premises, placeholders: Placeholders) -> None:
        self.checks = checks
        self.prover = Prover(Derivations(checks.overlay, premises))
        self.grounder = Grounder(checks.overlay, placeholders)

    def circuit(self, problem: Problem, under_any_name: bool = False) -> Circuit:
        """True while the problem is there: under the names that it was reported with, or under any."""
        key, terms = problem
        if key not in self.checks.constraints:
            return self._contradiction(problem)
        namings = product(*map(self.grounder.names, terms)) if under_any_name else [terms]
        return AnyOf([self.answer(self.checks.constraints[key], names) for names in namings])

    def answer(self, constraint: Check, terms: tuple[Term, ...], part: str = "body") -> Circuit:
        """Whether some answer starts with these terms. With `part` as `scope`, whether it applies to them."""
        circuits = []
        for query in (each for each in constraint.queries if dcq.tag_of(terms) in ((), each.tag)):
            parts = [*dcq.conjuncts(query.scope), *(dcq.conjuncts(query.condition) if part == "body" else ())]
            binding: Binding = dict(zip(query.head, terms, strict=False))
            circuits.append(self.grounder.some(query.head, parts, binding))
        return circuits[0] if len(circuits) == 1 else AnyOf(circuits)

    def _contradiction(self, problem: Problem) -> Circuit:
        derivations = self.prover.derivations
        clashes = sorted(
            islice(self.checks.clashes(problem), _MOST_CLASHES), key=lambda clash: str(clash.binding)
        )
        ways = (way for rule, binding in clashes for way in derivations.under_each_name(rule, binding, {}))
        found = list(islice(ways, _MOST_CLASHES))
        self.grounder.is_partial |= len(found) == _MOST_CLASHES
        return AnyOf([AllOf([Leaf(goal, True) for goal in way.subgoals]) for way in found])
