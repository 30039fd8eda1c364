"""Rules that carry a class along a path one edge at a time, so that paths may pass through unnamed values."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import permutations

from pyoxigraph import NamedNode

from icv.closure import closure_with_support
from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.rdf.terms import digest
from icv.reasoning.datalog.rules import AUXILIARY
from icv.reasoning.saturation.horn import Horn, Sources, forward, unary

ALONG_PATH = AUXILIARY + "path-"


class Roles:
    """The role hierarchy, with the transitive roles and chains among `axioms`."""

    def __init__(self, rules: Iterable[Horn], axioms: Iterable[a.Axiom]) -> None:
        self._parents: defaultdict[e.Property, list[tuple[e.Property, Sources]]] = defaultdict(list)
        for rule in rules:
            if isinstance(rule.head, e.Property) and len(rule.roles) == 1 and not rule.near | rule.far:
                (role,) = rule.roles
                self._parents[role].append((rule.head, rule.sources))
                self._parents[role.inverted()].append((rule.head.inverted(), rule.sources))
        self.transitive: dict[e.Property, a.Axiom] = {}
        self._chains: list[tuple[tuple[e.Property, ...], e.Property, a.Axiom]] = []
        for axiom in axioms:
            if role_of := transitive_role(axiom):
                self.transitive |= {role_of: axiom, role_of.inverted(): axiom}
            else:
                self._chains += [(chain, role, axiom) for chain, role in role_inclusions(axiom) if chain[1:]]

    def above(self, role: e.Property) -> dict[e.Property, Sources]:
        return closure_with_support([role], lambda current: self._parents.get(current, ()))

    def along_paths(self, rules: Sequence[Horn], unnamed: Collection[NamedNode]) -> list[Horn]:
        """`unnamed` are the properties that may lead to unnamed values.

        With these, transitivity has no further consequence for classes. A chain is unrolled only once.
        """
        carried = [rule for each in rules for rule in (each, each.turned()) if carries_a_class(rule)]
        unrolled = list(dict.fromkeys(self._along_chains(carried, unnamed)))
        carried += filter(carries_a_class, unrolled)
        return list(dict.fromkeys([*unrolled, *self._along_transitive(carried, unnamed)]))

    def _along_chains(self, rules: Sequence[Horn], unnamed: Collection[NamedNode]) -> Iterator[Horn]:
        for chain, whole, axiom in self._chains:
            above = self.above(whole) if any(link.iri in unnamed for link in chain) else {}
            for rule in rules:
                if (role := next(iter(rule.roles))) in above:
                    classes = rule.near
                    for link in chain:
                        reached = _reached(classes, link)
                        yield forward(classes, link, reached, ())
                        classes = frozenset([reached])
                    yield unary(classes, rule.head, (*rule.sources, axiom, *above[role]))  # type: ignore[arg-type]

    def _along_transitive(self, rules: Sequence[Horn], unnamed: Collection[NamedNode]) -> Iterator[Horn]:
        for link, axiom in self.transitive.items():
            above = self.above(link) if link.iri in unnamed else {}
            for rule in rules:
                # A domain or a range needs only the first or last edge.
                if (role := next(iter(rule.roles))) in above and rule.near:
                    reached = _reached(rule.near, link)
                    yield forward(rule.near, link, reached, ())
                    yield forward([reached], link, reached, (axiom,))
                    yield unary([reached], rule.head, (*rule.sources, *above[role]))  # type: ignore[arg-type]


def transitive_role(axiom: a.Axiom) -> e.Property | None:
    match axiom:
        case a.TransitiveProperty(role):
            return role
        case a.SubPropertyOf((first, second), role) if first == second == role:
            return role
    return None


def role_inclusions(axiom: a.Axiom) -> Iterator[tuple[tuple[e.Property, ...], e.Property]]:
    """The chains that the axiom puts under a role, read in both directions."""
    stated: list[tuple[tuple[e.Property, ...], e.Property]] = []
    match axiom:
        case a.SubPropertyOf(chain, parent):
            stated = [(chain, parent)]
        case a.EquivalentProperties(roles):
            stated = [((one,), other) for one, other in permutations(roles, 2)]
        case a.InverseProperties(pair):
            stated = [((one,), other.inverted()) for one, other in permutations(pair)]
        case a.SymmetricProperty(role):
            stated = [((role,), role.inverted())]
        case a.TransitiveProperty(role):
            stated = [((role, role), role)]
    for chain, parent in stated:
        yield chain, parent
        yield tuple(link.inverted() for link in reversed(chain)), parent.inverted()


def carries_a_class(rule: Horn) -> bool:
    """Whether it has the form `A SubClassOf r only B`."""
    return len(rule.roles) == 1 and not rule.far and not rule.is_near and isinstance(rule.head, NamedNode)


def _reached(classes: Iterable[object], link: e.Property) -> NamedNode:
    """The class of what the link leads to, from something in all the classes."""
    return NamedNode(ALONG_PATH + digest(f"{sorted(map(str, classes))} {link}"))
