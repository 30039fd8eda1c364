"""Finds the terms, constraints and violations that the user named."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from pyoxigraph import Literal, NamedNode, RdfFormat, parse

from icv.constraints.check import Check
from icv.constraints.violations import Lint, Violation, check_id
from icv.errors import UsageError
from icv.query.dcq import untagged
from icv.rdf.datatypes import canonical
from icv.rdf.names import listing, split_iri
from icv.rdf.terms import Term, iri, iri_text, is_blank, term_text
from icv.rdf.vocabulary import PREFIXES
from icv.validation.results import Report
from icv.validation.run import Run


class Selector:
    def __init__(self, run: Run, report: Report) -> None:
        self._knowledge = knowledge = run.knowledge
        self._checks = run.checks
        self._report = report
        self._prefixes = {**PREFIXES, **knowledge.sources.prefixes}

    def term(self, given: object) -> Term:
        """An rdflib term, or text: an IRI, a prefixed or local name, a report's `_:label`, a Turtle literal."""
        if hasattr(given, "n3"):
            blanks = (d.original_blanks() for d in self._knowledge.sources.documents)
            own = next((node for originals in blanks for node, b in originals.items() if b == given), None)
            return own or self.term(str(given.n3()) if hasattr(given, "datatype") else f"<{given}>")
        text = str(given).strip()
        prefix, colon, local = text.partition(":")
        if text.startswith("<") and text.endswith(">"):
            return iri(text[1:-1])
        if re.match(r"""["']|[+-]?\.?[0-9][0-9.eE+-]*$|(true|false)$""", text):
            return self._literal(text)
        if prefix == "_" and colon:
            pairs = (
                pair
                for v in (*self._report.violations, *self._report.lints)
                for pair in zip(v._terms, untagged(v._answer), strict=False)
            )
            return self._one(text, {held for shown, held in pairs if term_text(shown) == text})
        if colon and prefix in self._prefixes and not local.startswith("//"):
            return iri(self._prefixes[prefix] + local)
        if prefix and colon:
            return iri(text)
        return self._by_local_name(text.removeprefix(":"))

    def _literal(self, text: str) -> Term:
        try:
            header = "".join(f"@prefix {p}: <{n}> ." for p, n in self._prefixes.items() if f"^^{p}:" in text)
            (quad,) = parse(f"{header}<urn:s> <urn:p> {text} .", RdfFormat.TURTLE)
        except (SyntaxError, ValueError):
            raise UsageError(f"{text} is not a literal in Turtle syntax") from None
        assert isinstance(quad.object, Literal)
        return canonical(quad.object)

    def _by_local_name(self, name: str) -> Term:
        guesses = {iri(namespace + name) for namespace in self._prefixes.values()}
        known: set[Term] = {node for node in guesses if self.is_known(node)}
        if not known:
            nodes = (term for fact in self._knowledge.store.match(None, None, None) for term in fact)
            known = {
                n
                for n in nodes
                if n.value.endswith(name) and isinstance(n, NamedNode) and split_iri(n.value)[1] == name
            }
        return self._one(name, known)

    def _one(self, name: str, found: set[Term]) -> Term:
        if len(found) != 1:
            meanings = listing(sorted(f"<{term_text(term)}>" for term in found), "or", 5)
            raise UsageError(
                f"{name} could be {meanings}" if found else f"nothing is called {name}; give the full IRI"
            )
        return found.pop()

    def is_known(self, term: Term) -> bool:
        knowledge, stored = self._knowledge, self._knowledge.equality.find(term)
        if (
            term in knowledge.schema.entities
            or stored != term
            or next(knowledge.store.match(None, None, stored), None)
        ):
            return True
        if any(term in relation for relation in knowledge.asserted.relations):
            return True
        return isinstance(term, NamedNode) and knowledge.store.provenance.first_description(term) is not None

    def known_term(self, given: object) -> Term:
        """A misspelt name must not look like one that has no violations."""
        term = self.term(given)
        if not self.is_known(term) and not any(term in v._answer for v in self._report.violations):
            foci = {
                iri_text(t)
                for v in self._report.violations[:2000]
                if isinstance(t := v._answer[0], NamedNode) and not is_blank(t)
            }
            close = get_close_matches(term_text(term), sorted(foci), 1, 0.9)
            hint = f"; did you mean <{close[0]}>?" if close else ""
            raise UsageError(
                f"the data says nothing about <{term_text(term)}> that bears on the constraints{hint}"
            )
        return term

    def constraints(self, name: str | None) -> list[Check]:
        """By id, label or text; all of them without a name, and none for a built-in check."""
        everything = [check for check in self._checks if check.is_listed]
        if (
            name is None
            or any(name == c.id and not c.is_listed for c in self._checks)
            or self.lints(None, name)
        ):
            return everything if name is None else []
        found = [c for c in everything if name in (c.id, c.label, c.text)]
        if not found:
            there = listing((f"{c.id} ({c.label or c.text})" for c in everything), most=10)
            raise UsageError(
                f"there is no constraint {name!r}; there {'is' if len(everything) == 1 else 'are'} {there}"
            )
        return found

    def violations(
        self, focus: Term | None, constraint: str | None, undecided: bool = False
    ) -> list[Violation]:
        ids = {constraint, *(c.id for c in self.constraints(constraint))}
        stored = None if focus is None else self._knowledge.equality.find(focus)
        chosen: Iterable[Violation] = self._report.undecided if undecided else self._report.violations
        chosen = (v for v in chosen if constraint is None or check_id(v) in ids)
        return [v for v in chosen if stored is None or canonical(v._answer[0]) == stored]

    def lints(self, focus: Term | None, name: str | None) -> list[Lint]:
        """By rule, id or the id of their group."""
        find = self._knowledge.equality.find
        named = (lint for lint in self._report.lints if name in (None, lint.rule, lint.id, lint._group))
        return [lint for lint in named if focus is None or find(lint._answer[0]) == find(focus)]


def report_fields(report: Report, warnings: Sequence[str]) -> dict[str, object]:
    """What an explanation or a repair takes over from the report."""
    kept = {
        name: getattr(report, name)
        for name in ("status", "constraints", "undecided", "reasons", "summary", "_lints")
    }
    return kept | {"warnings": (*report.warnings, *warnings)}
