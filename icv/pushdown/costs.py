"""Weighs checking in place against downloading, by counts that cost a store little. The unit is one triple sent."""

from collections.abc import Collection, Iterable

from icv.endpoint.fetching import Fetcher
from icv.endpoint.survey import Survey
from icv.query.dcq import Relation

LARGE_STORE = 250_000  # below this either way is quick, and checking in place sends less
FEW_VIOLATIONS = 1000
_PER_VIOLATION = 10  # its row and the facts around it, as JSON
_SCANS_FOR_LINTS = 6


class Costs:
    """`limit` is the most violations of one check that will be shown."""

    def __init__(self, survey: Survey, fetcher: Fetcher, scan_cost: float, limit: int | None) -> None:
        self._survey, self._fetcher, self._scan_cost = survey, fetcher, scan_cost
        self.is_weighed = survey.facts > LARGE_STORE and (limit is None or limit > FEW_VIOLATIONS)

    def is_all_cheaper(self, needs: Iterable[Collection[Relation]], has_lints: bool) -> bool:
        """Given what each check that is still to be made reads."""
        reads = sum(map(self._survey.size_of, needs)) + self._survey.facts * (
            1 + _SCANS_FOR_LINTS * has_lints
        )
        lacking = self._fetcher.lacks(self._survey.sizes)
        return self.is_weighed and lacking <= self._fetcher.room and reads * self._scan_cost > lacking

    def most_violations(self, needs: Collection[Relation]) -> int | None:
        """Past this many, a download is cheaper. None if it never is."""
        lacking = self._fetcher.lacks(needs)
        if not self.is_weighed or lacking > self._fetcher.room:
            return None
        return max(FEW_VIOLATIONS, lacking // _PER_VIOLATION) if lacking else 0
