"""Evaluates a formula for all individuals at once, by operations on sets.

A formula that is a tree of links from one variable takes time in proportion to the facts that it reads, since
each value is tested once however many individuals share it. Anything else goes to `evaluate`, a binding at a time.
"""

from collections.abc import Collection, Mapping, Sequence, Set
from dataclasses import replace
from itertools import chain, islice
from typing import Protocol

from pyoxigraph import Literal, NamedNode, Variable

from icv.owl.expressions import Property
from icv.owl.ranges import membership_test
from icv.query import dcq
from icv.query.dcq import Atom, Formula, Relation
from icv.query.evaluation import links
from icv.query.evaluation.by_bindings import Facts, compile_test, decisions, distinct_solutions
from icv.query.evaluation.engine import QueryEngine, Row
from icv.query.evaluation.links import constant_end, ends_of, graph_of, members_of
from icv.query.evaluation.transitive import Paths, reached, witnesses
from icv.query.paths import Path, Step, inverted
from icv.query.term_tests import term_test
from icv.rdf.terms import Term
from icv.rdf.vocabulary import TYPE

_AT_ONCE = 200_000  # individuals whose values are held together


class Tables(Facts, Protocol):
    def members(self, cls: Term) -> Set[Term]: ...

    def edges(self, prop: Property) -> Mapping[Term, Collection[Term]]: ...

    def size(self, relation: Relation) -> int: ...


def solutions(formula: Formula, wanted: Sequence[Variable], tables: Tables) -> Collection[Row]:
    """The distinct values of some of the free variables."""
    if len(wanted) == 1:
        return [(value,) for value in values_of(formula, wanted[0], tables)]
    if (found := _by_engine(formula, wanted, tables)) is not None:
        return found
    first, *rest = sorted(
        dcq.conjuncts(formula) or [formula], key=lambda part: -len(dcq.free_variables(part))
    )
    link = _link(first, wanted[0]) if len(wanted) == 2 else None
    if not link or link[1] != wanted[1] or any(len(dcq.free_variables(part)) != 1 for part in rest):
        return distinct_solutions(formula, wanted, tables)
    if not {*dcq.free_variables(formula)} <= {*wanted}:
        return distinct_solutions(formula, wanted, tables)
    # One link, with tests on either end.
    if not isinstance(link[0], Property):
        return _linked(link[0], wanted, rest, tables)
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


def _linked(path: Path, wanted: Sequence[Variable], tests: list[Formula], tables: Tables) -> list[Row]:
    """Walks only from the starts that have a fitting end, or back from those ends if they are fewer."""
    graph = graph_of(tables)
    near, far = (dcq.conjunction(part for part in tests if dcq.free_variables(part) == [x]) for x in wanted)
    starts = values_of(near, wanted[0], tables)
    if isinstance(path, Step):
        rows = _rows(graph.table(path), starts)
        kept = _among(set(chain.from_iterable([ends for _, ends in rows])), far, wanted[1], tables)
        return [(s, o) for s, ends in rows for o in ends if o in kept] if kept else []
    kept = _among(set(links.reached(graph, path, starts)), far, wanted[1], tables)
    starts = starts & set(links.reached(graph, inverted(path), kept))
    if len(kept) < len(starts):
        return [(s, o) for o in kept for s in links.reached(graph, inverted(path), [o]) if s in starts]
    return [(s, o) for s in starts for o in links.reached(graph, path, [s]) if o in kept]


def _rows(table: Mapping[Term, Collection[Term]], starts: Set[Term]) -> list[tuple[Term, Collection[Term]]]:
    if isinstance(table, dict) and len(table) < 2 * len(starts):
        return [row for row in table.items() if row[0] in starts]
    return [(start, ends) for start in starts if (ends := table.get(start))]


