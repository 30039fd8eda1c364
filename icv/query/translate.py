"""Translates a constraint into the queries whose answers violate it (Tao 2012, section 5.1)."""

from collections.abc import Sequence
from itertools import combinations, count
from typing import assert_never

from pyoxigraph import Literal, NamedNode, Variable

from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.owl import swrl
from icv.query.dcq import (
    FALSE,
    TRUE,
    And,
    Argument,
    Atom,
    Builtin,
    Exists,
    Formula,
    InRange,
    IsIndividual,
    OneOf,
    Or,
    Query,
    at_least,
    conjunction,
    disjunction,
    exists,
    member,
    negation,
    one_of,
    related,
    rename,
)
from icv.rdf import vocabulary as v
from icv.rdf.names import Names
from icv.rdf.terms import Term, is_blank

FOCUS = Variable("focus")
VALUE = Variable("value")

_SCHEMA_CLASSES = v.SYNTAX_TYPES | {v.NAMED_INDIVIDUAL}
_SCHEMA_PROPERTIES = v.SYNTAX_PREDICATES | v.HEADER_PREDICATES | {v.TYPE, v.SAME_AS, v.DIFFERENT_FROM}


def why_untranslatable(axiom: a.Axiom) -> str | None:
    """Why the axiom has no closed-world reading, if it has none."""
    name = Names()
    if isinstance(axiom, a.SubPropertyOf) and axiom.sup.iri in v.TOP_PROPERTIES:
        return None
    if isinstance(axiom, a.DLSafeRule) and _focus_of(axiom) is None:
        return "the rule has no variable for an individual that could violate it"
    for part in e.walk(axiom):
        if isinstance(part, e.Class) and part.iri in _SCHEMA_CLASSES:
            return f"{name(part.iri)} is part of OWL's own vocabulary, and constraints range over individuals"
        if isinstance(part, e.Property):
            if part.iri in _SCHEMA_PROPERTIES or part.iri in v.TOP_PROPERTIES:
                return f"{name(part.iri)} is part of OWL's own vocabulary and cannot be constrained"
            if v.is_unknown_keyword(part.iri):
                return f"{name(part.iri)} is not part of RDF or OWL"
        if isinstance(part, NamedNode) and is_blank(part):
            return "it mentions a blank node, which can never be one of the data's; give it an IRI"
    return None


def translate(axiom: a.Axiom) -> list[Query]:
    """A violation is an answer to any of the queries. Their head is `?focus`, and `?value` if it has one."""
    return _Translator().axiom(axiom)


def implies_individual(formula: Formula, argument: Argument) -> bool:
    """Whether the formula fails for every literal in the argument's place."""
    match formula:
        case Atom(subject) | IsIndividual(subject):
            return subject == argument
        case OneOf(subject, members):
            return subject == argument and all(isinstance(m, NamedNode) for m in members)
        case And(operands):
            return any(implies_individual(operand, argument) for operand in operands)
        case Or(operands):
            return all(implies_individual(operand, argument) for operand in operands)
        case Exists(_, body):
            return implies_individual(body, argument)
    return False


def _binds(formula: Formula, variable: Variable) -> bool:
    """Whether the formula can list the values of the variable, rather than only test them."""
    match formula:
        case Atom(subject, _, value):
            return variable in (subject, value)
        case OneOf(argument):
            return argument == variable
        case And(operands):
            return any(_binds(operand, variable) for operand in operands)
        case Or(operands):
            return all(_binds(operand, variable) for operand in operands)
        case Exists(_, body):
            return _binds(body, variable)
    return False


def _listed(expression: e.ClassExpression) -> list[NamedNode]:
    """The names that the class enumerates, which the data need not mention."""
    match expression:
        case e.ObjectOneOf(individuals):
            return list(individuals)
        case e.ObjectIntersectionOf(operands) | e.ObjectUnionOf(operands):
            return [name for operand in operands for name in _listed(operand)]
    return []


