"""Runs a few things at once, and stops them all when one fails or the user interrupts."""

import threading
import time
from collections.abc import Callable, Iterable
from contextvars import ContextVar, copy_context
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_TICK = 0.05
# One signal for each enclosing `run_all`.
_stops: ContextVar[tuple[threading.Event, ...]] = ContextVar("stops", default=())


class _Stopped(BaseException):
    """Unwinds a worker whose result is no longer wanted."""


def check_wanted() -> None:
    if any(stop.is_set() for stop in _stops.get()):
        raise _Stopped


def wait(ready: Callable[[float], bool], until: float = float("inf")) -> bool:
    """Calls `ready` with short timeouts until it holds, or the monotonic clock reaches `until`."""
    while True:
        check_wanted()
        left = until - time.monotonic()
        if ready(max(0.0, min(_TICK, left))):
            return True
        if left <= 0:
            return False


def sleep(until: float) -> None:
    wait(threading.Event().wait, until)


def run_all(function: Callable[[T], R], items: Iterable[T], width: int) -> list[R]:
    todo = list(items)
    if width == 1 or len(todo) < 2:
        return [function(item) for item in todo]
    results: dict[int, R] = {}
    errors: dict[int, BaseException] = {}
    waiting = enumerate(todo)
    turn, stop, finished = threading.Lock(), threading.Event(), threading.Semaphore(0)

    def work() -> None:
        _stops.set((*_stops.get(), stop))
        index = 0
        try:
            while True:
                check_wanted()
                with turn:
                    if (taken := next(waiting, None)) is None:
                        return
                index, item = taken
                results[index] = function(item)
        except _Stopped:
            pass
        except BaseException as error:
            errors[index] = error
            stop.set()
        finally:
            finished.release()

    # Daemons rather than an executor, which would hold up the exit after Ctrl-C.
    count = min(width, len(todo))
    try:
        for _ in range(count):
            threading.Thread(target=copy_context().run, args=(work,), daemon=True).start()
        for _ in range(count):
            wait(lambda seconds: finished.acquire(timeout=seconds))
    finally:
        stop.set()
    check_wanted()
    if errors:
        raise errors[min(errors)]
    return [results[index] for index in range(len(todo))]
