"""What `icv.completeness` returns. Imported at start-up, so it stays light."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

EXIT_CODES = {"guaranteed": 0, "no_guarantee": 3, "incomplete": 1}


def worst(statuses: Iterable[str]) -> str:
    return max(statuses, key=list(EXIT_CODES).index, default="guaranteed")


@dataclass(frozen=True, kw_only=True)
class Case:
    """Test data, from which `answer` follows, or a contradiction. Terms are spelt as in the JSON report."""

    data: tuple[tuple[str, ...], ...]
    answer: tuple[str, ...]
    missed_by: tuple[str, ...]
    _data: str = field(repr=False, compare=False)
    _conclusion: str = field(repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class Score:
    """`status` is `guaranteed`, `incomplete` or `no_guarantee`; `reasons` say what stands in the way of a guarantee.

    `counter_example` is a smallest test that was failed.
    """

    status: str
    passed: int
    total: int
    reasons: tuple[str, ...] = ()
    counter_example: Case | None = None

    @property
    def degree(self) -> float | None:
        """The share of the tests that were passed, if there were any."""
        return self.passed / self.total if self.total else None


@dataclass(frozen=True, kw_only=True)
class Target:
    """`kind` is `class`, `property`, `query` or `contradictions`. `effects` say what a miss leads to.

    Unless the tests are `exhaustive`, they are a sample, and a guarantee rests on `rule_tests` further ones.
    `scores` are by reasoner, and `repaired` is the score with the repair.
    """

    kind: str
    name: str
    iri: str | None
    constraints: tuple[str, ...]
    effects: tuple[str, ...]
    exhaustive: bool
    rule_tests: int
    tests: tuple[Case, ...] = field(repr=False)
    scores: Mapping[str, Score]
    repaired: Score | None = None


@dataclass(frozen=True, kw_only=True)
class Advantage:
    """`reasoner` passes this many `tests` that the reasoner `over` fails."""

    reasoner: str
    over: str
    tests: int


@dataclass(frozen=True, kw_only=True)
class ReasonerRepair:
    """The `axioms` that were written to `file`, and the reasoner's score without them and with them."""

    reasoner: str
    file: str
    axioms: tuple[str, ...]
    before: Score
    after: Score


@dataclass(frozen=True, kw_only=True)
class Completeness:
    """`reasoners` holds each one's score over all `targets`; `contradictions` count for its status only."""

    status: str
    reasoners: Mapping[str, Score]
    targets: tuple[Target, ...] = field(repr=False)
    contradictions: Target = field(repr=False)
    comparison: tuple[Advantage, ...] = ()
    repair: ReasonerRepair | None = None
    warnings: tuple[str, ...] = ()
    _constraints: Mapping[str, str] = field(repr=False, compare=False)  # titles, by id

    @property
    def exit_code(self) -> int:
        return EXIT_CODES[self.status]

    def __bool__(self) -> bool:
        """True only when every reasoner is guaranteed to be complete."""
        return self.status == "guaranteed"
