"""Splits a lone ontology into the axioms to check and the axioms to infer with."""

from icv.owl import axioms as a
from icv.owl import expressions as e

_CHECKED_AXIOMS = (
    a.FunctionalProperty
    | a.InverseFunctionalProperty
    | a.IrreflexiveProperty
    | a.AsymmetricProperty
    | a.HasKey
    | a.DisjointClasses
    | a.DisjointProperties
)
_CHECKED_SUPERCLASSES = (
    e.SomeValuesFrom | e.AllValuesFrom | e.Cardinality | e.ObjectUnionOf | e.ObjectComplementOf
)


def split(axiom: a.Axiom, check_domain_range: bool) -> tuple[list[a.Axiom], list[a.Axiom]]:
    """The parts of an axiom that are checked, and the parts that are inferred with."""
    match axiom:
        case a.SubClassOf(sub, sup):
            parts = _conjuncts(sup)
            checked: list[a.Axiom] = [a.SubClassOf(sub, p) for p in parts if _is_checked(p)]
            inferred: list[a.Axiom] = [a.SubClassOf(sub, p) for p in parts if not _is_checked(p)]
            return (checked, inferred) if checked else ([], [axiom])
        case a.DisjointUnion(whole, operands):
            definition = a.EquivalentClasses((whole, e.ObjectUnionOf(operands)))
            return [a.DisjointClasses(operands)] if len(operands) > 1 else [], [definition]
        case a.PropertyRange(_, filler) if isinstance(filler, e.DataRange):
            check = True
        case a.PropertyDomain() | a.PropertyRange():
            check = check_domain_range
        case _:
            check = isinstance(axiom, _CHECKED_AXIOMS)
    return ([axiom], []) if check else ([], [axiom])


def _is_checked(superclass: e.ClassExpression) -> bool:
    return isinstance(superclass, _CHECKED_SUPERCLASSES)


def _conjuncts(expression: e.ClassExpression) -> list[e.ClassExpression]:
    if isinstance(expression, e.ObjectIntersectionOf):
        return [part for operand in expression.operands for part in _conjuncts(operand)]
    return [expression]
