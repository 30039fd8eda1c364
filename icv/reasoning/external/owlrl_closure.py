"""Materialises with the owlrl package instead of the compiled rules."""

from collections.abc import Iterable

import owlrl
import rdflib
from pyoxigraph import Literal, NamedNode

from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.owl.declarations import Declarations
from icv.owl.ranges import in_range
from icv.owl.write_axioms import AxiomWriter
from icv.query.dcq import Relation, relation_of
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import canonical
from icv.rdf.terms import INTERNAL, Term, Triple
from icv.reasoning.datalog.equality import Equality
from icv.reasoning.rl.profile import recognises_values
from icv.reasoning.rl.rules import name_of
from icv.store.protocol import WritableStore


class _RdflibTerms:
    """Hides literals behind IRIs: owlrl compares them as Python values, so that false equals 0."""

    def __init__(self) -> None:
        self.hidden: dict[Term, rdflib.URIRef] = {}
        self._back: dict[rdflib.term.Node, Term] = {}

    def out(self, term: Term) -> rdflib.URIRef:
        if isinstance(term, NamedNode):
            node = rdflib.URIRef(term.value)
        else:
            term = canonical(term)
            node = self.hidden.setdefault(term, rdflib.URIRef(f"{INTERNAL}literal:{len(self.hidden)}"))
        self._back[node] = term
        return node

    def back(self, node: rdflib.term.Node) -> Term | None:
        return self._back.get(node)


def materialise_with_owlrl(
    store: WritableStore, equality: Equality, axioms: Iterable[a.Axiom], declarations: Declarations
) -> set[Relation]:
    """Adds the closure to the store, and returns the relations that have facts."""
    axioms = list(axioms)
    terms, graph = _RdflibTerms(), rdflib.Graph()
    for subject, predicate, value in (*_schema(axioms, declarations), *store.match(None, None, None)):
        if (
            isinstance(value, Literal)
            and predicate.value.lower().endswith("cardinality")
            and predicate in v.KNOWN
        ):
            graph.add((terms.out(subject), terms.out(predicate), rdflib.Literal(int(value.value))))
        else:
            graph.add((terms.out(subject), terms.out(predicate), terms.out(value)))
    individuals = {s for s, _, _ in store.match(None, v.TYPE, v.THING)}
    for individual in individuals:
        for name in equality.names(individual):
            graph.add((terms.out(name), terms.out(v.SAME_AS), terms.out(individual)))
    datatypes = {part for axiom in axioms for part in e.walk(axiom) if isinstance(part, e.Datatype)}
    for datatype in filter(recognises_values, datatypes):
        for literal, node in terms.hidden.items():
            if in_range(literal, datatype):
                graph.add((node, terms.out(v.TYPE), terms.out(datatype.iri)))
    owlrl.DeductiveClosure(owlrl.OWLRL_Semantics, improved_datatypes=False).expand(graph)

    facts: list[Triple] = []
    same: list[tuple[Term, Term]] = []
    for triple in graph:
        s, p, o = map(terms.back, triple)
        if not isinstance(s, NamedNode) or not isinstance(p, NamedNode) or o is None:
            continue
        if (
            equality.find(s) not in individuals
            or p in v.SYNTAX_PREDICATES
            or (p == v.TYPE and o in v.SYNTAX_TYPES)
        ):
            continue
        if p == v.SAME_AS:
            same.append((s, o))
        else:
            facts.append((s, p, o))
    equality.merge(same, store)
    store.add(map(equality.normalise_triple, facts))
    return {relation_of(predicate, value) for _, predicate, value in facts}


def _schema(axioms: list[a.Axiom], declarations: Declarations) -> list[Triple]:
    writer = AxiomWriter(name_of)
    for axiom in axioms:
        # owlrl never compares the last property of a key, so it is given one more.
        padded = (
            a.HasKey(axiom.cls, axiom.operands + axiom.operands[:1]) if isinstance(axiom, a.HasKey) else axiom
        )
        writer.write(padded)
    # The schema rules depend on declarations, so exactly those of the input are passed on.
    triples = [triple for triple in writer.triples if triple[1:] != (v.TYPE, v.owl("Class"))]
    anonymous = (part for axiom in axioms for part in e.walk(axiom) if isinstance(part, e.ClassExpression))
    classes = {name_of(p) for p in anonymous if getattr(p, "node", None) in declarations.owl_classes}
    for kind, nodes in (
        ("Class", classes | declarations.owl_classes),
        ("ObjectProperty", declarations.object_properties),
        ("DatatypeProperty", declarations.data_properties),
    ):
        triples += [(node, v.TYPE, v.owl(kind)) for node in nodes]
    return triples
