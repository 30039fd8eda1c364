"""Has HermiT decide what lies between the bounds."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from pyoxigraph import Literal, NamedNode

from icv.owl import axioms as a
from icv.query.dcq import Atom, relation_of
from icv.rdf.terms import Triple, triple_order
from icv.rdf.vocabulary import SAME_AS, TYPE
from icv.reasoning.bounds.gap import Gap, PossibleClash
from icv.reasoning.datalog.equality import Equality
from icv.reasoning.datalog.rules import Rule, is_auxiliary
from icv.reasoning.external import hermit
from icv.reasoning.external.dl_data import NotDl
from icv.reasoning.external.dl_syntax import DlWriter
from icv.store.memory import MemoryStore
from icv.store.protocol import Store

Item = a.Axiom | Triple
ENTAILED = "dl"


class Entailments(NamedTuple):
    """`rules` have no variables: each gives one entailed fact, or one contradiction."""

    rules: list[Rule]
    gap: Gap


class EntailmentChecker:
    """`axioms` are the module's. With `justifies`, each rule rests on a minimal set of axioms and facts."""

    def __init__(
        self,
        axioms: Sequence[a.Axiom],
        data_properties: Collection[NamedNode],
        store: Store,
        equality: Equality,
        justifies: bool,
    ) -> None:
        facts = [fact for fact in store.match(None, None, None) if not is_auxiliary(relation_of(*fact[1:]))]
        self._items: list[Item] = [*axioms, *sorted(facts, key=triple_order)]
        self._data_properties = {*data_properties, *(p for _, p, o in facts if isinstance(o, Literal))}
        self._equality = equality
        self._justifies = justifies

    def decide(self, gap: Gap, seconds: float) -> Entailments:
        """What there is no time for, or what HermiT refuses, stays in the gap."""
        rules: list[Rule] = []
        left = replace(gap, facts=dict(gap.facts))
        try:
            with hermit.running(seconds) as self._hermit:
                self._decide(left, rules)
                for number, rule in enumerate(rules):
                    if rule.head is None or self._justifies:
                        rules[number] = self._justified(rule)
        except hermit.NoAnswer as failure:
            left.note = str(failure)
        except NotDl as failure:
            left.note = f"HermiT cannot take the ontology: {failure}"
        return Entailments(rules, left)

    def _decide(self, gap: Gap, rules: list[Rule]) -> None:
        writer = self._writer(self._items)
        questions = {fact: writer.question(fact) for fact in sorted(gap.facts, key=triple_order)}
        if not self._hermit.is_consistent(writer.text()):
            node, axioms = gap.clash or PossibleClash(self._any_individual(), gap.unbounded)
            rules.append(Rule(ENTAILED, None, (), axioms, about=(node,)))
            gap.facts, gap.cases, gap.clash, gap.unbounded = {}, [], None, ()
            return
        gap.clash = None
        equal = Equality()
        for fact, question in questions.items():
            if self._hermit.entails(*question):
                rules.append(Rule(ENTAILED, Atom(*fact), (), gap.facts[fact]))
                equal.merge([fact[::2]] if fact[1] == SAME_AS else (), MemoryStore())
            del gap.facts[fact]
        gap.cases = gap.renamed(equal).cases
        apart = [a.DifferentIndividuals(tuple(names)) for names, _ in gap.cases]  # type: ignore[arg-type]
        if apart and self._hermit.is_consistent(self._writer([*self._items, *apart]).text()):
            gap.cases = []

    def _any_individual(self) -> NamedNode:
        return next(item[0] for item in self._items if isinstance(item, tuple))

    def _writer(self, items: Sequence[Item]) -> DlWriter:
        writer = DlWriter(
            [i for i in items if not isinstance(i, tuple)], self._data_properties, self._equality
        )
        for item in items:
            if isinstance(item, tuple):
                writer.fact(item)
        return writer

    def _justified(self, rule: Rule) -> Rule:
        def suffices(items: Sequence[Item]) -> bool:
            writer = self._writer(items)
            head = rule.head and (rule.head.subject, rule.head.predicate, rule.head.object)
            question = writer.question(head) if head else None  # type: ignore[arg-type]
            return not self._hermit.is_consistent(writer.text()) or bool(
                question and self._hermit.entails(*question)
            )

        needed = _minimal([], self._items, suffices)
        facts = [item for item in needed if isinstance(item, tuple)]
        axioms = sorted((item for item in needed if not isinstance(item, tuple)), key=a.structure)
        subjects = [fact[0] for fact in sorted(facts, key=lambda fact: fact[1] != TYPE)]
        about = rule.about if rule.head or not subjects or rule.about[0] in subjects else (subjects[0],)
        return replace(rule, body=tuple(Atom(*fact) for fact in facts), sources=tuple(axioms), about=about)


def _minimal(kept: list[Item], items: list[Item], suffices: Callable[[Sequence[Item]], bool]) -> list[Item]:
    """A minimal part of the items that suffices beside `kept`, as all of them do (QuickXplain, Junker 2004)."""
    if len(items) <= 1:
        return items
    first, second = items[: len(items) // 2], items[len(items) // 2 :]
    if suffices([*kept, *first]):
        return _minimal(kept, first, suffices)
    second = _minimal([*kept, *first], second, suffices)
    return second if suffices([*kept, *second]) else [*_minimal([*kept, *second], first, suffices), *second]
