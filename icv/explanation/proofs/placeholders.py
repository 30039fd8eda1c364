"""Makes the placeholders that stand for values which the data does not have."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice

from pyoxigraph import NamedNode

from icv.constraints.check import Check
from icv.incremental.edits import instantiated, placeholder
from icv.knowledge.base import KnowledgeBase
from icv.owl import expressions as e
from icv.owl.ranges import in_range
from icv.owl.samples import samples
from icv.rdf.datatypes import LITERAL, canonical
from icv.rdf.terms import Term, Triple


class Placeholders:
    """`samples` holds a value to try for each placeholder that has to be a literal.

    The same gap gets the same placeholder, so that two constraints that miss one value ask for it once.
    """

    def __init__(self, knowledge: KnowledgeBase, checks: Sequence[Check]) -> None:
        self._checks = checks
        self.samples: dict[Term, Term] = {}
        self.ranges: dict[Term, Sequence[e.DataRange]] = {}
        self._knowledge = knowledge
        self._made: dict[tuple[object, ...], NamedNode] = {}
        self._by_sample: dict[tuple[Term | None, Term], NamedNode] = {}
        self._supplies: dict[tuple[e.DataRange, ...], Iterator[Term]] = {}
        self._elsewhere: dict[NamedNode, tuple[e.DataRange, ...]] = {}

    def make(
        self, owner: Term | None, link: e.Property, index: int, required: Sequence[e.DataRange] | None
    ) -> NamedNode:
        """`required` are the ranges that a literal must lie in; None if the value has to be an individual."""
        ranges = (
            ()
            if required is None or link.inverse
            else tuple(dict.fromkeys((*required, *self._ranges_of(link.iri))))
        )
        key = owner, link, index, ranges
        if key not in self._made:
            self._made[key] = node = placeholder(str(len(self._made)))
            self.ranges[node] = required or ranges
            # Other constraints' ranges may not apply here, so do without them if they leave no value.
            choices = (ranges, tuple(required or ranges[:1])) if ranges else ()
            sample = None if required is None or link.inverse else self._accepted(owner, link.iri, ranges)
            if sample is None:
                sample = next(
                    filter(None, (self._sample(owner, choice) for choice in choices if choice)), None
                )
            if sample is not None:
                self.samples[node], self._by_sample[owner, sample] = sample, node
        return self._made[key]

    def value(self, term: Term) -> Term:
        return self.samples.get(term, term)

    def tried(self, triple: Triple) -> Triple:
        return instantiated(triple, self.samples)

    def restored(self, triple: Triple) -> Triple:
        """Puts the placeholder back where a fact was found to be missing for its sample."""
        return triple[0], triple[1], self._by_sample.get((triple[0], triple[2]), triple[2])

    def _accepted(self, owner: Term | None, prop: NamedNode, ranges: Sequence[e.DataRange]) -> Term | None:
        """A value that a check asks for by other means than a range, and that the owner lacks."""
        store, offered = self._knowledge.store, (check.samples(prop) or () for check in self._checks)
        for value in chain.from_iterable(offered):
            is_new = (owner, value) not in self._by_sample and not (
                isinstance(owner, NamedNode) and (owner, prop, canonical(value)) in store
            )
            if is_new and all(in_range(value, each) for each in ranges):
                return value
        return None

    def _sample(self, owner: Term | None, ranges: tuple[e.DataRange, ...]) -> Term | None:
        """A value that nothing has yet, so as to break no key; failing that, one that the owner lacks."""
        store = self._knowledge.store
        supply = self._supplies.setdefault(ranges, samples(ranges))
        unused = (value for value in islice(supply, 5000) if not next(store.match(None, None, value), None))
        subject = owner if isinstance(owner, NamedNode) else None
        new_here = (
            value
            for value in islice(samples(ranges), 100)
            if not next(store.match(subject, None, value), None)
        )
        return next(
            (value for value in chain(unused, new_here) if (owner, value) not in self._by_sample), None
        )

    def _ranges_of(self, prop: NamedNode) -> tuple[e.DataRange, ...]:
        """The data ranges that any axiom sets on the property's values."""
        if prop not in self._elsewhere:
            schema = self._knowledge.schema
            parts = (part for stated in (*schema.checked, *schema.inferred) for part in e.walk(stated.axiom))
            pairs = (e.components(part)[-2:] for part in parts)
            found = [
                p[1]
                for p in pairs
                if len(p) == 2 and p[0] == e.Property(prop) and isinstance(p[1], e.DataRange)
            ]
            declared = [e.Datatype(LITERAL)] if prop in schema.declarations.data_properties else []
            self._elsewhere[prop] = tuple(dict.fromkeys(found or declared))
        return self._elsewhere[prop]
