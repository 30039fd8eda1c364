"""Searches for repair plans: changes that end the targeted problems and start no others.

Each problem gives options. Problems that share an edit form a group, and a solver picks the cheapest
edits that cover it. A pick that causes new problems is extended by options for those. The groups' picks
are then put together and validated again.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import count, product
from math import inf
from typing import TypeVar

from pyoxigraph import NamedNode

from icv.explanation.preferences import Cost, Preferences
from icv.explanation.proofs.analysis import Analysis
from icv.explanation.proofs.circuits import Circuit
from icv.explanation.proofs.families import Family
from icv.explanation.proofs.hitting_sets import OutOfBudget, cheapest_cover
from icv.explanation.proofs.options import Edit, Option, Options, needs_input
from icv.explanation.sandbox import Sandbox
from icv.incremental.impact import Effect
from icv.progress import announce
from icv.rdf.terms import Term
from icv.rdf.vocabulary import TYPE
from icv.reasoning.datalog.contradictions import Problem

T = TypeVar("T")
Group = tuple[Problem, ...]

FEW_PROBLEMS = 50  # up to this many, alternative plans are looked for
_LARGEST_SOLVED_GROUP = 600
_MOST_SIDE_EFFECTS = 300
_LARGEST_MINIMISED = 12
_ROUNDS = 6
# Effort is counted in steps of proof search. A clock would make the result differ from run to run.
_EFFORT_PER_TRIAL = 750
_EFFORT_PER_EDIT = 60
_EFFORT_PER_REBUILD = 1000


def connected(items: Sequence[T], links: Iterable[Iterable[Hashable]]) -> list[list[T]]:
    """Partitions the items: two are together if they share a link."""
    parent = list(range(len(items)))

    def root(i: int) -> int:
        while parent[i] != i:
            parent[i] = parent[parent[i]]
            i = parent[i]
        return i

    first: dict[Hashable, int] = {}
    for i, own in enumerate(links):
        for link in own:
            parent[root(i)] = root(first.setdefault(link, i))
    parts: defaultdict[int, list[T]] = defaultdict(list)
    for i, item in enumerate(items):
        parts[root(i)].append(item)
    return list(parts.values())


class Planner:
    """After `plans`: `stuck` are problems with no repair, and the flags say what was left unexplored."""

    def __init__(
        self, sandbox: Sandbox, preferences: Preferences, targets: Sequence[Problem], wanted: int
    ) -> None:
        self.stuck: list[Problem] = []
        self.bound_hit = self.has_more = False
        self._sandbox = sandbox
        self._preferences = preferences
        self.targets = targets
        is_few = len(targets) <= FEW_PROBLEMS
        self._wanted = wanted if is_few else 1
        self._trials = 20 + 4 * wanted if is_few else 12
        self._policy = preferences.policy(max(8, 2 * self._wanted))
        self._circuits = {p: sandbox.analysis.circuit(p, under_any_name=True) for p in targets}
        self._options: dict[Problem, Family[Edit]] = {}
        self._solved: dict[Group, list[Option]] = {}
        self._effort = self._allowance = 0
        self._may_overshoot = sandbox.checks.overlay.infers or sandbox.is_small

    def plans(self) -> list[Option]:
        """Best first. If the best all need input, the best plan that needs none is added."""
        found = self._search()
        if self.bound_hit and len(self.targets) <= FEW_PROBLEMS:
            found = self.with_deletions(found)
        if all(map(needs_input, found)):
            self._policy, self._wanted = self._policy._replace(placeholders="never"), 1
            self._solved = {
                g: best[:1] for g, best in self._solved.items() if best and not needs_input(best[0])
            }
            stuck, self.stuck = self.stuck, []
            found += self._search()
            self.stuck = [] if found else stuck
        self.bound_hit |= self._sandbox.ran_out
        # A later, narrower search can beat one that was cut short.
        minimal = (plan for plan in found if not any(other < plan for other in found))
        return sorted(minimal, key=self._preferences.cost)

    def with_deletions(self, found: list[Option]) -> list[Option]:
        """Additions can lead on for ever and use up the search. Deletions alone cannot."""
        kept = self._policy, self._solved, self.stuck
        self._policy = self._policy._replace(may_insert=lambda _: False, placeholders="never")
        self._solved = {}
        plans = sorted(dict.fromkeys([*found, *self._search()]), key=self._preferences.cost)
        self._policy, self._solved, self.stuck = kept
        plans = [plan for plan in plans if not any(other < plan for other in plans)]
        self.has_more |= len(plans) > self._wanted
        ready = [plan for plan in plans if not needs_input(plan)]
        return list(dict.fromkeys([*plans[: self._wanted], *ready[:1]]))

    def _search(self) -> list[Option]:
        finder = self._finder(self._sandbox.analysis)
        self._options = {problem: finder.flipping(circuit) for problem, circuit in self._circuits.items()}
        self._sandbox.spend(finder.effort)
        self.has_more |= finder.families.is_cut
        self.bound_hit |= finder.gave_up
        shared = ({edit for option in options for edit in option} for options in self._options.values())
        groups = [tuple(group) for group in connected(self.targets, shared)]
        for _ in range(_ROUNDS):
            ranked = [self._solve(group, f"{i:,} of {len(groups):,}") for i, group in enumerate(groups, 1)]
            if not all(ranked):
                self.stuck = [
                    problem
                    for group, best in zip(groups, ranked, strict=True)
                    if not best
                    for problem in group
                ]
                self.stuck = [problem for problem in self.stuck if not self._options[problem]] or self.stuck
                return []
            announce("Validating the plan")
            best = frozenset().union(*(options[0] for options in ranked))
            left = _left(self._sandbox.validate(best), self.targets)
            if not left:
                return self._alternatives(ranked)
            merged = self._merge_interfering(groups, [options[0] for options in ranked], left)
            if len(merged) == len(groups):
                break
            groups = merged
        self.bound_hit = True
        repaired = (plan for plan in self._secure(best, self.targets) if self._is_proven(plan))
        return list(repaired) or [plan for plan in self._alternatives(ranked) if self._is_proven(plan)]

    def _finder(self, analysis: Analysis, effort: float = inf) -> Options:
        return Options(analysis.prover, self._sandbox.placeholders, self._policy._replace(effort=effort))

    def _is_proven(self, plan: Option) -> bool:
        return not _left(self._sandbox.validate(plan), self.targets)

    def _alternatives(self, ranked: list[list[Option]]) -> list[Option]:
        """The cheapest combinations of one pick from each group, those that hold up."""
        plans: list[Option] = []
        for tried, plan in enumerate(self._combinations(ranked)):
            if len(plans) == self._wanted or tried > 3 * self._wanted + 10:
                self.has_more = True
                break
            # On large data only a plan that --apply might take is validated from scratch.
            in_full = (
                self._sandbox.is_small
                or bool(self._sandbox.knowledge.program.unfollowed)
                or not plans
                or (all(map(needs_input, plans)) and not needs_input(plan))
            )
            outcome = self._sandbox.validate(plan) if in_full else self._sandbox.outcome(plan)
            if outcome and not _left(outcome, self.targets):
                plan = (
                    self._minimise(plan, self.targets) if len(ranked) > 1 and self._sandbox.is_small else plan
                )
                if not any(other <= plan for other in plans) and (not in_full or self._is_proven(plan)):
                    plans = [*(other for other in plans if not plan <= other), plan]
        return sorted(plans, key=self._preferences.cost)

    def _combinations(self, ranked: list[list[Option]]) -> Iterator[Option]:
        def entry(picks: tuple[int, ...]) -> tuple[Cost, tuple[int, ...], Option]:
            plan = frozenset().union(*(options[i] for options, i in zip(ranked, picks, strict=True)))
            return self._preferences.cost(plan), picks, plan

        queue = [entry((0,) * len(ranked))]
        seen = {queue[0][1]}
        while queue:
            _, picks, plan = heappop(queue)
            yield plan
            for i, pick in enumerate(picks):
                if (
                    pick + 1 < len(ranked[i])
                    and (other := (*picks[:i], pick + 1, *picks[i + 1 :])) not in seen
                ):
                    seen.add(other)
                    heappush(queue, entry(other))

    def _merge_interfering(
        self, groups: list[Group], picks: list[Option], left: list[Problem]
    ) -> list[Group]:
        """Joins the groups whose edits lie next to a problem that only their union has."""
        store, near = self._sandbox.knowledge.store, defaultdict[Term, list[int]](list)
        for number, (_, terms) in enumerate(left):
            for term in terms:
                links = [
                    *store.match(None, None, term),
                    *(store.match(term, None, None) if isinstance(term, NamedNode) else ()),
                ]
                for neighbour in {term, *(end for s, p, o in links if p != TYPE for end in (s, o))}:
                    near[neighbour].append(number)

        def touched(pick: Option) -> Iterator[int]:
            for subject, _, value in (
                self._sandbox.premises[e].triple if isinstance(e, int) else e for e in pick
            ):
                for end in (subject, value):
                    yield from near.get(self._sandbox.knowledge.equality.find(end), ())

        if len(self.targets) <= FEW_PROBLEMS and len(connected(groups, map(touched, picks))) == len(groups):
            return [tuple(self.targets)]
        return [sum(part, ()) for part in connected(groups, map(touched, picks))]

    def _solve(self, group: Group, progress: str) -> list[Option]:
        if group not in self._solved:
            announce(f"Repairing group {progress}")
            self._allowance = self._trials * _EFFORT_PER_TRIAL * (1 if self._sandbox.is_small else 20)
            self._solved[group] = self._best_for(group)
        return self._solved[group]

    def _best_for(self, group: Group) -> list[Option]:
        options = {problem: list(self._options[problem]) for problem in group}
        secured: set[tuple[Problem, Option]] = set()
        blocked: list[Option] = []
        found: list[Option] = []
        cost = self._preferences.cost
        for _ in range(self._trials):
            pick = self._cover(list(options.values()), blocked) if all(options.values()) else None
            if pick is None or (len(found) >= self._wanted and cost(pick) >= cost(found[self._wanted - 1])):
                self.has_more |= pick is not None
                return found
            if self._left_after(pick, group) and self._secure_parts(pick, options, secured):
                continue
            results = self._secure(pick, group)
            found = sorted(dict.fromkeys([*found, *results]), key=cost)
            blocked += [pick, *results]
            if self._wanted == 1 and found and cost(found[0]) <= cost(pick):
                self.has_more |= any(len(family) > 1 for family in options.values())
                return found
        self.bound_hit = True
        return found

    def _secure_parts(
        self, pick: Option, options: dict[Problem, Family[Edit]], secured: set[tuple[Problem, Option]]
    ) -> bool:
        """Replaces each picked option that has side effects by its extensions. Returns whether any had."""
        changed = False
        for problem, family in options.items():
            option = next(option for option in family if option <= pick)
            if (problem, option) not in secured:
                safe = self._secure(option, [problem])
                secured.update((problem, extension) for extension in safe)
                if safe != [option]:
                    changed = True
                    family[:] = sorted(
                        {*safe, *family} - {option},
                        key=lambda o: (self._preferences.cost(o), sorted(map(str, o))),
                    )
        return changed

    def _cover(self, needs: list[Family[Edit]], blocked: list[Option]) -> Option | None:
        if len(needs) == 1:
            return next(
                (option for option in needs[0] if not any(other <= option for other in blocked)), None
            )
        try:
            if len(needs) <= _LARGEST_SOLVED_GROUP:
                return cheapest_cover(needs, self._preferences.edit_cost, blocked)
        except OutOfBudget:
            pass
        self.bound_hit = True
        pick = self._greedy_cover(needs)
        return None if any(other <= pick for other in blocked) else pick

    def _greedy_cover(self, needs: list[Family[Edit]]) -> Option:
        uses = Counter(option for need in needs for option in need)

        def share(option: Option) -> list[float]:
            return [amount / uses[option] for amount in self._preferences.cost(option)]

        pick: set[Edit] = set()
        for need in sorted(needs, key=lambda need: min(map(share, need))):
            if not any(option <= pick for option in need):
                pick |= min(need, key=share)
        return frozenset(pick)

    def _left_after(self, option: Option, targets: Collection[Problem]) -> list[Problem]:
        """An option that cannot be tried now is left to the final validation."""
        rebuilds = self._sandbox.rebuilds
        outcome = self._sandbox.outcome(option)
        self._effort += _EFFORT_PER_EDIT * len(option) + _EFFORT_PER_REBUILD * (
            rebuilds - self._sandbox.rebuilds
        )
        return _left(outcome, targets) if outcome else []

    def _secure(self, start: Option, targets: Collection[Problem]) -> list[Option]:
        """The cheapest extensions of an option that end the targets and have no side effects."""
        cost, ticket = self._preferences.cost, count()
        queue, seen = [(cost(start), next(ticket), start)], {start}
        found: list[Option] = []
        limit = self._effort + self._allowance * max(1, len(start) // 4)
        for _ in range(self._trials):
            if queue and self._effort > limit:
                break
            if not queue or len(found) >= max(2, self._wanted):
                return found
            option = heappop(queue)[2]
            if any(other <= option for other in found):
                continue
            if left := self._left_after(option, targets):
                for extension in self._extensions(option, left):
                    if extension not in seen:
                        seen.add(extension)
                        heappush(queue, (cost(extension), next(ticket), extension))
            else:
                found.append(
                    self._minimise(option, targets) if self._may_overshoot or option != start else option
                )
        if queue and not found:
            # The group's other options tend to lead the same way, so each gets less.
            self.bound_hit = True
            self._allowance = max(self._allowance // 2, 4 * _EFFORT_PER_TRIAL)
        self.has_more |= bool(queue)
        return found

    def _extensions(self, option: Option, left: list[Problem]) -> list[Option]:
        if len(left) > _MOST_SIDE_EFFECTS:
            self.bound_hit = True
            return []
        deleted = self._sandbox.edits(option).delete
        with self._sandbox.trying(option) as trial:
            if trial is None:
                return []
            finder = self._finder(trial, self._allowance * len(left))
            # A few side effects are taken one at a time; many are each given their best option.
            families = [
                [o for o in finder.flipping(circuit) if deleted.isdisjoint(o)]
                if (circuit := self._recurring(trial, p))
                else []
                for p in (left[:1] if len(left) <= 3 else left)
            ]
            self._effort += finder.effort
            self._sandbox.spend(finder.effort)
            self.bound_hit |= finder.gave_up
        if not all(families):
            return []
        return [
            option.union(*(family[min(i, len(family) - 1)] for family in families))
            for i in range(max(map(len, families)))
        ]

    def _recurring(self, trial: Analysis, problem: Problem) -> Circuit | None:
        """The problem's circuit after a change, which may have merged or split its individuals."""
        key, terms = problem
        find = trial.checks.overlay.equality.find
        namings = product(*map(self._sandbox.analysis.grounder.names, terms))
        circuits = (trial.circuit((key, tuple(map(find, names))), under_any_name=True) for names in namings)
        return next((circuit for circuit in circuits if circuit.value), None)

    def _minimise(self, plan: Option, targets: Collection[Problem]) -> Option:
        """Inference, or a later extension, may have made an edit needless."""
        while 1 < len(plan) <= _LARGEST_MINIMISED:
            smaller = (
                plan - {edit}
                for edit in sorted(plan, key=lambda e: (self._preferences.edit_cost(e), str(e)), reverse=True)
            )
            better = next(
                (p for p in smaller if (outcome := self._sandbox.outcome(p)) and not _left(outcome, targets)),
                None,
            )
            if better is None:
                break
            plan = better
        return plan


def _left(outcome: Effect, targets: Collection[Problem]) -> list[Problem]:
    """The targets that remain, and the new problems."""
    return [*(target for target in targets if target not in outcome.fixed), *sorted(outcome.new, key=str)]
