"""The `auto` and `dl` reasoners against HermiT, on ontologies that the OWL 2 RL rules do not cover."""

import random
from functools import cache
from itertools import combinations
from typing import NamedTuple

import pytest
from rdflib import Graph

import icv
from tests.oracle import model as m
from tests.oracle.answers import to_node
from tests.oracle.evaluate import violations
from tests.oracle.hermit import NoAnswer
from tests.oracle.random_constraints import Constraints
from tests.oracle.random_data import DATA_PROPERTIES, OBJECT_PROPERTIES
from tests.oracle.random_dl import DECLARATIONS, FAMILIES, KINDS, LITERALS, NAMES
from tests.oracle.seeds import seeds
from tests.oracle.turtle import HEADER, save, to_turtle
from tests.oracle.values import value_of
from tests.oracle.world import World

HORN = ("elhi", "horn_shiq")
NOT_HORN = ("sroiq", "data")
CASES = seeds(30)
VERDICT_CASES = seeds(10)
DL_CASES = seeds(2)  # each run may start a JVM

# Constraints whose violations list what is known: members, pairs, and which names are equal.
PROBES = (
    *(m.SubClass(name, m.NOTHING) for name in (*KINDS, m.THING)),
    *(m.Range(name, m.NOTHING) for name in (*OBJECT_PROPERTIES, *DATA_PROPERTIES)),
    *(m.SubClass(m.OneOf((name,)), m.NOTHING) for name in NAMES),
    *(m.Different(pair) for pair in combinations(NAMES, 2)),
)


# HermiT 1.3.8 gets these wrong if left to handle transitivity itself. The unions keep `auto` from deciding.
HERMIT_TRAPS = {
    "invents_a_pair": [
        m.SubProperty("p", m.Inverse("q")),
        m.Characteristic("Transitive", "p"),
        m.Characteristic("Transitive", "q"),
        m.SubClass("A", m.Or(("D", m.HasValue(m.Inverse("p"), "b")))),
        m.Member("a", "A"),
        m.Fact("a", "q", "b"),
    ],
    "misses_a_member": [
        m.EquivalentProperties("q", "r"),
        m.Characteristic("Transitive", "q"),
        m.SubClass("A", m.Or(("B", "C"))),
        *(m.SubClass(name, m.Some("r", m.Some("r", "D"))) for name in "BC"),
        m.SubClass("D", m.Only(m.Inverse("r"), "E")),
        m.Member("a", "A"),
    ],
}


class Case(NamedTuple):
    label: str
    axioms: list
    truth: World | None  # None if inconsistent
    discarded: list  # why HermiT could not judge earlier draws for this seed


@cache
def draw_case(hermit, family, seed):
    label, discarded = f"{family}-{seed}", []
    rng = random.Random(label)
    while len(discarded) < 5:
        generator = FAMILIES[family](rng)
        axioms = generator.draw()
        try:
            return Case(label, axioms, hermit.world([*DECLARATIONS, *axioms], generator.literals), discarded)
        except NoAnswer as reason:
            discarded.append(f"{label}: {reason}\n{readable(axioms)}")
    pytest.fail("\n".join(discarded))


def readable(axioms):
    return to_turtle(axioms, typed=False).removeprefix(HEADER)


def is_data(axiom):
    named = isinstance(axiom, m.Member) and isinstance(axiom.type, str)
    return named or isinstance(axiom, m.Fact | m.Same | m.Different)


@cache
def id_of(constraint):
    data, constraints = (Graph().parse(data=to_turtle([each])) for each in (m.Member("a", "A"), constraint))
    (result,) = icv.validate(data, constraints=constraints, reasoner="none").constraints
    return result.id


