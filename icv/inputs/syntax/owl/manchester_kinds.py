"""Resolves what Manchester syntax leaves open: class or data range, and class or property.

The RDF for an object property and a data property is nearly the same, so a name whose kind is declared in
another file is safely left in its `Object` form.
"""

import re
from collections import defaultdict
from collections.abc import Iterator

from pyoxigraph import NamedNode

from icv.inputs.syntax.job import Job
from icv.inputs.syntax.owl.grammar import SIGNATURES, slots_of
from icv.inputs.syntax.owl.tree import Node, Value
from icv.rdf.datatypes import is_builtin_datatype
from icv.rdf.names import split_iri

_CONNECTIVES = ("ObjectIntersectionOf", "ObjectUnionOf", "ObjectComplementOf", "ObjectOneOf")
# Each has a `Data` form, which its last part may call for.
_TWOFOLD = re.compile(
    r"(Negative)?Object(\w+ValuesFrom|HasValue|\w+Cardinality|Property(Range|Assertion|Atom))"
)
_OPEN = {"EquivalentTo": "Equivalent", "DisjointWith": "Disjoint"}


def resolve_kinds(job: Job, axioms: list[Node]) -> None:
    kinds = _Kinds(axioms)
    for node in _walk(axioms):
        kinds.choose_data_form(node)
    if undecided := [axiom for axiom in axioms if axiom.kind in _OPEN]:
        kinds.learn_from_use(axioms)
        for axiom in undecided:
            kinds.choose_relation(job, axiom)


def _walk(nodes: list[Node]) -> Iterator[Node]:
    pending = nodes[::-1]
    while pending:
        node = pending.pop()
        yield node
        pending += node.parts


class _Kinds:
    def __init__(self, axioms: list[Node]) -> None:
        self._names: defaultdict[str, set[Value | None]] = defaultdict(set)
        for axiom in axioms:
            if axiom.kind == "Declaration":
                self._names[axiom.parts[0].kind].add(axiom.parts[0].term)

    def choose_data_form(self, node: Node) -> None:
        if not node.parts:
            return
        last = node.parts[-1]
        if node.kind == "ClassAtom" and self._is_data(node.parts[0]):
            node.kind = "DataRangeAtom"
            _make_data(node.parts[0])
        elif node.kind == "ObjectPropertyAtom" and node.parts[0].term in self._names["DataProperty"]:
            node.kind = "DataPropertyAtom"
        elif node.kind in ("DataPropertyRange", "DatatypeDefinition"):
            _make_data(last)
        elif _TWOFOLD.fullmatch(node.kind) and self._is_data(last):
            node.kind = node.kind.replace("Object", "Data")
            _make_data(last)

    def _is_data(self, node: Node) -> bool:
        if node.kind in _CONNECTIVES:
            return any(map(self._is_data, node.parts))
        if isinstance(node.term, NamedNode):
            declared = node.term in self._names["Datatype"] and node.term not in self._names["Class"]
            return declared or is_builtin_datatype(node.term)
        return node.kind in ("Literal", "DatatypeRestriction")

    def learn_from_use(self, axioms: list[Node]) -> None:
        for node in _walk(axioms):
            if node.kind in SIGNATURES:
                for part, slot in zip(node.parts, slots_of(node.kind, len(node.parts)), strict=False):
                    for kind in slot.kinds & {"Class", "ObjectProperty", "DataProperty"}:
                        self._names[kind].add(part.term)

    def choose_relation(self, job: Job, axiom: Node) -> None:
        """Properties taken for classes would have no members, and so pass whatever the data says."""
        relation = _OPEN[axiom.kind]
        if relation == "Equivalent" and self._is_data(axiom.parts[1]):
            axiom.kind = "DatatypeDefinition"
            _make_data(axiom.parts[1])
            return
        kinds = {kind for part in axiom.parts for kind in self._kinds_of(part)}
        if not kinds and all(map(_is_named_like_a_class, axiom.parts)):
            kinds = {"Classes"}
        if len(kinds) != 1:
            raise job.error(
                f"it is not clear whether {axiom.kind} relates classes or properties here; "
                f"write `{relation}Classes: A, B` or `{relation}Properties: p, q`",
                axiom.line,
            )
        axiom.kind = relation + kinds.pop()

    def _kinds_of(self, node: Node) -> Iterator[str]:
        if node.term is None:
            yield "ObjectProperties" if node.kind == "ObjectInverseOf" else "Classes"
            return
        if node.term in self._names["Class"]:
            yield "Classes"
        if node.term in self._names["ObjectProperty"] or node.term in self._names["DataProperty"]:
            yield "ObjectProperties"


def _is_named_like_a_class(node: Node) -> bool:
    """A capital says so, except in a code such as P31 or RO_0002162."""
    name = split_iri(node.term.value)[1] if node.term else ""
    return name[:1].isupper() and not re.fullmatch(r"[A-Za-z]+_[0-9]+|[A-Z]+[0-9]+(_.*)?", name)


def _make_data(node: Node) -> None:
    if node.kind in _CONNECTIVES:
        node.kind = node.kind.replace("Object", "Data")
        for part in node.parts:
            _make_data(part)
