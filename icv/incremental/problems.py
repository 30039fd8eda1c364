"""Violations and contradictions as things to be explained, in any state of the world."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import islice, product

from pyoxigraph import Variable

from icv.constraints.answers import Outcome, answers, bounded
from icv.constraints.axioms import Constraint
from icv.explanation.proofs.circuits import AllOf, AnyOf, Circuit, Leaf
from icv.explanation.proofs.derivations import Derivations
from icv.explanation.proofs.grounding import Grounder
from icv.explanation.proofs.placeholders import Placeholders
from icv.explanation.proofs.premises import Premises
from icv.explanation.proofs.supports import Prover
from icv.incremental.overlay import Matcher, OverlayKnowledgeBase
from icv.knowledge.base import KnowledgeBase
from icv.query import dcq
from icv.query.evaluation.by_bindings import Binding
from icv.rdf.terms import Term
from icv.reasoning.datalog.contradictions import Contradiction, Problem, contradicted, grouped

_MOST_CLASHES = 2000


def all_problems(knowledge: KnowledgeBase) -> set[Problem]:
    """Undecided ones included: a repair must settle its targets, and leave nothing new in doubt."""
    found = {problem for c in knowledge.constraints if not c.reason for problem in _possible(knowledge, c)}
    found |= {("undecided", ())} if knowledge.gap.clash or knowledge.gap.unbounded else set()
    if knowledge.sources.shapes:
        from icv.constraints.shacl.check import shape_problems

        found |= shape_problems(knowledge, knowledge.sources.shapes)
    return found | grouped(knowledge.contradictions, knowledge.equality).keys()


def _possible(knowledge: KnowledgeBase, constraint: Constraint) -> Iterator[Problem]:
    outcome = bounded(knowledge, constraint) or Outcome(answers(knowledge, constraint), [])
    yield from ((constraint.key, row) for row in (*outcome.certain, *(c.row for c in outcome.undecided)))
    if outcome.unbounded:
        yield f"undecided {constraint.key}", ()


class Checks:
    """What can go wrong in a world: its constraints and its rules without a head, by key."""

    def __init__(self, overlay: OverlayKnowledgeBase) -> None:
        self.overlay = overlay
        self.constraints = {constraint.key: constraint for constraint in overlay.knowledge.constraints}

    @cached_property
    def denials(self) -> dict[str, list[Matcher]]:
        index: defaultdict[str, list[Matcher]] = defaultdict(list)
        for matcher in self.overlay.makers.get(None, ()):
            index[contradicted(matcher.rule)].append(matcher)
        return index

    @cached_property
    def _recorded(self) -> dict[Problem, list[Contradiction]]:
        return grouped(self.overlay.knowledge.contradictions, self.overlay.equality)

    def clashes(self, problem: Problem) -> Iterator[Contradiction]:
        key, terms = problem
        if key not in self.denials:
            yield from self._recorded.get(problem, ())
        for matcher in self.denials.get(key, ()):
            start: Binding = {}
            pairs = zip(matcher.stored.about, terms, strict=False)
            fits = all((start.setdefault(a, t) if isinstance(a, Variable) else a) == t for a, t in pairs)
            if fits and len(terms) == len(matcher.stored.about):
                yield from (Contradiction(matcher.rule, binding) for binding in matcher.instances(start))


class Analysis:
    """Circuits and proofs for the world as it is now. Make a new one after it changes."""

    def __init__(self, checks: Checks, premises: Premises, placeholders: Placeholders) -> None:
        self.checks = checks
        self.prover = Prover(Derivations(checks.overlay, premises))
        self.grounder = Grounder(checks.overlay, placeholders)

    def circuit(self, problem: Problem, under_any_name: bool = False) -> Circuit:
        """True while the problem is there: under the names that it was reported with, or under any."""
        key, terms = problem
        if key not in self.checks.constraints:
            return self._contradiction(problem)
        namings = product(*map(self.grounder.names, terms)) if under_any_name else [terms]
        return AnyOf([self.answer(self.checks.constraints[key], names) for names in namings])

    def answer(self, constraint: Constraint, terms: tuple[Term, ...], part: str = "body") -> Circuit:
        """Whether some answer starts with these terms. With `part` as `scope`, whether it applies to them."""
        circuits = []
        for query in constraint.queries:
            parts = [*dcq.conjuncts(query.scope), *(dcq.conjuncts(query.condition) if part == "body" else ())]
            binding: Binding = dict(zip(query.head, terms, strict=False))
            circuits.append(self.grounder.some(query.head, parts, binding))
        return circuits[0] if len(circuits) == 1 else AnyOf(circuits)

    def _contradiction(self, problem: Problem) -> Circuit:
        derivations = self.prover.derivations
        clashes = sorted(
            islice(self.checks.clashes(problem), _MOST_CLASHES), key=lambda clash: str(clash.binding)
        )
        ways = (way for rule, binding in clashes for way in derivations.under_each_name(rule, binding, {}))
        found = list(islice(ways, _MOST_CLASHES))
        self.grounder.is_partial |= len(found) == _MOST_CLASHES
        return AnyOf([AllOf([Leaf(goal, True) for goal in way.subgoals]) for way in found])
