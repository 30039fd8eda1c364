"""Object properties and their inverses, and how axioms order them."""

from tests.oracle import model as m
from tests.oracle.random_data import OBJECT_PROPERTIES

ROLES = (*OBJECT_PROPERTIES, *map(m.Inverse, OBJECT_PROPERTIES))


def inverse(role):
    return role.property if isinstance(role, m.Inverse) else m.Inverse(role)


def name_of(role):
    return role.property if isinstance(role, m.Inverse) else role


def subroles(axioms):
    """For each role, those that imply it, itself included."""
    pairs = {(role, role) for role in ROLES}
    for axiom in axioms:
        match axiom:
            case m.SubProperty(sub, sup) if sub in ROLES:
                pairs.add((sub, sup))
            case m.EquivalentProperties(left, right):
                pairs |= {(left, right), (right, left)}
            case m.InverseProperties(left, right):
                pairs |= {(left, inverse(right)), (inverse(right), left)}
            case m.Characteristic("Symmetric", role):
                pairs.add((role, inverse(role)))
    pairs |= {(inverse(sub), inverse(sup)) for sub, sup in pairs}
    for via in ROLES:
        pairs |= {(sub, sup) for sub, end in pairs if end == via for start, sup in pairs if start == via}
    return {sup: [sub for sub in ROLES if (sub, sup) in pairs] for sup in ROLES}


def chains(axioms):
    """The (links, implied role) of each chain and transitive property, forwards and backwards."""
    found = []
    for axiom in axioms:
        match axiom:
            case m.Chain(links, sup):
                found.append((links, sup))
            case m.Characteristic("Transitive", role):
                found.append(((role, role), role))
    return [*found, *((tuple(map(inverse, reversed(links))), inverse(sup)) for links, sup in found)]


def simple_properties(axioms):
    """Those that no chain or transitive property implies. OWL 2 DL can count the values of no others."""
    below, implied = subroles(axioms), {sup for _, sup in chains(axioms)}
    return [name for name in OBJECT_PROPERTIES if implied.isdisjoint(below[name])]
