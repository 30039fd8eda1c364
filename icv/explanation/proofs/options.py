"""The changes that would flip a circuit: deleting a hitting set of a fact's supports, or adding what is missing."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, count, islice
from math import inf
from typing import Any, NamedTuple

from pyoxigraph import NamedNode

from icv.explanation.proofs import circuits as c
from icv.explanation.proofs.circuits import Circuit
from icv.explanation.proofs.derivations import EQUAL, Goal, equal, fact_of
from icv.explanation.proofs.families import Families, Family
from icv.explanation.proofs.hitting_sets import OutOfBudget, Unhit, greedy_hitting_set, minimal_hitting_sets
from icv.explanation.proofs.placeholders import Placeholders
from icv.explanation.proofs.premises import Premise
from icv.explanation.proofs.supports import Prover
from icv.incremental.edits import is_placeholder
from icv.query.dcq import relation_of
from icv.rdf.datatypes import uncloak
from icv.rdf.terms import Triple
from icv.rdf.vocabulary import SAME_AS
from icv.reasoning.datalog.rules import is_auxiliary

# A premise to delete, or a triple to insert.
Edit = Premise | Triple
Option = frozenset[Edit]

MOST_PLACEHOLDERS = 100
_EFFORT_PER_HITTING_SET = 1000  # steps of proof search, beyond those of the first few proofs


class Policy(NamedTuple):
    """Which edits may be made, and which options are best. A subset never costs more."""

    may_delete: Callable[[Premise], bool] | None
    may_insert: Callable[[Triple], bool]
    cost: Callable[[Option], Any]
    most: int
    placeholders: str = "always"  # or "never", or "sparingly": only where the values at hand will not do
    singly: bool = False  # look only for hitting sets of one premise, which need no solver
    effort: float = inf  # after so much, inferred facts are left alone


def needs_input(option: Option) -> bool:
    return any(is_placeholder(term) for edit in option if not isinstance(edit, int) for term in edit)


class Options:
    """Holds for one state of the overlay. `families.is_cut`: there are other options; `gave_up`: maybe smaller."""

    def __init__(self, prover: Prover, placeholders: Placeholders, policy: Policy) -> None:
        self.families: Families[Edit] = Families(policy.most, policy.cost)
        self.gave_up = False
        self._prover = prover
        self._placeholders = placeholders
        self._policy = policy
        self._done: dict[Circuit, Family[Edit]] = {}
        self._deletions: dict[Goal, Family[Edit]] = {}
        self._invented = self._gates = 0

    @property
    def effort(self) -> int:
        """In steps of proof search, of which a gate takes about as long as ten."""
        return self._prover.effort + 10 * self._gates

    def flipping(self, circuit: Circuit) -> Family[Edit]:
        self._done.clear()
        self._invented = 0
        return self._flip(circuit)

    def _flip(self, gate: Circuit) -> Family[Edit]:
        if gate not in self._done:
            self._gates += 1
            self._done[gate] = self._compute(gate)
        return self._done[gate]

    def _compute(self, gate: Circuit) -> Family[Edit]:
        families = self.families
        match gate:
            case c.Leaf():
                return self._deleting(gate.goal) if gate.value else self._inserting(fact_of(gate.goal))
            case c.Negation():
                return self._flip(gate.operand)
            case c.AnyOf() if not gate.value:
                return families.either(self._candidates(gate, gate.operands, 1))
            case c.AllOf() | c.AnyOf():
                return (families.either if c.needs_all(gate) else families.together)(
                    map(self._flip, c.deciding(gate))
                )
            case c.Count() if gate.value:
                # From the last, so that the first values are the ones to stay.
                holding = [operand for operand in reversed(gate.operands) if operand.value]
                excess = gate.holding - gate.number + 1
                return families.either(
                    [families.choose(excess, [*map(self._flip, holding)]), self._merging(gate, excess)]
                )
            case c.Count():
                lacking = gate.number - gate.holding
                return families.choose(lacking, self._candidates(gate, gate.by_name(), lacking))
        return []

    def _candidates(
        self, gate: c.AnyOf | c.Count, branches: Sequence[Circuit], needed: int
    ) -> list[Family[Edit]]:
        """The options for each branch that fails, and for those of values that are not there yet."""
        found = [family for branch in branches if not branch.value and (family := self._flip(branch))]
        needed -= len(found) if self._policy.placeholders == "sparingly" else 0
        if gate.unseen is None or needed <= 0:
            return found
        if self._invented + needed > MOST_PLACEHOLDERS:
            self.families.is_cut = True
            return found
        self._invented += needed
        unseen = gate.unseen(needed, self._policy.placeholders != "never")
        return found + [self._flip(branch) for branch in unseen if not branch.value]

    def _merging(self, gate: c.Count, excess: int) -> Family[Edit]:
        """Saying that some of the counted individuals are one."""
        counted = [names[0].about for names in gate.individuals if names[0].value]
        individuals = [name for name in counted if isinstance(name, NamedNode) and not is_placeholder(name)]
        merges: Family[Edit] = []
        for first, *others in islice(
            combinations(individuals, excess + 1), self._policy.most if excess < 20 else 1
        ):
            merges += self.families.together(self._inserting(equal(first, other)) for other in others)
        return merges

    def _inserting(self, fact: Triple | None) -> Family[Edit]:
        if fact is None or is_auxiliary(relation_of(*fact[1:])):
            return []
        subject, predicate, value = self._placeholders.restored(fact)
        fact = (
            subject,
            SAME_AS if predicate == EQUAL else predicate,
            value if isinstance(value, NamedNode) else uncloak(value),
        )
        return [frozenset([fact])] if self._policy.may_insert(fact) else []

    def _deleting(self, goal: Goal) -> Family[Edit]:
        if goal not in self._deletions:
            sets: Family[Edit] = []
            try:
                sets.extend(islice(self._hitting_sets(goal), self._policy.most + 1))
            except OutOfBudget:
                self.families.is_cut = self.gave_up = True
            self._deletions[goal] = self.families.minimal(sets)
        return self._deletions[goal]

    def _hitting_sets(self, goal: Goal) -> Iterator[Option]:
        may_delete, derivations = self._policy.may_delete, self._prover.derivations
        if may_delete is None:
            return
        asserted = [way.subgoals[0] for way in derivations.assertions(goal)]
        # Every hitting set holds the goal's own assertions, which are often all that there is to it.
        base = frozenset(premise for premise in asserted if isinstance(premise, int))
        if not all(map(may_delete, base)):
            return
        if base and len(derivations.ways(goal)) == len(asserted):
            yield base
            return
        if self.effort > self._policy.effort:
            raise OutOfBudget

        def unhit(candidate: frozenset[int]) -> frozenset[int] | None:
            proof = self._prover.any_proof(
                goal, lambda premise: premise not in candidate and premise not in base
            )
            return None if proof is None else frozenset(filter(may_delete, proof.support))

        if base and unhit(frozenset()) is None:
            yield base
        elif self._policy.singly:
            lone = () if base else sorted(unhit(frozenset()) or ())
            yield from (frozenset([premise]) for premise in lone if unhit(frozenset([premise])) is None)
        else:
            yield from (base | hitting_set for hitting_set in self._within_budget(unhit))

    def _within_budget(self, unhit: Unhit) -> Iterator[frozenset[int]]:
        """Among many equal names, proofs are countless. Some minimal set is given even so."""
        limit, calls, found = (
            self._prover.effort + _EFFORT_PER_HITTING_SET * self._policy.most,
            count(),
            False,
        )

        def bounded(candidate: frozenset[int]) -> frozenset[int] | None:
            if next(calls) > 2 * self._policy.most and self._prover.effort > limit:
                raise OutOfBudget
            return unhit(candidate)

        try:
            for hitting_set in minimal_hitting_sets(bounded):
                found = True
                yield hitting_set
        except OutOfBudget:
            if not found and (greedy := greedy_hitting_set(unhit)):
                yield greedy
            raise
