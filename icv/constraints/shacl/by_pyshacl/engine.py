"""Runs pySHACL on one shape at a time, so that each has its own count and its own failure.

`pyshacl.validate` is not used: it patches rdflib's settings and does not put back the caller's.
"""

import logging
import threading
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import rdflib
from pyoxigraph import Literal, NamedNode
from pyshacl.constraints import CONSTRAINT_PARAMETERS_MAP
from pyshacl.errors import ConstraintLoadWarning, ShapeRecursionWarning
from pyshacl.pytypes import SHACLExecutor
from pyshacl.shapes_graph import ShapesGraph
from rdflib.namespace import RDF, RDFS, SH

from icv.constraints.shacl.by_pyshacl.graph import GuardedGraph
from icv.constraints.shacl.faults import SWITCHES
from icv.constraints.shacl.reading import ShapeSet
from icv.constraints.shacl.results import Cause, Result, ShapeFailure
from icv.constraints.shacl.terms import local, sh
from icv.errors import InputError, Location
from icv.inputs.graphs import to_rdflib
from icv.rdf import vocabulary as v
from icv.rdf.terms import Term, Triple, blank, digest, iri, iri_text, term_text
from icv.rdf.vocabulary import FIRST, NIL, REST
from icv.reasoning.datalog.equality import Equality

_DEPTH = 60  # of shapes within shapes
_FALSE = Literal("false", datatype=v.xsd("boolean"))
_LOGGER = logging.Logger(__name__, logging.CRITICAL)  # what pySHACL logs, it also raises
_lock = threading.Lock()  # the filters of `warnings` are global


