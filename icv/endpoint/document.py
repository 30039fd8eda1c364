"""The part of an endpoint that has been fetched, as a document like any other."""

import threading
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

from pyoxigraph import BlankNode, Literal, NamedNode

from icv.endpoint import paging
from icv.endpoint.client import Incomplete
from icv.endpoint.paging import Pager
from icv.endpoint.survey import ANY_TRIPLE, HAS_A_BLANK, Survey, written
from icv.inputs.documents import Document, Row
from icv.progress import announce
from icv.query.dcq import Relation, relation_of
from icv.query.sparql.portable import PortableDialect, string
from icv.query.sparql.templates import fill
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import canonical
from icv.rdf.terms import Quad, Term, Triple, blank, iri_text, is_blank

NO_BLANK = "FILTER (!isBlank(?s) && !isBlank(?o))"
_BATCH_TERMS = 2000
_BATCH_BYTES = 120_000


class TooLarge(Incomplete):
    """A download would pass the cap."""


class EndpointDocument(Document):
    """Labels do not carry over between answers, so all triples with a blank node come from one query."""

    def __init__(self, name: str) -> None:
        super().__init__(name, -2)
        self.triples: dict[Triple, None] = {}
        self.blank_triples: list[Triple] = []

    def rows(self) -> Iterator[Row]:
        return ((*triple, 0, 0, None) for part in (self.triples, self.blank_triples) for triple in part)

    def rows_in(self, graphs: Collection[str]) -> Iterator[Row]:
        self.graphs.update(graphs)  # the endpoint has already picked them
        return self.rows()


class Fetcher:
    """Fills a document. `whole` are the relations that it holds in full."""

    def __init__(self, document: EndpointDocument, pager: Pager, survey: Survey, cap: int) -> None:
        self.document = document
        self.whole: set[Relation] = set()
        self.has_all_blanks = False
        self._pager = pager
        self._survey = survey
        self._cap = cap
        self._lock = threading.Lock()
        self._at_blanks: defaultdict[tuple[Term, bool], list[Triple]] = defaultdict(list)
        document.relations = set(survey.sizes) - survey.schema
        document.datatypes = {datatype for datatypes in survey.datatypes.values() for datatype in datatypes}

    def schema(self) -> None:
        """The axioms, with blank nodes of their own until all blank nodes are fetched."""
        survey = self._survey
        self._require_room(sum(survey.sizes[relation] for relation in survey.schema), "its schema")
        patterns = _patterns(sorted(survey.schema, key=str))
        if survey.has_anonymous_types:
            patterns.append(f"VALUES ?p {{ {v.TYPE} }} {ANY_TRIPLE} FILTER (isBlank(?o) || isLiteral(?o))")
        if patterns:
            announce(f"Reading the schema of {self.document.name}")
            triples = self._triples(" UNION ".join(f"{{ {pattern} }}" for pattern in patterns))
            self.document.blank_triples = [triple for triple in triples if any(map(is_blank, triple))]
            self._keep(triple for triple in triples if not any(map(is_blank, triple)))

    def download(self, relations: Iterable[Relation]) -> None:
        sizes = self._survey.sizes
        wanted = sorted({*relations} & sizes.keys() - self.whole, key=str)
        total, start = sum(sizes[relation] for relation in wanted), len(self.document.triples)
        self._require_room(total, "the triples that it needs")
        most = self._pager.client.profile.rows_per_download or paging.PAGE // 2
        groups: list[list[Relation]] = []
        for relation in wanted:
            if (
                not groups
                or len(groups[-1]) == 200
                or sum(map(sizes.__getitem__, [*groups[-1], relation])) > most
            ):
                groups.append([])
            groups[-1].append(relation)
        for group in groups:
            announce(
                f"Downloading from {self.document.name}: {len(self.document.triples) - start:,} of {total:,} triples"
            )
            for pattern in _patterns(group):
                self._fetch(pattern, group)
            self.whole.update(group)

    def around(
        self, nodes: Collection[Term], relations: Collection[Relation], is_outgoing: bool
    ) -> list[Triple]:
        """The triples of those relations at the nodes."""
        relations = sorted({*relations} & self._survey.sizes.keys(), key=str)
        values = [node for node in nodes if isinstance(node, Literal) and not is_outgoing]
        if values and not self._pager.client.profile.finds_literals:
            others = [node for node in nodes if not isinstance(node, Literal)]
            return [*self._holding(values, relations), *self.around(others, relations, is_outgoing)]
        dialect, variable = PortableDialect(in_full=True), "?s" if is_outgoing else "?o"
        terms = sorted(
            dialect.term(n) for n in nodes if not is_blank(n) and not (is_outgoing and isinstance(n, Literal))
        )
        # Asking for all the types of a node is cheaper for a store than asking for some.
        # A second VALUES, for the properties, would make some stores scan the whole graph.
        links = ", ".join(dict.fromkeys(string(iri_text(relation.predicate)) for relation in relations))
        patterns = [
            f"VALUES {variable} {{ {batch} }}\n{ANY_TRIPLE}\nFILTER (STR(?p) IN ({links}))"
            for batch in batches(terms)
        ]
        found = [
            t
            for part in self._pager.client.map(
                lambda p: self._fetch(p, relations), patterns if relations else []
            )
            for t in part
        ]
        self._require_room(0, "the facts around the violations")
        found += [triple for node in nodes for triple in self._at_blanks.get((node, is_outgoing), ())]
        return [triple for triple in found if relation_of(*triple[1:]) in relations]

    def _holding(self, values: Collection[Literal], relations: Collection[Relation]) -> list[Triple]:
        """For a store that cannot be asked for a literal."""
        wanted = {relation for relation in relations if relation.predicate in self._survey.datatypes}
        self.download(wanted)
        given = {canonical(value): value for value in values}
        held = (t for part in (self.document.triples, self.document.blank_triples) for t in part)
        return [
            (s, p, given[canonical(o)]) for s, p, o in held if Relation(p) in wanted and canonical(o) in given
        ]

    def matching(self, pattern: str, relations: Collection[Relation]) -> list[Triple]:
        """The triples `?s ?p ?o` of a pattern, less those with a blank node."""
        return self._fetch(pattern, relations)

    def blanks(self) -> None:
        if not self.has_all_blanks:
            pattern = f"{ANY_TRIPLE}\n{HAS_A_BLANK}"
            self._require_room(self._pager.count("?s ?p ?o", pattern), "its triples with blank nodes")
            self.document.blank_triples, self.has_all_blanks = self._triples(pattern), True
            self._at_blanks.clear()
            for triple in self.document.blank_triples:
                self._at_blanks[triple[0], True].append(triple)
                self._at_blanks[triple[2], False].append(triple)

    def _fetch(self, pattern: str, relations: Collection[Relation]) -> list[Triple]:
        may_have_blanks = any(relation.predicate in self._survey.with_blanks for relation in relations)
        triples = self._triples(f"{pattern}\n{NO_BLANK}" if self._survey.with_blanks else pattern)
        if (
            may_have_blanks
            and not self.has_all_blanks
            and self._pager.first("?p", f"{pattern}\n{HAS_A_BLANK}")
        ):
            with self._lock:
                self.blanks()
        self._keep(triples)
        return triples

    def _keep(self, triples: Iterable[Triple]) -> None:
        self.document.triples.update(dict.fromkeys(triples))

    def _triples(self, pattern: str) -> list[Triple]:
        """Sorted, since a store gives its rows in any order."""
        datatypes = (datatype for each in self._survey.datatypes.values() for datatype in each)
        has_rounded = any(map(self._pager.client.profile.is_rounded, datatypes))
        quads = read_quads(self._pager, pattern, "e-", with_graphs=False, has_rounded=has_rounded)
        return sorted((quad[:3] for quad in quads), key=lambda t: (t[0].value, t[1].value, t[2].value))

    def _require_room(self, more: int, what: str) -> None:
        needed = len(self.document.triples) + len(self.document.blank_triples) + more
        if needed > self._cap:
            raise TooLarge(
                f"downloading {what} would take {needed:,} triples, over the cap of {self._cap:,}; raise --max-download"
            )


