"""Recognises the blank nodes of one answer in another, where their labels are different."""

from collections.abc import Iterable

from pyoxigraph import NamedNode

from icv.incremental.edits import Edits
from icv.rdf.terms import Term, Triple, is_blank

_ROUNDS = 41  # a little further than an anchor looks

_Node = tuple[int, NamedNode]


def counterparts(these: Iterable[Triple], those: Iterable[Triple]) -> dict[Term, NamedNode]:
    """Pairs the nodes whose surroundings are the same on both sides, and like no others."""
    edges: dict[_Node, list[tuple[bool, NamedNode, Term]]] = {}
    for side, triples in enumerate((these, those)):
        for subject, predicate, value in set(triples):
            if is_blank(subject):
                edges.setdefault((side, subject), []).append((True, predicate, value))
            if isinstance(value, NamedNode) and is_blank(value):
                edges.setdefault((side, value), []).append((False, predicate, subject))
    colours: dict[tuple[int, Term], int] = dict.fromkeys(edges, 0)
    alike: dict[tuple[object, ...], list[_Node]] = {}
    for _ in range(_ROUNDS):
        before, alike = len(alike), {}
        for node, own in edges.items():
            seen = sorted((out, p.value, str(colours.get((node[0], end), end))) for out, p, end in own)
            alike.setdefault((colours[node], *seen), []).append(node)
        if len(alike) == before:
            break
        colours = {node: colour for colour, nodes in enumerate(alike.values()) for node in nodes}
    return {nodes[0][1]: nodes[1][1] for nodes in alike.values() if [side for side, _ in nodes] == [0, 1]}


def relabelled(edits: Edits, labels: dict[Term, NamedNode]) -> Edits | None:
    """None if a blank node has no counterpart."""
    if any(is_blank(term) and term not in labels for part in edits for triple in part for term in triple):
        return None
    return Edits(*(frozenset((labels.get(s, s), p, labels.get(o, o)) for s, p, o in part) for part in edits))
