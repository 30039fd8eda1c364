"""What an ontology says beyond Datalog: existentials, disjunctions and upper limits on values."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

from pyoxigraph import NamedNode, Variable

from icv.owl import expressions as e
from icv.owl.axioms import Axiom
from icv.owl.samples import samples
from icv.query.dcq import EVERY_INDIVIDUAL, Atom, Relation, member, related
from icv.rdf.vocabulary import DIFFERENT_FROM, THING
from icv.reasoning.datalog.rules import EQUALITY, Rule
from icv.reasoning.datalog.schedule import fillable

X, Y = Variable("x"), Variable("y")

# A class or a data range. owl:Thing stands for any value, as in a cardinality with no qualifier.
Qualifier = NamedNode | e.DataRange


@dataclass(frozen=True)
class Counting:
    trigger: NamedNode
    number: int
    property: e.Property
    filler: Qualifier
    sources: tuple[Axiom, ...]

    def value(self) -> tuple[Atom, ...]:
        """Says that `?y` is one of the values of `?x` that are counted, a data range aside."""
        is_qualified = isinstance(self.filler, NamedNode) and self.filler != THING
        return related(self.property, X, Y), *([member(Y, self.filler)] if is_qualified else [])  # type: ignore[arg-type]


class Existential(Counting):
    """Each member of `trigger` has at least `number` such values."""

    @property
    def body(self) -> tuple[Atom, ...]:
        return (member(X, self.trigger),)


class AtMost(Counting):
    """Each member of `trigger` has at most `number` such values. Where that is 1, rules say so too."""

    @property
    def body(self) -> tuple[Atom, ...]:
        return member(X, self.trigger), *self.value()


@dataclass(frozen=True)
class Disjunction:
    """Each option puts `?x` in a class, or makes it the same as a named individual."""

    body: tuple[Atom, ...]
    options: tuple[Atom, ...]
    sources: tuple[Axiom, ...]


Clause = Existential | AtMost | Disjunction


def reads(item: Rule | Clause) -> set[Relation]:
    return {atom.relation for atom in item.body}


def writes(item: Rule | Clause) -> set[Relation]:
    match item:
        case Existential():
            return {atom.relation for atom in item.value()} | {EVERY_INDIVIDUAL}
        case Disjunction():
            return {option.relation for option in item.options}
        case Rule():
            return {item.head.relation} if item.head else set()
    return {EQUALITY}


def module(items: Sequence[Rule | Clause], goals: Iterable[Relation] | None) -> list[Rule | Clause]:
    """The items that can bear on a goal, an equality or a contradiction. Without goals, on anything.

    Any model of these can be extended to the others, by making all the relations that they do not read
    hold of everything. So one option that nothing reads is enough to leave a disjunction out.
    """
    if goals is None:
        return list(items)
    makers: defaultdict[Relation, list[int]] = defaultdict(list)
    for number, item in enumerate(items):
        for relation in writes(item):
            makers[relation].append(number)
    kept = {number for number, item in enumerate(items) if _may_contradict(item)}
    # Only named individuals are asked about, and an existential adds none.
    pending = [EQUALITY, *(goal for goal in goals if goal != EVERY_INDIVIDUAL)]
    pending += [relation for number in kept for relation in reads(items[number])]
    needed: set[Relation] = set()
    while pending:
        if (relation := pending.pop()) not in needed:
            needed.add(relation)
            for number in makers[relation]:
                item = items[number]
                if number not in kept and (not isinstance(item, Disjunction) or writes(item) <= needed):
                    kept.add(number)
                    pending += reads(item)
    return [items[number] for number in sorted(kept)]


def _may_contradict(item: Rule | Clause) -> bool:
    if isinstance(item, Existential) and isinstance(item.filler, e.DataRange):
        return not has_values([item.filler], item.number)
    return isinstance(item, Rule) and item.head is None


def has_values(ranges: Sequence[e.DataRange], number: int) -> bool:
    """Whether that many literals were found that lie in all the ranges."""
    return number <= 1000 and len(list(islice(samples(ranges), number))) == number


def reachable(items: Sequence[Rule | Clause], occupied: Collection[Relation]) -> set[Relation]:
    """The relations that have facts, or could come to have some."""
    filled = {*occupied, EVERY_INDIVIDUAL, Relation(DIFFERENT_FROM)}  # witnesses may have to differ
    return fillable(filled, [(reads(item), writes(item)) for item in items])
