"""Facts, premises and edits in words, and as the triples that results hold."""

from collections.abc import Iterable

from pyoxigraph import NamedNode

from icv.constraints.findings import Findings
from icv.explanation.proofs.derivations import EQUAL
from icv.explanation.proofs.premises import Assertion
from icv.explanation.results import Present, Triples
from icv.explanation.sandbox import Sandbox
from icv.incremental.edits import PLACEHOLDER, is_placeholder, placeholder
from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.owl.manchester import show_axiom
from icv.rdf import vocabulary as v
from icv.rdf.names import PrefixedNames, indefinite, listing
from icv.rdf.terms import INTERNAL, Term, Triple, is_blank


class Phrasing:
    """Placeholders are numbered in the order in which they are shown, from the last `restart`."""

    def __init__(self, sandbox: Sandbox) -> None:
        self._sandbox = sandbox
        self._findings = Findings(sandbox.knowledge)
        self.say = self._findings.say
        self._numbered: dict[Term, NamedNode] = {}

    def restart(self) -> None:
        self._numbered = {}

    def term(self, term: Term) -> str:
        return (
            "?" + self.public(term).value.removeprefix(PLACEHOLDER)
            if is_placeholder(term)
            else self.say(term)
        )

    def in_full(self, term: Term) -> str:
        """Enough to find the term where no line is given beside it."""
        knowledge = self._sandbox.knowledge
        return (
            self.term(term) if is_blank(term) else PrefixedNames(knowledge.sources.prefixes).unambiguous(term)
        )

    def public(self, term: Term) -> Term:
        if is_placeholder(term):
            return self._numbered.setdefault(term, placeholder(f"value{len(self._numbered) + 1}"))
        return self._findings.relabel(term)

    def triples(self, triples: Iterable[Triple]) -> Triples:
        shown = tuple((self.public(s), p, self.public(o)) for s, p, o in triples)
        return Triples(shown, self._findings.originals)  # type: ignore[arg-type]

    def ordered(self, triples: Iterable[Triple]) -> list[Triple]:
        """By subject, with what is said of a placeholder after the link that brings it in."""

        def order(term: Term) -> tuple[int, str]:
            return (3, term.value.rjust(60)) if is_placeholder(term) else self.say.order(term)

        return sorted(triples, key=lambda t: (order(t[0]), t[1] != v.TYPE, t[1].value, order(t[2])))

    def fact(self, fact: Triple, as_stored: bool = False) -> str:
        subject, predicate, value = fact
        name = self.term(subject)
        if predicate == v.TYPE and isinstance(value, NamedNode):
            expression = (
                self._sandbox.knowledge.program.expressions.get(value)
                if value.value.startswith(INTERNAL)
                else None
            )
            kind = (
                self.say.kind(expression or e.THING)
                if expression or value == v.THING
                else indefinite(self.say(value))
            )
            return f"{name} is {kind}"
        if predicate in (EQUAL, v.SAME_AS, v.DIFFERENT_FROM):
            return f"{name} is {'different from' if predicate == v.DIFFERENT_FROM else 'the same as'} {self.term(value)}"
        shown = self._findings.evidence.as_written(fact) if as_stored else value
        text = f"{name} has {self.say.noun(predicate)} {self.say.value(shown) if is_blank(shown) else self.term(shown)}"
        ranges = self._sandbox.placeholders.ranges.get(value)
        return f"{text} ({listing(map(self.say.kind, ranges))})" if ranges else text

    def axiom(self, assertion: Assertion) -> str:
        """In Manchester syntax."""
        subject, predicate, value = assertion.triple
        axiom = assertion.axiom
        if axiom is None and isinstance(value, NamedNode):
            axiom = {
                v.TYPE: a.ClassAssertion(e.Class(value), subject),
                v.SAME_AS: a.SameIndividual((subject, value)),
                v.DIFFERENT_FROM: a.DifferentIndividuals((subject, value)),
            }.get(predicate)  # type: ignore[assignment]
        return show_axiom(axiom or a.PropertyAssertion(e.Property(predicate), subject, value), self.say)

    def assertion(self, assertion: Assertion) -> str:
        return f"the axiom '{self.axiom(assertion)}'" if assertion.axiom else self.fact(assertion.triple)

    def present(self, assertion: Assertion) -> Present:
        triples = self.triples(statement.triple for statement in assertion.statements)
        return Present(
            axiom=self.axiom(assertion), location=assertion.statements[0].location, _triples=triples
        )
