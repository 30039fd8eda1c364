"""Compiles axioms to the OWL 2 RL/RDF rules, or the RDFS ones, specialised to this ontology.

Rules carry the names that the W3C gives them. An anonymous class expression becomes an auxiliary
class. It gets the rules that find its members where it is a premise, and the rules that draw
consequences from membership where it is a conclusion.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations, permutations
from typing import assert_never

from pyoxigraph import Literal, NamedNode, Variable

from icv.closure import closure
from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.owl import swrl
from icv.owl.declarations import Declarations
from icv.query.dcq import Argument, Atom, Builtin, Formula, InRange, IsIndividual, Not, OneOf, member, related
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import canonical
from icv.rdf.terms import blank_label, digest, is_blank
from icv.reasoning.datalog.rules import AUXILIARY, SWRL, Rule, Subsumption
from icv.reasoning.rl.hierarchy import Hierarchy, RestrictionNode, SchemaStep
from icv.reasoning.rl.profile import is_rdfs_syntax, recognises_values, required_datatypes

X, Y, Z = Variable("x"), Variable("y"), Variable("z")

_DIFFERENT = NamedNode(AUXILIARY + "different")

# Contradictions that need no axiom.
BUILT_IN = (
    Rule("cls-nothing2", None, (member(X, v.NOTHING),), (), about=(X,)),
    Rule("eq-diff1", None, (Atom(X, v.DIFFERENT_FROM, X),), (), about=(X,)),
)


def name_of(expression: e.Filler) -> NamedNode:
    if isinstance(expression, e.Class | e.Datatype):
        return expression.iri
    node = expression.node if isinstance(expression, e.Anonymous) else None
    if node is not None and not is_blank(node):
        return node
    return NamedNode(AUXILIARY + (blank_label(node) if node else digest(repr(expression))))


def differ(one: Variable, other: Variable) -> Formula:
    return Not(OneOf(one, (other,)))


def is_literal(variable: Variable) -> Formula:
    return Not(IsIndividual(variable))


def _property_name(prop: e.Property) -> NamedNode:
    return NamedNode(AUXILIARY + "inverse-" + digest(prop.iri.value)) if prop.inverse else prop.iri


class RuleCompiler:
    source: a.Axiom

    def __init__(self, declarations: Declarations, rdfs_only: bool) -> None:
        self.rules: list[Rule] = []
        self.expressions: dict[NamedNode, e.Filler] = {}
        self.hierarchy = Hierarchy(declarations)
        self.rdfs_only = rdfs_only
        self._different: list[a.DifferentIndividuals] = []
        self._asks_different: a.Axiom | None = None
        self.premises: dict[NamedNode, None] = {}
        self.conclusions: dict[NamedNode, None] = {}

    def derive(self, name: str, head: Atom, body: Sequence[Atom], *guards: Formula) -> None:
        if head.predicate == v.TYPE and head.object in (v.THING, v.RESOURCE):
            return
        if head.relation.cls == v.NOTHING or head.predicate in v.BOTTOM_PROPERTIES:
            self.forbid("cls-nothing2", body, (head.subject,), *guards)
        elif (
            head not in body
            and head.predicate not in v.TOP_PROPERTIES
            and not isinstance(head.subject, Literal)
        ):
            self._add(name, head, body, guards, ())

    def forbid(self, name: str, body: Sequence[Atom], about: tuple[Argument, ...], *guards: Formula) -> None:
        if not self.rdfs_only:
            self._add(name, None, body, guards, about)

    def _add(
        self,
        name: str,
        head: Atom | None,
        body: Sequence[Atom],
        guards: Sequence[Formula],
        about: tuple[Argument, ...],
    ) -> None:
        everything = [atom for atom in body if atom.relation.cls in (v.THING, v.RESOURCE)]
        atoms = [atom for atom in dict.fromkeys(body) if atom not in everything]
        bound = {argument for atom in atoms for argument in (atom.subject, atom.object)}
        atoms += dict.fromkeys(
            member(atom.subject, v.THING) for atom in everything if atom.subject not in bound
        )
        if any(isinstance(atom.subject, Literal) for atom in atoms):
            return
        # Nothing is said about a literal, though the W3C rules would allow it.
        subjects = {atom.subject for atom in atoms}
        if head and isinstance(head.subject, Variable) and head.subject not in subjects:
            guards = (*guards, IsIndividual(head.subject))
        self.rules.append(
            Rule(name, head, tuple(atoms), (self.source,), tuple(dict.fromkeys(guards)), about=about)
        )

    def axiom(self, axiom: a.Axiom) -> None:
        self.source = axiom
        if self.rdfs_only and not is_rdfs_syntax(axiom):
            return
        match axiom:
            case a.SubClassOf(sub, sup):
                self.subclass("cax-sco", sub, sup)
            case a.EquivalentClasses(operands):
                for sub, sup in permutations(operands, 2):
                    self.subclass("cax-eqc", sub, sup)
            case a.DisjointClasses(operands):
                for pair in combinations([member(X, self.premise(operand)) for operand in operands], 2):
                    self.forbid("cax-dw", pair, (X,))
            case a.SubPropertyOf((only,), parent):
                self.subproperty("prp-spo1", only, parent)
            case a.SubPropertyOf(chain, parent):
                stops = [X, *(Variable(f"y{i}") for i in range(1, len(chain))), Z]
                links = [related(link, stops[i], stops[i + 1]) for i, link in enumerate(chain)]
                self.derive("prp-spo2", related(parent, X, Z), links)
            case a.EquivalentProperties(properties):
                for first, second in permutations(properties, 2):
                    self.subproperty("prp-eqp", first, second)
            case a.DisjointProperties(properties):
                for pair in combinations([related(prop, X, Y) for prop in properties], 2):
                    self.forbid("prp-pdw", pair, (X, Y))
            case a.InverseProperties(properties):
                for first, second in permutations(properties):
                    self.derive("prp-inv", related(second, Y, X), [related(first, X, Y)])
            case a.PropertyDomain(prop, domain):
                self.derive("prp-dom", member(X, self.conclusion(domain)), [related(prop, X, Y)])
            case a.PropertyRange(prop, filler):
                self.all_values("prp-rng", [related(prop, X, Y)], filler)
            case a.Characteristic(prop):
                self.characteristic(axiom, prop)
            case a.HasKey(cls, keys):
                name = self.premise(cls)
                shared = [related(key, w, Variable(f"k{i}")) for w in (X, Y) for i, key in enumerate(keys)]
                self.equate("prp-key", [member(X, name), *shared, member(Y, name)], X, Y)
            case a.ClassAssertion(cls, individual):
                self.derive("assertion", member(individual, self.conclusion(cls)), [])
            case a.NegativePropertyAssertion(prop, subject, value):
                self.forbid(
                    "prp-npa", [related(prop, subject, canonical(value))], (subject, canonical(value))
                )
            case a.DLSafeRule():
                self.swrl_rule(axiom)
            case a.DifferentIndividuals():
                self._different.append(axiom)
            case a.DisjointUnion() | a.PropertyAssertion() | a.SameIndividual():
                pass  # outside OWL 2 RL, or loaded as facts
            case _:
                assert_never(axiom)

    def subclass(self, rule: str, sub: e.ClassExpression, sup: e.ClassExpression) -> None:
        lower, upper = self.premise(sub), self.conclusion(sup)
        self.hierarchy.add(Subsumption(lower, upper), SchemaStep(self.source))
        self.derive(rule, member(X, upper), [member(X, lower)])

    def subproperty(self, rule: str, sub: e.Property, sup: e.Property) -> None:
        self.hierarchy.add(
            Subsumption(_property_name(sub), _property_name(sup), True), SchemaStep(self.source)
        )
        self.derive(rule, related(sup, X, Y), [related(sub, X, Y)])

    def characteristic(self, axiom: a.AnyCharacteristic, prop: e.Property) -> None:
        match axiom:
            case a.FunctionalProperty():
                self.at_most_one("prp-fp", [related(prop, X, Y), related(prop, X, Z)])
            case a.InverseFunctionalProperty():
                self.at_most_one("prp-ifp", [related(prop, Y, X), related(prop, Z, X)])
            case a.IrreflexiveProperty():
                self.forbid("prp-irp", [related(prop, X, X)], (X,))
            case a.SymmetricProperty():
                self.derive("prp-symp", related(prop, Y, X), [related(prop, X, Y)])
            case a.AsymmetricProperty():
                self.forbid("prp-asyp", [related(prop, X, Y), related(prop, Y, X)], (X, Y))
            case a.TransitiveProperty():
                self.derive("prp-trp", Atom(X, prop.iri, Z), [Atom(X, prop.iri, Y), Atom(Y, prop.iri, Z)])
            case a.ReflexiveProperty():
                pass
            case _:
                assert_never(axiom)

    def swrl_rule(self, rule: a.DLSafeRule) -> None:
        parts = [self._rule_atom(atom, self.premise) for atom in rule.body]
        if any(isinstance(atom, swrl.DifferentIndividualsAtom) for atom in rule.body):
            self._asks_different = rule
            parts = [
                replace(p, predicate=_DIFFERENT)
                if isinstance(p, Atom) and p.predicate == v.DIFFERENT_FROM
                else p
                for p in parts
            ]
        body, guards = (
            [p for p in parts if isinstance(p, Atom)],
            [p for p in parts if not isinstance(p, Atom)],
        )
        about = tuple(atom.subject for atom in body[:1]) or (v.THING,)
        if not rule.head:
            self.forbid(SWRL, body, about, *guards)
        for head in (self._rule_atom(atom, self.conclusion) for atom in rule.head):
            if isinstance(head, OneOf):
                one, other = head.argument, head.members[0]
                self.derive(SWRL, Atom(one, v.SAME_AS, other), body, *guards, Not(head), IsIndividual(other))
            elif isinstance(head, Atom):
                self.derive(SWRL, head, body, *guards)
            else:
                self.forbid(SWRL, body, about, *guards, Not(head))

    def _rule_atom(self, atom: swrl.RuleAtom, named: Callable[[e.ClassExpression], NamedNode]) -> Formula:
        match atom:
            case swrl.ClassAtom(filler, x):
                return InRange(x, filler) if isinstance(filler, e.DataRange) else member(x, named(filler))
            case swrl.PropertyAtom(prop, subject, value):
                return related(prop, subject, value)
            case swrl.SameIndividualAtom((one, other)):
                return OneOf(one, (other,))
            case swrl.DifferentIndividualsAtom((one, other)):
                return Atom(one, v.DIFFERENT_FROM, other)
            case swrl.BuiltinAtom(name, arguments):
                return Builtin(name, arguments)
        assert_never(atom)

    def _known_different(self) -> None:
        """An ontology is read open-world, so a rule takes two names to differ only where that is stated."""
        if self._asks_different is None:
            return
        self.source = self._asks_different
        for one, other in permutations((X, Y)):
            self.derive(SWRL, Atom(one, _DIFFERENT, other), [Atom(X, v.DIFFERENT_FROM, Y)])
        for axiom in self._different:
            self.source = axiom
            group = self.premise(e.ObjectOneOf(axiom.individuals))
            self.derive(SWRL, Atom(X, _DIFFERENT, Y), [member(X, group), member(Y, group)], differ(X, Y))

    def equate(self, rule: str, body: list[Atom], one: Variable, other: Variable) -> None:
        self.derive(rule, Atom(one, v.SAME_AS, other), body, differ(one, other), IsIndividual(other))

    def at_most_one(self, rule: str, body: list[Atom]) -> None:
        self.equate(rule, body, Y, Z)
        if all(atom.subject != Y or atom.relation.cls == v.THING for atom in body):
            self.forbid("dt-diff", body, (X,), is_literal(Y), is_literal(Z), differ(Y, Z))

    def all_values(self, rule: str, body: list[Atom], filler: e.Filler) -> None:
        if not isinstance(filler, e.DataRange):
            self.derive(rule, member(Y, self.conclusion(filler)), body)
            return
        for datatype in required_datatypes(filler)[0]:
            self.forbid("dt-not-type", body, (X, Y), is_literal(Y), Not(InRange(Y, datatype)))

    def register(self, expression: e.Filler) -> NamedNode:
        """Tells the schema rules about an expression and its parts."""
        name = name_of(expression)
        if isinstance(expression, e.Class | e.DataRange) or self.expressions.get(name) is expression:
            return name
        self.expressions[name] = expression
        self.hierarchy.declare(name, expression.node)
        match expression:
            case e.ObjectIntersectionOf(operands) | e.ObjectUnionOf(operands):
                for operand in map(self.register, operands):
                    pair = (
                        (name, operand) if isinstance(expression, e.ObjectIntersectionOf) else (operand, name)
                    )
                    self.hierarchy.add(Subsumption(*pair), SchemaStep(self.source))
            case e.SomeValuesFrom(prop, filler) | e.AllValuesFrom(prop, filler):
                kind = "some" if isinstance(expression, e.SomeValuesFrom) else "only"
                node = RestrictionNode(kind, _property_name(prop), self.register(filler))
                self.hierarchy.add_restriction(name, node, self.source)
            case e.HasValue(prop, value):
                node = RestrictionNode("value", _property_name(prop), canonical(value))
                self.hierarchy.add_restriction(name, node, self.source)
            case e.ObjectComplementOf(part) | e.Cardinality(_, _, part) if part is not None:
                self.register(part)
        return name

    def premise(self, expression: e.ClassExpression) -> NamedNode:
        """Adds the rules that find the members of an expression."""
        if self.rdfs_only:
            return name_of(expression)
        name = self.register(expression)
        self.premises[name] = None
        head = member(X, name)
        match expression:
            case e.ObjectIntersectionOf(operands):
                self.derive("cls-int1", head, [member(X, self.premise(o)) for o in operands or [e.THING]])
            case e.ObjectUnionOf(operands):
                for operand in operands:
                    self.derive("cls-uni", head, [member(X, self.premise(operand))])
            case e.ObjectOneOf(individuals):
                for individual in individuals:
                    self.derive("cls-oo", member(individual, name), [])
            case e.SomeValuesFrom(prop, filler) if not isinstance(filler, e.DataRange):
                self.derive("cls-svf", head, [related(prop, X, Y), member(Y, self.premise(filler))])
            case e.SomeValuesFrom(prop, values) if isinstance(values, e.DataRange) and recognises_values(
                values
            ):
                self.derive("cls-svf", head, [related(prop, X, Y)], InRange(Y, values))
            case e.HasValue(prop, value):
                self.derive("cls-hv2", head, [related(prop, X, canonical(value))])
        return name

    def conclusion(self, expression: e.ClassExpression) -> NamedNode:
        """Adds the rules that say what holds of the members of an expression."""
        if self.rdfs_only:
            return name_of(expression)
        name = self.register(expression)
        self.conclusions[name] = None
        inside = member(X, name)
        match expression:
            case e.ObjectIntersectionOf(operands):
                for operand in operands:
                    self.derive("cls-int2", member(X, self.conclusion(operand)), [inside])
            case e.ObjectComplementOf(operand):
                self.forbid("cls-com", [inside, member(X, self.premise(operand))], (X,))
            case e.AllValuesFrom(prop, filler):
                self.all_values("cls-avf", [inside, related(prop, X, Y)], filler)
            case e.HasValue(prop, value):
                self.derive("cls-hv1", related(prop, X, canonical(value)), [inside])
            case e.MaxCardinality(0 | 1 as number, prop, filler) if not isinstance(filler, e.DataRange):
                cls = self.premise(filler or e.THING)
                body = [inside, related(prop, X, Y), member(Y, cls)]
                if number == 0:
                    self.forbid("cls-maxc1", body, (X, Y))
                else:
                    self.at_most_one("cls-maxc2", [*body, related(prop, X, Z), member(Z, cls)])
        return name

    def schema_rules(self) -> None:
        """Carries members from a restriction that is concluded to a wider one that is a premise."""
        self._known_different()
        between = self.hierarchy.saturate()
        for lower in self.conclusions:
            if lower not in between or isinstance(self.expressions[lower], e.HasValue):
                continue
            wider = closure(between[lower], lambda name: between.get(name, ()))
            name = "scm-svf" if isinstance(self.expressions[lower], e.SomeValuesFrom) else "scm-avf"
            for upper in wider:
                if upper in self.premises and upper != lower:
                    given = (Subsumption(lower, upper),)
                    self.rules.append(Rule(name, member(X, upper), (member(X, lower),), (), given=given))