class _Translator:
    def __init__(self) -> None:
        self._numbers = count(1)

    def fresh(self) -> Variable:
        number = next(self._numbers)
        return Variable("y" if number == 1 else f"y{number}")

    def concept(self, expression: e.ClassExpression, x: Variable) -> Formula:
        """T_c, for an `x` that is known to be an individual."""
        match expression:
            case e.Class(iri):
                return TRUE if iri in (v.THING, v.RESOURCE) else FALSE if iri == v.NOTHING else member(x, iri)
            case e.ObjectIntersectionOf(operands):
                return conjunction([self.concept(operand, x) for operand in operands])
            case e.ObjectUnionOf(operands):
                return disjunction([self.concept(operand, x) for operand in operands])
            case e.ObjectComplementOf(operand):
                return negation(self.concept(operand, x))
            case e.ObjectOneOf(individuals):
                return one_of(x, individuals)
            case e.SomeValuesFrom(prop, filler):
                return self.counting(1, prop, filler, x)
            case e.AllValuesFrom(prop, filler):
                y = self.fresh()
                offending = negation(self.filler(filler, prop, y))
                return negation(exists([y], conjunction([related(prop, x, y), offending])))
            case e.HasValue(prop, value):
                return self.assertion(prop, x, value)
            case e.HasSelf(prop):
                return related(prop, x, x)
            case e.Cardinality(_, prop, qualifier):
                low, high = e.bounds(expression)
                enough = self.counting(low, prop, qualifier, x)
                too_many = FALSE if high is None else self.counting(high + 1, prop, qualifier, x)
                return conjunction([enough, negation(too_many)])
            case _:
                assert_never(expression)

    def filler(self, filler: e.Filler | None, prop: e.Property, y: Variable) -> Formula:
        """T_c, for a value `y` of the property, which may be a literal."""
        if filler is None or filler == e.RESOURCE:
            return TRUE
        if isinstance(filler, e.DataRange):
            return InRange(y, filler)
        formula = self.concept(filler, y)
        safe = prop.inverse or implies_individual(formula, y)
        return formula if safe else conjunction([IsIndividual(y), formula])

    def counting(self, number: int, prop: e.Property, filler: e.Filler | None, x: Variable) -> Formula:
        if number == 0:
            return TRUE
        y = self.fresh()
        return at_least(number, y, conjunction([related(prop, x, y), self.filler(filler, prop, y)]))

    def assertion(self, prop: e.Property, start: Variable, end: Term) -> Formula:
        return FALSE if prop.inverse and isinstance(end, Literal) else related(prop, start, end)

    def scope(self, expression: e.ClassExpression, also: Sequence[NamedNode] = ()) -> Formula:
        """The individuals in the class, as a formula that binds the focus.

        The candidates are the known individuals, the names that the class lists, and those in `also`.
        """
        formula = self.concept(expression, FOCUS)
        if not _binds(formula, FOCUS):
            names = tuple(dict.fromkeys([*_listed(expression), *also]))
            candidates = disjunction([member(FOCUS, v.THING), OneOf(FOCUS, names) if names else FALSE])
            return conjunction([candidates, formula])
        return formula if implies_individual(formula, FOCUS) else conjunction([formula, IsIndividual(FOCUS)])

    def subclass(self, sub: e.ClassExpression, sup: e.ClassExpression) -> Query:
        return Query((FOCUS,), self.scope(sub), negation(self.concept(sup, FOCUS)))

    def disjoint(self, operands: Sequence[e.ClassExpression]) -> list[Query]:
        # The last query finds nothing new; it is there so that its class counts as checked.
        return [
            Query((FOCUS,), self.scope(operand, _listed(later)), self.concept(later, FOCUS))
            for i, operand in enumerate(operands)
            for later in [e.ObjectUnionOf(tuple(operands[i + 1 :]))]
        ]

    def subproperty(self, chain: Sequence[e.Property], sup: e.Property) -> Query:
        inner = [self.fresh() for _ in chain[1:]]
        stops = [FOCUS, *inner, VALUE]
        path = conjunction(related(link, stops[i], stops[i + 1]) for i, link in enumerate(chain))
        missing = FALSE if sup.iri in v.TOP_PROPERTIES else negation(related(sup, FOCUS, VALUE))
        return Query((FOCUS, VALUE), exists(inner, path), missing)

    def has_values(self, prop: e.Property) -> Formula:
        return self.counting(1, prop, None, FOCUS)

    def axiom(self, axiom: a.Axiom) -> list[Query]:
        pair = (FOCUS, VALUE)
        match axiom:
            case a.SubClassOf(sub, sup):
                return [self.subclass(sub, sup)]
            case a.EquivalentClasses(operands):
                return [self.subclass(c, operands[i - 1]) for i, c in enumerate(operands)]
            case a.DisjointClasses(operands):
                return self.disjoint(operands)
            case a.DisjointUnion(whole, operands):
                cover = a.EquivalentClasses((whole, e.ObjectUnionOf(operands)))
                return [*self.axiom(cover), *self.disjoint(operands)[:-1]]
            case a.SubPropertyOf(chain, parent):
                return [self.subproperty(chain, parent)]
            case a.EquivalentProperties(properties):
                return [self.subproperty([p], properties[i - 1]) for i, p in enumerate(properties)]
            case a.DisjointProperties(properties):
                links = [related(p, FOCUS, VALUE) for p in properties]
                return [Query(pair, link, disjunction(links[i + 1 :])) for i, link in enumerate(links)]
            case a.InverseProperties((first, second)):
                return [self.subproperty([p], q.inverted()) for p, q in ((first, second), (second, first))]
            case a.PropertyDomain(prop, domain):
                outside = negation(self.filler(domain, prop.inverted(), FOCUS))
                return [Query((FOCUS,), self.has_values(prop), outside)]
            case a.PropertyRange(prop, filler):
                return [Query(pair, related(prop, FOCUS, VALUE), negation(self.filler(filler, prop, VALUE)))]
            case a.Characteristic(prop):
                return [self.characteristic(axiom, prop)]
            case a.HasKey(cls, keys):
                return [self.key(cls, keys)]
            case a.ClassAssertion(cls, individual):
                return [self.subclass(e.ObjectOneOf((individual,)), cls)]
            case a.PropertyAssertion(prop, subject, value) | a.NegativePropertyAssertion(
                prop, subject, value
            ):
                holds = self.assertion(prop, FOCUS, value)
                wrong = negation(holds) if isinstance(axiom, a.PropertyAssertion) else holds
                return [Query(pair, _this_pair(subject, value), wrong)]
            case a.SameIndividual(individuals):
                subject, *others = individuals
                return [Query(pair, _this_pair(subject, o), negation(OneOf(FOCUS, (VALUE,)))) for o in others]
            case a.DifferentIndividuals(individuals):
                return _different(individuals)
            case a.DLSafeRule():
                (body, _, own), (again, head, names) = self.rule(axiom), self.rule(axiom)
                broken = conjunction([again, negation(conjunction(head) if head else FALSE)])
                scope, condition = (
                    exists(list(n.values())[1:], f) for n, f in ((own, body), (names, broken))
                )
                return [Query((FOCUS,), scope, condition)]
        assert_never(axiom)

    def rule(self, rule: a.DLSafeRule) -> tuple[Formula, list[Formula], dict[Variable, Variable]]:
        """The body, each atom of the head, and the new name of each variable. The first is the focus."""
        focus = _focus_of(rule)
        assert focus is not None
        names = {focus: FOCUS} | {x: self.fresh() for x in swrl.variables_in(rule) if x != focus}
        body = conjunction([self._rule_atom(atom, names) for atom in rule.body])
        classed = (
            atom.argument for atom in rule.body if isinstance(atom, swrl.ClassAtom) and swrl.binds(atom)
        )
        loose = [
            member(names[x], v.THING)
            for x in classed
            if isinstance(x, Variable) and not _binds(body, names[x])
        ]
        return conjunction([*loose, body]), [self._rule_atom(atom, names) for atom in rule.head], names

    def _rule_atom(self, atom: swrl.RuleAtom, names: dict[Variable, Variable]) -> Formula:
        def new(operand: swrl.Operand) -> Argument:
            return names[operand] if isinstance(operand, Variable) else operand

        match atom:
            case swrl.ClassAtom(filler, argument):
                return rename(self.filler(filler, e.Property(v.TYPE), VALUE), VALUE, new(argument))
            case swrl.PropertyAtom(prop, subject, value):
                return related(prop, new(subject), new(value))
            case swrl.SameIndividualAtom((one, other)) | swrl.DifferentIndividualsAtom((one, other)):
                same = OneOf(new(one), (new(other),))
                return same if isinstance(atom, swrl.SameIndividualAtom) else negation(same)
            case swrl.BuiltinAtom(name, arguments):
                return Builtin(name, tuple(map(new, arguments)))
        assert_never(atom)

    def characteristic(self, axiom: a.AnyCharacteristic, prop: e.Property) -> Query:
        match axiom:
            case a.FunctionalProperty() | a.InverseFunctionalProperty():
                link = prop if isinstance(axiom, a.FunctionalProperty) else prop.inverted()
                return Query((FOCUS,), self.has_values(link), self.counting(2, link, None, FOCUS))
            case a.ReflexiveProperty():
                return self.subclass(e.THING, e.HasSelf(prop))
            case a.IrreflexiveProperty():
                return Query((FOCUS,), self.has_values(prop), related(prop, FOCUS, FOCUS))
            case a.SymmetricProperty():
                return self.subproperty([prop], prop.inverted())
            case a.AsymmetricProperty():
                return Query((FOCUS, VALUE), related(prop, FOCUS, VALUE), related(prop, VALUE, FOCUS))
            case a.TransitiveProperty():
                return self.subproperty([prop, prop], prop)
        assert_never(axiom)

    def key(self, cls: e.ClassExpression, keys: Sequence[e.Property]) -> Query:
        values, holder = [self.fresh() for _ in keys], self.fresh()

        def holds_key(x: Variable) -> list[Formula]:
            return [related(key, x, value) for key, value in zip(keys, values, strict=True)]

        holders = conjunction([*holds_key(holder), self.filler(cls, keys[0].inverted(), holder)])
        shared = conjunction([*holds_key(FOCUS), at_least(2, holder, holders)])
        return Query((FOCUS,), self.scope(cls), exists(values, shared))


