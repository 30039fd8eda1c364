"""What the rules may have missed: the gap between the store, which is a lower bound, and an upper bound."""

from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import combinations, product

from pyoxigraph import NamedNode

from icv.query.dcq import Relation, relation_of
from icv.query.rolling_up import ROLLED_UP
from icv.rdf.terms import Term, Triple, triple_order
from icv.rdf.vocabulary import DIFFERENT_FROM, SAME_AS, THING, TYPE
from icv.reasoning.bounds.chase import Chase, OutOfSteps, Theory, same
from icv.reasoning.bounds.extension import Extension, Reasons, is_witness
from icv.reasoning.bounds.gap import Blame, Gap, PossibleClash
from icv.reasoning.bounds.models import NEVER, ModelFinder, NoModel
from icv.reasoning.bounds.strengthening import strengthened
from icv.reasoning.datalog.rules import is_auxiliary
from icv.store.protocol import Store

# Budgets are counted in steps. A clock would make the result differ from run to run.
STEPS = 100_000
_STEPS_PER_TASK = 150
_EFFORT = 6  # the further models together may cost this many times the first
_MOST_MODELS = 12
_ALONE = 8  # up to this many facts are each given a search of their own
_LINK, _GAP, _MERGE = 1, 2, NEVER  # how hard a search tries to avoid each


