"""Runs rules to a fixpoint in the columnar store, each as an INSERT.

A rule is applied once to the whole store, and after that only to facts with a later stamp (semi-naive evaluation).
"""

from collections.abc import Iterable, Iterator

from pyoxigraph import Variable

from icv.progress import announce
from icv.query import dcq
from icv.query.dcq import Relation
from icv.query.evaluation.by_bindings import ground
from icv.rdf.terms import Term
from icv.rdf.vocabulary import SAME_AS
from icv.reasoning.datalog.contradictions import Contradiction
from icv.reasoning.datalog.equality import Equality
from icv.reasoning.datalog.matches import matches
from icv.reasoning.datalog.materialise import Materialiser
from icv.reasoning.datalog.rules import Rule
from icv.store.columnar.encoding import is_literal
from icv.store.columnar.sql import NoSql
from icv.store.columnar.store import ColumnarStore
from icv.store.columnar.tables import FACT
from icv.store.memory import MemoryStore

# Each round reads whole relations, so a long chain of derivations would take quadratic time here.
MOST_ROUNDS = 60


class EngineMaterialiser:
    def __init__(self, store: ColumnarStore, equality: Equality, rules: Iterable[Rule]) -> None:
        self._store, self._tables, self._equality = store, store.tables, equality
        self._rules = [rule.substitute(equality.normalise) if equality else rule for rule in rules]
        self._seen: dict[int, int] = {}  # the latest stamp that each rule has been applied to
        self._closures: dict[Relation, list[int]] = {}

    def run(self) -> None:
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
        for rule in self._rules:
            if rule.head is None and self._can_match(rule):
                yield from (
                    Contradiction(rule, found) for found in matches(rule, rule.variables, self._store)
                )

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

    def _finish_in_memory(self) -> None:
        rules, copy, before = self._rules, MemoryStore(), self._equality.merged()
        read = {atom.relation for rule in rules if rule.head for atom in rule.body}
        read |= {a.relation for rule in rules for guard in rule.guards for a in dcq.atoms(guard)}
        for relation in read:
            copy.add(self._store.match(None, *relation))
        find = self._equality.find
        earlier = {name for name in before if find(name) != name}
        Materialiser(copy, self._equality, rules, read).run()
        self._store.rename({n: find(n) for n in self._equality.merged() - earlier if find(n) != n})
        self._rules = [rule.substitute(self._equality.normalise) for rule in rules]
        for relation in {rule.head.relation for rule in rules if rule.head}:
            self._add(relation, (fact[::2] for fact in copy.match(None, *relation)))
