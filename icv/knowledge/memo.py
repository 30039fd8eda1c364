"""Keeps what several checks work out from the same thing."""

from collections.abc import Callable
from typing import Any, Self, TypeVar

T = TypeVar("T")


class Memo:
    _derived: dict[object, Any]

    def once(self, derive: Callable[[Self], T]) -> T:
        """`derive(self)`, called only the first time."""
        if derive not in self._derived:
            self._derived[derive] = derive(self)
        found: T = self._derived[derive]
        return found
