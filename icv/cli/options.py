"""Adds the shared options to commands, and fills them in from the settings."""

import functools
import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from icv.cli.connecting import take_endpoint
from icv.cli.flags import DATA, ENDPOINT, SCHEMA
from icv.cli.output import protect_inputs
from icv.cli.settings import find_settings
from icv.errors import UsageError

_GUARDING = ("protect_schema", "no_worse")
Given = dict[str, Any]
Command = Callable[..., None]

Output = Annotated[
    Path | None, Option("--output", "-o", metavar="FILE", help="Write here instead of to standard output.")
]
Focus = Annotated[
    str | None, Option(metavar="IRI", help="Only this individual: an IRI, or a prefixed or local name.")
]
Constraint = Annotated[
    str | None, Option(metavar="ID", help="Only this constraint, by id or label; or `inconsistency`.")
]

Format = Annotated[str | None, Option("--format", metavar="NAME", help="text or json.")]


def limit(help: str) -> Any:
    return Option(min=0, metavar="N", help=help)


def update_endpoint(help: str) -> Any:
    return Option(metavar="URL", help=help, rich_help_panel="Endpoint")


def _context(mapping: str) -> tuple[str, str]:
    url, _, path = mapping.rpartition("=")
    if not url or not path:
        raise UsageError(f"--context takes URL=FILE, not {mapping!r}")
    return url, path


def _fill_in(given: Given, gate: Given) -> None:
    """Takes from the settings whatever no flag gave. `gate` are the command's own options that they may hold."""
    chosen, is_off = given.pop("config"), given.pop("no_config")
    if chosen and is_off:
        raise UsageError("--config and --no-config contradict each other")
    settings = {} if is_off else find_settings(chosen)
    # A flag also displaces the settings that only make sense beside the one that it replaces.
    for flags, displaced in (
        (given.get("data"), ENDPOINT),
        (given.get("endpoint"), ["data", "input_format"]),
        (gate.get("output") or gate.get("format"), ["output", "format"]),
    ):
        for name in displaced if flags else ():
            settings.pop(name, None)
    if settings.get("output") and "format" not in settings and "-" not in settings["output"]:
        settings["output"].append("-")  # a gate still says its verdict
    if "data" not in given and any(
        each.get(role) for each in (given, settings) for role in ("constraints", "ontology")
    ):
        settings.pop("shapes", None)  # `translate` takes them beside axioms only when asked to
    given["overrides"] = None
    for options in (given, gate):
        options.update(
            {
                name: settings[name]
                for name in options.keys() & settings.keys()
                if options[name] in (None, [], (), {})
            }
        )


def _protect(given: Given, arguments: Given) -> None:
    outputs = arguments.get("output")
    inputs = [given.get(role) for role in ("data", "constraints", "ontology", "shapes")]
    for output in outputs if isinstance(outputs, list) else filter(None, [outputs]):
        protect_inputs(
            Path(output), *inputs, filter(None, [arguments.get("baseline"), arguments.get("query")])
        )


def with_inputs(
    *, data: bool, without: Collection[str] = (), also: Collection[str] = ()
) -> Callable[[Command], Command]:
    """Adds the input options to a command, whose first argument then holds them as the API's keywords."""
    shared = {name: option for name, option in (DATA if data else SCHEMA).items() if name not in without}
    shared |= {name: DATA[name] for name in also}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            given = {name: arguments.pop(name) for name in shared}
            given["contexts"] = dict(map(_context, given["contexts"] or ()))
            own = (
                arguments
                if command.__name__ == "validate"
                else {n: arguments[n] for n in _GUARDING if n in arguments}
            )
            _fill_in(given, own)
            arguments |= own
            if not arguments.get("apply"):  # which has a check of its own
                _protect(given, arguments)
            if data:
                take_endpoint(given)
            command({name: value for name, value in given.items() if value is not None}, **arguments)

        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        added = [
            inspect.Parameter(name, kind, annotation=f.annotation(name), default=None)
            for name, f in shared.items()
        ]
        parameters = [*added, *list(inspect.signature(command).parameters.values())[1:]]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate
