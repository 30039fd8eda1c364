"""What a validation run returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

from icv.constraints.check import Check
from icv.constraints.listing import Listing, Standing, listings_of, standing_of
from icv.constraints.violations import Lint, Violation
from icv.errors import Location
from icv.knowledge.inputs import LintMode, ReasonerName
from icv.severity import FailOn, Severity, is_severe

Verdict = Literal["valid", "invalid", "inconclusive"]
Status = Literal["passed", "violated", "inconclusive", "skipped"]
Method = Literal["endpoint", "download"]

EXIT_CODES = {"valid": 0, "invalid": 1, "inconclusive": 3}


@dataclass(frozen=True, kw_only=True)
class ConstraintResult:
    """How one constraint fared. `status` is `passed`, `violated`, `inconclusive` or `skipped`.

    `checked` counts the individuals that it applied to. `reason` explains the last two statuses, and
    `note` points out a constraint that applied to nothing. On an endpoint, `method` is `endpoint` where the
    store found the violations, or `download`, and then `method_reason` says why.
    """

    id: str
    label: str | None
    axiom: str
    severity: Severity
    status: Status
    checked: int = 0
    violations: int = 0
    reason: str | None = None
    note: str | None = None
    method: Method | None = None
    method_reason: str | None = None
    location: Location | None = None
    _shown: str = field(default="", repr=False, compare=False)
    _hints: tuple[str, ...] = field(
        default=(), repr=False, compare=False
    )  # why it may have applied to nothing
    _message: str | None = field(default=None, repr=False, compare=False)  # the user's own


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What was read. `checked_axioms` and `inferred_axioms` are set when a lone ontology was split."""

    reasoner: ReasonerName
    fail_on: FailOn
    data_facts: int
    ontology_facts: int
    checked_axioms: int | None = None
    inferred_axioms: int | None = None
    left_out: int = 0


@dataclass(frozen=True, kw_only=True)
class FixedViolation:
    """One that the baseline holds and the data no longer has."""

    id: str
    constraint: str | None
    message: str


@dataclass(frozen=True, kw_only=True)
class Baseline:
    """How the run compares with its baseline. `updated` says that the file was written."""

    file: str
    known: int
    new: int
    fixed: tuple[FixedViolation, ...]
    updated: bool = False


@dataclass(frozen=True, kw_only=True)
class Report:
    """`status` is `valid`, `invalid` or `inconclusive`; `reasons` says what was left unchecked."""

    status: Verdict
    constraints: tuple[ConstraintResult, ...]
    violations: Sequence[Violation] = field(repr=False)
    undecided: tuple[Violation, ...] = field(default=(), repr=False)
    lints: Sequence[Lint] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    reasons: tuple[str, ...] = ()
    summary: Summary
    baseline: Baseline | None = None
    _left_out: frozenset[str] = field(default=frozenset(), repr=False)  # ids and kinds
    _is_of_write: bool = field(default=False, repr=False)  # it holds only what a write would add
    # `off` too where the ontology gave them nothing to go by.
    _lints: LintMode = field(default="off", repr=False)
    _ontology_files: frozenset[str] = field(default=frozenset(), repr=False)  # if there is data too
    # Says which triple gave a violation's focus the type that it fails in, if a domain or range did.
    _origin: Callable[[Violation], str | None] | None = field(default=None, repr=False, compare=False)
    # From violation ids to their `Advice`. It keeps the knowledge base alive.
    _advise: Callable[[list[str]], Mapping[str, Any]] | None = field(default=None, repr=False, compare=False)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_advise": None, "_origin": None}

    @property
    def exit_code(self) -> int:
        return EXIT_CODES[self.status]

    def fails(self, violation: Violation) -> bool:
        """Whether the violation is one that makes this run invalid."""
        return self._fails(standing_of(violation), isinstance(violation, Lint))

    def _fails(self, standing: Standing, is_lint: bool) -> bool:
        if is_lint:
            return self._lints == "fail" and self.summary.fail_on != "none" and not standing.known
        return is_severe(standing.severity, self.summary.fail_on) and not standing.known

    def _failing(self, listing: Listing) -> int:
        is_lint = bool(listing) and isinstance(listing[0], Lint)
        return sum(number for standing, number in listing.tally.items() if self._fails(standing, is_lint))

    def _listings(self) -> dict[str, Listing]:
        return listings_of(self.violations) | listings_of(self.lints)

    def _judged(self) -> Self:
        """With the status that its findings and reasons call for."""
        is_invalid = any(map(self._failing, self._listings().values()))
        return replace(self, status="invalid" if is_invalid else "inconclusive" if self.reasons else "valid")

    def __bool__(self) -> bool:
        """True only when valid, so that `if icv.validate(...)` cannot pass bad data."""
        return self.status == "valid"


@dataclass(frozen=True, kw_only=True)
class Translation:
    """`text` holds all the constraints; `queries` holds each by itself, under its id."""

    text: str
    queries: dict[str, str]
    skipped: tuple[ConstraintResult, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def exit_code(self) -> int:
        return EXIT_CODES["inconclusive"] if self.skipped else 0


def unchecked(check: Check) -> ConstraintResult:
    """The result of a check that is skipped."""
    return ConstraintResult(
        id=check.id,
        label=check.label,
        axiom=check.text,
        severity=check.severity,
        status="skipped",
        reason=check.reason,
        location=check.location,
        _shown=check.text,
        _message=check.message,
    )
