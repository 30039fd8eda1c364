"""Corrections: a wrong triple gives way to the one that was meant. They rank before deleting it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import filterfalse, islice

from pyoxigraph import Literal, NamedNode

from icv.constraints.violations import Lint, Violation, problem_of
from icv.explanation.preferences import Preferences
from icv.explanation.proofs.options import Option
from icv.explanation.sandbox import Sandbox
from icv.knowledge.evidence import Evidence
from icv.knowledge.vocabulary import namespace_of
from icv.owl import expressions as e
from icv.owl.ranges import in_range
from icv.query.dcq import untagged
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import LITERAL, canonical
from icv.rdf.names import split_iri
from icv.rdf.spelling import blur, near_miss
from icv.rdf.terms import Statement, Term, Triple, iri, iri_text, is_blank, triple_order
from icv.reasoning.datalog.contradictions import Problem
from icv.repairs.respelling import in_datatype

_MOST_TRIPLES = 200  # around one violation
_MOST_MEMBERS = 5000
Correction = tuple[Statement, Triple]


class Corrector:
    def __init__(self, sandbox: Sandbox, preferences: Preferences, lints: Iterable[Lint]) -> None:
        self._sandbox, self._preferences, self._knowledge = sandbox, preferences, sandbox.knowledge
        self._evidence = Evidence(sandbox.knowledge)
        self._suggested: defaultdict[Term, list[Correction]] = defaultdict(list)
        for lint in lints:
            for correction in _of_lint(lint):
                for end in correction[0].triple[::2]:
                    self._suggested[self._knowledge.equality.find(end)].append(correction)

    def correct(
        self, violations: Sequence[Violation], lints: Iterable[Lint]
    ) -> tuple[Option, list[Violation]]:
        """Corrections that each end some violation and start none, with all those that the lints suggest.

        Also the violations that they end.
        """
        run, chosen, fixed = self._sandbox.run, dict[Triple, Option](), set[Problem]()
        ended: list[Violation] = []
        for violation in violations:
            problem, by_itself = problem_of(violation), run.check_of(violation).judges_triples
            for statement, new in () if problem in fixed else self._candidates(violation):
                if statement.triple in chosen or not (option := self._option(statement, new)):
                    continue
                if (
                    (effect := self._sandbox.outcome(option))
                    and not effect.new
                    and (by_itself or problem in effect.fixed)
                ):
                    chosen[statement.triple] = option
                    fixed |= effect.fixed | {problem}
                    break
            else:
                self._together(violation, chosen, fixed)
            ended += [violation] if problem in fixed else []
        for statement, new in (correction for lint in lints for correction in _of_lint(lint)):
            if statement.triple not in chosen and (option := self._option(statement, new)):
                effect = self._sandbox.outcome(option)
                chosen |= {statement.triple: option} if effect and not effect.new else {}
        return frozenset().union(*chosen.values()), ended

    def _together(self, violation: Violation, chosen: dict[Triple, Option], fixed: set[Problem]) -> None:
        """One violation may stand for several wrong values, as under `only`."""
        if (problem := problem_of(violation)) in fixed:
            return
        options: dict[Triple, Option] = {}
        for statement, new in self._candidates(violation):
            if (
                statement.triple not in options
                and statement.triple not in chosen
                and (option := self._option(statement, new))
            ):
                options[statement.triple] = option
        effect = self._sandbox.outcome(frozenset().union(*options.values())) if len(options) > 1 else None
        if effect and not effect.new and problem in effect.fixed:
            chosen |= options
            fixed |= effect.fixed

    def _option(self, statement: Statement, new: Triple) -> Option | None:
        premise = self._sandbox.premises.number((statement,))
        return (
            frozenset([premise, new])
            if new != statement.triple and self._preferences.may_delete(premise)
            else None
        )

    def _candidates(self, violation: Violation) -> Iterator[Correction]:
        check, focus = self._sandbox.run.check_of(violation), violation._answer[0]
        if check.judges_triples:
            for statement in check.grounds(violation, self._knowledge):
                if isinstance(value := statement.object, Literal):
                    yield from (
                        (statement, (*statement.triple[:2], new))
                        for new in in_datatype(value.value, value.datatype)
                    )
            return
        properties = sorted((r.predicate for r in check.names(self._knowledge) if not r.cls), key=str)
        for prop in properties if isinstance(focus, NamedNode) else ():
            assert isinstance(focus, NamedNode)
            facts = islice(self._knowledge.store.match(focus, prop, None), _MOST_TRIPLES)
            values = [canonical(value) for value in untagged(violation._answer)[1:2]]
            own = (fact for fact in facts if not values or fact[2] in values)
            for statement in (
                s for fact in sorted(own, key=triple_order) for s in self._evidence.asserted(fact)
            ):
                yield from (
                    (statement, (*statement.triple[:2], new))
                    for new in self._values(prop, statement.object, check.kind == "shape")
                )
        yield from self._suggested.get(focus, ())

    @cached_property
    def _fillers(self) -> dict[NamedNode, list[object]]:
        """What any axiom or check says that the values of each property are."""
        found: defaultdict[NamedNode, list[object]] = defaultdict(list)
        schema = self._knowledge.schema
        for part in (part for stated in (*schema.checked, *schema.inferred) for part in e.walk(stated.axiom)):
            match e.components(part)[-2:]:
                case [e.Property(prop, False), filler] if filler is not None:
                    found[prop].append(filler)
        for check in self._sandbox.run.listed:
            for prop, filler in check.fillers():
                found[prop].append(filler)
        return found

    def _values(self, prop: NamedNode, old: Term, is_exact: bool) -> Iterator[Term]:
        """Under a check that `is_exact`, the right value in another datatype is wrong."""
        fillers = self._fillers.get(prop, [])
        parts = list(e.walk(tuple(fillers)))
        if (
            not is_exact
            and any(isinstance(part, e.DataRange) for part in fillers)
            and all(in_range(old, part) for part in fillers if isinstance(part, e.DataRange))
        ):
            return
        allowed: list[Term] = [filler for filler in fillers if isinstance(filler, Literal | NamedNode)]
        for part in parts:
            allowed += (
                part.values
                if isinstance(part, e.DataOneOf)
                else part.individuals
                if isinstance(part, e.ObjectOneOf)
                else ()
            )
            members = self._knowledge.store.members(part.iri) if isinstance(part, e.Class) else ()
            allowed += members if len(members) <= _MOST_MEMBERS else ()
        if old in allowed or is_blank(old):
            return
        by_word: defaultdict[str, set[Term]] = defaultdict(set)
        for term in filterfalse(is_blank, allowed):
            by_word[_word(term)].add(term)
        word = _word(old) if _word(old) in by_word else near_miss(_word(old), sorted(by_word))
        # Another namespace may well hold another thing of the same name.
        alike = [
            t
            for t in by_word.get(word or "", ())
            if Literal in (type(t), type(old)) or _are_neighbours(t, old)
        ]
        yield from alike if len(alike) == 1 else ()
        for datatype in dict.fromkeys(
            part.iri for part in parts if isinstance(part, e.Datatype) and not part.definition
        ):
            if isinstance(old, Literal) and not old.language and datatype != LITERAL:
                yield from in_datatype(old.value, datatype)
            elif datatype == v.xsd("anyURI") and isinstance(old, NamedNode):
                yield Literal(iri_text(old), datatype=datatype)


def _word(term: Term) -> str:
    return term.value if isinstance(term, Literal) else split_iri(term.value)[1]


def _are_neighbours(one: Term, other: Term) -> bool:
    return blur(iri(namespace_of(one) + "x")) == blur(iri(namespace_of(other) + "x"))


def _of_lint(lint: Lint) -> Iterator[Correction]:
    if lint._corrected:
        yield lint._grounds[0], lint._corrected
