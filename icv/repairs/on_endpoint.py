"""Explaining and repairing on an endpoint, by fetching the neighbourhoods that they need."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache, partial

from icv.errors import EndpointError, UsageError
from icv.explanation.selection import Selector
from icv.incremental.edits import is_placeholder
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.inputs import Inputs
from icv.pushdown.session import Session
from icv.rdf.terms import Term, iri
from icv.rdf.vocabulary import SAME_AS, TYPE
from icv.repairs.results import Repair
from icv.repairs.writing.changes import blanks_in
from icv.repairs.writing.store_script import best_script
from icv.validation.results import Report
from icv.validation.run import Run
from icv.validation.validator import check

_MOST_SURROUNDED = 200
_ROUNDS = 4


def open_session(inputs: Inputs, names: Iterable[object]) -> Session:
    """With the neighbourhoods of the violations, and of the individuals that the user named."""
    session = Session(inputs)
    remote = session.run.remote
    assert remote is not None
    if failure := remote.first_failure or (not session.has_evidence and remote.warnings[0]):
        raise EndpointError(failure)
    if names := [name for name in names if name is not None]:
        selector = Selector(session.run, check(session.run, "error"))
        session.include({term for name in names for term in _meanings(selector, session.knowledge, name)})
    return session


def _meanings(selector: Selector, knowledge: KnowledgeBase, name: object) -> list[Term]:
    """A local name cannot be looked up until its individual has been fetched."""
    try:
        return [selector.term(name)]
    except UsageError:
        return [
            iri(namespace + str(name).removeprefix(":")) for namespace in knowledge.sources.prefixes.values()
        ]


def repair_in(session: Session, plan: Callable[[Run, Report], Repair], is_narrowed: bool) -> Repair:
    """The store is asked about graphs only if the result is written as an update or a patch."""
    repair = _proven(session, plan, is_narrowed)
    triples = (triple for each in repair.plans for part in each._edits for triple in part)
    if any(map(blanks_in, triples)) and session.include_blanks():  # a node is known by all its triples
        repair = _proven(session, plan, is_narrowed)
    return replace(repair, _script=cache(partial(best_script, session, repair)))


def _proven(session: Session, plan: Callable[[Run, Report], Repair], is_narrowed: bool) -> Repair:
    """A plan is proven only once everything that its changes can affect is here, so plan until that is so."""
    report = check(session.run, "error")
    surrounded: set[Term] = set()
    for _ in range(_ROUNDS if is_narrowed or len(report.violations) <= _MOST_SURROUNDED else 0):
        repair = plan(session.run, report)
        triples = [triple for each in repair.plans for triple in (*each._edits.delete, *each._edits.insert)]
        touched = {
            term
            for s, p, o in triples
            for term in ((s,) if p == TYPE else (s, o))
            if not is_placeholder(term)
        }
        far_reaching = any(each.changes_ontology for each in repair.plans) or any(
            t[1] == SAME_AS for t in triples
        )
        if repair._failure or far_reaching or len(touched) > 10 * _MOST_SURROUNDED:
            break
        if touched <= surrounded:
            # The side effects of a change that no plan makes were judged on too few facts.
            return replace(
                repair, root_causes=tuple(cause for cause in repair.root_causes if not cause.causes)
            )
        surrounded |= touched
        session.surround(touched)
        if session.knowledge.equality:
            break
        report = check(session.run, "error")
    session.download_all()
    return plan(session.run, check(session.run, "error"))
