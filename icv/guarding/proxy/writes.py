"""Decides one update at a time, and forwards those that add no violation."""

import time
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from urllib.parse import parse_qsl, urlsplit
from uuid import uuid4

import httpx
from pyoxigraph import NamedNode

from icv.constraints.violations import check_id
from icv.endpoint.vendors import known
from icv.errors import IcvError
from icv.guarding.checker import Checker, WritePolicy
from icv.guarding.proxy.backend import Backend, Key
from icv.guarding.proxy.forwarding import exactly, forwarded
from icv.guarding.proxy.graph_store import GraphRequest
from icv.guarding.proxy.mirror import Mirror
from icv.guarding.proxy.operations import AnyOperation, GraphOperation, Operation
from icv.guarding.proxy.screening import Refused, uncheckable
from icv.guarding.proxy.upstream import Denied, Headers, Upstream
from icv.guarding.refusal import summary
from icv.knowledge.inputs import Inputs
from icv.rdf.terms import Quad, is_blank
from icv.repairs.writing.changes import Change
from icv.validation.results import Report

_WATCH_SECONDS = 600.0  # for which a write whose outcome was unknown may still land
_SHARE_FOR_COUNTING = 0.1  # of the time
_UNSENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.UnsupportedProtocol, httpx.LocalProtocolError)
_WITHHELD = "the write would break a constraint; the report is withheld, since this client cannot read the whole store"


@dataclass(frozen=True)
class Write:
    """`read` gives its operations. `graphs` holds the values of the protocol's parameters that name graphs."""

    read: Callable[[], Sequence[AnyOperation]]
    headers: Headers
    text: str | None = None  # as SPARQL, if it came as that
    graphs: dict[str, list[NamedNode]] = field(default_factory=dict)


@dataclass(frozen=True)
class Decision:
    """The client gets the store's `response`, else the `report`, else the `reason`. The log always gets that."""

    word: str
    status: int
    reason: str = ""
    response: httpx.Response | None = None
    report: Report | None = None
    change: Change | None = None
    broken: Collection[str] = ()  # the ids of the checks
    quads: Sequence[Quad] = ()  # that a client asked to read
    had_graph: bool = True  # the one that a Graph Store request is about


