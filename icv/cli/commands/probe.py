"""The `probe` command."""

import typer

import icv
from icv.cli import options as o
from icv.cli.activity import working
from icv.cli.output import emit
from icv.knowledge.inputs import Inputs, choose
from icv.validation.results import EXIT_CODES


@o.with_inputs(data=True, without=("data", "input_format", "store", "memory_limit", "map_namespace"))
def probe(given: o.Given, format: o.Format = None, output: o.Output = None) -> None:
    """Say what a SPARQL store is, what it gets wrong, and which checks would run in it."""
    if not isinstance(given.get("data"), icv.Endpoint):
        raise icv.UsageError("probe needs --endpoint URL")
    from icv.pushdown.description import describe_store
    from icv.report.store_description import render

    format = choose(
        "the format", format or ("json" if output and output.suffix == ".json" else "text"), ("text", "json")
    )
    with working():
        found = describe_store(Inputs.of(**given))
    emit(render(found, format), output)
    raise typer.Exit(EXIT_CODES["inconclusive"] if found.reasons else 0)
