"""Evaluates a formula for all individuals at once, by operations on sets.

A formula that is a tree of links from one variable takes time in proportion to the facts that it reads, since
each value is tested once however many individuals share it. Anything else goes to `evaluate`, a binding at a time.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from itertools import chain, islice
from typing import Protocol

from pyoxigraph import Literal, Variable

from icv.owl.expressions import Property
from icv.owl.ranges import membership_test
from icv.query import dcq
from icv.query.dcq import Atom, Formula, Relation
from icv.query.evaluation.by_bindings import Facts, compile_test, distinct_solutions
from icv.query.evaluation.paths import Paths, reached
from icv.rdf.terms import Term

Row = tuple[Term, ...]
_AT_ONCE = 200_000  # individuals whose values are held together


class Tables(Facts, Protocol):
    def members(self, cls: Term) -> Set[Term]: ...

    def edges(self, prop: Property) -> Mapping[Term, Collection[Term]]: ...

    def size(self, relation: Relation) -> int: ...


def solutions(formula: Formula, wanted: Sequence[Variable], tables: Tables) -> Collection[Row]:
    """The distinct values of some of the free variables."""
    if len(wanted) == 1:
        return [(value,) for value in values_of(formula, wanted[0], tables)]
    first, *rest = dcq.conjuncts(formula) or [formula]
    link = _link(first, wanted[0]) if len(wanted) == 2 else None
    if not link or link[1] != wanted[1] or any(len(dcq.free_variables(part)) != 1 for part in rest):
        return distinct_solutions(formula, wanted, tables)
    if not {*dcq.free_variables(formula)} <= {*wanted}:
        return distinct_solutions(formula, wanted, tables)
    # One link, with tests on either end.
    edges, is_inverse = tables.edges(Property(link[0].iri)), link[0].inverse
    start, end = wanted[::-1] if is_inverse else wanted
    near, far = (dcq.conjunction(p for p in rest if dcq.free_variables(p) == [x]) for x in (start, end))
    if isinstance(edges, Paths) and near == dcq.TRUE != far:  # walk only the paths that end in an answer
        edges, is_inverse = tables.edges(Property(link[0].iri, True)), not is_inverse
        start, end, near, far = end, start, far, near
    rows = (
        edges.items()
        if near == dcq.TRUE
        else [(s, edges[s]) for s in _among(set(edges), near, start, tables)]
    )
    if far == dcq.TRUE:
        return [(o, s) if is_inverse else (s, o) for s, values in rows for o in values]
    kept = _among(set(chain.from_iterable(values for _, values in rows)), far, end, tables)
    return [(o, s) if is_inverse else (s, o) for s, values in rows for o in values if o in kept]


def values_of(formula: Formula, x: Variable, tables: Tables) -> Set[Term]:
    """The values of one variable in all solutions. The set may be the store's own."""
    others = [variable for variable in dcq.free_variables(formula) if variable != x]
    parts = _branches(others, formula) if others else list(dcq.conjuncts(formula))
    sizes = [
        (size, number) for number, part in enumerate(parts) if (size := _size(part, x, tables)) is not None
    ]
    if not sizes:
        return {row[0] for row in distinct_solutions(formula, [x], tables)}
    source = parts.pop(min(sizes)[1])
    return _among(_listed(source, x, tables), dcq.And(tuple(parts)), x, tables)


def _branches(local: Collection[Variable], body: Formula) -> list[Formula]:
    """Parts that share none of the local variables, each under its own quantifier."""
    groups = dcq.linked(({*dcq.free_variables(part)} & {*local}, part) for part in dcq.conjuncts(body))
    return [dcq.exists(sorted(own, key=str), dcq.conjunction(parts)) for own, parts in groups]


def _link(formula: Formula, x: Variable) -> tuple[Property, dcq.Argument] | None:
    """The property that leads from `x`, and where to."""
    if not isinstance(formula, Atom) or formula.relation.cls or formula.subject == formula.object:
        return None
    if x not in (formula.subject, formula.object):
        return None
    is_inverse = formula.subject != x
    return Property(formula.predicate, is_inverse), formula.subject if is_inverse else formula.object


def _step(formula: Formula, x: Variable) -> tuple[Property, Variable, Formula] | None:
    """For a quantifier over one value of `x`: the property, the value, and what is asked of that alone."""
    if not isinstance(formula, dcq.Exists | dcq.AtLeast):
        return None
    local = formula.variables if isinstance(formula, dcq.Exists) else (formula.variable,)
    parts = dcq.conjuncts(formula.body)
    for part in parts:
        if (link := _link(part, x)) and isinstance(y := link[1], Variable) and y in local:
            rest = dcq.conjunction(other for other in parts if other is not part)
            if {*dcq.free_variables(rest)} <= {*local}:
                return link[0], y, dcq.conjunction(_branches([v for v in local if v != y], rest))
    return None


