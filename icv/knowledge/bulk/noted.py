"""What the loader in memory notes in dictionaries, looked up in the columnar store when it is asked for."""

from collections.abc import Iterable, Iterator, Mapping, MutableMapping
from typing import Any

from pyoxigraph import Literal, NamedNode

from icv.knowledge.loading import label_order
from icv.query.dcq import Relation
from icv.rdf.blank_nodes import Edge
from icv.rdf.terms import Term
from icv.rdf.vocabulary import LABEL
from icv.store.columnar.encoding import BLANK, is_kind, is_literal
from icv.store.columnar.lookups import Lookup
from icv.store.columnar.store import ColumnarStore


class StoredLabels(MutableMapping[NamedNode, Literal]):
    """`noted` are those that did not come in bulk."""

    def __init__(self, store: ColumnarStore) -> None:
        self._lookups = store.lookups
        number = store.tables.number(Relation(LABEL))
        self.lookup = Lookup(
            f"SELECT s AS k, w AS v, 0 AS x FROM bulk WHERE r = {number} AND {is_literal('w')}"
        )
        self.noted: dict[NamedNode, Literal] = {}
        self.has_bulk = False

    def get(self, node: Any, default: Any = None) -> Any:
        if not self.has_bulk or not (found := self._lookups.get(self.lookup, node)):
            return self.noted.get(node, default)
        return min(filter(None, [self.noted.get(node), *(label for label, _ in found)]), key=label_order)

    def __getitem__(self, node: NamedNode) -> Literal:
        label: Literal | None = self.get(node)
        if label is None:
            raise KeyError(node)
        return label

    def __contains__(self, node: object) -> bool:
        return self.get(node) is not None

    def __bool__(self) -> bool:
        return self.has_bulk or bool(self.noted)

    def __setitem__(self, node: NamedNode, label: Literal) -> None:
        self.noted[node] = label

    def __delitem__(self, node: NamedNode) -> None:
        del self.noted[node]

    def __iter__(self) -> Iterator[NamedNode]:
        stored = (node for node in self._lookups.whole(self.lookup) if isinstance(node, NamedNode))
        return iter({*self.noted, *stored})

    def __len__(self) -> int:
        return sum(1 for _ in self)


class StoredEdges:
    """Those that leave each blank node, or those that reach it."""

    def __init__(self, store: ColumnarStore, is_inverse: bool, noted: Mapping[Term, Iterable[Edge]]) -> None:
        self._store, self._noted = store, noted
        key, value = ("o", "s") if is_inverse else ("s", "o")
        self._lookup = Lookup(
            f"SELECT {key} AS k, {value} AS v, r AS x FROM bulk WHERE {is_kind(key, BLANK)}"
        )

    def get(self, node: Term, default: Iterable[Edge]) -> Iterable[Edge]:
        predicate = self._store.tables.predicate
        stored = ((predicate(number), other) for other, number in self._store.lookups.get(self._lookup, node))
        return {*stored, *self._noted.get(node, ())} or default
