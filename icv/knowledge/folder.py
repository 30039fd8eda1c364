"""The folder given with `--store`. It holds the working database, and a copy of what was read, for the next run.

A copy is named after everything that went into it, the bytes of the data included, and after its own bytes.
So one that is stale, damaged or from another version is never found, and is replaced.
"""

import hashlib
import json
import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from pyoxigraph import Literal, NamedNode

from icv.errors import InputError, Location
from icv.files import replacing
from icv.inputs.documents import Document, FileDocument
from icv.knowledge.loading import Loader
from icv.query.dcq import Relation
from icv.rdf.terms import Statement
from icv.store.sqlite import Database, SqliteStore, decoded, encoded
from icv.version import __version__

FORMAT_VERSION = 1
_COPY = re.compile(r"icv-store-\d+-(?P<key>[0-9a-f]{32})-(?P<checksum>[0-9a-f]{32})\.sqlite")
_OF_A_DOCUMENT = ("syntax", "prefixes", "warnings", "graphs")
_KINDS = (Statement, Location, Relation, tuple, list, set)


class Folder:
    def __init__(self, path: str) -> None:
        self._path = Path(path)
        self._used: set[str] = set()
        self._digests: dict[Document, tuple[object, str]] = {}

    def loaded(
        self,
        documents: Sequence[Document],
        settings: Collection[object],
        make: Callable[[SqliteStore], Loader],
        read: Callable[[Loader], None],
    ) -> Loader:
        """A loader that has read the documents. `settings` are all else that decides what it keeps of them."""
        try:
            self._path.mkdir(parents=True, exist_ok=True)
            key = self._key(documents, settings)
            file, name = self._scratch()
            is_reused = key is not None and self._restore(key, file)
            database = Database(name, str(self._path))
            weakref.finalize(database, _remove, database.connection.close, file, name)
            with suppress(OSError):  # where an open file can go, not even a kill leaves it behind
                os.unlink(name)
            loader = make(SqliteStore(database))
            if is_reused:
                _recall(loader, documents, json.loads(database.run("SELECT json FROM notes").fetchone()[0]))
                return loader
            read(loader)
            # A JSON-LD file also depends on its contexts.
            if key and all(self._is_unchanged(d) and getattr(d, "syntax", "") != "jsonld" for d in documents):
                database.run("INSERT INTO notes VALUES (?)", json.dumps(_notes(loader, documents)))
                database.run("COMMIT")
                self._keep(key, file)
                database.run("BEGIN")
            return loader
        except OSError as error:
            cause = (
                "it is not a folder" if isinstance(error, FileExistsError) else (error.strerror or "").lower()
            )
            raise InputError(f"the store cannot be kept here: {cause}", Location(str(self._path))) from None

    def _scratch(self) -> tuple[IO[bytes], str]:
        handle, name = tempfile.mkstemp(prefix=".icv-working-", dir=self._path)
        return os.fdopen(handle, "w+b", buffering=0), name

    def _key(self, documents: Sequence[Document], settings: Collection[object]) -> str | None:
        parts: list[object] = [FORMAT_VERSION, __version__, *settings]
        for document in documents:
            if not isinstance(document, FileDocument):
                return None
            if document not in self._digests:
                state = _state(document)
                with document.blob.path.open("rb") if document.blob.path else document.blob.open() as stream:
                    self._digests[document] = state, _checksum(stream)
            parts.append((document.name, document.number, document.base, self._digests[document][1]))
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:32] if documents else None

    def _is_unchanged(self, document: Document) -> bool:
        return self._digests[document][0] == _state(document)

    def _copies(self) -> list[tuple[Path, re.Match[str]]]:
        return [(path, match) for path in self._path.iterdir() if (match := _COPY.fullmatch(path.name))]

    def _restore(self, key: str, file: IO[bytes]) -> bool:
        self._used.add(key)
        for path, name in self._copies():
            if name["key"] == key:
                with suppress(FileNotFoundError), path.open("rb") as copy:  # another run may have replaced it
                    shutil.copyfileobj(copy, file, 1 << 20)
                file.seek(0)
                if _checksum(file) == name["checksum"]:
                    return True
                path.unlink(missing_ok=True)
                file.seek(0)
                file.truncate()
        return False

    def _keep(self, key: str, file: IO[bytes]) -> None:
        for path, name in self._copies():
            if name["key"] not in self._used:
                path.unlink(missing_ok=True)
        file.seek(0)
        with replacing(self._path / f"icv-store-{FORMAT_VERSION}-{key}-{_checksum(file)}.sqlite") as copy:
            file.seek(0)
            shutil.copyfileobj(file, copy, 1 << 20)


def _state(document: Document) -> object:
    status = document.path.stat() if document.path else None
    return status and (status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def _checksum(stream: IO[bytes]) -> str:
    digest = hashlib.sha256()
    while block := stream.read(1 << 20):
        digest.update(block)
    return digest.hexdigest()[:32]


def _remove(close: Callable[[], None], file: IO[bytes], name: str) -> None:
    close()
    file.close()
    with suppress(FileNotFoundError):
        os.unlink(name)


def _notes(loader: Loader, documents: Sequence[Document]) -> object:
    own = [[getattr(document, name) for name in _OF_A_DOCUMENT] for document in documents]
    return _as_json([[getattr(loader, name) for name in Loader.NOTED], loader.provenance.files, own])


def _recall(loader: Loader, documents: Sequence[Document], notes: object) -> None:
    noted, files, own = _from_json(notes)
    vars(loader).update(zip(Loader.NOTED, noted, strict=True))
    for name in files:
        loader.provenance.file_code(name)
    for document, values in zip(documents, own, strict=True):
        vars(document).update(zip(_OF_A_DOCUMENT, values, strict=True))


def _as_json(item: object) -> object:
    """Not a pickle, which could run code from a folder that others can write to."""
    if isinstance(item, NamedNode | Literal):
        return ["term", encoded(item)]
    if isinstance(item, dict):
        return ["dict", *map(_as_json, item.items())]
    return [type(item).__name__, *map(_as_json, item)] if isinstance(item, tuple | list | set) else item


def _from_json(item: Any) -> Any:
    if not isinstance(item, list):
        return item
    if item[0] == "term":
        return decoded(item[1])
    parts = map(_from_json, item[1:])
    kind: Any = next((kind for kind in _KINDS if kind.__name__ == item[0]), dict)
    return kind(*parts) if hasattr(kind, "_fields") else kind(parts)
