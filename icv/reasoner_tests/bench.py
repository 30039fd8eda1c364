"""Runs many tests in one go, each on individuals of its own."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from typing import TypeVar, cast

from pyoxigraph import NamedNode

from icv.knowledge.schema import Schema
from icv.owl import axioms as a
from icv.owl.read_assertions import named_individuals
from icv.progress import announce
from icv.query import dcq
from icv.query.dcq import EVERY_INDIVIDUAL, Argument, Relation, relation_of
from icv.query.evaluation.by_bindings import Facts, compile_search
from icv.rdf import vocabulary as v
from icv.rdf.terms import Term, Triple, digest
from icv.reasoner_tests.instantiation import NAMESPACE, ABox, Test
from icv.reasoner_tests.reasoners import Inferences, Reasoner
from icv.reasoning.datalog.rules import Rule, upstream

T = TypeVar("T", bound=Argument)

_OWN = NAMESPACE + "test/"
_BATCH = 5_000
_MOST_ALONE, _AXIOMS_READ = 500, 10_000  # a run for one test reads the whole ontology again


class Bench:
    """Tests that could reach each other, through an individual of the ontology or a key, are run alone.

    `runs` counts the runs of reasoners.
    """

    def __init__(
        self,
        schema: Schema,
        rules: Sequence[Rule],
        data_properties: Collection[Relation],
        asked: set[Relation],
    ) -> None:
        self.runs = 0
        self.isolates = True
        self.most_alone = min(_MOST_ALONE, max(10, _AXIOMS_READ // (len(schema.usable) + 1)))
        self._asked = asked
        atoms = (atom for rule in rules for atom in (*rule.body, rule.head) if atom)
        self._shared = {end for atom in atoms for end in dcq.arguments(atom) if isinstance(end, NamedNode)}
        self._shared |= named_individuals(schema.inferred)
        facts = (
            s.triple
            for s in schema.ontology.rest
            if s.subject not in schema.entities or not schema.is_annotation(s)
        )
        self._shared |= {end for fact in facts for end in _individuals(fact)}
        leaking: set[Relation] = set()
        for rule in rules:
            names = rule.head and any(isinstance(end, NamedNode) for end in dcq.arguments(rule.head))
            parts = dcq.linked((own, atom) for atom in rule.body if (own := set(dcq.free_variables(atom))))
            if names or len(parts) > 1:
                leaking.update(atom.relation for atom in rule.body)
            values = [atom for atom in rule.body if atom.relation in data_properties]
            if len({(atom.subject, atom.object) for atom in values}) > len({atom.object for atom in values}):
                leaking.update(atom.relation for atom in values)
        self._leaking = upstream(rules, leaking)

    def could_leak(self, abox: ABox) -> bool:
        return EVERY_INDIVIDUAL in self._leaking or any(
            relation_of(*fact[1:]) in self._leaking or not self._shared.isdisjoint(_individuals(fact))
            for fact in abox
        )

    def contradictory(self, reasoner: Reasoner, aboxes: Iterable[ABox]) -> dict[ABox, set[str]]:
        """The data in which the reasoner finds a contradiction, with the names of the rules that found it."""
        found: dict[ABox, set[str]] = {}
        for batch, closure in self._closures(reasoner, aboxes, ()):
            found.update((batch[number], rules) for number, rules in _contradicted(batch, closure).items())
        return found

    def passed(self, reasoner: Reasoner, tests: Iterable[Test], added: Sequence[a.Axiom] = ()) -> set[Test]:
        groups: dict[bool, dict[ABox, list[Test]]] = {True: {}, False: {}}
        for test in tests:
            groups[test.expected is None].setdefault(test.abox, []).append(test)
        passed: set[Test] = set()
        # Apart, since everything may follow from a contradiction.
        for batch, closure in self._closures(reasoner, groups[False], added):
            for number, abox in enumerate(batch):
                rename = partial(self._renamed, number)
                names = {closure.equality.find(rename(end)) for fact in abox for end in _individuals(fact)}
                own = closure._replace(facts=_Own(closure.facts, [*names, *self._shared]))
                passed.update(test for test in groups[False][abox] if _finds(own, test, rename))
        for batch, closure in self._closures(
            reasoner, groups[True] if reasoner.finds_contradictions else (), added
        ):
            passed.update(
                test for number in _contradicted(batch, closure) for test in groups[True][batch[number]]
            )
        return passed

    def _closures(
        self, reasoner: Reasoner, aboxes: Iterable[ABox], added: Sequence[a.Axiom]
    ) -> Iterator[tuple[list[ABox], Inferences]]:
        batches: list[list[ABox]] = []
        together: list[ABox] = []
        for abox in dict.fromkeys(aboxes):
            if self.isolates and self.could_leak(abox):
                batches.append([abox])
            else:
                together.append(abox)
        batches += [together[start : start + _BATCH] for start in range(0, len(together), _BATCH)]
        for done, batch in enumerate(batches):
            announce(f"Testing {reasoner.name}: run {done + 1} of {len(batches)}")
            self.runs += 1
            facts = [self._own(number, fact) for number, abox in enumerate(batch) for fact in abox]
            yield batch, reasoner.closure(facts, added, self._asked)

    def _own(self, number: int, fact: Triple) -> Triple:
        subject, predicate, value = fact
        subject = self._renamed(number, subject)
        return subject, predicate, value if predicate == v.TYPE else self._renamed(number, value)

    def _renamed(self, number: int, term: T) -> T:
        if not isinstance(term, NamedNode) or term in self._shared:
            return term
        return cast(T, NamedNode(f"{_OWN}{number}/{digest(term.value, 8)}"))


class _Own:
    """The facts about some individuals, so that no part of a query is answered by another test's data."""

    def __init__(self, facts: Facts, individuals: Sequence[NamedNode]) -> None:
        self._facts = facts
        self._individuals = individuals

    def __contains__(self, triple: Triple) -> bool:
        return triple in self._facts

    def match(
        self, subject: NamedNode | None, predicate: NamedNode | None, value: Term | None
    ) -> Iterator[Triple]:
        subjects = [subject] if subject else self._individuals
        return (fact for each in subjects for fact in self._facts.match(each, predicate, value))


def _individuals(fact: Triple) -> list[NamedNode]:
    subject, predicate, value = fact
    return [subject, value] if predicate != v.TYPE and isinstance(value, NamedNode) else [subject]


def _finds(closure: Inferences, test: Test, rename: Callable[[Argument], Argument]) -> bool:
    for formula in test.expected or ():
        asked = dcq.substitute(formula, lambda end: closure.equality.normalise(rename(end)))
        if next(compile_search(asked, (), closure.facts)({}), None) is not None:
            return True
    return False


def _contradicted(batch: list[ABox], closure: Inferences) -> dict[int, set[str]]:
    found: dict[int, set[str]] = {}
    for rule, binding in closure.contradictions:
        names = (term.value for term in (*binding.values(), *rule.about) if isinstance(term, NamedNode))
        owners = {int(name[len(_OWN) :].partition("/")[0]) for name in names if name.startswith(_OWN)}
        for number in owners if len(batch) > 1 else [0]:
            found.setdefault(number, set()).add(rule.name)
    return found
