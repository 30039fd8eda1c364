"""Prints a formula as SQL: joins in the order that `by_bindings` would take, and anti-joins for negation.

Each step keeps only the variables that are still needed, so a tree of links takes time in proportion to its facts.
A test that SQL cannot make, such as a pattern or a facet, is run in Python on the distinct values that reach it.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple, Protocol, assert_never, runtime_checkable

from pyoxigraph import NamedNode, Variable

from icv.query import dcq
from icv.query.dcq import Argument, Atom, Formula
from icv.query.evaluation.by_bindings import Facts, can_bind, compile_test, cost
from icv.query.evaluation.links import constant_end, graph_of, members_of
from icv.query.paths import RepeatedPath, Step
from icv.query.term_tests import kinds_in
from icv.rdf.datatypes import STRING
from icv.rdf.terms import Term
from icv.rdf.vocabulary import TYPE
from icv.store.columnar import encoding as e
from icv.store.columnar.database import Table
from icv.store.columnar.tables import FactTables, with_texts

_MOST_JOINS = 6  # in one query, since planning grows faster than that
_MOST_LISTED = 50
_MOST_UNITED = 40
_KINDS = {"IRI": (e.IRI, e.OTHER_NODE), "BlankNode": (e.BLANK,), "Literal": (e.STRING, e.TAGGED, e.TYPED)}


class NoSql(Exception):
    """The formula has a part that is left to the evaluator in Python."""


@runtime_checkable
class SqlGraph(Protocol):
    def sql(self, step: Step, value: Term | None) -> str | None:
        """The `(s, o)` of a forward step, with `p` too if that is a variable. It may keep to the given value."""


class Subquery(NamedTuple):
    """A query with a column for each variable. Without `sql` it has no rows. It may have a row twice."""

    sql: str | None
    variables: tuple[Variable, ...]
    joins: int = 0


_UNIT = Subquery("SELECT 0 AS unit", ())


class SqlPrinter:
    """What it prints can be run for as long as it lives. The closures of `unstored` are not in the tables."""

    def __init__(self, tables: FactTables, facts: Facts, unstored: Collection[NamedNode]) -> None:
        self._tables, self._facts, self._unstored = tables, facts, unstored
        self._columns: dict[Variable, str] = {}
        self._kept: list[Table] = []
        self._fresh = dcq.numbered("sql_")

    def column(self, variable: Variable) -> str:
        return self._columns.setdefault(variable, f"v{len(self._columns)}")

    def columns(self, variables: Iterable[Variable]) -> str:
        return ", ".join(map(self.column, variables)) or "0 AS unit"

    def value(self, argument: Argument) -> str:
        if isinstance(argument, Variable):
            return self.column(argument)
        return f"{self._tables.encoding.id(argument)}::BIGINT"

    def solutions(self, formula: Formula, wanted: Sequence[Variable], start: Subquery = _UNIT) -> Subquery:
        """The distinct values of the wanted variables, among the rows of `start`. Raises NoSql."""
        return self._distinct(self._extended(start, list(dcq.conjuncts(formula)), wanted), wanted)

    def atom(self, atom: Atom, after: int | None = None) -> Subquery:
        """Its facts, or those with a later stamp than `after`."""
        if atom.predicate in self._unstored or atom.relation == dcq.Relation(TYPE):
            raise NoSql
        if not self._tables.sizes[self._tables.number(atom.relation)]:
            return Subquery(None, tuple(dcq.free_variables(atom)))
        source = self._tables.of(atom.relation)
        source = source if after is None else f"(FROM {source} WHERE stamp > {after})"
        return self._matching(source, zip(("s", "o"), dcq.arguments(atom), strict=False))

    def _matching(self, source: str, arguments: Iterable[tuple[str, Argument]]) -> Subquery:
        first: dict[Variable, str] = {}
        tests = ["true"]
        for column, argument in arguments:
            if not isinstance(argument, Variable):
                tests.append(f"{column} = {self.value(argument)}")
            elif first.setdefault(argument, column) != column:
                tests.append(f"{column} = {first[argument]}")
        named = ", ".join(f"{column} AS {self.column(x)}" for x, column in first.items()) or "0 AS unit"
        return Subquery(f"SELECT {named} FROM {source} WHERE {' AND '.join(tests)}", tuple(first))

    def _link(self, link: dcq.Link, step: Step) -> Subquery:
        graph = graph_of(self._facts)
        if not isinstance(graph, SqlGraph) or (step.predicate in self._unstored):
            raise NoSql
        ends = [
            x if isinstance(x, Variable) else constant_end(graph, link, x)
            for x in (link.subject, link.object)
        ]
        start, end = ends[::-1] if step.inverse else ends
        if (source := graph.sql(step, None if isinstance(end, Variable) else end)) is None:
            return Subquery(None, tuple(dcq.free_variables(link)))
        any_property = [("p", step.predicate)] if isinstance(step.predicate, Variable) else []
        return self._matching(source, [("s", start), ("o", end), *any_property])

    def _listed(self, formula: Formula) -> Subquery | None:
        """Where it is a table, or a union of some."""
        match formula:
            case Atom():
                return self.atom(formula)
            case dcq.Link(_, Step() as step, _):
                return self._link(formula, step)
            case dcq.Or(operands) if len({frozenset(dcq.free_variables(each)) for each in operands}) == 1:
                tables = list(map(self._listed, operands))
                if None not in tables:
                    return self._union(list(filter(None, tables)), dcq.free_variables(formula))
        return None

    def _union(self, parts: Sequence[Subquery], variables: Sequence[Variable]) -> Subquery:
        some = [part for part in parts if part.sql]
        if len(some) > _MOST_UNITED:
            groups = (some[at : at + _MOST_UNITED] for at in range(0, len(some), _MOST_UNITED))
            return self._union([self._stored(self._union(own, variables)) for own in groups], variables)
        sql = " UNION ALL ".join(f"SELECT {self.columns(variables)} FROM ({part.sql})" for part in some)
        return Subquery(sql or None, tuple(variables), sum(part.joins for part in some))

    def _stored(self, select: Subquery) -> Subquery:
        if select.sql is None:
            return select
        self._kept.append(table := self._tables.table(select.sql))
        return Subquery(f"FROM {table}" if table.size else None, select.variables)

    def _distinct(self, select: Subquery, variables: Iterable[Variable]) -> Subquery:
        own = tuple(dict.fromkeys(variables))
        return Subquery(
            select.sql and f"SELECT DISTINCT {self.columns(own)} FROM ({select.sql})", own, select.joins
        )

    def _joined(self, left: Subquery, right: Subquery, how: str = "") -> Subquery:
        variables = left.variables if how else tuple(dict.fromkeys(left.variables + right.variables))
        if left.sql is None or right.sql is None:
            return left if how == "ANTI" else Subquery(None, variables)
        if left is _UNIT and not how:
            return right
        shared = [x for x in left.variables if x in right.variables]
        on = f"USING ({self.columns(shared)})" if shared else "ON true"
        sql = f"SELECT {self.columns(variables)} FROM ({left.sql}) a {how} JOIN ({right.sql}) b {on}"
        joined = Subquery(sql, variables, left.joins + right.joins + 1)
        return self._stored(joined) if joined.joins > _MOST_JOINS else joined

    def _extended(self, rows: Subquery, pending: list[Formula], wanted: Collection[Variable]) -> Subquery:
        """The rows that meet all the parts, with values for the wanted variables."""
        while pending and rows.sql:
            bound = set(rows.variables)
            pending = _pushed_in(pending, bound, {*wanted}) if bound else pending
            ready = [part for part in pending if bound.issuperset(dcq.free_variables(part))]
            chosen = min(ready, key=_expense) if ready else min(pending, key=lambda p: cost(p, {*bound}))
            pending = [part for part in pending if part is not chosen]
            rows = self._where(rows, chosen) if ready else self._bound(rows, chosen)
            needed = {*wanted, *(x for part in pending for x in dcq.free_variables(part))}
            if pending and not needed.issuperset(rows.variables):
                rows = self._distinct(rows, (x for x in rows.variables if x in needed))
        return rows if rows.sql else Subquery(None, tuple(wanted))

    def _bound(self, rows: Subquery, formula: Formula) -> Subquery:
        """Gives values to the free variables of one part."""
        if (table := self._listed(formula)) is not None:
            return self._joined(rows, table)
        free = dcq.free_variables(formula)
        match formula:
            case dcq.Link():
                return self._extended(rows, [self._in_steps(formula)], [*rows.variables, *free])
            case dcq.Among(Variable() as x):
                return self._joined(rows, self._constants(x, members_of(graph_of(self._facts), formula)))
            case dcq.OneOf(Variable() as x, members) if Variable not in map(type, members):
                return self._joined(rows, self._constants(x, members))  # type: ignore[arg-type]
            case dcq.OneOf(one, (other,)) if len(new := [x for x in free if x not in rows.variables]) == 1:
                given = other if one == new[0] else one
                value = self.column(given) if isinstance(given, Variable) else self._tables.held(given)
                sql = f"SELECT *, {value}::BIGINT AS {self.column(new[0])} FROM ({rows.sql})"
                return Subquery(sql, (*rows.variables, new[0]), rows.joins)
            case dcq.Exists() | dcq.Or() if can_bind(formula, rows.variables):
                both = list(dict.fromkeys([*rows.variables, *free]))
                rows = self._reusable(rows) if len(dcq.parts(formula)) > 1 else rows
                each = [self.solutions(part, both, rows) for part in dcq.parts(formula)]
                return self._union(each, both)
        raise NoSql

    def _in_steps(self, link: dcq.Link) -> Formula:
        if isinstance(link.path, RepeatedPath):
            raise NoSql
        return dcq.step_by_step(link, self._fresh)

    def _constants(self, variable: Variable, terms: Iterable[Term]) -> Subquery:
        self._kept.append(table := self._tables.database.ids(map(self._tables.held, terms)))
        return Subquery(f"SELECT id AS {self.column(variable)} FROM {table}", (variable,))

    def _reusable(self, rows: Subquery) -> Subquery:
        return self._stored(rows) if rows.joins else rows

    def _where(self, rows: Subquery, formula: Formula, holds: bool = True) -> Subquery:
        """Those at which a formula holds, or those at which it fails. They have all its free variables."""
        if rows.sql is None:
            return rows
        if formula in (dcq.TRUE, dcq.FALSE):
            return rows if (formula == dcq.TRUE) == holds else Subquery(None, rows.variables)
        if (test := self._test(formula)) is not None:
            return rows._replace(sql=f"FROM ({rows.sql}) WHERE {'' if holds else 'NOT '}({test})")
        if isinstance(formula, dcq.Not):
            return self._where(rows, formula.operand, not holds)
        if (found := self._listed(formula)) is None:
            if isinstance(formula, dcq.And if holds else dcq.Or):
                for part in sorted(dcq.parts(formula), key=_expense):
                    rows = self._where(rows, part, holds)
                return rows
            is_alone = _stands_alone(formula)
            rows = rows if is_alone else self._reusable(rows)
            if rows.sql is None:
                return rows
            keys = _UNIT if is_alone else self._distinct(rows, dcq.free_variables(formula))
            if isinstance(formula, dcq.Or):  # one anti-join after another costs less than a union
                return self._joined(rows, self._where(keys, formula, False), "ANTI")
            found = self._holding(keys, formula)
        return self._joined(rows, found, "SEMI" if holds else "ANTI")

    def _holding(self, keys: Subquery, formula: Formula) -> Subquery:
        free = dcq.free_variables(formula)
        match formula:
            case Atom() | dcq.And() | dcq.Or() | dcq.Not():
                return self._where(keys, formula)
            case dcq.Link():
                return self._extended(keys, [self._in_steps(formula)], free)
            case dcq.Exists(_, body):
                return self._from(keys, body, free)
            case dcq.AtLeast(number, variable, body):
                values = self._distinct(self._from(keys, body, [*free, variable]), [*free, variable])
                groups = f"GROUP BY {self.columns(free)}" if free else ""
                sql = f"SELECT {self.columns(free)} FROM ({values.sql}) {groups} HAVING count(*) >= {number}"
                return Subquery(values.sql and sql, tuple(free), values.joins + 1)
            case dcq.Defined(definition, argument):
                if definition.is_recursive or definition.decide:
                    raise NoSql
                body = dcq.rename(dcq.apart(definition.body, self._fresh), definition.variable, argument)
                if dcq.inlined_size(body, {}) > 2000:
                    raise NoSql
                return self._where(keys, body)
            case dcq.Passes("datatype", (datatype,), (Variable() as x,)):
                # Ill-typed literals do not come in bulk.
                own = f"ends_with({self.column(x)}_text, {e.quoted(f'^^{datatype}')})"
                is_sure = f"{own} AND {self.column(x)} NOT IN (SELECT id FROM more_terms)"
                return self._passing(keys, compile_test(formula, self._facts), is_sure)
            case dcq.Among(Variable() as x):
                return self._constants(x, {*formula.members, *members_of(graph_of(self._facts), formula)})
            case dcq.OneOf(Variable() as x, members) if Variable not in map(type, members):
                return self._constants(x, members)  # type: ignore[arg-type]
            case (
                dcq.OneOf() | dcq.Among() | dcq.IsIndividual() | dcq.InRange() | dcq.Builtin() | dcq.Passes()
            ):
                return self._passing(keys, compile_test(formula, self._facts))
        assert_never(formula)

    def _from(self, keys: Subquery, body: Formula, wanted: Sequence[Variable]) -> Subquery:
        """Starts with a link, since `_extended` would wrap the whole body in its quantifier again."""
        pending = list(dcq.conjuncts(body))
        open_parts = [part for part in pending if not {*keys.variables}.issuperset(dcq.free_variables(part))]
        if open_parts and keys.sql:
            chosen = min(open_parts, key=lambda part: cost(part, {*keys.variables}))
            keys, pending = self._bound(keys, chosen), [part for part in pending if part is not chosen]
        return self._extended(keys, pending, wanted)

    def _passing(
        self, keys: Subquery, test: Callable[[dict[Argument, Term]], bool], is_sure: str = "false"
    ) -> Subquery:
        """Those that pass a test in Python. It is not asked about those of which SQL `is_sure`."""
        if keys.sql is None or not (variables := keys.variables):
            return keys if keys.sql is None or test({}) else Subquery(None, ())
        names, number = list(map(self.column, variables)), len(variables)
        candidates = self._tables.table(keys.sql)
        found = (
            self._tables.stream(f"FROM {with_texts(candidates, *names)} WHERE NOT ({is_sure})")
            if candidates.size
            else ()
        )
        failing = self._tables.database.upload(
            ", ".join(f"{name} BIGINT" for name in names),
            (
                r[:number]
                for r in found
                if not test(dict(zip(variables, map(e.decoded, r[number:]), strict=True)))
            ),
        )
        self._kept += candidates, failing
        every = Subquery(f"FROM {candidates}", variables)
        return self._joined(every, Subquery(f"FROM {failing}" if failing.size else None, variables), "ANTI")

    def _test(self, formula: Formula) -> str | None:
        """Where ids alone decide it."""
        match formula:
            case dcq.OneOf(argument, members) if len(members) <= _MOST_LISTED:
                return f"{self.value(argument)} IN ({', '.join(map(self.value, members))})"
            case dcq.Among(argument, listed) if 0 < len(listed) <= _MOST_LISTED:
                names = {*listed, *members_of(graph_of(self._facts), formula)}
                return f"{self.value(argument)} IN ({', '.join(map(self.value, names))})"
            case dcq.IsIndividual(argument):
                return f"NOT {e.is_literal(self.value(argument))}"
            case dcq.Passes("same", _, (one, other)):
                return f"{self.value(one)} = {self.value(other)}"
            case dcq.Passes("nodeKind", (kind,), (argument,)):
                kinds = [str(number) for name in kinds_in(kind) for number in _KINDS.get(name, ())]
                return f"({self.value(argument)} & 7) IN ({', '.join(kinds)})" if kinds else None
            case dcq.Passes("datatype", (datatype,), (argument,)) if datatype == STRING:
                return e.is_kind(self.value(argument), e.STRING)
            case dcq.Not(operand):
                return (test := self._test(operand)) and f"NOT ({test})"
            case dcq.And(operands) | dcq.Or(operands) if len(operands) <= _MOST_LISTED:
                tests, is_and = list(map(self._test, operands)), isinstance(formula, dcq.And)
                joined = (" AND " if is_and else " OR ").join(f"({test})" for test in tests)
                return None if None in tests else joined or str(is_and)
        return None


def _pushed_in(parts: list[Formula], bound: set[Variable], wanted: set[Variable]) -> list[Formula]:
    """Parts whose new variables are not wanted become tests, under a quantifier of their own."""
    found: list[Formula] = []
    for own, group in dcq.linked(({*dcq.free_variables(part)} - bound, part) for part in parts):
        is_test = own and own.isdisjoint(wanted)
        found += [dcq.Exists(tuple(sorted(own, key=str)), dcq.And(tuple(group)))] if is_test else group
    return found


def _stands_alone(formula: Formula) -> bool:
    """Whether it is best evaluated once for all rows: a key, or a quantifier over one link and its classes."""
    if not isinstance(formula, dcq.Exists | dcq.AtLeast) or not can_bind(formula.body, ()):
        return False
    if len(dcq.free_variables(formula)) > 1:
        return isinstance(formula, dcq.AtLeast)
    parts = dcq.conjuncts(formula.body)
    links = [part for part in parts if len(dcq.free_variables(part)) > 1]
    return len(links) == 1 and all(
        isinstance(part, Atom | dcq.IsIndividual)
        or (isinstance(part, dcq.Link) and isinstance(part.path, Step))
        for part in parts
    )


def _expense(formula: Formula) -> tuple[bool, int]:
    """Tests in Python come last, when the fewest values are left."""
    parts = list(dcq.subformulas(formula))
    return any(isinstance(part, dcq.InRange | dcq.Builtin | dcq.Passes) for part in parts), len(parts)
