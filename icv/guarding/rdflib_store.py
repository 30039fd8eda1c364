"""An rdflib store that checks each transaction before the store that it wraps sees any of it."""

import logging
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from threading import RLock, local
from typing import Any, Unpack

import rdflib
from pyoxigraph import Literal
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.plugins.stores.memory import Memory
from rdflib.plugins.stores.sparqlstore import SPARQLStore
from rdflib.store import VALID_STORE, Store
from rdflib.term import Node

from icv.errors import UsageError
from icv.guarding.checker import Checker, WritePolicy
from icv.guarding.refusal import WriteRefused
from icv.inputs.graphs import GraphDocument, identifier_of
from icv.knowledge.inputs import InputOptions, Inputs, Sources
from icv.rdf.terms import Quad
from icv.validation.results import Report

RdflibTriple = tuple[Node, Node, Node]
Entry = tuple[RdflibTriple, Node | None]  # with the name of its graph
_NAME = "<store>"
_ANY = (None, None, None)


class _Transaction(local):
    """Each thread has its own."""

    def __init__(self) -> None:
        self.report: Report | None = None
        self.begin()

    def begin(self) -> None:
        self.added = Memory()
        self.removed: dict[RdflibTriple, set[Node | None]] = {}
        self.graphs: dict[Node, bool] = {}  # added, or removed


