"""Writes a knowledge base as strict OWL 2 DL in functional syntax, under names of its own.

Transitivity and chains are replaced by class axioms that carry a class along each path, since HermiT 1.3.8
both misses and invents facts where such a property is equivalent to another.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import combinations, count, permutations
from typing import assert_never

from pyoxigraph import Literal, NamedNode

from icv.closure import closure
from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.rdf import vocabulary as v
from icv.rdf.names import Names
from icv.rdf.terms import Term, Triple
from icv.reasoning.datalog.equality import Equality
from icv.reasoning.external.dl_data import DataSyntax, NotDl
from icv.reasoning.saturation.role_paths import role_inclusions

_BUILT_IN = {v.THING: v.THING, v.RESOURCE: v.THING, v.NOTHING: v.NOTHING}
_BUILT_IN |= {name: name for name in (*v.TOP_PROPERTIES, *v.BOTTOM_PROPERTIES)}
_MOST_LINES = 2_000_000


class DlWriter:
    """`data_properties` take literals, and no individuals."""

    def __init__(
        self, axioms: Sequence[a.Axiom], data_properties: Collection[NamedNode], equality: Equality
    ) -> None:
        self._lines: list[str] = []
        self._data_properties = data_properties
        self._equality = equality
        self._data = DataSyntax()
        self._names: dict[tuple[str, NamedNode], str] = {}
        self._numbers = count()
        self._inclusions = [pair for axiom in axioms for pair in role_inclusions(axiom)]
        self._below: dict[e.Property, list[e.Property]] = {}
        for axiom in axioms:
            self.axiom(axiom)

    def text(self) -> str:
        return f"Ontology({' '.join(self._lines)})"

    def question(self, fact: Triple) -> tuple[str, str]:
        """A class and an individual, such that the fact is entailed just when that membership is."""
        subject, predicate, value = fact
        answer = self._fresh()
        self._add("ClassAssertion", str(v.THING), self._individual(subject))
        if predicate == v.TYPE:
            assert isinstance(value, NamedNode)
            self._add("SubClassOf", self._class(e.Class(value), False), answer)
        elif isinstance(value, Literal):
            self._add("SubClassOf", self._class(e.HasValue(e.Property(predicate), value), False), answer)
        elif predicate == v.SAME_AS:
            self._add("ClassAssertion", answer, self._individual(value))
        else:
            self._add("ClassAssertion", start := self._fresh(), self._individual(value))
            self._carry(start, e.Property(predicate, inverse=True), answer, ())
        return answer[1:-1], self._individual(subject)[1:-1]

    def fact(self, fact: Triple) -> None:
        subject, predicate, value = fact
        if isinstance(value, Literal):
            prop = self._name("data", predicate)
            self._add("DataPropertyAssertion", prop, self._individual(subject), self._data.literal(value))
        elif predicate == v.TYPE:
            self._add("ClassAssertion", self._name("class", value), self._individual(subject))
        elif predicate == v.DIFFERENT_FROM:
            self.axiom(a.DifferentIndividuals((subject, value)))
        else:
            self._add(
                "ObjectPropertyAssertion",
                self._role(e.Property(predicate)),
                *map(self._individual, fact[::2]),
            )

    def axiom(self, axiom: a.Axiom) -> None:
        for chain, parent in role_inclusions(axiom):
            if len(chain) == 1 and not parent.inverse:
                kind = self._kind(parent)
                self._add(
                    f"Sub{kind}PropertyOf", self._property(chain[0], kind), self._property(parent, kind)
                )
        match axiom:
            case a.SubClassOf(sub, sup):
                self._add("SubClassOf", self._class(sub, False), self._class(sup, True))
            case a.EquivalentClasses(operands):
                for pair in permutations(operands, 2):
                    self.axiom(a.SubClassOf(*pair))
            case a.DisjointClasses(operands):
                for pair in combinations(operands, 2):
                    self.axiom(a.SubClassOf(e.ObjectIntersectionOf(pair), e.NOTHING))
            case a.DisjointUnion(whole, operands):
                self.axiom(a.EquivalentClasses((whole, e.ObjectUnionOf(operands))))
                self.axiom(a.DisjointClasses(operands))
            case a.DisjointProperties(properties):
                for one, other in combinations(properties, 2):
                    self._add(f"Disjoint{self._kind(one)}Properties", self._simple(one), self._simple(other))
            case a.PropertyDomain(prop, domain):
                self.axiom(a.SubClassOf(e.MinCardinality(1, prop), domain))
            case a.PropertyRange(prop, filler):
                self.axiom(a.SubClassOf(e.THING, e.AllValuesFrom(prop, filler)))
            case a.FunctionalProperty(prop) | a.InverseFunctionalProperty(prop):
                counted = prop if isinstance(axiom, a.FunctionalProperty) else prop.inverted()
                self.axiom(a.SubClassOf(e.THING, e.MaxCardinality(1, counted)))
            case a.ReflexiveProperty(prop):
                self._add("ReflexiveObjectProperty", self._role(prop))
            case a.IrreflexiveProperty(prop) | a.AsymmetricProperty(prop):
                self._add(type(axiom).__name__.replace("Property", "ObjectProperty"), self._simple(prop))
            case a.HasKey(cls, keys):
                lists = (
                    " ".join(self._simple(k) for k in keys if self._kind(k) == x) for x in ("Object", "Data")
                )
                self._add("HasKey", self._class(cls, False), *(f"({each})" for each in lists))
            case a.ClassAssertion(cls, individual):
                self._add("ClassAssertion", self._class(cls, True), self._individual(individual))
            case a.NegativePropertyAssertion(prop, subject, value):
                self.axiom(a.ClassAssertion(e.ObjectComplementOf(e.HasValue(prop, value)), subject))
            case a.DifferentIndividuals(individuals) if len(individuals) > 1:
                names = [*map(self._individual, individuals)]
                if len(set(names)) < len(names):
                    self._add("ClassAssertion", str(v.NOTHING), names[0])
                else:
                    self._add("DifferentIndividuals", *names)
            case (
                a.SubPropertyOf()
                | a.EquivalentProperties()
                | a.InverseProperties()
                | a.SymmetricProperty()
                | a.TransitiveProperty()
            ):
                pass  # `role_inclusions` gives these
            case a.PropertyAssertion() | a.SameIndividual() | a.DifferentIndividuals():
                pass  # these are facts, or say nothing
            case a.DLSafeRule():
                raise NotDl("it has SWRL rules")
            case _:
                assert_never(axiom)

    def _add(self, keyword: str, *arguments: str) -> None:
        if len(self._lines) > _MOST_LINES:
            raise NotDl("it is too large")
        self._lines.append(f"{keyword}({' '.join(arguments)})")

    def _fresh(self) -> str:
        return f"<urn:n:{next(self._numbers)}>"

    def _name(self, kind: str, iri: NamedNode) -> str:
        """A punned IRI gets a name for each of its uses."""
        if iri in _BUILT_IN and kind != "individual":
            return str(_BUILT_IN[iri])
        return self._names.get((kind, iri)) or self._names.setdefault((kind, iri), self._fresh())

    def _individual(self, term: Term) -> str:
        assert isinstance(term, NamedNode)
        return self._name("individual", self._equality.find(term))

    def _kind(self, prop: e.Property) -> str:
        return "Data" if prop.iri in self._data_properties else "Object"

    def _role(self, prop: e.Property) -> str:
        if prop.iri in self._data_properties:
            raise NotDl(f"{Names()(prop.iri)} is used with both literals and individuals")
        name = self._name("object", prop.iri)
        return f"ObjectInverseOf({name})" if prop.inverse else name

    def _property(self, prop: e.Property, kind: str) -> str:
        return self._name("data", prop.iri) if kind == "Data" and not prop.inverse else self._role(prop)

    def _simple(self, prop: e.Property) -> str:
        if self._is_composite(prop):
            raise NotDl(
                f"{Names()(prop.iri)} follows from transitivity or a chain, and is also counted or denied"
            )
        return self._property(prop, self._kind(prop))

    def _class(self, expression: e.Filler, is_concluded: bool) -> str:
        """Where it stands for an expression, it implies that if it is concluded, and else follows from it."""
        match expression:
            case e.Class(iri):
                return self._name("class", iri)
            case e.ObjectIntersectionOf(operands) | e.ObjectUnionOf(operands):
                neutral = v.THING if isinstance(expression, e.ObjectIntersectionOf) else v.NOTHING
                parts = (self._class(operand, is_concluded) for operand in operands)
                return f"{type(expression).__name__}({neutral} {neutral} {' '.join(parts)})"
            case e.ObjectComplementOf(operand):
                return f"ObjectComplementOf({self._class(operand, not is_concluded)})"
            case e.ObjectOneOf(individuals):
                return (
                    f"ObjectOneOf({' '.join(map(self._individual, individuals))})"
                    if individuals
                    else str(v.NOTHING)
                )
            case e.HasSelf(prop):
                return f"ObjectHasSelf({self._simple(prop)})"
            case e.HasValue(prop, value):
                only = e.DataOneOf((value,)) if isinstance(value, Literal) else e.ObjectOneOf((value,))
                return self._class(e.SomeValuesFrom(prop, only), is_concluded)
            case e.SomeValuesFrom(prop, filler):
                return self._at_least(1, prop, filler, is_concluded)
            case e.AllValuesFrom(prop, filler):
                return self._only(prop, filler, is_concluded)
            case e.Cardinality(_, prop, qualifier):
                low, high = e.bounds(expression)
                enough = self._at_least(low, prop, qualifier, is_concluded)
                too_many = (
                    v.NOTHING if high is None else self._at_least(high + 1, prop, qualifier, not is_concluded)
                )
                return f"ObjectIntersectionOf({enough} ObjectComplementOf({too_many}))"
        raise NotDl("it has a data range where a class belongs")

    def _only(self, prop: e.Property, filler: e.Filler, is_concluded: bool) -> str:
        if isinstance(filler, e.DataRange):
            allowed = self._data.allowed(filler) if is_concluded else self._data.range(filler)
            return f"DataAllValuesFrom({self._name('data', prop.iri)} {allowed})"
        if self._kind(prop) == "Data":
            return str(v.THING)  # nothing is inferred about a literal
        return (
            f"ObjectComplementOf({self._at_least(1, prop, e.ObjectComplementOf(filler), not is_concluded)})"
        )

    def _at_least(self, number: int, prop: e.Property, filler: e.Filler | None, is_concluded: bool) -> str:
        if number == 0:
            return str(v.THING)
        if isinstance(filler, e.DataRange) or (
            self._kind(prop) == "Data" and filler in (None, e.THING, e.RESOURCE)
        ):
            values = self._data.range(filler) if isinstance(filler, e.DataRange) else ""
            return f"DataMinCardinality({number} {self._name('data', prop.iri)} {values})"
        cls = self._class(filler or e.THING, is_concluded)
        if number > 1:
            return f"ObjectMinCardinality({number} {self._simple(prop)} {cls})"
        if is_concluded or not self._is_composite(prop):
            return f"ObjectSomeValuesFrom({self._role(prop)} {cls})"
        self._carry(cls, prop.inverted(), found := self._fresh(), ())
        return found

    def _subroles(self, role: e.Property) -> list[e.Property]:
        if role not in self._below:
            self._below[role] = closure(
                [role], lambda up: (c[0] for c, p in self._inclusions if p == up and not c[1:])
            )
        return self._below[role]

    def _is_composite(self, role: e.Property) -> bool:
        return any(len(chain) > 1 and parent in self._subroles(role) for chain, parent in self._inclusions)

    def _carry(self, source: str, role: e.Property, target: str, above: tuple[e.Property, ...]) -> None:
        """Puts in `target` whatever a path that implies the role leads to from `source`."""
        if role in above:
            raise NotDl(f"the chains that imply {Names()(role.iri)} are not regular")
        self._add("SubClassOf", source, f"ObjectAllValuesFrom({self._role(role)} {target})")
        for whole in dict.fromkeys(
            p for c, p in self._inclusions if len(c) > 1 and p in self._subroles(role)
        ):
            alike = [each for each in self._subroles(whole) if whole in self._subroles(each)]
            before, after = self._fresh(), self._fresh()
            self._add("SubClassOf", source, before)
            self._add("SubClassOf", after, target)
            for start, links, end in self._segments(whole, alike, before, after):
                for link in links:
                    self._carry(start, link, start := self._fresh(), (*above, *alike))
                self._add("SubClassOf", start, end)
            self._add("SubClassOf", before, f"ObjectAllValuesFrom({self._role(whole)} {after})")

    def _segments(
        self, whole: e.Property, alike: Iterable[e.Property], before: str, after: str
    ) -> Iterator[tuple[str, Sequence[e.Property], str]]:
        """The transitions of the role's automaton (Horrocks, Kutz and Sattler 2006)."""
        same = set(alike)
        for chain, parent in self._inclusions:
            if parent not in same:
                continue
            first, last = chain[0] in same, chain[-1] in same
            if len(chain) == 1:
                yield from [(before, chain, after)] if not first and self._is_composite(chain[0]) else ()
            elif same.issuperset(chain):
                if len(chain) > 2:
                    raise NotDl(f"the chains that imply {Names()(whole.iri)} are not regular")
                yield after, (), before
            else:
                yield (
                    (after, chain[1:], after)
                    if first
                    else (before, chain[:-1], before)
                    if last
                    else (before, chain, after)
                )
