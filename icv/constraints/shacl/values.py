"""What shapes ask of the values of a property, for repairs and for warnings."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, product

from pyoxigraph import Literal, NamedNode

from icv.constraints.shacl.reading import ShapeSet
from icv.constraints.shacl.results import ShapeFailure
from icv.constraints.shacl.terms import sh
from icv.constraints.shacl.wording import ShapeWording
from icv.knowledge.schema import Schema
from icv.knowledge.vocabulary import Vocabulary
from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.owl.manchester import show_axiom
from icv.owl.read_axioms import StatedAxiom
from icv.owl.samples import matching, samples
from icv.query.paths import Step
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import STRING
from icv.rdf.terms import Term, is_blank

_FACETS = ("minInclusive", "minExclusive", "maxInclusive", "maxExclusive", "minLength", "maxLength")
_MOST_TRIED = 500


def _on_properties(shapes: ShapeSet, root: Term) -> Iterator[tuple[Term, NamedNode]]:
    for shape in shapes.nested(root):
        for path in shapes.values(shape, "path"):
            if isinstance(path, NamedNode) and not is_blank(path):
                yield shape, path


def _listed(shapes: ShapeSet, shape: Term, name: str) -> list[Term]:
    return [member for head in shapes.values(shape, name) for member in shapes.members(head) or ()]


def fillers_of(shapes: ShapeSet, root: Term) -> Iterator[tuple[NamedNode, e.Filler | Term]]:
    for shape, prop in _on_properties(shapes, root):
        for each in (shape, *_listed(shapes, shape, "or")):
            yield from (
                (prop, term) for term in (*_listed(shapes, each, "in"), *shapes.values(each, "hasValue"))
            )
            for name, make in (("datatype", e.Datatype), ("class", e.Class)):
                yield from ((prop, make(t)) for t in shapes.values(each, name) if isinstance(t, NamedNode))


def samples_of(shapes: ShapeSet, root: Term, prop: NamedNode) -> Iterator[Term] | None:
    """Values to try in place of one that the user has to supply. None if a new individual will do."""
    own = [shape for shape, path in _on_properties(shapes, root) if path == prop]
    own += [first for shape in own for first in _listed(shapes, shape, "or")[:1]]

    def given(name: str) -> list[Term]:
        return [value for shape in own for value in shapes.values(shape, name)]

    if members := [member for shape in own for member in _listed(shapes, shape, "in")]:
        return iter(members)
    facets = tuple((v.xsd(n), t) for n in _FACETS for t in given(n) if isinstance(t, Literal))
    languages = [
        tag.value for shape in own for tag in _listed(shapes, shape, "languageIn") if tag.value.isalpha()
    ]
    bounds = (bound.datatype for name, bound in facets if not name.value.endswith("Length"))
    datatype = next((t for t in (*given("datatype"), *bounds) if isinstance(t, NamedNode)), None)
    if not (datatype or facets or languages or given("pattern") or sh("Literal") in given("nodeKind")):
        return None
    base = e.Datatype(datatype or STRING)
    patterns = [pattern.value.removeprefix("^").removesuffix("$") for pattern in given("pattern")]
    guesses = islice(samples([e.DatatypeRestriction(base, facets) if facets else base]), _MOST_TRIED)
    fitting = (text for n in range(_MOST_TRIED) for pattern in patterns for text in matching(pattern, n))
    language = next(iter(languages), "en" if datatype == v.rdf("langString") else None)
    return (
        Literal(text, language=language) if language else Literal(text, datatype=base.iri)
        for text in (fitting if patterns else (guess.value for guess in guesses))
    )


def hidden_by_ranges(shapes: ShapeSet, root: Term, schema: Schema) -> Iterator[str]:
    """A range gives every value its class, so that sh:class on the same property checks nothing."""
    ends = schema.once(_ends) if schema.inputs.reasoner != "none" else {}
    words = schema.once(Vocabulary)
    for shape in shapes.nested(root) if ends else ():
        for path, cls in product(shapes.values(shape, "path"), shapes.values(shape, "class")):
            with suppress(ShapeFailure):
                step = shapes.path(path)
                if not isinstance(step, Step) or not isinstance(step.predicate, NamedNode):
                    continue
                for role in words.roles_above(e.Property(step.predicate, not step.inverse)):
                    for named, stated in ends.get(role, ()):
                        if cls in words.above(named):
                            wording = ShapeWording(shapes, schema.name)
                            yield (
                                f"{shapes.location(shape)}: sh:class {schema.name(cls)} on {wording.path(path)} in "
                                f"{'a shape' if is_blank(root) else schema.name(root)} can fail only for a literal, since "
                                f"'{show_axiom(stated.axiom, schema.name)}' ({stated.location}) gives every value that "
                                "class; use --reasoner none, or --lints fail"
                            )


def _ends(schema: Schema) -> dict[e.Property, list[tuple[NamedNode, StatedAxiom]]]:
    """The named domains that are inferred with. A range is the domain of the inverse."""
    found: dict[e.Property, list[tuple[NamedNode, StatedAxiom]]] = {}
    for stated in schema.inferred:
        match stated.axiom:
            case a.PropertyDomain(role, e.Class(cls)):
                found.setdefault(role, []).append((cls, stated))
            case a.PropertyRange(role, e.Class(cls)):
                found.setdefault(role.inverted(), []).append((cls, stated))
    return found