class Bounds:
    """Only facts in the `goals` count. `fallback` is blamed where no clause is."""

    def __init__(
        self, theory: Theory, store: Store, goals: Collection[Relation] | None, fallback: Blame
    ) -> None:
        self._theory = theory
        self._store = store
        self._goals = goals
        self.fallback = fallback
        self._seeds = theory.tasks(store)
        self._steps = STEPS + _STEPS_PER_TASK * len(self._seeds)

    def gap(self) -> Gap:
        gap = Gap()
        finder = self._finder(self._steps, lambda fact: _MERGE if fact[1] == SAME_AS else 0)
        try:
            finder.run()
        except (NoModel, OutOfSteps) as failure:
            reasons = failure.reasons if isinstance(failure, NoModel) else frozenset()
            gap.clash = PossibleClash(finder.node, self._blame(reasons))
        try:
            if not gap.clash:
                steps = STEPS + _EFFORT * (self._steps - finder.chase.steps)
                gap.facts = self._narrowed(self._new_facts(finder.chase), finder.forced, steps)
            merged = () if gap.clash else self._groups(finder.chase)
            # Where each merge may be entailed, the gap says so already.
            if gap.clash or any(same(*pair) not in gap.facts for g in merged for pair in combinations(g, 2)):
                loose = strengthened(self._theory, self._store, self._seeds, self._steps)
                gap.cases = [(group, self._blame_merge(loose, group)) for group in self._groups(loose)]
                gap.facts = self._new_facts(loose) if gap.clash else gap.facts
            elif merged:
                gap.cases = [(group, self._blame_merge(finder.chase, group)) for group in merged]
        except OutOfSteps:
            gap.unbounded = self.fallback
        return gap

    def skolem_chase(self, depth: int) -> tuple[Extension, Extension | None]:
        """Facts with witnesses: some that are entailed, and a model if one is found that merges no names."""
        finder = self._finder(self._steps, lambda fact: _MERGE if fact[1] == SAME_AS else 0, depth)
        model: Extension | None = finder.chase.facts
        try:
            finder.run()
        except (NoModel, OutOfSteps):
            model = None
        entailed = Extension(self._store)
        for fact, reasons in finder.chase.facts.added.items():
            if all(isinstance(reason, int) and reason < 0 for reason in reasons):
                entailed.add(fact, reasons)
        return entailed, None if self._groups(finder.chase) else model

    def _finder(self, steps: int, dislike: Callable[[Triple], int], private: int = 0) -> ModelFinder:
        def also_links(fact: Triple) -> int:
            """Named individuals that share a witness may otherwise all become linked to each other."""
            is_link = fact[1] not in (TYPE, SAME_AS, DIFFERENT_FROM) and isinstance(fact[2], NamedNode)
            return dislike(fact) or (
                _LINK if is_link and not private and not any(map(is_witness, fact)) else 0
            )

        return ModelFinder(self._theory, self._store, self._seeds, steps, also_links, private)

    def _narrowed(self, facts: dict[Triple, Blame], forced: set[Triple], steps: int) -> dict[Triple, Blame]:
        """Drops the facts that some other model does without."""
        alone: list[Triple] = []
        for _ in range(_MOST_MODELS + _ALONE):
            avoided = {alone.pop()} & facts.keys() if alone else facts.keys() - forced
            if not facts.keys() - forced:
                break
            finder = self._finder(steps, lambda fact, avoided=avoided: _GAP * (fact in avoided))  # type: ignore[misc]
            try:
                finder.run()
            except (NoModel, OutOfSteps):
                break
            steps, model, before = finder.chase.steps, finder.chase.facts, len(facts)
            forced |= finder.forced | (avoided if len(avoided) == 1 else set())
            facts = {fact: blame for fact, blame in facts.items() if model.holds(fact)}
            if len(facts) == before and len(avoided) > 1:
                alone = sorted(facts.keys() - forced, key=triple_order)
                if len(alone) > _ALONE:
                    break
        return facts

    def _groups(self, chase: Chase) -> list[list[Term]]:
        winners = dict.fromkeys(chase.facts.find(name) for name in chase.facts.merged if not is_witness(name))
        return [self._names(chase, winner) for winner in winners]

    def _names(self, chase: Chase, node: Term) -> list[Term]:
        return [name for name in chase.names(node) if not is_witness(name)]

    def _new_facts(self, chase: Chase) -> dict[Triple, Blame]:
        found: dict[Triple, Blame] = {}
        model = chase.facts
        groups = self._groups(chase)
        at_groups = (fact for group in groups for fact in model.around(group[0]))  # type: ignore[arg-type]
        for fact in dict.fromkeys([*model.added, *at_groups]):
            if self._counts(fact) and model.current(fact) == fact:
                for named in self._under_each_name(chase, fact):
                    if named not in self._store:
                        found[named] = self._blame(model.reasons(named))
        for group in groups:
            chase.spend(len(group) ** 2)
            found |= dict.fromkeys(
                (same(*pair) for pair in combinations(group, 2)), self._blame_merge(chase, group)
            )
        return found

    def _under_each_name(self, chase: Chase, fact: Triple) -> Iterator[Triple]:
        subject, predicate, value = fact
        subjects, values = (
            self._names(chase, subject),
            [value] if predicate == TYPE else self._names(chase, value),
        )
        chase.spend(max(len(subjects) * len(values) - 1, 0))
        return ((s, predicate, o) for s, o in product(subjects, values))  # type: ignore[misc]

    def _counts(self, fact: Triple) -> bool:
        relation = relation_of(fact[1], fact[2])
        if is_witness(fact[0]) or is_witness(fact[2]) or fact[1] == DIFFERENT_FROM or relation.cls == THING:
            return False
        if self._goals is None:
            return not is_auxiliary(relation) or fact[2].value.startswith(ROLLED_UP)
        return relation in self._goals

    def _blame_merge(self, chase: Chase, group: list[Term]) -> Blame:
        return self._blame(r for name in group for r in chase.facts.merge_reasons((name, TYPE, THING)))  # type: ignore[arg-type]

    def _blame(self, reasons: Reasons | Iterable[int | Triple]) -> Blame:
        numbers = sorted({~reason for reason in reasons if isinstance(reason, int) and reason < 0})
        axioms = tuple(dict.fromkeys(a for number in numbers for a in self._theory.clauses[number].sources))
        return axioms or self.fallback