class Run:
    """One validation of a case, and the claims that can be made about it."""

    def __init__(self, folder, case, constraints, reasoner):
        data = [axiom for axiom in case.axioms if is_data(axiom)]
        ontology = [axiom for axiom in case.axioms if not is_data(axiom)]
        self.truth, self.constraints = case.truth, constraints
        self.context = (
            f"\n{reasoner} on {case.label}, files in {folder}\n"
            f"# ontology\n{readable(ontology)}# data\n{readable(data)}"
            f"# constraints\n{'all probes' if constraints is PROBES else readable(constraints)}"
        )
        try:
            self.report = icv.validate(
                save(folder / "data.ttl", [*data, *(m.Member(name, m.THING) for name in NAMES)]),
                ontology=save(folder / "ontology.ttl", [*DECLARATIONS, *ontology]),
                constraints=save(folder / "constraints.ttl", constraints),
                reasoner=reasoner,
            )
        except Exception as error:
            error.add_note(self.context)
            raise

    def answers(self, entries, constraint):
        wanted = id_of(constraint)
        return [(to_node(each.focus), to_node(each.value)) for each in entries if each.constraint == wanted]

    def under_true_names(self, entries, constraint):
        """icv may not know that two names are equal, but it must not report one name for a different one."""
        return {
            tuple(self.truth.node(node) if node in NAMES else node for node in answer)
            for answer in self.answers(entries, constraint)
        }

    def require(self, condition, complaint, constraint=None):
        if not condition:
            subject = f" for {readable([constraint])}" if constraint else ""
            pytest.fail(f"{complaint}{subject}{self.context}", pytrace=False)

    def check_sound(self):
        if self.truth is None:
            return
        self.require(not contradicts(self.report.violations), "a consistent case is called inconsistent")
        for constraint in self.constraints:
            false = self.under_true_names(self.report.violations, constraint)
            false -= violations(self.truth, constraint)
            self.require(not false, f"false violations {false}", constraint)

    def check_bounds(self):
        self.check_sound()
        listed = (*self.report.violations, *self.report.undecided)
        self.require(not listed or self.report.status != "valid", "valid in spite of its findings")
        if self.truth is None:
            self.require(contradicts(listed), "the inconsistency is neither certain nor undecided")
            return
        for constraint in self.constraints:
            missed = violations(self.truth, constraint) - self.under_true_names(listed, constraint)
            self.require(not missed, f"neither certain nor undecided: {missed}", constraint)

    def check_exact(self):
        self.check_bounds()
        report = self.report
        if self.truth is None:
            self.require(contradicts(report.violations), "the inconsistency is only undecided")
            return
        self.require(not report.undecided, f"undecided: {[each.message for each in report.undecided]}")
        self.require(report.status == ("invalid" if report.violations else "valid"), report.reasons)
        for constraint in self.constraints:
            found, expected = self.answers(report.violations, constraint), violations(self.truth, constraint)
            once_each = len(found) == len(expected) and set(found) == expected
            self.require(once_each, f"reported {found} instead of {expected}", constraint)

    def check_as_sure_as(self, rules):
        """Calling everything undecided would be within the bounds too."""
        if self.truth is None:
            lost = contradicts(rules.report.violations) and not contradicts(self.report.violations)
            self.require(not lost, "rl is sure of the inconsistency")
            return
        for probe in self.constraints:
            lost = self.under_true_names(rules.report.violations, probe)
            lost -= self.under_true_names(self.report.violations, probe)
            self.require(not lost, f"rl is sure of {lost}", probe)

    def certain_world(self):
        """What a run of all the probes shows to be known, or None for a contradiction."""
        if contradicts(self.report.violations):
            return None
        literals = {value_of(literal): literal for literal in LITERALS}
        facts = list(DECLARATIONS)
        for probe in PROBES:
            for focus, value in self.answers(self.report.violations, probe):
                match probe:
                    case m.SubClass(m.OneOf((name,))):
                        facts.append(m.Same(name, focus))
                    case m.SubClass(name):
                        facts.append(m.Member(focus, name))
                    case m.Range(prop):
                        facts.append(m.Fact(focus, prop, literals.get(value, value)))
        return World(facts)


def contradicts(entries):
    return any(entry.kind == "inconsistency" for entry in entries)


def knowledge(world):
    return world and [violations(world, probe) for probe in PROBES]


def probe_sets(case):
    """All the probes, then a few, since icv reasons only about what the constraints need."""
    rng = random.Random(case.label)
    return PROBES, [rng.choice(PROBES[: len(KINDS)])], rng.sample(PROBES, 2)


class KnownNames(Constraints):
    """HermiT is asked only about the declared names."""

    def name(self, strangers=True):
        return super().name(strangers=False)

    def any_property(self):
        has_values = m.literals_in(self.quotable) and self.rng.random() < 0.4
        return self.rng.choice(DATA_PROPERTIES) if has_values else self.object_property()

    def link(self):
        return self.object_property()


def counts_values(constraint):
    """Where names may be equal in several ways, the entailed facts alone do not settle a count."""
    return any(
        isinstance(part, m.Cardinality | m.Key) or part in ("Functional", "InverseFunctional")
        for part in m.walk(constraint)
    )


