"""Evaluates a formula by index look-ups, for questions about a few individuals.

A SPARQL query costs more to parse than such a question costs to answer.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Protocol

from pyoxigraph import Literal, NamedNode, Variable

from icv.owl.ranges import membership_test
from icv.owl.terms import Term, Triple
from icv.query import dcq
from icv.query.dcq import Argument, Atom, Formula

Binding = dict[Argument, Term]
Test = Callable[[Binding], bool]
Search = Callable[[Binding], Iterator[Binding]]


class Facts(Protocol):
    def match(
        self, subject: NamedNode | None, predicate: NamedNode | None, value: Term | None
    ) -> Iterator[Triple]: ...

    def __contains__(self, triple: Triple) -> bool: ...


def resolve(argument: Argument, binding: Binding) -> Term:
    return binding[argument] if isinstance(argument, Variable) else argument


def ground(atom: Atom, binding: Binding) -> Triple | None:
    """None where the subject would be a literal."""
    subject = resolve(atom.subject, binding)
    return None if isinstance(subject, Literal) else (subject, atom.predicate, resolve(atom.object, binding))


def unify(atom: Atom, triple: Triple) -> Binding | None:
    """The binding that turns an atom into a triple of the same relation."""
    binding: Binding = {}
    for argument, term in ((atom.subject, triple[0]), (atom.object, triple[2])):
        if (binding.setdefault(argument, term) if isinstance(argument, Variable) else argument) != term:
            return None
    return binding


def compile_test(formula: Formula, facts: Facts) -> Test:
    """A function that says whether the formula holds, given values for its free variables."""
    match formula:
        case Atom():
            return lambda b: (triple := ground(formula, b)) is not None and triple in facts
        case dcq.OneOf(argument, members):
            constants = frozenset(members)
            variables = [member for member in members if isinstance(member, Variable)]
            return lambda b: (t := resolve(argument, b)) in constants or any(t == b[v] for v in variables)
        case dcq.InRange(argument, data_range):
            inside = membership_test(data_range)
            return lambda b: isinstance(term := resolve(argument, b), Literal) and inside(term)
        case dcq.IsIndividual(argument):
            return lambda b: not isinstance(resolve(argument, b), Literal)
        case dcq.And(operands) | dcq.Or(operands):
            tests = [compile_test(operand, facts) for operand in operands]
            combine = all if isinstance(formula, dcq.And) else any
            return lambda b: combine(test(b) for test in tests)
        case dcq.Not(operand):
            test = compile_test(operand, facts)
            return lambda b: not test(b)
        case dcq.Exists(_, body):
            search = compile_search(body, dcq.free_variables(formula), facts)
            return lambda b: next(search(b), None) is not None
        case dcq.AtLeast(number, variable, body):
            search = compile_search(body, dcq.free_variables(formula), facts)
            return lambda b: len(list(islice(_distinct(s[variable] for s in search(b)), number))) == number


def _distinct(terms: Iterable[Term]) -> Iterator[Term]:
    seen: set[Term] = set()
    for term in terms:
        if term not in seen:
            seen.add(term)
            yield term


def compile_search(formula: Formula, bound: Iterable[Argument], facts: Facts) -> Search:
    """A function that extends values for `bound` to every solution of the formula, possibly repeated."""
    return _search(list(dcq.conjuncts(formula)), set(bound), facts)


def _search(pending: list[Formula], bound: set[Argument], facts: Facts) -> Search:
    ready = [part for part in pending if bound.issuperset(dcq.free_variables(part))]
    rest = [part for part in pending if not any(part is done for done in ready)]
    passes = compile_test(dcq.conjunction(ready), facts) if ready else None
    if not rest:
        return lambda b: iter((b,) if passes is None or passes(b) else ())
    chosen = min(rest, key=lambda part: _cost(part, bound))
    step = _step(chosen, bound, facts)
    others = [part for part in rest if part is not chosen]
    then = _search(others, bound | set(dcq.free_variables(chosen)), facts)

    def search(binding: Binding) -> Iterator[Binding]:
        if passes is None or passes(binding):
            for extended in step(binding):
                yield from then(extended)

    return search


def _cost(formula: Formula, bound: set[Argument]) -> int:
    match formula:
        case Atom(subject, _, value):
            return 1 if subject in bound else 2 if value in bound else 4 if isinstance(value, Variable) else 3
        case dcq.OneOf(argument, members):
            unknown = [a for a in (argument, *members) if isinstance(a, Variable) and a not in bound]
            return 0 if len(unknown) == 1 and (unknown == [argument] or len(members) == 1) else 9
        case dcq.Exists(_, body):
            return min(_cost(part, bound) for part in dcq.conjuncts(body)) + 1
        case dcq.Or(operands):
            return max((min(_cost(p, bound) for p in dcq.conjuncts(o)) for o in operands), default=0) + 1
    return 99


def _step(formula: Formula, bound: set[Argument], facts: Facts) -> Search:
    """Binds the free variables of one formula."""
    match formula:
        case Atom():
            return _scan(formula, bound, facts)
        case dcq.OneOf(argument, members):
            if argument in bound or not isinstance(argument, Variable):
                argument, members = members[0], (argument,)
            return lambda b: ({**b, argument: resolve(member, b)} for member in members)
        case dcq.Exists(_, body):
            return compile_search(body, bound, facts)
        case dcq.Or(operands):
            branches: Sequence[Search] = [compile_search(operand, bound, facts) for operand in operands]
            return lambda b: (solution for branch in branches for solution in branch(b))
    raise AssertionError(f"nothing binds the variables of {formula}")


def _scan(atom: Atom, bound: set[Argument], facts: Facts) -> Search:
    start, predicate, end = atom.subject, atom.predicate, atom.object
    open_start, open_end = (isinstance(a, Variable) and a not in bound for a in (start, end))

    def scan(binding: Binding) -> Iterator[Binding]:
        subject = None if open_start else resolve(start, binding)
        if isinstance(subject, Literal):
            return
        for s, _, o in facts.match(subject, predicate, None if open_end else resolve(end, binding)):
            if start != end or s == o:
                yield {**binding, start: s, end: o}

    return scan
