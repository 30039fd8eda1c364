"""Finds the IRI that a slightly different one was probably meant to be."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from functools import cache

from pyoxigraph import NamedNode

from icv.rdf import vocabulary as v
from icv.rdf.terms import Term, iri_text

_DIGITS = re.compile("[0-9]+")
_SEPARATORS = re.compile(r"[\s_.-]+")


def blur(node: NamedNode) -> str:
    """Equal for IRIs that differ only in http/https, `www.`, `#` against `/`, or letter case."""
    text = iri_text(node).lower().replace("https://", "http://", 1).replace("://www.", "://", 1)
    if text.startswith("file:"):  # a relative IRI takes after the file that it stands in
        return "file:" + text.replace("#", "/").rpartition("/")[2]
    return text.replace("/#", "/").replace("#", "/")


def difference(one: NamedNode, other: NamedNode) -> str:
    """Says how two IRIs with the same blur differ."""
    a, b = iri_text(one), iri_text(other)
    if a.lower() == b.lower():
        return "letter case"
    if a.startswith("file:"):
        return "a relative IRI depends on its file; give both files the same @base"
    if a.partition(":")[2] == b.partition(":")[2]:
        return "http against https"
    if a.replace("#", "/") == b.replace("#", "/"):
        return "# against /"
    return "spelling"


_LOGICAL = v.SYNTAX_PREDICATES | v.SYNTAX_TYPES | {v.TYPE, v.SAME_AS, v.DIFFERENT_FROM, v.IMPORTS}


@cache
def _keywords() -> dict[str, NamedNode]:
    known = sorted(v.KNOWN, key=str)
    return {node.value.partition("#")[2].lower(): node for node in known} | {blur(n): n for n in known}


@cache
def intended_keyword(node: NamedNode) -> NamedNode | None:
    """The RDF, RDFS or OWL keyword that this name misspells, if any."""
    if node in v.KNOWN:
        return None
    keywords = _keywords()
    if not v.is_unknown_keyword(node):
        return keywords.get(blur(node))
    close = get_close_matches(node.value.partition("#")[2].lower(), keywords, n=1, cutoff=0.8)
    return keywords[close[0]] if close else None


def misspells_logic(node: NamedNode) -> bool:
    """Whether the name was probably meant as a keyword that bears on meaning, unlike `rdfs:lable`."""
    return intended_keyword(node) in _LOGICAL


def may_be_syntax(predicate: NamedNode, value: Term | None) -> bool:
    """Whether a triple is OWL syntax, or was meant to be. Its value matters only after rdf:type."""
    if predicate == v.TYPE:
        return value is not None and v.is_schema_type(value)
    return v.is_schema_predicate(predicate) or misspells_logic(predicate)


def near_miss(word: str, known: Sequence[str]) -> str | None:
    """The one known word that this was most likely meant to be. Words that differ in digits alone are not alike."""
    from rapidfuzz import process
    from rapidfuzz.distance import OSA

    most = 0 if len(word) < 3 else 1 if len(word) < 7 else 2
    close = process.extract(word, known, scorer=OSA.distance, processor=_bare, score_cutoff=most, limit=50)
    found = sorted(
        (distance, OSA.distance(word, other), other)
        for other, distance, _ in close
        if other != word and _DIGITS.sub("", other) != _DIGITS.sub("", word) and _numbers_agree(word, other)
    )
    return found[0][2] if found and (len(found) == 1 or found[0][:2] < found[1][:2]) else None


def _bare(word: str) -> str:
    return _SEPARATORS.sub("", word).lower()


def _numbers_agree(one: str, other: str) -> bool:
    numbers = _DIGITS.findall(one), _DIGITS.findall(other)
    is_code = len(numbers[0]) > 2  # in which every sign counts
    if is_code:
        return re.findall("-?[0-9]+", one) == re.findall("-?[0-9]+", other)
    return not all(numbers) or "".join(numbers[0]) == "".join(numbers[1])
