"""What kind of thing each name was declared to be."""

from collections import defaultdict
from collections.abc import Iterable

from pyoxigraph import NamedNode

from icv.rdf import vocabulary as v
from icv.rdf.datatypes import is_builtin_datatype
from icv.rdf.terms import Statement


class Declarations:
    """The declarations of all inputs together. `used_datatypes` are those that literals carry."""

    def __init__(self, statements: Iterable[Statement], used_datatypes: Iterable[NamedNode] = ()) -> None:
        typed: defaultdict[object, set[NamedNode]] = defaultdict(set)
        for subject, predicate, value, _ in statements:
            if predicate == v.TYPE and value in v.SYNTAX_TYPES:
                typed[value].add(subject)
        self.entities = {node for nodes in typed.values() for node in nodes}
        self.ontologies = typed[v.owl("Ontology")]
        self.owl_classes = typed[v.owl("Class")]
        self.classes = self.owl_classes | typed[v.rdfs("Class")]
        self.datatypes = typed[v.rdfs("Datatype")] | typed[v.owl("DataRange")]
        self.datatypes |= set(used_datatypes) - self.classes
        self.object_properties = typed[v.owl("ObjectProperty")]
        self.data_properties = typed[v.owl("DatatypeProperty")]
        self.annotation_properties = typed[v.owl("AnnotationProperty")] | v.ANNOTATION_PROPERTIES

    def is_datatype(self, node: NamedNode) -> bool:
        return node in self.datatypes or is_builtin_datatype(node)

    def is_logical_property(self, node: NamedNode) -> bool:
        return node in self.object_properties or node in self.data_properties
