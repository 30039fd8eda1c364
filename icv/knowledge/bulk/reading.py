"""Makes a segment of each document. One thread decompresses and cuts, while one for each core encodes."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from icv import progress
from icv.inputs.documents import Document, FileDocument
from icv.inputs.syntax.job import NotPlain
from icv.knowledge.bulk import lines
from icv.knowledge.bulk.chunks import COLUMNS, Chunk, cut, spooled
from icv.knowledge.bulk.segments import Encoder, Segment
from icv.knowledge.bulk.workers import Workers
from icv.store.columnar.database import Database, Table, text_file

CHUNK_BYTES = 24 << 20
_COPIES = 8  # of a chunk that are in the engine's memory while it is encoded
T = TypeVar("T")


class SegmentReader:
    """It is asked for the `documents` in their order."""

    def __init__(
        self, database: Database, encoder: Encoder, documents: Sequence[Document], graphs: Sequence[str]
    ) -> None:
        self._database, self._encoder, self._graphs = database, encoder, graphs
        share = database.memory // (database.threads * _COPIES) if database.memory else CHUNK_BYTES
        self._size = min(CHUNK_BYTES, share)
        others = [document for document in documents if not self._has_lines(document)]
        self._workers = Workers(others, graphs, database.scratch.path, self._size, database.threads)
        self._new_file = partial(database.new_file, ".chunk")

    def _has_lines(self, document: Document) -> bool:
        is_whole = not self._graphs and not document.renaming
        return is_whole and isinstance(document, FileDocument) and document.line_syntax() is not None

    def segment(self, document: Document) -> Segment:
        with self._database.reporting():
            if isinstance(document, FileDocument) and self._has_lines(document):
                try:
                    return self._of_lines(document)
                except NotPlain:
                    pass
            chunks: Iterable[Chunk] | None = self._workers.chunks(document)
            if chunks is None:
                chunks = spooled(document.rows_in(self._graphs), self._new_file, self._size)
            return _joined(self._each(self._of_spooled, chunks))

    def _of_spooled(self, chunk: Chunk) -> Segment:
        table = self._database.table(f"FROM {text_file(chunk.path, COLUMNS, chunk.longest)}")
        chunk.path.unlink()
        return self._encoder.encoded(str(table))

    def _of_lines(self, document: FileDocument) -> Segment:
        database, meter = self._database, document.meter()

        def encoded(chunk: Chunk) -> tuple[Segment, Table | None]:
            try:
                _table, rows, with_blanks = lines.split(database, chunk, document.syntax == "nquads")
            finally:
                chunk.path.unlink()
            return self._encoder.encoded(rows), with_blanks

        def counted(chunks: Iterable[Chunk]) -> Iterable[Chunk]:
            for chunk in chunks:
                yield chunk
                meter(chunk.before + chunk.size)

        with document.blob.open() as stream:
            found = self._each(encoded, counted(cut(stream, self._new_file, self._size)))
        segments = [segment for segment, _ in found]
        if waiting := [table for _, table in found if table]:
            progress.announce(f"Reading {document.name}: its blank nodes")
            names = lines.blank_names(database, waiting, document.number)

            def with_names(table: Table) -> Segment:
                return self._encoder.encoded(str(_own := database.table(lines.named(table, names))))

            segments += self._each(with_names, waiting)
        whole = _joined(segments)
        document.note_read(whole.facts + len(whole.special))
        return whole

    def _each(self, work: Callable[..., T], items: Iterable[object]) -> list[T]:
        """Takes the next item only when a thread is about to be free."""
        found: list[T] = []
        pending: deque[Future[T]] = deque()
        pool = ThreadPoolExecutor(self._database.threads)
        try:
            for item in items:
                pending.append(pool.submit(work, item))
                if len(pending) > self._database.threads:
                    found.append(pending.popleft().result())
            return found + [future.result() for future in pending]
        finally:
            pool.shutdown(cancel_futures=True)

    def close(self) -> None:
        self._workers.close()


def _joined(segments: Iterable[Segment]) -> Segment:
    whole = Segment()
    for segment in segments:
        whole.extend(segment)
    whole.special.sort()
    return whole
