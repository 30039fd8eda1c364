"""Applies rules to the facts that are added to a materialised store, and notices the clauses that apply."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from pyoxigraph import Literal, NamedNode, Variable

from icv.owl import expressions as e
from icv.owl.ranges import in_range
from icv.query import dcq
from icv.query.dcq import Atom, Relation, relation_of
from icv.query.evaluation.by_bindings import compile_search, ground
from icv.query.evaluation.definitions import Search
from icv.query.evaluation.links import Binding
from icv.rdf.terms import Term, Triple, term_order
from icv.rdf.vocabulary import SAME_AS, TYPE
from icv.reasoning.bounds.extension import CERTAIN, Extension, Reasons, is_witness
from icv.reasoning.datalog.equality import Equality
from icv.reasoning.datalog.rules import SWRL, Rule
from icv.reasoning.saturation.clauses import AtMost, Clause, Disjunction, Existential, X, Y
from icv.store.protocol import Store

Task = tuple[int, NamedNode]  # a clause by its number, and the individual that it applies to


class Clash(Exception):
    def __init__(self, reasons: Reasons) -> None:
        self.reasons = reasons


class OutOfSteps(Exception):
    """The budget is spent."""


class Theory:
    """Rules and clauses, with each constant as the store holds it. `groups` are sets of different names."""

    def __init__(
        self,
        rules: Iterable[Rule],
        clauses: Iterable[Clause],
        groups: Iterable[Sequence[NamedNode]],
        equality: Equality,
    ) -> None:
        self.rules = [rule.substitute(equality.normalise) for rule in rules] if equality else list(rules)
        self.clauses = [_stored(clause, equality) for clause in clauses]
        self.bodies = [clause.body for clause in self.clauses]
        self.groups: defaultdict[Term, set[int]] = defaultdict(set)
        for number, names in enumerate(groups):
            for name in names:
                self.groups[equality.find(name)].add(number)
        ends = (end for rule in self.rules for atom in rule.body for end in dcq.arguments(atom))
        self.constants = {end for end in ends if not isinstance(end, Variable)}
        guards = (part for rule in self.rules for guard in rule.guards for part in dcq.subformulas(guard))
        tested = [guard.range for guard in guards if isinstance(guard, dcq.InRange)]
        tested += [
            e.DataOneOf((value,)) for value in sorted(self.constants, key=str) if isinstance(value, Literal)
        ]
        tested += [
            c.filler
            for c in self.clauses
            if not isinstance(c, Disjunction) and isinstance(c.filler, e.DataRange)
        ]
        self.ranges = list(dict.fromkeys(tested))  # all that a literal is ever tested for
        # A clause is known by its number, and is only noticed.
        self.readers: defaultdict[Relation, list[tuple[Rule | int, Atom, list[NamedNode]]]] = defaultdict(
            list
        )
        items: list[tuple[Rule | int, tuple[Atom, ...]]] = [(rule, rule.body) for rule in self.rules]
        for item, body in (*items, *enumerate(self.bodies)):
            for atom in body:
                beside = [o.relation for o in body if o is not atom and o.subject == atom.subject]
                self.readers[atom.relation].append((item, atom, [r.cls for r in beside if r.cls]))

    def tasks(self, store: Store) -> list[Task]:
        """Where the clauses apply in the store. Those at one individual stay together."""
        found = {
            (number, node)
            for number, clause in enumerate(self.clauses)
            for binding in compile_search(dcq.And(clause.body), (), store)({})
            if isinstance(node := binding[X], NamedNode)
        }
        return sorted(found, key=lambda t: (t[1].value, isinstance(self.clauses[t[0]], Existential), t[0]))


def _stored(clause: Clause, equality: Equality) -> Clause:
    if not isinstance(clause, Disjunction) or not equality:
        return clause
    options = (dcq.substitute(option, equality.normalise) for option in clause.options)
    return replace(clause, options=tuple(dict.fromkeys(options)))  # type: ignore[arg-type]


class Chase:
    """`notice` is told of each task that arises. `is_unwanted` facts and equalities count as clashes.

    Unless it `clashes`, rules without a head are ignored.
    """

    def __init__(
        self,
        theory: Theory,
        store: Store,
        steps: int,
        notice: Callable[[Task], None],
        is_unwanted: Callable[[Triple], bool] = lambda _: False,
        clashes: bool = True,
    ) -> None:
        self.facts = Extension(store)
        self.steps = steps
        self._theory = theory
        self._notice = notice
        self._is_unwanted = is_unwanted
        self._clashes = clashes
        self._searches: dict[tuple[int, int], Search] = {}
        self._absorbed: defaultdict[Term, list[Term]] = defaultdict(list)  # some may have been taken back

    def spend(self, steps: int = 1) -> None:
        self.steps -= steps
        if self.steps < 0:
            raise OutOfSteps

    def assume(self, facts: Iterable[Triple], reasons: Reasons) -> None:
        """Adds the facts and all that the rules derive. Raises Clash, and leaves the undoing to the caller."""
        extension = self.facts
        queue = [(fact, reasons, False) for fact in facts]
        for fact, why, is_old in queue:
            self.spend(1 + len(why) // 50)
            if extension.merged:
                fact, why = extension.current(fact), why | extension.merge_reasons(fact)
            if fact[1] == SAME_AS:
                queue += self._merge(fact[0], fact[2], why)
                continue
            if fact not in extension:
                if self._is_unwanted(fact):
                    raise Clash(why | {fact})
                extension.add(fact, why)
            elif not is_old:
                continue
            queue += self._consequences(fact)

    def _consequences(self, fact: Triple) -> Iterator[tuple[Triple, Reasons, bool]]:
        extension = self.facts
        readers = self._theory.readers.get(relation_of(fact[1], fact[2]), ())
        classes: set[Term] | None = None
        self.spend(len(readers) // 20)
        for item, atom, beside in readers:
            if beside:  # most rules fail on another class of the same individual, which is quick to see
                classes = classes or {cls for _, _, cls in extension.match(fact[0], TYPE, None)}
                if not classes.issuperset(beside):
                    continue
            if isinstance(item, Rule) and not item.head and not self._clashes:
                continue
            start = self._unify(atom, fact)
            for binding in () if start is None else self._search(item, atom)(start):
                self.spend()
                if isinstance(item, int):
                    if isinstance(node := binding[X], NamedNode):
                        self._notice((item, node))
                elif item.name in ("prp-key", SWRL) and any(map(is_witness, binding.values())):
                    continue  # these apply to named individuals only
                elif item.head is None:
                    raise Clash(self.reasons(item.body, binding))
                elif (head := ground(item.head, binding)) and head not in extension:
                    yield head, self.reasons(item.body, binding), False

    def _unify(self, atom: Atom, fact: Triple) -> Binding | None:
        binding: Binding = {}
        for argument, term in zip(dcq.arguments(atom), fact[::2], strict=False):
            is_variable = isinstance(argument, Variable)
            if (binding.setdefault(argument, term) if is_variable else self.facts.find(argument)) != term:  # type: ignore[arg-type]
                return None
        return binding

    def _search(self, item: Rule | int, atom: Atom) -> Search:
        key = item if isinstance(item, int) else id(item), id(atom)
        if key not in self._searches:
            parts = self._theory.bodies[item] if isinstance(item, int) else (*item.body, *item.guards)
            rest = dcq.conjunction(part for part in parts if part != atom)
            self._searches[key] = compile_search(rest, dcq.free_variables(atom), self.facts)
        return self._searches[key]

    def reasons(self, body: Iterable[Atom], binding: Binding) -> Reasons:
        return CERTAIN.union(*[self.facts.reasons(fact) for atom in body if (fact := ground(atom, binding))])

    def why_applies(self, number: int, node: NamedNode) -> Reasons:
        """For a clause that was noticed at the node. The clause itself is among the reasons."""
        body, key = self._theory.bodies[number], (number, 0)
        if key not in self._searches:
            self._searches[key] = compile_search(dcq.And(body), [X], self.facts)
        return self.reasons(body, next(self._searches[key]({X: node}))) | {~number}

    def names(self, node: Term) -> list[Term]:
        """The node, and those that have been merged into it."""
        names = [node]
        for name in names:
            absorbed = dict.fromkeys(self._absorbed.get(name, ()))
            names += [other for other in absorbed if self.facts.merged.get(other, (None,))[0] == name]
        return names

    def _merge(self, one: Term, other: Term, reasons: Reasons) -> list[tuple[Triple, Reasons, bool]]:
        if one == other:
            return []
        if isinstance(one, Literal) or isinstance(other, Literal):
            if self._clashes and isinstance(one, Literal) and isinstance(other, Literal):
                raise Clash(reasons)
            return []
        constants, extension = self._theory.constants, self.facts
        winner, loser = sorted((one, other), key=lambda n: (is_witness(n), n not in constants, _age(n)))
        moving = self.names(loser)
        if not is_witness(loser):
            self._require_compatible(self.names(winner), moving, reasons)
            if self._is_unwanted(pair := same(winner, loser)):
                raise Clash(reasons | {pair})
        moved = [(fact, extension.reasons(fact), False) for fact in extension.around(loser)]
        extension.merge(loser, winner, reasons)
        self._absorbed[winner].append(loser)
        if constants.isdisjoint(moving):
            return moved
        # Rules that name the loser have yet to see what was known of the winner.
        return [*moved, *((fact, CERTAIN, True) for fact in extension.around(winner))]

    def _require_compatible(self, some: list[Term], others: list[Term], reasons: Reasons) -> None:
        groups: Mapping[Term, set[int]] = self._theory.groups
        holders = {group: name for name in some for group in groups.get(name, ())} if self._clashes else {}
        for name in others:
            for group in holders.keys() & groups.get(name, ()):
                raise Clash(reasons | self.facts.merge_reasons((holders[group], SAME_AS, name)))  # type: ignore[arg-type]

    def values(self, clause: Existential | AtMost, node: NamedNode) -> list[tuple[Term, Reasons]]:
        """Those that count towards the clause's number, in a fixed order."""
        body, filler = clause.value(), clause.filler
        key = id(clause), -1
        if key not in self._searches:
            self._searches[key] = compile_search(dcq.And(body), [X], self.facts)
        found = [(b[Y], self.reasons(body, b)) for b in self._searches[key]({X: node})]
        self.spend(1 + len(found) // 4)
        if not isinstance(filler, NamedNode):
            found = [pair for pair in found if in_range(pair[0], filler)]
        return sorted(found, key=lambda pair: (not is_witness(pair[0]), term_order(pair[0])))


def _age(node: NamedNode) -> tuple[int, str]:
    return len(node.value) if is_witness(node) else 0, node.value


def same(one: Term, other: Term) -> Triple:
    first, second = sorted((one, other), key=term_order)
    return first, SAME_AS, second  # type: ignore[return-value]
