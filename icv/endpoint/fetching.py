"""Fetches triples from an endpoint: whole relations, or those around some nodes."""

import threading
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from pyoxigraph import BlankNode, Literal, NamedNode

from icv.endpoint.client import Incomplete
from icv.endpoint.document import EndpointDocument
from icv.endpoint.dumps import dumped
from icv.endpoint.paging import Pager
from icv.endpoint.survey import ANY_TRIPLE, HAS_A_BLANK, Survey, written
from icv.progress import announce
from icv.query.dcq import Relation, relation_of
from icv.query.sparql.portable import PortableDialect, string
from icv.query.sparql.templates import fill
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import canonical
from icv.rdf.terms import Quad, Term, Triple, blank, iri_text, is_blank

NO_BLANK = "FILTER (!isBlank(?s) && !isBlank(?o))"
_FEWEST_DUMPED = 5000
_BATCH_TERMS = 1000
_BATCH_BYTES = 60_000


class TooLarge(Incomplete):
    """A download would pass the cap."""


class Fetcher:
    """Fills a document. `whole` are the relations that it holds in full."""

    def __init__(self, document: EndpointDocument, pager: Pager, survey: Survey, cap: int) -> None:
        self.document = document
        self.whole: set[Relation] = set()
        self.has_all_blanks = False
        self._pager = pager
        self._survey = survey
        self._cap = cap
        self._lock, self._blanks_lock = threading.Lock(), threading.Lock()
        self._at_blanks: defaultdict[tuple[Term, bool], list[Triple]] = defaultdict(list)
        document.relations = set(survey.sizes) - survey.schema

    def schema(self) -> None:
        """The axioms, with blank nodes of their own until all blank nodes are fetched."""
        survey = self._survey
        self._require_room(survey.size_of(survey.schema), "its schema")
        patterns = _patterns(sorted(survey.schema, key=str))
        if survey.has_anonymous_types:
            patterns.append(f"VALUES ?p {{ {v.TYPE} }} {ANY_TRIPLE} FILTER (isBlank(?o) || isLiteral(?o))")
        if patterns:
            announce(f"Reading the schema of {self.document.name}")
            triples = self._triples(" UNION ".join(f"{{ {pattern} }}" for pattern in patterns))
            self.document.blank_triples = [triple for triple in triples if any(map(is_blank, triple))]
            self.document.keep(triple for triple in triples if not any(map(is_blank, triple)))

    def lacks(self, relations: Iterable[Relation]) -> int:
        """How many triples downloading them would take."""
        return self._survey.size_of({*relations} - self.whole)

    @property
    def room(self) -> int:
        return self._cap - len(self.document)

    @contextmanager
    def at_most(self, triples: int) -> Iterator[None]:
        cap, self._cap = self._cap, min(self._cap, len(self.document) + triples)
        try:
            yield
        finally:
            self._cap = cap

    def download(self, relations: Iterable[Relation]) -> None:
        wanted = {*relations} - self.whole
        total, start = self.lacks(wanted), len(self.document)
        self._require_room(total, "the triples that it needs")

        def fetch(group: list[Relation]) -> None:
            announce(
                f"Downloading from {self.document.name}: {len(self.document) - start:,} of {total:,} triples"
            )
            if self._survey.size_of(group) <= _FEWEST_DUMPED or not self._dump(*group):
                for pattern in _patterns(group):
                    self._keep(self._triples(pattern, joins_blanks=False))
            self.whole.update(group)

        most = self._pager.client.profile.rows_per_download or _FEWEST_DUMPED
        self._pager.client.map(fetch, self._survey.grouped(wanted, most)[::-1])

    def _dump(self, relation: Relation) -> bool:
        with dumped(self._pager, relation, self._survey.sizes[relation]) as dump:
            if dump is None:
                return False
            if dump.has_blanks:
                self.blanks()
            with self._lock:
                self.document.keep_dump(relation, dump.text, dump.size)
        return True

    def around(
        self,
        nodes: Collection[Term],
        relations: Collection[Relation],
        is_outgoing: bool,
        any_one: bool = False,
    ) -> list[Triple]:
        """The triples of those relations at the nodes, or perhaps just `any_one` of each."""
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
        if any_one and not is_outgoing and not values:
            patterns = [fill("any_one", pattern=pattern) for pattern in patterns]
        found = [
            t
            for part in self._pager.client.map(
                partial(self.matching, what="the facts around the violations"), patterns if relations else []
            )
            for t in part
        ]
        found += [triple for node in nodes for triple in self._at_blanks.get((node, is_outgoing), ())]
        return [triple for triple in found if relation_of(*triple[1:]) in relations]

    def _holding(self, values: Collection[Literal], relations: Collection[Relation]) -> list[Triple]:
        """For a store that cannot be asked for a literal."""
        self._survey.learn(relations)
        wanted = {relation for relation in relations if relation.predicate in self._survey.datatypes}
        self.download(wanted)
        given = {canonical(value): value for value in values}
        held = (row[:3] for row in self.document.rows())
        return [
            (s, p, given[canonical(o)]) for s, p, o in held if Relation(p) in wanted and canonical(o) in given
        ]

    def matching(self, pattern: str, what: str) -> list[Triple]:
        """The triples `?s ?p ?o` of a pattern, less those with a blank node."""
        triples = self._triples(pattern, joins_blanks=False, most=max(self.room, 0) + 1)
        if len(triples) > self.room:
            raise TooLarge(
                f"downloading {what} would pass the cap of {self._cap:,} triples; raise --max-download"
            )
        return self._keep(triples)

    def blanks(self) -> None:
        with self._blanks_lock:
            if self.has_all_blanks:
                return
            pattern = f"{ANY_TRIPLE}\n{HAS_A_BLANK}"
            size = self._pager.count("?s ?p ?o", pattern)
            self._require_room(size, "its triples with blank nodes")
            self.document.blank_triples = self._triples(pattern, expected=size)
            self._at_blanks.clear()
            for triple in self.document.blank_triples:
                self._at_blanks[triple[0], True].append(triple)
                self._at_blanks[triple[2], False].append(triple)
            self.has_all_blanks = True

    def _keep(self, triples: list[Triple]) -> list[Triple]:
        named = [triple for triple in triples if not (is_blank(triple[0]) or is_blank(triple[2]))]
        if len(named) < len(triples):
            self.blanks()
        with self._lock:
            self.document.keep(named)
        return named

    def _triples(self, pattern: str, **paging: Any) -> list[Triple]:
        """Sorted, since a store gives its rows in any order."""
        quads = read_quads(self._pager, pattern, "e-", with_graphs=False, **paging)
        return sorted((quad[:3] for quad in quads), key=lambda t: (t[0].value, t[1].value, t[2].value))

    def _require_room(self, more: int, what: str) -> None:
        needed = len(self.document) + more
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
    is_strict: bool = False,
    **paging: Any,
) -> Iterator[Quad]:
    """The matches of `?s ?p ?o`, in the graphs `?g`, with literals as the store holds them.

    Blank nodes are numbered under `label`. Some reasoners infer triples about literals, which are left out.
    """
    profile, variables = pager.client.profile, "?s ?p ?o ?g" if with_graphs else "?s ?p ?o"
    if profile.exact_digits:
        variables, pattern = f"{variables} ?text ?rest", f"{pattern}\n{fill(profile.exact_digits)}"
    labels: dict[BlankNode, NamedNode] = {}
    for row in pager.rows(variables, pattern, **paging):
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
