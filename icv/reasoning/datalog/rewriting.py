"""Rewrites a query with the rules, so that it has the same answers on the asserted facts alone."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import count

from pyoxigraph import Literal, NamedNode, Variable

from icv.closure import closure
from icv.query import dcq
from icv.query.dcq import (
    FALSE,
    Argument,
    Atom,
    Formula,
    Link,
    OneOf,
    Relation,
    conjunction,
    conjuncts,
    disjunction,
)
from icv.query.paths import AlternativePath, Path, RepeatedPath, Step, with_steps
from icv.query.sparql.printer import MOST_PAIRWISE
from icv.rdf.terms import INTERNAL, Term
from icv.rdf.vocabulary import TYPE
from icv.reasoning.datalog.rules import Rule, by_head

MOST_ATOMS = 400
_MOST_STEPS = 20_000
_MOST_BACKGROUND = 200


class NotRewritable(Exception):
    """The argument says why."""


class Rewriter:
    """`asserted` are the store's relations, and `with_literals` its properties that have literal values.

    `background` holds the subjects of the facts that the ontology adds to each relation.
    `why_no_paths` is asked before a transitive property becomes a path.
    """

    def __init__(
        self,
        rules: Iterable[Rule],
        asserted: Collection[Relation],
        with_literals: Collection[NamedNode],
        background: Mapping[Relation, Sequence[NamedNode]],
        why_no_paths: Callable[[], str | None] = lambda: "paths are not used",
    ) -> None:
        self._makers = by_head(rules)
        self._asserted = asserted
        self._with_literals = with_literals
        self._background = background
        self._why_no_paths = why_no_paths
        self._numbers = count(1)
        self._steps = 0

    def query(self, query: dcq.Query) -> dcq.Query:
        self._numbers, self._steps = count(1), 0
        scope, condition = (self._shape(self._unfold(part)) for part in (query.scope, query.condition))
        rewritten = dcq.Query(
            query.head, self._group_classes(scope), self._group_classes(condition), query.tag
        )
        if sum(1 for _ in dcq.atoms(rewritten.body)) > MOST_ATOMS:
            raise NotRewritable("its rewriting is too large")
        for part in dcq.subformulas(rewritten.body):
            for term in (
                *dcq.arguments(part),
                *([part.predicate, part.object] if isinstance(part, Atom) else ()),
                *(part.members if isinstance(part, dcq.Among) else ()),
            ):
                if isinstance(term, NamedNode) and term.value.startswith(INTERNAL):
                    raise NotRewritable("it names a blank node or a malformed IRI")
        return rewritten

    def _fresh(self) -> Variable:
        return Variable(f"r{next(self._numbers)}")

    def _step(self) -> None:
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise NotRewritable("its rewriting is too large")

    def _unfold(self, formula: Formula) -> Formula:
        match formula:
            case Atom():
                return self._atom(formula, (), frozenset())
            case Link(subject, path, value):
                return Link(subject, with_steps(path, self._as_asserted), value)
            case dcq.Exists(variables, Atom() as atom):
                return dcq.exists(variables, self._atom(atom, (), frozenset(variables)))
        return dcq.mapped(formula, self._unfold)

    def _atom(self, atom: Atom, above: tuple[Atom, ...], idle: frozenset[Argument]) -> Formula:
        """`idle` variables only have to have some value. A proof never needs the atom that it proves."""
        self._step()
        relation = atom.relation
        if atom in above or isinstance(atom.subject, Literal):
            return FALSE
        if relation == dcq.EVERY_INDIVIDUAL:
            raise NotRewritable("it ranges over all individuals")
        ends = {end for end in dcq.arguments(atom) if isinstance(end, Variable)}
        if idle.isdisjoint(ends) and any(map(_is_transitivity, self._makers.get(relation, ()))):
            return self._as_path(atom)
        if any(other.relation == relation and not ends <= set(dcq.arguments(other)) for other in above):
            raise NotRewritable("the rules that it needs are recursive")
        branches: list[Formula] = [atom] if relation in self._asserted else []
        if names := self._background.get(relation):
            if relation.cls is None or len(names) > _MOST_BACKGROUND:
                raise NotRewritable("the ontology holds some of its facts")
            branches.append(_one_of(atom.subject, names))
        for rule in self._makers.get(relation, ()):
            # Where a path leads somewhere, so does its first edge.
            if not _is_transitivity(rule):
                branches.append(self._by_rule(rule, atom, above, idle))
        return disjunction(branches)

    def _steps_under(self, step: Step, is_repeated: bool) -> list[Step]:
        """The asserted properties whose triples the rules copy to the step's."""

        def below(each: Step) -> Iterator[Step]:
            assert isinstance(each.predicate, NamedNode)
            if Relation(each.predicate) in self._background:
                raise NotRewritable("the ontology holds some of its facts")
            for rule in self._makers.get(Relation(each.predicate), ()):
                if is_repeated and _is_transitivity(rule):
                    continue
                assert rule.head is not None
                ends, source = dcq.arguments(rule.head), rule.body[0]
                is_copy = len(rule.body) == 1 and {*ends} == {*dcq.arguments(source)} == {*rule.variables}
                if not is_copy or ends[0] == ends[1] or self.may_give_literals(source.predicate):
                    raise NotRewritable("the rules that it needs are recursive")
                yield Step(source.predicate, each.inverse != (source.subject != ends[0]))

        found = closure([step], below)
        return [
            s for s in found if isinstance(s.predicate, NamedNode) and Relation(s.predicate) in self._asserted
        ]

    def _as_asserted(self, step: Step) -> Path:
        if isinstance(step.predicate, Variable):
            if self._background:
                raise NotRewritable("it reads every property, and the ontology has triples too")
            return step
        return _any_of(self._steps_under(step, False) or [step])

    def _as_path(self, atom: Atom) -> Formula:
        steps = self._steps_under(Step(atom.predicate), True)
        if why := steps and self._why_no_paths():
            raise NotRewritable(f"the rules that it needs are recursive, and {why}")
        return Link(atom.subject, RepeatedPath(_any_of(steps), "+"), atom.object) if steps else FALSE

    def _by_rule(self, rule: Rule, atom: Atom, above: tuple[Atom, ...], idle: frozenset[Argument]) -> Formula:
        assert rule.head is not None
        names: dict[Argument, Argument] = {}
        tests: list[Formula] = []
        for own, given in zip(dcq.arguments(rule.head), dcq.arguments(atom), strict=True):
            if own in names:
                tests.append(dcq.TRUE if names[own] == given else _same(names[own], given))
            elif isinstance(own, Variable):
                names[own] = given
            elif isinstance(own, Literal):
                raise NotRewritable("the ontology gives it a literal value")
            else:
                tests.append(_one_of(given, [own]))
        local = {variable: self._fresh() for variable in rule.variables if variable not in names}
        rule = rule.substitute(lambda argument: (names | local).get(argument, argument))
        uses = [argument for part in rule.body for argument in dcq.arguments(part)]
        idle = frozenset(v for v in (*idle, *local.values()) if uses.count(v) == 1)
        parts = [*tests, *(guard for guard in rule.guards if not self._is_needless(guard, rule))]
        for part in rule.body:
            if FALSE not in parts:
                parts.append(self._atom(part, (*above, atom), idle))
        return dcq.exists(local.values(), conjunction(parts))

    def _is_needless(self, guard: Formula, rule: Rule) -> bool:
        if not isinstance(guard, dcq.IsIndividual):
            return False
        sources = [atom for atom in rule.body if atom.object == guard.argument]
        return any(not self.may_give_literals(atom.predicate) for atom in sources)

    def may_give_literals(self, prop: NamedNode) -> bool:
        def sources(relation: Relation) -> Iterable[Relation]:
            bodies = (rule.body for rule in self._makers.get(relation, ()))
            return (atom.relation for body in bodies for atom in body if atom.predicate != TYPE)

        return any(
            each.predicate in self._with_literals
            or each in self._background
            or any(rule.head and isinstance(rule.head.object, Literal) for rule in self._makers.get(each, ()))
            for each in closure([Relation(prop)], sources)
        )

    def _shape(self, formula: Formula) -> Formula:
        """Makes each quantifier start with one triple pattern, as the printer needs."""
        match formula:
            case dcq.Exists(variables, body):
                return self._exists(variables, conjuncts(body))
            case dcq.AtLeast(number, _, body):
                outer = dcq.free_variables(formula)
                shared = any(
                    atom.object in outer and self.may_give_literals(atom.predicate)
                    for atom in dcq.atoms(body)
                )
                if number <= MOST_PAIRWISE and len(outer) <= 1 and not shared:
                    return self._shape(self._pairwise(formula))
        return dcq.mapped(formula, self._shape)

    def _pairwise(self, counting: dcq.AtLeast) -> Formula:
        copies = [self._fresh() for _ in range(counting.number)]
        formula: Formula = dcq.TRUE
        for i in reversed(range(counting.number)):
            body = dcq.apart(dcq.rename(counting.body, counting.variable, copies[i]), self._fresh)
            differs = [dcq.Not(OneOf(copies[i], (earlier,))) for earlier in copies[:i]]
            formula = dcq.Exists((copies[i],), conjunction([body, *differs, formula]))
        return formula

    def _exists(self, variables: Sequence[Variable], parts: Sequence[Formula]) -> Formula:
        """What does not use the variables moves out: some stores misjudge a test on an outer variable inside."""
        self._step()
        if FALSE in parts:
            return FALSE
        inside = [part for part in parts if not set(variables).isdisjoint(dcq.free_variables(part))]
        outside = [self._shape(part) for part in parts if not any(part is other for other in inside)]
        binders = [part for part in inside if _binds(part, variables)]
        if not binders:
            if inside:
                raise NotRewritable("its rewriting has a variable that nothing binds")
            return conjunction(outside)
        link = min(
            binders, key=lambda part: (not _is_anchored(part, variables), not isinstance(part, Atom | Link))
        )
        rest = [part for part in inside if part is not link]
        match link:
            case Atom() | Link():
                now = [variable for variable in variables if variable in dcq.arguments(link)]
                later = [variable for variable in variables if variable not in now]
                result = dcq.exists(now, conjunction([link, self._exists(later, rest)]))
            case dcq.Or(operands):
                result = disjunction(self._exists(variables, [*conjuncts(o), *rest]) for o in operands)
            case dcq.Exists(inner, body):
                result = self._exists([*variables, *inner], [*conjuncts(body), *rest])
            case OneOf(variable, members):
                copies = (
                    [_simplified(dcq.rename(part, variable, member)) for part in rest] for member in members
                )
                result = disjunction(self._exists(variables, copy) for copy in copies)
            case _:
                raise AssertionError(link)
        return conjunction([*outside, result])

    def _group_classes(self, formula: Formula) -> Formula:
        """One look-up of a node's types instead of one for each subclass."""
        if not isinstance(formula, dcq.Or):
            return dcq.mapped(formula, self._group_classes)
        groups: dict[Argument, list[Atom]] = {}
        for part in formula.operands:
            if isinstance(part, Atom) and part.relation.cls and isinstance(part.subject, Variable):
                groups.setdefault(part.subject, []).append(part)
        large = [group for group in groups.values() if len(group) > 3]
        kept = [self._group_classes(p) for p in formula.operands if not any(p in group for group in large)]
        return disjunction([*map(self._any_class, large), *kept])

    def _any_class(self, atoms: list[Atom]) -> Formula:
        cls = self._fresh()
        return dcq.Exists(
            (cls,), dcq.And((Atom(atoms[0].subject, TYPE, cls), OneOf(cls, tuple(a.object for a in atoms))))
        )


