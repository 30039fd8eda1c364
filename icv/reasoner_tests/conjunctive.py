"""Conjunctive queries, held as numbers so that thousands can be compared with each other."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from pyoxigraph import Literal, Variable

from icv.query import dcq
from icv.query.dcq import EVERY_INDIVIDUAL, Argument, Atom, Formula, Relation
from icv.query.evaluation.by_bindings import compile_test
from icv.rdf.terms import Term
from icv.rdf.vocabulary import THING
from icv.reasoning.rl.rules import X, Y
from icv.store.memory import MemoryStore

# A predicate and two arguments; one of a single argument repeats it. Guards and constants are negative.
Edge = tuple[int, int, int]
INDIVIDUAL, ANYTHING = -1, 0  # the guard IsIndividual, and the class owl:Thing
_MOST_TRIES = 500


@dataclass(frozen=True)
class CQ:
    """`beyond_rl` says that a rule which OWL 2 RL lacks went into it, and `through` which auxiliary classes."""

    head: tuple[int, ...]
    body: frozenset[Edge]
    beyond_rl: bool = False
    through: frozenset[int] = field(default=frozenset(), compare=False)

    @cached_property
    def atoms(self) -> list[Edge]:
        return sorted(edge for edge in self.body if edge[0] >= 0)

    @cached_property
    def relations(self) -> frozenset[int]:
        return frozenset(edge[0] for edge in self.atoms)

    @cached_property
    def variables(self) -> list[int]:
        found = (*self.head, *(end for edge in self.atoms for end in edge[1:]))
        return [end for end in dict.fromkeys(found) if end >= 0]

    @cached_property
    def _pairs(self) -> dict[int, list[tuple[int, int]]]:
        index = defaultdict(list)
        for predicate, start, end in self.body:
            index[predicate].append((start, end))
        index[INDIVIDUAL] += {(edge[1], edge[1]) for edge in self.atoms}
        return index

    @cached_property
    def _order(self) -> list[Edge]:
        """Each edge next to those before it, so that a search fails early."""
        pending, bound, ordered = sorted(self.body), set(self.head), []
        while pending:
            ordered.append(edge := max(pending, key=lambda e: (e[1] in bound) + (e[2] in bound)))
            pending.remove(edge)
            bound.update(edge[1:])
        return ordered

    def subsumes(self, other: "CQ") -> bool:
        """Whether there is found to be a homomorphism to the other query, whose answers are then among this one's."""
        if not self.relations <= other.relations:
            return False
        image: dict[int, int] = {}
        for own, theirs in zip(self.head, other.head, strict=True):
            if (image.setdefault(own, theirs) if own >= 0 else own) != theirs:
                return False
        edges, pairs, pending = self._order, other._pairs, [(0, image)]
        for _ in range(_MOST_TRIES):  # giving up only keeps a query that could have gone
            if not pending:
                break
            done, image = pending.pop()
            if done == len(edges):
                return True
            predicate, start, end = edges[done]
            first, second = image.get(start) if start >= 0 else start, image.get(end) if end >= 0 else end
            pending += [
                (done + 1, {**image, start: s, end: o})
                for s, o in pairs.get(predicate, ())
                if first in (None, s) and second in (None, o) and (start != end or s == o)
            ]
        return False

    def core(self) -> "CQ":
        """Without the atoms that the others make redundant."""
        reduced = self
        for edge in reversed(self.atoms) if len(self.relations) < len(self.atoms) else ():
            atoms = [other for other in reduced.atoms if other != edge]
            if any(other[0] == edge[0] for other in atoms):
                ends = {end for other in atoms for end in other[1:]}
                rest = (e for e in reduced.body if e != edge and e[1] in ends and e[2] in ends)
                smaller = replace(self, body=frozenset(rest))
                reduced = smaller if reduced.subsumes(smaller) else reduced
        return reduced


class Union:
    """A union of conjunctive queries, none of which subsumes another."""

    def __init__(self) -> None:
        self._members: dict[CQ, None] = {}
        self._by_relation: defaultdict[int, dict[CQ, None]] = defaultdict(dict)

    def __iter__(self) -> Iterator[CQ]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    def __contains__(self, query: CQ) -> bool:
        return query in self._members

    def covers(self, query: CQ) -> bool:
        groups = (self._by_relation.get(relation, ()) for relation in (-1, *query.relations))
        return any(member.subsumes(query) for group in groups for member in group)

    def add(self, query: CQ) -> CQ | None:
        """Returns the core that was added, if the query has answers that the union lacked."""
        if self.covers(query):
            return None
        query = query.core()
        for member in [member for member in self._members if query.subsumes(member)]:
            del self._members[member], self._by_relation[max(member.relations, default=-1)][member]
        self._members[query] = self._by_relation[max(query.relations, default=-1)][query] = None
        return query


