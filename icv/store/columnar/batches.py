"""The answers of a check as a sorted table, which is read a batch at a time."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import repeat

from icv.query.evaluation.engine import Row
from icv.rdf.terms import SLOPPY, Term
from icv.store.columnar.encoding import BLANK, IRI, OTHER_NODE, decoded, is_kind
from icv.store.columnar.lookups import Cohort, Lookups
from icv.store.columnar.tables import FactTables, with_texts


class TableBatches:
    """`select` has distinct rows, with columns from `c0` on and `kind`. Each of the `kinds` is a width and a tag."""

    def __init__(
        self,
        tables: FactTables,
        lookups: Lookups,
        select: str,
        kinds: Sequence[tuple[int, Row]],
        first: int,
        size: int,
    ) -> None:
        self._tables, self._lookups, self._kinds = tables, lookups, kinds
        self._columns = [f"c{number}" for number in range(max(width for width, _ in kinds))]
        self.sizes: list[int] = []
        self.tags: Counter[Row] = Counter()
        self.with_blanks: set[int] = set()
        self._numbers: list[int] = []
        self._kinds_in: defaultdict[int, list[int]] = defaultdict(list)
        found = tables.table(select)
        if not found.size:
            return
        is_named = f"(c0 & 7) IN ({IRI}, {OTHER_NODE})"
        iri = (
            f"if(starts_with(c0_text, '<{SLOPPY}'), url_decode(c0_text[{len(SLOPPY) + 2}:-2]), c0_text[2:-2])"
        )
        ranked = f"""SELECT *, rank() OVER (ORDER BY if({is_named}, {iri}, NULL) NULLS LAST) - 1 AS place
            FROM {with_texts(found, *self._columns)}"""
        batch = f"if({is_named}, if(place < {first}, 0, 1 + (place - {first}) // {size}), {found.size})"
        # The ranking leaves the rows in order, so reading a batch skips most of the table.
        self._rows = tables.table(f"SELECT * EXCLUDE (place), {batch} AS batch FROM ({ranked})")
        has_blank = " OR ".join(is_kind(column, BLANK) for column in self._columns)
        for number, kind, count, is_blank in tables.rows(
            f"SELECT batch, kind, count(*), bool_or({has_blank}) FROM {self._rows} GROUP BY ALL ORDER BY batch"
        ):
            if self._numbers[-1:] != [number]:
                self._numbers.append(number)
                self.sizes.append(0)
            self.sizes[-1] += count
            self._kinds_in[number].append(kind)
            self.tags[kinds[kind][1]] += count
            self.with_blanks.update([len(self.sizes) - 1] if is_blank else [])

    def _cohort(self, test: str) -> Cohort:
        each = (
            f"SELECT batch, {c} AS v FROM {self._rows} WHERE {test} AND v IS NOT NULL" for c in self._columns
        )
        return Cohort(self._tables.table(" UNION ALL ".join(each)))

    @cached_property
    def _head(self) -> Cohort:
        """Apart from the rest, since most reports show no more."""
        return self._cohort("batch = 0")

    @cached_property
    def _rest(self) -> Cohort:
        return self._cohort("batch > 0")

    def batch(self, number: int) -> list[Row]:
        own = self._numbers[number]
        terms: dict[int, Term] = {}
        rows: list[Row] = []
        for kind in self._kinds_in[own]:
            width, tag = self._kinds[kind]
            names = ", ".join(f"{column}, {column}_text" for column in self._columns[:width])
            found = self._tables.rows(
                f"SELECT {names} FROM {self._rows} WHERE batch = {own} AND kind = {kind}"
            )
            columns = [
                [terms.get(r[at]) or terms.setdefault(r[at], decoded(r[at + 1])) for r in found]
                for at in range(0, 2 * width, 2)
            ]
            rows += zip(*columns, *map(repeat, tag), strict=False)
        self._lookups.enter(self._rest if own else self._head, own, terms)
        return rows
