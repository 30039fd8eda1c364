"""The knowledge base as the data graph that shapes are checked on."""

from collections.abc import Iterator

from icv.constraints.shacl.reading import SUBCLASS
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.view import inferred_triples
from icv.rdf import vocabulary as v
from icv.rdf.terms import Term, Triple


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
        yield from (self._asserted(triple, self.in_data) for triple in sources.data_triples())
        yield from (self._asserted(triple, self.in_ontology) for triple in sources.ontology_triples())
        if sources.inputs.reasoner != "none":
            yield from (fact for fact in inferred_triples(self._knowledge) if fact[1] != v.SAME_AS)

    def _asserted(self, triple: Triple, named: set[Term]) -> Triple:
        subject, predicate, value = triple
        if predicate != SUBCLASS:  # SHACL follows these from rdf:type, whose values keep their names
            find = self._knowledge.equality.find
            subject, value = find(subject), value if predicate in (v.TYPE, v.SAME_AS) else find(value)
        named.update((subject,) if predicate == v.TYPE else (subject, value))
        return subject, predicate, value
