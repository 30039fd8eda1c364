"""The terms that an ontology defines, and what it expects of their use. Only what is stated counts here."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import permutations
from typing import NamedTuple, Protocol

from pyoxigraph import Literal, NamedNode

from icv.closure import closure
from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.owl.declarations import Declarations
from icv.owl.read_assertions import named_individuals
from icv.owl.read_axioms import Reading
from icv.rdf import vocabulary as v
from icv.rdf.names import split_iri
from icv.rdf.terms import Statement, Term, is_blank
from icv.reasoning.saturation.role_paths import role_inclusions

_PROPERTY_TYPES = {
    v.rdf("Property"),
    *map(v.owl, ("ObjectProperty", "DatatypeProperty", "AnnotationProperty")),
}
_PROPERTY_TYPES |= v.CHARACTERISTICS | {v.owl("DeprecatedProperty")}
_CLASS_TYPES = {v.owl("Class"), v.rdfs("Class"), v.owl("DeprecatedClass")}
_DECLARING = (_PROPERTY_TYPES | _CLASS_TYPES) - v.CHARACTERISTICS
_REPLACED_BY = ("isReplacedBy", "supersededBy", "IAO_0100001")
_SCHEMA_ORG = re.compile("https?://schema.org/(.*)")
_WRITTEN_AS_TEXT = ("Quantity", "Duration")
_SCHEMA_ORG_DATATYPES = ("DataType", "Text", "Number", "Boolean", "Date", "DateTime", "Time")


class Stated(Protocol):
    """The parts of a `Schema` that are read here."""

    ontology_statements: Sequence[Statement]
    data_statements: Sequence[Statement]
    ontology: Reading
    data: Reading
    declarations: Declarations
    entities: set[NamedNode]


class Expectation(NamedTuple):
    """What a property leads from is in one of the `classes`, says the `source`."""

    classes: frozenset[NamedNode]
    source: Statement


class Vocabulary:
    def __init__(self, schema: Stated) -> None:
        self._schema = schema
        self._declared = schema.declarations
        self._statements = [*schema.ontology_statements, *schema.data_statements]
        self._axioms = [*schema.ontology.axioms, *schema.data.axioms]
        self.declarations: dict[NamedNode, Statement] = {}
        self.classes: set[NamedNode] = set()
        self.properties: set[NamedNode] = set()
        for statement in self._statements:
            subject, predicate, value, _ = statement
            if (
                predicate == v.TYPE
                and not is_blank(subject)
                and (value in _CLASS_TYPES or value in _PROPERTY_TYPES)
            ):
                (self.classes if value in _CLASS_TYPES else self.properties).add(subject)
                self.declarations.setdefault(subject, statement)
        self._above: dict[NamedNode, set[NamedNode]] = {}

    @cached_property
    def homes(self) -> set[str]:
        """Its own namespaces. An ontology often declares a few terms of others, which does not define those."""
        headers = {_stem(node.value) for node in self._declared.ontologies}
        preferred = (s for s in self._statements if s.predicate.value.endswith("/preferredNamespaceUri"))
        headers |= {_stem(statement.object.value) for statement in preferred}
        by_file: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for term, predicate, value, location in self._statements:
            if predicate == v.TYPE and term in self.declarations and value in _DECLARING:
                by_file[location.file][namespace_of(term)] += 1
        in_ontology = {statement.location.file for statement in self._schema.ontology_statements}
        found: set[str] = set()
        for file, counts in by_file.items():
            own = {namespace for namespace in counts if _stem(namespace) in headers}
            found |= own or ({max(sorted(counts), key=counts.__getitem__)} if file in in_ontology else set())
        return found - {*v.PREFIXES.values(), ""}

    @cached_property
    def namespaces(self) -> set[str]:
        """Those whose terms it lists."""
        # A few axioms that were jotted down, with a declaration here and there, are no list of terms.
        used = {
            term
            for stated in self._axioms
            for term in (*a.classes_in(stated.axiom), *a.properties_in(stated.axiom))
        }
        balance = Counter(map(namespace_of, self.declarations))
        balance.subtract(map(namespace_of, used - self.declarations.keys()))
        return {namespace for namespace in self.homes if balance[namespace] > 0}

    @cached_property
    def _not_loaded(self) -> set[str]:
        imports = {_stem(s.object.value) for s in self._statements if s.predicate == v.IMPORTS}
        return imports - {_stem(node.value) for node in self._declared.ontologies}

    def is_elsewhere(self, namespace: str) -> bool:
        """Whether it is that of an import that was not loaded, and of which the ontology at hand is no copy."""
        return namespace not in self.namespaces and _stem(namespace) in self._not_loaded

    @cached_property
    def known(self) -> set[Term]:
        """All that the ontology or the constraints name."""
        described = (statement.subject for statement in self._statements)
        return {*self._schema.entities, *described, *(n for n in named_individuals(self._axioms))}

    @cached_property
    def types(self) -> dict[Term, set[NamedNode]]:
        """Of the ontology's own individuals."""
        found: dict[Term, set[NamedNode]] = {}
        for subject, predicate, value, _ in self._schema.ontology.rest:
            if predicate == v.TYPE and isinstance(value, NamedNode):
                found.setdefault(subject, set()).add(value)
        return found

    @cached_property
    def deprecated(self) -> dict[NamedNode, Statement]:
        def deprecates(predicate: NamedNode, value: Term) -> bool:
            name = split_iri(predicate.value)[1]
            return (
                (predicate == v.owl("deprecated") and value.value in ("true", "1"))
                or (predicate == v.TYPE and value in (v.owl("DeprecatedClass"), v.owl("DeprecatedProperty")))
                or (name == "term_status" and value.value == "deprecated")
                or name == "supersededBy"
            )

        return {s.subject: s for s in self._statements if deprecates(s.predicate, s.object)}

    def replacement(self, term: NamedNode) -> NamedNode | None:
        return self._replacements.get(term)

    @cached_property
    def _replacements(self) -> dict[Term, NamedNode]:
        same = (v.owl("equivalentClass"), v.owl("equivalentProperty"), v.SAME_AS)
        pairs = [p for s in self._statements if s.predicate in same for p in permutations(s.triple[::2])]
        pairs += [s.triple[::2] for s in self._statements if s.predicate.value.endswith(_REPLACED_BY)]
        usable = ((old, new) for old, new in pairs if new not in self.deprecated and not is_blank(new))
        return {old: new for old, new in usable if isinstance(new, NamedNode)}

    @cached_property
    def _parents(self) -> dict[NamedNode, list[NamedNode]]:
        parents: defaultdict[NamedNode, list[NamedNode]] = defaultdict(list)
        for sub, sup in self._inclusions():
            for lower in _named(sub, e.ObjectUnionOf):
                parents[lower] += _named(sup, e.ObjectIntersectionOf)
        return dict(parents)

    def _inclusions(self) -> Iterator[tuple[e.ClassExpression, ...]]:
        for stated in self._axioms:
            match stated.axiom:
                case a.SubClassOf(sub, sup):
                    yield sub, sup
                case a.EquivalentClasses(operands):
                    yield from permutations(operands, 2)
                case a.DisjointUnion(whole, operands):
                    yield from permutations((whole, e.ObjectUnionOf(operands)))

    def above(self, cls: NamedNode) -> set[NamedNode]:
        """With the class itself."""
        if cls not in self._above:
            self._above[cls] = set(closure([cls], lambda each: self._parents.get(each, ())))
        return self._above[cls]

    @cached_property
    def _definitions(self) -> dict[NamedNode, list[list[NamedNode]]]:
        """For a class that restrictions define: the named classes that each definition asks for beside them."""
        found: dict[NamedNode, list[list[NamedNode]]] = {}
        for sub, sup in self._inclusions():
            for part in sub.operands if isinstance(sub, e.ObjectUnionOf) else (sub,):
                if isinstance(sup, e.Class) and not isinstance(part, e.Class | e.ObjectOneOf):
                    found.setdefault(sup.iri, []).append(_named(part, e.ObjectIntersectionOf))
        return found

    @cached_property
    def _covers(self) -> dict[NamedNode, list[NamedNode]]:
        unions = ((sub, sup) for sub, sup in self._inclusions() if isinstance(sup, e.ObjectUnionOf))
        return {sub.iri: _named(sup, e.ObjectUnionOf) for sub, sup in unions if isinstance(sub, e.Class)}

    def may_be(self, cls: NamedNode, expected: NamedNode) -> bool:
        """False only if the ontology knows both well, and has a member of the first be something else."""
        mine, theirs = self.above(cls), self.above(expected)
        if cls not in self.classes or expected in mine or cls in theirs or _schema_org(mine, "Role"):
            return True
        # What lies above another ontology's class is not known.
        if (self._is_foreign(expected) and any(map(self._is_foreign, mine))) or (
            self._is_foreign(cls) and any(map(self._is_foreign, theirs))
        ):
            return True
        options = (option for each in mine for option in self._covers.get(each, ()) if option not in mine)
        return any(map(mine.issuperset, self._definitions.get(expected, ()))) or (
            cls in self._covers and any(expected in self.above(option) for option in options)
        )

    def _is_foreign(self, cls: NamedNode) -> bool:
        return cls not in (v.THING, v.RESOURCE) and namespace_of(cls) not in self.homes

    @cached_property
    def _super_roles(self) -> dict[e.Property, list[e.Property]]:
        found: dict[e.Property, list[e.Property]] = {}
        for stated in self._axioms:
            for chain, parent in role_inclusions(stated.axiom):
                found.setdefault(chain[0], []).extend([] if chain[1:] else [parent])
        return found

    def roles_above(self, role: e.Property) -> list[e.Property]:
        return closure([role], lambda each: self._super_roles.get(each, ()))

    @cached_property
    def _stated_ends(self) -> dict[e.Property, list[tuple[e.Filler, Statement]]]:
        """Domains. A range is the domain of the inverse."""
        found: defaultdict[e.Property, list[tuple[e.Filler, Statement]]] = defaultdict(list)
        for stated in self._axioms:
            if isinstance(axiom := stated.axiom, a.PropertyDomain):
                found[axiom.property].append((axiom.domain, stated.statements[0]))
            elif isinstance(axiom, a.PropertyRange):
                found[axiom.property.inverted()].append((axiom.range, stated.statements[0]))
        return dict(found)

    @cached_property
    def _included(self) -> dict[e.Property, list[Statement]]:
        found: dict[e.Property, list[Statement]] = {}
        for statement in self._statements:
            name = statement.predicate.value.rpartition("/")[2].rpartition("#")[2]
            if name in ("domainIncludes", "rangeIncludes") and isinstance(statement.object, NamedNode):
                found.setdefault(e.Property(statement.subject, name == "rangeIncludes"), []).append(statement)
        return found

    def _alternatives(self, role: e.Property) -> list[Statement]:
        """Those of the nearest property that has some, since one below may allow more."""
        own = (each for each in self.roles_above(role) if each.inverse == role.inverse)
        return next(filter(None, map(self._included.get, own)), [])

    def domains(self, role: e.Property) -> list[tuple[e.Filler, Statement]]:
        roles = (
            each for each in self.roles_above(role) if not self._declared.is_annotation_property(each.iri)
        )
        return [end for each in roles for end in self._stated_ends.get(each, ())]

    def expectations(self, role: e.Property) -> list[Expectation]:
        """All of them hold of whatever the role leads from."""
        found = [
            Expectation(classes, source)
            for filler, source in self.domains(role)
            for classes in _choices(filler)
        ]
        listed = self._alternatives(role)
        classes = frozenset(s.object for s in listed if isinstance(s.object, NamedNode))
        if listed and not any(map(is_blank, classes)) and not self._allows_any_iri(classes):
            found.append(Expectation(classes, listed[0]))
        return [
            each
            for each in found
            if each.classes.isdisjoint((v.THING, v.RESOURCE)) and not all(map(self.is_datatype, each.classes))
        ]

    def _allows_any_iri(self, classes: frozenset[NamedNode]) -> bool:
        return any(cls == v.xsd("anyURI") or _schema_org(self.above(cls), "URL") for cls in classes)

    def is_datatype(self, cls: NamedNode) -> bool:
        above = self.above(cls)
        return any(map(self._declared.is_datatype, above)) or _schema_org(above, *_SCHEMA_ORG_DATATYPES)

    def kind_of_values(self, prop: NamedNode) -> tuple[type[Term], Statement] | None:
        """Whether its values are nodes or literals, and what says so. None unless all that is said agrees."""
        declared, role = self._declared, e.Property(prop, True)
        if declared.is_annotation_property(prop):
            return None
        said: dict[type[Term], Statement] = {}
        for each in self.roles_above(role):
            for kind, names in ((NamedNode, declared.object_properties), (Literal, declared.data_properties)):
                if each.iri in names and each.iri in self.declarations:
                    said.setdefault(kind, self.declarations[each.iri])
        for filler, source in self.domains(role):
            named = {cls for classes in _choices(filler) for cls in classes} - {v.RESOURCE, v.THING}
            if isinstance(filler, e.DataRange) and (said or filler != e.Datatype(v.xsd("anyURI"))):
                said.setdefault(Literal, source)
            elif named and named <= self.classes and not any(map(self.is_datatype, named)) and not said:
                said[NamedNode] = source
        listed = self._alternatives(role)
        classes = frozenset(s.object for s in listed if isinstance(s.object, NamedNode))
        kinds = set(map(self.is_datatype, classes))
        kinds |= (
            {True, False}
            if any(_schema_org(self.above(cls), *_WRITTEN_AS_TEXT) for cls in classes)
            else set()
        )
        if (
            not said
            and len(kinds) == 1
            and not self._allows_any_iri(classes)
            and (True in kinds or classes <= self.classes)
        ):
            said[Literal if kinds == {True} else NamedNode] = listed[0]
        return next(iter(said.items())) if len(said) == 1 else None


def namespace_of(node: Term) -> str:
    return split_iri(node.value)[0]


def _stem(iri: str) -> str:
    return iri.rstrip("#/").partition("://")[2] or iri.rstrip("#/:")


def _schema_org(classes: set[NamedNode], *names: str) -> bool:
    return any((found := _SCHEMA_ORG.fullmatch(cls.value)) and found[1] in names for cls in classes)


def _named(expression: e.Filler, joined: type[e.ObjectUnionOf | e.ObjectIntersectionOf]) -> list[NamedNode]:
    if isinstance(expression, joined):
        return [cls for operand in expression.operands for cls in _named(operand, joined)]
    return [expression.iri] if isinstance(expression, e.Class) else []


def _choices(filler: e.Filler) -> list[frozenset[NamedNode]]:
    """Sets of classes, such that a member of the filler is in some class of each."""
    match filler:
        case e.Class(iri):
            return [frozenset([iri])]
        case e.ObjectIntersectionOf(operands):
            return [choice for operand in operands for choice in _choices(operand)]
        case e.ObjectUnionOf(operands) if operands and all(each := [*map(_choices, operands)]):
            return [frozenset().union(*(choices[0] for choices in each))]
    return []