def _one_of(argument: Argument, members: Sequence[Term]) -> Formula:
    return _simplified(OneOf(argument, tuple(members)))


def _same(one: Argument, other: Argument) -> Formula:
    if isinstance(one, Variable) and isinstance(other, Variable):
        raise NotRewritable("the ontology relates individuals to themselves")
    return _simplified(OneOf(one, (other,)) if isinstance(one, Variable) else OneOf(other, (one,)))


def _simplified(formula: Formula) -> Formula:
    """Decides a comparison of constants, which has no place in a pattern."""
    if isinstance(formula, OneOf) and not dcq.free_variables(formula):
        return dcq.TRUE if formula.argument in formula.members else FALSE
    return formula


def _binds(formula: Formula, variables: Sequence[Variable]) -> bool:
    match formula:
        case Atom(subject, _, value) | Link(subject, _, value):
            return subject in variables or value in variables
        case OneOf(argument, members):
            return argument in variables and all(isinstance(member, NamedNode) for member in members)
        case dcq.Or(operands):
            return all(_binds(operand, variables) for operand in operands)
        case dcq.And() | dcq.Exists():
            return any(_binds(part, variables) for part in dcq.parts(formula))
    return False


def _is_anchored(formula: Formula, variables: Sequence[Variable]) -> bool:
    return any(variable not in variables for variable in dcq.free_variables(formula))


def _is_transitivity(rule: Rule) -> bool:
    return rule.name == "prp-trp"


def _any_of(steps: Sequence[Step]) -> Path:
    return steps[0] if len(steps) == 1 else AlternativePath(tuple(steps))
