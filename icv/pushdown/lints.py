"""Answers what lints ask from an endpoint, which sends only the triples that look wrong."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Set

from pyoxigraph import Literal, NamedNode

from icv.constraints.lints.usage import UNINFORMATIVE
from icv.endpoint.fetching import Fetcher, TooLarge
from icv.endpoint.paging import Pager
from icv.endpoint.results import Node
from icv.endpoint.survey import ANY_TRIPLE, Survey, written
from icv.errors import Location
from icv.knowledge.vocabulary import Vocabulary
from icv.owl import expressions as e
from icv.query.dcq import Relation, relation_of
from icv.query.sparql.portable import string
from icv.query.sparql.templates import fill
from icv.rdf import vocabulary as v
from icv.rdf.terms import Statement, Term, Triple, iri_text

_MOST_LISTED = 200


class EndpointUsage:
    def __init__(self, fetcher: Fetcher, pager: Pager, survey: Survey, words: Vocabulary) -> None:
        self._fetcher, self._pager, self._survey, self._words = fetcher, pager, survey, words
        self._place = Location(fetcher.document.name)
        self.relations = survey.sizes.keys() - survey.schema
        self._end_types: dict[bool, defaultdict[Node | None, set[Node | None]]] = {}
        self._classes = [relation for relation in self.relations if relation.cls]

    def _matching(self, relation: Relation, test: str = "") -> list[Statement]:
        """Triples with a blank node come all together, whether they pass the test or not."""
        value = f"VALUES ?o {{ {written(relation.cls)} }} " if relation.cls else ""
        pattern = f"VALUES ?p {{ {written(relation.predicate)} }} {value}{ANY_TRIPLE}\n{test}"
        found = self._fetcher.matching(pattern, "the triples that look wrong")
        blanks = (t for t in self._fetcher.document.blank_triples if relation_of(*t[1:]) == relation)
        return self._placed((*found, *blanks))

    def _placed(self, triples: Iterable[Triple]) -> list[Statement]:
        return [Statement(*triple, self._place) for triple in dict.fromkeys(triples)]

    def statements(self, relation: Relation) -> Iterable[Statement]:
        return self._matching(relation)

    def with_values(self, predicate: NamedNode, kind: type[Term]) -> Iterable[Statement]:
        self._survey.learn(self.relations)
        if predicate not in (self._survey.datatypes if kind is Literal else self._survey.with_nodes):
            return ()
        return self._matching(Relation(predicate), f"FILTER ({'' if kind is Literal else '!'}isLiteral(?o))")

    def _types_at(self, role: e.Property) -> Set[Node | None]:
        """Of all that it leads from. One query serves all properties."""
        if role.inverse not in self._end_types:
            end = "?o" if role.inverse else "?s"
            pattern = f"{{ SELECT DISTINCT {end} ?p WHERE {{ {ANY_TRIPLE} }} }} {end} a ?t"
            found = self._end_types[role.inverse] = defaultdict(set)
            for prop, cls in self._pager.rows("?p ?t", pattern, joins_blanks=False):
                found[prop].add(cls)
        return self._end_types[role.inverse][role.iri]

    def from_only(self, role: e.Property, classes: Set[NamedNode]) -> Iterable[Statement]:
        end, relation = "?o" if role.inverse else "?s", Relation(role.iri)
        used = {relation.cls for relation in self._classes if relation.cls} - UNINFORMATIVE
        found: list[Statement] = []
        if not used.isdisjoint(classes) and not self._types_at(role).isdisjoint(classes):
            fitting = f"FILTER NOT EXISTS {{ {end} a ?u FILTER ({_among('?u', used - classes)}) }}"
            typed = f"FILTER EXISTS {{ {end} a ?t }}"
            found += self._matching(relation, f"{fitting} {typed}" if used - classes else typed)
        own = [node for node, types in self._words.types.items() if types - UNINFORMATIVE <= classes]
        return [*found, *self._placed(self._fetcher.around(own, [relation], not role.inverse) if own else ())]

    def types(self, nodes: Collection[Term]) -> Mapping[Term, Set[NamedNode]]:
        found = {node: set(self._words.types.get(node, ())) for node in nodes if isinstance(node, NamedNode)}
        for node, _, cls in self._fetcher.around(found, self._classes, True) if found else ():
            found[node].update([cls] if isinstance(cls, NamedNode) else ())
        return {node: types - UNINFORMATIVE for node, types in found.items()}

    def _nodes(self, variable: str, pattern: str) -> list[NamedNode]:
        rows = self._pager.rows(variable, pattern, most=self._fetcher.room + 1)
        if len(rows) > self._fetcher.room:
            raise TooLarge("the names to compare would pass the cap; raise --max-download")
        return [node for (node,) in rows if isinstance(node, NamedNode)]

    def undescribed(self) -> Collection[NamedNode]:
        self._survey.learn(self.relations)
        links = sorted(
            written(r.predicate)
            for r in self.relations
            if r.predicate in self._survey.with_nodes - {v.SAME_AS}
        )
        return self._nodes("?o", fill("undescribed", properties=" ".join(links))) if links else ()

    def described(self, namespaces: Collection[str]) -> Iterable[NamedNode]:
        tests = " || ".join(map(_is_in, sorted(namespaces)))
        is_few = 0 < len(namespaces) <= _MOST_LISTED // 4
        subjects = f"{{ SELECT DISTINCT ?s WHERE {{ {ANY_TRIPLE} }} }}"
        return self._nodes("?s", f"{subjects} FILTER (isIRI(?s){f' && ({tests})' if is_few else ''})")

    def named(self, texts: Collection[str], namespaces: Collection[str]) -> Iterable[NamedNode]:
        return self.described(namespaces)

    def referring_to(self, nodes: Set[Term]) -> Iterable[Statement]:
        properties = [
            relation for relation in self.relations if relation.predicate not in (v.TYPE, v.SAME_AS)
        ]
        return self._placed(self._fetcher.around(nodes, properties, False))


def _among(variable: str, nodes: Iterable[NamedNode]) -> str:
    return f'CONCAT("", STR({variable})) IN ({", ".join(sorted(string(iri_text(node)) for node in nodes))})'


def _is_in(namespace: str) -> str:
    """Not in one below it, which may hold most of the store. A bare host is compared with all the other hosts."""
    if "://" in namespace and not namespace.endswith(("/", "#")):
        return 'REGEX(STR(?s), "^[^/]*://[^/#]*$")'
    name = f"STRAFTER(STR(?s), {string(namespace)})"
    return f'(STRSTARTS(STR(?s), {string(namespace)}) && !CONTAINS({name}, "/") && !CONTAINS({name}, "#"))'
