"""Runs the proxy until it is told to stop."""

import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import uvicorn

from icv.errors import UsageError
from icv.guarding.proxy.application import Proxy, log
from icv.guarding.proxy.writes import Writes
from icv.rdf.names import counted
from icv.report.terminal import printable

_GRACE_SECONDS = 30


def serve(writes: Writes, host: str, port: int, max_body: int) -> None:
    with _bound(host, port) as listener:
        report = writes.synchronise()
        for warning in report.warnings:
            log.warning("warning: %s", printable(warning))
        proxy = Proxy(writes, max_body)
        config = uvicorn.Config(
            proxy.app,
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            ws="none",
            timeout_graceful_shutdown=_GRACE_SECONDS,
        )
        server = uvicorn.Server(config)

        def stop() -> None:
            server.should_exit = True

        with _handling({"SIGHUP": proxy.reload, "SIGINT": stop, "SIGTERM": stop}):
            listener.listen()
            name = f"[{host}]" if ":" in host else host
            log.info(
                "guarding %s at http://%s:%d/sparql%s; it has %s and %s",
                *(writes.endpoint.name, name, listener.getsockname()[1], " (warn only)" * writes.warn_only),
                *(counted(report.summary.data_facts, "fact"), counted(len(report.violations), "violation")),
            )
            del report
            try:
                server.run([listener])
            finally:
                proxy.close()
    log.info("stopped")


def _bound(host: str, port: int) -> socket.socket:
    """It does not listen yet, so a client is turned away rather than kept waiting while the store is read."""
    listener = None
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.socket(family, kind, protocol)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
    except (OSError, UnicodeError) as error:
        if listener:
            listener.close()
        raise UsageError(
            f"cannot listen on {host}, port {port}: {getattr(error, 'strerror', error)}"
        ) from None
    return listener


@contextmanager
def _handling(actions: dict[str, Callable[[], None]]) -> Iterator[None]:
    """uvicorn raises a signal again once it has shut down, which would otherwise end the process with it."""
    is_main = threading.current_thread() is threading.main_thread()
    known = {
        getattr(signal, name): action for name, action in actions.items() if is_main and hasattr(signal, name)
    }
    previous = {number: signal.signal(number, lambda number, _: known[number]()) for number in known}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
