"""Compiles an ontology for a reasoner."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from pyoxigraph import NamedNode

from icv.owl import axioms as a
from icv.owl import expressions as e
from icv.owl.declarations import Declarations
from icv.query.dcq import Relation
from icv.rdf import vocabulary as v
from icv.reasoning.datalog.rules import SATURATION, Rule
from icv.reasoning.datalog.unfolding import unfold
from icv.reasoning.rl.hierarchy import Hierarchy
from icv.reasoning.rl.profile import in_rl
from icv.reasoning.rl.rules import BUILT_IN, RuleCompiler
from icv.reasoning.saturation.clauses import Clause, module, reachable, reads, writes
from icv.reasoning.saturation.horn import Subsumers, as_horn

BEYOND_RL = ("auto", "dl")  # the reasoners that answer for the ontology's full meaning


@dataclass
class Program:
    """`expressions` says what each auxiliary class stands for.

    The rules are complete for the goals unless something `unfollowed` applies. Then they and the `clauses`
    say all that the ontology does about the goals.
    """

    rules: list[Rule]
    expressions: dict[NamedNode, e.Filler]
    hierarchy: Hierarchy
    clauses: list[Clause] = field(default_factory=list)
    unfollowed: list[Rule | Clause] = field(default_factory=list)
    module: list[a.Axiom] = field(default_factory=list)  # set where something is unfollowed
    data_properties: Collection[NamedNode] = ()

    @property
    def beyond(self) -> list[a.Axiom]:
        """The axioms that the rules do not follow in full."""
        return list(dict.fromkeys(axiom for item in self.unfollowed for axiom in item.sources))

    def unfollowed_on(self, occupied: Collection[Relation]) -> list[Rule | Clause]:
        """What may apply to data that has facts in these relations."""
        filled = reachable([*self.rules, *self.clauses], occupied) if self.unfollowed else set()
        return [item for item in self.unfollowed if reads(item) <= filled]


def compile_rules(
    axioms: Iterable[a.Axiom],
    declarations: Declarations,
    reasoner: str,
    goals: Collection[Relation] | None = None,
    *,
    all_proofs: bool = False,
    with_witnesses: bool = False,
) -> Program:
    """Beyond RL, only the module of the `goals` is worked on; None stands for every class and property.

    `all_proofs` keeps derived rules that others imply, since explanations need their sources.
    `with_witnesses` keeps the existentials even where the rules are complete.
    """
    axioms = [] if reasoner == "none" else list(axioms)
    if reasoner in BEYOND_RL and not all(map(_is_plain, axioms)):
        return _completed(axioms, declarations, goals, all_proofs, with_witnesses)
    compiler = RuleCompiler(declarations, rdfs_only=reasoner == "rdfs")
    for axiom in axioms:
        compiler.axiom(axiom)
    compiler.schema_rules()
    return Program(unfold([*compiler.rules, *BUILT_IN]), compiler.expressions, compiler.hierarchy)


def _is_plain(axiom: a.Axiom) -> bool:
    return in_rl(axiom) and a.properties_in(axiom).isdisjoint(v.TOP_PROPERTIES)


def _completed(
    axioms: list[a.Axiom],
    declarations: Declarations,
    goals: Collection[Relation] | None,
    all_proofs: bool,
    with_witnesses: bool,
) -> Program:
    from icv.reasoning.saturation.completion import complete
    from icv.reasoning.saturation.normalise import Normaliser

    compiler = Normaliser(declarations, axioms)
    for axiom in axioms:
        compiler.axiom(axiom)
    compiler.shortcuts()
    compiler.schema_rules()
    rules = [*dict.fromkeys(compiler.rules), *BUILT_IN]
    needed = module([*rules, *dict.fromkeys(compiler.clauses)], goals)
    new, clauses, unfollowed = complete(
        [item for item in needed if isinstance(item, Rule)],
        [item for item in needed if not isinstance(item, Rule)],
        all_proofs,
    )
    clauses = clauses if unfollowed or with_witnesses else []
    keep = {relation for clause in clauses for relation in reads(clause) | writes(clause)}
    rules = unfold([*rules, *new], keep | {relation for item in unfollowed for relation in reads(item)})
    rules = rules if all_proofs else _without_implied(rules)
    sources = [axiom for item in needed for axiom in item.sources] if unfollowed else []
    sources += [axiom for axiom in axioms if unfollowed and isinstance(axiom, a.DifferentIndividuals)]
    parts = clauses, unfollowed, list(dict.fromkeys(sources)), compiler.data_properties
    return Program(rules, compiler.expressions, compiler.hierarchy, *parts)


def _without_implied(rules: list[Rule]) -> list[Rule]:
    """Drops each derived rule about one individual that the stated rules, or earlier derived ones, imply."""
    kept = [rule for rule in rules if rule.name != SATURATION]
    subsumers = Subsumers(filter(None, map(as_horn, kept)))
    for rule in sorted((rule for rule in rules if rule.name == SATURATION), key=lambda rule: len(rule.body)):
        horn = as_horn(rule)
        if not horn or horn.roles or horn.head not in subsumers.of(horn.near):
            kept.append(rule)
            if horn:
                subsumers.add(horn)
    return kept
