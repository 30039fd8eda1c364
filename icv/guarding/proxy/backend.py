"""Reads the guarded store, under the guard's own login."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from pyoxigraph import NamedNode

from icv.endpoint import paging
from icv.endpoint.client import Client, QueryRefused
from icv.endpoint.fetching import NO_BLANK, TooLarge, batches, read_quads
from icv.endpoint.http.endpoint import Endpoint
from icv.endpoint.paging import Pager
from icv.endpoint.survey import ANY_TRIPLE, HAS_A_BLANK, obeys_from, unfit, written
from icv.endpoint.vendors import known
from icv.endpoint.vendors.profile import Profile
from icv.errors import UsageError
from icv.guarding.proxy.dataset import SAY_WHICH, GraphRules
from icv.guarding.proxy.mirror import Mirror, as_matched
from icv.progress import announce
from icv.query.sparql.portable import string
from icv.query.sparql.templates import fill
from icv.rdf.datatypes import canonical
from icv.rdf.terms import Quad, Term, Triple, iri_text, is_blank
from icv.repairs.writing.changes import blanks_in

Key = tuple[NamedNode, NamedNode]  # a subject and a predicate


class Backend:
    def __init__(self, endpoint: Endpoint, is_union: bool | None) -> None:
        self._is_union = is_union
        self._endpoint = endpoint
        self._has_graphs, self._was_read = True, False
        self.client = Client(endpoint)

    @property
    def profile(self) -> Profile:
        return self.client.profile

    @property
    def rules(self) -> GraphRules:
        return GraphRules(self.profile, self._is_union)

    def everywhere(self, pattern: str = ANY_TRIPLE) -> str:
        """The pattern in every graph, which it binds to `?g`."""
        named = f"GRAPH ?g {{ {pattern} }}"
        if not self._has_graphs:
            return pattern
        return f"{{ {pattern} }} UNION {{ {named} }}" if self.profile.has_default_graph else named

    def size(self) -> int:
        """How many quads it has. In a union, those of the default graph cannot be counted."""
        own = "".join(f" FILTER (?g != <{name}>)" for name in self.profile.default_graph_names[:1])
        named = f"GRAPH ?g {{ {ANY_TRIPLE} }}{own}" if self._has_graphs else "FILTER (1=0)"
        pattern = named if self._is_union else self.everywhere()
        counts = self.client.select(f"SELECT (COUNT(*) AS ?n) WHERE {{ {pattern} }}").rows
        if len(counts) != 1 or "n" not in counts[0] or not counts[0]["n"].value.isdigit():
            raise unfit(Pager(self.client))
        return int(counts[0]["n"].value)

    def read(self) -> list[Quad]:
        """Every quad that a query can see."""
        self.client = Client(self._endpoint)  # the old one may remember that the store was down
        pager = Pager(self.client)
        pager.has_triples = bool(pager.first("?p", ANY_TRIPLE))  # which also tells what kind of store it is
        self._has_graphs = self._takes_graphs(pager)
        sizes = Counter[NamedNode]()
        for predicate, number in pager.rows(
            "?term ?n", fill("tally", pattern=self.everywhere("?s ?term ?o ."))
        ):
            if not isinstance(predicate, NamedNode) or not number or not number.value.isdigit():
                raise unfit(pager)
            sizes[predicate] = int(number.value)
        if sizes.total() > self._endpoint.max_download:
            raise TooLarge(
                f"the guard keeps a copy of the store, and its {sizes.total():,} triples are over the cap of "
                f"{self._endpoint.max_download:,}; raise --max-download"
            )
        quads = self._quads(pager, f"{self.everywhere()}\n{HAS_A_BLANK}")
        for names in self._groups(sizes):
            announce(f"Reading {self._endpoint.name}: {len(quads):,} of {sizes.total():,} triples")
            quads += self._quads(
                pager, f"{self.everywhere(f'VALUES ?p {{ {names} }} {ANY_TRIPLE}')}\n{NO_BLANK}"
            )
        named = {quad[:3] for quad in quads if quad[3]}
        if self._is_union is None:
            self._is_union = self._shows_union(pager, named, {quad[:3] for quad in quads if not quad[3]})
        self._was_read = True
        if not self._is_union:
            return quads
        twice = self._also_in_default(pager) if named else set()
        return [quad for quad in quads if quad[3] or quad[:3] not in named or quad[:3] in twice]

    def _takes_graphs(self, pager: Pager) -> bool:
        try:
            pager.count("?g", f"GRAPH ?g {{ {ANY_TRIPLE} }}", 1)
        except QueryRefused as refusal:
            if not known.says_no_graphs(str(refusal)):
                raise
            return False
        return True

    def _in_default(self, pattern: str) -> str | None:
        """The pattern in the graph that takes a write without GRAPH, if a query can name that."""
        return next((f"GRAPH <{name}> {{ {pattern} }}" for name in self.profile.default_graph_names), None)

    def _shows_union(self, pager: Pager, named: set[Triple], default: set[Triple]) -> bool | None:
        """Named graphs that merely copy part of the default one look the same, so this does not guess."""
        profile = self.profile
        if profile.is_union is not None:
            return profile.is_union
        if not named <= default or (default - named and profile.shows_default_in_union is False):
            return False
        if own := self._in_default(ANY_TRIPLE):
            if pager.count("?s ?p ?o", own) != len(default):
                return True
            if pager.count("?p", f"{own} FILTER NOT EXISTS {{ {ANY_TRIPLE} }}", 1):
                return True
        if named and profile.ignores_from_in_union:
            return not obeys_from(self.client)
        if named and not self._was_read:  # later on, the guard's own writes have made such copies
            raise UsageError(
                f"the default graph of {self._endpoint.name} has every triple of its named graphs; "
                f"say why with {SAY_WHICH}"
            )
        return None

    def _also_in_default(self, pager: Pager) -> set[Triple]:
        """Triples of named graphs that a union hides a further copy of."""
        if not self.profile.has_default_graph or not self.profile.shows_default_in_union:
            return set()
        own = self._in_default(ANY_TRIPLE) or fill("surplus")
        return {quad[:3] for quad in self._quads(pager, f"{own}\n{NO_BLANK}")}

    def _groups(self, sizes: Counter[NamedNode]) -> Iterator[str]:
        group: list[NamedNode] = []
        for predicate in sorted(sizes, key=lambda p: (sizes[p], p.value)):
            if group and (len(group) == 200 or sum(sizes[p] for p in (*group, predicate)) > paging.PAGE // 2):
                yield " ".join(map(written, group))
                group = []
            group.append(predicate)
        yield from [" ".join(map(written, group))] if group else []

    def agrees(self, mirror: Mirror, keys: Collection[Key]) -> bool:
        """Whether the store has just the values that the mirror has. Blank nodes cannot be compared."""
        pager, found = Pager(self.client), set[Quad]()
        links = ", ".join(sorted({string(iri_text(predicate)) for _, predicate in keys}))
        for names in batches(sorted({written(subject) for subject, _ in keys})):
            pattern = self.everywhere(f"VALUES ?s {{ {names} }} {ANY_TRIPLE}")
            found.update(self._quads(pager, f"{pattern}\nFILTER (STR(?p) IN ({links}))\n{NO_BLANK}"))
        expected = {quad for key in keys for quad in mirror.at(*key) if not is_blank(quad[2])}
        if mirror.rules.is_union and self.profile.has_default_graph:
            expected |= {(*quad[:3], None) for quad in expected}
        if self._is_union is None:
            self._is_union = self._learnt(found, expected)
            mirror.rules = self.rules
        return _values(quad for quad in found if quad[:2] in keys) == _values(expected)

    def _learnt(self, found: set[Quad], sent: set[Quad]) -> bool | None:
        """Whether it is a union, by where the store shows what it was sent."""
        named, default = (
            {quad[:3] for quad in found if bool(quad[3]) == is_named} for is_named in (True, False)
        )
        if named - default or (default - named and self.profile.shows_default_in_union is False):
            return False
        unsent = {as_matched((*triple, None)) for triple in named} - set(map(as_matched, sent))
        return True if unsent else None

    def _quads(self, pager: Pager, pattern: str) -> list[Quad]:
        quads, profile = list(read_quads(pager, pattern, "e", is_strict=True)), self.profile
        if blanks_in(quad[3] for quad in quads):
            raise UsageError(
                f"{self._endpoint.name} has a graph named by a blank node, which no update can name"
            )
        default = {NamedNode(name) for name in profile.default_graph_names}
        own = (quad for quad in quads if quad[3] is None or not profile.is_own_graph(iri_text(quad[3])))
        return list(dict.fromkeys((*quad[:3], None) if quad[3] in default else quad for quad in own))


def _values(quads: Iterable[Quad]) -> set[tuple[Quad, Term]]:
    """A spelling may change, but not a value, nor which values are one term."""
    return {(as_matched(quad), canonical(quad[2])) for quad in quads}
