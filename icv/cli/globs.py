"""Catches `-c rules/*.ttl`, where the shell leaves all files but the first to be read as data."""

from collections.abc import Sequence
from itertools import takewhile
from os.path import isfile
from pathlib import Path

from pyoxigraph import NamedNode

from icv.cli.output import say
from icv.errors import IcvError, UsageError
from icv.inputs.library import Library
from icv.inputs.syntax.job import ReadOptions
from icv.rdf import vocabulary as v
from icv.rdf.terms import Term

_FLAGS = ("-c", "--constraints", "--shapes")
_NOTES = (v.LABEL, v.rdfs("comment"))


def refuse_expanded_globs(words: Sequence[str]) -> None:
    """Axioms may stand among the data, so only a run of look-alike files that all lack facts is refused."""
    for at, flag in enumerate(words[:-2]):
        if flag in _FLAGS:
            alike = _alike(Path(words[at + 1]), words[at + 2 :])
            if not (schemas := list(takewhile(_has_only_schema, alike))):
                continue
            message = (
                f"{flag} takes one file, so {schemas[0]} counts as data, and nothing in it is checked; "
                f"give it a {flag} of its own, or name the folder, or use --ontology to infer with it"
            )
            if schemas == alike:
                raise UsageError(message)
            say("warning", message)


def _alike(first: Path, words: Sequence[str]) -> list[str]:
    def is_alike(word: str) -> bool:
        path = Path(word)
        return (path.parent, path.suffix) == (first.parent, first.suffix) and path != first and isfile(word)

    return list(takewhile(is_alike, words))


def _has_only_schema(name: str) -> bool:
    """Reads no further than the first fact. What is said of a class, a shape or a header is none."""
    declared: set[Term] = set()
    has_schema = False
    try:
        for document in Library(ReadOptions()).open(name):
            for subject, predicate, value, *_ in document.rows():
                if _is_schema(predicate, value):
                    declared.add(subject)
                    has_schema |= value != v.owl("Ontology") and predicate not in v.HEADER_PREDICATES
                elif predicate == v.TYPE or (subject not in declared and predicate not in _NOTES):
                    return False
    except IcvError:  # the run itself will say what is wrong
        return False
    return has_schema


def _is_schema(predicate: NamedNode, value: Term) -> bool:
    if predicate == v.TYPE:
        return value != v.owl("NamedIndividual") and (v.is_schema_type(value) or value.value.startswith(v.SH))
    return v.is_schema_predicate(predicate) or predicate.value.startswith(v.SH)
