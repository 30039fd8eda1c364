"""The `repair` command."""

from dataclasses import replace
from typing import Annotated

import typer
from typer import Option

import icv
from icv.cli import options as o
from icv.cli.activity import working
from icv.cli.output import emit, say, warn
from icv.rdf.names import counted
from icv.report.formats import format_for, pieces


@o.with_inputs(data=True)
def repair(
    given: o.Given,
    focus: o.Focus = None,
    constraint: o.Constraint = None,
    all: Annotated[bool, Option("--all", help="Up to 100 plans instead of 5.")] = False,
    prefer: Annotated[
        str | None, Option(metavar="KIND", help="add or delete: rank plans of this kind first.")
    ] = None,
    protect: Annotated[
        list[str] | None, Option(metavar="IRI", help="Delete no triple that mentions this IRI. Repeatable.")
    ] = None,
    change_ontology: Annotated[
        bool, Option("--change-ontology", help="Allow deleting from the ontology.")
    ] = False,
    format: Annotated[
        str | None, Option("--format", metavar="NAME", help="text, json, sparql or patch.")
    ] = None,
    apply: Annotated[
        bool, Option("--apply", help="Write the repaired data (-o or stdout), or update the endpoint.")
    ] = False,
    in_place: Annotated[bool, Option("--in-place", help="With --apply, overwrite the input files.")] = False,
    update_endpoint: Annotated[str | None, o.update_endpoint("With --apply, send the repair here.")] = None,
    output: o.Output = None,
    limit: Annotated[int | None, o.limit("Steps to show per plan in text. Default: 20.")] = None,
) -> None:
    """Offer plans that end the violations and start no others, or apply the best."""
    if in_place and not apply:
        raise icv.UsageError("--in-place needs --apply")
    if update_endpoint is not None:
        if not isinstance(given.get("data"), icv.Endpoint):
            raise icv.UsageError("--update-endpoint needs --endpoint")
        given["data"] = replace(given["data"], update_url=update_endpoint)
    output = None if str(output) == "-" else output
    to_store = apply and isinstance(given.get("data"), icv.Endpoint)
    to_files = apply and (output is not None or in_place)
    format = format_for(icv.Repair, format, None if apply else output)
    if in_place and format in ("sparql", "patch"):
        raise icv.UsageError(f"--format {format} describes changes to files that --in-place would rewrite")
    if to_store and format == "patch":
        raise icv.UsageError("--format patch cannot record every update that --apply sends; use sparql")
    with working():
        result = icv.repair(
            **given,
            focus=focus,
            constraint=constraint,
            all=all,
            prefer=prefer,
            protect=protect or (),
            change_ontology=change_ontology,
            apply=to_files or to_store,
            output=output if apply else None,
            in_place=in_place,
        )
    warn(result.warnings)
    if to_store:
        if result.applied or format != "sparql":
            emit(pieces(result, format, limit), None)
    elif apply and not to_files:
        result = _print_repaired(result)
    elif result.plans or not result._failure or format in ("text", "json"):
        emit(pieces(result, format, limit), None if apply else output)
    if result._failure:
        say("error", result._failure)
    raise typer.Exit(result.exit_code)


def _print_repaired(result: icv.Repair) -> icv.Repair:
    from icv.repairs.repairer import choose_for_applying
    from icv.repairs.writing.apply import repaired_text

    told = len(result.warnings)
    result, edits = choose_for_applying(result, in_place=False)
    warn(result.warnings[told:])
    if plan := result.applied:
        say(
            "applied",
            f"deleted {counted(len(plan._edits.delete), 'triple')}, added {len(plan._edits.insert):,}",
        )
    if edits is not None:
        emit([repaired_text(result._sources, edits)], None)
    return result
