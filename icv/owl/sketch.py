"""Turtle-like text for OWL syntax that could not be read, the same under any labels or order."""

from pyoxigraph import Literal, NamedNode

from icv.owl.read_expressions import Description
from icv.rdf import vocabulary as v
from icv.rdf.names import Names
from icv.rdf.terms import Term, is_blank
from icv.rdf.vocabulary import owl

_name = Names()


def sketch(graph: dict[NamedNode, Description], term: Term, depth: int) -> str:
    return _Sketch(graph).of(term, depth)


class _Sketch:
    def __init__(self, graph: dict[NamedNode, Description]) -> None:
        self.graph = graph
        self.budget = 2000

    def of(self, term: Term, depth: int) -> str:
        self.budget -= 1
        if isinstance(term, Literal) or not is_blank(term):
            return "()" if term == v.NIL else _name(term)
        description = self.graph.get(term, {})
        if depth == 0 or self.budget < 0:
            return "[...]"
        if v.FIRST in description:
            members: list[str] = []
            while v.FIRST in description and len(members) < 50:
                members.append(self.of(description[v.FIRST][0].object, depth - 1))
                rest = description[v.REST][0].object if v.REST in description else v.NIL
                description = self.graph.get(rest, {}) if isinstance(rest, NamedNode) else {}
            return f"( {' '.join(members)}{' ...' if v.FIRST in description else ''} )"
        pairs = sorted(
            f"{'a' if s.predicate == v.TYPE else _name(s.predicate)} {self.of(s.object, depth - 1)}"
            for predicate, group in description.items()
            if predicate not in v.AXIOM_PREDICATES or predicate == owl("inverseOf")
            for s in group
            if s.object not in (owl("Restriction"), owl("Class"))
        )
        return f"[ {' ; '.join(pairs)} ]" if pairs else "[]"
