"""Weak unique names: equal individuals are stored under one of their names."""

from collections.abc import Iterable
from typing import TypeVar

from pyoxigraph import Literal, NamedNode

from icv.query.dcq import Argument
from icv.rdf.datatypes import canonical
from icv.rdf.terms import Term, Triple, term_order
from icv.rdf.vocabulary import TYPE
from icv.store.protocol import WritableStore

T = TypeVar("T", bound=Argument)


class Equality:
    """Classes of equal names. The smallest IRI of each is its representative."""

    def __init__(self) -> None:
        self._parent: dict[Argument, NamedNode] = {}
        self._members: dict[Argument, list[NamedNode]] = {}

    def __bool__(self) -> bool:
        return bool(self._parent)

    def find(self, term: T) -> T:
        if term not in self._parent:
            return term
        path: list[Argument] = [term]
        root = self._parent[term]
        while root in self._parent:
            path.append(root)
            root = self._parent[root]
        self._parent.update(dict.fromkeys(path, root))
        return root  # type: ignore[return-value]

    def normalise(self, argument: Argument) -> Argument:
        """The term under which the store holds a name or a value."""
        return canonical(argument) if isinstance(argument, Literal) else self.find(argument)

    def names(self, term: T) -> list[T]:
        """All the names that equal this one."""
        return self._members.get(self.find(term), [term])  # type: ignore[return-value]

    def merged(self) -> set[NamedNode]:
        """Every name that has others."""
        return {name for names in self._members.values() for name in names}

    def normalise_triple(self, triple: Triple) -> Triple:
        subject, predicate, value = triple
        return self.find(subject), predicate, value if predicate == TYPE else self.find(canonical(value))

    def merge(self, pairs: Iterable[tuple[Term, Term]], store: WritableStore) -> list[Triple]:
        """Makes each pair equal, moves their facts to the representative, and returns those that are new."""
        return store.rename(self.unite(pairs))

    @property
    def merges(self) -> int:
        return len(self._parent)

    def unite(self, pairs: Iterable[tuple[Term, Term]]) -> dict[NamedNode, NamedNode]:
        """Returns the representative of each name that no longer is one."""
        displaced = []
        for one, other in pairs:
            roots = self.find(one), self.find(other)
            if roots[0] == roots[1] or isinstance(roots[0], Literal) or isinstance(roots[1], Literal):
                continue
            winner, loser = sorted((roots[0], roots[1]), key=term_order)
            fewer, more = sorted((self._members.pop(root, [root]) for root in (winner, loser)), key=len)
            more += fewer
            self._members[winner], self._parent[loser] = more, winner
            displaced.append(loser)
        return {name: self.find(name) for name in displaced}
