"""The schema rules of OWL 2 RL (`scm-*`): which classes and properties lie under which."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from pyoxigraph import NamedNode

from icv.owl.axioms import Axiom
from icv.owl.declarations import Declarations
from icv.rdf.terms import Term
from icv.rdf.vocabulary import NOTHING, THING
from icv.reasoning.datalog.rules import Subsumption


class SchemaStep(NamedTuple):
    """A reason for a direct subsumption: an axiom, and the subsumptions that it builds on."""

    source: Axiom
    premise: Subsumption | None = None


class RestrictionNode(NamedTuple):
    kind: str  # some, only or value
    property: NamedNode
    filler: Term


Steps = defaultdict[NamedNode, dict[NamedNode, list[SchemaStep]]]


class Hierarchy:
    def __init__(self, declarations: Declarations) -> None:
        self.classes: Steps = defaultdict(dict)
        self.properties: Steps = defaultdict(dict)
        self._declarations = declarations
        self._declared_classes = {THING, NOTHING, *declarations.owl_classes}
        self._restrictions: defaultdict[RestrictionNode, dict[NamedNode, Axiom]] = defaultdict(dict)

    def add(self, subsumption: Subsumption, step: SchemaStep) -> bool:
        """Returns whether the step is new."""
        sub, sup, of_properties = subsumption
        steps = (self.properties if of_properties else self.classes)[sub].setdefault(sup, [])
        if step in steps:
            return False
        steps.append(step)
        return True

    def add_restriction(self, name: NamedNode, restriction: RestrictionNode, source: Axiom) -> None:
        self._restrictions[restriction].setdefault(name, source)

    def declare(self, name: NamedNode, node: NamedNode | None) -> None:
        """Passes an anonymous class's `a owl:Class` on to its auxiliary name."""
        if node in self._declared_classes:
            self._declared_classes.add(name)

    def above(self, node: NamedNode, of_properties: bool = False) -> list[NamedNode]:
        """Holds the node itself only if it is declared or lies on a cycle, as in the W3C rules."""
        steps = self.properties if of_properties else self.classes
        found: dict[NamedNode, None] = {}
        pending = [node]
        while pending:
            current = pending.pop()
            parents = list(steps.get(current, ()))
            if of_properties:
                parents += [current] if self._declarations.is_logical_property(current) else []
            elif current in self._declared_classes:
                parents += [current, THING, *(self._declared_classes if current == NOTHING else ())]
            pending += [parent for parent in parents if parent not in found]
            found.update(dict.fromkeys(parents))
        return list(found)

    def saturate(self) -> dict[NamedNode, dict[NamedNode, None]]:
        """Applies scm-svf, scm-avf and scm-hv to a fixpoint; returns the steps between restrictions."""
        between: defaultdict[NamedNode, dict[NamedNode, None]] = defaultdict(dict)
        done: set[tuple[RestrictionNode, RestrictionNode]] = set()
        while found := [match for match in self._matches() if match[:2] not in done]:
            for lower, upper, premise in found:
                done.add((lower, upper))
                for sub in self._restrictions[lower]:
                    for sup, source in self._restrictions[upper].items():
                        if sub != sup:
                            self.classes[sub].setdefault(sup, []).append(SchemaStep(source, premise))
                            between[sub][sup] = None
        return between

    def _matches(self) -> Iterator[tuple[RestrictionNode, RestrictionNode, Subsumption]]:
        fillers: dict[Term, list[NamedNode]] = {}
        for node in self._restrictions:
            kind, prop, filler = node
            if kind != "value" and isinstance(filler, NamedNode):
                if filler not in fillers:
                    fillers[filler] = self.above(filler)
                for wider in fillers[filler]:
                    if (other := RestrictionNode(kind, prop, wider)) in self._restrictions:
                        yield node, other, Subsumption(filler, wider)
            for wider in self.above(prop, of_properties=True):
                if (other := RestrictionNode(kind, wider, filler)) in self._restrictions:
                    lower, upper = (other, node) if kind == "only" else (node, other)
                    yield lower, upper, Subsumption(prop, wider, True)
