"""What the SPARQL printer needs to know about the store that will run a query."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from pyoxigraph import NamedNode, Variable

from icv.owl.expressions import DataRange
from icv.query.dcq import Argument, Passes
from icv.rdf.terms import Term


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

    @abstractmethod
    def among(self, argument: Argument, members: Sequence[Term]) -> str:
        """By term, where `one_of` goes by value."""

    @abstractmethod
    def passes(self, test: Passes) -> str: ...

    def listed(self, variable: Variable, members: Sequence[Argument], is_last: bool) -> str:
        """A pattern that binds the variable to each member. After the last of a group come only tests."""
        return f"VALUES {variable} {{ {' '.join(map(self.term, members))} }}"

    @abstractmethod
    def has_spellings(self, predicate: NamedNode) -> bool:
        """Whether equal values of this property can be different terms in the store."""

    def same_term(self, one: Argument, other: Argument) -> str:
        return f"sameTerm({self.term(one)}, {self.term(other)})"

    @abstractmethod
    def same_value(self, one: Argument, other: Argument) -> str: ...

    @abstractmethod
    def value_key(self, variable: Variable) -> str:
        """An expression that gives one term for all spellings of a value."""
