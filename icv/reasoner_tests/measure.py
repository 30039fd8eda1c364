"""Builds the suites, runs the reasoners on them, and repairs one on request."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from icv.constraints.axioms import Constraint, selected_constraints
from icv.endpoint.http.endpoint import Endpoint
from icv.errors import UsageError
from icv.files import replacing
from icv.knowledge.documents import Documents
from icv.knowledge.inputs import REASONERS, Inputs, choose
from icv.knowledge.schema import Schema
from icv.owl import axioms as a
from icv.owl.manchester import show_axiom
from icv.rdf.names import listing
from icv.reasoner_tests import targets
from icv.reasoner_tests.reasoners import DLP, Embedded, Reasoner
from icv.reasoner_tests.repairing import Repairer, as_turtle
from icv.reasoner_tests.results import Completeness, ReasonerRepair, Score, worst
from icv.reasoner_tests.scoring import Scorer, overall
from icv.reasoner_tests.store import EndpointReasoner
from icv.reasoner_tests.suites import Suites
from icv.reasoner_tests.targets import MISSED, Goal
from icv.repairs.writing.overwriting import overwritten
from icv.validation.run import checks_of, selection_warnings


def measure(
    inputs: Inputs,
    names: Sequence[str],
    *,
    are_queries: bool,
    is_full: bool,
    endpoint: Endpoint | None,
    scratch_graph: str | None,
    repair_file: Path | None,
) -> Completeness:
    """With `are_queries`, the constraints of the inputs are queries whose answers are wanted."""
    names = [choose("the reasoner", name, (*REASONERS, DLP)) for name in dict.fromkeys(names)]
    names = names or ([] if endpoint else ["auto"])
    _check(inputs, len(names) + bool(endpoint), endpoint, scratch_graph, repair_file)
    sources = Documents(inputs)
    if are_queries and sources.constraints:
        raise UsageError(f"--query takes SPARQL queries, and {sources.constraints[0].name} is not one")
    if repair_file:
        _protect(sources, repair_file)
    reasoners: list[Reasoner] = [Embedded(name, sources) for name in names]
    if endpoint and scratch_graph:
        ontology = (s.triple for document in sources.ontology for s in document.statements())
        reasoners.append(EndpointReasoner(endpoint, scratch_graph, ontology))

    reference = Embedded("auto", sources)
    alone = reference.knowledge((), (), ())
    if alone.contradictions:
        raise UsageError(
            "the ontology contradicts itself, so everything follows from it; icv validate says where"
        )
    schema = alone.schema
    goals, constraints, untested = _goals(sources, schema, are_queries)
    warnings = list(sources.warnings())
    if inputs.constraints:
        warnings += selection_warnings(checks_of(sources, sources.schema()), inputs)
    last = Goal("contradictions", "contradictions", None, effects={MISSED})
    suites = Suites(schema, [*goals, last], reference, is_full)
    tests = dict.fromkeys(test for suite in suites.all for test in (*suite.tests, *suite.rule_tests))
    passed = {reasoner: suites.bench.passed(reasoner, tests) for reasoner in reasoners}
    scorer = Scorer(passed, schema.name, _obstacles(schema))

    if endpoint:
        warnings.append("the store's handling of owl:sameAs in the data is not tested")
    axioms: list[a.Axiom] = []
    repaired: list[Score] = []
    if repair_file:
        (reasoner,) = reasoners
        repairer = Repairer(suites, reasoner)
        axioms = repairer.repair(passed[reasoner])
        after = suites.bench.passed(reasoner, tests, axioms) if axioms else passed[reasoner]
        repaired = [scorer.score(suite, reasoner, after) for suite in suites.all]
        if not repairer.is_minimal:
            warnings.append("the repair may hold axioms that it could do without")
    *results, contradictions = (
        scorer.target(suite, repaired[number] if repaired else None)
        for number, suite in enumerate(suites.all)
    )
    scores = {
        name: overall((target.scores[name] for target in results), own, untested)
        for name, own in contradictions.scores.items()
    }
    result = Completeness(
        status=worst(score.status for score in scores.values()),
        reasoners=scores,
        targets=tuple(results),
        contradictions=contradictions,
        comparison=scorer.comparison(suites.all),
        warnings=tuple(warnings),
        _constraints={constraint.id: constraint.label or constraint.text for constraint in constraints},
    )
    if not repair_file:
        return result
    shown = {show_axiom(axiom, schema.name): axiom for axiom in axioms}
    with replacing(repair_file) as stream:
        stream.write(as_turtle(sorted(axioms, key=a.structure), sources.prefixes).encode())
    repair = ReasonerRepair(
        reasoner=reasoners[0].name,
        file=str(repair_file),
        axioms=tuple(sorted(shown)),
        before=scores[reasoners[0].name],
        after=overall(repaired[:-1], repaired[-1], untested),
    )
    return replace(result, repair=repair)


def _check(
    inputs: Inputs, reasoners: int, endpoint: Endpoint | None, graph: str | None, repair_file: Path | None
) -> None:
    for is_wrong, message in (
        (not inputs.ontology, "there is nothing to reason with: give an ontology with --ontology"),
        (inputs.check_domain_range, "--check-domain-range has no meaning here: the ontology is not split"),
        (graph is not None and not endpoint, "--scratch-graph needs --endpoint"),
        (endpoint and not endpoint.update_url, "testing a store needs its update URL: --update-endpoint"),
        (endpoint and not graph, "testing a store needs an empty graph to work in: --scratch-graph IRI"),
        (repair_file and reasoners > 1, "--write-repair repairs one reasoner or store; give only one"),
        (
            repair_file and repair_file.suffix.lower() != ".ttl",
            "the repair is written in Turtle; give --write-repair a file that ends in .ttl",
        ),
    ):
        if is_wrong:
            raise UsageError(message)


def _protect(sources: Documents, output: Path) -> None:
    try:
        overwritten(sources, output, in_place=False)
    except UsageError:  # whose advice is for `icv repair`
        raise UsageError(f"{output} is an input; writing the repair there would overwrite it") from None


def _goals(
    sources: Documents, whole: Schema, are_queries: bool
) -> tuple[list[Goal], list[Constraint], list[str]]:
    """Also the constraints, and why any of them is not tested."""
    if not sources.inputs.constraints:
        if not (goals := targets.of_ontology(whole)):
            raise UsageError("there is nothing to test: the ontology has no classes or properties")
        return goals, [], []
    schema = sources.schema()
    constraints = selected_constraints(schema)
    if are_queries:
        return targets.of_queries(schema), constraints, []
    goals, untested = targets.of_constraints(schema, constraints)
    return goals, constraints, untested


def _obstacles(schema: Schema) -> list[str]:
    usable = set(schema.usable)
    unread = [skipped.text for skipped in schema.ontology.skipped]
    unread += [show_axiom(s.axiom, schema.name) for s in schema.bridges if s.axiom not in usable]
    return [f"icv does not reason with {listing(sorted(unread), most=5)}"] if unread else []
