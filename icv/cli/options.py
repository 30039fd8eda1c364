"""The options that commands share, declared once."""

import functools
import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from icv.cli.connecting import take_endpoint
from icv.cli.output import protect_inputs
from icv.cli.settings import find_settings
from icv.errors import UsageError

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


def _option(
    kind: object, default: object, flags: str, metavar: str | None, text: str, panel: str = "Inputs"
) -> tuple[object, object]:
    return Annotated[kind, Option(*flags.split(), metavar=metavar, help=text, rich_help_panel=panel)], default


_MANY, _ONE = list[str] | None, str | None
_SCHEMA = {
    "constraints": _option(_MANY, None, "--constraints -c", "FILE", "OWL axioms to check. Repeatable."),
    "ontology": _option(
        _MANY,
        None,
        "--ontology",
        "FILE",
        "Axioms to infer with; without -c, its restrictions are checked. Repeatable.",
    ),
    "check_domain_range": _option(
        bool | None,
        None,
        "--check-domain-range/--no-check-domain-range",
        None,
        "Without -c, check the ontology's domains and ranges too.",
    ),
    "imports": _option(
        bool | None, None, "--imports/--no-imports", None, "Follow owl:imports. Default: yes."
    ),
    "fetch_imports": _option(
        bool | None,
        None,
        "--fetch-imports/--no-fetch-imports",
        None,
        "Download imports that are not found here.",
    ),
    "catalog": _option(_ONE, None, "--catalog", "FILE", "An XML catalog that maps imports to files."),
    "contexts": _option(
        _MANY, None, "--context", "URL=FILE", "A local copy of a JSON-LD context. Repeatable."
    ),
    "strict": _option(
        bool | None,
        None,
        "--strict/--no-strict",
        None,
        "Refuse sloppy IRIs and other lapses from the syntax.",
    ),
    "select": _option(
        _MANY,
        None,
        "--select",
        "NAME",
        "Check only these, by id, label or text; * matches anything. Repeatable.",
    ),
    "ignore": _option(
        _MANY, None, "--ignore", "NAME", "Leave these out, or `literal` for ill-typed literals. Repeatable."
    ),
    "config": _option(
        _ONE,
        None,
        "--config",
        "FILE",
        "The settings. Default: the nearest icv.toml or tool.icv in pyproject.toml.",
    ),
    "no_config": _option(bool, False, "--no-config", None, "Read no settings."),
}
ENDPOINT = {
    name: _option(kind, None, flag, metavar, text, "Endpoint")
    for name, kind, flag, metavar, text in (
        ("endpoint", _ONE, "--endpoint", "URL", "A SPARQL endpoint that holds the data."),
        (
            "auth",
            _ONE,
            "--auth",
            "KIND",
            "basic or digest, with ICV_USER and ICV_PASSWORD; bearer, with ICV_TOKEN. Default: by which are set.",
        ),
        (
            "headers",
            _MANY,
            "--header",
            "'NAME: VALUE'",
            "Send this header; ${VAR} is read from the environment. Repeatable.",
        ),
        (
            "timeout",
            float | None,
            "--timeout",
            "SECONDS",
            "The time for one query, retries included. Default: 300.",
        ),
        (
            "retries",
            int | None,
            "--retries",
            "N",
            "Further tries when the server is busy or down. Default: 3.",
        ),
        (
            "max_download",
            int | None,
            "--max-download",
            "TRIPLES",
            "The most to fetch when the store cannot do the work. Default: 5,000,000.",
        ),
    )
}
_DATA = {
    "data": (
        Annotated[_MANY, Argument(metavar="DATA", help="Files, folders or archives; - is standard input.")],
        None,
    ),
    **_SCHEMA,
    "shapes": _option(_MANY, None, "--shapes", "FILE", "SHACL shapes to check. Repeatable."),
    "reasoner": _option(_ONE, None, "--reasoner", "NAME", "auto (the default), dl, rl, owlrl, rdfs or none."),
    "dl_timeout": _option(
        float | None, None, "--dl-timeout", "SECONDS", "The time that HermiT gets under dl. Default: 300."
    ),
    "graphs": _option(
        _MANY, None, "--graph", "IRI", "Check only this named graph, or `default`. Repeatable."
    ),
    "data_only": _option(
        bool | None,
        None,
        "--data-only/--no-data-only",
        None,
        "Leave out individuals that only the ontology names.",
    ),
    "input_format": _option(
        _ONE,
        None,
        "--input-format",
        "NAME",
        "The data's syntax, such as turtle or rdfxml. Default: by content.",
    ),
    "store": _option(
        _ONE,
        None,
        "--store",
        "DIR",
        "Keep the facts on disk here, and reuse them while the data is unchanged.",
    ),
    **ENDPOINT,
}


def _context(mapping: str) -> tuple[str, str]:
    url, _, path = mapping.rpartition("=")
    if not url or not path:
        raise UsageError(f"--context takes URL=FILE, not {mapping!r}")
    return url, path


def _fill_in(given: Given, gate: Given) -> None:
    """Takes from the settings whatever no flag gave. `gate` are the options that only `validate` has."""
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


def with_inputs(*, data: bool, without: Collection[str] = ()) -> Callable[[Command], Command]:
    """Adds the input options to a command, whose first argument then holds them as the API's keywords."""
    shared = {name: option for name, option in (_DATA if data else _SCHEMA).items() if name not in without}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            given = {name: arguments.pop(name) for name in shared}
            given["contexts"] = dict(map(_context, given["contexts"] or ()))
            _fill_in(given, arguments if command.__name__ == "validate" else {})
            if not arguments.get("apply"):  # which has a check of its own
                _protect(given, arguments)
            if data:
                take_endpoint(given)
            command({name: value for name, value in given.items() if value is not None}, **arguments)

        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        added = [inspect.Parameter(name, kind, annotation=a, default=d) for name, (a, d) in shared.items()]
        parameters = [*added, *list(inspect.signature(command).parameters.values())[1:]]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate
