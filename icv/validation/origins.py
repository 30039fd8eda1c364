"""Finds the triple that gave an individual the type in which it fails, where a domain or a range did that."""

from collections.abc import Iterable, Iterator
from itertools import islice

from pyoxigraph import NamedNode

from icv.constraints.axioms import AxiomConstraint
from icv.constraints.findings import Findings
from icv.constraints.violations import Violation, check_id
from icv.knowledge.vocabulary import Vocabulary
from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.query.dcq import Relation
from icv.query.evaluation.by_bindings import compile_search, unify
from icv.rdf import vocabulary as v
from icv.rdf.names import indefinite
from icv.rdf.terms import Statement
from icv.reasoning.datalog.rules import by_head
from icv.validation.run import Run

_BY_HIERARCHY = {"cax-sco", "cax-eqc", "cls-int2", "cls-uni", "prp-dom", "prp-rng"}


class Origins:
    """It is likely to be asked about the `first` violations, and about any other just after that was worded."""

    def __init__(self, run: Run, first: Iterable[Violation]) -> None:
        self._first, self._expects_first = {term for v in first for term in v._answer[:1]}, False
        self._knowledge = run.knowledge
        self._axioms = {check.id: check.axiom for check in run.checks if isinstance(check, AxiomConstraint)}
        self._words = run.knowledge.schema.once(Vocabulary)
        self._findings = Findings(run.knowledge)
        self._makers = by_head(run.knowledge.rules)

    def of(self, violation: Violation) -> str | None:
        axiom = self._axioms.get(check_id(violation))
        if axiom is None or not self._makers or not isinstance(focus := violation._answer[0], NamedNode):
            return None
        if focus in self._first and not self._expects_first:
            self._knowledge.store.expect(self._first)
        self._expects_first = focus in self._first
        subjects = axiom.operands if isinstance(axiom, a.DisjointClasses) else ()
        for cls in (axiom.sub,) if isinstance(axiom, a.SubClassOf) else subjects:
            if not isinstance(cls, e.Class) or not self._is_only_by_links(focus, cls.iri):
                continue
            if found := min(self._links(focus, cls.iri), key=self._order, default=None):
                (subject, predicate, value, place), end = found
                say = self._findings.say
                return (
                    f"it is {indefinite(say(cls.iri))} only by the {end} of {say(predicate)}: "
                    f"{say(subject)} {say(predicate)} {say(value)} ({place})"
                )
        return None

    def _order(self, link: tuple[Statement, str]) -> tuple[int, str]:
        return self._knowledge.store.provenance.order(link[0].location), str(link)

    def _is_only_by_links(self, focus: NamedNode, cls: NamedNode) -> bool:
        store = self._knowledge.store
        below = [own for _, _, own in store.match(focus, v.TYPE, None) if isinstance(own, NamedNode)]
        below = [own for own in below if cls in self._words.above(own)]
        for own in below:
            if self._findings.evidence.asserted(fact := (focus, v.TYPE, own)):
                return False
            for rule in self._makers.get(Relation(v.TYPE, own), ()):
                is_defined = rule.name not in _BY_HIERARCHY or len(rule.body) > 1
                start = unify(rule.head, fact) if is_defined and rule.head else None
                if start is not None and any(
                    True for _ in compile_search(rule.condition, start, store)(start)
                ):
                    return False
        return bool(below)

    def _links(self, focus: NamedNode, cls: NamedNode) -> Iterator[tuple[Statement, str]]:
        for relation in self._knowledge.asserted.relations:
            for role in (
                ()
                if relation.predicate == v.TYPE
                else (e.Property(relation.predicate, i) for i in (False, True))
            ):
                named = (
                    c
                    for filler, _ in self._words.domains(role)
                    for c in e.walk(filler)
                    if isinstance(c, e.Class)
                )
                if any(cls in self._words.above(each.iri) for each in named):
                    ends = (None, role.iri, focus) if role.inverse else (focus, role.iri, None)
                    for fact in islice(self._knowledge.store.match(*ends), 20):
                        yield from (
                            (s, "range" if role.inverse else "domain")
                            for s in self._findings.evidence.asserted(fact)
                        )
