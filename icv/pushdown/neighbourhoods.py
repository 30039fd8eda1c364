"""The neighbourhood of an individual: the asserted facts that can bear on a constraint there.

Constraints and rules become an automaton. A node in a state needs some relations at one end, and the nodes
at their other end pass into further states. Following it forwards gathers what decides a verdict; following it
backwards finds the individuals whose verdicts a change can affect. It may fetch more than is needed, never less.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

from pyoxigraph import Variable

from icv.endpoint.document import Fetcher
from icv.progress import announce
from icv.query import dcq
from icv.query.dcq import Argument, Atom, Relation, relation_of
from icv.rdf.terms import Term, Triple
from icv.reasoning.datalog.rules import Rule, by_head

State = Hashable
Visit = tuple[State, Term]


class Wants(NamedTuple):
    relation: Relation
    is_outgoing: bool


class Reached(NamedTuple):
    """The far end of what was wanted."""

    wanted: Wants


class Neighbourhoods:
    """`local` are the facts of the ontology, which link individuals too."""

    def __init__(self, fetcher: Fetcher, rules: Sequence[Rule], local: Iterable[Triple]) -> None:
        self.unbounded: set[Relation] = set()  # needed in full, since nothing ties them to a node
        self._fetcher = fetcher
        self._makers = by_head(rules)
        self._next: defaultdict[State, set[State]] = defaultdict(set)
        self._constants: set[Visit] = set()
        self._expanded: set[Wants] = set()
        self._visited: set[Visit] = set()
        self._ends: defaultdict[tuple[Wants, Term], set[Term]] = defaultdict(set)
        self._fetched: set[tuple[Wants, Term]] = set()
        self._note(local)

    def add_query(self, name: Hashable, query: dcq.Query) -> State:
        """Returns the state of a focus."""
        atoms = list(dict.fromkeys(dcq.atoms(dcq.And((query.scope, query.condition)))))
        listed = [
            (p.argument, m)
            for p in dcq.subformulas(query.scope)
            if isinstance(p, dcq.OneOf)
            for m in p.members
        ]
        self._add_atoms(name, atoms, [query.head[0], *(argument for argument, _ in listed)])
        self._constants.update(
            ((name, a), m) for a, m in listed if a != query.head[0] and not isinstance(m, Variable)
        )
        return name, query.head[0]

    def _add_atoms(self, owner: Hashable, atoms: list[Atom], entries: list[Argument]) -> None:
        pending = list(atoms)
        order = list(
            dict.fromkeys(
                [
                    *entries,
                    *(a for atom in atoms for a in dcq.arguments(atom)[:1] if not isinstance(a, Variable)),
                ]
            )
        )
        self._constants.update(((owner, a), a) for a in order if not isinstance(a, Variable))
        for here in order:
            for atom in [atom for atom in pending if here in dcq.arguments(atom)]:
                pending.remove(atom)
                wanted = Wants(atom.relation, atom.subject == here)
                self._next[owner, here].add(wanted)
                self._expand(wanted)
                for there in dcq.arguments(atom):
                    if there != here and isinstance(there, Variable):
                        self._next[Reached(wanted)].add((owner, there))
                        order += [] if there in order else [there]
        self.unbounded.update(atom.relation for atom in pending)

    def _expand(self, wanted: Wants) -> None:
        if wanted in self._expanded:
            return
        self._expanded.add(wanted)
        for rule in self._makers.get(wanted.relation, ()):
            assert rule.head is not None
            ends = dcq.arguments(rule.head)
            near, *far = ends if wanted.is_outgoing else ends[::-1]
            owner = id(rule), wanted.is_outgoing
            self._next[wanted].add((owner, near))
            self._add_atoms(owner, list(rule.body), [near])
            for end in far:
                if isinstance(end, Variable):
                    self._next[owner, end].add(Reached(wanted))
                    if not isinstance(near, Variable):
                        self.unbounded.update(atom.relation for atom in rule.body)
                else:
                    self._constants.add((Reached(wanted), end))

    def gather(self, visits: Iterable[Visit]) -> None:
        """Fetches what the nodes need in those states."""
        for _ in self._follow([*visits, *self._constants], self._visited, backwards=False):
            pass

    def gather_all(self, nodes: Collection[Term], roots: Collection[State]) -> None:
        """Fetches all that is needed to judge a change at the nodes, wherever it may have an effect."""
        everywhere = [(state, node) for state in (*self._next, *self._expanded) for node in nodes]
        affected = [visit for visit in self._follow(everywhere, set(), backwards=True) if visit[0] in roots]
        self.gather([*everywhere, *affected])

    def _follow(self, visits: list[Visit], seen: set[Visit], backwards: bool) -> Iterator[Visit]:
        steps = self._reversed() if backwards else self._next
        while visits:
            crossings: list[tuple[Wants, Term, State]] = []
            while visits:
                state, node = visit = visits.pop()
                if visit not in seen:
                    seen.add(visit)
                    yield visit
                    visits += [(other, node) for other in steps.get(state, ())]
                    if isinstance(state, Wants) and not backwards:
                        crossings.append((state, node, Reached(state)))
                    elif isinstance(state, Reached) and backwards and state.wanted.relation.cls is None:
                        crossings.append(
                            (Wants(state.wanted.relation, not state.wanted.is_outgoing), node, state.wanted)
                        )
            self._fetch({(wanted, node) for wanted, node, _ in crossings} - self._fetched)
            visits = [
                (then, end) for wanted, node, then in crossings for end in self._ends.get((wanted, node), ())
            ]

    def _reversed(self) -> dict[State, set[State]]:
        steps: defaultdict[State, set[State]] = defaultdict(set)
        for state, others in self._next.items():
            for other in others:
                steps[other].add(state)
        return steps

    def _fetch(self, needs: set[tuple[Wants, Term]]) -> None:
        """Nodes that need the same relations are asked for together."""
        self._fetched |= needs
        for is_outgoing in (True, False):
            wanted: defaultdict[Term, set[Relation]] = defaultdict(set)
            for (relation, side), node in needs:
                if side == is_outgoing:
                    wanted[node].add(relation)
            groups: defaultdict[frozenset[Relation], list[Term]] = defaultdict(list)
            for node, relations in wanted.items():
                groups[frozenset(relations)].append(node)
            for together, nodes in groups.items():
                announce(f"Fetching the facts around {len(nodes):,} individuals")
                self._note(self._fetcher.around(nodes, together, is_outgoing))

    def _note(self, triples: Iterable[Triple]) -> None:
        for subject, predicate, value in triples:
            relation = relation_of(predicate, value)
            if relation.cls is None:
                self._ends[Wants(relation, True), subject].add(value)
                self._ends[Wants(relation, False), value].add(subject)
