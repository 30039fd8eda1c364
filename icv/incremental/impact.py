"""Finds the problems that a change ends or starts, looking only at the individuals that it can affect."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from pyoxigraph import Variable

from icv.constraints.answers import as_stored
from icv.incremental.problems import Checks
from icv.query import dcq
from icv.query.dcq import Argument, Atom, Formula, Relation, relation_of
from icv.query.evaluation.by_bindings import Search, compile_search, resolve, unify
from icv.rdf.terms import Term, Triple
from icv.reasoning.datalog.contradictions import Problem, contradicted


class Effect(NamedTuple):
    fixed: frozenset[Problem]
    new: frozenset[Problem]


class _Trigger(NamedTuple):
    """`to_focus` leads from a fact for the atom to the focus; None if no chain of links does."""

    key: str
    atom: Atom
    focus: Variable
    to_focus: Search | None


class Impact:
    """`problems` lists those of the unchanged knowledge base, which explaining one of them must not have to do."""

    def __init__(self, checks: Checks, problems: Callable[[], set[Problem]]) -> None:
        self._checks = checks
        self._overlay = overlay = checks.overlay
        self._list_problems = problems
        self._clash_count = len(overlay.knowledge.contradictions)  # 0 only if there are none
        self._queries = {
            key: as_stored(overlay.knowledge, c.queries) for key, c in checks.constraints.items()
        }
        self._index: defaultdict[tuple[str, Term | None], set[Problem]] | None = None
        self._searches: dict[tuple[str, int, bool], Search] = {}
        self._triggers: defaultdict[Relation, list[_Trigger]] = defaultdict(list)
        for key, queries in self._queries.items():
            for query in queries:
                for atom, links in _atoms_with_links(query.body, ()):
                    path = _path(dcq.free_variables(atom), query.head[0], links)
                    search = (
                        None
                        if path is None
                        else compile_search(dcq.And(path), dcq.free_variables(atom), overlay.facts)
                    )
                    self._triggers[atom.relation].append(_Trigger(key, atom, query.head[0], search))

    @property
    def _problems(self) -> set[Problem]:
        return self._list_problems()

    def index(self) -> defaultdict[tuple[str, Term | None], set[Problem]]:
        """The problems of each constraint, and of each focus. It is built on first use."""
        if self._index is None:
            self._index = defaultdict(set)
            for problem in self._problems:
                for focus in (None, *problem[1][:1]):
                    self._index[problem[0], focus].add(problem)
        return self._index

    def adopt(self, outcome: Effect) -> None:
        """For a change that has been made to the store itself."""
        index = self.index()
        for problems, act, step in ((outcome.fixed, set.discard, -1), (outcome.new, set.add, 1)):
            for problem in problems:
                act(self._problems, problem)
                self._clash_count += step * (problem[0] not in self._queries)
                for focus in (None, *problem[1][:1]):
                    act(index[problem[0], focus], problem)

    def outcome(self, checked: Counter[str] | None = None) -> Effect:
        """Adds to `checked` the number of individuals that it looks at for each constraint."""
        facts = self._overlay.facts
        before: set[Problem] = set()
        after: set[Problem] = set()
        for key, focus in {
            place for fact in (*facts.removed, *facts.added) for place in self._affected(fact)
        }:
            if checked is not None:
                checked[key] += 1
            before |= self.index().get((key, focus), set())
            after.update(self._answers(key, focus))
        after |= self.new_clashes()
        # The other facts of a clash may be gone too, so it is looked for among those that were there.
        candidates = self._clashes_before(list(facts.removed)) if self._clash_count else set()
        before.update(problem for problem in candidates if next(self._checks.clashes(problem), None) is None)
        return Effect(frozenset(before - after), frozenset(after - self._problems))

    def new_clashes(self) -> set[Problem]:
        found = {problem for fact in self._overlay.facts.added for problem in self._clashes(fact)}
        return found and found - self._problems

    def _clashes_before(self, removed: list[Triple]) -> set[Problem]:
        self._overlay.facts.removed.clear()
        try:
            return {problem for fact in removed for problem in self._clashes(fact)} & self._problems
        finally:
            self._overlay.facts.removed.update(removed)

    def _affected(self, fact: Triple) -> Iterator[tuple[str, Term | None]]:
        # The new state is enough: of the changed links on a path, the one nearest the focus finds it.
        for key, atom, focus, to_focus in self._triggers.get(relation_of(*fact[1:]), ()):
            binding = unify(atom, fact)
            if binding is not None:
                yield from ((key, b[focus]) for b in to_focus(binding)) if to_focus else [(key, None)]

    def _answers(self, key: str, focus: Term | None) -> Iterator[Problem]:
        for number, query in enumerate(self._queries[key]):
            which = key, number, focus is None
            if which not in self._searches:
                self._searches[which] = compile_search(
                    query.body, query.head[: focus is not None], self._overlay.facts
                )
            for binding in self._searches[which]({} if focus is None else {query.head[0]: focus}):
                yield key, tuple(binding[variable] for variable in query.head)

    def _clashes(self, fact: Triple) -> Iterator[Problem]:
        for matcher, atom in self._overlay.readers.get(relation_of(*fact[1:]), ()):
            for binding in matcher.through(atom, fact) if matcher.rule.head is None else ():
                yield (
                    contradicted(matcher.rule),
                    tuple(resolve(argument, binding) for argument in matcher.stored.about),
                )


def _atoms_with_links(formula: Formula, links: tuple[Atom, ...]) -> Iterator[tuple[Atom, tuple[Atom, ...]]]:
    """Each atom, with the atoms that must hold for it to matter."""
    if isinstance(formula, Atom):
        yield formula, links
    if isinstance(formula, dcq.And):
        links += tuple(part for part in formula.operands if isinstance(part, Atom))
    for part in dcq.parts(formula):
        yield from _atoms_with_links(part, links)


def _path(starts: list[Variable], focus: Variable, links: tuple[Atom, ...]) -> tuple[Formula, ...] | None:
    """The fewest links that join one of the variables to the focus."""
    paths: dict[Argument, tuple[Formula, ...]] = dict.fromkeys(starts, ())
    reached: list[Argument] = list(starts)
    for variable in reached:
        for link in links:
            for here, there in ((link.subject, link.object), (link.object, link.subject)):
                if here == variable and isinstance(there, Variable) and there not in paths:
                    paths[there] = (*paths[variable], link)
                    reached.append(there)
    return paths.get(focus)
