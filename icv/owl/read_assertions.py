"""The assertions of a constraints file, which are constraints too, and the individuals that axioms name."""

import re
from collections.abc import Iterable, Iterator

from pyoxigraph import NamedNode

from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.owl.declarations import Declarations
from icv.owl.read_axioms import Reading, StatedAxiom
from icv.rdf import vocabulary as v
from icv.rdf.terms import Statement, Term, is_blank

_CREDIT = re.compile("(?i)(creator|contributor|publisher|author|maker|licen[sc]e|rights|rightsHolder)$")


def assertions(reading: Reading, declarations: Declarations) -> Iterator[StatedAxiom]:
    """The assertions in a constraints file, as opposed to its annotations and declarations."""
    entities = set(declarations.entities)
    for stated in reading.axioms:
        entities |= a.classes_in(stated.axiom) | a.properties_in(stated.axiom)
    credits = _described_by_header(reading.rest, declarations)
    for statement in reading.rest:
        subject, predicate, value, _ = statement
        axiom: a.Axiom
        if subject in credits or predicate in declarations.annotation_properties:
            continue
        if predicate == v.TYPE and isinstance(value, NamedNode):
            if value in (v.NAMED_INDIVIDUAL, v.THING) or value.value.startswith(v.SWRL):
                continue
            axiom = a.ClassAssertion(e.Class(value), subject)
        elif predicate in (v.SAME_AS, v.DIFFERENT_FROM) and isinstance(value, NamedNode):
            axiom = (a.SameIndividual if predicate == v.SAME_AS else a.DifferentIndividuals)((subject, value))
        elif subject in entities and not declarations.is_logical_property(predicate):
            continue
        else:
            axiom = a.PropertyAssertion(e.Property(predicate), subject, value)
        yield StatedAxiom(axiom, (statement,), reading.annotations.get(statement.triple, ()))


def _described_by_header(statements: list[Statement], declarations: Declarations) -> set[Term]:
    """Ontology headers with their authors and licences, and the blank nodes inside annotations."""
    found: set[Term] = set(declarations.ontologies)
    credits = (s for s in statements if _CREDIT.search(s.predicate.value))
    found |= {s.object for s in credits if s.subject in declarations.ontologies}
    owners = found | declarations.entities
    while inner := {s.object for s in statements if s.subject in owners and is_blank(s.object)} - found:
        found |= inner
        owners |= inner
    return found


def named_individuals(axioms: Iterable[StatedAxiom]) -> set[NamedNode]:
    found: set[NamedNode] = set()
    for part in (part for stated in axioms for part in e.walk(stated.axiom)):
        match part:
            case e.ObjectOneOf(individuals) | a.DifferentIndividuals(individuals):
                found.update(individuals)
            case e.HasValue(_, NamedNode() as individual) | a.ClassAssertion(_, individual):
                found.add(individual)
            case a.NegativePropertyAssertion(_, subject, value):
                found.update(term for term in (subject, value) if isinstance(term, NamedNode))
    return found
