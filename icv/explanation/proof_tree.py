"""Lays a circuit out as a tree: what is asserted, what is inferred and by which axiom, what is missing."""

from collections.abc import Iterable, Sequence

from pyoxigraph import NamedNode, Variable

from icv.constraints.shacl.wording import show_test
from icv.explanation.phrasing import Phrasing
from icv.explanation.proofs import circuits as c
from icv.explanation.proofs.circuits import Circuit
from icv.explanation.proofs.derivations import EQUAL, Goal, fact_of
from icv.explanation.proofs.supports import Proof, Prover, Support
from icv.explanation.results import Tree
from icv.owl.expressions import Property
from icv.query import dcq
from icv.query.evaluation.by_bindings import resolve
from icv.query.paths import Step, inverted, show_path
from icv.rdf.names import counted, listing
from icv.rdf.vocabulary import THING, TYPE
from icv.reasoning.datalog.rules import is_auxiliary

_MOST_BRANCHES = 5
_MOST_LINES = 400


class ProofTrees:
    """Shows the proofs that lie within the `shown` sets of premises. `invents` shows absent values too."""

    def __init__(
        self,
        prover: Prover,
        phrasing: Phrasing,
        shown: Sequence[Support],
        wanted: int,
        is_all: bool,
        invents: bool,
    ) -> None:
        self._prover = prover
        self._premises = prover.derivations.premises
        self._words = phrasing
        self._shown = shown
        self._invents = invents
        self._wanted = wanted
        self._most = 1000 if is_all else _MOST_BRANCHES
        self._lines = _MOST_LINES * (100 if is_all else 1)

    def of(self, gate: Circuit) -> list[Tree]:
        """Why the gate has the value that it has."""
        self._lines -= 1
        if self._lines < 0:
            return [Tree("... (--all shows more)")] if self._lines == -1 else []
        match gate:
            case c.Leaf():
                return self._holding(gate.goal) if gate.value else self._missing(gate.goal)
            case c.Fixed():
                return self._test(gate)
            case c.Negation():
                return self.of(gate.operand)
            case c.AllOf():
                # Of a value that fails, the link to it is shown too.
                link = [o for o in gate.operands[:1] if gate.about is not None and o.value and not gate.value]
                return self._together([*link, *c.deciding(gate)])
            case c.AnyOf() if gate.value:
                holding = [o for o in c.deciding(gate) if not self._restates(o)] or c.deciding(gate)
                if len(holding) == 1:
                    return self.of(holding[0])
                return [Tree(f"any one of these {len(holding):,} is enough", self._branches(holding))]
            case c.AnyOf(over=None):
                failing = [o for o in gate.operands if not _is_internal(o)]
                if len(failing) == 1:
                    return self.of(failing[0])
                return (
                    [Tree(f"none of {len(failing):,} alternatives holds", self._branches(failing))]
                    if failing
                    else []
                )
            case c.AnyOf() if gate.over:
                if not gate.operands:
                    return self._absent(gate, gate.over)
                # Where the search was for an exception, "none qualifies" would read as the opposite.
                title = "for each {}" if _seeks_exception(gate.operands[0]) else "no {} qualifies"
                return [Tree(title.format(self._range(gate.over)), self._branches(gate.operands))]
            case c.Count():
                return [self._count(gate)]
        return []

    def _together(self, gates: Sequence[Circuit]) -> list[Tree]:
        """That there is some value goes without saying beside a count of them."""
        parts = [(gate, self.of(gate)) for gate in gates]
        counted_lines = {
            line
            for gate, trees in parts
            if isinstance(gate, c.Count)
            for tree in trees
            for line in tree.children
        }
        return _distinct(
            tree
            for gate, trees in parts
            for tree in trees
            if not (isinstance(gate, c.AnyOf) and tree.children and counted_lines.issuperset(tree.children))
        )

    def _restates(self, gate: Circuit) -> bool:
        """Whether it is a rolled-up part of a query that holds by named values alone, as another branch shows."""
        if not (isinstance(gate, c.Leaf) and _is_internal(gate)):
            return False
        proofs = self._prover.proofs(gate.goal, self._wanted).proofs
        return not any(self._premises[premise].axiom for proof in proofs for premise in proof.support)

    def _count(self, gate: c.Count) -> Tree:
        branches = self._branches([operand for operand in gate.operands if operand.value or not gate.value])
        if gate.value:
            return Tree(self._amount(gate), branches)
        aliases = [name for name in gate.by_name() if isinstance(name, c.AllOf) and name.about is None]
        merged = _distinct(tree for name in aliases[: self._most] for tree in self.of(name))
        lacking = gate.number - gate.holding
        wanted = self._branches(gate.unseen(min(lacking, self._most), True)) if self._invents else ()
        rest = [Tree(f"... and {lacking - self._most:,} more")] if wanted and lacking > self._most else []
        return Tree(f"{self._amount(gate)}, fewer than {gate.number:,}", (*branches, *merged, *wanted, *rest))

    def _amount(self, gate: c.Count) -> str:
        (link, binding), words, number = _as_atom(gate.over), self._words, gate.holding
        start, end = (binding.get(a) if isinstance(a, Variable) else a for a in (link.subject, link.object))
        is_qualified = any(len(names[0].operands) > 1 for names in gate.individuals)
        note = f" that {'qualify' if number > 1 else 'qualifies'}" if is_qualified else ""
        if isinstance(link, dcq.Link):
            return f"there {'is' if number == 1 else 'are'} {number:,}{note}: each {self._range(gate.over)}"
        if start is not None:
            return f"{words.term(start)} has {words.say.amount(number, link.predicate)}{note}"
        owners = f"{counted(number, 'individual')}{note} {'has' if number == 1 else 'have'}"
        return f"{owners} {words.say.noun(link.predicate)}" + ("" if end is None else f" {words.term(end)}")

    def _branches(self, gates: Sequence[Circuit]) -> tuple[Tree, ...]:
        branches = []
        for number, gate in enumerate(gates[: self._most], 1):
            if (
                isinstance(gate, c.AnyOf)
                and gate.over is None
                and all(getattr(o, "about", None) for o in gate.operands)
            ):
                gate = gate.operands[0] if gate.operands else gate  # one name stands for an individual
            trees, about = self.of(gate), gate.about if isinstance(gate, c.AllOf) else None
            title = f"alternative {number}" if about is None else self._words.term(about)
            branches += trees if len(trees) < 2 else [Tree(title, tuple(trees))]
        rest = (
            [Tree(f"... and {len(gates) - self._most:,} more (--all shows them)")]
            if len(gates) > self._most
            else []
        )
        return (*_distinct(branches), *rest)

    def _range(self, over: c.Range) -> str:
        (link, binding), words = _as_atom(over), self._words
        start, end = (binding.get(a) if isinstance(a, Variable) else a for a in (link.subject, link.object))
        if isinstance(link, dcq.Link):
            path = show_path(link.path if start is not None else inverted(link.path), words.term)
            return f"{path} value" + "".join(
                f" of {words.term(node)}" for node in (start, end) if node is not None
            )
        if link.predicate == TYPE and end is not None:
            return words.term(end)
        noun = words.say.noun(link.predicate)
        if start is not None:
            return f"{noun} of {words.term(start)}"
        return f"individual with {noun}" + ("" if end is None else f" {words.term(end)}")

    def _absent(self, gate: c.AnyOf, over: c.Range) -> list[Tree]:
        branches = gate.unseen(1, self._invents) if gate.unseen else []
        if len(branches) == 1:
            return self.of(branches[0])
        return [Tree(f"there is no {self._range(over)}", self._branches(branches))]

    def _missing(self, goal: Goal) -> list[Tree]:
        fact = fact_of(goal)
        assert fact is not None
        if fact[1] == EQUAL:
            return [
                Tree(
                    f"{self._words.term(fact[0])} and {self._words.term(fact[2])} are not known to be the same"
                )
            ]
        return [Tree(f"{'missing' if self._invents else 'not known'}: {self._words.fact(fact)}")]

    def _test(self, gate: c.Fixed) -> list[Tree]:
        words, test = self._words, gate.test
        if isinstance(test, dcq.Builtin):
            given = ", ".join(words.term(resolve(argument, gate.binding)) for argument in test.arguments)
            return [Tree(f"{test.name}({given}) {'holds' if gate.value else 'does not hold'}")]
        if isinstance(test, dcq.Among | dcq.Passes | dcq.Defined):
            return [Tree(show_test(test, gate.binding, gate.value, words.term))]
        if not isinstance(test, dcq.InRange | dcq.OneOf | dcq.IsIndividual):
            return []
        term = resolve(test.argument, gate.binding)
        if isinstance(test, dcq.IsIndividual):
            return [] if gate.value else [Tree(f"{words.term(term)} is a literal, not an individual")]
        if isinstance(test, dcq.InRange):
            kind = words.say.kind(test.range)
        else:
            members = [resolve(member, gate.binding) for member in test.members]
            if members == [term]:
                return []
            kind = "one of " * (len(members) > 1) + words.say.terms(members, None, "or")
        return [Tree(f"{words.term(term)} is {'' if gate.value else 'not '}{kind}")]

    def _holding(self, goal: Goal) -> list[Tree]:
        proofs = self._prover.proofs(goal, self._wanted).proofs
        within = [proof for proof in proofs if any(proof.support <= support for support in self._shown)]
        chosen, fact = within or proofs[:1], fact_of(goal)
        if fact is None:
            return [
                Tree(f"the ontology says {self._axioms(proof.support)}") for proof in chosen if proof.support
            ]
        if len(chosen) == 1:
            return self._step(chosen[0])
        return [Tree(self._words.fact(fact, as_stored=True), tuple(map(self._reason, chosen)))]

    def _axioms(self, support: Support) -> str:
        assertions = [self._premises[premise] for premise in sorted(support)]
        return listing(f"'{self._words.axiom(each)}' ({each.statements[0].location})" for each in assertions)

    def _step(self, proof: Proof) -> list[Tree]:
        fact = fact_of(proof.goal)
        assert fact is not None
        if fact[1] == EQUAL:
            return [tree for part in proof.parts for tree in self._step(part)]
        reason = self._reason(proof)
        return [Tree(f"{self._words.fact(fact, as_stored=True)}: {reason.text}", reason.children)]

    def _reason(self, proof: Proof) -> Tree:
        self._lines -= 1
        if proof.parts and isinstance(premise := proof.parts[0].goal, int):
            assertion, fact = self._premises[premise], fact_of(proof.goal)
            where = f"({assertion.statements[0].location})"
            is_mention = fact is not None and fact[1:] == (TYPE, THING) and assertion.triple != fact
            if not is_mention:
                return Tree(f"asserted {where}")
            quoted = self._words.axiom(assertion) if assertion.axiom else self._words.fact(assertion.triple)
            return Tree(f"named in '{quoted}' {where}")
        facts = [part for part in proof.parts if fact_of(part.goal)]
        axioms = frozenset().union(*(part.support for part in proof.parts if not fact_of(part.goal)))
        rule = proof.way.rule if proof.way else None
        while rule and rule.name == "prp-trp" and facts[-1].way and facts[-1].way.rule is rule:
            facts[-1:] = [
                part for part in facts[-1].parts if fact_of(part.goal)
            ]  # a path reads best as a list
        children = (
            tuple(tree for part in facts for tree in self._step(part)) if self._lines > 0 else (Tree("..."),)
        )
        if axioms:
            return Tree(f"{'inferred' if facts else 'stated'} by {self._axioms(axioms)}", children)
        return Tree("follows from" if rule else "known under another name", children)


def _as_atom(over: c.Range) -> c.Range:
    match over[0]:
        case dcq.Link(subject, Step(NamedNode() as predicate, inverse), value):
            return dcq.related(Property(predicate, inverse), subject, value), over[1]
    return over


def _seeks_exception(branch: Circuit) -> bool:
    conditions = branch.operands[1:] if isinstance(branch, c.AllOf) else ()
    return any(isinstance(condition, c.Negation) for condition in conditions)


def _is_internal(gate: Circuit) -> bool:
    fact = fact_of(gate.goal) if isinstance(gate, c.Leaf) else None
    return fact is not None and is_auxiliary(dcq.relation_of(*fact[1:]))


def _distinct(trees: Iterable[Tree]) -> list[Tree]:
    return list(dict.fromkeys(trees))
