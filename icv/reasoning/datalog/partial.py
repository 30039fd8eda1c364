"""Leaves out of the store what no verdict reads: the classes in between, and the closures of transitive roles."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from pyoxigraph import NamedNode, Variable

from icv.query import dcq
from icv.query.dcq import Atom, Relation
from icv.rdf.vocabulary import TYPE
from icv.reasoning.datalog.rules import Rule

# With fewer subclass rules, leaving classes out saves less than adding them later for an explanation costs.
LARGE_HIERARCHY = 200


class PartialMaterialisation(NamedTuple):
    """The `rules` to run. The store follows the paths of the others: from `before` they run, or only `after`."""

    rules: list[Rule]
    before: list[NamedNode]
    after: list[NamedNode]


def partial_materialisation(
    rules: Sequence[Rule], goals: Collection[Relation], occupied: Collection[Relation]
) -> PartialMaterialisation:
    """The same facts follow in the goals, and the same contradictions."""
    plan = PartialMaterialisation(list(rules), [], [])
    _leave_paths(plan)
    is_large = sum(map(_is_subclass_rule, rules)) > LARGE_HIERARCHY
    return plan._replace(rules=_without_classes_between(plan.rules, goals, occupied)) if is_large else plan


def _leave_paths(plan: PartialMaterialisation) -> None:
    others = [rule for rule in plan.rules if rule.name != "prp-trp"]
    derived = {rule.head.predicate for rule in others if rule.head}
    followed = {atom.predicate for rule in others for atom in rule.body if not _needs_one_edge(rule)}
    for predicate in dict.fromkeys(rule.body[0].predicate for rule in plan.rules if rule.name == "prp-trp"):
        if predicate not in followed:
            plan.after.append(predicate)
        elif predicate not in derived:
            plan.before.append(predicate)
    left = {*plan.before, *plan.after}
    plan.rules[:] = [
        rule for rule in plan.rules if rule.name != "prp-trp" or rule.body[0].predicate not in left
    ]


def _needs_one_edge(rule: Rule) -> bool:
    """A domain or a range."""
    if len(rule.body) != 1 or rule.head is None or rule.head.predicate != TYPE or len(rule.variables) != 2:
        return False
    return len(dcq.free_variables(dcq.And((rule.head, *rule.guards)))) == 1


def _is_subclass_rule(rule: Rule) -> bool:
    head, body = rule.head, rule.body
    if head is None or len(body) != 1 or rule.guards or not isinstance(head.subject, Variable):
        return False
    return head.predicate == body[0].predicate == TYPE


def _without_classes_between(
    rules: list[Rule], goals: Collection[Relation], occupied: Collection[Relation]
) -> list[Rule]:
    """Each class that is read takes its members straight from the classes below it that have their own."""
    kept = [rule for rule in rules if not _is_subclass_rule(rule)]
    below: defaultdict[Relation, list[Relation]] = defaultdict(list)
    for rule in filter(_is_subclass_rule, rules):
        assert rule.head is not None
        below[rule.head.relation].append(rule.body[0].relation)
    read = {*goals, *(atom.relation for rule in kept for atom in rule.body)}
    filled = {*occupied, *read, *(rule.head.relation for rule in kept if rule.head)}
    x = Variable("x")
    for top in [relation for relation in below if relation in read]:
        seen, pending = {top}, list(below[top])
        while pending:
            if (relation := pending.pop()) not in seen:
                seen.add(relation)
                pending += () if relation in read else below.get(relation, ())
                if relation in filled and relation.cls and top.cls:
                    kept.append(Rule("cax-sco", Atom(x, TYPE, top.cls), (Atom(x, TYPE, relation.cls),), ()))
    return kept
