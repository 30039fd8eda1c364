"""Asks an engine questions whose answers are known, before trusting it with a form of query."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial

from pyoxigraph import Literal, NamedNode, Variable

from icv.endpoint.client import QueryRefused
from icv.endpoint.paging import Pager
from icv.endpoint.survey import Survey, written
from icv.owl import expressions as e
from icv.query import dcq
from icv.query.dcq import And, AtLeast, Atom, Exists, Formula, InRange, Link, Not, OneOf, Or
from icv.query.evaluation.by_bindings import compile_test
from icv.query.paths import AlternativePath, RepeatedPath, Step
from icv.query.sparql import printer as sparql
from icv.query.term_tests import TestName, term_test
from icv.query.translate import FOCUS
from icv.rdf.datatypes import canonical
from icv.rdf.terms import INTERNAL, Term
from icv.rdf.vocabulary import TYPE, rdf, xsd
from icv.store.memory import MemoryStore

_ABSENT = NamedNode("http://icv.invalid/absent")
_SOMETHING = NamedNode("http://icv.invalid/something")  # stands for the value of the sample
_Y, _Z = Variable("y"), Variable("z")


def _typed(text: str, name: str) -> Literal:
    return Literal(text, datatype=xsd(name))


_LITERALS = (
    *(
        _typed(*pair)
        for pair in (("1", "integer"), ("2.0", "decimal"), ("2.5", "decimal"), ("1e0", "double"))
    ),
    *(_typed(*pair) for pair in (("true", "boolean"), ("x", "integer"), ("2020-02-29", "date"))),
    Literal("1"),
    Literal("1", language="en"),
)


class Probes:
    """Each property says what is wrong with the engine for that form, or is None."""

    def __init__(self, pager: Pager, survey: Survey) -> None:
        self._pager = pager
        self._survey = survey
        self._profile = pager.client.profile

    @cached_property
    def _sample(self) -> tuple[NamedNode, NamedNode, Term] | None:
        """A triple of a rare property, since a count runs over all of the property's triples."""
        sizes = self._survey.sizes
        for prop, cls in sorted(
            sizes,
            key=lambda r: (
                r.cls is not None,
                sizes[r],
                str(r),
            ),
        )[:3]:
            pattern = f"?s {written(prop)} {written(cls) if cls else '?o'} . FILTER (isIRI(?s))"
            for (subject,) in self._pager.first("?s", pattern):
                if isinstance(subject, NamedNode) and not subject.value.startswith(INTERNAL):
                    return subject, prop, _SOMETHING
        return None

    @cached_property
    def negation(self) -> str | None:
        if self._sample is None:
            return "there is no triple to try the engine with"
        # Each has the same answer whatever else the subject has.
        has, again = (Atom(FOCUS, self._sample[1], variable) for variable in (_Y, _Z))
        some, none = Exists((_Y,), has), Exists((_Y,), Atom(FOCUS, _ABSENT, _Y))
        repeated = Exists((_Z,), And((again, OneOf(_Z, (_Y,)))))
        formulas: list[Formula] = [
            some,
            Not(some),
            Or((none, some)),
            Not(Or((none, Atom(FOCUS, TYPE, _ABSENT)))),
            Not(Exists((_Y,), And((has, Not(Exists((_Z,), Atom(_Z, _ABSENT, _Y))))))),
            Not(Exists((_Y,), And((has, Not(repeated))))),
            Exists((_Y,), And((has, repeated))),
        ]
        return None if self._agrees(formulas, (self._sample[0], _ABSENT)) else "the engine gets EXISTS wrong"

    @cached_property
    def grouping(self) -> str | None:
        if self._profile.why_no_grouping:
            return self._profile.why_no_grouping
        if self._sample is None:
            return self.negation
        prop = self._sample[1]
        too_many = AtLeast(10**9, _Z, Atom(_Z, prop, _Y))
        formulas: list[Formula] = [
            Exists((_Y,), And((Atom(FOCUS, prop, _Y), Not(too_many)))),
            Not(AtLeast(10**9, _Y, Atom(FOCUS, prop, _Y))),
            AtLeast(10**9, _Y, Atom(FOCUS, prop, _Y)),
        ]
        return (
            None
            if self._agrees(formulas, (self._sample[0], _ABSENT))
            else "the engine gets grouped counts wrong"
        )

    @cached_property
    def paths(self) -> str | None:
        if self._profile.why_no_paths or self._sample is None:
            return self._profile.why_no_paths or self.negation
        step, absent = Step(self._sample[1]), Step(_ABSENT)
        some = Exists((_Y,), Atom(FOCUS, self._sample[1], _Y))

        def along(*ways: Step, end: Variable = _Y) -> Formula:
            link = Link(FOCUS, RepeatedPath(AlternativePath(ways), "+"), end)
            return link if end == FOCUS else Exists((end,), link)

        # There and back again is a cycle, whatever else the store holds.
        cycle = along(step, Step(step.predicate, inverse=True), end=FOCUS)
        formulas = [
            along(step, absent),
            Not(along(step, absent)),
            Not(along(absent, absent)),
            cycle,
            Not(cycle),
        ]
        meanings: list[Formula] = [some, Not(some), dcq.TRUE, some, Not(some)]
        agrees = self._agrees(formulas, (self._sample[0], _ABSENT), map(self._test, meanings))
        return None if agrees else "the engine gets paths wrong"

    @cached_property
    def terms(self) -> str | None:
        names = ("integer", "decimal", "double", "boolean", "string", "date")
        tests: list[tuple[TestName, tuple[Term, ...]]] = [("datatype", (xsd(name),)) for name in names]
        tests += [("datatype", (rdf("langString"),)), ("maxLength", (_typed("1", "integer"),))]
        tests += [("pattern", (Literal("^[t-x]"),)), ("languageIn", (Literal("en"),))]
        two, foci = (
            _typed("2", "integer"),
            tuple(each for each in _LITERALS if each.value not in ("2.0", "1e0")),
        )
        formulas: list[Formula] = [dcq.Passes(name, given, (FOCUS,)) for name, given in tests]
        formulas += [dcq.Passes("<", (), (two, FOCUS)), dcq.Among(FOCUS, frozenset(foci[:1]))]
        meanings: list[Callable[[Term], bool]] = [
            *(term_test(*test) for test in tests),
            partial(term_test("<", ()), two),
            foci[:1].__contains__,
        ]
        agrees = self._profile.finds_literals and self._agrees(formulas, foci, meanings)
        return None if agrees else "the engine does not test literals as SHACL does"

    @cached_property
    def literals(self) -> str | None:
        names = ("integer", "decimal", "double", "boolean", "string", "date")
        ranges: list[e.DataRange] = [e.Datatype(xsd(name)) for name in names]
        ranges += [
            e.DatatypeRestriction(
                e.Datatype(xsd("decimal")), ((xsd("minExclusive"), _typed("2", "integer")),)
            ),
            e.DataOneOf((_typed("02", "int"), Literal("1"))),
        ]
        formulas = [Not(InRange(FOCUS, data_range)) for data_range in ranges]
        # The probe cannot tell if a literal in the tables is treated differently from one in a query.
        agrees = self._profile.finds_literals and self._agrees(formulas, _LITERALS)
        return None if agrees else "the engine does not compare literals by value"

    @cached_property
    def lost_distinctions(self) -> str | None:
        """How the store changed literals when it loaded them."""
        if self._profile.alterations:
            return self._profile.alterations
        try:
            rows = self._pager.first("?d", f"BIND (DATATYPE({_typed('300', 'byte')}) AS ?d)")
        except QueryRefused:
            return None
        if rows == [(xsd("integer"),)]:
            return 'the store holds every integer as an xsd:integer, so an ill-typed one such as "300"^^xsd:byte looks valid'
        return None

    def _test(self, formula: Formula) -> Callable[[Term], bool]:
        known = MemoryStore()
        known.add(filter(None, [self._sample]))
        test = compile_test(formula, known)
        return lambda focus: test({FOCUS: canonical(focus)})

    def _agrees(
        self,
        formulas: Sequence[Formula],
        foci: tuple[Term, ...],
        meanings: Iterable[Callable[[Term], bool]] = (),
    ) -> bool:
        dialect = self._profile.dialect(in_full=True, spelt_properties=())
        expected, branches = set(), []
        for number, (formula, holds) in enumerate(
            zip(formulas, meanings or map(self._test, formulas), strict=True)
        ):
            expected |= {(canonical(focus), str(number)) for focus in foci if holds(focus)}
            pattern = sparql.pattern([FOCUS], dcq.And((OneOf(FOCUS, foci), formula)), dialect)
            branches.append(f'{{ {pattern} }}\nBIND ("{number}" AS ?probe)')
        try:
            rows = self._pager.rows("?focus ?probe", sparql.union(branches), expected=len(expected))
        except QueryRefused:
            return False
        return expected == {(canonical(t) if isinstance(t, Literal) else t, n and n.value) for t, n in rows}
