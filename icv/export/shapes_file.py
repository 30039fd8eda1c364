"""Writes constraints out as SHACL shapes, and says where those mean something else."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from pyoxigraph import Literal

from icv.constraints.axioms import AxiomConstraint, Constraint, is_rule, selected_constraints
from icv.export.shacl import differences
from icv.export.shacl import shapes as shacl
from icv.export.shacl.sparql import Queries
from icv.export.shacl.syntax import ShapeNode, Turtle, Unexportable, sh
from icv.knowledge.documents import Documents
from icv.knowledge.schema import Schema
from icv.owl import axioms as a
from icv.rdf.names import counted, listing
from icv.severity import SHACL_SEVERITIES
from icv.validation.results import Translation, unchecked

_TARGET = "needs a SHACL-AF target, and checks nothing without advanced features (pyshacl --advanced)"
_TERMS = "SHACL compares literals as terms, so 1 and 1.0 are two values; to icv they are one"
_SAME_AS = "SHACL does not merge owl:sameAs names; icv does"
_SUBCLASSES = "SHACL follows rdfs:subClassOf in the data; icv does only when it reasons"
_REASONING = "SHACL does no reasoning; add the ontology and what it implies to the data"


@dataclass(frozen=True)
class _Exported:
    constraint: Constraint
    shapes: list[ShapeNode]
    caveats: list[str]


def export_shapes(sources: Documents, comment: Callable[[str], str]) -> Translation:
    schema, prefixes = sources.schema(), sources.prefixes
    exported, skipped = [], []
    for constraint in selected_constraints(schema):
        try:
            exported.append(_export(constraint, sources, schema))
        except Unexportable as error:
            skipped.append(replace(constraint, reason=constraint.reason or f"it has no SHACL form: {error}"))

    def document(items: Sequence[_Exported]) -> str:
        turtle = Turtle(prefixes)
        return turtle.document(_block(item, turtle, comment) for item in items)

    warnings = [*sources.warnings(), *(f"{c.location}: skipped '{c.text}': {c.reason}" for c in skipped)]
    for caveat in (_TARGET, _TERMS, _REASONING, _SAME_AS, _SUBCLASSES):
        if ids := [item.constraint.id for item in exported if caveat in item.caveats]:
            which = (
                listing(ids) if len(ids) <= 5 else f"{counted(len(ids), 'constraint')}, marked in the output"
            )
            warnings.append(f"{which}: {caveat}")
    return Translation(
        text="".join(comment(f"skipped: {c.text}: {c.reason}") + "\n" for c in skipped) + document(exported),
        queries={item.constraint.id: document([item]) for item in exported},
        skipped=tuple(map(unchecked, skipped)),
        warnings=tuple(warnings),
    )


def _export(constraint: Constraint, sources: Documents, schema: Schema) -> _Exported:
    if (
        problem := constraint.reason
        or constraint.outside_fragment
        or (is_rule(constraint) and "it is a SWRL rule")
    ):
        raise Unexportable(str(problem))
    object_properties = schema.declarations.object_properties - schema.declarations.data_properties
    formulas = [shacl.violations(query, schema.rolled_up) for query in constraint.queries]
    axiom = constraint.axiom if isinstance(constraint, AxiomConstraint) else None
    shapes = shacl.shapes(axiom, formulas, Queries(sources.prefixes, object_properties))
    whole = sum(shapes, ShapeNode())
    applies = {
        _TARGET: "sh:target" in whole.keys,
        _TERMS: any(differences.compares_terms(formula, whole, object_properties) for formula in formulas),
        _REASONING: bool(schema.inputs.ontology),
        _SAME_AS: any(map(differences.depends_on_names, formulas))
        and not isinstance(axiom, a.SameIndividual | a.DifferentIndividuals),
        _SUBCLASSES: any(map(differences.tests_classes, formulas)),
    }
    return _Exported(constraint, shapes, [caveat for caveat, found in applies.items() if found])


def _block(item: _Exported, turtle: Turtle, comment: Callable[[str], str]) -> str:
    constraint = item.constraint
    about = ShapeNode((("rdfs:label", Literal(constraint.label)),) if constraint.label else ())
    about += ShapeNode((("rdfs:comment", Literal(constraint.text)),))
    message = constraint.message or constraint.label or constraint.text
    outcome = sh(message=Literal(message), severity=SHACL_SEVERITIES[constraint.severity])
    lines = [
        comment(f"{constraint.id}: {constraint.text}"),
        *(comment(f"Warning: {c}") for c in item.caveats),
    ]
    for number, shape in enumerate(item.shapes, 1):
        # A property shape reports by itself, and inherits neither message nor severity.
        pairs = tuple(
            (key, value + outcome if key == "sh:property" and isinstance(value, ShapeNode) else value)
            for key, value in shape.pairs
        )
        name = constraint.id if number == 1 else f"{constraint.id}-{number}"
        lines.append(turtle.shape(name, about + outcome + ShapeNode(pairs)))
    return "\n".join(lines)
