"""Says in one plain sentence how an individual fails a constraint, with the values that were found."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from pyoxigraph import Literal, NamedNode

from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.owl.datatypes import STRING, is_ill_typed
from icv.owl.names import listing
from icv.owl.terms import Term, Triple, term_order
from icv.owl.vocabulary import TYPE
from icv.query import dcq
from icv.query.evaluate import Test, compile_test
from icv.query.paths import has_over
from icv.query.translate import VALUE, membership
from icv.validation.evidence import Evidence
from icv.validation.knowledge import KnowledgeBase
from icv.validation.wording import MOST_LISTED, Wording

_DEEPEST = 3
_MOST_CLAUSES = 3
_MOST_REMEMBERED = 50_000


class Clause(NamedTuple):
    """A sentence less its subject. The fault lies in the `offending` facts beyond the first `allowed`."""

    text: str
    offending: Sequence[Triple] = ()
    allowed: int = 0


_LONG_CHAIN = 30


class Link(NamedTuple):
    """A value of a property expression, and the fact that makes it one."""

    value: Term
    fact: Triple


class Sentences:
    def __init__(self, knowledge: KnowledgeBase, wording: Wording, evidence: Evidence) -> None:
        self._store = knowledge.store
        self._transitive = {rule.body[0].predicate for rule in knowledge.rules if rule.name == "prp-trp"}
        self._equality = knowledge.equality
        self._say = wording
        self._evidence = evidence
        self._holders: dict[object, list[Term]] = {}
        self._tests: dict[int, tuple[e.Filler, Test]] = {}

    def of_individuals(self, axiom: a.Axiom) -> Callable[[Term], Clause]:
        """`violation` for a focus alone. Those with the same values often fail in the same words."""
        sup = axiom.sup if isinstance(axiom, a.SubClassOf) and axiom.sup != e.NOTHING else None
        named = sup.operands if isinstance(sup, e.ObjectUnionOf) else (sup,)
        edges: Mapping[Term, Collection[Term]] = {}
        if (
            isinstance(sup, e.SomeValuesFrom | e.Cardinality | e.HasValue)
            and sup.property.iri not in self._transitive
        ):
            edges = self._store.edges(sup.property)
        elif not all(isinstance(part, e.Class) for part in named):
            return lambda focus: self.violation(axiom, focus, None)
        assert sup is not None
        known: dict[tuple[Term, ...], Clause] = {}

        def sentence(focus: Term) -> Clause:
            values = tuple(edges.get(focus, ()))
            if (clause := known.get(values)) is None:
                clause = self._why_not(sup, focus)
                # The place of a fault, and the spelling of a literal, are the individual's own.
                if (
                    not clause.offending
                    and len(known) < _MOST_REMEMBERED
                    and Literal not in map(type, values)
                ):
                    known[values] = clause
            return clause

        return sentence

    def violation(self, axiom: a.Axiom, focus: Term, value: Term | None) -> Clause:
        if value is not None:
            return self._pair(axiom, focus, value)
        match axiom:
            case a.SubClassOf(sub, sup) if sup == e.NOTHING:
                clause = self._why(sub, focus)
                return clause._replace(text=f"{clause.text}, which is not allowed")
            case a.SubClassOf(_, cls) | a.ClassAssertion(cls):
                return self._why_not(cls, focus)
            case a.EquivalentClasses(operands):
                return self._not_equivalent(operands, focus)
            case a.DisjointClasses(operands):
                return self._overlap(operands, focus)
            case a.DisjointUnion(whole, operands):
                if sum(self._holds(operand, focus) for operand in operands) > 1:
                    return self._overlap(operands, focus)
                return self._not_equivalent((whole, e.ObjectUnionOf(operands)), focus)
            case a.PropertyDomain(prop, domain):
                links = self._links(prop, focus)
                text = f"{self._has(prop, links)}{',' * (len(links) > 1)} but {self._why_not(domain, focus).text}"
                return Clause(text, [link.fact for link in links])
            case a.FunctionalProperty(prop):
                return self._miscount(e.MaxCardinality(1, prop), focus)
            case a.InverseFunctionalProperty(prop):
                return self._miscount(e.MaxCardinality(1, prop.inverted()), focus)
            case a.ReflexiveProperty(prop):
                return Clause(f"is not its own {self._say.noun(prop.iri)}")
            case a.IrreflexiveProperty(prop):
                return Clause(
                    f"is its own {self._say.noun(prop.iri)}, which is not allowed", _facts(prop, focus, focus)
                )
            case a.HasKey(cls, keys):
                return self._shared_key(cls, keys, focus)
        raise AssertionError(axiom)

    def supporting_fact(self, axiom: a.Axiom, focus: Term, value: Term | None) -> Triple | None:
        """A fact whose object is the literal among the two, so that it can be shown as written."""
        literal, other = (value, focus) if isinstance(value, Literal) else (focus, value)
        for iri in sorted(a.properties_in(axiom), key=str):
            subject = other if isinstance(other, NamedNode) else None
            if facts := sorted(self._store.match(subject, iri, literal), key=str):
                return facts[0]
        return (
            min(self._store.match(None, None, literal), key=str, default=None)
            if isinstance(axiom, a.SubPropertyOf)
            else None
        )

    def _pair(self, axiom: a.Axiom, focus: Term, value: Term) -> Clause:
        say = self._say

        def has(prop: e.Property) -> str:
            return self._has(prop, [Link(value, fact) for fact in _facts(prop, focus, value)])

        def holding(properties: Sequence[e.Property]) -> list[e.Property]:
            return [p for p in properties if any(fact in self._store for fact in _facts(p, focus, value))]

        def lacking(present: e.Property, absent: e.Property) -> Clause:
            if absent.inverse:
                rest = f"{say(value)} does not have {say.noun(absent.iri)} {say(focus)}"
                rest = rest if isinstance(value, NamedNode) else "a literal cannot link back"
                return Clause(f"{has(present)}, but {rest}", _facts(present, focus, value))
            return Clause(f"{has(present)}, but not as {say(absent.iri)}", _facts(present, focus, value))

        match axiom:
            case a.PropertyRange(prop, filler):
                return Clause(
                    f"{has(prop)}, which {self._why_not(filler, value).text}", _facts(prop, focus, value)
                )
            case a.SubPropertyOf((only,), sup):
                return lacking(only, sup)
            case a.SubPropertyOf(chain, sup):
                return self._missing_shortcut(chain, sup, focus, value)
            case a.TransitiveProperty(prop):
                return self._missing_shortcut((prop, prop), prop, focus, value)
            case a.EquivalentProperties(properties):
                present = holding(properties)
                return lacking(present[0], next(p for p in properties if p not in present))
            case a.InverseProperties((first, second)):
                broken = holding([first]) and not holding([second.inverted()])
                return lacking(first, second.inverted()) if broken else lacking(second, first.inverted())
            case a.SymmetricProperty(prop):
                return lacking(prop, prop.inverted())
            case a.AsymmetricProperty(prop):
                return Clause(
                    f"{has(prop)}, and the other way round too, which is not allowed",
                    _facts(prop, focus, value),
                )
            case a.DisjointProperties(properties):
                present = holding(properties)
                facts = [fact for p in present for fact in _facts(p, focus, value)]
                return Clause(f"{listing(map(has, present))}; only one of these is allowed", facts, 1)
            case a.PropertyAssertion(prop, _, wanted):
                return self._why_not(e.HasValue(prop, wanted), focus)
            case a.NegativePropertyAssertion(prop):
                return Clause(f"{has(prop)}, which is not allowed", _facts(prop, focus, value))
            case a.SameIndividual():
                return Clause(f"is not known to be the same as {say(value)}")
            case a.DifferentIndividuals(individuals):
                equal = [name for name in individuals if self._equality.find(name) == focus]
                return Clause(f"is one individual under the names {say.terms(equal)}, which must differ")
        raise AssertionError(axiom)

    def _missing_shortcut(
        self, chain: Sequence[e.Property], sup: e.Property, start: Term, end: Term
    ) -> Clause:
        paths: dict[Term, list[Link]] = {start: []}
        for prop in chain:
            steps = ((link, path) for node, path in paths.items() for link in self._links(prop, node))
            paths = {link.value: [*path, link] for link, path in reversed(list(steps))}
        path, say = paths[end], self._say
        route = ", which ".join(self._has(prop, [link]) for prop, link in zip(chain, path, strict=True))
        shown = say(self._written(path[-1]))
        lack = f"is not the {say.noun(sup.iri)} of" if sup.inverse else f"does not have {say.noun(sup.iri)}"
        return Clause(f"{route}, but it {lack} {shown}", [path[0].fact])

    def _shared_key(self, cls: e.ClassExpression, keys: Sequence[e.Property], focus: Term) -> Clause:
        own = [self._links(key, focus) for key in keys]
        values = id(cls), id(keys), tuple(tuple(link.value for link in links) for links in own)
        if values not in self._holders:
            self._holders[values] = self._holding(cls, keys, values[2])
        holders = self._holders[values]
        others = [holder for holder in holders[: MOST_LISTED + 1] if holder != focus]
        shared = [
            next(link for link in links if any(f in self._store for f in _facts(key, others[0], link.value)))
            for key, links in zip(keys, own, strict=True)
        ]
        key_text = listing(
            f"{self._say(k.iri)} {self._say(self._written(link))}"
            for k, link in zip(keys, shared, strict=True)
        )
        return Clause(
            f"has the same key as {self._say.terms(others, len(holders) - 1)}: {key_text}", [shared[0].fact]
        )

    def _holding(
        self, cls: e.ClassExpression, keys: Sequence[e.Property], values: Sequence[Sequence[Term]]
    ) -> list[Term]:
        """The members with one of the values of each key. The rarest key gives the candidates."""
        tables = [self._store.edges(key.inverted()) for key in keys]
        groups = [[table.get(value, ()) for value in own] for table, own in zip(tables, values, strict=True)]
        candidates = set().union(*min(groups, key=lambda group: sum(map(len, group))))
        shares = (x for x in candidates if all(any(x in holders for holders in group) for group in groups))
        return sorted((x for x in shares if self._holds(cls, x)), key=term_order)

    def _not_equivalent(self, operands: Sequence[e.ClassExpression], x: Term) -> Clause:
        inside = next(operand for operand in operands if self._holds(operand, x))
        clause = self._why_not(next(operand for operand in operands if not self._holds(operand, x)), x)
        return clause._replace(text=f"{self._why(inside, x).text} but {clause.text}")

    def _overlap(self, operands: Sequence[e.ClassExpression], x: Term) -> Clause:
        clauses = [self._why(operand, x) for operand in operands if self._holds(operand, x)]
        facts = [fact for clause in clauses for fact in clause.offending]
        return Clause(
            f"{listing((c.text for c in clauses), most=MOST_LISTED)}; only one of these is allowed", facts, 1
        )

    def _why_not(self, filler: e.Filler, x: Term, depth: int = 0) -> Clause:
        say = self._say
        if isinstance(filler, e.DataRange):
            return Clause(f"is not {say.kind(filler)}{_literal_hint(x)}")
        if isinstance(x, Literal):
            return Clause(f"is a literal, not {say.kind(filler)}")
        match filler if depth < _DEEPEST else None:
            case e.ObjectIntersectionOf(operands):
                failing = [operand for operand in operands if not self._holds(operand, x)]
                clauses = [self._why_not(operand, x, depth + 1) for operand in failing[:_MOST_CLAUSES]]
                more = [f"fails {len(failing) - len(clauses)} more"] if len(failing) > len(clauses) else []
                text = ", and ".join([*(clause.text for clause in clauses), *more])
                return max(clauses, key=lambda clause: bool(clause.offending))._replace(text=text)
            case e.ObjectUnionOf(operands) if not all(isinstance(o, e.Class) for o in operands):
                texts = [self._why_not(operand, x, depth + 1).text for operand in operands[:MOST_LISTED]]
                rest = (
                    f", and it fails {len(operands) - len(texts)} more" if len(operands) > len(texts) else ""
                )
                return Clause(
                    f"meets none of {len(operands)} alternatives: it {', and it '.join(texts)}{rest}"
                )
            case e.ObjectComplementOf(operand):
                clause = self._why(operand, x)
                return clause._replace(text=f"{clause.text}, which is not allowed")
            case e.SomeValuesFrom(prop, inner):
                return self._no_witness(prop, inner, x, depth)
            case e.AllValuesFrom(prop, inner):
                wrong = [link for link in self._links(prop, x) if not self._holds(inner, link.value)]
                if inner == e.NOTHING:
                    fault = ", which is not allowed"
                elif len(wrong) == 1:
                    fault = f", which {self._why_not(inner, wrong[0].value, depth + 1).text}"
                else:
                    fault = f", {'neither' if len(wrong) == 2 else 'none'} of which is {say.kind(inner)}"
                return Clause(self._has(prop, wrong) + fault, [link.fact for link in wrong])
            case e.HasValue(prop, value):
                lack = (
                    f"is not the {say.noun(prop.iri)} of"
                    if prop.inverse
                    else f"does not have {say.noun(prop.iri)}"
                )
                return Clause(
                    f"{lack} {say(value)}{self._far_too_many(prop, x) or self._found(self._links(prop, x))}"
                )
            case e.HasSelf(prop):
                return Clause(f"is not its own {say.noun(prop.iri)}")
            case e.Cardinality() as cardinality:
                return self._miscount(cardinality, x)
        return Clause(f"is not {say.kind(filler)}")

    def _no_witness(self, prop: e.Property, filler: e.Filler, x: Term, depth: int) -> Clause:
        say = self._say
        text = f"is the {say.noun(prop.iri)} of nothing" if prop.inverse else f"has no {say.noun(prop.iri)}"
        if many := self._far_too_many(prop, x):
            return Clause(f"{text} that is {say.kind(filler)}{many}")
        links = self._links(prop, x)
        if links or filler not in (e.THING, e.RESOURCE):
            text += f" that is {say.kind(filler)}"
        elif not prop.inverse:
            text = f"has {say.amount(0, prop.iri)}"
        text += self._found(links)
        if len(links) == 1:
            if isinstance(filler, e.Restriction | e.ObjectIntersectionOf):
                text += f", which {self._why_not(filler, links[0].value, depth + 1).text}"
            elif isinstance(filler, e.DataRange):
                text += _literal_hint(links[0].value)
        return Clause(text)

    def _miscount(self, cardinality: e.Cardinality, x: Term) -> Clause:
        low, high = e.bounds(cardinality)
        text, links = self._count(cardinality, x)
        if high is not None and len(links) > high:
            limit = "none is" if high == 0 else f"at most {high:,} {'is' if high == 1 else 'are'}"
            return Clause(
                f"{text}; {limit} allowed{_only_tags_differ(links)}", [link.fact for link in links], high
            )
        return Clause(
            f"{text}; {'exactly' if low == high else 'at least'} {low:,} {'is' if low == 1 else 'are'} required"
        )

    def _count(self, cardinality: e.Cardinality, x: Term) -> tuple[str, list[Link]]:
        prop, filler, say = cardinality.property, cardinality.filler, self._say
        links = [link for link in self._links(prop, x) if filler is None or self._holds(filler, link.value)]
        if prop.inverse:
            amount = {0: "nothing", 1: "1 individual"}.get(len(links), f"{len(links):,} individuals")
            text = f"is the {say.noun(prop.iri)} of {amount}"
        else:
            text = f"has {say.amount(len(links), prop.iri)}"
        if filler is not None:
            text += f" that {'are each' if len(links) > 1 else 'is'} {say.kind(filler)}"
        return f"{text}, {self._values(links)}" if links else text, links

    def _why(self, expression: e.ClassExpression, x: Term) -> Clause:
        """How an individual comes to be in a class."""
        match expression:
            case e.Class(iri) if isinstance(x, NamedNode):
                return Clause(f"is {self._say.kind(expression)}", [(x, TYPE, iri)])
            case e.ObjectUnionOf(operands):
                return self._why(next(operand for operand in operands if self._holds(operand, x)), x)
            case e.ObjectIntersectionOf(operands) if 0 < len(operands) <= _MOST_CLAUSES:
                clauses = [self._why(operand, x) for operand in operands]
                return Clause(
                    listing(c.text for c in clauses),
                    [f for c in clauses for f in c.offending],
                    len(clauses) - 1,
                )
            case e.ObjectComplementOf(operand):
                return Clause(f"is not {self._say.kind(operand)}")
            case e.SomeValuesFrom(prop, filler):
                links = [link for link in self._links(prop, x) if self._holds(filler, link.value)][:1]
                which = "" if filler in (e.THING, e.RESOURCE) else f" ({self._say.kind(filler)})"
                return Clause(self._has(prop, links) + which, [links[0].fact])
            case e.HasValue(prop, value):
                facts = _facts(prop, x, self._equality.normalise(value))  # type: ignore[arg-type]
                return Clause(self._has(prop, [Link(value, facts[0])]), facts)
            case e.HasSelf(prop):
                return Clause(f"is its own {self._say.noun(prop.iri)}", _facts(prop, x, x))
            case e.Cardinality():
                return Clause(self._count(expression, x)[0])
        return Clause(f"is {self._say.kind(expression)}")

    def _holds(self, filler: e.Filler, x: Term) -> bool:
        # Keyed by identity, since hashing an expression walks all of it.
        if id(filler) not in self._tests:
            formula = dcq.substitute(membership(filler), self._equality.normalise)
            self._tests[id(filler)] = filler, compile_test(formula, self._store)
        return self._tests[id(filler)][1]({VALUE: x})

    def _links(self, prop: e.Property, x: Term) -> list[Link]:
        if prop.inverse:
            links = [Link(fact[0], fact) for fact in self._store.match(None, prop.iri, x)]
        else:
            facts = self._store.match(x, prop.iri, None) if isinstance(x, NamedNode) else ()
            links = [Link(fact[2], fact) for fact in facts]
        return sorted(links, key=lambda link: self._say.order(link.value)) if len(links) > 1 else links

    def _written(self, link: Link) -> Term:
        return self._evidence.as_written(link.fact) if isinstance(link.value, Literal) else link.value

    def _values(self, links: Sequence[Link]) -> str:
        return self._say.terms(
            [self._written(link) for link in links[:MOST_LISTED]], len(links), are_values=True
        )

    def _found(self, links: Sequence[Link]) -> str:
        return f"; found {self._values(links)}" if links else ""

    def _far_too_many(self, prop: e.Property, x: Term) -> str:
        """Counting all that each link of a long chain leads to would take quadratic time."""
        is_many = prop.iri in self._transitive and has_over(self._store.edges(prop), x, _LONG_CHAIN)
        return f"; found over {_LONG_CHAIN} others" if is_many else ""

    def _has(self, prop: e.Property, links: Sequence[Link]) -> str:
        noun = self._say.noun(prop.iri)
        has = f"has {noun}" if len(links) == 1 else f"has {self._say.amount(len(links), prop.iri)},"
        return f"{f'is the {noun} of' if prop.inverse else has} {self._values(links)}"


def _facts(prop: e.Property, start: Term, end: Term) -> list[Triple]:
    """The fact that links the two, unless it would have a literal as its subject."""
    subject, value = (end, start) if prop.inverse else (start, end)
    return [(subject, prop.iri, value)] if isinstance(subject, NamedNode) else []


def _literal_hint(x: Term) -> str:
    if isinstance(x, NamedNode):
        return " (it is an individual, not a literal)"
    if x.language:
        return " (it has a language tag)"
    return " (it is ill-typed)" if x.datatype != STRING and is_ill_typed(x) else ""


def _only_tags_differ(links: Sequence[Link]) -> str:
    texts = {link.value.value for link in links}
    plain = all(isinstance(v, Literal) and (v.language or v.datatype == STRING) for v, _ in links)
    return (
        " (they differ only in their language tags)" if plain and len(texts) == 1 and len(links) > 1 else ""
    )
