"""Turns what the user named (files, folders, archives, graphs) into documents."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator
from itertools import count
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from icv.errors import InputError, Location
from icv.inputs import blobs
from icv.inputs.blobs import Blob
from icv.inputs.documents import Document, FileDocument
from icv.inputs.syntax.detect import HEAD_BYTES, looks_like_rdf
from icv.inputs.syntax.job import ReadOptions
from icv.rdf.names import counted, listing

if TYPE_CHECKING:
    import rdflib

CATALOG_NAME = "catalog-v001.xml"
# An old copy could supply the very fact that the current file lacks.
BACKUPS = ("~", ".bak", ".orig", ".old")


def _is_clutter(name: str) -> bool:
    return (name.startswith(".") and name != "..") or name in ("__MACOSX", CATALOG_NAME)


class Library:
    """Opens each input once, however often it is named."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.warnings: list[str] = []
        self._opened: dict[object, list[Document]] = {}
        self._numbers = count()

    def open(
        self,
        source: str | os.PathLike[str] | rdflib.Graph,
        syntax: str | None = None,
        leaving_out: Collection[Document] = (),
    ) -> list[Document]:
        """`leaving_out` are documents that a folder must not bring in, since they have another role."""
        if not isinstance(source, str | os.PathLike):
            from icv.inputs.graphs import GraphDocument

            if id(source) not in self._opened:
                self._opened[id(source)] = [GraphDocument(source, next(self._numbers))]
            return self._opened[id(source)]
        name = os.fspath(source)
        if name != "-" and os.path.isdir(name):
            found = self._choose(name, map(blobs.from_path, _walk(name)), syntax)
            return [document for document in found if document not in leaving_out]
        key = name if name == "-" or "\0" in name else os.path.realpath(name)
        if key not in self._opened:
            self._opened[key] = self.unpack(blobs.from_path(name), syntax)
        return self._opened[key]

    def unpack(self, blob: Blob, syntax: str | None = None) -> list[Document]:
        inner = blobs.decompressed(blob)
        if not blobs.is_zip(inner):
            return [FileDocument(inner, next(self._numbers), self.options, syntax)]
        if blob.compression == "zip":
            raise blob.error("this is an archive inside an archive; unpack it first")
        start = len(blob.name)
        members = [
            m
            for m in blobs.zip_members(inner)
            if not any(map(_is_clutter, PurePosixPath(m.name[start:]).parts))
        ]
        return self._choose(blob.name, members, syntax)

    def _choose(self, container: str, members: Iterable[Blob], syntax: str | None) -> list[Document]:
        documents: list[Document] = []
        others, backups = [], []
        for member in members:
            if member.name.lower().endswith(BACKUPS):
                backups.append(os.path.relpath(member.name, container))
                continue
            inner = blobs.decompressed(member)
            is_archive = inner.base.lower().endswith(".zip")
            if not is_archive and not looks_like_rdf(inner.base, inner.head(HEAD_BYTES)):
                others.append(os.path.relpath(member.name, container))
            else:
                documents += self.open(member.name, syntax) if member.path else self.unpack(member, syntax)
        ignored = f"{counted(len(others), 'file')} that {'is' if len(others) == 1 else 'are'} not RDF"
        if not documents:
            raise InputError(
                "it holds no RDF files"
                + (f", only {listing(others + backups, most=5)}" if others or backups else ""),
                Location(container),
            )
        if others:
            self.warnings.append(f"{container}: left out {ignored}: {listing(others, most=5)}")
        if backups:
            self.warnings.append(
                f"{container}: left out {counted(len(backups), 'backup')}: {listing(backups, most=5)}"
            )
        return documents


def _walk(folder: str) -> Iterator[str]:
    def fail(error: OSError) -> None:
        raise InputError((error.strerror or "").lower(), Location(error.filename))

    seen: set[str] = set()
    for parent, folders, files in os.walk(folder, onerror=fail, followlinks=True):
        real = os.path.realpath(parent)
        folders[:] = [] if real in seen else sorted(name for name in folders if not _is_clutter(name))
        if real not in seen:
            paths = (Path(parent, name) for name in sorted(files) if not _is_clutter(name))
            # A broken link is kept, so that it is reported; a socket or a pipe would block.
            yield from (str(path) for path in paths if path.is_file() or not path.exists())
        seen.add(real)
