"""Resolves `owl:imports` without the network, unless it is asked for."""

import os
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

from pyoxigraph import Literal

from icv.errors import InputError, InputErrors, Location
from icv.inputs import blobs
from icv.inputs.catalog import Catalog, local_path, ontology_key
from icv.inputs.documents import Document, FileDocument
from icv.inputs.library import BACKUPS, CATALOG_NAME, Library
from icv.inputs.syntax.detect import HEAD_BYTES, looks_like_rdf
from icv.rdf import vocabulary as v
from icv.rdf.names import listing
from icv.rdf.terms import Statement, Term, Triple, is_blank, term_text

_BUILT_IN = {ontology_key(namespace) for namespace in (*v.PREFIXES.values(), v.SH)}
_OTHER_ONTOLOGIES = {v.IMPORTS, *map(v.owl, ("priorVersion", "backwardCompatibleWith", "incompatibleWith"))}
_HEADER_ROWS = 200_000  # how far into a file to look for its header


def declared_iris(triples: Iterable[Triple]) -> set[str]:
    """The IRIs under which a file may be imported. Ontologies that its header only mentions do not count."""
    headers: set[Term] = set()
    mentioned: set[Term] = set()
    versions: set[Term] = set()
    for subject, predicate, value in triples:
        if predicate == v.TYPE and value == v.owl("Ontology"):
            headers.add(subject)
        elif predicate == v.owl("versionIRI"):
            versions.add(value)
        elif predicate in _OTHER_ONTOLOGIES and value != subject:
            mentioned.add(value)
    return {ontology_key(term_text(node)) for node in (headers - mentioned or headers) | versions}


def unsatisfied(imports: Iterable[Statement], declared: set[str]) -> list[Statement]:
    return [s for s in imports if ontology_key(term_text(s.object)) not in declared | _BUILT_IN]


def imports_of(statements: Iterable[Statement]) -> list[Statement]:
    return [statement for statement in statements if statement.predicate == v.IMPORTS]


def readable(document: Document, faults: list[InputError]) -> list[Statement]:
    """Its statements, or none if it has a fault, which is noted."""
    try:
        return document.statements()
    except InputError as error:
        faults.append(error)
        return []


class MissingImport(InputError):
    def __init__(self, url: str, note: str, location: Location) -> None:
        super().__init__(f"cannot find the import <{url}>{note}", location)
        self.url, self.note = url, note


def raise_all(faults: Iterable[InputError]) -> None:
    """Each once, with one piece of advice for all the imports."""
    found = list({str(fault): fault for fault in faults}.values())
    advice = (
        "Give its file with --ontology or -c, put it beside this one, or map it with --catalog, in an entry such as "
        '<uri name="THE IRI" uri="file.ttl"/>; or use --fetch-imports to download it, or --no-imports to go without'
    ) * any(isinstance(fault, MissingImport) for fault in found)
    if len(found) > 1:
        plain = [InputError(fault.cause, fault.location) for fault in found]
        raise InputErrors(plain, advice and f"for each missing import: g{advice[1:]}")
    for fault in found:
        if isinstance(fault, MissingImport):
            raise InputError(f"cannot find the import <{fault.url}>. {advice}{fault.note}", fault.location)
        raise fault


