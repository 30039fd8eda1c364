"""Reads the queries of SHACL-SPARQL, and binds their variables as the specification has it.

Pre-binding joins each basic graph pattern with the given values. Here those lie in a named graph, the table, with
a row for each focus node, so that one query serves them all.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from pyoxigraph import NamedNode, Store

from icv.constraints.shacl.reading import ShapeSet
from icv.constraints.shacl.results import ShapeFailure
from icv.errors import Location
from icv.query.sparql.reading import UserQuery
from icv.query.sparql.tokens import Token, resolve, split_prologue, tokenise
from icv.rdf.terms import INTERNAL, Term

COLUMN = INTERNAL + "column:"
SHAPES_GRAPH = NamedNode(INTERNAL + "shapes")
SPELT = INTERNAL + "spelt:"  # the functions that stand in for STR and DATATYPE
_FORMS = {"select": "SELECT", "ask": "ASK", "construct": "CONSTRUCT"}
_OF_ALL_ROWS = {
    "LIMIT",
    "OFFSET",
    "GROUP",
    "HAVING",
    "COUNT",
    "SUM",
    "MIN",
    "MAX",
    "AVG",
    "SAMPLE",
    "GROUP_CONCAT",
}
_OPTIONAL_IN_SUBQUERIES = {"shapesGraph", "currentShape"}
_REFUSED = {
    "SERVICE": "a shape may read only the data",
    "FROM": "a shape may read only the data",
    "MINUS": "SHACL does not allow that with pre-bound variables",
    "VALUES": "SHACL does not allow that with pre-bound variables",
}


@dataclass(frozen=True, eq=False)
class ShapeQuery:
    """`bound` are the pre-bound variables, and `keys` those of them that differ from row to row."""

    form: str
    prologue: str
    tokens: list[Token]
    texts: list[str]
    base: str
    bound: Collection[str]
    keys: tuple[str, ...]

    @cached_property
    def variables(self) -> set[str]:
        return {token.text[1:] for token in self.tokens if token.kind == "variable"}

    @cached_property
    def outline(self) -> UserQuery:
        return UserQuery("", self.base, Location(""), None, {}, self.tokens, ())

    def projected(self, select: int) -> set[str] | None:
        """By the SELECT at that position. None for `*`."""
        names, depth = set[str](), 0
        for before, token in pairwise(self.tokens[select:]):
            depth += (token.text == "(") - (token.text == ")")
            if not depth and token.text in ("WHERE", "{", "*"):
                return None if token.text == "*" else names
            if token.kind == "variable" and (not depth or before.text == "AS"):
                names.add(token.text[1:])
        return names

    @cached_property
    def serves_all_rows(self) -> bool:
        """Whether one run on the whole table gives what a run for each row would."""
        words = [token.text for token in self.tokens]
        if self.form == "SELECT" and (shown := self.projected(0)) is not None and not shown >= {*self.keys}:
            return False
        if _OF_ALL_ROWS.isdisjoint(words):
            return True
        # A group lies within one row's matches if the keys are selected, since they are then grouped by.
        selects = words.count("SELECT")
        return (
            self.form == "SELECT"
            and words.count("GROUP") == selects
            and {"LIMIT", "OFFSET"}.isdisjoint(words)
        )

    def text(self, table: NamedNode, columns: Collection[str], name: Callable[[Term], Term]) -> str:
        """An ASK becomes a SELECT of the keys that pass. `name` gives the data's name for an individual."""
        row = " ; ".join(f"<{COLUMN}{column}> ?{column}" for column in columns)
        joined = set(self._joined_groups(columns)) if columns else set()
        texts = list(self.texts)
        assigned = {after.text[1:] for token, after in pairwise(self.tokens) if token.text == "AS"}
        for at, token in enumerate(self.tokens):
            if at in joined:
                texts[at] += f" GRAPH {table} {{ [] {row} }} "
            elif token.kind == "iri" and token.term and (other := name(token.term)) != token.term:
                texts[at] = f" {other}"
            elif token.text in ("STR", "DATATYPE") and self.tokens[at + 3].text == ")":
                argument = self.tokens[at + 2]
                if argument.kind == "variable" and argument.text[1:] not in assigned:
                    texts[at] = f" <{SPELT}{token.text}>"
        if self.form == "ASK":
            texts[0] = (
                "SELECT DISTINCT " + (" ".join(f"?{key}" for key in self.keys) or "(1 AS ?passes_)") + " "
            )
        return self.prologue + "".join(texts)

    def _joined_groups(self, columns: Collection[str]) -> Iterator[int]:
        """A group that uses no pre-bound variable needs no join, nor one under EXISTS, which sees the outer row."""
        opened: list[
            tuple[int, bool, bool]
        ] = []  # the brace, whether it is under EXISTS, and whether it is a WHERE
        last_use, awaits_where = -1, self.form != "CONSTRUCT" or self.tokens[1].text == "WHERE"
        for at, token in enumerate(self.tokens):
            if token.text == "{":
                is_test = self.tokens[at - 1].text == "EXISTS"
                is_template = at == 1 and self.form == "CONSTRUCT"
                is_subquery = self.tokens[at + 1].text == "SELECT"
                is_inside = is_test or is_template or bool(opened and opened[-1][1])
                opened.append((-1 if is_subquery else at, is_inside, awaits_where and not is_test))
                awaits_where = is_template or (awaits_where and is_test)
            elif token.text == "}":
                start, is_inside, is_where = opened.pop()
                if start >= 0 and not is_inside and (is_where or last_use > start):
                    yield start
            elif token.text == "SELECT":
                awaits_where = True
            elif token.kind == "variable" and token.text[1:] in columns:
                last_use = at


def read_shape_query(
    shapes: ShapeSet,
    node: Term,
    parameter: str,
    keys: tuple[str, ...],
    others: Collection[str] = (),
    path: str | None = None,
) -> ShapeQuery:
    """The value of sh:select, sh:ask or sh:construct. `path` takes the place of $PATH."""
    given = shapes.values(node, parameter)
    if len(given) != 1 or isinstance(given[0], NamedNode):
        raise ShapeFailure(f"it needs one sh:{parameter}, which is a string")
    text, base = given[0].value, shapes.base_of(node)
    if path is not None:
        for token in reversed(tokenise(text)):
            if token.kind == "variable" and token.text[1:] == "PATH":
                text = f"{text[: token.start]}{path}{text[token.end :]}"
    own, body = split_prologue(tokenise(text))
    if not body or body[0].text != _FORMS[parameter]:
        raise ShapeFailure(f"sh:{parameter} takes a query that starts with {_FORMS[parameter]}")
    prologue = _declarations(body, own, shapes.prefixes_of(node)) + text[: body[0].start] + "\n"
    texts = [" " * (a.end < b.start) + text[b.start : b.end] for a, b in pairwise([body[0], *body])]
    for token in body:
        if token.text in _REFUSED and (keys or others or "data" in _REFUSED[token.text]):
            raise ShapeFailure(f"its query uses {token.text}, and {_REFUSED[token.text]}")
    try:
        tokens, _ = resolve(split_prologue(tokenise(prologue))[0], body, base)
        query = ShapeQuery(_FORMS[parameter], prologue, tokens, texts, base, {*keys, *others}, keys)
        _try_out(prologue + "".join(texts), base, shapes.functions)
    except SyntaxError as error:
        raise ShapeFailure(f"its query is not valid SPARQL: {str(error).splitlines()[0][:120]}") from None
    except RuntimeError as error:
        raise ShapeFailure(f"its query calls an unknown function: {error}") from None
    _check_prebinding(query)
    return query


def _declarations(body: list[Token], own: list[Token], prefixes: Mapping[str, list[str]]) -> str:
    names = (token.text.rpartition("^^")[2].strip() for token in body if token.kind in ("iri", "literal"))
    used = {found[1] for name in names if (found := re.match(r"([\w.-]*):", name)) and name[-1] not in "'\""}
    lines = []
    for prefix in sorted(used - {token.text[:-1] for token in own}):
        namespaces = prefixes.get(prefix, [])
        if len(namespaces) != 1:
            fault = (
                "is declared twice, differently"
                if namespaces
                else "is declared neither by sh:prefixes nor in the file"
            )
            raise ShapeFailure(f"the prefix {prefix}: of its query {fault}")
        try:
            lines.append(f"PREFIX {prefix}: {NamedNode(namespaces[0])}\n")
        except ValueError:
            raise ShapeFailure(f"the namespace of the prefix {prefix}: is not an IRI") from None
    return "".join(lines)


def _try_out(text: str, base: str, functions: Collection[NamedNode]) -> None:
    # Oxigraph needs no space around a keyword. Misspelt, SERVICE cannot parse however it is placed.
    unnetworked = re.sub("(?i)(servic)e", r"\1q", text)
    with suppress(RuntimeError):  # the real names of the functions are tried next
        Store().query(unnetworked, base_iri=base)
    Store().query(text, base_iri=base, custom_functions=dict.fromkeys(functions, lambda *_: None))


def _check_prebinding(query: ShapeQuery) -> None:
    required = {*query.keys} | ({*query.bound} - _OPTIONAL_IN_SUBQUERIES) & query.variables
    for at, (token, after) in enumerate(pairwise(query.tokens)):
        if token.text == "AS" and after.text[1:] in query.bound:
            raise ShapeFailure(f"its query assigns ${after.text[1:]}, which is pre-bound")
        if token.text == "SELECT" and at and (lacking := required - (query.projected(at) or set())):
            raise ShapeFailure(f"a subquery does not select ${min(lacking)} by name, which is pre-bound")
