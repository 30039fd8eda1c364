"""Splits lines of N-Triples and N-Quads in SQL.

The patterns match only what Oxigraph would accept and print unchanged. Any other line goes to Oxigraph, and
if that refuses one, the document is read by the general reader, which says what is wrong.
"""

from collections.abc import Iterator

import duckdb
from pyoxigraph import BlankNode, Literal, NamedNode, RdfFormat, Triple, parse

from icv.inputs.syntax.job import NotPlain
from icv.knowledge.bulk.chunks import COLUMNS, Chunk
from icv.rdf.datatypes import STRING
from icv.rdf.vocabulary import RDF
from icv.store.columnar.database import Database, Table, text_file
from icv.store.columnar.encoding import BLANK_START, quoted

_SIGN = r"[A-Za-z0-9._~!$&'()*+,;=:@/?\x{A0}-\x{D7FF}-]|%[0-9A-Fa-f]{2}"
_HOST = r"//[A-Za-z0-9._~-]*(?::[0-9]*)?"
_IRI = (
    rf"<[A-Za-z][A-Za-z0-9+.-]*:(?:{_HOST}(?:[/?](?:{_SIGN})*)?|[A-Za-z0-9](?:{_SIGN})*)(?:#(?:{_SIGN})*)?>"
)
_TEXT = r'"(?:[^"\\\x00-\x1f\x7f\x{FFFE}\x{FFFF}]|\\["\\nrt])*"'
_NODE = rf"{_IRI}|_:[A-Za-z0-9_](?:[A-Za-z0-9_-]*)"
_VALUE = rf"{_NODE}|{_TEXT}(?:@[a-z]{{2,3}}(?:-[a-z]{{2}})?|\^\^{_IRI})?"
_USUAL = f"(?:{_NODE}) {_IRI} (?:{_VALUE})"
_GAP = r"[ \t]+"
_LONGEST_LINE = 1 << 20
_PLAIN, _WITH_BLANK, _ODD = range(3)


def split(database: Database, chunk: Chunk, are_quads: bool) -> tuple[Table, str, Table | None]:
    """The chunk's table, a query for its rows without blank nodes, and the other rows. Raises NotPlain."""
    graph = f"(?: {_IRI})?" if are_quads else ""
    spaced = quoted(
        rf"^[ \t]*({_NODE}){_GAP}({_IRI}){_GAP}({_VALUE}){graph.replace(' ', _GAP)}{_GAP}\.[ \t]*$"
    )
    is_usual = f"regexp_full_match(text, {quoted(_USUAL + graph + ' [.]')})"
    rest = "text[length(s) + length(p) + 3:-3]"
    if are_quads:
        word = f"split_part({rest}, ' ', -1)"
        is_graph = f"""starts_with({word}, '<') AND {word} <> {rest} AND NOT contains({word}, '"')"""
        rest = f"if({is_graph}, {rest}[:-length({word}) - 2], {rest})"
    suffix = f"^^{STRING}"
    source = text_file(chunk.path, "text VARCHAR", _LONGEST_LINE, "\x01")
    try:
        table = database.table(f"""
            WITH matched AS (
                SELECT text, ordinality + {chunk.before} AS line, {is_usual} AS is_usual FROM {source} WITH ORDINALITY
            ), halved AS (
                SELECT *, if(is_usual, NULL, regexp_extract(text, {spaced}, ['s', 'p', 'o'])) AS parts,
                    if(is_usual, split_part(text, ' ', 1), parts['s']) AS s,
                    if(is_usual, split_part(text, ' ', 2), parts['p']) AS p
                FROM matched
            ), whole AS (
                SELECT *, if(is_usual, {rest}, parts['o']) AS o FROM halved
            ), sorted AS (
                SELECT *, CASE -- RDF's own datatypes have rules about language tags
                    WHEN coalesce(s, '') = '' OR (starts_with(o, '"') AND contains(o, '^^<{RDF}')) THEN {_ODD}
                    WHEN starts_with(s, '_') OR starts_with(o, '_') THEN {_WITH_BLANK} ELSE {_PLAIN} END AS form
                FROM whole
            )
            SELECT s, p, CASE WHEN form = {_ODD} THEN text
                WHEN ends_with(o, '{suffix}') THEN o[:-{len(suffix) + 1}] ELSE o END AS o, line, form::TINYINT AS form
            FROM sorted""")
    except duckdb.InvalidInputException:  # not UTF-8, or a line that is too long
        raise NotPlain(0) from None
    if table.size != chunk.size:
        raise NotPlain(0)
    forms = dict(database.rows(f"SELECT form, count(*) FROM {table} GROUP BY form"))
    if _ODD in forms:
        parsed = database.upload(f"{COLUMNS}, form TINYINT", _parsed(database, table, are_quads))
        database.rows(f"INSERT INTO {table} SELECT s, p, o, line, form FROM {parsed}")
    rows = f"SELECT s, p, o, line, line AS subject_line, line AS n FROM {table} WHERE form = "
    others = database.table(f"{rows}{_WITH_BLANK}") if forms.keys() - {_PLAIN} else None
    return table, f"({rows}{_PLAIN})", others if others and others.size else None


def _parsed(database: Database, table: Table, are_quads: bool) -> Iterator[tuple[object, ...]]:
    syntax = RdfFormat.N_QUADS if are_quads else RdfFormat.N_TRIPLES
    for text, line in database.stream(f"SELECT o, line FROM {table} WHERE form = {_ODD} AND o <> ''"):
        try:
            quads = list(parse(text, syntax))
        except (SyntaxError, ValueError):
            raise NotPlain(0) from None
        for quad in quads:
            # These two would number their blank nodes too.
            if isinstance(quad.object, Triple) or isinstance(quad.graph_name, BlankNode) or quads[1:]:
                raise NotPlain(0)
            is_plain = all(isinstance(term, NamedNode | Literal) for term in quad.triple)
            yield *quad.triple, line, line, line, _PLAIN if is_plain else _WITH_BLANK


def blank_names(database: Database, tables: list[Table], document: int) -> Table:
    """The name of each label, as `FileDocument` numbers them: in the order in which they first stand."""
    uses = " UNION ALL ".join(
        f"SELECT {column} AS label, 2 * n + {side} AS position FROM {table}"
        for table in tables
        for side, column in enumerate("so")
    )
    return database.table(f"""
        SELECT label, '{BLANK_START}{document}-' || (row_number() OVER (ORDER BY position) - 1) || '>' AS name
        FROM (SELECT label, min(position) AS position FROM ({uses}) WHERE starts_with(label, '_') GROUP BY label)""")


def named(table: Table, names: Table) -> str:
    own = f"(FROM {names} WHERE label IN (SELECT s FROM {table} UNION ALL SELECT o FROM {table}))"
    return f"""SELECT t.* REPLACE (coalesce(a.name, s) AS s, coalesce(b.name, o) AS o)
        FROM {table} t LEFT JOIN {own} a ON a.label = s LEFT JOIN {own} b ON b.label = o"""
