"""Finds the problems that a change ends or starts, looking only at the individuals that it can affect."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, product
from typing import NamedTuple

from pyoxigraph import Literal, Variable

from icv.closure import closure
from icv.constraints.answers import as_stored
from icv.incremental.problems import Checks
from icv.query import dcq
from icv.query.dcq import Atom, Defined, Definition, Formula, Link, Relation, relation_of
from icv.query.evaluation.by_bindings import compile_search, resolve, unify
from icv.query.evaluation.definitions import Search
from icv.query.evaluation.links import Binding, matching
from icv.query.paths import Step
from icv.query.reach import guarded, joining
from icv.rdf.datatypes import canonical
from icv.rdf.terms import Term, Triple
from icv.reasoning.datalog.contradictions import Problem, contradicted


class Effect(NamedTuple):
    fixed: frozenset[Problem]
    new: frozenset[Problem]
    touched: frozenset[Problem] = frozenset()  # those that it leaves, and may have altered


# A query's key or a definition, with a node; None stands for all.
Place = tuple[str | Definition, Term | None]


class _Trigger(NamedTuple):
    """`to_focus` leads from a match of the part to the focus; None if no chain of links does."""

    owner: str | Definition
    part: Atom | Link | Defined
    focus: Variable
    to_focus: Search | None

    def places(self, binding: Binding | None) -> Iterable[Place]:
        if binding is None or not self.to_focus:
            return () if binding is None else [(self.owner, None)]
        return ((self.owner, found[self.focus]) for found in self.to_focus(binding))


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
        self._triggers: defaultdict[Relation | Definition, list[_Trigger]] = defaultdict(list)
        self._link_triggers: defaultdict[Relation | None, list[_Trigger]] = defaultdict(list)
        for key, queries in self._queries.items():
            for query in queries:
                self._watch(key, query.head[0], query.body)
        bodies = (query.body for queries in self._queries.values() for query in queries)
        for definition in {p.definition for p in dcq.with_definitions(bodies) if isinstance(p, Defined)}:
            self._watch(definition, definition.variable, definition.body)

    def _watch(self, owner: str | Definition, focus: Variable, formula: Formula) -> None:
        for part, links in guarded(formula):
            way = joining(bound := dcq.free_variables(part), focus, links)
            trigger = _Trigger(
                owner, part, focus, None if way is None else compile_search(way, bound, self._overlay.facts)
            )
            if isinstance(part, Link):
                (relation,) = part.relations
                self._link_triggers[None if relation == dcq.EVERY_INDIVIDUAL else relation].append(trigger)
            else:
                self._triggers[part.relation if isinstance(part, Atom) else part.definition].append(trigger)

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
        for key, focus in self._places():
            if checked is not None:
                checked[key] += 1
            before |= self.index().get((key, focus), set())
            after.update(self._answers(key, focus))
        after |= self.new_clashes()
        # The other facts of a clash may be gone too, so it is looked for among those that were there.
        candidates = self._clashes_before(list(facts.removed)) if self._clash_count else set()
        before.update(problem for problem in candidates if next(self._checks.clashes(problem), None) is None)
        return Effect(frozenset(before - after), frozenset(after - self._problems), frozenset(after & before))

    def new_clashes(self) -> set[Problem]:
        found = {problem for fact in self._overlay.facts.added for problem in self._clashes(fact)}
        return found and found - self._problems

    def _clashes_before(self, removed: list[Triple]) -> set[Problem]:
        self._overlay.facts.removed.clear()
        try:
            return {problem for fact in removed for problem in self._clashes(fact)} & self._problems
        finally:
            self._overlay.facts.removed.update(removed)

    def _places(self) -> list[tuple[str, Term | None]]:
        """The new state is enough: of the changed links on a path, the one nearest the focus finds it."""
        facts = [*self._overlay.facts.removed, *self._overlay.facts.added]
        places = [
            place
            for fact in facts
            for trigger in self._triggers.get(relation_of(*fact[1:]), ())
            if isinstance(trigger.part, Atom)
            for place in trigger.places(unify(trigger.part, fact))
        ]
        for triple in self._as_written(facts) if self._link_triggers else ():
            for trigger in (
                *self._link_triggers.get(relation_of(*triple[1:]), ()),
                *self._link_triggers.get(None, ()),
            ):
                if isinstance(trigger.part, Link):
                    places += trigger.places(matching(self._overlay.facts.graph, trigger.part, triple))
        return [(owner, node) for owner, node in closure(places, self._above) if isinstance(owner, str)]

    def _above(self, place: Place) -> Iterator[Place]:
        owner, node = place
        for trigger in self._triggers.get(owner, ()) if isinstance(owner, Definition) else ():
            assert isinstance(trigger.part, Defined) and node is not None
            yield from trigger.places({trigger.part.argument: node})

    def _as_written(self, facts: list[Triple]) -> set[Triple]:
        """A shape also sees a change of spelling, and that a fact is now stated as well as inferred."""
        overlay, graph = self._overlay, self._overlay.facts.graph
        asserted = [graph.named(t) for t in chain(overlay.deleted, *overlay.inserted.values())]
        found = {*facts, *asserted}
        for subject, predicate, value in [triple for triple in found if isinstance(triple[2], Literal)]:
            held = canonical(value)
            others = {link[1] for link in overlay.facts.match(subject, None, held)}
            for each, state in product({predicate, *others}, (graph, overlay.knowledge.store.graph)):
                spellings = (own for own in state.values(Step(each), subject) if canonical(own) == held)
                found.update((subject, each, own) for own in spellings)
        return found

    def _answers(self, key: str, focus: Term | None) -> Iterator[Problem]:
        for number, query in enumerate(self._queries[key]):
            which = key, number, focus is None
            if which not in self._searches:
                self._searches[which] = compile_search(
                    query.body, query.head[: focus is not None], self._overlay.facts
                )
            for binding in self._searches[which]({} if focus is None else {query.head[0]: focus}):
                yield key, tuple(binding[variable] for variable in query.head) + query.tag

    def _clashes(self, fact: Triple) -> Iterator[Problem]:
        for matcher, atom in self._overlay.readers.get(relation_of(*fact[1:]), ()):
            for binding in matcher.through(atom, fact) if matcher.rule.head is None else ():
                yield (
                    contradicted(matcher.rule),
                    tuple(resolve(argument, binding) for argument in matcher.stored.about),
                )
