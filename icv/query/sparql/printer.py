"""Prints DCQ^not as SPARQL 1.1, in the shapes that real servers answer rightly and in linear time.

- A few triple patterns list the candidates. The rest is one boolean FILTER over EXISTS.
- An EXISTS starts with one triple pattern that uses a bound variable, and nests the others. Given
  two patterns, Oxigraph may rescan the second for every outer row.
- Small counts are pairwise. Larger ones are grouped subqueries, which are joined with OPTIONAL and
  never put inside an EXISTS, where some stores answer wrongly.
- There is no FILTER(false), and no property path but those of shapes and transitive properties.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import assert_never

from pyoxigraph import Literal, Variable

from icv.query import dcq
from icv.query.dcq import And, Argument, AtLeast, Atom, Exists, Formula, Link, Not, OneOf, Or, Query
from icv.query.paths import Step, inverted, show_path
from icv.query.sparql.dialect import Dialect
from icv.query.sparql.templates import fill, indent
from icv.rdf.terms import is_blank
from icv.rdf.vocabulary import TYPE

MOST_PAIRWISE = 3
_WIDTH = 100
_WIDEST_CHAIN = 32  # engines recurse once per operand of `||`, so long ones are bracketed into a tree


def violations_pattern(queries: Sequence[Query], dialect: Dialect) -> str:
    possible = [query for query in queries if query.body != dcq.FALSE] or queries[:1]
    return union([pattern(query.head, query.body, dialect) for query in possible])


def pattern(variables: Sequence[Variable], formula: Formula, dialect: Dialect) -> str:
    """The inside of a group whose solutions bind the variables so as to satisfy the formula."""
    return _Printer(dialect, formula).group(variables, formula)


def union(patterns: Sequence[str]) -> str:
    if len(patterns) > _WIDEST_CHAIN:
        half = len(patterns) // 2
        patterns = [union(patterns[:half]), union(patterns[half:])]
    return patterns[0] if len(patterns) == 1 else " UNION ".join(f"{{\n{indent(p)}\n}}" for p in patterns)


def _braces(lines: Sequence[str]) -> str:
    flat = " ".join(lines)
    if "\n" not in flat and len(flat) <= _WIDTH - 30:
        return f"{{ {flat.removesuffix(' .')} }}"
    return "{\n" + indent("\n".join(lines)) + "\n}"


def _joined(tests: Sequence[str], operator: str) -> str:
    if len(tests) > _WIDEST_CHAIN:
        half = len(tests) // 2
        tests = [_joined(tests[:half], operator), _joined(tests[half:], operator)]
    if len(tests) == 1:
        return tests[0]
    flat = f" {operator} ".join(tests)
    if "\n" not in flat and len(flat) <= _WIDTH:
        return f"({flat})"
    return "(\n" + indent(f"\n{operator} ".join(tests)) + "\n)"


def _filter(tests: Sequence[str]) -> list[str]:
    if not tests:
        return []
    test = _joined(tests, "&&")
    bare = len(tests) > 1 or test.startswith(("EXISTS", "NOT EXISTS", "(\n"))
    return [f"FILTER {test}" if bare else f"FILTER ({test})"]


def needs_grouping(formula: Formula) -> bool:
    return any(
        isinstance(part, AtLeast) and (part.number > MOST_PAIRWISE or _is_key(part))
        for part in dcq.subformulas(formula)
    )


def _is_key(counting: AtLeast) -> bool:
    """Whether it counts the holders of values, which a lookup could do only by one spelling at a time."""
    first = dcq.conjuncts(counting.body)[0]
    backwards = not isinstance(first, Atom | Link) or first.subject == counting.variable
    return backwards or len(dcq.free_variables(counting)) > 1


@dataclass
class _GroupPattern:
    """A group graph pattern being built."""

    bound: set[Variable] = field(default_factory=set)
    lines: list[str] = field(default_factory=list)


class _Printer:
    def __init__(self, dialect: Dialect, formula: Formula) -> None:
        self.dialect = dialect
        self.numbers = count(1)
        # Variables that may hold a literal with other spellings, judged by the atom that binds them.
        self.spelt: set[Argument] = set()
        self.taken = {a for part in dcq.subformulas(formula) for a in dcq.arguments(part)}

    def fresh(self, stem: str) -> Variable:
        while (variable := Variable(f"{stem}_{next(self.numbers)}")) in self.taken:
            pass
        return variable

    def group(self, variables: Iterable[Variable], formula: Formula) -> str:
        group = _GroupPattern()
        self.finish(group, variables, formula)
        return "\n".join(group.lines)

    def finish(self, group: _GroupPattern, variables: Iterable[Variable], formula: Formula) -> None:
        wanted, pending = list(variables), list(dcq.conjuncts(formula))
        if formula == dcq.FALSE:
            group.lines += [*(f"VALUES {variable} {{ 0 }}" for variable in wanted), "FILTER (1=0)"]
            return
        while unbound := [variable for variable in wanted if variable not in group.bound]:
            pending = self.bind(group, unbound, pending, wanted)
        # An existential that holds a grouped count is joined in, since a key's count needs its variables.
        for part in pending:
            if isinstance(part, Exists) and len(part.variables) > 1 and needs_grouping(part):
                rest = [other for other in pending if other is not part]
                return self.finish(group, part.variables, dcq.conjunction([*rest, part.body]))
        group.lines += _filter([self.test(part, group) for part in pending])

    def bind(
        self, group: _GroupPattern, unbound: list[Variable], pending: list[Formula], wanted: list[Variable]
    ) -> list[Formula]:
        """Adds a pattern that binds some of the variables, and returns what is left to test."""
        options = [
            (cost, i) for i, p in enumerate(pending) if (cost := self.cost(p, unbound, group)) is not None
        ]
        if not options:
            group.lines.append(self.dialect.individuals(unbound[0]))
            group.bound.add(unbound[0])
            return pending
        chosen = pending[min(options)[1]]
        rest = [part for part in pending if part is not chosen]
        match chosen:
            case Atom(Variable() as subject) if chosen.relation == dcq.EVERY_INDIVIDUAL:
                group.lines.append(self.dialect.individuals(subject))
                group.bound.add(subject)
            case Atom() | Link():
                line, tests = self.triple(chosen, group.bound)
                group.lines += [line, *_filter(tests)]
                group.bound.update(dcq.free_variables(chosen))
            case OneOf(Variable() as variable, members):
                group.lines.append(self.dialect.listed(variable, members, is_last=len(unbound) == 1))
                group.bound.add(variable)
            case dcq.Among(Variable() as variable, listed):
                names = sorted(listed, key=str)
                group.lines.append(self.dialect.listed(variable, names, is_last=len(unbound) == 1))
                group.bound.add(variable)
            case Exists(variables, body) if len(dcq.free_variables(chosen)) > 1:
                wanted += variables
                return [*dcq.conjuncts(body), *rest]
            case Exists(variables, body):
                # One row per individual, however many values it has.
                (variable,) = dcq.free_variables(chosen)
                inner = indent(self.group([variable, *variables], body))
                group.lines.append(fill("distinct", variable=variable, pattern=indent(inner)))
                group.bound.add(variable)
            case Or(operands) if not self.dialect.filters_unions:
                branches = [_GroupPattern(set(group.bound), list(group.lines)) for _ in operands]
                for branch, operand in zip(branches, operands, strict=True):
                    self.finish(branch, wanted, dcq.conjunction([operand, *rest]))
                group.lines = [union(["\n".join(branch.lines) for branch in branches])]
                group.bound.update(wanted)
                return []
            case Or(operands):
                variables_of = dcq.free_variables(chosen)
                group.lines.append(union([self.group(variables_of, operand) for operand in operands]))
                group.bound.update(variables_of)
        return rest

    def cost(self, formula: Formula, unbound: Sequence[Variable], group: _GroupPattern) -> int | None:
        """How poor a choice the formula is for listing values; None if it can only test them."""
        match formula:
            case OneOf(argument, members):
                constant = not any(isinstance(member, Variable) for member in members)
                return 0 if argument in unbound and constant else None
            case Atom(subject, predicate, value) if subject in unbound or value in unbound:
                if formula.relation == dcq.EVERY_INDIVIDUAL:
                    return 9
                joins = subject in group.bound or value in group.bound
                return 1 if joins else 2 if predicate == TYPE else 3
            case dcq.Among(argument):
                return 0 if argument in unbound else None
            case Link(subject, path, value) if subject in unbound or value in unbound:
                if subject in group.bound or value in group.bound:
                    return 1
                return 2 if not isinstance(value, Variable) else 3 if isinstance(path, Step) else 8
            case Exists(_, body) if self.cost(body, unbound, group) is not None:
                return 4
            case And(operands):
                costs = [cost for o in operands if (cost := self.cost(o, unbound, group)) is not None]
                return min(costs, default=None)
            case Or(operands) if operands and all(self.cost(o, unbound, group) is not None for o in operands):
                return 5
        return None

    def triple(self, atom: Atom | Link, bound: set[Variable]) -> tuple[str, list[str]]:
        """A triple pattern, and the tests that make it match a known literal by value."""
        show, value, tests = self.dialect.term, atom.object, []
        if isinstance(atom, Link):
            path, ends = atom.path, [show(atom.subject), show(value)]
            if isinstance(path, Step) and path.inverse:
                path, ends = inverted(path), ends[::-1]
            if isinstance(path, Step) and (excluded := [p for p in path.excluded if not is_blank(p)]):
                tests.append(f"!({self.dialect.one_of(path.predicate, sorted(excluded, key=str))})")
            return f"{ends[0]} {show_path(path, lambda p: 'a' if p == TYPE else show(p))} {ends[1]} .", tests
        if atom.subject not in bound:
            self.spelt.discard(atom.subject)
        if self.dialect.has_spellings(atom.predicate) and value != atom.subject:
            if isinstance(value, Literal) or (value in bound and value in self.spelt):
                value = self.fresh("v")
                tests.append(self.dialect.same_value(value, atom.object))
            elif isinstance(value, Variable) and value not in bound:
                self.spelt.add(value)
        predicate = "a" if atom.predicate == TYPE else show(atom.predicate)
        return f"{show(atom.subject)} {predicate} {show(value)} .", tests

    def test(self, formula: Formula, group: _GroupPattern) -> str:
        """A boolean expression. Grouped counts that it reads are added to the group."""
        show = self.dialect.term
        match formula:
            case Atom(subject) if formula.relation == dcq.EVERY_INDIVIDUAL:
                return f"!isLiteral({show(subject)})"
            case Atom() | Link():
                return self.exists([], formula, group.bound)
            case OneOf(argument, members):
                tests = [self.equal(argument, m) for m in members if isinstance(m, Variable)]
                if constants := [member for member in members if not isinstance(member, Variable)]:
                    tests.append(self.dialect.one_of(argument, constants))
                return _joined(tests, "||")
            case dcq.InRange(argument, data_range):
                return self.dialect.in_range(argument, data_range)
            case dcq.IsIndividual(argument):
                return f"!isLiteral({show(argument)})"
            case dcq.Among(argument, listed):
                return self.dialect.among(argument, sorted(listed, key=str))
            case dcq.Passes():
                return self.dialect.passes(formula)
            case dcq.Builtin() | dcq.Defined():
                raise AssertionError("a built-in of SWRL is not printed, and a definition is inlined first")
            case And(operands):
                return _joined([self.test(operand, group) for operand in operands] or ["1=1"], "&&")
            case Or(operands):
                return _joined([self.test(operand, group) for operand in operands] or ["1=0"], "||")
            case Not(dcq.IsIndividual(argument)):
                return f"isLiteral({show(argument)})"
            case Not(operand):
                test = self.test(operand, group)
                if test.startswith("EXISTS"):
                    return f"NOT {test}"
                return f"!{test}" if test.startswith(("(\n", "sameTerm")) else f"!({test})"
            case Exists() | AtLeast() if needs_grouping(formula):
                return self.grouped(formula, group)
            case Exists(variables, body):
                return self.exists(variables, body, group.bound)
            case AtLeast():
                return self.test(self.pairwise(formula), group)
        assert_never(formula)

    def equal(self, one: Argument, other: Argument) -> str:
        if one in self.spelt and other in self.spelt:
            return self.dialect.same_value(one, other)
        return self.dialect.same_term(one, other)

    def pairwise(self, counting: AtLeast) -> Formula:
        copies = [self.fresh(counting.variable.value) for _ in range(counting.number)]
        formula: Formula = dcq.TRUE
        for i in reversed(range(counting.number)):
            first, *rest = dcq.conjuncts(dcq.rename(counting.body, counting.variable, copies[i]))
            new = [Not(OneOf(copies[i], tuple(copies[:i])))] if i else []
            formula = Exists((copies[i],), dcq.conjunction([first, *new, *rest, formula]))
        return formula

    def exists(self, variables: Sequence[Variable], body: Formula, bound: set[Variable]) -> str:
        parts = dcq.conjuncts(body)
        links = [
            p
            for p in parts
            if isinstance(p, Atom | Link) and (not variables or {p.subject, p.object} & {*variables})
        ]
        first = min(links, key=lambda atom: not (atom.subject in bound or atom.object in bound))
        line, tests = self.triple(first, bound)
        inner = _GroupPattern(bound | set(dcq.free_variables(first)))
        later = [variable for variable in variables if variable not in inner.bound]
        rest = [part for part in parts if part is not first]
        ready = [part for part in rest if not later or not set(later) & set(dcq.free_variables(part))]
        tests += [self.test(part, inner) for part in ready]
        if len(ready) < len(rest):
            tests.append(self.exists(later, dcq.conjunction(p for p in rest if p not in ready), inner.bound))
        return f"EXISTS {_braces([line, *_filter(tests)])}"

    def grouped(self, formula: Exists | AtLeast, group: _GroupPattern) -> str:
        """Counts in a subquery for all candidates at once, and joins the counts in."""
        keys = dcq.free_variables(formula)
        counted, number = (formula.variable, formula.number) if isinstance(formula, AtLeast) else (None, 1)
        local = formula.variables if isinstance(formula, Exists) else (formula.variable,)
        by_value = [key for key in keys if key in self.spelt]
        outer_spelt, self.spelt = self.spelt, set()
        inner = _GroupPattern()
        self.finish(inner, [*keys, *local], formula.body)
        for key in by_value:
            if key in self.spelt:
                alias = self.fresh("key")
                for lines in (group.lines, inner.lines):
                    lines.append(f"BIND ({self.dialect.value_key(key)} AS {alias})")
                keys[keys.index(key)] = alias
        variable = counted or local[0]
        value = self.dialect.value_key(variable) if variable in self.spelt else variable
        self.spelt = outer_spelt
        total, body = self.fresh("n"), indent(indent("\n".join(inner.lines)))
        group.lines.append(
            fill("grouped", keys=" ".join(map(str, keys)), value=value, total=total, pattern=body)
        )
        return f"COALESCE({total}, 0) >= {number}"
