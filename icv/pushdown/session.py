"""Runs the checks on an endpoint, and fetches what that takes.

Where it can, the store counts the violations, and only the facts around those that will be shown are fetched. They
are judged again here, which gives the messages and catches an engine that erred. Otherwise the classes and
properties that the check needs are downloaded. Whatever fails leaves the check inconclusive.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from pyoxigraph import BlankNode

from icv.constraints.check import Check
from icv.constraints.lints.check import LintCheck
from icv.constraints.lints.rules import Linter
from icv.constraints.literals import WELL_TYPED
from icv.endpoint.client import Client, Incomplete, QueryRefused
from icv.endpoint.document import EndpointDocument
from icv.endpoint.fetching import Fetcher
from icv.endpoint.paging import Pager
from icv.endpoint.survey import Survey, open_graphs
from icv.errors import EndpointError
from icv.knowledge.documents import Documents
from icv.knowledge.inputs import Inputs
from icv.knowledge.view import UNBOUND
from icv.knowledge.vocabulary import Vocabulary
from icv.progress import announce
from icv.pushdown.costs import FEW_VIOLATIONS, Costs
from icv.pushdown.lints import EndpointUsage
from icv.pushdown.literals import fetch_ill_typed, may_be_altered, tells_values_apart
from icv.pushdown.routing import SEVERAL_NAMES, Route, Routing
from icv.query import dcq
from icv.query.dcq import EVERY_INDIVIDUAL, Relation
from icv.query.evaluation.engine import Row
from icv.rdf.names import listing
from icv.rdf.terms import Term, is_blank
from icv.rdf.vocabulary import SAME_AS
from icv.reasoning.datalog.rewriting import NotRewritable
from icv.reasoning.datalog.rules import Rule
from icv.reasoning.saturation.clauses import reads, writes
from icv.validation.remote_results import RemoteCheck, RemoteResults
from icv.validation.run import checks_of, materialised

_MOST_RULES_ASKED = 40
_SMALL_STORE = 10_000
_IS_SOONER = "that is quicker than asking the store for so much"


class Session:
    """`run` holds what has been fetched so far, and the store's verdicts.

    With a `limit`, the store need send no more violations of a check. Without `checks`, it is only surveyed.
    """

    def __init__(self, inputs: Inputs, limit: int | None = None, *, checks: bool = True) -> None:
        assert inputs.endpoint is not None
        self.client = Client(inputs.endpoint)
        self._limit = None if limit is None else max(limit, 1)  # one shows their severity
        self._sources = Documents(inputs)
        self._document = EndpointDocument(inputs.endpoint.name)
        self._sources.data = [self._document]
        self._results = RemoteResults()
        checks_of(
            self._sources, self._sources.schema()
        )  # a fault in the files should not wait for the network
        self.has_evidence = True
        self.pager: Pager | None = None
        try:
            self._connect(inputs.graphs, inputs.endpoint.max_download)
        except EndpointError as error:
            if self.pager is None and not isinstance(error, Incomplete):
                raise
            self._results.failure = str(error)
        self._rebuild()
        if not self._results.failure:
            self._why_not_in_place = self._prepare()
            if checks:
                self._check()

    def _connect(self, graphs: Sequence[str], cap: int) -> None:
        announce(f"Surveying {self._document.name}")
        self.pager, self._results.failure = open_graphs(self.client, graphs)
        if self.pager:
            self._survey = Survey(self.pager)
            self._fetcher = Fetcher(self._document, self.pager, self._survey, cap)
            self._costs = Costs(self._survey, self._fetcher, self.client.profile.scan_cost, self._limit)
            self._fetcher.schema()
            self._fetcher.download([Relation(SAME_AS)])
            self._results.facts = self._survey.facts

    def _rebuild(self) -> None:
        self.run = replace(materialised(self._sources), remote=self._results)
        self.knowledge = self.run.knowledge

    def _reroute(self) -> Routing:
        assert self.pager is not None
        self._constraints = self.run.listed
        self._routing = Routing(self.run, self.pager, self._survey, self._fetcher)
        return self._routing

    def _prepare(self) -> str | None:
        """Learns what the checks read. Returns why none of them is to run in place, if that is so."""
        routing, survey = self._reroute(), self._survey
        needs = [routing.needs_of(check) for check in self._constraints]
        self._takes_all = self._is_all_cheaper()
        if self._takes_all:
            return _IS_SOONER
        watched = routing.needs(atom.relation for rule in routing.watched for atom in rule.body)
        try:
            survey.learn(relation for own in (*needs, watched) for relation in own)
            self._document.datatypes = {each for datatypes in survey.datatypes.values() for each in datatypes}
            if self._document.datatypes & self.knowledge.schema.classes:  # they are not classes after all
                self._rebuild()
                routing = self._reroute()
            return routing.why_none_in_place()
        except EndpointError as error:
            return str(error)

    def _is_all_cheaper(self) -> bool:
        needs = (self._routing.needs_of(c) for c in self._constraints if c.key not in self._results.checks)
        return self._costs.is_all_cheaper(needs, any(check.reads_assertions for check in self.run.checks))

    def route(self, check: Check) -> Route:
        return Route(self._why_not_in_place) if self._why_not_in_place else self._routing.route(check)

    def _check(self) -> None:
        routing = self._routing
        if routing.needs_bounds:
            self._download_for_clauses()
        (self._download_for_rules if self._why_not_in_place else self._check_rules)(routing.watched)
        if self._costs.is_weighed:
            self._download_first()
        waiting: list[Check] = []
        for number, check in enumerate(self._constraints, 1):
            announce(f"Checking {number:,} of {len(self._constraints):,} in the store: {check.text}")
            waiting += [] if self._ask(check, may_wait=True) else [check]
        for check in waiting:
            self._ask(check, may_wait=False)
        self._gather_evidence()
        if not self._has_all:
            self._lint()
            self._find_ill_typed()
        try:
            self._confirm()
        except Incomplete as error:  # a download could not be read
            self._results.failure = str(error)
        self._note_losses()

    def _download_first(self) -> None:
        """What has to be downloaded anyway may leave little that is worth asking."""
        with suppress(EndpointError):  # each check then meets the fault for itself
            for check in () if self._takes_all else self._constraints:
                if not (route := self.route(check)).questions:
                    self._download(check, route.why or "")
            if self._is_all_cheaper():
                self._fetcher.download(self._survey.sizes)

    @property
    def _has_all(self) -> bool:
        return not self._fetcher.lacks(self._survey.sizes)

    def _download_for_clauses(self) -> None:
        """Bounds and witnesses are worked out here, from all the facts that they can depend on."""
        clauses = self.knowledge.program.clauses
        goals = {relation for clause in clauses for relation in reads(clause) | writes(clause)} - {
            EVERY_INDIVIDUAL
        }
        goals |= {relation for item in (*self.knowledge.rules, *clauses) for relation in reads(item)}
        try:
            self._fetcher.download(self._routing.needs(goals))
        except EndpointError as error:
            self._results.failure = f"the ontology says more than rules can, and {error}"

    def _check_rules(self, rules: list[Rule]) -> None:
        """Equalities and contradictions are rare, so the store is only asked whether there are any."""
        for number, rule in enumerate(rules):
            try:
                if number < _MOST_RULES_ASKED and not self._routing.store.matches(rule):
                    continue
            except (NotRewritable, EndpointError):
                pass
            self._download_for_rules([rule])

    def _download_for_rules(self, rules: list[Rule]) -> None:
        for rule in rules:
            try:
                self._fetcher.download(self._routing.needs(atom.relation for atom in rule.body))
            except EndpointError as error:
                if rule.head:  # every verdict depends on which names are equal
                    self._results.failure = f"could not find out which individuals are equal: {error}"
                else:
                    self._results.gaps[f"could not look for contradictions: {error}"] = None

    def _ask(self, check: Check, may_wait: bool) -> bool:
        """One with many violations waits for the downloads of the others, which may serve it too."""
        routing, checks = self._routing, self._results.checks
        if check.key in checks:
            return True
        try:
            route = self.route(check)
            if not route.questions:
                self._download(check, route.why or "")
                return True
            if (most := self._costs.most_violations(routing.needs_of(check))) == 0:
                self._download(check, _IS_SOONER)
                return True
            counts = self.client.map(
                lambda question: routing.store.count(question, most and most + 1), route.questions.values()
            )
            if most and sum(counts) > most:
                self._download(check, _IS_SOONER)
            elif most and may_wait and sum(counts) > FEW_VIOLATIONS:
                return False
            else:
                self._fetcher.download(routing.needs(dcq.relations(query.body for query in route.local)))
                checks[check.key] = self._answered(
                    check, route, dict(zip(route.questions, counts, strict=True))
                )
        except (NotRewritable, QueryRefused, Incomplete) as obstacle:
            self._download(check, str(obstacle))
        except EndpointError as error:
            checks[check.key] = RemoteCheck("endpoint", failure=str(error))
        return True

    def _answered(self, check: Check, route: Route, counts: Mapping[Row, int]) -> RemoteCheck:
        store, limit = self._routing.store, self._limit if check.counts_rows else None
        assert route.scope is not None
        wanted = {
            tag: min(counts[tag], limit) if limit and question.is_countable else counts[tag]
            for tag, question in route.questions.items()
        }
        unsent = {tag: counts[tag] - number for tag, number in wanted.items() if number < counts[tag]}
        result = RemoteCheck(
            "download" if route.why else "endpoint",
            why=route.why,
            checked=store.count(route.scope),
            unsent=unsent,
            local_tags={query.tag for query in route.local},
            local_foci=self._routing.near,
        )
        if check.own_query:
            rows = store.rows(route.questions[()], wanted[()], not unsent)
            if any(isinstance(term, BlankNode) for row in rows for term in row):
                raise NotRewritable("its rows hold blank nodes, which are known by all their triples")
            return replace(result, found=[tuple(term or UNBOUND for term in row) for row in rows])
        parts = self.client.map(
            lambda tag: store.answers(route.questions[tag], wanted[tag], tag not in unsent), wanted
        )
        return replace(result, rows=[row for part in parts for row in part])

    def _download(self, check: Check, why: str) -> None:
        try:
            self._fetcher.download(self._routing.needs_of(check))
            result = RemoteCheck("download", why=why)
        except EndpointError as error:
            result = RemoteCheck(
                "download", why=why, failure=f"{why}, and {error}" if why != str(error) else why
            )
        self._results.checks[check.key] = result

    def _gather(self, foci: Iterable[tuple[Check, Row, Term]]) -> None:
        routing = self._routing
        visits = [(root, focus) for check, tag, focus in foci for root in routing.roots(check, tag)]
        self._fetcher.download(routing.needs(routing.around.unbounded))
        routing.around.gather(visits)

    def _gather_evidence(self) -> None:
        checks = self._results.checks
        found = [(check, row) for check in self._constraints for row in checks[check.key].rows or ()]
        try:
            if any(is_blank(term) for _, row in found for term in row):
                self._fetcher.blanks()
            foci = [(check, dcq.tag_of(row), row[0]) for check, row in found if not is_blank(row[0])]
            at_blanks = {(check.key, dcq.tag_of(row)): check for check, row in found if is_blank(row[0])}
            nodes = {t for triple in self._document.blank_triples if at_blanks for t in triple if is_blank(t)}
            self._gather([*foci, *((check, tag, n) for (_, tag), check in at_blanks.items() for n in nodes)])
        except EndpointError as error:
            self._results.warnings.append(f"the facts around the violations could not be fetched: {error}")
            checks |= {check.key: replace(checks[check.key], is_bare=True) for check, _ in found}
            self.has_evidence = False

    def _find_ill_typed(self) -> None:
        try:
            if any(check.judges_triples for check in self.run.checks):
                fetch_ill_typed(self._fetcher, self._survey, self._routing.store)
        except EndpointError as error:
            self._note_literal_gap(f"could not look for ill-typed literals: {error}")

    def _note_literal_gap(self, text: str) -> None:
        self._results.lesser_gaps.setdefault(WELL_TYPED.key, []).append(text)

    def _lint(self) -> None:
        knowledge = self.knowledge
        assert self.pager is not None
        usage = EndpointUsage(self._fetcher, self.pager, self._survey, knowledge.schema.once(Vocabulary))
        linter = Linter(knowledge.schema, usage, knowledge.equality, knowledge.asserted.labels)
        for check in (check for check in self.run.checks if isinstance(check, LintCheck)):
            announce(f"Looking for lints in the store: {check.id}")
            try:
                hits = check.hits(linter)
            except EndpointError as error:
                self._results.lesser_gaps[check.key] = [f"could not look for {check.id} lints: {error}"]
                hits = []
            self._results.checks[check.key] = RemoteCheck("endpoint", found=hits)

    def _confirm(self) -> None:
        """Builds the knowledge base, and downloads for each check on which it and the store disagree."""
        checks, survey = self._results.checks, self._survey
        if survey.facts <= _SMALL_STORE and survey.schema and not any(c.checked for c in checks.values()):
            self._try_download(survey.sizes)  # it may hold nothing but an annotated ontology
        self._rebuild()
        before = len(self._document), self._fetcher.has_all_blanks
        has_more_names = self.knowledge.equality.merged() != self._routing.merged
        for constraint in self._constraints:
            check = checks[constraint.key]
            if check.checked is not None and has_more_names:
                self._download(constraint, SEVERAL_NAMES)
            elif check.rows and not check.is_bare and not check.confirm(constraint.rows(self.knowledge)):
                self._download(constraint, "the store's answer did not fit its facts")
        if has_more_names:
            self._download_for_rules(self._routing.watched)
        if before != (len(self._document), self._fetcher.has_all_blanks):
            self._rebuild()
        if self._has_all:
            self._results.facts = None

    def _try_download(self, relations: Collection[Relation]) -> None:
        try:
            self._fetcher.download(relations)
        except EndpointError as error:
            self._results.gaps[str(error)] = None

    def _note_losses(self) -> None:
        knowledge, checks = self.knowledge, self._results.checks
        # After one download of everything it is not known which property has which datatype.
        datatypes = self._survey.datatypes or dict.fromkeys(
            (relation.predicate for relation in self._survey.sizes if self._takes_all and not relation.cls),
            knowledge.asserted.datatypes,
        )
        altered = {prop for prop, own in datatypes.items() if any(map(may_be_altered, own))}
        affected = [
            check
            for check in self._constraints
            if tells_values_apart(check.queries, self._routing.needs_of(check), knowledge.rules, altered)
        ]
        try:
            if affected and (loss := self._routing.store.probes.lost_distinctions):
                names = listing([f"'{check.text}'" for check in affected], most=3)
                self._results.warnings.append(f"{loss}; this can change the verdict on {names}")
                checks |= {check.key: replace(checks[check.key], may_be_altered=True) for check in affected}
        except EndpointError as error:
            self._note_literal_gap(f"could not find out how the store keeps literals: {error}")

    def include(self, nodes: Collection[Term]) -> None:
        """Fetches the neighbourhoods of individuals that may violate nothing."""
        asked = (check for check in self._constraints if self._results.checks[check.key].checked is not None)
        self._gather((check, query.tag, node) for check in asked for query in check.queries for node in nodes)
        self._refresh()

    def surround(self, nodes: Collection[Term]) -> None:
        """Fetches all that a change at the nodes can affect, so that it can be validated here."""
        routing, roots = self._routing, self._routing.all_roots()
        self._fetcher.download(routing.needs(routing.around.unbounded))
        routing.around.affected(nodes, roots)
        self._refresh()

    def include_blanks(self) -> bool:
        """Fetches every triple with a blank node. Says whether that changed their labels."""
        if self._fetcher.has_all_blanks:
            return False
        self._fetcher.blanks()
        self._refresh()
        return True

    def download_all(self) -> None:
        """Fetches every relation that bears on a verdict."""
        goals = {
            relation for constraint in self._constraints for relation in constraint.downloads(self.knowledge)
        }
        self._fetcher.download(
            self._routing.needs(
                goals | {atom.relation for rule in self.knowledge.rules for atom in rule.body}
            )
        )
        self._refresh()

    def _refresh(self) -> None:
        self._rebuild()
        for constraint in self._constraints:
            check = self._results.checks[constraint.key]
            if check.rows and not check.is_bare and not check.confirm(constraint.rows(self.knowledge)):
                raise Incomplete(f"the data of {self._document.name} changed while it was being read")
