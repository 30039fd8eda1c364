"""Compiles shapes to DCQ^not. Each formula says that a node fails."""

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any, NamedTuple

from pyoxigraph import NamedNode, Variable

from icv.closure import closure, strong_components
from icv.constraints.shacl.components import all_nodes, sparql_constraints
from icv.constraints.shacl.expressions import ShapeContext
from icv.constraints.shacl.external import External, by_expression, by_sparql
from icv.constraints.shacl.reading import ShapeSet
from icv.constraints.shacl.results import Cause
from icv.constraints.shacl.terms import local, sh
from icv.owl.ranges import whole_number
from icv.query import dcq
from icv.query.dcq import (
    FALSE,
    TRUE,
    Among,
    Defined,
    Definition,
    Formula,
    Link,
    Passes,
    conjunction,
    disjunction,
    exists,
    negation,
)
from icv.query.paths import AlternativePath, Path, RepeatedPath, Step, with_steps
from icv.query.translate import FOCUS, VALUE
from icv.rdf.terms import Statement, Term, Triple
from icv.rdf.vocabulary import TYPE

_LARGEST_INLINED = 24  # triples of a shape, with those of the shapes in it
_MOST_WAYS = (
    10  # in which a property shape is reached, on average, before they are no longer taken one by one
)
_DEEPEST = 40  # a longer chain of definitions is decided as a recursive one is, without Python's stack
_BOUNDS: dict[str, tuple[Any, int]] = {
    "minExclusive": ("<", -1),
    "minInclusive": ("<=", -1),
    "maxExclusive": ("<", 1),
    "maxInclusive": ("<=", 1),
}


class Side(NamedTuple):
    """Each negation flips both. Where a formula `blames`, its holding counts towards a violation.

    There it must not rest on an inferred type, or on a part that was skipped.
    """

    blames: bool = True
    is_certain: bool = True

    @property
    def flipped(self) -> "Side":
        return Side(not self.blames, not self.is_certain)


class Part(NamedTuple):
    """One constraint. The `columns` of its formula are the result's value, and for sh:closed its path.

    `inner` is the shape whose results are its details. One that is `external` has no formula of its own.
    """

    cause: Cause
    formula: Formula
    columns: tuple[Variable, ...] = ()
    is_about_focus: bool = False  # the value is the focus node
    inner: Term | None = None
    external: External | None = None


class Placed(NamedTuple):
    """A part with the nodes that it applies to, which the paths `above` lead to from the targets."""

    part: Part
    scope: Formula
    above: tuple[Path, ...]


