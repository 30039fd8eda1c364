"""The `guard` command."""

from dataclasses import replace
from typing import Annotated

from typer import Option

import icv
from icv import limits
from icv.cli import options as o


@o.with_inputs(data=True, without=("data", "input_format", "store", "memory_limit"))
def guard(
    given: o.Given,
    update_endpoint: Annotated[str | None, o.update_endpoint("Where the store takes updates.")] = None,
    host: Annotated[str, Option(metavar="ADDRESS", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="The port; 0 takes a free one.")] = 8390,
    fail_on: Annotated[
        str | None,
        Option(metavar="LEVEL", help="The severity that is refused: error (the default) or warning."),
    ] = None,
    warn_only: Annotated[
        bool, Option("--warn-only", help="Log what would be refused, and let it through.")
    ] = False,
    protect_schema: Annotated[
        bool | None,
        Option("--protect-schema/--no-protect-schema", help="Refuse a write that changes axioms."),
    ] = None,
    no_worse: Annotated[
        bool | None,
        Option("--no-worse", help="Refuse a write that adds to a violation that is already there."),
    ] = None,
    max_body: Annotated[
        int, Option(min=1, metavar="BYTES", help="The largest request body.")
    ] = limits.BODY_BYTES,
    union_default_graph: Annotated[
        bool | None,
        Option(
            "--union-default-graph/--no-union-default-graph",
            help="Whether the store's default graph shows its named graphs. Default: find out.",
            rich_help_panel="Endpoint",
        ),
    ] = None,
) -> None:
    """Stand in front of a SPARQL endpoint, and refuse updates that would add a violation."""
    endpoint = given.pop("data", None)
    if not isinstance(endpoint, icv.Endpoint) or update_endpoint is None:
        raise icv.UsageError("guard needs --endpoint URL and --update-endpoint URL")
    import logging

    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%S%z")
    logging.getLogger("icv.guard").setLevel(logging.INFO)
    given |= {"host": host, "port": port, "warn_only": warn_only, "max_body": max_body}
    given |= {"protect_schema": bool(protect_schema), "no_worse": bool(no_worse)}
    given["union_default_graph"] = union_default_graph
    icv.guard(replace(endpoint, update_url=update_endpoint), **given, fail_on=fail_on or "error")
