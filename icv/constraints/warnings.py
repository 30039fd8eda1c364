"""Notes and warnings: the ways in which a run can pass without checking what its author meant."""

from collections import defaultdict
from collections.abc import Iterator

from pyoxigraph import NamedNode

from icv.constraints.axioms import Constraint
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.schema import Schema
from icv.owl import axioms as a
from icv.owl import expressions as e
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
        self._asserted = knowledge.loaded.relations
        self._similar: defaultdict[tuple[bool, str], list[NamedNode]] = defaultdict(list)
        for predicate, cls in self._asserted:
            self._similar[cls is not None, blur(cls or predicate)].append(cls or predicate)

    def of(self, constraint: Constraint) -> list[str]:
        relations = [Relation(v.TYPE, iri) for iri in a.classes_in(constraint.axiom)]
        relations += [Relation(iri) for iri in a.properties_in(constraint.axiom)]
        if constraint.select:
            relations = list(constraint.select.relations())
            if constraint.outside_fragment:
                # Its names are not sorted into classes and properties, so one that is used as either is right.
                used = {cls or predicate for predicate, cls in self._asserted}
                relations = [r for r in relations if (r.cls or r.predicate) not in used]
        hints = []
        for relation in relations:
            iri = relation.cls or relation.predicate
            others = self._similar.get((relation.cls is not None, blur(iri)))
            if (
                others
                and relation not in self._asserted
                and not next(self._store.match(None, *relation), None)
            ):
                other = min(others, key=str)
                hints.append(
                    f"the data has no <{iri_text(iri)}>, but it has <{iri_text(other)}> ({difference(iri, other)})"
                )
        return sorted(set(hints))


def schema_warnings(schema: Schema, constraints: list[Constraint]) -> Iterator[str]:
    declared = schema.declarations
    for prop in sorted(declared.object_properties & declared.data_properties, key=str):
        yield f"{schema.name(prop)} is declared as both an object property and a data property"
    for constraint in constraints:
        for part in e.walk(constraint.axiom):
            if isinstance(part, e.DatatypeRestriction):
                for facet, bound in part.facets:
                    if facet == v.xsd("pattern") and (bound.value[:1] == "^" or bound.value[-1:] == "$"):
                        yield (
                            f"the pattern in '{constraint.text}' always matches the whole value, "
                            "so its ^ and $ stand for themselves; leave them out"
                        )
    yield from _unable_to_fail(schema, constraints)


def _unable_to_fail(schema: Schema, constraints: list[Constraint]) -> Iterator[str]:
    if schema.inputs.reasoner == "none":
        return
    follows = in_rdfs if schema.inputs.reasoner == "rdfs" else in_rl
    enforced = {
        a.structure(s.axiom): s
        for s in schema.inferred
        if follows(s.axiom) and not _only_denies(s.axiom, schema)
    }
    for constraint in constraints:
        if constraint.axiom and (stated := enforced.get(a.structure(constraint.axiom))):
            yield (
                f"the constraint '{constraint.text}' cannot fail: it is also in the ontology "
                f"({stated.location.file}), so the reasoner makes it true; remove it there, or use --reasoner none"
            )


def _only_denies(axiom: a.Axiom, schema: Schema) -> bool:
    match axiom:
        case a.PropertyRange(_, filler) | a.SubClassOf(_, e.AllValuesFrom(_, filler)):
            return isinstance(filler, e.DataRange)
        case a.FunctionalProperty(prop) | a.SubClassOf(_, e.MaxCardinality(1, prop)):
            return prop.iri in schema.declarations.data_properties
        case a.SubClassOf(_, sup):
            return isinstance(sup, e.ObjectComplementOf | e.Cardinality) or sup == e.NOTHING
    return isinstance(axiom, _DENIALS)
