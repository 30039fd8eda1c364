"""Lets long work say what it is doing, to whoever listens. By default nobody does."""

import time
from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
_STEADY_SECONDS = 0.5  # before which a rate says little


def announce(activity: str) -> None:
    if (tell := listener.get()) is not None:
        tell(activity)


def meter(phase: str, noun: str, share: Callable[[int], float | None]) -> Callable[[int], None]:
    """Give it the count so far. `share` says how much of the work that is, if that can be told."""
    start = time.monotonic()

    def advance(count: int) -> None:
        if listener.get() is None:
            return
        text, seconds = f"{phase}: {count:,} {noun}", time.monotonic() - start
        if count and seconds >= _STEADY_SECONDS:
            text += f", {float(f'{count / seconds:.2g}'):,.0f} a second"
            if done := share(count):
                text += f", {_duration(seconds * max(0.0, 1 - done) / done)} left"
        announce(text)

    return advance


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:,.0f} min"
