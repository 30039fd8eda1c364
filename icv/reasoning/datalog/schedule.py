"""Orders rules so that most facts are derived before the rules that read them first run."""

from collections import Counter, OrderedDict, defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import islice

from icv.query.dcq import Relation
from icv.reasoning.datalog.rules import Rule

_LOOK_AROUND = 60
_FAN_IN = 20  # a thousand rules may make one relation, and each would look at all the others


def _needs(rule: Rule) -> list[Relation]:
    return list(dict.fromkeys(atom.relation for atom in rule.body))


def matchable(rules: Sequence[Rule], occupied: Collection[Relation]) -> list[Rule]:
    """The rules whose relations all have facts, or could come to have some."""
    filled = fillable(occupied, [(_needs(rule), [rule.head.relation] if rule.head else []) for rule in rules])
    return [rule for rule in rules if filled.issuperset(_needs(rule))]


def fillable(
    occupied: Iterable[Relation], steps: Sequence[tuple[Iterable[Relation], Iterable[Relation]]]
) -> set[Relation]:
    """Each step fills the relations of its second part once all those of its first are filled."""
    filled = set(occupied)
    missing = [set(needs) - filled for needs, _ in steps]
    waiting: defaultdict[Relation, list[int]] = defaultdict(list)
    for number, relations in enumerate(missing):
        for relation in relations:
            waiting[relation].append(number)
    ready = [number for number, relations in enumerate(missing) if not relations]
    while ready:
        for relation in steps[ready.pop()][1]:
            filled.add(relation)
            for number in waiting.pop(relation, ()):
                missing[number].discard(relation)
                ready += [] if missing[number] else [number]
    return filled


def schedule(rules: Sequence[Rule]) -> list[Rule]:
    """A topological order. A cycle is entered at the simplest rule that waits for the fewest others."""
    needs = [_needs(rule) for rule in rules]
    makers: defaultdict[Relation, OrderedDict[int, None]] = defaultdict(
        OrderedDict
    )  # lost entries cost nothing
    readers: defaultdict[Relation, list[int]] = defaultdict(list)
    for number, rule in enumerate(rules):
        if rule.head:
            makers[rule.head.relation][number] = None
        for relation in needs[number]:
            readers[relation].append(number)
    blocked = Counter(n for relation, numbers in readers.items() if makers[relation] for n in numbers)
    done: dict[int, None] = {}
    for first in range(len(rules)):
        while first not in done:
            upstream = {first: None}
            pending = [first]
            while pending and blocked[first] and len(upstream) < _LOOK_AROUND:
                earlier = (n for r in needs[pending.pop()] for n in makers[r] if n not in upstream)
                found = list(islice(earlier, _FAN_IN))
                upstream.update(dict.fromkeys(found))
                pending += found
            ready = [
                min(
                    upstream,
                    key=lambda n: (bool(blocked[n]), len(needs[n]), sum(len(makers[r]) for r in needs[n])),
                )
            ]
            while ready:
                number = ready.pop()
                head = rules[number].head
                if number in done:
                    continue
                done[number] = None
                if head:
                    del makers[head.relation][number]
                    for reader in () if makers[head.relation] else readers[head.relation]:
                        blocked[reader] -= 1
                        ready += [] if blocked[reader] else [reader]
    return [rules[number] for number in done]
