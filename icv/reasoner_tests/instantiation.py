"""Turns a conjunctive query into test data, by putting a name or a value for each variable."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, count, islice

from pyoxigraph import Literal, NamedNode, Variable

from icv.knowledge.schema import Schema
from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.owl.samples import samples
from icv.query import dcq
from icv.query.dcq import Argument, Atom, Formula, Relation
from icv.query.evaluation.by_bindings import ground
from icv.rdf.terms import Term, Triple, triple_order
from icv.rdf.vocabulary import xsd
from icv.reasoner_tests.conjunctive import CQ, INDIVIDUAL, Signature
from icv.reasoning.datalog.rules import Rule, upstream

NAMESPACE = "http://icv.invalid/"
_ANY_VALUES: list[list[e.DataRange]] = [[e.Datatype(xsd(name))] for name in ("string", "integer", "boolean")]
_SAMPLES = 12

ABox = tuple[Triple, ...]


@dataclass(frozen=True, eq=False)
class Test:
    """Given `abox`, a reasoner must find one of the `expected` conjunctions, or a contradiction if None.

    `has_samples` says that icv chose literals, and `tests_values` that the result may depend on which.
    """

    abox: ABox
    answer: tuple[Term, ...]
    expected: tuple[Formula, ...] | None
    query: CQ
    has_samples: bool
    tests_values: bool


class Instantiator:
    def __init__(self, signature: Signature, schema: Schema, rules: Sequence[Rule]) -> None:
        self._signature = signature
        self._ranges: defaultdict[Relation, list[e.DataRange]] = defaultdict(list)
        valued = set(schema.declarations.data_properties)
        for part in (part for axiom in schema.usable for part in e.walk(axiom)):
            match part:
                case a.PropertyRange(prop, f) | e.AllValuesFrom(prop, f) if isinstance(f, e.DataRange):
                    for relation in upstream(rules, [Relation(prop.iri)]):
                        self._ranges[relation].append(f)
                    valued.add(prop.iri)
                case e.SomeValuesFrom(prop, f) | e.Cardinality(_, prop, f) if isinstance(f, e.DataRange):
                    valued.add(prop.iri)
                case e.HasValue(prop, Literal()):
                    valued.add(prop.iri)
        below = upstream(rules, map(Relation, valued - schema.declarations.object_properties))
        self.data_properties = {relation for relation in below if not relation.cls}
        self._looked_at = upstream(rules, (atom.relation for rule in rules for atom in _tested_values(rule)))
        self._values: dict[object, list[Term]] = {}

    def injective(self, query: CQ, asked: Iterable[CQ] | None) -> Test | None:
        """With a different term for each variable, an answer to `query` must be one to a query in `asked`.

        None if no fitting literals can be guessed.
        """
        signature, names = self._signature, _names()
        terms: dict[int, Term] = {}
        for variable in _in_standard_order(query):
            if self._is_literal(query, variable):
                free = (value for value in self._candidates(query, variable) if value not in terms.values())
                if (value := next(free, None)) is None:
                    return None
                terms[variable] = value
            else:
                terms[variable] = next(name for name in names if not signature.is_constant(name))

        def term(end: int) -> Term:
            return terms[end] if end >= 0 else signature.constant(end)

        guards = [edge for edge in query.body if edge[0] < INDIVIDUAL]
        if not all(signature.holds(guard, term(start), term(end)) for guard, start, end in guards):
            return None
        facts = filter(None, (ground(signature.atom(edge, term), {}) for edge in query.atoms))
        answer = tuple(map(term, query.head))
        sampled = [p for p, _, value in query.body if isinstance(terms.get(value), Literal)]
        parts = (part for p in sampled if p < 0 for part in dcq.subformulas(signature.guard(p)))
        return Test(
            tuple(sorted(facts, key=triple_order)),
            answer,
            None if asked is None else tuple(self._at(each, answer) for each in asked),
            query,
            bool(sampled),
            any(isinstance(part, dcq.InRange) for part in parts)
            or any(signature.relations[p] in self._looked_at for p in sampled if p >= 0),
        )

    def _at(self, query: CQ, answer: tuple[Term, ...]) -> Formula:
        terms = dict(zip(query.head, answer, strict=True))

        def argument(end: int) -> Argument:
            return self._signature.constant(end) if end < 0 else terms.get(end) or Variable(f"v{end}")

        same = (dcq.OneOf(argument(end), (term,)) for end, term in zip(query.head, answer, strict=True))
        edges = (self._signature.formula(edge, argument) for edge in sorted(query.body))
        return dcq.conjunction([*edges, *(test for test in same if test.argument not in test.members)])

    def merged(self, query: CQ) -> Iterator[CQ]:
        """The query with some of its variables made equal to each other or to its constants, in every way."""
        constants = sorted({end for edge in query.atoms for end in edge[1:] if end < 0})

        def extend(image: dict[int, int]) -> Iterator[dict[int, int]]:
            if len(image) == len(query.variables):
                yield image
                return
            variable = query.variables[len(image)]
            for other in dict.fromkeys([variable, *image.values(), *constants]):
                if self._is_literal(query, other) == self._is_literal(query, variable):
                    yield from extend({**image, variable: other})

        for image in islice(extend({}), 1, None):
            body = ((p, image.get(s, s), image.get(o, o)) for p, s, o in query.body)
            head = tuple(image.get(end, end) for end in query.head)
            if result := self._signature.query(head, body, query.beyond_rl):
                yield result

    def _is_literal(self, query: CQ, end: int) -> bool:
        signature = self._signature
        if end < 0:
            return isinstance(signature.constant(end), Literal)
        if any(start == end and predicate >= INDIVIDUAL for predicate, start, _ in query.body):
            return False
        return any(
            signature.needs_literal(p) if p < 0 else signature.relations[p] in self.data_properties
            for p, _, value in query.body
            if value == end
        )

    def _candidates(self, query: CQ, variable: int) -> list[Term]:
        """Values that meet the guards; first those that also suit the properties, and that no rule names."""
        signature = self._signature
        guards = tuple(sorted(p for p, s, o in query.body if p < 0 and s == o == variable))
        properties = tuple(p for p, _, value in query.atoms if value == variable)
        if (guards, properties) not in self._values:
            needed = [guard.range for guard in map(signature.guard, guards) if isinstance(guard, dcq.InRange)]
            suiting = [each for p in properties for each in self._ranges.get(signature.relations[p], ())]
            found = chain.from_iterable(
                sorted(islice(samples(ranges), _SAMPLES), key=signature.is_constant)
                for ranges in filter(None, (needed + suiting, needed, *_ANY_VALUES))
            )
            self._values[guards, properties] = [
                value for value in found if all(signature.holds(guard, value, value) for guard in guards)
            ]
        return self._values[guards, properties]


def _tested_values(rule: Rule) -> Iterator[Atom]:
    """The atoms that only some literals match."""
    tested = {guard.argument for guard in rule.guards if isinstance(guard, dcq.InRange)}
    return (atom for atom in rule.body if atom.object in tested or isinstance(atom.object, Literal))


def _names() -> Iterator[NamedNode]:
    return (NamedNode(f"{NAMESPACE}{chr(ord('a') + n % 26)}{n // 26 or ''}") for n in count())


def _in_standard_order(query: CQ) -> list[int]:
    """By their place in the query, so that isomorphic queries give the same data, which is run only once."""
    head = query.head
    colours = {x: head.index(x) if x in head else len(head) for x in query.variables}
    for _ in range(3):
        around = {
            x: (
                colour,
                sorted(
                    (p, s == x, colours.get(s, s), colours.get(o, o)) for p, s, o in query.body if x in (s, o)
                ),
            )
            for x, colour in colours.items()
        }
        ranks = sorted(around.values())
        colours = {x: ranks.index(own) for x, own in around.items()}
    return sorted(colours, key=colours.__getitem__)
