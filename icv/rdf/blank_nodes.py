"""Identifies and describes blank nodes by their surroundings, since their labels mean nothing."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Mapping
from typing import Protocol

from pyoxigraph import NamedNode

from icv.rdf.names import Namer, indefinite
from icv.rdf.terms import Term, Triple, blank, digest, is_blank, term_order, term_text
from icv.rdf.vocabulary import TYPE

_RADIUS = 4
_LONGEST_PATH = 6
Edge = tuple[NamedNode, Term]


class EdgeIndex(Protocol):
    def get(self, node: Term, default: Iterable[Edge], /) -> Iterable[Edge]: ...


def edges_of(triples: Iterable[Triple]) -> tuple[Mapping[Term, set[Edge]], Mapping[Term, set[Edge]]]:
    """Those that leave each blank node, and those that reach it."""
    leaving: defaultdict[Term, set[Edge]] = defaultdict(set)
    reaching: defaultdict[Term, set[Edge]] = defaultdict(set)
    for subject, predicate, value in triples:
        if is_blank(subject):
            leaving[subject].add((predicate, value))
        if is_blank(value):
            reaching[value].add((predicate, subject))
    return leaving, reaching


class BlankNodes:
    def __init__(self, leaving: EdgeIndex, reaching: EdgeIndex) -> None:
        self._out, self._in = leaving, reaching
        self._digests: dict[tuple[Term, int, bool], str] = {}
        self._labels: dict[NamedNode, NamedNode] = {}
        self._twins: Counter[str] = Counter()

    def fingerprint(self, node: Term) -> str:
        """A hash of the paths that lead to the node and of what is said about it.

        Users store violation ids that are made from it, so it must never change.
        """
        return digest(self._digest(node, _RADIUS, True) + self._digest(node, _RADIUS, False), 6)

    def _digest(self, node: Term, depth: int, forwards: bool) -> str:
        if not is_blank(node):
            return term_text(node)
        key = node, depth, forwards
        if depth and key not in self._digests:
            edges = (self._out if forwards else self._in).get(node, ())
            parts = sorted(f"{term_text(p)} {self._digest(other, depth - 1, forwards)}" for p, other in edges)
            self._digests[key] = digest("\n".join(parts))
        return self._digests.get(key, "")

    def label(self, node: NamedNode) -> NamedNode:
        """The node under a label that any copy of the graph gives it. Look-alikes are numbered as asked for."""
        if node not in self._labels:
            fingerprint = self.fingerprint(node)
            self._twins[fingerprint] += 1
            twin = self._twins[fingerprint]
            self._labels[node] = blank(f"b{fingerprint}" + (f"-{twin}" if twin > 1 else ""))
        return self._labels[node]

    def describe(self, node: Term, name: Namer, with_path: bool = True) -> str:
        """`[address of ann; city "Oslo"]`: a path from the nearest named node, and a few properties."""
        details = sorted(
            (
                predicate != TYPE,
                indefinite(name(value)) if predicate == TYPE else f"{name(predicate)} {name(value)}",
            )
            for predicate, value in self._out.get(node, ())
            if not is_blank(value)
        )
        shown = [text if len(text) <= 50 else text[:47] + "..." for _, text in details[:2]]
        path = " of ".join(map(name, self._path(node))) if with_path else ""
        return f"[{'; '.join([path, *shown] if path else shown) or 'a blank node'}]"

    def _path(self, node: Term) -> list[Term]:
        pending: deque[tuple[Term, list[Term]]] = deque([(node, [])])
        seen: set[Term] = {node}
        while pending:
            current, path = pending.popleft()
            for predicate, parent in sorted(self._in.get(current, ()), key=self._edge_order):
                if not is_blank(parent):
                    return [*path, predicate, parent]
                if parent not in seen and len(path) < _LONGEST_PATH:
                    seen.add(parent)
                    pending.append((parent, [*path, predicate]))
        return []

    def _edge_order(self, edge: Edge) -> tuple[object, ...]:
        predicate, parent = edge
        return (1, self.fingerprint(parent)) if is_blank(parent) else term_order(parent), predicate.value
