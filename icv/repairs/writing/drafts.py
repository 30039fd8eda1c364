"""The repaired content of one file, proven by reading it back."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

import pyoxigraph
from pyoxigraph import BlankNode, NamedNode

from icv.errors import InputError, UsageError
from icv.inputs.blobs import Blob
from icv.inputs.documents import Document, FileDocument
from icv.inputs.syntax.job import ReadOptions
from icv.inputs.syntax.text import detect_encoding
from icv.rdf.names import listing
from icv.rdf.terms import Quad, Term, digest, is_blank
from icv.repairs.writing.as_written import Spellings, parser_labels, undisguised, written_labels
from icv.repairs.writing.changes import Change, blanks_in, quad_of, quads_of
from icv.repairs.writing.serialise import FORMATS, TURTLE_LIKE, cannot_hold, grouped, serialised
from icv.repairs.writing.splice import BY_LINE, spliced

_WITH_GRAPHS = ("trig", "nquads", "jsonld")


class Destination(NamedTuple):
    """Where a draft will be. Without a `syntax` it gets that of the input."""

    name: str
    base: str
    syntax: str | None
    needs_utf8: bool = False


class Draft:
    """`documents` after their `changes`, as one file."""

    def __init__(
        self,
        documents: Sequence[Document],
        changes: Mapping[Document, Change],
        target: Destination,
        options: ReadOptions,
    ) -> None:
        self.warnings: list[str] = []
        self._documents = documents
        self._target = target
        self._options = options
        self._change = Change([], [])
        self._quads: dict[Quad, None] = {}
        for document in documents:
            change = changes.get(document, Change([], []))
            deleted = set(change.delete)
            self._quads.update((quad, None) for quad in quads_of(document) if quad not in deleted)
            self._change.delete.extend(change.delete)
            self._change.insert.extend(change.insert)
        self._quads.update(dict.fromkeys(self._change.insert))
        self._files = [document for document in documents if isinstance(document, FileDocument)]
        kept = self._kept()
        self.content = self._rewritten() if kept is None else kept

    def _kept(self) -> bytes | None:
        if len(self._documents) != 1 or not self._files:
            return None
        document = self._files[0]
        syntax = document.syntax or ""
        if self._target.syntax not in (None, syntax):
            return None
        labels = None
        if syntax in BY_LINE:  # without a line, the blank nodes after it may be numbered otherwise
            labels = self._labelled(parser_labels(document, self._options.strict))
        named = (
            written_labels(document, self._options.strict)
            if labels is None and any(map(blanks_in, self._change.insert))
            else {}
        )
        for content in spliced(document, self._change, labels or named):
            if (not self._target.needs_utf8 or _is_utf8(content)) and not self._fault(
                content, syntax, labels
            ):
                return content
        return None

    def _rewritten(self) -> bytes:
        syntax, quads = self._syntax(), grouped(self._quads)
        self._quads = dict.fromkeys(quads)
        labels = self._labelled({})
        # A file that stays where it is can keep its relative IRIs.
        stays = syntax in TURTLE_LIKE and any(file.base == self._target.base for file in self._files)
        folders = tuple(file.base.rpartition("/")[0] for file in self._files if file.base.startswith("file:"))
        is_relative = any(isinstance(t, NamedNode) and t.value.startswith(folders) for q in quads for t in q)
        base = self._target.base if stays and is_relative else None
        prefixes = _prefixes(self._documents)
        content = serialised(quads, syntax, prefixes, labels, Spellings(self._documents), base).encode()
        if fault := self._fault(content, syntax, labels):
            raise cannot_hold(syntax, fault)
        if names := [file.name for file in self._files if file.blob.size]:
            self.warnings.append(
                f"{self._target.name} was written afresh as {FORMATS[syntax].name}; "
                f"the comments and layout of {listing(names, most=3)} are not kept"
            )
        if any(document.renaming for document in self._documents):
            self.warnings.append(f"{self._target.name} has the namespaces that --map-namespace leads to")
        if is_relative and not base:
            self.warnings.append(f"{self._target.name}: relative IRIs were written in full, as file: IRIs")
        return content

    def _syntax(self) -> str:
        has_graphs = any(quad[3] is not None for quad in self._quads)
        syntax = self._target.syntax
        if syntax is None:
            own = (file.syntax or "" for file in self._files)
            fitting = (s for s in own if s in (_WITH_GRAPHS if has_graphs else FORMATS))
            return next(fitting, "trig" if has_graphs else "turtle")
        if syntax not in FORMATS:
            raise UsageError(
                f"{self._target.name}: icv does not write this syntax; "
                "use .ttl, .trig, .nt, .nq, .rdf, .owl or .jsonld"
            )
        if has_graphs and syntax not in _WITH_GRAPHS:
            raise UsageError(
                f"{self._target.name}: the data has named graphs, which {FORMATS[syntax].name} cannot hold; "
                "use .trig, .nq or .jsonld"
            )
        return syntax

    def _labelled(self, labels: dict[NamedNode, str]) -> dict[NamedNode, str]:
        """Adds a label for each blank node that has none."""
        taken = set(labels.values())
        free: Iterator[str] = (label for number in count(1) if (label := f"b{number}") not in taken)
        for quad in self._quads:
            for node in blanks_in(quad):
                if node not in labels:
                    labels[node] = next(free)
        return labels

    def _fault(self, content: bytes, syntax: str, labels: Mapping[NamedNode, str] | None) -> str | None:
        """Why `content` is not the repaired data. Without `labels`, blank nodes are known by their triples."""
        blob = Blob(self._target.name, self._target.base, lambda _: io.BytesIO(content), len(content))
        draft = FileDocument(blob, self._documents[0].number, self._options, syntax)
        draft.renaming = self._documents[0].renaming
        read: dict[NamedNode, str] = {}
        try:
            found: set[Any] = set(map(quad_of, draft.rows(read)))
        except InputError as error:
            return error.cause
        if labels is not None and read:
            nodes = {label: node for node, label in labels.items()}
            meant = {
                n: nodes.get(undisguised(text, syntax, self._options.strict)) for n, text in read.items()
            }
            found = {tuple(meant.get(term, term) for term in quad) for quad in found}
        is_same = found == self._quads.keys() or (
            labels is None and _canonical(found) == _canonical(self._quads)
        )
        return None if is_same else "it reads back differently"


def _is_utf8(content: bytes) -> bool:
    return detect_encoding(content) in (None, "utf-8") and content.decode(errors="ignore").encode() == content


def _canonical(quads: Iterable[Quad]) -> set[object]:
    def term(held: Term | None) -> Any:
        return BlankNode(digest(held.value)) if held and is_blank(held) else held

    dataset = pyoxigraph.Dataset(pyoxigraph.Quad(*map(term, quad)) for quad in quads)
    dataset.canonicalize(pyoxigraph.CanonicalizationAlgorithm.UNSTABLE)
    return set(dataset)


def _prefixes(documents: Sequence[Document]) -> dict[str, str]:
    """Where files disagree on a prefix, the later one gets a number."""
    merged: dict[str, str] = {}
    for document in documents:
        for name, namespace in document.prefixes.items():
            if name not in merged:
                merged[name] = namespace
            elif namespace not in merged.values():
                numbered = (f"{name or 'ns'}{number}" for number in count(2))
                merged[next(free for free in numbered if free not in merged)] = namespace
    return merged
