"""Turns the inputs into a materialised knowledge base."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

from pyoxigraph import NamedNode

from icv.constraints.axioms import Constraint
from icv.knowledge.aliases import Aliases
from icv.knowledge.documents import Documents
from icv.knowledge.inputs import Inputs
from icv.knowledge.loading import BACKGROUND, Loader
from icv.knowledge.schema import Schema, named_individuals
from icv.owl import axioms as a
from icv.progress import announce
from icv.query import dcq
from icv.query.dcq import EVERY_INDIVIDUAL, Relation
from icv.query.rolling_up import ROLLED_UP
from icv.rdf import vocabulary as v
from icv.rdf.blank_nodes import BlankNodes
from icv.reasoning.bounds.gap import Gap
from icv.reasoning.compiler import Program, compile_rules
from icv.reasoning.datalog.contradictions import Contradiction, equal_though_different
from icv.reasoning.datalog.equality import Equality
from icv.reasoning.datalog.materialise import Materialiser
from icv.reasoning.datalog.partial import partial_materialisation
from icv.reasoning.datalog.rules import Rule, by_head, relevant
from icv.reasoning.datalog.schedule import matchable, schedule
from icv.reasoning.saturation.clauses import reachable, reads, writes
from icv.store.memory import MemoryStore
from icv.store.protocol import WritableStore
from icv.validation.remote_results import RemoteResults

if TYPE_CHECKING:
    from icv.reasoning.bounds.bounds import Bounds


@dataclass
class KnowledgeBase:
    """`rules` are the relevant ones of `program`. `loaded` holds what was noted about the asserted facts."""

    sources: Documents
    schema: Schema
    constraints: list[Constraint]
    program: Program
    rules: list[Rule]
    loaded: Loader
    equality: Equality
    contradictions: list[Contradiction]
    gap: Gap = field(default_factory=Gap)
    bounds: "Bounds | None" = None  # set where the ontology has clauses
    left_out: set[Relation] | None = None  # the relations with facts, until `fill_in` has stored them all
    views: dict[object, object] = field(default_factory=dict)  # kept for `validation.view`
    remote: RemoteResults | None = None  # set where the data is an endpoint's, and only part of it is here

    @property
    def store(self) -> WritableStore:
        return self.loaded.store

    def fill_in(self) -> None:
        """Stores the facts that only proofs need, and builds the indexes that they are found by."""
        if self.left_out is not None:
            self.store.follow_paths(())
            _run(self, self.rules, self.left_out)
            self.left_out = None
        self.store.index()

    @cached_property
    def aliases(self) -> Aliases:
        return Aliases(self.store.provenance, self.equality)

    @cached_property
    def blank_nodes(self) -> BlankNodes:
        return BlankNodes(self.loaded.blank_triples)


class _Selection:
    """The rules to run, and the relations that they and the constraints read (None for all)."""

    def __init__(self, schema: Schema, everything: bool) -> None:
        reasoner = schema.inputs.reasoner
        self.constraints = schema.constraints()
        everything |= bool(schema.inputs.shapes)
        everything |= any(c.outside_fragment and not c.reason for c in self.constraints)
        formulas = (
            f for c in self.constraints for query in c.queries for f in (query.scope, query.condition)
        )
        goals = {atom.relation for formula in formulas for atom in dcq.atoms(formula)}
        # Messages show the values of a property even where the query has no need of them.
        goals |= {Relation(iri) for stated in schema.checked for iri in a.properties_in(stated.axiom)}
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


def prepare(inputs: Inputs, *, everything: bool = False) -> KnowledgeBase:
    """Unless `everything` is asked for, only what can affect a verdict is loaded and inferred."""
    return materialised(Documents(inputs), everything)


def materialised(sources: Documents, everything: bool = False) -> KnowledgeBase:
    inputs = sources.inputs
    schema, plan, loaded = _load(sources, everything)
    announce("Reasoning")
    equality = Equality()
    equality.merge(((s.subject, s.object) for s in loaded.same_as), loaded.store)
    occupied, rules = set(loaded.relations), plan.rules
    if inputs.reasoner == "owlrl":
        from icv.reasoning.external.owlrl_closure import materialise_with_owlrl

        occupied |= materialise_with_owlrl(loaded.store, equality, schema.usable, schema.declarations)
        rules = [rule for rule in rules if rule.head is None]
    knowledge = KnowledgeBase(
        sources, schema, plan.constraints, plan.program, plan.rules, loaded, equality, []
    )
    needs_bounds = bool(plan.program.clauses or plan.program.unfollowed)
    if plan.goals is None or inputs.explains or inputs.reasoner == "owlrl" or needs_bounds:
        _run(knowledge, rules, occupied)
    else:
        _run_sparingly(knowledge, plan.goals, occupied)
    if needs_bounds:
        _bound(knowledge, plan.goals, occupied)
    if inputs.explains:
        knowledge.fill_in()
    if inputs.data_only:
        in_data, in_ontology = ({*map(equality.find, loaded.individuals[role])} for role in (True, False))
        loaded.store.add((individual, v.TYPE, BACKGROUND) for individual in in_ontology - in_data)
    if schema.bridges:
        knowledge.constraints = schema.constraints(loaded.relations)
    return knowledge


def _run(knowledge: KnowledgeBase, rules: list[Rule], occupied: Collection[Relation]) -> None:
    equality = knowledge.equality
    engine = Materialiser(knowledge.store, equality, schedule(matchable(rules, occupied)), occupied)
    engine.run()
    knowledge.contradictions = [
        *engine.contradictions(),
        *equal_though_different(knowledge.schema.usable, equality),
    ]


def _run_sparingly(knowledge: KnowledgeBase, goals: Collection[Relation], occupied: set[Relation]) -> None:
    live = matchable(knowledge.rules, occupied)
    rules, before, after = partial_materialisation(live, goals, occupied)
    knowledge.store.follow_paths(before)
    _run(knowledge, rules, occupied)
    knowledge.store.follow_paths([*before, *after])
    if rules != live:
        knowledge.left_out = occupied | {rule.head.relation for rule in live if rule.head}


def _bound(
    knowledge: KnowledgeBase, goals: Collection[Relation] | None, occupied: Collection[Relation]
) -> None:
    """Finds what the rules may have missed, and under `dl` settles it."""
    from icv.reasoning.bounds.bounds import Bounds
    from icv.reasoning.bounds.chase import Theory

    program, inputs, equality = knowledge.program, knowledge.schema.inputs, knowledge.equality
    doubtful = program.unfollowed_on(occupied)
    blamed = tuple(dict.fromkeys(axiom for item in doubtful or program.clauses for axiom in item.sources))
    groups = [x.individuals for x in knowledge.schema.usable if isinstance(x, a.DifferentIndividuals)]
    filled = reachable([*knowledge.rules, *program.clauses], occupied)

    def bounds() -> Bounds:
        theory = Theory(matchable(knowledge.rules, filled), program.clauses, groups, equality)
        return Bounds(theory, knowledge.store, goals, blamed)

    knowledge.bounds = bounds()
    if doubtful:
        announce("Looking for what the rules may have missed")
        knowledge.gap = knowledge.bounds.gap()
    if knowledge.gap and inputs.reasoner == "dl":
        if knowledge.contradictions:
            knowledge.gap.note = "HermiT cannot be asked until the contradictions are mended"
            return
        from icv.reasoning.external.entailment import EntailmentChecker

        announce("Asking HermiT")
        settler = EntailmentChecker(
            program.module, program.data_properties, knowledge.store, equality, inputs.explains
        )
        settled, knowledge.gap = settler.decide(knowledge.gap, inputs.dl_timeout)
        if settled:
            knowledge.rules = [*knowledge.rules, *settled]
            _run(knowledge, knowledge.rules, filled)
            knowledge.gap = knowledge.gap.renamed(equality)
            knowledge.bounds = bounds()


def _load(sources: Documents, everything: bool) -> tuple[Schema, _Selection, Loader]:
    """Reads the data, and reads it again in the rare case that its own axioms call for more of it."""
    schema = sources.schema()
    plan = _Selection(schema, everything)
    wanted, entities = plan.wanted, set(schema.entities)
    loaded = _read(sources, schema, wanted, entities)
    found = [s for s in loaded.schema if s.predicate not in v.HEADER_PREDICATES]
    changed = any(s.object != v.owl("Ontology") for s in found) or bool(loaded.datatypes & schema.classes)
    if changed:
        schema = sources.schema(loaded.schema, loaded.datatypes)
    else:
        schema.declarations.ontologies.update(s.subject for s in found)
    if sources.inputs.reasoner not in ("none", "rdfs"):
        changed |= schema.equate_vocabulary([*loaded.same_as, *loaded.held_same_as()], loaded.relations)
    plan = _Selection(schema, everything) if changed else plan
    used = {relation.cls or relation.predicate for relation in loaded.relations}
    late = (schema.entities | schema.declarations.ontologies | used) - entities
    wants_more = wanted is not None and (
        plan.wanted is None or bool((plan.wanted - wanted) & loaded.relations)
    )
    if wants_more or any(map(loaded.describes, late)):
        loaded = _read(sources, schema, plan.wanted, entities | late)
    else:
        loaded.want(plan.wanted)
    loaded.add(schema.data.rest, is_data=True)
    loaded.mention(named_individuals(schema.data.axioms), is_data=True)
    loaded.mention(named_individuals(schema.ontology.axioms), is_data=False)
    loaded.finish(schema.is_annotation)
    return schema, plan, loaded


def _read(
    sources: Documents, schema: Schema, wanted: Collection[Relation] | None, entities: Collection[NamedNode]
) -> Loader:
    inputs = sources.inputs
    make = partial(Loader, wanted, entities, inputs.data_only)

    def read(loader: Loader) -> None:
        for document in sources.data:
            loader.read_data(document, inputs.graphs)

    if sources.folder:
        kept = [None if each is None else sorted(map(str, each)) for each in (wanted, entities)]
        settings = [*kept, inputs.data_only, inputs.graphs, inputs.strict, inputs.input_format]
        loader = sources.folder.loaded(sources.data, settings, make, read)
    else:
        read(loader := make(MemoryStore()))
    sources.require_graphs()
    for document in sources.ontology:
        code = loader.provenance.file_code(document.name) if document.subject_lines else 0
        loader.provenance.record_subjects(
            {subject: code + line for subject, line in document.subject_lines.items()}
        )
    loader.add(schema.ontology.rest, is_data=False)
    return loader
