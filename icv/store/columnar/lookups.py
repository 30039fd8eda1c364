"""Answers questions about one term at a time, as messages and proofs ask them.

One query takes milliseconds, so a question is put for all the terms that came with the one asked about: its cohort.
The terms in the answers are a cohort in turn. A question that is asked often outside any cohort is answered whole.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from icv.rdf.terms import Term
from icv.store.columnar.database import Table
from icv.store.columnar.encoding import decoded
from icv.store.columnar.tables import FactTables, with_texts

SMALL = 2000  # rows cost less to fetch than another query does
_BYTES_A_ROW = 1500
_MOST_KEPT = 200_000
# Pairs of a term, or None, and a number.
Found = Sequence[tuple[Any, int]]


class Lookup(NamedTuple):
    """`select` has the columns `k`, `v` and `x`: the term asked about, another if it `has_terms`, and a number."""

    select: str
    has_terms: bool = True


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
        if (members := self._near.get(term)) is None:
            self._asked[lookup] += 1
            memory, size = self._tables.database.memory, self.size(lookup)
            if self._asked[lookup] * SMALL > size and not (memory and size * _BYTES_A_ROW > memory):
                return self.whole(lookup).get(term, ())
            if len(self._near) > _MOST_KEPT:
                self._near = {}
                known.clear()
            number = self._tables.encoding.id(term)
            alone = self._tables.table(f"SELECT 0 AS batch, {number}::BIGINT AS v")
            members = _Members(Cohort(alone), 0, {number: term})
        known.update(self._of_members(lookup, members))
        return known[term]

    def _of_members(self, lookup: Lookup, members: _Members) -> dict[Term, Found]:
        cohort, batch, terms = members
        if lookup not in cohort.answers:
            joined = self._tables.table(f"""
                SELECT DISTINCT c.batch, q.k, q.v, q.x
                FROM ({lookup.select}) q JOIN (SELECT DISTINCT batch, v FROM {cohort.table}) c ON q.k = c.v
                {"" if lookup.has_terms else "ORDER BY batch"}""")
            if lookup.has_terms and joined.size:
                joined = self._tables.table(f"FROM {with_texts(joined, 'v')} ORDER BY batch")
            cohort.answers[lookup] = Cohort(joined)
        found: dict[Term, Any] = dict.fromkeys(terms.values(), ())
        answers = cohort.answers[lookup]
        if not answers.table.size:
            return found
        values: dict[int, Term] = {}
        columns = "k, x, v, v_text" if lookup.has_terms else "k, x, NULL, NULL"
        for key, extra, number, text in self._tables.rows(
            f"SELECT {columns} FROM {answers.table} WHERE batch = {batch}"
        ):
            if (value := values.get(number)) is None and text is not None:
                value = values[number] = decoded(text)
            if own := found[term := terms[key]]:
                own.append((value, extra))
            else:
                found[term] = [(value, extra)]
        self._near.update(
            dict.fromkeys({*values.values()} - self._near.keys(), _Members(answers, batch, values))
        )
        return found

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
            rows = tables.table(f"SELECT DISTINCT k, v, x FROM ({lookup.select})")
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
