"""The ways in which a run can have nothing to check. None of them is a pass."""

from collections.abc import Sequence
from shlex import quote

from icv.knowledge.namespaces import moved_namespaces
from icv.knowledge.vocabulary import Vocabulary, namespace_of
from icv.owl import axioms as a
from icv.rdf.names import listing
from icv.rdf.spelling import blur
from icv.rdf.terms import iri
from icv.validation.results import ConstraintResult
from icv.validation.run import Run

_IDLE_SHARE = 0.9


def why_no_data(run: Run) -> str | None:
    schema, asserted = run.knowledge.schema, run.knowledge.asserted
    has_data = schema.inputs.has_data
    if run.remote and run.remote.facts:
        return None
    axioms = (schema.data if has_data else schema.ontology).axioms
    if (asserted.data_facts if has_data else asserted.facts) or any(
        isinstance(s.axiom, a.ClassAssertion) for s in axioms
    ):
        return None
    return "no data: " + (
        "the data holds no facts about individuals" if has_data else "no data files were given"
    )


def why_next_to_nothing(run: Run, results: Sequence[ConstraintResult]) -> str | None:
    """For data that has facts, to which the constraints hardly apply."""
    knowledge, schema = run.knowledge, run.knowledge.schema
    if any(result.status == "inconclusive" for result in results):
        return None
    made = [result for result in results if result.status != "skipped"]
    applied = sum(bool(result.checked or result.violations) for result in made)
    moved = moved_namespaces(
        schema, knowledge.asserted.relations, (r for c in run.listed for r in c.names(knowledge))
    )
    # Where the two differ by a slip such as http for https, one was surely meant, whatever else was checked.
    is_slip = any(blur(iri(f"{old}x")) == blur(iri(f"{new}x")) for old, new in moved.items())
    if is_slip or (
        moved and (applied <= (1 - _IDLE_SHARE) * len(made) or not _any_applied(run, made, {*moved.values()}))
    ):
        pairs = sorted(moved.items())
        found = listing(
            (
                f"<{old}> where the {'ontology has' if schema.is_split else 'constraints have'} <{new}>"
                for old, new in pairs
            ),
            most=3,
        )
        flags = " ".join(f"--map-namespace {quote(f'{old}={new}')}" for old, new in pairs[:3])
        extent = "part of the data was not" if 2 * applied > len(made) else "next to nothing was"
        return f"{extent} checked, since the data uses {found}; correct one, or give {flags}"
    if applied or not schema.is_split or len(made) < len(results):
        return None
    words = schema.once(Vocabulary)
    is_linted = any(check.kind == "lint" for check in run.checks) and any(
        (relation.cls or relation.predicate) in words.declarations
        for relation in knowledge.asserted.relations
    )
    if is_linted and knowledge.inputs.lints == "fail":
        return None
    way = (
        "give --lints fail to check its use of the ontology's terms"
        if is_linted
        else "is it the right ontology? If so, add --check-domain-range"
    )
    return f"nothing was checked, since no axiom of the ontology constrains this data; {way}, or give constraints with -c"


def _any_applied(run: Run, results: Sequence[ConstraintResult], namespaces: set[str]) -> bool:
    """Whether a constraint on these namespaces applied to something, or there is none."""
    checked = {result.id: result.checked for result in results}
    own = [
        c
        for c in run.listed
        if any(namespace_of(r.cls or r.predicate) in namespaces for r in c.names(run.knowledge))
    ]
    return not own or any(checked.get(check.id) for check in own)
