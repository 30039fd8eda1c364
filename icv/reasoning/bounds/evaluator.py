"""Evaluates a constraint between the bounds: what violates it either way, and what may.

An atom is read in the lower bound where its truth helps a certain violation, and in the upper bound where its
falsity does. Each negation swaps the two.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import count
from typing import NamedTuple

from pyoxigraph import NamedNode, Variable

from icv.query import dcq
from icv.query.dcq import Argument, Atom, Formula, Relation, relation_of
from icv.query.evaluation.by_bindings import Facts, compile_test, distinct_solutions
from icv.rdf.terms import INTERNAL, Term, Triple
from icv.rdf.vocabulary import SAME_AS, TYPE
from icv.reasoning.bounds.chase import same
from icv.reasoning.bounds.extension import CERTAIN, Extension, is_witness
from icv.reasoning.bounds.gap import Gap, Undecided
from icv.store.protocol import Store

Row = tuple[Term, ...]
_CASE = NamedNode(INTERNAL + "case")  # from the first name of a group to each of its names
_WITNESS = NamedNode(INTERNAL + "Witness")
_IN_CASE = NamedNode(INTERNAL + "InCase")


class Witnessed(NamedTuple):
    """A query's variables that need no named value, and the facts with witnesses that bound its answers."""

    variables: Collection[Argument]
    entailed: Facts
    model: Facts


class _Sources:
    """Looks each predicate up where it was routed to, and notes what it found there."""

    def __init__(self, store: Store) -> None:
        self.seen: list[Triple] | None = None
        self._store = store
        self._routes: dict[NamedNode | None, tuple[Facts, NamedNode]] = {}

    def route(self, atom: Atom, facts: Facts) -> Atom:
        alias = NamedNode(f"{INTERNAL}{id(facts)}:{atom.predicate.value}")
        self._routes[alias] = facts, atom.predicate
        return Atom(atom.subject, alias, atom.object)

    def __contains__(self, fact: Triple) -> bool:
        return is_witness(fact[0]) if fact[1:] == (TYPE, _WITNESS) else any(self.match(*fact))

    def match(
        self, subject: NamedNode | None, predicate: NamedNode | None, value: Term | None
    ) -> Iterator[Triple]:
        facts, real = self._routes.get(predicate, (self._store, predicate))
        for fact in facts.match(subject, real, value):
            if self.seen is not None:
                self.seen.append(fact)
            yield fact


