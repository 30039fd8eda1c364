"""What an endpoint said about each constraint, for a knowledge base that holds only part of its data."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from icv.query.evaluation.by_sets import Row
from icv.rdf.terms import Term, is_blank
from icv.validation.results import Method


@dataclass(frozen=True)
class RemoteCheck:
    """`method` is `endpoint` where the store found the `rows`, or `download`, with the reason `why`.

    `is_bare` rows came without the facts around them.
    """

    method: Method
    why: str | None = None
    failure: str | None = None
    checked: int | None = None
    rows: list[Row] | None = None
    is_bare: bool = False
    found: Sequence[object] | None = None  # all that the check needs to word its findings
    may_be_altered: bool = False  # by what the store did to literals

    def among(self, local: Iterable[Row]) -> list[Row]:
        """The local answers at the individuals that the store named. Elsewhere, too few facts are here."""
        foci = {None if is_blank(row[0]) else row[0] for row in self.rows or ()}
        return [row for row in local if (None if is_blank(row[0]) else row[0]) in foci]

    def confirm(self, local: Iterable[Row]) -> bool:
        return _masked(self.among(local)) == _masked(self.rows or ())


def _masked(rows: Iterable[Row]) -> Counter[tuple[Term | None, ...]]:
    return Counter(tuple(None if is_blank(term) else term for term in row) for row in rows)


@dataclass
class RemoteResults:
    """A `failure` leaves every check unmade, and `gaps` part of the run.

    `lesser_gaps` may hide violations of the check with that key, and matter only if those would fail the run.
    """

    checks: dict[str, RemoteCheck] = field(default_factory=dict)
    failure: str | None = None
    gaps: dict[str, None] = field(default_factory=dict)
    lesser_gaps: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    facts: int | None = None

    @property
    def first_failure(self) -> str | None:
        """Why the store was not checked in full, if it was not."""
        failures = (self.failure, *(check.failure for check in self.checks.values()), *self.gaps)
        return next(filter(None, failures), None)
