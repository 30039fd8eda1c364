"""Reads axioms from RDF, and accounts for every triple that is not part of one."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from pyoxigraph import Literal, NamedNode

from icv.closure import closure
from icv.errors import Location
from icv.owl import axioms as a
from icv.owl.declarations import Declarations
from icv.owl.read_expressions import Description, ExpressionReader, Malformed, index, unknown_keyword
from icv.owl.sketch import sketch
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import is_builtin_datatype
from icv.rdf.names import Names
from icv.rdf.spelling import misspells_logic
from icv.rdf.terms import Statement, Term, Triple, is_blank
from icv.rdf.vocabulary import owl

_name = Names()
_ANNOTATED = (owl("annotatedSource"), owl("annotatedProperty"), owl("annotatedTarget"))


class StatedAxiom(NamedTuple):
    """An axiom with the statements it was read from, its main triple first."""

    axiom: a.Axiom
    statements: tuple[Statement, ...]
    annotations: tuple[Statement, ...] = ()

    @property
    def location(self) -> Location:
        return self.statements[0].location


class SkippedAxiom(NamedTuple):
    text: str
    reason: str
    location: Location
    annotations: tuple[Statement, ...] = ()
    says_nothing: bool = False  # a well-formed expression that is attached to nothing


@dataclass
class Reading:
    """`rest` holds assertions and annotations. `syntax` holds the nodes that only spell out axioms."""

    axioms: list[StatedAxiom] = field(default_factory=list)
    skipped: list[SkippedAxiom] = field(default_factory=list)
    rest: list[Statement] = field(default_factory=list)
    syntax: set[NamedNode] = field(default_factory=set)
    annotations: dict[Triple, tuple[Statement, ...]] = field(default_factory=dict)  # of triples in `rest`


def read_axioms(
    statements: Sequence[Statement], declarations: Declarations, context: Iterable[Statement] = ()
) -> Reading:
    """Reads the axioms in `statements`. Datatype definitions and expressions may lie in `context`."""
    return _AxiomReader(statements, declarations, context).read()


class _AxiomReader:
    def __init__(self, statements: Sequence[Statement], declared: Declarations, context: Iterable[Statement]):
        self.statements = list({s.triple: s for s in reversed(statements)}.values())[::-1]
        self.own = index(self.statements)
        self.graph = index(context)
        for node, description in self.own.items():
            self.graph[node] = self.graph.get(node, {}) | description
        self.parts = ExpressionReader(self.graph, declared)
        self.reading = Reading()
        self.used: set[Triple] = set()
        self.defined: set[NamedNode] = set()
        self._keys: dict[tuple[NamedNode | None, NamedNode], set[object]] = {}
        self.annotations = self._axiom_annotations()

    def read(self) -> Reading:
        for statement in self.statements:
            if self._is_main(statement):
                self._read_one(statement)
        # Outermost first, so that an unattached expression is reported once rather than part by part.
        inner = {s.object for s in self.statements if is_blank(s.subject) and is_blank(s.object)}
        for statement in sorted(self.statements, key=lambda s: s.subject in inner):
            self._report_unattached(statement)
        for statement in self.statements:
            if statement.triple in self.used or statement.predicate in v.HEADER_PREDICATES:
                continue
            if statement.predicate == v.TYPE and (
                statement.object in v.SYNTAX_TYPES or statement.object.value.startswith(v.SWRL)
            ):
                continue
            if statement.subject not in self.reading.syntax:
                self.reading.rest.append(statement)
                if self.annotations and (
                    notes := self.annotations.get(self._annotation_key(*statement.triple))
                ):
                    self.reading.annotations[statement.triple] = tuple(notes)
        return self.reading

    def _is_main(self, statement: Statement) -> bool:
        subject, predicate, value, _ = statement
        if predicate == v.TYPE:
            logical = value in v.CHARACTERISTICS or value in v.AXIOM_TYPES or value == v.SWRL_RULE
            return logical or isinstance(value, Literal) or is_blank(value)
        if predicate == owl("inverseOf") and is_blank(subject):
            return False  # an inverse property expression
        if predicate in v.EXPRESSION_PREDICATES and not is_blank(subject):
            # OWL 1 lets a named class carry its own definition.
            first = subject not in self.defined
            self.defined.add(subject)
            return first
        return predicate in v.AXIOM_PREDICATES

    def _read_one(self, main: Statement) -> None:
        self.parts.begin(main.location)
        try:
            axiom = self._axiom(main)
        except Malformed as error:
            self._skip(main, str(error))
            return
        statements = tuple(dict.fromkeys((main, *self.parts.used)))
        self.used.update(statement.triple for statement in statements)
        self.reading.syntax.update(s.subject for s in self.parts.used if is_blank(s.subject))
        if axiom is not None and not self._is_disabled(main):
            self.reading.axioms.append(StatedAxiom(axiom, statements, self._annotations_of(main)))

    def _is_disabled(self, main: Statement) -> bool:
        """Protégé keeps a rule that was switched off, and marks it."""
        notes = self._annotations_of(main) if main.object == v.SWRL_RULE else ()
        return any(s.predicate.value.endswith("#isRuleEnabled") and s.object.value == "false" for s in notes)

    def _axiom(self, main: Statement) -> a.Axiom | None:
        """None for a datatype definition, which takes effect where the datatype is used."""
        subject, predicate, value, _ = main
        parts = self.parts
        cls, prop = parts.class_expression, parts.property
        if predicate == v.TYPE:
            return self._typed(subject, value)
        keyword = predicate.value.partition("#")[2]
        defines = predicate in v.EXPRESSION_PREDICATES or keyword == "equivalentClass"
        if defines and not is_blank(subject) and self._defines_datatype(subject):
            if parts.datatype(subject).definition is None:
                raise Malformed(f"the built-in datatype {_name(subject)} cannot be defined again")
            return None
        match keyword:
            case "subClassOf":
                if not is_blank(subject) and parts.declarations.is_datatype(subject):
                    is_own = not is_builtin_datatype(subject) and isinstance(value, NamedNode)
                    if value == v.rdfs("Literal") or (
                        is_own and parts.declarations.is_datatype(parts.individual(value))
                    ):
                        return None  # the declarations have noted it
                    raise Malformed(
                        "a datatype can lie only below another; define it with owl:equivalentClass"
                    )
                return a.SubClassOf(cls(subject), cls(value))
            case "equivalentClass":
                return a.EquivalentClasses((cls(subject), cls(value)))
            case "disjointWith":
                return a.DisjointClasses((cls(subject), cls(value)))
            case "disjointUnionOf":
                return a.DisjointUnion(cls(subject), tuple(map(cls, self._members(value, predicate, 1))))
            case "subPropertyOf":
                return a.SubPropertyOf((prop(subject),), prop(value))
            case "propertyChainAxiom":
                return a.SubPropertyOf(tuple(map(prop, self._members(value, predicate, 1))), prop(subject))
            case "equivalentProperty":
                return a.EquivalentProperties((prop(subject), prop(value)))
            case "propertyDisjointWith":
                return a.DisjointProperties((prop(subject), prop(value)))
            case "inverseOf":
                return a.InverseProperties((prop(subject), prop(value)))
            case "domain":
                return a.PropertyDomain(prop(subject), cls(value))
            case "range":
                return a.PropertyRange(prop(subject), parts.filler(value, prop(subject)))
            case "hasKey":
                return a.HasKey(cls(subject), tuple(map(prop, self._members(value, predicate, 1))))
        return a.EquivalentClasses((cls(subject), parts.constructed_class(subject)))

    def _defines_datatype(self, node: NamedNode) -> bool:
        operands = (
            s.object for key in ("unionOf", "intersectionOf") for s in self.own[node].get(owl(key), ())
        )
        return self.parts.is_data_range(node) or any(map(self.parts.is_data_range, operands))

    def _typed(self, node: NamedNode, cls: Term) -> a.Axiom:
        parts = self.parts
        if cls == v.SWRL_RULE:
            from icv.owl.read_rules import read_rule

            try:
                rule = read_rule(node, parts)
            except Malformed as error:
                raise Malformed(f"the SWRL rule cannot be run: {error}") from None
            self.reading.syntax.update([node], (statement.subject for statement in parts.used))
            return rule
        if cls in v.CHARACTERISTICS:
            kind: type[a.AnyCharacteristic] = getattr(a, cls.value.removeprefix(v.OWL))
            return kind(parts.property(node))
        if cls not in v.AXIOM_TYPES:
            return a.ClassAssertion(parts.class_expression(cls), node)
        self.reading.syntax.add(node)
        if cls == owl("NegativePropertyAssertion"):
            target = owl("targetValue" if owl("targetValue") in self.own[node] else "targetIndividual")
            return a.NegativePropertyAssertion(
                parts.property(parts.one(node, owl("assertionProperty"))),
                parts.individual(parts.one(node, owl("sourceIndividual"))),
                parts.one(node, target),
            )
        link = owl("distinctMembers" if owl("distinctMembers") in self.own[node] else "members")
        if cls == owl("AllDifferent"):
            members = self._members(parts.one(node, link), link, 1)
            return a.DifferentIndividuals(tuple(map(parts.individual, members)))
        members = self._members(parts.one(node, link), link, 2)
        if cls == owl("AllDisjointClasses"):
            return a.DisjointClasses(tuple(map(parts.class_expression, members)))
        return a.DisjointProperties(tuple(map(parts.property, members)))

    def _members(self, head: Term, owner: NamedNode, fewest: int) -> list[Term]:
        members = self.parts.members(head, owner)
        if len(members) < fewest:
            raise Malformed(f"the list of {_name(owner)} {'needs two members' if members else 'is empty'}")
        return members

    def _axiom_annotations(self) -> dict[tuple[Term, ...], list[Statement]]:
        """Annotations by the source and property of the axiom that they annotate."""
        found: dict[tuple[Term, ...], list[Statement]] = {}
        for node, description in self.own.items():
            if all(link in description for link in _ANNOTATED):
                source, predicate, target = (description[link][0].object for link in _ANNOTATED)
                key = self._annotation_key(source, predicate, target)
                found.setdefault(key, []).extend(_annotations_in(description))
                self.reading.syntax.add(node)
        return found

    def _annotation_key(self, source: Term, predicate: Term, target: Term) -> tuple[Term, ...]:
        # Protégé writes an annotated axiom's expression twice, so compare blank nodes by content.
        return Literal(sketch(self.graph, source, 12)), predicate, Literal(sketch(self.graph, target, 12))

    def _annotations_of(self, main: Statement) -> tuple[Statement, ...]:
        found = list(self.annotations.get(self._annotation_key(*main.triple), ())) if self.annotations else []
        for node in (main.subject, main.object):
            # Annotating the restriction itself is the short way to write it in Turtle.
            if isinstance(node, NamedNode) and (
                is_blank(node) or main.object in v.AXIOM_TYPES or main.object == v.SWRL_RULE
            ):
                found += _annotations_in(self.own.get(node, {}))
        return tuple(found)

    def _report_unattached(self, statement: Statement) -> None:
        """Skips OWL syntax that belongs to no axiom, and misspelt keywords."""
        subject, predicate, value, _ = statement
        if statement.triple in self.used:
            return
        keyword = value if predicate == v.TYPE and isinstance(value, NamedNode) else predicate
        if misspells_logic(keyword) or (v.is_unknown_keyword(keyword) and not isinstance(value, Literal)):
            self._skip(statement, unknown_keyword(keyword))
        elif predicate in _ANNOTATED:
            self._report_annotated(statement)
        elif predicate in v.SYNTAX_PREDICATES or (predicate == v.TYPE and value == owl("Restriction")):
            if subject in self.defined and predicate == v.TYPE:
                return
            if is_blank(subject) and subject not in self.reading.syntax:
                self._skip(statement, "this is not part of any axiom; is an rdfs:subClassOf missing?")
                self.reading.skipped[-1] = self.reading.skipped[-1]._replace(
                    says_nothing=self._is_left_over(subject)
                )
            elif predicate != v.TYPE:
                self._skip(statement, f"{_name(predicate)} is not part of any axiom here")

    def _is_left_over(self, node: NamedNode) -> bool:
        """An expression that something points to, as by a misspelt keyword, was meant to say something."""
        is_expression = not v.EXPRESSION_PREDICATES.isdisjoint(self.own[node]) or len(self.own[node]) == 1
        return is_expression and node not in self._values

    @cached_property
    def _values(self) -> set[Term]:
        return {statement.object for statement in self.statements}

    def _report_annotated(self, statement: Statement) -> None:
        description = self.own[statement.subject]
        parts = [description[link][0].object for link in _ANNOTATED if link in description]
        if len(parts) < 3:
            self._skip(
                statement, "an owl:Axiom needs its annotatedSource, annotatedProperty and annotatedTarget"
            )
            return
        source, predicate, _ = parts
        if isinstance(source, NamedNode) and isinstance(predicate, NamedNode):
            logical = predicate in v.AXIOM_PREDICATES or parts[2] in v.CHARACTERISTICS
            stated_by = None if is_blank(source) else source
            if logical and self._annotation_key(*parts) not in self._stated_keys(stated_by, predicate):
                main = Statement(source, predicate, parts[2], statement.location)
                self._read_one(main)  # the annotation says that the axiom is meant
        self._consume([statement.subject])

    def _stated_keys(self, source: NamedNode | None, predicate: NamedNode) -> set[object]:
        """The keys of the triples with this predicate. No source stands for any blank node."""
        if (source, predicate) not in self._keys:
            subjects = filter(is_blank, self.own) if source is None else [source]
            stated = (s for node in subjects for s in self.own.get(node, {}).get(predicate, ()))
            self._keys[source, predicate] = {self._annotation_key(*s.triple) for s in stated}
        return self._keys[source, predicate]

    def _skip(self, main: Statement, reason: str) -> None:
        subject, predicate, value, location = main
        whole = is_blank(subject) and (predicate not in v.AXIOM_PREDICATES or predicate == owl("inverseOf"))
        text = sketch(self.graph, subject, 4)
        if not whole:
            text += f" {'a' if predicate == v.TYPE else _name(predicate)} {sketch(self.graph, value, 4)}"
        self.reading.skipped.append(SkippedAxiom(text, reason, location, self._annotations_of(main)))
        self.used.add(main.triple)
        if subject in self.defined and predicate in v.EXPRESSION_PREDICATES:
            parts = [s for p in v.EXPRESSION_PREDICATES for s in self.own[subject].get(p, ())]
            self.used.update(s.triple for s in parts)
            self._consume([s.object for s in parts])
        individual = predicate == v.TYPE and value not in v.SYNTAX_TYPES and value != v.SWRL_RULE
        named_rule = [s.object for g in self.own[subject].values() for s in g] if value == v.SWRL_RULE else []
        self._consume([n for n in (value, *([] if individual else [subject]), *named_rule) if is_blank(n)])

    def _consume(self, nodes: list[Term] | list[NamedNode]) -> None:
        """Marks these nodes and the blank nodes below them as syntax that has been dealt with."""
        for node in self._closure([n for n in nodes if isinstance(n, NamedNode) and n in self.own]):
            if is_blank(node) or node in self.reading.syntax:
                self.reading.syntax.add(node)
                self.used.update(s.triple for group in self.own.get(node, {}).values() for s in group)

    def _closure(self, roots: list[NamedNode]) -> set[NamedNode]:
        def blanks(node: NamedNode) -> Iterator[NamedNode]:
            values = (statement.object for group in self.own.get(node, {}).values() for statement in group)
            return (value for value in values if isinstance(value, NamedNode) and is_blank(value))

        return set(closure(roots, blanks))


def _annotations_in(description: Description) -> list[Statement]:
    return [
        statement
        for predicate, group in description.items()
        if predicate != v.TYPE and not v.is_schema_predicate(predicate)
        for statement in group
    ]