def _this_pair(subject: NamedNode, value: Term) -> Formula:
    return conjunction([OneOf(FOCUS, (subject,)), OneOf(VALUE, (value,))])


def _different(individuals: Sequence[NamedNode]) -> list[Query]:
    equal = OneOf(FOCUS, (VALUE,))
    if len(individuals) <= 2:
        pairs = [Query((FOCUS, VALUE), _this_pair(*pair), equal) for pair in combinations(individuals, 2)]
        return pairs or [Query((FOCUS,), OneOf(FOCUS, tuple(individuals)), FALSE)]
    return [
        Query((FOCUS, VALUE), _this_pair(one, one), OneOf(FOCUS, later) if later else FALSE)
        for i, one in enumerate(individuals)
        for later in [tuple(individuals[i + 1 :])]
    ]


def membership(filler: e.Filler) -> Formula:
    """Says that `?value`, an individual or a literal, lies in the class or data range."""
    return _Translator().filler(filler, e.Property(v.TYPE), VALUE)


def _focus_of(rule: a.DLSafeRule) -> Variable | None:
    """The first subject of its head, or else of its body."""
    atoms = (atom for atom in (*rule.head, *rule.body) if swrl.binds(atom))
    subjects = (e.components(atom)[1] for atom in atoms)
    return next((subject for subject in subjects if isinstance(subject, Variable)), None)


def rule_parts(rule: a.DLSafeRule) -> tuple[Formula, list[Formula], dict[Variable, Variable]]:
    return _Translator().rule(rule)
