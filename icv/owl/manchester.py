"""Shows axioms and expressions in Manchester syntax, one line each."""

from collections.abc import Iterable, Mapping, Sequence
from typing import assert_never

from pyoxigraph import Variable

from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.owl import swrl
from icv.owl.ranges import facet_name
from icv.rdf.names import Namer
from icv.rdf.terms import Term

_FACETS = {"minInclusive": ">=", "minExclusive": ">", "maxInclusive": "<=", "maxExclusive": "<"}
_KEYWORDS = {e.MinCardinality: "min", e.MaxCardinality: "max", e.ExactCardinality: "exactly"}
_SELF_CONTAINED = e.Class | e.Datatype | e.DatatypeRestriction | e.ObjectOneOf | e.DataOneOf


def show_property(prop: e.Property, name: Namer) -> str:
    return f"inverse {name(prop.iri)}" if prop.inverse else name(prop.iri)


def show_expression(expression: e.Filler, name: Namer) -> str:
    def inner(part: e.Filler) -> str:
        text = show_expression(part, name)
        return text if isinstance(part, _SELF_CONTAINED) else f"({text})"

    match expression:
        case e.Class(iri) | e.Datatype(iri):
            return name(iri)
        case e.ObjectIntersectionOf() | e.DataIntersectionOf():
            return " and ".join(map(inner, expression.operands)) or "owl:Thing"
        case e.ObjectUnionOf() | e.DataUnionOf():
            return " or ".join(map(inner, expression.operands)) or "owl:Nothing"
        case e.ObjectComplementOf() | e.DataComplementOf():
            return f"not {inner(expression.operand)}"
        case e.ObjectOneOf(individuals):
            return "{" + ", ".join(map(name, individuals)) + "}"
        case e.DataOneOf(values):
            return "{" + ", ".join(map(name, values)) + "}"
        case e.DatatypeRestriction(datatype, facets):
            shown = (f"{_FACETS.get(facet_name(f), facet_name(f))} {name(bound)}" for f, bound in facets)
            return f"{name(datatype.iri)}[{', '.join(shown)}]"
        case e.SomeValuesFrom(prop, filler):
            return f"{show_property(prop, name)} some {inner(filler)}"
        case e.AllValuesFrom(prop, filler):
            return f"{show_property(prop, name)} only {inner(filler)}"
        case e.HasValue(prop, value):
            return f"{show_property(prop, name)} value {name(value)}"
        case e.HasSelf(prop):
            return f"{show_property(prop, name)} Self"
        case e.Cardinality(number, prop, qualifier):
            text = f"{show_property(prop, name)} {_KEYWORDS[type(expression)]} {number}"
            return text if qualifier is None else f"{text} {inner(qualifier)}"
        case _:
            assert_never(expression)


def show_axiom(axiom: a.Axiom, name: Namer) -> str:
    def show(item: e.Filler | e.Property) -> str:
        return show_property(item, name) if isinstance(item, e.Property) else show_expression(item, name)

    def relate(members: Iterable[str], infix: str, keyword: str) -> str:
        shown = list(members)
        return f"{shown[0]} {infix} {shown[1]}" if len(shown) == 2 else f"{keyword}: {', '.join(shown)}"

    match axiom:
        case a.SubClassOf(sub, sup):
            return f"{show(sub)} SubClassOf {show(sup)}"
        case a.EquivalentClasses() | a.EquivalentProperties():
            return relate(map(show, axiom.operands), "EquivalentTo", type(axiom).__name__)
        case a.DisjointClasses() | a.DisjointProperties():
            return relate(map(show, axiom.operands), "DisjointWith", type(axiom).__name__)
        case a.DisjointUnion(whole, operands):
            return f"{show(whole)} DisjointUnionOf {', '.join(map(show, operands))}"
        case a.SubPropertyOf(chain, parent):
            return f"{' o '.join(map(show, chain))} SubPropertyOf {show(parent)}"
        case a.InverseProperties((first, second)):
            return f"{show(first)} InverseOf {show(second)}"
        case a.PropertyDomain(prop, domain):
            return f"{show(prop)} Domain {show(domain)}"
        case a.PropertyRange(prop, filler):
            return f"{show(prop)} Range {show(filler)}"
        case a.Characteristic(prop):
            return f"{type(axiom).__name__.removesuffix('Property')}: {show(prop)}"
        case a.HasKey(cls, keys):
            return f"{show(cls)} HasKey {', '.join(map(show, keys))}"
        case a.ClassAssertion(cls, individual):
            return f"{name(individual)} Type {show(cls)}"
        case a.PropertyAssertion(prop, subject, value):
            return f"{name(subject)} {show(prop)} {name(value)}"
        case a.NegativePropertyAssertion(prop, subject, value):
            return f"not ({name(subject)} {show(prop)} {name(value)})"
        case a.SameIndividual(individuals):
            return relate(map(name, individuals), "SameAs", "SameIndividual")
        case a.DifferentIndividuals(individuals):
            return relate(map(name, individuals), "DifferentFrom", "DifferentIndividuals")
        case a.DLSafeRule(body, head):
            before, after = (", ".join(show_atom(atom, name) for atom in atoms) for atoms in (body, head))
            return f"Rule: {before} -> {after or 'false'}"
        case _:
            assert_never(axiom)


def show_atom(atom: swrl.RuleAtom, name: Namer, values: Mapping[swrl.Operand, Term] | None = None) -> str:
    """With `values` in place of its variables."""
    operands: Sequence[swrl.Operand]
    match atom:
        case swrl.ClassAtom(filler, argument):
            word, operands = show_expression(filler, name), [argument]
            word = word if isinstance(filler, e.Class | e.Datatype) else f"({word})"
        case swrl.PropertyAtom(prop, subject, value):
            word, operands = show_property(prop, name), [subject, value]
        case swrl.SameIndividualAtom(operands) | swrl.DifferentIndividualsAtom(operands):
            word = "SameAs" if isinstance(atom, swrl.SameIndividualAtom) else "DifferentFrom"
        case swrl.BuiltinAtom(word, operands):
            pass
        case _:
            assert_never(atom)
    given = ((values or {}).get(operand, operand) for operand in operands)
    return f"{word}({', '.join(str(x) if isinstance(x, Variable) else name(x) for x in given)})"
