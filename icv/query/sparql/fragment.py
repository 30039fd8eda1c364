"""Turns SPARQL into DCQ^not, or names the construct that stands in the way.

It works on rdflib's parse tree, where groups and the order of MINUS are still as written.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import count
from typing import Any, NamedTuple

from pyoxigraph import Literal, NamedNode, Variable

from icv.owl import expressions as e
from icv.query import dcq
from icv.query.dcq import Argument, Atom, Formula
from icv.query.evaluation.by_bindings import can_bind
from icv.query.rolling_up import NotATree, roll_up
from icv.query.sparql.tokens import Token
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import STRING
from icv.rdf.names import Names
from icv.rdf.terms import INTERNAL, Term

Node = Any  # of rdflib's parse tree
Scope = dict[str, Variable]  # what each name of the text stands for

_KEYWORDS = {
    *("SELECT", "DISTINCT", "REDUCED", "WHERE", "FILTER", "NOT", "EXISTS", "MINUS", "UNION", "IN"),
    *("SAMETERM", "VALUES", "ORDER", "BY", "ASC", "DESC"),
}
_CLAUSES = {"OPTIONAL", "BIND", "GRAPH", "FROM", "LIMIT", "OFFSET", "HAVING", "UNDEF", "LATERAL"}
_AGGREGATES = {"COUNT", "SUM", "MIN", "MAX", "AVG", "SAMPLE", "GROUP_CONCAT"}
_CONSTRUCTS = {
    **{word: word for word in _CLAUSES},
    **{word: f"the aggregate {word}" for word in _AGGREGATES},
    **{"GROUP": "GROUP BY", "AS": "an expression in SELECT (AS)"},
}
# The store holds no triples for these: equal names are merged, and the rest is built in.
_BUILT_IN = {v.SAME_AS, v.DIFFERENT_FROM, *v.TOP_PROPERTIES}


class WithBlanks(NamedTuple):
    """A query that would be DCQ^not, if these variables needed a named value like the others."""

    query: dcq.Query
    blanks: frozenset[Variable]


class OutsideFragment(Exception):
    """The text is the reason, such as `it uses OPTIONAL`."""

    with_blanks: WithBlanks | None = None


def _uses(construct: str) -> OutsideFragment:
    return OutsideFragment(f"it uses {construct}")


class _Pattern(NamedTuple):
    """`certain` names are bound in every solution, and `possible` ones in some."""

    formula: Formula
    certain: frozenset[str] = frozenset()
    possible: frozenset[str] = frozenset()

    def join(self, other: "_Pattern") -> "_Pattern":
        formula = dcq.conjunction([self.formula, other.formula])
        return _Pattern(formula, self.certain | other.certain, self.possible | other.possible)


def to_dcq(
    tokens: Sequence[Token], head: tuple[Variable, ...]
) -> tuple[dcq.Query, dict[NamedNode, e.ClassExpression]]:
    """The query, and what its auxiliary classes stand for. Raises OutsideFragment."""
    words = [t.text for t in tokens if t.kind == "word" and t.term is None]
    if words.count("SELECT") > 1:
        raise _uses("a subquery")
    if others := [word for word in words if word not in _KEYWORDS]:
        word = min(others, key=lambda word: (word == "AS", word not in _CONSTRUCTS))
        raise _uses(_CONSTRUCTS.get(word, f"the function {word}"))
    try:
        return _QueryReader(tokens).query(_parse(tokens), head)
    except RecursionError:
        raise OutsideFragment("it is too long or too deeply nested") from None
    except NotATree as shape:
        outside = _uses(f"blank nodes that {shape}, which is no tree; write variables instead")
        reader = _QueryReader(tokens, rolls_up=False)
        with suppress(OutsideFragment, RecursionError):
            outside.with_blanks = WithBlanks(reader.query(_parse(tokens), head)[0], frozenset(reader.blanks))
        raise outside from None


def _parse(tokens: Sequence[Token]) -> Node:
    """Each constant goes in as its position, since rdflib respells some literals and fails on others."""
    from pyparsing import ParseBaseException
    from rdflib.plugins.sparql.parser import parseQuery

    words = []
    for position, token in enumerate(tokens):
        if isinstance(token.term, Literal):
            words.append(f"+{position}" if token.text[0] in "+-" else str(position))
        else:
            words.append(f"<{position}>" if token.term else token.text)
    # rdflib allows no space before a path's modifier.
    text = re.sub(r" ([*+?] )", r"\1", " ".join(words))
    try:
        return parseQuery(text)[1]
    except ParseBaseException:
        raise _uses("syntax beyond SPARQL 1.1") from None


def _kind(node: Node) -> str:
    return str(node.name) if isinstance(node, dict) else type(node).__name__  # type: ignore[attr-defined]


def _names_in(node: Node) -> set[str]:
    if isinstance(node, str):
        return {str(node)} if _kind(node) == "Variable" else set()
    children = node.values() if isinstance(node, dict) else node if isinstance(node, Iterable) else ()
    return {name for child in children for name in _names_in(child)}


def _quantified(variables: Iterable[Variable], formula: Formula) -> Formula:
    """Gives each variable the narrowest quantifier, so that independent parts are searched apart."""
    local = set(variables)
    if isinstance(formula, dcq.Or):
        return dcq.disjunction(_quantified(local, operand) for operand in formula.operands)
    narrowed = []
    parts = dcq.conjuncts(formula)
    own = [local.intersection(dcq.free_variables(part)) for part in parts]
    for i, part in enumerate(parts):
        shared = own[i]
        if isinstance(part, dcq.Or):
            private = shared.difference(*own[:i], *own[i + 1 :])
            part, shared = _quantified(private, part), shared - private
        narrowed.append((shared, part))
    return dcq.conjunction(
        dcq.exists(sorted(shared, key=str), dcq.conjunction(members))
        for shared, members in dcq.linked(narrowed)
    )


class _QueryReader:
    def __init__(self, tokens: Sequence[Token], rolls_up: bool = True) -> None:
        self.tokens = tokens
        self.rolls_up = rolls_up
        self.blanks: set[Variable] = set()
        self.written = {token.text[1:] for token in tokens if token.kind == "variable"}
        self.used: set[str] = set()
        self.classes: dict[NamedNode, e.ClassExpression] = {}

    def query(
        self, node: Node, head: tuple[Variable, ...]
    ) -> tuple[dcq.Query, dict[NamedNode, e.ClassExpression]]:
        scope: Scope = {variable.value: variable for variable in head}
        self.used.update(scope)
        pattern = self.group(node.where, scope, frozenset())
        if node.valuesClause is not None:
            pattern = pattern.join(self.values(node.valuesClause, scope))
        self.require((variable.value for variable in head), pattern.certain, pattern.possible)
        body = self.apart(_quantified(set(scope.values()) - set(head), pattern.formula), set())
        if body != dcq.FALSE and not (set(head) <= set(dcq.free_variables(body)) and can_bind(body, ())):
            raise _uses("a variable that only some branches of a UNION bind")
        atoms = [part for part in dcq.conjuncts(body) if isinstance(part, Atom)]
        rest = [part for part in dcq.conjuncts(body) if not isinstance(part, Atom)]
        return dcq.Query(head, dcq.conjunction(atoms), dcq.conjunction(rest)), self.classes

    def apart(self, formula: Formula, seen: set[Variable]) -> Formula:
        """Renames a variable that several branches of a UNION quantify, so that each has one quantifier."""
        match formula:
            case dcq.Exists(variables, body):
                names = [self.fresh(old.value) if old in seen else old for old in variables]
                seen.update(names)
                for old, new in zip(variables, names, strict=True):
                    body = body if old == new else dcq.rename(body, old, new)
                return dcq.Exists(tuple(names), self.apart(body, seen))
            case dcq.And(operands) | dcq.Or(operands):
                return type(formula)(tuple([self.apart(operand, seen) for operand in operands]))
            case dcq.Not(operand):
                return dcq.Not(self.apart(operand, seen))
        return formula

    def require(self, names: Iterable[str], certain: frozenset[str], possible: frozenset[str]) -> None:
        for name in sorted(set(names) - certain):
            where = (
                "only some branches of a UNION bind" if name in possible else "no pattern in its scope binds"
            )
            raise _uses(f"?{name}, which {where}")

    def fresh(self, stem: str, is_written: bool = False) -> Variable:
        """A variable whose name no other scope has."""
        name, numbers = stem, count(2)
        while name in self.used or (name in self.written and not (is_written and name == stem)):
            name = f"{stem}_{next(numbers)}"
        self.used.add(name)
        return Variable(name)

    def argument(self, node: Node, scope: Scope) -> Argument:
        if _kind(node) != "Variable":
            return self.constant(node)
        if str(node) not in scope:
            scope[str(node)] = self.fresh(str(node), is_written=True)
        return scope[str(node)]

    def constant(self, node: Node) -> Term:
        if not str(node).lstrip("+").isdigit():
            raise _uses("an RDF list")
        term = self.tokens[int(str(node))].term
        assert term is not None
        if isinstance(term, NamedNode) and term.value.startswith(INTERNAL):
            raise _uses(f"the reserved name {term}")
        return term

    def group(self, node: Node, scope: Scope, given: frozenset[str]) -> _Pattern:
        """`given` are the names that an enclosing EXISTS has values for."""
        parts = list(node.part or ())
        pattern = _Pattern(dcq.TRUE)
        filters = [part for part in parts if part.name == "Filter"]
        parts = [part for part in parts if part.name != "Filter"]
        while parts:
            part = parts.pop(0)
            if part.name == "TriplesBlock":
                # A filter does not end a basic graph pattern, so blank nodes reach across it.
                blocks = [part]
                while parts and parts[0].name == "TriplesBlock":
                    blocks.append(parts.pop(0))
                pattern = pattern.join(self.triples(blocks, scope))
            elif part.name == "GroupOrUnionGraphPattern":
                formulas, certain, possible = zip(
                    *[self.group(g, scope, given) for g in part.graph], strict=True
                )
                always, ever = frozenset.intersection(*certain), frozenset.union(*possible)
                pattern = pattern.join(_Pattern(dcq.disjunction(formulas), always, ever))
            elif part.name == "MinusGraphPattern":
                pattern = pattern.join(_Pattern(self.minus(part.graph, pattern, scope, given)))
            else:
                pattern = pattern.join(self.values(part, scope))
        known = _Pattern(dcq.TRUE, pattern.certain | given, pattern.possible | given)
        for part in filters:
            pattern = pattern.join(_Pattern(self.test(part.expr, scope, known)))
        return pattern

    def minus(self, node: Node, left: _Pattern, scope: Scope, given: frozenset[str]) -> Formula:
        inner = {name: scope[name] for name in left.possible}
        right = self.group(node, inner, frozenset())
        shared = left.possible & right.possible
        if not shared - given:
            raise _uses("a MINUS that shares no variable of its own group")
        if not shared <= left.certain & right.certain or (_names_in(node) & given) - shared:
            raise _uses("a MINUS that differs from NOT EXISTS")
        return dcq.negation(_quantified([inner[name] for name in inner.keys() - shared], right.formula))

    def values(self, node: Node, scope: Scope) -> _Pattern:
        names = [str(name) for name in node.var or ()]
        variables = [self.argument(name, scope) for name in node.var or ()]
        rows = [[row] if isinstance(row, str) else list(row) for row in node.value or ()]
        if not names:
            raise _uses("VALUES without variables")
        if len(names) == 1:
            formula = dcq.one_of(variables[0], [self.constant(row[0]) for row in rows])
        else:
            formula = dcq.disjunction(
                dcq.conjunction(
                    dcq.one_of(x, [self.constant(c)]) for x, c in zip(variables, row, strict=True)
                )
                for row in rows
            )
        return _Pattern(formula, frozenset(names), frozenset(names))

    def triples(self, blocks: list[Node], scope: Scope) -> _Pattern:
        terms = [term for block in blocks for run in block.triples for term in run]
        labels = dict.fromkeys(str(term) for term in terms if _kind(term) == "BNode")
        blanks = {label: self.fresh("b") for label in labels}
        anonymous: set[Argument] = set(blanks.values())
        atoms = []
        for subject, path, value in zip(terms[::3], terms[1::3], terms[2::3], strict=True):
            start, end = (self.end(node, scope, blanks) for node in (subject, value))
            steps = list(self.steps(path))
            stops = [start, *(self.fresh("via") for _ in steps[1:]), end]
            if start in anonymous or end in anonymous:
                anonymous.update(stops[1:-1])
            else:
                scope.update({f" {stop}": stop for stop in stops[1:-1] if isinstance(stop, Variable)})
            atoms += [_checked(dcq.related(step, *stops[i : i + 2])) for i, step in enumerate(steps)]
        names = frozenset(_names_in(terms))
        if not self.rolls_up:
            own = [end for end in anonymous if isinstance(end, Variable)]
            self.blanks.update(own)
            return _Pattern(_quantified(own, dcq.conjunction(atoms)), names, names)
        return _Pattern(dcq.conjunction(roll_up(atoms, anonymous, self.classes)), names, names)

    def end(self, node: Node, scope: Scope, blanks: Mapping[str, Variable]) -> Argument:
        return blanks[str(node)] if _kind(node) == "BNode" else self.argument(node, scope)

    def steps(self, path: Node) -> Iterator[e.Property]:
        match _kind(path):
            case "Variable":
                raise _uses(f"a variable predicate (?{path})")
            case "PathAlternative" if len(path.part) > 1:
                raise _uses("an alternative path (|)")
            case "PathAlternative" | "PathSequence":
                for part in path.part:
                    yield from self.steps(part)
            case "PathElt" if path.mod:
                raise _uses(f"a path with {path.mod}")
            case "PathElt":
                yield from self.steps(path.part)
            case "PathEltOrInverse":
                yield from (step.inverted() for step in reversed(list(self.steps(path.part))))
            case "URIRef":
                predicate = self.constant(path)
                assert isinstance(predicate, NamedNode)
                yield e.Property(predicate)
            case _:
                raise _uses("a negated property set (!)")

    def test(self, node: Node, scope: Scope, known: _Pattern) -> Formula:
        node = _unwrapped(node)
        match kind := _kind(node):
            case "ConditionalOrExpression" | "ConditionalAndExpression":
                operands = [self.test(operand, scope, known) for operand in (node.expr, *node.other)]
                return (dcq.disjunction if kind == "ConditionalOrExpression" else dcq.conjunction)(operands)
            case "UnaryNot":
                return dcq.negation(self.test(node.expr, scope, known))
            case "Builtin_EXISTS" | "Builtin_NOTEXISTS":
                self.require(_names_in(node.graph) & known.possible, known.certain, known.possible)
                inner = {name: scope[name] for name in known.certain}
                body = self.group(node.graph, inner, known.certain).formula
                found = _quantified([inner[name] for name in inner.keys() - known.certain], body)
                return found if kind == "Builtin_EXISTS" else dcq.negation(found)
            case "Builtin_sameTerm":
                return self.equal([node.arg1, node.arg2], scope, known)
            case "RelationalExpression" if node.op in ("=", "!=", "IN", "NOT IN"):
                others = [node.other] if "=" in node.op else [] if isinstance(node.other, str) else node.other
                equal = self.equal([node.expr, *others], scope, known)
                return equal if node.op in ("=", "IN") else dcq.negation(equal)
        raise _uses(_expression_name(node))

    def equal(self, nodes: list[Node], scope: Scope, known: _Pattern) -> Formula:
        arguments = []
        for node in map(_unwrapped, nodes):
            if isinstance(node, dict):
                raise _uses(_expression_name(node))
            self.require(_names_in(node), known.certain, known.possible)
            argument = self.argument(node, scope)
            # SPARQL's `=` is looser than identity for numbers and times.
            if isinstance(argument, Literal) and argument.datatype != STRING and not argument.language:
                raise _uses(f"a comparison with the value {Names()(argument)}")
            arguments.append(argument)
        return dcq.one_of(arguments[0], arguments[1:])


def _unwrapped(node: Node) -> Node:
    """The parser wraps an operand once for each level of precedence."""
    while isinstance(node, dict) and list(node) == ["expr"] and _kind(node).endswith("Expression"):
        node = node["expr"]
    return node


def _expression_name(node: Node) -> str:
    kind = _kind(node)
    if kind == "RelationalExpression":
        return f"the comparison {node.op}"
    if kind.startswith(("Additive", "Multiplicative", "UnaryMinus", "UnaryPlus")):
        return "arithmetic"
    return "a function or cast" if kind == "Function" else "a value as a condition, or a condition as a value"


def _checked(atom: Atom) -> Atom:
    name, predicate, value = Names(), atom.predicate, atom.object
    if predicate != v.TYPE:
        if v.is_schema_predicate(predicate) or predicate in _BUILT_IN:
            raise _uses(f"the schema vocabulary {name(predicate)}")
        return atom
    if isinstance(value, Variable):
        raise _uses("a variable class")
    if v.is_schema_type(value):
        raise _uses(f"the schema vocabulary {name(value)}")
    return dcq.member(atom.subject, v.THING) if value == v.RESOURCE else atom
