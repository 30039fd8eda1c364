"""The `translate` command."""

from typing import Annotated

import typer
from typer import Option

import icv
from icv.cli import options as o
from icv.cli.activity import working
from icv.cli.output import emit, warn
from icv.report.formats import require_query_file


@o.with_inputs(data=False, also=["shapes"])
def translate(
    given: o.Given,
    to: Annotated[str, Option(metavar="FORM", help="dcq, sparql or shacl.")] = "sparql",
    output: o.Output = None,
) -> None:
    """Show constraints or shapes as the queries that find their violations, or constraints as shapes."""
    require_query_file(output, to)
    with working():
        translation = icv.translate(**given, to=to)
    warn(translation.warnings)
    emit([translation.text], output)
    raise typer.Exit(translation.exit_code)
