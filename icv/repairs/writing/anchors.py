"""Patterns that single out a blank node by its surroundings, since SPARQL cannot name one."""

from collections.abc import Iterable, Iterator, Set
from itertools import count
from typing import NamedTuple

from pyoxigraph import NamedNode, Variable

from icv.rdf.datatypes import canonical
from icv.rdf.terms import Quad, Term, blank, is_blank, term_order
from icv.repairs.writing.changes import blanks_in, is_sloppy

Pattern = tuple[Term | Variable, NamedNode, Term | Variable, NamedNode | None]
_DEPTHS = (2, 6, 40)  # of blank nodes passed; a short pattern is easier to read and to run
_STEPS = 2_000  # edges tried for one node


class _Edge(NamedTuple):
    """A quad as one of its blank nodes sees it. An `other` of None stands for any blank node."""

    is_outgoing: bool
    predicate: NamedNode
    graph: NamedNode | None
    other: Term | None

    def pattern(self, node: Variable, other: Term | Variable) -> Pattern:
        subject, value = (node, other) if self.is_outgoing else (other, node)
        return subject, self.predicate, value, self.graph

    def by_value(self) -> "_Edge":
        """Many stores match `01` where a pattern says `1`."""
        return self if self.other is None else self._replace(other=canonical(self.other))


class Anchor(NamedTuple):
    """All of `present` and none of `absent` match, with each of `blanks` a blank node."""

    present: list[Pattern]
    absent: list[Pattern]
    blanks: list[Variable]

    def extend(self, other: "Anchor") -> None:
        self.present.extend(other.present)
        self.absent.extend(other.absent)
        self.blanks.extend(other.blanks)


