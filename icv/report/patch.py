"""A repair plan as an RDF Patch."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import count

from icv.errors import IcvError
from icv.rdf.terms import Term
from icv.repairs.results import Repair
from icv.repairs.writing.as_written import written_labels
from icv.repairs.writing.changes import blanks_in, editable_documents, quads_of
from icv.repairs.writing.script import Script, script_of

_LABEL = re.compile(r"\w([\w.-]*[\w-])?")


def render(repair: Repair, limit: int | None) -> Iterator[str]:
    """`limit` has no effect, since part of a plan is not a repair."""
    script = script_of(repair)
    labels = _labels(script)
    yield from script.heading()
    yield "TX .\n"
    for code, quads in (("D", script.delete), ("A", script.insert)):
        for quad in quads:
            terms = (labels.get(term) or script.text(term) for term in quad if term is not None)
            yield f"{code} {' '.join(terms)} .\n"
    yield "TC .\n"


def _labels(script: Script) -> dict[Term, str]:
    needed = dict.fromkeys(node for quad in (*script.delete, *script.insert) for node in blanks_in(quad))
    if not needed:
        return {}
    if script.sources.inputs.endpoint:
        raise IcvError(
            "the plan changes a blank node, and the labels of an endpoint mean nothing in an RDF Patch; "
            "use --apply or --format sparql"
        )
    documents = editable_documents(script.sources)
    owners = {
        node: d for d in documents for quad in quads_of(d) for node in blanks_in(quad) if node in needed
    }
    written = {
        n: label for d in documents for n, label in written_labels(d, script.sources.inputs.strict).items()
    }
    uses = Counter(written.values())
    free = (label for number in count(1) if (label := f"new{number}") not in uses)
    labels: dict[Term, str] = {}
    for node in needed:
        label = written.get(node, "") if node in owners else next(free)
        if not _LABEL.fullmatch(label) or uses[label] > 1:
            why = (
                f"whose label _:{label} another file uses too"
                if uses[label] > 1
                else "that has no usable label"
            )
            raise IcvError(
                f"the plan changes a blank node of {owners[node].name} {why}, so an RDF Patch cannot name it; "
                "use --apply or --format sparql"
            )
        labels[node] = f"_:{label}"
    return labels
