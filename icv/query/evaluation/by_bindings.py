"""Evaluates a formula by index look-ups, one binding at a time."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import islice
from typing import Protocol, assert_never

from pyoxigraph import Literal, NamedNode, Variable

from icv.owl import builtins
from icv.owl.ranges import membership_test
from icv.query import dcq
from icv.query.dcq import Argument, Atom, Formula
from icv.query.evaluation.definitions import Decisions, Search, Test
from icv.query.evaluation.links import Binding, graph_of, is_among, matches, members_of
from icv.query.paths import Step
from icv.query.term_tests import term_test
from icv.rdf.terms import Term, Triple

_SCAN, _NEVER = 1_000, 1_000_000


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


def compile_test(formula: Formula, facts: Facts, remember: bool = False) -> Test:
    """A function that says whether the formula holds, given values for its free variables.

    With `remember` it keeps what it has found, so the facts must not change.
    """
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
        case dcq.Builtin(name, arguments):
            return lambda b: builtins.holds(name, [resolve(argument, b) for argument in arguments])
        case dcq.Link():
            graph = graph_of(facts)
            return lambda b: next(matches(graph, formula, b), None) is not None
        case dcq.Among(argument):
            return lambda b: is_among(graph_of(facts), formula, resolve(argument, b))
        case dcq.Passes(test_name, given, arguments):
            passes = term_test(test_name, given)
            return lambda b: passes(*[resolve(argument, b) for argument in arguments])
        case dcq.Defined(_, argument):
            return lambda b: decisions(facts).holds(formula, resolve(argument, b))
        case dcq.And(operands) | dcq.Or(operands):
            tests = [compile_test(operand, facts, remember) for operand in operands]
            combine = all if isinstance(formula, dcq.And) else any
            return lambda b: combine(test(b) for test in tests)
        case dcq.Not(operand):
            test = compile_test(operand, facts, remember)
            return lambda b: not test(b)
        case dcq.Exists(_, body):
            free: set[Argument] = set(dcq.free_variables(formula))
            search = _search(list(dcq.conjuncts(body)), free, facts, set() if remember else None)
            return lambda b: next(search(b), None) is not None
        case dcq.AtLeast(number, variable, body) if remember and _is_key(formula):
            shared = dcq.free_variables(formula)
            counts = cache(
                lambda: Counter(row[1:] for row in distinct_solutions(body, [variable, *shared], facts))
            )
            return lambda b: counts()[tuple([b[each] for each in shared])] >= number
        case dcq.AtLeast(number, variable, body):
            search = compile_search(body, dcq.free_variables(formula), facts)
            return lambda b: len(list(islice(_distinct(s[variable] for s in search(b)), number))) == number
        case _:
            assert_never(formula)


def decisions(facts: Facts) -> Decisions:
    graph = graph_of(facts)
    if Decisions not in graph.memo:
        graph.memo[Decisions] = Decisions(
            graph, partial(compile_test, facts=facts), partial(compile_search, facts=facts)
        )
    found: Decisions = graph.memo[Decisions]
    return found


def _is_key(counting: dcq.AtLeast) -> bool:
    """Whether it counts what several values have in common, which from any one of them could be a long search."""
    return len(dcq.free_variables(counting)) > 1 and can_bind(counting.body, ())


def _distinct(terms: Iterable[Term]) -> Iterator[Term]:
    seen: set[Term] = set()
    for term in terms:
        if term not in seen:
            seen.add(term)
            yield term


def compile_search(formula: Formula, bound: Iterable[Argument], facts: Facts) -> Search:
    """A function that extends values for `bound` to every solution of the formula, possibly repeated."""
    return _search(list(dcq.conjuncts(formula)), set(bound), facts)


def distinct_solutions(formula: Formula, wanted: Sequence[Variable], facts: Facts) -> list[tuple[Term, ...]]:
    """The values of some variables in all solutions. It seeks one witness for the others, and only once."""
    search = _search(list(dcq.conjuncts(formula)), set(), facts, set(wanted))
    return list(dict.fromkeys(tuple([b[variable] for variable in wanted]) for b in search({})))


def can_bind(formula: Formula, bound: Iterable[Argument]) -> bool:
    """Whether a search can list the values of all the other free variables, and run every test inside."""
    known = set(bound)
    unknown = set(dcq.free_variables(formula)) - known
    match formula:
        case Atom() | dcq.Among():
            return True
        case dcq.Link():
            return not unknown or cost(formula, known) < _NEVER
        case dcq.OneOf() | dcq.Builtin():
            return not unknown or cost(formula, known) == 0
        case dcq.Exists(_, body):
            return can_bind(body, known)
        case dcq.Or(operands):
            return all(unknown.issubset(dcq.free_variables(o)) and can_bind(o, known) for o in operands)
        case dcq.And(operands):
            pending = list(operands)
            while (part := next((p for p in pending if can_bind(p, known)), None)) is not None:
                pending.remove(part)
                known.update(dcq.free_variables(part))
            return not pending
    return not unknown and all(can_bind(part, known) for part in dcq.parts(formula))


def _search(
    pending: list[Formula], bound: set[Argument], facts: Facts, wanted: set[Argument] | None = None
) -> Search:
    """With `wanted`, only those variables' values matter, and the facts must not change between calls."""
    ready = [part for part in pending if bound.issuperset(dcq.free_variables(part))]
    rest = [part for part in pending if not any(part is done for done in ready)]
    passes = compile_test(dcq.conjunction(ready), facts, wanted is not None) if ready else None
    if not rest:
        return lambda b: iter((b,) if passes is None or passes(b) else ())
    chosen = min(rest, key=lambda part: cost(part, bound))
    step = _step(chosen, bound, facts, wanted is not None)
    others = [part for part in rest if part is not chosen]
    then = _search(others, bound | set(dcq.free_variables(chosen)), facts, wanted)

    def extend(binding: Binding) -> Iterator[Binding]:
        for extended in step(binding):
            yield from then(extended)

    def search(binding: Binding) -> Iterator[Binding]:
        if passes is None or passes(binding):
            for extended in step(binding):
                yield from then(extended)

    if wanted is None or not wanted <= bound:
        return search
    # Many individuals may lead to one shared value, from which the rest is the same for them all.
    keys = [variable for variable in dcq.free_variables(dcq.And(tuple(rest))) if variable in bound]
    known: dict[tuple[Term, ...], bool] = {}

    def witnessed(binding: Binding) -> Iterator[Binding]:
        if passes is None or passes(binding):
            key = tuple([binding[variable] for variable in keys])
            if key not in known:
                known[key] = next(extend(binding), None) is not None
            if known[key]:
                yield binding

    return witnessed


