"""Runs rules to a fixpoint in the store in memory.

Each rule is applied once to the whole store, producers before consumers.
After that, only facts that a rule has not seen are joined with it (semi-naive evaluation).
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from math import inf

from pyoxigraph import Variable

from icv.query import dcq
from icv.query.dcq import Atom, Relation, relation_of
from icv.query.evaluation.by_bindings import compile_search, ground, unify
from icv.query.evaluation.by_sets import solutions, values_of
from icv.query.evaluation.definitions import Search
from icv.query.evaluation.links import Binding
from icv.rdf.terms import Term, Triple
from icv.rdf.vocabulary import SAME_AS, TYPE
from icv.reasoning.datalog.contradictions import Contradiction
from icv.reasoning.datalog.equality import Equality
from icv.reasoning.datalog.matches import contradictions_of, matches
from icv.reasoning.datalog.rules import Rule
from icv.store.memory import MemoryStore

_MANY, _SHARE = 50, 30
_Edges = defaultdict[Term, set[Term]]


class Materialiser:
    """`occupied` are the relations that have facts at the start."""

    def __init__(
        self, store: MemoryStore, equality: Equality, rules: Iterable[Rule], occupied: Collection[Relation]
    ) -> None:
        self._store = store
        self._equality = equality
        self._occupied = set(occupied)
        self._rules = [rule.substitute(equality.normalise) if equality else rule for rule in rules]
        self._readers: defaultdict[Relation, list[tuple[int, int]]] = defaultdict(list)
        # Those that wait for one value, as under `hasValue`. There may be thousands for one property.
        self._valued: dict[Relation, dict[Term, list[tuple[int, int]]]] = {}
        self._first_reader: dict[Relation, int] = {}
        for number, rule in enumerate(self._rules):
            for position, atom in enumerate(rule.body if rule.head else ()):
                self._first_reader.setdefault(atom.relation, number)
                if not self._wait_for_value(number, position):
                    self._readers[atom.relation].append((number, position))
        self._searches: dict[tuple[int, int], Search] = {}
        # For a transitive rule: the facts that it did not derive itself, by subject and by object.
        self._edges: dict[int, tuple[_Edges, _Edges]] = {}
        # New facts of one relation, the last rule that has yet to see them, and the rule that made them.
        self._agenda: list[tuple[list[Triple], int, int | None]] = []
        self._equalities: list[tuple[Term, Term]] = []

    def _wait_for_value(self, number: int, position: int) -> bool:
        atom = self._rules[number].body[position]
        if atom.relation.cls or isinstance(atom.object, Variable):
            return False
        readers = self._valued.setdefault(atom.relation, {}).setdefault(atom.object, [])
        readers += [] if (number, position) in readers[-1:] else [(number, position)]
        return True

    def run(self) -> None:
        for number, rule in enumerate(self._rules):
            if rule.head and self._can_match(rule):
                self._apply(number, unseen_by=number)
        while self._agenda or self._equalities:
            if self._equalities:
                self._merge()
            else:
                self._propagate(*self._agenda.pop())

    def contradictions(self) -> Iterator[Contradiction]:
        return contradictions_of(filter(self._can_match, self._rules), self._store)

    def _can_match(self, rule: Rule) -> bool:
        return all(atom.relation in self._occupied for atom in rule.body)

    def _apply(self, number: int, unseen_by: int) -> None:
        """Applies a rule to the whole store. Rules after `unseen_by` will find the results by themselves."""
        rule, store = self._rules[number], self._store
        head = rule.head
        assert head is not None
        ends = dcq.free_variables(head)
        if rule.name == "prp-trp":
            self._propagate_transitive(number, list(store.match(None, head.predicate, None)), False)
        elif (cls := head.relation.cls) and ends:
            new = store.add_members(cls, values_of(rule.condition, ends[0], store))
            self._note(head.relation, ((node, TYPE, cls) for node in new), bool(new), unseen_by, number)  # type: ignore[misc]
        elif len(ends) == 2 and head.predicate != SAME_AS:
            pairs = store.add_values(head.predicate, solutions(rule.condition, ends, store))  # type: ignore[arg-type]
            self._note(
                head.relation, ((s, head.predicate, o) for s, o in pairs), bool(pairs), unseen_by, number
            )
        else:
            self._add(head, matches(rule, ends, store), unseen_by, number)

    def _add(self, head: Atom, bindings: Iterable[Binding], unseen_by: int, maker: int) -> None:
        self._add_facts({fact for binding in bindings if (fact := ground(head, binding))}, unseen_by, maker)

    def _add_facts(self, facts: Iterable[Triple], unseen_by: int, maker: int) -> None:
        new = [fact for fact in facts if fact not in self._store]
        if new and new[0][1] == SAME_AS:
            self._equalities += [(subject, value) for subject, _, value in new]
        elif new:
            self._store.add(new)
            self._note(relation_of(*new[0][1:]), new, True, unseen_by, maker)

    def _note(
        self, relation: Relation, new: Iterable[Triple], is_any: bool, unseen_by: int, maker: int
    ) -> None:
        if is_any:
            self._occupied.add(relation)
            if self._first_reader.get(relation, inf) <= unseen_by:
                self._agenda.append((list(new), unseen_by, maker))

    def _propagate(self, facts: list[Triple], unseen_by: int, maker: int | None) -> None:
        relation = relation_of(*facts[0][1:])
        # A relation can grow by this share only a few times, and sets are far quicker than one fact at a time.
        is_much = len(facts) > _MANY and len(facts) > self._store.size(relation) // _SHARE
        by_value: dict[Term, list[Triple]] = {}
        for fact in facts if relation in self._valued else ():
            by_value.setdefault(fact[2], []).append(fact)
        woken = [reader for value in by_value for reader in self._valued[relation].get(value, ())]
        for number, position in sorted([*self._readers.get(relation, ()), *woken]):
            rule = self._rules[number]
            if number > unseen_by:
                break
            if rule.name == "prp-trp":
                if position == 0:
                    self._propagate_transitive(number, facts, maker == number)
            elif is_much and self._can_match(rule):
                self._apply(number, len(self._rules))
            elif self._can_match(rule):
                assert rule.head is not None
                atom, search = rule.body[position], self._search(number, position)
                own = facts if isinstance(atom.object, Variable) else by_value.get(atom.object, facts)
                starts = (binding for fact in own if (binding := unify(atom, fact)) is not None)
                self._add(rule.head, (found for b in starts for found in search(b)), len(self._rules), number)

    def _search(self, number: int, position: int) -> Search:
        if (number, position) not in self._searches:
            rule = self._rules[number]
            rest = dcq.conjunction([*rule.body[:position], *rule.body[position + 1 :], *rule.guards])
            bound = dcq.free_variables(rule.body[position])
            self._searches[number, position] = compile_search(rest, bound, self._store)
        return self._searches[number, position]

    def _propagate_transitive(self, number: int, facts: list[Triple], are_its_own: bool) -> None:
        """Extends paths by one edge at a time. Joining paths with paths would take cubic time on a chain."""
        derived: set[Triple] = set()
        is_first = number not in self._edges
        edges, backwards = self._edges.setdefault(number, (defaultdict(set), defaultdict(set)))
        for subject, predicate, value in () if are_its_own else facts:
            edges[subject].add(value)
            backwards[value].add(subject)
            if not is_first:
                derived.update(
                    (start, predicate, value) for start, _, _ in self._store.match(None, predicate, subject)
                )
        for subject, predicate, value in facts:
            derived.update((subject, predicate, end) for end in edges.get(value, ()))
        self._add_facts(derived, len(self._rules), number)

    def _merge(self) -> None:
        equality, pairs, self._equalities = self._equality, self._equalities, []
        merged = {equality.find(name) for pair in pairs for name in pair}
        moved = equality.merge(pairs, self._store)

        def is_current(fact: Triple) -> bool:
            return equality.normalise_triple(fact) == fact

        agenda = [([fact for fact in facts if is_current(fact)], *rest) for facts, *rest in self._agenda]
        self._agenda = [(facts, unseen_by, maker) for facts, unseen_by, maker in agenda if facts]  # type: ignore[misc]
        by_relation: defaultdict[Relation, list[Triple]] = defaultdict(list)
        for fact in moved:
            by_relation[relation_of(*fact[1:])].append(fact)
        self._agenda += [(facts, len(self._rules), None) for facts in by_relation.values()]
        self._rename_edges(merged)
        for number, rule in enumerate(self._rules):
            constants = (a for atom in (*rule.body, *filter(None, [rule.head])) for a in dcq.arguments(atom))
            if any(equality.find(constant) != constant for constant in constants):
                self._rules[number] = rule.substitute(equality.normalise)
                for position in range(len(rule.body)):
                    self._searches.pop((number, position), None)
                    if rule.head:
                        self._wait_for_value(number, position)
                if rule.head and self._can_match(rule):
                    self._apply(number, unseen_by=len(self._rules))

    def _rename_edges(self, merged: set[Term]) -> None:
        """Has each transitive rule see the edges of merged names again, even those that it had derived."""
        find = self._equality.find
        for number, (edges, backwards) in self._edges.items():
            predicate = self._rules[number].body[0].predicate
            stale = {(name, end) for name in merged for end in edges.get(name, ())}
            stale |= {(start, name) for name in merged for start in backwards.get(name, ())}
            for start, end in stale:
                edges[start].remove(end)
                backwards[end].remove(start)
            again = {(find(start), predicate, find(end)) for start, end in stale}
            for start, _, end in again:
                edges[start].add(end)
                backwards[end].add(start)
            if again:
                self._agenda.append((list(again), len(self._rules), None))  # type: ignore[arg-type]
