"""Each lint as a check."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar

from pyoxigraph import NamedNode

from icv.constraints.check import Check, Outcome
from icv.constraints.findings import Findings
from icv.constraints.lints.rules import Hit, Linter
from icv.constraints.lints.usage import LoadedUsage, Usage
from icv.constraints.violations import Kind, Lint, LintRule, Violation
from icv.knowledge.base import KnowledgeBase
from icv.query.dcq import Relation
from icv.rdf.names import disambiguate
from icv.rdf.terms import Statement, digest, term_text
from icv.store.memory import MemoryStore

_FINDERS: dict[LintRule, Callable[[Linter], Iterable[Hit]]] = {
    "unknown-term": Linter.unknown_terms,
    "wrong-class": Linter.wrong_classes,
    "dangling-reference": Linter.dangling_references,
    "literal-for-node": Linter.literals_for_nodes,
    "node-for-literal": Linter.nodes_for_literals,
    "deprecated-term": Linter.deprecated_terms,
}


@dataclass(frozen=True, kw_only=True)
class LintCheck(Check):
    kind: ClassVar[Kind] = "lint"
    noun = "lint", "lints"
    is_listed = False
    reads_assertions = True

    rule: LintRule

    def reads(self) -> set[Relation]:
        return set()

    def hits(self, linter: Linter) -> list[Hit]:
        return list(_FINDERS[self.rule](linter))

    def evaluate(self, findings: Findings) -> Outcome:
        return Outcome(violations=list(self.describe(self.hits(findings.knowledge.once(_linter)), findings)))

    def describe(self, rows: Sequence[Hit], findings: Findings) -> Iterator[Lint]:
        if not rows:
            return
        findings = Findings(findings.knowledge, findings.knowledge.once(_ambiguous))
        say, adjustments = findings.say, findings.knowledge.inputs.adjustments
        findings.knowledge.store.expect(term for hit in rows for term in hit.statement.triple[::2])
        for hit in sorted(rows, key=lambda hit: (hit.term.value, *map(say.order, hit.statement.triple))):
            subject, predicate, value, location = hit.statement
            text = hit.say(say) + (f"; {self._advice(hit, findings)}" if hit.suggestion else "")
            key = f"{self.rule} {term_text(predicate)}"
            found = findings.violation(self, (subject, value), text, location, key=key, by_spelling=True)
            own, group = "l" + found.id[1:], "l-" + digest(f"{self.rule} {term_text(hit.term)}", 4)
            shared: dict[str, Any] = {f.name: getattr(found, f.name) for f in fields(found)} | {"id": own}
            if not adjustments.ignores(own, group):
                yield Lint(
                    **shared,
                    rule=self.rule,
                    _term=hit.term,
                    _suggestion=hit.suggestion,
                    _group=group,
                    _title=f"{self.rule}: {findings.prefixed.unambiguous(hit.term)}",
                    _grounds=(hit.statement, *filter(None, [hit.source])),
                    _corrected=hit.corrected,
                )

    def _advice(self, hit: Hit, findings: Findings) -> str:
        assert hit.suggestion is not None
        name = findings.say(hit.suggestion)
        if name == findings.say(hit.term):
            name = findings.prefixed.unambiguous(hit.suggestion)
        return f"use {name}" if self.rule == "deprecated-term" else f"did you mean {name}?"

    def grounds(self, violation: Violation, knowledge: KnowledgeBase) -> Sequence[Statement]:
        return violation._grounds if isinstance(violation, Lint) else ()


def _linter(knowledge: KnowledgeBase) -> Linter:
    return Linter(knowledge.schema, _usage(knowledge), knowledge.equality, knowledge.asserted.labels)


def _usage(knowledge: KnowledgeBase) -> Usage:
    if isinstance(knowledge.store, MemoryStore):
        return LoadedUsage(knowledge)
    from icv.constraints.lints.in_engine import EngineUsage
    from icv.store.columnar.store import ColumnarStore

    assert isinstance(knowledge.store, ColumnarStore)
    return EngineUsage(knowledge, knowledge.store)


def _ambiguous(knowledge: KnowledgeBase) -> dict[NamedNode, str]:
    """A large ontology has many a name twice. The one that the data uses goes by the bare name."""
    used = {relation.cls or relation.predicate for relation in knowledge.asserted.relations}
    return {
        term: name for term, name in knowledge.schema.ambiguous.items() if term not in used
    } | disambiguate(used)


def lint_checks() -> list[Check]:
    return [LintCheck(id=rule, key=rule, text=rule, rule=rule, severity="warning") for rule in _FINDERS]
