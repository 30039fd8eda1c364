"""What an endpoint said about each constraint, for a knowledge base that holds only part of its data."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field

from icv.query.dcq import tag_of
from icv.query.evaluation.engine import Row
from icv.rdf.terms import Term, is_blank
from icv.validation.results import Method


@dataclass(frozen=True)
class RemoteCheck:
    """`method` is `endpoint` where the store found the `rows`, or `download`, with the reason `why`.

    `is_bare` rows came without the facts around them. The store counted the `unsent` of each tag, and was not
    asked about `local_tags` and `local_foci`, which are judged here.
    """

    method: Method
    why: str | None = None
    failure: str | None = None
    checked: int | None = None
    rows: list[Row] | None = None
    unsent: Mapping[Row, int] = field(default_factory=dict)
    local_tags: Set[Row] = frozenset()
    local_foci: Set[Term] = frozenset()
    is_bare: bool = False
    found: Sequence[object] | None = None  # all that the check needs to word its findings
    may_be_altered: bool = False  # by what the store did to literals

    def is_local(self, row: Row) -> bool:
        return row[0] in self.local_foci or tag_of(row) in self.local_tags

    def among(self, local: Iterable[Row]) -> list[Row]:
        """The local answers at the individuals that the store named. Elsewhere, too few facts are here."""
        sent = Counter(map(_masked, self.rows or ()))
        places, found = {(tag_of(row), _masked(row)[0]) for row in self.rows or ()}, []
        for row in local:
            if self.unsent.get(tag_of(row)):
                sent[masked := _masked(row)] -= 1
                found += [row] if sent[masked] >= 0 else []
            elif (tag_of(row), _masked(row)[0]) in places:
                found.append(row)
        return found

    def confirm(self, local: Iterable[Row]) -> bool:
        return Counter(map(_masked, self.among(local))) == Counter(map(_masked, self.rows or ()))


def _masked(row: Row) -> tuple[Term | None, ...]:
    return tuple(None if is_blank(term) else term for term in row)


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