def cost(formula: Formula, bound: set[Argument]) -> int:
    """Whatever follows a link from a bound variable is cheaper than any scan, however deeply it is nested."""
    match formula:
        case Atom(subject, _, value):
            if subject in bound or value in bound:
                return 1 if subject in bound else 2
            return _SCAN + (isinstance(subject, Variable) and isinstance(value, Variable))
        case dcq.Link(subject, path, value):
            if subject in bound or value in bound:
                return 1 if subject in bound else 2
            is_open = isinstance(subject, Variable) and isinstance(value, Variable)
            return _SCAN + is_open if isinstance(path, Step) or not is_open else _NEVER
        case dcq.Among():
            return _SCAN
        case dcq.OneOf(argument, members):
            unknown = [a for a in (argument, *members) if isinstance(a, Variable) and a not in bound]
            return 0 if len(unknown) == 1 and (unknown == [argument] or len(members) == 1) else _NEVER
        case dcq.Builtin(name, (_, *given)) if builtins.is_function(name):
            return _NEVER if any(isinstance(a, Variable) and a not in bound for a in given) else 0
        case dcq.Exists() | dcq.Or() if can_bind(formula, bound):
            branches = (
                [cost(p, bound) for p in dcq.conjuncts(branch) if not bound.issuperset(dcq.free_variables(p))]
                for branch in dcq.parts(formula)
            )
            return max((min(costs, default=0) for costs in branches), default=0) + 1
    return _NEVER


def _step(formula: Formula, bound: set[Argument], facts: Facts, remember: bool) -> Search:
    """Binds the free variables of one formula."""
    match formula:
        case Atom():
            return _scan(formula, bound, facts)
        case dcq.Link():
            return partial(matches, graph_of(facts), formula)
        case dcq.Among(argument):
            return lambda b: ({**b, argument: member} for member in members_of(graph_of(facts), formula))
        case dcq.OneOf(argument, members):
            if argument in bound or not isinstance(argument, Variable):
                argument, members = members[0], (argument,)
            return lambda b: ({**b, argument: resolve(member, b)} for member in members)
        case dcq.Builtin(name, (result, *given)):
            return lambda b: (
                {**b, result: r} for r in builtins.results(name, [resolve(a, b) for a in given])
            )
        case dcq.Exists() | dcq.Or():
            free = dcq.free_variables(formula)
            wanted: set[Argument] | None = set(free) if remember else None
            branches = [_search(list(dcq.conjuncts(p)), bound, facts, wanted) for p in dcq.parts(formula)]

            def each(binding: Binding) -> Iterator[Binding]:
                return (solution for branch in branches for solution in branch(binding))

            def once_each(binding: Binding) -> Iterator[Binding]:
                return iter({tuple([s[v] for v in free]): s for s in each(binding)}.values())

            return once_each if remember else each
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