class Engine:
    def __init__(self, shapes: ShapeSet, data: Iterable[Triple], equality: Equality) -> None:
        self._shapes = shapes
        self._equality = equality
        self._nodes: dict[Term, Any] = {}
        self._terms: dict[object, Term] = {}
        graph = self._filled(rdflib.Graph(bind_namespaces="core"), self._shape_triples())
        self._loaded = ShapesGraph(graph, logger=_LOGGER)
        try:
            with _guarded():
                _ = self._loaded.shapes, self._loaded.custom_constraints
        except ShapeFailure as failure:
            raise InputError(f"the shapes are malformed: {failure}", self._suspect()) from None
        self._data = self._filled(GuardedGraph(lambda name: self._node(equality.find(iri(str(name))))), data)

    def _shape_triples(self) -> Iterator[Triple]:
        shapes, find = self._shapes, self._equality.find
        for subject, predicate, value, _ in shapes.statements:
            name = local(predicate)
            if name in ("targetNode", "hasValue"):
                yield subject, predicate, value if self._lists_types(subject, name) else find(value)
            elif name in SWITCHES and value.value != "true":
                yield subject, predicate, _FALSE
            elif name == "in" and self._equality and not self._lists_types(subject, name):
                members = shapes.members(value) or ()
                cells = [*(blank(f"in-{digest(value.value)}-{i}") for i in range(len(members))), NIL]
                yield subject, predicate, cells[0]
                for cell, rest, member in zip(cells, cells[1:], members, strict=False):
                    yield from ((cell, FIRST, find(member)), (cell, REST, rest))
            else:
                yield subject, predicate, value
        for shape in shapes.targeted:
            assert isinstance(shape, NamedNode)
            if shapes.is_class(shape):
                yield shape, sh("targetClass"), shape
            if not shapes.values(shape, "path") and not shapes.values(shape, v.TYPE):
                yield shape, v.TYPE, sh("NodeShape")  # pySHACL does not know a shape by its sh:target

    def _lists_types(self, shape: Term, parameter: str) -> bool:
        """Whether the parameter is compared with values that the data graph keeps as written."""
        kept = {v.TYPE, v.SAME_AS}
        return parameter != "targetNode" and not kept.isdisjoint(self._shapes.values(shape, "path"))

    def _suspect(self) -> Location:
        """pySHACL does not say which shape it could not load. Mostly its paths do not fit its type."""
        for subject, predicate, value, location in self._shapes.statements:
            paths = len(self._shapes.values(subject, "path"))
            kind = local(value) if predicate == v.TYPE else ""
            if paths > 1 or (kind, paths) in (("NodeShape", 1), ("PropertyShape", 0)):
                return location
        return Location(self._shapes.documents[0].name)

    def _filled(self, graph: rdflib.Graph, triples: Iterable[Triple]) -> rdflib.Graph:
        for subject, predicate, value in triples:
            graph.add((self._node(subject), self._node(predicate), self._node(value)))
        return graph

    def _node(self, term: Term) -> Any:
        if term not in self._nodes:
            # rdflib would log each sloppy IRI, of which icv has already warned.
            is_sloppy = isinstance(term, NamedNode) and iri_text(term) != term.value
            node = str.__new__(rdflib.URIRef, term_text(term)) if is_sloppy else to_rdflib(term)
            self._nodes[term] = node
            self._terms[node] = term
        return self._nodes[term]

    def _term(self, node: object) -> Term:
        if node in self._terms:
            return self._terms[node]
        if isinstance(node, rdflib.Literal):
            datatype = None if node.datatype is None else iri(str(node.datatype))
            return Literal(str(node), language=node.language, datatype=datatype)
        return blank(f"made-{node}") if isinstance(node, rdflib.BNode) else iri(str(node))

    def focus_nodes(self, shape: Term) -> list[Term]:
        with _guarded():
            # pySHACL reads a constraint only on meeting a node, so a malformed one could pass unseen.
            for inner in self._shapes.nested(shape):
                loaded = self._shape(inner)
                names = {self._node(statement.predicate) for statement in self._shapes.about(inner)}
                for name in sorted(names & CONSTRAINT_PARAMETERS_MAP.keys()):
                    with suppress(ConstraintLoadWarning):  # `faults` reports the cause
                        CONSTRAINT_PARAMETERS_MAP[name](loaded)
            loaded = self._shape(shape)
            loaded.set_advanced(True)  # for targets in SPARQL
            try:
                return list(map(self._term, loaded.focus_nodes(self._data)))
            finally:
                loaded.set_advanced(False)

    def run(self, shape: Term, foci: Sequence[Term]) -> tuple[list[Result], bool]:
        """The results, and whether pySHACL gave up on a recursive shape, taking the rest to conform."""
        executor = SHACLExecutor(max_validation_depth=_DEPTH)
        with _guarded() as caught:
            _, reports = self._shape(shape).validate(executor, self._data, list(map(self._node, foci)))
        gave_up = any(isinstance(warning.message, ShapeRecursionWarning) for warning in caught)
        results = []
        for _, node, triples in reports:
            said: defaultdict[tuple[object, object], list[object]] = defaultdict(list)
            for subject, predicate, value in triples:
                said[subject, predicate].append(value[1] if isinstance(value, tuple) else value)
            results.append(self._result(node, said))
        return results, gave_up

    def _result(self, node: object, said: defaultdict[tuple[object, object], list[object]]) -> Result:
        def one(predicate: rdflib.URIRef) -> Any:
            return next(map(self._term, said[node, predicate]), None)

        cause = Cause(
            *map(one, (SH.sourceShape, SH.sourceConstraintComponent, SH.resultPath, SH.sourceConstraint))
        )
        has_template = any("{" in message.value for message in self._shapes.messages(cause))
        return Result(
            cause,
            focus=one(SH.focusNode),
            value=one(SH.value),
            messages=tuple(map(self._term, said[node, SH.resultMessage])) if has_template else (),
            details=tuple(self._result(detail, said) for detail in said[node, SH.detail]),
        )

    def is_instance(self, node: Term, cls: Term) -> bool:
        types = self._data.objects(self._node(node), RDF.type)
        return any(self._node(cls) in self._data.transitive_objects(t, RDFS.subClassOf) for t in types)

    def _shape(self, shape: Term) -> Any:
        if self._node(shape) not in self._loaded._node_shape_cache:
            raise ShapeFailure("pySHACL does not take it for a shape; give it the type sh:NodeShape")
        return self._loaded.lookup_shape_from_node(self._node(shape))


@contextmanager
def _guarded() -> Iterator[list[warnings.WarningMessage]]:
    with _lock, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield caught
        except Exception as error:  # on a malformed shape, pySHACL and rdflib raise all kinds
            lines = str(getattr(error, "message", None) or error).strip().splitlines()
            raise ShapeFailure(lines[0].rstrip(".") if lines else type(error).__name__) from None
