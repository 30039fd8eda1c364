"""Tests the inference of a SPARQL store, in a graph that is empty before and after."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager

from pyoxigraph import Literal, NamedNode

from icv.endpoint.client import Client
from icv.endpoint.http.endpoint import Endpoint
from icv.endpoint.paging import Pager
from icv.endpoint.survey import open_graphs, written
from icv.errors import EndpointError, UsageError
from icv.owl import axioms as a
from icv.query.dcq import Relation
from icv.query.sparql.portable import PortableDialect
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import canonical, uncloak
from icv.rdf.terms import Term, Triple, blank_label, is_blank
from icv.reasoner_tests.instantiation import NAMESPACE
from icv.reasoner_tests.reasoners import Inferences, Reasoner, as_triples
from icv.reasoning.datalog.equality import Equality
from icv.reasoning.datalog.rules import is_auxiliary
from icv.store.memory import MemoryStore

STORE = "store"
_TRIPLES_PER_UPDATE = 400  # a store may compile an update to SQL, which has a limit on its length
_MENTIONS = NamedNode(NAMESPACE + "mentions")


class EndpointReasoner(Reasoner):
    name = STORE
    finds_contradictions = False

    def __init__(self, endpoint: Endpoint, graph: str, ontology: Iterable[Triple]) -> None:
        try:
            self._graph = NamedNode(graph.strip("<>"))
        except ValueError:
            raise UsageError(f"the scratch graph must be an absolute IRI, not {graph!r}") from None
        self._client = Client(endpoint)
        # The imports are in the ontology already, and a store might try to fetch them.
        self._ontology = [triple for triple in ontology if triple[1] != v.IMPORTS]
        self._require_empty()

    def closure(
        self, facts: Sequence[Triple], added: Sequence[a.Axiom], asked: Collection[Relation]
    ) -> Inferences:
        # In real data, few individuals are said to be an owl:Thing.
        data = [(_MENTIONS, _MENTIONS, s) if (p, o) == (v.TYPE, v.THING) else (s, p, o) for s, p, o in facts]
        found = MemoryStore()
        with self._borrowed():
            for triples in _portions(list(dict.fromkeys([*self._ontology, *as_triples(added), *data]))):
                self._client.update(self._insertion(triples))
            pager, _ = open_graphs(self._client, [self._graph.value])
            assert pager is not None
            relations = sorted((relation for relation in asked if not is_auxiliary(relation)), key=str)
            for relation in relations:
                found.add(_facts(pager, relation))
            self._require_loaded(pager, data)
        return Inferences(found, Equality(), ())

    def _holds(self, pattern: str) -> bool:
        return bool(Pager(self._client).first("?p", f"GRAPH {self._graph} {{ {pattern} }}"))

    def _require_empty(self) -> None:
        if self._holds("?s ?p ?o"):
            raise UsageError(f"the graph {self._graph} is not empty; name a graph that icv may fill and drop")

    def _require_loaded(self, pager: Pager, data: list[Triple]) -> None:
        if data and not pager.first("?p", f"{written(data[-1][0])} ?p ?o"):
            raise EndpointError(f"{self._client.endpoint.name} does not show the data that it was sent")

    @contextmanager
    def _borrowed(self) -> Iterator[None]:
        """The graph is dropped only once it is certain that the update URL leads to the graph that was empty."""
        self._require_empty()
        mark = NamedNode(NAMESPACE + os.urandom(8).hex())
        marked = f"DATA {{ GRAPH {self._graph} {{ {mark} {_MENTIONS} {mark} }} }}"
        undo = f"DELETE {marked}"
        try:
            self._client.update(f"INSERT {marked}")
            if not self._holds(f"{mark} ?p ?o"):
                raise EndpointError(
                    f"{self._client.endpoint.name} does not show what was written through the update endpoint"
                )
            undo = f"DROP SILENT GRAPH {self._graph}"
            yield
        finally:
            self._clean_up(undo)

    def _clean_up(self, undo: str) -> None:
        try:
            try:
                self._client.update(undo)
            except KeyboardInterrupt:
                self._client.update(undo)
                raise
        except EndpointError as error:
            if self._may_hold_tests():
                raise EndpointError(
                    f"{error}; test data may be left in {self._graph}: drop that graph"
                ) from None
            raise
        if self._may_hold_tests():
            raise EndpointError(f"test data may be left in {self._graph}: drop that graph")

    def _may_hold_tests(self) -> bool:
        try:
            return self._holds("?s ?p ?o")
        except EndpointError:
            return True

    def _insertion(self, triples: list[Triple]) -> str:
        block = (
            f"{{ GRAPH {self._graph} {{\n"
            + "".join(" ".join(map(_text, t)) + " .\n" for t in triples)
            + "} }"
        )
        # Some stores refuse blank nodes in INSERT DATA.
        has_blanks = any(is_blank(term) for triple in triples for term in triple)
        return f"INSERT {block} WHERE {{ BIND (1 AS ?once) }}" if has_blanks else f"INSERT DATA {block}"


def _text(term: Term) -> str:
    if isinstance(term, Literal):
        return PortableDialect(in_full=True).term(uncloak(term))
    return "_:b" + blank_label(term).encode().hex() if is_blank(term) else written(term)


def _facts(pager: Pager, relation: Relation) -> Iterator[Triple]:
    """Without blank nodes, which the tests have none of."""
    predicate, cls = relation
    pattern = f"?s {written(predicate)} {written(cls) if cls else '?o'}"
    for subject, *rest in pager.rows("?s" if cls else "?s ?o", pattern, joins_blanks=False):
        value = cls or rest[0]
        if isinstance(subject, NamedNode) and isinstance(value, NamedNode | Literal):
            yield subject, predicate, canonical(value)


def _portions(triples: list[Triple]) -> Iterator[list[Triple]]:
    """A blank node's label holds for one request, so all its triples go together."""
    touching = defaultdict(list)
    for triple in triples:
        for term in filter(is_blank, triple):
            touching[term].append(triple)
    portion: list[Triple] = []
    sent: set[Triple] = set()
    for first in triples:
        pending = [first]
        while pending:
            if (triple := pending.pop()) not in sent:
                sent.add(triple)
                portion.append(triple)
                pending += [other for term in triple for other in touching.pop(term, ())]
        if len(portion) >= _TRIPLES_PER_UPDATE:
            yield portion
            portion = []
    if portion:
        yield portion
