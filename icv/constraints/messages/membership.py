"""Says why an individual is in a class expression, or why it is not."""

from collections.abc import Sequence
from typing import NamedTuple

from pyoxigraph import Literal, NamedNode

from icv.constraints.messages.links import Links, Neighbour, link_facts
from icv.constraints.messages.wording import MOST_LISTED, Wording
from icv.knowledge.base import KnowledgeBase
from icv.owl import expressions as e
from icv.query import dcq
from icv.query.evaluation.by_bindings import compile_test
from icv.query.evaluation.definitions import Test
from icv.query.translate import VALUE, membership
from icv.rdf.datatypes import STRING, is_ill_typed
from icv.rdf.names import listing
from icv.rdf.terms import Term, Triple
from icv.rdf.vocabulary import TYPE

_DEEPEST = 3
_MOST_CLAUSES = 3


class Phrase(NamedTuple):
    """A sentence less its subject. The fault lies in the `offending` facts beyond the first `allowed`.

    Those that lie far along a chain are not listed, since finding their lines would mean walking it.
    """

    text: str
    offending: Sequence[Triple] = ()
    allowed: int = 0
    is_far: bool = False


class Membership:
    def __init__(self, knowledge: KnowledgeBase, wording: Wording, links: Links) -> None:
        self._store = knowledge.store
        self._equality = knowledge.equality
        self._say = wording
        self._links = links
        self._tests: dict[int, tuple[e.Filler, Test]] = {}

    def holds(self, filler: e.Filler, x: Term) -> bool:
        # Keyed by identity, since hashing an expression walks all of it.
        if id(filler) not in self._tests:
            formula = dcq.substitute(membership(filler), self._equality.normalise)
            self._tests[id(filler)] = filler, compile_test(formula, self._store)
        return self._tests[id(filler)][1]({VALUE: x})

    def why(self, expression: e.ClassExpression, x: Term) -> Phrase:
        """How an individual comes to be in a class."""
        match expression:
            case e.Class(iri) if isinstance(x, NamedNode):
                return Phrase(f"is {self._say.kind(expression)}", [(x, TYPE, iri)])
            case e.ObjectUnionOf(operands):
                return self.why(next(operand for operand in operands if self.holds(operand, x)), x)
            case e.ObjectIntersectionOf(operands) if 0 < len(operands) <= _MOST_CLAUSES:
                clauses = [self.why(operand, x) for operand in operands]
                return Phrase(
                    listing(c.text for c in clauses),
                    [f for c in clauses for f in c.offending],
                    len(clauses) - 1,
                )
            case e.ObjectComplementOf(operand):
                return Phrase(f"is not {self._say.kind(operand)}")
            case e.SomeValuesFrom(prop, filler):
                links = [link for link in self._links.of(prop, x) if self.holds(filler, link.value)][:1]
                which = "" if filler in (e.THING, e.RESOURCE) else f" ({self._say.kind(filler)})"
                return Phrase(self._links.has(prop, links) + which, [links[0].fact])
            case e.HasValue(prop, value):
                facts = link_facts(prop, x, self._equality.normalise(value))  # type: ignore[arg-type]
                return Phrase(self._links.has(prop, [Neighbour(value, facts[0])]), facts)
            case e.HasSelf(prop):
                return Phrase(f"is its own {self._say.noun(prop.iri)}", link_facts(prop, x, x))
            case e.Cardinality():
                return Phrase(self._count(expression, x)[0])
        return Phrase(f"is {self._say.kind(expression)}")

    def why_not(self, filler: e.Filler, x: Term, depth: int = 0) -> Phrase:
        say = self._say
        if isinstance(filler, e.DataRange):
            return Phrase(f"is not {say.kind(filler)}{_literal_hint(x)}")
        if isinstance(x, Literal):
            return Phrase(f"is a literal, not {say.kind(filler)}")
        match filler if depth < _DEEPEST else None:
            case e.ObjectIntersectionOf(operands):
                failing = [operand for operand in operands if not self.holds(operand, x)]
                clauses = [self.why_not(operand, x, depth + 1) for operand in failing[:_MOST_CLAUSES]]
                more = [f"fails {len(failing) - len(clauses)} more"] if len(failing) > len(clauses) else []
                text = ", and ".join([*(clause.text for clause in clauses), *more])
                return max(clauses, key=lambda clause: bool(clause.offending))._replace(text=text)
            case e.ObjectUnionOf(operands) if not all(isinstance(o, e.Class) for o in operands):
                texts = [self.why_not(operand, x, depth + 1).text for operand in operands[:MOST_LISTED]]
                rest = (
                    f", and it fails {len(operands) - len(texts)} more" if len(operands) > len(texts) else ""
                )
                return Phrase(
                    f"meets none of {len(operands)} alternatives: it {', and it '.join(texts)}{rest}"
                )
            case e.ObjectComplementOf(operand):
                clause = self.why(operand, x)
                return clause._replace(text=f"{clause.text}, which is not allowed")
            case e.SomeValuesFrom(prop, inner):
                return self._no_witness(prop, inner, x, depth)
            case e.AllValuesFrom(prop, inner):
                if far := self._links.along_chain(prop, x, lambda y: not self.holds(inner, y), id(filler), 2):
                    what = "allowed" if inner == e.NOTHING else say.kind(inner)
                    others = ", and other such values" if far[1:] else ""
                    return Phrase(
                        f"{self._links.has(prop, far[:1])}, which is not {what}{others}", is_far=True
                    )
                wrong = [link for link in self._links.of(prop, x) if not self.holds(inner, link.value)]
                if inner == e.NOTHING:
                    fault = ", which is not allowed"
                elif len(wrong) == 1:
                    fault = f", which {self.why_not(inner, wrong[0].value, depth + 1).text}"
                else:
                    fault = f", {'neither' if len(wrong) == 2 else 'none'} of which is {say.kind(inner)}"
                return Phrase(self._links.has(prop, wrong) + fault, [link.fact for link in wrong])
            case e.HasValue(prop, value):
                found = self._links.far_too_many(prop, x) or self._links.found(self._links.of(prop, x))
                return Phrase(f"{self._links.lacks(prop)} {say(value)}{found}")
            case e.HasSelf(prop):
                return Phrase(f"is not its own {say.noun(prop.iri)}")
            case e.Cardinality() as cardinality:
                return self.miscount(cardinality, x)
        return Phrase(f"is not {say.kind(filler)}")

    def _no_witness(self, prop: e.Property, filler: e.Filler, x: Term, depth: int) -> Phrase:
        say = self._say
        text = f"is the {say.noun(prop.iri)} of nothing" if prop.inverse else f"has no {say.noun(prop.iri)}"
        if many := self._links.far_too_many(prop, x):
            return Phrase(f"{text} that is {say.kind(filler)}{many}")
        links = self._links.of(prop, x)
        if links or filler not in (e.THING, e.RESOURCE):
            text += f" that is {say.kind(filler)}"
        elif not prop.inverse:
            text = f"has {say.amount(0, prop.iri)}"
        text += self._links.found(links)
        if len(links) == 1:
            if isinstance(filler, e.Restriction | e.ObjectIntersectionOf):
                text += f", which {self.why_not(filler, links[0].value, depth + 1).text}"
            elif isinstance(filler, e.DataRange):
                text += _literal_hint(links[0].value)
        return Phrase(text)

    def miscount(self, cardinality: e.Cardinality, x: Term) -> Phrase:
        low, high = e.bounds(cardinality)
        prop, filler = cardinality.property, cardinality.filler
        most = low if high is None else high + 1
        far = self._links.along_chain(
            prop, x, lambda y: filler is None or self.holds(filler, y), id(filler), most
        )
        text, links = self._count(cardinality, x, far)
        if high is not None and len(links) > high:
            limit = "none is" if high == 0 else f"at most {high:,} {'is' if high == 1 else 'are'}"
            if far:
                each = (
                    ""
                    if filler is None
                    else f" that {'is' if high == 1 else 'are each'} {self._say.kind(filler)}"
                )
                text = f"{self._links.more_than(prop, high)}{each}, such as {self._links.values(far[:MOST_LISTED])}"
                return Phrase(f"{text}; {limit} allowed", is_far=True)
            return Phrase(
                f"{text}; {limit} allowed{_only_tags_differ(links)}", [link.fact for link in links], high
            )
        return Phrase(
            f"{text}; {'exactly' if low == high else 'at least'} {low:,} {'is' if low == 1 else 'are'} required"
        )

    def _count(
        self, cardinality: e.Cardinality, x: Term, links: list[Neighbour] | None = None
    ) -> tuple[str, list[Neighbour]]:
        prop, filler, say = cardinality.property, cardinality.filler, self._say
        if links is None:
            links = [
                link for link in self._links.of(prop, x) if filler is None or self.holds(filler, link.value)
            ]
        if prop.inverse:
            amount = {0: "nothing", 1: "1 individual"}.get(len(links), f"{len(links):,} individuals")
            text = f"is the {say.noun(prop.iri)} of {amount}"
        else:
            text = f"has {say.amount(len(links), prop.iri)}"
        if filler is not None:
            text += f" that {'are each' if len(links) > 1 else 'is'} {say.kind(filler)}"
        return f"{text}, {self._links.values(links)}" if links else text, links


def _literal_hint(x: Term) -> str:
    if isinstance(x, NamedNode):
        return " (it is an individual, not a literal)"
    if x.language:
        return " (it has a language tag)"
    return " (it is ill-typed)" if x.datatype != STRING and is_ill_typed(x) else ""


def _only_tags_differ(links: Sequence[Neighbour]) -> str:
    texts = {link.value.value for link in links}
    plain = all(isinstance(v, Literal) and (v.language or v.datatype == STRING) for v, _ in links)
    return (
        " (they differ only in their language tags)" if plain and len(texts) == 1 and len(links) > 1 else ""
    )
