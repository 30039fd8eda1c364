"""What every format has to say: the violations under their constraints, what was cut and what was not checked."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, assert_never, get_args

from icv.constraints.listing import Listing, listings_of
from icv.constraints.violations import Kind, Lint, Violation, check_id
from icv.errors import Location
from icv.rdf.names import counted
from icv.report.selection import new_in, ranked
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
    """A constraint, or a kind of violation that has none. `in_order` gives its violations, the most urgent first."""

    id: str
    title: str
    severity: str
    result: ConstraintResult | None
    listing: Listing
    in_order: Callable[[], Iterator[Violation]]
    undecided: Sequence[Violation]
    failing: int
    of_ontology: bool = False  # all its violations are at the ontology's own individuals
    is_open_world: bool = False  # all that it applies to lack what it asks for

    @property
    def size(self) -> int:
        return self.listing.total

    @property
    def location(self) -> Location | None:
        return self.result.location if self.result else None

    @property
    def is_lint(self) -> bool:
        return bool(self.listing) and isinstance(self.listing[0], Lint)

    @property
    def noun(self) -> str:
        return "lint" if self.is_lint else "violation"

    @property
    def folded(self) -> str | None:
        if not self.is_open_world:
            return None
        return (
            f"all {self.size:,} fail, so it was probably meant open-world; --ignore {self.id} leaves it out"
        )

    @property
    def checked(self) -> int:
        return self.result.checked if self.result else 0

    @property
    def new(self) -> int:
        return new_in(self.listing)

    @property
    def gap(self) -> str | None:
        """Why it was not checked in full."""
        if self.result and self.result.status in ("skipped", "inconclusive"):
            return f"{self.result.status}: {self.result.reason or 'it could not be checked'}"
        return f"{counted(len(self.undecided), 'case')} undecided" if self.undecided else None

    def shown(self, limit: int | None) -> Iterator[Violation]:
        return islice(self.in_order(), limit)

    def count(self) -> str:
        known = self.size - self.new
        return counted(self.size, self.noun) + (f" ({known:,} known)" if known else "")

    def cut(self, limit: int | None) -> str | None:
        """Says what `limit` leaves out, if anything."""
        groups = (
            (self.size, len(self.listing), self.noun),
            (len(self.undecided), len(self.undecided), "undecided case"),
        )
        parts = [
            f"{size - shown:,} of {counted(size, noun)}"
            for size, listed, noun in groups
            if size > (shown := listed if limit is None else min(listed, limit))
        ]
        most = max(self.size, len(self.undecided))
        return f"{' and '.join(parts)} not shown (--limit {most} shows all)" if parts else None


class Unchecked(NamedTuple):
    """Something that was not checked. Without a section, it concerns the whole run."""

    text: str
    section: Section | None = None


def sections(report: Report) -> list[Section]:
    """One for each constraint, and one for each other kind of violation that was found."""
    found, undecided = report._listings(), listings_of(report.undecided)
    results = {result.id: result for result in report.constraints}

    def is_background(violation: Violation) -> bool:
        return violation.location is not None and violation.location.file in report._ontology_files

    def section(key: str) -> Section:
        result, unsure, own = results.get(key), undecided.get(key, ()), found.get(key) or Listing.of(())

        def in_order() -> Iterator[Violation]:
            """New ones first, so that a limit never hides them behind known ones."""
            return ranked(
                own,
                lambda standing: (not report._fails(standing, False), standing.known),
                lambda violation: (is_background(violation), violation._is_missing),
            )

        return Section(
            id=key,
            title=title(result) if result else _own_title(own[0]) if own else MAY_CONTRADICT,
            severity=(result or next(iter(own or unsure))).severity,
            result=result,
            listing=own,
            in_order=in_order,
            undecided=unsure,
            failing=report._failing(own),
            of_ontology=bool(own) and all(map(is_background, own)),
            is_open_world=report.summary.checked_axioms is not None
            and result is not None
            and _FEWEST_FOLDED <= result.checked == own.total
            and _lacks_facts(own),
        )

    keys = dict.fromkeys([*results, *found, *undecided])
    return [section(key) for key in sorted(keys, key=lambda key: key != "inconsistency")]


def _lacks_facts(own: Listing) -> bool:
    return all(violation._is_missing for violation in own.head)


def _own_title(violation: Violation) -> str:
    return violation._title if isinstance(violation, Lint) else words_for(violation.kind).title


def by_urgency(parts: Iterable[Section]) -> list[Section]:
    """Those with findings, in the order in which to mend them.

    A contradiction makes other verdicts unsure, and a wrong value is often why another seems to be missing.
    """

    def rank(part: Section) -> tuple[object, ...]:
        is_missing = _lacks_facts(part.listing)
        is_minor = part.severity == "info" or (
            check_id(part.listing[0]) == "deprecated-term" and not part.failing
        )
        stage = part.of_ontology, part.is_open_world, is_minor, is_missing, not part.failing
        return part.id != "inconsistency", not part.new, *stage, -SEVERITIES.index(part.severity)

    return sorted((part for part in parts if part.size), key=rank)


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
    kinds = Counter[Kind]()
    for own in listings_of(report.violations).values():
        kinds[own[0].kind] += own.total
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
