"""What SPARQL Update and RDF Patch have in common: one plan, as quads in N-Triples terms."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import cast

from pyoxigraph import Literal

from icv.errors import IcvError
from icv.incremental.edits import PLACEHOLDER, Edits, is_placeholder
from icv.inputs.documents import Document
from icv.rdf.datatypes import STRING
from icv.rdf.names import counted
from icv.rdf.terms import Quad, Term, iri_text
from icv.repairs.results import Repair
from icv.repairs.writing.as_written import Spellings
from icv.repairs.writing.changes import (
    Change,
    blanks_in,
    editable_documents,
    locate,
    quad_order,
    quads_of,
    repaired_documents,
)

_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t"}
_UNPRINTABLE = "\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069"
# SPARQL expands \u before it parses, even after an escaped backslash, so such a `u` is escaped too.
_IN_STRING = re.compile(rf'["\\{_UNPRINTABLE}]|(?<=\\)[uU]')
_IN_IRI = re.compile(rf'[ <>"{{}}|^`\\{_UNPRINTABLE}]')


class Declined(IcvError):
    """The plan cannot be written down so that it changes exactly what it should."""


def script_of(repair: Repair) -> "Script":
    """The plan that was applied, or the best that needs no input, or else the best."""
    if repair._script:
        return cast(Script, repair._script())
    plan = repair.applied or min(repair.plans, key=lambda plan: plan.needs_input, default=None)
    edits = plan._edits if plan else Edits()
    script = Script(repair, edits, locate(repair._sources, edits))
    if repair.applied and len(script.insert) < len(edits.insert):
        raise IcvError("the inputs were repaired in place, so the plan can no longer be written against them")
    return script


class Script:
    """A plan, with the graph of each triple."""

    what = "the plan"
    instead = "use --apply to write the repaired data instead"
    # Whether the store that will run it holds "a" and "a"^^xsd:string as two terms.
    splits_strings = False

    def __init__(self, repair: Repair, edits: Edits, changes: Mapping[Document, Change]) -> None:
        self.sources = repair._sources
        self.is_for_store = self.sources.inputs.endpoint is not None
        self._is_stuck = bool(repair.violations) and not repair.plans
        self._edits = edits
        self._changes = changes
        self.delete = sorted({quad for change in changes.values() for quad in change.delete}, key=quad_order)
        self.insert = sorted({quad for change in changes.values() for quad in change.insert}, key=quad_order)
        self._spellings = Spellings(changes)

    def blank_quads(self) -> list[Quad]:
        """All that an anchor has to tell its node from."""
        return [
            q for document in editable_documents(self.sources) for q in quads_of(document) if blanks_in(q)
        ]

    def confirms(self, searches: Sequence[tuple[Sequence[str], str]]) -> bool:
        """Whether each pattern has one solution for its variables. Files have no engine to disagree."""
        return True

    def heading(self) -> Iterator[str]:
        """No text of the user's goes here: in SPARQL, an escaped line end would end the comment."""
        if not self._changes:
            yield "# No repair was found.\n" if self._is_stuck else "# There is nothing to repair.\n"
            return
        yield f"# Deletes {counted(len(self.delete), 'triple')} and inserts {len(self.insert):,}.\n"
        if not self._changes.keys() <= set(repaired_documents(self.sources)):
            yield "# This changes the ontology too, so run it where both the data and the ontology are.\n"
        if self._edits.needs_input:
            # Not every reader refuses a variable where a value belongs.
            yield "# This plan needs input. Replace each ?placeholder with a value, then remove the next line.\n"
            yield "NEEDS INPUT\n"

    def text(self, term: Term) -> str:
        """Any term but a blank node."""
        if isinstance(term, Literal):
            return term_syntax(term, self._spellings.tag(term), self._spellings.is_typed_string(term))
        if is_placeholder(term):
            return "?" + re.sub(r"\W", "_", term.value.removeprefix(PLACEHOLDER))
        return term_syntax(term)


def term_syntax(term: Term, tag: str | None = None, is_typed_string: bool = False) -> str:
    """Any term but a blank node. `tag` is its language tag as it was written."""
    if not isinstance(term, Literal):
        return f"<{_IN_IRI.sub(_escape, iri_text(term))}>"
    string = '"' + _IN_STRING.sub(lambda match: _ESCAPES.get(match[0]) or _escape(match), term.value) + '"'
    if tag := tag or term.language:
        return f"{string}@{tag}" + (f"--{term.direction}" if term.direction else "")
    return (
        string
        if term.datatype == STRING and not is_typed_string
        else f"{string}^^{term_syntax(term.datatype)}"
    )


def _escape(match: re.Match[str]) -> str:
    """The long form, since rdflib takes the digits that follow a short one as part of it."""
    return f"\\U{ord(match[0]):08X}"
