"""Shapes and their results in plain words."""

from collections.abc import Callable
from functools import cache
from typing import assert_never

from icv.constraints.shacl.reading import DESCRIPTIVE, REPEATS, TARGETS, ShapeSet
from icv.constraints.shacl.results import Cause, Result
from icv.constraints.shacl.terms import local
from icv.query import dcq
from icv.query.evaluation.by_bindings import resolve
from icv.query.evaluation.links import Binding
from icv.rdf.names import indefinite, listing
from icv.rdf.terms import Term, is_blank

Say = Callable[[Term], str]

_LONGEST = 160
_DEEPEST = 4
_MOST_MEMBERS = 8
_SCOPES = {"targetClass": "each ", "targetSubjectsOf": "subjects of ", "targetObjectsOf": "values of "}
_UNSHOWN = {"", "path", "deactivated", "prefixes", *TARGETS, *DESCRIPTIVE}
_KINDS = {
    "IRI": "an IRI",
    "BlankNode": "a blank node",
    "Literal": "a literal",
    "BlankNodeOrIRI": "a blank node or an IRI",
    "BlankNodeOrLiteral": "a blank node or a literal",
    "IRIOrLiteral": "an IRI or a literal",
}
_FAULTS = {
    "datatype": "is not a valid {}",
    "minExclusive": "is not greater than {}",
    "minInclusive": "is not at least {}",
    "maxExclusive": "is not less than {}",
    "maxInclusive": "is not at most {}",
    "minLength": "does not have at least {} characters",
    "maxLength": "does not have at most {} characters",
    "pattern": "does not match {}",
    "languageIn": "is not in one of the languages {}",
    "in": "is not one of {}",
    "disjoint": "is also a value of {}",
    "lessThan": "is not less than each {}",
    "lessThanOrEquals": "is not less than or equal to each {}",
    "not": "conforms to {}, and must not",
    "and": "does not conform to all of {}",
    "or": "conforms to none of {}",
    "xone": "does not conform to exactly one of {}",
    "node": "does not conform to {}",
}


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "..."


