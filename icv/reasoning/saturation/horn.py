"""Reads a rule as a statement about one individual, or about the two ends of one edge."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from pyoxigraph import Literal, NamedNode, Variable

from icv.owl import expressions as e
from icv.owl.axioms import Axiom
from icv.query import dcq
from icv.query.dcq import Argument, Atom, Formula, member, related
from icv.rdf.terms import digest
from icv.rdf.vocabulary import SAME_AS, THING, TYPE
from icv.reasoning.datalog.rules import AUXILIARY, SWRL, Rule
from icv.reasoning.saturation.clauses import Qualifier, X, Y

NOMINAL = AUXILIARY + "nominal-"
Sources = tuple[Axiom, ...]


class Horn(NamedTuple):
    """From `near` at `?x`, `roles` from `?x` to `?y` and `far` at `?y`, the head follows; None is ⊥.

    A role as the head leads from `?x` to `?y`. Any other head holds at `?y`, or at `?x` if `is_near`.
    Without roles there is only `?x`.
    """

    near: frozenset[Qualifier]
    roles: frozenset[e.Property]
    far: frozenset[Qualifier]
    head: Qualifier | e.Property | None
    is_near: bool
    sources: Sources

    def turned(self) -> "Horn":
        """The same rule, seen from the other end."""
        head = self.head.inverted() if isinstance(self.head, e.Property) else self.head
        roles = frozenset(role.inverted() for role in self.roles)
        return Horn(self.far, roles, self.near, head, not self.is_near, self.sources)


def unary(classes: Iterable[Qualifier], head: Qualifier | None, sources: Sources) -> Horn:
    return Horn(frozenset(classes), frozenset(), frozenset(), head, True, sources)


def forward(
    classes: Iterable[Qualifier], role: e.Property, head: Qualifier | e.Property, sources: Sources
) -> Horn:
    return Horn(frozenset(classes), frozenset([role]), frozenset(), head, False, sources)


def nominal(value: NamedNode | Literal) -> Qualifier:
    """The class, or data range, that holds just this."""
    return e.DataOneOf((value,)) if isinstance(value, Literal) else NamedNode(NOMINAL + digest(value.value))


def as_horn(rule: Rule) -> Horn | None:
    links = [atom for atom in rule.body if atom.predicate != TYPE]
    ends: list[Argument] = [links[0].subject, links[0].object] if links else [*rule.variables[:1]]
    if rule.name == SWRL:
        return None  # saturation would carry it over to unnamed values
    if not rule.variables or len(set(ends)) != len(ends) or not {*rule.variables} <= {*ends}:
        return None
    classes: dict[Argument, set[Qualifier]] = {
        end: set() if isinstance(end, Variable) else {nominal(end)} for end in ends
    }
    roles = set()
    for atom in rule.body:
        if not {*dcq.arguments(atom)} <= classes.keys() or atom.subject == atom.object:
            return None
        if cls := atom.relation.cls:
            classes[atom.subject].add(cls)
        else:
            roles.add(e.Property(atom.predicate, atom.subject != ends[0]))
    head: Qualifier | e.Property | None = None
    where = ends[0]
    for guard in rule.guards:
        match guard:
            case dcq.InRange(argument, data_range):
                classes[argument].add(data_range)
            case dcq.Not(dcq.InRange(argument, data_range)) if rule.head is None:
                head, where = data_range, argument
            case dcq.IsIndividual() | dcq.Not(dcq.IsIndividual()):
                pass
            case _:
                return None
    if rule.head:
        where, arguments = rule.head.subject, dcq.arguments(rule.head)
        if rule.head.predicate == SAME_AS or len({*arguments} & classes.keys()) != len(arguments):
            return None
        head = rule.head.relation.cls or e.Property(rule.head.predicate, where != ends[0])
    near, far = (frozenset(classes[end]) if end else frozenset() for end in (*ends, None)[:2])
    return Horn(near, frozenset(roles), far, head, where == ends[0], rule.sources)


def as_rule(name: str, horn: Horn) -> Rule:
    body: list[Atom] = []
    guards: list[Formula] = []
    for end, qualifiers in ((X, horn.near), (Y, horn.far)):
        for qualifier in sorted(qualifiers - {THING}, key=str):
            if isinstance(qualifier, NamedNode):
                body.append(member(end, qualifier))
            else:
                guards.append(dcq.InRange(end, qualifier))
        if end == X:
            body += [related(role, X, Y) for role in sorted(horn.roles, key=str)]
    where, head = X if horn.is_near else Y, None
    if isinstance(horn.head, e.Property):
        head = related(horn.head, X, Y)
    elif isinstance(horn.head, NamedNode):
        head = member(where, horn.head)
    elif horn.head is not None:
        guards += [dcq.Not(dcq.IsIndividual(where)), dcq.Not(dcq.InRange(where, horn.head))]
    body = body or [member(X, THING)]
    if head and all(atom.subject != head.subject for atom in body):
        guards.append(dcq.IsIndividual(head.subject))
    about = () if head else (X,) if horn.head is None else (X, Y)
    return Rule(name, head, tuple(body), horn.sources, tuple(guards), about=about)


class Closure(dict[Qualifier | None, Horn | None]):
    """Classes, and None for ⊥, each with the rule that gave it."""

    def sources(self, cls: Qualifier | None) -> list[Axiom]:
        seen = [cls]
        for current in seen:
            rule = self[current]
            seen += [other for other in sorted(rule.near, key=str) if other not in seen] if rule else []
        return [axiom for current in seen if (rule := self[current]) for axiom in rule.sources]


class Subsumers:
    """What follows about one individual from its classes alone."""

    def __init__(self, rules: Iterable[Horn]) -> None:
        self.readers: defaultdict[Qualifier, list[Horn]] = defaultdict(list)
        for rule in rules:
            self.add(rule)

    def add(self, rule: Horn) -> None:
        for cls in () if rule.roles else rule.near or [THING]:
            self.readers[cls].append(rule)

    def of(self, classes: Iterable[Qualifier]) -> Closure:
        found = Closure(dict.fromkeys([THING, *classes]))
        known = found.keys()
        for cls in (queue := list(found)):
            for rule in self.readers.get(cls, ()) if cls else ():
                if known >= rule.near and rule.head not in found:
                    assert not isinstance(rule.head, e.Property)
                    found[rule.head] = rule
                    queue.append(rule.head)
        return found
