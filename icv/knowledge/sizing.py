"""Chooses the store for a run from the size of its data."""

import re
from collections.abc import Sequence

from icv.errors import UsageError
from icv.inputs.documents import Document, FileDocument

LEAST_MEMORY = 200_000_000
# Bytes of N-Triples above which the columnar store is the quicker one, and above which memory runs short.
QUICKER_ABOVE = 48 << 20
TOO_LARGE_ABOVE = 1 << 30
# Each file costs the columnar store about as much time as this many bytes cost the other.
_SMALL_FILE = 1 << 19
_PACKED, _TERSE = 10, 3  # how much larger compressed files, and other syntaxes, are as N-Triples
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}


def memory_in_bytes(given: str | int | None) -> int | None:
    if given is None:
        return None
    found = re.fullmatch(r"(\d{1,15}(?:\.\d+)?) ?(?:([kmgt])(i?))?b?", str(given).strip().lower())
    if not found:
        raise UsageError(f"the memory limit must be a size such as 500MB or 2GiB, not {given!r}")
    number, unit, is_binary = found.groups("")
    size = int(float(number) * (1024 ** list(_UNITS).index(unit) if is_binary else _UNITS[unit]))
    if size < LEAST_MEMORY:
        raise UsageError(f"the memory limit must be at least {LEAST_MEMORY // 10**6}MB, not {given!r}")
    return size


def is_large(documents: Sequence[Document], reads_everything: bool) -> bool:
    """Work that `reads_everything` in Python anyway stays in memory for as long as that is likely to do."""
    files = [document for document in documents if isinstance(document, FileDocument)]
    sizes = [file.blob.size * (_PACKED if file.blob.compression else 1) for file in files]
    if _TERSE * sum(sizes) <= QUICKER_ABOVE:
        return False
    in_lines = [file.line_syntax() is not None for file in files]
    if (
        sum(size * (1 if is_plain else _TERSE) for size, is_plain in zip(sizes, in_lines, strict=True))
        > TOO_LARGE_ABOVE
    ):
        return True
    # One file of another syntax is parsed on one core either way, so the columnar store gains nothing on it.
    gained = sum(size for size, is_plain in zip(sizes, in_lines, strict=True) if is_plain or len(files) > 1)
    return not reads_everything and gained - _SMALL_FILE * len(files) > QUICKER_ABOVE
