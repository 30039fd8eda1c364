"""Finds the files and graphs that edits take effect in."""

from collections.abc import Iterable
from typing import NamedTuple

from pyoxigraph import NamedNode

from icv.errors import IcvError, UsageError
from icv.incremental.edits import Edits
from icv.inputs.documents import DEFAULT_GRAPH, Document, FileDocument, Row
from icv.knowledge.documents import Documents
from icv.rdf.terms import Quad, Term, Triple, iri_text, is_blank, term_order, triple_order

_Place = tuple[Document, NamedNode | None]


class Change(NamedTuple):
    delete: list[Quad]
    insert: list[Quad]


def repaired_documents(sources: Documents) -> list[Document]:
    """Those that make up "the data", and take insertions."""
    return sources.data or sources.ontology


def editable_documents(sources: Documents) -> list[Document]:
    return list(dict.fromkeys([*sources.data, *sources.ontology]))


def quad_of(row: Row) -> Quad:
    return row[0], row[1], row[2], row[5]


def blanks_in(quad: Iterable[Term | None]) -> list[NamedNode]:
    return [term for term in quad if isinstance(term, NamedNode) and is_blank(term)]


def is_sloppy(term: Term | None) -> bool:
    node = term if term is None or isinstance(term, NamedNode) else term.datatype
    return node is not None and iri_text(node) != node.value


def quad_order(quad: Quad) -> tuple[tuple[int, str], ...]:
    return (-1, "") if quad[3] is None else term_order(quad[3]), *triple_order(quad[:3])


def quads_of(document: Document) -> Iterable[Quad]:
    """In the order of the file. An rdflib graph has no order, so it is given one."""
    quads = map(quad_of, document.rows())
    return quads if isinstance(document, FileDocument) else sorted(quads, key=quad_order)


def locate(sources: Documents, edits: Edits) -> dict[Document, Change]:
    """What changes in each document that changes at all."""
    if not edits.delete and not edits.insert:
        return {}
    survey = _Occurrences(sources, edits)
    if survey.not_found:
        raise IcvError(
            "the plan deletes a triple that is not in the data or the ontology; "
            "a file may have changed while icv was running"
        )
    changes = {document: Change(list(quads), []) for document, quads in survey.deleted.items()}
    # A new node's own triples follow the triple that introduces it.
    for triple in sorted(survey.new, key=lambda t: (not survey.knows(t[0]), triple_order(t))):
        document, graph = survey.place(triple)
        changes.setdefault(document, Change([], [])).insert.append((*triple, graph))
    return {document: changes[document] for document in editable_documents(sources) if document in changes}


class _Occurrences:
    """One pass over the inputs, noting where the terms of the edits stand."""

    def __init__(self, sources: Documents, edits: Edits) -> None:
        self.deleted: dict[Document, dict[Quad, None]] = {}
        self.not_found = set(edits.delete)
        self.new = set(edits.insert)
        self._receivers = repaired_documents(sources)
        self._described: dict[Term, _Place] = {}
        self._mentioned: dict[Term, _Place] = {}
        self._first: _Place | None = None
        nodes = {term for triple in edits.insert for term in triple[::2] if isinstance(term, NamedNode)}
        for document in editable_documents(sources):
            graphs = sources.inputs.graphs if document in sources.data else ()
            receives = document in self._receivers
            for quad in quads_of(document):
                subject, _, value, graph = quad
                if graphs and (DEFAULT_GRAPH if graph is None else iri_text(graph)) not in graphs:
                    continue
                if (triple := quad[:3]) in edits.delete:
                    self.deleted.setdefault(document, {})[quad] = None
                    self.not_found.discard(triple)
                elif receives:
                    self.new.discard(triple)
                if receives and self._first is None:
                    self._first = document, graph
                for term, places in ((subject, self._described), (value, self._mentioned)):
                    if term in nodes and (receives or is_blank(term)):
                        places.setdefault(term, (document, graph))

    def knows(self, term: Term) -> _Place | None:
        return self._described.get(term) or self._mentioned.get(term)

    def place(self, triple: Triple) -> _Place:
        if not self._receivers:
            raise UsageError("there is no data or ontology to add to")
        subject, _, value = triple
        place = self.knows(subject) or self.knows(value) or self._first or (self._receivers[0], None)
        # A blank node means nothing outside its own file.
        owners = [owner for node in blanks_in(triple) if (owner := self.knows(node))]
        if owners and owners[0][0] is not place[0]:
            place = owners[0]
        for term in (subject, value):
            if isinstance(term, NamedNode):
                self._mentioned.setdefault(term, place)
        return place
