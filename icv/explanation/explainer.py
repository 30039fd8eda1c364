"""Explains violations, passes, and the answers and non-answers of queries."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import fields

from pyoxigraph import NamedNode

from icv.constraints.axioms import Constraint
from icv.errors import UsageError
from icv.explanation.causes import root_causes
from icv.explanation.justifier import Justified, Justifier
from icv.explanation.proofs.circuits import Negation
from icv.explanation.proofs.premises import Assertion
from icv.explanation.results import Answer, ExplainedViolation, Explanation, Justification, Tree
from icv.explanation.sandbox import Sandbox
from icv.explanation.selection import Selector, report_fields
from icv.incremental.problems import all_problems
from icv.knowledge.base import KnowledgeBase
from icv.progress import announce
from icv.rdf.names import counted, listing
from icv.rdf.terms import Term, term_text
from icv.reasoning.datalog.contradictions import Problem
from icv.validation.results import Report, Violation


def problem_of(violation: Violation) -> Problem:
    return violation._key, violation._answer


def open_sandbox(knowledge: KnowledgeBase, report: Report, kind: type[Sandbox] = Sandbox) -> Sandbox:
    # Beyond the report's violations, the edge of what was fetched looks violated and a shape may be
    # impossible to check. No plan should be blamed for either.
    if knowledge.remote or knowledge.sources.shapes or knowledge.gap:
        return kind(knowledge, lambda: all_problems(knowledge))
    return kind(knowledge, lambda: {problem_of(v) for v in report.violations if v.kind != "literal"})


def is_explicable(sandbox: Sandbox, violation: Violation) -> bool:
    constraint = sandbox.checks.constraints.get(violation._key)
    return violation.kind == "inconsistency" or (constraint is not None and bool(constraint.queries))


class Explainer:
    def __init__(self, knowledge: KnowledgeBase, report: Report, is_all: bool) -> None:
        self._knowledge = knowledge
        self._report = report
        self._is_all = is_all
        self._selector = Selector(knowledge, report)
        self._sandbox = open_sandbox(knowledge, report)
        if not self._sandbox.is_small:
            self._sandbox.rebuilds = 0  # the cost of an explanation must not follow the size of the data
        self._justifier = Justifier(self._sandbox, is_all)

    def of_violations(self, focus: object, constraint: str | None, limit: int | None) -> Explanation:
        """`limit` caps the violations explained for each constraint."""
        term = None if focus is None else self._selector.known_term(focus)
        chosen, named = self._selector.violations(term, constraint), self._selector.constraints(constraint)
        if constraint is not None:
            for each in named:
                _require_explicable(each)
        totals: Counter[str] = Counter()
        explained: list[ExplainedViolation] = []
        for violation in chosen:
            totals[group := violation.constraint or violation.kind] += 1
            if limit is None or totals[group] <= limit:
                announce(f"Explaining violation {len(explained) + 1:,}")
                explained.append(self.violation(violation))
        passes: list[Answer] = []
        undecided = self._selector.violations(term, constraint, undecided=True)
        if term is not None and (constraint is not None or not chosen):
            doubted = {case.constraint for case in undecided}
            untouched = (c for c in named if c.queries and not totals[c.id] and c.id not in doubted)
            passes = [answer for c in untouched if (answer := self._pass(c, term, constraint is not None))]
        targets = [problem_of(violation) for violation in chosen if is_explicable(self._sandbox, violation)]
        opaque = [c for c in named if totals[c.id] and not c.queries]
        return self._explanation(
            [f"no explanation for '{c.text}': {c.outside_fragment}" for c in opaque]
            + [f"undecided: {case.message}" for case in undecided[: limit or 5]],
            violations=tuple(explained),
            answers=tuple(passes),
            root_causes=root_causes(self._sandbox, targets, self._justifier.words),
            _totals=dict(totals),
        )

    def violation(self, violation: Violation) -> ExplainedViolation:
        problem = problem_of(violation)
        if violation.kind == "literal":
            justified = self._ill_typed(violation)
        elif is_explicable(self._sandbox, violation):
            justified = self._justifier.justify(
                lambda analysis: analysis.circuit(problem), violation.kind == "constraint"
            )
        elif violation.kind == "shape":
            justified = Justified((), False, (Tree("no explanation: SHACL shapes are not explained"),))
        else:
            justified = Justified(
                (), False, (Tree("no explanation: the query is outside the DCQ^not fragment"),)
            )
        return ExplainedViolation(
            **{field.name: getattr(violation, field.name) for field in fields(Violation)},
            justifications=justified.justifications,
            more_justifications=justified.more,
            _proof=justified.proof,
        )

    def _ill_typed(self, violation: Violation) -> Justified:
        words, find = self._justifier.words, self._knowledge.equality.find
        candidates = (s for s in self._knowledge.loaded.ill_typed if s.location == violation.location)
        wanted = violation._answer[0], violation._key, violation._terms[1]
        assertion = Assertion(
            (next(s for s in candidates if (find(s.subject), term_text(s.predicate), s.object) == wanted),)
        )
        justification = Justification(
            present=(words.present(assertion),), _missing=words.triples(()), _missing_texts=()
        )
        return Justified(
            (justification,),
            False,
            (Tree(f"{words.fact(assertion.triple)}: asserted ({violation.location})"),),
        )

    def _pass(self, constraint: Constraint, focus: Term, even_if_exempt: bool) -> Answer | None:
        name = self._justifier.words.term(focus)
        if self._sandbox.analysis.answer(constraint, (focus,), "scope").value:
            if self._sandbox.analysis.answer(constraint, (focus,)).value:
                return None  # it was left out of the report by --data-only
            message = f"{name} passes '{constraint.text}'"
            justified = self._justifier.justify(
                lambda a: Negation(a.answer(constraint, (focus,))), with_missing=False
            )
        elif even_if_exempt:
            message = f"{name} passes '{constraint.text}', which does not apply to it"
            justified = self._justifier.justify(lambda a: Negation(a.answer(constraint, (focus,), "scope")))
        else:
            return None
        return self._answer(constraint, (focus,), False, message, justified)

    def of_answer(self, given: Sequence[object]) -> Explanation:
        """Why the terms are, or are not, an answer of the one query that stands as the constraints."""
        constraint = next((c for c in self._knowledge.constraints if c.select or c.outside_fragment), None)
        if constraint is None:
            raise UsageError("--query takes a file that holds a SPARQL SELECT query")
        _require_explicable(constraint)
        head, words = constraint.queries[0].head, self._justifier.words
        if len(given) != len(head):
            raise UsageError(
                f"the query has {counted(len(head), 'column')}, {listing(map(str, head))}; give --answer once for each"
            )
        terms = tuple(map(self._selector.term, given))
        stored = tuple(map(self._knowledge.equality.normalise, terms))
        if undecided := [
            f"undecided: {case.message}" for case in self._report.undecided if case._answer == stored
        ]:
            return self._explanation(undecided, violations=(), answers=(), _totals={})
        holds = self._sandbox.analysis.answer(constraint, terms).value
        justified = self._justifier.justify(
            lambda a: a.answer(constraint, terms) if holds else Negation(a.answer(constraint, terms))
        )
        shown = words.term(terms[0]) if len(terms) == 1 else f"({', '.join(map(words.term, terms))})"
        unknown = [
            term for term in terms if isinstance(term, NamedNode) and not self._selector.is_known(term)
        ]
        return self._explanation(
            [f"the data says nothing about <{term_text(term)}> that bears on the query" for term in unknown],
            violations=(),
            answers=(
                self._answer(
                    constraint, terms, holds, f"{shown} is {'' if holds else 'not '}an answer", justified
                ),
            ),
            _totals={},
        )

    def _answer(
        self, constraint: Constraint, terms: tuple[Term, ...], holds: bool, message: str, justified: Justified
    ) -> Answer:
        return Answer(
            constraint=constraint.id,
            holds=holds,
            message=message,
            justifications=justified.justifications,
            more_justifications=justified.more,
            _terms=tuple(map(self._justifier.words.public, terms)),
            _proof=justified.proof,
        )

    def _explanation(self, warnings: list[str], **own: object) -> Explanation:
        return Explanation(**report_fields(self._report, warnings), **own, _is_all=self._is_all)  # type: ignore[arg-type]


def _require_explicable(constraint: Constraint) -> None:
    if constraint.reason:
        raise UsageError(f"'{constraint.text}' was skipped: {constraint.reason}")
    if not constraint.queries:
        raise UsageError(
            f"{constraint.location}: the query cannot be explained: {constraint.outside_fragment}"
        )
