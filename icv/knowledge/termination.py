"""Finds the SWRL rules that could make new values without end."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from pyoxigraph import NamedNode, Variable

from icv.closure import closure
from icv.owl import axioms as a
from icv.owl import builtins, swrl
from icv.reasoning.saturation.role_paths import role_inclusions

_FINITE = ("equal", "booleanNot")


def endless_rules(axioms: Sequence[a.Axiom]) -> set[a.Axiom]:
    """Those that compute a value of a property from values that can themselves come from that property."""
    rules = [axiom for axiom in axioms if isinstance(axiom, a.DLSafeRule)]
    flows: defaultdict[NamedNode, list[NamedNode]] = defaultdict(list)
    for axiom in axioms if rules else ():
        for chain, parent in role_inclusions(axiom):
            flows[chain[-1].iri].append(parent.iri)
    for source, target, _ in (flow for rule in rules for flow in _flows(rule)):
        flows[source].append(target)
    return {
        rule
        for rule in rules
        for source, target, is_new in _flows(rule)
        if is_new and source in closure([target], lambda prop: flows.get(prop, ()))
    }


def _flows(rule: a.DLSafeRule) -> Iterator[tuple[NamedNode, NamedNode, bool]]:
    """From a property of the body to one of the head, and whether the value is computed on the way."""
    links = [atom for atom in rule.body if isinstance(atom, swrl.PropertyAtom)]
    known = set(swrl.variables_in(tuple(links)))
    calls = [x for x in rule.body if isinstance(x, swrl.BuiltinAtom) and builtins.is_function(x.name)]
    calls = [call for call in calls if call.arguments[0] not in known]

    def inputs(result: swrl.Operand) -> Iterator[Variable]:
        return (x for call in calls if call.arguments[0] == result for x in swrl.variables_in(call))

    for head in (atom for atom in rule.head if isinstance(atom, swrl.PropertyAtom)):
        behind = closure([head.object], inputs)
        is_new = any(call.name not in _FINITE and call.arguments[0] in behind for call in calls)
        yield from ((link.property.iri, head.property.iri, is_new) for link in links if link.object in behind)
