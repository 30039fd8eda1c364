"""Datalog rules, each with the axioms it came from."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from pyoxigraph import NamedNode, Variable

from icv.closure import closure
from icv.owl.axioms import Axiom
from icv.query import dcq
from icv.query.dcq import Argument, Atom, Formula, Relation
from icv.rdf.terms import INTERNAL
from icv.rdf.vocabulary import SAME_AS

AUXILIARY = INTERNAL + "class:"
EQUALITY = Relation(SAME_AS)
SWRL = "swrl"  # the name of the rules that apply to named individuals only
SATURATION = "saturation"  # the name of the rules that are derived from several axioms


class Subsumption(NamedTuple):
    """One class, or one property, lies under another by the schema rules."""

    sub: NamedNode
    sup: NamedNode
    of_properties: bool = False


@dataclass(frozen=True)
class Rule:
    """`head` follows from `body` and `guards`. Without a head, they are a contradiction concerning `about`.

    The rule is entailed by its `sources`, the first of which gives it its `name`, together with
    whichever axioms establish the subsumptions in `given`.
    """

    name: str
    head: Atom | None
    body: tuple[Atom, ...]
    sources: tuple[Axiom, ...]
    guards: tuple[Formula, ...] = ()
    given: tuple[Subsumption, ...] = ()
    about: tuple[Argument, ...] = ()

    def __hash__(self) -> int:
        return hash((self.head, self.body))  # the sources are large, and seldom all that differs

    @property
    def condition(self) -> Formula:
        return dcq.conjunction([*self.body, *self.guards])

    @property
    def variables(self) -> list[Variable]:
        found = (a for atom in self.body for a in (atom.subject, atom.object))
        return list(dict.fromkeys(a for a in found if isinstance(a, Variable)))

    def substitute(self, change: Callable[[Argument], Argument]) -> "Rule":
        def atom(old: Atom) -> Atom:
            new = dcq.substitute(old, change)
            assert isinstance(new, Atom)
            return new

        return replace(
            self,
            head=self.head and atom(self.head),
            body=tuple(dict.fromkeys(map(atom, self.body))),
            guards=tuple(dcq.substitute(guard, change) for guard in self.guards),
            about=tuple(map(change, self.about)),
        )


def is_auxiliary(relation: Relation) -> bool:
    """Whether the relation is the class of an anonymous expression."""
    return relation.cls is not None and relation.cls.value.startswith(AUXILIARY)


def by_head(rules: Iterable[Rule]) -> dict[Relation | None, list[Rule]]:
    index: defaultdict[Relation | None, list[Rule]] = defaultdict(list)
    for rule in rules:
        index[rule.head.relation if rule.head else None].append(rule)
    return index


def relevant(rules: Iterable[Rule], goals: Iterable[Relation]) -> list[Rule]:
    """The rules that can affect a goal, an equality or a contradiction, producers before consumers."""
    producers = by_head(rules)

    def needs(relation: Relation | None) -> Iterator[Relation]:
        return (atom.relation for rule in producers.get(relation, ()) for atom in rule.body)

    ordered: list[Rule] = []
    seen: set[Relation | None] = set()
    # Depth first without recursion: a hierarchy may be thousands of classes deep.
    for root in (EQUALITY, *sorted(goals, key=str), None):
        stack = [] if root in seen else [(root, needs(root))]
        seen.add(root)
        while stack:
            needed = next((relation for relation in stack[-1][1] if relation not in seen), None)
            if needed is None:
                own = producers.get(stack.pop()[0], [])
                ordered += sorted(own, key=_is_recursive)
            else:
                seen.add(needed)
                stack.append((needed, needs(needed)))
    return ordered


def _is_recursive(rule: Rule) -> bool:
    return rule.head is not None and any(atom.relation == rule.head.relation for atom in rule.body)


def upstream(rules: Iterable[Rule], goals: Iterable[Relation]) -> set[Relation]:
    """The goals, and every relation that they can be derived from."""
    producers = by_head(rules)
    return set(
        closure(goals, lambda goal: (a.relation for rule in producers.get(goal, ()) for a in rule.body))
    )
