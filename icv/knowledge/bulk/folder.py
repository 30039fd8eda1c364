"""The folder given with `--store`. It keeps the segment of each data file for the next run.

A segment is a manifest and some Parquet files. It is named after all that went into it but the file's bytes, whose
hash is in the manifest. One that is stale, damaged or of another version is not used, and is replaced.
"""

import hashlib
import json
import os
import re
import shutil
import time
import zlib
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from icv.files import replacing
from icv.inputs.documents import Document, FileDocument
from icv.knowledge.bulk.segments import TABLES, Segment
from icv.knowledge.bulk.workers import notes_of, recall
from icv.store.columnar.database import Database
from icv.version import __version__

FORMAT_VERSION = 2
_OWN = re.compile(r"icv-store-\d+-(?P<key>[0-9a-f]{32})(-[0-9a-f]{32}\.sqlite|\.json|-\d+-\w+\.parquet)")
# A file that is written again this soon may keep its times.
_SETTLED_NANOSECONDS = 2_000_000_000
_BLOCK = 1 << 22


class Folder:
    """A run works on hard links to the files, so that another run may replace them meanwhile."""

    def __init__(self, path: str) -> None:
        self.path = Path(path)
        self._used: set[str] = set()
        self._reading: dict[Document, tuple[list[int] | None, bool, Future[str]]] = {}
        self._hashing = ThreadPoolExecutor(1)

    def _stem(self, document: FileDocument, settings: Sequence[object]) -> Path:
        parts = __version__, document.name, document.base, *settings
        self._used.add(key := hashlib.sha256(repr(parts).encode()).hexdigest()[:32])
        return self.path / f"icv-store-{FORMAT_VERSION}-{key}"

    def restored(self, document: Document, settings: Sequence[object], database: Database) -> Segment | None:
        """`settings` are all else that decides what is kept of it."""
        if not isinstance(document, FileDocument):
            return None
        state, stem = _state(document), self._stem(document, settings)
        is_settled = state is not None and max(state[:2]) < time.time_ns() - _SETTLED_NANOSECONDS
        digest = cache(partial(self._hashing.submit, _hash, document))
        with suppress(OSError, ValueError, LookupError, TypeError):
            checksum, _, text = stem.with_suffix(".json").read_bytes().partition(b"\n")
            manifest = json.loads(text)
            is_same = int(checksum) == zlib.crc32(text) and manifest["number"] in (None, document.number)
            if is_same and ((state and manifest["state"] == state) or manifest["hash"] == digest().result()):
                return self._opened(manifest, stem, document, database)
        self._reading[document] = state, is_settled, digest()
        return None

    def _opened(self, manifest: Any, stem: Path, document: FileDocument, database: Database) -> Segment:
        chunks = []
        for number, checksums in enumerate(manifest["chunks"]):
            chunks.append({table: database.new_file(".parquet") for table in TABLES})
            for table, own in chunks[-1].items():
                _link(Path(f"{stem}-{number}-{table}.parquet"), own)
                if _checksum(own) != checksums[table]:
                    raise ValueError(own)
        recall(document, manifest["notes"])
        relations, datatypes = set(map(tuple, manifest["relations"])), set(manifest["datatypes"])
        return Segment(
            chunks, manifest["special"], relations, datatypes, manifest["facts"], manifest["typings"]
        )

    def keep(self, document: Document, settings: Sequence[object], segment: Segment) -> None:
        """Unless it changed while it was read. A JSON-LD file is never kept, since it depends on its contexts."""
        if not isinstance(document, FileDocument) or document.syntax == "jsonld":
            return
        (state, is_settled, digest), stem = self._reading.pop(document), self._stem(document, settings)
        manifest = {
            "hash": digest.result(),
            "state": state if is_settled else None,
            "number": document.number if segment.has_blanks else None,  # their names hold it
            "notes": notes_of(document),
            "chunks": [{table: _checksum(path) for table, path in own.items()} for own in segment.chunks],
            "special": segment.special,
            "relations": sorted(segment.relations),
            "datatypes": sorted(segment.datatypes),
            "facts": segment.facts,
            "typings": segment.typings,
        }
        if state != _state(document):
            return
        for old in self.path.glob(f"{stem.name}*"):
            old.unlink(missing_ok=True)
        for number, own in enumerate(segment.chunks):
            for table, path in own.items():
                with suppress(FileExistsError):  # from another run, which the checksums will tell
                    _link(path, Path(f"{stem}-{number}-{table}.parquet"))
        with replacing(stem.with_suffix(".json")) as stream:
            text = json.dumps(manifest).encode()
            stream.write(b"%d\n%s" % (zlib.crc32(text), text))

    def tidy(self) -> None:
        """Removes the segments that this run had no use for, and the copies that version 1 made."""
        for path in self.path.iterdir():
            if (name := _OWN.fullmatch(path.name)) and name["key"] not in self._used:
                with suppress(OSError):
                    path.unlink()


def _state(document: FileDocument) -> list[int] | None:
    """A write changes the first of these, which cannot be set back."""
    if document.path is None or os.name != "posix":
        return None
    status = document.path.stat()
    return [status.st_ctime_ns, status.st_mtime_ns, status.st_size, status.st_ino]


def _hash(document: FileDocument) -> str:
    digest = hashlib.sha256()
    with document.path.open("rb") if document.path else document.blob.open() as stream:
        while block := stream.read(_BLOCK):
            digest.update(block)
    return digest.hexdigest()


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as stream:
        while block := stream.read(_BLOCK):
            checksum = zlib.crc32(block, checksum)
    return checksum


def _link(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except (FileExistsError, FileNotFoundError):
        raise
    except OSError:  # not every file system has hard links
        shutil.copyfile(source, target)
