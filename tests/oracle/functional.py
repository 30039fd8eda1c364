"""Writes axioms in the OWL 2 functional syntax.

HermiT's RDF parser drops what it does not recognise, while this syntax is read in full or not at all.
"""

import json

from tests.oracle import model as m
from tests.oracle.random_data import DATA_PROPERTIES

HEADER = "".join(f"Prefix({prefix}:=<{iri}>)\n" for prefix, iri in m.PREFIXES.items())


def to_document(axioms):
    return "\n".join([f"{HEADER}Ontology(<{m.BASE}>", *map(_text, axioms), ")\n"])


def _call(name, *arguments):
    return f"{name}({' '.join(_text(argument) for argument in arguments if argument is not None)})"


def _sort(prop):
    return "Data" if prop in DATA_PROPERTIES else "Object"


def _text(item):
    match item:
        case str():
            return item if ":" in item else f":{item}"
        case int():
            return str(item)
        case m.Literal(text, datatype, language):
            return json.dumps(text) + (f"@{language}" if language else f"^^{datatype}")
        case m.Inverse(prop):
            return _call("ObjectInverseOf", prop)
        case m.Datatype(name):
            return name
        case m.Facets(datatype, facets):
            return _call("DatatypeRestriction", datatype, *(part for facet in facets for part in facet))
        case m.DataOneOf(literals):
            return _call("DataOneOf", *literals)
        case m.And(operands):
            return _call("ObjectIntersectionOf", *operands)
        case m.Or(operands):
            return _call("ObjectUnionOf", *operands)
        case m.Not(operand):
            return _call("ObjectComplementOf", operand)
        case m.OneOf(names):
            return _call("ObjectOneOf", *names)
        case m.Some(prop, filler):
            return _call(f"{_sort(prop)}SomeValuesFrom", prop, filler)
        case m.Only(prop, filler):
            return _call(f"{_sort(prop)}AllValuesFrom", prop, filler)
        case m.HasValue(prop, value):
            return _call(f"{_sort(prop)}HasValue", prop, value)
        case m.HasSelf(prop):
            return _call("ObjectHasSelf", prop)
        case m.Cardinality(bound, number, prop, filler):
            word = {"min": "Min", "max": "Max", "exactly": "Exact"}[bound]
            return _call(f"{_sort(prop)}{word}Cardinality", number, prop, filler)
    return _axiom(item)


def _axiom(axiom):
    match axiom:
        case m.SubClass(sub, sup):
            return _call("SubClassOf", sub, sup)
        case m.EquivalentClasses(left, right):
            return _call("EquivalentClasses", left, right)
        case m.DisjointClasses(classes):
            return _call("DisjointClasses", *classes)
        case m.DisjointUnion(whole, parts):
            return _call("DisjointUnion", whole, *parts)
        case m.Domain(prop, filler) | m.Range(prop, filler):
            return _call(f"{_sort(prop)}Property{type(axiom).__name__}", prop, filler)
        case m.Characteristic(kind, prop):
            return _call(f"{kind}{_sort(prop)}Property", prop)
        case m.SubProperty(sub, sup):
            return _call(f"Sub{_sort(sub)}PropertyOf", sub, sup)
        case m.Chain(links, sup):
            return f"SubObjectPropertyOf({_call('ObjectPropertyChain', *links)} {_text(sup)})"
        case m.EquivalentProperties(left, right):
            return _call(f"Equivalent{_sort(left)}Properties", left, right)
        case m.InverseProperties(left, right):
            return _call("InverseObjectProperties", left, right)
        case m.DisjointProperties(properties):
            return _call(f"Disjoint{_sort(properties[0])}Properties", *properties)
        case m.Key(owner, properties):
            groups = ([prop for prop in properties if _sort(prop) == sort] for sort in ("Object", "Data"))
            return f"HasKey({_text(owner)} {' '.join(_call('', *group) for group in groups)})"
        case m.Member(subject, expression):
            return _call("ClassAssertion", expression, subject)
        case m.Fact(subject, prop, value):
            return _call(f"{_sort(prop)}PropertyAssertion", prop, subject, value)
        case m.NegativeFact(subject, prop, value):
            return _call(f"Negative{_sort(prop)}PropertyAssertion", prop, subject, value)
        case m.Same(left, right):
            return _call("SameIndividual", left, right)
        case m.Different(names):
            return _call("DifferentIndividuals", *names)
        case m.Declaration(name, kind):
            return f"Declaration({_call(kind.replace('Datatype', 'Data'), name)})"
    raise TypeError(axiom)