def _size(formula: Formula, x: Variable, tables: Tables) -> int | None:
    """Roughly how many values it lists; None if it can only test them."""
    match formula:
        case Atom(subject) if subject == x and formula.relation.cls:
            return tables.size(formula.relation)
        case Atom() if (link := _link(formula, x)) and not isinstance(link[1], Variable):
            return tables.size(formula.relation)
        case dcq.OneOf(argument, members) if argument == x and Variable not in map(type, members):
            return len(members)
        case dcq.And(operands):
            return min(
                (size for part in operands if (size := _size(part, x, tables)) is not None), default=None
            )
        case dcq.Or(operands):
            sizes = [_size(operand, x, tables) for operand in operands]
            return None if None in sizes else sum(filter(None, sizes))
    step = _step(formula, x)
    return tables.size(Relation(step[0].iri)) if step else None


def _listed(formula: Formula, x: Variable, tables: Tables) -> Set[Term]:
    match formula:
        case Atom() if cls := formula.relation.cls:
            return tables.members(cls)
        case Atom() if link := _link(formula, x):
            return set(tables.edges(link[0].inverted()).get(link[1], ()))  # type: ignore[arg-type]
        case dcq.OneOf(_, members):
            return set(members)  # type: ignore[arg-type]
        case dcq.And():
            return values_of(formula, x, tables)
        case dcq.Or(operands):
            return set().union(*(values_of(operand, x, tables) for operand in operands))
    step = _step(formula, x)
    assert step is not None
    if isinstance(formula, dcq.Exists) and step[2] == dcq.TRUE:
        prop = step[0]
        edges = tables.edges(Property(prop.iri))  # reading it backwards would need an index
        edges = edges.forwards if isinstance(edges, Paths) else edges
        return set(chain.from_iterable(edges.values()) if prop.inverse else edges)
    return _among(set(tables.edges(step[0])), formula, x, tables)


def _among(candidates: Set[Term], formula: Formula, x: Variable, tables: Tables) -> Set[Term]:
    """The candidates that satisfy a formula whose only free variable is `x`."""
    if not candidates:
        return candidates
    match formula:
        case Atom(subject) if subject == x and (cls := formula.relation.cls):
            return candidates & tables.members(cls)
        case Atom() | dcq.OneOf() if _size(formula, x, tables) is not None:
            return candidates & _listed(formula, x, tables)
        case dcq.IsIndividual(argument) if argument == x:
            return candidates - {term for term in candidates if isinstance(term, Literal)}
        case dcq.InRange(argument, data_range) if argument == x:
            inside = membership_test(data_range)
            return {term for term in candidates if isinstance(term, Literal) and inside(term)}
        case dcq.Not(operand):
            return candidates - _among(candidates, operand, x, tables)
        case dcq.And(operands):
            for operand in operands:
                candidates = _among(candidates, operand, x, tables)
            return candidates
        case dcq.Or(operands):
            failing = set(candidates)
            for operand in operands:
                failing -= _among(failing, operand, x, tables)
            return candidates - failing
    if step := _step(formula, x):
        return _having(candidates, formula.number if isinstance(formula, dcq.AtLeast) else 1, *step, tables)
    test = compile_test(formula, tables, remember=True)
    return {term for term in candidates if test({x: term})}


def _having(
    candidates: Iterable[Term], number: int, prop: Property, y: Variable, condition: Formula, tables: Tables
) -> set[Term]:
    """The candidates with at least that many values that meet the condition."""
    edges = tables.edges(prop)
    if isinstance(edges, Paths) and number == 1:
        return reached(edges.backwards, _among(set(edges.backwards), condition, y, tables)).intersection(
            candidates
        )
    found: set[Term] = set()
    pending, get = iter(candidates), edges.get
    while batch := list(islice(pending, _AT_ONCE)):
        linked = [(term, ends) for term in batch if (ends := get(term)) and len(ends) >= number]
        if condition == dcq.TRUE:
            found.update([term for term, _ in linked])
            continue
        good = _among(set(chain.from_iterable([ends for _, ends in linked])), condition, y, tables)
        if number == 1:
            found.update([term for term, ends in linked if not good.isdisjoint(ends)])
        else:
            found.update([term for term, ends in linked if sum(map(good.__contains__, ends)) >= number])
    return found
