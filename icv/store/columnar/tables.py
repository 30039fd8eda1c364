"""The tables of a store, and the rows that wait to go into them.

- `terms (id, text)` has each term once.
- `facts (r, s, o, stamp)` has what is asserted or inferred, perhaps twice. Stamps rise as facts are added.
- `asserted (r, s, o, w, place)` has the triples as they were written: `w` is the object, and `o` its value.
- `described (s, n, place, triples)` says where each subject of the data first stands in each chunk.
- `aliases (name, id)` has the individuals that were merged into others.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pyoxigraph import NamedNode

from icv.query.dcq import Relation
from icv.rdf.terms import Term
from icv.rdf.vocabulary import TYPE
from icv.store.columnar.database import Database, Table
from icv.store.columnar.encoding import CLASS, Encoding

FACT = "r BIGINT, s BIGINT, o BIGINT"
_ASSERTION = f"{FACT}, w BIGINT, place BIGINT"
_MOST_WAITING = 100_000


class FactTables:
    """`version` changes whenever a table does."""

    def __init__(self, database: Database, encoding: Encoding) -> None:
        self.database, self.encoding = database, encoding
        self.version = self.stamp = 0
        self.sizes: Counter[int] = Counter()  # of each relation, a fact that is there twice counting twice
        self.changed: dict[int, int] = {}  # the latest stamp of each relation
        self.has_aliases = False
        self._relations: dict[int, Relation] = {}
        self._numbers: dict[Relation, int] = {}
        self._terms: dict[int, Term] = {}
        self._held: set[int] = set()
        self._facts: list[tuple[int, int, int]] = []
        self._assertions: list[tuple[int, ...]] = []
        database.rows(f"""
            CREATE TABLE facts ({FACT}, stamp INTEGER);
            CREATE TABLE aliases (name BIGINT, id BIGINT);
            CREATE TABLE more_terms (id BIGINT, text VARCHAR);
            CREATE TABLE more_asserted ({_ASSERTION})""")

    def number(self, relation: Relation) -> int:
        if (number := self._numbers.get(relation)) is None:
            number = self._numbers[relation] = self.encoding.relation(relation)
            self._relations[number] = relation
        return number

    def predicate(self, number: int) -> NamedNode:
        return TYPE if number & 7 == CLASS else self._relations[number].predicate

    def relation(self, number: int) -> Relation:
        return self._relations[number]

    def relations(self) -> list[Relation]:
        return list(self._numbers)

    def held(self, term: Term) -> int:
        """Its id, which `terms` will have."""
        number = self.encoding.id(term)
        if number not in self._held:
            self._held.add(number)
            self._terms[number] = term
        return number

    def add_fact(self, relation: Relation, subject: Term, value: Term) -> None:
        self._facts.append((number := self.number(relation), self.held(subject), self.held(value)))
        self.sizes[number] += 1
        self._touch()

    def add_assertion(
        self, relation: Relation, subject: Term, value: Term, written: Term, place: int
    ) -> None:
        self._assertions.append((self.number(relation), *map(self.held, (subject, value, written)), place))
        self._touch()

    def _touch(self) -> None:
        self.version += 1
        if len(self._facts) + len(self._assertions) > _MOST_WAITING:
            self._flush()

    def _flush(self) -> None:
        database = self.database
        if self._terms:
            new = database.upload("id BIGINT, text VARCHAR", self._terms.items())
            self._terms = {}
            known = f"SELECT id FROM terms SEMI JOIN {new} USING (id)"
            database.rows(f"INSERT INTO more_terms FROM {new} ANTI JOIN ({known}) USING (id)")
        if self._facts:
            new, self._facts = database.upload(FACT, sorted(self._facts)), []
            database.rows(f"INSERT INTO facts SELECT *, 0 FROM {new}")
        if self._assertions:
            new, self._assertions = database.upload(_ASSERTION, self._assertions), []
            database.rows(f"INSERT INTO more_asserted FROM {new}")

    def rows(self, sql: str) -> list[Any]:
        self._flush()
        return self.database.rows(sql)

    def count(self, select: str) -> int:
        return int(self.rows(f"SELECT count(*) FROM ({select})")[0][0])

    def stream(self, sql: str) -> Iterator[Any]:
        self._flush()
        return self.database.stream(sql)

    def table(self, select: str) -> Table:
        self._flush()
        return self.database.table(select)

    def ids(self, terms: Iterable[Term]) -> Table:
        return self.database.ids(set(map(self.encoding.id, terms)))

    def of(self, relation: Relation) -> str:
        return f"(SELECT s, o, stamp FROM facts WHERE r = {self.number(relation)})"

    def insert(self, relation: Relation, pairs: str) -> None:
        """Adds the `(s, o)` that are new, under a new stamp."""
        number = self.number(relation)
        ends = "s" if relation.cls else "s, o"
        new = f"{pairs} ANTI JOIN {self.of(relation)} USING ({ends})" if self.sizes[number] else pairs
        added: int = self.rows(f"INSERT INTO facts SELECT {number}, s, o, {self.stamp + 1} FROM {new}")[0][0]
        if added:
            self.version, self.stamp = self.version + 1, self.stamp + 1
            self.sizes[number] += added
            self.changed[number] = self.stamp

    def rename(self, names: Mapping[NamedNode, NamedNode]) -> None:
        """A class keeps its name."""
        new = self.database.upload(
            "name BIGINT, id BIGINT", ((self.held(old), self.held(now)) for old, now in names.items())
        )
        self.rows(f"""
            UPDATE facts SET s = n.id FROM {new} n WHERE s = n.name;
            UPDATE facts SET o = n.id FROM {new} n WHERE o = n.name AND (r & 7) <> {CLASS};
            UPDATE aliases SET id = n.id FROM {new} n WHERE aliases.id = n.name;
            INSERT INTO aliases FROM {new}""")
        self.version, self.has_aliases = self.version + 1, True

    def renamed(self, source: str) -> str:
        """A table with `r`, `s` and `o`, under the names that `facts` uses."""
        if not self.has_aliases:
            return source
        return f"""(SELECT t.* REPLACE (coalesce(a.id, s) AS s, if((r & 7) = {CLASS}, o, coalesce(b.id, o)) AS o)
            FROM {source} t LEFT JOIN aliases a ON a.name = s LEFT JOIN aliases b ON b.name = o)"""


def with_texts(source: str | Table, *columns: str) -> str:
    """Adds a column `x_text` for each column `x` of ids. The source is read twice, so it should be a table."""
    texts = "".join(f", {column}_terms.text AS {column}_text" for column in columns)
    joins = "".join(
        f" LEFT JOIN (FROM terms WHERE id IN (SELECT {column} FROM {source})) {column}_terms"
        f" ON {column}_terms.id = own.{column}"
        for column in columns
    )
    return f"(SELECT own.*{texts} FROM {source} own{joins})"
