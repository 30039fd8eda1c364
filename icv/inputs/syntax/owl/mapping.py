"""Turns checked trees into triples, following the OWL 2 mapping to RDF and that of SWRL."""

from collections.abc import Iterator, Sequence
from itertools import count, pairwise

from pyoxigraph import BlankNode, Literal, NamedNode, Quad

from icv.inputs.syntax.job import Placed
from icv.inputs.syntax.owl.grammar import CHARACTERISTICS, RANGES
from icv.inputs.syntax.owl.tree import Node, Ontology, Value
from icv.rdf import vocabulary as v
from icv.rdf.vocabulary import owl, rdfs

_DECLARED = {"Datatype": rdfs("Datatype"), "DataProperty": owl("DatatypeProperty")}
_CHARACTERISTICS = {
    f"{name}{kind}Property": owl(f"{name}Property") for name in CHARACTERISTICS for kind in ("Object", "Data")
}
_LINKS = {
    "SubClassOf": rdfs("subClassOf"),
    "EquivalentClasses": owl("equivalentClass"),
    "DatatypeDefinition": owl("equivalentClass"),
    "EquivalentObjectProperties": owl("equivalentProperty"),
    "EquivalentDataProperties": owl("equivalentProperty"),
    "SameIndividual": v.SAME_AS,
    **{f"Sub{kind}PropertyOf": rdfs("subPropertyOf") for kind in ("Object", "Data", "Annotation")},
    **{f"{kind}PropertyDomain": rdfs("domain") for kind in ("Object", "Data", "Annotation")},
    **{f"{kind}PropertyRange": rdfs("range") for kind in ("Object", "Data", "Annotation")},
}
_DISTINCT = {
    "DisjointClasses": ("disjointWith", "AllDisjointClasses"),
    "DisjointObjectProperties": ("propertyDisjointWith", "AllDisjointProperties"),
    "DisjointDataProperties": ("propertyDisjointWith", "AllDisjointProperties"),
    "DifferentIndividuals": ("differentFrom", "AllDifferent"),
}
_CARDINALITIES = {
    "MinCardinality": ("minCardinality", "minQualifiedCardinality"),
    "MaxCardinality": ("maxCardinality", "maxQualifiedCardinality"),
    "ExactCardinality": ("cardinality", "qualifiedCardinality"),
}
_ATOMS = {
    "ClassAtom": ("ClassAtom", "classPredicate argument1"),
    "DataRangeAtom": ("DataRangeAtom", "dataRange argument1"),
    "ObjectPropertyAtom": ("IndividualPropertyAtom", "propertyPredicate argument1 argument2"),
    "DataPropertyAtom": ("DatavaluedPropertyAtom", "propertyPredicate argument1 argument2"),
    "SameIndividualAtom": ("SameIndividualAtom", "argument1 argument2"),
    "DifferentIndividualsAtom": ("DifferentIndividualsAtom", "argument1 argument2"),
    "BuiltInAtom": ("BuiltinAtom", "builtin arguments"),
}

_Pairs = list[tuple[Value, Value]]


def to_rdf(ontology: Ontology) -> Iterator[Placed]:
    writer = _Writer()
    yield from writer.header(ontology)
    for node in ontology.content:
        if node.kind not in ("Import", "Annotation"):
            yield from writer.axiom(node)


def _swrl(name: str) -> NamedNode:
    return NamedNode(v.SWRL + name)


