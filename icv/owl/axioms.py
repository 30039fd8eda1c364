"""OWL 2 axioms, named as in the structural specification, less the `Object` and `Data` prefixes."""

from pyoxigraph import Literal, NamedNode, Variable

from icv.owl import expressions as e
from icv.owl import swrl
from icv.owl.expressions import Class, ClassExpression, Filler, Property
from icv.rdf.datatypes import canonical
from icv.rdf.terms import Term, is_blank, term_text
from icv.values import value_class


@value_class
class SubClassOf:
    sub: ClassExpression
    sup: ClassExpression


@value_class
class EquivalentClasses:
    operands: tuple[ClassExpression, ...]


@value_class
class DisjointClasses:
    operands: tuple[ClassExpression, ...]


@value_class
class DisjointUnion:
    whole: ClassExpression
    operands: tuple[ClassExpression, ...]


@value_class
class SubPropertyOf:
    """`chain` holds one property, or several for a property chain."""

    chain: tuple[Property, ...]
    sup: Property


@value_class
class EquivalentProperties:
    operands: tuple[Property, ...]


@value_class
class DisjointProperties:
    operands: tuple[Property, ...]


@value_class
class InverseProperties:
    operands: tuple[Property, Property]


@value_class
class PropertyDomain:
    property: Property
    domain: ClassExpression


@value_class
class PropertyRange:
    property: Property
    range: Filler


@value_class
class Characteristic:
    property: Property


class FunctionalProperty(Characteristic):
    pass


class InverseFunctionalProperty(Characteristic):
    pass


class ReflexiveProperty(Characteristic):
    pass


class IrreflexiveProperty(Characteristic):
    pass


class SymmetricProperty(Characteristic):
    pass


class AsymmetricProperty(Characteristic):
    pass


class TransitiveProperty(Characteristic):
    pass


@value_class
class HasKey:
    cls: ClassExpression
    operands: tuple[Property, ...]


@value_class
class ClassAssertion:
    cls: ClassExpression
    individual: NamedNode


@value_class
class PropertyAssertion:
    property: Property
    subject: NamedNode
    object: Term


@value_class
class NegativePropertyAssertion:
    property: Property
    subject: NamedNode
    object: Term


@value_class
class SameIndividual:
    individuals: tuple[NamedNode, ...]


@value_class
class DifferentIndividuals:
    individuals: tuple[NamedNode, ...]


# A datatype definition is not listed: it is held inside each `Datatype` that it defines.
@value_class
class DLSafeRule:
    """A SWRL rule, whose variables stand for named individuals and known literals. An empty head is false."""

    body: tuple[swrl.RuleAtom, ...]
    head: tuple[swrl.RuleAtom, ...]


AnyCharacteristic = (
    FunctionalProperty
    | InverseFunctionalProperty
    | ReflexiveProperty
    | IrreflexiveProperty
    | SymmetricProperty
    | AsymmetricProperty
    | TransitiveProperty
)
Axiom = (
    SubClassOf
    | EquivalentClasses
    | DisjointClasses
    | DisjointUnion
    | SubPropertyOf
    | EquivalentProperties
    | DisjointProperties
    | InverseProperties
    | PropertyDomain
    | PropertyRange
    | AnyCharacteristic
    | HasKey
    | ClassAssertion
    | PropertyAssertion
    | NegativePropertyAssertion
    | SameIndividual
    | DifferentIndividuals
    | DLSafeRule
)


def classes_in(item: object) -> set[NamedNode]:
    return {part.iri for part in e.walk(item) if isinstance(part, Class)}


def properties_in(item: object) -> set[NamedNode]:
    return {part.iri for part in e.walk(item) if isinstance(part, Property)}


def structure(item: object) -> str:
    """A text that is equal for structurally equivalent axioms, whatever their order or spelling.

    Constraint ids are made from it and users store those, so it must never change.
    """
    match item:
        case NamedNode():
            return "[]" if is_blank(item) else f"<{term_text(item)}>"
        case Literal():
            return term_text(canonical(item))
        case Class(iri) | Property(iri, False) | e.Datatype(iri, None):
            return structure(iri)
        case Property(iri, True):
            return f"InverseOf({structure(iri)})"
        case SubPropertyOf(chain, sup):
            return f"SubPropertyOf({' '.join(map(structure, chain))} {structure(sup)})"
        case DisjointClasses((*members,)) | DisjointProperties((*members,)):
            # A repeated member matters: it has to be empty.
            return f"{type(item).__name__}({' '.join(sorted(map(structure, members)))})"
        case Variable():
            return str(item)
        case swrl.BuiltinAtom(name, arguments):
            return f"{name}({' '.join(map(structure, arguments))})"
        case tuple():
            return "{" + " ".join(sorted(set(map(structure, item)))) + "}"
        case int():
            return str(item)
    parts = (structure(part) for part in e.components(item) if part is not None)
    return f"{type(item).__name__}({' '.join(parts)})"
