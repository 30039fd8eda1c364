"""The values that a property gives an individual, and the words that list them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from pyoxigraph import Literal, NamedNode

from icv.constraints.messages.wording import MOST_LISTED, Wording
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.evidence import Evidence
from icv.owl import expressions as e
from icv.query.evaluation.transitive import Paths, has_over, witnesses
from icv.rdf.names import counted
from icv.rdf.terms import Term, Triple

_LONG_CHAIN = 30


class Neighbour(NamedTuple):
    """A value of a property expression, and the fact that makes it one."""

    value: Term
    fact: Triple


class Links:
    def __init__(self, knowledge: KnowledgeBase, wording: Wording, evidence: Evidence) -> None:
        self.transitive = {rule.body[0].predicate for rule in knowledge.rules if rule.name == "prp-trp"}
        self._store = knowledge.store
        self._say = wording
        self._evidence = evidence
        self._witnesses: dict[object, dict[Term, list[Term]]] = {}

    def of(self, prop: e.Property, x: Term) -> list[Neighbour]:
        if prop.inverse:
            links = [Neighbour(fact[0], fact) for fact in self._store.match(None, prop.iri, x)]
        else:
            facts = self._store.match(x, prop.iri, None) if isinstance(x, NamedNode) else ()
            links = [Neighbour(fact[2], fact) for fact in facts]
        return sorted(links, key=lambda link: self._say.order(link.value)) if len(links) > 1 else links

    def written(self, link: Neighbour) -> Term:
        return self._evidence.as_written(link.fact) if isinstance(link.value, Literal) else link.value

    def values(self, links: Sequence[Neighbour]) -> str:
        return self._say.terms(
            [self.written(link) for link in links[:MOST_LISTED]], len(links), are_values=True
        )

    def found(self, links: Sequence[Neighbour]) -> str:
        return f"; found {self.values(links)}" if links else ""

    def far_too_many(self, prop: e.Property, x: Term) -> str:
        """Counting all that each link of a long chain leads to would take quadratic time."""
        is_many = prop.iri in self.transitive and has_over(self._store.edges(prop), x, _LONG_CHAIN)
        return f"; found over {_LONG_CHAIN} others" if is_many else ""

    def along_chain(
        self, prop: e.Property, x: Term, fits: Callable[[Term], bool], key: object, most: int
    ) -> list[Neighbour] | None:
        """The first few values that fit, if a transitive property gives very many. `key` stands for the test."""
        if not self.far_too_many(prop, x):
            return None
        if (key := (prop, key, most)) not in self._witnesses:
            edges = self._store.edges(prop.inverted())
            backwards = edges.forwards if isinstance(edges, Paths) else edges
            self._witnesses[key] = witnesses(
                backwards, sorted(filter(fits, backwards), key=self._say.order), most
            )
        return [Neighbour(value, link_facts(prop, x, value)[0]) for value in self._witnesses[key].get(x, ())]

    def more_than(self, prop: e.Property, number: int) -> str:
        if prop.inverse:
            return f"is the {self._say.noun(prop.iri)} of more than {counted(number, 'individual')}"
        return (
            f"has more than {self._say.amount(number, prop.iri)}"
            if number
            else f"has {self._say.noun(prop.iri)} values"
        )

    def has(self, prop: e.Property, links: Sequence[Neighbour]) -> str:
        noun = self._say.noun(prop.iri)
        has = f"has {noun}" if len(links) == 1 else f"has {self._say.amount(len(links), prop.iri)},"
        return f"{f'is the {noun} of' if prop.inverse else has} {self.values(links)}"

    def lacks(self, prop: e.Property) -> str:
        noun = self._say.noun(prop.iri)
        return f"is not the {noun} of" if prop.inverse else f"does not have {noun}"


def link_facts(prop: e.Property, start: Term, end: Term) -> list[Triple]:
    """The fact that links the two, unless it would have a literal as its subject."""
    subject, value = (end, start) if prop.inverse else (start, end)
    return [(subject, prop.iri, value)] if isinstance(subject, NamedNode) else []
