"""Reads the expressions of Manchester syntax. All come out in their `Object` forms, to be resolved later."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count, pairwise
from typing import TypeVar

from icv.inputs.syntax.job import Job
from icv.inputs.syntax.owl.grammar import CHARACTERISTICS
from icv.inputs.syntax.owl.tokens import Tokens
from icv.inputs.syntax.owl.tree import DEEPEST, Node, quoted, too_deep
from icv.rdf import vocabulary as v

_T = TypeVar("_T")

ENTITY_FRAMES = ("Class", "Datatype", "ObjectProperty", "DataProperty", "AnnotationProperty", "Individual")
LIST_FRAMES = {
    "EquivalentClasses": "EquivalentClasses",
    "DisjointClasses": "DisjointClasses",
    "EquivalentProperties": "EquivalentObjectProperties",
    "DisjointProperties": "DisjointObjectProperties",
    "SameIndividual": "SameIndividual",
    "DifferentIndividuals": "DifferentIndividuals",
}
FRAMES = ("Prefix", "Ontology", "Import", "Rule", *ENTITY_FRAMES, *LIST_FRAMES, *CHARACTERISTICS)

# Without a colon, the first kind of section keyword may just as well be someone's class.
_WORDS = ("Annotations", "Domain", "Range", "Characteristics", "Type", "Types", "Facts", "Individuals")
_RESERVED = (
    *("SubClassOf", "SuperClassOf", "EquivalentTo", "DisjointWith", "DisjointUnionOf", "HasKey"),
    *("SubPropertyOf", "SuperPropertyOf", "SubPropertyChain", "InverseOf", "SameAs", "DifferentFrom"),
)
SECTIONS = (*_WORDS, *_RESERVED)

_CONNECTIVES = ("and", "or", "that", "not", "inverse")
_QUANTIFIERS = {"some": "ObjectSomeValuesFrom", "only": "ObjectAllValuesFrom"}
_BOUNDS = {"min": "ObjectMinCardinality", "max": "ObjectMaxCardinality", "exactly": "ObjectExactCardinality"}
_RESTRICTIONS = (*_QUANTIFIERS, *_BOUNDS, "value", "Self")
_FACETS = {
    **{facet.value.partition("#")[2]: facet for facet in v.FACETS},
    **dict.fromkeys((">=", "≥"), v.xsd("minInclusive")),
    **dict.fromkeys(("<=", "≤"), v.xsd("maxInclusive")),
    ">": v.xsd("minExclusive"),
    "<": v.xsd("maxExclusive"),
}
_DATATYPES = ("integer", "decimal", "float", "string", "int", "double", "boolean", "dateTime")
_DIGITS = r"[+-]?(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)"
_BARE_LITERAL = re.compile(
    rf"(?P<integer>[+-]?[0-9]+)|(?P<decimal>{_DIGITS})|(?P<double>{_DIGITS}[eE][+-]?[0-9]+)"
    rf"|(?P<float>{_DIGITS}(?:[eE][+-]?[0-9]+)?)[fF]|(?P<boolean>true|false)"
)


class Expressions(Tokens):
    """The reader of statements keeps `indent`, `framed` and `in_subject` up to date."""

    def __init__(self, job: Job) -> None:
        super().__init__(job, "Prefix: {}: <http://example.org/>", (f"{k}:" for k in (*FRAMES, *SECTIONS)))
        self.indent = 0
        self.framed = False
        self.in_subject = False
        self._depth = 0
        self._brackets = 0
        classes = {name.text for frame, name in pairwise(self.all) if frame.text == "Class:"}
        self.framed_names = {
            name.text for frame, name in pairwise(self.all) if frame.text[:-1] in ENTITY_FRAMES
        }
        self._datatypes = set(_DATATYPES) - classes

    def separated(self, read: Callable[[], _T], *separators: str) -> list[_T]:
        items = [read()]
        while self.accept(*separators or ","):
            items.append(read())
        return items

    @contextmanager
    def deeper(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > 2 * DEEPEST:  # a level and its brackets count once each
            raise too_deep(self.job, self.next.line)
        yield
        self._depth -= 1

    def name(self, wanted: str = "a name") -> Node:
        text = self.next.text
        if text in _CONNECTIVES or text in _RESERVED or text.endswith(":") or _BARE_LITERAL.fullmatch(text):
            raise self.unexpected(wanted)
        return super().name(wanted)

    def datatype(self, wanted: str = "a datatype") -> Node:
        if self.next.text in self._datatypes:
            return Node("IRI", self.next.line, term=v.xsd(self.take().text))
        return self.name(wanted)

    def value(self) -> Node:
        """An individual or a literal."""
        if self.next.kind == "string":
            return self.string()
        if (found := _BARE_LITERAL.fullmatch(self.next.text)) and found.lastgroup:
            return self.leaves.literal(found[found.lastgroup], self.take().line, v.xsd(found.lastgroup))
        return self.name("an individual or a literal")

    def property(self) -> Node:
        line = self.next.line
        if not self.accept("inverse"):
            return self.name("a property")
        bracketed = self.accept("(")
        name = self.name("a property")
        if bracketed:
            self.expect(")")
        return Node("ObjectInverseOf", line, [name])

    def expression(self) -> Node:
        return _joined("ObjectUnionOf", self.separated(self._conjunction, "or"))

    def _conjunction(self) -> Node:
        return _joined("ObjectIntersectionOf", self.separated(self.primary, "and", "that"))

    def primary(self) -> Node:
        line, text = self.next.line, self.next.text
        with self.deeper():
            if self.accept("not"):
                return Node("ObjectComplementOf", line, [self.primary()])
            if self.accept("("):
                self._brackets += 1
                inner = self.expression()
                self._close(")", line)
                self._brackets -= 1
                return inner
            if self.accept("{"):
                members = self.separated(self.value)
                self._close("}", line)
                return Node("ObjectOneOf", line, members)
            if text == "inverse" or (self.next.kind != "mark" and self.ahead(1).text in _RESTRICTIONS):
                prop = self.property()
                return self._restriction(prop) if self.next.text in _RESTRICTIONS else prop
            if self.in_subject and self._depth == 1:
                return self.name("a keyword such as Class:, or the subject of an axiom")
            if text in _RESTRICTIONS:
                raise self.unexpected("a class or a datatype", f"if that is its name, write :{text}")
            name = self.datatype("a class or a datatype")
            if not self.accept("["):
                return name
            facets = self.separated(self._facet)
            self._close("]", line)
            return Node("DatatypeRestriction", line, [name, *facets])

    def _close(self, bracket: str, line: int) -> None:
        if not self.accept(bracket):
            raise self.unexpected(f"'{bracket}' to close the bracket of line {line}")

    def _facet(self) -> Node:
        if self.next.text not in _FACETS:
            raise self.unexpected("a facet such as >=, <, length or pattern")
        token = self.take()
        facet = Node("IRI", token.line, term=_FACETS[token.text])
        return Node("FacetRestriction", token.line, [facet, self.value()])

    def _restriction(self, prop: Node) -> Node:
        keyword = self.take().text
        if keyword == "Self" or (keyword == "some" and self.accept("Self")):
            return Node("ObjectHasSelf", prop.line, [prop])
        if keyword == "value":
            return Node("ObjectHasValue", prop.line, [prop, self.value()])
        if keyword in _QUANTIFIERS:
            return Node(_QUANTIFIERS[keyword], prop.line, [prop, self.primary()])
        number = self.take()
        parts = [self.leaves.cardinality(number.text, number.line), prop]
        return Node(_BOUNDS[keyword], prop.line, [*parts, self.primary()] if self._has_filler() else parts)

    def _has_filler(self) -> bool:
        """After `p max 1`, a name may be its class or the start of the next statement. Layout decides."""
        token = self.next
        if token.kind not in ("word", "iri") and token.text not in ("(", "{"):
            return False
        if token.text in ("and", "or", "that", *_RESERVED):
            return False
        if self._brackets:
            return True
        if not token.first or self.in_subject:
            return not (self.in_subject and token.text in SECTIONS)
        indented, states = token.indent > self.indent, self._line_has_section()
        if indented and not states:
            return True
        if not indented and (states or not self.framed):
            return False
        raise self.job.error(
            f"{quoted(token.text)} may belong to the cardinality before it or start a new axiom; "
            "move it up to the number, or put the cardinality in brackets",
            token.line,
        )

    def _line_has_section(self) -> bool:
        for token in map(self.ahead, count(1)):
            if token.first:
                break
            if token.text.removesuffix(":") in SECTIONS:
                return True
        return False


def _joined(kind: str, operands: list[Node]) -> Node:
    return operands[0] if len(operands) == 1 else Node(kind, operands[0].line, operands)
