"""Terms, expressions and axioms.

Individuals, classes and properties are local names in `BASE`; a name starting with `_:` is a blank node.
"""

from dataclasses import dataclass, fields, is_dataclass

BASE = "http://example.org/"
PREFIXES = {
    "": BASE,
    "owl": "http://www.w3.org/2002/07/owl#",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
}
THING = "owl:Thing"
NOTHING = "owl:Nothing"

node = dataclass(frozen=True)


@node
class Literal:
    text: str
    datatype: str = "xsd:string"
    language: str = ""


def tagged(text, language):
    return Literal(text, "rdf:langString", language)


def is_blank(term):
    return isinstance(term, str) and term.startswith("_:")


@node
class Inverse:
    property: str


class DataRange:
    pass


@node
class Datatype(DataRange):
    name: str


@node
class Facets(DataRange):
    datatype: str
    facets: tuple  # of (facet name, Literal)


@node
class DataOneOf(DataRange):
    literals: tuple


@node
class DataAnd(DataRange):
    operands: tuple


@node
class DataOr(DataRange):
    operands: tuple


@node
class DataNot(DataRange):
    operand: DataRange


@node
class Defined(DataRange):
    """A named datatype. The document that uses it also gets its definition."""

    name: str
    definition: DataRange


# Class expressions. A filler is a class expression or a data range.


@node
class And:
    operands: tuple


@node
class Or:
    operands: tuple


@node
class Not:
    operand: object


@node
class OneOf:
    names: tuple


@node
class Some:
    property: object
    filler: object


@node
class Only:
    property: object
    filler: object


@node
class HasValue:
    property: object
    value: object


@node
class HasSelf:
    property: object


@node
class Cardinality:
    bound: str  # min, max or exactly
    number: int
    property: object
    filler: object = None


# Axioms


@node
class SubClass:
    sub: object
    sup: object


@node
class EquivalentClasses:
    left: object
    right: object


@node
class DisjointClasses:
    classes: tuple


@node
class DisjointUnion:
    whole: str
    parts: tuple


@node
class Domain:
    property: object
    filler: object


@node
class Range:
    property: object
    filler: object


@node
class Characteristic:
    kind: str  # as in owl:<kind>Property
    property: object


@node
class SubProperty:
    sub: object
    sup: object


@node
class Chain:
    links: tuple
    sup: object


@node
class EquivalentProperties:
    left: object
    right: object


@node
class InverseProperties:
    left: str
    right: str


@node
class DisjointProperties:
    properties: tuple


@node
class Key:
    owner: object
    properties: tuple


@node
class Member:
    subject: str
    type: object


@node
class Fact:
    subject: str
    property: str
    value: object


@node
class NegativeFact:
    subject: str
    property: object
    value: object


@node
class Same:
    left: str
    right: str


@node
class Different:
    names: tuple


@node
class Declaration:
    name: str
    kind: str  # as in owl:<kind>


def walk(item):
    """Yield an item and everything inside it."""
    yield item
    if is_dataclass(item):
        for field in fields(item):
            yield from walk(getattr(item, field.name))
    elif isinstance(item, tuple | list):
        for part in item:
            yield from walk(part)


def literals_in(item):
    return [part for part in walk(item) if isinstance(part, Literal)]
