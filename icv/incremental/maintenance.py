"""Brings the inferred facts up to date after a change, by deleting and rederiving (Gupta et al. 1993)."""

from collections.abc import Collection, Iterable, Iterator

from pyoxigraph import NamedNode

from icv.incremental.overlay import OverlayKnowledgeBase, with_canonical_value
from icv.query.dcq import relation_of
from icv.query.evaluation.by_bindings import ground
from icv.rdf.terms import Triple
from icv.rdf.vocabulary import SAME_AS, THING, TYPE
from icv.reasoning.datalog.rules import EQUALITY


class EqualityChanges(Exception):
    """The change may merge or split individuals, so the knowledge base has to be built again."""


def change(overlay: OverlayKnowledgeBase, deleted: Collection[Triple], inserted: Collection[Triple]) -> None:
    """Lays a change to the asserted facts over an overlay that has none."""
    if any(triple[1] == SAME_AS for triple in (*deleted, *inserted)):
        raise EqualityChanges
    overlay.deleted = set(deleted)
    overlay.facts.graph.memo.clear()
    for triple in inserted:
        overlay.inserted.setdefault(with_canonical_value(triple), []).append(triple)
        overlay.knowledge.aliases.note(triple)
    overdeleted = _overdelete(overlay, _as_stored(overlay, deleted))
    overlay.facts.removed.update(overdeleted)
    pending = [fact for fact in overdeleted if overlay.is_asserted(fact) or _is_derivable(overlay, fact)]
    pending += _as_stored(overlay, inserted)
    while pending:
        fact = pending.pop()
        if fact not in overlay.facts:
            overlay.facts.add(fact)
            for consequence in list(_consequences(overlay, fact)):
                if consequence[1] != SAME_AS:
                    pending.append(consequence)
                elif consequence[0] != consequence[2]:
                    raise EqualityChanges


def _as_stored(overlay: OverlayKnowledgeBase, triples: Iterable[Triple]) -> list[Triple]:
    """The facts, and that their ends are individuals where the store keeps track of that."""
    facts = [overlay.equality.normalise_triple(triple) for triple in triples]
    if (TYPE, THING) in overlay.knowledge.asserted.relations:
        ends = [end for s, p, o in facts for end in ((s,) if p == TYPE else (s, o))]
        facts += [(end, TYPE, THING) for end in ends if isinstance(end, NamedNode)]
    return facts


def _overdelete(overlay: OverlayKnowledgeBase, pending: list[Triple]) -> set[Triple]:
    """Stops at facts that are still asserted, which keeps a change from spreading through every hub."""
    overdeleted: set[Triple] = set()
    while pending:
        fact = pending.pop()
        if fact[1] == SAME_AS:
            if len(overlay.equality.names(fact[0])) > 1:
                raise EqualityChanges
        elif fact not in overdeleted and fact in overlay.facts and not _is_secure(overlay, fact):
            overdeleted.add(fact)
            pending += _consequences(overlay, fact)
    return overdeleted


def _is_secure(overlay: OverlayKnowledgeBase, fact: Triple) -> bool:
    """That it is asserted under another name is not enough if the names may be equal because of this fact."""
    if EQUALITY in overlay.makers and any(len(overlay.equality.names(end)) > 1 for end in fact[::2]):
        return False
    return overlay.is_asserted(fact)


def _consequences(overlay: OverlayKnowledgeBase, fact: Triple) -> Iterator[Triple]:
    for matcher, atom in overlay.readers.get(relation_of(*fact[1:]), ()):
        if head := matcher.stored.head:
            yield from filter(None, (ground(head, binding) for binding in matcher.through(atom, fact)))


def _is_derivable(overlay: OverlayKnowledgeBase, fact: Triple) -> bool:
    matchers = (matcher for matcher in overlay.makers_of(fact) if matcher.stored.head)
    return any(True for m in matchers if m.stored.head for _ in m.through(m.stored.head, fact))
