"""Notes and warnings: the ways in which a run can pass without checking what its author meant."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from pyoxigraph import NamedNode

from icv.knowledge.base import KnowledgeBase
from icv.knowledge.schema import Schema
from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.owl.read_axioms import StatedAxiom
from icv.query.dcq import Relation
from icv.rdf import vocabulary as v
from icv.rdf.spelling import blur, difference
from icv.rdf.terms import iri_text
from icv.reasoning.rl.profile import in_rdfs, in_rl

# As inferences these can only find a contradiction, so they leave a constraint able to fail.
_DENIALS = (
    a.DisjointClasses | a.DisjointProperties | a.IrreflexiveProperty | a.AsymmetricProperty
    | a.NegativePropertyAssertion | a.DifferentIndividuals
)  # fmt: skip


class NearMisses:
    """Finds classes and properties of a constraint that the data lacks, but has under a similar IRI."""

    def __init__(self, knowledge: KnowledgeBase) -> None:
        self._store = knowledge.store
        self._asserted = knowledge.asserted.relations
        self._similar: defaultdict[tuple[bool, str], list[NamedNode]] = defaultdict(list)
        for predicate, cls in self._asserted:
            self._similar[cls is not None, blur(cls or predicate)].append(cls or predicate)

    def meant(self, relation: Relation) -> NamedNode | None:
        others = self._similar.get((relation.cls is not None, blur(relation.cls or relation.predicate)))
        is_absent = (
            others and relation not in self._asserted and not next(self._store.match(None, *relation), None)
        )
        return min(others, key=str) if others and is_absent else None

    def of(self, relations: Iterable[Relation]) -> list[str]:
        pairs = ((relation.cls or relation.predicate, self.meant(relation)) for relation in relations)
        return sorted(
            {
                f"the data has no <{iri_text(iri)}>, but it has <{iri_text(other)}> ({difference(iri, other)})"
                for iri, other in pairs
                if other
            }
        )


def axiom_warnings(axiom: a.Axiom, text: str, knowledge: KnowledgeBase) -> Iterator[str]:
    for part in e.walk(axiom):
        for facet, bound in part.facets if isinstance(part, e.DatatypeRestriction) else ():
            if facet == v.xsd("pattern") and (bound.value[:1] == "^" or bound.value[-1:] == "$"):
                yield (
                    f"the pattern in '{text}' always matches the whole value, "
                    "so its ^ and $ stand for themselves; leave them out"
                )
    if (enforced := knowledge.once(_enforced)) and (stated := enforced.get(a.structure(axiom))):
        yield (
            f"the constraint '{text}' cannot fail: it is also in the ontology "
            f"({stated.location.file}), so the reasoner makes it true; remove it there, or use --reasoner none"
        )


def _enforced(knowledge: KnowledgeBase) -> dict[str, StatedAxiom]:
    schema, reasoner = knowledge.schema, knowledge.inputs.reasoner
    follows = in_rdfs if reasoner == "rdfs" else in_rl
    stated = () if reasoner == "none" else schema.inferred
    return {a.structure(s.axiom): s for s in stated if follows(s.axiom) and not _only_denies(s.axiom, schema)}


def _only_denies(axiom: a.Axiom, schema: Schema) -> bool:
    match axiom:
        case a.PropertyRange(_, filler) | a.SubClassOf(_, e.AllValuesFrom(_, filler)):
            return isinstance(filler, e.DataRange)
        case a.FunctionalProperty(prop) | a.SubClassOf(_, e.MaxCardinality(1, prop)):
            return prop.iri in schema.declarations.data_properties
        case a.SubClassOf(_, sup):
            return isinstance(sup, e.ObjectComplementOf | e.Cardinality) or sup == e.NOTHING
    return isinstance(axiom, _DENIALS)
