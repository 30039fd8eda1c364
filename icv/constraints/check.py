"""The protocol of every check. Validation, endpoints, explanations, repairs and the guard know no more of one.

A check that gives its `queries` needs nothing else: it then runs in endpoints, is explained and repaired, and is
kept up to date incrementally. Any other overrides `evaluate`, and is run again in full after a change.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from pyoxigraph import NamedNode

from icv.constraints.answers import Answers, answers, bounded, count_in_scope
from icv.constraints.batches import batches_of, worded_on_demand
from icv.constraints.findings import Findings, Heading
from icv.constraints.undecided import undecided_cases, why_undecided
from icv.constraints.violations import Violation, problems_of
from icv.knowledge.adjustments import Adjustments
from icv.knowledge.base import KnowledgeBase
from icv.owl import expressions as e
from icv.query import dcq
from icv.query.dcq import EVERY_INDIVIDUAL, Relation
from icv.query.evaluation.engine import Row
from icv.rdf.terms import Statement, Term
from icv.reasoning.datalog.contradictions import Problem
from icv.severity import Severity

if TYPE_CHECKING:
    from icv.query.sparql.reading import UserQuery


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """`checked` counts what the check applied to. A `reason` says why it could not be checked in full."""

    violations: Sequence[Violation] = ()
    checked: int = 0
    undecided: Sequence[Violation] = ()
    reason: str | None = None
    is_skipped: bool = False
    run_reasons: Sequence[str] | None = None  # in place of counting it among those "not checked in full"
    warnings: Sequence[str] = ()
    hints: Sequence[str] = ()  # at why it may have applied to nothing
    sees_data: bool = False  # though there are no facts about individuals


@dataclass(frozen=True, kw_only=True)
class Check(Heading):
    """With a `reason` it is skipped."""

    noun: ClassVar[tuple[str, str]] = "constraint", "constraints"
    # Whether each asserted triple violates it or not by itself. See `is_violated_by`.
    judges_triples: ClassVar[bool] = False
    # Whether it reads every asserted triple, which the provenance then has to hold.
    reads_assertions: ClassVar[bool] = False
    # How messages speak of those that have no queries, and whether a repair goes on without them.
    family: ClassVar[str] = "a check that has no DCQ^not form"
    is_left_by_repair: ClassVar[bool] = False

    text: str
    label: str | None = None
    reason: str | None = None
    is_optional: bool = True  # if not, it stays under any selection
    overrides: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @property
    def queries(self) -> Sequence[dcq.Query]:
        """Their answers are the violations."""
        return ()

    @property
    def is_opaque(self) -> bool:
        """Whether it has violations that are not answers of its queries."""
        return not self.queries

    def has_proof(self, violation: Violation) -> bool:
        """Whether it can be traced through the rules, and so be explained and repaired."""
        return bool(self.queries)

    @property
    def outside_fragment(self) -> str | None:
        """What in it has no DCQ^not form, if the user could write that differently."""
        return None

    @property
    def why_opaque(self) -> str:
        return "it has no DCQ^not form"

    @property
    def why_not_in_place(self) -> str | None:
        """Why an endpoint cannot be asked for the violations."""
        return self.why_opaque if self.is_opaque else None

    @property
    def own_query(self) -> UserQuery | None:
        """The SPARQL whose rows are its violations, if it has no `queries`."""
        return None

    @property
    def candidates(self) -> Sequence[dcq.Query]:
        """Their scopes hold what it counts as checked."""
        return self.queries

    @property
    def counts_rows(self) -> bool:
        """Whether no two answers make one violation."""
        return True

    def reads(self) -> set[Relation] | None:
        """What has to be loaded and inferred for it, or None for everything."""
        formulas = (part for query in self.queries for part in (query.scope, query.condition))
        return dcq.relations(formulas) if self.queries else None

    def downloads(self, knowledge: KnowledgeBase) -> set[Relation]:
        """What has to be fetched from an endpoint, of which `knowledge` holds the axioms."""
        return {EVERY_INDIVIDUAL} if (relations := self.reads()) is None else relations

    def names(self, knowledge: KnowledgeBase) -> Iterable[Relation]:
        """The classes and properties that it mentions."""
        return self.reads() or ()

    def fillers(self) -> Iterable[tuple[NamedNode, e.Filler | Term]]:
        """What it asks the values of properties to be, beyond what the axioms say. A repair may correct a value to fit."""
        return ()

    def samples(self, prop: NamedNode) -> Iterator[Term] | None:
        """Values that it would accept for the property, if a new individual will not do."""
        return None

    def title(self, findings: Findings) -> str:
        """`text`, with the names that the user's files give."""
        return self.text

    def warnings(self, knowledge: KnowledgeBase) -> Iterable[str]:
        """The ways in which it may check less than its author meant, whatever the data."""
        return ()

    def near_misses(self, knowledge: KnowledgeBase) -> list[str]:
        """The names that it uses and the data spells differently."""
        return []

    def evaluate(self, findings: Findings) -> Outcome:
        knowledge = findings.knowledge
        between = self.bounded(knowledge)
        checked = count_in_scope(knowledge, self.queries, between is not None)
        if between:
            return self.outcome(between, checked, findings)
        return Outcome(violations=self.listed(findings) if checked else (), checked=checked, run_reasons=[])

    def listed(self, findings: Findings) -> Sequence[Violation]:
        """The violations that its answers are, by the facts in the store."""
        if not findings.is_final:
            return list(self.describe(self.rows(findings.knowledge), findings))
        batches, describe = (
            batches_of(findings.knowledge, self.queries),
            partial(self.describe, findings=findings),
        )
        return worded_on_demand(batches, describe, self.severity_of if self.counts_rows else None)

    def severity_of(self, tag: Row) -> Severity:
        return self.severity

    def rows(self, knowledge: KnowledgeBase) -> list[Row]:
        """Its answers by the facts in the store."""
        return answers(knowledge, self.queries)

    def bounded(self, knowledge: KnowledgeBase) -> Answers | None:
        return bounded(knowledge, self.queries)

    def describe(self, rows: Sequence[Any], findings: Findings) -> Iterator[Violation]:
        return self.describe_bare(rows, findings)

    def describe_bare(self, rows: Sequence[Row], findings: Findings) -> Iterator[Violation]:
        """Words each answer without the facts around it."""
        for terms in findings.sorted(rows):
            shown = tuple(findings.as_written(term) for term in terms)
            at = f" at {findings.say(shown[1])}" if len(shown) > 1 else ""
            yield findings.violation(self, shown, f"violates '{self.text}'{at}", self.location)

    def outcome(
        self, found: Answers, checked: int, findings: Findings, may: str = "may violate the constraint"
    ) -> Outcome:
        return Outcome(
            violations=list(self.describe(found.certain, findings)),
            checked=checked,
            undecided=list(undecided_cases(self, found.undecided, may, findings)),
            reason=why_undecided(found, findings),
            # The cases that are listed may not be all.
            run_reasons=[f"'{self.text}' is undecided"] if found.unbounded else [],
        )

    def concluded(self, outcome: Outcome, findings: Findings) -> Outcome:
        """What it makes of the violations that an endpoint found."""
        return outcome

    def problems(self, knowledge: KnowledgeBase) -> Iterator[Problem]:
        """What a repair must not add: a violation, an undecided case, or that it can no longer be checked."""
        if self.is_opaque:
            yield from self.evaluated_problems(knowledge)
        else:
            found = self.bounded(knowledge) or Answers(self.rows(knowledge), [])
            yield from ((self.key, row) for row in (*found.certain, *(case.row for case in found.undecided)))
            yield from [(f"undecided {self.key}", ())] if found.unbounded else ()

    def evaluated_problems(self, knowledge: KnowledgeBase) -> Iterator[Problem]:
        outcome = self.evaluate(Findings(knowledge))
        yield from (p for found in (*outcome.violations, *outcome.undecided) for p in problems_of(found))
        yield from [(f"undecided {self.key}", ())] if outcome.reason else ()

    def is_violated_by(self, statement: Statement) -> bool:
        return False

    def of_statements(self, statements: Iterable[Statement], findings: Findings) -> Iterable[Violation]:
        """Words the statements that violate it."""
        return ()

    def grounds(self, violation: Violation, knowledge: KnowledgeBase) -> Sequence[Statement]:
        """The asserted statements that make the violation, for a check that has no proofs."""
        return ()


C = TypeVar("C", bound=Check)


def selected(checks: Iterable[C], adjustments: Adjustments) -> Iterator[C]:
    """Those that are neither ignored nor left out of a selection, with their overrides."""
    for check in checks:
        names = check.id, check.label, check.text
        if check.is_listed:
            changes = adjustments.changes(*names) if adjustments.keeps(*names, check.is_optional) else None
        else:
            changes = adjustments.of_kind(check.id)
        if changes is not None:
            yield replace(check, **changes, overrides=changes) if changes else check


def in_order(checks: Sequence[C]) -> list[C]:
    """By their texts. Those whose ids would be the same get longer ones."""
    uses = Counter(check.id for check in checks)
    distinct = (c if uses[c.id] == 1 else replace(c, id=c.id[:2] + c.key[:16]) for c in checks)
    return sorted(distinct, key=lambda check: (check.text, check.id))
