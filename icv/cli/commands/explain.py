"""The `explain` command."""

import os
from typing import Annotated

from typer import Option

import icv
from icv.cli import options as o
from icv.cli.activity import working
from icv.cli.output import emit, warn
from icv.report.formats import format_for, pieces
from icv.report.text import DEFAULT_LIMIT


def spread_answers(arguments: list[str]) -> list[str]:
    """Reads `--answer a b` as `--answer a --answer b`, up to the next option or file."""
    spread: list[str] = []
    for argument in arguments:
        if spread[-2:-1] == ["--answer"] and not argument.startswith("-") and not os.path.exists(argument):
            spread.append("--answer")
        spread.append(argument)
    return spread


@o.with_inputs(data=True)
def explain(
    given: o.Given,
    focus: o.Focus = None,
    constraint: o.Constraint = None,
    all: Annotated[bool, Option("--all", help="Up to 1,000 justifications instead of 5.")] = False,
    query: Annotated[
        str | None, Option(metavar="FILE", help="A SPARQL SELECT whose answer to explain.")
    ] = None,
    answer: Annotated[
        list[str] | None, Option(metavar="TERM", help="The answer: a term for each column.")
    ] = None,
    format: o.Format = None,
    output: o.Output = None,
    limit: Annotated[
        int | None, o.limit("Violations to explain per constraint. Default: 5 in text, else all.")
    ] = None,
) -> None:
    """Say why violations hold, why an individual passes, or why a query has or lacks an answer."""
    format = format_for(icv.Explanation, format, output)
    if limit is None and format == "text" and not all:
        limit = DEFAULT_LIMIT
    with working():
        explanation = icv.explain(
            **given,
            focus=focus,
            constraint=constraint,
            all=all,
            query=query,
            answer=answer or (),
            limit=limit,
        )
    warn(explanation.warnings)
    emit(pieces(explanation, format, None), output)
