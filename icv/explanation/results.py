"""What `explain` returns: a report, narrowed to the violations that were asked about."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from icv.constraints.violations import Violation
from icv.errors import Location
from icv.incremental.edits import PLACEHOLDER, is_placeholder
from icv.rdf.terms import Term, Triple, term_text
from icv.validation.results import Report

if TYPE_CHECKING:
    import rdflib

    NodeTriple = tuple[rdflib.term.Node, rdflib.term.Node, rdflib.term.Node]


def shown_text(term: Term) -> str:
    """A term as JSON holds it: `term_text`, or `?name` for a placeholder."""
    return "?" + term.value.removeprefix(PLACEHOLDER) if is_placeholder(term) else term_text(term)


@dataclass(frozen=True)
class Triples:
    """Triples with their blank nodes labelled as in the report, and the caller's own nodes for those."""

    terms: tuple[Triple, ...]
    originals: dict[Term, rdflib.BNode] = field(compare=False, repr=False)

    def nodes(self) -> tuple[NodeTriple, ...]:
        import rdflib

        from icv.inputs.graphs import to_rdflib

        def node(term: Term) -> rdflib.term.Node:
            if is_placeholder(term):
                return rdflib.Variable(shown_text(term))
            return self.originals.get(term) or to_rdflib(term)

        return tuple((node(s), node(p), node(o)) for s, p, o in self.terms)


class Tree(NamedTuple):
    """A line of a proof, and the lines that support it."""

    text: str
    children: tuple[Tree, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Present:
    """An asserted axiom or fact, in Manchester syntax and as the triples that were written."""

    axiom: str
    location: Location
    _triples: Triples = field(repr=False)

    @property
    def triples(self) -> tuple[NodeTriple, ...]:
        return self._triples.nodes()


@dataclass(frozen=True, kw_only=True)
class Justification:
    """The verdict stands while all of `present` is there. Adding all of `missing` would overturn it."""

    present: tuple[Present, ...]
    _missing: Triples
    _missing_texts: tuple[str, ...] = field(repr=False, compare=False)

    @property
    def missing(self) -> tuple[NodeTriple, ...]:
        """An `rdflib.Variable` stands for a value that is not in the data."""
        return self._missing.nodes()


@dataclass(frozen=True, slots=True, kw_only=True)
class ExplainedViolation(Violation):
    """`more_justifications` says that there are, or may be, others."""

    justifications: tuple[Justification, ...]
    more_justifications: bool
    _proof: tuple[Tree, ...] = field(repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class Answer:
    """Why a tuple is or is not an answer of a query, or why an individual passes a constraint."""

    constraint: str | None
    holds: bool
    message: str
    justifications: tuple[Justification, ...]
    more_justifications: bool
    _terms: tuple[Term, ...] = field(repr=False)
    _proof: tuple[Tree, ...] = field(repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class RootCause:
    """One change that would end several violations: it `fixes` that many, and `causes` that many others."""

    message: str
    fixes: int
    causes: int
    location: Location | None


@dataclass(frozen=True, kw_only=True)
class Explanation(Report):
    """`status` is the verdict on all the data; `violations` holds only those that were explained."""

    violations: tuple[ExplainedViolation, ...] = field(repr=False)
    answers: tuple[Answer, ...] = ()
    _explained_lints: tuple[ExplainedViolation, ...] = field(
        default=(), repr=False
    )  # one for each of `lints`
    root_causes: tuple[RootCause, ...] = ()
    _totals: dict[str, int] = field(repr=False, compare=False)  # asked about, by constraint or kind
    _is_all: bool = field(repr=False, compare=False)

    @property
    def exit_code(self) -> int:
        return 0
