"""Answers questions about one term at a time, as messages and proofs ask them.

One query takes milliseconds, so a question is put for all the terms that came with the one asked about: its cohort.
The terms in the answers are a cohort in turn. A question that takes many queries even so is answered whole.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import repeat
from typing import Any, NamedTuple

from icv.rdf.terms import Term
from icv.store.columnar.database import Table
from icv.store.columnar.encoding import decoded
from icv.store.columnar.tables import FactTables, with_texts

SMALL = 2000  # rows cost less to fetch than another query does
_FEW_QUERIES = 10
_BYTES_A_ROW = 1500
_MOST_KEPT = 200_000
# Pairs of a term, or None, and a number.
Found = Sequence[tuple[Any, int]]


class Lookup(NamedTuple):
    """`select` has the columns `k`, `v` and `x`: the term asked about, another if it `has_terms`, and a number.

    If it `is_of_first`, each term has one answer: the `x` of its least `v`.
    """

    select: str
    has_terms: bool = True
    is_of_first: bool = False

    def distinct(self, source: str, keys: str) -> str:
        values = "0 AS v, arg_min(x, v) AS x" if self.is_of_first else "v, x"
        return f"SELECT {keys}, {values} FROM {source} GROUP BY ALL"


class Cohort:
    """Its table has the columns `batch` and `v`. It is joined once for all batches, and read a batch at a time."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.answers: dict[Lookup, Cohort] = {}


class _Members(NamedTuple):
    cohort: Cohort
    batch: int
    terms: Mapping[int, Term]


class Lookups:
    def __init__(self, tables: FactTables) -> None:
        self._tables = tables
        self._version = -1
        self._reset()

    def _reset(self) -> None:
        self._version = self._tables.version
        self._whole: dict[Lookup, dict[Term, Found]] = {}
        self._sizes: dict[Lookup, int] = {}
        self._asked: Counter[Lookup] = Counter()
        self._known: dict[Lookup, dict[Term, Found]] = {}
        self._near: dict[Term, _Members] = {}

    def enter(self, cohort: Cohort, batch: int, terms: Mapping[int, Term]) -> None:
        """Questions about these terms, which are one batch of the cohort, come next."""
        if self._version != self._tables.version:
            self._reset()
        self._known, self._near = {}, dict.fromkeys(terms.values(), _Members(cohort, batch, terms))

    def expect(self, terms: Iterable[Term]) -> None:
        own = set(terms)
        if len(own) > 2 and not own <= self._near.keys():
            by_id = {self._tables.encoding.id(term): term for term in own}
            table = self._tables.database.upload("batch INTEGER, v BIGINT", ((0, each) for each in by_id))
            self.enter(Cohort(table), 0, by_id)

    def get(self, lookup: Lookup, term: Term) -> Found:
        if self._version != self._tables.version:
            self._reset()
        if (known := self._known.get(lookup)) is not None and (found := known.get(term)) is not None:
            return found
        if lookup in self._whole or self.size(lookup) <= SMALL:
            return self.whole(lookup).get(term, ())
        known = self._known.setdefault(lookup, {})
        members = self._near.get(term)
        if members is None or lookup not in members.cohort.answers:
            self._asked[lookup] += 1
            memory, size = self._tables.database.memory, self.size(lookup)
            is_worth_it = self._asked[lookup] > _FEW_QUERIES and self._asked[lookup] * SMALL > size
            if is_worth_it and not (memory and size * _BYTES_A_ROW > memory):
                return self.whole(lookup).get(term, ())
        if members is None:
            if len(self._near) > _MOST_KEPT:
                self._near = {}
                known.clear()
            number = self._tables.encoding.id(term)
            alone = self._tables.table(f"SELECT 0 AS batch, {number}::BIGINT AS v")
            members = _Members(Cohort(alone), 0, {number: term})
        known.update(self._of_members(lookup, members))
        return known[term]

    def _of_members(self, lookup: Lookup, members: _Members) -> Iterable[tuple[Term, Any]]:
        cohort, batch, terms = members
        if lookup not in cohort.answers:
            keys = f"(SELECT DISTINCT batch, v AS k FROM {cohort.table})"
            rows = lookup.distinct(f"({lookup.select}) JOIN {keys} USING (k)", "batch, k")
            joined = self._tables.table(rows if lookup.has_terms else f"{rows} ORDER BY batch")
            if lookup.has_terms and joined.size:
                joined = self._tables.table(f"FROM {with_texts(joined, 'v')} ORDER BY batch")
            cohort.answers[lookup] = Cohort(joined)
        answers, values, found = cohort.answers[lookup], dict[int, Term](), defaultdict[int, list[Any]](list)
        rows = f"FROM {answers.table} WHERE batch = {batch}"
        if answers.table.size and lookup.has_terms:
            for key, extra, number, text in self._tables.rows(f"SELECT k, x, v, v_text {rows}"):
                if (value := values.get(number)) is None:
                    value = values[number] = decoded(text)
                found[key].append((value, extra))
            new = [value for value in values.values() if value not in self._near]
            self._near.update(dict.fromkeys(new, _Members(answers, batch, values)))
        elif answers.table.size:
            for key, extra in self._tables.rows(f"SELECT k, x {rows}"):
                found[key].append((None, extra))
        return zip(terms.values(), map(found.get, terms, repeat(())), strict=True)

    def size(self, lookup: Lookup) -> int:
        if self._version != self._tables.version:
            self._reset()
        if lookup not in self._sizes:
            self._sizes[lookup] = self._tables.count(lookup.select)
        return self._sizes[lookup]

    def whole(self, lookup: Lookup) -> Mapping[Term, Found]:
        """For each term that has answers, less any that `terms` lacks."""
        if not self.size(lookup):
            return {}
        if lookup not in self._whole:
            tables, found = self._tables, dict[Term, Any]()
            rows = tables.table(lookup.distinct(f"({lookup.select})", "k"))
            terms = terms_in(tables, rows, ("k", "v") if lookup.has_terms else ("k",))
            for key, value, extra in tables.stream(f"FROM {rows}"):
                if key in terms:
                    found.setdefault(terms[key], []).append((terms.get(value), extra))
            self._whole[lookup] = found
        return self._whole[lookup]


def terms_in(tables: FactTables, table: Table, columns: Collection[str]) -> dict[int, Term]:
    ids = " UNION ALL ".join(f"SELECT {column} FROM {table}" for column in columns)
    found = tables.stream(f"FROM terms WHERE id IN ({ids})") if table.size and columns else ()
    return {number: decoded(text) for number, text in found}
