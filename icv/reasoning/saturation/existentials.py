"""Turns existentials into the Datalog rules that they entail for named individuals.

This is consequence-based reasoning for Horn-SHIQ. Each existential has one witness. Every rule is applied to
that witness and to the edge that leads to it, and each thing learnt is kept with the smallest sets of classes
that the owner of the witness must be in. What reaches the owner is a new rule, which holds of witnesses too.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from pyoxigraph import NamedNode

from icv.owl import expressions as e
from icv.owl.axioms import Axiom
from icv.rdf.vocabulary import THING
from icv.reasoning.saturation.clauses import AtMost, Existential, Qualifier
from icv.reasoning.saturation.horn import Horn, Sources, unary

Key = Qualifier | e.Property  # a class of a witness, or a role that leads to it
_WITNESS, _OWNER, _MERGE, _LOOP = range(4)


class _Successor(NamedTuple):
    """A rule as it applies to a witness. `given` holds its axioms and what it asks of the owner."""

    needs: tuple[int, ...]
    given: int
    place: int
    head: int


class Saturation:
    """Sets of classes and axioms are bit masks. With `all_proofs`, a rule is kept for each set of its axioms."""

    def __init__(self, budget: int, all_proofs: bool) -> None:
        self.budget = budget
        self.derived: list[Horn] = []
        self.loops: list[Horn] = []  # the head of each is a role that leads from `?x` to itself
        self._things: list[Hashable] = []
        self._numbers: dict[Hashable, int] = {}
        self._compared = -1 if all_proofs else 0
        self._witnesses: list[tuple[Existential, bool]] = []
        self._facts: list[dict[int, dict[int, int]]] = []
        self._holders: defaultdict[int, list[int]] = defaultdict(list)
        self._steps: defaultdict[int, list[_Successor]] = defaultdict(list)
        self._conclusions: defaultdict[Hashable, dict[int, int]] = defaultdict(dict)
        self._queue: list[tuple[int, int, int, int, int, int]] = []
        self._tickets = count()

    def add_rule(self, rule: Horn) -> None:
        if not rule.roles:
            self._add_step(rule.near or [THING], (), rule.sources, _WITNESS, rule.head)
            return
        for seen in (rule, rule.turned()):
            if not all(isinstance(cls, NamedNode) for cls in seen.near):
                continue  # a literal owns nothing
            at_owner = seen.head is None or (seen.is_near and not isinstance(seen.head, e.Property))
            is_class = isinstance(seen.head, NamedNode)
            needs = [*seen.roles, *seen.far, *([THING] if is_class and not at_owner else [])]
            if not at_owner or is_class or seen.head is None:
                self._add_step(needs, seen.near, seen.sources, _OWNER if at_owner else _WITNESS, seen.head)

    def add_limit(self, limit: AtMost) -> None:
        needs = [limit.property, *([] if limit.filler == THING else [limit.filler])]
        self._add_step(needs, [limit.trigger], limit.sources, _MERGE, limit)

    def add_transitive(self, role: e.Property, axiom: Axiom) -> None:
        self._add_step([role, role.inverted()], (), (axiom,), _LOOP, role)

    def add_witness(self, existential: Existential, is_named: bool = False) -> None:
        """A named value needs no rules of its own; it is there for the witnesses that have one."""
        self._witnesses.append((existential, is_named))
        self._facts.append({})
        mask = self._mask([existential.trigger], existential.sources)
        is_individual = isinstance(existential.filler, NamedNode)
        for key in (existential.property, existential.filler, *([THING] if is_individual else [])):
            self._push(len(self._facts) - 1, _WITNESS, self._number(key), mask)

    def run(self) -> bool:
        """Returns whether it finished within the budget. The rules are sound either way."""
        while self._queue and self.budget > 0:
            _, _, witness, place, head, mask = heappop(self._queue)
            if place == _WITNESS:
                self._learn(witness, head, mask)
            elif self._is_new(self._conclusions[place, head, witness if place == _MERGE else -1], mask):
                self._conclude(witness, place, self._things[head], mask)
        return not self._queue

    def witnesses(self) -> Iterator[tuple[Existential, dict[Key, bool]]]:
        """For each unnamed one: what may hold of it, and whether that holds whatever its owner is."""
        for (existential, is_named), facts in zip(self._witnesses, self._facts, strict=True):
            if not is_named:
                own = self._mask([existential.trigger], ())
                keys = {k: any(self._classes(m & ~own) == [] for m in masks) for k, masks in facts.items()}
                yield existential, {self._things[key]: always for key, always in keys.items()}  # type: ignore[misc]

    def _number(self, thing: Hashable) -> int:
        if thing not in self._numbers:
            self._numbers[thing] = len(self._things)
            if isinstance(thing, NamedNode):
                self._compared |= 1 << len(self._things)
            self._things.append(thing)
        return self._numbers[thing]

    def _mask(self, classes: Iterable[Qualifier], sources: Sources) -> int:
        things = [*sorted((cls for cls in classes if cls != THING), key=str), *sources]
        return sum({1 << self._number(thing) for thing in things})

    def _members(self, mask: int) -> Iterator[Hashable]:
        while mask:
            yield self._things[(position := mask.bit_length() - 1)]
            mask ^= 1 << position

    def _classes(self, mask: int) -> list[NamedNode]:
        return [thing for thing in self._members(mask) if isinstance(thing, NamedNode)]

    def _add_step(
        self, needs: Iterable[Key], owner: Iterable[Qualifier], sources: Sources, place: int, head: Hashable
    ) -> None:
        numbers = tuple(dict.fromkeys(map(self._number, sorted(needs, key=str))))
        step = _Successor(
            numbers, self._mask(owner, sources), _OWNER if head is None else place, self._number(head)
        )
        for need in numbers:
            self._steps[need].append(step)
        for witness in min((self._holders[need] for need in numbers), key=len):
            self._fire(witness, step, -1, 0)

    def _push(self, witness: int, place: int, head: int, mask: int) -> None:
        size = (mask & self._compared).bit_count()
        heappush(self._queue, (size, next(self._tickets), witness, place, head, mask))

    def _is_new(self, masks: dict[int, int], mask: int) -> bool:
        """Keeps the mask under the part that is compared, unless one that is there asks for no more."""
        asked = part = mask & self._compared
        if len(masks) >> asked.bit_count():
            self.budget -= 1 + (1 << asked.bit_count()) // 8
            while part and part not in masks:
                part = (part - 1) & asked
            is_new = part not in masks
        else:
            self.budget -= 1 + len(masks) // 8
            is_new = not any(other & asked == other for other in masks)
        if is_new:
            masks[asked] = mask
        return is_new

    def _learn(self, witness: int, key: int, mask: int) -> None:
        facts = self._facts[witness]
        if key not in facts:
            facts[key] = {}
            self._holders[key].append(witness)
        if self._is_new(facts[key], mask):
            for step in self._steps.get(key, ()):
                self._fire(witness, step, key, mask)

    def _fire(self, witness: int, step: _Successor, key: int, mask: int) -> None:
        facts = self._facts[witness]
        for need in step.needs:
            if need not in facts:
                return
        masks = [step.given | mask]
        for need in step.needs:
            if need != key and self.budget > 0:
                masks = [so_far | other for so_far in masks for other in facts[need].values()]
                self.budget -= len(masks)
        for each in masks if self.budget > 0 else ():
            # A rule whose head is in its body says nothing.
            if step.place != _OWNER or not each >> step.head & 1:
                self._push(witness, step.place, step.head, each)

    def _conclude(self, witness: int, place: int, head: Hashable, mask: int) -> None:
        existential, is_named = self._witnesses[witness]
        classes = frozenset[Qualifier](self._classes(mask))
        sources: Sources = tuple(t for t in self._members(mask) if not isinstance(t, NamedNode))[::-1]  # type: ignore[assignment]
        rules: list[Horn] = []
        if isinstance(head, e.Property):
            self.loops += [] if is_named else [unary(classes, None, sources)._replace(head=head)]
        elif not isinstance(head, AtMost):
            rules = [unary(classes, head, sources)]  # type: ignore[arg-type]
        elif existential.number > 1:
            rules = [unary(classes, None, sources)]
        elif not is_named:
            # Whichever value is counted beside the witness is that witness.
            roles, far = frozenset([head.property]), frozenset([head.filler]) - {THING}
            new = (
                key for key in (existential.filler, existential.property) if key not in {THING, *far, *roles}
            )
            rules = [Horn(classes, roles, far, key, False, sources) for key in new]
        for rule in rules:
            self.add_rule(rule)
        self.derived += [] if is_named else rules
