"""Which axioms a set of rules follows in full."""

from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.owl.swrl import ClassAtom
from icv.rdf.datatypes import LITERAL, SPACES


def recognises_values(data_range: e.DataRange) -> bool:
    """Whether the RL rules find the literals that lie in the data range."""
    match data_range:
        case e.Datatype(iri, definition):
            return recognises_values(definition) if definition else iri in SPACES or iri == LITERAL
        case e.DataUnionOf() | e.DataIntersectionOf():
            return all(map(recognises_values, data_range.operands))
    return isinstance(data_range, e.DataOneOf)


def required_datatypes(data_range: e.DataRange) -> tuple[list[e.Datatype], bool]:
    """The datatypes that RL requires of a value in the data range, and whether they are all that it says."""
    match data_range:
        case e.Datatype(iri, definition):
            if definition:
                return required_datatypes(definition)
            return ([data_range], True) if iri in SPACES else ([], iri == LITERAL)
        case e.DataIntersectionOf(operands):
            parts = [required_datatypes(operand) for operand in operands]
            return [datatype for found, _ in parts for datatype in found], all(whole for _, whole in parts)
    return [], False


def _is_subclass(expression: e.Filler) -> bool:
    if isinstance(expression, e.DataRange):
        return recognises_values(expression)
    match expression:
        case e.ObjectIntersectionOf() | e.ObjectUnionOf():
            return all(map(_is_subclass, expression.operands))
        case e.SomeValuesFrom(_, filler):
            return _is_subclass(filler)
    return isinstance(expression, e.Class | e.ObjectOneOf | e.HasValue)


def _is_superclass(expression: e.Filler) -> bool:
    if isinstance(expression, e.DataRange):
        return required_datatypes(expression)[1]
    match expression:
        case e.ObjectIntersectionOf(operands):
            return all(map(_is_superclass, operands))
        case e.ObjectComplementOf(operand):
            return _is_subclass(operand)
        case e.AllValuesFrom(_, filler):
            return _is_superclass(filler)
        case e.MaxCardinality(number, _, qualifier):
            return number <= 1 and (
                qualifier is None or (isinstance(qualifier, e.ClassExpression) and _is_subclass(qualifier))
            )
        case e.MinCardinality(number):
            return number == 0
    return isinstance(expression, e.Class | e.HasValue)


def in_rl(axiom: a.Axiom) -> bool:
    """Whether the OWL 2 RL rules draw every consequence that the axiom has for individuals."""
    match axiom:
        case a.SubClassOf(sub, sup):
            return _is_subclass(sub) and _is_superclass(sup)
        case a.EquivalentClasses(operands):
            return all(_is_subclass(operand) and _is_superclass(operand) for operand in operands)
        case a.DisjointClasses(operands):
            return all(map(_is_subclass, operands))
        case a.PropertyDomain(_, cls) | a.ClassAssertion(cls):
            return _is_superclass(cls)
        case a.PropertyRange(_, filler):
            return _is_superclass(filler)
        case a.HasKey(cls):
            return _is_subclass(cls)
        case a.DLSafeRule(body, head):
            sides = ((body, _is_subclass), (head, _is_superclass))
            classes = ((x.filler, test) for atoms, test in sides for x in atoms if isinstance(x, ClassAtom))
            return all(isinstance(filler, e.DataRange) or test(filler) for filler, test in classes)
    return not isinstance(axiom, a.DisjointUnion | a.ReflexiveProperty)


def in_rdfs(axiom: a.Axiom) -> bool:
    match axiom:
        case (
            a.SubClassOf(e.Class(), e.Class())
            | a.PropertyDomain(_, e.Class())
            | a.PropertyRange(_, e.Class())
            | a.SubPropertyOf()
        ):
            return is_rdfs_syntax(axiom)
    return False


def is_rdfs_syntax(axiom: a.Axiom) -> bool:
    if isinstance(axiom, a.SubPropertyOf):
        return len(axiom.chain) == 1 and not axiom.chain[0].inverse and not axiom.sup.inverse
    if isinstance(axiom, a.PropertyDomain | a.PropertyRange):
        return not axiom.property.inverse
    return isinstance(axiom, a.SubClassOf | a.ClassAssertion)
