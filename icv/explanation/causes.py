"""Root causes: the single facts and axioms that lie behind the most violations."""

from collections import Counter
from collections.abc import Sequence

from icv.explanation.phrasing import Phrasing
from icv.explanation.preferences import Preferences
from icv.explanation.proofs.options import Edit, Options
from icv.explanation.results import RootCause
from icv.explanation.sandbox import Sandbox
from icv.progress import announce
from icv.rdf.names import counted, indefinite
from icv.rdf.vocabulary import TYPE
from icv.reasoning.datalog.contradictions import Problem

_SAMPLE = 600
_SAMPLE_WITHOUT_RULES = 20_000  # with no proofs to search, a violation costs far less
_TRIED = 8
_SHOWN = 3


def root_causes(sandbox: Sandbox, targets: Sequence[Problem], words: Phrasing) -> tuple[RootCause, ...]:
    """Candidates come from an even sample of the violations; the figures come from trying each one."""
    if len(targets) < 2:
        return ()
    announce("Looking for root causes")
    policy = Preferences(sandbox, change_ontology=True).policy(20, "never")._replace(singly=True)
    finder = Options(sandbox.analysis.prover, sandbox.placeholders, policy)
    votes: Counter[Edit] = Counter()
    sample = _SAMPLE if any(sandbox.checks.overlay.makers) else _SAMPLE_WITHOUT_RULES
    for problem in targets[:: -(-len(targets) // sample)]:
        options = finder.flipping(sandbox.analysis.circuit(problem, under_any_name=True))
        votes.update(edit for option in options if len(option) == 1 for edit in option)
    kept, causes, wanted = (sandbox.rebuilds, sandbox.ran_out), [], set(targets)
    sandbox.rebuilds = max(sandbox.rebuilds, 2)
    for edit, number in votes.most_common(_TRIED):
        outcome = sandbox.outcome(frozenset([edit])) if number > 1 or len(targets) > sample else None
        if outcome and (fixes := len(outcome.fixed & wanted)) > 1:
            causes.append(_cause(sandbox, words, edit, fixes, len(outcome.new)))
    sandbox.rebuilds, sandbox.ran_out = kept
    return tuple(
        sorted(causes, key=lambda cause: (cause.causes - cause.fixes, cause.location is not None))[:_SHOWN]
    )


def _cause(sandbox: Sandbox, words: Phrasing, edit: Edit, fixes: int, causes: int) -> RootCause:
    location = None
    if isinstance(edit, int):
        assertion = sandbox.premises[edit]
        location = assertion.statements[0].location
        action = (
            f"deleting {words.assertion(assertion)}"
            if assertion.axiom
            else f"deleting '{words.fact(assertion.triple)}'"
        )
    elif edit[1] == TYPE:
        action = f"typing {words.in_full(edit[0])} as {indefinite(words.term(edit[2]))}"
    else:
        action = f"adding '{words.fact(edit)}'"
    message = f"{action} would fix {fixes:,}" + (
        f", but cause {counted(causes, 'new violation')}" if causes else ""
    )
    return RootCause(message=message, fixes=fixes, causes=causes, location=location)
