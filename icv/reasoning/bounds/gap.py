"""What may be entailed, though the rules have not derived it."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pyoxigraph import NamedNode

from icv.owl.axioms import Axiom
from icv.query.dcq import Relation, relation_of
from icv.rdf.terms import Term, Triple
from icv.rdf.vocabulary import SAME_AS
from icv.reasoning.datalog.equality import Equality

Blame = tuple[Axiom, ...]


class PossibleClash(NamedTuple):
    """A place, and the axioms that could not be followed there."""

    node: NamedNode
    axioms: Blame


class Undecided(NamedTuple):
    """The `facts` that may or may not hold, and the names that may be equal, on which a row depends."""

    row: tuple[Term, ...]
    facts: list[Triple]
    names: list[Term]
    axioms: Blame


@dataclass
class Gap:
    """`facts` may be entailed, though the store lacks them; equalities are among them.

    `cases` are groups of names, some of which have to be equal, though it is not known which. If the knowledge
    base may be inconsistent, `clash` says where. With `unbounded`, anything at all may be entailed.
    """

    facts: dict[Triple, Blame] = field(default_factory=dict)
    cases: list[tuple[list[Term], Blame]] = field(default_factory=list)
    clash: PossibleClash | None = None
    unbounded: Blame = ()
    note: str | None = None  # why a complete reasoner has not decided it

    def __bool__(self) -> bool:
        return bool(self.facts or self.cases or self.clash or self.unbounded)

    def renamed(self, equality: Equality) -> "Gap":
        """After names have been merged."""
        find = equality.find
        facts = {equality.normalise_triple(fact): axioms for fact, axioms in self.facts.items()}
        groups = [(list(dict.fromkeys(map(find, names))), axioms) for names, axioms in self.cases]
        return replace(
            self,
            facts={
                fact: axioms for fact, axioms in facts.items() if fact[1] != SAME_AS or fact[0] != fact[2]
            },
            cases=[(names, axioms) for names, axioms in groups if len(names) > 1],
        )

    def blame(self, relations: Collection[Relation] | None) -> Blame:
        """The axioms that leave undecided these relations (None for all), or which names are equal."""
        blamed = [
            axioms
            for fact, axioms in self.facts.items()
            if relations is None or fact[1] == SAME_AS or relation_of(*fact[1:]) in relations
        ]
        blamed += [self.unbounded, *(axioms for _, axioms in self.cases)]
        return tuple(dict.fromkeys(axiom for axioms in blamed for axiom in axioms))
