"""What a parser is given, and what it hands back."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, BinaryIO

from pyoxigraph import NamedNode, Quad

from icv.errors import InputError, Location
from icv.rdf.terms import Term

# A quad, its line, and the line on which its subject stands. A line is 0 where it is not known.
Placed = tuple[Quad, int, int]
# A triple, its line, the line on which its subject stands (0 where unknown), and its graph unless default.
Row = tuple[NamedNode, NamedNode, Term, int, int, NamedNode | None]


@dataclass
class Unwanted:
    """A reader may leave out a triple that has one of these `predicates`, and only count it as `skipped`.

    It must follow one with the same subject, and hold nothing but plain strings and IRIs that are not `special`.
    """

    special: Collection[NamedNode] = ()
    predicates: set[NamedNode] = field(default_factory=set)
    skipped: int = 0


class NotPlain(Exception):
    """A reader for the plainest form of a syntax can go no further. It has dealt with `done` triples."""

    def __init__(self, done: int) -> None:
        self.done = done


class SloppyIri(InputError):
    """The parser stopped at an IRI or a literal that a tolerant reading may accept."""


class GrammarError(InputError):
    """The parser stopped at something that a related syntax may allow. `source_line` is that line."""

    source_line = b""


@dataclass(frozen=True)
class ReadOptions:
    """`contexts` maps the URL of a JSON-LD context to a local file, and `loaded` keeps those that were read."""

    strict: bool = False
    contexts: Mapping[str, str] = field(default_factory=dict)
    base: str | None = None
    loaded: dict[tuple[str, str], Any] = field(default_factory=dict, compare=False)


@dataclass
class Job:
    """One reading of one file. `open` gives its bytes from the start, decompressed, as often as asked.

    The parser fills in `prefixes` and `warnings`. It sets `unchecked` before it yields a quad whose IRIs
    and language tags it has not checked, which the caller then does.
    """

    name: str
    base: str
    open: Callable[[], BinaryIO]
    options: ReadOptions = field(default_factory=ReadOptions)
    prefixes: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    unchecked: bool = False
    tolerant: bool = False  # an earlier reading stopped at a `SloppyIri`

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, Location(self.name, line or None))
