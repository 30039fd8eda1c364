"""A formula at given individuals, as a Boolean circuit over facts. Every gate knows its value."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from icv.explanation.proofs.derivations import Goal, equal
from icv.query.dcq import Atom, Formula, Link
from icv.query.evaluation.links import Binding
from icv.rdf.terms import Term

# What a quantifier ranges over: the atom that lists the values, and the terms around it.
Range = tuple[Atom | Link, Binding]
# Gives branches for so many new values; the second argument allows placeholders.
Unseen = Callable[[int, bool], list["AllOf"]]


class Leaf:
    def __init__(self, goal: Goal, value: bool) -> None:
        self.goal = goal
        self.value = value


class Fixed:
    """A test on terms, which no change to the facts can affect."""

    def __init__(self, value: bool, test: Formula | None = None, binding: Binding | None = None) -> None:
        self.value = value
        self.test = test
        self.binding = binding or {}


class Negation:
    def __init__(self, operand: Circuit) -> None:
        self.operand = operand
        self.value: bool = not operand.value


class AllOf:
    """`about` is set for the branch that one value of a quantifier gives; its first operand is the link."""

    def __init__(self, operands: Sequence[Circuit], about: Term | None = None) -> None:
        self.operands = operands
        self.about = about
        self.value: bool = all(operand.value for operand in operands)


class AnyOf:
    """`unseen` gives the branches for values that a quantifier does not have yet."""

    def __init__(
        self, operands: Sequence[Circuit], over: Range | None = None, unseen: Unseen | None = None
    ) -> None:
        self.operands = operands
        self.over = over
        self.unseen = unseen
        self.value: bool = any(operand.value for operand in operands)


class Count:
    """At least `number` of the individuals hold. Each has a branch for each of its names."""

    def __init__(
        self, number: int, individuals: Sequence[Sequence[AllOf]], over: Range, unseen: Unseen
    ) -> None:
        self.number = number
        self.individuals = individuals
        self.operands: list[Circuit] = [
            names[0] if len(names) == 1 else AnyOf(names) for names in individuals
        ]
        self.over = over
        self.unseen = unseen
        self.holding: int = sum(operand.value for operand in self.operands)
        self.value: bool = self.holding >= number

    def by_name(self) -> list[Circuit]:
        """A gate for each name, true if it holds and no earlier name is equal to it."""
        gates: list[Circuit] = []
        for names in self.individuals:
            gates.append(names[0])
            for i, branch in enumerate(names[1:], 1):
                earlier = [
                    Leaf(equal(branch.about, other.about), True)
                    for other in names[:i]
                    if branch.about and other.about
                ]
                gates.append(AllOf([branch, Negation(AnyOf(earlier))]))
        return gates


Circuit = Leaf | Fixed | Negation | AllOf | AnyOf | Count


def deciding(gate: AllOf | AnyOf) -> list[Circuit]:
    """The operands that have the gate's own value."""
    return [operand for operand in gate.operands if operand.value == gate.value]


def needs_all(gate: AllOf | AnyOf) -> bool:
    """Whether the gate keeps its value only while every operand keeps its own."""
    return isinstance(gate, AllOf) == gate.value


def true_leaves(circuit: Circuit) -> Iterator[tuple[Leaf, bool]]:
    """Each leaf that holds, and whether losing it can only count against the circuit."""
    seen: set[tuple[Circuit, bool]] = set()
    pending = [(circuit, True)]
    while pending:
        gate, positive = item = pending.pop()
        if item not in seen:
            seen.add(item)
            if isinstance(gate, Leaf) and gate.value:
                yield gate, positive
            elif isinstance(gate, Negation):
                pending.append((gate.operand, not positive))
            elif isinstance(gate, AllOf | AnyOf | Count):
                operands = gate.by_name() if isinstance(gate, Count) else gate.operands
                pending += [(operand, positive) for operand in operands]