def values_of(formula: Formula, x: Variable, tables: Tables) -> Set[Term]:
    """The values of one variable in all solutions. The set may be the store's own."""
    if (found := _by_engine(formula, [x], tables)) is not None:
        return {value for (value,) in found}
    others = [variable for variable in dcq.free_variables(formula) if variable != x]
    parts = _branches(others, formula) if others else list(dcq.conjuncts(formula))
    sizes = [
        (size, number) for number, part in enumerate(parts) if (size := _size(part, x, tables)) is not None
    ]
    if not sizes:
        return {row[0] for row in distinct_solutions(formula, [x], tables)}
    source = parts.pop(min(sizes)[1])
    return _among(_listed(source, x, tables), dcq.And(tuple(parts)), x, tables)


def count_of(queries: Sequence[dcq.Query], tables: Tables) -> int:
    """The distinct answers of queries that have one column."""
    if isinstance(tables, QueryEngine) and (number := tables.count(queries)) is not None:
        return number
    found = [values_of(query.body, query.head[0], tables) for query in queries]
    return len(found[0] if len(found) == 1 else set().union(*found))


def _by_engine(formula: Formula, wanted: Sequence[Variable], tables: Tables) -> list[Row] | None:
    return (
        tables.answers(dcq.Query(tuple(wanted), formula, dcq.TRUE))
        if isinstance(tables, QueryEngine)
        else None
    )


def _branches(local: Collection[Variable], body: Formula) -> list[Formula]:
    """Parts that share none of the local variables, each under its own quantifier."""
    groups = dcq.linked(({*dcq.free_variables(part)} & {*local}, part) for part in dcq.conjuncts(body))
    return [dcq.exists(sorted(own, key=str), dcq.conjunction(parts)) for own, parts in groups]


def _link(formula: Formula, x: Variable) -> tuple[Property | Path, dcq.Argument] | None:
    """The property or path that leads from `x`, and where to."""
    if isinstance(formula, dcq.Link) and len(ends := dcq.arguments(formula)) == 2 and ends.count(x) == 1:
        return (formula.path, formula.object) if ends[0] == x else (inverted(formula.path), formula.subject)
    if not isinstance(formula, Atom) or formula.relation.cls or formula.subject == formula.object:
        return None
    if x not in (formula.subject, formula.object):
        return None
    is_inverse = formula.subject != x
    return Property(formula.predicate, is_inverse), formula.subject if is_inverse else formula.object


def _step(formula: Formula, x: Variable) -> tuple[Property | Path, Variable, Formula] | None:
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
        case dcq.Link() if (link := _link(formula, x)) and not isinstance(link[1], Variable):
            return len(_listed(formula, x, tables))
        case dcq.Among(argument, listed) if argument == x:
            return len(listed)
        case dcq.And(operands):
            return min(
                (size for part in operands if (size := _size(part, x, tables)) is not None), default=None
            )
        case dcq.Or(operands):
            sizes = [_size(operand, x, tables) for operand in operands]
            return None if None in sizes else sum(filter(None, sizes))
    match _step(formula, x):
        case Property(iri), _, _:
            return tables.size(Relation(iri))
        case Step() as step, _, _:
            return len(graph_of(tables).table(replace(step, inverse=False)))
        case _, Variable() as y, condition if isinstance(formula, dcq.Exists):
            return _size(condition, y, tables)
    return None


