"""Constraints: axioms and queries with an identity, a name and a severity."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePath

from pyoxigraph import Literal, NamedNode

from icv.errors import InputError, Location
from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.owl.declarations import Declarations
from icv.owl.manchester import show_axiom, show_expression
from icv.owl.read_axioms import Reading, SkippedAxiom, StatedAxiom
from icv.query.dcq import Query
from icv.query.dcq_text import show_query
from icv.query.sparql.reading import UserQuery
from icv.query.translate import translate, why_untranslatable
from icv.rdf import vocabulary as v
from icv.rdf.names import Names, split_iri
from icv.rdf.terms import Statement, Term, best_text, digest, is_blank, term_text
from icv.validation.results import SEVERITIES

_LONGEST_QUERY = 160
_CREDIT = re.compile("(?i)(creator|contributor|publisher|author|maker|licen[sc]e|rights|rightsHolder)$")
_MESSAGE = NamedNode(v.SH + "message")
_SEVERITY = NamedNode(v.SH + "severity")
_SEVERITY_NAMES = {"violation": "error", **{name: name for name in SEVERITIES}}
_SHAPE_TERMS = {
    NamedNode(v.SH + name) for name in ("NodeShape", "PropertyShape", "targetClass", "property", "path")
}


@dataclass(frozen=True)
class Constraint:
    """An `axiom` or a user's query (`select`). `reason` is set if it is skipped. `key` is a hash of its meaning.

    `outside_fragment` says why a user's query is not DCQ^not, in which case `queries` is empty.
    """

    id: str
    key: str
    axiom: a.Axiom | None
    text: str
    location: Location
    label: str | None
    message: str | None
    severity: str
    reason: str | None = None
    select: UserQuery | None = None
    outside_fragment: str | None = None

    @cached_property
    def queries(self) -> list[Query]:
        if self.select:
            return [self.select.query] if self.select.query else []
        return translate(self.axiom) if self.axiom else []


def refuse_shapes(statements: Iterable[Statement]) -> None:
    for _, predicate, value, location in statements:
        if predicate in _SHAPE_TERMS or (predicate == v.TYPE and value in _SHAPE_TERMS):
            raise InputError(
                "these are SHACL shapes, but constraints are OWL axioms; give them with --shapes", location
            )


def assertions(reading: Reading, declarations: Declarations) -> Iterator[StatedAxiom]:
    """The assertions in a constraints file, as opposed to its annotations and declarations."""
    entities = set(declarations.entities)
    for stated in reading.axioms:
        entities |= a.classes_in(stated.axiom) | a.properties_in(stated.axiom)
    credits = _described_by_header(reading.rest, declarations)
    for statement in reading.rest:
        subject, predicate, value, _ = statement
        axiom: a.Axiom
        if subject in credits or predicate in declarations.annotation_properties:
            continue
        if predicate == v.TYPE and isinstance(value, NamedNode):
            if value in (v.NAMED_INDIVIDUAL, v.THING) or value.value.startswith(v.SWRL):
                continue
            axiom = a.ClassAssertion(e.Class(value), subject)
        elif predicate in (v.SAME_AS, v.DIFFERENT_FROM) and isinstance(value, NamedNode):
            axiom = (a.SameIndividual if predicate == v.SAME_AS else a.DifferentIndividuals)((subject, value))
        elif subject in entities and not declarations.is_logical_property(predicate):
            continue
        else:
            axiom = a.PropertyAssertion(e.Property(predicate), subject, value)
        yield StatedAxiom(axiom, (statement,), reading.annotations.get(statement.triple, ()))


def _described_by_header(statements: list[Statement], declarations: Declarations) -> set[Term]:
    """Ontology headers with their authors and licences, and the blank nodes inside annotations."""
    found: set[Term] = set(declarations.ontologies)
    credits = (s for s in statements if _CREDIT.search(s.predicate.value))
    found |= {s.object for s in credits if s.subject in declarations.ontologies}
    owners = found | declarations.entities
    while inner := {s.object for s in statements if s.subject in owners and is_blank(s.object)} - found:
        found |= inner
        owners |= inner
    return found


def build_constraints(
    axioms: Iterable[StatedAxiom],
    skipped: Iterable[SkippedAxiom],
    name: Names,
    queries: Iterable[UserQuery] = (),
) -> list[Constraint]:
    """One constraint per meaning, in an order that does not depend on the files'."""
    groups: dict[str, list[tuple[str, StatedAxiom | SkippedAxiom]]] = {}
    for stated in axioms:
        groups.setdefault(digest(a.structure(stated.axiom)), []).append(
            (show_axiom(stated.axiom, name), stated)
        )
    for unread in skipped:
        groups.setdefault(digest(unread.text + unread.reason), []).append((unread.text, unread))
    selects = _query_constraints(queries, name)
    short = Counter(key[:8] for key in (*groups, *(select.key for select in selects)))
    constraints = [c if short[c.key[:8]] == 1 else replace(c, id="c-" + c.key[:16]) for c in selects]
    for key, copies in groups.items():
        text, first = min(copies, key=lambda copy: copy[0])
        notes = [note for _, copy in copies for note in copy.annotations]
        reason = first.reason if isinstance(first, SkippedAxiom) else why_untranslatable(first.axiom)
        constraints.append(
            Constraint(
                id="c-" + (key[:8] if short[key[:8]] == 1 else key[:16]),
                key=key,
                axiom=first.axiom if isinstance(first, StatedAxiom) and not reason else None,
                text=text,
                location=first.location,
                label=_text_of(notes, v.LABEL),
                message=_text_of(notes, _MESSAGE),
                # The same constraint stated twice keeps the stricter of its severities.
                severity=max((_severity(copy.annotations) for _, copy in copies), key=SEVERITIES.index),
                reason=reason,
            )
        )
    return sorted(constraints, key=lambda constraint: (constraint.text, constraint.id))


