"""Writes axioms as RDF, following the OWL 2 mapping."""

from collections.abc import Callable, Iterable, Sequence
from itertools import count, pairwise
from typing import assert_never

from pyoxigraph import Literal, NamedNode

from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.rdf import vocabulary as v
from icv.rdf.terms import Term, Triple, blank, digest
from icv.rdf.vocabulary import owl, rdfs

_CARDINALITY_KEYWORDS = {
    e.MinCardinality: ("minCardinality", "minQualifiedCardinality"),
    e.MaxCardinality: ("maxCardinality", "maxQualifiedCardinality"),
    e.ExactCardinality: ("cardinality", "qualifiedCardinality"),
}


class AxiomWriter:
    """Collects `triples`. `node_for` may choose the node that stands for an anonymous expression."""

    def __init__(self, node_for: Callable[[e.Filler], NamedNode] | None = None) -> None:
        self.triples: list[Triple] = []
        self._numbers = count()
        self._node_for = node_for or (lambda _: self._fresh())
        self._written: set[NamedNode] = set()

    def write(self, axiom: a.Axiom) -> None:
        add, node, prop = self._add, self.expression, self.property
        match axiom:
            case a.SubClassOf(sub, sup):
                add(node(sub), rdfs("subClassOf"), node(sup))
            case a.EquivalentClasses(operands):
                self._chain(map(node, operands), owl("equivalentClass"))
            case a.DisjointClasses(operands):
                self._distinct([node(o) for o in operands], "disjointWith", "AllDisjointClasses")
            case a.DisjointUnion(whole, operands):
                add(node(whole), owl("disjointUnionOf"), self._list([node(o) for o in operands]))
            case a.SubPropertyOf((only,), parent):
                add(prop(only), rdfs("subPropertyOf"), prop(parent))
            case a.SubPropertyOf(chain, parent):
                add(prop(parent), owl("propertyChainAxiom"), self._list([prop(link) for link in chain]))
            case a.EquivalentProperties(properties):
                self._chain(map(prop, properties), owl("equivalentProperty"))
            case a.DisjointProperties(properties):
                self._distinct([prop(p) for p in properties], "propertyDisjointWith", "AllDisjointProperties")
            case a.InverseProperties(pair):
                self._chain(map(prop, pair), owl("inverseOf"))
            case a.PropertyDomain(subject, domain):
                add(prop(subject), rdfs("domain"), node(domain))
            case a.PropertyRange(subject, filler):
                add(prop(subject), rdfs("range"), node(filler))
            case a.Characteristic(subject):
                add(prop(subject), v.TYPE, owl(type(axiom).__name__))
            case a.HasKey(cls, keys):
                add(node(cls), owl("hasKey"), self._list([prop(key) for key in keys]))
            case a.ClassAssertion(cls, individual):
                add(individual, v.TYPE, node(cls))
            case a.PropertyAssertion(link, source, target):
                if link.inverse and isinstance(target, NamedNode):
                    source, target = target, source
                add(source, link.iri, target)
            case a.NegativePropertyAssertion(link, source, target):
                denial = self._fresh()
                add(denial, v.TYPE, owl("NegativePropertyAssertion"))
                add(denial, owl("sourceIndividual"), source)
                add(denial, owl("assertionProperty"), prop(link))
                add(denial, owl("targetValue" if isinstance(target, Literal) else "targetIndividual"), target)
            case a.SameIndividual(individuals):
                self._chain(individuals, v.SAME_AS)
            case a.DifferentIndividuals(individuals):
                self._distinct(individuals, "differentFrom", "AllDifferent")
            case a.DLSafeRule():
                pass  # what reads these triples knows OWL only
            case _:
                assert_never(axiom)

    def property(self, prop: e.Property) -> NamedNode:
        if not prop.inverse:
            return prop.iri
        node = blank("inverse-" + digest(prop.iri.value))
        self._add(node, owl("inverseOf"), prop.iri)
        return node

    def expression(self, expression: e.Filler) -> NamedNode:
        if isinstance(expression, e.Class):
            return expression.iri  # not noted as written: it may also be the node of its own definition
        named = isinstance(expression, e.Datatype)
        node = expression.iri if isinstance(expression, e.Datatype) else self._node_for(expression)
        if node in self._written:
            return node
        self._written.add(node)
        if isinstance(expression, e.Restriction):
            self._add(node, v.TYPE, owl("Restriction"))
            self._add(node, owl("onProperty"), self.property(expression.property))
        elif not named:
            self._add(node, v.TYPE, rdfs("Datatype") if isinstance(expression, e.DataRange) else owl("Class"))
        for keyword, value in self._description(expression):
            self._add(node, owl(keyword), value)
        return node

    def _description(self, expression: e.Filler) -> list[tuple[str, Term]]:
        node = self.expression
        match expression:
            case e.Datatype(iri, definition) if definition is not None:
                self._add(iri, v.TYPE, rdfs("Datatype"))
                return [("equivalentClass", node(definition))]
            case e.ObjectIntersectionOf() | e.DataIntersectionOf():
                return [("intersectionOf", self._list([node(o) for o in expression.operands]))]
            case e.ObjectUnionOf() | e.DataUnionOf():
                return [("unionOf", self._list([node(o) for o in expression.operands]))]
            case e.ObjectComplementOf(operand):
                return [("complementOf", node(operand))]
            case e.DataComplementOf(excluded):
                return [("datatypeComplementOf", node(excluded))]
            case e.ObjectOneOf(individuals):
                return [("oneOf", self._list(individuals))]
            case e.DataOneOf(values):
                return [("oneOf", self._list(values))]
            case e.DatatypeRestriction(datatype, facets):
                cells = [self._fresh() for _ in facets]
                self.triples += [(cell, *facet) for cell, facet in zip(cells, facets, strict=True)]
                return [("onDatatype", node(datatype)), ("withRestrictions", self._list(cells))]
            case e.SomeValuesFrom(_, filler):
                return [("someValuesFrom", node(filler))]
            case e.AllValuesFrom(_, filler):
                return [("allValuesFrom", node(filler))]
            case e.HasValue(_, value):
                return [("hasValue", value)]
            case e.HasSelf():
                return [("hasSelf", Literal(True))]
            case e.Cardinality(number, _, qualifier):
                plain, qualified = _CARDINALITY_KEYWORDS[type(expression)]
                amount = Literal(str(number), datatype=v.xsd("nonNegativeInteger"))
                if qualifier is None:
                    return [(plain, amount)]
                link = "onDataRange" if isinstance(qualifier, e.DataRange) else "onClass"
                return [(qualified, amount), (link, node(qualifier))]
            case e.Class() | e.Datatype():
                return []
        assert_never(expression)

    def _add(self, subject: NamedNode, predicate: NamedNode, value: Term) -> None:
        self.triples.append((subject, predicate, value))

    def _fresh(self) -> NamedNode:
        return blank(f"written-{next(self._numbers)}")

    def _chain(self, nodes: Iterable[NamedNode], predicate: NamedNode) -> None:
        for first, second in pairwise(list(nodes)):
            self._add(first, predicate, second)

    def _distinct(self, nodes: Sequence[NamedNode], binary: str, nary: str) -> None:
        if len(nodes) == 2:
            self._chain(nodes, owl(binary))
        else:
            group = self._fresh()
            self._add(group, v.TYPE, owl(nary))
            self._add(group, owl("members"), self._list(nodes))

    def _list(self, members: Sequence[Term]) -> NamedNode:
        head = v.NIL
        for member in reversed(members):
            cell = self._fresh()
            self._add(cell, v.FIRST, member)
            self._add(cell, v.REST, head)
            head = cell
        return head
