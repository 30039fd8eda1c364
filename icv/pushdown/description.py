"""What `icv probe` finds out about a store. It only reads."""

from dataclasses import dataclass, field

from icv.endpoint import paging
from icv.endpoint.client import Client, Incomplete, QueryRefused
from icv.endpoint.paging import Pager
from icv.endpoint.survey import Survey, named_graphs, obeys_from, open_graphs
from icv.errors import EndpointError
from icv.knowledge.inputs import Inputs
from icv.pushdown.probes import Probes
from icv.pushdown.session import Session

MOST_GRAPHS = 20
LARGEST_CAP = paging.PAGE
# Each probe, and the checks that depend on it.
FORMS = {
    "negation": "negation, which every check needs",
    "grouping": "counts above 3, keys and inverse-functional properties",
    "paths": "transitive properties, and paths that repeat",
    "literals": "datatype ranges, and equal values",
    "terms": "SHACL's tests on literals",
}


@dataclass(kw_only=True)
class StoreDescription:
    """`faults` has None for each form that the engine gets right. `checks` says why one would be downloaded."""

    endpoint: str
    store: str | None
    server: str | None
    was_run: bool
    habits: list[str]
    row_cap: int | None
    named_graphs: list[str]
    obeys_from: bool
    triples: int | None = None
    classes: int | None = None
    properties: int | None = None
    faults: dict[str, str | None] = field(default_factory=dict)
    alterations: str | None = None
    checks: list[dict[str, str | None]] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)  # for what was not found out


def describe_store(inputs: Inputs) -> StoreDescription:
    assert inputs.endpoint is not None
    client = Client(inputs.endpoint)
    pager, why_no_data = open_graphs(client, inputs.graphs)
    profile = client.profile
    found = StoreDescription(
        endpoint=inputs.endpoint.name,
        store=profile.name if profile.habits else None,
        server=client.server,
        was_run=profile.was_run,
        habits=list(profile.habits),
        row_cap=_row_cap(client),
        named_graphs=_graphs(client),
        obeys_from=obeys_from(client),
    )
    if pager is None:
        found.reasons.append(f"the engine is tried on the store's own triples, and there is {why_no_data}")
        return found
    try:
        _try_engine(found, pager)
        if inputs.constraints or inputs.ontology or inputs.shapes:
            _route_checks(found, Session(inputs, 1, checks=False))
    except EndpointError as error:
        found.reasons.append(str(error))
    return found


def _graphs(client: Client) -> list[str]:
    try:
        return named_graphs(client, 2 * MOST_GRAPHS)
    except QueryRefused:  # it holds triples only
        return []


def _row_cap(client: Client) -> int | None:
    """By the rows that come back of more than icv ever asks for."""
    digits = " ".join(f"VALUES ?d{place} {{ 0 1 2 3 4 5 6 7 8 9 }}" for place in range(5))
    number = "?d0 + 10 * ?d1 + 100 * ?d2 + 1000 * ?d3 + 10000 * ?d4"
    rows = len(client.select(f"SELECT ({number} AS ?n) WHERE {{ {digits} }} LIMIT {LARGEST_CAP + 1}").rows)
    if not rows:
        raise Incomplete(f"{client.endpoint.name} gave no rows for a query that has some")
    return rows if rows <= LARGEST_CAP else None


def _try_engine(found: StoreDescription, pager: Pager) -> None:
    survey = Survey(pager)
    found.triples = survey.size_of(survey.sizes)
    found.classes = sum(relation.cls is not None for relation in survey.sizes)
    found.properties = len(survey.sizes) - found.classes
    probes = Probes(pager, survey)
    found.faults = {name: getattr(probes, name) for name in FORMS}
    found.alterations = probes.lost_distinctions


def _route_checks(found: StoreDescription, session: Session) -> None:
    if failure := session.run.remote and session.run.remote.failure:
        raise EndpointError(failure)
    for check in (check for check in session.run.checks if check.is_listed):
        why = check.reason or session.route(check).why
        method = "skipped" if check.reason else "download" if why else "endpoint"
        found.checks.append({"id": check.id, "axiom": check.text, "method": method, "method_reason": why})
