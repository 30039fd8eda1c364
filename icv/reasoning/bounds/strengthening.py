"""The upper bound of PAGOdA (Zhou et al. 2015): every option at once, one witness for each existential, no ⊥.

It is loose, but it exists even where no model is found, and it holds every equality that some case needs.
"""

from collections.abc import Sequence
from itertools import islice

from pyoxigraph import NamedNode

from icv.owl.samples import samples
from icv.query.evaluation.by_bindings import ground
from icv.rdf.terms import Term, Triple
from icv.rdf.vocabulary import SAME_AS, THING, TYPE
from icv.reasoning.bounds.chase import Chase, Task, Theory
from icv.reasoning.bounds.extension import WITNESS, is_witness
from icv.reasoning.saturation.clauses import AtMost, Disjunction, Existential, X
from icv.store.protocol import Store

_FEW_VALUES = 8


def strengthened(theory: Theory, store: Store, seeds: Sequence[Task], steps: int) -> Chase:
    """Raises OutOfSteps."""
    pending = list(seeds)
    chase = Chase(theory, store, steps, pending.append, clashes=False)
    counted = [task for task in seeds if isinstance(theory.clauses[task[0]], AtMost)]
    while pending:
        merges = len(chase.facts.merged)
        while pending:
            number, name = task = pending.pop()
            clause, node = theory.clauses[number], chase.facts.find(name)
            assert isinstance(node, NamedNode)
            chase.spend()
            counted += [task] if isinstance(clause, AtMost) else []
            chase.assume(_facts(theory, chase, store, number, node), chase.why_applies(number, node))
        # A merge can raise a count without adding a fact.
        pending += dict.fromkeys(counted) if len(chase.facts.merged) > merges else ()
    return chase


def _facts(theory: Theory, chase: Chase, store: Store, number: int, node: NamedNode) -> list[Triple]:
    match clause := theory.clauses[number]:
        case Disjunction():
            facts = [fact for option in clause.options if (fact := ground(option, {X: node}))]
            is_known = any(fact[0] == fact[2] if fact[1] == SAME_AS else fact in store for fact in facts)
            return [] if is_known and len(chase.names(node)) == 1 else facts
        case AtMost():
            values = [value for value, _ in chase.values(clause, node) if isinstance(value, NamedNode)]
            names = [name for value in values for name in chase.names(value)]
            # A witness stands for any number of values.
            is_over = len(names) > clause.number or any(map(is_witness, names))
            return [(values[0], SAME_AS, value) for value in values[1:]] if is_over else []
        case Existential(filler=NamedNode() as cls):
            witness, prop = NamedNode(f"{WITNESS}{number}"), clause.property
            link = (witness, prop.iri, node) if prop.inverse else (node, prop.iri, witness)
            return [link, (witness, TYPE, cls), (witness, TYPE, THING)]
    assert not isinstance(clause.filler, NamedNode)
    # The unknown literal may be one that it has, or pass any test that the ontology makes.
    own = [value for _, _, value in chase.facts.match(node, None, None) if not isinstance(value, NamedNode)]
    literals: list[Term] = [*own, *islice(samples([clause.filler]), clause.number % 1000 + _FEW_VALUES)]
    literals += [value for tested in theory.ranges for value in islice(samples([tested]), 1)]
    return [(node, clause.property.iri, value) for value in literals]
