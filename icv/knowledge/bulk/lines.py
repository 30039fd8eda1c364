"""Splits lines of N-Triples and N-Quads in SQL.

The patterns match only what Oxigraph would accept and print unchanged. Any other line goes to Oxigraph, and
if that refuses one, the document is read by the general reader, which says what is wrong.
"""

from collections.abc import Iterator

import duckdb
from pyoxigraph import BlankNode, Literal, NamedNode, RdfFormat, Triple, parse

from icv.inputs.syntax.job import NotPlain
from icv.knowledge.bulk.chunks import COLUMNS, SEPARATOR, Chunk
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
_LITERAL = rf"{_TEXT}(?:@[a-z]{{2,3}}(?:-[a-z]{{2}})?|\^\^{_IRI})?"
_GAP = r"[ \t]+"
_PLAIN, _WITH_BLANK, _ODD = range(3)


def split(database: Database, chunk: Chunk, are_quads: bool) -> tuple[Table, str, Table | None]:
    """The chunk's table, a query for its rows without blank nodes, and the other rows. Raises NotPlain."""
    table = _split_at_spaces(database, chunk, are_quads)
    # Terms recur, so matching the distinct ones takes a quarter of the time that matching each line does.
    patterns = {
        "s": _IRI,
        "p": _IRI,
        "o": f"{_IRI}|{_LITERAL}",
        **({"g": f"(?: {_IRI})?"} if are_quads else {}),
    }
    unusual = {
        column: database.table(f"""
            SELECT {column} FROM {table} GROUP BY {column} -- a WHERE would be moved ahead of the grouping
            HAVING NOT regexp_full_match(first({column}), {quoted(pattern)}) OR {_is_special(f"first({column})")}""")
        for column, pattern in patterns.items()
    }
    if tests := [f"{column} IN (FROM {own})" for column, own in unusual.items() if own.size]:
        table = _sorted_out(database, table, " OR ".join(tests), are_quads)
    rows = f"SELECT s, p, o, line, line AS subject_line, line AS n FROM {table}"
    if not tests:
        return table, f"({rows})", None
    others = database.table(f"{rows} WHERE form = {_WITH_BLANK}")
    return table, f"({rows} WHERE form = {_PLAIN})", others if others.size else None


def _is_special(column: str) -> str:
    """RDF's own datatypes have rules about language tags."""
    return f"contains({column}, '\"^^<{RDF}') OR ends_with({column}, '\"^^{STRING}')"


def _split_at_spaces(database: Database, chunk: Chunk, are_quads: bool) -> Table:
    """A line is `s`, `p`, `o` and `g` put together again, or else it is all in `s`, and `p` is empty."""
    graph = """if(is_split AND starts_with(last, '<') AND last <> rest AND NOT contains(last, '"'), ' ' || last, '')"""
    ends = f"{graph} AS g, left(rest, length(rest) - length(g)) AS o" if are_quads else "rest AS o"
    try:
        table = database.table(f"""
            SELECT if(is_split, s, text) AS s, if(is_split, p, '') AS p, {ends}, line FROM (
                SELECT *, words[1] AS s, words[2] AS p, words[-2] AS last,
                    len(words) > 3 AND words[-1] = '.' AND p <> '' AS is_split,
                    CASE WHEN len(words) = 4 THEN words[3] WHEN len(words) < 4 THEN ''
                    ELSE left(substr(text, length(s) + length(p) + 3), -2) END AS rest
                FROM (
                    SELECT coalesce(whole, '') AS text, ordinality + {chunk.before} AS line,
                        string_split(text, ' ') AS words
                    FROM {text_file(chunk.path, "whole VARCHAR", chunk.longest, SEPARATOR)} WITH ORDINALITY))""")
    except duckdb.InvalidInputException:  # not UTF-8, or a line that is too long
        raise NotPlain(0) from None
    if table.size != chunk.size:
        raise NotPlain(0)
    return table


def _sorted_out(database: Database, table: Table, is_unusual: str, are_quads: bool) -> Table:
    """With a column `form`, and each unusual line read by the means that it needs."""
    graph = f"(?:{_GAP}{_IRI})?" if are_quads else ""
    spaced = rf"^[ \t]*({_NODE}){_GAP}({_IRI}){_GAP}({_NODE}|{_LITERAL}){graph}{_GAP}\.[ \t]*$"
    is_split = f"""regexp_full_match(s, {quoted(_NODE)}) AND regexp_full_match(p, {quoted(_IRI)})
        AND regexp_full_match(o, {quoted(f"{_NODE}|{_LITERAL}")})
        {f"AND regexp_full_match(g, {quoted(f'(?: {_IRI})?')})" if are_quads else ""}"""
    suffix = f"^^{STRING}"
    found = database.table(f"""
        WITH marked AS (
            SELECT *, {is_unusual} AS is_unusual FROM {table}
        ), matched AS (
            SELECT *, if(NOT is_unusual OR ({is_split}), NULL,
                if(p = '', s, s || ' ' || p || ' ' || o || {"g || " if are_quads else ""}' .')) AS text
            FROM marked
        ), parts AS (
            SELECT unnest(coalesce(regexp_extract(text, {quoted(spaced)}, ['s', 'p', 'o']), {{s: s, p: p, o: o}})),
                line, coalesce(text, s || ' ' || p || ' ' || o || ' .') AS text
            FROM matched
        ), formed AS (
            SELECT *, CASE WHEN s = '' OR contains(o, '"^^<{RDF}') THEN {_ODD}
                WHEN starts_with(s, '_') OR starts_with(o, '_') THEN {_WITH_BLANK} ELSE {_PLAIN} END AS form
            FROM parts
        )
        SELECT s, p, CASE WHEN form = {_ODD} THEN text
            WHEN ends_with(o, '"{suffix}') THEN left(o, -{len(suffix)}) ELSE o END AS o, line, form
        FROM formed""")
    parsed = database.upload(f"{COLUMNS}, form INTEGER", _parsed(database, found, are_quads))
    database.rows(f"INSERT INTO {found} SELECT s, p, o, line, form FROM {parsed}")
    return found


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
