"""Encodes chunks as Parquet files of ids. A segment is all that one document gave."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyoxigraph import Literal, NamedNode

from icv.query.dcq import Relation
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import INTEGER, canonical, is_ill_typed
from icv.rdf.spelling import may_be_syntax
from icv.rdf.terms import is_blank
from icv.store.columnar.database import Database
from icv.store.columnar.encoding import BLANK_START, CLASS, Encoding, decoded, decoded_node, quoted

TABLES = ("terms", "asserted", "described")
_IS_TYPING = f"p = '{v.TYPE}'"


@dataclass
class Segment:
    """Terms are held as their texts. Each of the `chunks` has a file for each of the `TABLES`.

    The `special` rows are left to the `Loader`: OWL syntax, equalities, ill-typed literals, and what touches a class
    or a property. All others are `facts`, and `typings` of them give a named individual a class.
    """

    chunks: list[dict[str, Path]] = field(default_factory=list)
    special: list[Any] = field(default_factory=list)
    relations: set[tuple[str, str]] = field(default_factory=set)
    datatypes: set[str] = field(default_factory=set)
    facts: int = 0
    typings: int = 0
    has_blanks: bool = False

    def extend(self, other: "Segment") -> None:
        self.chunks += other.chunks
        self.special += other.special
        self.relations |= other.relations
        self.datatypes |= other.datatypes
        self.facts += other.facts
        self.typings += other.typings
        self.has_blanks |= other.has_blanks


def relation_named(predicate: str, cls: str) -> Relation:
    return Relation(decoded_node(predicate), decoded_node(cls) if cls.startswith("<") else None)


class Encoder:
    """The `kept` relations (None for all) go to the table of assertions, with labels and blank nodes' triples."""

    def __init__(
        self,
        database: Database,
        encoding: Encoding,
        entities: Collection[NamedNode],
        kept: Collection[Relation] | None,
    ) -> None:
        self._database, self._id, self._kept = database, encoding.sql, kept
        self._entities = database.upload("text VARCHAR", zip(entities))

    def encoded(self, source: str) -> Segment:
        """`source` has the `COLUMNS` of a chunk."""
        database, segment = self._database, Segment()
        is_named = f"starts_with(o, '<') AND NOT starts_with(o, '{BLANK_START}')"
        cls = f"CASE WHEN NOT {_IS_TYPING} THEN '' WHEN {is_named} THEN o ELSE '_' END"
        has_blank = f"(starts_with(s, '{BLANK_START}') OR starts_with(o, '{BLANK_START}'))"
        is_typed = """starts_with(o, '"') AND NOT ends_with(o, '"')"""
        syntax, special, kept = set[str](), set[tuple[str, str]](), set[tuple[str, str]]()
        has_typed = False
        for p, c, size, blanks, typed in database.rows(
            f"SELECT p, {cls} AS c, count(*), count_if({has_blank}), count_if({is_typed}) FROM {source} GROUP BY ALL"
        ):
            relation = relation_named(p, c)
            segment.facts += size
            segment.has_blanks |= bool(blanks)
            if c == "_" or relation.predicate == v.SAME_AS or may_be_syntax(*relation):
                special.add((p, c))
                syntax.update([] if c else [p])
            else:
                segment.relations.add((p, c))
                segment.typings += size - blanks if c else 0
                kept.update(
                    [(p, c)]
                    if self._kept is None or relation in self._kept or relation.predicate == v.LABEL
                    else []
                )
                has_typed |= bool(typed)
        if not segment.facts:
            return segment
        literals = (
            f"SELECT o FROM {source} WHERE {is_typed} AND NOT {_IS_TYPING} AND NOT {_among('p', syntax)}"
        )
        respelt = self._respelt(literals, segment) if has_typed else []
        spellings = database.upload("text VARCHAR, value VARCHAR, is_ill_typed BOOLEAN", respelt)
        entity = f"IN (FROM {self._entities})"
        is_special = " OR ".join(
            [
                _of_relations(special, cls),
                *([f"s {entity} OR (o {entity} AND NOT {_IS_TYPING})"] if self._entities.size else []),
                *([f"o IN (SELECT text FROM {spellings} WHERE is_ill_typed)"] if spellings.size else []),
            ]
        )
        is_kept = (
            "true" if len(kept) == len(segment.relations) else f"{_of_relations(kept, cls)} OR {has_blank}"
        )
        rows = database.table(
            f"FROM (SELECT *, {is_special} AS is_special FROM {source}) WHERE is_special OR {is_kept}"
        )
        segment.special = database.rows(f"SELECT n, s, p, o, line, subject_line FROM {rows} WHERE is_special")
        segment.facts -= len(segment.special)
        for _, s, p, o, _, _ in segment.special:
            is_counted = (p, o) in segment.relations and not is_blank(decoded(s))
            segment.typings -= is_counted
        self._write(source, f"(FROM {rows} WHERE NOT is_special)", str(spellings), segment)
        return segment

    def _respelt(self, literals: str, segment: Segment) -> list[tuple[object, ...]]:
        """Each literal that is not written as the store holds it. The commonest kinds are judged by one of each."""
        found: list[tuple[object, ...]] = []
        samples = f"""CASE WHEN regexp_full_match(o, '"[1-9][0-9]{{0,8}}"\\^\\^{INTEGER}') THEN '"1"^^{INTEGER}'
            WHEN regexp_matches(o, '"@[a-z]+(-[a-z0-9]+)*$') THEN '"a"@en' ELSE o END"""
        for (text,) in self._database.stream(f"SELECT DISTINCT {samples} FROM ({literals})"):
            literal = decoded(text)
            assert isinstance(literal, Literal)
            segment.datatypes.add(str(literal.datatype))
            value = canonical(literal)
            if (is_wrong := is_ill_typed(literal)) or value != literal:
                found.append((text, value, is_wrong))
        return found

    def _write(self, source: str, rows: str, spellings: str, segment: Segment) -> None:
        database = self._database
        terms = database.table(f"""
            SELECT {self._id("text")} AS id, text FROM (
                SELECT s AS text FROM {rows} UNION SELECT o FROM {rows} UNION SELECT p FROM {rows}
                UNION SELECT value FROM {spellings} WHERE NOT is_ill_typed)""")
        values = f"(SELECT text, {self._id('value')} AS id FROM {spellings})"
        selects = {
            "terms": f"FROM {terms}",
            "asserted": f"""
                SELECT if({_IS_TYPING}, (w.id & ~7) | {CLASS}, property.id) AS r, subject.id AS s,
                    coalesce(value.id, w.id) AS o, w.id AS w, line
                FROM {rows} t JOIN {terms} subject ON subject.text = t.s JOIN {terms} w ON w.text = t.o
                JOIN (SELECT p AS text, {self._id("p")} AS id FROM (SELECT DISTINCT p FROM {rows})) property
                ON property.text = t.p LEFT JOIN {values} value ON value.text = t.o""",
            "described": f"""
                SELECT {self._id("text")} AS s, n, line, triples FROM (
                    SELECT s AS text, min(n) AS n, arg_min(subject_line, n) AS line, count(*) AS triples
                    FROM {source} GROUP BY s)""",
        }
        files = {name: database.new_file(".parquet") for name in TABLES}
        for name, select in selects.items():
            # Hashes neither compress nor repeat enough to be worth the time.
            options = f"COMPRESSION {'lz4' if name == 'terms' else 'uncompressed'}, DICTIONARY_SIZE_LIMIT 500"
            database.rows(f"COPY ({select}) TO {quoted(str(files[name]))} (FORMAT parquet, {options})")
        segment.chunks.append(files)


def _among(column: str, texts: Collection[str]) -> str:
    return f"{column} IN ({', '.join(map(quoted, sorted(texts)))})" if texts else "false"


def _of_relations(relations: Collection[tuple[str, str]], cls: str) -> str:
    properties, classes = [p for p, c in relations if not c], [c for _, c in relations if c]
    return f"({_among('p', properties)} OR {_among(f'({cls})', classes)})"
