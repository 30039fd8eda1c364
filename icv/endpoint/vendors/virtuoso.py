"""Undoes what Virtuoso does to a literal on its way out. What it did on loading cannot be undone."""

import math
import re
import struct
import sys
from decimal import Decimal

from pyoxigraph import Literal, NamedNode

from icv.endpoint.client import Client
from icv.rdf.datatypes import SPACES
from icv.rdf.vocabulary import xsd

_OPENING = b'{ "head": { "link": [], "vars": ['
_GEOMETRY = NamedNode("http://www.openlinksw.com/schemas/virtrdf#Geometry")
_WKT = NamedNode("http://www.opengis.net/ont/geosparql#wktLiteral")


def is_virtuoso(client: Client) -> bool:
    return "virtuoso" in (client.server or "").lower() or client.opening.lstrip().startswith(_OPENING)


def is_rounded(datatype: NamedNode) -> bool:
    """Whether results give too few digits, so that `restored` needs those of the `native_text` template."""
    return SPACES.get(datatype) in ("double", "float", "duration")


def restored(literal: Literal, text: str = "", rest: str = "") -> Literal:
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
