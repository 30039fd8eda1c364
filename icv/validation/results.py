"""What a validation run returns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from icv.errors import Location
from icv.rdf.terms import Term

if TYPE_CHECKING:
    import rdflib

SEVERITIES = ("info", "warning", "error")
SHACL_SEVERITIES = {"error": "sh:Violation", "warning": "sh:Warning", "info": "sh:Info"}
EXIT_CODES = {"valid": 0, "invalid": 1, "inconclusive": 3}


@dataclass(frozen=True, slots=True, kw_only=True)
class Violation:
    """One finding. `kind` is `constraint`, `shape`, `inconsistency` or `literal`.

    `constraint` is the id of the violated constraint or shape, or None for the other kinds. A `known` violation
    is in the baseline, and does not fail the run.
    """

    id: str
    kind: str
    constraint: str | None
    severity: str
    message: str
    location: Location | None
    known: bool = False
    _terms: tuple[Term, ...] = field(repr=False)
    _answer: tuple[Term, ...] = field(repr=False, compare=False)  # as the store holds them
    _key: str = field(repr=False, compare=False)  # of the constraint, or of what is contradicted
    _detail: str = field(repr=False, compare=False)
    _shown: str = field(repr=False, compare=False)
    _originals: dict[Term, rdflib.BNode] = field(repr=False, compare=False)

    @property
    def focus(self) -> rdflib.URIRef | rdflib.BNode | rdflib.Literal:
        """What the violation is about. A literal only where it is the shared value of a property."""
        return self._node(self._terms[0])

    @property
    def value(self) -> rdflib.URIRef | rdflib.BNode | rdflib.Literal | None:
        """The other end of the offending pair, for constraints about pairs."""
        return self._node(self._terms[1]) if len(self._terms) > 1 else None

    def _node(self, term: Term) -> rdflib.URIRef | rdflib.BNode | rdflib.Literal:
        from icv.inputs.graphs import to_rdflib

        return self._originals.get(term) or to_rdflib(term)


class Unfrozen:
    """Becomes a `Violation` once its fields are set, in a quarter of the time that a frozen class takes."""

    __slots__ = Violation.__slots__


def is_severe(severity: str, fail_on: str) -> bool:
    return fail_on != "none" and SEVERITIES.index(severity) >= SEVERITIES.index(fail_on)


def is_failing(violation: Violation, fail_on: str) -> bool:
    return is_severe(violation.severity, fail_on) and not violation.known


def verdict(violations: Iterable[Violation], reasons: Sequence[str], fail_on: str) -> str:
    if any(is_failing(violation, fail_on) for violation in violations):
        return "invalid"
    return "inconclusive" if reasons else "valid"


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
    severity: str
    status: str
    checked: int = 0
    violations: int = 0
    reason: str | None = None
    note: str | None = None
    method: str | None = None
    method_reason: str | None = None
    location: Location | None = None
    _shown: str = field(default="", repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What was read. `checked_axioms` and `inferred_axioms` are set when a lone ontology was split."""

    reasoner: str
    fail_on: str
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

    status: str
    constraints: tuple[ConstraintResult, ...]
    violations: tuple[Violation, ...] = field(repr=False)
    undecided: tuple[Violation, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    reasons: tuple[str, ...] = ()
    summary: Summary
    baseline: Baseline | None = None
    _left_out: frozenset[str] = field(default=frozenset(), repr=False)  # ids and kinds
    # From violation ids to their `explain.results.Advice`. It keeps the knowledge base alive.
    _advise: Callable[[list[str]], Mapping[str, Any]] | None = field(default=None, repr=False, compare=False)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_advise": None}

    @property
    def exit_code(self) -> int:
        return EXIT_CODES[self.status]

    def fails(self, violation: Violation) -> bool:
        """Whether the violation is one that makes this run invalid."""
        return is_failing(violation, self.summary.fail_on)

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
