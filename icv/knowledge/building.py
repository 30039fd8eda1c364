"""Loads the inputs and infers, as far as the checks call for."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, cast

from pyoxigraph import Literal, NamedNode

from icv.errors import InputError
from icv.knowledge.aliases import Aliases
from icv.knowledge.base import KnowledgeBase
from icv.knowledge.documents import Documents
from icv.knowledge.graph import DataGraph
from icv.knowledge.loading import Loader
from icv.knowledge.schema import Schema
from icv.knowledge.sizing import is_large
from icv.owl import axioms as a
from icv.owl.read_assertions import named_individuals
from icv.progress import announce
from icv.query.dcq import EVERY_INDIVIDUAL, Relation
from icv.query.rolling_up import ROLLED_UP
from icv.rdf import vocabulary as v
from icv.rdf.datatypes import canonical
from icv.rdf.terms import Triple
from icv.reasoning.bounds.gap import Gap
from icv.reasoning.compiler import compile_rules
from icv.reasoning.datalog.contradictions import Contradiction, equal_though_different
from icv.reasoning.datalog.equality import Equality
from icv.reasoning.datalog.materialise import Materialiser
from icv.reasoning.datalog.partial import partial_materialisation
from icv.reasoning.datalog.rules import Rule, by_head, relevant
from icv.reasoning.datalog.schedule import matchable, schedule
from icv.reasoning.saturation.clauses import reachable, reads, writes
from icv.store.memory import MemoryStore
from icv.store.protocol import WritableStore

if TYPE_CHECKING:
    from icv.reasoning.bounds.bounds import Bounds
    from icv.reasoning.datalog.in_engine import EngineMaterialiser
    from icv.store.columnar.store import ColumnarStore


class Needs(NamedTuple):
    """What the checks read: some `relations` (None for all), and perhaps every one of the `assertions`."""

    relations: set[Relation] | None
    assertions: bool


Goals = Callable[[Schema], Needs]


class _Selection:
    """The rules to run, and the relations that they and the checks read (None for all)."""

    def __init__(self, schema: Schema, read: Goals) -> None:
        reasoner, (asked, self.notes_all) = schema.inputs.reasoner, read(schema)
        everything = asked is None
        # Messages show the values of a property even where the query has no need of them.
        goals = {Relation(iri) for stated in schema.checked for iri in a.properties_in(stated.axiom)}
        goals |= asked or set()
        self.goals = None if everything else goals
        self.program = program = compile_rules(
            schema.usable,
            schema.declarations,
            reasoner,
            self.goals,
            all_proofs=schema.inputs.explains,
            with_witnesses=any(query.with_blanks for query in schema.queries),
        )
        program.expressions.update(schema.rolled_up)
        if supports := {link.axiom: link.support for link in schema.links if link.support}:
            program.rules = [_supported(rule, supports) for rule in program.rules]
        needed = goals | {
            relation for clause in program.clauses for relation in reads(clause) | writes(clause)
        }
        if everything:
            needed |= {relation for relation in by_head(program.rules) if relation}
        self.rules = relevant(program.rules, needed)
        wanted = goals | {relation for item in (*self.rules, *program.clauses) for relation in reads(item)}
        wanted |= needed - {EVERY_INDIVIDUAL}
        self.wanted = None if everything or reasoner == "owlrl" or EVERY_INDIVIDUAL in wanted else wanted


def _supported(rule: Rule, supports: Mapping[a.Axiom, tuple[a.Axiom, ...]]) -> Rule:
    """Adds the stated axioms behind icv's own to the sources of a rule that concludes a rolled-up class."""
    if not rule.head or not (cls := rule.head.relation.cls) or not cls.value.startswith(ROLLED_UP):
        return rule
    behind = (axiom for source in rule.sources for axiom in supports.get(source, ()))
    return replace(rule, sources=tuple(dict.fromkeys([*rule.sources, *behind])))