def read_quads(
    pager: Pager,
    pattern: str,
    label: str,
    *,
    with_graphs: bool = True,
    has_rounded: bool = True,
    is_strict: bool = False,
) -> Iterator[Quad]:
    """The matches of `?s ?p ?o`, in the graphs `?g`, with literals as the store holds them.

    Blank nodes are numbered under `label`. Some reasoners infer triples about literals, which are left out.
    """
    profile, variables = pager.client.profile, "?s ?p ?o ?g" if with_graphs else "?s ?p ?o"
    if has_rounded and profile.exact_digits:
        variables, pattern = f"{variables} ?text ?rest", f"{pattern}\n{fill(profile.exact_digits)}"
    labels: dict[BlankNode, NamedNode] = {}
    for row in pager.rows(variables, pattern):
        s, p, o, *more = (
            labels.setdefault(t, blank(f"{label}{len(labels)}")) if isinstance(t, BlankNode) else t
            for t in row
        )
        g = more.pop(0) if with_graphs else None
        if (
            isinstance(s, NamedNode)
            and isinstance(p, NamedNode)
            and o is not None
            and not isinstance(g, Literal)
        ):
            if isinstance(o, Literal):
                o = profile.restored(o, *(term.value if term else "" for term in more))
            yield s, p, o, g
        elif is_strict or not isinstance(s, Literal):
            hint = "; is its inference off?" if is_strict else ""
            raise Incomplete(f"{pager.client.endpoint.name} answered with rows that are not triples{hint}")


def _patterns(relations: Sequence[Relation]) -> list[str]:
    classes = " ".join(written(relation.cls) for relation in relations if relation.cls)
    properties = " ".join(written(relation.predicate) for relation in relations if not relation.cls)
    of_classes = [f"VALUES ?p {{ {v.TYPE} }} VALUES ?o {{ {classes} }} {ANY_TRIPLE}"] if classes else []
    return [*of_classes, *([f"VALUES ?p {{ {properties} }} {ANY_TRIPLE}"] if properties else [])]


def batches(terms: Sequence[str]) -> Iterator[str]:
    batch: list[str] = []
    size = 0
    for term in terms:
        if len(batch) == _BATCH_TERMS or (batch and size + len(term) > _BATCH_BYTES):
            yield " ".join(batch)
            batch, size = [], 0
        batch.append(term)
        size += len(term) + 1
    if batch:
        yield " ".join(batch)
