"""Finds the SPARQL queries among the inputs."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from pathlib import PurePosixPath
from typing import TYPE_CHECKING

from icv.inputs import blobs
from icv.inputs.blobs import Blob
from icv.inputs.documents import Document, FileDocument
from icv.inputs.library import Library
from icv.inputs.syntax.detect import HEAD_BYTES, looks_like_rdf
from icv.inputs.syntax.job import Job
from icv.inputs.syntax.text import detect_encoding, read_text
from icv.rdf.names import listing

if TYPE_CHECKING:
    from icv.query.sparql.reading import UserQuery

_EXTENSIONS = (".rq", ".sparql", ".ru")
_GAP = r"(?:\s|#[^\r\n]*)*+"
_PROLOGUE = re.compile(
    rf"(?:{_GAP}(?:(?:PREFIX\s{_GAP}[^\s:]*:|BASE){_GAP}<[^<>]*>|VERSION\s*\S+))*+{_GAP}", re.IGNORECASE
)
_FORM = re.compile(
    rf"(SELECT|ASK|CONSTRUCT|INSERT|DELETE){_GAP}([?$*({{]|(DISTINCT|REDUCED|WHERE|FROM|DATA)\b)"
    r"|(DESCRIBE|LOAD|WITH|CLEAR|DROP|CREATE|ADD|MOVE|COPY)\s+([?$*<]|\w*:|(SILENT|GRAPH|ALL|DEFAULT|NAMED)\b)",
    re.IGNORECASE,
)
_RDF_START = re.compile(r"[@<\[{]|[\w.-]*:|(Prefix|Ontology)\s*\(")


def _holds_query(blob: Blob) -> bool:
    """By content. The extension decides only where the content is neither a query nor RDF."""
    head = blob.head(HEAD_BYTES)
    text = head.decode(detect_encoding(head) or "utf-8", "replace").lstrip("\ufeff")
    prologue = _PROLOGUE.match(text)
    start = prologue.end() if prologue else 0
    if _FORM.match(text, start):
        return True
    if PurePosixPath(blob.base).suffix.lower() not in _EXTENSIONS:
        return False
    return not _RDF_START.match(text, start) or bool(re.search(r"(?im)^\s*SELECT\s", text))


def is_query(document: Document) -> bool:
    return isinstance(document, FileDocument) and _holds_query(document.blob)


class QueryLibrary(Library):
    """Also takes the queries from a folder or an archive."""

    def _choose(self, container: str, members: Iterable[Blob], syntax: str | None) -> list[Document]:
        queries: list[Document] = []
        others = []
        for member in members:
            if _holds_query(blobs.decompressed(member)):
                queries += self.open(member.name) if member.path else self.unpack(member)
            else:
                others.append(member)
        inner = map(blobs.decompressed, others)
        if not queries or any(blobs.is_zip(b) or looks_like_rdf(b.base, b.head(HEAD_BYTES)) for b in inner):
            return [*super()._choose(container, others, syntax), *queries]
        if names := [os.path.relpath(member.name, container) for member in others]:
            self.warnings.append(f"{container}: left out what is not RDF or SPARQL: {listing(names, most=5)}")
        return queries

    def read_query(self, document: Document) -> UserQuery:
        from icv.query.sparql.reading import read_query

        assert isinstance(document, FileDocument)
        text = read_text(Job(document.name, document.base, document.blob.open, self.options))
        return read_query(text, document.name, document.base)