class Writes:
    """Only one thread may use it."""

    def __init__(self, inputs: Inputs, policy: WritePolicy, warn_only: bool, is_union: bool | None) -> None:
        assert inputs.endpoint and inputs.endpoint.update_url
        self.endpoint = inputs.endpoint
        self.is_synchronised = False
        self.failure: str | None = None  # of the last attempt to read the store
        self.warn_only = warn_only
        self.readings = 0
        self._new_checker = partial(Checker, inputs, policy, "<store>")
        self.checker = self._new_checker()
        # Until then, a write that an earlier guard sent before it died may still land.
        self._wary_until = time.monotonic() + self.endpoint.timeout
        self._size, self._next_count = 0, 0.0
        self._backend = Backend(self.endpoint, is_union)
        self._upstream = Upstream(self.endpoint, self._backend)
        self._watched: dict[Key, float] = {}  # values to compare with the store's, and until when
        given = parse_qsl(urlsplit(inputs.endpoint.update_url).query)
        self._default = [NamedNode(value) for name, value in given if name == "default-graph-uri"]

    def synchronise(self, checker: Checker | None = None) -> Report:
        """Reads the whole store again, for a new `checker` if one is given. Returns the report on it."""
        self.is_synchronised = False
        self.readings += 1
        try:
            quads = self._backend.read()
            self._mirror, self._size = Mirror(quads, self._backend.rules), self._backend.size()
            report = (checker or self.checker).load(quads, bool(self._mirror.rules.is_union))
        except IcvError as error:
            self.failure = self.failure if checker else str(error)
            raise
        self.is_synchronised, self.failure, self.checker = True, None, checker or self.checker
        return report

    def reload(self) -> Report:
        """Reads the constraints again, and the store. If this raises, the old constraints stay."""
        return self.synchronise(self._new_checker())

    def graph_store(self, request: GraphRequest, headers: Headers) -> Decision:
        try:
            self._catch_up()
            graphs = request.graphs(self._mirror)
            had_graph = request.graph is None or graphs == [None] or self._mirror.has(graphs[0])
            if request.method not in ("GET", "HEAD"):
                return replace(self.decide(Write(request.operations, headers)), had_graph=had_graph)
            if not self._upstream.reads_everything(headers):
                raise Refused(
                    403, "reading a whole graph through the guard needs the right to read the whole store"
                )
        except Denied as denial:
            return _denied(denial)
        quads = [quad for graph in graphs for quad in self._mirror.quads(graph)]
        return Decision("read", 200, quads=quads, had_graph=had_graph)

    def decide(self, write: Write) -> Decision:
        try:
            return self._checked(write)
        except Denied as denial:
            return _denied(denial)
        except Refused as refusal:
            if self.warn_only and refusal.status == 422 and write.text is not None:
                self.is_synchronised = False
                fields = [(name, graph.value) for name, graphs in write.graphs.items() for graph in graphs]
                return self._sent(write.text, write, None, "unchecked", str(refusal), fields)
            return Decision("refused", refusal.status, str(refusal))
        except BaseException:
            self.is_synchronised = False
            raise

    def _checked(self, write: Write) -> Decision:
        operations = [self._with_dataset(each, write) for each in write.read()]
        self._catch_up()
        # A pattern is matched here, so it could otherwise copy what the client may not see.
        reads = any(each.where if isinstance(each, Operation) else each.copies for each in operations)
        if reads and not self._upstream.reads_everything(write.headers):
            raise Refused(
                403, "an update with WHERE, ADD, MOVE or COPY needs the right to read the whole store"
            )
        default = next(iter(write.graphs.get("default-graph-uri") or self._default), None)
        default = None if self._backend.profile.has_default_graph else self._mirror.rules.resolved(default)

        def net_change(some: Sequence[AnyOperation]) -> tuple[Change, set[NamedNode | None]]:
            return self._mirror.net_change(some, self.endpoint.name, default)

        change, graphs = net_change(operations)
        if time.monotonic() < self._wary_until and self._catch_up(_keys(change)):
            change, graphs = net_change(operations)
        self._mirror.rules.require_foreseeable(change, self._mirror.copies, self._mirror.is_empty)
        if not any(change):
            return self._unchanged(write, graphs)
        text = forwarded(operations, change, self._mirror, self._backend, lambda some: net_change(some)[0])
        with ExitStack() as rollback:
            try:
                trial = self.checker.change(*change)
            except IcvError as error:
                is_shown = self._upstream.reads_everything(write.headers)
                raise uncheckable(
                    f"the write cannot be checked: {error}" if is_shown else _WITHHELD
                ) from None
            rollback.callback(trial.undo)
            report = trial.report
            broken = {check_id(own[0]) for own in report._listings().values() if report._failing(own)}
            if not report and not self.warn_only:
                if self._upstream.reads_everything(write.headers):
                    return Decision(
                        "refused", 422, summary(report), report=report, change=change, broken=broken
                    )
                return Decision("refused", 422, _WITHHELD, change=change, broken=broken)
            notes = summary(report) or "; ".join(violation.message for violation in report.violations[:3])
            decision = self._sent(text, write, change, "accepted" if report else "warned", notes)
            if decision.word in ("accepted", "warned"):
                self._mirror.apply(change)
                self._size += self._counted(change.insert) - self._counted(change.delete)
                rollback.pop_all()
            return replace(decision, broken=broken)

    def _with_dataset(self, operation: AnyOperation, write: Write) -> AnyOperation:
        using, named = (write.graphs.get(name, []) for name in ("using-graph-uri", "using-named-graph-uri"))
        if not (using or named) or isinstance(operation, GraphOperation):
            return operation
        if operation.graph or operation.using or operation.using_named:
            raise Refused(400, "using-graph-uri and using-named-graph-uri cannot go with USING or WITH")
        return operation._replace(using=using, using_named=named)

    def _unchanged(self, write: Write, graphs: set[NamedNode | None]) -> Decision:
        """The store still says whether the client may write there, or the answer would tell what it holds.

        The client's own triples are not sent: a store may delete 1 when it is asked to delete 1.0.
        """
        absent = NamedNode(uuid4().urn)
        harmless = Change([(absent, absent, absent, graph) for graph in graphs], [])
        for graph in graphs:
            self._mirror.rules.require_graph(graph)
        if not graphs:
            return Decision("accepted", 204, change=harmless)
        decision = self._sent(exactly(harmless, self._mirror, self._backend), write, None, "accepted", "")
        return replace(decision, change=Change([], []))

    def _catch_up(self, keys: Collection[Key] = ()) -> bool:
        """A store may alter a literal, or apply part of a write, so the last one is read back, and the `keys`.

        Says whether the store had to be read again.
        """
        try:
            keys = {*keys, *self._watched}
            if self.is_synchronised and (
                (keys and not self._backend.agrees(self._mirror, keys)) or self._has_grown()
            ):
                self.is_synchronised = False
        except IcvError:
            self.is_synchronised = False
        is_stale = not self.is_synchronised
        try:
            if is_stale:
                self.synchronise()
        except IcvError:
            raise Refused(503, "the guard cannot read the store, so no write can be checked") from None
        now = time.monotonic()
        self._watched = {key: until for key, until in self._watched.items() if until > now}
        return is_stale

    def _has_grown(self) -> bool:
        """Or shrunk, by a write of someone else's. A large store is counted less often."""
        if (start := time.monotonic()) < self._next_count:
            return False
        size = self._backend.size()
        self._next_count = start + (time.monotonic() - start) / _SHARE_FOR_COUNTING
        return size != self._size

    def _counted(self, quads: Iterable[Quad]) -> int:
        return sum(quad[3] is not None or not self._mirror.rules.is_union for quad in quads)

    def _sent(
        self,
        text: str,
        write: Write,
        change: Change | None,
        word: str,
        notes: str,
        fields: Sequence[tuple[str, str]] = (),
    ) -> Decision:
        keys = _keys(change) if change else []
        self._watched = dict.fromkeys(keys, 0.0) | self._watched
        response = None
        try:
            response = self._upstream.update(text, write.headers, fields)
        except _UNSENT:
            self.is_synchronised = False  # it may come back with less than it had
            return Decision("failed", 502, "the store cannot be reached; nothing was written", change=change)
        except httpx.HTTPError as error:
            status = 504 if isinstance(error, httpx.TimeoutException) else 502
        else:
            status = response.status_code
            if 200 <= status < 300 and status not in (202, 206) and not known.fault_in(response.headers):
                return Decision(word, status, notes, response, change=change)
            if 400 <= status < 500 and status != 408:
                return Decision("denied", status, "the store refused the write", response, change=change)
        self.is_synchronised = False
        self._watched |= dict.fromkeys(keys, time.monotonic() + _WATCH_SECONDS)
        reason = "the store did not confirm the write, which may or may not have been applied"
        return Decision(
            "unknown",
            status if status >= 400 else 502,
            reason,
            response if status >= 400 else None,
            change=change,
        )


def _keys(change: Change) -> list[Key]:
    return [quad[:2] for quads in change for quad in quads if not is_blank(quad[0])]


def _denied(denial: Denied) -> Decision:
    return Decision("denied", denial.response.status_code, "the store refuses this client", denial.response)
