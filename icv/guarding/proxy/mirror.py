"""A copy of the guarded store, on which an update is tried to find its net change."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import islice, pairwise
from typing import Any

import pyoxigraph as ox
from pyoxigraph import BlankNode, DefaultGraph, Literal, NamedNode, Variable

from icv.guarding.proxy.dataset import GraphRules
from icv.guarding.proxy.operations import AnyOperation, GraphOperation, Operation, Slot, Template
from icv.guarding.proxy.screening import Refused, uncheckable
from icv.query.sparql.reading import SPELLING, UserQuery
from icv.rdf.datatypes import STRING
from icv.rdf.names import listing
from icv.rdf.terms import INTERNAL, Quad, Term, blank, blank_label, is_blank
from icv.repairs.writing.changes import Change, blanks_in

MOST_QUADS = 1_000_000  # that one request may match or change
_DEFAULT = DefaultGraph()


def is_respelt(term: object) -> bool:
    """Whether a store may hold this term in another form."""
    return isinstance(term, Literal) and not term.language and term.datatype != STRING


@lru_cache(maxsize=1 << 16)
def _as_matched(literal: Literal) -> Literal:
    """Oxigraph holds `"01"^^xsd:int` as 1."""
    scratch = ox.Store()
    scratch.add(ox.Quad(STRING, STRING, literal))
    value = next(iter(scratch)).object
    assert isinstance(value, Literal)
    return value


def as_matched(quad: Quad) -> Quad:
    return (*quad[:2], _as_matched(quad[2]), quad[3]) if is_respelt(quad[2]) else quad


class Mirror:
    """Oxigraph, which matches the patterns here, respells literals. That matters if the store keeps spellings."""

    def __init__(self, quads: Iterable[Quad], rules: GraphRules) -> None:
        self.rules = rules
        self._keeps_spellings = rules.profile.keeps_spellings
        self.with_blanks: dict[Quad, None] = {}
        self._store = ox.Store()
        self._spellings: dict[Quad, list[Term]] = {}
        # How often each value, and each predicate, is written otherwise.
        self._respelt: Counter[Term] = Counter()
        pending = iter(quads)
        while batch := list(islice(pending, 20_000)):
            self.apply(Change([], batch))

    def mentions(self, node: NamedNode) -> bool:
        """For a blank node."""
        held, match = BlankNode(blank_label(node)), self._store.quads_for_pattern
        return any(True for quads in (match(held, None, None), match(None, None, held)) for _ in quads)

    def written(self, quad: Quad) -> list[Quad]:
        """The store's quads that this one matches, in their own spellings."""
        if is_respelt(quad[2]):
            return [(*quad[:2], value, quad[3]) for value in self._spellings.get(as_matched(quad), ())]
        return [quad] if _outside(quad) in self._store else []

    def at(self, subject: NamedNode, predicate: NamedNode) -> Iterator[Quad]:
        for found in self._store.quads_for_pattern(subject, predicate, None, None):
            yield from self.written(_held(found))

    def copies(self, quad: Quad) -> list[Quad]:
        """Its triple, in each graph that has it."""
        own = _outside(quad)
        found = self._store.quads_for_pattern(own.subject, own.predicate, own.object, None)
        return [each for match in found for each in self.written(_held(match))]

    def has(self, graph: NamedNode | None) -> bool:
        """A graph lasts as long as it has a triple."""
        return any(True for _ in self._store.quads_for_pattern(None, None, None, graph or _DEFAULT))

    def graphs(self) -> list[NamedNode]:
        names = (name for name in self._store.named_graphs() if isinstance(name, NamedNode))
        return sorted(filter(self.has, names), key=str)

    def quads(self, graph: NamedNode | None) -> Iterator[Quad]:
        for found in map(_held, self._store.quads_for_pattern(None, None, None, graph or _DEFAULT)):
            yield from self.written(found) if is_respelt(found[2]) else [found]

    @property
    def is_empty(self) -> bool:
        return not any(True for _ in self._store)

    def apply(self, change: Change) -> None:
        for quad in change.delete:
            self.with_blanks.pop(quad, None)
            if is_respelt(quad[2]):
                self._spellings[key := as_matched(quad)].remove(quad[2])
                self._respelt.subtract(key[1:3] if key != quad else ())
                if self._spellings[key]:
                    continue
                del self._spellings[key]
            self._store.remove(_outside(quad))
        for quad in change.insert:
            if blanks_in(quad):
                self.with_blanks[quad] = None
            if is_respelt(quad[2]):
                self._spellings.setdefault(key := as_matched(quad), []).append(quad[2])
                self._respelt.update(key[1:3] if key != quad else ())
        self._store.extend(map(_outside, change.insert))

    def net_change(
        self, operations: Sequence[AnyOperation], base: str, default: NamedNode | None
    ) -> tuple[Change, set[NamedNode | None]]:
        """What the operations change, and the graphs that they write to. The mirror stays as it is.

        A triple with no graph goes to `default`.
        """
        deleted: dict[Quad, None] = {}
        inserted: dict[Quad, None] = {}
        graphs: set[NamedNode | None] = set()
        try:
            for operation in operations:
                if isinstance(operation, GraphOperation):
                    gone, insert = self._of_graphs(operation, default, graphs)
                else:
                    delete, insert = self._instances(operation, base, default)
                    graphs.update(quad[3] for quad in (*delete, *insert))
                    gone = list(dict.fromkeys(each for quad in delete for each in self._reached(quad)))
                self.apply(Change(gone, []))
                _record(gone, deleted, inserted)
                new = [quad for quad in insert if quad not in self.written(quad)]
                self.apply(Change([], new))
                _record(new, inserted, deleted)
                if len(deleted) + len(inserted) > MOST_QUADS:
                    raise Refused(413, f"it changes over {MOST_QUADS:,} triples; send it in parts")
        finally:
            self.apply(Change(list(inserted), list(deleted)))
        return Change(list(deleted), list(inserted)), graphs

    def _reached(self, quad: Quad) -> list[Quad]:
        return self.copies(quad) if quad[3] is None and self.rules.deletes_everywhere else self.written(quad)

    def _of_graphs(
        self, operation: GraphOperation, default: NamedNode | None, written_to: set[NamedNode | None]
    ) -> tuple[list[Quad], list[Quad]]:
        """What it deletes, and what it then inserts."""
        targets: list[NamedNode | None]
        if isinstance(operation.target, str):
            has_default = operation.target == "ALL" and self.rules.profile.has_default_graph
            targets = [*self.graphs(), *[None] * has_default]
        else:
            targets = [self.rules.resolved(operation.target) or default]
        written_to.update(targets)
        emptied, copied = [] if operation.word == "ADD" else targets, []
        if operation.copies:
            source = self.rules.resolved(operation.source) or default
            self.rules.require_graph(source)
            if source and not self.has(source) and not operation.is_silent:
                raise Refused(400, f"there is no graph {source} to {operation.word.lower()}")
            if source in targets or (source and not self.has(source)):
                return [], []
            copied = [(*quad[:3], targets[0]) for quad in self.quads(source)]
            emptied = [*emptied, source] if operation.word == "MOVE" else emptied
        return [quad for graph in emptied for quad in self.quads(graph)], copied

    def _instances(self, operation: Operation, base: str, default: NamedNode | None) -> list[list[Quad]]:
        graph = self.rules.resolved(operation.graph) or default
        found: list[dict[Quad, None]] = [{}, {}]
        for solution in self._solutions(operation, base, graph):
            fresh: dict[Slot, Term] = {}
            found[0].update(dict.fromkeys(self._filled(operation.delete, solution, fresh, graph, None)))
            found[1].update(
                dict.fromkeys(self._filled(operation.insert, solution, fresh, graph, operation.where))
            )
        return [list(side) for side in found]

    def _solutions(self, operation: Operation, base: str, graph: NamedNode | None) -> list[Any]:
        if (where := operation.where) is None:
            return [None]
        for name in (*where.iris(), *operation.using, *operation.using_named):
            if self.rules.profile.special_graphs and name.value.startswith(self.rules.profile.special_graphs):
                raise uncheckable(
                    f"{name} has a meaning of its own to the store; leave it out of WHERE and USING"
                )
        if self._keeps_spellings and any(token.text in SPELLING for token in where.tokens):
            named = self._respelt if where.reads_any_property() else where.iris()
            if any(self._respelt[term] for term in named):
                raise uncheckable(
                    f"{listing(sorted(SPELLING))} cannot be checked on literals such as xsd:int"
                )
        dataset: dict[str, Any] = (
            {"default_graph": graph} if graph else {"use_default_graph_as_union": bool(self.rules.is_union)}
        )
        if operation.using or operation.using_named:
            dataset = {"default_graph": list(operation.using), "named_graphs": list(operation.using_named)}
        try:
            rows = self._store.query(where.text, base_iri=base, **dataset)
            assert isinstance(rows, ox.QuerySolutions)
            solutions = list(islice(rows, MOST_QUADS + 1))
        except SyntaxError:
            raise Refused(400, "the WHERE clause is not SPARQL 1.1") from None
        except (RuntimeError, OSError) as error:
            raise uncheckable(f"the WHERE clause cannot be checked: {error}") from None
        if len(solutions) * max(1, len(operation.delete), len(operation.insert)) > MOST_QUADS:
            raise Refused(413, f"it matches over {MOST_QUADS:,} triples; send it in parts")
        return solutions

    def _as_written(self, value: Term, variable: Variable, solution: Any, where: UserQuery) -> Term:
        """A copied value keeps the spelling of the triple that it was matched in."""
        pairs = pairwise(where.tokens)
        is_computed = any(word.text == "AS" and name.text[1:] == variable.value for word, name in pairs)
        if is_computed:
            return value
        named = {*where.iris(), *(_inside(term) for term in solution if term is not None)}
        subjects = (
            _outside((node, node, node, None)).subject for node in named if isinstance(node, NamedNode)
        )
        matched = (
            q for s in subjects for q in self._store.quads_for_pattern(s, None, value) if q.predicate in named
        )
        spellings = {each[2] for quad in matched for each in self.written(_held(quad))}
        if len(spellings) > 1:
            raise uncheckable(f"it is not clear which spelling of a literal {variable} would copy")
        return spellings.pop() if spellings else value

    def _filled(
        self,
        template: Template,
        solution: Any,
        fresh: dict[Slot, Term],
        default: NamedNode | None,
        where: UserQuery | None,
    ) -> Iterator[Quad]:
        """As the standard says, a triple that has an unbound variable, or is not RDF, is left out."""

        def term(slot: Slot | None) -> Term | None:
            if isinstance(slot, BlankNode):
                return fresh.get(slot) or fresh.setdefault(slot, blank(BlankNode().value))
            value = solution[slot] if isinstance(slot, Variable) else slot
            if isinstance(value, NamedNode) and value.value.startswith(INTERNAL):
                raise uncheckable(f"it uses a malformed IRI, or a reserved one under {INTERNAL}")
            if isinstance(slot, Variable) and value is not None:
                is_unsure = (
                    where and self._keeps_spellings and isinstance(value, Literal) and self._respelt[value]
                )
                return (
                    self._as_written(value, slot, solution, where) if where and is_unsure else _inside(value)
                )
            return value

        for slots in template:
            subject, predicate, value, graph = map(term, slots)
            if not (isinstance(subject, NamedNode) and isinstance(predicate, NamedNode)) or value is None:
                continue
            if slots[3] is None:
                graph = default
            elif not isinstance(graph, NamedNode) or is_blank(graph):
                continue
            else:
                graph = self.rules.resolved(graph)
            if not is_blank(predicate):
                yield subject, predicate, value, graph


def _record(quads: Iterable[Quad], side: dict[Quad, None], opposite: dict[Quad, None]) -> None:
    for quad in quads:
        if quad in opposite:
            del opposite[quad]
        else:
            side[quad] = None


def _outside(quad: Quad) -> ox.Quad:
    subject, value = (BlankNode(blank_label(t)) if is_blank(t) else t for t in quad[:3:2])  # type: ignore[arg-type]
    return ox.Quad(subject, quad[1], value, quad[3] or _DEFAULT)  # type: ignore[arg-type]


def _held(quad: ox.Quad) -> Quad:
    subject, graph = _inside(quad.subject), quad.graph_name
    assert isinstance(subject, NamedNode)
    return subject, quad.predicate, _inside(quad.object), graph if isinstance(graph, NamedNode) else None


def _inside(term: object) -> Term:
    if isinstance(term, BlankNode):
        return blank(term.value)
    if not isinstance(term, NamedNode | Literal):
        raise uncheckable("RDF 1.2 triple terms cannot be checked")
    return term
