"""The atoms of SWRL rules."""

from pyoxigraph import Variable

from icv.owl.expressions import DataRange, Filler, Property, walk
from icv.rdf.terms import Term
from icv.values import value_class

Operand = Variable | Term


@value_class
class ClassAtom:
    """Also for a data range."""

    filler: Filler
    argument: Operand


@value_class
class PropertyAtom:
    property: Property
    subject: Operand
    object: Operand


@value_class
class SameIndividualAtom:
    operands: tuple[Operand, Operand]


@value_class
class DifferentIndividualsAtom:
    operands: tuple[Operand, Operand]


@value_class
class BuiltinAtom:
    name: str
    arguments: tuple[Operand, ...]


RuleAtom = ClassAtom | PropertyAtom | SameIndividualAtom | DifferentIndividualsAtom | BuiltinAtom


def variables_in(item: object) -> list[Variable]:
    return list(dict.fromkeys(part for part in walk(item) if isinstance(part, Variable)))


def binds(atom: RuleAtom) -> bool:
    """Whether facts give its variables their values."""
    return isinstance(atom, PropertyAtom) or (
        isinstance(atom, ClassAtom) and not isinstance(atom.filler, DataRange)
    )
