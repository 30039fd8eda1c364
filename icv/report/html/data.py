"""The violations as the HTML report's script reads them."""

import json
from collections.abc import Sequence
from itertools import count

from pyoxigraph import Literal

from icv.constraints.listing import total_of
from icv.constraints.violations import Violation
from icv.explanation.results import Tree
from icv.knowledge.view import UNBOUND
from icv.rdf.terms import is_blank, term_text
from icv.repairs.results import Advice
from icv.report.outline import Section, with_origin
from icv.report.terminal import printable
from icv.validation.results import Report

_EXPLAINED_PER_GROUP = 5
_MOST_STEPS = 20
_MOST_TRACED = 50


def embedded(report: Report, groups: Sequence[Section], limit: int | None) -> str:
    """JSON that is safe in a script element. Text that recurs is held once, in `texts`."""
    texts: dict[str, int] = {}

    def shared(text: str) -> int:
        return texts.setdefault(text, len(texts))

    def row(violation: Violation, rank: int) -> list[object]:
        focus, (file, line) = _focus(violation), violation.location or ("", None)
        cut = max(focus.rfind("/"), focus.rfind("#")) + 1
        own_message = violation.message if violation._is_custom else ""
        detail = (
            with_origin(report, violation, violation._detail) if rank < _MOST_TRACED else violation._detail
        )
        recurring = violation.kind, violation.severity, detail, own_message, file, focus[:cut]
        return [
            violation.id,
            printable(violation._shown),
            printable(focus[cut:]),
            line or 0,
            int(violation.known),
            *map(shared, recurring),
        ]

    listed = [list(group.shown(limit)) for group in groups]
    advice = (
        report._advise(
            _worth_explaining([own for group, own in zip(groups, listed, strict=True) if not group.is_lint])
        )
        if report._advise
        else {}
    )
    document = {
        "groups": [
            {
                "id": group.id,
                "title": printable(group.title),
                "rows": [*map(row, violations, count())],
                "folded": group.folded,
            }
            for group, violations in zip(groups, listed, strict=True)
        ],
        "texts": [*map(printable, texts)],
        "advice": {key: _advice(each) for key, each in advice.items()},
        "total": total_of(report.violations) + len(report.lints),
        "hasBaseline": report.baseline is not None,
    }
    # With no "<" in it, nothing can end the element or start a comment.
    return json.dumps(document, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")


def _worth_explaining(groups: Sequence[Sequence[Violation]]) -> list[str]:
    """New before known, and every group's first before any group's second."""
    firsts = [
        (v.known, rank, v.id) for group in groups for rank, v in enumerate(group[:_EXPLAINED_PER_GROUP])
    ]
    return [entry[2] for entry in sorted(firsts, key=lambda entry: entry[:2])]


def _focus(violation: Violation) -> str:
    """As --focus takes it."""
    if not violation._terms or (term := violation._terms[0]) == UNBOUND:
        return ""
    text = term_text(term)
    return text if isinstance(term, Literal) or is_blank(term) or "://" in text else f"<{text}>"


def _advice(advice: Advice) -> dict[str, object]:
    plans = [
        {
            "steps": [*map(printable, plan._steps[:_MOST_STEPS])],
            "more": len(plan._steps[_MOST_STEPS:]),
            "needsInput": plan.needs_input,
        }
        for plan in advice.plans
    ]
    return {
        "proof": _trees(advice.proof),
        "more": advice.has_more,
        "plans": plans,
        "whyNot": advice.why_no_plan,
    }


def _trees(trees: Sequence[Tree]) -> list[object]:
    return [[printable(tree.text), _trees(tree.children)] for tree in trees]
