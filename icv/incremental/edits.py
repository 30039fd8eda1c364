"""Changes to the asserted triples, and the inputs as they would be after them."""

from collections.abc import Collection, Iterator, Mapping
from copy import copy
from typing import NamedTuple

from pyoxigraph import NamedNode

from icv.inputs.documents import Document, ListedTriples, Row
from icv.knowledge.documents import Documents
from icv.rdf.terms import INTERNAL, Statement, Term, Triple

PLACEHOLDER = INTERNAL + "placeholder:"
ADDED = "<added>"


def placeholder(name: str) -> NamedNode:
    """Stands for a value that the user has to supply."""
    return NamedNode(PLACEHOLDER + name)


def is_placeholder(term: Term) -> bool:
    return isinstance(term, NamedNode) and term.value.startswith(PLACEHOLDER)


class Edits(NamedTuple):
    """Triples as written, with blank nodes as `Document.rows` gives them.

    A deleted triple goes from every file and every selected graph that holds it.
    """

    delete: frozenset[Triple] = frozenset()
    insert: frozenset[Triple] = frozenset()

    @property
    def needs_input(self) -> bool:
        return any(is_placeholder(term) for triple in self.insert for term in triple)


class _Without(Document):
    def __init__(self, original: Document, deleted: Collection[Triple]) -> None:
        super().__init__(original.name, original.number)
        self._original = original
        self._deleted = deleted
        self.prefixes, self.graphs = original.prefixes, original.graphs
        self.relations, self.datatypes = original.relations, original.datatypes

    def rows(self) -> Iterator[Row]:
        return (row for row in self._original.rows() if row[:3] not in self._deleted)

    def rows_in(self, graphs: Collection[str]) -> Iterator[Row]:
        """Only the original knows which of its rows are in the graphs; an endpoint's rows name none."""
        return (row for row in self._original.rows_in(graphs) if row[:3] not in self._deleted)

    def statements(self) -> list[Statement]:
        return [
            statement for statement in self._original.statements() if statement.triple not in self._deleted
        ]


def instantiated(triple: Triple, samples: Mapping[Term, Term]) -> Triple:
    """A placeholder for a literal is tried out with a sample value."""
    return triple[0], triple[1], samples.get(triple[2], triple[2])


def edited(sources: Documents, edits: Edits, samples: Mapping[Term, Term]) -> Documents:
    after = copy(sources)
    after.data = [_Without(document, edits.delete) for document in sources.data]
    after.ontology = [_Without(document, edits.delete) for document in sources.ontology]
    added = ListedTriples(ADDED, sorted((instantiated(triple, samples) for triple in edits.insert), key=str))
    (after.data if sources.data else after.ontology).append(added)
    return after
