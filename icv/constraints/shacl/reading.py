"""A shapes graph: which shapes have targets, what identifies them, and what they read."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import chain

from pyoxigraph import NamedNode

from icv import limits
from icv.closure import closure
from icv.constraints.shacl.results import Cause, ShapeFailure
from icv.constraints.shacl.terms import local, sh
from icv.errors import InputError, Location
from icv.inputs.documents import Document
from icv.knowledge.memo import Memo
from icv.query.paths import AlternativePath, Path, RepeatedPath, Step, inverted, sequence
from icv.rdf import vocabulary as v
from icv.rdf.terms import Statement, Term, digest, is_blank, term_text
from icv.rdf.vocabulary import FIRST, NIL, REST

SUBCLASS = v.rdfs("subClassOf")


TARGETS = ("targetClass", "targetNode", "targetSubjectsOf", "targetObjectsOf", "target")
NESTING = ("property", "node", "not", "qualifiedValueShape")
NESTING_LISTS = ("and", "or", "xone")
PAIRS = ("equals", "disjoint", "lessThan", "lessThanOrEquals")
REPEATS = {"zeroOrMorePath": "*", "oneOrMorePath": "+", "zeroOrOnePath": "?"}
_PARAMETERS = {"class", "datatype", "nodeKind", "pattern", "languageIn", "closed", "hasValue", "in", "sparql"}
_PARAMETERS |= {side + bound for side in ("min", "max") for bound in ("Inclusive", "Exclusive", "Length")}
_PARAMETERS |= {"path", *NESTING, *NESTING_LISTS, *PAIRS}
# Editing these changes no verdict, so it must change no id.
DESCRIPTIVE = ("name", "description", "message", "severity", "order", "group", "defaultValue")
_ANNOTATIONS = {v.TYPE, v.LABEL, v.rdfs("comment"), *map(sh, DESCRIPTIVE)}


class ShapeSet(Memo):
    """The union of the documents. `targeted` are the shapes that have targets."""

    def __init__(self, documents: Sequence[Document]) -> None:
        self.documents, self._derived = documents, {}
        self.statements = [statement for document in documents for statement in document.statements()]
        self._about: defaultdict[Term, dict[tuple[NamedNode, Term], Statement]] = defaultdict(dict)
        for statement in self.statements:
            self._about[statement.subject].setdefault(statement.triple[1:], statement)
        self._values: dict[tuple[Term, str], list[Term]] = {}
        for node, own in self._about.items():
            for predicate, value in own:
                self._values.setdefault((node, predicate.value), []).append(value)
        self._structures: dict[Term, str] = {}
        self._metaclasses = subclasses([v.rdfs("Class"), v.owl("Class")], self.statements)
        self.targeted = [
            node
            for node in self._about
            if self.is_class(node) or any(local(s.predicate) in TARGETS for s in self.about(node))
        ]

    def about(self, node: Term) -> Collection[Statement]:
        return self._about[node].values() if node in self._about else ()

    def values(self, node: Term, predicate: str | NamedNode) -> list[Term]:
        return list(
            self._values.get((node, v.SH + predicate if isinstance(predicate, str) else predicate.value), ())
        )

    def members(self, head: Term) -> list[Term] | None:
        """None unless it is a well-formed list."""
        cells: dict[Term, Term] = {}
        while head != NIL:
            first, rest = self.values(head, FIRST), self.values(head, REST)
            if head in cells or len(first) != 1 or len(rest) != 1:
                return None
            cells[head], head = first[0], rest[0]
        return list(cells.values())

    def is_class(self, node: Term) -> bool:
        """Whether it is a shape that targets its own instances."""
        types = self.values(node, v.TYPE)
        return not self._metaclasses.isdisjoint(types) and (
            any(local(cls) in ("NodeShape", "PropertyShape") for cls in types)
            or any(local(s.predicate) in _PARAMETERS for s in self.about(node))
        )

    def is_on(self, node: Term, switch: str) -> bool:
        return any(value.value == "true" for value in self.values(node, switch))

    def location(self, node: Term) -> Location:
        places = [statement.location for statement in self.about(node)]
        if not places:
            return next(s.location for s in self.statements if s.object == node)
        return min((p for p in places if p.file == places[0].file), key=lambda place: place.line or 0)

    def instances(self, name: str) -> list[Term]:
        """Of a class of SHACL."""
        classes = subclasses([sh(name)], self.statements)
        return list(
            dict.fromkeys(s.subject for s in self.statements if s.predicate == v.TYPE and s.object in classes)
        )

    @cached_property
    def functions(self) -> set[NamedNode]:
        return {node for node in self.instances("SPARQLFunction") if isinstance(node, NamedNode)}

    def path(self, node: Term, above: tuple[Term, ...] = ()) -> Path:
        if isinstance(node, NamedNode) and not is_blank(node):
            return Step(node)
        if node in above or len(above) > limits.EXPRESSION_DEPTH:
            raise ShapeFailure("the path holds itself")
        inner = partial(self.path, above=(*above, node))
        if members := self.members(node):
            return sequence(map(inner, members))
        match [(name, s.object) for s in self.about(node) if (name := local(s.predicate)).endswith("Path")]:
            case [("inversePath", part)]:
                return inverted(inner(part))
            case [("alternativePath", head)] if members := self.members(head):
                return AlternativePath(tuple(map(inner, members)))
            case [(name, part)] if name in REPEATS:
                return RepeatedPath(inner(part), REPEATS[name])
        raise ShapeFailure("sh:path takes a property, a list of paths, or one sh:inversePath or the like")

    def messages(self, cause: Cause) -> list[Term]:
        """The author's: the validator's, else the constraint's, else the shape's."""
        owners = [cause.source, *([] if cause.constraint is None else [cause.constraint])]
        if not cause.parameter:
            kinds = ("validator", "nodeValidator", "propertyValidator")
            owners += [cause.component, *(x for kind in kinds for x in self.values(cause.component, kind))]
        return next(filter(None, (self.values(owner, "message") for owner in reversed(owners))), [])

    def _document(self, node: Term) -> Document:
        file = self.location(node).file
        return next(document for document in self.documents if document.name == file)

    def base_of(self, node: Term) -> str:
        return self._document(node).base or "urn:icv:base"

    def prefixes_of(self, query: Term) -> dict[str, list[str]]:
        """By its sh:prefixes, else by its file, else by any declaration of the shapes."""

        def declared(owners: Iterable[Term]) -> dict[str, list[str]]:
            found: defaultdict[str, set[str]] = defaultdict(set)
            for each in (each for owner in owners for each in self.values(owner, "declare")):
                for prefix in self.values(each, "prefix"):
                    found[prefix.value].update(
                        namespace.value for namespace in self.values(each, "namespace")
                    )
            return {prefix: sorted(namespaces) for prefix, namespaces in found.items()}

        own = closure(self.values(query, "prefixes"), lambda node: self.values(node, v.IMPORTS))
        in_file = self._document(query).declared_prefixes()
        return (
            {prefix: [v.PREFIXES[prefix]] for prefix in ("rdf", "rdfs", "owl", "xsd")}
            | declared(self._declaring)
            | {prefix: [namespace] for prefix, namespace in in_file.items()}
            | declared(own)
        )

    @cached_property
    def _declaring(self) -> set[Term]:
        return {s.subject for s in self.statements if s.predicate == sh("declare")}

    @cached_property
    def _holders(self) -> dict[Term, list[Term]]:
        found: dict[Term, list[Term]] = {}
        for statement in self.statements:
            if local(statement.predicate) == "property":
                found.setdefault(statement.object, []).append(statement.subject)
        return found

    def siblings(self, shape: Term) -> list[Term]:
        """The qualified shapes that its values must not conform to."""
        holders = self._holders.get(shape, ()) if self.is_on(shape, "qualifiedValueShapesDisjoint") else ()
        others = (each for holder in holders for each in self.values(holder, "property"))
        found = dict.fromkeys(q for each in others for q in self.values(each, "qualifiedValueShape"))
        return [each for each in found if each not in self.values(shape, "qualifiedValueShape")]

    def _inside(self, node: Term) -> Iterator[Term]:
        lists = (self.members(head) or () for name in NESTING_LISTS for head in self.values(node, name))
        others = chain(*(self.values(node, name) for name in NESTING), *lists)
        return (other for other in others if not self.is_on(other, "deactivated"))

    def referred_to(self, shape: Term) -> list[Term]:
        """The active shapes that its verdict depends on directly."""
        return [*self._inside(shape), *self.siblings(shape)]

    def nested(self, shape: Term) -> list[Term]:
        """The shape and the active ones that it refers to, at any depth."""
        return closure([shape], self._inside)

    def own(self, shape: Term) -> list[Term]:
        """The shape, with the nodes of its queries and expressions."""
        queries = (
            s.object for s in self.about(shape) if local(s.predicate) in ("sparql", "expression", "js")
        )
        return [shape, *queries]

    def parts(self, shape: Term) -> set[Term]:
        """Those, with the nodes of their paths, lists, queries and rules."""

        def inner(node: Term) -> Iterator[Term]:
            own = (
                o
                for _, p, o, _ in self.about(node)
                if is_blank(o) or local(p) in ("sparql", "target", "rule", "js")
            )
            return (part for part in own if not self.is_on(part, "deactivated"))

        return set(closure(self.nested(shape), inner))

    def structure(self, term: Term, above: frozenset[Term] = frozenset()) -> str:
        """A name, or a hash of what a blank node says. Users store ids made from it, so it must never change."""
        if not is_blank(term):
            return term_text(term)
        if term in above:
            return "cycle"
        if not above and term in self._structures:
            return self._structures[term]
        inner = above | {term}
        if members := self.members(term):
            parts = [self.structure(member, inner) for member in members]
        else:
            said = (s for s in self.about(term) if s.predicate not in _ANNOTATIONS)
            parts = sorted(f"{s.predicate} {self.structure(s.object, inner)}" for s in said)
        result = digest("\n".join(parts))
        if not above:
            self._structures[term] = result
        return result

    @cached_property
    def keys(self) -> dict[Term, str]:
        """A hash for each targeted shape. Blank ones that differ only in severity or wording are numbered."""
        seen: Counter[str] = Counter()
        keys = {}
        for shape in sorted(self.targeted, key=self._wording):
            seen[structure := self.structure(shape)] += 1
            keys[shape] = digest(f"{structure}\n{seen[structure]}")
        return keys

    def _wording(self, shape: Term) -> list[str]:
        said = (s for node in self.nested(shape) for s in self.about(node) if s.predicate in _ANNOTATIONS)
        return sorted(f"{s.predicate} {s.object}" for s in said if not is_blank(s.object))

    def require_targets(self, named: Iterable[Document]) -> None:
        """A file that was named must have a target, or serve a shape that has."""
        used = {part for shape in self.targeted for part in self.parts(shape)}
        for document in named if self.targeted else self.documents[:1]:
            statements = document.statements() if self.targeted else self.statements
            serves = (
                s.subject in used
                or s.predicate == v.IMPORTS
                or local(s.predicate) in ("declare", "parameter")
                for s in statements
            )
            if not self.targeted or not any(serves):
                raise InputError(_why_idle(statements), Location(document.name))


def subclasses(classes: Iterable[Term], statements: Iterable[Statement]) -> set[Term]:
    """The classes and all those below them."""
    below: defaultdict[Term, list[Term]] = defaultdict(list)
    for statement in statements:
        if statement.predicate == SUBCLASS:
            below[statement.object].append(statement.subject)
    return set(closure(classes, lambda cls: below.get(cls, ())))


def _why_idle(statements: Sequence[Statement]) -> str:
    if any(local(s.predicate) or local(s.object) in ("NodeShape", "PropertyShape") for s in statements):
        return (
            "no shape here has a target, so nothing would be checked; add sh:targetClass, sh:targetNode, "
            "sh:targetSubjectsOf or sh:targetObjectsOf"
        )
    if any(s.predicate in v.AXIOM_PREDICATES for s in statements):
        return "these are OWL axioms, not SHACL shapes; give them with -c or --ontology"
    return f"there are no SHACL shapes here: nothing is in the namespace <{v.SH}>"
