"""Makes violations: their ids, their places, and the names in their messages."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

from pyoxigraph import Literal, NamedNode

from icv.constraints.messages.sentences import Sentences
from icv.constraints.messages.wording import Wording
from icv.constraints.violations import Kind, Reported, Unfrozen, Violation
from icv.errors import Location
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.evidence import Evidence
from icv.knowledge.view import UNBOUND
from icv.query.evaluation.engine import Row
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import canonical, uncloak
from icv.rdf.names import PrefixedNames, indefinite, split_iri
from icv.rdf.terms import INTERNAL, Term, Triple, digest, is_blank, term_text
from icv.reasoning.bounds.gap import Blame
from icv.severity import Severity

if TYPE_CHECKING:
    import rdflib

# From the terms, the text, the place, whether a fact is missing, the answer, and the results in SHACL's terms.
Maker = Callable[[Row, str, Location | None, bool, Row, tuple[Reported, ...]], Violation]


@dataclass(frozen=True, kw_only=True)
class Heading:
    """What a violation takes from its check. `key` is a hash of its meaning, from which their ids are made."""

    kind: ClassVar[Kind] = "constraint"
    # One that is not listed is built in, and goes by its kind in reports, `--ignore` and baselines.
    is_listed: ClassVar[bool] = True

    id: str
    key: str
    location: Location | None = None
    message: str | None = None
    severity: Severity = "error"


class Findings:
    """If the knowledge base `is_final`, wording can wait until a report asks."""

    def __init__(
        self,
        knowledge: KnowledgeBase,
        ambiguous: Mapping[NamedNode, str] | None = None,
        is_final: bool = False,
    ) -> None:
        self.knowledge, self.is_final = knowledge, is_final
        self._blanks = knowledge.blank_nodes
        self._labels = knowledge.asserted.labels
        self.evidence = Evidence(knowledge)
        self.say = Wording(
            knowledge.schema.ambiguous if ambiguous is None else ambiguous, self._labels, self._blanks
        )
        self.prefixed = PrefixedNames(knowledge.sources.prefixes, knowledge.schema.ambiguous)
        self.originals: dict[Term, rdflib.BNode] = {}  # the caller's own blank nodes, by their labels
        self.causes: dict[Blame, str] = {}
        self._other_names: dict[Term, str] = {}
        self._ids: Counter[str] = Counter()
        self._callers_blanks = {
            n: b for d in knowledge.sources.documents for n, b in d.original_blanks().items()
        }

    @cached_property
    def sentences(self) -> Sentences:
        return Sentences(self.knowledge, self.say, self.evidence)

    def violation(
        self,
        check: Heading,
        terms: tuple[Term, ...],
        text: str,
        location: Location | None,
        *,
        key: str | None = None,
        by_spelling: bool = False,
        is_missing: bool = False,
    ) -> Violation:
        """`text` follows the name of the first term. A `key` tells apart the ways of violating one check."""
        focus, key = terms[0], check.key if key is None else key
        answer = tuple(map(canonical, terms))
        identity = [
            self._blanks.fingerprint(t) if is_blank(t) else term_text(t)
            for t in (terms if by_spelling else answer)
        ]
        # Users store ids in baselines, so the recipe must never change.
        recipe = "\n".join([check.kind, key, *identity])
        if any(map(is_blank, terms)):
            self._ids[recipe] += 1
            recipe += f"\n{self._ids[recipe]}"
            terms = tuple(map(self.relabel, terms))
        return Violation(
            id="v-" + digest(recipe, 8),
            kind=check.kind,
            constraint=check.id if check.is_listed else None,
            severity=check.severity,
            message=check.message or f"{self.say(focus)} {text}",
            location=location,
            _terms=terms,
            _answer=answer,
            _key=key,
            _detail=text,
            _shown=self.shown(focus),
            _is_custom=bool(check.message),
            _is_missing=is_missing,
            _originals=self.originals,
        )

    def maker(self, check: Heading, key: str, by_spelling: bool = False) -> Maker:
        """Gives what `violation` gives, and is far quicker for ordinary names. A large report has little else."""
        has_aliases, labels, say = bool(self.knowledge.equality), self._labels, self.say
        namespaces = tuple(self.knowledge.sources.prefixes.values())
        recipe, is_custom = f"{check.kind}\n{key}\n", bool(check.message)

        def make(
            terms: Row,
            text: str,
            location: Location | None,
            is_missing: bool,
            answer: Row,
            results: tuple[Reported, ...],
        ) -> Violation:
            focus, own_key = terms[0], check.key if answer else key
            iri = focus.value
            identity = iri if len(terms) == 1 else f"{iri}\n{terms[1].value}"
            if INTERNAL in identity or isinstance(focus, Literal) or isinstance(terms[-1], Literal):
                found = self.violation(
                    check, terms, text, location, key=key, by_spelling=by_spelling, is_missing=is_missing
                )
                return replace(found, _key=own_key, _answer=answer or found._answer, _results=results)
            is_bare = not has_aliases and not (labels and focus in labels)
            draft: Any = Unfrozen()
            draft.id = "v-" + digest(recipe + identity, 8)
            draft.kind, draft.constraint, draft.severity = check.kind, check.id, check.severity
            draft.message = check.message or f"{say.of_iri(focus, iri) if is_bare else say(focus)} {text}"
            draft.location, draft.known, draft._originals = location, False, self.originals
            draft._shown = f"<{iri}>" if is_bare and not iri.startswith(namespaces) else self.shown(focus)
            draft._terms, draft._answer, draft._key, draft._twins = terms, answer or terms, own_key, ()
            draft._detail, draft._is_custom, draft._is_missing, draft._results = (
                text,
                is_custom,
                is_missing,
                results,
            )
            draft.__class__ = Violation
            violation: Violation = draft
            return violation

        return make

    def undecided(
        self, check: Heading, row: tuple[Term, ...], text: str, key: str | None = None
    ) -> Violation:
        """With the id that it would have as a violation."""
        terms = tuple(map(self.as_written, row)) or (UNBOUND,)
        found = self.violation(check, terms, text, self.evidence.locate(terms[0]) or check.location, key=key)
        name, shown = (self.say(terms[0]), found._shown) if row else ("A row", "A row")
        return replace(found, message=f"{name} {text}", _shown=shown, _answer=row, _is_custom=False)

    def clause(self, fact: Triple) -> str:
        _, predicate, value = fact
        if predicate == v.TYPE:
            assert isinstance(value, NamedNode)
            expression = self.knowledge.program.expressions.get(value)
            named = expression is None or not value.value.startswith("urn:icv:")
            return f"is {indefinite(self.say(value)) if named or expression is None else self.say.kind(expression)}"
        verb = "is the same as" if predicate == v.SAME_AS else f"has {self.say.noun(predicate)}"
        return f"{verb} {self.say(self.evidence.as_written(fact))}"

    def sorted(self, rows: Iterable[Sequence[Term]]) -> list[tuple[Term, ...]]:
        """Blank nodes that look alike come in the order of their names, which is the same in every store."""
        own, order = list(map(tuple, rows)), self.say.order
        self.knowledge.store.expect(term for row in own for term in row)
        return sorted(own, key=lambda row: ([*map(order, row)], [t.value for t in row if is_blank(t)]))

    def as_written(self, term: Term, fact: Triple | None = None) -> Term:
        if not isinstance(term, Literal):
            return term
        return self.evidence.as_written(fact) if fact and fact[2] == term else uncloak(term)

    def relabel(self, term: Term) -> Term:
        if not isinstance(term, NamedNode) or not is_blank(term):
            return term
        label = self._blanks.label(term)
        if term in self._callers_blanks:
            self.originals[label] = self._callers_blanks[term]
        return label

    def labelled(self, term: Term) -> str:
        """A prefixed name, with a label beside it if the name says nothing."""
        return self.prefixed(term) + (self.say.gloss(term) if isinstance(term, NamedNode) else "")

    def shown(self, focus: Term) -> str:
        """The focus for the text report: prefixed, with its label and its other names."""
        if isinstance(focus, Literal) or is_blank(focus):
            return self.say(focus)
        notes = []
        if (label := self._labels.get(focus)) and label.value != split_iri(focus.value)[1]:
            notes.append(self.say(Literal(label.value)))
        if len(names := self.knowledge.equality.names(focus)) > 1:
            if focus not in self._other_names:
                others = sorted((name for name in names if name != focus), key=self.say.order)
                self._other_names[focus] = self.say.terms(others)
            notes.append(f"the same as {self._other_names[focus]}")
        return self.prefixed.unambiguous(focus) + (f" ({', '.join(notes)})" if notes else "")
