"""The `validate` command."""

import gc
import sys
from contextlib import nullcontext
from typing import Annotated

import typer
from typer import Option

import icv
from icv.cli import options as o
from icv.cli.activity import working
from icv.cli.destinations import destinations
from icv.cli.output import emit, say, warn
from icv.rdf.names import listing
from icv.report.formats import most_shown, pieces


@o.with_inputs(data=True)
def validate(
    given: o.Given,
    format: Annotated[
        list[str] | None,
        Option(
            "--format",
            metavar="NAME",
            help="text, json, html, sarif, junit, shacl, csv, markdown or github, "
            "once for each -o. Default: by its extension.",
        ),
    ] = None,
    output: Annotated[
        list[str] | None,
        Option(
            "--output", "-o", metavar="FILE", help="Write a report here; - is standard output. Repeatable."
        ),
    ] = None,
    limit: Annotated[
        int | None,
        o.limit(
            "Violations to show per constraint. Default: 5 in text and markdown, 10 in github, else all."
        ),
    ] = None,
    fail_on: Annotated[
        str | None,
        Option(metavar="LEVEL", help="The severity that fails: error (the default), warning or none."),
    ] = None,
    baseline: Annotated[
        str | None, Option(metavar="FILE", help="Known violations, which do not fail the run.")
    ] = None,
    update_baseline: Annotated[
        bool, Option("--update-baseline", help="Record today's violations in the baseline.")
    ] = False,
) -> None:
    """Check data against constraints."""
    targets = destinations(output or (), format or ())
    gc.set_threshold(100_000, 1_000_000)  # in one short run, what outlives a collection is needed to the end
    with working():
        report = icv.validate(
            **given,
            fail_on=fail_on or "error",
            baseline=baseline,
            update_baseline=update_baseline,
            limit=most_shown((kind for _, kind in targets), limit),
        )
    warn(report.warnings)
    for path, kind in targets:
        # A spinner would be drawn over a report on the same terminal.
        with working() if path or not sys.stdout.isatty() else nullcontext():
            emit(pieces(report, kind, limit), path)
    if all(path for path, _ in targets) and sys.stderr.isatty():
        from icv.report.text import verdict_line

        say("wrote", f"{listing(str(path) for path, _ in targets)}. {verdict_line(report)}")
    raise typer.Exit(report.exit_code)
