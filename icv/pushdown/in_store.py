"""Has the endpoint evaluate a rewritten query, where its engine can be trusted to."""

from collections.abc import Sequence
from itertools import count

from pyoxigraph import BlankNode, Literal, NamedNode, Variable

from icv.endpoint.client import Incomplete
from icv.endpoint.paging import Pager
from icv.endpoint.survey import ANY_TRIPLE, Survey, written
from icv.owl.expressions import Datatype, walk
from icv.pushdown.probes import Probes
from icv.query import dcq
from icv.query.dcq import Query, Relation
from icv.query.sparql import printer as sparql
from icv.query.sparql.portable import PortableDialect
from icv.query.translate import FOCUS
from icv.rdf.datatypes import SPACES, STRING, canonical
from icv.rdf.terms import Term, blank
from icv.rdf.vocabulary import rdf
from icv.reasoning.datalog.rewriting import NotRewritable, Rewriter
from icv.reasoning.datalog.rules import Rule


class InStore:
    def __init__(self, pager: Pager, survey: Survey, rewriter: Rewriter) -> None:
        self.probes = Probes(pager, survey)
        self._pager = pager
        self._profile = pager.client.profile
        self._survey = survey
        self._rewriter = rewriter
        self._blanks = count()

    def prepare(self, queries: Sequence[Query]) -> list[Query]:
        """The queries as the store has to run them. Raises NotRewritable if it cannot, or cannot be trusted to."""
        rewritten = [query for query in map(self._rewriter.query, queries) if query.scope != dcq.FALSE]
        bodies = [query.body for query in rewritten]
        obstacle = self.probes.negation if rewritten else None
        if not obstacle and any(map(sparql.needs_grouping, bodies)):
            obstacle = self.probes.grouping
        if not obstacle and any(self.compares_literals(query) for query in rewritten):
            obstacle = self.probes.literals
        if not obstacle and (most := self._profile.most_subqueries) and self._subqueries(rewritten) > most:
            obstacle = f"its rewriting is too large for {self._profile.name}"
        ranges = (p.range for body in bodies for p in dcq.subformulas(body) if isinstance(p, dcq.InRange))
        if any(isinstance(part, Datatype) and part.derived for each in ranges for part in walk(each)):
            obstacle = obstacle or "the engine cannot read the values of a datatype of the ontology's own"
        if obstacle:
            raise NotRewritable(obstacle)
        return rewritten

    def _subqueries(self, queries: Sequence[Query]) -> int:
        texts = (sparql.pattern(query.head, query.body, self._dialect()) for query in queries)
        return sum(text.count("EXISTS {") + text.count("SELECT ") for text in texts)

    def compares_literals(self, query: Query) -> bool:
        """Whether the answer depends on which values literals have, not only on there being some."""
        atoms = list(dcq.atoms(query.body))
        literal = [atom.object for atom in atoms if atom.predicate in self._survey.datatypes]
        tested: list[dcq.Argument] = []
        for part in dcq.subformulas(query.body):
            if isinstance(part, dcq.InRange | dcq.OneOf):
                tested += dcq.arguments(part)
            elif isinstance(part, dcq.AtLeast):
                tested += [part.variable, *dcq.free_variables(part)]
        joined = (value for value in query.head if literal.count(value) > 1)
        return any(isinstance(value, Literal) or value in tested for value in literal) or any(joined)

    def _dialect(self) -> PortableDialect:
        spelt = [prop for prop in self._survey.datatypes if self._survey.has_spellings(prop)]
        return self._profile.dialect(in_full=True, spelt_properties=spelt)

    def checked(self, queries: Sequence[Query]) -> int:
        scopes = [sparql.pattern(query.head, query.scope, self._dialect()) for query in queries]
        return self._pager.count(str(FOCUS), sparql.union(scopes)) if scopes else 0

    def answers(self, queries: Sequence[Query]) -> list[tuple[Term, ...]]:
        """Each blank node gets a name that nothing else has."""
        if all(query.body == dcq.FALSE for query in queries):
            return []
        pattern = sparql.violations_pattern(queries, self._dialect())
        rows = self._pager.rows(" ".join(map(str, queries[0].head)), pattern, joins_blanks=False)
        if any(None in row for row in rows):
            raise Incomplete(
                f"{self._pager.client.endpoint.name} answered with rows that do not fit the query"
            )
        held = (
            tuple(
                blank(f"r-{next(self._blanks)}") if isinstance(t, BlankNode) else canonical(t)
                for t in row
                if t
            )
            for row in rows
        )
        return list(dict.fromkeys(held))

    def matches(self, rule: Rule) -> bool:
        """Whether a rule's body holds anywhere."""
        if not rule.variables:
            raise NotRewritable("it is about particular individuals")
        queries = self.prepare(
            [Query(tuple(rule.variables), dcq.conjunction(rule.body), dcq.conjunction(rule.guards))]
        )
        if not queries:
            return False
        return bool(
            self._pager.first(str(rule.variables[0]), sparql.violations_pattern(queries, self._dialect()))
        )

    def ill_typed_patterns(self) -> list[tuple[str, list[Relation]]]:
        """For each datatype in use, a pattern for the triples whose literal may not be valid in it."""
        users: dict[NamedNode, list[NamedNode]] = {}
        for prop, datatypes in self._survey.datatypes.items():
            for datatype in datatypes & SPACES.keys() - {STRING, rdf("langString")}:
                users.setdefault(datatype, []).append(prop)
        value, patterns = Variable("o"), []
        for datatype, properties in sorted(users.items(), key=str):
            valid = "1=0" if self.probes.literals else self._dialect().in_range(value, Datatype(datatype))
            links = " ".join(sorted(map(written, properties)))
            pattern = f"VALUES ?p {{ {links} }} {ANY_TRIPLE} FILTER (DATATYPE(?o) = {datatype} && !({valid}))"
            patterns.append((pattern, [Relation(prop) for prop in properties]))
        return patterns