class BoundedEvaluator:
    """The bounds of one knowledge base."""

    def __init__(self, store: Store, gap: Gap) -> None:
        self._gap = gap
        self._sources = _Sources(store)
        self._upper = Extension(store)
        self._relations = {relation_of(*fact[1:]) for fact in gap.facts}
        self._numbers = count()
        self._cases = {name: case for case in gap.cases for name in case[0]}
        for fact in gap.facts:
            for each in (fact, fact[::-1]) if fact[1] == SAME_AS else (fact,):
                self._upper.add(each, CERTAIN)  # type: ignore[arg-type]
        for name, (names, _) in self._cases.items():
            self._upper.add((names[0], _CASE, name), CERTAIN)  # type: ignore[arg-type]
            self._upper.add((name, TYPE, _IN_CASE), CERTAIN)  # type: ignore[arg-type]

    def affects(self, queries: Sequence[dcq.Query]) -> bool:
        read = {atom.relation for query in queries for atom in dcq.atoms(query.body)}
        is_read = not self._relations.isdisjoint({*read, Relation(SAME_AS)})
        return is_read or (bool(self._cases) and any(_counts(query.body) for query in queries))

    def answers(
        self, queries: Sequence[dcq.Query], witnessed: Witnessed | None = None
    ) -> tuple[list[Row], list[Undecided]]:
        sources = self._sources
        certain: dict[Row, None] = {}
        possible: dict[Row, Callable[[Row], object]] = {}
        for query in queries:
            by_cases = bool(self._cases) and _counts(query.body)
            low, high = (self._bound(query.body, upper, by_cases, witnessed) for upper in (False, True))
            certain |= dict.fromkeys(distinct_solutions(low, query.head, sources))
            possible |= dict.fromkeys(
                distinct_solutions(high, query.head, sources), self._again(query, low, high)
            )
        return list(certain), [
            self._undecided(row, ask) for row, ask in possible.items() if row not in certain
        ]

    def _again(self, query: dcq.Query, *formulas: Formula) -> Callable[[Row], object]:
        tests = [compile_test(formula, self._sources) for formula in formulas]
        return lambda row: [test(dict(zip(query.head, row, strict=True))) for test in tests]

    def _undecided(self, row: Row, ask: Callable[[Row], object]) -> Undecided:
        seen = self._sources.seen = list[Triple]()
        ask(row)
        self._sources.seen = None
        possible = self._gap.facts
        facts = [
            fact
            for fact in dict.fromkeys(same(f[0], f[2]) if f[1] == SAME_AS else f for f in seen)
            if fact in possible
        ]
        case = next((self._cases[fact[2]] for fact in seen if fact[1] == _CASE), None)
        names, axioms = case if case and not facts else ([], ())
        axioms += tuple(axiom for fact in facts for axiom in possible[fact])
        return Undecided(row, facts, names, tuple(dict.fromkeys(axioms)))

    def _bound(self, formula: Formula, upper: bool, by_cases: bool, witnessed: Witnessed | None) -> Formula:
        """A formula that is implied by this one, or else one that implies it."""

        def bound(part: Formula, upper: bool, counted: Argument | None = None) -> Formula:
            match part:
                case Atom() if witnessed and any(end in witnessed.variables for end in dcq.arguments(part)):
                    named = (end for end in dcq.free_variables(part) if end not in witnessed.variables)
                    atom = self._sources.route(part, witnessed.model if upper else witnessed.entailed)
                    return dcq.conjunction([atom, *(dcq.Not(dcq.member(end, _WITNESS)) for end in named)])
                case Atom() if upper:
                    return self._in_some_case(part, counted) if by_cases else self._possibly(part)
                case dcq.OneOf(argument, members) if upper and Relation(SAME_AS) in self._relations:
                    return dcq.disjunction(
                        [part, *(self._possibly(Atom(argument, SAME_AS, m)) for m in members)]
                    )
                case dcq.And(operands):
                    # Only the link that leads to a counted value keeps that value apart from its other names.
                    return dcq.conjunction(
                        bound(o, upper, None if i else counted) for i, o in enumerate(operands)
                    )
                case dcq.Not(operand):
                    return dcq.negation(bound(operand, not upper))
                case dcq.AtLeast(number, variable, body) if by_cases and not upper:
                    group = self._fresh()
                    alone: list[Formula] = [
                        dcq.Not(self._own(dcq.member(variable, _IN_CASE))),
                        dcq.OneOf(group, (variable,)),
                    ]
                    belongs = dcq.Or((self._own(Atom(group, _CASE, variable)), dcq.conjunction(alone)))
                    return dcq.at_least(
                        number, group, dcq.exists([variable], dcq.conjunction([bound(body, upper), belongs]))
                    )
                case dcq.AtLeast(number, variable, body):
                    return dcq.at_least(number, variable, bound(body, upper, variable))
            return dcq.mapped(part, lambda inner: bound(inner, upper))

        return bound(formula, upper)

    def _fresh(self) -> Variable:
        return Variable(f"_case{next(self._numbers)}")

    def _own(self, atom: Atom) -> Atom:
        return self._sources.route(atom, self._upper)

    def _possibly(self, atom: Atom) -> Atom:
        return self._own(atom) if atom.relation in self._relations else atom

    def _in_some_case(self, atom: Atom, kept: Argument | None) -> Formula:
        """The atom holds of names that may be equal to its arguments."""
        ends, tests = [atom.subject, atom.object], []
        local: list[Variable] = []
        for position, end in enumerate(dcq.arguments(atom)):
            if end != kept:
                ends[position] = other = self._fresh()
                group = self._fresh()
                linked = dcq.conjunction(self._own(Atom(group, _CASE, name)) for name in (end, other))
                tests.append(dcq.Or((dcq.OneOf(other, (end,)), dcq.exists([group], linked))))
                local.append(other)
        return dcq.exists(
            local, dcq.conjunction([self._possibly(Atom(ends[0], atom.predicate, ends[1])), *tests])
        )


def _counts(formula: Formula) -> bool:
    """Theorem 1 of Tao (2012): only counting can tell that one of several pairs of names must be equal."""
    return any(isinstance(part, dcq.AtLeast) for part in dcq.subformulas(formula))
