"""The lints.

OWL infers where people expect a check. So they read asserted types only, and are silent where they know too little.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from functools import partial
from typing import NamedTuple

from pyoxigraph import Literal, NamedNode

from icv.constraints.lints.usage import UNINFORMATIVE, Usage
from icv.knowledge.namespaces import moved_namespaces
from icv.knowledge.schema import Schema
from icv.knowledge.vocabulary import Expectation, Vocabulary, namespace_of
from icv.owl import expressions as e
from icv.rdf import vocabulary as v
from icv.rdf.names import Namer, indefinite, listing, split_iri
from icv.rdf.spelling import blur, intended_keyword, near_miss
from icv.rdf.terms import INTERNAL, Statement, Term, Triple, iri, is_blank, is_triple_term
from icv.reasoning.datalog.equality import Equality

_FEWEST_DESCRIBED = 3
_MOST_COMPARED = 20_000_000  # pairs of names, in looking for suggestions
_LINKS_OUT = {v.SAME_AS, v.DIFFERENT_FROM, *v.ANNOTATION_PROPERTIES, *v.HEADER_PREDICATES}


class Hit(NamedTuple):
    """`say` words it to follow the subject's name. `corrected` is the triple with the `suggestion` in it."""

    statement: Statement
    term: NamedNode
    say: Callable[[Namer], str]
    source: Statement | None = None  # what the ontology says
    suggestion: NamedNode | None = None
    renames: bool = False  # whether that is for the predicate, and not for the value

    @property
    def corrected(self) -> Triple | None:
        subject, predicate, value, _ = self.statement
        if self.suggestion is None:
            return None
        return (subject, self.suggestion, value) if self.renames else (subject, predicate, self.suggestion)


