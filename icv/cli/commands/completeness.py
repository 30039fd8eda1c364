"""The `completeness` command."""

import inspect
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import icv
from icv.cli import options as o
from icv.cli.activity import working
from icv.cli.connecting import take_endpoint
from icv.cli.flags import ENDPOINT
from icv.cli.output import emit, protect_inputs, warn
from icv.report.formats import format_for, pieces


def _with_endpoint(command: o.Command) -> o.Command:
    """Puts the options for connecting in the place of the command's `**` parameter."""
    *own, _ = inspect.signature(command).parameters.values()
    options = {name: option for name, option in ENDPOINT.items() if name != "max_download"}
    added = (
        own[0].replace(name=name, annotation=flag.annotation(name), default=None)
        for name, flag in options.items()
    )
    command.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    return command


@contextmanager
def _stopping_gently() -> Iterator[None]:
    """`working` ends the process soon after Ctrl-C, which would leave the test data in the store."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


@o.with_inputs(data=False)
@_with_endpoint
def completeness(
    given: o.Given,
    queries: Annotated[
        list[str] | None,
        Option("--query", metavar="FILE", help="Test this SPARQL SELECT instead of constraints. Repeatable."),
    ] = None,
    reasoners: Annotated[
        list[str] | None,
        Option(
            "--reasoner",
            metavar="NAME",
            help="auto (the default), dl, rl, owlrl, dlp, rdfs or none. Repeat it to compare them.",
        ),
    ] = None,
    full: Annotated[
        bool, Option("--full", help="Also test data in which one individual plays several parts.")
    ] = False,
    write_repair: Annotated[
        Path | None, Option(metavar="FILE", help="Write axioms that make the reasoner complete, in Turtle.")
    ] = None,
    update_endpoint: Annotated[str | None, o.update_endpoint("Where to send the test data.")] = None,
    scratch_graph: Annotated[
        list[str] | None,
        Option(
            "--scratch-graph",
            "--graph",
            metavar="IRI",
            help="An empty graph that icv may fill and drop.",
            rich_help_panel="Endpoint",
        ),
    ] = None,
    format: o.Format = None,
    output: o.Output = None,
    limit: Annotated[
        int | None, o.limit("Findings to show in text (default: 10), or tests per target in JSON.")
    ] = None,
    **connection: Any,
) -> None:
    """Test whether a reasoner, or a store, finds all that follows from an ontology, whatever the data."""
    format = format_for(icv.Completeness, format, output)
    protect_inputs(output, queries)
    if output and write_repair and output.resolve() == write_repair.resolve():
        raise icv.UsageError("-o and --write-repair name the same file")
    if scratch_graph and scratch_graph[1:]:
        raise icv.UsageError("give one scratch graph")
    connection |= {"data": None, "max_download": None}
    take_endpoint(connection)
    endpoint = connection["data"]
    if update_endpoint is not None and not endpoint:
        raise icv.UsageError("--update-endpoint needs --endpoint")
    with _stopping_gently() if endpoint else working():
        result = icv.completeness(
            **given,
            query=queries,
            reasoner=reasoners,
            full=full,
            endpoint=endpoint and replace(endpoint, update_url=update_endpoint),
            scratch_graph=scratch_graph[0] if scratch_graph else None,
            write_repair=write_repair,
        )
    warn(result.warnings)
    emit(pieces(result, format, limit), output)
    raise typer.Exit(result.exit_code)
