"""Reads a user's SELECT query: checks it, and turns it into DCQ^not where it lies in that fragment."""

import re
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import takewhile

from pyoxigraph import NamedNode, QuerySolutions, Store, Variable

from icv import limits
from icv.errors import InputError, Location
from icv.owl import expressions as e
from icv.query import dcq
from icv.query.identity import structure
from icv.query.sparql.fragment import OutsideFragment, WithBlanks, to_dcq
from icv.query.sparql.tokens import Token, resolve, split_prologue, tokenise
from icv.rdf.terms import digest
from icv.rdf.vocabulary import TYPE

SPELLING = {"DATATYPE", "STR", "SAMETERM"}  # the functions that tell spellings of one value apart
UPDATES = {"INSERT", "DELETE", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY", "WITH"}


@dataclass(frozen=True, eq=False)
class UserQuery:
    """Either `query` is set, or `outside_fragment` says why not. `unrunnable` says why it cannot run at all.

    `tokens` leave out comments and declarations. `rolled_up` says what the query's auxiliary classes stand for.
    """

    text: str
    base: str
    location: Location
    comment: str | None
    prefixes: dict[str, str]
    tokens: list[Token]
    columns: tuple[Variable, ...]
    query: dcq.Query | None = None
    rolled_up: dict[NamedNode, e.ClassExpression] = field(default_factory=dict)
    outside_fragment: str | None = None
    unrunnable: str | None = None
    with_blanks: WithBlanks | None = None  # set where only its blank nodes put it outside the fragment

    @cached_property
    def key(self) -> str:
        """A hash of the meaning. Users store ids that are made from it, so it must never change."""
        if self.query:
            return digest(structure(self.query))
        numbers: dict[tuple[str, str], int] = {}
        words = [
            f"{t.kind}{numbers.setdefault((t.kind, t.text[1:]), len(numbers))}"
            if t.kind in ("variable", "blank")
            else str(t.term or t.text)
            for t in self.tokens
        ]
        return digest(" ".join(words))

    def relations(self) -> set[dcq.Relation]:
        """The classes and properties that it names. Outside the fragment, a name may be taken for both."""
        if self.query:
            named = (atom.relation for atom in dcq.atoms(self.query.body))
            return {relation for relation in named if relation.cls not in self.rolled_up}
        return {relation for iri in self.iris() for relation in (dcq.Relation(iri), dcq.Relation(TYPE, iri))}

    def reads_any_property(self) -> bool:
        """Whether it may have a variable predicate or a negated property set. Errs towards yes."""
        nodes = ("variable", "iri", "blank")
        start = next(i for i, token in enumerate(self.tokens) if token.text == "{")
        for before, token, after in zip(*(self.tokens[start + i :] for i in range(3)), strict=False):
            verb = token.kind == "variable" or token.text == "!"
            follows = before.kind in nodes or before.text in (";", "[", "]")
            if verb and follows and (after.term or after.kind in nodes or after.text in ("[", "(", "^")):
                return True
        return False

    def reads_any_class(self) -> bool:
        """Whether it may follow rdf:type to a class that it does not name. Errs towards yes."""
        for position, token in enumerate(self.tokens):
            if token.term == TYPE:
                (before,), rest = self.tokens[position - 1 : position], self.tokens[position + 1 :]
                classes = takewhile(
                    lambda each: each.text not in (".", ";", "}", "]") and each.kind != "word", rest
                )
                if before.text in "^/|(" or not all(each.term or each.text == "," for each in classes):
                    return True
        return False

    def iris(self) -> set[NamedNode]:
        return {token.term for token in self.tokens if isinstance(token.term, NamedNode)}


@lru_cache(maxsize=64)
def read_query(text: str, file: str, base: str) -> UserQuery:
    """`text` has LF line ends. Raises InputError for anything but a well-formed SELECT without SERVICE."""

    def place(token: Token) -> Location:
        return Location(file, text.count("\n", 0, token.start) + 1)

    everything = tokenise(text)
    prologue, body = split_prologue(everything)
    if not body:
        raise InputError("there is no query in this file", Location(file))
    for token, cause in _refusals(body):
        raise InputError(cause, place(token))
    try:
        columns, unrunnable = _try_out(text, base)
        tokens, prefixes = resolve(prologue, body, base)
    except SyntaxError as error:
        raise _syntax_error(error, text, file, prologue, body) from None
    if graph := next((token.text for token in body if token.text in ("FROM", "GRAPH")), None):
        unrunnable = (
            f"it uses {graph}, but named graphs are merged; leave it out, and pick graphs with --graph"
        )
    if next(token.text for token in body[1:] if token.text not in ("DISTINCT", "REDUCED")) == "*":
        written = dict.fromkeys(Variable(token.text[1:]) for token in body if token.kind == "variable")
        columns = tuple(variable for variable in written if variable in columns)
    comments = (
        " ".join(t.text.split()).strip("#= -")
        for t in everything
        if t.kind == "comment" and t.start < body[0].start
    )
    common = text, base, place(body[0]), next(filter(None, comments), None), prefixes, tokens, columns
    try:
        return UserQuery(*common, *to_dcq(tokens, columns))
    except OutsideFragment as outside:
        return UserQuery(
            *common, outside_fragment=str(outside), unrunnable=unrunnable, with_blanks=outside.with_blanks
        )


def _refusals(body: list[Token]) -> list[tuple[Token, str]]:
    first, found, depth = body[0], [], 0
    if first.text in ("ASK", "CONSTRUCT", "DESCRIBE") or first.text in UPDATES:
        kind = f"an update ({first.text})" if first.text in UPDATES else first.text
        found.append((first, f"a constraint must be a SELECT query whose rows are violations, not {kind}"))
    for token in body:
        depth += (token.text in ("{", "(", "[")) - (token.text in ("}", ")", "]"))
        if token.text == "SERVICE":
            found.append((token, "SERVICE is not allowed: a constraint reads only the data it is given"))
        elif depth > limits.EXPRESSION_DEPTH:
            found.append((token, f"the query is nested past the limit of {limits.EXPRESSION_DEPTH} levels"))
    return found


def _try_out(text: str, base: str) -> tuple[tuple[Variable, ...], str | None]:
    """Has Oxigraph parse the query. Returns its columns, and the reason if it cannot be evaluated."""
    try:
        # Oxigraph needs no space around a keyword. Misspelt, SERVICE cannot parse however it is placed.
        Store().query(re.sub("(?i)(servic)e", r"\1q", text), base_iri=base)
        solutions = Store().query(text, base_iri=base)
    except RuntimeError as error:
        return (), str(error)[:1].lower() + str(error)[1:]
    if not isinstance(solutions, QuerySolutions):
        raise SyntaxError("expected SELECT")
    return tuple(solutions.variables), None


def _syntax_error(
    error: SyntaxError, text: str, file: str, prologue: list[Token], body: list[Token]
) -> InputError:
    declared = {token.text for token in prologue}
    for token in body:
        name = token.text.rpartition("^^")[2].strip() if token.kind in ("iri", "literal") else ""
        prefix = re.match(r"[\w.-]*:", name) if not name.endswith(("'", '"')) else None
        if prefix and prefix[0] not in declared:
            line = text.count("\n", 0, token.start) + 1
            return InputError(f"the prefix {prefix[0]} is not declared", Location(file, line))
    found = re.match(r"error at (\d+):(\d+): (.*)", str(error), re.DOTALL)
    if not found:
        return InputError(f"not valid SPARQL: {str(error).splitlines()[0]}", Location(file))
    lines = text.rstrip().split("\n")
    line = min(int(found[1]), len(lines))
    expected = " ".join(found[3].split())
    # Oxigraph says "expected OPTIONAL" of any fault inside a group.
    detail = f": {expected}" if len(expected) <= 100 and "OPTIONAL" not in expected else ""
    near = lines[line - 1][max(0, int(found[2]) - 40) :][:60].strip()
    return InputError(f"not valid SPARQL near {near!r}{detail}", Location(file, line))
