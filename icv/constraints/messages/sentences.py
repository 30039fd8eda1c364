"""Says in one plain sentence how an individual fails a constraint, with the values that were found."""

from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import islice

from pyoxigraph import Literal, NamedNode

from icv.constraints.messages.links import Links, Neighbour, link_facts
from icv.constraints.messages.membership import Membership, Phrase
from icv.constraints.messages.wording import MOST_LISTED, Wording
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.evidence import Evidence
from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.owl import swrl
from icv.owl.manchester import show_atom
from icv.query import dcq
from icv.query.evaluation.by_bindings import compile_search, compile_test, ground
from icv.query.translate import FOCUS, rule_parts
from icv.rdf.names import listing
from icv.rdf.terms import Term, Triple, term_order

_MOST_REMEMBERED = 50_000


class Sentences:
    def __init__(self, knowledge: KnowledgeBase, wording: Wording, evidence: Evidence) -> None:
        self._store = knowledge.store
        self._equality = knowledge.equality
        self._say = wording
        self._links = Links(knowledge, wording, evidence)
        self._membership = Membership(knowledge, wording, self._links)
        self._holders: dict[object, list[Term]] = {}

    def of_individuals(self, axiom: a.Axiom) -> Callable[[Term], Phrase]:
        """`violation` for a focus alone. Those with the same values often fail in the same words."""
        sup = axiom.sup if isinstance(axiom, a.SubClassOf) and axiom.sup != e.NOTHING else None
        named = sup.operands if isinstance(sup, e.ObjectUnionOf) else (sup,)
        edges: Mapping[Term, Collection[Term]] = {}
        if (
            isinstance(sup, e.SomeValuesFrom | e.Cardinality | e.HasValue)
            and sup.property.iri not in self._links.transitive
        ):
            edges = self._store.edges(sup.property)
        elif not all(isinstance(part, e.Class) for part in named):
            return lambda focus: self.violation(axiom, focus, None)
        assert sup is not None
        known: dict[tuple[Term, ...], Phrase] = {}

        def sentence(focus: Term) -> Phrase:
            values = tuple(edges.get(focus, ()))
            if (clause := known.get(values)) is None:
                clause = self._membership.why_not(sup, focus)
                # The place of a fault, and the spelling of a literal, are the individual's own.
                if (
                    not clause.offending
                    and len(known) < _MOST_REMEMBERED
                    and Literal not in map(type, values)
                ):
                    known[values] = clause
            return clause

        return sentence

    def violation(self, axiom: a.Axiom, focus: Term, value: Term | None) -> Phrase:
        if value is not None:
            return self._pair(axiom, focus, value)
        match axiom:
            case a.SubClassOf(sub, sup) if sup == e.NOTHING:
                clause = self._membership.why(sub, focus)
                return clause._replace(text=f"{clause.text}, which is not allowed")
            case a.SubClassOf(_, cls) | a.ClassAssertion(cls):
                return self._membership.why_not(cls, focus)
            case a.EquivalentClasses(operands):
                return self._not_equivalent(operands, focus)
            case a.DisjointClasses(operands):
                return self._overlap(operands, focus)
            case a.DisjointUnion(whole, operands):
                if sum(self._membership.holds(operand, focus) for operand in operands) > 1:
                    return self._overlap(operands, focus)
                return self._not_equivalent((whole, e.ObjectUnionOf(operands)), focus)
            case a.PropertyDomain(prop, domain):
                links = self._links.of(prop, focus)
                fault = self._membership.why_not(domain, focus).text
                text = f"{self._links.has(prop, links)}{',' * (len(links) > 1)} but {fault}"
                return Phrase(text, [link.fact for link in links])
            case a.FunctionalProperty(prop):
                return self._membership.miscount(e.MaxCardinality(1, prop), focus)
            case a.InverseFunctionalProperty(prop):
                return self._membership.miscount(e.MaxCardinality(1, prop.inverted()), focus)
            case a.ReflexiveProperty(prop):
                return Phrase(f"is not its own {self._say.noun(prop.iri)}")
            case a.IrreflexiveProperty(prop):
                return Phrase(
                    f"is its own {self._say.noun(prop.iri)}, which is not allowed",
                    link_facts(prop, focus, focus),
                )
            case a.HasKey(cls, keys):
                return self._shared_key(cls, keys, focus)
            case a.DLSafeRule():
                return self._broken_rule(axiom, focus)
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

    def _pair(self, axiom: a.Axiom, focus: Term, value: Term) -> Phrase:
        say = self._say

        def has(prop: e.Property) -> str:
            return self._links.has(prop, [Neighbour(value, fact) for fact in link_facts(prop, focus, value)])

        def holding(properties: Sequence[e.Property]) -> list[e.Property]:
            return [p for p in properties if any(fact in self._store for fact in link_facts(p, focus, value))]

        def lacking(present: e.Property, absent: e.Property) -> Phrase:
            if absent.inverse:
                rest = f"{say(value)} does not have {say.noun(absent.iri)} {say(focus)}"
                rest = rest if isinstance(value, NamedNode) else "a literal cannot link back"
                return Phrase(f"{has(present)}, but {rest}", link_facts(present, focus, value))
            return Phrase(f"{has(present)}, but not as {say(absent.iri)}", link_facts(present, focus, value))

        match axiom:
            case a.PropertyRange(prop, filler):
                return Phrase(
                    f"{has(prop)}, which {self._membership.why_not(filler, value).text}",
                    link_facts(prop, focus, value),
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
                return Phrase(
                    f"{has(prop)}, and the other way round too, which is not allowed",
                    link_facts(prop, focus, value),
                )
            case a.DisjointProperties(properties):
                present = holding(properties)
                facts = [fact for p in present for fact in link_facts(p, focus, value)]
                return Phrase(f"{listing(map(has, present))}; only one of these is allowed", facts, 1)
            case a.PropertyAssertion(prop, _, wanted):
                return self._membership.why_not(e.HasValue(prop, wanted), focus)
            case a.NegativePropertyAssertion(prop):
                return Phrase(f"{has(prop)}, which is not allowed", link_facts(prop, focus, value))
            case a.SameIndividual():
                return Phrase(f"is not known to be the same as {say(value)}")
            case a.DifferentIndividuals(individuals):
                equal = [name for name in individuals if self._equality.find(name) == focus]
                return Phrase(f"is one individual under the names {say.terms(equal)}, which must differ")
        raise AssertionError(axiom)

    def _missing_shortcut(
        self, chain: Sequence[e.Property], sup: e.Property, start: Term, end: Term
    ) -> Phrase:
        paths: dict[Term, list[Neighbour]] = {start: []}
        for prop in chain:
            steps = ((link, path) for node, path in paths.items() for link in self._links.of(prop, node))
            paths = {link.value: [*path, link] for link, path in reversed(list(steps))}
        path, say = paths[end], self._say
        route = ", which ".join(self._links.has(prop, [link]) for prop, link in zip(chain, path, strict=True))
        shown = say(self._links.written(path[-1]))
        return Phrase(f"{route}, but it {self._links.lacks(sup)} {shown}", [path[0].fact])

    def _broken_rule(self, rule: a.DLSafeRule, focus: Term) -> Phrase:
        body, head, names = rule_parts(rule)
        body, *head = (dcq.substitute(part, self._equality.normalise) for part in (body, *head))
        broken = dcq.conjunction([body, dcq.negation(dcq.conjunction(head) if head else dcq.FALSE)])
        found = compile_search(broken, [FOCUS], self._store)({FOCUS: focus})
        binding = min(islice(found, 1000), key=lambda b: [self._say.order(b[x]) for x in names.values()])
        values: dict[swrl.Operand, Term] = {old: binding[new] for old, new in names.items()}
        holding = listing(show_atom(atom, self._say, values) for atom in rule.body)
        lacking = [
            atom
            for atom, part in zip(rule.head, head, strict=True)
            if not compile_test(part, self._store)(binding)
        ]
        ending = (
            f"but not {listing(show_atom(atom, self._say, values) for atom in lacking)}"
            if lacking
            else "which is not allowed"
        )
        links = (part for part in dcq.conjuncts(body) if isinstance(part, dcq.Atom) and not part.relation.cls)
        return Phrase(
            f"meets {holding}, {ending}", [fact for link in links if (fact := ground(link, binding))][:1]
        )

    def _shared_key(self, cls: e.ClassExpression, keys: Sequence[e.Property], focus: Term) -> Phrase:
        own = [self._links.of(key, focus) for key in keys]
        values = id(cls), id(keys), tuple(tuple(link.value for link in links) for links in own)
        if values not in self._holders:
            self._holders[values] = self._holding(cls, keys, values[2])
        holders = self._holders[values]
        others = [holder for holder in holders[: MOST_LISTED + 1] if holder != focus]
        shared = [
            next(
                link
                for link in links
                if any(f in self._store for f in link_facts(key, others[0], link.value))
            )
            for key, links in zip(keys, own, strict=True)
        ]
        key_text = listing(
            f"{self._say(k.iri)} {self._say(self._links.written(link))}"
            for k, link in zip(keys, shared, strict=True)
        )
        return Phrase(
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
        return sorted((x for x in shares if self._membership.holds(cls, x)), key=term_order)

    def _not_equivalent(self, operands: Sequence[e.ClassExpression], x: Term) -> Phrase:
        inside = next(operand for operand in operands if self._membership.holds(operand, x))
        clause = self._membership.why_not(
            next(operand for operand in operands if not self._membership.holds(operand, x)), x
        )
        return clause._replace(text=f"{self._membership.why(inside, x).text} but {clause.text}")

    def _overlap(self, operands: Sequence[e.ClassExpression], x: Term) -> Phrase:
        clauses = [
            self._membership.why(operand, x) for operand in operands if self._membership.holds(operand, x)
        ]
        facts = [fact for clause in clauses for fact in clause.offending]
        return Phrase(
            f"{listing((c.text for c in clauses), most=MOST_LISTED)}; only one of these is allowed", facts, 1
        )
