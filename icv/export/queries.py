"""Writes constraints out as queries, for reading or for running elsewhere."""

import re
from collections.abc import Sequence
from dataclasses import replace

from icv.constraints.axioms import is_rule, selected_constraints
from icv.constraints.check import Check
from icv.constraints.queries import QueryConstraint
from icv.errors import UsageError
from icv.export.shapes_file import export_shapes
from icv.knowledge.documents import Documents
from icv.knowledge.schema import Schema
from icv.query import dcq
from icv.query.dcq_text import show_query
from icv.query.sparql import printer as sparql
from icv.query.sparql.portable import PortableDialect, string
from icv.query.sparql.reading import UserQuery
from icv.query.sparql.templates import fill, indent
from icv.query.translate import FOCUS, VALUE
from icv.rdf.names import counted
from icv.validation.results import Translation, unchecked

TARGETS = ("dcq", "sparql", "shacl")


def export(sources: Documents, to: str) -> Translation:
    if to == "shacl":
        if sources.shapes:
            raise UsageError("--shapes are SHACL already; translate them --to sparql or --to dcq")
        return export_shapes(sources, _comment)
    schema = sources.schema()
    everything: list[Check] = [*selected_constraints(schema)]
    if sources.shapes:
        from icv.export.shape_queries import as_queries

        everything += as_queries(sources, schema)
    if to == "sparql":
        everything = [
            replace(c, reason="a SWRL rule has no SPARQL form") if is_rule(c) else c for c in everything
        ]
    if to == "dcq":
        everything = [
            replace(c, reason=f"it has no DCQ^not form: {c.outside_fragment}") if c.outside_fragment else c
            for c in everything
        ]
    constraints = [constraint for constraint in everything if not constraint.reason]
    if to == "dcq":
        queries = {constraint.id: _dcq(constraint, schema) for constraint in constraints}
        text = "\n".join(queries.values())
    else:
        queries = {constraint.id: _sparql([constraint], sources, schema) for constraint in constraints}
        text = _sparql(constraints, sources, schema) if constraints else ""
    skipped = [constraint for constraint in everything if constraint.reason]
    warnings = [*sources.warnings(), *(f"{c.location}: skipped '{c.text}': {c.reason}" for c in skipped)]
    if schema.inferred and to == "sparql":
        warnings.append(
            f"the queries do no reasoning; run them on a store that infers with the ontology's "
            f"{counted(len(schema.inferred), 'other axiom')}"
        )
    text = "".join(_comment(f"skipped: {c.text}: {c.reason}") + "\n" for c in skipped) + text
    return Translation(
        text=text, queries=queries, skipped=tuple(map(unchecked, skipped)), warnings=tuple(warnings)
    )


def _comment(text: str) -> str:
    # Some engines expand \u escapes before they parse, even in a comment.
    return "# " + re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]|\\(?=[uU])", " ", text)


def _dcq(constraint: Check, schema: Schema) -> str:
    if isinstance(constraint, QueryConstraint):
        return f"{_comment(f'{constraint.id}: {constraint.label}')}\n{constraint.text}\n"
    possible = [query for query in constraint.queries if query.body != dcq.FALSE] or constraint.queries[:1]
    lines = [_comment(f"{constraint.id}: {constraint.text}"), *(show_query(q, schema.name) for q in possible)]
    return "\n".join(lines) + "\n"


def _sparql(constraints: Sequence[Check], sources: Documents, schema: Schema) -> str:
    """One query, so that the output runs as it is. With several constraints, `?constraint` tells which."""
    if len(constraints) == 1 and isinstance(constraints[0], QueryConstraint):
        return f"{constraints[0].select.text.rstrip()}\n"
    declared = schema.declarations
    dialect = PortableDialect(sources.prefixes, declared.object_properties - declared.data_properties)
    branches: list[str] = []
    for constraint in constraints:
        lines = [
            _comment(f"{constraint.id}: {constraint.text}"),
            _subquery(constraint.select, len(branches), dialect)
            if isinstance(constraint, QueryConstraint)
            else sparql.violations_pattern(constraint.queries, dialect),
        ]
        branches.append(
            "\n".join(
                [*lines, f"BIND ({string(constraint.id)} AS ?constraint)"] if len(constraints) > 1 else lines
            )
        )
    heads = [c.select.columns for c in constraints if isinstance(c, QueryConstraint)]
    heads += (query.head for c in constraints for query in c.queries)
    head = (FOCUS, VALUE)[: max(1, *map(len, heads))]
    variables = " ".join([*map(str, head), *(["?constraint"] if len(constraints) > 1 else [])])
    query = fill("violations", variables=variables, pattern=indent(sparql.union(branches)))
    return f"{dialect.prologue()}{query}\n"


def _subquery(query: UserQuery, number: int, dialect: PortableDialect) -> str:
    """A user's query as one branch of many: free of its own prefixes, and with names that cannot clash."""
    pieces, end = [], query.tokens[0].start
    for token in query.tokens:
        gap, text = query.text[end : token.start], query.text[token.start : token.end]
        if token.kind in ("variable", "blank"):
            text += f"_{number}"
        elif token.term and token.kind in ("iri", "literal"):
            text = dialect.term(token.term)
        pieces += ["\n" + gap.rpartition("\n")[2] if "\n" in gap else gap, text]
        end = token.end
    pairs = zip(query.columns, (FOCUS, VALUE), strict=False)
    return "\n".join(["{", indent("".join(pieces)), "}", *(f"BIND ({c}_{number} AS {n})" for c, n in pairs)])
