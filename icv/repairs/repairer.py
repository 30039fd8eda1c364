"""Turns the planner's options into the plans that users see."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from pyoxigraph import NamedNode

from icv.constraints.violations import problem_of, problems_of
from icv.explanation.causes import root_causes
from icv.explanation.phrasing import Phrasing
from icv.explanation.preferences import Preferences
from icv.explanation.proofs.options import Option, needs_input
from icv.explanation.sandbox import Sandbox
from icv.explanation.selection import Selector, report_fields
from icv.incremental.edits import Edits, is_placeholder
from icv.rdf.names import counted, listing
from icv.rdf.terms import Triple
from icv.repairs.corrections import Corrector
from icv.repairs.planner import FEW_PROBLEMS, Planner
from icv.repairs.results import Plan, Repair
from icv.validation.results import Report
from icv.validation.run import Run

FEW_PLANS = 5
MOST_PLANS = 100


def plan_repairs(
    run: Run,
    report: Report,
    *,
    focus: object,
    constraint: str | None,
    is_all: bool,
    prefer: str | None,
    protect: Iterable[object],
    change_ontology: bool,
) -> Repair:
    selector, sandbox = Selector(run, report), Sandbox(run, report)
    term = None if focus is None else selector.known_term(focus)
    chosen = selector.violations(term, constraint)
    protected = [*map(selector.known_term, protect)]
    preferences = Preferences(sandbox, prefer, protected, change_ontology)
    targets = [violation for violation in chosen if not run.check_of(violation).judges_triples]
    warnings = [f"{reason}; what was not checked is not repaired" for reason in report.reasons]
    lints = selector.lints(term, constraint) if report._lints == "fail" else []
    correction, corrected = Corrector(sandbox, preferences, report.lints).correct(chosen, lints)
    ended = {violation.id for violation in corrected}
    deleted = sandbox.edits(correction).delete
    uncorrected = [
        v
        for v in chosen
        if (check := run.check_of(v)).judges_triples
        and v.id not in ended
        and not all(statement.triple in deleted for statement in check.grounds(v, run.knowledge))
    ]
    uncorrected += (lint for lint in lints if lint._grounds[0].triple not in deleted)
    for noun, number in Counter(check.noun for check in map(run.check_of, uncorrected)).items():
        warnings.append(f"{counted(number, *noun)} left as written; only you know what was meant")
    left = Counter(run.check_of(v).family for v in targets if run.is_left_by_repair(v))
    if left.total() < len(targets):
        targets = [violation for violation in targets if not run.is_left_by_repair(violation)]
        warnings += [
            f"{counted(number, 'violation')} of {family} not repaired" for family, number in left.items()
        ]
    words, problems = Phrasing(sandbox), [p for v in targets if run.has_proof(v) for p in problems_of(v)]
    planner = Planner(sandbox, preferences, problems, MOST_PLANS if is_all else FEW_PLANS)
    options: list[Option] = []
    failure = None
    if opaque := next((run.check_of(v) for v in targets if not run.has_proof(v)), None):
        hint = "" if opaque.is_left_by_repair else "; pick others with --constraint"
        failure = f"violations of {opaque.family} cannot be repaired{hint}"
    elif not (options := best_options(sandbox, preferences, planner, correction, prefer)) and problems:
        stuck = set(planner.stuck)
        messages = [f"'{violation.message}'" for violation in targets if problem_of(violation) in stuck]
        hint = "; --protect rules some out" if protected else ""
        if not change_ontology and run.knowledge.schema.inferred:
            hint += "; --change-ontology allows more"
        failure = f"no plan was found for {listing(messages, most=3) or 'these violations together'}{hint}"
    return Repair(
        **report_fields(report, warnings),  # type: ignore[arg-type]
        violations=(*targets, *(v for v in corrected if run.check_of(v).judges_triples)),
        lints=tuple(lint for lint in lints if lint._grounds[0].triple in deleted),
        plans=tuple(worded_plan(option, sandbox, preferences, words) for option in options),
        more_plans=planner.has_more and bool(options),
        bound_hit=planner.bound_hit,
        root_causes=root_causes(sandbox, problems, words),
        _failure=failure,
        _sources=run.knowledge.sources,
    )


def best_options(
    sandbox: Sandbox,
    preferences: Preferences,
    planner: Planner,
    correction: Option,
    prefer: str | None = None,
) -> list[Option]:
    """Those that make the `correction` come first, unless the user prefers deleting."""
    effect = sandbox.validate(correction) if correction else None
    corrected: list[Option] = []
    if effect and not effect.new:
        rest = [problem for problem in planner.targets if problem not in effect.fixed]
        others = Planner(sandbox, preferences, rest, 1).plans() if rest else [frozenset()]
        whole = ((plan, sandbox.validate(plan)) for plan in (correction | other for other in others))
        corrected = [
            plan for plan, found in whole if not found.new and found.fixed.issuperset(planner.targets)
        ]
    is_enough = len(planner.targets) > FEW_PROBLEMS and not all(map(needs_input, corrected))
    plain = _sparing_opaque(planner.plans(), sandbox) if planner.targets and not is_enough else []
    return list(dict.fromkeys([*plain, *corrected] if prefer == "delete" else [*corrected, *plain]))


def heavy_loss(repair: Repair, plan: Plan) -> list[str]:
    """A warning, if the plan leaves less than half of the data."""
    lost = plan._losses
    total = repair.summary.data_facts or repair.summary.ontology_facts
    return [
        f"the chosen plan deletes {lost:,} of the {counted(total, 'triple')}, which is most of the data"
    ] * (2 * lost > total)


def _sparing_opaque(options: list[Option], sandbox: Sandbox) -> list[Option]:
    """On large data the planner tries most plans on an overlay, which sees no shape or opaque query."""
    if not sandbox.run.opaque:
        return options
    return [option for option in options if not sandbox.validate(option).new]


def choose_for_applying(repair: Repair, in_place: bool) -> tuple[Repair, Edits | None]:
    """The best plan that needs no input. One that changes an ontology file can only be written in place."""
    if not repair.violations and not repair.lints:
        return repair, Edits()
    plan = min(repair._ready, key=lambda plan: plan.changes_ontology and not in_place, default=None)
    if plan is not None:
        warnings = repair.warnings
        if any(other.needs_input and other._losses < plan._losses for other in repair.plans):
            warnings += ("the chosen plan deletes facts that another would keep, given values from you",)
        return replace(repair, applied=plan, warnings=(*warnings, *heavy_loss(repair, plan))), plan._edits
    return replace(repair, _failure=f"nothing was written: {repair._why_none_is_ready}"), None


def worded_plan(option: Option, sandbox: Sandbox, preferences: Preferences, words: Phrasing) -> Plan:
    words.restart()
    edits, order = sandbox.edits(option), sandbox.knowledge.store.provenance.order
    assertions = [sandbox.premises[edit] for edit in sorted(edit for edit in option if isinstance(edit, int))]
    assertions.sort(key=lambda assertion: order(assertion.statements[0].location))
    inserted = words.ordered(edits.insert)
    steps = [f"delete: {words.assertion(each)}  ({each.statements[0].location})" for each in assertions]
    return Plan(
        needs_input=edits.needs_input,
        changes_ontology=any(map(preferences.changes_ontology, option)),
        _delete=words.triples(words.ordered(edits.delete)),
        _insert=words.triples(inserted),
        _edits=edits._replace(insert=frozenset(_numbered(triple, words) for triple in inserted)),
        _steps=(*steps, *(f"add: {words.fact(triple)}" for triple in inserted)),
    )


def _numbered(triple: Triple, words: Phrasing) -> Triple:
    """With its placeholders named as the text names them."""
    subject, predicate, value = (words.public(term) if is_placeholder(term) else term for term in triple)
    assert isinstance(subject, NamedNode) and isinstance(predicate, NamedNode)
    return subject, predicate, value
