"""Cuts a document into chunk files: N-Triples and N-Quads as they are, other syntaxes once they are parsed."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

from icv.inputs.syntax.job import NotPlain, Row

# Of a spooled chunk. The first three are terms in N-Triples form, and `n` rises through a document.
COLUMNS = "s VARCHAR, p VARCHAR, o VARCHAR, line BIGINT, subject_line BIGINT, n BIGINT"
SEPARATOR = "\x01"  # no chunk that was cut holds it, so a reader of CSV gives whole lines
_LONGEST_LINE = 1 << 20
_AT_ONCE = 2000


class Chunk(NamedTuple):
    """A file of `size` lines, with `before` others ahead of it. A line over `longest` bytes need not be read."""

    path: Path
    before: int
    size: int
    longest: int


def cut(stream: BinaryIO, new_file: Callable[[], Path], size: int) -> Iterator[Chunk]:
    """Whole lines, which end in LF. Raises NotPlain."""
    before = 0
    while block := stream.read(size):
        rest = stream.readline(size)
        if len(rest) == size or SEPARATOR.encode() in block or SEPARATOR.encode() in rest:
            raise NotPlain(0)
        parts = [block if before else block.removeprefix(b"\xef\xbb\xbf"), rest]
        if b"\r" in block or b"\r" in rest:
            parts = [b"".join(parts).replace(b"\r\n", b"\n")]
            if b"\r" in parts[0]:
                raise NotPlain(0)
        parts += [] if (parts[-1] or parts[0]).endswith(b"\n") else [b"\n"]
        with (path := new_file()).open("wb") as file:
            file.writelines(parts)
        # `bytes.count` takes four times as long.
        lines = sum(len(part) - len(part.replace(b"\n", b"")) for part in parts)
        yield Chunk(path, before, lines, _LONGEST_LINE)
        before += lines


def spooled(rows: Iterable[Row], new_file: Callable[[], Path], size: int) -> Iterator[Chunk]:
    numbered, before = enumerate(rows), 0
    while True:
        count = longest = 0
        with (path := new_file()).open("wb") as file:
            while file.tell() < size and (
                lines := [
                    f"{r[0]}\t{r[1]}\t{r[2]}\t{r[3]}\t{r[4]}\t{n}\n" for n, r in islice(numbered, _AT_ONCE)
                ]
            ):
                file.write("".join(lines).encode())
                count, longest = count + len(lines), max(longest, 4 * max(map(len, lines)))
        if not count:
            path.unlink()
            return
        yield Chunk(path, before, count, longest)
        before += count
