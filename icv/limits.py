"""Bounds on input, set well above real use. Past one, icv stops with an error that names it."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

EXPRESSION_DEPTH = 100
EXPRESSION_SIZE = 200_000  # parts of one axiom, counting a shared part each time it is used
LIST_LENGTH = 100_000
CARDINALITY = 1_000_000_000
ENTITY_LENGTH = 1_000_000  # characters that one XML entity may expand to
XML_DEPTH = 10_000
JSON_DEPTH = 500  # Oxigraph overflows its stack some way past this
CONTEXT_DEPTH = 50  # of JSON-LD contexts that refer to contexts, and of terms defined by terms
CONTEXT_SIZE = 2_000_000  # inlined definitions, counting a context each time it is used
DECOMPRESSION_RATIO = 500
DECOMPRESSION_FLOOR = 16 << 20  # bytes that any file may decompress to, whatever the ratio
DOWNLOAD_BYTES = 1 << 30
DOWNLOAD_SECONDS = 120
DERIVED_TRIPLES = 1_000_000  # by the rules of shapes, beyond ten for each fact
BODY_BYTES = 10 << 20  # of a request to the guard, unless it is told otherwise

_FRAMES = 1000 + 60 * EXPRESSION_DEPTH
_lock = threading.Lock()
_outer_limits: list[int] = []


@contextmanager
def room_to_recurse() -> Iterator[None]:
    """Python's default stack is too shallow for the deepest expression allowed."""
    with _lock:
        _outer_limits.append(sys.getrecursionlimit())
        sys.setrecursionlimit(max(_outer_limits[-1], _FRAMES))
    try:
        yield
    finally:
        with _lock:
            sys.setrecursionlimit(_outer_limits.pop())


PATTERN_SECONDS = 2.0  # for one value, where a pattern cannot be matched in linear time
