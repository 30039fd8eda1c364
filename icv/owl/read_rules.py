"""Reads SWRL rules from RDF."""

import re

from pyoxigraph import Literal, NamedNode, Variable

from icv.owl import axioms as a
from icv.owl import builtins, swrl
from icv.owl.read_expressions import ExpressionReader, Malformed
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import canonical
from icv.rdf.names import split_iri
from icv.rdf.terms import Term, is_blank

_BUILT_INS = "http://www.w3.org/2003/11/swrlb#"


def _swrl(name: str) -> NamedNode:
    return NamedNode(v.SWRL + name)


def read_rule(node: NamedNode, parts: ExpressionReader) -> a.DLSafeRule:
    reader = _RuleReader(parts)
    body, head = (
        tuple(map(reader.atom, parts.members(parts.one(node, link), link)))
        for link in map(_swrl, ("body", "head"))
    )
    bound = {x for atom in body if swrl.binds(atom) for x in swrl.variables_in(atom)}
    for _ in body:
        for atom in body:
            if isinstance(atom, swrl.BuiltinAtom) and builtins.is_function(atom.name):
                bound.update(
                    swrl.variables_in(atom) if bound.issuperset(swrl.variables_in(atom.arguments[1:])) else ()
                )
    if unbound := [x for x in swrl.variables_in((body, head)) if x not in bound]:
        raise Malformed(
            f"no class, property or result of a built-in in the rule's body gives {unbound[0]} a value"
        )
    return a.DLSafeRule(body, head)


class _RuleReader:
    def __init__(self, parts: ExpressionReader) -> None:
        self._parts = parts
        self._variables: dict[Term, Variable] = {}

    def atom(self, node: Term) -> swrl.RuleAtom:
        parts, own = self._parts, self._parts.graph.get(self._parts.individual(node), {})
        assert isinstance(node, NamedNode)
        types = {statement.object for statement in own.get(v.TYPE, ())}
        parts.used += own.get(v.TYPE, ())

        def get(name: str) -> Term:
            return parts.one(node, _swrl(name))

        if _swrl("builtin") in own:
            name = get("builtin").value
            arguments = tuple(map(self._operand, parts.members(get("arguments"), _swrl("arguments"))))
            if fault := builtins.fault_in_call(name.removeprefix(_BUILT_INS), arguments):
                raise Malformed(fault)
            return swrl.BuiltinAtom(name.removeprefix(_BUILT_INS), arguments)
        first = self._operand(get("argument1"))
        if _swrl("dataRange") in own:
            return swrl.ClassAtom(parts.data_range(get("dataRange")), first)
        if isinstance(first, Literal):
            parts.individual(first)
        if _swrl("classPredicate") in own:
            return swrl.ClassAtom(parts.class_expression(get("classPredicate")), first)
        second = self._operand(get("argument2"))
        if _swrl("SameIndividualAtom") in types:
            return swrl.SameIndividualAtom((first, second))
        if _swrl("DifferentIndividualsAtom") in types:
            return swrl.DifferentIndividualsAtom((first, second))
        return swrl.PropertyAtom(parts.property(get("propertyPredicate")), first, second)

    def _operand(self, term: Term) -> swrl.Operand:
        if isinstance(term, Literal):
            return canonical(term)
        types = self._parts.graph.get(term, {}).get(v.TYPE, ())
        if not any(s.object == _swrl("Variable") for s in types) and not term.value.startswith("urn:swrl"):
            return term
        if term not in self._variables:
            name = (
                "v" if is_blank(term) else re.sub(r"\W", "_", split_iri(term.value)[1], flags=re.ASCII) or "v"
            )
            while Variable(name) in self._variables.values():
                name += "_"
            self._variables[term] = Variable(name)
        return self._variables[term]
