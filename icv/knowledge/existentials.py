"""Axioms that let the reasoner find the members of a query's rolled-up classes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

from pyoxigraph import NamedNode

from icv.closure import closure_with_support
from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.rdf.datatypes import canonical
from icv.reasoning.saturation.role_paths import role_inclusions

Support = tuple[a.Axiom, ...]


class LinkingAxiom(NamedTuple):
    """An axiom of icv's own, and the stated ones that make it true."""

    axiom: a.Axiom
    support: Support


def linking_axioms(
    classes: Mapping[NamedNode, e.ClassExpression], axioms: Sequence[a.Axiom]
) -> list[LinkingAxiom]:
    links = []
    told = _Told(axioms)
    # The rules tell equal expressions apart by their node, so each copy needs an axiom of its own.
    copies = {(p, p.node): p for axiom in axioms for p in e.walk(axiom) if isinstance(p, e.Restriction)}
    for name, wanted in classes.items():
        for narrower in (wanted, *filter(_promises_value, copies.values())):
            if (support := told.implies([narrower], wanted)) is not None:
                links.append(LinkingAxiom(a.SubClassOf(narrower, e.Class(name)), support))
    return links


def _promises_value(part: e.Filler) -> bool:
    return isinstance(part, e.SomeValuesFrom) or (isinstance(part, e.Cardinality) and e.bounds(part)[0] > 0)


class _Told:
    """Subsumption by structure, hierarchies, domains and ranges. Sound, and not complete."""

    def __init__(self, axioms: Iterable[a.Axiom]) -> None:
        self._classes: defaultdict[e.Filler, list[tuple[e.Filler, Support]]] = defaultdict(list)
        self._properties: defaultdict[e.Property, list[tuple[e.Property, Support]]] = defaultdict(list)
        self._ranges: defaultdict[e.Property, list[tuple[e.Filler, a.Axiom]]] = defaultdict(list)
        for axiom in axioms:
            match axiom:
                case a.SubClassOf(sub, sup):
                    self._classes[sub].append((sup, (axiom,)))
                case a.EquivalentClasses(operands):
                    for sub, sup in permutations(operands, 2):
                        self._classes[sub].append((sup, (axiom,)))
                case a.PropertyRange(prop, filler):
                    self._ranges[prop].append((filler, axiom))
                case a.PropertyDomain(prop, domain):
                    self._ranges[prop.inverted()].append((domain, axiom))
            for (lower, *rest), upper in role_inclusions(axiom):
                self._properties[lower] += [] if rest else [(upper, (axiom,))]

    def _above(self, part: e.Filler) -> list[tuple[e.Filler, Support]]:
        inside = part.operands if isinstance(part, e.ObjectIntersectionOf) else ()
        return [*((operand, ()) for operand in inside), *self._classes.get(part, ())]

    def implies(self, given: Sequence[e.Filler], wanted: e.Filler) -> Support | None:
        """The axioms by which whatever is in all of `given` is in `wanted`; None if none are found."""
        if isinstance(wanted, e.ObjectIntersectionOf):
            supports = [self.implies(given, operand) for operand in wanted.operands]
            return None if None in supports else tuple(axiom for s in supports for axiom in s or ())
        if wanted == e.THING and any(isinstance(part, e.ClassExpression) for part in given):
            return ()
        for part, support in closure_with_support(given, self._above).items():
            if (rest := () if part == wanted else self._narrows(part, wanted)) is not None:
                return support + rest
        return None

    def _narrows(self, part: e.Filler, wanted: e.Filler) -> Support | None:
        if not isinstance(part, e.Restriction) or not isinstance(wanted, e.Restriction):
            return None
        above = closure_with_support([part.property], lambda prop: self._properties.get(prop, ()))
        if (support := above.get(wanted.property)) is None:
            return None
        if isinstance(wanted, e.HasValue):
            same = isinstance(part, e.HasValue) and canonical(part.value) == canonical(wanted.value)
            return support if same else None
        if not _promises_value(part) and not isinstance(part, e.HasValue):
            return None
        if not isinstance(wanted, e.SomeValuesFrom):
            return support
        filler = part.filler if isinstance(part, e.SomeValuesFrom | e.Cardinality) else None
        own = [filler] if filler else []
        if (rest := self.implies(own, wanted.filler)) is not None:
            return support + rest
        ranges = [
            (cls, (*path, axiom)) for p, path in above.items() for cls, axiom in self._ranges.get(p, ())
        ]
        if not ranges or self.implies([*own, *(cls for cls, _ in ranges)], wanted.filler) is None:
            return None
        for candidate in list(ranges):
            others = [item for item in ranges if item is not candidate]
            if self.implies([*own, *(cls for cls, _ in others)], wanted.filler) is not None:
                ranges = others
        rest = self.implies([*own, *(cls for cls, _ in ranges)], wanted.filler) or ()
        return support + rest + tuple(axiom for _, path in ranges for axiom in path)
