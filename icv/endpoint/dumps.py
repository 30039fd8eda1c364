"""Downloads a large relation as N-Triples. Whatever is amiss with that is left to paging."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, NamedTuple

from icv.endpoint.client import Incomplete, QueryRefused
from icv.endpoint.paging import Pager
from icv.endpoint.survey import written
from icv.query.dcq import Relation

_WITH_BLANK = re.compile(rb"(?m)^(?:\S+[ \t]+\S+[ \t]+)?_:.*\n")
_COMMENT = re.compile(rb"(?m)^(?:#.*)?\r?\n")
_MAY_BE_ALTERED = re.compile(rb'"\^\^<(?!http://www.w3.org/2001/XMLSchema#(?:string|integer)>)')


class Dump(NamedTuple):
    """`text` has `size` triples, and lacks those with a blank node."""

    text: IO[bytes]
    size: int
    has_blanks: bool


@contextmanager
def dumped(pager: Pager, relation: Relation, expected: int) -> Iterator[Dump | None]:
    """None unless it has as many triples as the store counts."""
    predicate = written(relation.predicate)
    variables, value = ("?s", written(relation.cls)) if relation.cls else ("?s ?o", "?o")
    pattern = triple = f"?s {predicate} {value}"
    if len(pager.graphs) != 1:  # a triple may be in several, and then be given for each
        pattern = f"{{ SELECT DISTINCT {variables} WHERE {{ {triple} }} }}"
    with tempfile.TemporaryFile() as received, tempfile.TemporaryFile() as text:
        try:
            pager.client.construct(pager.text("dump", pattern, triple=triple), received)
            size, blanks = _copy(received, text, predicate.encode(), bool(pager.client.profile.exact_digits))
            is_whole = size + blanks == expected or size + blanks == pager.count(variables, triple)
        except (QueryRefused, Incomplete, ValueError):
            is_whole = False
        text.seek(0)
        yield Dump(text, size, bool(blanks)) if is_whole else None


def _copy(received: IO[bytes], text: IO[bytes], predicate: bytes, alters_literals: bool) -> tuple[int, int]:
    """Counts the triples without a blank node, and those with one. Raises ValueError."""
    size = blanks = 0
    received.seek(0)
    while block := received.read(1 << 22) + received.readline():
        if block.count(predicate) < block.count(b"\n"):
            block = _COMMENT.sub(b"", block)
        lines = block.count(b"\n")
        is_plain = block.count(b".\n") + block.count(b".\r\n") == lines <= block.count(predicate)
        if not is_plain or block[-1:] not in b"\n" or (alters_literals and _MAY_BE_ALTERED.search(block)):
            raise ValueError
        if block.count(b"\t") == 2 * lines == block.count(b"\t" + predicate + b"\t") * 2:
            block = block.replace(b"\t", b" ")  # which is read sooner
        block, dropped = _WITH_BLANK.subn(b"", block) if b"_:" in block else (block, 0)
        size, blanks = size + lines - dropped, blanks + dropped
        text.write(block)
    return size, blanks
