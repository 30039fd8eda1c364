"""Sends a user's query as it is, where it has no DCQ^not form and nothing that icv infers bears on it."""

from collections.abc import Collection

from icv.endpoint.survey import Survey, written
from icv.pushdown.in_store import StoreQuery
from icv.query.dcq import Relation
from icv.query.sparql.portable import PortableDialect
from icv.query.sparql.reading import UserQuery
from icv.query.sparql.tokens import Token
from icv.rdf.vocabulary import THING, TYPE
from icv.reasoning.datalog.rewriting import NotRewritable


def as_written(query: UserQuery, elsewhere: Collection[Relation]) -> StoreQuery:
    """The relations `elsewhere` have facts that the store lacks. Raises NotRewritable."""
    named, any_property, any_class = query.relations(), query.reads_any_property(), query.reads_any_class()
    if THING in query.iris() or any(r in named or any_property or (any_class and r.cls) for r in elsewhere):
        raise NotRewritable("it reads what is inferred, or what the ontology holds")
    if not query.columns:
        raise NotRewritable("it has no columns")
    dialect = PortableDialect(in_full=True)

    def text(token: Token) -> str:
        if token.kind in ("iri", "literal") and token.term is not None:
            return dialect.term(token.term)
        if token.kind == "variable":
            return f"?u_{token.text[1:]}"
        return token.text.lower() if token.term is not None else token.text

    variables = " ".join(f"?u_{column.value}" for column in query.columns)
    return StoreQuery(variables, f"{{ {' '.join(map(text, query.tokens))} }}")


def individuals(survey: Survey) -> StoreQuery:
    """What such a query counts as checked."""
    facts = {relation.predicate for relation in survey.sizes.keys() - survey.schema}
    links = " ".join(sorted(map(written, facts - {TYPE})))
    classes = " ".join(sorted(written(r.cls) for r in survey.sizes.keys() - survey.schema if r.cls))
    ends = [f"VALUES ?p {{ {links} }} {triple}" for triple in ("?x ?p ?o", "?s ?p ?x") if links]
    ends += [f"VALUES ?c {{ {classes} }} ?x a ?c"] if classes else []
    nodes = " UNION ".join(f"{{ {end} }}" for end in ends)
    return StoreQuery(
        "?x", f"{{ SELECT DISTINCT ?x WHERE {{ {nodes} }} }} FILTER (!isLiteral(?x))" if ends else None
    )
