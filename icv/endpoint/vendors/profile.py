"""What icv has to know of a kind of store. The defaults are those of one that keeps to SPARQL 1.1."""

from collections.abc import Mapping

from pyoxigraph import Literal

from icv.query.dcq import Argument, Passes
from icv.query.sparql.portable import PortableDialect, string


class EndpointDialect(PortableDialect):
    """For queries that are sent rather than read."""

    def same_term(self, one: Argument, other: Argument) -> str:
        # An optimiser may turn a bare sameTerm into a join, which is empty if a variable comes from outside an EXISTS.
        return f"COALESCE({super().same_term(one, other)}, 1=0)"

    def passes(self, test: Passes) -> str:
        if test.test != "pattern" or "$" not in test.given[0].value:
            return super().passes(test)
        # To Java, $ also matches before a line break at the end. With a tab added, it no longer can.
        x, given = self.term(test.arguments[0]), ", ".join(string(each.value) for each in test.given)
        is_open = f'!STRENDS(STR({x}), "\\n") && !STRENDS(STR({x}), "\\r")'
        return (
            f'({super().passes(test)} && COALESCE({is_open} || REGEX(CONCAT(STR({x}), "\\t"), {given}), 1=0))'
        )


class Profile:
    name = "the store"
    dialect: type[PortableDialect] = EndpointDialect
    was_run = False  # whether icv's tests run against it; else all that follows is from its docs and source
    habits: tuple[str, ...] = ()  # what its users should know, for `icv probe`
    own_header: str | None = None  # in lower case, of a response, by which it is known too

    # Graphs
    has_default_graph = True  # if not, a query reads all graphs and an update has to name one
    is_union: bool | None = (
        None  # whether the default graph of a query shows the named ones, if that is no setting
    )
    ignores_from_in_union = False  # which gives away that its default graph is the union of the others
    default_graph_names: tuple[
        str, ...
    ] = ()  # IRIs that stand for the default graph; a query can use the first
    special_graphs: tuple[str, ...] = ()  # how the IRIs start that are no ordinary graphs to it
    # In a union: whether queries see a triple that was written without GRAPH, and whether a delete without GRAPH
    # reaches the named graphs. None where that is not known.
    shows_default_in_union: bool | None = None
    deletes_everywhere: bool | None = None

    # Literals
    keeps_spellings = True
    splits_strings = False  # whether "a" and "a"^^xsd:string are two terms to it
    finds_literals = True  # whether a literal in a query matches just the stored ones of its value
    alterations: str | None = None  # what loading does to literals, where no probe can tell
    exact_digits: str | None = None  # the template that binds what `restored` needs for rounded values

    # Queries
    most_subqueries: int | None = None
    why_no_grouping: str | None = None
    why_no_paths: str | None = None
    runs_any_query = False  # whether it is trusted with a user's query that icv cannot judge again
    scan_cost = 0.2  # of reading a triple for a query, against sending it
    rows_per_download: int | None = None
    stable_labels: str | None = None  # how its blank node labels start, if they last

    # What a response or a query may hold. These are looked for whichever store it seems to be.
    without_graphs: str | None = None  # in its refusal of GRAPH, where it is set to hold only triples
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

    def restored(self, literal: Literal, text: str = "", rest: str = "") -> Literal:
        """The literal of a result as the store holds it."""
        return literal
