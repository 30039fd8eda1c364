"""Terms as numbers. A term's id is a hash of its N-Triples form, so every core and every run gives the same one.

The last three bits of an id are the term's kind, which most tests need no more than.
"""

import json
from hashlib import md5

from pyoxigraph import BaseDirection, Literal, NamedNode

from icv.query.dcq import Relation
from icv.rdf.terms import INTERNAL, TRIPLE_TERM, Term, blank

# `CLASS` marks the relation that a class is, as against the term that names it.
IRI, BLANK, OTHER_NODE, CLASS, STRING, TAGGED, TYPED, TRIPLE = range(8)
HASH_MASK = 0x7FFF_FFFF_FFFF_FFF8
BLANK_START = f"<{blank('').value}"
_TRIPLE_END = f"^^{TRIPLE_TERM}"


def quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def is_literal(column: str) -> str:
    return f"({column} & 7) >= {STRING}"


def is_kind(column: str, kind: int) -> str:
    return f"({column} & 7) = {kind}"


class Encoding:
    """The loader proves that no two terms share an id, and changes the `salt` if two do."""

    def __init__(self, salt: str = "") -> None:
        self.salt = salt

    def id(self, term: Term) -> int:
        text = str(term)
        digest = md5((self.salt + text).encode(), usedforsecurity=False).digest()
        return int.from_bytes(digest[:8], "little") & HASH_MASK | _kind(text)

    def relation(self, relation: Relation) -> int:
        return self.id(relation.cls) & ~7 | CLASS if relation.cls else self.id(relation.predicate)

    def sql(self, text: str) -> str:
        """`id`, of a column of texts."""
        salted = f"{quoted(self.salt)} || {text}" if self.salt else text
        return f"""((md5_number({salted}) & {HASH_MASK}::UHUGEINT)::BIGINT | CASE
            WHEN starts_with({text}, '<{INTERNAL}')
            THEN if(starts_with({text}, '{BLANK_START}'), {BLANK}, {OTHER_NODE})
            WHEN starts_with({text}, '<') THEN {IRI}
            WHEN ends_with({text}, '"') THEN {STRING}
            WHEN ends_with({text}, '{_TRIPLE_END}') THEN {TRIPLE}
            WHEN ends_with({text}, '>') THEN {TYPED} ELSE {TAGGED} END)"""


def _kind(text: str) -> int:
    if text[0] == "<":
        return BLANK if text.startswith(BLANK_START) else OTHER_NODE if text.startswith(INTERNAL, 1) else IRI
    if text[-1] == ">":
        return TRIPLE if text.endswith(_TRIPLE_END) else TYPED
    return STRING if text[-1] == '"' else TAGGED


def decoded(text: str) -> Term:
    """The term whose `str` this is."""
    if text[0] == "<":
        return NamedNode(text[1:-1])
    end = text.rindex('"')
    # The escapes of canonical N-Triples are JSON's.
    value, rest = json.loads(text[: end + 1]) if "\\" in text else text[1:end], text[end + 1 :]
    if rest[:1] != "@":
        return Literal(value, datatype=NamedNode(rest[3:-1])) if rest else Literal(value)
    language, _, direction = rest[1:].partition("--")
    return Literal(value, language=language, direction=BaseDirection(direction) if direction else None)


def decoded_node(text: str) -> NamedNode:
    return NamedNode(text[1:-1])
