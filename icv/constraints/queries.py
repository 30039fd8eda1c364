"""Users' SPARQL queries as checks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import TYPE_CHECKING

from pyoxigraph import Literal, NamedNode, Variable

from icv.constraints.answers import Answers, all_undecided, as_stored, bounded_evaluator
from icv.constraints.check import Check, Outcome
from icv.constraints.findings import Findings
from icv.constraints.violations import Violation
from icv.constraints.warnings import NearMisses
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.loading import BACKGROUND
from icv.knowledge.view import UNBOUND, view_for
from icv.owl.manchester import show_expression
from icv.query import dcq
from icv.query.dcq import Relation
from icv.query.dcq_text import show_query
from icv.query.evaluation.by_sets import count_of
from icv.query.evaluation.engine import Row
from icv.query.evaluation.links import Binding
from icv.query.translate import FOCUS
from icv.rdf.datatypes import canonical, uncloak
from icv.rdf.names import Names
from icv.rdf.terms import Term, Triple
from icv.rdf.vocabulary import THING, TYPE

if TYPE_CHECKING:
    from icv.query.sparql.reading import UserQuery

_LONGEST_QUERY = 160


@dataclass(frozen=True, kw_only=True)
class QueryConstraint(Check):
    """Each row is a violation. A query outside the DCQ^not fragment has no `queries`, and runs on Oxigraph."""

    noun = "query", "queries"
    family = "a query outside the DCQ^not fragment"

    select: UserQuery

    @property
    def queries(self) -> list[dcq.Query]:
        return [self.select.query] if self.select.query else []

    @property
    def outside_fragment(self) -> str | None:
        return self.select.outside_fragment

    @property
    def why_opaque(self) -> str:
        return "the query is outside the DCQ^not fragment"

    @property
    def own_query(self) -> UserQuery | None:
        return None if self.queries else self.select

    @property
    def candidates(self) -> list[dcq.Query]:
        return [
            dcq.Query((focus,), dcq.exists({*dcq.free_variables(source)} - {focus}, source), dcq.TRUE)
            for query in self.queries
            for focus in query.head[:1]
            for source in _sources(query.body, focus)
        ]

    def concluded(self, outcome: Outcome, findings: Findings) -> Outcome:
        return replace(
            outcome, checked=max(outcome.checked, len({v._answer[:1] for v in outcome.violations}))
        )

    def names(self, knowledge: KnowledgeBase) -> Iterable[Relation]:
        return self.select.relations()

    def near_misses(self, knowledge: KnowledgeBase) -> list[str]:
        relations = list(self.select.relations())
        if not self.queries:
            # Its names are not sorted into classes and properties, so one that is used as either is right.
            used = {cls or predicate for predicate, cls in knowledge.asserted.relations}
            relations = [r for r in relations if (r.cls or r.predicate) not in used]
        return knowledge.once(NearMisses).of(relations)

    def rows(self, knowledge: KnowledgeBase) -> list[Row]:
        """Outside the fragment, literals are as the query gave them and a column may be `UNBOUND`."""
        if self.queries:
            return super().rows(knowledge)
        background = knowledge.store.members(BACKGROUND)
        return [
            row
            for row in view_for(knowledge, self.select).rows(self.select)
            if not (row and row[0] in background)
        ]

    def bounded(self, knowledge: KnowledgeBase) -> Answers | None:
        select, blamed = self.select, knowledge.gap.unbounded
        if select.with_blanks and knowledge.bounds and not blamed:
            from icv.reasoning.bounds.evaluator import Witnessed

            query, blanks = select.with_blanks
            entailed, model = knowledge.bounds.skolem_chase(len(blanks) + 1)
            if model is not None:
                stored, witnessed = as_stored(knowledge, [query]), Witnessed(blanks, entailed, model)
                return Answers(*knowledge.once(bounded_evaluator).answers(stored, witnessed))
            blamed = knowledge.bounds.fallback
        elif not self.queries:
            reads_any = select.reads_any_property() or select.reads_any_class()
            blamed = knowledge.gap.blame(None if reads_any else select.relations())
        return all_undecided(self.rows(knowledge), blamed) if blamed else super().bounded(knowledge)

    def evaluate(self, findings: Findings) -> Outcome:
        knowledge = findings.knowledge
        between, stored = self.bounded(knowledge), as_stored(knowledge, self.queries)
        candidates = _count_candidates(knowledge, stored)
        if stored and stored[0].head and not between:
            violations, foci = self.listed(findings), [replace(stored[0], head=stored[0].head[:1])]
            is_covered = not violations or _sources(stored[0].body, stored[0].head[0])
            checked = candidates if is_covered else count_of(foci, knowledge.store)
            return Outcome(violations=violations, checked=checked, run_reasons=[])
        found = between or Answers(self.rows(knowledge), [])
        checked = max(candidates, len({row[:1] for row in found.certain}))
        outcome = self.outcome(found, checked, findings, "may match the query")
        if self.queries or (literal := view_for(knowledge, self.select).respelt(self.select)) is None:
            return outcome
        reason = (
            "the query reads datatypes or spellings, which the SPARQL engine does not keep for literals "
            f"such as {Names()(literal)}; a datatype range in OWL checks them exactly"
        )
        place = self.select.location
        reasons = [f"{place.file} could not be checked in full", *(outcome.run_reasons or ())]
        return replace(outcome, reason=reason, warnings=[f"{place}: {reason}"], run_reasons=reasons)

    def describe_bare(self, rows: Sequence[Row], findings: Findings) -> Iterator[Violation]:
        return (self._row(row, findings) for row in findings.sorted(rows))

    def _row(self, row: Row, findings: Findings) -> Violation:
        store, columns = findings.knowledge.store, self.select.columns
        links: list[Triple] = []
        written = list(row)
        for query in self.queries:
            binding: Binding = dict(zip(columns, row, strict=True))
            for atom in dcq.atoms(query.body):
                if isinstance(value := binding.get(atom.object), Literal):
                    owner = binding.get(atom.subject)
                    facts = store.match(
                        owner if isinstance(owner, NamedNode) else None, atom.predicate, value
                    )
                    if (fact := next(facts, None)) and written[columns.index(atom.object)] is value:
                        written[columns.index(atom.object)] = findings.as_written(value, fact)
        written = [uncloak(term) if isinstance(term, Literal) else term for term in written]
        if len(row) > 1 and isinstance(row[0], NamedNode):
            links += store.match(row[0], None, canonical(row[1]))
        cells = [
            f"{column} unbound" if term == UNBOUND else f"{column} = {findings.say(term)}"
            for column, term in zip(columns, written, strict=True)
        ]
        text = "matches the query" + (f": {', '.join(cells)}" if cells else "")
        location = (findings.evidence.locate(row[0], links) if row else None) or self.location
        # Outside the fragment, 1 and 1.0 are two rows, and each needs an id.
        terms, exact = tuple(written) or (UNBOUND,), not self.queries
        found = findings.violation(self, terms, text, location, by_spelling=exact)
        shown = tuple(t if t == UNBOUND else s for t, s in zip(terms, found._terms, strict=True))
        found = replace(found, _answer=row, _terms=shown[:1] if shown[1:2] == (UNBOUND,) else shown)
        return (
            replace(found, message=f"A row {text}", _shown="A row", _is_custom=False)
            if terms[0] == UNBOUND
            else found
        )


def query_constraints(queries: Iterable[UserQuery], name: Names) -> Iterable[QueryConstraint]:
    """One for each meaning."""
    by_key: dict[str, QueryConstraint] = {}
    for query in sorted(queries, key=lambda query: (query.comment is None, query.location.file)):
        if (key := query.key) not in by_key:
            by_key[key] = QueryConstraint(
                id="c-" + key[:8],
                key=key,
                text=_show_select(query, name),
                location=query.location,
                label=query.comment or PurePath(query.location.file).name,
                reason=query.unrunnable,
                select=query,
            )
    return by_key.values()


def _show_select(query: UserQuery, name: Names) -> str:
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


def _count_candidates(knowledge: KnowledgeBase, queries: list[dcq.Query]) -> int:
    """How many values the first column could take: by its classes, or else by its properties.

    Outside the fragment that cannot be told, so every individual counts.
    """
    store = knowledge.store
    if not queries:
        return count_of(
            [dcq.Query((FOCUS,), dcq.member(FOCUS, THING), dcq.Not(dcq.member(FOCUS, BACKGROUND)))], store
        )
    (query,) = queries
    if not query.head:
        return 1
    focus = query.head[0]
    in_data = dcq.Not(dcq.member(focus, BACKGROUND)) if knowledge.inputs.data_only else dcq.TRUE
    return count_of([dcq.Query((focus,), source, in_data) for source in _sources(query.body, focus)], store)


def _sources(formula: dcq.Formula, focus: Variable) -> list[dcq.Formula]:
    """Positive parts such that every value of the focus satisfies one of them."""
    match formula:
        case dcq.Atom(subject, predicate, value) if focus in (subject, value):
            other = Variable(focus.value + "_other")
            ends = (focus, value if predicate == TYPE else other) if subject == focus else (other, focus)
            return [dcq.Atom(ends[0], predicate, ends[1])]
        case dcq.OneOf(argument, members) if argument == focus:
            return [] if any(isinstance(member, Variable) for member in members) else [formula]
        case dcq.Exists(_, body):
            return _sources(body, focus)
        case dcq.Or(operands):
            branches = [_sources(operand, focus) for operand in operands]
            return [source for branch in branches for source in branch] if all(branches) else []
        case dcq.And(operands):
            options = [found for operand in operands if (found := _sources(operand, focus))]
            return min(options, key=_rank, default=[])
    return []


def _rank(sources: list[dcq.Formula]) -> bool:
    return any(isinstance(source, dcq.Atom) and source.predicate != TYPE for source in sources)
