"""What a check finds."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from icv.errors import Location
from icv.rdf.terms import Statement, Term, Triple
from icv.reasoning.datalog.contradictions import Problem
from icv.severity import Severity

if TYPE_CHECKING:
    import rdflib
    from pyoxigraph import NamedNode

Kind = Literal["constraint", "shape", "inconsistency", "literal", "lint"]
LintRule = Literal[
    "unknown-term",
    "wrong-class",
    "dangling-reference",
    "literal-for-node",
    "node-for-literal",
    "deprecated-term",
]
# A property, a list of paths, or one of SHACL's path properties with its value.
PathTree: TypeAlias = "Term | list[PathTree] | tuple[NamedNode, PathTree]"


class Reported(NamedTuple):
    """What a validation result of SHACL says beside its focus and value. Each detail has its terms and text."""

    shape: Term
    component: Term
    path: PathTree | None
    constraint: Term | None
    severity: Term | None
    messages: tuple[Term, ...]
    details: tuple[tuple[tuple[Term, ...], str, Reported], ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Violation:
    """One finding. `kind` is `constraint`, `shape`, `inconsistency` or `literal`.

    `constraint` is the id of the violated constraint or shape, or None for the other kinds. A `known` violation
    is in the baseline, and does not fail the run.
    """

    id: str
    kind: Kind
    constraint: str | None
    severity: Severity
    message: str
    location: Location | None
    known: bool = False
    _terms: tuple[Term, ...] = field(repr=False)
    _answer: tuple[Term, ...] = field(repr=False, compare=False)  # as the store holds them
    _key: str = field(repr=False, compare=False)  # of the constraint, or of what is contradicted
    _detail: str = field(repr=False, compare=False)
    _shown: str = field(repr=False, compare=False)
    _is_custom: bool = field(default=False, repr=False, compare=False)  # the message is the user's own
    _is_missing: bool = field(default=False, repr=False, compare=False)  # no triple is at fault
    _results: tuple[Reported, ...] = field(default=(), repr=False, compare=False)
    _twins: tuple[tuple[Term, ...], ...] = field(
        default=(), repr=False, compare=False
    )  # answers that read the same
    _originals: dict[Term, rdflib.BNode] = field(repr=False, compare=False)

    @property
    def focus(self) -> rdflib.URIRef | rdflib.BNode | rdflib.Literal:
        """What the violation is about. A literal only where it is the shared value of a property."""
        return self._node(self._terms[0])

    @property
    def value(self) -> rdflib.URIRef | rdflib.BNode | rdflib.Literal | None:
        """The other end of the offending pair, for constraints about pairs."""
        return self._node(self._terms[1]) if len(self._terms) > 1 else None

    def _node(self, term: Term) -> rdflib.URIRef | rdflib.BNode | rdflib.Literal:
        from icv.inputs.graphs import to_rdflib

        return self._originals.get(term) or to_rdflib(term)


class Unfrozen:
    """Becomes a `Violation` once its fields are set, in a quarter of the time that a frozen class takes."""

    __slots__ = Violation.__slots__


def problem_of(violation: Violation) -> Problem:
    return violation._key, violation._answer


def problems_of(violation: Violation) -> list[Problem]:
    return [(violation._key, answer) for answer in (violation._answer, *violation._twins)]


def check_id(violation: Violation) -> str:
    """A check that reports do not list goes by its kind, or by its rule."""
    return violation.constraint or (violation.rule if isinstance(violation, Lint) else violation.kind)


@dataclass(frozen=True, slots=True, kw_only=True)
class Lint(Violation):
    """A triple that is probably a mistake, though no axiom forbids it. `focus` and `value` are its two ends."""

    rule: LintRule
    _term: NamedNode = field(repr=False)
    _suggestion: NamedNode | None = field(repr=False)
    _group: str = field(repr=False, compare=False)  # the id of those with the same rule and term
    _title: str = field(repr=False, compare=False)
    _grounds: tuple[Statement, ...] = field(
        repr=False, compare=False
    )  # the triple, and what the ontology says
    _corrected: Triple | None = field(repr=False, compare=False)

    @property
    def term(self) -> rdflib.URIRef | rdflib.BNode | rdflib.Literal:
        """The class, property or reference that is at fault."""
        return self._node(self._term)

    @property
    def suggestion(self) -> rdflib.URIRef | rdflib.BNode | rdflib.Literal | None:
        return None if self._suggestion is None else self._node(self._suggestion)


def group_of(violation: Violation) -> str:
    return violation._group if isinstance(violation, Lint) else check_id(violation)
