"""The reserved vocabulary of RDF, RDFS, OWL and XSD."""

from functools import cache

from pyoxigraph import NamedNode

from icv.rdf.terms import Term, is_blank

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
OWL = "http://www.w3.org/2002/07/owl#"
XSD = "http://www.w3.org/2001/XMLSchema#"
SH = "http://www.w3.org/ns/shacl#"
SWRL = "http://www.w3.org/2003/11/swrl#"

PREFIXES = {"rdf": RDF, "rdfs": RDFS, "owl": OWL, "xsd": XSD}


@cache
def rdf(name: str) -> NamedNode:
    return NamedNode(RDF + name)


@cache
def rdfs(name: str) -> NamedNode:
    return NamedNode(RDFS + name)


@cache
def owl(name: str) -> NamedNode:
    return NamedNode(OWL + name)


@cache
def xsd(name: str) -> NamedNode:
    return NamedNode(XSD + name)


def _nodes(namespace: str, names: str) -> frozenset[NamedNode]:
    return frozenset(NamedNode(namespace + name) for name in names.split())


TYPE = rdf("type")
FIRST = rdf("first")
REST = rdf("rest")
NIL = rdf("nil")
LABEL = rdfs("label")
RESOURCE = rdfs("Resource")
THING = owl("Thing")
NOTHING = owl("Nothing")
SAME_AS = owl("sameAs")
DIFFERENT_FROM = owl("differentFrom")
NAMED_INDIVIDUAL = owl("NamedIndividual")
IMPORTS = owl("imports")
SWRL_RULE = NamedNode(SWRL + "Imp")

TOP_PROPERTIES = _nodes(OWL, "topObjectProperty topDataProperty")
BOTTOM_PROPERTIES = _nodes(OWL, "bottomObjectProperty bottomDataProperty")

FACETS = _nodes(
    XSD,
    """minInclusive maxInclusive minExclusive maxExclusive length minLength maxLength pattern
    totalDigits fractionDigits""",
) | {rdf("langRange")}

AXIOM_PREDICATES = _nodes(RDFS, "subClassOf subPropertyOf domain range") | _nodes(
    OWL,
    """equivalentClass disjointWith disjointUnionOf equivalentProperty propertyDisjointWith inverseOf
    propertyChainAxiom hasKey""",
)

EXPRESSION_PREDICATES = _nodes(
    OWL,
    """intersectionOf unionOf complementOf oneOf onProperty onProperties someValuesFrom allValuesFrom
    hasValue hasSelf minCardinality maxCardinality cardinality minQualifiedCardinality
    maxQualifiedCardinality qualifiedCardinality onClass onDataRange onDatatype withRestrictions
    datatypeComplementOf""",
)

_NODE_PREDICATES = _nodes(
    OWL,
    """members distinctMembers sourceIndividual assertionProperty targetIndividual targetValue
    annotatedSource annotatedProperty annotatedTarget""",
)

SYNTAX_PREDICATES = AXIOM_PREDICATES | EXPRESSION_PREDICATES | _NODE_PREDICATES | FACETS
HEADER_PREDICATES = _nodes(OWL, "imports versionIRI")

ANNOTATION_PROPERTIES = _nodes(RDFS, "label comment seeAlso isDefinedBy") | _nodes(
    OWL, "deprecated versionInfo priorVersion backwardCompatibleWith incompatibleWith"
)

# Undeclared properties from these vocabularies describe a class or property; they do not pun it.
METADATA_NAMESPACES = (
    "http://purl.org/dc/",
    "http://purl.org/vocab/vann/",
    "http://www.w3.org/2004/02/skos/core#",
    "http://www.w3.org/2003/06/sw-vocab-status/ns#",
    SH,
)

CHARACTERISTICS = _nodes(
    OWL,
    """FunctionalProperty InverseFunctionalProperty ReflexiveProperty IrreflexiveProperty
    SymmetricProperty AsymmetricProperty TransitiveProperty""",
)
AXIOM_TYPES = _nodes(OWL, "AllDisjointClasses AllDisjointProperties AllDifferent NegativePropertyAssertion")
ENTITY_TYPES = (
    _nodes(
        OWL,
        """Class ObjectProperty DatatypeProperty AnnotationProperty OntologyProperty Ontology Restriction
        DataRange Axiom Annotation DeprecatedClass DeprecatedProperty""",
    )
    | _nodes(RDFS, "Class Datatype ContainerMembershipProperty")
    | {rdf("Property")}
)
SYNTAX_TYPES = CHARACTERISTICS | AXIOM_TYPES | ENTITY_TYPES

# Reserved, yet ordinary in data.
_DATA_VOCABULARY = (
    _nodes(RDF, "type first rest value subject predicate object List Bag Seq Alt Statement reifies")
    | _nodes(RDF, "CompoundLiteral language direction")
    | _nodes(RDFS, "member Resource Container Literal")
    | {THING, NOTHING, SAME_AS, DIFFERENT_FROM, NAMED_INDIVIDUAL}
)

KNOWN = (
    SYNTAX_PREDICATES
    | SYNTAX_TYPES
    | HEADER_PREDICATES
    | ANNOTATION_PROPERTIES
    | TOP_PROPERTIES
    | BOTTOM_PROPERTIES
    | _DATA_VOCABULARY
)


def is_unknown_keyword(node: NamedNode) -> bool:
    """Whether a name lies in the RDF, RDFS or OWL namespace without being defined there."""
    value = node.value
    return value.startswith((RDF, RDFS, OWL)) and node not in KNOWN and not value.startswith(RDF + "_")


def is_schema_predicate(predicate: NamedNode) -> bool:
    """Whether a triple with this predicate may be OWL syntax rather than a fact."""
    return (
        predicate in SYNTAX_PREDICATES
        or predicate in HEADER_PREDICATES
        or predicate in (FIRST, REST)
        or predicate.value.startswith(SWRL)
        or is_unknown_keyword(predicate)
    )


def is_schema_type(cls: Term) -> bool:
    """Whether a triple that gives something this type may be OWL syntax rather than a fact."""
    return (
        not isinstance(cls, NamedNode)
        or cls in SYNTAX_TYPES
        or cls == rdf("List")
        or is_blank(cls)
        or cls.value.startswith(SWRL)
        or is_unknown_keyword(cls)
    )