def _listed(formula: Formula, x: Variable, tables: Tables) -> Set[Term]:
    match formula:
        case Atom() if cls := formula.relation.cls:
            return tables.members(cls)
        case Atom() if link := _link(formula, x):
            return set(tables.edges(link[0].inverted()).get(link[1], ()))  # type: ignore[arg-type, union-attr]
        case dcq.Link(subject, path, value):
            graph, end = graph_of(tables), value if subject == x else subject
            assert not isinstance(end, Variable)
            found = ends_of(
                graph, inverted(path) if subject == x else path, constant_end(graph, formula, end)
            )
            return found if isinstance(found, Set) else set(found)
        case dcq.Among():
            return members_of(graph_of(tables), formula)
        case dcq.OneOf(_, members):
            return set(members)  # type: ignore[arg-type]
        case dcq.And():
            return values_of(formula, x, tables)
        case dcq.Or(operands):
            return set().union(*(values_of(operand, x, tables) for operand in operands))
    step = _step(formula, x)
    assert step is not None
    prop, y, condition = step
    if not isinstance(prop, Property):
        graph = graph_of(tables)
        if isinstance(formula, dcq.Exists) and _size(condition, y, tables) is not None:
            return set(links.reached(graph, inverted(prop), values_of(condition, y, tables)))
        assert isinstance(prop, Step)
        return _among(set(graph.table(prop)), formula, x, tables)
    if isinstance(formula, dcq.Exists) and condition == dcq.TRUE:
        edges = tables.edges(Property(prop.iri))  # reading it backwards would need an index
        edges = edges.forwards if isinstance(edges, Paths) else edges
        return set(chain.from_iterable(edges.values()) if prop.inverse else edges)
    return _among(set(tables.edges(prop)), formula, x, tables)


def _among(candidates: Set[Term], formula: Formula, x: Variable, tables: Tables) -> Set[Term]:
    """The candidates that satisfy a formula whose only free variable is `x`."""
    if not candidates:
        return candidates
    match formula:
        case Atom(subject) if subject == x and (cls := formula.relation.cls):
            return candidates & tables.members(cls)
        case Atom() | dcq.OneOf() if _size(formula, x, tables) is not None:
            return candidates & _listed(formula, x, tables)
        case dcq.Link(_, Step(predicate, is_stated=False), NamedNode()) if predicate == TYPE:
            return candidates & _listed(formula, x, tables)
        case dcq.Among():
            return (candidates & formula.members) | (candidates & members_of(graph_of(tables), formula))
        case dcq.Passes(name, given, (_,)):
            return set(filter(term_test(name, given), candidates))
        case dcq.Defined(definition) if not definition.is_recursive:
            known, decide = decisions(tables), definition.decide
            if new := known.unsettled(definition, candidates):
                holding = (
                    decide(graph_of(tables), new)
                    if decide
                    else _among(new, definition.body, definition.variable, tables)
                )
                known.note(definition, new, holding)
            return {term for term in candidates if (definition, term) in known.certain}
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
    candidates: Set[Term], number: int, prop: Property | Path, y: Variable, condition: Formula, tables: Tables
) -> set[Term]:
    """The candidates with at least that many values that meet the condition."""
    if not isinstance(prop, Property | Step):
        return _having_by_path(candidates, number, prop, y, condition, tables)
    edges = tables.edges(prop) if isinstance(prop, Property) else graph_of(tables).table(prop)
    if isinstance(edges, dict) and condition == dcq.TRUE:
        linked_at_all = edges.keys() & candidates
        return (
            linked_at_all if number == 1 else {term for term in linked_at_all if len(edges[term]) >= number}
        )
    if isinstance(edges, Paths) and number == 1:
        return reached(edges.backwards, _among(set(edges.backwards), condition, y, tables)).intersection(
            candidates
        )
    if isinstance(edges, Paths):
        fitting = _among(set(edges.backwards), condition, y, tables)
        some = witnesses(edges.backwards, fitting, number) if len(fitting) >= number else {}
        return {term for term, own in some.items() if len(own) == number and term in candidates}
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


def _having_by_path(
    candidates: Set[Term], number: int, path: Path, y: Variable, condition: Formula, tables: Tables
) -> set[Term]:
    graph = graph_of(tables)
    good = _among(set(links.reached(graph, path, candidates)), condition, y, tables)
    some = candidates & set(links.reached(graph, inverted(path), good)) if len(good) >= number else set()
    fitting = ((start, filter(good.__contains__, links.reached(graph, path, [start]))) for start in some)
    return (
        set(some)
        if number == 1
        else {start for start, ends in fitting if any(True for _ in islice(ends, number - 1, number))}
    )
