"""OpenLink Virtuoso.

Its other faults are avoided for every store. It runs an update that arrives as a query, makes its digest challenge
only to a request without credentials, and writes `\\U` escapes in JSON. It misjudges counts and tests on outer
variables inside EXISTS, overflows on long lists of IRIs and long updates, refuses blank nodes in INSERT DATA, and
deletes 1 when it is asked to delete 1.0.
"""

import math
import re
import struct
import sys
from collections.abc import Mapping, Sequence
from decimal import Decimal

from pyoxigraph import Literal, NamedNode, Variable

from icv.endpoint.vendors.profile import Profile
from icv.query.dcq import Argument, Passes
from icv.query.sparql.portable import PortableDialect
from icv.query.term_tests import kinds_in
from icv.rdf.datatypes import SPACES
from icv.rdf.vocabulary import xsd

_OPENING = b'{ "head": { "link": [], "vars": ['
_GEOMETRY = NamedNode("http://www.openlinksw.com/schemas/virtrdf#Geometry")
_WKT = NamedNode("http://www.opengis.net/ont/geosparql#wktLiteral")

_OWN_GRAPHS = (
    "http://www.openlinksw.com/schemas/",
    "http://www.w3.org/ns/ldp#",
    "http://www.w3.org/2002/07/owl#",
    "http://localuriqaserver/sparql",
    "urn:activitystreams-owl:map",
    "urn:core:services:sparql",
)


class VirtuosoDialect(PortableDialect):
    """Avoids the forms that Virtuoso's optimiser changes the meaning of."""

    # It pushes the filter into the branches, and then applies to one what it learnt from another.
    filters_unions = False

    def _name(self, x: str) -> str:
        # From STR(?x) = "a" it concludes ?x = <a>, even under a negation, and drops other tests of ?x.
        return f'CONCAT("", STR({x}))'

    def passes(self, test: Passes) -> str:
        if test.test != "nodeKind":
            return super().passes(test)
        # Under a negation, isIRI is an error on a blank node.
        x = self.term(test.arguments[0])
        tests = {
            "IRI": f"(!isBlank({x}) && !isLiteral({x}))",
            "BlankNode": f"isBlank({x})",
            "Literal": f"isLiteral({x})",
        }
        return f"({' || '.join(tests[kind] for kind in kinds_in(test.given[0]))})"

    def listed(self, variable: Variable, members: Sequence[Argument], is_last: bool) -> str:
        # One branch with nothing but VALUES makes a whole UNION empty.
        values = super().listed(variable, members, is_last)
        return f"{{ SELECT {variable} WHERE {{ {values} }} }}" if is_last else values


class Virtuoso(Profile):
    name = "Virtuoso"
    dialect = VirtuosoDialect
    was_run = True
    habits = (
        "It has no default graph: a query reads all graphs, and an update has to name one.",
        "A query that times out may give partial results, which it marks with a header or status 206.",
    )
    has_default_graph = False
    is_union = True
    splits_strings = True
    finds_literals = False  # asked for 1 it finds true as well, and asked for "a" it misses "a"^^xsd:string
    alterations = (
        'Virtuoso turns an ill-typed number such as "abc"^^xsd:integer into 0, garbles durations, rounds long '
        "decimals, and may hold 1, 1e0 and true, or one instant in two time zones, as one value"
    )
    exact_digits = "native_text"
    most_subqueries = 100  # compiling 700 takes minutes, and can bring it down
    why_no_grouping = "Virtuoso is very slow at the counting that it needs"
    rows_per_download = 1000  # under a row cap each page skips those before it, slowly unless of one relation
    stable_labels = "nodeID://"
    why_no_paths = "Virtuoso gets paths wrong on cycles and under negation"
    scan_cost = 0.02
    unsafe_schemes = ("bif", "sql")

    def recognises(self, server: str, opening: bytes) -> bool:
        return "virtuoso" in server or opening.lstrip().startswith(_OPENING)

    def fault_in(self, headers: Mapping[str, str]) -> str | None:
        state = headers.get("X-SQL-State", "00000")
        return None if state == "00000" else f"{state} {headers.get('X-SQL-Message', '')}"

    def is_own_graph(self, graph: str) -> bool:
        is_service = graph == "/sparql" or (
            graph.startswith("http://localhost:") and graph.endswith("/sparql")
        )
        return is_service or graph.startswith(_OWN_GRAPHS) or graph.endswith(("/DAV/", "/DAV"))

    def restored(self, literal: Literal, text: str = "", rest: str = "") -> Literal:
        value, datatype = literal.value, literal.datatype
        match SPACES.get(datatype):
            case "boolean":
                value = {"1": "true", "0": "false"}.get(value, value)
            case "date" | "dateTime" | "gYear" | "gYearMonth":
                value = re.sub(r"^-(?=[0-9]{3}(?![0-9]))", "-0", value)
            case "double" if _is_finite(text):
                # The largest doubles overflow when they are rounded.
                number = float(text) + float(rest) if _is_finite(rest) and float(rest) else float(text)
                value = repr(max(-sys.float_info.max, min(number, sys.float_info.max)))
            case "float" if _is_finite(text):
                value = _shortest_single(float(text))
            case "duration" if _is_finite(text):
                # It holds either months, as an integer, or seconds, as a double.
                in_months = value.lstrip("-").isdigit() or (
                    datatype == xsd("yearMonthDuration") and not float(text)
                )
                size = format(abs(Decimal(text)), "f")
                value = "-" * text.startswith("-") + (f"P{size}M" if in_months else f"PT{size}S")
            case _:
                return Literal(value, datatype=_WKT) if datatype == _GEOMETRY else literal
        return Literal(value, datatype=datatype)


def _is_finite(text: str) -> bool:
    return re.fullmatch(r"-?[0-9]+(\.[0-9]+)?(e[+-]?[0-9]+)?", text) is not None


def _shortest_single(number: float) -> str:
    for digits in range(1, 10):
        shorter = float(f"{number:.{digits}g}")
        if math.fabs(shorter) < 3.4028235e38 and struct.pack("f", shorter) == struct.pack("f", number):
            return repr(shorter)
    return repr(number)
