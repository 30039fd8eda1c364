"""Lets long work say what it is doing, to whoever listens. By default nobody does."""

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def announce(activity: str) -> None:
    if (tell := listener.get()) is not None:
        tell(activity)