class Builder:
    """Makes `knowledge`, and is the only one to change it afterwards."""

    def __init__(self, sources: Documents, goals: Goals) -> None:
        inputs = sources.inputs
        schema, plan, loaded = _load(sources, goals)
        self._schema, self._loaded = schema, loaded
        self._contradictions: list[Contradiction] = []
        announce("Reasoning")
        self._store, self._rules, self._equality = loaded.store, plan.rules, Equality()
        self._left_out: set[Relation] | None = None  # the relations with facts, until `_fill_in`
        self._equality.merge(((s.subject, s.object) for s in loaded.same_as), loaded.store)
        occupied = set(loaded.relations)
        needs_bounds = bool(plan.program.clauses or plan.program.unfollowed)
        if inputs.reasoner == "owlrl":
            from icv.reasoning.external.owlrl_closure import materialise_with_owlrl

            occupied |= materialise_with_owlrl(
                loaded.store, self._equality, schema.usable, schema.declarations
            )
            self._run([rule for rule in plan.rules if rule.head is None], occupied)
        elif plan.goals is None or inputs.explains or needs_bounds:
            self._run(plan.rules, occupied)
        else:
            self._run_partially(plan.goals, occupied)
        bounds, gap = self._bound(plan, occupied) if needs_bounds else (None, Gap())
        if inputs.explains:
            self._fill_in()
        if inputs.data_only:
            loaded.mark_background(self._equality)
        self.knowledge = KnowledgeBase(
            sources=sources,
            schema=schema,
            program=plan.program,
            rules=self._rules,
            store=loaded.store,
            asserted=loaded,
            equality=self._equality,
            aliases=Aliases(loaded.provenance, self._equality),
            contradictions=self._contradictions,
            gap=gap,
            bounds=bounds,
            fill_in=self._fill_in,
        )
        loaded.store.graph = _graph_of(self.knowledge)

    def _run(self, rules: list[Rule], occupied: Collection[Relation]) -> None:
        engine = _materialiser(self._store, self._equality, schedule(matchable(rules, occupied)), occupied)
        engine.run()
        self._contradictions[:] = [
            *engine.contradictions(),
            *equal_though_different(self._schema.usable, self._equality),
        ]

    def _run_partially(self, goals: Collection[Relation], occupied: set[Relation]) -> None:
        live = matchable(self._rules, occupied)
        rules, before, after = partial_materialisation(live, goals, occupied)
        filled = occupied | {rule.head.relation for rule in live if rule.head}
        self._store.follow_paths(before)
        merges = self._equality.merges
        self._run(rules, occupied)
        while before and merges != self._equality.merges:  # a merge may have joined two paths
            merges = self._equality.merges
            self._store.follow_paths(before)
            self._run(rules, filled)
        self._store.follow_paths([*before, *after])
        if rules != live:
            self._left_out = filled

    def _fill_in(self) -> None:
        if self._left_out is not None:
            self._store.follow_paths(())
            self._run(self._rules, self._left_out)
            self._left_out = None
        self._store.index()

    def _bound(self, plan: _Selection, occupied: Collection[Relation]) -> tuple["Bounds", Gap]:
        """Finds what the rules may have missed, and under `dl` has HermiT decide it."""
        from icv.reasoning.bounds.bounds import Bounds
        from icv.reasoning.bounds.chase import Theory

        program, inputs, equality = plan.program, self._schema.inputs, self._equality
        unfollowed = program.unfollowed_on(occupied)
        blamed = tuple(
            dict.fromkeys(axiom for item in unfollowed or program.clauses for axiom in item.sources)
        )
        groups = [x.individuals for x in self._schema.usable if isinstance(x, a.DifferentIndividuals)]
        filled = reachable([*self._rules, *program.clauses], occupied)

        def bounded() -> Bounds:
            theory = Theory(matchable(self._rules, filled), program.clauses, groups, equality)
            return Bounds(theory, self._store, plan.goals, blamed)

        bounds, gap = bounded(), Gap()
        if unfollowed:
            announce("Looking for what the rules may have missed")
            gap = bounds.gap()
        if not gap or inputs.reasoner != "dl":
            return bounds, gap
        if self._contradictions:
            return bounds, replace(gap, note="HermiT cannot be asked until the contradictions are mended")
        from icv.reasoning.external.entailment import EntailmentChecker

        announce("Asking HermiT")
        hermit = EntailmentChecker(
            program.module, program.data_properties, self._store, equality, inputs.explains
        )
        entailed, gap = hermit.decide(gap, inputs.dl_timeout)
        if not entailed:
            return bounds, gap
        self._rules = [*self._rules, *entailed]
        self._run(self._rules, filled)
        return bounded(), gap.renamed(equality)

    def change_facts(self, removed: Iterable[Triple], added: Iterable[Triple]) -> None:
        """With all that follows from them."""
        assert isinstance(self._store, MemoryStore), "a guard holds its copy in memory"
        self._store.remove(removed)
        self._store.add(added)
        self._store.graph.memo.clear()

    def change_assertions(self, removed: Iterable[Triple], added: Iterable[Triple], file: str) -> None:
        loaded = self._loaded
        for triple in removed:
            loaded.provenance.forget(triple, canonical(triple[2]))
            if triple[1] == v.LABEL and loaded.labels.get(triple[0]) == triple[2]:
                del loaded.labels[triple[0]]
        self._store.graph.memo.clear()
        place = loaded.provenance.file_code(file)
        for triple in added:
            loaded.provenance.record_one(triple, canonical(triple[2]), place)
            self.knowledge.aliases.note(triple)
            if triple[1] == v.LABEL and isinstance(triple[2], Literal):
                loaded.note_label(triple[0], triple[2])

    def replace_blank_triples(self, triples: Iterable[Triple]) -> None:
        self._loaded.blank_triples = [(s, p, canonical(o)) for s, p, o in triples]
        self.knowledge._derived.clear()


