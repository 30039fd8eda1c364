"""The knowledge base as plain RDF, for queries outside the DCQ^not fragment."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from itertools import chain, islice
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from pyoxigraph import BlankNode, Literal, NamedNode, Quad, QuerySolutions, Store

from icv.errors import InputError
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.evidence import Evidence
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import STRING
from icv.rdf.terms import INTERNAL, Term, Triple, blank, expanded, iri_text, is_blank, is_triple_term

if TYPE_CHECKING:
    from icv.query.sparql.reading import UserQuery

UNBOUND = blank("unbound")  # stands in a row for a column that has no value
_BATCH = 20_000


def view_for(knowledge: KnowledgeBase, query: UserQuery) -> View:
    """Queries share a view, unless they name merged individuals differently or ask for owl:Thing."""
    equality, named = knowledge.equality, query.iris()
    merged = {equality.find(iri) for iri in named if equality.find(iri) != iri}
    special = frozenset(iri for iri in named if equality.find(iri) in merged or iri == v.THING)
    return knowledge.once(_latest_views)(special)


def _latest_views(knowledge: KnowledgeBase) -> Callable[[frozenset[NamedNode]], View]:
    return lru_cache(2)(partial(View, knowledge))


def inferred_triples(knowledge: KnowledgeBase, with_thing: bool = False) -> Iterator[Triple]:
    """The stored facts, less icv's own and the asserted ones with a literal, which have their own spellings."""
    evidence = Evidence(knowledge)
    for fact in knowledge.store.match(None, None, None):
        subject, predicate, value = fact
        if iri_text(predicate).startswith(INTERNAL):
            continue
        if isinstance(value, Literal):
            if not evidence.asserted(fact):
                yield subject, predicate, evidence.as_written(fact)
        elif predicate != v.TYPE or (
            with_thing if value == v.THING else not iri_text(value).startswith(INTERNAL)
        ):
            yield fact


class View:
    """Every asserted triple and every inferred fact. Equal individuals go by the names in `special`, if any."""

    def __init__(self, knowledge: KnowledgeBase, special: frozenset[NamedNode]) -> None:
        self._knowledge = knowledge
        self._special = special
        self._names: defaultdict[Term, list[Term]] = defaultdict(list)
        for name in special:
            self._names[knowledge.equality.find(name)].append(name)
        self._inside: dict[object, Term] = {name: knowledge.equality.find(name) for name in special}
        self._typed: defaultdict[NamedNode, set[Literal]] = defaultdict(set)
        self.store = Store()
        self.add(self._triples())

    def add(self, triples: Iterable[Triple], graph: NamedNode | None = None) -> None:
        quads = (Quad(*map(self.outside, self._noted(triple)), graph) for triple in triples)  # type: ignore[arg-type, call-arg]
        while batch := list(islice(quads, _BATCH)):
            self.store.extend(batch)

    def _noted(self, triple: Triple) -> Triple:
        if isinstance(value := triple[2], Literal) and value.datatype != STRING and not value.language:
            self._typed[triple[1]].add(value)
        return triple

    def _triples(self) -> Iterator[Any]:
        equality = self._knowledge.equality
        merged: set[Term] = set()
        sources, inferred = (
            self._knowledge.sources,
            inferred_triples(self._knowledge, v.THING in self._special),
        )
        for subject, predicate, value in chain(sources.data_triples(), sources.ontology_triples(), inferred):
            if not equality:
                yield subject, predicate, value
                continue
            merged.update(equality.find(t) for t in (subject, value) if len(equality.names(t)) > 1)
            if predicate != v.SAME_AS or equality.find(subject) != equality.find(value) or subject == value:
                values = [value] if predicate == v.TYPE else self._shown(value)
                yield from ((s, predicate, o) for s in self._shown(subject) for o in values)
        for individual in merged:
            for name in self._shown(individual):
                for other in equality.names(individual):
                    if other != name:
                        yield from ((name, v.SAME_AS, other), (other, v.SAME_AS, name))

    def _shown(self, term: Term) -> list[Term]:
        term = self._knowledge.equality.find(term)
        return self._names.get(term, [term])

    def outside(self, term: Term) -> Term | BlankNode:
        shown: Term | BlankNode
        if is_triple_term(term):
            shown = expanded(term, self.outside)
        elif isinstance(term, Literal):
            if not term.datatype.value.startswith(INTERNAL):
                return term
            datatype = self.outside(term.datatype)
            shown = Literal(term.value, datatype=datatype if isinstance(datatype, NamedNode) else None)
        elif not term.value.startswith(INTERNAL):
            return term
        else:
            shown = BlankNode("n" + term.value.encode().hex())
            if not is_blank(term) and iri_text(term) != term.value:
                shown = _encoded(iri_text(term)) or shown
        self._inside[shown] = term
        return shown

    def rows(self, query: UserQuery) -> list[tuple[Term, ...]]:
        """The distinct rows."""
        try:
            solutions = self.store.query(query.text, base_iri=query.base)
            assert isinstance(solutions, QuerySolutions)
            rows = (tuple(self.inside(row[column]) for column in query.columns) for row in solutions)
            return list(dict.fromkeys(rows))
        except (RuntimeError, OSError) as error:
            raise InputError(f"the query failed: {error}", query.location) from None

    def inside(self, term: object) -> Term:
        if term is None:
            return UNBOUND
        if isinstance(term, BlankNode):
            return self._inside.setdefault(term, blank(f"made-{len(self._inside)}"))
        return self._inside.get(term, term if isinstance(term, NamedNode | Literal) else Literal(str(term)))

    def typed_literals(self, query: UserQuery) -> set[Literal]:
        """Those that it may meet."""
        named = self._typed.keys() if query.reads_any_property() else query.iris() & self._typed.keys()
        return {literal for predicate in named for literal in self._typed[predicate]}

    def respelt(self, query: UserQuery) -> Literal | None:
        """A literal whose spelling the query may ask about, though Oxigraph has not kept it."""
        from icv.query.sparql.reading import SPELLING

        if SPELLING.isdisjoint(token.text for token in query.tokens):
            return None
        types_only = all(token.text not in ("STR", "SAMETERM") for token in query.tokens)
        lost = (
            literal
            for literal in self.typed_literals(query)
            if isinstance(now := as_queried(literal), Literal)
            and (now.datatype != literal.datatype if types_only else now != literal)
        )
        return min(lost, key=str, default=None)


def _encoded(text: str) -> NamedNode | None:
    try:
        return NamedNode(quote(text, safe="%/:?#@!$&'()*+,;="))
    except ValueError:
        return None


def as_queried(term: Term) -> Term:
    is_kept = not isinstance(term, Literal) or term.language or term.datatype == STRING
    return term if is_kept else _respelt(term)


@lru_cache(maxsize=1 << 16)
def _respelt(literal: Term) -> Term:
    trial = Store()
    trial.add(Quad(v.TYPE, v.TYPE, literal))
    (quad,) = trial
    assert isinstance(quad.object, Literal)
    return quad.object
