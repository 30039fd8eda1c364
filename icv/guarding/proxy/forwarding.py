"""Writes a net change as the one update that is sent to the store."""

from collections.abc import Collection, Iterator, Sequence
from itertools import chain

from icv.endpoint.paging import Pager
from icv.guarding.proxy.backend import Backend
from icv.guarding.proxy.mirror import Mirror
from icv.guarding.proxy.screening import uncheckable
from icv.rdf.terms import Quad, Term
from icv.repairs.writing.changes import Change, blanks_in
from icv.repairs.writing.script import Declined, term_syntax
from icv.repairs.writing.store_script import each_matches_once
from icv.repairs.writing.update_text import update_text


def exactly(change: Change, mirror: Mirror, backend: Backend, typed: Collection[object] = ()) -> str:
    """The mirror must be as it is before the change. Raises Refused."""
    try:
        return update_text(_Forwarded(change, mirror, backend, typed))
    except Declined as reason:
        raise uncheckable(str(reason)) from None


class _Forwarded:
    what = "the update"
    instead = "give the node an IRI"
    is_for_store = True

    def __init__(self, change: Change, mirror: Mirror, backend: Backend, typed: Collection[object]) -> None:
        # A string that is deleted, or that anchors a blank node, has to match in both spellings.
        matched = [
            *change.delete,
            *(mirror.with_blanks if typed and blanks_in(chain(*chain(*change))) else ()),
        ]
        self._typed = {*typed} - {quad[2] for quad in matched}
        self.delete, self.insert = (sorted(quads, key=lambda quad: str(quad[3])) for quads in change)
        self.splits_strings = backend.profile.splits_strings
        self._mirror = mirror
        self._backend = backend

    def blank_quads(self) -> list[Quad]:
        nodes = {node for quad in (*self.delete, *self.insert) for node in blanks_in(quad)}
        return list(self._mirror.with_blanks) if any(map(self._mirror.mentions, nodes)) else []

    def confirms(self, searches: Sequence[tuple[Sequence[str], str]]) -> bool:
        return each_matches_once(Pager(self._backend.client), searches)

    def heading(self) -> Iterator[str]:
        return iter(())

    def text(self, term: Term) -> str:
        return term_syntax(term, is_typed_string=term in self._typed)
