"""Works back from a fact through the rules, one step at a time.

The store holds equal individuals under one name. Goals here keep the names apart, so that a proof
holds just the `owl:sameAs` steps that it needs.
"""

from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

from pyoxigraph import NamedNode

from icv.explanation.proofs.premises import Premise, Premises
from icv.incremental.overlay import Matcher, OverlayKnowledgeBase
from icv.owl.axioms import Axiom
from icv.query.evaluation.by_bindings import ground, unify
from icv.query.evaluation.links import Binding
from icv.rdf.terms import INTERNAL, Statement, Term, Triple, term_order
from icv.rdf.vocabulary import SAME_AS, THING, TYPE
from icv.reasoning.datalog.rules import EQUALITY, Rule, Subsumption

# Two names are equal by any chain of steps. With SAME_AS as its predicate, a goal is one step.
EQUAL = NamedNode(INTERNAL + "equal")
MOST_WAYS = 20_000


class Direct(NamedTuple):
    """A fact of a transitive property, by any last step but transitivity."""

    fact: Triple


class Written(NamedTuple):
    """A triple just as it was asserted, which nothing else can stand in for."""

    statement: Statement


Goal = Premise | Triple | Direct | Written | Subsumption | Axiom


class Way(NamedTuple):
    """One last step to a goal: an assertion, a `rule`, or the replacement of equals."""

    subgoals: tuple[Goal, ...]
    rule: Rule | None = None


def equal(one: Term, other: Term, predicate: NamedNode = EQUAL) -> Triple:
    first, second = sorted((one, other), key=term_order)
    assert isinstance(first, NamedNode)
    return first, predicate, second


def fact_of(goal: Goal) -> Triple | None:
    if isinstance(goal, Direct):
        return goal.fact
    if isinstance(goal, Written):
        return goal.statement.triple
    return goal if isinstance(goal, tuple) and not isinstance(goal, Subsumption) else None