class Signature:
    """What the numbers stand for. A guard is a formula in `X` and `Y`."""

    def __init__(self) -> None:
        self.relations: list[Relation] = [EVERY_INDIVIDUAL]
        self._guards: list[Formula] = [dcq.IsIndividual(X)]
        self._constants: list[Term] = []
        self._numbers: dict[object, int] = {EVERY_INDIVIDUAL: ANYTHING, self._guards[0]: INDIVIDUAL}
        self._no_facts = MemoryStore()

    def number(self, relation: Relation) -> int:
        if relation not in self._numbers:
            self._numbers[relation] = len(self.relations)
            self.relations.append(relation)
        return self._numbers[relation]

    def constant(self, number: int) -> Term:
        return self._constants[~number]

    def is_constant(self, term: Term) -> bool:
        return term in self._numbers

    def guard(self, number: int) -> Formula:
        return self._guards[~number]

    def holds(self, guard: int, first: Term, second: Term) -> bool:
        return compile_test(self.guard(guard), self._no_facts)({X: first, Y: second})

    def needs_literal(self, guard: int) -> bool:
        return isinstance(formula := self.guard(guard), dcq.InRange) or formula == dcq.Not(self._guards[0])

    def formula(self, edge: Edge, argument: Callable[[int], Argument]) -> Formula:
        if edge[0] >= 0:
            return self.atom(edge, argument)
        places: dict[Argument, Argument] = {X: argument(edge[1]), Y: argument(edge[2])}
        return dcq.substitute(self.guard(edge[0]), lambda given: places.get(given, given))

    def atom(self, edge: Edge, argument: Callable[[int], Argument]) -> Atom:
        predicate, cls = self.relations[edge[0]]
        return Atom(argument(edge[1]), predicate, cls or argument(edge[2]))

    def encode(self, head: Sequence[Argument], body: Iterable[Formula], beyond_rl: bool = False) -> CQ | None:
        variables: dict[Variable, int] = {}

        def argument(given: Argument) -> int:
            if isinstance(given, Variable):
                return variables.setdefault(given, len(variables))
            if given not in self._numbers:
                self._numbers[given] = ~len(self._constants)
                self._constants.append(given)
            return self._numbers[given]

        def edge(part: Formula) -> Edge:
            if isinstance(part, Atom):
                ends = dcq.arguments(part)
                return self.number(part.relation), argument(ends[0]), argument(ends[-1])
            free = dcq.free_variables(part)
            places: dict[Argument, Argument] = dict(zip(free, (X, Y)[: len(free)], strict=True))
            guard = dcq.substitute(part, lambda given: places.get(given, given))
            if guard not in self._numbers:
                self._numbers[guard] = ~len(self._guards)
                self._guards.append(guard)
            ends = (*free,) or (THING,)
            return self._numbers[guard], argument(ends[0]), argument(ends[-1])

        return self.query(tuple(map(argument, head)), map(edge, body), beyond_rl)

    def query(
        self, head: tuple[int, ...], edges: Iterable[Edge], beyond_rl: bool, through: Iterable[int] = ()
    ) -> CQ | None:
        """Without the guards that are sure to hold. None if it is sure to have no answers."""
        body = set(edges)
        mentioned = {end for edge in body if edge[0] > ANYTHING for end in edge[1:]}
        body = {(INDIVIDUAL, s, o) if p == ANYTHING and s in mentioned else (p, s, o) for p, s, o in body}
        subjects = {start for predicate, start, _ in body if predicate >= 0}
        if any(start < 0 and isinstance(self.constant(start), Literal) for start in subjects):
            return None
        for edge in [edge for edge in body if edge[0] < 0]:
            guard, start, end = edge
            if start < 0 and end < 0:
                if not self.holds(guard, self.constant(start), self.constant(end)):
                    return None
                body.remove(edge)
            elif self.needs_literal(guard):
                if start in subjects or (INDIVIDUAL, start, start) in body:
                    return None
            elif guard == INDIVIDUAL and start in subjects:
                body.remove(edge)
            elif start == end and self.guard(guard) == dcq.Not(dcq.OneOf(X, (Y,))):
                return None
        return CQ(head, frozenset(body), beyond_rl, frozenset(through))
