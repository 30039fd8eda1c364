"""Gives each axiom of the inputs its role: to be checked, or to be inferred with."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from pyoxigraph import NamedNode

from icv.errors import InputError, UsageError
from icv.knowledge.existentials import LinkingAxiom, linking_axioms
from icv.knowledge.inputs import Inputs
from icv.knowledge.memo import Memo
from icv.knowledge.vocabulary import Vocabulary
from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.owl.declarations import Declarations
from icv.owl.manchester import show_axiom
from icv.owl.read_assertions import assertions
from icv.owl.read_axioms import Reading, SkippedAxiom, StatedAxiom, read_axioms
from icv.owl.split import split
from icv.query.dcq import Relation
from icv.rdf import vocabulary as v
from icv.rdf.names import Names, disambiguate
from icv.rdf.terms import Statement
from icv.reasoning.compiler import BEYOND_RL

if TYPE_CHECKING:
    from icv.query.sparql.reading import UserQuery

_SYNTAX = v.SYNTAX_PREDICATES | {v.TYPE}

_SHAPE_TERMS = {
    NamedNode(v.SH + name) for name in ("NodeShape", "PropertyShape", "targetClass", "property", "path")
}


class Schema(Memo):
    """`in_data` are the statements of the data that may be OWL syntax."""

    def __init__(
        self,
        inputs: Inputs,
        constraints: Sequence[Statement],
        ontology: Sequence[Statement],
        in_data: Sequence[Statement] = (),
        used_datatypes: Iterable[NamedNode] = (),
        queries: Sequence[UserQuery] = (),
    ) -> None:
        _refuse_shapes(constraints)
        self.inputs = inputs
        self.queries = queries
        self.ontology_statements, self.data_statements = ontology, in_data
        self._derived = {}
        self.rolled_up = {name: part for query in queries for name, part in query.rolled_up.items()}
        self.declarations = declared = Declarations([*constraints, *ontology, *in_data], used_datatypes)
        self.ontology = read_axioms(ontology, declared, in_data)
        self.data = read_axioms(in_data, declared, ontology) if in_data else Reading()
        self.inferred: list[StatedAxiom] = []
        self.checked: list[StatedAxiom] = []
        self.is_split = not inputs.constraints and not inputs.shapes
        if self.is_split:
            self._split()
            self.unread = [skipped for skipped in self.ontology.skipped if not skipped.says_nothing]
        else:
            rules = read_axioms(constraints, declared, [*ontology, *in_data])
            self.checked = [*rules.axioms, *assertions(rules, declared)]
            self.inferred = [*self.ontology.axioms, *self.data.axioms]
            self.unread = list(rules.skipped)
        self._unrun = self._set_rules_aside()
        stated = (*self.checked, *self.inferred)
        self.classes = {iri for s in stated for iri in a.classes_in(s.axiom)}
        self.properties = {iri for s in stated for iri in a.properties_in(s.axiom)}
        asked = {relation for query in queries if query.query for relation in query.relations()}
        self.classes |= {relation.cls for relation in asked if relation.cls}
        self.properties |= {relation.predicate for relation in asked if not relation.cls}
        self.syntax = self.ontology.syntax | self.data.syntax
        self.entities = declared.entities | self.classes | self.properties | self.syntax
        self.ambiguous = disambiguate(self.classes) | disambiguate(self.properties)
        self.name = Names(self.ambiguous)
        self.bridges = [s for s in self.inferred if _reaches_into_owl(s.axiom)]

    def _split(self) -> None:
        own = {stated.axiom for stated in self.ontology.axioms}
        # The data may hold a copy of the ontology, which must not bring checked axioms back.
        self.inferred = [stated for stated in self.data.axioms if stated.axiom not in own]
        for stated in self.ontology.axioms:
            checked, inferred = split(axiom := stated.axiom, self.inputs.check_domain_range)
            # In OWL 2 these say nothing, and the values of such properties are written in all manner of ways.
            if isinstance(
                axiom, a.PropertyDomain | a.PropertyRange
            ) and self.declarations.is_annotation_property(axiom.property.iri):
                checked, inferred = [], [] if isinstance(e.components(axiom)[1], e.DataRange) else [axiom]
            self.checked += [stated._replace(axiom=axiom) for axiom in checked]
            self.inferred += [stated._replace(axiom=axiom) for axiom in inferred]

    def _set_rules_aside(self) -> list[SkippedAxiom]:
        """Takes the SWRL rules that cannot be run out of `inferred`."""
        rules = [stated for stated in self.inferred if isinstance(stated.axiom, a.DLSafeRule)]
        if not rules or self.inputs.reasoner == "rdfs":
            return []
        from icv.knowledge.termination import endless_rules

        reason = "the rule could create values without end, since what it computes can come back to it"
        unrun = endless_rules([stated.axiom for stated in self.inferred])
        if self.inputs.reasoner == "owlrl":
            reason, unrun = "owlrl does not run SWRL rules", {stated.axiom for stated in rules}
        self.inferred = [stated for stated in self.inferred if stated.axiom not in unrun]
        return [
            SkippedAxiom(show_axiom(s.axiom, Names()), reason, s.location) for s in rules if s.axiom in unrun
        ]

    @cached_property
    def usable(self) -> list[a.Axiom]:
        """The axioms that go to the reasoner."""
        return [*self.usable_as_stated, *(link.axiom for link in self.links)]

    @property
    def usable_as_stated(self) -> list[a.Axiom]:
        return [s.axiom for s in self.inferred if not a.properties_in(s.axiom) & _SYNTAX]

    @cached_property
    def links(self) -> list[LinkingAxiom]:
        """icv's own axioms, for the blank nodes of queries. They are never shown."""
        if not self.rolled_up or self.inputs.reasoner in ("none", "rdfs"):
            return []
        if self.inputs.reasoner in BEYOND_RL:
            return [
                LinkingAxiom(a.SubClassOf(wanted, e.Class(name)), ())
                for name, wanted in self.rolled_up.items()
            ]
        return linking_axioms(self.rolled_up, self.usable_as_stated)

    def not_inferred_with(self, occupied: Collection[Relation]) -> list[SkippedAxiom]:
        """What the reasoner could not be given."""
        if self.inputs.reasoner == "none":
            return []
        reason = "the data uses a property that stands for part of OWL's own vocabulary"
        bridges = (
            SkippedAxiom(show_axiom(stated.axiom, self.name), reason, stated.location)
            for stated in self.bridges
            if any(Relation(iri) in occupied for iri in a.properties_in(stated.axiom) - _SYNTAX)
        )
        return [
            *(s for s in (*self.ontology.skipped, *self.data.skipped) if not s.says_nothing),
            *self._unrun,
            *bridges,
        ]

    def warnings(self) -> Iterator[str]:
        if idle := [s for s in (*self.ontology.skipped, *self.data.skipped) if s.says_nothing]:
            more = f" (and {len(idle) - 1:,} more like it)" if idle[1:] else ""
            yield f"{idle[0].location}: {idle[0].text} is attached to no class, so it says nothing{more}"
        for prop in sorted(self.declarations.object_properties & self.declarations.data_properties, key=str):
            yield f"{self.name(prop)} is declared as both an object property and a data property"

    def require_constraints(self) -> None:
        if (
            self.checked
            or self.unread
            or self.queries
            or (self.inputs.shapes and not self.inputs.constraints)
        ):
            return
        if not self.is_split:
            raise UsageError("no constraints: the constraint files hold only declarations and annotations")
        if not self.inputs.ontology:
            raise UsageError(
                "no constraints: give them with -c, or give an ontology to check with --ontology"
            )
        if self.inputs.has_data and self.inputs.lints != "off" and self.once(Vocabulary).namespaces:
            return
        more = any(isinstance(s.axiom, a.PropertyDomain | a.PropertyRange) for s in self.inferred)
        hint = "add --check-domain-range to check its domains and ranges, or give" if more else "give"
        raise UsageError(
            f"no constraints: the ontology holds only axioms to infer with; {hint} constraints with -c"
        )

    def equate_vocabulary(self, same_as: Iterable[Statement], occupied: Collection[Relation]) -> bool:
        """Reads owl:sameAs between classes or properties as OWL 2 RL does. Returns whether there was any."""
        classes = self.classes | {relation.cls for relation in occupied}
        properties = self.properties | {relation.predicate for relation in occupied}
        known = {stated.axiom for stated in self.inferred}
        pairs = [(s, s.subject, s.object) for s in same_as if isinstance(s.object, NamedNode)]
        found: list[StatedAxiom] = []
        while linked := [p for p in pairs if any(n in classes or n in properties for n in p[1:])]:
            for statement, *names in linked:
                if not classes.isdisjoint(names):
                    classes.update(names)
                    found.append(StatedAxiom(a.EquivalentClasses(tuple(map(e.Class, names))), (statement,)))
                if not properties.isdisjoint(names):
                    properties.update(names)
                    found.append(
                        StatedAxiom(a.EquivalentProperties(tuple(map(e.Property, names))), (statement,))
                    )
            done = set(linked)
            pairs = [pair for pair in pairs if pair not in done]
        found = [stated for stated in found if stated.axiom not in known]
        self.inferred += found
        for stale in ("usable", "links"):
            self.__dict__.pop(stale, None)
        self._derived.clear()
        return bool(found)

    def is_annotation(self, statement: Statement) -> bool:
        """Whether a triple about a class, property or header leaves it short of being an individual."""
        subject, predicate, _, _ = statement
        declared = self.declarations
        if subject in self.syntax:
            return True
        if predicate == v.TYPE or declared.is_logical_property(predicate):
            return False
        return (
            predicate in declared.annotation_properties
            or predicate not in self.properties
            or predicate.value.startswith(v.METADATA_NAMESPACES)
            or subject in declared.ontologies
        )


def _reaches_into_owl(axiom: a.Axiom) -> bool:
    """Whether the axiom makes a property of the user's a stand-in for rdf:type, rdfs:subClassOf or the like."""
    match axiom:
        case a.SubPropertyOf(_, sup):
            return sup.iri in _SYNTAX
        case a.EquivalentProperties() | a.InverseProperties():
            return not _SYNTAX.isdisjoint(a.properties_in(axiom))
    return False


def _refuse_shapes(statements: Iterable[Statement]) -> None:
    for _, predicate, value, location in statements:
        if predicate in _SHAPE_TERMS or (predicate == v.TYPE and value in _SHAPE_TERMS):
            raise InputError(
                "these are SHACL shapes, but constraints are OWL axioms; give them with --shapes", location
            )
