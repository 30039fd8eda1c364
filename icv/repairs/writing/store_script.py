"""A plan as it is written for the endpoint that it was found on."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property

from pyoxigraph import NamedNode

from icv.endpoint.client import QueryRefused
from icv.endpoint.paging import Pager
from icv.incremental.edits import Edits
from icv.pushdown.session import Session
from icv.rdf.terms import Quad, Term, Triple
from icv.repairs.results import Plan, Repair
from icv.repairs.writing.changes import Change, blanks_in, quads_of
from icv.repairs.writing.counterparts import counterparts, relabelled
from icv.repairs.writing.script import Declined, Script
from icv.repairs.writing.store_graphs import StoreGraphs
from icv.repairs.writing.update_text import update_text

_SEARCHES_AT_ONCE = 20
_INSTEAD = "give the node an IRI, or choose another plan with --prefer or --protect"


def blank_triples(repair: Repair) -> list[Triple]:
    """Those of the endpoint, with the labels that the plans use."""
    return [quad[:3] for document in repair._sources.data for quad in quads_of(document) if blanks_in(quad)]


class Scripts:
    """Writes the plans of one repair, sharing what the store has said."""

    def __init__(self, session: Session, repair: Repair) -> None:
        assert session.pager is not None
        self._repair = repair
        self._client = session.client
        self._graphs = StoreGraphs(session.pager, repair._sources.inputs.graphs)

    def first(self, plans: Iterable[Plan]) -> tuple[Plan, Script]:
        """The first plan that an update can carry out. If there is none, raises the reason of the best."""
        reasons = []
        for plan in plans:
            try:
                script = self._of(plan._edits)
                update_text(script)
            except Declined as reason:
                reasons.append(reason)
            else:
                return plan, script
        raise reasons[0]

    def _of(self, edits: Edits) -> Script:
        sources = self._repair._sources
        if any(s.triple in edits.delete for document in sources.ontology for s in document.statements()):
            raise Declined("the plan changes an ontology file, which an update of the store cannot do")
        has_blanks = any(blanks_in(triple) for part in edits for triple in part)
        if (known := relabelled(edits, self._labels if has_blanks else {})) is None:
            raise Declined(
                "the plan changes a blank node that no pattern anchored at named nodes was found to single out, "
                f"and SPARQL cannot name it; {_INSTEAD}"
            )
        change = self._graphs.locate(known)
        return _StoreScript(self._repair, known, change, self._graphs, Pager(self._client))

    @cached_property
    def _labels(self) -> dict[Term, NamedNode]:
        return counterparts(blank_triples(self._repair), (quad[:3] for quad in self._graphs.blank_quads))


def best_script(session: Session, repair: Repair) -> Script:
    if not repair.plans:
        return Script(repair, Edits(), {})
    return Scripts(session, repair).first(sorted(repair.plans, key=lambda plan: plan.needs_input))[1]


class _StoreScript(Script):
    instead = _INSTEAD

    def __init__(
        self, repair: Repair, edits: Edits, change: Change, graphs: StoreGraphs, pager: Pager
    ) -> None:
        super().__init__(repair, edits, {repair._sources.data[0]: change})
        self.splits_strings = pager.client.profile.splits_strings
        self._graphs = graphs
        self._pager = pager
        self._is_confirmed = False

    def blank_quads(self) -> list[Quad]:
        return self._graphs.blank_quads

    def confirms(self, searches: Sequence[tuple[Sequence[str], str]]) -> bool:
        """Asks only once, since the text may be wanted again after it has been applied."""
        if not self._is_confirmed:
            self._is_confirmed = each_matches_once(self._pager, searches)
        return self._is_confirmed


def each_matches_once(pager: Pager, searches: Sequence[tuple[Sequence[str], str]]) -> bool:
    """Whether the store finds one solution of each pattern for its variables."""

    def match_once(part: Sequence[tuple[Sequence[str], str]]) -> bool:
        variables = [variable for own, _ in part for variable in own]
        pattern = " UNION ".join(f"{{\n{search}}}" for _, search in part)
        try:
            rows = pager.rows(" ".join(variables), pattern, joins_blanks=False)
        except QueryRefused:
            return False
        bound = Counter(v for row in rows for v, node in zip(variables, row, strict=True) if node is not None)
        return bound == Counter(variables)

    starts = range(0, len(searches), _SEARCHES_AT_ONCE)
    return all(
        pager.client.map(match_once, [searches[start : start + _SEARCHES_AT_ONCE] for start in starts])
    )
