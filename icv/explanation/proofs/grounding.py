"""Grounds a formula at given terms, giving the circuit that says why it holds or fails there."""

from collections.abc import Sequence
from itertools import count, islice
from typing import assert_never

from pyoxigraph import Literal, NamedNode, Variable

from icv.explanation.proofs.circuits import AllOf, AnyOf, Circuit, Count, Fixed, Leaf, Negation
from icv.explanation.proofs.derivations import equal
from icv.explanation.proofs.links import LinkGrounder
from icv.explanation.proofs.placeholders import Placeholders
from icv.incremental.edits import is_placeholder
from icv.incremental.overlay import OverlayKnowledgeBase
from icv.owl import builtins
from icv.owl.expressions import Property
from icv.owl.ranges import in_range
from icv.query import dcq
from icv.query.dcq import Argument, Atom, Formula
from icv.query.evaluation.by_bindings import compile_search, compile_test, resolve
from icv.query.evaluation.links import Binding, matches
from icv.query.paths import Step, inverted, steps
from icv.query.translate import implies_individual
from icv.rdf.datatypes import canonical
from icv.rdf.terms import Term, term_order
from icv.rdf.vocabulary import TYPE

MOST_NAMES = 30
_MOST_MEMBERS = 5
_MOST_ENDS = 100


