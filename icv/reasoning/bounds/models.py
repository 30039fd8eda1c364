"""Looks for a model of the knowledge base: a chase that makes choices, and takes back those that clash.

Whatever is entailed holds in every model, so each model is an upper bound, and proves consistency.
The search may miss models, since it lets individuals share witnesses to stay finite.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, combinations, count
from typing import NamedTuple, TypeAlias

from pyoxigraph import Literal, NamedNode

from icv.owl import expressions as e
from icv.owl.ranges import in_range
from icv.owl.samples import varied_samples
from icv.query.evaluation.by_bindings import ground
from icv.rdf.terms import Term, Triple
from icv.rdf.vocabulary import DIFFERENT_FROM, THING, TYPE
from icv.reasoning.bounds.chase import Chase, Clash, Task, Theory, same
from icv.reasoning.bounds.extension import CERTAIN, WITNESS, Reasons, is_witness
from icv.reasoning.saturation.clauses import AtMost, Disjunction, Existential, X
from icv.store.protocol import Store

_MOST_REPEATS = 2  # of one existential on a path of witnesses, after which they have to be shared
NEVER = 3  # the dislike of a fact that is accepted only when nothing else is left
_PATIENCE = 10_000  # steps spent on one task of the store, after which unwanted facts are accepted
_MOST_WITNESSES = 200  # of one individual, for one existential

Option = list[Triple]
Stack: TypeAlias = "tuple[Task, Stack] | None"


class NoModel(Exception):
    """None was found. `node` is where the search failed."""

    def __init__(self, node: NamedNode, reasons: Reasons) -> None:
        self.node, self.reasons = node, reasons


class _Mark(NamedTuple):
    """A state to go back to. `seed` is the number of the next task that comes from the store."""

    trail: int
    choices: int
    stacks: tuple[Stack, Stack]
    seed: int
    made: int


@dataclass
class _Choice:
    mark: _Mark
    start: _Mark  # from before the seed that led here
    options: Iterator[Option]
    reasons: Reasons
    failures: Reasons = CERTAIN


class ModelFinder:
    """It avoids what it can: a fact to which `dislike` gives 0 is welcome, and higher ones are given up last.

    `forced` are the disliked facts that every choice led to. Witnesses are shared only after an existential has
    occurred `private` times on their path; the facts that depend on no choice are then the Skolem chase.
    """

    def __init__(
        self,
        theory: Theory,
        store: Store,
        seeds: Sequence[Task],
        steps: int,
        dislike: Callable[[Triple], int],
        private: int = 0,
    ) -> None:
        self.chase = Chase(theory, store, steps, self._notice, self._is_unwanted)
        self.forced: set[Triple] = set()
        self._theory = theory
        self._seeds = seeds
        self._dislike = dislike
        self._private = private
        self._accepted: set[Triple] = set()
        self._hits: Counter[Triple] = Counter()
        self._choices: list[_Choice] = []
        self._stacks: tuple[Stack, Stack] = None, None  # existentials wait for the other clauses
        self._seed = self._furthest = self._patience = 0
        self._start = self._mark_now(0)
        self._numbers = count()
        self._paths: dict[Term, tuple[int, ...]] = {}
        self._shared: dict[tuple[int, frozenset[Term]], list[NamedNode]] = {}  # in the order of making
        self._samples: dict[e.DataRange, list[Term]] = {}
        self._keyed = {atom.predicate for r in theory.rules if r.name == "prp-key" for atom in r.body}

    @property
    def node(self) -> NamedNode:
        """The individual of the store that is being worked on."""
        return self._seeds[max(self._seed - 1, 0)][1]

    def run(self) -> None:
        """Leaves the model in `chase.facts`. Raises NoModel or OutOfSteps."""
        while task := self._next_task():
            try:
                self._satisfy(task)
            except Clash as clash:
                self._recover(clash.reasons)

    def _is_unwanted(self, fact: Triple) -> bool:
        if fact in self._accepted or not self._dislike(fact):
            return False
        self._hits[fact] += 1
        return True

    def _notice(self, task: Task) -> None:
        soon, later = self._stacks
        is_later = isinstance(self._theory.clauses[task[0]], Existential)
        self._stacks = (soon, (task, later)) if is_later else ((task, soon), later)

    def _mark_now(self, made: int) -> _Mark:
        return _Mark(len(self.chase.facts.trail), len(self._choices), self._stacks, self._seed, made)

    def _go_back(self, mark: _Mark) -> None:
        self.chase.facts.undo(mark.trail)
        self._stacks, self._seed = mark.stacks, mark.seed
        while len(self._shared) > mark.made:
            self._shared.popitem()

    def _next_task(self) -> Task | None:
        soon, later = self._stacks
        if soon or later:
            task, rest = soon or later  # type: ignore[misc]
            self._stacks = (rest, later) if soon else (None, rest)
            return task
        if self._seed == len(self._seeds):
            return None
        self._start = self._mark_now(len(self._shared))
        self._seed += 1
        if self._seed > self._furthest:
            self._furthest, self._patience = self._seed, self.chase.steps - _PATIENCE
        return self._seeds[self._seed - 1]

    def _satisfy(self, task: Task) -> None:
        number, name = task
        chase, clause = self.chase, self._theory.clauses[number]
        node = chase.facts.find(name)
        assert isinstance(node, NamedNode)
        chase.spend()
        reasons, options = CERTAIN, None
        match clause:
            case Disjunction():
                facts = [fact for option in clause.options if (fact := ground(option, {X: node}))]
                if not any(map(chase.facts.holds, facts)):
                    options = iter([[fact] for fact in facts])
            case AtMost() if len(values := chase.values(clause, node)[: clause.number + 1]) > clause.number:
                reasons = reasons.union(*(why for _, why in values))
                options = ([same(one, other)] for (one, _), (other, _) in combinations(values, 2))
                self._notice(task)  # one merge may not be enough
            case Existential():
                known = [value for value, _ in chase.values(clause, node)]
                if clause.number > 1 or not known:
                    options = self._values(task, clause, node, known)
        if options is None:
            return
        reasons |= chase.why_applies(number, node)
        if self._is_skolem(task, node):
            chase.assume(next(options), reasons)
        else:
            self._choices.append(_Choice(self._mark_now(len(self._shared)), self._start, options, reasons))
            self._try_next()

    def _is_skolem(self, task: Task, node: NamedNode) -> bool:
        clause = self._theory.clauses[task[0]]
        is_object = isinstance(clause, Existential) and isinstance(clause.filler, NamedNode)
        is_object = is_object and clause.number <= _MOST_WITNESSES  # type: ignore[union-attr]
        return is_object and self._paths.get(node, ()).count(task[0]) < self._private

    def _try_next(self) -> None:
        choice = self._choices[-1]
        self._go_back(choice.mark)
        self._start = choice.start
        if (option := next(choice.options, None)) is None:
            self._choices.pop()
            raise Clash(choice.failures | choice.reasons)
        self.chase.assume(option, choice.reasons | {len(self._choices) - 1})

    def _recover(self, reasons: Reasons) -> None:
        """Goes back to the latest choice that had a part in the clash."""
        while True:
            latest = max((reason for reason in reasons if isinstance(reason, int)), default=-1)
            unwanted = [reason for reason in reasons if isinstance(reason, tuple)]
            if unwanted and (latest < self._start.choices or self.chase.steps < self._patience):
                # Accepting a fact is cheaper than undoing the work on other individuals.
                fact = min(unwanted, key=lambda f: (self._dislike(f), -self._hits[f], str(f)))
                if latest < 0 or self._dislike(fact) < NEVER:
                    self._accepted.add(fact)
                    self.forced.update(unwanted if latest < 0 and len(unwanted) == 1 else ())
                    del self._choices[self._start.choices :]
                    self._go_back(self._start)
                    return
            if latest < 0:
                raise NoModel(self.node, reasons)
            del self._choices[latest + 1 :]
            self._choices[-1].failures |= reasons - {latest}
            try:
                return self._try_next()
            except Clash as clash:
                reasons = clash.reasons

    def _values(
        self, task: Task, clause: Existential, node: NamedNode, known: list[Term]
    ) -> Iterator[Option] | None:
        if clause.number > _MOST_WITNESSES + len(known):
            return iter(())
        if isinstance(clause.filler, NamedNode):
            return self._witnesses(task, clause, node, known[-clause.number :])
        if len(known) >= clause.number:
            return None
        self._notice(task)  # one at a time
        literals = (value for value in self._literals(clause, node) if value not in known)
        return ([(node, clause.property.iri, value)] for value in literals)

    def _literals(self, clause: Existential, node: NamedNode) -> list[Term]:
        filler = clause.filler
        assert not isinstance(filler, NamedNode)
        if filler not in self._samples:
            most = max(
                c.number for c in self._theory.clauses if isinstance(c, Existential) and c.filler == filler
            )
            self._samples[filler] = varied_samples(
                filler, self._theory.ranges, min(most, _MOST_WITNESSES) + 1
            )
        own = [
            value for _, _, value in self.chase.facts.match(node, None, None) if isinstance(value, Literal)
        ]
        # Individuals that took the same sample for a key would be merged.
        serial = 10**6 + next(self._numbers)
        unique = [Literal(f"v{serial}"), Literal(serial)] if clause.property.iri in self._keyed else []
        fitting = [value for value in (*unique, *sorted(own, key=str)) if in_range(value, filler)]
        return list(dict.fromkeys(chain(fitting, self._samples[filler])))

    def _witnesses(
        self, task: Task, clause: Existential, node: NamedNode, known: list[Term]
    ) -> Iterator[Option]:
        """The values that it has, topped up; then new ones only."""
        path = (*self._paths.get(node, ()), task[0])
        key = task[0], frozenset(cls for _, _, cls in self.chase.facts.match(node, TYPE, None))
        repeats = path.count(task[0]) - 1
        if not self._is_skolem(task, node):
            if len(known) == clause.number:
                yield _having(clause, node, known)
            # Best is a witness that was made for the same classes. On a cycle, any may do.
            alike = [self._shared[key]] if key in self._shared else []
            others = (
                [made for (number, _), made in self._shared.items() if number == task[0]] if repeats else []
            )
            for shared in [*alike, *(made for made in others[:-4:-1] if made not in alike)]:
                for kept in dict.fromkeys([len(known) % clause.number, 0]):
                    yield _having(clause, node, [*known[:kept], *shared[kept:]])
            if repeats >= _MOST_REPEATS + self._private or (alike and len(path) > 2 * _MOST_REPEATS):
                return
        for kept in dict.fromkeys([0 if self._is_skolem(task, node) else len(known) % clause.number, 0]):
            fresh = [NamedNode(f"{WITNESS}{next(self._numbers)}") for _ in range(clause.number - kept)]
            self._paths |= dict.fromkeys(fresh, path)
            if not kept:
                self._shared.setdefault(key, fresh)
            yield _having(clause, node, [*known[:kept], *fresh])


def _having(clause: Existential, node: NamedNode, values: Collection[Term]) -> Option:
    prop, individuals = clause.property, [value for value in values if isinstance(value, NamedNode)]
    facts: Option = [(v, prop.iri, node) if prop.inverse else (node, prop.iri, v) for v in individuals]
    assert isinstance(clause.filler, NamedNode)
    facts += [
        (value, TYPE, cls) for value in filter(is_witness, individuals) for cls in (clause.filler, THING)
    ]
    return [*facts, *((one, DIFFERENT_FROM, other) for one, other in combinations(individuals, 2))]
