"""The completeness of reasoners, for someone who does not know description logic."""

from collections.abc import Iterator, Sequence

from icv.rdf.names import counted, listing
from icv.reasoner_tests.results import Completeness, ReasonerRepair, Score, Target
from icv.report.terminal import printable

_MOST_LISTED = 10
_VERDICTS = {
    "guaranteed": "complete for all data",
    "incomplete": "incomplete",
    "no_guarantee": "no guarantee",
}


def render(result: Completeness, limit: int | None) -> Iterator[str]:
    return (printable(line) + "\n" for line in _lines(result, _MOST_LISTED if limit is None else limit))


def _lines(result: Completeness, most: int) -> Iterator[str]:
    for name in result.reasoners:
        yield from _findings(result, name, most)
    if result.repair:
        yield from _repair(result.repair, most)
    if len(result.reasoners) > 1:
        yield from _table(result, most)
    for name, score in result.reasoners.items():
        contradictions = result.contradictions.scores[name]
        found = f"; finds {contradictions.passed:,} of {counted(contradictions.total, 'contradiction')}"
        yield f"{name}: {_VERDICTS[score.status]}; {_passes(score)}{found if contradictions.total else ''}"


def _findings(result: Completeness, name: str, most: int) -> Iterator[str]:
    targets = [result.contradictions, *result.targets]
    failing = [target for target in targets if target.scores[name].status == "incomplete"]
    failing.sort(key=lambda target: target is result.contradictions)
    for target in failing[:most]:
        score = target.scores[name]
        assert score.counter_example is not None
        yield f"INCOMPLETE  {name} on {target.name}: {_passes(score)}"
        yield f"  Given that {score.counter_example._data},"
        yield f"  it misses that {score.counter_example._conclusion}."
        if target.effects:
            titles = [result._constraints[key] for key in target.constraints if target.kind != "query"]
            where = f" of {listing(titles, most=3)}" if titles else ""
            yield f"  That can mean {listing(target.effects)}{where}."
        yield ""
    if len(failing) > most:
        yield from (f"INCOMPLETE  {name} on {len(failing) - most:,} more; --limit shows them", "")
    unsure: dict[str, list[str]] = {reason: [] for reason in result.reasoners[name].reasons}
    for target in targets:
        for reason in target.scores[name].reasons if target.scores[name].status == "no_guarantee" else ():
            unsure.setdefault(reason, []).append(target.name)
    for reason, names in list(unsure.items())[: max(most, 1)]:
        yield f"NO GUARANTEE  {name}{' on ' + listing(names, most=5) if names else ''}"
        yield from (f"  {reason}", "")
    if complete := [t.name for t in result.targets if t.scores[name].status == "guaranteed"]:
        yield from (f"GUARANTEED  {name} on {listing(complete, most=max(most, 1))}", "")


def _repair(repair: ReasonerRepair, most: int) -> Iterator[str]:
    yield f"REPAIR  {counted(len(repair.axioms), 'axiom')} for {repair.reasoner}, written to {repair.file}"
    yield from (f"  {axiom}" for axiom in repair.axioms[:most])
    if len(repair.axioms) > most:
        yield f"  and {len(repair.axioms) - most:,} more"
    for when, score in (("Before", repair.before), ("After", repair.after)):
        yield f"  {when}: {_VERDICTS[score.status]}; {_passes(score)}"
    yield ""


def _table(result: Completeness, most: int) -> Iterator[str]:
    differing = [target for target in result.targets if len({s.passed for s in target.scores.values()}) > 1]
    if shown := differing[:most]:
        yield from _aligned([["Tests passed", *result.reasoners], *map(_row, shown)])
    if len(differing) > most:
        yield f"and {len(differing) - most:,} more on which they differ"
    ahead = [each for each in result.comparison if each.tests]
    for each in ahead:
        yield f"{each.reasoner} passes {counted(each.tests, 'test')} that {each.over} fails"
    yield from [""] if ahead else ["They pass the same tests", ""]


def _row(target: Target) -> list[str]:
    return [target.name, *(f"{score.passed}/{score.total}" for score in target.scores.values())]


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ("  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows)


def _passes(score: Score) -> str:
    # Only a full score may read as 1.00.
    degree = f" (degree {min(score.degree, 1 if score.degree == 1 else 0.99):.2f})" if score.degree else ""
    return f"passes {score.passed:,} of {counted(score.total, 'test')}{degree}"
