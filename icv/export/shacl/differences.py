"""Finds where a shape and its constraint can disagree."""

from collections.abc import Collection

from pyoxigraph import Literal, NamedNode, Variable

from icv.export.shacl.sparql import THIS
from icv.export.shacl.syntax import ShapeNode, inside
from icv.query import dcq
from icv.query.dcq import AtLeast, Atom, Exists, Formula
from icv.query.translate import implies_individual
from icv.rdf.datatypes import SPACES


def keys_in(shape: ShapeNode) -> set[str]:
    return {key for part in inside(shape) if isinstance(part, ShapeNode) for key in part.keys}


def compares_terms(violation: Formula, shape: ShapeNode, object_properties: Collection[NamedNode]) -> bool:
    """Whether the shape tells apart two spellings of one value. Its SPARQL never does."""
    if not keys_in(shape) & {"sh:path", "sh:in", "sh:targetNode"}:
        return False
    for part in inside(shape):
        for key, value in part.pairs if isinstance(part, ShapeNode) else ():
            if key in ("sh:in", "sh:hasValue", "sh:targetNode") and any(map(_has_spellings, inside(value))):
                return True
    if "sh:path" not in keys_in(shape):
        return False
    scopes: list[tuple[Variable, Formula, bool]] = [(THIS, violation, False)]
    for formula in dcq.subformulas(violation):
        if isinstance(formula, Exists):
            scopes += [(variable, formula.body, False) for variable in formula.variables]
        elif isinstance(formula, AtLeast):
            scopes.append((formula.variable, formula.body, True))
    return any(
        (counted or sum(atom.object == variable for atom in dcq.atoms(body)) > 1)
        and not _is_individual(variable, body, object_properties)
        for variable, body, counted in scopes
    )


def _has_spellings(value: object) -> bool:
    return isinstance(value, Literal) and not value.language and value.datatype in SPACES


def _is_individual(variable: Variable, body: Formula, object_properties: Collection[NamedNode]) -> bool:
    if implies_individual(body, variable):
        return True
    links: list[Atom] = [atom for atom in dcq.atoms(body) if atom.object == variable]
    return bool(links) and links[0].predicate in object_properties


def depends_on_names(violation: Formula) -> bool:
    """Whether merging equal names can change the verdict. It cannot where each triple is judged alone."""
    match violation:
        case Exists(_, dcq.And((Atom(), dcq.InRange() | dcq.Not(dcq.InRange())))):
            return False
    return violation != dcq.FALSE


def tests_classes(violation: Formula) -> bool:
    return any(atom.relation.cls and atom.relation != dcq.EVERY_INDIVIDUAL for atom in dcq.atoms(violation))
