"""The `icv` command."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer
from typer import Option

import icv
from icv.cli import options as o
from icv.cli.activity import INTERRUPTED, working
from icv.cli.destinations import destinations
from icv.cli.globs import refuse_strays
from icv.cli.output import emit, say, warn
from icv.cli.shortcut import plain_arguments
from icv.limits import room_to_recurse
from icv.rdf.names import listing
from icv.report.formats import pieces, require_query_file


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"icv {icv.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Check RDF data against OWL axioms, read as closed-world integrity constraints."""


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
        Option(
            min=0,
            metavar="N",
            help="Violations to show per constraint. Default: 5 in text and markdown, 10 in github, else all.",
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
            **given, fail_on=fail_on or "error", baseline=baseline, update_baseline=update_baseline
        )
    warn(report.warnings)
    for path, kind in targets:
        emit(pieces(report, kind, limit), path)
    if all(path for path, _ in targets) and sys.stderr.isatty():
        from icv.report.text import verdict_line

        say("wrote", f"{listing(str(path) for path, _ in targets)}. {verdict_line(report)}")
    raise typer.Exit(report.exit_code)


@o.with_inputs(data=False)
def translate(
    given: o.Given,
    to: Annotated[str, Option(metavar="FORM", help="dcq, sparql or shacl.")] = "sparql",
    output: o.Output = None,
) -> None:
    """Show constraints as the queries that find their violations, or as SHACL shapes."""
    require_query_file(output, to)
    with working():
        translation = icv.translate(**given, to=to)
    warn(translation.warnings)
    emit([translation.text], output)
    raise typer.Exit(translation.exit_code)


def _run(words: list[str]) -> None:
    refuse_strays(words)
    if words[:1] == ["validate"] and (arguments := plain_arguments(validate, words[1:])):
        try:
            validate(**arguments)
        except typer.Exit as done:
            sys.exit(done.exit_code)
    from icv.cli.commands import completeness as measuring
    from icv.cli.commands import explain as mending
    from icv.cli.commands import guard as guarding

    app = typer.Typer(
        callback=_root,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        epilog="Exit codes: 0 valid, 1 invalid, 2 could not run, 3 inconclusive.",
    )
    for command in (
        validate,
        mending.explain,
        mending.repair,
        translate,
        measuring.completeness,
        guarding.guard,
    ):
        app.command()(command)
    app(mending.spread_answers(words), prog_name="icv")


def main() -> None:
    gc.set_threshold(100_000, 50, 100)  # millions of terms stay alive, and a collection visits them all
    atexit.register(gc.freeze)  # taking a large graph apart would only delay the exit
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        with room_to_recurse():
            _run(sys.argv[1:])
    except icv.IcvError as error:
        say("error", str(error))
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception:
        # Python's own exit code for a crash is 1, which here would mean "invalid".
        import traceback

        traceback.print_exc()
        say("error", "this is a fault in icv; nothing was decided about the data")
        sys.exit(2)
