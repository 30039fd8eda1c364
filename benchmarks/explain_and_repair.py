"""How explaining grows with the data, and how repairing compares with validating. Exits 1 at a miss."""

import json
import statistics
import sys
import time
from dataclasses import replace
from pathlib import Path

from harness import ICV, ROOT, Lubm, argument_parser, measure, print_table

sys.path.insert(0, str(ROOT))

PER_CONSTRAINT = 20


def seconds_to_explain(lubm: Lubm, data: Path, constraints: str, foci: dict[str, set[str]]) -> float:
    """The mean over the same violations at each size, each with nothing cached from another."""
    from icv.explanation.explainer import Explainer
    from icv.knowledge.inputs import Inputs
    from icv.validation.run import prepare
    from icv.validation.validator import check

    run = prepare(replace(Inputs.of(data, lubm.folder / constraints, lubm.ontology), explains=True))
    report = check(run, "error")
    times = []
    for violation in report.violations:
        chosen, focus = foci.setdefault(violation.constraint or "", set()), str(violation.focus)
        if focus in chosen or len(chosen) < PER_CONSTRAINT:
            chosen.add(focus)
            start = time.process_time()
            explained = Explainer(run, report, is_all=False).violation(violation)
            times.append(time.process_time() - start)
            if not explained.justifications:
                sys.exit(f"no justification for {violation.message}")
    return statistics.mean(times)


def main() -> int:
    arguments = argument_parser(__doc__).parse_args()
    lubm = Lubm(arguments.data)
    small, large = (lubm.scaled(copies, arguments.cache) for copies in (1, 13))

    inputs = [*lubm.files, "-c", lubm.folder / "constraints-plain.ttl", "--format", "json"]
    validating = measure("validate", [*ICV, "validate", *inputs], runs=3, exit_codes=[1])
    repairing = measure("repair", [*ICV, "repair", *inputs])
    result = json.loads(repairing.output)
    sizes = [len(plan["delete"]) + len(plan["insert"]) for plan in result["plans"]]
    print(
        f"LUBM(1): {len(result['violations']):,} violations, plans of {sizes} edits (target: at most 20 times)"
    )
    print_table(validating, repairing)
    is_met = repairing.seconds <= 20 * validating.seconds

    print("\nExplaining one violation, loading aside (target: at most 2 times)")
    for constraints in ("constraints-plain.ttl", "constraints-inferred.ttl"):
        foci: dict[str, set[str]] = {}
        one, thirteen = (seconds_to_explain(lubm, data, constraints, foci) for data in (small, large))
        print(
            f"{constraints:28}{one * 1000:7.1f} ms, at 13 times the data {thirteen * 1000:7.1f} ms: {thirteen / one:.2f}"
        )
        is_met &= thirteen <= 2 * one
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
