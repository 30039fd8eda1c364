"""Checks that each part of a tree is of a kind that may stand where it does."""

from difflib import get_close_matches
from functools import cache
from typing import NamedTuple

from icv.inputs.syntax.job import Job
from icv.inputs.syntax.owl.tree import DEEPEST, ENTITIES, Node, Ontology, quoted, too_deep

# The parts of each keyword. One of them may be optional (?) or repeated (*, +).
# Lists of one are let through where they mean something, since the OWL API writes them.
_CLASSES = {
    "ObjectIntersectionOf": "class+",
    "ObjectUnionOf": "class+",
    "ObjectComplementOf": "class",
    "ObjectOneOf": "individual+",
    "ObjectSomeValuesFrom": "object class",
    "ObjectAllValuesFrom": "object class",
    "ObjectHasValue": "object individual",
    "ObjectHasSelf": "object",
    "DataSomeValuesFrom": "data+ range",
    "DataAllValuesFrom": "data+ range",
    "DataHasValue": "data literal",
    **{f"Object{bound}Cardinality": "number object class?" for bound in ("Min", "Max", "Exact")},
    **{f"Data{bound}Cardinality": "number data range?" for bound in ("Min", "Max", "Exact")},
}
RANGES = {
    "DataIntersectionOf": "range+",
    "DataUnionOf": "range+",
    "DataComplementOf": "range",
    "DataOneOf": "literal+",
    "DatatypeRestriction": "datatype facet+",
}
_ATOMS = {
    "ClassAtom": "class argument",
    "DataRangeAtom": "range argument",
    "ObjectPropertyAtom": "object argument argument",
    "DataPropertyAtom": "data argument argument",
    "BuiltInAtom": "iri argument*",
    "SameIndividualAtom": "argument argument",
    "DifferentIndividualsAtom": "argument argument",
}
CHARACTERISTICS = (
    "Functional",
    "InverseFunctional",
    "Reflexive",
    "Irreflexive",
    "Symmetric",
    "Asymmetric",
    "Transitive",
)
AXIOMS = {
    "Declaration": "entity",
    "SubClassOf": "class class",
    "EquivalentClasses": "class class+",
    "DisjointClasses": "class class+",
    "DisjointUnion": "named class+",
    "SubObjectPropertyOf": "chain object",
    "EquivalentObjectProperties": "object object+",
    "DisjointObjectProperties": "object object+",
    "InverseObjectProperties": "object object",
    "ObjectPropertyDomain": "object class",
    "ObjectPropertyRange": "object class",
    **{f"{characteristic}ObjectProperty": "object" for characteristic in CHARACTERISTICS},
    "SubDataPropertyOf": "data data",
    "EquivalentDataProperties": "data data+",
    "DisjointDataProperties": "data data+",
    "DataPropertyDomain": "data class",
    "DataPropertyRange": "data range",
    "FunctionalDataProperty": "data",
    "DatatypeDefinition": "datatype range",
    "HasKey": "class key+",
    "SameIndividual": "individual individual+",
    "DifferentIndividuals": "individual+",
    "ClassAssertion": "class individual",
    "ObjectPropertyAssertion": "object individual individual",
    "NegativeObjectPropertyAssertion": "object individual individual",
    "DataPropertyAssertion": "data individual literal",
    "NegativeDataPropertyAssertion": "data individual literal",
    "AnnotationAssertion": "annotation subject value",
    "SubAnnotationPropertyOf": "annotation annotation",
    "AnnotationPropertyDomain": "annotation iri",
    "AnnotationPropertyRange": "annotation iri",
    "DLSafeRule": "body head",
}
SIGNATURES = {
    **_CLASSES,
    **RANGES,
    **_ATOMS,
    **AXIOMS,
    "Import": "iri",
    "Annotation": "annotation value",
    "ObjectInverseOf": "invertible",
    "ObjectPropertyChain": "object+",
    "FacetRestriction": "iri literal",
    "Body": "atom*",
    "Head": "atom*",
}


class _Slot(NamedTuple):
    wanted: str
    kinds: set[str]