class ShapeWording:
    def __init__(self, shapes: ShapeSet, say: Say) -> None:
        self._shapes = shapes
        self._say = say
        self._about = cache(self._words_for)

    def shape(self, shape: Term) -> str:
        """`PersonShape on each Person: name minCount 1; age datatype xsd:integer`."""
        shapes = self._shapes
        scopes = {f"each {self._say(shape)}"} if shapes.is_class(shape) else set()
        for name in TARGETS:
            for value in shapes.values(shape, name):
                scopes.add(
                    "a custom target" if name == "target" else _SCOPES.get(name, "") + self._say(value)
                )
        name = "Shape" if is_blank(shape) else self._say(shape)
        head = f"{name} on {listing(sorted(scopes), most=3)}"
        return _cut(f"{head}: {body}" if (body := self._body(shape, 0)) else head)

    def _body(self, shape: Term, depth: int) -> str:
        if depth > _DEEPEST:
            return "..."
        own, inner = [], []
        for _, predicate, value, _ in self._shapes.about(shape):
            if (name := local(predicate)) == "property":
                inner.append(self._body(value, depth + 1))
            elif name == "sparql":
                own.append("a SPARQL constraint")
            elif name not in _UNSHOWN:
                own.append(f"{name} {self.value(value, depth + 1)}")
        if depth and not own and not inner:
            return ""
        paths = sorted(map(self.path, self._shapes.values(shape, "path")))
        return "; ".join(filter(None, [" ".join([*paths, ", ".join(sorted(own))]).strip(), *sorted(inner)]))

    def value(self, term: Term, depth: int = 0) -> str:
        if not is_blank(term):
            return f"sh:{local(term)}" if local(term) else self._say(term)
        if (members := self._shapes.members(term)) and depth <= _DEEPEST:
            shown = [self.value(member, depth + 1) for member in members[:_MOST_MEMBERS]]
            return f"({', '.join([*shown, '...'] if len(members) > len(shown) else shown)})"
        return f"[{self._body(term, depth)}]"

    def path(self, path: Term, depth: int = 0) -> str:
        """As SPARQL writes it."""
        if not is_blank(path) or depth > 2 * _DEEPEST:
            return self._say(path)
        steps, separator = self._shapes.members(path), "/"
        for name in sorted(local(s.predicate) for s in self._shapes.about(path)):
            if steps or not name:
                continue
            if name == "alternativePath":
                steps, separator = self._shapes.members(self._shapes.values(path, name)[0]), "|"
            elif name == "inversePath" or name in REPEATS:
                text = self.path(self._shapes.values(path, name)[0], depth + 1)
                return text + REPEATS[name] if name in REPEATS else f"^{text}"
        text = separator.join(self.path(step, depth + 1) for step in steps or ())
        return f"({text})" if depth else text

    def _words_for(self, cause: Cause) -> tuple[str, list[Term], str, str | None]:
        name = cause.parameter
        given = self._shapes.values(cause.source, name) if name else []
        path = None if cause.path is None else self.path(cause.path)
        return name, given, _cut(listing(sorted(map(self.value, given)))), path

    def result(self, result: Result, is_instance: Callable[[Term, Term], bool]) -> str:
        """What follows the name of the focus node."""
        name, given, wanted, path = self._about(result.cause)
        value = result.focus if result.value is None else result.value
        if text := self._about_all(result, name, path or "", wanted):
            return text
        if name == "class":
            lacking = sorted(
                indefinite(self.value(cls)) for cls in given if not given[1:] or not is_instance(value, cls)
            )
            fault = f"is not {listing(lacking, 'or')}"
        elif name == "nodeKind":
            fault = f"is not {listing(sorted(_KINDS.get(local(kind), wanted) for kind in given))}"
        elif name in _FAULTS:
            fault = _FAULTS[name].format(wanted)
            if causes := sorted({self.result(detail, is_instance) for detail in result.details}):
                fault += f" (it {listing(causes, most=3)})"
        elif name == "expression":
            fault = "fails a node expression"
        elif name == "sparql":
            query = result.cause.constraint
            fault = f"fails {'a SPARQL constraint' if query is None or is_blank(query) else self._say(query)}"
        else:
            fault = f"fails {self.value(result.cause.component)}"
        if result.value is None or (path is None and value == result.focus):
            return f"{fault} on {path}" if path else fault
        return f"has {path or 'the value'} {self._say(value)}, which {fault}"

    def _about_all(self, result: Result, name: str, path: str, wanted: str) -> str | None:
        """For the components that do not judge one value by itself."""
        value = "" if result.value is None else self._say(result.value)
        if name.startswith("qualified"):
            inner = listing(
                sorted(map(self.value, self._shapes.values(result.cause.source, "qualifiedValueShape")))
            )
            side = "fewer" if name == "qualifiedMinCount" else "more"
            return f"has {side} than {wanted} {path} values that conform to {_cut(inner)}"
        match name:
            case "minCount":
                return f"has no {path} value" if wanted == "1" else f"has fewer than {wanted} {path} values"
            case "maxCount":
                return f"has more than {wanted} {path} value{'' if wanted == '1' else 's'}"
            case "hasValue":
                return f"lacks the {path} value {wanted}" if path else f"is not {wanted}"
            case "uniqueLang":
                return f"has several {path} values in one language"
            case "closed":
                return f"has {path} {value}, which the closed shape does not allow"
            case "equals":
                return f"has {value} for only one of {path or 'itself'} and {wanted}"
        return None


def show_test(test: dcq.Among | dcq.Passes | dcq.Defined, binding: Binding, holds: bool, say: Say) -> str:
    """For an explanation."""
    node, *others = (say(resolve(argument, binding)) for argument in dcq.arguments(test))
    verb, does = ("is", "does") if holds else ("is not", "does not")
    if isinstance(test, dcq.Defined):
        name = "its shape" if is_blank(test.definition.name) else say(test.definition.name)
        return f"{node} {'does not conform' if holds else 'conforms'} to {name}"
    if isinstance(test, dcq.Among):
        members = sorted(map(say, test.members))
        return f"{node} {verb} {'one of ' * (len(members) != 1)}{listing(members, 'or', _MOST_MEMBERS) or 'nothing'}"
    given = listing(others or map(say, test.given[: 1 if test.test == "pattern" else None]), "or")
    match test.test:
        case "datatype":
            return f"{node} {verb} a valid {given}"
        case "nodeKind":
            return f"{node} {verb} {_KINDS[local(test.given[0])]}"
        case "minLength" | "maxLength":
            return (
                f"{node} {does} have at {'least' if test.test == 'minLength' else 'most'} {given} characters"
            )
        case "pattern":
            return f"{node} {does} match {given}"
        case "languageIn":
            return f"{node} {verb} in the language {given}"
        case "<" | "<=":
            return f"{node} {verb} {'less than' if test.test == '<' else 'at most'} {given}"
        case "same" | "sameLanguage":
            return f"{node} {verb} {'the same as' if test.test == 'same' else 'another value in the language of'} {given}"
    assert_never(test.test)