class GuardedStore(Store):
    """Wraps a store, by default a new one in memory. The other arguments are those of `icv.validate`.

    Changes wait in the thread's transaction, which only its reads see. `commit` passes them on, or raises
    `WriteRefused` and drops them. As the plugin `icv`, it takes the path of the constraints through `Graph.open`.
    """

    transaction_aware = True

    def __init__(
        self,
        wrapped: Store | None = None,
        *,
        constraints: Sources = None,
        ontology: Sources = None,
        fail_on: str = "error",
        protect_schema: bool = False,
        no_worse: bool = False,
        **options: Unpack[InputOptions],
    ) -> None:
        super().__init__()
        if wrapped is not None and not isinstance(wrapped, Store):
            raise UsageError(f"it wraps an rdflib Store, such as graph.store, not {type(wrapped).__name__}")
        self.store = Memory() if wrapped is None else wrapped
        self.context_aware, self.graph_aware = self.store.context_aware, self.store.graph_aware
        # rdflib's Turtle parser is picky, though formulas are refused.
        self.formula_aware = self.store.formula_aware
        self._own = _Transaction()
        self._report: Report | None = None
        self._policy = WritePolicy(fail_on, protect_schema, no_worse)
        self._inputs = Inputs.of(rdflib.Graph(), constraints, ontology, **options)
        self._terms = GraphDocument(rdflib.Graph(), -2)
        self._terms.name = _NAME
        self._lock = RLock()
        self._checker = self._new_checker() if constraints or ontology or options.get("shapes") else None
        self._is_loaded = False

    @property
    def report(self) -> Report | None:
        """On this thread's last commit, or else on that of any."""
        return self._report if self._own.report is None else self._own.report

    @report.setter
    def report(self, report: Report | None) -> None:
        self._report = self._own.report = report

    def _new_checker(self) -> Checker:
        return Checker(self._inputs, self._policy, _NAME)

    def open(self, configuration: Any, create: bool = False) -> int | None:
        if self._checker is None:
            self._inputs = replace(self._inputs, constraints=Inputs.of(None, configuration).constraints)
            self._checker = self._new_checker()
            return VALID_STORE
        self._is_loaded = False
        return self.store.open(configuration, create)

    def close(self, commit_pending_transaction: bool = False) -> None:
        try:
            self.commit() if commit_pending_transaction else self.rollback()
        finally:
            self.store.close()

    def destroy(self, configuration: str) -> None:
        self.resynchronise()
        self.store.destroy(configuration)

    def resynchronise(self) -> None:
        """Has the next commit read the wrapped store again, after something else has written to it."""
        self._is_loaded = False

    def rollback(self) -> None:
        with self._lock:
            self._own.begin()

    def commit(self) -> None:
        with self._lock:
            try:
                self._commit()
            finally:
                self._own.begin()

    def _commit(self) -> None:
        # Another thread may have made some of the changes meanwhile.
        added = [entry for entry in self._entries(self._own.added, _ANY, None) if not self._holds(entry)]
        removed = [(triple, name) for triple, names in self._own.removed.items() for name in names]
        removed = list(filter(self._holds, removed))
        if added or removed:
            trial = self._loaded().change([*map(self._quad, removed)], [*map(self._quad, added)])
            self.report = trial.report
            if not trial.report:
                trial.undo()
                raise WriteRefused(trial.report)
        try:
            self._write(removed, added)
            self.store.commit()
        except BaseException:
            self._is_loaded = False
            self._take_back(removed, added)
            raise

    def _holds(self, entry: Entry) -> bool:
        return any(True for _ in self._entries(self.store, *entry))

    def _loaded(self) -> Checker:
        if self._checker is None:
            raise UsageError("no constraints: give them to GuardedStore, or their path to Graph.open")
        if not self._is_loaded:
            report = self._checker.load(map(self._quad, self._everything()))
            self._checker.assertions.original_blanks = self._terms.original_blanks  # type: ignore[method-assign]
            self._is_loaded = True
            for warning in report.warnings:
                logging.getLogger("icv.guard").warning("%s", warning)
        return self._checker

    def _everything(self) -> Collection[Entry]:
        """Asked without a graph, a store that stands for an endpoint shows only its default one."""
        found = dict.fromkeys(self._whole(None))
        default = {triple for triple, name in found if name is None}
        if self.context_aware and (default or not found):
            graphs = list(self.store.contexts())
            if default and not graphs:  # some stores list only the graphs of a given triple
                graphs += self.store.contexts(
                    min(default, key=lambda t: sum(isinstance(n, rdflib.BNode) for n in t))
                )
            names = dict.fromkeys(map(identifier_of, graphs))
            named = [entry for name in names for entry in self._whole(name)]
            if named and default.issuperset(triple for triple, _ in named):
                raise UsageError(
                    "the store's default graph may be the union of the others; use icv guard for it"
                )
            found.update(dict.fromkeys(named))
        return found

    def _whole(self, name: Node | None) -> list[Entry]:
        entries = list(self._entries(self.store, _ANY, name))
        if isinstance(self.store, SPARQLStore):
            size = self.store.__len__(self._graph(self.store, name))
            if size > len(entries):
                raise UsageError(
                    f"the endpoint sent only {len(entries):,} of {size:,} triples; use icv guard, which pages"
                )
        return entries

    def _write(self, removed: list[Entry], added: list[Entry]) -> None:
        for triple, name in removed:
            self.store.remove(triple, self._graph(self.store, name))
        for name, exists in self._own.graphs.items() if self.store.graph_aware else ():
            (self.store.add_graph if exists else self.store.remove_graph)(rdflib.Graph(self.store, name))  # type: ignore[arg-type]
        if self.context_aware:
            self.store.addN((*triple, self._graph(self.store, name)) for triple, name in added)  # type: ignore[misc]
        else:
            for triple, _ in added:
                self.store.add(triple, None)  # type: ignore[arg-type]

    def _take_back(self, removed: list[Entry], added: list[Entry]) -> None:
        """After the wrapped store has failed in mid-write."""
        if self.store.transaction_aware:
            self.store.rollback()
        else:
            self._own.graphs = {}
            self._write(added, removed)

    def _quad(self, entry: Entry) -> Quad:
        triple, name = entry
        graph = None if name in (None, DATASET_DEFAULT_GRAPH_ID) else self._terms.term(name)
        assert not isinstance(graph, Literal)
        return (*self._terms.triple(triple), graph if isinstance(name, rdflib.URIRef) else None)

    def _name(self, context: rdflib.Graph | None) -> Node | None:
        return context.identifier if context is not None and self.context_aware else None

    def _graph(self, store: Store, name: Node | None) -> rdflib.Graph | None:
        return None if name is None else rdflib.Graph(store, name)  # type: ignore[arg-type]

    def _entries(self, store: Store, pattern: Any, name: Node | None) -> Iterator[Entry]:
        for triple, contexts in store.triples(pattern, self._graph(store, name)):
            if name is not None or not self.context_aware:
                yield triple, name
            else:
                names = list(map(identifier_of, contexts or ()))
                yield from ((triple, each) for each in names or [None])

    def _current(self, pattern: Any, name: Node | None) -> dict[RdflibTriple, list[Node | None]]:
        """The triples as the transaction leaves them, each with its graphs."""
        found: dict[RdflibTriple, list[Node | None]] = {}
        with self._lock:
            for triple, graph in self._entries(self.store, pattern, name):
                if graph not in self._own.removed.get(triple, ()):
                    found.setdefault(triple, []).append(graph)
            for triple, graph in self._entries(self._own.added, pattern, name):
                if graph not in found.setdefault(triple, []):
                    found[triple].append(graph)
        return found

    def add(self, triple: Any, context: Any, quoted: bool = False) -> None:
        if quoted:
            raise UsageError("a guarded store takes no quoted formulas")
        name = self._name(context)
        self._quad((triple, name))  # a bad term is refused now, while the rest of the transaction can be kept
        with self._lock:
            if name in self._own.removed.get(triple, ()):
                self._own.removed[triple].remove(name)
            else:
                self._own.added.add(triple, self._graph(self._own.added, name))  # type: ignore[arg-type]
        super().add(triple, context)

    def addN(self, quads: Iterable[Any]) -> None:
        for *triple, context in quads:
            self.add(tuple(triple), context)

    def remove(self, triple: Any, context: Any = None) -> None:
        name = self._name(context)
        with self._lock:
            for found, graph in list(self._entries(self._own.added, triple, name)):
                self._own.added.remove(found, self._graph(self._own.added, graph))
            for found, graph in self._entries(self.store, triple, name):
                self._own.removed.setdefault(found, set()).add(graph)
        super().remove(triple, context)

    def triples(self, triple_pattern: Any, context: Any = None) -> Iterator[Any]:
        for triple, names in self._current(triple_pattern, self._name(context)).items():
            yield triple, (self._graph(self, name) for name in names if name is not None)

    def __len__(self, context: Any = None) -> int:
        name = self._name(context)
        if not self._own.removed and not len(self._own.added):
            with self._lock:
                return self.store.__len__(self._graph(self.store, name))
        return len(self._current(_ANY, name))

    def contexts(self, triple: Any = None) -> Any:
        if triple and any(term is not None for term in triple):
            names = [name for graphs in self._current(triple, None).values() for name in graphs]
        else:
            known = map(identifier_of, (*self.store.contexts(), *self._own.added.contexts()))
            names = [
                name
                for name in (*known, *self._own.graphs)
                if self._own.graphs.get(name, True) or self._has_any(name)
            ]
        return (self._graph(self, name) for name in dict.fromkeys(names) if name is not None)

    def _has_any(self, name: Node) -> bool:
        return any(self._entries(self._own.added, _ANY, name))

    def add_graph(self, graph: rdflib.Graph) -> None:
        self._own.graphs[graph.identifier] = True

    def remove_graph(self, graph: rdflib.Graph) -> None:
        self.remove(_ANY, graph)
        self._own.graphs[graph.identifier] = False

    def bind(self, prefix: str, namespace: rdflib.URIRef, override: bool = True) -> None:
        self.store.bind(prefix, namespace, override)

    def prefix(self, namespace: rdflib.URIRef) -> str | None:
        return self.store.prefix(namespace)

    def namespace(self, prefix: str) -> rdflib.URIRef | None:
        return self.store.namespace(prefix)

    def namespaces(self) -> Iterator[tuple[str, rdflib.URIRef]]:
        return self.store.namespaces()
