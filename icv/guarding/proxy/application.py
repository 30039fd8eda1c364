"""The guard as an ASGI application."""

import asyncio
import logging
import threading
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

import httpx
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, PlainTextResponse, Response, StreamingResponse
from starlette.routing import Route

from icv.endpoint.http.transport import tls
from icv.errors import IcvError
from icv.guarding.proxy.graph_store import negotiated, read_graph_request, serialised
from icv.guarding.proxy.metrics import MEDIA_TYPE, Metrics
from icv.guarding.proxy.operations import read_update
from icv.guarding.proxy.protocol import Call, read_call
from icv.guarding.proxy.screening import Refused, require_read_only
from icv.guarding.proxy.upstream import end_to_end, form_request, passed_on
from icv.guarding.proxy.writes import Decision, Write, Writes
from icv.rdf.names import counted
from icv.report import json, text
from icv.report.terminal import printable

T = TypeVar("T")

log = logging.getLogger("icv.guard")
_MOST_SHOWN = 1000  # violations of one constraint, in JSON
_STACK_BYTES = 256 << 20  # Oxigraph recurses over a long pattern, and overflowing would end the process
_OWN_HEADERS = (b"date", b"server")
_PLAIN = {"X-Content-Type-Options": "nosniff"}


def _worker(name: str) -> ThreadPoolExecutor:
    """One thread, so that its work is done one piece at a time."""
    worker = ThreadPoolExecutor(1, name)
    usual = threading.stack_size(_STACK_BYTES)
    try:
        worker.submit(int).result()
    finally:
        threading.stack_size(usual)
    return worker


class Proxy:
    def __init__(self, writes: Writes, max_body: int) -> None:
        self._writes = writes
        self._max_body = max_body
        self._writer, self._screener = _worker("icv-writes"), _worker("icv-queries")
        self._reading: Future[None] | None = None
        self._reloading: Future[None] | None = None
        self._metrics = Metrics(writes)
        routes = [
            Route("/sparql", self._sparql, methods=["GET", "POST"]),
            Route("/store", self._store, methods=["GET", "PUT", "POST", "DELETE"]),
            Route("/health", self._health),
            Route("/metrics", self._serve_metrics),
        ]
        self.app = Starlette(routes=routes, lifespan=self._lifespan, exception_handlers={404: _not_found})

    @asynccontextmanager
    async def _lifespan(self, _: Starlette) -> AsyncIterator[None]:
        limits = httpx.Limits(max_connections=None, max_keepalive_connections=0)
        async with httpx.AsyncClient(verify=tls(), limits=limits) as self._client:
            yield

    def close(self) -> None:
        """Lets the write in hand finish, and drops those that wait."""
        for worker in (self._writer, self._screener):
            worker.shutdown(cancel_futures=True)

    def reload(self) -> None:
        """Reads the constraints and the store again, once the writes that wait have been decided."""

        def read() -> None:
            try:
                try:
                    report = self._writes.reload()
                    self._metrics.reloads.labels("loaded").inc()
                    log.info("read the constraints again: %s", counted(len(report.constraints), "constraint"))
                except IcvError as error:
                    self._metrics.reloads.labels("kept").inc()
                    log.warning("kept the old constraints: %s", printable(str(error)))
                    report = self._writes.synchronise()
                for warning in report.warnings:
                    log.warning("warning: %s", printable(warning))
                log.info("read the store again: %s", counted(len(report.violations), "violation"))
            except IcvError as error:
                log.warning("cannot read the store: %s", printable(str(error)))

        if self._reloading is None or self._reloading.done() or self._reloading.running():
            with suppress(RuntimeError):  # it is shutting down
                self._reloading = self._writer.submit(read)

    async def _health(self, _: Request) -> Response:
        writes = self._writes
        if not writes.is_synchronised and (self._reading is None or self._reading.done()):
            self._reading = self._writer.submit(self._catch_up)
        status = "unavailable" if writes.failure else "ok" if writes.is_synchronised else "synchronising"
        return JSONResponse({"status": status}, 503 if writes.failure else 200)

    def _catch_up(self) -> None:
        with suppress(IcvError):
            if not self._writes.is_synchronised:
                self._writes.synchronise()

    async def _serve_metrics(self, _: Request) -> Response:
        return Response(self._metrics.text(), media_type=MEDIA_TYPE)

    async def _sparql(self, request: Request) -> Response:
        async def decide(media_type: str, body: bytes) -> Response | Decision:
            call = read_call(request.method, request.scope["query_string"], media_type, body)
            if call.kind == "query":
                return await self._query(request, call)
            read = partial(read_update, call.text, self._writes.endpoint.name)
            write = Write(read, passed_on(request.headers.raw), call.text, call.graphs)
            return await _on(self._writer, lambda: self._writes.decide(write))

        return await self._answer(request, decide)

    async def _store(self, request: Request) -> Response:
        async def decide(media_type: str, body: bytes) -> Response | Decision:
            asked = read_graph_request(request.method, request.scope["query_string"], media_type, body)
            headers = [header for header in passed_on(request.headers.raw) if header[0] != b"accept"]
            decision = await _on(self._writer, lambda: self._writes.graph_store(asked, headers))
            is_done = decision.word in ("read", "accepted", "warned")
            if is_done and not decision.had_graph and asked.method not in ("PUT", "POST"):
                return Decision("refused", 404, f"there is no graph {asked.graph}")
            if decision.word != "read":
                return (
                    replace(decision, status=204 if decision.had_graph else 201, response=None)
                    if is_done
                    else decision
                )
            syntax = negotiated(request.headers.get("accept", ""), asked.is_dataset)
            text = await asyncio.to_thread(serialised, decision.quads, syntax, asked.is_dataset)
            return Response(text, headers=_PLAIN | {"Vary": "Accept"}, media_type=syntax.media_type)

        return await self._answer(request, decide)

    async def _answer(
        self, request: Request, decide: Callable[[str, bytes], Awaitable[Response | Decision]]
    ) -> Response:
        """`decide` gives the response to a read, or the decision on anything else."""
        started = time.monotonic()
        try:
            decision = await decide(request.headers.get("content-type", ""), await self._body(request))
        except Refused as refusal:
            decision = Decision("refused", refusal.status, str(refusal))
        except ClientDisconnect:
            return Response(status_code=400)
        except Exception:
            log.exception("a fault in icv")
            decision = Decision("failed", 500, "a fault in icv; see the guard's log")
        if isinstance(decision, Response):
            self._metrics.reads.labels(decision.status_code).inc()
            return decision
        if request.method in ("GET", "HEAD"):
            self._metrics.reads.labels(decision.status).inc()
        else:
            self._metrics.note(decision, time.monotonic() - started)
        _log(request, decision, time.monotonic() - started)
        return _response(decision, _prefers_json(request.headers.get("accept", "")))

    async def _body(self, request: Request) -> bytes:
        if request.headers.get("content-encoding", "identity").lower() != "identity":
            raise Refused(415, "the body must not be compressed")
        body = bytearray()
        async for piece in request.stream():
            body += piece
            if len(body) > self._max_body:
                raise Refused(413, f"the body is over the limit of {self._max_body:,} bytes; see --max-body")
        return bytes(body)

    async def _query(self, request: Request, call: Call) -> Response:
        endpoint = self._writes.endpoint
        await _on(self._screener, lambda: require_read_only(call.text, endpoint.name))
        forwarded = form_request(endpoint.url, call.fields(), passed_on(request.headers.raw), endpoint)
        try:
            answer = await self._client.send(forwarded, stream=True)
        except httpx.TimeoutException:
            raise Refused(504, "the store did not answer in time") from None
        except httpx.HTTPError:
            raise Refused(502, "the store cannot be reached") from None

        async def pieces() -> AsyncIterator[bytes]:
            """A failure breaks the client's connection too, so that a part never looks like the whole."""
            try:
                async for piece in answer.aiter_raw():
                    yield piece
            finally:
                await asyncio.shield(answer.aclose())

        response = StreamingResponse(pieces(), answer.status_code)
        response.raw_headers = end_to_end(answer.headers.raw, _OWN_HEADERS)
        return response


