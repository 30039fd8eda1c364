"""The public functions. Each command of the command line is one of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from icv.constraints.listing import listings_of
from icv.endpoint.http.endpoint import Endpoint
from icv.errors import UsageError
from icv.knowledge.documents import Documents
from icv.knowledge.inputs import Data, FilePath, InputOptions, Inputs, SchemaOptions, Sources, choose, several
from icv.limits import BODY_BYTES, room_to_recurse
from icv.report.formats import pieces
from icv.severity import FAIL_ON, FailOn
from icv.validation.results import Report, Translation
from icv.validation.run import Run, prepare
from icv.validation.validator import check

if TYPE_CHECKING:
    from icv.explanation.results import Explanation
    from icv.pushdown.session import Session
    from icv.reasoner_tests.results import Completeness
    from icv.repairs.results import Advice, Repair
    from icv.validation.origins import Origins


@room_to_recurse()
def validate(
    data: Data = None,
    *,
    constraints: Sources = None,
    ontology: Sources = None,
    fail_on: str = "error",
    baseline: FilePath | None = None,
    update_baseline: bool = False,
    limit: int | None = None,
    **options: Unpack[InputOptions],
) -> Report:
    """Checks data against OWL axioms that are read as closed-world constraints.

    Each input is a path, an rdflib graph, or several of them; the data may be an `Endpoint`. An ontology
    with no constraints beside it is split into axioms to check and axioms to infer with.
    Violations that the `baseline` file holds do not fail; `update_baseline` records today's there.
    With a `limit` and no baseline, an endpoint counts all violations but need send no more of each constraint.
    Raises `IcvError` if it cannot run.
    """
    if limit is not None and limit < 0:
        raise UsageError("limit cannot be negative")
    failing = choose("fail_on", fail_on, FAIL_ON)
    inputs = Inputs.of(data, constraints, ontology, **options)
    if baseline is None:
        if update_baseline:
            raise UsageError("--update-baseline needs --baseline FILE")
        return _checked(_run(inputs, limit), failing)
    from icv.validation.baseline import compare, read_baseline

    known = read_baseline(Path(baseline), may_be_absent=update_baseline)
    return compare(_checked(_run(inputs), failing), Path(baseline), known, update_baseline)


def _checked(run: Run, fail_on: FailOn) -> Report:
    """With a way to explain its violations later, which only the HTML report pays for."""
    report = check(run, fail_on, is_final=True)

    def advise(ids: Sequence[str]) -> dict[str, Advice]:
        from icv.repairs import advice

        return advice.advise(run, report, ids)

    @cache
    def origins() -> Origins:
        from icv.validation.origins import Origins

        return Origins(run, (v for own in listings_of(report.violations).values() for v in own.head))

    return replace(report, _advise=advise, _origin=lambda v: origins().of(v)) if report.violations else report


def _run(inputs: Inputs, limit: int | None = None) -> Run:
    if inputs.endpoint is None:
        return prepare(inputs)
    from icv.pushdown.session import Session

    return Session(inputs, limit).run


@room_to_recurse()
def explain(
    data: Data = None,
    *,
    constraints: Sources = None,
    ontology: Sources = None,
    focus: str | None = None,
    constraint: str | None = None,
    all: bool = False,
    query: FilePath | None = None,
    answer: str | Sequence[str] = (),
    limit: int | None = None,
    **options: Unpack[InputOptions],
) -> Explanation:
    """Says why each violation holds, or why `focus` passes: what is present, and what is missing.

    With `query`, says why the terms in `answer` are or are not one of its answers. `all` gives every
    justification instead of the simplest few. `limit` caps the violations explained for each constraint.
    """
    from icv.explanation.explainer import Explainer

    terms = several(answer)
    if query is None and terms:
        raise UsageError("--answer needs --query")
    if query is not None and (focus is not None or constraint is not None):
        raise UsageError("--query goes with --answer, not with --focus or --constraint")
    if query is not None:
        options.update({"select": None, "ignore": None, "overrides": None, "shapes": None})
    inputs = replace(
        Inputs.of(data, constraints if query is None else query, ontology, **options), explains=True
    )
    if inputs.endpoint:
        from icv.repairs.on_endpoint import open_session

        run = open_session(inputs, [focus]).run
    else:
        run = prepare(inputs)
    explainer = Explainer(run, check(run, "error"), all)
    return explainer.of_violations(focus, constraint, limit) if query is None else explainer.of_answer(terms)


@room_to_recurse()
def repair(
    data: Data = None,
    *,
    constraints: Sources = None,
    ontology: Sources = None,
    focus: str | None = None,
    constraint: str | None = None,
    all: bool = False,
    prefer: str | None = None,
    protect: str | Iterable[str] = (),
    change_ontology: bool = False,
    apply: bool = False,
    output: FilePath | None = None,
    in_place: bool = False,
    **options: Unpack[InputOptions],
) -> Repair:
    """Finds plans that end the violations and start no others, each proven by validating it.

    With `apply`, writes the data as the best plan that needs no input leaves it: to `output`, or over
    the input files with `in_place`. An `Endpoint` is checked again and sent one update, at its `update_url`.
    """
    from icv.explanation.preferences import PREFERENCES
    from icv.repairs.repairer import choose_for_applying, plan_repairs

    prefer = prefer and choose("prefer", prefer, PREFERENCES)
    inputs, protected = (
        replace(Inputs.of(data, constraints, ontology, **options), explains=True),
        several(protect),
    )
    plan = partial(
        plan_repairs,
        focus=focus,
        constraint=constraint,
        is_all=all,
        prefer=prefer,
        protect=protected,
        change_ontology=change_ontology,
    )
    if inputs.endpoint:
        from icv.repairs.on_endpoint import open_session, repair_in
        from icv.repairs.writing.store_update import apply_to_store

        if output is not None or in_place:
            raise UsageError("a repair of an endpoint goes to its update URL, not to output or in_place")
        if apply and inputs.endpoint.update_url is None:
            raise UsageError("apply on an endpoint needs its update URL: --update-endpoint, or update_url")

        def read() -> tuple[Session, Repair]:
            session = open_session(inputs, [focus, *protected])
            return session, repair_in(session, plan, focus is not None)

        return apply_to_store(read) if apply else read()[1]
    if apply != (output is not None or in_place):
        raise UsageError("apply needs output or in_place" if apply else "output and in_place need apply")
    run = prepare(inputs)
    result = plan(run, check(run, "error"))
    if apply:
        from icv.repairs.writing.apply import write_repaired

        result, edits = choose_for_applying(result, in_place)
        if edits is not None:
            warnings = write_repaired(
                run.knowledge.sources, edits, None if output is None else Path(output), in_place
            )
            result = replace(result, warnings=(*result.warnings, *warnings))
    return result


@room_to_recurse()
def translate(
    constraints: Sources = None,
    *,
    ontology: Sources = None,
    shapes: Sources = None,
    to: str = "sparql",
    **options: Unpack[SchemaOptions],
) -> Translation:
    """Shows constraints and shapes as DCQ^not (`to="dcq"`), SPARQL 1.1 whose rows are the violations, or `"shacl"`."""
    from icv.export.queries import TARGETS, export

    choose("to", to, TARGETS)
    return export(Documents(Inputs.of(None, constraints, ontology, shapes=shapes, **options)), to)


@room_to_recurse()
def completeness(
    constraints: Sources = None,
    *,
    ontology: Sources = None,
    query: FilePath | Iterable[FilePath] | None = None,
    reasoner: str | Iterable[str] | None = None,
    full: bool = False,
    endpoint: Endpoint | None = None,
    scratch_graph: str | None = None,
    write_repair: FilePath | None = None,
    **options: Unpack[SchemaOptions],
) -> Completeness:
    """Tests whether each reasoner finds all that follows from the ontology, whatever the data.

    It is tested on each `query`, else on the classes and properties of the constraints, else on those of the
    ontology. An `endpoint` with an `update_url` has its own inference tested, in the empty `scratch_graph`.
    `write_repair` names a file for entailed axioms with which the reasoner finds more.
    """
    from icv.reasoner_tests.measure import measure

    for unknown in options.keys() - SchemaOptions.__optional_keys__:
        raise UsageError(f"there is no option {unknown!r}")
    if endpoint is not None and not isinstance(endpoint, Endpoint):
        raise UsageError(f"endpoint takes an icv.Endpoint, not {type(endpoint).__name__}")
    if query:
        options.update({"select": None, "ignore": None, "overrides": None})
    return measure(
        Inputs.of(None, query or constraints, ontology, **options),
        several(reasoner),
        are_queries=bool(query),
        is_full=full,
        endpoint=endpoint,
        scratch_graph=scratch_graph,
        repair_file=None if write_repair is None else Path(write_repair),
    )


@room_to_recurse()
def guard(
    endpoint: Endpoint,
    *,
    constraints: Sources = None,
    ontology: Sources = None,
    host: str = "127.0.0.1",
    port: int = 8390,
    fail_on: str = "error",
    warn_only: bool = False,
    max_body: int = BODY_BYTES,
    union_default_graph: bool | None = None,
    protect_schema: bool = False,
    no_worse: bool = False,
    **options: Unpack[InputOptions],
) -> None:
    """Serves `/sparql` and `/store` before the endpoint until SIGINT or SIGTERM, refusing writes that add a violation.

    `protect_schema` also refuses a change of axioms, and `no_worse` adding to a violation that is there.
    Each decision goes to the logger `icv.guard`. It needs the `guard` extra.
    """
    if not isinstance(endpoint, Endpoint) or endpoint.update_url is None:
        raise UsageError("guard needs an Endpoint with an update_url")
    if missing := [name for name in ("starlette", "uvicorn") if find_spec(name) is None]:
        raise UsageError(f"guard needs the extra of that name: pip install {' '.join(missing)}")
    from icv.guarding.checker import WritePolicy
    from icv.guarding.proxy.server import serve
    from icv.guarding.proxy.writes import Writes

    inputs = Inputs.of(endpoint, constraints, ontology, **options)
    serve(
        Writes(inputs, WritePolicy(fail_on, protect_schema, no_worse), warn_only, union_default_graph),
        host,
        port,
        max_body,
    )


@room_to_recurse()
def render(report: Report | Completeness, format: str = "text", *, limit: int | None = None) -> str:
    """The result of `validate`, `explain`, `repair` or `completeness` as the command line prints it."""
    if limit is not None and limit < 0:
        raise UsageError("limit cannot be negative")
    return "".join(pieces(report, format, limit))
