"""The store's facts and further ones that can be taken back, each with what it depends on."""

from collections import defaultdict
from collections.abc import Iterator

from pyoxigraph import NamedNode

from icv.rdf.terms import INTERNAL, Term, Triple
from icv.rdf.vocabulary import SAME_AS, TYPE
from icv.store.protocol import Store

WITNESS = INTERNAL + "witness:"

# Numbers from 0 up are choices, negative ones are clauses, and a triple is a fact that was to be avoided.
Reasons = frozenset[int | Triple]
CERTAIN: Reasons = frozenset()
Pattern = tuple[NamedNode | None, NamedNode | None, Term | None]


def is_witness(term: Term) -> bool:
    return isinstance(term, NamedNode) and term.value.startswith(WITNESS)


class Extension:
    """An individual that is merged into another drops out, and its name stands for the other."""

    def __init__(self, store: Store) -> None:
        self.added: dict[Triple, Reasons] = {}
        self.merged: dict[Term, tuple[NamedNode, Reasons]] = {}
        self.trail: list[Triple | NamedNode] = []
        self._store = store
        self._index: defaultdict[Pattern, list[Triple]] = defaultdict(list)
        self._stored: dict[Pattern, list[Triple]] = {}

    def find(self, term: Term) -> Term:
        while term in self.merged:
            term = self.merged[term][0]
        return term

    def current(self, fact: Triple) -> Triple:
        if not self.merged:
            return fact
        subject, predicate, value = fact
        return self.find(subject), predicate, value if predicate == TYPE else self.find(value)  # type: ignore[return-value]

    def reasons(self, fact: Triple) -> Reasons:
        """For a fact that holds, under these names."""
        found = self.added.get(self.current(fact), CERTAIN)
        return found | self.merge_reasons(fact) if self.merged else found

    def merge_reasons(self, fact: Triple) -> Reasons:
        found = CERTAIN
        for term in fact[:1] if fact[1] == TYPE else fact[::2]:
            while term in self.merged:
                term, reasons = self.merged[term]
                found |= reasons
        return found

    def __contains__(self, fact: Triple) -> bool:
        fact = self.current(fact)
        return fact in self.added or (not is_witness(fact[0]) and fact in self._store)

    def holds(self, fact: Triple) -> bool:
        """The fact may be an equality."""
        return self.find(fact[0]) == self.find(fact[2]) if fact[1] == SAME_AS else fact in self

    def match(
        self, subject: NamedNode | None, predicate: NamedNode | None, value: Term | None
    ) -> Iterator[Triple]:
        """With a predicate, or with one end alone."""
        merged = self.merged
        if merged:
            subject = subject and self.find(subject)  # type: ignore[assignment]
            value = value if value is None or predicate == TYPE else self.find(value)
        if subject is not None and value is not None:
            assert predicate is not None
            if (subject, predicate, value) in self:
                yield subject, predicate, value
            return
        pattern = subject, predicate, value
        if pattern not in self._stored:
            self._stored[pattern] = list(self._store.match(*pattern))
        for fact in (*self._stored[pattern], *self._index.get(pattern, ())):
            if not merged or (fact[0] not in merged and (fact[1] == TYPE or fact[2] not in merged)):
                yield fact

    def add(self, fact: Triple, reasons: Reasons) -> None:
        """The fact must be new, and current."""
        self.added[fact] = reasons
        self.trail.append(fact)
        for pattern in _patterns(fact):
            self._index[pattern].append(fact)

    def around(self, node: NamedNode) -> list[Triple]:
        incoming = (fact for fact in self.match(None, None, node) if fact[1] != TYPE)
        return [*self.match(node, None, None), *incoming]

    def merge(self, loser: NamedNode, winner: NamedNode, reasons: Reasons) -> None:
        self.merged[loser] = winner, reasons
        self.trail.append(loser)

    def undo(self, length: int) -> None:
        while len(self.trail) > length:
            last = self.trail.pop()
            if isinstance(last, NamedNode):
                del self.merged[last]
            else:
                del self.added[last]
                for pattern in _patterns(last):
                    self._index[pattern].pop()


def _patterns(fact: Triple) -> tuple[Pattern, ...]:
    s, p, o = fact
    return (s, p, None), (None, p, o), (s, None, None), (None, None, o), (None, p, None)