class Linter:
    def __init__(
        self, schema: Schema, usage: Usage, equality: Equality, labels: Mapping[NamedNode, Literal]
    ) -> None:
        self._vocabulary = schema.once(Vocabulary)
        self._declared = schema.declarations
        self._usage, self._equality, self._labels = usage, equality, labels
        self._moved = moved_namespaces(schema, usage.relations)
        self._relations = sorted(usage.relations, key=str)
        self._properties = [
            relation.predicate for relation in self._relations if relation.predicate != v.TYPE
        ]

    def unknown_terms(self) -> Iterator[Hit]:
        words = self._vocabulary
        by_blur = {blur(term): term for term in sorted(words.declarations, key=str)}
        kinds = {
            is_class: _by_namespace(words.classes if is_class else words.properties)
            for is_class in (True, False)
        }
        for relation in self._relations:
            term, is_class = relation.cls or relation.predicate, relation.cls is not None
            (namespace, name), own = split_iri(term.value), kinds[is_class]
            fault, meant = "is not in the ontology", None
            if term in (words.classes if is_class else words.properties) or term in v.KNOWN:
                continue
            if term in words.declarations:
                fault = "is a property, not a class" if is_class else "is a class, not a property"
            elif term in words.known or namespace in self._moved:
                continue
            elif v.is_unknown_keyword(term):
                fault, meant = "is not a term of RDF, RDFS or OWL", intended_keyword(term)
            elif namespace not in words.namespaces or namespace not in own:
                meant = by_blur.get(blur(term))
                if meant is None:
                    continue
            meant = meant or self._meant(name, namespace, own)
            for statement in self._usage.statements(relation):
                yield Hit(
                    statement, term, partial(_uses, statement, fault), None, meant, renames=not is_class
                )

    def _meant(self, name: str, namespace: str, declared: Mapping[str, list[str]]) -> NamedNode | None:
        """The same name in another of the ontology's namespaces, or a like one in this."""
        homes = [other for other, names in declared.items() if other != namespace and name in names]
        if len(homes) == 1:
            return iri(homes[0] + name)
        close = near_miss(name, declared.get(namespace, []))
        return iri(namespace + close) if close else None

    def deprecated_terms(self) -> Iterator[Hit]:
        words = self._vocabulary
        for relation in self._relations:
            if source := words.deprecated.get(term := relation.cls or relation.predicate):
                for s in self._usage.statements(relation):
                    yield Hit(
                        s,
                        term,
                        partial(_uses, s, "is deprecated"),
                        source,
                        words.replacement(term),
                        not relation.cls,
                    )
        individuals: set[Term] = {node for node in words.deprecated if node not in words.declarations}
        for s in self._usage.referring_to(individuals) if individuals else ():
            if (
                isinstance(node := s.object, NamedNode)
                and node in individuals
                and s.subject not in words.deprecated
            ):
                say = partial(_has, s, "which is deprecated")
                yield Hit(s, node, say, words.deprecated[node], words.replacement(node))

    def literals_for_nodes(self) -> Iterator[Hit]:
        found = [(s, source) for s, source in self._of_other_kind(NamedNode) if not is_triple_term(s.object)]
        named = self._by_name(found) if found else {}
        for statement, source in found:
            say = partial(_has, statement, "which is a literal where a node belongs")
            yield Hit(
                statement, statement.predicate, say, source, named.get(statement.object.value.strip().lower())
            )

    def _by_name(self, found: Sequence[tuple[Statement, Statement]]) -> dict[str, NamedNode]:
        """The described nodes that these literals spell out, by IRI, local name or label, where there is just one."""
        texts = {statement.object.value.strip().lower() for statement, _ in found}
        namespaces = {namespace_of(t) for s, _ in found for t in (s.subject, s.object) if "/" in t.value}
        meanings: defaultdict[str, set[NamedNode]] = defaultdict(set)
        for node in (*self._usage.named(texts, namespaces), *self._vocabulary.types):
            if isinstance(node, NamedNode) and not is_blank(node):
                names = {node.value, split_iri(node.value)[1], self._labels.get(node, node).value}
                for text in texts.intersection(map(str.lower, names)):
                    meanings[text].add(node)
        return {text: nodes.pop() for text, nodes in meanings.items() if len(nodes) == 1}

    def nodes_for_literals(self) -> Iterator[Hit]:
        for statement, source in self._of_other_kind(Literal):
            yield Hit(
                statement,
                statement.predicate,
                partial(_has, statement, "which is a node where a literal belongs"),
                source,
            )

    def _of_other_kind(self, wanted: type[Term]) -> Iterator[tuple[Statement, Statement]]:
        other = NamedNode if wanted is Literal else Literal
        for prop in self._properties:
            if (said := self._vocabulary.kind_of_values(prop)) and said[0] is wanted:
                yield from (
                    (s, said[1]) for s in self._usage.with_values(prop, other) if isinstance(s.object, other)
                )

    def wrong_classes(self) -> Iterator[Hit]:
        words, seen = self._vocabulary, set[Triple]()
        used = {r.cls for r in self._relations if r.cls}.union(*words.types.values()) - UNINFORMATIVE
        misfits: dict[frozenset[NamedNode], set[NamedNode]] = {}
        for role in (e.Property(prop, inverse) for prop in self._properties for inverse in (True, False)):
            expectations = words.expectations(role)
            for expected, source in expectations:
                if expected not in misfits:
                    misfits[expected] = {
                        c for c in used if not any(words.may_be(c, each) for each in expected)
                    }
                found = list(self._usage.from_only(role, misfits[expected])) if misfits[expected] else []
                types = self._usage.types({s.object if role.inverse else s.subject for s in found})
                for statement in found:
                    own = types.get(statement.object if role.inverse else statement.subject)
                    if own and own <= misfits[expected] and statement.triple not in seen:
                        seen.add(statement.triple)
                        say = partial(_misfit, statement, role, own, expected, source, expectations)
                        yield Hit(statement, role.iri, say, source)

    def dangling_references(self) -> Iterator[Hit]:
        words, names = self._vocabulary, self._equality.names
        absent = _by_namespace(
            {n for n in self._usage.undescribed() if not n.value.startswith(INTERNAL)}
            - {n for n in words.known if isinstance(n, NamedNode)}
        )
        there = _by_namespace({*self._usage.described(absent), *words.types} if absent else ())
        sites = [namespace for namespace, own in there.items() if own == [""]]
        meant: dict[Term, NamedNode | None] = {}
        budget = _MOST_COMPARED
        for namespace, own in absent.items():
            known = [] if words.is_elsewhere(namespace) else there.get(namespace, [])
            is_own = namespace in words.namespaces or len(known) >= max(_FEWEST_DESCRIBED, len(own))
            # A bare host has no namespace, and is compared with the other hosts.
            start, own, known = ("", [namespace], sites) if own == [""] else (namespace, own, known)
            for name in own:
                budget -= len(known)
                close = near_miss(name, known) if known and budget > 0 else None
                node = iri(start + name)
                if (close or (is_own and name and start)) and len(names(node)) == 1:
                    meant[node] = iri(start + close) if close else None
        for statement in self._usage.referring_to(meant.keys()) if meant else ():
            _, predicate, value, _ = statement
            if isinstance(value, NamedNode) and value in meant and predicate not in _LINKS_OUT:
                yield Hit(
                    statement,
                    value,
                    partial(_has, statement, "which is described nowhere"),
                    None,
                    meant[value],
                )


def _by_namespace(nodes: Iterable[Term]) -> dict[str, list[str]]:
    found: defaultdict[str, list[str]] = defaultdict(list)
    for namespace, name in sorted(split_iri(node.value) for node in nodes):
        found[namespace].append(name)
    return dict(found)


def _uses(statement: Statement, fault: str, name: Namer) -> str:
    if statement.predicate == v.TYPE:
        return f"has the type {name(statement.object)}, which {fault}"
    return f"uses {name(statement.predicate)}, which {fault}"


def _has(statement: Statement, fault: str, name: Namer) -> str:
    return f"has {name(statement.predicate)} {name(statement.object)}, {fault}"


def _misfit(
    statement: Statement,
    role: e.Property,
    own: Set[NamedNode],
    expected: Set[NamedNode],
    source: Statement,
    expectations: Sequence[Expectation],
    name: Namer,
) -> str:
    actual = indefinite(listing(sorted(map(name, own)), most=3))
    wanted = indefinite(listing(sorted(map(name, expected)), "or", 4))
    end = "range" if source.predicate == v.rdfs("range") else "domain"
    # Authors often state two where they mean either, and then the fault is the ontology's.
    stated = {other.object for _, other in expectations if other.triple[:2] == source.triple[:2]}
    why = ""
    if len(stated) > 1 and not own.isdisjoint(stated):
        why = f"; the ontology gives {name(source.subject)} {len(stated)} {end}s, which must all hold"
    if role.inverse:
        return _has(statement, f"which is {actual} where {wanted} belongs{why}", name)
    return f"is {actual}, but has {name(role.iri)}, which is for {wanted}{why}"
