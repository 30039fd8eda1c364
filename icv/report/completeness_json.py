"""The completeness of reasoners as JSON."""

from collections.abc import Iterator
from dataclasses import asdict

from icv.reasoner_tests.results import Case, Completeness, Score, Target
from icv.report.json import FORMAT_VERSION, document


def render(result: Completeness, limit: int | None) -> Iterator[str]:
    repair = result.repair
    return document(
        {
            "format_version": FORMAT_VERSION,
            "status": result.status,
            "reasoners": {name: _score(score) for name, score in result.reasoners.items()},
            "targets": (_target(target, limit) for target in result.targets),
            "contradictions": _target(result.contradictions, limit),
            "comparison": map(asdict, result.comparison),
            "repair": repair
            and vars(repair) | {"before": _score(repair.before), "after": _score(repair.after)},
            "warnings": iter(result.warnings),
        }
    )


def _case(case: Case) -> dict[str, object]:
    return {"data": case.data, "answer": case.answer, "missed_by": case.missed_by}


def _score(score: Score) -> dict[str, object]:
    example = score.counter_example
    return vars(score) | {"degree": score.degree, "counter_example": example and _case(example)}


def _target(target: Target, limit: int | None) -> dict[str, object]:
    return vars(target) | {
        "tests": [_case(case) for case in target.tests[:limit]],
        "scores": {name: _score(score) for name, score in target.scores.items()},
        "repaired": target.repaired and _score(target.repaired),
    }
