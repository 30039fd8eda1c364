"""Finds the graphs of an endpoint that edits take effect in."""

from collections.abc import Iterable
from functools import cached_property

from pyoxigraph import NamedNode

from icv.endpoint.fetching import batches, read_quads
from icv.endpoint.paging import Pager
from icv.endpoint.survey import ANY_TRIPLE, HAS_A_BLANK, written
from icv.incremental.edits import Edits, is_placeholder
from icv.inputs.documents import DEFAULT_GRAPH
from icv.query.sparql.portable import string
from icv.rdf.terms import INTERNAL, Quad, Term, Triple, iri_text, is_blank, term_order, triple_order
from icv.rdf.vocabulary import TYPE
from icv.repairs.writing.changes import Change, blanks_in, quad_order
from icv.repairs.writing.script import Declined

_IN_A_GRAPH = f"GRAPH ?g {{ {ANY_TRIPLE} }}"


class StoreGraphs:
    """`chosen` is the pager that the data was read through, and `wanted` the graphs that the user gave."""

    def __init__(self, chosen: Pager, wanted: Iterable[str]) -> None:
        self._client = chosen.client
        self._chosen = chosen.graphs
        self._wants_default = DEFAULT_GRAPH in wanted
        self._all = Pager(chosen.client)
        self._has_default = not chosen.graphs and chosen.client.profile.has_default_graph

    @cached_property
    def _reads_named(self) -> bool:
        """Whether the data that was validated includes named graphs."""
        if not self._has_default:
            return True
        if not self._all.first("?g", _IN_A_GRAPH):
            return False
        # With a union default graph, some stores read all their graphs whatever FROM says.
        if Pager(self._client, [f"<{INTERNAL}no-graph>"]).first("?p", ANY_TRIPLE):
            return not self._wants_default
        if self._wants_default or self._all.first(
            "?g", f"{_IN_A_GRAPH} FILTER NOT EXISTS {{ {ANY_TRIPLE} }}"
        ):
            return False
        raise Declined(
            f"the default graph of {self._client.endpoint.name} holds all that its named graphs do, so it may be "
            f"their union or they may be copies; say which graphs to change with --graph IRI or --graph {DEFAULT_GRAPH}"
        )

    @cached_property
    def blank_quads(self) -> list[Quad]:
        """From one query, so that a node has one label."""
        return self._quads("", HAS_A_BLANK)

    def locate(self, edits: Edits) -> Change:
        """Blank nodes in the edits are those of `blank_quads`."""
        quads = self.blank_quads if any(blanks_in(triple) for part in edits for triple in part) else []
        ground = [triple for triple in edits.delete if not blanks_in(triple)]
        # A second VALUES, for the properties, would make Oxigraph scan the whole graph.
        links = ", ".join(sorted({string(iri_text(predicate)) for _, predicate, _ in ground}))
        test = f"FILTER (STR(?p) IN ({links}) && !isBlank(?o))"
        found = self._client.map(
            lambda batch: self._quads(f"VALUES ?s {{ {batch} }}", test),
            batches(sorted({written(subject) for subject, _, _ in ground})),
        )
        deleted = [quad for part in (quads, *found) for quad in part if quad[:3] in edits.delete]
        if len({quad[:3] for quad in deleted}) < len(edits.delete):
            raise Declined(
                f"the plan deletes a triple that no chosen graph of {self._client.endpoint.name} holds; "
                "the store may infer it, or the data changed"
            )
        return Change(deleted, self._placed(edits.insert, quads))

    def _placed(self, triples: frozenset[Triple], blank_quads: list[Quad]) -> list[Quad]:
        if not triples or not self._reads_named:
            return [(*triple, None) for triple in triples]
        homes: dict[Term, NamedNode | None] = {}
        for end in (0, 2):
            for quad in sorted(blank_quads, key=lambda quad: (quad[1] != TYPE, quad_order(quad))):
                if (node := quad[end]) is not None and is_blank(node):
                    homes.setdefault(node, quad[3])
        nodes = {term for triple in triples for term in triple[::2] if isinstance(term, NamedNode)}
        named = {node for node in nodes if not is_blank(node) and not is_placeholder(node)}
        # Only subjects are sought as objects: a class may be the object of most of the store.
        for variable, sought in (("?s", named), ("?o", named & {triple[0] for triple in triples})):
            homes |= self._homes(variable, sought - homes.keys())
        placed = []
        # A new node's own triples follow the triple that introduces it.
        for subject, predicate, value in sorted(triples, key=lambda t: (t[0] not in homes, triple_order(t))):
            graph = next((homes[term] for term in (subject, value) if term in homes), self._first)
            if graph is None and not self._has_default:
                raise Declined("no graph describes what the plan adds to; choose one with --graph")
            homes.setdefault(subject, graph)
            if is_placeholder(value):
                homes.setdefault(value, graph)
            placed.append((subject, predicate, value, graph))
        return placed

    @property
    def _first(self) -> NamedNode | None:
        return NamedNode(self._chosen[0][1:-1]) if self._chosen else None

    def _homes(self, variable: str, nodes: Iterable[NamedNode]) -> dict[Term, NamedNode | None]:
        """For each node, the first graph that gives it a type, or else the first that has it at all."""
        parts = self._client.map(
            lambda batch: self._all.rows(
                f"{variable} ?p ?g", self._in_named(f"VALUES {variable} {{ {batch} }}")
            ),
            batches(sorted(map(written, nodes))),
        )
        found = [
            (p != TYPE, term_order(graph), node, graph)
            for part in parts
            for node, p, graph in part
            if isinstance(node, NamedNode) and isinstance(graph, NamedNode)
        ]
        return {node: graph for *_, node, graph in sorted(found, key=lambda row: row[:2], reverse=True)}

    def _in_named(self, values: str) -> str:
        if not values and self._chosen:
            return f"VALUES ?g {{ {' '.join(self._chosen)} }}\n{_IN_A_GRAPH}"
        names = ", ".join(string(graph[1:-1]) for graph in self._chosen)
        return f"{values}\n{_IN_A_GRAPH}" + (f"\nFILTER (STR(?g) IN ({names}))" if names else "")

    def _quads(self, values: str, test: str) -> list[Quad]:
        places = [self._in_named(values)] if self._reads_named else []
        places += [f"{values}\n{ANY_TRIPLE}"] if self._has_default else []
        pattern = " UNION ".join(f"{{ {place} }}" for place in places) if len(places) > 1 else places[0]
        quads = list(read_quads(self._all, f"{pattern}\n{test}", "q-"))
        # A union shows the triples of the named graphs a second time.
        in_named = {quad[:3] for quad in quads if quad[3] is not None}
        return sorted((q for q in quads if q[3] is not None or q[:3] not in in_named), key=quad_order)
