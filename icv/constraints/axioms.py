"""OWL axioms as checks."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat

from pyoxigraph import Literal, NamedNode

from icv.constraints.check import Check, in_order, selected
from icv.constraints.findings import Findings
from icv.constraints.queries import QueryConstraint, query_constraints
from icv.constraints.violations import Violation
from icv.constraints.warnings import NearMisses, axiom_warnings
from icv.errors import InputError
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.schema import Schema
from icv.owl import axioms as a
from icv.owl.manchester import show_axiom
from icv.owl.read_axioms import SkippedAxiom, StatedAxiom
from icv.query import dcq
from icv.query.dcq import Relation
from icv.query.evaluation.engine import Row
from icv.query.translate import translate, why_untranslatable
from icv.rdf import vocabulary as v
from icv.rdf.names import split_iri
from icv.rdf.terms import INTERNAL, Statement, best_text, digest, term_text
from icv.severity import SEVERITIES, Severity

_MESSAGE = NamedNode(v.SH + "message")
_SEVERITY = NamedNode(v.SH + "severity")
_SEVERITY_NAMES: dict[str, Severity] = {"violation": "error", **{name: name for name in SEVERITIES}}


@dataclass(frozen=True, kw_only=True)
class AxiomConstraint(Check):
    """One that is skipped has no `axiom`."""

    noun = "axiom", "axioms"

    axiom: a.Axiom | None

    @cached_property
    def queries(self) -> list[dcq.Query]:
        return translate(self.axiom) if self.axiom else []

    @property
    def why_not_in_place(self) -> str | None:
        return "it is a SWRL rule" if isinstance(self.axiom, a.DLSafeRule) else None

    def downloads(self, knowledge: KnowledgeBase) -> set[Relation]:
        return super().downloads(knowledge) | set(map(Relation, a.properties_in(self.axiom)))

    def title(self, findings: Findings) -> str:
        return show_axiom(self.axiom, findings.labelled) if self.axiom else self.text

    def warnings(self, knowledge: KnowledgeBase) -> Iterable[str]:
        return axiom_warnings(self.axiom, self.text, knowledge) if self.axiom else ()

    def near_misses(self, knowledge: KnowledgeBase) -> list[str]:
        classes = (Relation(v.TYPE, iri) for iri in a.classes_in(self.axiom))
        return knowledge.once(NearMisses).of([*classes, *map(Relation, a.properties_in(self.axiom))])

    def describe(self, rows: Sequence[Row], findings: Findings) -> Iterator[Violation]:
        axiom, sentences = self.axiom, findings.sentences
        assert axiom is not None
        asks = _asks_for_facts(axiom)
        if (foci := _plain_foci(rows)) is not None:
            yield from self._of_individuals(axiom, foci, findings)
            return
        for terms in findings.sorted(rows):
            focus, value = terms[0], terms[1] if len(terms) > 1 else None
            text, offending, allowed, is_far = sentences.violation(axiom, focus, value)
            if isinstance(axiom, a.PropertyAssertion) and isinstance(value, Literal):
                terms = (focus, axiom.object)  # the data lacks the value, so it is the constraint's
            elif isinstance(focus, Literal) or isinstance(value, Literal):
                fact = sentences.supporting_fact(axiom, focus, value)
                terms = tuple(findings.as_written(term, fact) for term in terms)
            location = findings.evidence.locate(focus, offending, allowed) or self.location
            yield findings.violation(
                self, terms, text, location, is_missing=asks and not (offending or is_far)
            )

    def _of_individuals(
        self, axiom: a.Axiom, foci: dict[str, Row], findings: Findings
    ) -> Iterator[Violation]:
        knowledge, sentence = findings.knowledge, findings.sentences.of_individuals(axiom)
        first_description, make = knowledge.store.provenance.first_description, findings.maker(self, self.key)
        has_aliases, asks = bool(knowledge.equality), _asks_for_facts(axiom)
        for iri in sorted(foci):
            row = foci[iri]
            text, offending, allowed, is_far = sentence(row[0])
            place = None if offending or has_aliases else first_description(row[0])
            place = place or findings.evidence.locate(row[0], offending, allowed) or self.location
            yield make(row, text, place, asks and not (offending or is_far), row, ())


def _plain_foci(answers: Sequence[Row]) -> dict[str, Row] | None:
    """The answers under their IRIs, if each is one individual with an ordinary name."""
    foci: dict[str, Row] = {
        row[0].value: row for row in answers if len(row) == 1 and isinstance(row[0], NamedNode)
    }
    is_plain = len(foci) == len(answers) and not any(map(str.startswith, foci, repeat(INTERNAL)))
    return foci if is_plain else None


def _asks_for_facts(axiom: a.Axiom) -> bool:
    return isinstance(
        axiom,
        a.SubClassOf | a.EquivalentClasses | a.ClassAssertion | a.PropertyAssertion | a.ReflexiveProperty,
    )


Constraint = AxiomConstraint | QueryConstraint


def constraints_of(schema: Schema, lost: Sequence[SkippedAxiom] = ()) -> list[Constraint]:
    """One for each meaning, in an order that does not depend on the files'.

    `lost` are axioms that could not be inferred with. They bear on whichever constraints are selected.
    """
    groups: dict[str, list[tuple[str, StatedAxiom | SkippedAxiom]]] = {}
    for stated in schema.checked:
        text = show_axiom(stated.axiom, schema.name)
        groups.setdefault(digest(a.structure(stated.axiom)), []).append((text, stated))
    for unread in (*schema.unread, *lost):
        groups.setdefault(digest(unread.text + unread.reason), []).append((unread.text, unread))
    constraints: list[Constraint] = [*query_constraints(schema.queries, schema.name)]
    required = {unread.text for unread in lost}
    for key, copies in groups.items():
        text, first = min(copies, key=lambda copy: copy[0])
        notes = [note for _, copy in copies for note in copy.annotations]
        reason = first.reason if isinstance(first, SkippedAxiom) else why_untranslatable(first.axiom)
        constraints.append(
            AxiomConstraint(
                id="c-" + key[:8],
                key=key,
                axiom=first.axiom if isinstance(first, StatedAxiom) and not reason else None,
                text=text,
                location=first.location,
                label=_text_of(notes, v.LABEL),
                message=_text_of(notes, _MESSAGE),
                # The same constraint stated twice keeps the stricter of its severities.
                severity=max((_severity(copy.annotations) for _, copy in copies), key=SEVERITIES.index),
                reason=reason,
                is_optional=text not in required,
            )
        )
    return in_order(constraints)


def selected_constraints(schema: Schema) -> list[Constraint]:
    return list(selected(constraints_of(schema), schema.inputs.adjustments))


def is_rule(constraint: Check) -> bool:
    return isinstance(constraint, AxiomConstraint) and isinstance(constraint.axiom, a.DLSafeRule)


def _text_of(annotations: Iterable[Statement], predicate: NamedNode) -> str | None:
    return best_text(s.object for s in annotations if s.predicate == predicate)


def _severity(annotations: Iterable[Statement]) -> Severity:
    given = []
    for _, predicate, value, location in annotations:
        if predicate == _SEVERITY:
            word = value.value if isinstance(value, Literal) else split_iri(value.value)[1]
            if word.lower() not in _SEVERITY_NAMES:
                cause = f"sh:severity must be sh:Violation, sh:Warning or sh:Info, not {term_text(value)}"
                raise InputError(cause, location)
            given.append(_SEVERITY_NAMES[word.lower()])
    return max(given, key=SEVERITIES.index, default="error")
