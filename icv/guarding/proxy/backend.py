"""Reads the guarded store, under the guard's own login."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from pyoxigraph import NamedNode

from icv.endpoint import paging
from icv.endpoint.client import Client, Incomplete
from icv.endpoint.document import NO_BLANK, TooLarge, batches, read_quads
from icv.endpoint.http.endpoint import Endpoint
from icv.endpoint.paging import Pager
from icv.endpoint.survey import ANY_TRIPLE, HAS_A_BLANK, obeys_from, written
from icv.endpoint.vendors.profile import Profile
from icv.errors import UsageError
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
        self.client = Client(endpoint)

    @property
    def profile(self) -> Profile:
        return self.client.profile

    def everywhere(self, pattern: str = ANY_TRIPLE) -> str:
        """The pattern in every graph, which it binds to `?g`."""
        named = f"GRAPH ?g {{ {pattern} }}"
        return f"{{ {pattern} }} UNION {{ {named} }}" if self.profile.has_default_graph else named

    def read(self) -> tuple[list[Quad], bool]:
        """Every quad, and whether the default graph shows the named ones."""
        self.client = Client(self._endpoint)  # the old one may remember that the store was down
        pager = Pager(self.client)
        pager.first("?p", ANY_TRIPLE)  # tells what kind of store it is
        sizes = Counter[NamedNode]()
        for predicate, number in pager.rows(
            "?term ?n", fill("tally", pattern=self.everywhere("?s ?term ?o ."))
        ):
            if not isinstance(predicate, NamedNode) or not number or not number.value.isdigit():
                raise Incomplete(f"{self._endpoint.name} answered with rows that do not fit the query")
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
        if self._is_union is None and (not self.profile.has_default_graph or named):
            self._is_union = not self.profile.has_default_graph or self._shows_union(
                named, {q[:3] for q in quads if not q[3]}
            )
        if self._is_union:
            return [quad for quad in quads if quad[3] or quad[:3] not in named], True
        return quads, False

    def _shows_union(self, named: set[Triple], default: set[Triple]) -> bool:
        """Named graphs that merely copy part of the default one look the same, so this does not guess."""
        if not named <= default:
            return False
        if self.profile.ignores_from_in_union:
            return not obeys_from(self.client)
        raise UsageError(
            f"the default graph of {self._endpoint.name} has every triple of its named graphs; "
            "say why with --union-default-graph or --no-union-default-graph"
        )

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
        if mirror.is_union and self.profile.has_default_graph:
            expected |= {(*quad[:3], None) for quad in expected}
        if self._is_union is None and any(q[3] and (*q[:3], None) not in found for q in found):
            self._is_union = False
        return _values(quad for quad in found if quad[:2] in keys) == _values(expected)

    def _quads(self, pager: Pager, pattern: str) -> list[Quad]:
        quads = dict.fromkeys(read_quads(pager, pattern, "e", is_strict=True))
        if blanks_in(quad[3] for quad in quads):
            raise UsageError(
                f"{self._endpoint.name} has a graph named by a blank node, which no update can name"
            )
        profile = self.profile
        return [quad for quad in quads if quad[3] is None or not profile.is_own_graph(iri_text(quad[3]))]


def _values(quads: Iterable[Quad]) -> set[tuple[Quad, Term]]:
    """A spelling may change, but not a value, nor which values are one term."""
    return {(as_matched(quad), canonical(quad[2])) for quad in quads}
