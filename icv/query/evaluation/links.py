"""Follows paths through the data graph, which has terms as they were written."""

from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from typing import Any, Protocol

from pyoxigraph import Variable

from icv.query.dcq import Among, Argument, Link
from icv.query.paths import Path, Step, automaton, inverted
from icv.rdf.terms import Statement, Term, Triple
from icv.rdf.vocabulary import TYPE

Binding = dict[Argument, Term]


class Graph(Protocol):
    """`memo` is emptied whenever the graph changes."""

    memo: dict[object, Any]

    @property
    def beside(self) -> Mapping[Triple, Statement]:
        """The triples that the store may lack: axioms, annotations, and those of the ontology."""

    def name(self, term: Term) -> Term:
        """The one name under which it holds an individual."""

    def values(self, step: Step, node: Term) -> Collection[Term]: ...

    def has(self, step: Step, node: Term, value: Term) -> bool: ...

    def table(self, step: Step) -> Mapping[Term, Collection[Term]]:
        """The `values` of each node that has some."""

    def stated(self, subject: Term | None, value: Term | None, excluded: Set[Term]) -> Iterable[Triple]:
        """The asserted triples of all other properties."""


def graph_of(facts: Any) -> Graph:
    graph: Graph = facts.graph
    return graph


def reached(graph: Graph, path: Path, starts: Iterable[Term]) -> Iterator[Term]:
    """Each end once, the nearest first. It passes each node once in each state, however many starts there are."""
    states = automaton(path)
    pending = deque((start, 0) for start in starts)
    seen, ends = set(pending), set()
    while pending:
        node, state = pending.popleft()
        may_end, moves = states[state]
        if may_end and node not in ends:
            ends.add(node)
            yield node
        for step, following in moves:
            new = [place for value in graph.values(step, node) if (place := (value, following)) not in seen]
            seen.update(new)
            pending += new


def ends_of(graph: Graph, path: Path, start: Term) -> Iterable[Term]:
    return graph.values(path, start) if isinstance(path, Step) else reached(graph, path, [start])


def constant_end(graph: Graph, link: Link, term: Term) -> Term:
    """A class keeps its name, even where it is also an individual with others."""
    is_class = isinstance(link.path, Step) and link.path.predicate == TYPE
    return term if is_class else graph.name(term)


def members_of(graph: Graph, among: Among) -> Set[Term]:
    if among not in graph.memo:
        graph.memo[among] = set(map(graph.name, among.members))
    members: Set[Term] = graph.memo[among]
    return members


def is_among(graph: Graph, among: Among, term: Term) -> bool:
    return term in among.members or term in members_of(graph, among)


def matches(graph: Graph, link: Link, binding: Binding) -> Iterator[Binding]:
    """Each way of extending the binding so that the link holds."""
    subject, path, value = link.subject, link.path, link.object
    start, end = (
        binding.get(a) if isinstance(a, Variable) else constant_end(graph, link, a) for a in (subject, value)
    )
    if isinstance(path, Step) and isinstance(variable := path.predicate, Variable):
        for s, p, o in graph.stated(start, end, path.excluded):
            if binding.get(variable, p) == p:
                yield {**binding, subject: s, variable: p, value: o}
    elif start is not None and end is not None:
        if graph.has(path, start, end) if isinstance(path, Step) else end in reached(graph, path, [start]):
            yield binding
    elif start is not None:
        yield from ({**binding, value: each} for each in ends_of(graph, path, start))
    elif end is not None:
        yield from ({**binding, subject: each} for each in ends_of(graph, inverted(path), end))
    else:
        assert isinstance(path, Step)
        yield from ({**binding, subject: s, value: o} for s, ends in graph.table(path).items() for o in ends)


def matching(graph: Graph, link: Link, triple: Triple) -> Binding | None:
    """The binding under which a link of one step follows the triple."""
    step = link.path
    assert isinstance(step, Step)
    binding: Binding = {}
    arguments = (link.subject, step.predicate, link.object)[:: -1 if step.inverse else 1]
    for argument, term in zip(arguments, triple, strict=True):
        if isinstance(argument, Variable):
            binding[argument] = term
        elif term not in (argument, graph.name(argument)):
            return None
    return None if triple[1] in step.excluded else binding
