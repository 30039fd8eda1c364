"""What an endpoint holds, in outline: which graphs to read, and which classes, properties and datatypes."""

from collections.abc import Iterable, Sequence

from pyoxigraph import NamedNode

from icv.endpoint.client import Client, Incomplete
from icv.endpoint.paging import Pager, Row
from icv.errors import UsageError
from icv.inputs.documents import DEFAULT_GRAPH
from icv.query.dcq import Relation
from icv.query.sparql.portable import PortableDialect
from icv.query.sparql.templates import fill
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import STRING
from icv.rdf.names import listing
from icv.rdf.spelling import may_be_syntax
from icv.rdf.terms import iri, iri_text

_MOST_LISTED = 200
_SCANNED_AT_ONCE = 300_000
ANY_TRIPLE = "?s ?p ?o ."
HAS_A_BLANK = "FILTER (isBlank(?s) || isBlank(?o))"


def written(node: NamedNode) -> str:
    """An IRI in full, with whatever could end it escaped."""
    return PortableDialect(in_full=True).term(node)


def named_graphs(client: Client, most: int) -> list[str]:
    rows = Pager(client).rows("?g", "GRAPH ?g { ?s ?p ?o }", most=most)
    return sorted(
        iri_text(g)
        for (g,) in rows
        if isinstance(g, NamedNode) and not client.profile.is_own_graph(iri_text(g))
    )


def obeys_from(client: Client) -> bool:
    """Some stores ignore FROM when their default graph is the union, which would check all graphs as one."""
    return not Pager(client, ["<http://icv.invalid/absent>"]).count("?p", ANY_TRIPLE, 1)


def open_graphs(client: Client, wanted: Sequence[str]) -> tuple[Pager | None, str | None]:
    """A pager over the chosen graphs; or none, and why there is no data."""
    pager, why_not = _chosen(client, wanted)
    if pager:
        pager.has_triples = True
    return pager, why_not


def _chosen(client: Client, wanted: Sequence[str]) -> tuple[Pager | None, str | None]:
    graphs = [graph for graph in wanted if graph != DEFAULT_GRAPH]
    if graphs and len(graphs) < len(wanted):
        raise UsageError("SPARQL cannot merge an endpoint's default graph with named ones")
    uses_from = not graphs or obeys_from(client)
    if not uses_from and len(graphs) > 1:
        raise UsageError(
            f"{client.endpoint.name} ignores FROM, so it cannot merge chosen graphs; give one --graph"
        )
    for graph in graphs:
        if not Pager(client, [written(iri(graph))], obeys_from=uses_from).first("?p", ANY_TRIPLE):
            there = named_graphs(client, 25)
            others = f"it has {_some(there)}" if there else "it has no named graphs"
            raise UsageError(f"{client.endpoint.name} has no graph <{graph}>; {others}")
    if graphs:
        return Pager(client, [written(iri(graph)) for graph in graphs], obeys_from=uses_from), None
    has_triples = Pager(client).first("?p", ANY_TRIPLE)
    if has_triples and client.profile.has_default_graph:
        return Pager(client), None
    there = named_graphs(client, 200)
    if has_triples and there:
        # A query reads all its graphs, those that describe the server among them.
        return Pager(client, [written(iri(graph)) for graph in there] if len(there) < 150 else ()), None
    hint = f"; choose among its named graphs with --graph: {_some(there)}" if there else ""
    return None, f"no data: the default graph of {client.endpoint.name} is empty{hint}"


def _some(graphs: list[str]) -> str:
    shown = [f"<{graph}>" for graph in graphs[:10]]
    return listing([*shown, "others"] if len(graphs) > 10 else shown)


class Survey:
    """`sizes` counts the triples of each class and property, which stores read off their indexes.

    Reading values costs far more, so `datatypes` and `with_nodes` know only the properties given to `learn`.
    """

    def __init__(self, pager: Pager) -> None:
        self._pager = pager
        self.datatypes: dict[NamedNode, set[NamedNode]] = {}
        self.with_nodes: set[NamedNode] = set()
        patterns = [fill("tally", pattern="?s ?term ?o"), fill("tally", pattern="?s a ?term")]
        properties, classes = pager.client.map(
            lambda pattern: pager.rows("?term ?n", pattern, joins_blanks=False), patterns
        )
        try:
            self.sizes = {Relation(_node(p)): int(n.value if n else "") for p, n in properties}
            of_classes = {
                Relation(v.TYPE, c): int(n.value if n else "") for c, n in classes if isinstance(c, NamedNode)
            }
        except ValueError:
            raise unfit(pager) from None
        if not self.sizes:
            raise Incomplete(f"{pager.client.endpoint.name} has triples, yet lists no properties")
        self.has_anonymous_types = self.sizes.pop(Relation(v.TYPE), 0) > sum(of_classes.values())
        self.sizes |= of_classes
        self.schema = {relation for relation in self.sizes if may_be_syntax(*relation)}
        lists = {Relation(v.FIRST), Relation(v.REST), Relation(v.TYPE, v.rdf("List"))}
        if not any(relation.predicate in v.SYNTAX_PREDICATES for relation in self.schema):
            self.schema -= lists
        self.facts = sum(size for relation, size in self.sizes.items() if relation not in self.schema)

    def size_of(self, relations: Iterable[Relation]) -> int:
        return sum(self.sizes.get(relation, 0) for relation in relations)

    def grouped(self, relations: Iterable[Relation], most: int) -> list[list[Relation]]:
        """Those that it has, in groups of up to `most` triples. A larger one is a group by itself."""
        groups: list[list[Relation]] = []
        for relation in sorted(self.sizes.keys() & relations, key=lambda each: (self.sizes[each], str(each))):
            if not groups or len(groups[-1]) == _MOST_LISTED or self.size_of([*groups[-1], relation]) > most:
                groups.append([])
            groups[-1].append(relation)
        return groups

    def learn(self, relations: Iterable[Relation]) -> None:
        known = self.datatypes.keys() | self.with_nodes
        wanted = {relation for relation in relations if not relation.cls and relation.predicate not in known}

        def ask(group: list[Relation]) -> list[Row]:
            pattern = fill(
                "datatypes", properties=" ".join(written(relation.predicate) for relation in group)
            )
            return self._pager.rows("?p ?kinds", pattern, expected=len(group))

        for rows in self._pager.client.map(ask, self.grouped(wanted, _SCANNED_AT_ONCE)):
            for prop, kinds in rows:
                if not isinstance(prop, NamedNode) or kinds is None:
                    raise unfit(self._pager)
                own = set(kinds.value.split("|"))
                self.with_nodes.update([prop] if "node" in own else ())
                for kind in own - {"node"}:
                    self.datatypes.setdefault(prop, set()).add(iri(kind) if kind else STRING)

    def has_spellings(self, prop: NamedNode) -> bool:
        return bool(self.datatypes.get(prop, set()) - {STRING})


def unfit(pager: Pager) -> Incomplete:
    return Incomplete(f"{pager.client.endpoint.name} answered with rows that do not fit the query")


def _node(term: object) -> NamedNode:
    if not isinstance(term, NamedNode):
        raise ValueError(term)
    return term
