"""The public functions. Each command of the command line is one of them."""

from typing import Unpack

from icv.errors import UsageError
from icv.limits import room_to_recurse
from icv.report.formats import FORMATS, pieces
from icv.validation.documents import Documents
from icv.validation.inputs import InputOptions, Inputs, SchemaOptions, Sources, choose
from icv.validation.knowledge import prepare
from icv.validation.results import Report, Translation
from icv.validation.validator import FAIL_ON, check


@room_to_recurse()
def validate(
    data: Sources = None,
    *,
    constraints: Sources = None,
    ontology: Sources = None,
    fail_on: str = "error",
    **options: Unpack[InputOptions],
) -> Report:
    """Checks data against OWL axioms that are read as closed-world constraints.

    Each input is a path, an rdflib graph, or several of them. An ontology with no constraints beside
    it is split into axioms to check and axioms to infer with. Raises `IcvError` if it cannot run.
    """
    choose("fail_on", fail_on, FAIL_ON)
    return check(prepare(Inputs.of(data, constraints, ontology, **options)), fail_on)


@room_to_recurse()
def translate(
    constraints: Sources = None,
    *,
    ontology: Sources = None,
    to: str = "sparql",
    **options: Unpack[SchemaOptions],
) -> Translation:
    """Shows constraints as DCQ^not (`to="dcq"`) or as SPARQL 1.1 whose rows are the violations."""
    from icv.validation.export import TARGETS, export

    choose("to", to, TARGETS)
    return export(Documents(Inputs.of(None, constraints, ontology, **options)), to)


def render(report: Report, format: str = "text", *, limit: int | None = None) -> str:
    """The report as the command line prints it. `limit` caps the violations shown for each constraint."""
    if limit is not None and limit < 0:
        raise UsageError("limit cannot be negative")
    return "".join(pieces(report, choose("format", format, FORMATS), limit))
