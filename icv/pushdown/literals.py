"""Finds the ill-typed literals of an endpoint, and what it has made of the others."""

from collections.abc import Collection, Iterable, Sequence

from pyoxigraph import Literal, NamedNode, Variable

from icv.endpoint.fetching import Fetcher
from icv.endpoint.survey import ANY_TRIPLE, Survey, written
from icv.owl.expressions import Datatype
from icv.pushdown.in_store import InStore
from icv.query import dcq
from icv.query.dcq import Relation
from icv.rdf.datatypes import SPACES, STRING
from icv.rdf.temporal import MOMENT_SYNTAX
from icv.rdf.vocabulary import rdf
from icv.reasoning.datalog.rules import Rule


def fetch_ill_typed(fetcher: Fetcher, survey: Survey, store: InStore) -> None:
    """With the literals that only may be so, where the engine cannot tell."""
    relations = survey.sizes.keys() - fetcher.whole - survey.schema
    survey.learn(relations)
    users: dict[NamedNode, list[str]] = {}
    for prop, datatypes in survey.datatypes.items():
        for datatype in (
            datatypes & SPACES.keys() - {STRING, rdf("langString")} if Relation(prop) in relations else ()
        ):
            users.setdefault(datatype, []).append(written(prop))
    for datatype, properties in sorted(users.items(), key=str):
        valid = (
            "1=0" if store.probes.literals else store.dialect().in_range(Variable("o"), Datatype(datatype))
        )
        test = f"FILTER (DATATYPE(?o) = {datatype} && !({valid}))"
        fetcher.matching(
            f"VALUES ?p {{ {' '.join(sorted(properties))} }} {ANY_TRIPLE} {test}", "the literals"
        )


def may_be_altered(datatype: NamedNode) -> bool:
    """Whether stores keep literals of the datatype as native values rather than as text."""
    return SPACES.get(datatype) in ("number", "float", "double", "boolean", "duration", *MOMENT_SYNTAX)


def _looks_at_values(queries: Sequence[dcq.Query]) -> bool:
    parts = [part for query in queries for part in dcq.subformulas(query.body)]
    constants = (argument for part in parts for argument in dcq.arguments(part))
    tests = any(
        isinstance(part, dcq.InRange | dcq.AtLeast | dcq.Passes | dcq.Among | dcq.Defined) for part in parts
    )
    return not queries or len(queries[0].head) > 1 or tests or any(isinstance(c, Literal) for c in constants)


def tells_values_apart(
    queries: Sequence[dcq.Query],
    needs: Collection[Relation],
    rules: Iterable[Rule],
    properties: Collection[NamedNode],
) -> bool:
    """Whether the queries, or a rule that feeds them, can tell apart the literals of the properties."""
    if not any(relation.predicate in properties for relation in needs):
        return False
    feeding = (rule for rule in rules if rule.head and rule.head.relation in needs)
    return _looks_at_values(queries) or any(
        _looks_at_values([dcq.Query((), r.condition, dcq.TRUE)]) for r in feeding
    )
