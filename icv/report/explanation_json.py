"""Explanations and repairs as JSON: the report, with more fields."""

from collections.abc import Iterator

from icv.explanation.results import Answer, ExplainedViolation, Explanation, Triples, shown_text
from icv.repairs.results import Plan, Repair
from icv.report.json import document, lint_json, location_json, report_fields, violation_json


def render(result: Explanation | Repair, limit: int | None) -> Iterator[str]:
    fields = report_fields(result, limit)
    if isinstance(result, Explanation):
        fields["violations"] = (
            violation_json(violation) | _justified(violation) for violation in result.violations
        )
        pairs = zip(result.lints, result._explained_lints, strict=True)
        fields["lints"] = (lint_json(lint) | _justified(explained) for lint, explained in pairs)
        fields["answers"] = map(_answer, result.answers)
    else:
        applied = next((number for number, plan in enumerate(result.plans) if plan is result.applied), None)
        fields |= {"plans": map(_plan, result.plans), "more_plans": result.more_plans}
        fields |= {"bound_hit": result.bound_hit, "applied": applied}
    fields["root_causes"] = (
        {"message": c.message, "fixes": c.fixes, "causes": c.causes, "location": location_json(c.location)}
        for c in result.root_causes
    )
    return document(fields)


def _triples(triples: Triples) -> list[list[str]]:
    return [[shown_text(term) for term in triple] for triple in triples.terms]


def _justified(item: ExplainedViolation | Answer) -> dict[str, object]:
    justifications = [
        {
            "present": [
                {
                    "axiom": each.axiom,
                    "triples": _triples(each._triples),
                    "location": location_json(each.location),
                }
                for each in justification.present
            ],
            "missing": _triples(justification._missing),
        }
        for justification in item.justifications
    ]
    return {"justifications": justifications, "more_justifications": item.more_justifications}


def _answer(answer: Answer) -> dict[str, object]:
    terms = [shown_text(term) for term in answer._terms]
    own = {"constraint": answer.constraint, "terms": terms, "holds": answer.holds, "message": answer.message}
    return {**own, **_justified(answer)}


def _plan(plan: Plan) -> dict[str, object]:
    return {
        "delete": _triples(plan._delete),
        "insert": _triples(plan._insert),
        "needs_input": plan.needs_input,
        "changes_ontology": plan.changes_ontology,
    }
