"""Splits a user's SPARQL into tokens, with each IRI and literal resolved exactly as data files' are."""

import re
from typing import NamedTuple

from pyoxigraph import Literal, NamedNode, RdfFormat, parse

from icv.rdf.terms import Term
from icv.rdf.vocabulary import TYPE

_CHAR = r"[\w\u00b7\u0300-\u036f\u203f\u2040]"
_PART = rf"(?:{_CHAR}|[-:]|%[0-9A-Fa-f]{{2}}|\\[^\w\s])"
# The look-ahead tells `?a<?b&&?c>1` from an IRI.
_IRI = r"<(?![?$(\d][^<>\s]*(?:&&|,))[^<>\"{}|^`\x00-\x20]*>"
_NAME = rf"(?:[^\W\d_](?:\.*(?:{_CHAR}|-))*)?:(?:(?!-){_PART}(?:\.*{_PART})*)?"
_STRING = "|".join(
    [rf"{q * 3}(?:{q}{{0,2}}(?:[^{q}\\]|\\.))*+{q * 3}" for q in "\"'"]
    + [rf"{q}(?:[^{q}\\\n]|\\.)*+{q}" for q in "\"'"]
)
_KINDS = {
    "comment": r"#[^\n]*",
    "literal": rf"(?:{_STRING})(?:\s*@[A-Za-z][A-Za-z0-9-]*|\s*\^\^\s*(?:{_IRI}|{_NAME}))?",
    "iri": f"{_IRI}|{_NAME}",
    "variable": rf"[?$]{_CHAR}+",
    "blank": rf"_:{_CHAR}(?:\.*(?:{_CHAR}|-))*",
    "number": r"[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)[eE][+-]?[0-9]+|[0-9]*\.[0-9]+|[0-9]+)",
    "word": r"[A-Za-z]\w*",
    "mark": r"&&|\|\||[!<>]=|\S",
}
_TOKEN = "|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _KINDS.items())
_DECLARATIONS = {"PREFIX": 3, "BASE": 2, "VERSION": 2}  # how many tokens each takes


class Token(NamedTuple):
    """`text` is in upper case for a keyword. `term` is set for constants, once they are resolved."""

    kind: str
    text: str
    start: int
    end: int
    term: Term | None = None


def tokenise(text: str) -> list[Token]:
    found = ((match.lastgroup or "", match) for match in re.finditer(_TOKEN, text))
    return [Token(kind, m[0].upper() if kind == "word" else m[0], *m.span()) for kind, m in found]


def split_prologue(tokens: list[Token]) -> tuple[list[Token], list[Token]]:
    """The declarations and the rest, both without comments."""
    code = [token for token in tokens if token.kind != "comment"]
    end = 0
    while end < len(code) and code[end].text in _DECLARATIONS:
        end += _DECLARATIONS[code[end].text]
    return code[:end], code[end:]


def resolve(prologue: list[Token], body: list[Token], base: str) -> tuple[list[Token], dict[str, str]]:
    """The body with its terms, and the prefixes. Raises SyntaxError.

    SPARQL writes terms and declarations as Turtle does, and the Turtle parser respells nothing.
    """
    constants = {
        token: token.text.lower() if token.kind == "word" else token.text
        for token in body
        if token.kind in ("literal", "iri", "number") or token.text in ("TRUE", "FALSE")
    }
    lines = [" ".join(token.text for token in prologue), *(f"[] a {text} ." for text in constants.values())]
    parser = parse("\n".join(lines), RdfFormat.TURTLE, base_iri=base)
    terms = dict(zip(constants, [quad.object for quad in parser], strict=True))
    resolved = []
    for token in body:
        term = TYPE if token.text == "A" else terms.get(token)
        assert term is None or isinstance(term, NamedNode | Literal)
        resolved.append(token._replace(term=term))
    return resolved, dict(parser.prefixes)