class Importer:
    """`given` are the ontologies and constraints that the user named; each keeps the role it was given."""

    def __init__(
        self,
        library: Library,
        given: Sequence[Document],
        data: Sequence[Document],
        catalog: str | None,
        fetch: bool,
    ) -> None:
        self._library = library
        self._given = given
        self._data = data
        self._fetch = fetch
        self._chosen_catalog = Catalog(Path(catalog)) if catalog else None
        self._folders: dict[Path, list[Document]] = {}
        self._catalogs: dict[Path, Catalog | None] = {}
        self._declared: dict[Document, set[str]] = {}
        self._resolved: dict[str, list[Document]] = {}
        self._unreadable: dict[str, InputError] = {}
        self.faults: list[InputError] = []

    def closure(self, roots: Sequence[Document]) -> list[Document]:
        documents = list(roots)
        origins = {root: root for root in roots}
        for document in documents:
            for statement in unsatisfied(imports_of(readable(document, self.faults)), set()):
                for found in self._try(statement, document, origins[document], documents):
                    if found not in origins and found not in self._given:
                        documents.append(found)
                        origins[found] = origins[document]
        return documents

    def _try(
        self, statement: Statement, importer: Document, root: Document, loaded: list[Document]
    ) -> list[Document]:
        try:
            return self._resolve(statement, importer, root, loaded)
        except InputError as error:
            self.faults.append(error)
            return self._resolved.setdefault(ontology_key(term_text(statement.object)), [])

    def _resolve(
        self, statement: Statement, importer: Document, root: Document, loaded: list[Document]
    ) -> list[Document]:
        if isinstance(statement.object, Literal) or is_blank(statement.object):
            found = "a blank node" if is_blank(statement.object) else f"the literal {statement.object}"
            raise InputError(f"owl:imports needs an IRI, as in <...>, not {found}", statement.location)
        url = term_text(statement.object)
        key = ontology_key(url)
        if key not in self._resolved:
            self._resolved[key] = (
                [d for d in (*self._given, *loaded) if key in self._iris(d, whole=True) or d.base == url][:1]
                or self._from_catalog(statement, importer, root)
                or self._from_file(url, importer)
                or self._from_neighbours(statement, importer)
                or [document for document in self._data if key in self._iris(document)][:1]
                or self._from_web(url, statement)
            )
        return self._resolved[key]

    def _iris(self, document: Document, whole: bool = False) -> set[str]:
        if document not in self._declared:
            try:
                rows = document.statements() if whole else islice(document.rows(), _HEADER_ROWS)
                self._declared[document] = declared_iris(row[:3] for row in rows)
            except InputError as error:
                if document not in (*self._given, *self._data):
                    raise
                self.faults.append(error)
                self._declared[document] = set()
        return self._declared[document]

    def _from_catalog(self, statement: Statement, importer: Document, root: Document) -> list[Document]:
        beside = (self._catalog_in(d.path.parent) for d in (root, importer) if d.path)
        for catalog in filter(None, (self._chosen_catalog, *beside)):
            if target := catalog.look_up(term_text(statement.object)):
                path = local_path(target)
                if path is None:
                    return self._from_web(target, statement)
                if os.path.isfile(path):
                    return self._library.open(_shown(path))
                cause = f"{catalog.name} maps it to {path}, which does not exist"
                self._unreadable[term_text(statement.object)] = InputError(cause, statement.location)
        return []

    def _catalog_in(self, folder: Path) -> Catalog | None:
        if folder not in self._catalogs:
            self._catalogs[folder] = (
                Catalog(folder / CATALOG_NAME) if (folder / CATALOG_NAME).is_file() else None
            )
        return self._catalogs[folder]

    def _from_file(self, url: str, importer: Document) -> list[Document]:
        """A relative or `file:` import. What came from the web may not name local files."""
        path = local_path(url) if importer.base.startswith("file:") else None
        return self._library.open(_shown(path)) if path and os.path.isfile(path) else []

    def _from_neighbours(self, statement: Statement, importer: Document) -> list[Document]:
        url = term_text(statement.object)
        found = [d for d in self._neighbours(importer) if ontology_key(url) in self._declared.get(d, ())]
        if len({_content(document) for document in found}) > 1:
            raise InputError(
                f"the import <{url}> is declared by files that differ, {listing(d.name for d in found)}; "
                "give the one you mean with --ontology or -c, or map it with --catalog",
                statement.location,
            )
        return found[:1]

    def _neighbours(self, importer: Document) -> list[Document]:
        if importer.path is None:
            return []
        folder = importer.path.parent
        if folder not in self._folders:
            self._folders[folder] = self._ontologies_in(folder)
        return self._folders[folder]

    def _ontologies_in(self, folder: Path) -> list[Document]:
        documents: list[Document] = []
        for path in sorted(folder.iterdir()):
            if path.is_file() and path.name[0] != "." and not path.name.lower().endswith((".zip", *BACKUPS)):
                try:
                    for document in self._library.open(path) if _may_hold_rdf(path) else ():
                        if _mentions_an_ontology(document):
                            self._iris(document)
                            documents.append(document)
                except InputError as error:
                    self._unreadable.setdefault(str(path), error)
        return documents

    def _from_web(self, url: str, statement: Statement) -> list[Document]:
        shown = term_text(statement.object)
        if self._fetch:
            from icv.inputs.download import DownloadError, download

            try:
                return self._library.unpack(download(url))
            except DownloadError as error:
                raise InputError(f"cannot fetch the import <{shown}>: {error}", statement.location) from None
        notes = [e.cause if key == shown else str(e) for key, e in self._unreadable.items()]
        note = f". Note: {'; '.join(notes[:3])}" if notes else ""
        raise MissingImport(shown, note, statement.location)


def _shown(path: Path) -> Path:
    """Relative where it lies under the working folder, so that reports are the same on every machine."""
    return Path(os.path.relpath(path)) if path.is_relative_to(Path.cwd()) else path


def _may_hold_rdf(path: Path) -> bool:
    try:
        blob = blobs.decompressed(blobs.from_path(str(path)))
        return looks_like_rdf(blob.base, blob.head(HEAD_BYTES))
    except InputError:
        return False


def _mentions_an_ontology(document: Document) -> bool:
    """A quick test that saves parsing most data files."""
    return not isinstance(document, FileDocument) or b"Ontology" in document.blob.head(1 << 24).replace(
        b"\0", b""
    )


def _content(document: Document) -> frozenset[tuple[Term | None, ...]]:
    return frozenset(tuple(None if is_blank(t) else t for t in s.triple) for s in document.statements())
