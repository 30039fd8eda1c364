"""The neighbourhood of an individual: the asserted facts that can bear on a constraint there.

Constraints and rules become an automaton. A node in a state needs some relations at one end, and the nodes
at their other end pass into further states. Following it forwards gathers what decides a verdict; following it
backwards finds the individuals whose verdicts a change can affect. It may fetch more than is needed, never less.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from pyoxigraph import NamedNode, Variable

from icv.endpoint.fetching import Fetcher
from icv.progress import announce
from icv.query import dcq
from icv.query.dcq import Argument, Atom, Link, Relation, relation_of
from icv.query.paths import Step, steps
from icv.rdf.terms import Term, Triple
from icv.reasoning.datalog.equality import Equality
from icv.reasoning.datalog.rules import Rule, by_head

State = Hashable
Visit = tuple[State, Term]


class Wants(NamedTuple):
    """With `any_one`, all that matters is whether there is such a triple. A hub can have millions."""

    relation: Relation
    is_outgoing: bool
    any_one: bool = False


class Reached(NamedTuple):
    """The far end of what was wanted."""

    wanted: Wants


class Neighbourhoods:
    """`local` are the facts of the ontology, which link individuals too. `every` lists the store's relations."""

    def __init__(
        self,
        fetcher: Fetcher,
        rules: Sequence[Rule],
        local: Iterable[Triple],
        every: Collection[Relation],
        equality: Equality,
        needs_all_proofs: bool,
    ) -> None:
        self._every, self._equality, self._needs_all_proofs = every, equality, needs_all_proofs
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
        parts = dcq.subformulas(dcq.And((query.scope, query.condition)))
        atoms: list[Atom | Link] = list(dict.fromkeys(p for p in parts if isinstance(p, Atom | Link)))
        listed = [
            (p.argument, m)
            for p in dcq.subformulas(query.scope)
            if isinstance(p, dcq.OneOf | dcq.Among)
            for m in p.members
        ]
        self._add_atoms(name, atoms, [query.head[0], *(argument for argument, _ in listed)])
        self._constants.update(
            ((name, a), m) for a, m in listed if a != query.head[0] and not isinstance(m, Variable)
        )
        return name, query.head[0]

    def _add_atoms(
        self,
        owner: Hashable,
        atoms: Sequence[Atom | Link],
        entries: list[Argument],
        idle: Collection[Argument] = (),
    ) -> None:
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
            for atom in [atom for atom in pending if here in dcq.arguments(atom)[:2]]:
                pending.remove(atom)
                ends = self._cross(
                    (owner, here), atom, atom.subject == here, any(a in idle for a in dcq.arguments(atom))
                )
                for there in dcq.arguments(atom)[:2]:
                    if there != here and isinstance(there, Variable):
                        for end in ends:
                            self._next[end].add((owner, there))
                        order += [] if there in order else [there]
        self.unbounded |= dcq.relations(pending)

    def _cross(self, start: State, link: Atom | Link, is_forwards: bool, any_one: bool) -> list[State]:
        """Returns the states at its other end. A path is taken as any number of its steps, in any order."""
        if isinstance(link, Atom):
            wants = [Wants(link.relation, is_forwards, any_one)]
        else:
            wants = [
                Wants(relation, is_forwards != step.inverse)
                for step, _, _ in steps(link.path)
                for relation in (
                    [Relation(step.predicate)] if isinstance(step.predicate, NamedNode) else self._every
                )
            ]
        ends: list[State] = list(map(Reached, wants))
        if isinstance(link, Link) and not isinstance(link.path, Step):
            along = start, link
            for state in (start, *ends):
                self._next[state].add(along)
            start, ends = along, [along]
        self._next[start].update(wants)
        for wanted in wants:
            self._expand(wanted)
        return ends

    def _expand(self, wanted: Wants) -> None:
        if wanted in self._expanded:
            return
        self._expanded.add(wanted)
        for rule in self._makers.get(wanted.relation, ()):
            assert rule.head is not None
            ends = dcq.arguments(rule.head)
            near, *far = ends if wanted.is_outgoing else ends[::-1]
            owner = id(rule), wanted.is_outgoing, wanted.any_one
            uses = Counter(a for part in (*rule.body, *rule.guards) for a in dcq.arguments(part))
            read = {near, *(() if wanted.any_one else far), *dcq.free_variables(dcq.And(rule.guards))}
            idle = [
                x for x in rule.variables if uses[x] == 1 and x not in read and not self._needs_all_proofs
            ]
            self._next[wanted].add((owner, near))
            self._add_atoms(owner, list(rule.body), [near], idle)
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

    def affected(self, nodes: Collection[Term], roots: Collection[State]) -> set[Term]:
        """Fetches all that is needed to judge a change at the nodes. Returns the foci that it may have an effect on."""
        everywhere = [(state, node) for state in (*self._next, *self._expanded) for node in nodes]
        affected = [v for v in self._follow(list(everywhere), set(), backwards=True) if v[0] in roots]
        self.gather([*everywhere, *affected])
        return {node for _, node in affected}

    def _follow(self, visits: list[Visit], seen: set[Visit], backwards: bool) -> Iterator[Visit]:
        moves = self._reversed() if backwards else self._next
        while visits:
            crossings: list[tuple[Wants, Term, State]] = []
            while visits:
                state, node = visit = visits.pop()
                if visit not in seen:
                    seen.add(visit)
                    yield visit
                    visits += [(other, node) for other in moves.get(state, ())]
                    visits += [(state, name) for name in self._equality.names(node) if name != node]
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
        moves: defaultdict[State, set[State]] = defaultdict(set)
        for state, others in self._next.items():
            for other in others:
                moves[other].add(state)
        return moves

    def _fetch(self, needs: set[tuple[Wants, Term]]) -> None:
        """Nodes that need the same relations are asked for together."""
        self._fetched |= needs
        for is_outgoing, any_one in product((True, False), repeat=2):
            wanted: defaultdict[Term, set[Relation]] = defaultdict(set)
            for (relation, side, is_one), node in needs:
                if (side, is_one) == (is_outgoing, any_one):
                    wanted[node].add(relation)
            groups: defaultdict[frozenset[Relation], list[Term]] = defaultdict(list)
            for node, relations in wanted.items():
                groups[frozenset(relations)].append(node)
            for together, nodes in groups.items():
                announce(f"Fetching the facts around {len(nodes):,} individuals")
                self._note(self._fetcher.around(nodes, together, is_outgoing, any_one))

    def _note(self, triples: Iterable[Triple]) -> None:
        for subject, predicate, value in triples:
            relation = relation_of(predicate, value)
            if relation.cls is None:
                self._ends[Wants(relation, True), subject].add(value)
                self._ends[Wants(relation, False), value].add(subject)
