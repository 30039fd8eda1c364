"""The knowledge base as the data graph that shapes are checked on."""

from collections.abc import Iterator

from pyoxigraph import Literal, NamedNode

from icv.constraints.shacl.reading import SUBCLASS
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.evidence import Evidence
from icv.rdf import vocabulary as v
from icv.rdf.terms import INTERNAL, Term, Triple, iri_text


class DataTriples:
    """Every asserted triple as written and every inferred fact, with one name for each individual.

    Once they have been read, `in_data` and `in_ontology` hold the nodes that each role names.
    """

    def __init__(self, knowledge: KnowledgeBase) -> None:
        self._knowledge = knowledge
        self.in_data: set[Term] = set()
        self.in_ontology: set[Term] = set()

    def __iter__(self) -> Iterator[Triple]:
        sources = self._knowledge.sources
        for document in sources.data:
            for row in document.rows_in(sources.inputs.graphs):
                yield self._asserted(row[:3], self.in_data)
        for document in sources.ontology:
            for statement in document.statements():
                yield self._asserted(statement.triple, self.in_ontology)
        if sources.inputs.reasoner != "none":
            yield from self._inferred()

    def _asserted(self, triple: Triple, named: set[Term]) -> Triple:
        subject, predicate, value = triple
        if predicate != SUBCLASS:  # SHACL follows these from rdf:type, whose values keep their names
            find = self._knowledge.equality.find
            subject, value = find(subject), value if predicate in (v.TYPE, v.SAME_AS) else find(value)
        named.update((subject,) if predicate == v.TYPE else (subject, value))
        return subject, predicate, value

    def _inferred(self) -> Iterator[Triple]:
        evidence = Evidence(self._knowledge)
        for fact in self._knowledge.store.match(None, None, None):
            subject, predicate, value = fact
            if _is_own(predicate) or predicate == v.SAME_AS:
                continue
            if isinstance(value, Literal):
                if not evidence.asserted(fact):
                    yield subject, predicate, evidence.as_written(fact)
            elif predicate != v.TYPE or not (value == v.THING or _is_own(value)):
                yield fact


def _is_own(node: NamedNode) -> bool:
    return iri_text(node).startswith(INTERNAL)