class Grounder:
    """Holds for one state of the overlay. `is_partial` is set once some names of an individual were left out."""

    def __init__(self, overlay: OverlayKnowledgeBase, placeholders: Placeholders) -> None:
        self.is_partial = False
        self._overlay = overlay
        self._placeholders = placeholders
        # Without this, nested quantifiers over a dense graph would take exponential time.
        self._done: dict[tuple[int, tuple[Term, ...]], Circuit] = {}
        self._links = LinkGrounder(overlay, placeholders, self.circuit)
        self._free: dict[int, tuple[Formula, list[Variable]]] = {}

    def names(self, term: Term) -> list[Term]:
        names = self._overlay.names(term)
        self.is_partial |= len(names) > MOST_NAMES
        return names[:MOST_NAMES]

    def circuit(self, formula: Formula, binding: Binding) -> Circuit:
        match formula:
            case Atom():
                return self._atom(formula, binding)
            case dcq.OneOf():
                return self._one_of(formula, binding)
            case dcq.InRange(argument, data_range):
                term = resolve(argument, binding)
                promised = data_range in self._placeholders.ranges.get(term, ())
                return Fixed(
                    promised or in_range(self._placeholders.value(term), data_range), formula, binding
                )
            case dcq.IsIndividual(argument):
                term = self._placeholders.value(resolve(argument, binding))
                return Fixed(not isinstance(term, Literal), formula, binding)
            case dcq.Builtin(name, arguments):
                return Fixed(builtins.holds(name, self._given(arguments, binding)), formula, binding)
            case dcq.Link():
                return self._links.link(formula, binding)
            case dcq.Defined():
                return self._links.defined(formula, binding)
            case dcq.Among() | dcq.Passes():
                held: Binding = {x: self._links.held(binding[x]) for x in self._free_in(formula)}
                return Fixed(compile_test(formula, self._overlay.facts)(held), formula, binding)
            case dcq.And(operands):
                return AllOf([self.circuit(operand, binding) for operand in operands])
            case dcq.Or(operands):
                return AnyOf([self.circuit(operand, binding) for operand in operands])
            case dcq.Not(operand):
                return Negation(self.circuit(operand, binding))
            case dcq.Exists() | dcq.AtLeast():
                return self._quantified(formula, binding)
        assert_never(formula)

    def _quantified(self, formula: dcq.Exists | dcq.AtLeast, binding: Binding) -> Circuit:
        key = id(formula), tuple(binding[variable] for variable in self._free_in(formula))
        if key not in self._done:
            variables = formula.variables if isinstance(formula, dcq.Exists) else (formula.variable,)
            number = formula.number if isinstance(formula, dcq.AtLeast) else 1
            outer: Binding = {variable: binding[variable] for variable in self._free_in(formula)}
            self._done[key] = self.some(variables, dcq.conjuncts(formula.body), outer, number)
        return self._done[key]

    def _given(self, arguments: Sequence[Argument], binding: Binding) -> list[Term]:
        return [self._placeholders.value(resolve(argument, binding)) for argument in arguments]

    def _free_in(self, formula: Formula) -> list[Variable]:
        if id(formula) not in self._free:
            self._free[id(formula)] = formula, dcq.free_variables(formula)
        return self._free[id(formula)][1]

    def _atom(self, atom: Atom, binding: Binding) -> Circuit:
        subject, value = resolve(atom.subject, binding), canonical(resolve(atom.object, binding))
        if isinstance(subject, Literal) or subject in self._placeholders.samples:
            return Fixed(False, dcq.IsIndividual(atom.subject), binding)
        fact = subject, atom.predicate, value
        return Leaf(fact, self._overlay.holds(self._placeholders.tried(fact)))

    def _one_of(self, formula: dcq.OneOf, binding: Binding) -> Circuit:
        term, find = canonical(resolve(formula.argument, binding)), self._overlay.equality.find
        members = [canonical(resolve(member, binding)) for member in formula.members]
        if term in members:
            return Fixed(True, formula, binding)
        leaves = [Leaf(equal(term, member), True) for member in members if find(member) == find(term)]
        if (
            not leaves
            and isinstance(formula.members[0], Variable)
            and Literal not in (type(term), type(members[0]))
        ):
            return Leaf(equal(term, members[0]), False)
        return AnyOf(leaves) if leaves else Fixed(False, formula, binding)

    def some(
        self, variables: Sequence[Variable], parts: Sequence[Formula], binding: Binding, number: int = 1
    ) -> Circuit:
        """Some values of the variables, taken one at a time, satisfy all the parts."""
        unbound = [variable for variable in variables if variable not in binding]
        if not unbound:
            return AllOf([self.circuit(part, binding) for part in parts])
        open_parts = [part for part in parts if any(v in unbound for v in self._free_in(part))]
        if not open_parts:
            return self.some((), parts, binding)
        link = min(open_parts, key=lambda part: _looseness(part, unbound))
        rest = [part for part in parts if part is not link]
        match link:
            case dcq.Or(operands):
                return AnyOf([self.some(unbound, [*dcq.conjuncts(o), *rest], binding) for o in operands])
            case dcq.Exists(inner, body):
                return self.some([*unbound, *inner], [*dcq.conjuncts(body), *rest], binding)
            case dcq.OneOf(argument, members):
                target, sources = (argument, members) if argument in unbound else (members[0], (argument,))
                values = (
                    name for source in sources for name in self.names(canonical(resolve(source, binding)))
                )
                return AnyOf([self.some(unbound, parts, {**binding, target: value}) for value in values])
            case dcq.Builtin(name, (result, *given)):
                found = builtins.results(name, self._given(given, binding))
                return AnyOf([self.some(unbound, parts, {**binding, result: value}) for value in found])
            case dcq.Link(_, Step(Variable())) | dcq.Among():
                held: Binding = {x: self._links.held(term) for x, term in binding.items()}
                ways = compile_search(link, held, self._overlay.facts)(held)
                return AnyOf([self.some(unbound, parts, way | binding) for way in sorted(ways, key=str)])
        assert isinstance(link, Atom | dcq.Link), link
        return self._over(link, rest, unbound, binding, number)

    def _over(
        self,
        link: Atom | dcq.Link,
        rest: list[Formula],
        unbound: list[Variable],
        binding: Binding,
        number: int,
    ) -> Circuit:
        is_backwards = link.subject in unbound
        variable, anchor = (link.subject, link.object) if is_backwards else (link.object, link.subject)
        owner = None if anchor in unbound else resolve(anchor, binding)
        owner = canonical(owner) if owner is not None and isinstance(link, Atom) else owner
        later = [other for other in unbound if other != variable]
        waiting = [part for part in (link, *rest) if any(v in later for v in self._free_in(part))]
        ready = [part for part in (link, *rest) if not any(part is other for other in waiting)]

        def branch(value: Term) -> AllOf:
            inner = {**binding, variable: value}
            operands = [self.circuit(part, inner) for part in ready]
            return AllOf([*operands, self.some(later, waiting, inner)] if waiting else operands, about=value)

        def unseen(needed: int, may_invent: bool) -> list[AllOf]:
            """Branches for the members of an enumeration, if the value must be one, else for placeholders."""
            for part in rest:
                if isinstance(part, dcq.OneOf) and part.argument == variable:
                    known = {self._overlay.equality.find(value) for value in values}
                    members = (m for m in part.members if not isinstance(m, Variable))
                    absent = (
                        canonical(m) for m in members if self._overlay.equality.normalise(m) not in known
                    )
                    return [branch(member) for member in islice(absent, max(needed, _MOST_MEMBERS))]
            if not may_invent:
                return []
            ranges = [p.range for p in rest if isinstance(p, dcq.InRange) and p.argument == variable]
            required = None if implies_individual(dcq.And(tuple(rest)), variable) else ranges
            prop = _last_property(link, is_backwards)
            made = (self._placeholders.make(owner, prop, index, required) for index in count())
            return [
                branch(n)
                for n in islice((n for n in made if self._placeholders.value(n) not in values), needed)
            ]

        if isinstance(link, Atom):
            values = self._values(link, owner, is_backwards)
        else:
            values = self._ends(link, ready[1:], binding, variable, number)
        individuals = [[branch(name) for name in self.names(value)] for value in values]
        if number > 1:
            return Count(number, individuals, (link, binding), unseen)
        return AnyOf([gate for names in individuals for gate in names], (link, binding), unseen)

    def _ends(
        self, link: dcq.Link, tests: list[Formula], binding: Binding, variable: Argument, number: int
    ) -> list[Term]:
        """Of very many, only some that pass the tests."""
        facts = self._overlay.facts
        held: Binding = {x: self._links.held(term) for x, term in binding.items()}
        ends = sorted({way[variable] for way in matches(facts.graph, link, held)}, key=term_order)
        if len(ends) <= _MOST_ENDS or isinstance(link.path, Step):
            return ends
        self.is_partial, passes = True, compile_test(dcq.conjunction(tests), facts)
        return list(
            islice((end for end in ends if passes({**held, variable: end})), max(number, _MOST_MEMBERS))
        )

    def _values(self, link: Atom, owner: Term | None, is_backwards: bool) -> list[Term]:
        if owner is not None:
            owner = self._placeholders.value(owner) if is_placeholder(owner) else owner
            owner = owner if link.predicate == TYPE else self._overlay.equality.find(owner)
        if is_backwards:
            values: set[Term] = {fact[0] for fact in self._overlay.facts.match(None, link.predicate, owner)}
        else:
            facts = (
                self._overlay.facts.match(owner, link.predicate, None) if isinstance(owner, NamedNode) else ()
            )
            values = {fact[2] for fact in facts}
        return sorted(values, key=term_order)