def _materialiser(
    store: WritableStore, equality: Equality, rules: list[Rule], occupied: Collection[Relation]
) -> "Materialiser | EngineMaterialiser":
    if isinstance(store, MemoryStore):
        return Materialiser(store, equality, rules, occupied)
    from icv.reasoning.datalog.in_engine import EngineMaterialiser

    return EngineMaterialiser(cast("ColumnarStore", store), equality, rules)


def _graph_of(knowledge: KnowledgeBase) -> DataGraph:
    if isinstance(knowledge.store, MemoryStore):
        return DataGraph(knowledge)
    from icv.knowledge.bulk.graph import ColumnarGraph

    return ColumnarGraph(knowledge, cast("ColumnarStore", knowledge.store))


def _load(sources: Documents, goals: Goals) -> tuple[Schema, _Selection, Loader]:
    """Reads the data, and reads it again in the rare case that its own axioms call for more of it."""
    schema = sources.schema()
    plan = _Selection(schema, goals)
    wanted, entities = plan.wanted, set(schema.entities)
    loaded = _read(sources, schema, plan, entities)
    found = [s for s in loaded.schema if s.predicate not in v.HEADER_PREDICATES]
    changed = any(s.object != v.owl("Ontology") for s in found) or bool(loaded.datatypes & schema.classes)
    if changed:
        schema = sources.schema(loaded.schema, loaded.datatypes)
    else:
        schema.declarations.ontologies.update(s.subject for s in found)
    if sources.inputs.reasoner not in ("none", "rdfs"):
        changed |= schema.equate_vocabulary([*loaded.same_as, *loaded.held_same_as()], loaded.relations)
    plan = _Selection(schema, goals) if changed else plan
    used = {relation.cls or relation.predicate for relation in loaded.relations}
    late = (schema.entities | schema.declarations.ontologies | used) - entities
    wants_more = wanted is not None and (
        plan.wanted is None
        or plan.notes_all > loaded.notes_all
        or bool((plan.wanted - wanted) & loaded.relations)
    )
    if wants_more or loaded.describes_any(late):
        loaded = _read(sources, schema, plan, entities | late)
    else:
        loaded.want(plan.wanted)
    loaded.add(schema.data.rest, is_data=True)
    loaded.mention(named_individuals(schema.data.axioms), is_data=True)
    loaded.mention(named_individuals(schema.ontology.axioms), is_data=False)
    loaded.finish(schema.is_annotation)
    return schema, plan, loaded


def _read(sources: Documents, schema: Schema, plan: _Selection, entities: Collection[NamedNode]) -> Loader:
    inputs, wanted = sources.inputs, plan.wanted
    loader: Loader
    reads_everything = inputs.explains or inputs.reasoner == "owlrl" or bool(plan.program.unfollowed)
    reads_everything |= bool(inputs.shapes) and inputs.shacl_engine == "pyshacl"
    sources.in_bulk = sources.in_bulk or is_large(sources.data, reads_everything)
    if sources.in_bulk:
        from icv.knowledge.bulk.loader import loaded_in_bulk

        loader = loaded_in_bulk(sources, wanted, entities, plan.notes_all)
    else:
        loader = Loader(wanted, entities, inputs.data_only, plan.notes_all, MemoryStore())
        for number, document in enumerate(sources.data, 1):
            try:
                loader.read_data(document, inputs.graphs)
            except InputError as error:
                sources.raise_faults(sources.data[number:], error)
    sources.require_graphs()
    for document in sources.ontology:
        code = loader.provenance.file_code(document.name) if document.subject_lines else 0
        loader.provenance.record_subjects(
            {subject: code + line for subject, line in document.subject_lines.items()}
        )
    loader.add(schema.ontology.rest, is_data=False)
    return loader
