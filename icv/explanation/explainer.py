"""Explains violations, passes, and the answers and non-answers of queries."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import fields

from pyoxigraph import NamedNode

from icv.constraints.check import Check
from icv.constraints.queries import QueryConstraint
from icv.constraints.violations import Violation, check_id, problem_of, problems_of
from icv.errors import UsageError
from icv.explanation.causes import root_causes
from icv.explanation.justifier import Justified, Justifier
from icv.explanation.proofs.circuits import Negation
from icv.explanation.proofs.premises import Assertion
from icv.explanation.results import Answer, ExplainedViolation, Explanation, Justification, Tree
from icv.explanation.sandbox import Sandbox
from icv.explanation.selection import Selector, report_fields
from icv.progress import announce
from icv.rdf.names import counted, listing
from icv.rdf.terms import Statement, Term, term_text
from icv.validation.results import Report
from icv.validation.run import Run


class Explainer:
    def __init__(self, run: Run, report: Report, is_all: bool) -> None:
        self._run = run
        self._report = report
        self._is_all = is_all
        self._selector = Selector(run, report)
        self._sandbox = Sandbox(run, report)
        if not self._sandbox.is_small:
            self._sandbox.rebuilds = 0  # the cost of an explanation must not follow the size of the data
        self._justifier = Justifier(self._sandbox, is_all)

    def of_violations(self, focus: object, constraint: str | None, limit: int | None) -> Explanation:
        """`limit` caps the violations explained for each constraint."""
        term = None if focus is None else self._selector.known_term(focus)
        chosen, named = self._selector.violations(term, constraint), self._selector.constraints(constraint)
        if constraint is not None:
            for each in (c for c in named if not c.is_left_by_repair):
                _require_explicable(each)
        totals: Counter[str] = Counter()
        explained: list[ExplainedViolation] = []
        for violation in chosen:
            totals[group := check_id(violation)] += 1
            if limit is None or totals[group] <= limit:
                announce(f"Explaining violation {len(explained) + 1:,}")
                explained.append(self.violation(violation))
        seen: Counter[str] = Counter()
        lints = []
        for lint in self._selector.lints(term, constraint):
            seen[lint._group] += 1
            lints += [lint] if limit is None or seen[lint._group] <= limit else []
        passes: list[Answer] = []
        undecided = self._selector.violations(term, constraint, undecided=True)
        if term is not None and (constraint is not None or not (chosen or lints)):
            unsure = {case.constraint for case in undecided}
            untouched = (c for c in named if c.queries and not totals[c.id] and c.id not in unsure)
            passes = [answer for c in untouched if (answer := self._pass(c, term, constraint is not None))]
        targets = [problem for v in chosen if self._run.has_proof(v) for problem in problems_of(v)]
        opaque = [c for c in named if totals[c.id] and c.outside_fragment]
        return self._explanation(
            [f"no explanation for '{c.text}': {c.outside_fragment}" for c in opaque]
            + [f"undecided: {case.message}" for case in undecided[: limit or 5]],
            violations=tuple(explained),
            answers=tuple(passes),
            lints=tuple(lints),
            _explained_lints=tuple(map(self.violation, lints)),
            root_causes=root_causes(self._sandbox, targets, self._justifier.words),
            _totals=dict(totals),
        )

    def violation(self, violation: Violation) -> ExplainedViolation:
        problem, check = problem_of(violation), self._run.check_of(violation)
        if check.has_proof(violation):
            justified = self._justifier.justify(
                lambda analysis: analysis.circuit(problem), bool(check.queries)
            )
        elif statements := check.grounds(violation, self._run.knowledge):
            justified = self._asserted(statements)
        else:
            justified = Justified((), False, (Tree(f"no explanation: {check.why_opaque}"),))
        return ExplainedViolation(
            **{field.name: getattr(violation, field.name) for field in fields(Violation)},
            justifications=justified.justifications,
            more_justifications=justified.more,
            _proof=justified.proof,
        )

    def _asserted(self, statements: Sequence[Statement]) -> Justified:
        words = self._justifier.words
        present = tuple(words.present(Assertion((statement,))) for statement in statements)
        # Any after the first are the ontology's, and read best as they were written.
        texts = [
            words.fact(statements[0].triple),
            *(" ".join(map(words.term, s.triple)) for s in statements[1:]),
        ]
        proof = tuple(
            Tree(f"{text}: asserted ({s.location})") for text, s in zip(texts, statements, strict=True)
        )
        return Justified(
            (Justification(present=present, _missing=words.triples(()), _missing_texts=()),), False, proof
        )

    def _pass(self, constraint: Check, focus: Term, even_if_exempt: bool) -> Answer | None:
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
        constraint = next((c for c in self._run.checks if isinstance(c, QueryConstraint)), None)
        if constraint is None:
            raise UsageError("--query takes a file that holds a SPARQL SELECT query")
        _require_explicable(constraint)
        head, words = constraint.queries[0].head, self._justifier.words
        if len(given) != len(head):
            raise UsageError(
                f"the query has {counted(len(head), 'column')}, {listing(map(str, head))}; give --answer once for each"
            )
        terms = tuple(map(self._selector.term, given))
        stored = tuple(map(self._run.knowledge.equality.normalise, terms))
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
        self, constraint: Check, terms: tuple[Term, ...], holds: bool, message: str, justified: Justified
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


def _require_explicable(constraint: Check) -> None:
    if constraint.reason:
        raise UsageError(f"'{constraint.text}' was skipped: {constraint.reason}")
    if not constraint.queries:
        raise UsageError(
            f"{constraint.location}: the query cannot be explained: {constraint.outside_fragment}"
        )