def _last_property(link: Atom | dcq.Link, is_backwards: bool) -> Property:
    if isinstance(link, Atom):
        return Property(link.predicate, is_backwards)
    *_, (step, _, _) = steps(inverted(link.path) if is_backwards else link.path)
    assert isinstance(step.predicate, NamedNode)
    return Property(step.predicate, step.inverse)


def _looseness(part: Formula, unbound: Sequence[Argument]) -> int:
    """Low for a part that lists few values for a variable."""
    match part:
        case Atom(subject, predicate, value):
            is_joined = predicate != TYPE and (subject in unbound) != (value in unbound)
            return (
                0
                if is_joined
                else 7
                if part.relation == dcq.EVERY_INDIVIDUAL
                else 4
                if predicate == TYPE
                else 5
            )
        case dcq.Link(subject, path, value):
            is_open = subject in unbound and value in unbound
            return (
                0
                if not is_open and Variable is type(subject) is type(value)
                else 5 + 3 * (not isinstance(path, Step))
            )
        case dcq.Among():
            return 3
        case dcq.OneOf(argument, members):
            unknown = [a for a in (argument, *members) if a in unbound]
            return 1 if len(unknown) == 1 and (unknown == [argument] or len(members) == 1) else 9
        case dcq.Builtin(name, (_, *given)) if builtins.is_function(name) and not {*given} & {*unbound}:
            return 1
        case dcq.Exists(variables, body):
            return min(_looseness(p, [*unbound, *variables]) for p in dcq.conjuncts(body)) + 1
        case dcq.Or(operands):
            return 1 + max(
                (min(_looseness(p, unbound) for p in dcq.conjuncts(o)) for o in operands if o != dcq.TRUE),
                default=0,
            )
    return 9
