"""Adds the rules that the RL ones miss, and finds what no rule can make up for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement, permutations
from typing import NamedTuple

from pyoxigraph import NamedNode, Variable

from icv.owl import expressions as e
from icv.owl.range_relations import ANY_LITERAL, are_disjoint, includes
from icv.query import dcq
from icv.query.dcq import Atom, member
from icv.rdf.vocabulary import THING, TYPE
from icv.reasoning.datalog.rules import SATURATION, SWRL, Rule
from icv.reasoning.saturation.cases import by_cases
from icv.reasoning.saturation.clauses import AtMost, Clause, Disjunction, Existential, X, has_values
from icv.reasoning.saturation.existentials import Key, Saturation
from icv.reasoning.saturation.horn import Horn, Subsumers, as_horn, as_rule, nominal, unary
from icv.reasoning.saturation.role_paths import ALONG_PATH, Roles, carries_a_class, transitive_role

BUDGET = 1_500_000  # steps of saturation. A clock would make the result differ from run to run.
_BUDGET_FOR_ALL_PROOFS = 100_000
_ROUNDS = 4
_LIMITS = {"prp-fp", "prp-ifp", "cls-maxc2", "dt-diff"}  # rules that an `AtMost` stands for
_MOST_RANGES = 300


class Completion(NamedTuple):
    """`clauses` are those that the rules do not imply. Where no `unfollowed` item applies, the rules are complete."""

    rules: list[Rule]
    clauses: list[Clause]
    unfollowed: list[Rule | Clause]


def complete(rules: Sequence[Rule], clauses: Sequence[Clause], all_proofs: bool) -> Completion:
    """Returns only the new rules."""
    if all_proofs:
        completer = _Completer(rules, clauses, Saturation(_BUDGET_FOR_ALL_PROOFS, all_proofs=True))
        if (completed := completer.run()) and completer.is_finished:
            return completed
    return _Completer(rules, clauses, Saturation(BUDGET, all_proofs=False)).run()


class _Completer:
    def __init__(self, rules: Sequence[Rule], clauses: Sequence[Clause], saturation: Saturation) -> None:
        self.is_finished = True
        self._saturation = saturation
        self._existentials = [clause for clause in clauses if isinstance(clause, Existential)]
        self._limits = [clause for clause in clauses if isinstance(clause, AtMost)]
        self._disjunctions = [clause for clause in clauses if isinstance(clause, Disjunction)]
        self._shapes = {rule: as_horn(rule) for rule in rules if not rule.given and rule.name not in _LIMITS}
        self._horn = [horn for horn in self._shapes.values() if horn]
        self._subsumers = Subsumers(self._horn)
        self._roles = Roles(self._horn, dict.fromkeys(a for rule in rules for a in rule.sources[:1]))
        self._unnamed = {role.iri for ex in self._existentials for role in self._roles.above(ex.property)}
        self._paths = self._roles.along_paths(self._horn, self._unnamed)

    def run(self) -> Completion:
        saturation, found = self._saturation, dict[Rule, None]()
        if self._existentials:
            self._start()
        for _ in range(_ROUNDS):
            known = len(saturation.derived)
            self.is_finished = saturation.run() and saturation.budget > 0
            for horn in saturation.derived[known:]:
                self._subsumers.add(horn)
            if not (new := [rule for rule in self._by_cases() if rule not in found]):
                break
            found |= dict.fromkeys(new)
            for rule in new:
                self._shapes[rule] = shape = as_horn(rule)
                if shape:
                    self._subsumers.add(shape)
                    saturation.add_rule(shape)
        else:
            self.is_finished = saturation.run() and saturation.budget > 0
        counted = [limit for limit in self._limits if limit.number > 1]
        unfollowed: list[Rule | Clause] = [
            *self._disjunctions,
            *counted,
            *(self._unfollowed() if self.is_finished else self._existentials),
        ]
        clauses: list[Clause] = [*self._existentials, *counted, *self._disjunctions]
        return Completion([*found, *self._derived()], clauses, list(dict.fromkeys(unfollowed)))

    def _start(self) -> None:
        saturation = self._saturation
        for horn in (*self._horn, *self._paths, *self._between_ranges()):
            saturation.add_rule(horn)
        for horn in self._paths:
            self._subsumers.add(horn)
        for limit in self._limits:
            if limit.number == 1:
                saturation.add_limit(limit)
        for role, axiom in self._roles.transitive.items():
            if not role.inverse:
                saturation.add_transitive(role, axiom)
        for existential in self._existentials:
            saturation.add_witness(existential)
        for existential in self._named_values():
            saturation.add_witness(existential, is_named=True)

    def _named_values(self) -> Iterator[Existential]:
        for rule in self._shapes:
            if rule.name == "cls-hv1" and rule.head and (trigger := rule.body[0].relation.cls):
                prop = e.Property(rule.head.predicate, rule.head.subject != X)
                (value,) = (end for end in dcq.arguments(rule.head) if not isinstance(end, Variable))
                yield Existential(trigger, 1, prop, nominal(value), rule.sources)

    def _between_ranges(self) -> Iterator[Horn]:
        used = [key for rule in self._horn for key in (*rule.near, *rule.far, rule.head)]
        used += [clause.filler for clause in (*self._existentials, *self._limits, *self._named_values())]
        ranges = list(dict.fromkeys(key for key in used if isinstance(key, e.DataRange)))[:_MOST_RANGES]
        if not all(isinstance(existential.filler, NamedNode) for existential in self._existentials):
            yield from (
                unary([low], high, ()) for low, high in permutations(ranges, 2) if includes(high, low)
            )
            pairs = combinations_with_replacement(ranges, 2)
            yield from (unary(pair, None, ()) for pair in pairs if are_disjoint(*pair))

    def _by_cases(self) -> Iterator[Rule]:
        pending, self._disjunctions = self._disjunctions, []
        for disjunction in pending:
            rules, is_implied = by_cases(disjunction, self._subsumers)
            self._disjunctions += [] if is_implied else [disjunction]
            yield from rules

    def _derived(self) -> Iterator[Rule]:
        """With the rules that define the classes of icv's own in them."""
        saturation = self._saturation
        yield from (as_rule(SATURATION, horn) for horn in saturation.derived if horn.head != ANY_LITERAL)
        for loop in saturation.loops:
            assert isinstance(loop.head, e.Property)
            rule = as_rule(SATURATION, loop._replace(head=None))
            yield replace(rule, head=Atom(X, loop.head.iri, X), about=())
        used = {key for horn in (*saturation.derived, *saturation.loops) for key in (*horn.near, horn.head)}
        for path in self._needed_paths(used):
            used |= path.near
            yield as_rule("all-trans" if path.head in path.near else SATURATION, path)
        constants = (end for rule in self._shapes for atom in rule.body for end in dcq.arguments(atom))
        for name in dict.fromkeys(end for end in constants if isinstance(end, NamedNode)):
            if isinstance(cls := nominal(name), NamedNode) and cls in used:
                yield Rule("cls-oo", member(name, cls), (), ())

    def _needed_paths(self, used: set[Key | None]) -> list[Horn]:
        """The other paths lie among named individuals, where the RL rules follow them."""

        def own(keys: Iterator[Key | None] | set[Key | None]) -> set[Key | None]:
            return {key for key in keys if isinstance(key, NamedNode) and key.value.startswith(ALONG_PATH)}

        needed, size = own(used), -1
        links = [own({*path.near, path.head}) for path in self._paths]
        while size != len(needed):
            size = len(needed)
            needed = needed.union(*(link for link in links if link & needed))
        return [path for path, link in zip(self._paths, links, strict=True) if link & needed]

    def _unfollowed(self) -> Iterator[Rule | Clause]:
        """The rules that may apply to a witness in a way that saturation does not follow."""
        witnesses = list(self._saturation.witnesses())
        keys = {key for _, facts in witnesses for key in facts}
        properties = {key.iri for key in keys if isinstance(key, e.Property)}
        literal = [(ex, facts) for ex, facts in witnesses if not isinstance(ex.filler, NamedNode)]
        of_literals = {key.iri for _, facts in literal for key in facts if isinstance(key, e.Property)}
        paths = {r.iri for s in self._roles.transitive if s.iri in properties for r in self._roles.above(s)}
        for rule, horn in self._shapes.items():
            used = {atom.predicate for atom in rule.body if atom.predicate != TYPE}
            if horn:
                is_simple = len(horn.roles) <= 1 and not (horn.near and horn.far)
                has_ends = bool(horn.near | horn.far)
                follows = carries_a_class(horn) or carries_a_class(horn.turned()) or not has_ends
                denies = horn.head is None and is_simple
                missed = (used & paths and not (is_simple and follows) and not denies) or (
                    len(horn.roles) > 1 and used & of_literals
                )
            elif rule.name == "prp-key":
                missed = used & of_literals
            elif rule.name == SWRL or (rule.sources and transitive_role(rule.sources[0])):
                missed = False
            elif any(atom.subject == atom.object for atom in rule.body):
                missed = used & paths  # nothing else relates a witness to itself, unless it is unfollowed too
            else:
                classes = {atom.relation.cls for atom in rule.body if isinstance(atom.subject, Variable)}
                missed = rule.variables and (used & properties or classes & keys)  # type: ignore[assignment]
            if missed:
                yield rule
        yield from (limit for limit in self._limits if limit.property.iri in paths)
        yield from (
            existential for existential, facts in literal if not self._has_free_value(existential, facts)
        )

    def _has_free_value(self, existential: Existential, facts: dict[Key, bool]) -> bool:
        """Whether literals can be found that meet all that is asked of the witness, and pass no further test."""
        tests = [(rule.roles, rule.far) for each in self._horn for rule in (each, each.turned())]
        tests += [(frozenset([limit.property]), frozenset([limit.filler])) for limit in self._limits]
        tested = [
            key for roles, far in tests if roles and roles <= facts.keys() for key in far if key != THING
        ]
        required = [key for key in facts if isinstance(key, e.DataRange)]
        avoided = [
            e.DataComplementOf(key) for key in tested if isinstance(key, e.DataRange) and not facts.get(key)
        ]
        return has_values([*required, *dict.fromkeys(avoided)], existential.number + 1)
