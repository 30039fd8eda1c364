"""Brings the queries of shapes and of users into the form that is rewritten and sent to a store."""

import re
from dataclasses import replace

from pyoxigraph import Literal, NamedNode

from icv.query import dcq
from icv.query.dcq import Argument, Atom, Formula, Link, Passes, Query
from icv.query.paths import RepeatedPath, Step, steps
from icv.query.translate import FOCUS
from icv.rdf.datatypes import SPACES
from icv.rdf.vocabulary import TYPE
from icv.reasoning.datalog.rewriting import MOST_ATOMS, NotRewritable

# Engines use their host language's patterns, which differ from XPath's in most classes and flags.
_PORTABLE = re.compile(r"(?:(?!-\[|\(\?|&&|\[:)[ -\[\]-~]|\\[nrt\\|.?*+(){}\[\]^$-]|\\d)*")


def compares_terms(query: Query) -> bool:
    """As shapes do, where the others compare values."""
    return any(isinstance(part, Link | dcq.Among | Passes) for part in dcq.with_definitions([query.body]))


def lowered(query: Query) -> Query:
    """With atoms for its links of one step, and with no variable of the user's. Raises NotRewritable."""
    if not query.head:
        raise NotRewritable("it has no columns")
    fresh = dcq.numbered("w")
    if not compares_terms(query):
        head = FOCUS, *(fresh() for _ in query.head[1:])
        names: dict[Argument, Argument] = dict(zip(query.head, head, strict=True))
        scope, condition = (
            dcq.substitute(dcq.apart(part, fresh), lambda argument: names.get(argument, argument))
            for part in (query.scope, query.condition)
        )
        return Query(head, scope, condition, query.tag)
    if dcq.inlined_size(query.body, {}) > 4 * MOST_ATOMS:
        raise NotRewritable("it is recursive or too large")
    # Oxigraph matches no empty path at a node that it does not hold.
    lists_foci = any(isinstance(part, dcq.Among) for part in dcq.subformulas(query.scope))

    def lower(formula: Formula) -> Formula:
        match formula:
            case Link(subject, Step(NamedNode() as predicate, inverse, is_stated), value):
                subject, value = (value, subject) if inverse else (subject, value)
                if predicate != TYPE or (isinstance(value, NamedNode) and not is_stated):
                    return Atom(subject, predicate, value)
                raise NotRewritable("it follows rdf:type")
            case Link(_, RepeatedPath(_, mark) as path):
                if any(step.predicate == TYPE for step, _, _ in steps(path)):
                    raise NotRewritable("it follows rdf:type")
                if lists_foci and (mark != "+" or not isinstance(path.part, Step)):
                    raise NotRewritable(
                        "it has a path that may be empty, from a node that the store may lack"
                    )
            case Link() if not isinstance(formula.path, Step):
                return lower(dcq.step_by_step(formula, fresh))
            case Passes():
                _require_portable(formula)
        return dcq.mapped(formula, lower)

    scope, condition = (lower(dcq.inlined(part, fresh)) for part in (query.scope, query.condition))
    return replace(query, scope=scope, condition=condition)


def _require_portable(test: Passes) -> None:
    if test.test == "pattern":
        pattern, flags = test.given[0].value, "".join(each.value for each in test.given[1:])
        if not _PORTABLE.fullmatch(pattern) or flags not in ("", "i"):
            raise NotRewritable("engines differ on its pattern")
    bounds = [SPACES.get(each.datatype) for each in test.arguments if isinstance(each, Literal)]
    if test.test in ("<", "<=") and bounds not in (["number"], ["double"], ["float"]):
        raise NotRewritable("engines differ on the order of values other than numbers")
