"""What every format has to say: the violations under their constraints, what was cut and what was not checked."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, assert_never, get_args

from icv.constraints.violations import Kind, Lint, Violation, check_id
from icv.errors import Location
from icv.rdf.names import counted
from icv.report.selection import by_constraint
from icv.severity import SEVERITIES
from icv.validation.results import ConstraintResult, Report


class KindWords(NamedTuple):
    """A kind whose violations belong to no constraint has a `title` for them, and a `noun` of its own."""

    name: str
    noun: str = "violation"
    title: str = ""


def words_for(kind: Kind) -> KindWords:
    match kind:
        case "constraint":
            return KindWords("OWL constraint")
        case "shape":
            return KindWords("SHACL shape")
        case "inconsistency":
            return KindWords(
                "Contradiction", "contradiction", "The data and the ontology contradict each other"
            )
        case "literal":
            return KindWords("Ill-typed literal", "ill-typed literal", "Ill-typed literals")
        case "lint":
            return KindWords("Lint", "lint", "Lints")
    assert_never(kind)


_FEWEST_FOLDED = 3
MAY_CONTRADICT = "The data and the ontology may contradict each other"


@dataclass(frozen=True, kw_only=True)
class Section:
    """A constraint, or a kind of violation that has none."""

    id: str
    title: str
    severity: str
    result: ConstraintResult | None
    violations: list[Violation]
    undecided: list[Violation]
    failing: int
    of_ontology: bool = False  # all its violations are at the ontology's own individuals
    is_open_world: bool = False  # all that it applies to lack what it asks for

    @property
    def location(self) -> Location | None:
        return self.result.location if self.result else None

    @property
    def is_lint(self) -> bool:
        return bool(self.violations) and isinstance(self.violations[0], Lint)

    @property
    def noun(self) -> str:
        return "lint" if self.is_lint else "violation"

    @property
    def folded(self) -> str | None:
        if not self.is_open_world:
            return None
        return f"all {len(self.violations):,} fail, so it was probably meant open-world; --ignore {self.id} leaves it out"

    @property
    def checked(self) -> int:
        return self.result.checked if self.result else 0

    @property
    def new(self) -> int:
        return sum(not violation.known for violation in self.violations)

    @property
    def gap(self) -> str | None:
        """Why it was not checked in full."""
        if self.result and self.result.status in ("skipped", "inconclusive"):
            return f"{self.result.status}: {self.result.reason or 'it could not be checked'}"
        return f"{counted(len(self.undecided), 'case')} undecided" if self.undecided else None

    def count(self) -> str:
        known = len(self.violations) - self.new
        return counted(len(self.violations), self.noun) + (f" ({known:,} known)" if known else "")

    def cut(self, limit: int | None) -> str | None:
        """Says what `limit` leaves out, if anything."""
        most = max(len(self.violations), len(self.undecided))
        if limit is None or most <= limit:
            return None
        parts = [
            f"{len(group) - limit:,} of {counted(len(group), noun)}"
            for group, noun in ((self.violations, self.noun), (self.undecided, "undecided case"))
            if len(group) > limit
        ]
        return f"{' and '.join(parts)} not shown (--limit {most} shows all)"


class Unchecked(NamedTuple):
    """Something that was not checked. Without a section, it concerns the whole run."""

    text: str
    section: Section | None = None


def sections(report: Report) -> list[Section]:
    """One for each constraint, and one for each other kind of violation that was found."""
    found, undecided = by_constraint((*report.violations, *report.lints)), by_constraint(report.undecided)
    results = {result.id: result for result in report.constraints}

    def is_background(violation: Violation) -> bool:
        return violation.location is not None and violation.location.file in report._ontology_files

    def section(key: str) -> Section:
        result, unsure = results.get(key), undecided.get(key, [])
        # New ones first, so that a limit never hides them behind known ones.
        violations = sorted(
            found.get(key, ()), key=lambda v: (not report.fails(v), v.known, is_background(v), v._is_missing)
        )
        return Section(
            id=key,
            title=title(result) if result else _own_title(violations[0]) if violations else MAY_CONTRADICT,
            severity=(result or (violations or unsure)[0]).severity,
            result=result,
            violations=violations,
            undecided=unsure,
            failing=sum(map(report.fails, violations)),
            of_ontology=bool(violations) and all(map(is_background, violations)),
            is_open_world=report.summary.checked_axioms is not None
            and result is not None
            and _FEWEST_FOLDED <= result.checked == len(violations)
            and all(violation._is_missing for violation in violations),
        )

    keys = dict.fromkeys([*results, *found, *undecided])
    return [section(key) for key in sorted(keys, key=lambda key: key != "inconsistency")]


def _own_title(violation: Violation) -> str:
    return violation._title if isinstance(violation, Lint) else words_for(violation.kind).title


def by_urgency(parts: Iterable[Section]) -> list[Section]:
    """Those with findings, in the order in which to mend them.

    A contradiction makes other verdicts unsure, and a wrong value is often why another seems to be missing.
    """

    def rank(part: Section) -> tuple[object, ...]:
        is_missing = all(violation._is_missing for violation in part.violations)
        is_minor = part.severity == "info" or (
            check_id(part.violations[0]) == "deprecated-term" and not part.failing
        )
        stage = part.of_ontology, part.is_open_world, is_minor, is_missing, not part.failing
        return part.id != "inconsistency", not part.new, *stage, -SEVERITIES.index(part.severity)

    return sorted((part for part in parts if part.violations), key=rank)


def with_origin(report: Report, violation: Violation, text: str) -> str:
    origin = report._origin(violation) if report._origin and violation.constraint else None
    return f"{text}; {origin}" if origin else text


def title(result: ConstraintResult) -> str:
    axiom = result._shown or result.axiom
    return f"{result.label}: {axiom}" if result.label else axiom


def gaps(report: Report, parts: list[Section]) -> list[Unchecked]:
    """Never empty for an inconclusive run."""
    found = [Unchecked(reason) for reason in report.reasons]
    found += [Unchecked(f"{part.title} ({part.gap})", part) for part in parts if part.gap]
    return found or ([Unchecked("the run was inconclusive")] if report.status == "inconclusive" else [])


def statement(violation: Violation) -> str:
    """What is wrong and with what, which a constraint's own message does not say."""
    sentence = f"{violation._shown} {violation._detail}"
    return f"{violation.message} ({sentence})" if violation._is_custom else sentence


def tally(report: Report) -> list[str]:
    """How many violations there are of the constraints, and of each other kind."""
    statuses = Counter(result.status for result in report.constraints)
    kinds = Counter(violation.kind for violation in report.violations)
    others = {words.noun: kinds[kind] for kind in get_args(Kind) if (words := words_for(kind)).title}
    total = counted(len(report.constraints) - statuses["skipped"], "constraint")
    found = [counted(number, noun) for noun, number in others.items() if number]
    if statuses["violated"]:
        number = kinds.total() - sum(others.values())
        found.insert(0, f"{counted(number, 'violation')} of {statuses['violated']:,} of {total}")
    return found + [counted(len(report.lints), "lint")] * bool(report.lints)


def passed(report: Report, having_checked: bool) -> list[ConstraintResult]:
    """Of those that applied to nothing, the ones with a hint are the likely mistakes, and come first."""
    found = [r for r in report.constraints if r.status == "passed" and bool(r.checked) == having_checked]
    return found if having_checked else sorted(found, key=lambda result: not result._hints)
