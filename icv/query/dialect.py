"""What the SPARQL printer needs to know about the store that will run a query."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from pyoxigraph import Literal, NamedNode, Variable

from icv.owl.datatypes import canonical
from icv.owl.expressions import DataRange
from icv.owl.ranges import membership_test
from icv.owl.terms import INTERNAL, Term
from icv.owl.vocabulary import THING
from icv.query.dcq import Argument


class Dialect(ABC):
    """How to write terms, and how to compare values."""

    filters_unions = True  # whether a FILTER may follow a UNION, or each branch needs a copy

    @abstractmethod
    def term(self, argument: Argument) -> str: ...

    @abstractmethod
    def individuals(self, variable: Variable) -> str:
        """A pattern that binds the variable to each individual."""

    @abstractmethod
    def in_range(self, argument: Argument, data_range: DataRange) -> str: ...

    @abstractmethod
    def one_of(self, argument: Argument, members: Sequence[Term]) -> str: ...

    def listed(self, variable: Variable, members: Sequence[Argument], is_last: bool) -> str:
        """A pattern that binds the variable to each member. After the last of a group come only tests."""
        return f"VALUES {variable} {{ {' '.join(map(self.term, members))} }}"

    def has_spellings(self, predicate: NamedNode) -> bool:
        """Whether equal values of this property can be different terms in the store."""
        return False

    def same_term(self, one: Argument, other: Argument) -> str:
        return f"sameTerm({self.term(one)}, {self.term(other)})"

    def same_value(self, one: Argument, other: Argument) -> str:
        return self.same_term(one, other)

    def value_key(self, variable: Variable) -> str:
        """An expression that gives one term for all spellings of a value."""
        return str(variable)


class CanonicalDialect(Dialect):
    """For the embedded store, which holds one term per value and can call back into Python."""

    def __init__(self) -> None:
        self.functions: dict[NamedNode, Callable[[Term], Literal]] = {}

    def term(self, argument: Argument) -> str:
        return str(argument)

    def individuals(self, variable: Variable) -> str:
        return f"{variable} a {THING} ."

    def in_range(self, argument: Argument, data_range: DataRange) -> str:
        test = membership_test(data_range)
        return self._call(lambda term: isinstance(term, Literal) and test(term), argument)

    def one_of(self, argument: Argument, members: Sequence[Term]) -> str:
        if len(members) <= 8 and all(isinstance(member, NamedNode) for member in members):
            return f"{argument} IN ({', '.join(map(str, members))})"
        wanted = frozenset(members)
        return self._call(lambda term: canonical(term) in wanted, argument)

    def _call(self, test: Callable[[Term], bool], argument: Argument) -> str:
        name, answers = NamedNode(f"{INTERNAL}test:{len(self.functions)}"), (Literal(False), Literal(True))
        self.functions[name] = lambda term: answers[test(term)]
        return f"{name}({argument})"
