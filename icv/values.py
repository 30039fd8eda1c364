"""Makes the classes of axioms, expressions and formulas in half the time that frozen dataclasses take.

There are sixty, and every run imports them.
"""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")


def _shown(self: Any) -> str:
    parts = ", ".join(f"{own.name}={getattr(self, own.name)!r}" for own in fields(self) if own.repr)
    return f"{type(self).__qualname__}({parts})"


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def value_class(cls: type[T]) -> type[T]:
    """A hashable dataclass. It is mypy that keeps it from being changed."""
    cls.__doc__ = cls.__doc__ or cls.__name__  # or else one is made from its signature
    cls.__repr__ = _shown  # type: ignore[method-assign]
    return dataclass(repr=False, unsafe_hash=True)(cls)
