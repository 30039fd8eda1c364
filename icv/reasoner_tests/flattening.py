"""Rids a Datalog program of auxiliary classes, which no test can state or ask for.

Each is defined by a union of conjunctive queries. Where it is recursive, that union would grow without end, so a
longer query is set aside once the reference reasoner gets from it to a shorter one. Any reasoner that is to be
guaranteed must do the same, and then the finite union serves it as well as the whole.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace

from icv.query import dcq
from icv.query.dcq import Relation
from icv.reasoner_tests.conjunctive import CQ, Signature, Union
from icv.reasoner_tests.resolution import Resolver
from icv.reasoning.datalog.rules import Rule, is_auxiliary

# Budgets count queries and steps, so that the same input always gives the same tests.
MOST_ATOMS = 30
_MOST_CLAUSES = 1_000
_MOST_STEPS = 20_000
_MOST_ROUNDS = 8
_MOST_DEFINITIONS = 200


@dataclass(frozen=True, eq=False)
class HornClause:
    """A rule with no auxiliary class in its body. `relation` is None for a contradiction."""

    relation: Relation | None
    query: CQ


class FlatProgram:
    """`rules` come producers first. `cut` are the relations that have more clauses than the budget allows."""

    def __init__(
        self, signature: Signature, rules: Sequence[Rule], is_beyond_rl: Callable[[Rule], bool]
    ) -> None:
        self.signature = signature
        self.cut: set[Relation | None] = set()
        self.definitions: defaultdict[Relation, Union] = defaultdict(Union)
        self._set_aside: defaultdict[Relation, Union] = defaultdict(Union)
        self._clauses: dict[Relation | None, list[HornClause]] = {}
        self._rules: defaultdict[Relation | None, list[CQ]] = defaultdict(list)
        for rule in rules:
            head = dcq.arguments(rule.head) if rule.head else ()
            if query := signature.encode(head, (*rule.body, *rule.guards), is_beyond_rl(rule)):
                self._rules[rule.head.relation if rule.head else None].append(query)

    def define_auxiliaries(self, entailed: Callable[[list[HornClause]], Collection[HornClause]]) -> None:
        """`entailed` picks the clauses from whose body the reference gets to a definition of their class."""
        auxiliary = [relation for relation in self._rules if relation and is_auxiliary(relation)]
        readers = defaultdict(list)
        for relation in auxiliary:
            for needed in self.needs(relation):
                readers[needed].append(relation)
        pending = dict.fromkeys(auxiliary)
        recursive: list[HornClause] = []

        def define(relation: Relation, query: CQ) -> None:
            if len(self.definitions[relation]) >= _MOST_DEFINITIONS:
                self.cut.update([] if self.definitions[relation].covers(query) else [relation])
            elif self.definitions[relation].add(
                replace(query, through=query.through | {self.signature.number(relation)})
            ):
                pending.update(dict.fromkeys(readers[relation]))

        for _ in range(_MOST_ROUNDS):
            while pending:
                del pending[relation := next(iter(pending))]
                for query in self._flat_rules(relation):
                    if self.signature.number(relation) in query.through:
                        recursive.append(HornClause(relation, query))
                    else:
                        define(relation, query)
            recursive = [c for c in {(c.relation, c.query): c for c in recursive}.values() if self._is_new(c)]
            if not recursive:
                return
            redundant = entailed(recursive)
            # Only the shortest are taken, since the others may follow from them in the next round.
            shortest: dict[Relation | None, int] = {}
            for clause in sorted(recursive, key=lambda clause: len(clause.query.atoms)):
                assert clause.relation is not None
                size = len(clause.query.atoms)
                if clause in redundant:
                    self._set_aside[clause.relation].add(clause.query)
                elif shortest.setdefault(clause.relation, size) == size:
                    define(clause.relation, clause.query)
        self.cut.update(pending, (clause.relation for clause in recursive if self._is_new(clause)))

    def _is_new(self, clause: HornClause) -> bool:
        assert clause.relation is not None
        unions = self.definitions[clause.relation], self._set_aside[clause.relation]
        return clause.relation not in self.cut and not any(union.covers(clause.query) for union in unions)

    def _flat_rules(self, relation: Relation | None) -> list[CQ]:
        flat, is_whole = self.flatten(self._rules.get(relation, ()))
        self.cut.update([] if is_whole else [relation])
        return flat

    def clauses(self, relation: Relation | None) -> list[HornClause]:
        """For an auxiliary class, those that were set aside."""
        if relation not in self._clauses:
            if relation and is_auxiliary(relation):
                flat = [
                    query
                    for query in self._set_aside[relation]
                    if not self.definitions[relation].covers(query)
                ]
            else:
                flat = self._flat_rules(relation)
            self._clauses[relation] = self.as_clauses(relation, flat)
        return self._clauses[relation]

    def as_clauses(self, relation: Relation | None, queries: Iterable[CQ]) -> list[HornClause]:
        """Without those that have their own head in their body."""
        own = relation and self.signature.number(relation)
        return [
            HornClause(relation, q)
            for q in queries
            if not q.head or (own, q.head[0], q.head[-1]) not in q.body
        ]

    def needs(self, relation: Relation | None) -> list[Relation]:
        """What its rules read, auxiliary classes included."""
        numbers = {number for query in self._rules.get(relation, ()) for number in query.relations}
        return [self.signature.relations[number] for number in sorted(numbers)]

    def flatten(self, queries: Iterable[CQ]) -> tuple[list[CQ], bool]:
        """Unfolds the auxiliary classes away. Also says whether that was done in full."""
        relations, resolver = self.signature.relations, Resolver(self.signature)
        flat, is_whole, steps = Union(), True, 0
        # Depth first, so that a spent budget still leaves some clauses.
        pending = list(queries)[::-1]
        while pending:
            query = pending.pop()
            edge = next((edge for edge in query.atoms if is_auxiliary(relations[edge[0]])), None)
            if (
                edge is None
                and len(query.atoms) <= MOST_ATOMS
                and (not query.through or len(flat) < _MOST_CLAUSES)
            ):
                flat.add(query)
            elif edge is None or len(query.atoms) > MOST_ATOMS or steps > _MOST_STEPS:
                is_whole = False
            elif not flat.covers(query):
                found = [
                    resolver.resolve(query, [edge], each) for each in self.definitions[relations[edge[0]]]
                ]
                pending += [step.query for step in reversed(found) if step]
                steps += len(found)
        return list(flat), is_whole and not resolver.names_clashed
