"""The asserted triples of a guarded store, with its graphs merged."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple, TypeVar

from pyoxigraph import NamedNode

from icv.inputs.documents import DEFAULT_GRAPH, Document, Row
from icv.rdf.terms import Quad, Term, Triple, iri_text, is_blank
from icv.rdf.vocabulary import TYPE

T = TypeVar("T")


class Delta(NamedTuple):
    """What a change does to the merged graph."""

    removed: list[Triple]
    added: list[Triple]


def nodes_of(triple: Triple) -> tuple[Term, ...]:
    return triple[:1] if triple[1] == TYPE or not isinstance(triple[2], NamedNode) else triple[::2]


def name_of(triple: Triple) -> Term:
    """Its class or property."""
    return triple[2] if triple[1] == TYPE else triple[1]


def graph_name(quad: Quad) -> str:
    return iri_text(quad[3]) if quad[3] else DEFAULT_GRAPH


class Assertions(Document):
    """Holds the triples of the chosen `graphs`, or of all. `nodes` and `names` count how each term is used."""

    def __init__(self, name: str, graphs: Collection[str]) -> None:
        super().__init__(name, -2)
        self.nodes: Counter[Term] = Counter()
        self.names: Counter[Term] = Counter()
        self.with_blanks: dict[Triple, None] = {}
        self.blanks_changed = False
        self._copies: Counter[Triple] = Counter()
        self._chosen_graphs = graphs

    def rows(self) -> Iterator[Row]:
        return ((*triple, 0, 0, None) for triple in self._copies)

    def __len__(self) -> int:
        return len(self._copies)

    def change(self, deleted: Iterable[Quad], inserted: Iterable[Quad]) -> Delta:
        """Each deleted quad must be there, and each inserted one new."""
        # Insertions come first, so that a triple that only moves to another graph is never missing.
        added = [triple for triple in self._triples(inserted) if self._count(triple, 1)]
        return Delta([triple for triple in self._triples(deleted) if self._count(triple, -1)], added)

    def _triples(self, quads: Iterable[Quad]) -> Iterator[Triple]:
        chosen = self._chosen_graphs
        return (q[:3] for q in quads if not chosen or graph_name(q) in chosen)

    def _count(self, triple: Triple, step: int) -> bool:
        """Returns whether it was the first copy to come, or the last to go."""
        if _step(self._copies, triple, step) != max(step, 0):
            return False
        _step(self.names, name_of(triple), step)
        nodes = nodes_of(triple)
        for node in nodes:
            _step(self.nodes, node, step)
        if any(map(is_blank, nodes)):
            self.blanks_changed = True
            if step > 0:
                self.with_blanks[triple] = None
            else:
                del self.with_blanks[triple]
        return True


def _step(counts: Counter[T], key: T, step: int) -> int:
    number = counts[key] = counts[key] + step
    if not number:
        del counts[key]
    return number
