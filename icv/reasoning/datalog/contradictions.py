"""The places at which a knowledge base contradicts itself."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pyoxigraph import NamedNode

from icv.owl import axioms as a
from icv.query.dcq import Atom
from icv.query.evaluation.by_bindings import resolve
from icv.query.evaluation.links import Binding
from icv.rdf.terms import Term
from icv.rdf.vocabulary import SAME_AS
from icv.reasoning.datalog.equality import Equality
from icv.reasoning.datalog.rules import Rule

# What is violated or contradicted, and at which terms.
Problem = tuple[str, tuple[Term, ...]]


class Contradiction(NamedTuple):
    """A match of a rule that has no head."""

    rule: Rule
    binding: Binding


def contradicted(rule: Rule) -> str:
    """Equal for the rules that one axiom gave rise to."""
    return a.structure(rule.sources[0]) if rule.sources else rule.name


def grouped(
    contradictions: Iterable[Contradiction], equality: Equality
) -> dict[Problem, list[Contradiction]]:
    found: dict[Problem, list[Contradiction]] = {}
    for contradiction in contradictions:
        rule, binding = contradiction
        terms = tuple(equality.find(resolve(argument, binding)) for argument in rule.about)
        found.setdefault((contradicted(rule), terms), []).append(contradiction)
    return found


def equal_though_different(axioms: Iterable[a.Axiom], equality: Equality) -> Iterator[Contradiction]:
    """A rule for each pair of a DifferentIndividuals axiom would be too many, so only matches get one."""
    for axiom in axioms:
        earlier: dict[NamedNode, list[NamedNode]] = {}
        for name in axiom.individuals if isinstance(axiom, a.DifferentIndividuals) else ():
            equals = earlier.setdefault(equality.find(name), [])
            for other in equals[-20:]:
                yield Contradiction(
                    Rule("eq-diff2", None, (Atom(other, SAME_AS, name),), (axiom,), about=(other,)), {}
                )
            equals.append(name)
