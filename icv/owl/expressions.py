"""Class expressions, data ranges and property expressions.

Names follow the OWL 2 structural specification. A restriction has no `Object` or `Data` prefix, since
properties need no declaration: its filler says which it is.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import field

from pyoxigraph import Literal, NamedNode

from icv.rdf import vocabulary
from icv.rdf.terms import Term
from icv.values import value_class


@value_class
class Property:
    """A named property or its inverse."""

    iri: NamedNode
    inverse: bool = False

    def inverted(self) -> Property:
        return Property(self.iri, not self.inverse)


@value_class
class Datatype:
    """A named datatype. `definition` is set where a datatype definition gives it one.

    `derived` pairs each datatype that was declared to lie below with the one that its literals are read in.
    """

    iri: NamedNode
    definition: DataRange | None = None
    derived: tuple[tuple[NamedNode, NamedNode], ...] = field(default=(), repr=False, kw_only=True)


@value_class
class DatatypeRestriction:
    datatype: Datatype
    facets: tuple[tuple[NamedNode, Literal], ...]


@value_class
class DataOneOf:
    values: tuple[Literal, ...]


@value_class
class DataUnionOf:
    operands: tuple[DataRange, ...]


@value_class
class DataIntersectionOf:
    operands: tuple[DataRange, ...]


@value_class
class DataComplementOf:
    operand: DataRange


DataRange = Datatype | DatatypeRestriction | DataOneOf | DataUnionOf | DataIntersectionOf | DataComplementOf


@value_class
class Class:
    iri: NamedNode


@value_class
class Anonymous:
    """`node` is the RDF node that was read: the OWL 2 RL/RDF rules tell equal expressions apart by it."""

    node: NamedNode | None = field(default=None, compare=False, repr=False, kw_only=True)


@value_class
class ObjectIntersectionOf(Anonymous):
    operands: tuple[ClassExpression, ...]


@value_class
class ObjectUnionOf(Anonymous):
    operands: tuple[ClassExpression, ...]


@value_class
class ObjectComplementOf(Anonymous):
    operand: ClassExpression


@value_class
class ObjectOneOf(Anonymous):
    individuals: tuple[NamedNode, ...]


@value_class
class SomeValuesFrom(Anonymous):
    property: Property
    filler: Filler


@value_class
class AllValuesFrom(Anonymous):
    property: Property
    filler: Filler


@value_class
class HasValue(Anonymous):
    property: Property
    value: Term


@value_class
class HasSelf(Anonymous):
    property: Property


@value_class
class Cardinality(Anonymous):
    """Without a filler, individuals and literals count alike."""

    number: int
    property: Property
    filler: Filler | None = None


class MinCardinality(Cardinality):
    pass


class MaxCardinality(Cardinality):
    pass


class ExactCardinality(Cardinality):
    pass


Restriction = SomeValuesFrom | AllValuesFrom | HasValue | HasSelf | Cardinality
ClassExpression = (
    Class | ObjectIntersectionOf | ObjectUnionOf | ObjectComplementOf | ObjectOneOf | Restriction
)
Filler = ClassExpression | DataRange

THING = Class(vocabulary.THING)
NOTHING = Class(vocabulary.NOTHING)
RESOURCE = Class(vocabulary.RESOURCE)


def bounds(cardinality: Cardinality) -> tuple[int, int | None]:
    """The fewest and the most values allowed."""
    low = 0 if isinstance(cardinality, MaxCardinality) else cardinality.number
    return low, None if isinstance(cardinality, MinCardinality) else cardinality.number


def walk(item: object) -> Iterator[object]:
    """An axiom or expression and everything inside it, outermost first."""
    stack = [item]
    while stack:
        item = stack.pop()
        if isinstance(item, tuple):
            stack.extend(reversed(item))
        elif item is not None:
            yield item
            if not isinstance(item, Class | Property):
                stack.append(components(item))


def components(item: object) -> tuple[object, ...]:
    """The arguments that an axiom or expression was built from."""
    return tuple(getattr(item, name) for name in getattr(item, "__match_args__", ()))