class _Writer:
    def __init__(self) -> None:
        self._numbers = count()
        self._placed: list[Placed] = []
        self._line = 0

    def header(self, ontology: Ontology) -> list[Placed]:
        about = [node for node in ontology.content if node.kind in ("Import", "Annotation")]
        if not ontology.names and not about:
            return []
        self._placed, self._line = [], ontology.line
        subject, *version = [self._term(name) for name in ontology.names] or [self._fresh()]
        self._describe(subject, [(v.TYPE, owl("Ontology")), *((owl("versionIRI"), iri) for iri in version)])
        for node in about:
            self._line = node.line
            if node.kind == "Import":
                self._add(subject, v.IMPORTS, self._term(node.parts[0]))
            else:
                self._annotate(subject, [node])
        return self._placed

    def axiom(self, node: Node) -> list[Placed]:
        self._placed, self._line = [], node.line
        kind, parts = _without_inverted_subject(node)
        chained = parts[0].kind == "ObjectPropertyChain"
        first, *rest = terms = [self._term(part) for part in parts]
        notes = node.annotations
        if chained:
            self._state(rest[0], owl("propertyChainAxiom"), first, notes)
        elif kind in _LINKS:
            for subject, value in pairwise(terms):
                self._state(subject, _LINKS[kind], value, notes)
        elif kind in _DISTINCT and len(terms) == 2:
            self._state(first, owl(_DISTINCT[kind][0]), rest[0], notes)
        elif kind in _DISTINCT:
            self._blank(owl(_DISTINCT[kind][1]), [(owl("members"), self._list(terms))], notes)
        elif kind in _CHARACTERISTICS:
            self._state(first, v.TYPE, _CHARACTERISTICS[kind], notes)
        elif kind == "Declaration":
            self._state(first, v.TYPE, _DECLARED.get(parts[0].kind) or owl(parts[0].kind), notes)
        elif kind == "InverseObjectProperties":
            self._state(first, owl("inverseOf"), rest[0], notes)
        elif kind in ("DisjointUnion", "HasKey"):
            link = owl("hasKey" if kind == "HasKey" else "disjointUnionOf")
            self._state(first, link, self._list(rest), notes)
        elif kind == "ClassAssertion":
            self._state(rest[0], v.TYPE, first, notes)
        elif kind == "DLSafeRule":
            self._blank(v.SWRL_RULE, [(_swrl("body"), first), (_swrl("head"), rest[0])], notes)
        elif kind.startswith("Negative"):
            target = "targetValue" if isinstance(rest[1], Literal) else "targetIndividual"
            links = map(owl, ("assertionProperty", "sourceIndividual", target))
            self._blank(owl("NegativePropertyAssertion"), list(zip(links, terms, strict=True)), notes)
        else:
            subject, value = rest
            self._state(subject, first, value, notes)
        return self._placed

    def _term(self, node: Node) -> Value:
        if node.term is not None:
            if node.kind == "Variable":
                self._add(node.term, v.TYPE, _swrl("Variable"))
            return node.term
        terms = [self._term(part) for part in node.parts]
        if node.kind in ("ObjectPropertyChain", "Body", "Head"):
            return self._list(terms)
        if node.kind == "ObjectInverseOf":
            return self._blank(None, [(owl("inverseOf"), terms[0])])
        if node.kind == "FacetRestriction":
            return self._blank(None, [(terms[0], terms[1])])
        if node.kind in _ATOMS:
            cls, links = _ATOMS[node.kind]
            values = [terms[0], self._list(terms[1:])] if node.kind == "BuiltInAtom" else terms
            return self._blank(_swrl(cls), list(zip(map(_swrl, links.split()), values, strict=True)))
        said = self._expression(node.kind, terms)
        restricts = next(iter(said)).startswith("onPropert")
        plain = rdfs("Datatype") if node.kind in RANGES else owl("Class")
        return self._blank(owl("Restriction") if restricts else plain, [(owl(k), said[k]) for k in said])

    def _expression(self, kind: str, terms: list[Value]) -> dict[str, Value]:
        if kind == "DatatypeRestriction":
            return {"onDatatype": terms[0], "withRestrictions": self._list(terms[1:])}
        data = kind.startswith("Data")
        form = kind.removeprefix("Data" if data else "Object")
        keyword = form[0].lower() + form[1:]
        if form == "ComplementOf":
            return {"datatypeComplementOf" if data else keyword: terms[0]}
        if form.endswith("Of"):
            return {keyword: self._list(terms)}
        if form in _CARDINALITIES:
            number, prop, *filler = terms
            qualifier = {"onDataRange" if data else "onClass": term for term in filler}
            return {"onProperty": prop, _CARDINALITIES[form][len(filler)]: number, **qualifier}
        if len(terms) > 2:
            return {"onProperties": self._list(terms[:-1]), keyword: terms[-1]}
        return {"onProperty": terms[0], keyword: Literal(True) if form == "HasSelf" else terms[1]}

    def _state(
        self, subject: Value, predicate: Value, value: Value, notes: Sequence[Node], cls: str = "Axiom"
    ) -> None:
        self._add(subject, predicate, value)
        if notes:
            links = map(owl, ("annotatedSource", "annotatedProperty", "annotatedTarget"))
            self._blank(owl(cls), list(zip(links, (subject, predicate, value), strict=True)), notes)

    def _annotate(self, subject: Value, notes: Sequence[Node]) -> None:
        for note in notes:
            predicate, value = map(self._term, note.parts)
            self._state(subject, predicate, value, note.annotations, "Annotation")

    def _blank(self, cls: NamedNode | None, pairs: _Pairs, notes: Sequence[Node] = ()) -> BlankNode:
        node = self._fresh()
        self._describe(node, pairs if cls is None else [(v.TYPE, cls), *pairs])
        self._annotate(node, notes)
        return node

    def _list(self, members: Sequence[Value]) -> Value:
        head: Value = v.NIL
        for member in reversed(members):
            head = self._blank(None, [(v.FIRST, member), (v.REST, head)])
        return head

    def _describe(self, subject: Value, pairs: _Pairs) -> None:
        for predicate, value in pairs:
            self._add(subject, predicate, value)

    def _add(self, subject: Value, predicate: Value, value: Value) -> None:
        assert not isinstance(subject, Literal) and isinstance(predicate, NamedNode)  # by the grammar
        self._placed.append((Quad(subject, predicate, value), self._line, self._line))

    def _fresh(self) -> BlankNode:
        return BlankNode(f"node{next(self._numbers)}")


def _without_inverted_subject(axiom: Node) -> tuple[str, list[Node]]:
    """RDF has no blank predicates, and a second owl:inverseOf on one blank node would be ambiguous."""
    first, *rest = axiom.parts
    if first.kind == "ObjectInverseOf" and axiom.kind == "ObjectPropertyAssertion":
        return axiom.kind, [*first.parts, *reversed(rest)]
    if first.kind == "ObjectInverseOf" and axiom.kind == "InverseObjectProperties":
        return axiom.kind, [*first.parts, *rest[0].parts] if rest[0].parts else [*rest, first]
    return axiom.kind, axiom.parts