_OBJECT = {"IRI", "ObjectProperty", "ObjectInverseOf"}
_INDIVIDUAL = {"IRI", "NamedIndividual", "AnonymousIndividual"}
_SLOTS = {
    "axiom": _Slot("an axiom", {*AXIOMS, "Import", "Annotation"}),
    "note": _Slot("an annotation", {"Annotation"}),
    "entity": _Slot("a name with its kind, such as Class", set(ENTITIES)),
    "class": _Slot("a class expression", {"IRI", "Class", *_CLASSES}),
    "named": _Slot("a named class", {"IRI", "Class"}),
    "range": _Slot("a data range", {"IRI", "Datatype", *RANGES}),
    "datatype": _Slot("a named datatype", {"IRI", "Datatype"}),
    "facet": _Slot("a facet", {"FacetRestriction"}),
    "object": _Slot("an object property", _OBJECT),
    "invertible": _Slot("a named object property", {"IRI", "ObjectProperty"}),
    "chain": _Slot("an object property or a chain", {*_OBJECT, "ObjectPropertyChain"}),
    "data": _Slot("a data property", {"IRI", "DataProperty"}),
    "key": _Slot("a property", {*_OBJECT, "DataProperty"}),
    "annotation": _Slot("an annotation property", {"IRI", "AnnotationProperty"}),
    "individual": _Slot("an individual", _INDIVIDUAL),
    "literal": _Slot("a literal", {"Literal"}),
    "number": _Slot("a cardinality", {"Cardinality"}),
    "iri": _Slot("an IRI", {"IRI"}),
    "subject": _Slot("an IRI or an anonymous individual", {"IRI", "AnonymousIndividual"}),
    "value": _Slot("an IRI, an anonymous individual or a literal", {"IRI", "AnonymousIndividual", "Literal"}),
    "body": _Slot("a Body", {"Body"}),
    "head": _Slot("a Head", {"Head"}),
    "atom": _Slot("an atom", set(_ATOMS)),
    "argument": _Slot("a variable, an individual or a literal", {*_INDIVIDUAL, "Variable", "Literal"}),
}


def check(job: Job, ontology: Ontology) -> None:
    for name in ontology.names:
        _check(job, name, _SLOTS["iri"], "Ontology", 0)
    for node in ontology.content:
        _check(job, node, _SLOTS["axiom"], "Ontology", 1)


def unknown(keyword: str) -> str:
    meant = get_close_matches(keyword[:60], [*SIGNATURES, *ENTITIES], 1, 0.8)
    return f"{quoted(keyword)} is not an OWL 2 keyword" + (f"; did you mean {meant[0]}?" if meant else "")


def _check(job: Job, node: Node, slot: _Slot, owner: str, depth: int) -> None:
    if node.term is None and node.kind not in SIGNATURES:
        misplaced = node.kind in ("Prefix", "Ontology")
        raise job.error(f"{node.kind} belongs at the top" if misplaced else unknown(node.kind), node.line)
    if node.kind not in slot.kinds:
        raise job.error(f"{owner} needs {slot.wanted} here, not {_shown(node)}", node.line)
    if node.term is not None:
        return
    if depth > DEEPEST:
        raise too_deep(job, node.line)
    if node.annotations and node.kind not in AXIOMS and node.kind != "Annotation":
        raise job.error(f"{node.kind} cannot be annotated; annotate an axiom", node.annotations[0].line)
    for annotation in node.annotations:
        _check(job, annotation, _SLOTS["note"], node.kind, depth + 1)
    slots = slots_of(node.kind, len(node.parts))
    for part, inner in zip(node.parts, slots, strict=False):
        _check(job, part, inner, node.kind, depth + 1)
    if len(node.parts) < len(slots):
        raise job.error(f"{node.kind} lacks a part: {slots[len(node.parts)].wanted}", node.line)
    if len(node.parts) > len(slots):
        extra = node.parts[len(slots)]
        raise job.error(f"{node.kind} has a part too many: {_shown(extra)}", extra.line)


@cache
def slots_of(kind: str, count: int) -> list[_Slot]:
    """What the parts must be, for the number of parts allowed that is nearest to `count`."""
    signature = SIGNATURES[kind].split()
    spare = max(count - len(signature) + 1, 0)
    times = {"?": min(spare, 1), "*": spare, "+": max(spare, 1)}
    return [_SLOTS[name.rstrip("?*+")] for name in signature for _ in range(times.get(name[-1], 1))]


def _shown(node: Node) -> str:
    if node.term is None or node.kind == "AnonymousIndividual":
        return node.kind
    return f"the {node.kind} {quoted(node.term.value)}"
