"""The part of an endpoint that has been fetched, as a document like any other."""

import shutil
import tempfile
import weakref
from collections.abc import Collection, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import IO

from icv.endpoint.client import Incomplete
from icv.errors import InputError
from icv.inputs.blobs import from_path
from icv.inputs.documents import Document, FileDocument, Row
from icv.inputs.syntax.job import ReadOptions
from icv.query.dcq import Relation, relation_of
from icv.rdf.terms import Triple


class EndpointDocument(Document):
    """Labels do not carry over between answers, so all triples with a blank node come from one query.

    Large relations wait in a file, as N-Triples.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name, -2)
        self.triples: dict[Triple, None] = {}
        self.blank_triples: list[Triple] = []
        self._dumped: dict[Relation, int] = {}
        self._folder: Path | None = None

    def __len__(self) -> int:
        return len(self.triples) + len(self.blank_triples) + sum(self._dumped.values())

    def keep(self, triples: Iterable[Triple]) -> None:
        self.triples.update((t, None) for t in triples if relation_of(*t[1:]) not in self._dumped)

    def keep_dump(self, relation: Relation, text: IO[bytes], size: int) -> None:
        """All its triples but those with a blank node."""
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="icv-"))
            weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        with (self._folder / "dump.nt").open("ab") as dump:
            shutil.copyfileobj(text, dump, 1 << 20)
        self._dumped[relation] = size
        self.triples = {t: None for t in self.triples if relation_of(*t[1:]) != relation}

    def rows(self) -> Iterator[Row]:
        listed = ((*triple, 0, 0, None) for triple in (*self.triples, *self.blank_triples))
        return chain(listed, self._dumped_rows())

    def _dumped_rows(self) -> Iterator[Row]:
        if self._folder is None:
            return
        dump = FileDocument(from_path(str(self._folder / "dump.nt")), self.number, ReadOptions(), "ntriples")
        dump.name = self.name
        try:
            yield from ((row[0], row[1], row[2], 0, 0, None) for row in dump.rows())
        except InputError as error:
            raise Incomplete(f"{self.name} sent a download that is not N-Triples: {error.cause}") from None

    def rows_in(self, graphs: Collection[str]) -> Iterator[Row]:
        self.graphs.update(graphs)  # the endpoint has already picked them
        return self.rows()
