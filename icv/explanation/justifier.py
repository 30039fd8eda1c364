"""Justifications: what is present and what is missing for a circuit to hold (Tao 2012, section 6.1)."""

from collections.abc import Callable
from itertools import combinations, product
from typing import NamedTuple

from icv.explanation.phrasing import Phrasing
from icv.explanation.proof_tree import ProofTrees
from icv.explanation.proofs.analysis import Analysis
from icv.explanation.proofs.circuits import Circuit
from icv.explanation.proofs.families import Family
from icv.explanation.proofs.justifications import justifications
from icv.explanation.proofs.options import Edit, Option, Options, Policy, needs_input
from icv.explanation.results import Justification, Tree
from icv.explanation.sandbox import Sandbox

FEW = 5
MOST = 1000
_LARGEST_MINIMISED = 10
_LARGEST_SEARCHED = 4

# Builds the circuit in a given state of the overlay.
Question = Callable[[Analysis], Circuit]


class Justified(NamedTuple):
    justifications: tuple[Justification, ...]
    more: bool
    proof: tuple[Tree, ...]


class Justifier:
    def __init__(self, sandbox: Sandbox, is_all: bool) -> None:
        self.words = Phrasing(sandbox)
        self._sandbox = sandbox
        self._is_all = is_all
        self._wanted = MOST if is_all else FEW

    def justify(self, question: Question, with_missing: bool = True) -> Justified:
        """The question's circuit has to be true."""
        analysis, words = self._sandbox.analysis, self.words
        analysis.grounder.is_partial = False
        circuit = question(analysis)
        presents, all_present = justifications(circuit, analysis.prover, self._wanted)
        missings, all_missing = self._missing_sets(circuit, question) if with_missing else ([], True)
        pairs = list(product(enumerate(presents), enumerate(missings or [frozenset()])))[: 50 * self._wanted]
        pairs.sort(key=lambda pair: (len(pair[0][1]) + len(pair[1][1]), pair[0][0] + pair[1][0]))
        shown = [(present, missing) for (_, present), (_, missing) in pairs[: self._wanted]]
        words.restart()
        trees = ProofTrees(
            analysis.prover,
            words,
            [present for present, _ in shown],
            self._wanted,
            self._is_all,
            with_missing,
        )
        proof = tuple(trees.of(circuit))
        more = len(pairs) > len(shown) or not (all_present and all_missing) or analysis.grounder.is_partial
        return Justified(tuple(self._justification(*pair) for pair in shown), more, proof)

    def _justification(self, present: frozenset[int], missing: Option) -> Justification:
        premises, provenance, words = (
            self._sandbox.premises,
            self._sandbox.knowledge.store.provenance,
            self.words,
        )
        assertions = sorted(
            (premises[p] for p in sorted(present)), key=lambda a: provenance.order(a.statements[0].location)
        )
        triples = words.ordered(edit for edit in missing if not isinstance(edit, int))
        return Justification(
            present=tuple(map(words.present, assertions)),
            _missing=words.triples(triples),
            _missing_texts=tuple(map(words.fact, triples)),
        )

    def _missing_sets(self, circuit: Circuit, question: Question) -> tuple[Family[Edit], bool]:
        """Placeholders come in only where the values at hand will not do."""
        for placeholders in ("sparingly", "always"):
            policy = Policy(
                None, lambda _: True, lambda o: (len(o), needs_input(o)), self._wanted + 1, placeholders
            )
            finder = Options(self._sandbox.analysis.prover, self._sandbox.placeholders, policy)
            candidates = finder.flipping(circuit)
            working = [
                self._minimise(option, question)
                for option in candidates
                if self._overturns(option, question) is not False
            ]
            if working or not candidates:
                break
        return finder.families.minimal(working), not finder.families.is_cut

    def _overturns(self, option: Option, question: Question) -> bool | None:
        """Whether adding it ends the verdict and keeps the knowledge base consistent; None if too dear to try."""
        with self._sandbox.trying(option) as trial:
            if trial is None:
                return None
            return not question(trial).value and not self._sandbox.adds_a_contradiction(option, trial)

    def _minimise(self, option: Option, question: Question) -> Option:
        """One of the triples may follow from another, or serve in two places."""
        for edit in sorted(option, key=str) if _LARGEST_SEARCHED < len(option) <= _LARGEST_MINIMISED else ():
            if len(option) > 1 and self._overturns(option - {edit}, question):
                option -= {edit}
        # Under a negation, two triples may be needless together though neither is alone.
        sizes = range(1, len(option)) if len(option) <= _LARGEST_SEARCHED else ()
        parts = (frozenset(part) for size in sizes for part in combinations(sorted(option, key=str), size))
        return next((part for part in parts if self._overturns(part, question)), option)
