"""Which violations a report shows."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from icv.constraints.violations import Lint, Violation, check_id

V = TypeVar("V", bound=Violation)


def by_constraint(violations: Iterable[V]) -> dict[str, list[V]]:
    """Grouped under their constraint's id, under their kind if they have none, and lints by rule and term."""
    groups: dict[str, list[V]] = {}
    for violation in violations:
        groups.setdefault(
            violation._group if isinstance(violation, Lint) else check_id(violation), []
        ).append(violation)
    return groups


def limited(violations: Iterable[V], limit: int | None) -> Iterator[V]:
    """At most `limit` of each group, and then the new ones before the known."""
    groups = by_constraint(violations).values()
    if limit is None:
        return (violation for group in groups for violation in group)
    return (violation for group in groups for violation in sorted(group, key=lambda v: v.known)[:limit])
