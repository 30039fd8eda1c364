"""Writes a rule as an OWL 2 RL axiom, where its body is a tree or a path."""

from collections.abc import Collection

from pyoxigraph import Literal, NamedNode

from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.query import dcq
from icv.query.dcq import Relation
from icv.query.rolling_up import NotATree
from icv.rdf.datatypes import LITERAL
from icv.rdf.vocabulary import TYPE
from icv.reasoner_tests.conjunctive import ANYTHING, CQ, INDIVIDUAL, Edge, Signature
from icv.reasoning.datalog.rules import EQUALITY, is_auxiliary
from icv.reasoning.rl.profile import in_rl


def as_axiom(
    relation: Relation | None, query: CQ, signature: Signature, data_properties: Collection[Relation]
) -> a.Axiom | None:
    """The axiom that says that the answers of the query are in the relation; without one, that it has none."""
    if relation and is_auxiliary(relation):
        return None
    tree = _QueryTree(query, signature, data_properties)
    try:
        axiom = tree.axiom(relation, query.head)
    except NotATree:
        return None
    return axiom if not tree.pending and in_rl(axiom) else None


def _subclass(sub: e.ClassExpression, sup: e.ClassExpression) -> a.Axiom:
    """In the form that most reasoners follow."""
    match sub:
        case e.SomeValuesFrom(prop, filler) if filler in (e.THING, e.Datatype(LITERAL)):
            return a.PropertyRange(prop.inverted(), sup) if prop.inverse else a.PropertyDomain(prop, sup)
        case e.SomeValuesFrom(prop, filler) if prop.inverse and not isinstance(filler, e.DataRange):
            return _subclass(filler, e.AllValuesFrom(prop.inverted(), sup))
        case e.ObjectOneOf((individual,)):
            return a.ClassAssertion(sup, individual)
        case e.ObjectIntersectionOf((_, _) as pair) if sup == e.NOTHING:
            return a.DisjointClasses(pair)
    return a.SubClassOf(sub, sup)


class _QueryTree:
    """Takes edges from `pending` as it puts them into expressions."""

    def __init__(self, query: CQ, signature: Signature, data_properties: Collection[Relation]) -> None:
        self.pending = sorted(edge for edge in query.body if edge[0] not in (ANYTHING, INDIVIDUAL))
        self._signature = signature
        self._data_properties = data_properties
        self._seen: set[int] = set()

    def axiom(self, relation: Relation | None, head: tuple[int, ...]) -> a.Axiom:
        if relation is None:
            root = next((edge[1] for edge in self.pending if edge[0] >= 0), 0)
            return _subclass(self._class_of(root), e.NOTHING)
        start, end = head[0], head[-1]
        if relation.cls:
            return _subclass(self._class_of(start), e.Class(relation.cls))
        if relation == EQUALITY:
            return self._at_most_one(start, end)
        prop = e.Property(relation.predicate)
        if end < 0:
            return _subclass(self._class_of(start), e.HasValue(prop, self._signature.constant(end)))
        if start < 0:
            value = self._signature.constant(start)
            return _subclass(self._class_of(end), e.HasValue(prop.inverted(), value))
        chain: list[e.Property] = []
        while not chain or start != end:
            link, start = self._follow(start)
            chain.append(link)
        if chain[1:] or not chain[0].inverse:
            return (
                a.TransitiveProperty(prop) if chain == [prop, prop] else a.SubPropertyOf(tuple(chain), prop)
            )
        return a.SubPropertyOf((chain[0].inverted(),), prop.inverted())

    def _at_most_one(self, one: int, other: int) -> a.Axiom:
        self.pending = [edge for edge in self.pending if edge[0] >= 0 or {*edge[1:]} != {one, other}]
        (link, owner), second = self._follow(one), self._follow(other)
        filler = self._class_of(one)
        if second != (link, owner) or filler != self._class_of(other):
            raise NotATree
        limit = e.MaxCardinality(1, link.inverted(), None if filler == e.THING else filler)
        return _subclass(self._class_of(owner), limit)

    def _links(self, node: int) -> list[Edge]:
        relations = self._signature.relations
        return [x for x in self.pending if x[0] >= 0 and node in x[1:] and relations[x[0]].predicate != TYPE]

    def _follow(self, node: int) -> tuple[e.Property, int]:
        if not (links := self._links(node)):
            raise NotATree
        self.pending.remove(edge := links[0])
        prop = e.Property(self._signature.relations[edge[0]].predicate, edge[1] != node)
        return prop, edge[1] if prop.inverse else edge[2]

    def _class_of(self, node: int) -> e.ClassExpression:
        if node in self._seen:
            raise NotATree
        self._seen.add(node)
        signature, parts = self._signature, list[e.ClassExpression]()
        if node < 0 and isinstance(name := signature.constant(node), NamedNode):
            parts.append(e.ObjectOneOf((name,)))
        for edge in list(self.pending):
            if edge[0] >= 0 and edge[1] == node and (cls := signature.relations[edge[0]].cls):
                self.pending.remove(edge)
                parts.append(e.Class(cls))
        while self._links(node):
            parts.append(self._restriction(*self._follow(node)))
        parts.sort(key=a.structure)
        return e.ObjectIntersectionOf(tuple(parts)) if parts[1:] else parts[0] if parts else e.THING

    def _restriction(self, prop: e.Property, node: int) -> e.ClassExpression:
        signature = self._signature
        own = [edge for edge in self.pending if node in edge[1:]]
        if node < 0 and (not own or isinstance(signature.constant(node), Literal)):
            return e.HasValue(prop, signature.constant(node))
        ranges = {x: g.range for x in own if x[0] < 0 and isinstance(g := signature.guard(x[0]), dcq.InRange)}
        if ranges or (not own and not prop.inverse and Relation(prop.iri) in self._data_properties):
            self.pending = [edge for edge in self.pending if edge not in ranges]
            self._seen.add(node)
            each = tuple(ranges.values()) or (e.Datatype(LITERAL),)
            return e.SomeValuesFrom(prop, e.DataIntersectionOf(each) if each[1:] else each[0])
        return e.SomeValuesFrom(prop, self._class_of(node))
