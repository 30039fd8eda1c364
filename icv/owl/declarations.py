"""What kind of thing each name was declared to be."""

from collections import defaultdict
from collections.abc import Iterable

from pyoxigraph import NamedNode

from icv.closure import closure
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import SPACES, is_builtin_datatype
from icv.rdf.terms import Statement

_SUBCLASS = v.rdfs("subClassOf")


class Declarations:
    """The declarations of all inputs together. `used_datatypes` are those that literals carry."""

    def __init__(self, statements: Iterable[Statement], used_datatypes: Iterable[NamedNode] = ()) -> None:
        typed: defaultdict[object, set[NamedNode]] = defaultdict(set)
        parents: defaultdict[NamedNode, list[NamedNode]] = defaultdict(list)
        for subject, predicate, value, _ in statements:
            if predicate == _SUBCLASS and isinstance(value, NamedNode):
                parents[subject].append(value)
            if predicate == v.TYPE and value in v.SYNTAX_TYPES:
                typed[value].add(subject)
        self.entities = {node for nodes in typed.values() for node in nodes}
        self.ontologies = typed[v.owl("Ontology")]
        self.owl_classes = typed[v.owl("Class")]
        self.classes = self.owl_classes | typed[v.rdfs("Class")]
        self.datatypes = typed[v.rdfs("Datatype")] | typed[v.owl("DataRange")]
        self.datatypes |= set(used_datatypes) - self.classes
        own = sorted((node for node in self.datatypes if not is_builtin_datatype(node)), key=str)
        self._above = {node: closure([node], lambda each: parents.get(each, ()))[1:] for node in own}
        self.object_properties = typed[v.owl("ObjectProperty")]
        self.data_properties = typed[v.owl("DatatypeProperty")]
        self.annotation_properties = typed[v.owl("AnnotationProperty")] | v.ANNOTATION_PROPERTIES

    def is_datatype(self, node: NamedNode) -> bool:
        return node in self.datatypes or is_builtin_datatype(node)

    def is_logical_property(self, node: NamedNode) -> bool:
        return node in self.object_properties or node in self.data_properties

    def is_annotation_property(self, node: NamedNode) -> bool:
        return node in self.annotation_properties and not self.is_logical_property(node)

    def derived_from(self, datatype: NamedNode) -> tuple[tuple[NamedNode, NamedNode], ...]:
        """The declared datatypes whose literals may be values of this one, each with the one to read them in."""

        def is_akin(other: NamedNode) -> bool:
            return other == datatype or (other in SPACES and SPACES[other] == SPACES.get(datatype))

        found = ((node, next(filter(is_akin, above), None)) for node, above in self._above.items())
        return tuple((node, base) for node, base in found if base is not None)
