"""What every format has to say: the violations under their constraints, what was cut and what was not checked."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple, assert_never, get_args

from icv.constraints.violations import Kind, Violation
from icv.errors import Location
from icv.rdf.names import counted
from icv.report.selection import by_constraint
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
    assert_never(kind)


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

    @property
    def location(self) -> Location | None:
        return self.result.location if self.result else None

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
        return counted(len(self.violations), "violation") + (f" ({known:,} known)" if known else "")

    def cut(self, limit: int | None) -> str | None:
        """Says what `limit` leaves out, if anything."""
        most = max(len(self.violations), len(self.undecided))
        if limit is None or most <= limit:
            return None
        parts = [
            f"{len(group) - limit:,} of {counted(len(group), noun)}"
            for group, noun in ((self.violations, "violation"), (self.undecided, "undecided case"))
            if len(group) > limit
        ]
        return f"{' and '.join(parts)} not shown (--limit {most} shows all)"


class Unchecked(NamedTuple):
    """Something that was not checked. Without a section, it concerns the whole run."""

    text: str
    section: Section | None = None


def sections(report: Report) -> list[Section]:
    """One for each constraint, and one for each other kind of violation that was found."""
    found, undecided = by_constraint(report.violations), by_constraint(report.undecided)
    results = {result.id: result for result in report.constraints}

    def section(key: str) -> Section:
        result, unsure = results.get(key), undecided.get(key, [])
        # New ones first, so that a limit never hides them behind known ones.
        violations = sorted(found.get(key, ()), key=lambda v: (not report.fails(v), v.known))
        return Section(
            id=key,
            title=title(result)
            if result
            else words_for(violations[0].kind).title
            if violations
            else MAY_CONTRADICT,
            severity=(result or (violations or unsure)[0]).severity,
            result=result,
            violations=violations,
            undecided=unsure,
            failing=sum(map(report.fails, violations)),
        )

    keys = dict.fromkeys([*results, *found, *undecided])
    return [section(key) for key in sorted(keys, key=lambda key: key != "inconsistency")]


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
    return found


def passed(report: Report, having_checked: bool) -> list[ConstraintResult]:
    """Of those that applied to nothing, the ones with a hint are the likely mistakes, and come first."""
    found = [r for r in report.constraints if r.status == "passed" and bool(r.checked) == having_checked]
    return found if having_checked else sorted(found, key=lambda result: not result._hints)
