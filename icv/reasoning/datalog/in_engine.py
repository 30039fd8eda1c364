"""Runs rules to a fixpoint in the columnar store, each as an INSERT.

A rule is applied once to the whole store, and after that only to facts with a later stamp (semi-naive evaluation).
"""

from collections.abc import Iterable, Iterator
from math import inf

from pyoxigraph import Variable

from icv.progress import announce
from icv.query import dcq
from icv.query.dcq import Relation
from icv.query.evaluation.by_bindings import ground
from icv.rdf.terms import Term
from icv.rdf.vocabulary import SAME_AS
from icv.reasoning.datalog.contradictions import Contradiction
from icv.reasoning.datalog.equality import Equality
from icv.reasoning.datalog.matches import contradictions_of, matches
from icv.reasoning.datalog.materialise import Materialiser
from icv.reasoning.datalog.rules import Rule
from icv.store.columnar.encoding import is_literal
from icv.store.columnar.sql import NoSql
from icv.store.columnar.store import ColumnarStore
from icv.store.columnar.tables import FACT
from icv.store.memory import MemoryStore

# Each round reads whole relations, so a long chain of derivations would take quadratic time here.
MOST_ROUNDS = 60
# One statement takes as long as this many facts do in memory, which matters where there are many rules.
_FACTS_A_RULE, _MANY_RULES = 300, 200


class EngineMaterialiser:
    def __init__(self, store: ColumnarStore, equality: Equality, rules: Iterable[Rule]) -> None:
        self._store, self._tables, self._equality = store, store.tables, equality
        self._rules = [rule.substitute(equality.normalise) if equality else rule for rule in rules]
        self._seen: dict[int, int] = {}  # the latest stamp that each rule has been applied to
        self._closures: dict[Relation, list[int]] = {}

    def run(self) -> None:
        size, memory = sum(map(self._store.size, self._relations_read())), self._tables.database.memory
        if len(self._rules) > _MANY_RULES and size < min(
            _FACTS_A_RULE * len(self._rules), (memory or inf) / 1000
        ):
            self._finish_in_memory()
            return
        for constant in (
            x for rule in self._rules if rule.head for x in (rule.head.subject, rule.head.object)
        ):
            if not isinstance(constant, Variable):
                self._tables.held(constant)  # all in one go
        for round_number in range(1, MOST_ROUNDS + 1):
            stamp, equal = self._tables.stamp, list[tuple[Term, Term]]()
            for number, rule in enumerate(self._rules):
                if rule.head and self._can_match(rule) and (news := self._news(number)):
                    announce(f"Reasoning: round {round_number}, rule {number + 1:,} of {len(self._rules):,}")
                    equal += self._apply(number, news)
            if self._merge(equal):
                self._seen.clear()
            elif stamp == self._tables.stamp:
                return
        self._finish_in_memory()

    def contradictions(self) -> Iterator[Contradiction]:
        return contradictions_of(filter(self._can_match, self._rules), self._store)

    def _can_match(self, rule: Rule) -> bool:
        return all(self._store.size(atom.relation) for atom in rule.body)

    def _news(self, number: int) -> list[int | None]:
        """The places in its body whose relations have grown; `[None]` if it is to see everything."""
        if number not in self._seen:
            return [None]
        tables, body = self._tables, self._rules[number].body
        stamps = (tables.changed.get(tables.number(atom.relation), 0) for atom in body)
        return [place for place, stamp in enumerate(stamps) if stamp > self._seen[number]]

    def _apply(self, number: int, news: list[int | None]) -> list[tuple[Term, Term]]:
        """Returns the individuals that it equates."""
        rule, tables, after = self._rules[number], self._tables, self._seen.get(number)
        head, self._seen[number] = rule.head, tables.stamp
        assert head is not None
        if rule.name == "prp-trp":
            closures = self._closures.setdefault(head.relation, [])
            self._store.close(head.relation, derived=closures)
            closures += [tables.stamp] if tables.stamp > self._seen[number] else []
            self._seen[number] = tables.stamp
            return []
        if head.predicate != SAME_AS:
            try:
                for place in news:
                    self._insert(rule, head, place, after)
                return []
            except NoSql:
                pass
        found = matches(rule, dcq.free_variables(head), self._store)
        facts = {fact for binding in found if (fact := ground(head, binding))}
        if head.predicate == SAME_AS:
            return [(one, other) for one, _, other in facts]
        self._add(head.relation, (fact[::2] for fact in facts))
        return []

    def _insert(self, rule: Rule, head: dcq.Atom, place: int | None, after: int | None) -> None:
        printer, ends = self._store.printer(), dcq.free_variables(head)
        if place is None:
            found = printer.solutions(rule.condition, ends)
        else:
            rest = dcq.conjunction([*rule.body[:place], *rule.body[place + 1 :], *rule.guards])
            found = printer.solutions(rest, ends, printer.atom(rule.body[place], after))
        if found.sql:
            s, o = (
                printer.column(x) if isinstance(x, Variable) else f"{self._tables.held(x)}::BIGINT"
                for x in (head.subject, head.object)
            )
            pairs = f"(SELECT {s} AS s, {o} AS o FROM ({found.sql}) WHERE NOT {is_literal(s)})"
            self._tables.insert(head.relation, pairs)

    def _add(self, relation: Relation, pairs: Iterable[tuple[Term, Term]]) -> None:
        held = self._tables.held
        new = self._tables.database.upload(FACT, [(0, held(s), held(o)) for s, o in pairs])
        self._tables.insert(relation, str(new))

    def _merge(self, pairs: list[tuple[Term, Term]]) -> bool:
        if renamed := self._equality.unite(pairs):
            self._store.rename(renamed)
            self._rules = [rule.substitute(self._equality.normalise) for rule in self._rules]
        return bool(renamed)

    def _relations_read(self) -> set[Relation]:
        return dcq.relations(rule.condition for rule in self._rules if rule.head)

    def _finish_in_memory(self) -> None:
        rules, copy, find = self._rules, MemoryStore(), self._equality.find
        read, earlier = self._relations_read(), {n for n in self._equality.merged() if find(n) != n}
        copy.add(given := set(self._store.facts_of(read)))
        copy.follow_paths(self._store.unstored)
        Materialiser(copy, self._equality, rules, {r for r in read if self._store.size(r)}).run()
        copy.follow_paths(())
        self._store.rename({n: find(n) for n in self._equality.merged() - earlier if find(n) != n})
        self._store.add(fact for fact in copy.match(None, None, None) if fact not in given)
        self._rules = [rule.substitute(self._equality.normalise) for rule in rules]
