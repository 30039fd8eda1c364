"""The documents of a run, each in its role."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from pyoxigraph import NamedNode

from icv.errors import InputError, Location, UsageError
from icv.inputs.documents import Document
from icv.inputs.query_files import QueryLibrary, is_query
from icv.inputs.renaming import renaming
from icv.knowledge.inputs import Inputs, Source
from icv.knowledge.memo import Memo
from icv.knowledge.schema import Schema
from icv.rdf import vocabulary as v
from icv.rdf.names import counted, listing
from icv.rdf.terms import Statement, Triple, term_text


class Documents(Memo):
    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.in_bulk = inputs.store is not None or bool(inputs.memory_limit)  # or large, once that is known
        self._derived = {}
        self._library = QueryLibrary(inputs.read_options)
        self._faults: list[InputError] = []
        # A file that is named by itself keeps that role when a folder holds it too.
        roles = (*inputs.constraints, *inputs.ontology, *inputs.shapes)
        named = self._open(s for s in roles if not inputs.is_folder(s))
        checks = self._open(inputs.constraints, leaving_out=named)
        queries = list(filter(is_query, checks))
        self.queries = [self._library.read_query(document) for document in queries]
        self.constraints = [document for document in checks if document not in queries]
        self.ontology = self._only_rdf(inputs.ontology, None, [*named, *checks])
        given = [*self.constraints, *self.ontology]
        self.named_shapes = self._open(s for s in inputs.shapes if not inputs.is_folder(s))
        shapes = self._only_rdf(inputs.shapes, None, [*named, *given])
        self.data = self._only_rdf(inputs.data, inputs.input_format, [*given, *queries, *shapes])
        self._imported_constraints: list[Document] = []
        if inputs.imports and (inputs.catalog or self._has_imports(given)):
            from icv.inputs.imports import Importer

            importer = Importer(self._library, given, self.data, inputs.catalog, inputs.fetch_imports)
            self.ontology = importer.closure(self.ontology)
            self.constraints = importer.closure(self.constraints)
            self._imported_constraints = [d for d in self.constraints if d not in given]
            self._faults += importer.faults
        self.shapes = self._with_imports(shapes) if inputs.shapes else []
        self._has_imports([*self.constraints, *self.ontology, *self.shapes])
        if self._faults:
            self.raise_faults(self.data)
        if inputs.namespaces:
            self._rename_data()

    def _has_imports(self, documents: Iterable[Document]) -> bool:
        """Reads them all, and notes their faults."""
        found = False
        for document in documents:
            with self._noting_faults():
                found |= bool(_imports([document]))
        return found

    @contextmanager
    def _noting_faults(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._faults.append(error)

    def raise_faults(self, unread: Iterable[Document], *first: InputError) -> None:
        """Reads on, so that one run names every file that has to be mended."""
        from icv.inputs.imports import raise_all

        self._faults += first
        for document in unread:
            with self._noting_faults():
                deque(document.rows(), 0)
        faults, self._faults = self._faults, []
        raise_all(faults)

    def _rename_data(self) -> None:
        described = {statement.subject for statement in self.ontology_statements()}
        for document in self.data:
            if document not in (*self.ontology, *self.constraints, *self.shapes):
                document.renaming = renaming(self.inputs.namespaces, described)

    def _with_imports(self, documents: list[Document]) -> list[Document]:
        inputs = self.inputs
        if not documents and not self._faults:
            raise UsageError("no shapes: every file given with --shapes has another role")
        if inputs.imports and self._has_imports(documents):
            from icv.inputs.imports import Importer

            # A file that has another role too is still imported, since it may hold shapes.
            others = [*self.constraints, *self.ontology, *self.data]
            importer = Importer(self._library, documents, others, inputs.catalog, inputs.fetch_imports)
            documents = importer.closure(documents)
            self._faults += importer.faults
        return documents

    def _open(
        self, sources: Iterable[Source], syntax: str | None = None, leaving_out: Sequence[Document] = ()
    ) -> list[Document]:
        found: list[Document] = []
        for source in sources:
            with self._noting_faults():
                found += self._library.open(source, syntax, leaving_out)
        return list(dict.fromkeys(found))

    def _only_rdf(
        self, sources: Sequence[Source], syntax: str | None, leaving_out: Sequence[Document]
    ) -> list[Document]:
        found: dict[Document, None] = {}
        for source in sources:
            documents = self._open([source], syntax, leaving_out)
            queries = list(filter(is_query, documents))
            if queries and len(queries) == len(documents):
                raise InputError(
                    "this is a SPARQL query, not RDF; give it with -c", Location(queries[0].name)
                )
            self._library.warnings += [f"{q.name}: left out a SPARQL query; give it with -c" for q in queries]
            found.update((document, None) for document in documents if document not in queries)
        return list(found)

    @property
    def documents(self) -> list[Document]:
        return list(dict.fromkeys([*self.data, *self.constraints, *self.ontology, *self.shapes]))

    @property
    def prefixes(self) -> dict[str, str]:
        """Where files disagree on a prefix, the data wins, then the constraints."""
        merged = {prefix: iri for query in self.queries for prefix, iri in query.prefixes.items()}
        for document in reversed(self.documents):
            merged |= document.prefixes
        return merged

    def data_triples(self) -> Iterator[Triple]:
        """Reads the data again."""
        return (row[:3] for document in self.data for row in document.rows_in(self.inputs.graphs))

    def ontology_triples(self) -> Iterator[Triple]:
        return (statement.triple for statement in self.ontology_statements())

    def ontology_statements(self) -> list[Statement]:
        return _statements(self.ontology)

    def schema(self, in_data: Sequence[Statement] = (), used_datatypes: Iterable[NamedNode] = ()) -> Schema:
        constraints, ontology = _statements(self.constraints), _statements(self.ontology)
        schema = Schema(self.inputs, constraints, ontology, in_data, used_datatypes, self.queries)
        schema.require_constraints()
        return schema

    def require_graphs(self) -> None:
        """Once the data has been read: each graph that was asked for must have been there."""
        present = {graph for document in self.data for graph in document.graphs}
        for graph in self.inputs.graphs:
            if graph not in present:
                names = [
                    g if ":" not in g else f"<{g}>" for g in sorted(present) if not g.startswith("urn:icv:")
                ]
                there = f"the data has {listing(names, most=20)}" if names else "the data has no graphs"
                raise UsageError(f"there is no graph <{graph}>; {there}")

    def warnings(self, in_data: Sequence[Statement] = ()) -> Iterator[str]:
        yield from self._library.warnings
        for document in self.documents:
            yield from document.warnings
        for document in self.data:
            if document.graphs and document.graphs.isdisjoint(self.inputs.graphs):
                yield f"{document.name}: nothing was read, since it has none of the graphs given with --graph"
        if names := [document.name for document in self._imported_constraints]:
            yield (
                f"the constraints import {listing(names)}, whose axioms are checked as constraints too; "
                "to infer with a file instead, give it with --ontology"
            )
        schemas = [*self.constraints, *self.ontology, *self.shapes]
        left_out = [] if self.inputs.imports else _imports(schemas)
        for imports, why in (
            (
                [s for s in in_data if s.predicate == v.IMPORTS],
                "imports in data are not followed; give them with --ontology",
            ),
            (left_out, "--no-imports was given"),
        ):
            if imports:
                from icv.inputs.imports import declared_iris, unsatisfied

                declared = declared_iris(s.triple for s in in_data)
                declared = declared.union(*(declared_iris(s.triple for s in d.statements()) for d in schemas))
                if absent := sorted({f"<{term_text(s.object)}>" for s in unsatisfied(imports, declared)}):
                    yield f"{counted(len(absent), 'import')} not loaded, {listing(absent, most=5)}: {why}"


def _statements(documents: Iterable[Document]) -> list[Statement]:
    return [statement for document in documents for statement in document.statements()]


def _imports(documents: Iterable[Document]) -> list[Statement]:
    return [statement for statement in _statements(documents) if statement.predicate == v.IMPORTS]
