"""What a store offers that evaluates formulas by itself, and keeps the answers until they are asked for."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Protocol

from icv.query.dcq import Query
from icv.rdf.terms import Term

Row = tuple[Term, ...]


class Batches(Protocol):
    """Answers in the order of their first terms. Those with one first term are in one batch.

    The last batch takes all whose first term is a blank node or a literal.
    """

    @property
    def sizes(self) -> Sequence[int]: ...

    @property
    def tags(self) -> Mapping[Row, int]:
        """How many answers have each tag."""

    @property
    def with_blanks(self) -> Collection[int]:
        """The batches that hold a blank node."""

    def batch(self, number: int) -> list[Row]:
        """In any order."""


class QueryEngine(ABC):
    """Each method gives None if a query is beyond it. Then `by_sets` does the work on its tables."""

    @abstractmethod
    def answers(self, query: Query) -> list[Row] | None:
        """Without its tag."""

    @abstractmethod
    def count(self, queries: Sequence[Query]) -> int | None:
        """The distinct answers of them all, which have one column each."""

    @abstractmethod
    def batches(self, queries: Sequence[Query], first: int, size: int) -> Batches | None:
        """The first batch has about `first` answers, and the others about `size`."""
