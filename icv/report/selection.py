"""Which violations a report shows, and in which order."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any, TypeVar

from icv.constraints.listing import HELD, Listing, Standing, listings_of, standing_of
from icv.constraints.violations import Violation

V = TypeVar("V", bound=Violation)


def ranked(
    listing: Listing, coarse: Callable[[Standing], Any], fine: Callable[[Violation], Any] | None = None
) -> Iterator[Violation]:
    """Sorted by `coarse`. Only the first of each rank are sorted by `fine`, which takes wording them."""
    ranks = {standing: coarse(standing) for standing in listing.tally}
    distinct = sorted(set(ranks.values()))
    for rank in distinct:
        own = iter(listing) if len(distinct) == 1 else (v for v in listing if ranks[standing_of(v)] == rank)
        yield from sorted(islice(own, HELD), key=fine) if fine else ()
        yield from own


def limited(violations: Iterable[V], limit: int | None, only_new: bool = False) -> Iterator[V]:
    """At most `limit` of each group, and then the new ones before the known."""

    def first(listing: Listing) -> Any:
        if limit is None and not only_new:
            return listing
        most = new_in(listing) if only_new else listing.total
        return islice(
            ranked(listing, lambda standing: standing.known), most if limit is None else min(most, limit)
        )

    return chain.from_iterable(map(first, listings_of(violations).values()))


def new_in(listing: Listing) -> int:
    return sum(number for standing, number in listing.tally.items() if not standing.known)
