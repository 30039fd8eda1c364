"""Decides how each constraint is checked on an endpoint, and fetches what that takes.

Where it can, the store finds the violations, and only the facts around those are fetched. They are judged
again here, which gives the messages and catches an engine that erred. Otherwise the classes and properties
that the constraint needs are downloaded. Whatever fails leaves the constraint inconclusive.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from pyoxigraph import NamedNode

from icv.constraints.check import Check
from icv.constraints.lints.check import LintCheck
from icv.constraints.lints.rules import Linter
from icv.constraints.literals import WELL_TYPED
from icv.endpoint.client import Client, Incomplete, QueryRefused
from icv.endpoint.document import EndpointDocument, Fetcher
from icv.endpoint.paging import Pager
from icv.endpoint.survey import Survey, open_graphs
from icv.errors import EndpointError
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.documents import Documents
from icv.knowledge.inputs import Inputs
from icv.knowledge.vocabulary import Vocabulary
from icv.progress import announce
from icv.pushdown.in_store import InStore
from icv.pushdown.lints import EndpointUsage
from icv.pushdown.neighbourhoods import Neighbourhoods, State
from icv.pushdown.probes import looks_at_values, may_be_altered
from icv.query import dcq
from icv.query.dcq import EVERY_INDIVIDUAL, Relation, relation_of
from icv.rdf.names import listing
from icv.rdf.terms import Term, is_blank
from icv.rdf.vocabulary import SAME_AS
from icv.reasoning.datalog.rewriting import NotRewritable, Rewriter
from icv.reasoning.datalog.rules import EQUALITY, SWRL, Rule, upstream
from icv.reasoning.datalog.schedule import matchable
from icv.reasoning.saturation.clauses import reads, writes
from icv.validation.remote_results import RemoteCheck, RemoteResults
from icv.validation.run import checks_of, materialised

_MOST_RULES_ASKED = 40
_SMALL_STORE = 10_000


class Session:
    """`run` holds what has been fetched so far, and the store's verdicts."""

    def __init__(self, inputs: Inputs) -> None:
        assert inputs.endpoint is not None
        self.client = Client(inputs.endpoint)
        self._sources = Documents(inputs)
        self._document = EndpointDocument(inputs.endpoint.name)
        self._sources.data = [self._document]
        self._results = RemoteResults()
        self._roots: dict[str, list[State]] = {}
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
            self._check()

    def _connect(self, graphs: Sequence[str], cap: int) -> None:
        announce(f"Surveying {self._document.name}")
        self.pager, self._results.failure = open_graphs(self.client, graphs)
        if self.pager:
            self._survey = Survey(self.pager)
            self._fetcher = Fetcher(self._document, self.pager, self._survey, cap)
            self._fetcher.schema()
            self._fetcher.download([Relation(SAME_AS)])
            self._results.facts = self._survey.facts

    def _rebuild(self) -> None:
        self.run = replace(materialised(self._sources), remote=self._results)
        self.knowledge = self.run.knowledge

    def _check(self) -> None:
        knowledge, survey = self.knowledge, self._survey
        assert self.pager is not None
        facts = [statement.triple for statement in knowledge.schema.ontology.rest]
        background: dict[Relation, list[NamedNode]] = {}
        for subject, predicate, value in facts:
            background.setdefault(relation_of(predicate, value), []).append(subject)
        self._rules = knowledge.rules
        live = matchable(self._rules, {*survey.sizes, *background, EVERY_INDIVIDUAL})
        self._store = InStore(self.pager, survey, Rewriter(live, survey.sizes, survey.datatypes, background))
        self._around = Neighbourhoods(self._fetcher, self._rules, facts)
        self._constraints = self.run.listed
        self._watched = [rule for rule in live if rule.head is None or rule.head.relation == EQUALITY]
        self._download_for_clauses({*survey.sizes, *background})
        whole = self._why_download_all(knowledge)
        self._download_for_rules(self._watched) if whole else self._check_rules(self._watched)
        for number, constraint in enumerate(self._constraints, 1):
            announce(f"Checking {number:,} of {len(self._constraints):,} in the store: {constraint.text}")
            why = (whole if constraint.queries else None) or constraint.why_not_in_place
            self._download(constraint, why) if why else self._ask(constraint)
        self._lint()
        self._gather_evidence()
        self._find_ill_typed()
        self._confirm()
        self._note_losses()

    def _why_download_all(self, knowledge: KnowledgeBase) -> str | None:
        inputs = knowledge.inputs
        if knowledge.equality:
            return "some individuals have several names"
        if inputs.reasoner == "owlrl":
            return "owlrl runs here"
        if any(rule.name == SWRL for rule in self._rules):
            return "the ontology has SWRL rules"
        if self._for_clauses:
            return "the ontology says more than rules can"
        return (
            "--data-only has to see every fact"
            if inputs.data_only and knowledge.schema.ontology.rest
            else None
        )

    def _download_for_clauses(self, occupied: Collection[Relation]) -> None:
        """Bounds and witnesses are worked out here, from all the facts that they can depend on."""
        program = self.knowledge.program
        has_blanks = any(query.with_blanks for query in self.knowledge.schema.queries)
        self._for_clauses = bool(program.unfollowed_on(occupied) or (has_blanks and program.clauses))
        if self._for_clauses:
            goals = {relation for clause in program.clauses for relation in reads(clause) | writes(clause)}
            goals -= {EVERY_INDIVIDUAL}
            goals |= {relation for item in (*self._rules, *program.clauses) for relation in reads(item)}
            try:
                self._fetcher.download(self._needs(goals))
            except EndpointError as error:
                self._results.failure = f"the ontology says more than rules can, and {error}"

    def _needs(self, goals: Iterable[Relation]) -> Collection[Relation]:
        relations = upstream(self._rules, goals)
        inputs = self.knowledge.inputs
        everything = EVERY_INDIVIDUAL in relations or (
            inputs.data_only and self.knowledge.schema.ontology.rest
        )
        return self._survey.sizes if everything else relations

    def _check_rules(self, rules: list[Rule]) -> None:
        """Equalities and contradictions are rare, so the store is only asked whether there are any."""
        for number, rule in enumerate(rules):
            try:
                if number < _MOST_RULES_ASKED and not self._store.matches(rule):
                    continue
            except (NotRewritable, EndpointError):
                pass
            self._download_for_rules([rule])

    def _download_for_rules(self, rules: list[Rule]) -> None:
        for rule in rules:
            try:
                self._fetcher.download(self._needs(atom.relation for atom in rule.body))
            except EndpointError as error:
                if rule.head:  # every verdict depends on which names are equal
                    self._results.failure = f"could not find out which individuals are equal: {error}"
                else:
                    self._results.gaps[f"could not look for contradictions: {error}"] = None

    def _ask(self, constraint: Check) -> None:
        try:
            queries = self._store.prepare(constraint.queries)
            checked, rows = self.client.map(
                lambda ask: ask(queries), [self._store.checked, self._store.answers]
            )
        except (NotRewritable, QueryRefused, Incomplete) as obstacle:
            self._download(constraint, str(obstacle))
        except EndpointError as error:
            self._results.checks[constraint.key] = RemoteCheck("endpoint", failure=str(error))
        else:
            assert isinstance(checked, int) and isinstance(rows, list)
            self._results.checks[constraint.key] = RemoteCheck("endpoint", checked=checked, rows=rows)

    def _download(self, constraint: Check, why: str) -> None:
        try:
            self._fetcher.download(self._needs(constraint.downloads(self.knowledge)))
            result = RemoteCheck("download", why=why)
        except EndpointError as error:
            result = RemoteCheck(
                "download", why=why, failure=f"{why}, and {error}" if why != str(error) else why
            )
        self._results.checks[constraint.key] = result

    def _roots_of(self, constraint: Check) -> list[State]:
        if constraint.key not in self._roots:
            queries = enumerate(constraint.queries)
            self._roots[constraint.key] = [
                self._around.add_query((constraint.key, i), query) for i, query in queries
            ]
        return self._roots[constraint.key]

    def _gather(self, foci: dict[str, Collection[Term]]) -> None:
        chosen = [constraint for constraint in self._constraints if foci.get(constraint.key)]
        visits = [(root, focus) for c in chosen for root in self._roots_of(c) for focus in foci[c.key]]
        self._fetcher.download(self._needs(self._around.unbounded))
        self._around.gather(visits)

    def _gather_evidence(self) -> None:
        found = {key: check for key, check in self._results.checks.items() if check.rows}
        try:
            foci: dict[str, Collection[Term]] = {}
            for key, check in found.items():
                named = {row[0] for row in check.rows or () if not is_blank(row[0])}
                if any(is_blank(term) for row in check.rows or () for term in row):
                    self._fetcher.blanks()
                foci[key] = named | (
                    self._blank_nodes() if len(named) < len({row[0] for row in check.rows or ()}) else set()
                )
            self._gather(foci)
        except EndpointError as error:
            self._results.warnings.append(f"the facts around the violations could not be fetched: {error}")
            self._results.checks |= {key: replace(check, is_bare=True) for key, check in found.items()}
            self.has_evidence = False

    def _blank_nodes(self) -> set[Term]:
        return {term for triple in self._document.blank_triples for term in triple if is_blank(term)}

    def _find_ill_typed(self) -> None:
        try:
            for pattern, relations in self._store.ill_typed_patterns():
                if not self._fetcher.whole.issuperset(relations):
                    self._fetcher.matching(pattern, relations)
        except EndpointError as error:
            self._results.lesser_gaps.setdefault(WELL_TYPED.key, []).append(
                f"could not look for ill-typed literals: {error}"
            )

    def _lint(self) -> None:
        knowledge, rules = (
            self.knowledge,
            [check for check in self.run.checks if isinstance(check, LintCheck)],
        )
        assert self.pager is not None
        usage = EndpointUsage(self._fetcher, self.pager, self._survey, knowledge.schema.once(Vocabulary))
        linter = Linter(knowledge.schema, usage, knowledge.equality, knowledge.asserted.labels)
        for check in rules:
            announce(f"Looking for lints in the store: {check.id}")
            try:
                hits = check.hits(linter)
            except EndpointError as error:
                self._results.lesser_gaps[check.key], hits = (
                    [f"could not look for {check.id} lints: {error}"],
                    [],
                )
            self._results.checks[check.key] = RemoteCheck("endpoint", found=hits)

    def _confirm(self) -> None:
        """Builds the knowledge base, and downloads for each constraint on which it and the store disagree."""
        self._rebuild()
        before = len(self._document.triples), self._fetcher.has_all_blanks
        checks = self._results.checks
        if (
            self._survey.facts <= _SMALL_STORE
            and self._survey.schema
            and not any(c.checked for c in checks.values())
        ):
            self._try_download(self._survey.sizes)  # it may hold nothing but an annotated ontology
        for constraint in self._constraints:
            check = checks[constraint.key]
            if check.method == "endpoint" and self.knowledge.equality:
                self._download(constraint, "some individuals have several names")
            elif check.rows and not check.is_bare and not check.confirm(constraint.rows(self.knowledge)):
                self._download(constraint, "the store's answer did not fit its facts")
        if self.knowledge.equality:
            self._download_for_rules(self._watched)
        if before != (len(self._document.triples), self._fetcher.has_all_blanks):
            self._rebuild()
        if self._fetcher.whole.issuperset(self._survey.sizes):
            self._results.facts = None

    def _try_download(self, relations: Collection[Relation]) -> None:
        try:
            self._fetcher.download(relations)
        except EndpointError as error:
            self._results.gaps[str(error)] = None

    def _note_losses(self) -> None:
        altered = {
            prop for prop, datatypes in self._survey.datatypes.items() if any(map(may_be_altered, datatypes))
        }
        affected = [constraint for constraint in self._constraints if self._reads_values(constraint, altered)]
        names = [f"'{constraint.text}'" for constraint in affected]
        try:
            if names and (loss := self._store.probes.lost_distinctions):
                self._results.warnings.append(
                    f"{loss}; this can change the verdict on {listing(names, most=3)}"
                )
                checks = self._results.checks
                checks |= {c.key: replace(checks[c.key], may_be_altered=True) for c in affected}
        except EndpointError as error:
            self._results.lesser_gaps.setdefault(WELL_TYPED.key, []).append(
                f"could not find out how the store keeps literals: {error}"
            )

    def _reads_values(self, constraint: Check, properties: Collection[NamedNode]) -> bool:
        """Whether the constraint, or a rule that feeds it, can tell the properties' literals apart."""
        needs = self._needs(constraint.downloads(self.knowledge))
        if not any(relation.predicate in properties for relation in needs):
            return False
        rules = (rule for rule in self._rules if rule.head and rule.head.relation in needs)
        return looks_at_values(constraint.queries) or any(
            looks_at_values([dcq.Query((), rule.condition, dcq.TRUE)]) for rule in rules
        )

    def include(self, nodes: Collection[Term]) -> None:
        """Fetches the neighbourhoods of individuals that may violate nothing."""
        asked = (key for key, check in self._results.checks.items() if check.method == "endpoint")
        self._gather(dict.fromkeys(asked, nodes))
        self._refresh()

    def surround(self, nodes: Collection[Term]) -> None:
        """Fetches all that a change at the nodes can affect, so that it can be validated here."""
        roots = [root for constraint in self._constraints for root in self._roots_of(constraint)]
        for number, rule in enumerate(self._rules):
            if rule.head is None or rule.head.relation == EQUALITY:
                if rule.variables:
                    roots.append(
                        self._around.add_query(
                            number, dcq.Query(tuple(rule.variables), rule.condition, dcq.TRUE)
                        )
                    )
                else:
                    self._around.unbounded.update(atom.relation for atom in rule.body)
        self._fetcher.download(self._needs(self._around.unbounded))
        self._around.gather_all(nodes, set(roots))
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
            self._needs(goals | {atom.relation for rule in self._rules for atom in rule.body})
        )
        self._refresh()

    def _refresh(self) -> None:
        self._rebuild()
        for constraint in self._constraints:
            check = self._results.checks[constraint.key]
            if check.rows and not check.is_bare and not check.confirm(constraint.rows(self.knowledge)):
                raise Incomplete(f"the data of {self._document.name} changed while it was being read")
