"""The `icv` command."""

import atexit
import gc
import io
import sys
from importlib import import_module
from typing import Annotated

import typer
from typer import Option

import icv
from icv.cli.activity import INTERRUPTED
from icv.cli.commands.validate import validate
from icv.cli.globs import refuse_expanded_globs
from icv.cli.output import say
from icv.cli.shortcut import plain_arguments
from icv.errors import InputErrors
from icv.limits import room_to_recurse

COMMANDS = ("init", "validate", "explain", "repair", "translate", "completeness", "probe", "guard")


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


def _run(words: list[str]) -> None:
    refuse_expanded_globs(words)
    if words[:1] == ["validate"] and (arguments := plain_arguments(validate, words[1:])):
        try:
            validate(**arguments)
        except typer.Exit as done:
            sys.exit(done.exit_code)
    from icv.cli.commands.explain import spread_answers

    app = typer.Typer(
        callback=_root,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        epilog="Exit codes: 0 valid, 1 invalid, 2 could not run, 3 inconclusive.",
    )
    for name in COMMANDS:
        app.command()(getattr(import_module(f"icv.cli.commands.{name}"), name))
    app(spread_answers(words), prog_name="icv")


def main() -> None:
    atexit.register(gc.freeze)  # taking a large graph apart would only delay the exit
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        with room_to_recurse():
            _run(sys.argv[1:])
    except icv.IcvError as error:
        for line in error.lines if isinstance(error, InputErrors) else [str(error)]:
            say("error", line)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception:
        # Python's own exit code for a crash is 1, which here would mean "invalid".
        import traceback

        traceback.print_exc()
        say("error", "this is a fault in icv; nothing was decided about the data")
        sys.exit(2)
