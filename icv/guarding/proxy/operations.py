"""Reads a SPARQL 1.1 Update as a list of operations: templates, and the query that fills them in."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pyoxigraph import BlankNode, DefaultGraph, Literal, NamedNode, RdfFormat, Variable, parse

from icv import limits
from icv.errors import Location
from icv.guarding.proxy.screening import Refused, require_read_only, uncheckable
from icv.query.sparql.reading import UserQuery
from icv.query.sparql.tokens import Token, resolve, split_prologue, tokenise
from icv.rdf.terms import INTERNAL

Slot = NamedNode | BlankNode | Literal | Variable
Template = list[tuple[Slot, Slot, Slot, Slot | None]]

_VARIABLE = INTERNAL + "variable:"


class Operation(NamedTuple):
    """`where` is None for INSERT DATA and DELETE DATA. `graph` comes from WITH, and two more from USING."""

    delete: Template
    insert: Template
    where: UserQuery | None = None
    graph: NamedNode | None = None
    using: Sequence[NamedNode] = ()
    using_named: Sequence[NamedNode] = ()
    typed: Sequence[Slot] = ()  # the literals that were written with a datatype


class GraphOperation(NamedTuple):
    """CLEAR, DROP, ADD, MOVE or COPY. A graph is an IRI, None for the default one, or the word NAMED or ALL."""

    word: str
    target: NamedNode | str | None
    source: NamedNode | None = None
    is_silent: bool = True

    @property
    def copies(self) -> bool:
        return self.word not in ("CLEAR", "DROP")


AnyOperation = Operation | GraphOperation


def read_update(text: str, base: str) -> list[AnyOperation]:
    """Raises Refused."""
    return list(_UpdateReader(text, base).operations())


def typed_strings(operations: Sequence[AnyOperation]) -> set[Slot]:
    """Those that INSERT DATA gave as `xsd:string`, which some stores hold apart from plain ones."""
    return {literal for each in operations if isinstance(each, Operation) for literal in each.typed}


class _UpdateReader:
    def __init__(self, text: str, base: str) -> None:
        self._text = text
        self._base = base
        self._prologue = ""
        self._tokens = [token for token in tokenise(text.replace("\r", "\n")) if token.kind != "comment"]
        self._position = 0

    def operations(self) -> Iterator[AnyOperation]:
        while self._declarations():
            yield from self._operation()
            if self._position < len(self._tokens):
                self._expect(";")

    def _declarations(self) -> bool:
        """Returns whether anything follows them."""
        while self._peek() in ("PREFIX", "BASE", "VERSION"):
            size = 3 if self._peek() == "PREFIX" else 2
            declaration = self._tokens[self._position : self._position + size]
            if split_prologue(declaration)[1] or declaration[-1].kind not in ("iri", "literal"):
                raise self._fault("a declaration")
            self._prologue += " ".join(token.text for token in declaration) + "\n"
            self._position += size
        return self._position < len(self._tokens)

    def _operation(self) -> Iterator[AnyOperation]:
        if self._peek() == "LOAD":
            raise uncheckable("LOAD cannot be checked: the guard does not see what it loads; use INSERT DATA")
        if word := next(filter(self._take, ("CLEAR", "DROP")), None):
            is_silent, several = self._take("SILENT"), next(filter(self._take, ("NAMED", "ALL")), None)
            yield GraphOperation(word, several or self._graph(needs_keyword=True), None, is_silent)
        elif word := next(filter(self._take, ("ADD", "MOVE", "COPY")), None):
            is_silent, source = self._take("SILENT"), self._graph()
            self._expect("TO")
            yield GraphOperation(word, self._graph(), source, is_silent)
        elif self._take("CREATE"):  # a graph comes into being with its first triple
            self._take("SILENT")
            self._expect("GRAPH")
            self._iri()
        elif self._take("INSERT", "DATA"):
            block = self._block()
            typed = [
                token.text
                for token in block
                if token.kind == "literal" and token.text.endswith(("string", "string>"))
            ]
            strings = self._quads("".join(f"[] a {text} ." for text in typed), block[0])
            yield Operation([], self._template(block, variables=False), typed=[quad[2] for quad in strings])
        elif self._take("DELETE", "DATA"):
            yield Operation(self._template(self._block(), variables=False, blanks=False), [])
        elif self._take("DELETE", "WHERE"):
            block = self._block()
            yield Operation(self._template(block, blanks=False), [], self._query(block))
        else:
            yield self._modify()

    def _graph(self, needs_keyword: bool = False) -> NamedNode | None:
        if self._take("DEFAULT"):
            return None
        self._expect("GRAPH") if needs_keyword else self._take("GRAPH")
        return self._iri()

    def _modify(self) -> Operation:
        graph = self._iri() if self._take("WITH") else None
        if self._peek() not in ("DELETE", "INSERT"):
            raise self._fault("INSERT or DELETE")
        delete = self._template(self._block(), blanks=False) if self._take("DELETE") else []
        insert = self._template(self._block()) if self._take("INSERT") else []
        using: dict[bool, list[NamedNode]] = {False: [], True: []}
        while self._take("USING"):
            using[self._take("NAMED")].append(self._iri())
        self._expect("WHERE")
        return Operation(delete, insert, self._query(self._block()), graph, using[False], using[True])

    def _query(self, block: list[Token]) -> UserQuery:
        query = f"{self._prologue}SELECT * {self._text[block[0].start : block[-1].end]}"
        require_read_only(query, self._base)
        try:
            tokens, prefixes = resolve(*split_prologue(tokenise(query.replace("\r", "\n"))), self._base)
        except (SyntaxError, ValueError):
            raise Refused(400, "the WHERE clause is not SPARQL 1.1") from None
        return UserQuery(query, self._base, Location(self._base), None, prefixes, tokens, ())

    def _peek(self) -> str:
        return self._tokens[self._position].text if self._position < len(self._tokens) else ""

    def _take(self, *words: str) -> bool:
        ahead = self._tokens[self._position : self._position + len(words)]
        is_there = tuple(token.text for token in ahead) == words
        self._position += len(words) * is_there
        return is_there

    def _expect(self, word: str) -> None:
        if not self._take(word):
            raise self._fault(word)

    def _fault(self, expected: str) -> Refused:
        at = self._tokens[self._position].start if self._position < len(self._tokens) else len(self._text)
        line = self._text.count("\n", 0, at) + 1
        return Refused(400, f"this is not a SPARQL 1.1 update: expected {expected} at line {line}")

    def _iri(self) -> NamedNode:
        if self._position == len(self._tokens) or (token := self._tokens[self._position]).kind != "iri":
            raise self._fault("an IRI")
        self._position += 1
        value = self._quads(f"[] a {token.text} .", token)[0][2]
        assert isinstance(value, NamedNode)
        return value

    def _block(self) -> list[Token]:
        """From a brace to the one that closes it."""
        start, depth, nesting = self._position, 0, 0
        self._expect("{")
        for position in range(start, len(self._tokens)):
            text = self._tokens[position].text
            depth += (text == "{") - (text == "}")
            nesting += (text in ("[", "(")) - (text in ("]", ")"))
            if nesting > limits.EXPRESSION_DEPTH:
                raise Refused(400, f"it is nested past the limit of {limits.EXPRESSION_DEPTH} levels")
            if not depth:
                self._position = position + 1
                return self._tokens[start : self._position]
        self._position = len(self._tokens)
        raise self._fault("}")

    def _template(self, block: list[Token], variables: bool = True, blanks: bool = True) -> Template:
        """A template is TriG but for its variables and braces, and that parser respells no literal."""
        words, in_graph, previous = ["{"], False, ""
        for token in block[1:-1]:
            text = self._text[token.start : token.end]
            if token.kind == "variable":
                if not variables:
                    raise Refused(400, f"INSERT DATA and DELETE DATA take no variable, such as {text}")
                text = f"<{_VARIABLE}{text[1:].encode().hex()}>"
            elif token.kind == "iri" and INTERNAL in text:
                raise uncheckable(f"names under {INTERNAL} are reserved")
            elif token.text == "GRAPH" and not in_graph:
                text, in_graph = "} GRAPH", True
            elif token.text == "}":
                text, in_graph = "} {", False
            elif token.text in ("TRUE", "FALSE") or (token.text == "." and previous == "}"):
                text = token.text.lower().strip(".")
            words.append(text)
            previous = token.text
        template = self._quads(" ".join([*words, "}"]), block[0])
        if not blanks and any(isinstance(slot, BlankNode) for quad in template for slot in quad):
            raise uncheckable("a blank node cannot be deleted by its label; find it with a variable in WHERE")
        return template

    def _quads(self, trig: str, where: Token) -> Template:
        try:
            quads = parse(self._prologue + trig, RdfFormat.TRIG, base_iri=self._base, rename_blank_nodes=True)
            return [
                (
                    _slot(q.subject),
                    _slot(q.predicate),
                    _slot(q.object),
                    None if q.graph_name == DefaultGraph() else _slot(q.graph_name),
                )
                for q in quads
            ]
        except (SyntaxError, ValueError) as error:
            cause = str(error.msg if isinstance(error, SyntaxError) else error).partition(": ")[2] or error
            line = self._text.count("\n", 0, where.start) + 1
            raise Refused(400, f"this is not a SPARQL 1.1 update: after line {line}, {cause}"[:400]) from None


def _slot(term: object) -> Slot:
    if isinstance(term, NamedNode) and term.value.startswith(_VARIABLE):
        return Variable(bytes.fromhex(term.value.removeprefix(_VARIABLE)).decode())
    return plain_slot(term)


def plain_slot(term: object) -> Slot:
    if not isinstance(term, NamedNode | BlankNode | Literal):
        raise uncheckable("RDF 1.2 triple terms cannot be checked")
    return term
