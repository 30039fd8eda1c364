"""Decides one update at a time, and forwards those that add no violation."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from urllib.parse import parse_qsl, urlsplit
from uuid import uuid4

import httpx
from pyoxigraph import NamedNode

from icv.endpoint.vendors import known
from icv.errors import IcvError
from icv.guarding.checker import Checker
from icv.guarding.proxy.backend import Backend, Key
from icv.guarding.proxy.forwarding import exactly
from icv.guarding.proxy.mirror import Mirror
from icv.guarding.proxy.operations import Operation, read_update, typed_strings
from icv.guarding.proxy.screening import Refused, uncheckable
from icv.guarding.proxy.upstream import Denied, Headers, Upstream
from icv.guarding.refusal import summary
from icv.knowledge.inputs import Inputs
from icv.rdf.terms import is_blank
from icv.repairs.writing.changes import Change
from icv.validation.results import Report

_WATCH_SECONDS = 600.0  # for which a write whose outcome was unknown may still land
_UNSENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.UnsupportedProtocol, httpx.LocalProtocolError)
_WITHHELD = "the write would break a constraint; the report is withheld, since this client cannot read the whole store"


@dataclass(frozen=True)
class Write:
    """`graphs` holds the values of the protocol's parameters that name graphs."""

    text: str
    headers: Headers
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


class Writes:
    """Only one thread may use it."""

    def __init__(self, inputs: Inputs, fail_on: str, warn_only: bool, is_union: bool | None) -> None:
        assert inputs.endpoint and inputs.endpoint.update_url
        self.endpoint = inputs.endpoint
        self.is_synchronised = False
        self.failure: str | None = None  # of the last attempt to read the store
        self.warn_only = warn_only
        self._checker = Checker(inputs, fail_on, "<store>")
        self._backend = Backend(self.endpoint, is_union)
        self._upstream = Upstream(self.endpoint, self._backend)
        self._watched: dict[Key, float] = {}  # values to compare with the store's, and until when
        given = parse_qsl(urlsplit(inputs.endpoint.update_url).query)
        self._default = [NamedNode(value) for name, value in given if name == "default-graph-uri"]

    def synchronise(self) -> Report:
        """Reads the whole store again. Returns the report on it."""
        self.is_synchronised = False
        try:
            quads, is_union = self._backend.read()
            self._mirror = Mirror(quads, is_union, keeps_spellings=self._backend.profile.keeps_spellings)
            report = self._checker.load(quads)
        except IcvError as error:
            self.failure = str(error)
            raise
        self.is_synchronised, self.failure = True, None
        return report

    def decide(self, write: Write) -> Decision:
        try:
            return self._checked(write)
        except Denied as denial:
            return Decision(
                "denied", denial.response.status_code, "the store refuses this client", denial.response
            )
        except Refused as refusal:
            if self.warn_only and refusal.status == 422:
                self.is_synchronised = False
                fields = [(name, graph.value) for name, graphs in write.graphs.items() for graph in graphs]
                return self._sent(write.text, write, None, "unchecked", str(refusal), fields)
            return Decision("refused", refusal.status, str(refusal))
        except BaseException:
            self.is_synchronised = False
            raise

    def _checked(self, write: Write) -> Decision:
        base = self.endpoint.name
        operations = [self._with_dataset(each, write) for each in read_update(write.text, base)]
        self._catch_up()
        # A pattern is matched here, so it could otherwise copy what the client may not see.
        if any(each.where for each in operations) and not self._upstream.reads_everything(write.headers):
            raise Refused(403, "an update with WHERE needs the right to read the whole store")
        default = next(iter(write.graphs.get("default-graph-uri") or self._default), None)
        change, graphs = self._mirror.net_change(
            operations, base, None if self._backend.profile.has_default_graph else default
        )
        self._require_guarded_graphs(change)
        if not any(change):
            return self._unchanged(write, graphs)
        text = exactly(change, self._mirror, self._backend, typed_strings(operations))
        with ExitStack() as rollback:
            try:
                trial = self._checker.change(*change)
            except IcvError as error:
                is_shown = self._upstream.reads_everything(write.headers)
                raise uncheckable(
                    f"the write cannot be checked: {error}" if is_shown else _WITHHELD
                ) from None
            rollback.callback(trial.undo)
            report = trial.report
            if not report and not self.warn_only:
                if self._upstream.reads_everything(write.headers):
                    return Decision("refused", 422, summary(report), report=report, change=change)
                return Decision("refused", 422, _WITHHELD, change=change)
            notes = summary(report) or "; ".join(violation.message for violation in report.violations[:3])
            decision = self._sent(text, write, change, "accepted" if report else "warned", notes)
            if decision.word in ("accepted", "warned"):
                self._mirror.apply(change)
                rollback.pop_all()
            return decision

    def _with_dataset(self, operation: Operation, write: Write) -> Operation:
        using, named = (write.graphs.get(name, []) for name in ("using-graph-uri", "using-named-graph-uri"))
        if not (using or named):
            return operation
        if operation.graph or operation.using or operation.using_named:
            raise Refused(400, "using-graph-uri and using-named-graph-uri cannot go with USING or WITH")
        return operation._replace(using=using, using_named=named)

    def _require_guarded_graphs(self, change: Change) -> None:
        profile = self._backend.profile
        for graph in {quad[3] for quad in (*change.delete, *change.insert)}:
            if graph is None and not profile.has_default_graph:
                raise uncheckable("this store has no default graph; use GRAPH, WITH or default-graph-uri")
            if graph is not None and profile.is_own_graph(graph.value):
                raise uncheckable(f"{graph} is one of the server's own graphs, which the guard does not see")

    def _unchanged(self, write: Write, graphs: set[NamedNode | None]) -> Decision:
        """The store still says whether the client may write there, or the answer would tell what it holds.

        The client's own triples are not sent: a store may delete 1 when it is asked to delete 1.0.
        """
        absent = NamedNode(uuid4().urn)
        harmless = Change([(absent, absent, absent, graph) for graph in graphs], [])
        self._require_guarded_graphs(harmless)
        if not graphs:
            return Decision("accepted", 204, change=harmless)
        decision = self._sent(exactly(harmless, self._mirror, self._backend), write, None, "accepted", "")
        return replace(decision, change=Change([], []))

    def _catch_up(self) -> None:
        """A store may alter a literal, or apply part of a write, so the last one is read back."""
        try:
            if (
                self.is_synchronised
                and self._watched
                and not self._backend.agrees(self._mirror, self._watched)
            ):
                self.is_synchronised = False
        except IcvError:
            self.is_synchronised = False
        try:
            if not self.is_synchronised:
                self.synchronise()
        except IcvError:
            raise Refused(503, "the guard cannot read the store, so no write can be checked") from None
        now = time.monotonic()
        self._watched = {key: until for key, until in self._watched.items() if until > now}

    def _sent(
        self,
        text: str,
        write: Write,
        change: Change | None,
        word: str,
        notes: str,
        fields: Sequence[tuple[str, str]] = (),
    ) -> Decision:
        keys = [quad[:2] for quads in change or () for quad in quads if not is_blank(quad[0])]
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
