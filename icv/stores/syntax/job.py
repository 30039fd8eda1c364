"""What a parser is given, and what it hands back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import BinaryIO

from pyoxigraph import Quad

from icv.errors import InputError, Location

# A quad, its line, and the line on which its subject stands. A line is 0 where it is not known.
Placed = tuple[Quad, int, int]


class SloppyIri(InputError):
    """The parser stopped at an IRI that a tolerant reading may accept."""


class GrammarError(InputError):
    """The parser stopped at something that a related syntax may allow. `source_line` is that line."""

    source_line = b""


@dataclass(frozen=True)
class ReadOptions:
    """`contexts` maps the URL of a JSON-LD context to a local file."""

    strict: bool = False
    contexts: Mapping[str, str] = field(default_factory=dict)


@dataclass
class Job:
    """One reading of one file. `open` gives its bytes from the start, decompressed, as often as asked.

    The parser fills in `prefixes` and `warnings`. It sets `unchecked` before it yields a quad whose IRIs
    and language tags it has not checked, which the caller then does.
    """

    name: str
    base: str
    open: Callable[[], BinaryIO]
    options: ReadOptions = ReadOptions()
    prefixes: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    unchecked: bool = False
    tolerant: bool = False  # an earlier reading stopped at a `SloppyIri`

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, Location(self.name, line or None))