def telling_constraints(folder, case, count, allowed=lambda constraint: True):
    """Random constraints. First come those where `rl` raises a false alarm or gives a false pass."""
    rules = Run(folder, case, PROBES, "rl").certain_world()
    generator = KnownNames(random.Random(case.label), case.axioms, LITERALS, names=NAMES, largest=3)
    drawn = [
        constraint
        for constraint in dict.fromkeys(generator.axiom() for _ in range(60))
        if allowed(constraint) and not (isinstance(constraint, m.Different) and len(constraint.names) > 2)
    ]
    if case.truth is None or rules is None:
        return drawn[:1]
    alarms = [each for each in drawn if violations(rules, each) - violations(case.truth, each)]
    passes = [each for each in drawn if violations(case.truth, each) - violations(rules, each)]
    return list(dict.fromkeys([*alarms[: count // 2], *passes[: count // 2], *drawn]))[:count]


def dl_case(hermit, family, seed, folder):
    """The first of a run of cases on which `rl` is wrong, so that few runs of `dl` go to waste."""
    for each in range(10 * seed, 10 * seed + 10):
        case = draw_case(hermit, family, each)
        if knowledge(Run(folder, case, PROBES, "rl").certain_world()) != knowledge(case.truth):
            break
    return case


@pytest.mark.parametrize("seed", CASES)
@pytest.mark.parametrize("family", HORN)
def test_auto_knows_all_that_a_horn_ontology_entails(family, seed, hermit, tmp_path):
    case = draw_case(hermit, family, seed)
    for probes in probe_sets(case):
        Run(tmp_path, case, probes, "auto").check_exact()


@pytest.mark.parametrize("seed", CASES)
@pytest.mark.parametrize("family", NOT_HORN)
def test_the_entailed_facts_lie_between_the_bounds(family, seed, hermit, tmp_path):
    case = draw_case(hermit, family, seed)
    rules = Run(tmp_path, case, PROBES, "rl")
    for probes in probe_sets(case):
        run = Run(tmp_path, case, probes, "auto")
        run.check_bounds()
        run.check_as_sure_as(rules)


@pytest.mark.parametrize("seed", VERDICT_CASES)
@pytest.mark.parametrize("family", HORN)
def test_auto_gives_the_true_verdicts_for_a_horn_ontology(family, seed, hermit, tmp_path):
    case = draw_case(hermit, family, seed)
    for constraint in telling_constraints(tmp_path, case, 3):
        Run(tmp_path, case, [constraint], "auto").check_exact()


@pytest.mark.parametrize("seed", VERDICT_CASES)
@pytest.mark.parametrize("family", NOT_HORN)
def test_the_true_verdicts_lie_between_the_bounds(family, seed, hermit, tmp_path):
    case = draw_case(hermit, family, seed)
    for constraint in telling_constraints(tmp_path, case, 4):
        Run(tmp_path, case, [constraint], "auto").check_bounds()


@pytest.mark.parametrize("seed", DL_CASES)
@pytest.mark.parametrize("family", NOT_HORN)
def test_dl_knows_all_that_is_entailed(family, seed, hermit, tmp_path):
    Run(tmp_path, dl_case(hermit, family, seed, tmp_path), PROBES, "dl").check_exact()


@pytest.mark.parametrize("seed", DL_CASES)
@pytest.mark.parametrize("family", NOT_HORN)
def test_dl_gives_the_true_verdicts_where_nothing_is_counted(family, seed, hermit, tmp_path):
    case = dl_case(hermit, family, seed, tmp_path)
    constraints = telling_constraints(tmp_path, case, 4, lambda each: not counts_values(each))
    Run(tmp_path, case, constraints, "dl").check_exact()


@pytest.mark.parametrize("trap", HERMIT_TRAPS)
def test_dl_does_not_inherit_the_mistakes_of_hermit(trap, hermit, tmp_path):
    axioms = HERMIT_TRAPS[trap]
    Run(tmp_path, Case(trap, axioms, hermit.world([*DECLARATIONS, *axioms]), []), PROBES, "dl").check_exact()


@pytest.mark.parametrize("family", FAMILIES)
def test_the_cases_are_varied_and_beyond_rl(family, hermit, tmp_path):
    cases = [draw_case(hermit, family, seed) for seed in CASES]
    missed_facts = missed_contradictions = 0
    for case in cases:
        run = Run(tmp_path, case, PROBES, "rl")
        run.check_sound()
        if knowledge(run.certain_world()) != knowledge(case.truth):
            missed_facts += case.truth is not None
            missed_contradictions += case.truth is None

    assert missed_facts > 0.3 * len(cases)
    assert missed_contradictions > 0.03 * len(cases)
    assert sum(case.truth is None for case in cases) < 0.4 * len(cases)
    if family != "elhi":
        assert any(case.truth and len(case.truth.individuals) < len(NAMES) for case in cases)


@pytest.mark.parametrize("family", FAMILIES)
def test_hermit_judges_nearly_every_case(family, hermit):
    discarded = [reason for seed in CASES for reason in draw_case(hermit, family, seed).discarded]
    assert len(discarded) <= 0.04 * len(CASES), "\n".join(discarded)
