"""Decides named formulas, which may refer to each other in cycles, by the well-founded semantics.

On a cycle without negation that is the least fixed point. On one through negation, a node may be left undecided.
"""

from collections.abc import Callable, Iterable, Iterator

from pyoxigraph import Variable

from icv.closure import strong_components
from icv.query.dcq import Defined, Definition, Formula
from icv.query.evaluation.links import Binding, Graph
from icv.query.reach import guarded, joining
from icv.rdf.terms import Term

Claim = tuple[Definition, Term]
Test = Callable[[Binding], bool]
Search = Callable[[Binding], Iterator[Binding]]


class Decisions:
    """Holds for one state of the graph. `certain` numbers the claims so that each follows from earlier ones."""

    def __init__(
        self,
        graph: Graph,
        compile_test: Callable[[Formula], Test],
        compile_search: Callable[[Formula, list[Variable]], Search],
    ) -> None:
        self.certain: dict[Claim, int] = {}
        self._graph, self._compile_test, self._compile_search = graph, compile_test, compile_search
        self._possible: set[Claim] = set()
        self._settled: set[Claim] = set()
        self._tests: dict[Definition, Test] = {}
        self._references: dict[Definition, list[tuple[Defined, Search]]] = {}
        self._seeks_certain = True

    def holds(self, reference: Defined, term: Term) -> bool:
        claim = reference.definition, term
        if claim not in self._settled:
            self._settle(claim)
        return claim in (self.certain if reference.is_certain == self._seeks_certain else self._possible)

    def note(self, definition: Definition, terms: Iterable[Term], holding: Iterable[Term]) -> None:
        """Takes what was found for many nodes at once."""
        self._settled.update((definition, term) for term in terms)
        for term in holding:
            self._possible.add((definition, term))
            self.certain.setdefault((definition, term), len(self.certain))

    def unsettled(self, definition: Definition, terms: Iterable[Term]) -> set[Term]:
        return {term for term in terms if (definition, term) not in self._settled}

    def _follows(self, claim: Claim) -> bool:
        definition, term = claim
        if definition.decide:
            return bool(definition.decide(self._graph, {term}))
        if definition not in self._tests:
            self._tests[definition] = self._compile_test(definition.body)
        return self._tests[definition]({definition.variable: term})

    def _needs(self, claim: Claim) -> Iterator[Claim]:
        definition, term = claim
        x = definition.variable
        if definition not in self._references:
            self._references[definition] = [
                (part, self._compile_search(way, [x]))
                for part, links in guarded(definition.body)
                if isinstance(part, Defined) and (way := joining([x], part.argument, links))
            ]
        for part, search in self._references[definition]:
            others = ((part.definition, found[part.argument]) for found in search({x: term}))
            yield from (other for other in others if other not in self._settled)

    def _settle(self, root: Claim) -> None:
        outer = self._seeks_certain
        try:
            for component in strong_components([root], self._needs):
                self._settled.update(component)
                self._alternate(component)
        finally:
            self._seeks_certain = outer

    def _alternate(self, component: dict[Claim, list[Claim]]) -> None:
        """Van Gelder's alternating fixed point. `component` has what depends on each claim."""
        may_differ = any(definition.may_be_undecided for definition, _ in component)
        while True:
            known = len(self.certain)
            if may_differ:
                self._possible.difference_update(component)
                self._derive(component, seeks_certain=False)
            self._derive(component, seeks_certain=True)
            if not may_differ or len(self.certain) == known:
                return

    def _derive(self, component: dict[Claim, list[Claim]], seeks_certain: bool) -> None:
        self._seeks_certain = seeks_certain
        found, waiting = self.certain if seeks_certain else self._possible, list(component)
        while waiting:
            woken: dict[Claim, None] = {}
            for claim in waiting:
                if claim not in found and self._follows(claim):
                    self._possible.add(claim)
                    if seeks_certain:
                        self.certain[claim] = len(self.certain)
                    woken.update(dict.fromkeys(component[claim]))
            waiting = list(woken)