class Compiler:
    """`faulty` are the triples that are skipped, and say whether their absence leaves a verdict unknown."""

    def __init__(
        self,
        shapes: ShapeSet,
        faulty: Mapping[Triple, bool],
        instance: Callable[[Variable, Term], Formula],
        context_of: Callable[[Any], ShapeContext] | None,
    ) -> None:
        self.shapes = shapes
        self._faulty, self._instance, self._context_of = faulty, instance, context_of
        self._fresh = dcq.numbered("v")
        self._definitions: dict[tuple[Term, bool], Definition] = {}
        self._unfinished: list[tuple[Definition, bool]] = []
        self._depths: dict[Definition, int] = {}
        self._sizes: dict[Term, float] = {}
        self._parts: dict[Term, list[Part]] = {}

    def _sound(self, shape: Term) -> list[Statement]:
        sound = (s for s in self.shapes.about(shape) if s.triple not in self._faulty)
        return sorted(sound, key=lambda s: (s.predicate.value, self.shapes.structure(s.object)))

    def _given(self, shape: Term, name: str) -> list[Term]:
        return [s.object for s in self._sound(shape) if local(s.predicate) == name]

    def _is_void(self, shape: Term) -> bool:
        """Whether none of it is run."""
        flaws = (s for s in self.shapes.about(shape) if s.triple in self._faulty)
        return self.shapes.is_on(shape, "deactivated") or any(
            local(s.predicate) == "path" or local(s.object) in ("NodeShape", "PropertyShape") for s in flaws
        )

    def path_of(self, shape: Term) -> Path | None:
        return next(map(self.shapes.path, self._given(shape, "path")), None)

    def properties(self, shape: Term) -> list[Term]:
        return (
            []
            if self._is_void(shape)
            else [p for p in self._given(shape, "property") if not self._is_void(p)]
        )

    def targets(self, shape: Term) -> Formula:
        """All but those in SPARQL."""
        found = [self._instance(FOCUS, shape)] if self.shapes.is_class(shape) else []
        if nodes := self._given(shape, "targetNode"):
            found.append(Among(FOCUS, frozenset(nodes)))
        for _, predicate, value, _ in self._sound(shape):
            name, y, p = local(predicate), self._fresh(), self._fresh()
            if name == "targetClass":
                found.append(self._instance(FOCUS, value))
            elif name in ("targetSubjectsOf", "targetObjectsOf") and isinstance(value, NamedNode):
                found.append(exists([y], Link(FOCUS, Step(value, name == "targetObjectsOf"), y)))
            elif name == "target" and (end := all_nodes(self.shapes, value)):
                found.append(
                    exists([y, p], Link(FOCUS, Step(p), y) if end == "Subjects" else Link(y, Step(p), FOCUS))
                )
        return disjunction(found)

    def custom_targets(self, shape: Term) -> list[Term]:
        return [each for each in self._given(shape, "target") if not all_nodes(self.shapes, each)]

    def placed(self, root: Term, targets: Formula) -> list[Placed]:
        """The constraints whose results are the shape's own: its, and those of its property shapes."""
        found: list[Placed] = []
        shapes = closure([root], self.properties)
        ways: dict[Term, float] = {}
        for component in strong_components([root], self.properties):
            for shape, sources in component.items():
                ways[shape] = inf if sources else 1 + sum(ways[each] for each in self.properties(shape))
        if ways[root] > _MOST_WAYS * len(shapes):
            scopes = self._scopes_on_cycles(root, targets, shapes)
            return [Placed(part, scopes[shape], ()) for shape in shapes for part in self.parts(shape)]
        for shape, scope, above in (pending := [(root, targets, tuple[Path, ...]())]):
            found += (Placed(part, scope, above) for part in self.parts(shape))
            if path := self.path_of(shape):
                scope, above = self._below(scope, path), (*above, path)
            pending += [(each, scope, above) for each in self.properties(shape)]
        return found

    def _below(self, scope: Formula, path: Path) -> Formula:
        owner = self._fresh()
        return exists(
            [owner], conjunction([self._link(owner, path, FOCUS, Side()), dcq.rename(scope, FOCUS, owner)])
        )

    def _scopes_on_cycles(self, root: Term, targets: Formula, shapes: Sequence[Term]) -> dict[Term, Formula]:
        """For property shapes that hold each other, or are reached in very many ways."""
        applies = {shape: Definition(shape, FOCUS, FALSE, is_recursive=True) for shape in shapes}
        applies[root].body = targets
        for shape, definition in applies.items():
            scope: Formula = Defined(definition, FOCUS)
            for each in self.properties(shape):
                below = self._below(scope, path) if (path := self.path_of(shape)) else scope
                applies[each].body = disjunction([applies[each].body, below])
        anywhere = RepeatedPath(AlternativePath(tuple(filter(None, map(self.path_of, shapes)))), "*")
        return {s: conjunction([self._below(targets, anywhere), Defined(applies[s], FOCUS)]) for s in shapes}

    def parts(self, shape: Term) -> list[Part]:
        """At `FOCUS`, without those of its property shapes."""
        if shape not in self._parts:
            self._parts[shape] = list(self._constraints(shape, FOCUS, VALUE, Side()))
            self._finish()
        return self._parts[shape]

    def failure(self, shape: Term) -> Formula:
        """That `FOCUS` fails the shape."""
        formula = self._fails(shape, FOCUS, Side())
        self._finish()
        return formula

    def _size(self, shape: Term) -> float:
        def unsized(node: Term) -> Iterator[Term]:
            return (each for each in self.shapes.referred_to(node) if each not in self._sizes)

        for component in strong_components([] if shape in self._sizes else [shape], unsized):
            for member, sources in component.items():
                own = (self._sizes[each] for each in self.shapes.referred_to(member))
                self._sizes[member] = inf if sources else len(self.shapes.about(member)) + sum(own)
        return self._sizes[shape]

    def _fails(self, shape: Term, x: Variable, side: Side) -> Formula:
        if self._size(shape) <= _LARGEST_INLINED:
            return self._body(shape, x, side)
        if (key := (shape, side.blames)) not in self._definitions:
            self._definitions[key] = Definition(shape, self._fresh(), FALSE)
            self._unfinished.append((self._definitions[key], side.blames))
        return Defined(self._definitions[key], x, side.is_certain)

    def _conforms(self, shape: Term, x: Variable, side: Side) -> Formula:
        return negation(self._fails(shape, x, side.flipped))

    def _finish(self) -> None:
        new = []
        while self._unfinished:
            definition, blames = self._unfinished.pop()
            definition.body = self._body(definition.name, definition.variable, Side(blames))
            new.append(definition)

        def references(definition: Definition) -> list[Defined]:
            return [part for part in dcq.subformulas(definition.body) if isinstance(part, Defined)]

        for component in strong_components(
            new, lambda d: (r.definition for r in references(d) if r.definition not in self._depths)
        ):
            used = [reference for member in component for reference in references(member)]
            depth = 1 + max((self._depths.get(r.definition, _DEEPEST) for r in used), default=0)
            is_undecided = any(
                r.definition.may_be_undecided or (r.definition in component and not r.is_certain)
                for r in used
            )
            for member in component:
                self._depths[member] = depth
                member.is_recursive, member.may_be_undecided = depth > _DEEPEST, is_undecided

    def _body(self, shape: Term, x: Variable, side: Side) -> Formula:
        if self.shapes.is_on(shape, "deactivated"):
            return FALSE
        if not side.blames and any(
            self._faulty.get(s.triple) for part in self.shapes.own(shape) for s in self.shapes.about(part)
        ):
            return TRUE
        found = [_for_some(part) for part in self._constraints(shape, x, None, side)]
        for each in [] if self._is_void(shape) else self._given(shape, "property"):
            y = self._fresh() if (path := self.path_of(shape)) else x
            failing = self._fails(each, y, side)
            found.append(
                exists([y], conjunction([self._link(x, path, y, side), failing])) if path else failing
            )
        return disjunction(found)

    def _link(self, start: dcq.Argument, path: Path, end: dcq.Argument, side: Side) -> Formula:
        def stated(step: Step) -> Step:
            return replace(step, is_stated=side.blames and step.predicate == TYPE and not step.inverse)

        return Link(start, with_steps(path, stated), end)

    def _constraints(self, shape: Term, x: Variable, value: Variable | None, side: Side) -> Iterator[Part]:
        if self._is_void(shape):
            return
        path, written = self.path_of(shape), next(iter(self._given(shape, "path")), None)
        for statement in self._sound(shape):
            name, given = local(statement.predicate), statement.object
            cause = Cause(shape, sh(f"{name[:1].upper()}{name[1:]}ConstraintComponent"), written)
            y = (value or self._fresh()) if path else x
            link, columns = (self._link(x, path, y, side), (y,)) if path else (TRUE, ())
            if (wrong := self._wrong_value(shape, name, given, x, y, side)) is not None:
                yield Part(
                    cause, conjunction([link, wrong]), columns, not path, given if name == "node" else None
                )
            elif path and (wrong := self._wrong_values(shape, name, given, x, path, side)) is not None:
                yield Part(cause, wrong)
            elif name in ("qualifiedMinCount", "qualifiedMaxCount") and self._given(
                shape, "qualifiedValueShape"
            ):
                is_least, number = name == "qualifiedMinCount", whole_number(given) or 0
                counts = [TRUE, self._qualifies(shape, x, side.flipped if is_least else side), FALSE]
                yield Part(
                    cause, negation(counts[min(number, 2)]) if is_least else counts[min(number + 1, 2)]
                )
            elif name == "hasValue":
                yield Part(cause, negation(Among(x, frozenset([given]))))
            elif name == "closed" and self.shapes.is_on(shape, name):
                z, p = value or self._fresh(), self._fresh()
                owner = self._fresh() if path else x
                stray: Formula = Link(owner, Step(p, excluded=self._allowed(shape)), z)
                if path:
                    stray = exists([owner], conjunction([self._link(x, path, owner, side), stray]))
                yield Part(cause, stray, (z, p))
            if name == "equals" and isinstance(given, NamedNode):
                z = value or self._fresh()
                among = self._link(x, path, z, side.flipped) if path else Passes("same", (), (x, z))
                yield Part(cause, conjunction([self._link(x, Step(given), z, side), negation(among)]), (z,))
            externals = [
                by_sparql(self.shapes, each, path) for each in sparql_constraints(self.shapes, statement)
            ]
            externals += (
                [by_expression(self.shapes, cause._replace(constraint=given), path)]
                if name == "expression"
                else []
            )
            for external in externals:
                decided = Definition(shape, x, FALSE, partial(self._failing, external))
                self._depths[decided] = 1
                yield Part(cause, Defined(decided, x, side.is_certain), external=external)

    def _failing(self, external: External, graph: object, nodes: Set[Term]) -> Set[Term]:
        assert self._context_of is not None
        return {result.focus for result in external(self._context_of(graph), nodes)}

    def _qualifies(self, shape: Term, x: Variable, side: Side) -> Formula:
        others = (self._fails(sibling, x, side) for sibling in self.shapes.siblings(shape))
        return conjunction([self._conforms(self._given(shape, "qualifiedValueShape")[0], x, side), *others])

    def _allowed(self, shape: Term) -> frozenset[Term]:
        shapes = self.shapes
        paths = (path for each in shapes.values(shape, "property") for path in shapes.values(each, "path"))
        ignored = (
            p for head in shapes.values(shape, "ignoredProperties") for p in shapes.members(head) or ()
        )
        return frozenset([*paths, *ignored])

    def _wrong_value(
        self, shape: Term, name: str, given: Term, x: Variable, y: Variable, side: Side
    ) -> Formula | None:
        """That `y`, a value at `x`, fails a constraint that judges each value."""
        members = self.shapes.members(given) or []
        match name:
            case "class":
                return negation(self._instance(y, given))
            case "datatype" | "nodeKind" | "minLength" | "maxLength":
                return negation(Passes(name, (given,), (y,)))
            case "pattern":
                return negation(Passes(name, (given, *self.shapes.values(shape, "flags")), (y,)))
            case "languageIn":
                return negation(Passes(name, tuple(members), (y,)))
            case "in":
                return negation(Among(y, frozenset(members)))
            case _ if name in _BOUNDS:
                return negation(Passes(_BOUNDS[name][0], (), (y, given)[:: _BOUNDS[name][1]]))
            case "equals" if isinstance(given, NamedNode):
                return negation(self._link(x, Step(given), y, side.flipped))
            case "disjoint" if isinstance(given, NamedNode):
                return self._link(x, Step(given), y, side)
            case "lessThan" | "lessThanOrEquals" if isinstance(given, NamedNode):
                z = self._fresh()
                is_less = Passes("<" if name == "lessThan" else "<=", (), (y, z))
                return exists([z], conjunction([self._link(x, Step(given), z, side), negation(is_less)]))
            case "node":
                return self._fails(given, y, side)
            case "not":
                return self._conforms(given, y, side)
            case "and":
                return disjunction(self._fails(member, y, side) for member in members)
            case "or":
                return conjunction(self._fails(member, y, side) for member in members)
            case "xone":
                each = [self._conforms(member, y, side) for member in members]
                two = (conjunction([one, disjunction(each[at + 1 :])]) for at, one in enumerate(each))
                return disjunction([conjunction(self._fails(member, y, side) for member in members), *two])
        return None

    def _wrong_values(
        self, shape: Term, name: str, given: Term, x: Variable, path: Path, side: Side
    ) -> Formula | None:
        """That the values at `x` together fail a constraint."""
        y, z, number = self._fresh(), self._fresh(), whole_number(given) or 0
        match name:
            case "minCount":
                return negation(dcq.at_least(number, y, self._link(x, path, y, side.flipped)))
            case "maxCount":
                return dcq.at_least(number + 1, y, self._link(x, path, y, side))
            case "hasValue":
                return negation(self._link(x, path, given, side.flipped))
            case "uniqueLang" if self.shapes.is_on(shape, name):
                other = exists([z], conjunction([Link(x, path, z), Passes("sameLanguage", (), (y, z))]))
                w = self._fresh()
                return conjunction(
                    [
                        dcq.at_least(2, w, Link(x, path, w)),
                        exists([y], conjunction([Link(x, path, y), other])),
                    ]
                )
            case "qualifiedMinCount" | "qualifiedMaxCount" if self._given(shape, "qualifiedValueShape"):
                counted = side.flipped if name == "qualifiedMinCount" else side
                body = conjunction([self._link(x, path, y, counted), self._qualifies(shape, y, counted)])
                if name == "qualifiedMinCount":
                    return negation(dcq.at_least(number, y, body))
                return dcq.at_least(number + 1, y, body)
        return None


def _for_some(part: Part) -> Formula:
    """One quantifier, so that it starts with a link."""
    if part.columns and isinstance(inner := part.formula, dcq.Exists):
        return exists([*inner.variables, *part.columns], inner.body)
    return exists(part.columns, part.formula)
