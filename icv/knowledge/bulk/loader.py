"""The loader for the columnar store. Ordinary facts never become Python objects; the rest go through `Loader`."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import closing
from functools import partial
from itertools import count
from pathlib import Path

from pyoxigraph import NamedNode

from icv.errors import InputError
from icv.inputs.documents import Document
from icv.inputs.syntax.job import Row, Unwanted
from icv.knowledge.bulk.folder import Folder
from icv.knowledge.bulk.noted import StoredEdges, StoredLabels
from icv.knowledge.bulk.reading import SegmentReader
from icv.knowledge.bulk.segments import Encoder, Segment, relation_named
from icv.knowledge.documents import Documents
from icv.knowledge.loading import BACKGROUND, Loader
from icv.progress import announce
from icv.query.dcq import EVERY_INDIVIDUAL, Relation
from icv.rdf import vocabulary as v
from icv.rdf.blank_nodes import BlankNodes, edges_of
from icv.rdf.terms import Statement, Term
from icv.reasoning.datalog.equality import Equality
from icv.store.columnar.database import Database, parquet_files
from icv.store.columnar.encoding import BLANK, CLASS, Encoding, decoded, decoded_node, is_kind, is_literal
from icv.store.columnar.lookups import Lookup
from icv.store.columnar.store import ColumnarStore
from icv.store.columnar.tables import FactTables

# Of the engine's memory for each term, if they are to be held there and not left in files.
_BYTES_A_TERM = 1000
_MOST_HELD = 1_000_000
_INDIVIDUALS = (
    f"SELECT s FROM bulk UNION SELECT o FROM bulk WHERE (r & 7) <> {CLASS} AND NOT {is_literal('o')}"
)
_VALUES_OF_BLANKS = Lookup(
    f"SELECT s AS k, o AS v, count(*) AS x FROM bulk WHERE {is_kind('s', BLANK)} GROUP BY s, o"
)


class _Collision(Exception):
    """Two terms have one id."""


class BulkLoader(Loader):
    """The view `bulk` has the assertions that came from segments."""

    store: ColumnarStore

    def __init__(
        self,
        wanted: Collection[Relation] | None,
        entities: Collection[NamedNode],
        notes_individuals: bool,
        notes_all: bool,
        tables: FactTables,
    ) -> None:
        super().__init__(wanted, entities, notes_individuals, notes_all, ColumnarStore(tables))
        self._tables = tables
        self._labels = self.labels = StoredLabels(self.store)
        self._folder: Folder | None = None
        self._special: Counter[str] = Counter()  # rows by their subjects

    @property
    def _kept(self) -> Collection[Relation] | None:
        """The relations whose assertions are kept, or None for all."""
        return None if self.notes_all or self._notes_individuals else self._wanted

    def read_all(self, sources: Documents) -> None:
        segments = self._segments(sources)
        announce("Indexing")
        self._assemble(segments)
        for document, segment in segments.items():
            self._read(document.name, map(_row, segment.special), True, Unwanted(self._entities))
            self._special.update(row[1] for row in segment.special)
            self.facts += segment.facts
            self.data_facts += segment.facts
            self.relations |= document.relations
            self.datatypes |= {*map(decoded_node, segment.datatypes), *document.datatypes}
            if segment.typings:
                self._subjects = None

    def _segments(self, sources: Documents) -> dict[Document, Segment]:
        inputs, database, folder = sources.inputs, self._tables.database, sources.once(folder_of)
        self._folder = folder
        settings: list[object] = [None if self._kept is None else sorted(map(str, self._kept))]
        settings += sorted(map(str, self._entities)), self._tables.encoding.salt, inputs.graphs
        settings += inputs.strict, inputs.input_format, sorted(inputs.namespaces.items())
        if inputs.namespaces:  # what is renamed depends on what the ontology describes
            settings += sorted({str(statement.subject) for statement in sources.ontology_statements()})
        with database.reporting():
            kept = {d: folder.restored(d, settings, database) if folder else None for d in sources.data}
        encoder = Encoder(database, self._tables.encoding, self._entities, self._kept)
        unread = [document for document, segment in kept.items() if segment is None]
        found: dict[Document, Segment] = {}
        with closing(SegmentReader(database, encoder, unread, inputs.graphs)) as reader:
            for number, (document, segment) in enumerate(kept.items(), 1):
                try:
                    found[document] = segment or reader.segment(document)
                except InputError as error:
                    sources.raise_faults(sources.data[number:], error)
                if folder and segment is None:
                    with database.reporting():
                        folder.keep(document, settings, found[document])
        return found

    def _assemble(self, segments: dict[Document, Segment]) -> None:
        tables, database = self._tables, self._tables.database
        starts = {document: self.provenance.file_code(document.name) for document in segments}
        chunks = [(starts[document], chunk) for document, own in segments.items() for chunk in own.chunks]
        relations = {relation_named(*each) for own in segments.values() for each in own.relations}
        self.relations |= relations
        self._labels.has_bulk = Relation(v.LABEL) in relations
        numbers = {relation: tables.number(relation) for relation in relations}
        start = f"{[each for each, _ in chunks]}::BIGINT[]"
        start = f"({start})[file_index::BIGINT + 1]" if len(set(starts.values())) > 1 else "0"

        def view(table: str, columns: str, otherwise: str) -> str:
            if not chunks:
                return f"SELECT {otherwise} FROM more_asserted WHERE false"
            return f"SELECT {columns} FROM {parquet_files(chunk[table] for _, chunk in chunks)}"

        place = f"{start} + line AS place"
        described = view(
            "described", f"s, {start} + n AS n, {place}, triples", "s, 0 AS n, place, 0 AS triples"
        )
        database.rows(f"""
            CREATE VIEW bulk AS {view("asserted", f"r, s, o, w, {place}", "*")};
            CREATE VIEW asserted AS FROM bulk UNION ALL FROM more_asserted;
            CREATE VIEW described AS {described};
            CREATE VIEW met AS {view("terms", "id, text", "s AS id, '' AS text")}""")
        self._index_terms()
        stored = [n for relation, n in numbers.items() if self._wanted is None or relation in self._wanted]
        chosen = database.ids(stored)
        database.rows(f"INSERT INTO facts SELECT r, s, o, 0 FROM bulk WHERE r IN (FROM {chosen}) ORDER BY r")
        tables.sizes.update(dict(database.rows("SELECT r, count(*) FROM facts GROUP BY r")))

    def _index_terms(self) -> None:
        """A term is in the file of each chunk that has it."""
        database = self._tables.database
        shared = database.table("SELECT id FROM met GROUP BY id HAVING count(*) > 1")
        texts = database.number(
            f"CREATE TABLE shared_terms AS SELECT DISTINCT * FROM met SEMI JOIN {shared} USING (id)"
        )
        if texts > shared.size:
            raise _Collision
        most = min(_MOST_HELD, database.memory // _BYTES_A_TERM) if database.memory else _MOST_HELD
        kind = "TABLE" if database.number("SELECT count(*) FROM met") <= most else "VIEW"
        database.rows(f"""
            CREATE {kind} single_terms AS FROM met ANTI JOIN shared_terms USING (id);
            CREATE VIEW terms AS FROM single_terms UNION ALL FROM shared_terms UNION ALL FROM more_terms""")

    def describes_any(self, nodes: Collection[NamedNode]) -> bool:
        tables = self._tables
        if not nodes or self._marks_any(nodes):
            return bool(nodes)
        ids = tables.ids(nodes)
        found = f"SELECT s FROM facts{f' UNION ALL ({_INDIVIDUALS})' if self._notes_individuals else ''}"
        if tables.count(f"FROM ({found}) WHERE s IN (FROM {ids})"):
            return True
        if self._subjects is None:
            return False
        triples = tables.rows(f"SELECT sum(triples) FROM described WHERE s IN (FROM {ids})")[0][0] or 0
        return bool(triples > sum(self._special[str(node)] for node in nodes))

    def _below_blank(self) -> Callable[[Term], Iterable[Term]]:
        noted, stored = super()._below_blank(), partial(self.store.lookups.get, _VALUES_OF_BLANKS)
        return lambda node: [*noted(node), *(value for value, times in stored(node) for _ in range(times))]

    def finish(self, is_annotation: Callable[[Statement], bool]) -> None:
        super().finish(is_annotation)
        if self._folder:
            self._folder.tidy()

    def _mark_individuals(self) -> None:
        super()._mark_individuals()
        self._tables.insert(
            EVERY_INDIVIDUAL, f"(SELECT s, {self._tables.held(v.THING)} AS o FROM ({_INDIVIDUALS}))"
        )

    def mark_background(self, equality: Equality) -> None:
        tables = self._tables
        others = self._background(equality)
        ids = tables.ids(others)
        rows = tables.renamed(f"(SELECT 0 AS r, s, 0 AS o FROM ({_INDIVIDUALS}))")
        in_data = {number for (number,) in tables.rows(f"SELECT s FROM {rows} WHERE s IN (FROM {ids})")}
        self.store.add(
            (node, v.TYPE, BACKGROUND) for node in others if tables.encoding.id(node) not in in_data
        )

    def blank_nodes(self) -> BlankNodes:
        leaving, reaching = edges_of(self.blank_triples)
        return BlankNodes(StoredEdges(self.store, False, leaving), StoredEdges(self.store, True, reaching))


def _row(special: Sequence[object]) -> Row:
    _, subject, predicate, value, line, subject_line = special
    assert isinstance(line, int) and isinstance(subject_line, int)
    return (
        decoded_node(str(subject)),
        decoded_node(str(predicate)),
        decoded(str(value)),
        line,
        subject_line,
        None,
    )


def folder_of(sources: Documents) -> Folder | None:
    return None if sources.inputs.store is None else Folder(sources.inputs.store)


def loaded_in_bulk(
    sources: Documents, wanted: Collection[Relation] | None, entities: Collection[NamedNode], notes_all: bool
) -> BulkLoader:
    inputs, attempts = sources.inputs, count()
    while True:
        database = Database(None if inputs.store is None else Path(inputs.store), inputs.memory_limit)
        tables = FactTables(database, Encoding("+" * next(attempts)))
        loader = BulkLoader(wanted, entities, inputs.data_only, notes_all, tables)
        try:
            loader.read_all(sources)
        except _Collision:
            continue
        return loader
