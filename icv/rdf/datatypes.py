"""The datatype map: which value a literal denotes, and which datatypes hold that value."""

import base64
import math
import re
import struct
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import quote, unquote
from xml.parsers import expat

from pyoxigraph import Literal, NamedNode

from icv.rdf import temporal
from icv.rdf.temporal import Duration, Moment
from icv.rdf.terms import INTERNAL, Term
from icv.rdf.vocabulary import XSD, owl, rdf, rdfs, xsd

INTEGER_BOUNDS: dict[str, tuple[int | None, int | None]] = {
    "integer": (None, None),
    "nonNegativeInteger": (0, None),
    "positiveInteger": (1, None),
    "nonPositiveInteger": (None, 0),
    "negativeInteger": (None, -1),
    "long": (-(2**63), 2**63 - 1),
    "int": (-(2**31), 2**31 - 1),
    "short": (-(2**15), 2**15 - 1),
    "byte": (-128, 127),
    "unsignedLong": (0, 2**64 - 1),
    "unsignedInt": (0, 2**32 - 1),
    "unsignedShort": (0, 2**16 - 1),
    "unsignedByte": (0, 255),
}

_NAME_START = (
    "A-Z_a-z\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c-\u200d\u2070-\u218f"
    "\u2c00-\u2fef\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff"
)
_NAME_PART = _NAME_START + "0-9.\u00b7\u0300-\u036f\u203f-\u2040\\-"

# Written in the subset that Python and SPARQL regular expressions share.
STRING_SYNTAX: dict[str, str | None] = {
    "string": None,
    "normalizedString": r"[^\t\n\r]*",
    "token": r"([^\t\n\r ]+( [^\t\n\r ]+)*)?",
    "language": r"[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*",
    "NMTOKEN": f"[:{_NAME_PART}]+",
    "Name": f"[:{_NAME_START}][:{_NAME_PART}]*",
    "NCName": f"[{_NAME_START}][{_NAME_PART}]*",
}

DECIMAL_SYNTAX = r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)"
FLOAT_SYNTAX = DECIMAL_SYNTAX + r"([Ee][+-]?[0-9]+)?|[+-]?INF|NaN"
HEX_SYNTAX = r"([0-9a-fA-F]{2})*"
BASE64_SYNTAX = r"([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}[AEIMQUYcgkosw048]=|[A-Za-z0-9+/][AQgw]==)?"

# Each datatype that icv knows, and the value space that its values come from.
SPACES: dict[NamedNode, str] = {
    **{xsd(name): "number" for name in (*INTEGER_BOUNDS, "decimal")},
    owl("rational"): "number",
    owl("real"): "number",
    **{xsd(name): "string" for name in STRING_SYNTAX},
    **{xsd(name): name for name in ("float", "double", "boolean", "anyURI", "hexBinary", "base64Binary")},
    **{xsd(name): name for name in temporal.MOMENT_SYNTAX},
    xsd("dateTimeStamp"): "dateTime",
    **{xsd(name): "duration" for name in ("duration", "yearMonthDuration", "dayTimeDuration")},
    rdf("langString"): "langString",
    rdf("PlainLiteral"): "plain",
    rdf("XMLLiteral"): "xml",
}

_OPAQUE = {
    rdfs("Literal"),
    rdf("HTML"),
    rdf("JSON"),
    rdf("dirLangString"),
    NamedNode("http://www.opengis.net/ont/geosparql#wktLiteral"),
    NamedNode("http://www.opengis.net/ont/geosparql#gmlLiteral"),
}
_OTHER_XSD = "anyType anySimpleType anyAtomicType QName NOTATION ID IDREF IDREFS ENTITY ENTITIES NMTOKENS"

STRING = xsd("string")
LITERAL = rdfs("Literal")
INTEGER = xsd("integer")
_HOLD_COUNTS = {
    xsd(n) for n in ("integer", "decimal", "int", "long", "nonNegativeInteger", "positiveInteger")
}
_ILL_TYPED = INTERNAL + "ill-typed:"


