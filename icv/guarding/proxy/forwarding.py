"""Writes a net change as the one request that is sent to the store."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain, islice, takewhile

from pyoxigraph import NamedNode

from icv.endpoint.paging import Pager
from icv.endpoint.survey import ANY_TRIPLE
from icv.guarding.proxy.backend import Backend
from icv.guarding.proxy.mirror import Mirror
from icv.guarding.proxy.operations import AnyOperation, GraphOperation, typed_strings
from icv.guarding.proxy.screening import uncheckable
from icv.rdf.terms import Quad, Term
from icv.repairs.writing.changes import Change, blanks_in
from icv.repairs.writing.script import Declined, term_syntax
from icv.repairs.writing.store_script import each_matches_once
from icv.repairs.writing.update_text import update_text


def exactly(change: Change, mirror: Mirror, backend: Backend, typed: Collection[object] = ()) -> str:
    """The mirror must be as it is before the change. Raises Refused."""
    try:
        return update_text(_Forwarded(change, mirror, backend, typed))
    except Declined as reason:
        raise uncheckable(str(reason)) from None


def forwarded(
    operations: Sequence[AnyOperation],
    change: Change,
    mirror: Mirror,
    backend: Backend,
    net_change: Callable[[Sequence[AnyOperation]], Change],
) -> str:
    """The net change, unless an operation on whole graphs meets a blank node, which no pattern may single out."""
    leading = list(takewhile(lambda each: isinstance(each, GraphOperation), operations))
    nodes = {node for quad in chain(*change) for node in blanks_in(quad)} if leading else ()
    if not any(map(mirror.mentions, nodes)):
        text = exactly(change, mirror, backend, typed_strings(operations))
        return " ;\n".join([text, *_drops(operations, change, mirror)])
    steps: list[str] = []
    with ExitStack() as undo:
        for operation in leading:
            assert isinstance(operation, GraphOperation)
            part = net_change([operation])
            steps += _on_whole_graphs(operation, part, mirror)
            mirror.apply(part)
            undo.callback(mirror.apply, Change(part.insert, part.delete))
        rest = net_change(operations[len(leading) :])
        if any(mirror.mentions(node) for quad in chain(*rest) for node in blanks_in(quad)):
            raise uncheckable(
                "it changes a blank node after an operation on a whole graph; send the two apart"
            )
        steps += [exactly(rest, mirror, backend, typed_strings(operations))] if any(rest) else []
    return " ;\n".join(steps)


def _on_whole_graphs(operation: GraphOperation, change: Change, mirror: Mirror) -> Iterator[str]:
    """With each graph by name, since stores differ on what DEFAULT, NAMED and ALL take in, and some fail at MOVE."""
    if not any(change):
        return
    rules = mirror.rules
    if (rules.is_union and any(quad[3] is None for quad in chain(*change))) or (
        rules.is_union and operation.copies and rules.resolved(operation.source) is None
    ):
        raise uncheckable("it takes blank nodes to or from the default graph of a union; name a graph")
    if not operation.copies:
        for graph in sorted({quad[3] for quad in change.delete}, key=str):
            yield _emptying(operation.word, graph)
        return
    assert not isinstance(operation.target, str)
    source, target = rules.resolved(operation.source), rules.resolved(operation.target)
    rules.require_graph(source)
    rules.require_graph(target)
    into, out_of = (
        f"GRAPH {graph} {{ {ANY_TRIPLE} }}" if graph else ANY_TRIPLE for graph in (target, source)
    )
    yield from [] if operation.word == "ADD" else [_emptying("CLEAR", target)]
    yield f"INSERT {{ {into} }} WHERE {{ {out_of} }}"
    yield from [_emptying("DROP", source)] if operation.word == "MOVE" else []


def _emptying(word: str, graph: NamedNode | None) -> str:
    return f"{word} SILENT GRAPH {graph}" if graph else "CLEAR DEFAULT"


def _drops(operations: Sequence[AnyOperation], change: Change, mirror: Mirror) -> Iterator[str]:
    """Some stores go on listing a graph that has lost all its triples."""
    if any(isinstance(each, GraphOperation) and each.word in ("DROP", "MOVE") for each in operations):
        losses = Counter(quad[3] for quad in change.delete)
        for graph in sorted(losses.keys() - {quad[3] for quad in change.insert}, key=str):
            if graph and next(islice(mirror.quads(graph), losses[graph], None), None) is None:
                yield _emptying("DROP", graph)


class _Forwarded:
    what = "the update"
    instead = "give the node an IRI"
    is_for_store = True

    def __init__(self, change: Change, mirror: Mirror, backend: Backend, typed: Collection[object]) -> None:
        # A string that is deleted, or that anchors a blank node, has to match in both spellings.
        matched = [
            *change.delete,
            *(mirror.with_blanks if typed and blanks_in(chain(*chain(*change))) else ()),
        ]
        self._typed = {*typed} - {quad[2] for quad in matched}
        self.delete, self.insert = (sorted(quads, key=lambda quad: str(quad[3])) for quads in change)
        self.splits_strings = backend.profile.splits_strings
        self._mirror = mirror
        self._backend = backend

    def blank_quads(self) -> list[Quad]:
        nodes = {node for quad in (*self.delete, *self.insert) for node in blanks_in(quad)}
        return list(self._mirror.with_blanks) if any(map(self._mirror.mentions, nodes)) else []

    def confirms(self, searches: Sequence[tuple[Sequence[str], str]]) -> bool:
        return each_matches_once(Pager(self._backend.client), searches)

    def heading(self) -> Iterator[str]:
        return iter(())

    def text(self, term: Term) -> str:
        return term_syntax(term, is_typed_string=term in self._typed)
