"""Explanations and repairs as text."""

from collections.abc import Iterator, Sequence
from typing import get_args

from icv.constraints.violations import Kind, group_of
from icv.explanation.results import ExplainedViolation, Explanation, Justification, RootCause, Tree
from icv.rdf.names import counted, listing
from icv.repairs.results import Plan, Repair
from icv.report.outline import title, words_for
from icv.report.terminal import printable
from icv.report.text import sentence

_MOST_STEPS = 20


def render(result: Explanation | Repair, limit: int | None) -> Iterator[str]:
    lines = _explanation(result) if isinstance(result, Explanation) else _repair(result, limit)
    return (printable(line) + "\n" for line in lines)


def _explanation(explanation: Explanation) -> Iterator[str]:
    titles = {c.id: f"{title(c)}  [{c.id}]" for c in explanation.constraints} | {
        kind: words_for(kind).title for kind in get_args(Kind)
    }
    groups: dict[str, list[ExplainedViolation]] = {}
    for violation in explanation.violations:
        groups.setdefault(group_of(violation), []).append(violation)
    for group, total in explanation._totals.items():
        yield from (titles[group], "")
        explained = groups.get(group, [])
        for violation in explained:
            yield f"  {sentence(violation)}"
            yield from _proof(
                violation._proof, violation.justifications, violation.more_justifications, explanation
            )
        if total > len(explained):
            yield from (
                f"  ... and {total - len(explained):,} more (--limit {total} or --focus shows them)",
                "",
            )
    for lint, explained_lint in zip(explanation.lints, explanation._explained_lints, strict=True):
        yield from (f"LINT  {lint._title}  [{lint._group}]", "", f"  {sentence(lint)}")
        yield from _proof(explained_lint._proof, explained_lint.justifications, False, explanation)
    for answer in explanation.answers:
        yield f"  {answer.message}"
        yield from _proof(answer._proof, answer.justifications, answer.more_justifications, explanation)
    if not explanation._totals and not explanation.answers and not explanation.lints:
        unchecked = f" ({'; '.join(explanation.reasons)})" if explanation.reasons else ""
        yield f"There is no violation to explain{unchecked}."
    yield from _root_causes(explanation.root_causes)


def _proof(
    trees: Sequence[Tree], justifications: Sequence[Justification], more: bool, result: Explanation
) -> Iterator[str]:
    yield from _branches(trees, "  ")
    if result._is_all:
        for number, justification in enumerate(justifications, 1):
            yield f"  Justification {number}"
            yield from (f"    present: {each.axiom}  ({each.location})" for each in justification.present)
            yield from (f"    missing: {text}" for text in justification._missing_texts)
    if more and result._is_all:
        yield "  The search reached its bound; there may be more justifications."
    elif more:
        covered = counted(len(justifications), "justification")
        yield f"  This covers {covered}, the simplest; there are more (--all lists them)."
    yield ""


def _branches(trees: Sequence[Tree], margin: str) -> Iterator[str]:
    for number, tree in enumerate(trees, 1):
        is_last = number == len(trees)
        yield f"{margin}{'└─' if is_last else '├─'} {tree.text}"
        yield from _branches(tree.children, margin + ("   " if is_last else "│  "))


def _root_causes(causes: Sequence[RootCause]) -> Iterator[str]:
    if causes:
        yield "Root causes:"
        yield from (f"  - {c.message}" + (f"  ({c.location})" if c.location else "") for c in causes)
        yield ""


def _repair(repair: Repair, limit: int | None) -> Iterator[str]:
    targets = (*repair.violations, *repair.lints)
    if not targets:
        unchecked = f" ({'; '.join(repair.reasons)})" if repair.reasons else ""
        yield f"There is no violation to repair{unchecked}."
        return
    amounts = (
        counted(len(own), noun)
        for own, noun in ((repair.violations, "violation"), (repair.lints, "lint"))
        if own
    )
    yield f"To repair {listing(amounts)}:"
    yield from (f"  - {sentence(violation)}" for violation in targets[:5])
    if len(targets) > 5:
        yield f"  ... and {len(targets) - 5:,} more"
    yield ""
    yield from _root_causes(repair.root_causes)
    for number, plan in enumerate(repair.plans, 1):
        yield from _plan(number, plan, plan is repair.applied, _MOST_STEPS if limit is None else limit)
    if repair.plans:
        yield "Each plan was validated again: these violations are gone and none is new."
    else:
        yield "No plan was found."
    if repair.more_plans:
        yield "There are more plans (--all lists them; --focus and --constraint narrow the search)."
    if repair.bound_hit:
        yield f"The search reached its bound, so {'a smaller plan' if repair.plans else 'one'} may exist."


def _plan(number: int, plan: Plan, is_applied: bool, limit: int) -> Iterator[str]:
    sizes = [
        f"{verb} {counted(len(t.terms), 'triple')}"
        for verb, t in (("delete", plan._delete), ("add", plan._insert))
        if t.terms
    ]
    flags = (
        (plan.needs_input, "needs your input"),
        (plan.changes_ontology, "changes the ontology"),
        (is_applied, "applied"),
    )
    yield f"Plan {number}: {listing(sizes)}" + "".join(f" ({text})" for is_set, text in flags if is_set)
    yield from (f"  {step}" for step in plan._steps[:limit])
    if len(plan._steps) > limit:
        yield f"  ... and {len(plan._steps) - limit:,} more (--limit {len(plan._steps)} shows all)"
    yield ""
