"""Runs the queries and functions of shapes on Oxigraph."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import count
from typing import Any

from pyoxigraph import BlankNode, Literal, NamedNode, Quad

from icv.constraints.shacl.components import read_function
from icv.constraints.shacl.prebinding import COLUMN, SHAPES_GRAPH, SPELT, ShapeQuery
from icv.constraints.shacl.reading import ShapeSet
from icv.constraints.shacl.results import ShapeFailure
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.view import View, as_queried
from icv.query.evaluation.engine import Row
from icv.rdf.names import Names
from icv.rdf.terms import INTERNAL, Term, Triple

Solution = dict[str, Term]
_DEEPEST_CALL = 40


class SparqlRunner:
    def __init__(self, knowledge: KnowledgeBase, shapes: ShapeSet) -> None:
        self._shapes, self._knowledge = shapes, knowledge
        self._vocabulary = {name for relation in knowledge.asserted.relations for name in relation}
        self._view = View(knowledge, frozenset())
        self._tables = count()
        self._has_shapes = False
        self._failure: ShapeFailure | None = None
        self._depth = 0
        self._function = cache(partial(read_function, shapes))
        self._reset()

    def _reset(self) -> None:
        self.call = cache(self._call)
        self._spellings_in = cache(self._spellings_for)

    def add(self, triples: Iterable[Triple]) -> None:
        self._view.add(triples)
        self._reset()

    def select(
        self, query: ShapeQuery, rows: Iterable[Row], given: Solution
    ) -> Iterator[tuple[Row, Solution]]:
        """Each solution, with the row of keys that it is for. An ASK has one for each row that passes."""
        for batch in self._batches(query, rows):
            by_stored: defaultdict[Row, list[Row]] = defaultdict(list)
            for row in batch:
                by_stored[tuple(map(as_queried, row))].append(row)
            found, spellings = self._run(query, batch, given)
            for each in found:
                solution = {name: self._view.inside(term) for name, term in each.items()}
                key = tuple(solution[name] for name in query.keys) if len(batch) > 1 else None
                written = {n: min(spellings.get(term, [term]), key=str) for n, term in solution.items()}
                yield from ((row, written) for row in (batch if key is None else by_stored[key]))

    def construct(self, query: ShapeQuery, rows: Iterable[Row], given: Solution) -> Iterator[Triple]:
        for batch in self._batches(query, rows):
            found, spellings = self._run(query, batch, given)
            for subject, predicate, value in (map(self._view.inside, triple) for triple in found):
                assert isinstance(subject, NamedNode) and isinstance(predicate, NamedNode)
                yield subject, predicate, min(spellings.get(value, [value]), key=str)

    def _batches(self, query: ShapeQuery, rows: Iterable[Row]) -> Iterator[list[Row]]:
        listed = sorted(rows, key=str)
        # Two spellings of a value are one term to Oxigraph, so a row with an odd one goes by itself.
        plain = {row for row in listed if query.serves_all_rows and tuple(map(as_queried, row)) == row}
        yield from [[row for row in listed if row in plain]] if plain else ()
        yield from ([row] for row in listed if row not in plain)

    def _run(
        self, query: ShapeQuery, rows: Sequence[Row], given: Solution
    ) -> tuple[list[Any], Mapping[Term, set[Term]]]:
        store, outside = self._view.store, self._view.outside
        given = {name: term for name, term in given.items() if name in query.variables}
        if "shapesGraph" in given and not self._has_shapes:
            self._has_shapes = True
            self._view.add((statement.triple for statement in self._shapes.statements), SHAPES_GRAPH)
        table, columns = NamedNode(f"{INTERNAL}table:{next(self._tables)}"), [*query.keys, *given]
        names = [NamedNode(COLUMN + column) for column in columns]
        store.extend(
            Quad(node, name, term if term == SHAPES_GRAPH else outside(term), table)
            for row in rows
            for node in [BlankNode()]
            for name, term in zip(names, (*row, *given.values()), strict=True)
        )
        bound = (term for row in (*rows, given.values()) for term in row if isinstance(term, Literal))
        spellings = _Respelt(self._spellings_in(query), bound)
        functions: dict[NamedNode, Callable[..., Any]] = {
            name: partial(self._called, name) for name in query.outline.iris() & self._shapes.functions
        }
        functions |= {
            NamedNode(SPELT + word): partial(self._spelt, word, spellings) for word in ("STR", "DATATYPE")
        }
        if spellings and any(token.text == "SAMETERM" for token in query.tokens):
            self._doubt(next(iter(spellings.values())))
        try:
            text = query.text(table, columns, self._name)
            found: Any = store.query(text, base_iri=query.base, custom_functions=functions)
            if query.form != "CONSTRUCT":
                variables = found.variables
                found = (
                    {x.value: t for x, t in zip(variables, row, strict=True) if t is not None}
                    for row in found
                )
            found = list(found)
        except (RuntimeError, OSError, SyntaxError) as error:
            raise ShapeFailure(f"its query failed: {error}") from None
        finally:
            store.remove_graph(table)
        if failure := self._failure:  # Oxigraph takes an error in a function for a filter that is false
            self._failure = failure if self._depth else None
            raise failure
        return found, spellings

    def _name(self, term: Term) -> Term:
        if term in self._vocabulary or (name := self._knowledge.equality.find(term)) == term:
            return term
        return name

    def _spellings_for(self, query: ShapeQuery) -> dict[Term, set[Term]]:
        found: defaultdict[Term, set[Term]] = defaultdict(set)
        for literal in self._view.typed_literals(query.outline):
            found[as_queried(literal)].add(literal)
        return {stored: own for stored, own in found.items() if own != {stored}}

    def _spelt(self, word: str, spellings: Mapping[Term, set[Term]], term: Any) -> Any:
        if not isinstance(term, Literal):
            return Literal(term.value) if word == "STR" and isinstance(term, NamedNode) else None
        own = spellings.get(term, {term})
        answers = {Literal(t.value) if word == "STR" else t.datatype for t in own if isinstance(t, Literal)}
        if len(answers) > 1:
            self._doubt(own)
        return min(answers, key=str)

    def _doubt(self, spellings: set[Term]) -> None:
        self._failure = ShapeFailure(
            "its query reads datatypes or spellings, which the SPARQL engine does not keep apart "
            f"for {' and '.join(sorted(map(Names(), spellings))[:2])}"
        )

    def _called(self, function: NamedNode, *arguments: Any) -> Any:
        try:
            value = None if self._failure else self.call(function, tuple(map(self._view.inside, arguments)))
        except ShapeFailure as failure:
            self._failure, value = failure, None
        return None if value is None else self._view.outside(value)

    def _call(self, function: NamedNode, arguments: tuple[Term | None, ...]) -> Term | None:
        query, parameters = self._function(function)
        if self._depth >= _DEEPEST_CALL or len(arguments) > len(parameters):
            fault = (
                "with too many arguments"
                if len(arguments) > len(parameters)
                else f"{_DEEPEST_CALL} levels deep"
            )
            raise ShapeFailure(f"the function {function} is called {fault}")
        given = {p.name: term for p, term in zip(parameters, arguments, strict=False) if term is not None}
        if any(p.name not in given and not p.is_optional for p in parameters):
            return None
        self._depth += 1
        try:
            solutions = [solution for _, solution in self.select(query, [()], given)]
        finally:
            self._depth -= 1
        if query.form == "ASK":
            return Literal(bool(solutions))
        return next(iter(solutions[0].values()), None) if solutions else None


class _Respelt(dict[Term, set[Term]]):
    """How the literals that Oxigraph respells were written. Those that are pre-bound go before the data's."""

    def __init__(self, in_data: Mapping[Term, set[Term]], bound: Iterable[Literal]) -> None:
        own: defaultdict[Term, set[Term]] = defaultdict(set)
        for literal in bound:
            own[as_queried(literal)].add(literal)
        super().__init__(in_data)
        self.update((stored, each) for stored, each in own.items() if each != {stored} or stored in in_data)