class Value(NamedTuple):
    """A data value. `space` is one of `SPACES`, `ill-typed`, or the IRI of an unknown datatype."""

    space: str
    content: Fraction | float | str | bytes | Moment | Duration
    language: str = ""


def is_builtin_datatype(node: NamedNode) -> bool:
    return node in SPACES or node in _OPAQUE or node.value.startswith(XSD)


def is_misspelt_datatype(node: NamedNode) -> bool:
    """Whether a name lies in the XSD namespace without being defined there, like `xsd:datetime`."""
    name = node.value.removeprefix(XSD)
    return name != node.value and node not in SPACES and name not in _OTHER_XSD.split()


@lru_cache(maxsize=1 << 16)
def value_of(literal: Literal) -> Value:
    text, datatype = literal.value, literal.datatype
    if literal.language and literal.direction is None:
        return Value("langString", text, literal.language.lower())
    space = SPACES.get(datatype)
    if space is None:
        return Value("ill-typed" if datatype.value.startswith(_ILL_TYPED) else datatype.value, text)
    if space == "plain" and "@" in text:
        text, _, language = text.rpartition("@")
        if not language or re.fullmatch(r"[a-zA-Z]{2,8}(-[a-zA-Z0-9]{2,8})*", language):
            return Value("langString" if language else "string", text, language.lower())
    content = _parse(space, datatype.value.partition("#")[2], text)
    if content is None or not in_datatype(Value(space, content), datatype):
        return Value("ill-typed", literal.value)
    return Value(space, content)


def _parse(space: str, name: str, text: str) -> Fraction | float | str | bytes | Moment | Duration | None:
    match space:
        case "string" | "anyURI":
            return text
        case "number":
            return _parse_number(name, text)
        case "double" | "float" if re.fullmatch(FLOAT_SYNTAX, text):
            return float(text) if space == "double" else _single(float(text))
        case "boolean":
            return {"true": "true", "1": "true", "false": "false", "0": "false"}.get(text)
        case "hexBinary" if re.fullmatch(HEX_SYNTAX, text):
            return bytes.fromhex(text)
        case "base64Binary" if re.fullmatch(BASE64_SYNTAX, text.replace(" ", "")):
            return base64.b64decode(text)
        case "xml":
            return _canonical_xml(text)
        case _ if len(text) > 1000:  # Python's int() refuses thousands of digits
            return None
        case "duration":
            foreign = {"yearMonthDuration": "[DT]", "dayTimeDuration": "^[^T]*[YM]"}.get(name)
            return None if foreign and re.search(foreign, text) else temporal.parse_duration(text)
        case _ if space in temporal.MOMENT_SYNTAX:
            return temporal.parse_moment(space, text)
    return None


def _parse_number(name: str, text: str) -> Fraction | None:
    if name == "rational":
        match = re.fullmatch(r"([+-]?[0-9]+)/([0-9]*[1-9][0-9]*)", text)
        return Fraction(Decimal(match[1])) / Fraction(Decimal(match[2])) if match else None
    if len(text) < 100 and text.isascii() and text.isdigit() and name != "real":
        return Fraction(int(text))
    syntax = DECIMAL_SYNTAX if name == "decimal" else r"[+-]?[0-9]+"
    return Fraction(Decimal(text)) if name != "real" and re.fullmatch(syntax, text) else None


def _single(number: float) -> float:
    try:
        return float(struct.unpack("<f", struct.pack("<f", number))[0])
    except OverflowError:
        return math.copysign(math.inf, number)


def _canonical_xml(text: str) -> str | None:
    from xml.etree import ElementTree

    try:
        return ElementTree.canonicalize(f"<x>{text}</x>", with_comments=True)[3:-4]
    except (ElementTree.ParseError, expat.ExpatError, ValueError):
        return None


