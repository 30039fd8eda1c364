"""Rules that follow from a disjunction, whichever of its options holds."""

from collections.abc import Iterable, Iterator

from pyoxigraph import NamedNode

from icv.owl.axioms import Axiom
from icv.query.dcq import Atom, IsIndividual, member
from icv.rdf.terms import digest
from icv.reasoning.datalog.rules import AUXILIARY, SATURATION, Rule
from icv.reasoning.saturation.clauses import Disjunction, X
from icv.reasoning.saturation.horn import Sources, Subsumers

_MOST_OPTIONS = 3  # for elimination, which takes a rule for each option and each class disjoint from it


def by_cases(disjunction: Disjunction, subsumers: Subsumers) -> tuple[list[Rule], bool]:
    """The rules, and whether they say all that the disjunction does."""
    classes = [cls for option in disjunction.options if (cls := option.relation.cls)]
    if not classes:
        return [], False
    given = [cls for atom in disjunction.body if atom.subject == X and (cls := atom.relation.cls)]
    known = subsumers.of(given)
    if None in known or any(cls in known for cls in classes):
        return [], True
    closures = {cls: subsumers.of([*given, cls]) for cls in classes}
    ruled_out = [axiom for closure in closures.values() if None in closure for axiom in closure.sources(None)]
    sources = (*disjunction.sources, *ruled_out)
    cases = {cls: closure for cls, closure in closures.items() if None not in closure}
    if not cases:
        return [_rule(None, disjunction.body, sources)], True
    shared = [
        cls
        for cls in next(iter(cases.values()))
        if isinstance(cls, NamedNode) and cls not in known and all(cls in case for case in cases.values())
    ]
    rules = [
        _rule(
            cls,
            disjunction.body,
            [*sources, *(axiom for case in cases.values() for axiom in case.sources(cls))],
        )
        for cls in (cases if len(cases) == 1 else shared)
    ]
    if any(cls in shared for cls in cases):
        return rules, True
    if len(cases) <= _MOST_OPTIONS and not any(cls.value.startswith(AUXILIARY) for cls in cases):
        rules += _by_elimination(disjunction.body, sources, list(cases), subsumers)
    return rules, False


def _by_elimination(
    body: tuple[Atom, ...], sources: Sources, cases: list[NamedNode], subsumers: Subsumers
) -> Iterator[Rule]:
    """An option holds where each of the others is disjoint from a class that the individual is in."""
    excluded: dict[NamedNode, NamedNode] = {}
    for option in cases:
        name = NamedNode(f"{AUXILIARY}not-{digest(f'{option} {body}')}")
        for denial in subsumers.readers.get(option, ()):
            match denial.head, list(denial.near - {option}):
                case None, [NamedNode() as other] if other not in cases:
                    excluded[option] = name
                    yield _rule(name, (*body, member(X, other)), denial.sources)
    for option in cases:
        if all(other in excluded for other in cases if other != option):
            yield _rule(option, tuple(member(X, excluded[o]) for o in cases if o != option), sources)


def _rule(head: NamedNode | None, body: tuple[Atom, ...], sources: Iterable[Axiom]) -> Rule:
    guards = () if any(atom.subject == X for atom in body) else (IsIndividual(X),)
    axioms = tuple(dict.fromkeys(sources))
    return Rule(SATURATION, head and member(X, head), body, axioms, guards, about=() if head else (X,))
