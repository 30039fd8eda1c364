"""Keeps the answers of a check as rows, and words a batch of them when a report asks."""

import threading
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

from pyoxigraph import Literal

from icv.constraints import listing
from icv.constraints.answers import answers, as_stored
from icv.constraints.listing import Listing, Standing, standing_of
from icv.constraints.violations import Violation
from icv.knowledge.base import KnowledgeBase
from icv.query import dcq
from icv.query.evaluation.engine import Batches, QueryEngine, Row
from icv.rdf.terms import is_blank, term_order
from icv.severity import Severity


class _ListBatches:
    def __init__(self, rows: list[Row], first: int, size: int) -> None:
        self.tags = Counter(map(dcq.tag_of, rows))
        self._batches: list[list[Row]] = [rows] if rows else []
        if len(rows) > first and all(rows):
            self._batches = [own for own in _cut(rows, first, size) if own]
        self.sizes = list(map(len, self._batches))
        self.with_blanks = {
            n for n, own in enumerate(self._batches) if any(is_blank(t) for r in own for t in r)
        }

    def batch(self, number: int) -> list[Row]:
        return self._batches[number]


def _cut(rows: list[Row], first: int, size: int) -> Iterator[list[Row]]:
    named = [row for row in rows if not isinstance(row[0], Literal) and not is_blank(row[0])]
    named.sort(key=lambda row: term_order(row[0])[1])
    start, stop = 0, first
    while start < len(named):
        while stop < len(named) and named[stop][0] == named[stop - 1][0]:
            stop += 1
        yield named[start:stop]
        start, stop = stop, stop + size
    if len(named) < len(rows):
        yield [row for row in rows if isinstance(row[0], Literal) or is_blank(row[0])]


def batches_of(knowledge: KnowledgeBase, queries: Sequence[dcq.Query]) -> Batches:
    store, sizes = knowledge.store, (listing.HELD, listing.BATCH)
    if (
        queries
        and isinstance(store, QueryEngine)
        and (found := store.batches(as_stored(knowledge, queries), *sizes))
    ):
        return found
    return _ListBatches(answers(knowledge, queries), *sizes)


class _Worder:
    """Blank nodes that look alike are numbered as they are worded, so a batch with one is worded once, and kept."""

    def __init__(self, batches: Batches, describe: Callable[[list[Row]], Iterator[Violation]]) -> None:
        self._batches, self._describe = batches, describe
        self._kept: dict[int, list[Violation]] = {}
        self._latest: tuple[int, list[Violation]] = -1, []
        self.starts: list[int] = []

    def batch(self, number: int) -> list[Violation]:
        with _LOCK:
            if number not in self._kept and self._latest[0] != number:
                self._latest = -1, []
                self._latest = number, list(self._describe(self._batches.batch(number)))
                if not number or number in self._batches.with_blanks:
                    self._kept[number] = self._latest[1]
            return self._kept[number] if number in self._kept else self._latest[1]

    def between(self, start: int, stop: int) -> list[Violation]:
        found: list[Violation] = []
        for number in range(bisect_right(self.starts, start) - 1, bisect_right(self.starts, stop - 1)):
            offset = self.starts[number]
            found += self.batch(number)[max(0, start - offset) : stop - offset]
            if stop >= self.starts[number + 1]:  # it has been read to its end
                self._latest = -1, []
        return found


_LOCK = threading.RLock()  # the checks of a run share what they look up


def worded_on_demand(
    batches: Batches,
    describe: Callable[[list[Row]], Iterator[Violation]],
    severity_of: Callable[[Row], Severity] | None,
) -> Listing:
    """`severity_of` takes a tag. Without it answers may merge, so each batch is worded once to be counted."""
    worder, tally = _Worder(batches, describe), Counter[Standing]()
    sizes = list(batches.sizes)
    for number in range(len(sizes)):
        if severity_of is None:
            tally.update(map(standing_of, worded := worder.batch(number)))
            sizes[number] = len(worded)
        elif not number or number in batches.with_blanks:
            worder.batch(number)
    for tag, number in batches.tags.items() if severity_of else ():
        assert severity_of is not None
        tally[Standing(severity_of(tag))] += number
    worder.starts = [0, *accumulate(sizes)]
    return Listing(worder.starts[-1], worder.between, tally)