class Surroundings:
    """The quads that have a blank subject or object."""

    def __init__(self, quads: Iterable[Quad]) -> None:
        self._edges: dict[Term, dict[_Edge, None]] = {}
        self._holders: dict[_Edge, set[Term]] = {}
        self._numbers = count(1)
        self._depth = self._steps = 0
        self.update((), quads)

    def __contains__(self, node: Term) -> bool:
        return node in self._edges

    def neighbours(self, node: Term) -> list[NamedNode]:
        return blanks_in(edge.other for edge in self._edges.get(node, ()))

    def update(self, delete: Iterable[Quad], insert: Iterable[Quad]) -> None:
        touched = set()
        for node, edge in _ends(delete):
            self._edges[node].pop(edge, None)
            touched.add(node)
            for key in _keys(edge):
                self._holders[key].discard(node)
        # Another edge of the node may share a key with a deleted one.
        kept = [(node, edge) for node in touched for edge in self._edges[node]]
        for node, edge in (*kept, *_ends(insert)):
            self._edges.setdefault(node, {})[edge] = None
            for key in _keys(edge):
                self._holders.setdefault(key, set()).add(node)

    def foresee(self, delete: Iterable[Quad], insert: Iterable[Quad]) -> None:
        """Adds a copy of the nodes as the change leaves them, so that later anchors hold before and after it."""
        deleted, quads = set(delete), dict.fromkeys(insert)
        copies: dict[Term, NamedNode] = {}
        pending = [node for quad in (*deleted, *quads) for node in blanks_in(quad)]
        while pending:
            if (node := pending.pop()) not in copies:
                copies[node] = blank(f"{node.value}-after")
                pending += self.neighbours(node)
                for is_outgoing, predicate, graph, other in self._edges.get(node, ()):
                    subject, value = (node, other) if is_outgoing else (other, node)
                    assert isinstance(subject, NamedNode) and value is not None
                    quads[subject, predicate, value, graph] = None
        kept = (quad for quad in quads if quad not in deleted)
        self.update((), [(copies.get(s, s), p, copies.get(o, o), g) for s, p, o, g in kept])

    def anchor(self, node: NamedNode) -> tuple[Variable, Anchor] | None:
        """A pattern in which the variable can only be `node`."""
        variable = self._variable()
        for depth in _DEPTHS:
            self._depth, self._steps = depth, 0
            anchor, matches = self._describe(node, variable, ())
            if _is_tied(anchor) and matches == {node}:
                return variable, anchor
        return None

    def number(self) -> int:
        """One that no variable or label has had."""
        return next(self._numbers)

    def _variable(self) -> Variable:
        return Variable(f"_b{self.number()}")

    def _describe(
        self, node: Term, variable: Variable, path: tuple[Term, ...]
    ) -> tuple[Anchor, Set[Term] | None]:
        """A pattern and all the nodes that match it, or None if it is empty. It is a tree, so that is exact."""
        anchor = Anchor([], [], [variable])
        matches: Set[Term] | None = None
        for edge in sorted(filter(_can_be_written, self._edges[node]), key=self._preference):
            other = edge.other
            assert other is not None
            if other in path or other == node or self._steps > _STEPS:
                continue
            self._steps += 1
            if not is_blank(other):
                part, holders = (
                    Anchor([edge.pattern(variable, other)], [], []),
                    self._holders[edge.by_value()],
                )
            elif len(path) < self._depth:
                next_variable = self._variable()
                part, others = self._describe(other, next_variable, (*path, node))
                part.present.append(edge.pattern(variable, next_variable))
                keys = [edge._replace(other=o) for o in others or [None]]
                holders = self._holders[keys[0]] if len(keys) == 1 else self._holding(keys)
            else:
                continue
            narrowed = holders if matches is None else matches & holders
            if matches is None or len(narrowed) < len(matches) or not _is_tied(anchor):
                anchor.extend(part)
                matches = narrowed
            if len(matches) == 1 and _is_tied(anchor):
                break
        return anchor, matches and self._rule_out(node, variable, anchor, matches)

    def _holding(self, keys: Iterable[_Edge]) -> set[Term]:
        return {node for key in keys for node in self._holders.get(key, ())}

    def _rule_out(self, node: Term, variable: Variable, anchor: Anchor, matches: Set[Term]) -> Set[Term]:
        """Tells the node from those that have all that it has, by what they have besides."""
        kinds = {edge[:3] for edge in self._edges[node]}
        rivals = set(matches) - {node}
        for rival in sorted(rivals, key=term_order):
            for edge in filter(_can_be_written, self._edges[rival]):
                if rival not in rivals or self._steps > _STEPS:
                    break
                self._steps += 1
                assert edge.other is not None
                if edge[:3] not in kinds:
                    anchor.absent.append(edge.pattern(variable, self._variable()))
                    rivals = {r for r in rivals if all(e[:3] != edge[:3] for e in self._edges[r])}
                elif not is_blank(edge.other) and node not in self._holders[edge.by_value()]:
                    anchor.absent.append(edge.pattern(variable, edge.other))
                    rivals = {r for r in rivals if edge not in self._edges[r]}
        return rivals | {node}

    def _preference(self, edge: _Edge) -> tuple[bool, bool, int]:
        """The way from a named node comes first: it says the most if the data has changed since."""
        return edge.is_outgoing, bool(blanks_in([edge.other])), len(self._holders[edge.by_value()])


def _is_tied(anchor: Anchor) -> bool:
    """Whether the pattern reaches an IRI or a literal."""
    return any(not isinstance(term, Variable) for pattern in anchor.present for term in pattern[:3:2])


def _ends(quads: Iterable[Quad]) -> Iterator[tuple[Term, _Edge]]:
    for subject, predicate, value, graph in quads:
        if is_blank(subject):
            yield subject, _Edge(True, predicate, graph, value)
        if is_blank(value):
            yield value, _Edge(False, predicate, graph, subject)


def _keys(edge: _Edge) -> list[_Edge]:
    return [edge, edge._replace(other=None)] if blanks_in([edge.other]) else [edge.by_value()]


def _can_be_written(edge: _Edge) -> bool:
    return not blanks_in([edge.graph]) and not any(map(is_sloppy, edge[1:]))
