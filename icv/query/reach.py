"""Which values of a formula's variable a part of it concerns."""

from collections.abc import Iterator

from pyoxigraph import Variable

from icv.query import dcq
from icv.query.dcq import Argument, Atom, Defined, Formula, Link
from icv.query.paths import Step, sequence, steps

_BEFORE, _AFTER = Variable("before_step"), Variable("after_step")


def guarded(
    formula: Formula, links: tuple[Atom | Link, ...] = ()
) -> Iterator[tuple[Atom | Link | Defined, tuple[Atom | Link, ...]]]:
    """Each part that reads facts, with the links that must hold for it to matter. A path is taken step by step."""
    if isinstance(formula, Link) and not isinstance(formula.path, Step):
        for step, before, after in steps(formula.path):
            around = [link for link in links if link != formula]
            around += [Link(formula.subject, sequence(before), _BEFORE)] if before else []
            around += [Link(_AFTER, sequence(after), formula.object)] if after else []
            yield (
                Link(_BEFORE if before else formula.subject, step, _AFTER if after else formula.object),
                tuple(around),
            )
    elif isinstance(formula, Atom | Link | Defined):
        yield formula, links
    if isinstance(formula, dcq.And):
        links += tuple(part for part in formula.operands if isinstance(part, Atom | Link))
    for part in dcq.parts(formula):
        yield from guarded(part, links)


def joining(starts: list[Variable], end: Argument, links: tuple[Atom | Link, ...]) -> Formula | None:
    """The fewest links that join one of the variables to the end."""
    ways: dict[Argument, tuple[Formula, ...]] = dict.fromkeys(starts, ())
    reached: list[Argument] = list(starts)
    for variable in reached:
        for link in links:
            for here, there in ((link.subject, link.object), (link.object, link.subject)):
                if here == variable and isinstance(there, Variable) and there not in ways:
                    ways[there] = (*ways[variable], link)
                    reached.append(there)
    return dcq.And(ways[end]) if end in ways else None
