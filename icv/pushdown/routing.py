"""Decides what of each check an endpoint can be asked, and what has to be downloaded."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from pyoxigraph import NamedNode

from icv.constraints.check import Check
from icv.endpoint.client import Incomplete, QueryRefused
from icv.endpoint.fetching import Fetcher, TooLarge
from icv.endpoint.paging import Pager
from icv.endpoint.survey import Survey
from icv.pushdown import verbatim
from icv.pushdown.in_store import InStore, StoreQuery, subjects_by_relation
from icv.pushdown.lowering import compares_terms, lowered
from icv.pushdown.neighbourhoods import Neighbourhoods, State
from icv.query import dcq
from icv.query.dcq import EVERY_INDIVIDUAL, Query, Relation
from icv.query.evaluation.engine import Row
from icv.rdf.terms import INTERNAL
from icv.reasoning.datalog.rewriting import NotRewritable
from icv.reasoning.datalog.rules import EQUALITY, SWRL, upstream
from icv.reasoning.datalog.schedule import matchable
from icv.validation.run import Run

SEVERAL_NAMES = "some individuals have several names"
_MOST_MERGED = 200
_MOST_NEAR_MERGED = 500
_MOST_TRIPLES_NEAR_MERGED = 20_000


@dataclass(frozen=True)
class Route:
    """The store is asked the `questions`, one for each tag. For the rest, `why` says why not."""

    why: str | None = None
    questions: Mapping[Row, StoreQuery] = field(default_factory=dict)
    scope: StoreQuery | None = None
    local: Sequence[Query] = ()


class Routing:
    """`near` are the individuals whose verdicts equal names may change. They are judged here."""

    def __init__(self, run: Run, pager: Pager, survey: Survey, fetcher: Fetcher) -> None:
        self._run, self._survey, self._fetcher, self._profile = run, survey, fetcher, pager.client.profile
        self._knowledge = knowledge = run.knowledge
        schema = knowledge.schema
        self.occupied = {*survey.sizes, *subjects_by_relation(schema.ontology.rest)}
        self._live = live = matchable(knowledge.rules, {*self.occupied, EVERY_INDIVIDUAL})
        self.watched = [rule for rule in live if rule.head is None or rule.head.relation == EQUALITY]
        self.store = InStore(pager, survey, live, schema)
        local = (statement.triple for statement in schema.ontology.rest)
        self.around = Neighbourhoods(
            fetcher, knowledge.rules, local, survey.sizes, knowledge.equality, knowledge.inputs.explains
        )
        self.merged = knowledge.equality.merged()
        self.near: frozenset[NamedNode] = frozenset()
        self._roots: dict[tuple[object, Row], list[State]] = {}

    @property
    def needs_bounds(self) -> bool:
        program = self._knowledge.program
        has_blanks = any(query.with_blanks for query in self._knowledge.schema.queries)
        return bool(program.unfollowed_on(self.occupied) or (has_blanks and program.clauses))

    def needs(self, goals: Iterable[Relation]) -> Collection[Relation]:
        relations, knowledge = upstream(self._knowledge.rules, goals), self._knowledge
        everything = EVERY_INDIVIDUAL in relations or (
            knowledge.inputs.data_only and knowledge.schema.ontology.rest
        )
        return self._survey.sizes if everything else relations

    def needs_of(self, check: Check) -> Collection[Relation]:
        return self.needs(check.downloads(self._knowledge))

    def why_none_in_place(self) -> str | None:
        knowledge, inputs = self._knowledge, self._knowledge.inputs
        reasons = {
            "owlrl runs here": inputs.reasoner == "owlrl",
            "the ontology has SWRL rules": any(rule.name == SWRL for rule in knowledge.rules),
            "the ontology says more than rules can": self.needs_bounds,
            "--data-only has to see every fact": inputs.data_only and knowledge.schema.ontology.rest,
            "the store holds nothing but axioms": not self._survey.facts,
        }
        why = next((reason for reason, holds in reasons.items() if holds), None)
        return why or (SEVERAL_NAMES if self.merged and not self._set_merged_aside() else None)

    def _set_merged_aside(self) -> bool:
        """Finds those that are `near`, and fetches what decides them. Says whether they are few enough."""
        formulas = [
            *(q.body for check in self._run.listed for q in check.queries),
            *(r.condition for r in self._live),
        ]
        constants: set[object] = {a for rule in self._live if rule.head for a in dcq.arguments(rule.head)}
        for part in dcq.with_definitions(formulas):
            constants.update(part.members if isinstance(part, dcq.Among) else dcq.arguments(part))
        if len(self.merged) > _MOST_MERGED or not constants.isdisjoint(self.merged):
            return False
        roots = self.all_roots()
        try:
            self._fetcher.download(self.needs(self.around.unbounded))
            with self._fetcher.at_most(_MOST_TRIPLES_NEAR_MERGED):
                near = self.around.affected(self.merged, roots) | self.merged
                named = frozenset(
                    n for n in near if isinstance(n, NamedNode) and not n.value.startswith(INTERNAL)
                )
                if self.around.unbounded or len(named) < len(near) or len(near) > _MOST_NEAR_MERGED:
                    return False
                self.around.gather((root, node) for root in roots for node in near)
        except TooLarge:
            return False
        self.near = named
        return True

    def roots(self, check: Check, tag: Row) -> list[State]:
        """The states of a focus of its queries with that tag. A query that is never sent has none."""
        if (key := (check.key, tag)) not in self._roots:
            try:
                plain = [lowered(query) for query in check.queries if query.tag == tag]
            except NotRewritable:
                plain = []
            self._roots[key] = [self.around.add_query((key, i), query) for i, query in enumerate(plain)]
        return self._roots[key]

    def all_roots(self) -> set[State]:
        """With those of the rules for equalities and contradictions."""
        tags = ((check, query.tag) for check in self._run.listed for query in check.queries)
        roots = {root for check, tag in tags for root in self.roots(check, tag)}
        for number, rule in enumerate(self._knowledge.rules):
            if rule.head is not None and rule.head.relation != EQUALITY:
                continue
            if rule.variables:
                roots.add(
                    self.around.add_query(number, Query(tuple(rule.variables), rule.condition, dcq.TRUE))
                )
            else:
                self.around.unbounded.update(atom.relation for atom in rule.body)
        return roots

    def route(self, check: Check) -> Route:
        """It may probe the engine. Raises EndpointError if that cannot be reached."""
        try:
            return self._verbatim(check) if check.own_query else self._rewritten(check)
        except (NotRewritable, QueryRefused, Incomplete) as obstacle:
            return Route(str(obstacle))

    def _verbatim(self, check: Check) -> Route:
        assert check.own_query is not None
        if not self._profile.runs_any_query or self.merged:
            return Route(check.why_opaque)
        elsewhere = {rule.head.relation for rule in self._live if rule.head}
        elsewhere.update(subjects_by_relation(self._knowledge.schema.ontology_statements))
        return Route(
            None, {(): verbatim.as_written(check.own_query, elsewhere)}, verbatim.individuals(self._survey)
        )

    def _rewritten(self, check: Check) -> Route:
        knowledge = self._knowledge
        if why := check.why_not_in_place or (None if check.queries else "it has nothing to ask"):
            return Route(why)
        if (
            knowledge.inputs.data_only
            and knowledge.sources.ontology
            and any(map(compares_terms, check.queries))
        ):
            return Route("--data-only has to see every fact")
        by_tag: dict[Row, list[Query]] = {}
        for query in check.queries:
            by_tag.setdefault(query.tag, []).append(query)
        scope, questions, local = self.store.scope(check.candidates, self.near), {}, []
        for tag, queries in by_tag.items():
            try:
                questions[tag] = self.store.question(queries, self.near)
            except NotRewritable as obstacle:
                why = why or str(obstacle)
                local += queries
        if questions and why:
            why = f"for a part of it, {why}"
        return Route(why, questions, scope, local)