def _query_constraints(queries: Iterable[UserQuery], name: Names) -> list[Constraint]:
    """One constraint per meaning."""
    by_key: dict[str, Constraint] = {}
    for query in sorted(queries, key=lambda query: (query.comment is None, query.location.file)):
        if (key := query.key) not in by_key:
            by_key[key] = Constraint(
                id="c-" + key[:8],
                key=key,
                axiom=None,
                text=show_select(query, name),
                location=query.location,
                label=query.comment or PurePath(query.location.file).name,
                message=None,
                severity="error",
                reason=query.unrunnable,
                select=query,
                outside_fragment=query.outside_fragment,
            )
    return list(by_key.values())


def show_select(query: UserQuery, name: Names) -> str:
    """One line: DCQ^not, or the start of the SPARQL."""
    if query.query:
        classes: dict[Term, str] = {c: f"({show_expression(x, name)})" for c, x in query.rolled_up.items()}
        return show_query(query.query, lambda term: classes.get(term) or name(term))
    spaced = (
        " " * (before.end < token.start) + query.text[token.start : token.end]
        for before, token in zip([query.tokens[0], *query.tokens], query.tokens, strict=False)
    )
    text = " ".join("".join(spaced).split())
    return text if len(text) <= _LONGEST_QUERY else text[: _LONGEST_QUERY - 3] + "..."


def _text_of(annotations: Iterable[Statement], predicate: NamedNode) -> str | None:
    return best_text(s.object for s in annotations if s.predicate == predicate)


def _severity(annotations: Iterable[Statement]) -> str:
    given = []
    for _, predicate, value, location in annotations:
        if predicate == _SEVERITY:
            word = value.value if isinstance(value, Literal) else split_iri(value.value)[1]
            if word.lower() not in _SEVERITY_NAMES:
                cause = f"sh:severity must be sh:Violation, sh:Warning or sh:Info, not {term_text(value)}"
                raise InputError(cause, location)
            given.append(_SEVERITY_NAMES[word.lower()])
    return max(given, key=SEVERITIES.index, default="error")
