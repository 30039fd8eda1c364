"""Reads SPARQL JSON results, accepting nothing short of a whole, well-formed document."""

import json
import re
from dataclasses import dataclass, field
from typing import Any

from pyoxigraph import BaseDirection, BlankNode, Literal, NamedNode, RdfFormat, parse

from icv.endpoint.http.scrubbing import is_page
from icv.rdf.terms import iri

Node = NamedNode | BlankNode | Literal

_LONG_ESCAPE = re.compile(r"\\\\|\\U(00(?:0[0-9A-Fa-f]|10)[0-9A-Fa-f]{4})")
_DIRECTIONS = {"ltr": BaseDirection.LTR, "rtl": BaseDirection.RTL}


@dataclass(frozen=True)
class ResultSet:
    """One response. `blank_labels` are as the server wrote them."""

    rows: list[dict[str, Node]]
    blank_labels: set[str] = field(default_factory=set)


class Unreadable(Exception):
    """`words` are the server's, not yet scrubbed; those worth showing begin at `start`."""

    def __init__(self, what: str, words: str = "", start: int = 0) -> None:
        super().__init__(what)
        self.what, self.words, self.start = what, words, start


def read_answer(body: bytes) -> ResultSet:
    match document := _document(body):
        case {"error": words} | {"exception": words} if words:
            raise Unreadable("an error in place of a whole answer", str(words))
        case {"head": dict(), "results": {"bindings": list(bindings)}}:
            nodes = _Nodes()
        case _:
            raise Unreadable("JSON that is not a table of results", json.dumps(document, ensure_ascii=False))
    read = nodes.read
    try:
        rows = [{name: read(cell) for name, cell in row.items()} for row in bindings]
    except (AttributeError, KeyError, TypeError, ValueError, SyntaxError):
        raise Unreadable("a row that does not consist of RDF terms") from None
    return ResultSet(rows, set(nodes.blanks))


def _document(body: bytes) -> Any:
    try:
        text = body.decode("utf-8-sig")
    except UnicodeDecodeError:
        if not is_page(text := body.decode("latin-1")):
            raise Unreadable("an answer that is cut off or is not UTF-8") from None
    if not text or text.isspace():
        raise Unreadable("an empty answer")
    if is_page(text):
        raise Unreadable("an HTML or XML page instead of JSON results", text)
    if "\\U" in text:
        # Some stores write characters beyond U+FFFF as Turtle does, which JSON does not allow.
        text = _LONG_ESCAPE.sub(lambda found: chr(int(found[1], 16)) if found[1] else found[0], text)
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        if not text.lstrip().startswith("{"):
            raise Unreadable("something other than JSON results", text) from None
        raise Unreadable("an answer that is cut off or ends in an error", text, error.pos) from None
    except (RecursionError, ValueError):
        raise Unreadable("JSON that is not a table of results") from None


class _Nodes:
    """Makes each IRI and blank node once: most recur, and checking an IRI is the main cost."""

    def __init__(self) -> None:
        self._iris: dict[str, NamedNode] = {}
        self.blanks: dict[str, BlankNode] = {}

    def read(self, cell: dict[str, Any]) -> Node:
        kind, value = cell["type"], cell["value"]
        if kind == "triple":
            raise Unreadable("a triple term, which icv does not read")
        if type(value) is not str:
            raise TypeError
        if kind == "uri":
            return self._iri(value)
        if kind in ("literal", "typed-literal"):
            if language := cell.get("xml:lang"):
                return _tagged(value, language, cell.get("its:dir"))
            datatype = cell.get("datatype")
            return Literal(value, datatype=self._iri(datatype)) if datatype else Literal(value)
        if kind != "bnode":
            raise ValueError
        if value not in self.blanks:
            # Labels such as nodeID://b1 are not valid ones.
            self.blanks[value] = BlankNode("x" + value.encode().hex())
        return self.blanks[value]

    def _iri(self, text: str) -> NamedNode:
        if (node := self._iris.get(text)) is None:
            node = self._iris[text] = iri(text)
        return node


def _tagged(value: str, language: str, direction: str | None) -> Literal:
    try:
        return Literal(value, language=language, direction=_DIRECTIONS[direction] if direction else None)
    except ValueError:
        if not re.fullmatch(r"[A-Za-z]+(-[A-Za-z0-9]+)*", language):
            raise
    # Stores hold tags that Turtle allows and BCP 47 does not. Only the lenient parser makes those.
    (quad,) = parse(f"<a:> <a:> {Literal(value)}@{language} .", RdfFormat.N_TRIPLES, lenient=True)
    assert isinstance(quad.object, Literal)
    return quad.object
