"""What the RDFS and OWL 2 RL rules make known."""

from owlrl import DeductiveClosure, OWLRL_Semantics
from owlrl.Namespaces import ERRNS
from rdflib import OWL, RDF, BNode, Graph, URIRef
from rdflib.collection import Collection

from tests.oracle import model as m
from tests.oracle.turtle import to_turtle
from tests.oracle.values import in_range, value_of
from tests.oracle.world import World


def rdfs_closure(axioms):
    """The world under the subclass, subproperty, domain and range axioms between names."""
    known = set(axioms)
    while True:
        derived = {_rdfs_step(axiom, fact) for axiom in axioms for fact in known} - {None}
        if derived <= known:
            return World(known)
        known |= derived


def _rdfs_step(axiom, fact):
    match axiom, fact:
        case m.SubClass(sub, str(sup)), m.Member(x, name) if name == sub:
            return m.Member(x, sup)
        case m.SubProperty(sub, str(sup)), m.Fact(x, prop, y) if prop == sub:
            return m.Fact(x, sup, y)
        case m.Domain(owner, str(name)), m.Fact(x, prop, _) if prop == owner:
            return m.Member(x, name)
        case m.Range(owner, str(name)), m.Fact(_, prop, str(y)) if prop == owner:
            return m.Member(y, name)
    return None


def rl_closure(axioms):
    """The world under the OWL 2 RL/RDF rules as the owlrl package runs them, or None if inconsistent.

    owlrl leaves out the datatype rules: it tells 1 from 01, and merges 1 with 2 without complaint. So it
    sees one IRI for each value and each datatype, and dt-type2, dt-diff and dt-not-type are applied here.
    """
    literals = {_stand_in(literal): literal for literal in m.literals_in(axioms)}
    datatypes = {_stand_in(part): part for part in m.walk(axioms) if isinstance(part, m.Datatype)}
    typings = [
        m.Member(name, kind)
        for name, literal in literals.items()
        for kind, datatype in datatypes.items()
        if in_range(value_of(literal), datatype)
    ]
    graph = Graph(store="SimpleMemory").parse(
        data=to_turtle([*_disguise(tuple(axioms)), *typings], shared=True), format="turtle"
    )
    _pad_lists(graph)
    DeductiveClosure(OWLRL_Semantics).expand(graph)
    if (None, ERRNS.error, None) in graph:
        return None

    blanks = {_stand_in(part): part for part in m.walk(axioms) if m.is_blank(part)}
    facts = [m.Member(name, m.THING) for name in World(axioms).individuals]
    for fact in _assertions(graph):
        match fact:
            case m.Same(left, right) if left in literals or right in literals:
                if left != right:
                    return None
            case m.Member(name, kind) if name in literals:
                if kind in datatypes and fact not in typings:
                    return None
            case m.Same(left, right) if left != right:
                facts.append(m.Same(blanks.get(left, left), blanks.get(right, right)))
            case m.Member(name, kind):
                facts.append(m.Member(blanks.get(name, name), kind))
            case m.Fact(name, prop, value) if name not in literals:
                facts.append(m.Fact(blanks.get(name, name), prop, (literals | blanks).get(value, value)))
    return World(facts)


def _stand_in(item):
    """A local name. Blank individuals get one too, because the parser would rename them."""
    identity = value_of(item) if isinstance(item, m.Literal) else item
    return "x" + repr(identity).encode().hex()


def _disguise(item):
    if isinstance(item, m.Datatype):
        # Still a data range: the cardinality rules apply to owl:onClass, but not to owl:onDataRange.
        return m.Datatype(f":{_stand_in(item)}")
    if isinstance(item, m.Literal) or m.is_blank(item):
        return _stand_in(item)
    if isinstance(item, tuple):
        return tuple(map(_disguise, item))
    if item is None or isinstance(item, str | int):
        return item
    return type(item)(*map(_disguise, vars(item).values()))


def _pad_lists(graph):
    """owlrl overlooks the last member of a key, an owl:AllDifferent and an owl:AllDisjointProperties."""
    for head in list(graph.objects(None, OWL.hasKey)):
        key = Collection(graph, head)
        key.append(key[0])
    for kind in (OWL.AllDifferent, OWL.AllDisjointProperties):
        for group in list(graph.subjects(RDF.type, kind)):
            Collection(graph, graph.value(group, OWL.members)).append(BNode())


def _assertions(graph):
    def local(term):
        return term.removeprefix(m.BASE) if isinstance(term, URIRef) and term.startswith(m.BASE) else None

    for s, p, o in graph:
        subject, prop, value = local(s), local(p), local(o)
        if subject and value:
            if p == OWL.sameAs:
                yield m.Same(subject, value)
            elif p == RDF.type:
                yield m.Member(subject, value)
            elif prop:
                yield m.Fact(subject, prop, value)
