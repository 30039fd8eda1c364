"""Rolls the blank nodes of a query up into class expressions, so that they need no named witness."""

from collections.abc import Collection, Iterator

from pyoxigraph import Literal, NamedNode, Variable

from icv.owl import expressions as e
from icv.owl.axioms import structure
from icv.query import dcq
from icv.query.dcq import Argument, Atom, Formula
from icv.rdf.terms import INTERNAL, digest
from icv.rdf.vocabulary import TYPE

ROLLED_UP = INTERNAL + "class:query-"  # among the reasoner's auxiliary classes


class NotATree(Exception):
    """The text says what the blank nodes do instead."""


def roll_up(
    atoms: list[Atom], blanks: Collection[Argument], classes: dict[NamedNode, e.ClassExpression]
) -> Iterator[Formula]:
    """Formulas that together say what the atoms do. Adds the auxiliary classes they use to `classes`."""
    atoms = list(dict.fromkeys(atoms))
    pending = [atom for atom in atoms if any(end in blanks for end in dcq.arguments(atom))]
    yield from (atom for atom in atoms if atom not in pending)
    seen: set[Argument] = set()

    def branch(start: Argument, link: Atom) -> tuple[Formula, e.ClassExpression]:
        pending.remove(link)
        forwards = link.subject == start
        end = link.object if forwards else link.subject
        if link.predicate == TYPE and isinstance(end, NamedNode):
            return link, e.Class(end)
        prop = e.Property(link.predicate, not forwards)
        if not isinstance(end, Variable):
            return link, e.HasValue(prop, end)
        if end not in blanks:
            raise NotATree("link variables to each other")
        if end in seen:
            raise NotATree("form a cycle")
        seen.add(end)
        below = []
        while further := next((atom for atom in pending if end in dcq.arguments(atom)), None):
            below.append(branch(end, further))
        parts = sorted({part for _, part in below}, key=structure)
        # With nothing said of it, the value may be a literal.
        expression: e.ClassExpression = e.MinCardinality(1, prop)
        if parts:
            expression = e.SomeValuesFrom(
                prop, e.ObjectIntersectionOf(tuple(parts)) if parts[1:] else parts[0]
            )
        name = NamedNode(ROLLED_UP + digest(structure(expression)))
        classes[name] = expression
        named = dcq.exists([end], dcq.conjunction([link, *(formula for formula, _ in below)]))
        return dcq.disjunction([named, dcq.member(start, name)]), expression

    while pending:
        roots = [(end, atom) for atom in pending for end in dcq.arguments(atom) if end not in blanks]
        roots = [root for root in roots if not isinstance(root[0], Literal)]
        if not roots:
            raise NotATree("hang from no variable or individual")
        yield branch(*min(roots, key=lambda root: (not isinstance(root[0], Variable), str(root[0]))))[0]