def decimal_text(number: Fraction) -> str | None:
    """The shortest decimal numeral for a number, or None if there is none, as for 1/3."""
    rest, places = number.denominator, 0
    if rest == 1 and number.numerator.bit_length() < 300:
        return str(number.numerator)
    while rest != 1:
        shared = math.gcd(rest, 10)
        if shared == 1:
            return None
        rest, places = rest // shared, places + 1
    sign, digits, _ = Decimal(number.numerator * 10**places // number.denominator).as_tuple()
    return format(Decimal((sign, digits, -places)), "f")


def in_datatype(value: Value, datatype: NamedNode) -> bool:
    """Whether the datatype's value space holds the value."""
    if datatype == LITERAL:
        return True
    space = SPACES.get(datatype, datatype.value)
    if space == "plain":
        return value.space in ("string", "langString")
    if value.space != space:
        return False
    name, content = datatype.value.partition("#")[2], value.content
    if isinstance(content, Fraction):
        if name not in INTEGER_BOUNDS:
            return name != "decimal" or decimal_text(content) is not None
        low, high = INTEGER_BOUNDS[name]
        whole = content.numerator
        return content.denominator == 1 and (low is None or low <= whole) and (high is None or whole <= high)
    if isinstance(content, Moment):
        return name != "dateTimeStamp" or content.zone is not None
    if isinstance(content, Duration):
        return not {"yearMonthDuration": content.seconds, "dayTimeDuration": content.months}.get(name)
    syntax = STRING_SYNTAX[name] if space == "string" else None
    return syntax is None or re.fullmatch(syntax, str(content)) is not None


def _is_plain_count(literal: Literal) -> bool:
    """The commonest typed literal, which needs no arithmetic."""
    text = literal.value
    return (
        literal.datatype in _HOLD_COUNTS
        and len(text) < 10
        and text.isascii()
        and text.isdigit()
        and text[0] != "0"
    )


def is_ill_typed(literal: Literal) -> bool:
    return not _is_plain_count(literal) and value_of(literal).space == "ill-typed"


def canonical(term: Term) -> Term:
    """One term per value, so that a store's term equality is OWL's identity."""
    if isinstance(term, NamedNode) or term.datatype == STRING:
        return term
    return Literal(term.value, datatype=INTEGER) if _is_plain_count(term) else _canonical(term)


@lru_cache(maxsize=1 << 16)
def _canonical(literal: Literal) -> Literal:
    space, content, language = value_of(literal)
    if language:
        return Literal(str(content), language=language)
    if literal.datatype not in SPACES:
        return literal
    if space == "ill-typed":
        # Oxigraph would turn "300"^^xsd:byte into a valid integer.
        return Literal(literal.value, datatype=NamedNode(_ILL_TYPED + quote(literal.datatype.value, safe="")))
    match content:
        case Fraction():
            text = decimal_text(content)
            if text is None:
                ratio = f"{Decimal(content.numerator)}/{Decimal(content.denominator)}"
                return Literal(ratio, datatype=owl("rational"))
            space = "integer" if content.denominator == 1 else "decimal"
        case float():
            text = repr(content).replace("inf", "INF").replace("nan", "NaN")
        case bytes():
            text = content.hex().upper() if space == "hexBinary" else base64.b64encode(content).decode()
        case Moment():
            text = content.canonical
        case Duration(months, seconds):
            text = f"{'-' * (months < 0 or seconds < 0)}P{abs(months)}MT{decimal_text(abs(seconds))}S"
        case _:
            text = content
    return Literal(text, datatype=rdf("XMLLiteral") if space == "xml" else xsd(space))


def uncloak(literal: Literal) -> Literal:
    """Gives an ill-typed literal the datatype back that `canonical` hid from the store."""
    datatype = literal.datatype.value
    if not datatype.startswith(_ILL_TYPED):
        return literal
    return Literal(literal.value, datatype=NamedNode(unquote(datatype.removeprefix(_ILL_TYPED))))


def badly_tagged(text: str, tag: str) -> Literal:
    """An ill-typed literal that keeps the text and a tag that is none."""
    return Literal(f"{text}@{tag}", datatype=rdf("langString"))
