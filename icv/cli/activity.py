"""Shows a terminal that a long run is alive, and lets Ctrl-C end it at once."""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from icv import progress
from icv.files import discard_unfinished
from icv.report.terminal import printable

if TYPE_CHECKING:
    from rich.live import Live

INTERRUPTED = 130
_QUIET_SECONDS = 1.0
_GRACE_SECONDS = 0.5


class _Spinner:
    def __init__(self) -> None:
        self._text = "Starting"
        self._status: Live | None = None
        self._lock = threading.Lock()
        self._stopped = False
        self._timer = threading.Timer(_QUIET_SECONDS, self._show)
        self._timer.daemon = True
        self._timer.start()

    def _show(self) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner
        from rich.text import Text

        spinner = Spinner("line", style="status.spinner")

        def current() -> Spinner:
            spinner.update(text=Text(self._text, no_wrap=True))
            return spinner

        with self._lock:
            if not self._stopped:
                # A report may be on its way to standard output.
                self._status = Live(
                    console=Console(stderr=True),
                    get_renderable=current,
                    refresh_per_second=12.5,
                    transient=True,
                    redirect_stdout=False,
                )
                self._status.start()

    def update(self, activity: str) -> None:
        self._text = printable(activity)[:200]

    def stop(self) -> None:
        self._timer.cancel()
        with self._lock:
            self._stopped = True
            if self._status:
                self._status.stop()


def _exit_on_interrupt(wakeup: socket.socket, spinner: _Spinner | None) -> None:
    """Python acts on Ctrl-C only between calls into the store, and one call may take minutes."""
    with wakeup:
        while (signals := wakeup.recv(16)) and signal.SIGINT not in signals:
            pass
    if signals:
        time.sleep(_GRACE_SECONDS)
        if spinner:
            spinner.stop()
        discard_unfinished()
        os._exit(INTERRUPTED)


@contextmanager
def working() -> Iterator[None]:
    spinner = _Spinner() if sys.stderr and sys.stderr.isatty() else None
    token = progress.listener.set(spinner.update if spinner else None)
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    is_main = threading.current_thread() is threading.main_thread()
    previous = signal.set_wakeup_fd(writer.fileno()) if is_main else None
    threading.Thread(target=_exit_on_interrupt, args=(reader, spinner), daemon=True).start()
    try:
        yield
    finally:
        if previous is not None:
            signal.set_wakeup_fd(previous)
        writer.close()
        progress.listener.reset(token)
        if spinner:
            spinner.stop()
