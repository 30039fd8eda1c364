"""Has the endpoint evaluate a rewritten query, where its engine can be trusted to."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import count
from typing import NamedTuple

from pyoxigraph import BlankNode, Literal, NamedNode, Variable

from icv.endpoint.paging import Pager
from icv.endpoint.results import Node
from icv.endpoint.survey import Survey, unfit
from icv.knowledge.schema import Schema
from icv.owl.expressions import Datatype, walk
from icv.pushdown.lowering import compares_terms, lowered
from icv.pushdown.probes import Probes
from icv.query import dcq
from icv.query.dcq import Query, Relation, relation_of
from icv.query.evaluation.engine import Row
from icv.query.paths import Step, steps
from icv.query.sparql import printer as sparql
from icv.query.sparql.portable import PortableDialect
from icv.query.translate import FOCUS
from icv.rdf.datatypes import canonical
from icv.rdf.terms import Statement, blank
from icv.reasoning.datalog.rewriting import NotRewritable, Rewriter
from icv.reasoning.datalog.rules import Rule, upstream


class StoreQuery(NamedTuple):
    """A pattern whose rows are violations; none if there can be none. `queries` are what it was rewritten from.

    Unless it `is_countable`, two rows may be spellings of one answer.
    """

    variables: str
    pattern: str | None
    queries: Sequence[Query] = ()
    is_countable: bool = True


class InStore:
    def __init__(self, pager: Pager, survey: Survey, rules: Sequence[Rule], schema: Schema) -> None:
        self.probes = probes = Probes(pager, survey)
        self._pager, self._survey, self._rules = pager, survey, rules
        self._profile = pager.client.profile
        self._blanks = count()
        self._count = cache(pager.count)
        # Shapes see all the triples of the ontology, and other checks only its facts.
        self._rewriters = {
            by_term: Rewriter(
                rules, survey.sizes, survey.datatypes, subjects_by_relation(own), lambda: probes.paths
            )
            for by_term, own in ((False, schema.ontology.rest), (True, schema.ontology_statements))
        }

    def question(self, queries: Sequence[Query], avoided: Iterable[NamedNode] = ()) -> StoreQuery:
        """At all foci but the `avoided`. Raises NotRewritable if the store cannot be asked, or not be trusted."""
        by_term, plain = any(map(compares_terms, queries)), list(map(lowered, queries))
        rewritten = [dcq.restricted(self._rewriters[by_term].query(query), avoided, False) for query in plain]
        rewritten = [query for query in rewritten if query.body != dcq.FALSE]
        variables = " ".join(map(str, plain[0].head))
        if not rewritten:
            return StoreQuery(variables, None, plain)
        if obstacle := self._obstacle(rewritten, by_term) or (by_term and self._why_respelt(plain)):
            raise NotRewritable(obstacle)
        pattern = sparql.violations_pattern(rewritten, self.dialect(by_term))
        most = self._profile.most_subqueries
        if most and pattern.count("EXISTS {") + pattern.count("SELECT ") > most:
            raise NotRewritable(f"its rewriting is too large for {self._profile.name}")
        spelt = {
            a.object for q in rewritten for a in dcq.atoms(q.body) if self._survey.has_spellings(a.predicate)
        }
        return StoreQuery(variables, pattern, plain, by_term or spelt.isdisjoint(plain[0].head))

    def _obstacle(self, queries: Sequence[Query], by_term: bool) -> str | None:
        parts = [part for query in queries for part in dcq.subformulas(query.body)]
        ranges = (part.range for part in parts if isinstance(part, dcq.InRange))
        if any(isinstance(part, Datatype) and part.derived for each in ranges for part in walk(each)):
            return "the engine cannot read the values of a datatype of the ontology's own"
        probes, has_paths = (
            self.probes,
            any(isinstance(p, dcq.Link) and not isinstance(p.path, Step) for p in parts),
        )
        obstacle = probes.negation or (probes.paths if has_paths else None)
        if not obstacle and any(sparql.needs_grouping(query.body) for query in queries):
            obstacle = probes.grouping
        if not obstacle and any(self._compares_literals(query, by_term) for query in queries):
            obstacle = probes.terms if by_term else probes.literals
        return obstacle

    def _why_respelt(self, queries: Sequence[Query]) -> str | None:
        """To a shape, a value that is inferred from two spellings is one."""
        for relation in dcq.relations(query.body for query in queries):
            sources = self._survey.sizes.keys() & upstream(self._rules, [relation])
            if (
                not relation.cls
                and sources - {relation}
                and any(self._survey.has_spellings(p) for p, _ in sources)
            ):
                return "it reads literals that are inferred"
        return None

    def _compares_literals(self, query: Query, by_term: bool) -> bool:
        """Whether the answer depends on which values literals have, not only on there being some."""
        literal: Counter[dcq.Argument] = Counter()
        tested: list[dcq.Argument] = []
        for part in dcq.subformulas(query.body):
            if isinstance(part, dcq.Atom) and part.predicate in self._survey.datatypes:
                literal[part.object] += 1
            elif isinstance(part, dcq.Link):
                followed = (step.predicate for step, _, _ in steps(part.path))
                if any(isinstance(p, Variable) or p in self._survey.datatypes for p in followed):
                    literal.update(
                        dcq.arguments(part)[1:2] if isinstance(part.path, Step) else dcq.arguments(part)
                    )
            elif isinstance(part, dcq.InRange | dcq.OneOf):
                tested += dcq.arguments(part)
            elif isinstance(part, dcq.AtLeast):
                tested += [part.variable, *dcq.free_variables(part)]
            elif (isinstance(part, dcq.Passes) and part.test != "nodeKind") or (
                isinstance(part, dcq.Among) and any(isinstance(member, Literal) for member in part.members)
            ):
                return True
        joined = (value for value, uses in literal.items() if uses > 1 and (by_term or value in query.head))
        return any(isinstance(value, Literal) or value in tested for value in literal) or any(joined)

    def dialect(self, by_term: bool = False) -> PortableDialect:
        spelt = [prop for prop in self._survey.datatypes if not by_term and self._survey.has_spellings(prop)]
        return self._profile.dialect(in_full=True, spelt_properties=spelt)

    def scope(self, queries: Sequence[Query], avoided: Iterable[NamedNode]) -> StoreQuery:
        scopes = [Query(query.head, query.scope, dcq.TRUE) for query in queries]
        return (
            self.question(scopes, avoided)._replace(variables=str(FOCUS)) if scopes else StoreQuery("", None)
        )

    def count(self, question: StoreQuery, most: int | None = None) -> int:
        return self._count(question.variables, question.pattern, most) if question.pattern else 0

    def answers(self, question: StoreQuery, number: int, is_all: bool) -> list[Row]:
        """Each blank node gets a name that nothing else has."""
        rows = self.rows(question, number, is_all)
        if any(None in row for row in rows):
            raise unfit(self._pager)
        tag = question.queries[0].tag if rows else ()
        as_held = (lambda term: term) if tag else canonical
        held = (
            (
                *(
                    blank(f"r-{next(self._blanks)}") if isinstance(t, BlankNode) else as_held(t)
                    for t in row
                    if t
                ),
                *tag,
            )
            for row in rows
        )
        return list(dict.fromkeys(held))

    def rows(self, question: StoreQuery, number: int, is_all: bool) -> list[tuple[Node | None, ...]]:
        if not number or not question.pattern:
            return []
        most = None if is_all else number
        rows = self._pager.rows(
            question.variables, question.pattern, most=most, expected=number, joins_blanks=False
        )
        return [
            tuple(self._profile.restored(t) if isinstance(t, Literal) else t for t in row) for row in rows
        ]

    def matches(self, rule: Rule) -> bool:
        """Whether a rule's body holds anywhere."""
        if not rule.variables:
            raise NotRewritable("it is about particular individuals")
        query = Query(tuple(rule.variables), dcq.conjunction(rule.body), dcq.conjunction(rule.guards))
        return bool(self.count(self.question([query]), 1))


def subjects_by_relation(statements: Iterable[Statement]) -> Mapping[Relation, list[NamedNode]]:
    found: dict[Relation, list[NamedNode]] = {}
    for subject, predicate, value, _ in statements:
        found.setdefault(relation_of(predicate, value), []).append(subject)
    return found
