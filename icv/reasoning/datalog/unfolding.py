"""Resolves auxiliary classes away where that adds no rules, so that their members are never stored."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from pyoxigraph import Literal, Variable

from icv.query.dcq import Argument, Atom, IsIndividual, Relation
from icv.reasoning.datalog.rules import SATURATION, Rule, is_auxiliary

_LONGEST_BODY = 12


def unfold(rules: list[Rule], keep: Collection[Relation] = ()) -> list[Rule]:
    alive = dict(enumerate(rules))
    producers: defaultdict[Relation, dict[int, None]] = defaultdict(dict)
    consumers: defaultdict[Relation, dict[int, None]] = defaultdict(dict)

    def register(number: int, rule: Rule) -> None:
        alive[number] = rule
        if rule.head:
            producers[rule.head.relation][number] = None
        for atom in rule.body:
            consumers[atom.relation][number] = None

    for number, rule in enumerate(rules):
        register(number, rule)
    fresh = len(rules)
    for relation in [relation for relation in consumers if is_auxiliary(relation) and relation not in keep]:
        defining, using = ([n for n in index[relation] if n in alive] for index in (producers, consumers))
        if len(defining) * len(using) > len(defining) + len(using) + 2 or set(defining) & set(using):
            continue
        resolvents = [_resolve(alive[user], relation, alive[maker]) for user in using for maker in defining]
        if None in resolvents:
            continue
        for number in (*defining, *using):
            del alive[number]
        for resolvent in resolvents:
            if resolvent and resolvent.head not in resolvent.body:
                register(fresh := fresh + 1, resolvent)
    return list(alive.values())


def _resolve(user: Rule, relation: Relation, maker: Rule) -> Rule | None:
    """Replaces the one atom of the relation in `user` by the body of `maker`; None if that is not possible."""
    atoms = [atom for atom in user.body if atom.relation == relation]
    if len(atoms) != 1 or len(user.body) + len(maker.body) > _LONGEST_BODY:
        return None
    assert maker.head is not None
    wanted, made = atoms[0].subject, maker.head.subject
    if not isinstance(made, Variable):
        if not isinstance(wanted, Variable) or isinstance(made, Literal):
            return None  # two names may yet turn out to be equal
        user, wanted = user.substitute(lambda a: made if a == wanted else a), made
    taken = set(user.variables)
    names: dict[Argument, Argument] = {made: wanted}
    spare = (name for n in range(1, 1000) if (name := Variable(f"z{n}")) not in taken)
    names |= {variable: next(spare) for variable in maker.variables if variable != made}
    maker = maker.substitute(lambda argument: names.get(argument, argument))
    body: list[Atom] = [
        new for old in user.body for new in (maker.body if old.relation == relation else [old])
    ]
    subjects = {IsIndividual(atom.subject) for atom in body}
    return replace(
        user,
        name=maker.name if maker.name == SATURATION and user.head else user.name,
        body=tuple(dict.fromkeys(body)),
        guards=tuple(guard for guard in dict.fromkeys(user.guards + maker.guards) if guard not in subjects),
        sources=tuple(dict.fromkeys(user.sources + maker.sources)),
        given=tuple(dict.fromkeys(user.given + maker.given)),
    )
