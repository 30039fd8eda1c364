"""What icv has to know of a kind of store. The defaults are those of one that keeps to SPARQL 1.1."""

from collections.abc import Mapping

from pyoxigraph import Literal, NamedNode

from icv.query.dcq import Argument
from icv.query.sparql.portable import PortableDialect


class EndpointDialect(PortableDialect):
    """For queries that are sent rather than read."""

    def same_term(self, one: Argument, other: Argument) -> str:
        # An optimiser may turn a bare sameTerm into a join, which is empty if a variable comes from outside an EXISTS.
        return f"COALESCE({super().same_term(one, other)}, 1=0)"


class Profile:
    name = "the store"
    dialect: type[PortableDialect] = EndpointDialect

    # Graphs
    has_default_graph = True  # if not, a query reads all graphs and an update has to name one
    ignores_from_in_union = False  # which gives away that its default graph is the union of the others

    # Literals
    keeps_spellings = True
    splits_strings = False  # whether "a" and "a"^^xsd:string are two terms to it
    finds_literals = True  # whether a literal in a query matches just the stored ones of its value
    alterations: str | None = None  # what loading does to literals, where no probe can tell
    exact_digits: str | None = None  # the template that binds what `restored` needs for rounded values

    # Queries
    most_subqueries: int | None = None
    why_no_grouping: str | None = None
    rows_per_download: int | None = None
    stable_labels: str | None = (
        None  # how its blank node labels start, if they last; it is then paged unsorted
    )

    # What a response or a query may hold. These are looked for whichever store it seems to be.
    row_cap_header: str | None = None
    unsafe_schemes: tuple[str, ...] = ()  # of functions that can write

    def recognises(self, server: str, opening: bytes) -> bool:
        """By the Server header, in lower case, or by how an answer opens, since a proxy may replace that."""
        return False

    def fault_in(self, headers: Mapping[str, str]) -> str | None:
        """What the headers of a successful response say went wrong."""
        return None

    def is_own_graph(self, graph: str) -> bool:
        """Whether the graph describes the server, and is no data."""
        return False

    def is_rounded(self, datatype: NamedNode) -> bool:
        """Whether results give too few digits."""
        return False

    def restored(self, literal: Literal, text: str = "", rest: str = "") -> Literal:
        """The literal of a result as the store holds it."""
        return literal
