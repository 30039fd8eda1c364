"""Reads class expressions, data ranges and lists from their RDF form."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from pyoxigraph import Literal, NamedNode

from icv import limits
from icv.errors import InputError, Location
from icv.owl import expressions as e
from icv.owl.declarations import Declarations
from icv.owl.ranges import facet_problem, whole_number
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import LITERAL, SPACES, is_builtin_datatype, is_misspelt_datatype
from icv.rdf.names import Names
from icv.rdf.spelling import intended_keyword, misspells_logic
from icv.rdf.terms import Statement, Term, is_blank, term_text
from icv.rdf.vocabulary import owl

Description = dict[NamedNode, list[Statement]]

_name = Names()
_CARDINALITIES: dict[str, type[e.Cardinality]] = {
    "minCardinality": e.MinCardinality,
    "maxCardinality": e.MaxCardinality,
    "cardinality": e.ExactCardinality,
    "minQualifiedCardinality": e.MinCardinality,
    "maxQualifiedCardinality": e.MaxCardinality,
    "qualifiedCardinality": e.ExactCardinality,
}
_MODIFIERS = {"onProperty", "onClass", "onDataRange", "withRestrictions"}


class Malformed(Exception):
    """The axiom being read is not OWL 2. The argument says why."""


def unknown_keyword(node: NamedNode) -> str:
    """Says that a name is no keyword, and which one it resembles."""
    meant = intended_keyword(node)
    shown = _name(node) if v.is_unknown_keyword(node) else f"<{term_text(node)}>"
    return f"{shown} is not part of RDF or OWL" + (f"; did you mean {_name(meant)}?" if meant else "")


def index(statements: Iterable[Statement]) -> dict[NamedNode, Description]:
    """Statements by subject and predicate, each triple once."""
    graph: dict[NamedNode, Description] = {}
    for statement in {s.triple: s for s in reversed(list(statements))}.values():
        graph.setdefault(statement.subject, {}).setdefault(statement.predicate, []).append(statement)
    return graph


class ExpressionReader:
    """Reads the parts of one axiom at a time, and notes in `used` the statements they came from."""

    def __init__(self, graph: dict[NamedNode, Description], declarations: Declarations) -> None:
        self.graph = graph
        self.declarations = declarations
        self.begin(Location(""))

    def begin(self, location: Location) -> None:
        self.used: list[Statement] = []
        self._location = location
        self._open: list[NamedNode] = []
        self._size = 0
        self._classes: dict[tuple[NamedNode, int], tuple[e.ClassExpression, int]] = {}

    def one(self, node: NamedNode, predicate: NamedNode) -> Term:
        found = self.graph.get(node, {}).get(predicate, [])
        if len(found) != 1:
            raise Malformed(f"{_name(predicate)} is {'given more than once' if found else 'missing'}")
        self.used.append(found[0])
        return found[0].object

    def members(self, head: Term, owner: NamedNode) -> list[Term]:
        """The members of the list that `owner` points to."""
        members: list[Term] = []
        seen: set[Term] = set()
        while head != v.NIL:
            if isinstance(head, Literal) or not {v.FIRST, v.REST} & self.graph.get(head, {}).keys():
                problem = "does not end in rdf:nil" if members else "is not a list; write it as ( ... )"
                raise Malformed(f"the value of {_name(owner)} {problem}")
            if head in seen:
                raise InputError(f"the list of {_name(owner)} is cyclic", self._location)
            if len(members) == limits.LIST_LENGTH:
                cause = f"the list of {_name(owner)} is over the limit of {limits.LIST_LENGTH:,} members"
                raise InputError(cause, self._location)
            seen.add(head)
            try:
                members.append(self.one(head, v.FIRST))
                head = self.one(head, v.REST)
            except Malformed as error:
                raise Malformed(f"the list of {_name(owner)} is broken: {error}") from None
        self._grow(len(members))
        return members

    def individual(self, term: Term) -> NamedNode:
        if isinstance(term, Literal):
            raise Malformed(f"the literal {_name(term)} stands where an individual is needed")
        return term

    def property(self, term: Term) -> e.Property:
        if isinstance(term, Literal):
            raise Malformed(f"the literal {_name(term)} stands where a property is needed")
        if not is_blank(term):
            return e.Property(term)
        if owl("inverseOf") not in self.graph.get(term, {}):
            raise Malformed("a blank node that has no owl:inverseOf stands where a property is needed")
        with self._inside(term):
            return self.property(self.one(term, owl("inverseOf"))).inverted()

    def filler(self, term: Term, prop: e.Property) -> e.Filler:
        """A class expression or a data range, whichever the node is."""
        declared = self.declarations
        takes_literals = prop.iri in declared.data_properties and prop.iri not in declared.object_properties
        undeclared = not is_blank(term) and term not in declared.classes and term not in v.KNOWN
        if self.is_data_range(term) or (takes_literals and undeclared):
            return self.data_range(term)
        return self.class_expression(term)

    def is_data_range(self, term: Term) -> bool:
        pending, seen = [term], set()
        while pending:
            node = pending.pop()
            if isinstance(node, Literal) or node in seen:
                continue
            seen.add(node)
            description = self.graph.get(node, {})
            if self.declarations.is_datatype(node) or self.is_defined_by_data(node):
                return True
            if is_blank(node):
                for link in (owl("unionOf"), owl("intersectionOf"), owl("complementOf"), v.FIRST, v.REST):
                    pending.extend(statement.object for statement in description.get(link, ()))
            elif node not in self.declarations.classes:
                pending.extend(s.object for s in description.get(owl("equivalentClass"), ()))
        return False

    def is_defined_by_data(self, node: NamedNode) -> bool:
        description = self.graph.get(node, {})
        if owl("onDatatype") in description or owl("datatypeComplementOf") in description:
            return True
        heads = (s.object for s in description.get(owl("oneOf"), ()))
        cells = (self.graph.get(head, {}) for head in heads if isinstance(head, NamedNode))
        return any(isinstance(s.object, Literal) for cell in cells for s in cell.get(v.FIRST, ()))

    def class_expression(self, term: Term) -> e.ClassExpression:
        if isinstance(term, Literal):
            raise Malformed(f"the literal {_name(term)} stands where a class is needed")
        if is_blank(term):
            return self.constructed_class(term)
        if is_builtin_datatype(term):
            raise Malformed(f"the datatype {_name(term)} stands where a class is needed")
        if v.is_unknown_keyword(term):
            raise Malformed(unknown_keyword(term))
        self._grow(1)
        return e.Class(term)

    def constructed_class(self, node: NamedNode) -> e.ClassExpression:
        """The expression that the node's own triples build."""
        # Shared nodes can double an expression at each level; reading each once keeps the refusal quick.
        key, before = (node, len(self._open)), self._size
        if key in self._classes:
            self._grow(self._classes[key][1])
        else:
            self._classes[key] = self._construct(node), self._size - before
        return self._classes[key][0]

    def _construct(self, node: NamedNode) -> e.ClassExpression:
        with self._inside(node):
            keyword = self._constructor(node, "class")
            value = self.one(node, owl(keyword))
            match keyword:
                case "intersectionOf" | "unionOf":
                    operands = tuple(map(self.class_expression, self.members(value, owl(keyword))))
                    if keyword == "unionOf":
                        return e.ObjectUnionOf(operands, node=node)
                    return e.ObjectIntersectionOf(operands, node=node)
                case "complementOf":
                    return e.ObjectComplementOf(self.class_expression(value), node=node)
                case "oneOf":
                    individuals = map(self.individual, self.members(value, owl(keyword)))
                    return e.ObjectOneOf(tuple(individuals), node=node)
                case "onDatatype" | "datatypeComplementOf":
                    raise Malformed("a data range stands where a class is needed")
            return self._restriction(node, keyword, value)

    def _restriction(self, node: NamedNode, keyword: str, value: Term) -> e.ClassExpression:
        prop = self.property(self.one(node, owl("onProperty")))
        match keyword:
            case "someValuesFrom":
                return e.SomeValuesFrom(prop, self.filler(value, prop), node=node)
            case "allValuesFrom":
                return e.AllValuesFrom(prop, self.filler(value, prop), node=node)
            case "hasValue":
                return e.HasValue(prop, value, node=node)
            case "hasSelf":
                if not isinstance(value, Literal) or value.value not in ("true", "1"):
                    raise Malformed(f"owl:hasSelf must be true, not {_name(value)}")
                return e.HasSelf(prop, node=node)
        number = whole_number(value)
        if number is None:
            raise Malformed(f"owl:{keyword} needs a whole number, 0 or more, not {_name(value)}")
        if number > limits.CARDINALITY:
            cause = f"owl:{keyword} {number} is over the limit of {limits.CARDINALITY:,}"
            raise InputError(cause, self._location)
        filler: e.Filler | None = None
        if "ualified" in keyword:
            given = [q for q in (owl("onClass"), owl("onDataRange")) if q in self.graph[node]]
            if len(given) != 1:
                raise Malformed(f"owl:{keyword} needs one of owl:onClass and owl:onDataRange")
            qualifier = self.one(node, given[0])
            filler = (
                self.filler(qualifier, prop) if given[0] == owl("onClass") else self.data_range(qualifier)
            )
        return _CARDINALITIES[keyword](number, prop, filler, node=node)

    def data_range(self, term: Term) -> e.DataRange:
        if isinstance(term, Literal):
            raise Malformed(f"the literal {_name(term)} stands where a datatype is needed")
        if is_blank(term):
            with self._inside(term):
                return self._constructed_range(term)
        return self.datatype(term)

    def datatype(self, node: NamedNode) -> e.Datatype:
        self._grow(1)
        if is_misspelt_datatype(node):
            meant = [known for known in SPACES if known.value.lower() == node.value.lower()]
            hint = f"; did you mean {_name(meant[0])}?" if meant else ""
            raise Malformed(f"{_name(node)} is not an XML Schema datatype{hint}")
        if node in self.declarations.classes and not self.declarations.is_datatype(node):
            raise Malformed(f"the class {_name(node)} stands where a datatype is needed")
        if node in (v.xsd("anyType"), v.xsd("anySimpleType"), v.xsd("anyAtomicType")):
            return e.Datatype(node, e.Datatype(LITERAL))
        description = self.graph.get(node, {})
        if is_builtin_datatype(node):
            return e.Datatype(node, derived=self.declarations.derived_from(node) if node != LITERAL else ())
        with self._inside(node):
            if owl("equivalentClass") in description:
                return e.Datatype(node, self.data_range(self.one(node, owl("equivalentClass"))))
            if description.keys() & v.EXPRESSION_PREDICATES:
                return e.Datatype(node, self._constructed_range(node))
        return e.Datatype(node, derived=self.declarations.derived_from(node))

    def _constructed_range(self, node: NamedNode) -> e.DataRange:
        keyword = self._constructor(node, "datatype")
        value = self.one(node, owl(keyword))
        match keyword:
            case "intersectionOf" | "unionOf":
                operands = self.members(value, owl(keyword))
                if not operands:
                    raise Malformed(f"the list of owl:{keyword} is empty")
                for operand in operands:
                    if not self.is_data_range(operand):
                        raise Malformed(
                            f"owl:{keyword} mixes datatypes with {_name(operand)}, which is not declared "
                            "to be an rdfs:Datatype"
                        )
                ranges = tuple(map(self.data_range, operands))
                return e.DataUnionOf(ranges) if keyword == "unionOf" else e.DataIntersectionOf(ranges)
            case "datatypeComplementOf" | "complementOf":
                return e.DataComplementOf(self.data_range(value))
            case "oneOf":
                members = self.members(value, owl(keyword))
                literals = tuple(member for member in members if isinstance(member, Literal))
                if len(literals) != len(members):
                    raise Malformed("owl:oneOf of a datatype may hold only literals")
                return e.DataOneOf(literals)
            case "onDatatype":
                base = self.data_range(value)
                if not isinstance(base, e.Datatype):
                    raise Malformed("owl:onDatatype needs a named datatype")
                nodes = self.members(self.one(node, owl("withRestrictions")), owl("withRestrictions"))
                return e.DatatypeRestriction(base, tuple(f for n in nodes for f in self._facets(n, base)))
        raise Malformed("a restriction on a property stands where a datatype is needed")

    def _facets(self, node: Term, base: e.Datatype) -> Iterator[tuple[NamedNode, Literal]]:
        description = self.graph.get(node, {}) if isinstance(node, NamedNode) else {}
        facets = sorted(description.keys() - v.ANNOTATION_PROPERTIES - {v.TYPE}, key=str)
        if not facets:
            raise Malformed("a member of owl:withRestrictions holds no facet")
        for facet in facets:
            if facet not in v.FACETS:
                raise Malformed(f"{_name(facet)} is not a facet")
            for statement in sorted(description[facet], key=lambda s: str(s.object)):
                self.used.append(statement)
                bound = statement.object
                if not isinstance(bound, Literal):
                    raise Malformed(f"{_name(facet)} needs a literal, not {_name(bound)}")
                if problem := facet_problem(base, facet, bound):
                    raise Malformed(
                        f"{_name(facet)} {_name(bound)} cannot restrict {_name(base.iri)}: {problem}"
                    )
                yield facet, bound

    def _constructor(self, node: NamedNode, kind: str) -> str:
        """The one keyword that says what kind of expression the node is."""
        description = self.graph.get(node, {})
        if is_blank(node):
            for predicate in sorted(description, key=str):
                if v.is_unknown_keyword(predicate) or misspells_logic(predicate):
                    raise Malformed(unknown_keyword(predicate))
                if predicate in v.FACETS:
                    raise Malformed(f"{_name(predicate)} belongs in the list of owl:withRestrictions")
        given = {p.value.removeprefix(v.OWL) for p in description if p in v.EXPRESSION_PREDICATES}
        if "onProperties" in given:
            raise Malformed("owl:onProperties needs an n-ary data range, and OWL 2 defines none")
        keywords = sorted(given - _MODIFIERS)
        if len(keywords) > 1:
            raise Malformed(f"one node has both owl:{keywords[0]} and owl:{keywords[1]}; give each its own")
        if not keywords:
            if "onProperty" in given:
                raise Malformed("a restriction has owl:onProperty but says nothing about its values")
            raise Malformed(f"a blank node that describes no {kind} stands where one is needed")
        keyword = keywords[0]
        if "ualified" in keyword:
            allowed = {"onProperty", "onClass", "onDataRange"}
        elif keyword == "onDatatype":
            allowed = {"withRestrictions"}
        else:
            allowed = set() if keyword.endswith("Of") else {"onProperty"}
        for extra in sorted(given & _MODIFIERS - allowed):
            qualified = keyword.replace("Card", "QualifiedCard").replace("card", "qualifiedCard")
            hint = f"; use owl:{qualified}" if keyword in _CARDINALITIES and extra[:2] == "on" else ""
            raise Malformed(f"owl:{extra} does not go with owl:{keyword}{hint}")
        return keyword

    @contextmanager
    def _inside(self, node: NamedNode) -> Iterator[None]:
        if node in self._open:
            what = "an expression" if is_blank(node) else f"the definition of {_name(node)}"
            raise InputError(f"{what} is cyclic: it contains itself", self._location)
        if len(self._open) == limits.EXPRESSION_DEPTH:
            cause = f"an expression is nested deeper than the limit of {limits.EXPRESSION_DEPTH} levels"
            raise InputError(cause, self._location)
        self._grow(1)
        self._open.append(node)
        yield
        self._open.pop()

    def _grow(self, parts: int) -> None:
        self._size += parts
        if self._size > limits.EXPRESSION_SIZE:
            cause = f"an axiom is over the limit of {limits.EXPRESSION_SIZE:,} parts"
            raise InputError(cause, self._location)
