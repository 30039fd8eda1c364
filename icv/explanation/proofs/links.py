"""Grounds what only shapes have: paths through the data graph, and definitions."""

from collections.abc import Callable

from pyoxigraph import Literal, NamedNode, Variable

from icv.closure import closure_with_support
from icv.explanation.proofs.circuits import AllOf, AnyOf, Circuit, Fixed, Leaf
from icv.explanation.proofs.derivations import Written
from icv.explanation.proofs.placeholders import Placeholders
from icv.incremental.overlay import OverlayKnowledgeBase
from icv.query import dcq
from icv.query.evaluation.by_bindings import decisions, resolve
from icv.query.evaluation.definitions import Claim
from icv.query.evaluation.links import Binding
from icv.query.paths import AlternativePath, Path, SequencePath, Step, automaton
from icv.rdf.datatypes import canonical
from icv.rdf.terms import Term, term_order
from icv.rdf.vocabulary import TYPE

_DEEPEST = 25
_DEEPEST_CONFORMING = 3
_MOST_OPENED = 200  # of recursive definitions, below one that is not


class LinkGrounder:
    """`circuit` grounds any formula."""

    def __init__(
        self,
        overlay: OverlayKnowledgeBase,
        placeholders: Placeholders,
        circuit: Callable[[dcq.Formula, Binding], Circuit],
    ) -> None:
        self._facts, self._graph = overlay.facts, overlay.facts.graph
        self._placeholders, self._circuit = placeholders, circuit
        self._fresh = dcq.numbered("stop")
        self._lowered: dict[dcq.Link, dcq.Formula] = {}
        self._claims: dict[Claim, Circuit] = {}
        self._open: list[Claim] = []
        self._opened = 0

    def held(self, term: Term) -> Term:
        """The term that the graph has for a name or a placeholder."""
        return self._graph.name(self._placeholders.value(term))

    def link(self, link: dcq.Link, binding: Binding) -> Circuit:
        path, start, end = link.path, resolve(link.subject, binding), resolve(link.object, binding)
        if isinstance(path, Step):
            predicate = binding[path.predicate] if isinstance(path.predicate, Variable) else path.predicate
            assert isinstance(predicate, NamedNode)
            return self._step(
                Step(predicate, path.inverse, path.is_stated or predicate != path.predicate), start, end
            )
        if isinstance(path, SequencePath | AlternativePath):
            if link not in self._lowered:
                self._lowered[link] = dcq.step_by_step(link, self._fresh)
            return self._circuit(self._lowered[link], binding)
        return self._route(path, start, end)

    def _step(self, step: Step, start: Term, end: Term) -> Circuit:
        subject, value = (end, start) if step.inverse else (start, end)
        predicate, owner = step.predicate, self.held(subject)
        if isinstance(subject, Literal) or isinstance(owner, Literal) or isinstance(predicate, Variable):
            return Fixed(False, dcq.IsIndividual(subject), {})
        held = value if predicate == TYPE else self.held(value)
        if not self._graph.has(Step(predicate, is_stated=step.is_stated), owner, held):
            return Leaf((subject, predicate, value), False)
        fact = owner, predicate, canonical(held)
        if step.is_stated or isinstance(held, Literal) or fact not in self._facts:
            own = (
                s for s in self._graph.statements(fact) if not isinstance(held, Literal) or s.object == held
            )
            if statement := next(own, None) or self._graph.beside.get((owner, predicate, held)):
                return Leaf(Written(statement), True)
        return Leaf((subject, predicate, canonical(held) if isinstance(held, Literal) else value), True)

    def _route(self, path: Path, start: Term, end: Term) -> Circuit:
        """A shortest one. A repair that cuts it is tried, and so finds the next."""
        states, goal = automaton(path), self.held(end)

        def onwards(
            place: tuple[Term, int],
        ) -> list[tuple[tuple[Term, int], tuple[tuple[Step, Term, Term], ...]]]:
            node, state = place
            return [
                ((value, following), ((step, node, value),))
                for step, following in ([] if node == goal and states[state][0] else states[state][1])
                for value in sorted(self._graph.values(step, node), key=term_order)
            ]

        for (node, state), route in closure_with_support([(self.held(start), 0)], onwards).items():
            if node == goal and states[state][0]:
                return AllOf([self._step(*each) for each in route])
        return AnyOf(
            [self._step(step, start, end) for step, following in states[0][1] if states[following][0]]
        )

    def defined(self, reference: dcq.Defined, binding: Binding) -> Circuit:
        """A cycle is opened only along claims that were derived earlier, so that no proof rests on itself."""
        definition, node = reference.definition, resolve(reference.argument, binding)
        claim, known = (definition, self.held(node)), decisions(self._facts)
        if definition.is_recursive:
            holds = known.holds(reference, claim[1])
            above = known.certain.get(self._open[-1]) if self._open else None
            if holds and above is not None and known.certain[claim] >= above and reference.is_certain:
                return Fixed(False)
            self._opened = self._opened + 1 if self._open else 0
            is_deep = (
                len(self._open) > (_DEEPEST if holds else _DEEPEST_CONFORMING) or self._opened > _MOST_OPENED
            )
            if is_deep or claim in self._open:
                return Fixed(holds, reference, binding)
        if (definition, node) not in self._claims:
            self._open += [claim] * definition.is_recursive
            try:
                self._claims[definition, node] = self._circuit(definition.body, {definition.variable: node})
            finally:
                del self._open[len(self._open) - definition.is_recursive :]
        return self._claims[definition, node]
