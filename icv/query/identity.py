"""A text for a query that does not depend on the names of its variables or the order of its parts."""

from collections import Counter
from collections.abc import Mapping

from pyoxigraph import Variable

from icv.owl import axioms
from icv.query import dcq
from icv.query.dcq import Argument, Formula
from icv.rdf.terms import digest


def structure(query: dcq.Query) -> str:
    """Different queries never share one. Users store ids that are made from it, so it must never change."""
    body = query.body
    names: dict[Argument, str] = {variable: f"?{i}" for i, variable in enumerate(query.head)}
    pending: list[Variable] = []
    stack = [(body, 0)]
    while stack:
        part, depth = stack.pop()
        stack += [(inner, depth + 1) for inner in dcq.parts(part)]
        # The depth is name enough for a variable that has a quantifier to itself.
        if isinstance(part, dcq.Exists) and len(part.variables) == 1:
            names[part.variables[0]] = f"?d{depth}"
        elif isinstance(part, dcq.Exists):
            pending += part.variables
    names |= dict.fromkeys(pending, "?")
    # A variable is numbered once its surroundings tell it apart. Of look-alikes, any one may go first.
    while pending:
        marks = {v: digest(_text(body, {**names, v: "!"})) for v in pending}
        counts = Counter(marks.values())
        pending.sort(key=marks.__getitem__)
        for variable in [v for v in pending if counts[marks[v]] == 1] or pending[:1]:
            names[variable] = f"?{len(names) - len(pending)}"
            pending.remove(variable)
    return f"Select({len(query.head)} {_text(body, names)})"


def _text(formula: Formula, names: Mapping[Argument, str]) -> str:
    def show(argument: Argument) -> str:
        return names[argument] if isinstance(argument, Variable) else axioms.structure(argument)

    match formula:
        case dcq.Atom(subject, predicate, value):
            words = [show(subject), show(predicate), show(value)]
        case dcq.OneOf(argument, (only,)):
            words = sorted([show(argument), show(only)])
        case dcq.OneOf(argument, members):
            words = [show(argument), *sorted(map(show, members))]
        case _:
            words = sorted(map(show, formula.variables)) if isinstance(formula, dcq.Exists) else []
            words += sorted(_text(part, names) for part in dcq.parts(formula))
    return f"{type(formula).__name__}({' '.join(words)})"
