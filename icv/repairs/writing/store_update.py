"""Applies a plan to an endpoint: checks it again, sends one update, and reads back what came of it."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from icv.constraints.violations import Violation
from icv.endpoint.client import Incomplete, QueryRefused
from icv.endpoint.paging import Pager
from icv.endpoint.survey import ANY_TRIPLE, written
from icv.errors import EndpointError, IcvError
from icv.inputs.documents import DEFAULT_GRAPH
from icv.progress import announce
from icv.pushdown.session import Session
from icv.rdf.names import counted, listing
from icv.rdf.terms import Term, iri, is_blank
from icv.repairs.repairer import heavy_loss
from icv.repairs.results import Plan, Repair
from icv.repairs.writing.counterparts import counterparts, relabelled
from icv.repairs.writing.script import Declined
from icv.repairs.writing.store_script import Scripts, blank_triples
from icv.repairs.writing.update_text import update_text
from icv.validation.validator import check

Reading = tuple[Session, Repair]


def apply_to_store(read: Callable[[], Reading]) -> Repair:
    """`read` fetches the data afresh and plans on it."""
    session, repair = read()
    if not repair.violations and not repair.lints:
        return repair
    try:
        if not repair._ready:
            raise Declined(repair._why_none_is_ready)
        chosen, _ = Scripts(session, repair).first(repair._ready)
        announce("Checking the plan again")
        session, fresh = _again(read)
        plan, script = Scripts(session, fresh).first([_same_plan(chosen, repair, fresh)])
    except (Declined, EndpointError) as reason:
        return replace(repair, _failure=f"nothing was sent: {reason}")
    announce("Sending the update")
    try:
        session.client.update(update_text(script))
    except Incomplete as error:
        return replace(fresh, _failure=f"the outcome is unknown: {error}")
    except QueryRefused as error:
        return replace(fresh, _failure=f"the update failed: {error}")
    return _read_back(
        session,
        replace(
            fresh, applied=plan, warnings=(*fresh.warnings, *heavy_loss(fresh, plan)), _script=lambda: script
        ),
    )


def _again(read: Callable[[], Reading]) -> Reading:
    try:
        return read()
    except IcvError as error:
        raise Declined(f"the plan could not be checked again: {error}") from None


def _same_plan(plan: Plan, before: Repair, now: Repair) -> Plan:
    """Finding it again shows that it still applies, is still proven, and still changes no more than it must."""
    edits = relabelled(plan._edits, counterparts(blank_triples(before), blank_triples(now)))
    for each in now.plans:
        if each._edits == edits:
            return each
    raise Declined("the data changed after the plan was made, and the plan no longer fits it; run icv again")


def _read_back(session: Session, repair: Repair) -> Repair:
    try:
        after = _violations_now(session)
    except IcvError as error:
        return replace(repair, _failure=f"the update was accepted, but its outcome is unknown: {error}")
    # Blank nodes have new labels by now, so violations at them can only be counted.
    untargeted = _tally(check(session.run, "error").violations) - _tally(repair.violations)
    excess = _tally(after) - untargeted
    if left := excess & _tally(repair.violations):
        messages = listing([f"'{each.message}'" for each in after if _identity(each) in left], most=3)
        return replace(
            repair,
            _failure=f"the update was accepted, but the store still has {counted(left.total(), 'violation')} that "
            f"it should have ended: {messages}; the store may infer a deleted triple, or may not have matched a literal",
        )
    if excess:
        warning = (
            f"the store now has {counted(excess.total(), 'violation')} that it did not have before the update"
        )
        return replace(repair, warnings=(*repair.warnings, warning))
    return repair


def _violations_now(before: Session) -> Sequence[Violation]:
    assert before.pager is not None
    inputs, client = before.knowledge.inputs, before.client
    # A graph that lost its last triple is gone, and would be taken for a misspelt one.
    if not Pager(client, before.pager.graphs).first("?p", ANY_TRIPLE):
        return ()
    graphs = tuple(
        graph
        for graph in inputs.graphs
        if graph == DEFAULT_GRAPH or Pager(client, [written(iri(graph))]).first("?p", ANY_TRIPLE)
    )
    run = Session(replace(inputs, graphs=graphs)).run
    if run.remote and (failure := run.remote.first_failure):
        raise EndpointError(failure)
    return check(run, "error").violations


def _identity(violation: Violation) -> tuple[str | Term | None, ...]:
    return violation._key, *(None if is_blank(term) else term for term in violation._answer)


def _tally(violations: Iterable[Violation]) -> Counter[tuple[str | Term | None, ...]]:
    return Counter(map(_identity, violations))
