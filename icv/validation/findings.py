"""Turns answers, contradictions and ill-typed literals into violations."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import repeat
from typing import TYPE_CHECKING, Any

from pyoxigraph import Literal, NamedNode

from icv.constraints.axioms import Constraint
from icv.constraints.messages.sentences import Sentences
from icv.constraints.messages.wording import Wording
from icv.errors import Location
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.evidence import Evidence
from icv.knowledge.view import UNBOUND
from icv.owl.axioms import Axiom, PropertyAssertion
from icv.owl.manchester import show_axiom
from icv.query import dcq
from icv.query.evaluation.by_bindings import Binding, ground
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import canonical, uncloak
from icv.rdf.names import PrefixedNames, indefinite, listing, split_iri
from icv.rdf.terms import INTERNAL, Statement, Term, Triple, digest, is_blank, term_text
from icv.reasoning.datalog.contradictions import Contradiction, grouped
from icv.validation.results import Unfrozen, Violation

if TYPE_CHECKING:
    import rdflib


class Findings:
    def __init__(self, knowledge: KnowledgeBase) -> None:
        self._knowledge = knowledge
        self._blanks = knowledge.blank_nodes
        self._labels = knowledge.loaded.labels
        self.evidence = Evidence(knowledge)
        self.say = Wording(knowledge.schema.ambiguous, self._labels, self._blanks)
        self.prefixed = PrefixedNames(knowledge.sources.prefixes, knowledge.schema.ambiguous)
        self._sentences = Sentences(knowledge, self.say, self.evidence)
        self._other_names: dict[Term, str] = {}
        self._ids: Counter[str] = Counter()
        self._originals: dict[Term, rdflib.BNode] = {}
        self._callers_blanks = {
            n: b for d in knowledge.sources.documents for n, b in d.original_blanks().items()
        }

    def of_constraint(
        self, constraint: Constraint, answers: Sequence[tuple[Term, ...]]
    ) -> Iterator[Violation]:
        if constraint.select:
            yield from (self._row(constraint, row) for row in self.sorted(answers))
            return
        axiom = constraint.axiom
        assert axiom is not None
        if (foci := self._plain_foci(answers)) is not None:
            yield from self._of_individuals(constraint, axiom, foci)
            return
        for terms in self.sorted(answers):
            focus, value = terms[0], terms[1] if len(terms) > 1 else None
            text, offending, allowed = self._sentences.violation(axiom, focus, value)
            written = terms
            if isinstance(focus, Literal) or isinstance(value, Literal):
                fact = self._sentences.supporting_fact(axiom, focus, value)
                written = tuple(self._as_written(term, fact) for term in terms)
                if isinstance(
                    axiom, PropertyAssertion
                ):  # the data lacks the value, so it is the constraint's
                    written = (focus, axiom.object)
            location = self.evidence.locate(focus, offending, allowed) or constraint.location
            yield self._violation("constraint", constraint.key, written, text, location, constraint)

    def _plain_foci(self, answers: Sequence[tuple[Term, ...]]) -> dict[str, tuple[Term, ...]] | None:
        """The answers under their IRIs, if each is one individual with an ordinary name."""
        foci: dict[str, tuple[Term, ...]] = {
            row[0].value: row for row in answers if len(row) == 1 and isinstance(row[0], NamedNode)
        }
        is_plain = len(foci) == len(answers) and not any(map(str.startswith, foci, repeat(INTERNAL)))
        return foci if is_plain else None

    def _of_individuals(
        self, constraint: Constraint, axiom: Axiom, foci: dict[str, tuple[Term, ...]]
    ) -> Iterator[Violation]:
        """What `_violation` gives, without its special cases. A large report is nearly all of this kind."""
        sentence = self._sentences.of_individuals(axiom)
        first_description = self._knowledge.store.provenance.first_description
        has_aliases = bool(self._knowledge.equality)
        namespaces = tuple(self._knowledge.sources.prefixes.values())
        recipe, labels, name = f"constraint\n{constraint.key}\n", self._labels, self.say.of_iri
        for iri in sorted(foci):
            row = foci[iri]
            focus = row[0]
            text, offending, allowed = sentence(focus)
            is_bare = not has_aliases and not (labels and focus in labels)
            place = None if offending or has_aliases else first_description(focus)
            draft: Any = Unfrozen()
            draft.id = "v-" + digest(recipe + iri, 8)
            draft.kind, draft.constraint, draft.severity = "constraint", constraint.id, constraint.severity
            draft.message = constraint.message or f"{name(focus, iri) if is_bare else self.say(focus)} {text}"
            draft.location = place or self.evidence.locate(focus, offending, allowed) or constraint.location
            draft._shown = f"<{iri}>" if is_bare and not iri.startswith(namespaces) else self._shown(focus)
            draft._terms = draft._answer = row
            draft._key, draft._detail = constraint.key, text
            draft.known, draft._originals = False, self._originals
            draft.__class__ = Violation
            yield draft

    def bare(self, constraint: Constraint, answers: Iterable[tuple[Term, ...]]) -> Iterator[Violation]:
        """For answers whose facts are not at hand."""
        for terms in self.sorted(answers):
            shown = tuple(self._as_written(term, None) for term in terms)
            at = f" at {self.say(shown[1])}" if len(shown) > 1 else ""
            text = f"violates '{constraint.text}'{at}"
            yield self._violation("constraint", constraint.key, shown, text, constraint.location, constraint)

    def undecided(self, constraint: Constraint | None, row: tuple[Term, ...], text: str) -> Violation:
        """With the id that it would have as a violation."""
        terms = tuple(self._as_written(term, None) for term in row) or (UNBOUND,)
        location = self.evidence.locate(terms[0], []) or (constraint.location if constraint else None)
        kind, key = ("constraint", constraint.key) if constraint else ("inconsistency", "undecided")
        found = self._violation(kind, key, terms, text, location, constraint)
        shown = self.say(terms[0]) if row else "A row"
        return replace(found, message=f"{shown} {text}", _shown=found._shown if row else shown, _answer=row)

    def _row(self, constraint: Constraint, row: tuple[Term, ...]) -> Violation:
        """A row of a user's query."""
        assert constraint.select is not None
        store, columns = self._knowledge.store, constraint.select.columns
        links: list[Triple] = []
        written = list(row)
        for query in constraint.queries:
            binding: Binding = dict(zip(columns, row, strict=True))
            for atom in dcq.atoms(query.body):
                if isinstance(value := binding.get(atom.object), Literal):
                    owner = binding.get(atom.subject)
                    facts = store.match(
                        owner if isinstance(owner, NamedNode) else None, atom.predicate, value
                    )
                    if (fact := next(facts, None)) and written[columns.index(atom.object)] is value:
                        written[columns.index(atom.object)] = self._as_written(value, fact)
        written = [uncloak(term) if isinstance(term, Literal) else term for term in written]
        if len(row) > 1 and isinstance(row[0], NamedNode):
            links += store.match(row[0], None, canonical(row[1]))
        cells = [
            f"{column} unbound" if term == UNBOUND else f"{column} = {self.say(term)}"
            for column, term in zip(columns, written, strict=True)
        ]
        text = "matches the query" + (f": {', '.join(cells)}" if cells else "")
        location = (self.evidence.locate(row[0], links) if row else None) or constraint.location
        # Outside the fragment, 1 and 1.0 are two rows, and each needs an id.
        terms, exact = tuple(written) or (UNBOUND,), not constraint.queries
        found = self._violation("constraint", constraint.key, terms, text, location, constraint, exact)
        shown = tuple(t if t == UNBOUND else s for t, s in zip(terms, found._terms, strict=True))
        found = replace(found, _answer=row, _terms=shown[:1] if shown[1:2] == (UNBOUND,) else shown)
        return replace(found, message=f"A row {text}", _shown="A row") if terms[0] == UNBOUND else found

    def inconsistencies(self, contradictions: Iterable[Contradiction]) -> Iterator[Violation]:
        """One for each axiom and the terms at which it is contradicted."""
        found = grouped(contradictions, self._knowledge.equality)
        for key, terms in sorted(found, key=lambda item: (item[0], [*map(self.say.order, item[1])])):
            described = (self._contradiction(c, terms[0]) for c in found[key, terms][:50])
            text, facts = min(described, key=lambda pair: (len(pair[1]), pair[0]))
            location = self.evidence.locate(terms[0], facts, len(facts) - 1) or self._place_of(
                found[key, terms][0]
            )
            literal_fact = next((fact for fact in facts if fact[2] in terms), None)
            written = tuple(self._as_written(term, literal_fact) for term in terms)
            yield self._violation("inconsistency", key, written, text, location)

    def _place_of(self, contradiction: Contradiction) -> Location | None:
        stated = self._knowledge.schema.inferred
        return next((s.location for s in stated if s.axiom in contradiction.rule.sources), None)

    def _contradiction(self, contradiction: Contradiction, focus: Term) -> tuple[str, list[Triple]]:
        (rule, binding), say = contradiction, self.say
        facts = sorted({fact for atom in rule.body if (fact := ground(atom, binding))}, key=str)
        facts.sort(key=lambda fact: (fact[0] != focus, fact[1] != v.TYPE))
        if rule.name == "eq-diff1":
            names = sorted(self._knowledge.equality.names(focus), key=say.order)
            same = f", since {say.terms(names)} are the same" if len(names) > 1 else ""
            return f"is said to be different from itself{same}", facts
        clauses = [("" if fact[0] == focus else f"{say(fact[0])} ") + self.clause(fact) for fact in facts]
        if facts and facts[0][0] != focus:
            clauses[0] = f"is in a contradiction: {clauses[0]}"
        own = {link.axiom for link in self._knowledge.schema.links}
        axioms = listing((f"'{show_axiom(s, say)}'" for s in rule.sources if s not in own), most=3)
        ending = f"which contradicts the ontology's {axioms}" if axioms else "which has no members"
        return f"{listing(clauses) or 'exists'}, {ending}", facts

    def clause(self, fact: Triple) -> str:
        _, predicate, value = fact
        if predicate == v.TYPE:
            assert isinstance(value, NamedNode)
            expression = self._knowledge.program.expressions.get(value)
            named = expression is None or not value.value.startswith("urn:icv:")
            return f"is {indefinite(self.say(value)) if named or expression is None else self.say.kind(expression)}"
        verb = "is the same as" if predicate == v.SAME_AS else f"has {self.say.noun(predicate)}"
        return f"{verb} {self.say(self.evidence.as_written(fact))}"

    def ill_typed_literals(self, statements: Sequence[Statement]) -> Iterator[Violation]:
        find = self._knowledge.equality.find
        places = {(find(s.subject), s.predicate, s.object): s.location for s in reversed(statements)}
        for terms in self.sorted(places):
            subject, predicate, literal = terms
            assert (
                isinstance(subject, NamedNode)
                and isinstance(predicate, NamedNode)
                and isinstance(literal, Literal)
            )
            text = f"has {self.say.noun(predicate)} {self.say(literal)}, which is not a valid {self.say(literal.datatype)}"
            location = places[subject, predicate, literal]
            yield self._violation("literal", term_text(predicate), (subject, literal), text, location)

    def sorted(self, rows: Iterable[Sequence[Term]]) -> list[tuple[Term, ...]]:
        return sorted(map(tuple, rows), key=lambda row: [*map(self.say.order, row)])

    def _as_written(self, term: Term, fact: Triple | None) -> Term:
        if not isinstance(term, Literal):
            return term
        return self.evidence.as_written(fact) if fact and fact[2] == term else uncloak(term)

    def _violation(
        self,
        kind: str,
        key: str,
        terms: tuple[Term, ...],
        text: str,
        location: Location | None,
        constraint: Constraint | None = None,
        by_spelling: bool = False,
    ) -> Violation:
        focus = terms[0]
        answer = tuple(map(canonical, terms))
        identity = [
            self._blanks.fingerprint(t) if is_blank(t) else term_text(t)
            for t in (terms if by_spelling else answer)
        ]
        # Users store ids in baselines, so the recipe must never change.
        recipe = "\n".join([kind, key, *identity])
        if any(map(is_blank, terms)):
            self._ids[recipe] += 1
            recipe += f"\n{self._ids[recipe]}"
            terms = tuple(map(self._relabel, terms))
        return Violation(
            id="v-" + digest(recipe, 8),
            kind=kind,
            constraint=constraint.id if constraint else None,
            severity=constraint.severity if constraint else "warning" if kind == "literal" else "error",
            message=(constraint and constraint.message) or f"{self.say(focus)} {text}",
            location=location,
            _terms=terms,
            _answer=answer,
            _key=key,
            _detail=text,
            _shown=self._shown(focus),
            _originals=self._originals,
        )

    def _relabel(self, term: Term) -> Term:
        if not isinstance(term, NamedNode) or not is_blank(term):
            return term
        label = self._blanks.label(term)
        if term in self._callers_blanks:
            self._originals[label] = self._callers_blanks[term]
        return label

    def labelled(self, term: Term) -> str:
        """A prefixed name, with a label beside it if the name says nothing."""
        return self.prefixed(term) + (self.say.gloss(term) if isinstance(term, NamedNode) else "")

    def _shown(self, focus: Term) -> str:
        """The focus for the text report: prefixed, with its label and its other names."""
        if isinstance(focus, Literal) or is_blank(focus):
            return self.say(focus)
        notes = []
        if (label := self._labels.get(focus)) and label.value != split_iri(focus.value)[1]:
            notes.append(self.say(Literal(label.value)))
        if len(names := self._knowledge.equality.names(focus)) > 1:
            if focus not in self._other_names:
                others = sorted((name for name in names if name != focus), key=self.say.order)
                self._other_names[focus] = self.say.terms(others)
            notes.append(f"the same as {self._other_names[focus]}")
        return self.prefixed.unambiguous(focus) + (f" ({', '.join(notes)})" if notes else "")
