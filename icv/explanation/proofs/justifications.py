"""Positive justifications: the minimal sets of premises that keep a circuit true whatever else is deleted."""

from functools import reduce
from operator import and_, or_

from icv.explanation.proofs import circuits as c
from icv.explanation.proofs.circuits import Circuit
from icv.explanation.proofs.families import Families, Family
from icv.explanation.proofs.premises import Premise
from icv.explanation.proofs.supports import Prover, Support

_MOST_TABULATED = 18


def justifications(circuit: Circuit, prover: Prover, wanted: int) -> tuple[Family[Premise], bool]:
    """More than `wanted` of them if there are, smallest first, and whether that is all."""
    finder = _Finder(prover, wanted)
    sets = finder.keeping(circuit)
    complete = finder.complete and not finder.families.is_cut
    leaves = list(c.true_leaves(circuit))
    if not all(positive for _, positive in leaves) and len(leaves) <= 200:
        exact = _tabulate(circuit, [leaf for leaf, _ in leaves], prover)
        if exact is not None:
            return exact, True
    if not complete:
        sets = finder.families.minimal(_shrink(circuit, support, prover, wanted) for support in sets)
    return sets, complete


class _Finder:
    def __init__(self, prover: Prover, wanted: int) -> None:
        self.families: Families[Premise] = Families(wanted + 1)
        self.complete = True
        self._prover = prover
        self._wanted = wanted
        self._done: dict[Circuit, Family[Premise]] = {}

    def keeping(self, gate: Circuit) -> Family[Premise]:
        """The sets that keep the gate's value. Deleting cannot make a missing fact true."""
        if gate not in self._done:
            self._done[gate] = self._keeping(gate)
        return self._done[gate]

    def _keeping(self, gate: Circuit) -> Family[Premise]:
        families = self.families
        match gate:
            case c.Leaf() if gate.value:
                proofs, complete = self._prover.proofs(gate.goal, self._wanted)
                self.complete &= complete
                return [proof.support for proof in proofs]
            case c.Negation():
                return self.keeping(gate.operand)
            case c.AllOf() | c.AnyOf():
                if c.needs_all(gate):
                    return families.together(map(self.keeping, gate.operands))
                return families.either(map(self.keeping, self._some(c.deciding(gate), 1)))
            case c.Count() if gate.value:
                holding = self._some([operand for operand in gate.operands if operand.value], gate.number)
                return families.choose(gate.number, [self.keeping(operand) for operand in holding])
            case c.Count():
                failing = [self.keeping(name) for name in gate.by_name() if not name.value]
                at_risk = [family for family in failing if family != [frozenset()]]
                return families.choose(max(0, len(at_risk) - (gate.number - 1 - gate.holding)), at_risk)
        return [frozenset()]

    def _some(self, gates: list[Circuit], needed: int) -> list[Circuit]:
        """Enough alternatives to give the sets that are wanted."""
        enough = needed + 10 * self._wanted + 50
        self.complete &= len(gates) <= enough
        return gates[:enough]


def _shrink(circuit: Circuit, support: Support, prover: Prover, wanted: int) -> Support:
    """Sets that were put together from some of the proofs may hold more than they need."""

    def follows(leaf: c.Leaf, within: Support) -> bool:
        proofs, complete = prover.proofs(leaf.goal, wanted)
        if any(proof.support <= within for proof in proofs):
            return True
        return not complete and prover.proof_within(leaf.goal, within) is not None

    def keeps(gate: Circuit, within: Support, done: dict[Circuit, bool]) -> bool:
        if gate not in done:
            match gate:
                case c.Leaf():
                    done[gate] = not gate.value or follows(gate, within)
                case c.Negation():
                    done[gate] = keeps(gate.operand, within, done)
                case c.AllOf() | c.AnyOf():
                    combine = all if c.needs_all(gate) else any
                    done[gate] = combine(keeps(operand, within, done) for operand in c.deciding(gate)[:500])
                case c.Count() if gate.value:
                    done[gate] = (
                        sum(o.value and keeps(o, within, done) for o in gate.operands[:500]) >= gate.number
                    )
                case c.Count():
                    done[gate] = (
                        sum(n.value or not keeps(n, within, done) for n in gate.by_name()) < gate.number
                    )
                case _:
                    done[gate] = True
        return done[gate]

    for premise in sorted(support) if len(support) <= 30 else ():
        if keeps(circuit, support - {premise}, {}):
            support -= {premise}
    return support


def _tabulate(circuit: Circuit, leaves: list[c.Leaf], prover: Prover) -> Family[Premise] | None:
    """The exact answer, from a truth table over the premises; None if they are too many.

    Gate by gate, a fact under a negation is assumed to be at its worst, even where losing it would also
    lose whatever makes it matter.
    """
    found = {leaf.goal: prover.proofs(leaf.goal, 100) for leaf in leaves}
    premises = sorted({p for proofs, _ in found.values() for proof in proofs for p in proof.support})
    if len(premises) > _MOST_TABULATED or not all(complete for _, complete in found.values()):
        return None
    # Bit n of a table is its value when just the premises at the set bits of n are present.
    everything = (1 << (1 << len(premises))) - 1
    columns = {}
    for i, premise in enumerate(premises):
        column, width = ((1 << (1 << i)) - 1) << (1 << i), 2 << i
        while width < 1 << len(premises):
            column, width = column | column << width, 2 * width
        columns[premise] = column
    tables: dict[Circuit, int] = {}

    def table(gate: Circuit) -> int:
        if gate not in tables:
            tables[gate] = compute(gate)
        return tables[gate]

    def compute(gate: Circuit) -> int:
        match gate:
            case c.Leaf() if gate.value:
                terms = (
                    reduce(and_, map(columns.__getitem__, p.support), everything)
                    for p in found[gate.goal].proofs
                )
                return reduce(or_, terms, 0)
            case c.Negation():
                return everything ^ table(gate.operand)
            case c.AllOf():
                return reduce(and_, map(table, gate.operands), everything)
            case c.AnyOf():
                return reduce(or_, map(table, gate.operands), 0)
            case c.Count():
                at_least = [everything]
                for name in map(table, gate.by_name()):
                    at_least = [
                        everything,
                        *(
                            more | fewer & name
                            for fewer, more in zip(at_least, [*at_least[1:], 0], strict=True)
                        ),
                    ]
                return at_least[gate.number] if gate.number < len(at_least) else 0
        return everything if gate.value else 0

    robust = table(circuit)
    for i, premise in enumerate(premises):
        robust &= columns[premise] | (robust & columns[premise]) >> (1 << i)
    minimal = robust
    for i, premise in enumerate(premises):
        minimal &= ~((robust & ~columns[premise]) << (1 << i))
    rows = (row for row, bit in enumerate(reversed(f"{minimal:b}")) if bit == "1")
    return sorted((frozenset(p for i, p in enumerate(premises) if row >> i & 1) for row in rows), key=len)
