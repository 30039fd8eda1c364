"""Compiles all of OWL 2: the RL rules, and rules and clauses for what they leave out."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import combinations

from pyoxigraph import Literal, NamedNode, Variable

from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.owl.declarations import Declarations
from icv.owl.range_relations import ANY_LITERAL, is_understood
from icv.query.dcq import Argument, Atom, Formula, InRange, Not, OneOf, member, related
from icv.rdf import vocabulary as v
from icv.reasoning.datalog.rules import SATURATION, Rule
from icv.reasoning.rl.profile import recognises_values, required_datatypes
from icv.reasoning.rl.rules import RuleCompiler, X, Y, Z, differ, is_literal
from icv.reasoning.saturation.clauses import AtMost, Clause, Disjunction, Existential, Qualifier

_MOST_PAIRWISE = 3


class Normaliser(RuleCompiler):
    """An expression that Datalog cannot recognise gets a disjunction: it holds, or its negation does."""

    def __init__(self, declarations: Declarations, axioms: Sequence[a.Axiom]) -> None:
        super().__init__(declarations, rdfs_only=False)
        self.clauses: list[Clause] = []
        self.data_properties = declarations.data_properties | set(_used_with_literals(axioms))
        # What else must hold of `?x` for the premise at hand to matter. Without it, each individual is a case.
        self._context: tuple[Atom, ...] = ()
        self._recognised: list[tuple[NamedNode, e.ClassExpression, a.Axiom]] = []
        self._promised: dict[e.ClassExpression, dict[NamedNode, a.Axiom]] = {}

    def _add(
        self,
        name: str,
        head: Atom | None,
        body: Sequence[Atom],
        guards: Sequence[Formula],
        about: tuple[Argument, ...],
    ) -> None:
        atoms: list[Atom] = []
        for atom in body:
            is_top = atom.predicate == v.owl("topObjectProperty")
            atoms += [member(end, v.THING) for end in (atom.subject, atom.object)] if is_top else [atom]
        super()._add(name, head, atoms, guards, about)

    def axiom(self, axiom: a.Axiom) -> None:
        self.source = axiom
        match axiom:
            case a.DisjointUnion(whole, operands):
                union = e.ObjectUnionOf(operands)
                self.subclass("cax-eqc", whole, union)
                self.subclass("cax-eqc", union, whole)
                for pair in combinations([member(X, self.premise(operand)) for operand in operands], 2):
                    self.forbid("cax-dw", pair, (X,))
            case a.ReflexiveProperty(prop):
                self.derive("prp-rflx", related(prop, X, X), [member(X, v.THING)])
            case a.FunctionalProperty(prop) | a.InverseFunctionalProperty(prop):
                counted = prop if isinstance(axiom, a.FunctionalProperty) else prop.inverted()
                self.clauses.append(AtMost(v.THING, 1, counted, v.THING, (axiom,)))
        super().axiom(axiom)

    def all_values(self, rule: str, body: list[Atom], filler: e.Filler) -> None:
        super().all_values(rule, body, filler)
        if isinstance(filler, e.DataRange) and is_understood(filler) and not required_datatypes(filler)[1]:
            self.forbid("dt-not-type", body, (X, Y), is_literal(Y), Not(InRange(Y, filler)))

    @contextmanager
    def _within(self, *context: Atom) -> Iterator[None]:
        outer, self._context = self._context, context
        yield
        self._context = outer

    def premise(self, expression: e.ClassExpression) -> NamedNode:
        if isinstance(expression, e.Class):
            return super().premise(expression)
        name = self.register(expression)
        self.premises[name] = None
        head = member(X, name)
        match expression:
            case e.ObjectIntersectionOf(operands) if any(map(_needs_cases, operands)):
                plain = [member(X, self.premise(o)) for o in operands if not _needs_cases(o)]
                with self._within(*self._context, *plain):
                    others = [member(X, self.premise(o)) for o in operands if _needs_cases(o)]
                self.derive("cls-int1", head, [*plain, *others])
            case e.SomeValuesFrom(prop, filler) if not isinstance(filler, e.DataRange):
                with self._within(related(prop, Z, X)):
                    super().premise(expression)
            case e.SomeValuesFrom(prop, values) if isinstance(values, e.DataRange):
                super().premise(expression)
                if not recognises_values(values):
                    self.derive("cls-svf", head, [related(prop, X, Y)], InRange(Y, values))
            case e.HasSelf(prop):
                self.derive("cls-self", head, [related(prop, X, X)])
            case e.MinCardinality(number, prop, filler):
                self._recognise_minimum(head, number, prop, filler)
            case e.ExactCardinality(number, prop, filler):
                parts = e.MinCardinality(number, prop, filler), e.MaxCardinality(number, prop, filler)
                self.derive("cls-int1", head, [member(X, self.premise(e.ObjectIntersectionOf(parts)))])
            case e.ObjectComplementOf() | e.AllValuesFrom() | e.MaxCardinality():
                self._either(self._context, [head, member(X, self.conclusion(_negated(expression)))])
            case _:
                super().premise(expression)
        if _needs_cases(expression):
            self._recognised.append((name, expression, self.source))
        return name

    def _qualifier(self, prop: e.Property, filler: e.Filler | None) -> Qualifier:
        """What a value has to be found to be, to be counted."""
        if filler is None or isinstance(filler, e.DataRange):
            return v.THING if filler in (None, ANY_LITERAL) else filler
        with self._within(related(prop, Z, X)):
            return v.THING if filler == e.RESOURCE else self.premise(filler)

    def _values(
        self, number: int, prop: e.Property, qualifier: Qualifier
    ) -> tuple[list[Atom], list[Formula]]:
        """Says that `?x` has that many values. Of two or more, only literals are sure to differ."""
        values = [Y, *(Variable(f"y{i}") for i in range(1, number))]
        body = [related(prop, X, value) for value in values]
        guards: list[Formula] = [differ(*pair) for pair in combinations(values, 2)]
        guards += map(is_literal, values if number > 1 else ())
        if isinstance(qualifier, NamedNode):
            return [*body, *(member(value, qualifier) for value in values)], guards
        return body, [*guards, *(InRange(value, qualifier) for value in values)]

    def _counts_literals(self, number: int, prop: e.Property, qualifier: Qualifier) -> bool:
        may_be_literal = qualifier == v.THING or not isinstance(qualifier, NamedNode)
        return may_be_literal and number <= _MOST_PAIRWISE and prop.iri in self.data_properties

    def _recognise_minimum(self, head: Atom, number: int, prop: e.Property, filler: e.Filler | None) -> None:
        if number == 0:
            self.derive("cls-minc", head, self._context or [member(X, v.THING)])
            return
        qualifier = self._qualifier(prop, filler)
        if number == 1 or self._counts_literals(number, prop, qualifier):
            body, guards = self._values(number, prop, qualifier)
            self.derive("cls-minc", head, body, *guards)
        if number > 1:
            fewer = self.conclusion(e.MaxCardinality(number - 1, prop, filler))
            self._either([*self._context, related(prop, X, Y)], [member(X, fewer), head])

    def conclusion(self, expression: e.ClassExpression) -> NamedNode:
        with self._within():
            name = super().conclusion(expression)
            if not isinstance(expression, e.Class):
                self._conclude(name, expression)
        return name

    def _conclude(self, name: NamedNode, expression: e.ClassExpression) -> None:
        inside = member(X, name)
        if _needs_cases(expression):
            self._promised.setdefault(expression, {})[name] = self.source
        match expression:
            case e.ObjectUnionOf(operands):
                with self._within(inside):
                    denied = [
                        self.premise(o.operand) for o in operands if isinstance(o, e.ObjectComplementOf)
                    ]
                options = [self.conclusion(o) for o in operands if not isinstance(o, e.ObjectComplementOf)]
                self._either([inside, *(member(X, c) for c in denied)], [member(X, c) for c in options])
            case e.ObjectOneOf((only,)):
                self.derive("cls-oo1", Atom(X, v.SAME_AS, only), [inside], Not(OneOf(X, (only,))))
            case e.ObjectOneOf(individuals):
                self._either([inside], [Atom(X, v.SAME_AS, individual) for individual in individuals])
            case e.HasSelf(prop):
                self.derive("cls-self", related(prop, X, X), [inside])
            case e.SomeValuesFrom(prop, filler):
                self._at_least(name, 1, prop, filler)
            case e.Cardinality(_, prop, qualifier):
                low, high = e.bounds(expression)
                if low:
                    self._at_least(name, low, prop, qualifier)
                if high is not None:
                    self._at_most(name, high, prop, qualifier)

    def _at_least(self, name: NamedNode, number: int, prop: e.Property, filler: e.Filler | None) -> None:
        qualifier: Qualifier
        if filler is None or filler in (e.THING, e.RESOURCE):
            qualifier = ANY_LITERAL if prop.iri in self.data_properties else v.THING
        else:
            qualifier = filler if isinstance(filler, e.DataRange) else self.conclusion(filler)
        if qualifier == v.NOTHING or prop.iri in v.BOTTOM_PROPERTIES:
            self.forbid("cls-nothing2", [member(X, name)], (X,))
        else:
            self.clauses.append(Existential(name, number, prop, qualifier, (self.source,)))

    def _at_most(self, name: NamedNode, number: int, prop: e.Property, filler: e.Filler | None) -> None:
        inside, qualifier = member(X, name), self._qualifier(prop, filler)
        if number == 1 and isinstance(qualifier, NamedNode):
            values = [atom for end in (Y, Z) for atom in (related(prop, X, end), member(end, qualifier))]
            self.at_most_one("cls-maxc2", [inside, *values])
        elif number <= 1 or self._counts_literals(number + 1, prop, qualifier):
            body, guards = self._values(number + 1, prop, qualifier)
            self.forbid(
                "dt-diff" if number else "cls-maxc1", [inside, *body], (X,) if number else (X, Y), *guards
            )
        if number:
            self.clauses.append(AtMost(name, number, prop, qualifier, (self.source,)))

    def _either(self, body: Sequence[Atom], options: Sequence[Atom]) -> None:
        atoms = tuple(atom for atom in dict.fromkeys(body) if atom.object not in (v.THING, v.RESOURCE))
        atoms = atoms or (member(X, v.THING),)
        possible = tuple(option for option in dict.fromkeys(options) if option.object != v.NOTHING)
        if any(option.object in (v.THING, v.RESOURCE) or option in atoms for option in possible):
            return
        if not possible:
            self.forbid("cls-nothing2", atoms, (X,))
        elif len(possible) == 1:
            self.derive("cls-uni", possible[0], atoms)
        else:
            self.clauses.append(Disjunction(atoms, possible, (self.source,)))

    def shortcuts(self) -> None:
        """Rules for the members of such expressions that can be found without cases."""
        limits: dict[e.Property, list[AtMost]] = {}
        for clause in self.clauses:
            if isinstance(clause, AtMost) and clause.filler == v.THING:
                limits.setdefault(clause.property, []).append(clause)
        for name, expression, source in list(self._recognised):
            self.source, head = source, member(X, name)
            for other, its_source in self._promised.get(expression, {}).items():
                self._shortcut(head, [member(X, other)], (its_source,))
            match expression:
                case e.MaxCardinality(number, prop):
                    for limit in limits.get(prop, ()):
                        if limit.number <= number:
                            self._shortcut(head, [member(X, limit.trigger)], limit.sources)
                case e.AllValuesFrom(prop, filler) if not _needs_cases(filler):
                    # The one value that it can have is known to be of the right kind.
                    for limit in (limit for limit in limits.get(prop, ()) if limit.number == 1):
                        body, guards = self._values(1, prop, self._qualifier(prop, filler))
                        self._shortcut(head, [member(X, limit.trigger), *body], limit.sources, *guards)

    def _shortcut(self, head: Atom, body: list[Atom], sources: tuple[a.Axiom, ...], *guards: Formula) -> None:
        before = len(self.rules)
        self.derive(SATURATION, head, body, *guards)
        self.rules[before:] = [
            Rule(rule.name, head, rule.body, tuple(dict.fromkeys(rule.sources + sources)), rule.guards)
            for rule in self.rules[before:]
        ]


def _needs_cases(expression: e.Filler) -> bool:
    """Whether known facts alone may fail to show that something is a member."""
    match expression:
        case e.ObjectIntersectionOf(operands) | e.ObjectUnionOf(operands):
            return any(map(_needs_cases, operands))
        case e.SomeValuesFrom(_, filler):
            return _needs_cases(filler)
        case e.MinCardinality(number, _, qualifier):
            return number != 1 or (qualifier is not None and _needs_cases(qualifier))
    return isinstance(expression, e.ObjectComplementOf | e.AllValuesFrom | e.Cardinality)


def _negated(expression: e.ClassExpression) -> e.ClassExpression:
    """The complement is moved inwards until it is of something that needs no cases."""
    match expression if _needs_cases(expression) else None:
        case e.ObjectComplementOf(operand):
            return operand
        case e.ObjectIntersectionOf(operands):
            return e.ObjectUnionOf(tuple(map(_negated, operands)))
        case e.ObjectUnionOf(operands):
            return e.ObjectIntersectionOf(tuple(map(_negated, operands)))
        case e.AllValuesFrom(prop, filler):
            is_data = isinstance(filler, e.DataRange)
            return e.SomeValuesFrom(prop, e.DataComplementOf(filler) if is_data else _negated(filler))  # type: ignore[arg-type]
        case e.SomeValuesFrom(prop, filler) if not isinstance(filler, e.DataRange):
            return e.AllValuesFrom(prop, _negated(filler))
        case e.MaxCardinality(number, prop, qualifier):
            return e.MinCardinality(number + 1, prop, qualifier)
    return e.ObjectComplementOf(expression)


def _used_with_literals(axioms: Sequence[a.Axiom]) -> Iterator[NamedNode]:
    for part in (part for axiom in axioms for part in e.walk(axiom)):
        match part:
            case (
                a.PropertyRange(prop, said)
                | e.SomeValuesFrom(prop, said)
                | e.AllValuesFrom(prop, said)
                | e.HasValue(prop, said)
                | e.Cardinality(_, prop, said)
            ) if isinstance(said, e.DataRange | Literal):
                yield prop.iri