class Derivations:
    """Holds for one state of the overlay. `cut` holds the goals that have more ways than are given."""

    def __init__(self, overlay: OverlayKnowledgeBase, premises: Premises) -> None:
        self.overlay = overlay
        self.premises = premises
        self.cut: set[Goal] = set()
        self._ways: dict[Goal, list[Way]] = {}
        self._asserted: dict[Goal, list[Way]] = {}

    def assertions(self, goal: Goal) -> list[Way]:
        """The ways that are a single premise, which are cheap to find."""
        if goal not in self._asserted:
            self._asserted[goal] = [Way((premise,)) for premise in dict.fromkeys(self._premises_of(goal))]
        return self._asserted[goal]

    def ways(self, goal: Goal) -> list[Way]:
        if goal not in self._ways:
            inferences = list(dict.fromkeys(islice(self._inferences(goal), MOST_WAYS + 1)))
            if len(inferences) > MOST_WAYS:
                self.cut.add(goal)
            if len(inferences) > 1:
                inferences.sort(key=_simplicity)
            self._ways[goal] = self.assertions(goal) + inferences
        return self._ways[goal]

    def _premises_of(self, goal: Goal) -> Iterator[Premise]:
        overlay, number, fact = self.overlay, self.premises.number, fact_of(goal)
        if isinstance(goal, Written):
            yield number((goal.statement,))
        elif fact is None:
            if not isinstance(goal, int | tuple):
                yield from (number(stated.statements, goal) for stated in overlay.stated.get(goal, ()))
        elif fact[1:] == (TYPE, THING):
            yield from (number((s,)) for s in sorted(overlay.mentions(fact[0]), key=lambda s: str(s.triple)))
            yield from (
                number(stated.statements, stated.axiom) for stated in overlay.naming_axioms.get(fact[0], ())
            )
        elif fact[1] == SAME_AS:
            links = overlay.same_as.get(fact[0], ())
            yield from (
                number((s,)) for s in links if fact[2] in (s.subject, s.object) and s.subject != s.object
            )
        elif fact[1] != EQUAL:
            yield from (number((statement,)) for statement in overlay.statements(fact))

    def _inferences(self, goal: Goal) -> Iterator[Way]:
        fact = fact_of(goal)
        if isinstance(goal, Written):
            return
        if isinstance(goal, Subsumption):
            yield from self._subsumption(goal)
        elif fact is None:
            if not self.assertions(goal):
                yield Way(())  # an axiom of icv's own, which defines part of a query
        elif fact[1] == EQUAL:
            yield from self._chain_of_equals(fact[0], fact[2])
        elif fact[1] == SAME_AS:
            for matcher, pair in product(self.overlay.makers.get(EQUALITY, ()), (fact, fact[::-1])):
                yield from self._instances(matcher, pair)
        elif fact[1:] != (TYPE, THING):
            for matcher in self.overlay.makers_of(fact):
                if matcher.rule.name != "prp-trp":
                    yield from self._instances(matcher, fact)
                elif not isinstance(goal, Direct):
                    yield from self._paths(matcher, fact)
            yield from self._under_other_names(fact)

    def _instances(self, matcher: Matcher, fact: Triple) -> Iterator[Way]:
        assert matcher.rule.head is not None
        start = unify(matcher.rule.head, fact)
        if start is not None:
            for found in matcher.instances(
                {v: self.overlay.equality.find(term) for v, term in start.items()}
            ):
                yield from self.under_each_name(matcher.rule, found, start)

    def under_each_name(self, rule: Rule, found: Binding, fixed: Binding) -> Iterator[Way]:
        """A match of the rule in the store, once for each choice of names for what is not `fixed`."""
        free = [variable for variable in rule.variables if variable not in fixed]
        for names in product(*(self.overlay.names(found[variable]) for variable in free)):
            binding = fixed | dict(zip(free, names, strict=True))
            facts = (fact for atom in rule.body if (fact := ground(atom, binding)))
            body = (equal(fact[0], fact[2]) if fact[1] == SAME_AS else fact for fact in facts)
            yield Way((*dict.fromkeys(body), *rule.sources, *rule.given), rule)

    def _paths(self, matcher: Matcher, fact: Triple) -> Iterator[Way]:
        """One edge and then a path, so that a path has one proof rather than one for each bracketing."""
        start, predicate, end = fact
        for _, _, stored in list(
            self.overlay.facts.match(self.overlay.equality.find(start), predicate, None)
        ):
            for middle in self.overlay.names(stored):
                edge = Direct((start, predicate, middle))
                if (
                    isinstance(middle, NamedNode)
                    and self.ways(edge)
                    and self.overlay.holds((middle, predicate, end))
                ):
                    yield Way((edge, (middle, predicate, end), *matcher.rule.sources), matcher.rule)

    def _neighbours(self, name: Term) -> list[NamedNode]:
        """The names that may be one step of equality away."""
        names = self.overlay.names(name) if EQUALITY in self.overlay.makers else []
        names = names or [n for s in self.overlay.same_as.get(name, ()) for n in (s.subject, s.object)]
        return [other for other in dict.fromkeys(names) if other != name and isinstance(other, NamedNode)]

    def _chain_of_equals(self, one: NamedNode, other: Term) -> Iterator[Way]:
        for step in self._neighbours(one):
            rest = () if step == other else ((step, EQUAL, other),)
            yield Way((equal(one, step, SAME_AS), *rest))

    def _under_other_names(self, fact: Triple) -> Iterator[Way]:
        subject, predicate, value = fact
        if self.overlay.equality:
            for name in self._neighbours(subject):
                yield Way(((name, predicate, value), equal(subject, name, SAME_AS)))
            for name in self._neighbours(value) if predicate != TYPE and isinstance(value, NamedNode) else ():
                yield Way(((subject, predicate, name), equal(value, name, SAME_AS)))

    def _subsumption(self, goal: Subsumption) -> Iterator[Way]:
        sub, sup, of_properties = goal
        hierarchy = self.overlay.knowledge.program.hierarchy
        if sub == sup or sup == THING:
            yield Way(())
            return
        found = False
        for parent, steps in (
            (hierarchy.properties if of_properties else hierarchy.classes).get(sub, {}).items()
        ):
            if parent == sup or sup in hierarchy.above(parent, of_properties):
                found = True
                rest = () if parent == sup else (Subsumption(parent, sup, of_properties),)
                yield from (Way((source, *filter(None, [premise]), *rest)) for source, premise in steps)
        if not found:  # it holds by way of owl:Thing or owl:Nothing
            yield Way((Subsumption(THING, sup),) if sub != THING and sup in hierarchy.above(THING) else ())


def _simplicity(way: Way) -> tuple[int, list[str]]:
    return len(way.subgoals), [term.value for goal in way.subgoals for term in fact_of(goal) or ()]
