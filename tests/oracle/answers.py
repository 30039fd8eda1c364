"""Report entries and query rows in a form that can be compared with the evaluator's."""

from collections import Counter

import pyoxigraph
import rdflib

from tests.oracle import model as m
from tests.oracle.values import value_of


def to_term(term):
    """The model's term for one of rdflib or pyoxigraph."""
    match term:
        case None:
            return None
        case rdflib.Literal():
            return _literal(str(term), str(term.datatype or ""), term.language)
        case pyoxigraph.Literal():
            return _literal(term.value, term.datatype.value, term.language)
        case rdflib.BNode():
            return f"_:{term}"
        case pyoxigraph.BlankNode():
            return f"_:{term.value}"
        case rdflib.URIRef():
            return str(term).removeprefix(m.BASE)
        case pyoxigraph.NamedNode():
            return term.value.removeprefix(m.BASE)
    raise TypeError(term)


def _literal(text, datatype, language):
    if language:
        return m.tagged(text, language)
    for prefix, iri in m.PREFIXES.items():
        if datatype.startswith(iri):
            return m.Literal(text, f"{prefix}:{datatype.removeprefix(iri)}")
    return m.Literal(text, datatype or "xsd:string")


def to_node(term):
    """An individual's name or a literal's value."""
    found = to_term(term)
    return value_of(found) if isinstance(found, m.Literal) else found


def tally(pairs):
    """Count (focus, value) pairs. Parsers rename blank nodes, so these all look alike."""
    return Counter(tuple("_:" if m.is_blank(node) else node for node in pair) for pair in pairs)


def reported(report, constraint=None):
    """The tally of a report's constraint violations, or of those of the constraint with a given id."""
    return tally(
        (to_node(violation.focus), to_node(violation.value))
        for violation in report.violations
        if violation.kind == "constraint" and constraint in (None, violation.constraint)
    )
