"""Parses whole files side by side, each in a process of its own. Run as a module, it is one such process.

A worker that fails says nothing, and its file is read again in the main process, which then has the error to give.
"""

import json
import subprocess
import sys
from collections import deque
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

from icv.inputs import blobs
from icv.inputs.documents import Document, FileDocument
from icv.inputs.syntax.job import ReadOptions
from icv.knowledge.bulk.chunks import Chunk, spooled
from icv.limits import room_to_recurse

SMALLEST = 1 << 20  # bytes; a smaller file is parsed before a process has started


def notes_of(document: FileDocument) -> dict[str, Any]:
    """What reading has found out about it, as JSON."""
    own = {name: getattr(document, name) for name in ("syntax", "prefixes", "warnings")}
    return own | {"graphs": sorted(document.graphs)}


def recall(document: FileDocument, notes: dict[str, Any]) -> None:
    document.syntax, document.prefixes, document.warnings = (
        notes["syntax"],
        notes["prefixes"],
        notes["warnings"],
    )
    document.graphs = set(notes["graphs"])


class Workers:
    def __init__(
        self, documents: Sequence[Document], graphs: Sequence[str], folder: Path, size: int, most: int
    ) -> None:
        own = [d for d in documents if isinstance(d, FileDocument) and d.path and not d.renaming]
        own = [document for document in own if document.blob.size >= SMALLEST]
        self._waiting = deque(own if min(most, len(own)) > 1 and sys.executable else ())
        self._graphs, self._folder, self._size, self._most = graphs, folder, size, most
        self._running: dict[Document, subprocess.Popen[bytes]] = {}

    def _start(self) -> None:
        while self._waiting and len(self._running) < self._most:
            document = self._waiting.popleft()
            options = document.options
            job = {
                "path": str(document.path),
                "name": document.name,
                "number": document.number,
                "syntax": document.given_syntax,
                "options": [options.strict, dict(options.contexts), options.base],
                "graphs": self._graphs,
                "stem": str(self._folder / f"spooled-{document.number}"),
                "size": self._size,
            }
            command = [sys.executable, "-P", "-m", __name__, json.dumps(job)]
            try:
                self._running[document] = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
                )
            except OSError:
                return

    def chunks(self, document: Document) -> list[Chunk] | None:
        """Documents must be asked for in their order. None if no worker has read this one."""
        self._start()
        if (process := self._running.get(document)) is None:
            return None
        assert process.stdout is not None and isinstance(document, FileDocument)
        output = process.stdout.read()
        self._end(document)
        self._start()
        try:
            chunks, notes = json.loads(output)
        except ValueError:
            return None
        recall(document, notes)
        return [Chunk(Path(path), *sizes) for path, *sizes in chunks]

    def _end(self, document: Document) -> None:
        with self._running.pop(document) as process:
            process.kill()

    def close(self) -> None:
        for document in list(self._running):
            self._end(document)


def _work(job: dict[str, Any]) -> None:
    import os
    import threading
    from dataclasses import replace

    def end_with_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    blob = replace(blobs.decompressed(blobs.from_path(job["path"])), name=job["name"])
    document, numbers = (
        FileDocument(blob, job["number"], ReadOptions(*job["options"]), job["syntax"]),
        count(),
    )
    chunks = spooled(
        document.rows_in(job["graphs"]), lambda: Path(f"{job['stem']}-{next(numbers)}"), job["size"]
    )
    json.dump([[(str(path), *sizes) for path, *sizes in chunks], notes_of(document)], sys.stdout)


if __name__ == "__main__":
    with room_to_recurse():
        _work(json.loads(sys.argv[1]))