def _not_found(_: Request, __: Exception) -> Response:
    return JSONResponse({"error": "queries and updates both go to /sparql, and whole graphs to /store"}, 404)


async def _on(worker: ThreadPoolExecutor, work: Callable[[], T]) -> T:
    return await asyncio.get_running_loop().run_in_executor(worker, work)


def _log(request: Request, decision: Decision, seconds: float) -> None:
    client = request.client.host if request.client else "-"
    size = f" -{len(decision.change.delete)} +{len(decision.change.insert)}" if decision.change else ""
    reason = f": {printable(decision.reason)[:500]}" if decision.reason else ""
    log.info("%s %s %d%s in %.0f ms%s", client, decision.word, decision.status, size, seconds * 1000, reason)


def _prefers_json(accept: str) -> bool:
    """Text goes only to a client that asks for it, and not for JSON."""
    return "json" in accept.lower() or "text/plain" not in accept.lower()


def _response(decision: Decision, as_json: bool) -> Response:
    if (answer := decision.response) is not None:
        response = Response(answer.content, decision.status)
        response.raw_headers += end_to_end(
            answer.headers.raw, (*_OWN_HEADERS, b"content-length", b"content-encoding")
        )
        if decision.word in ("warned", "unchecked"):
            response.headers["ICV-Decision"] = decision.word
        return response
    if decision.status in (201, 204):
        return Response(
            None, decision.status, {"ICV-Decision": "warned"} if decision.word == "warned" else None
        )
    if decision.report is not None:
        body = "".join(
            json.render(decision.report, _MOST_SHOWN) if as_json else text.render(decision.report, None)
        )
        return Response(body, decision.status, _PLAIN, "application/json" if as_json else "text/plain")
    if as_json:
        return JSONResponse({"error": decision.reason}, decision.status, _PLAIN)
    return PlainTextResponse(printable(decision.reason) + "\n", decision.status, _PLAIN)
