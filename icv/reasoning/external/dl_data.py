"""Writes literals and data ranges for HermiT, which knows only the datatypes of OWL 2."""

from pyoxigraph import Literal, NamedNode

from icv.owl import expressions as e
from icv.owl.range_relations import is_understood
from icv.rdf.datatypes import LITERAL, SPACES, canonical, value_of
from icv.rdf.names import Names
from icv.rdf.vocabulary import rdf, xsd

_KNOWN_SPACES = {
    "number",
    "string",
    "float",
    "double",
    "boolean",
    "anyURI",
    "hexBinary",
    "base64Binary",
    "dateTime",
}
_PARTS_OF_SPACES = {xsd("yearMonthDuration"), xsd("dayTimeDuration")}


class NotDl(Exception):
    """The text says why the knowledge base cannot be put to HermiT."""


class DataSyntax:
    """Values of other datatypes are written as URIs, under a prefix for each value space."""

    def __init__(self) -> None:
        self._spaces: dict[str, int] = {}
        self._values: dict[Literal, int] = {}

    def literal(self, literal: Literal) -> str:
        value = canonical(literal)
        assert isinstance(value, Literal)
        space, text = value_of(value).space, value.value
        if space not in (*_KNOWN_SPACES, "langString"):
            number = self._values.setdefault(value, len(self._values))
            return f'"{self._prefix(space)}{number}"^^{xsd("anyURI")}'
        # A request is one line. These stand-ins keep lengths, and are as rare in patterns as line ends are.
        text = text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\ue00a").replace("\r", "\ue00d")
        return f'"{text}"@{value.language}' if value.language else f'"{text}"^^{value.datatype}'

    def allowed(self, data_range: e.DataRange) -> str:
        """What `only` demands. The rules take nothing from a datatype that icv does not know, so nor does this."""
        return self.range(data_range) if is_understood(data_range) else str(LITERAL)

    def range(self, data_range: e.DataRange) -> str:
        match data_range:
            case e.Datatype(iri, definition):
                return self.range(definition) if definition else self._datatype(iri)
            case e.DatatypeRestriction(e.Datatype(iri, None), facets) if SPACES.get(iri) in (
                *_KNOWN_SPACES,
                "plain",
            ):
                pairs = (f"{facet} {self.literal(bound)}" for facet, bound in facets)
                return f"DatatypeRestriction({iri} {' '.join(pairs)})"
            case e.DataOneOf(values) if values:
                return f"DataOneOf({' '.join(map(self.literal, values))})"
            case e.DataOneOf():
                return f"DataComplementOf({LITERAL})"
            case e.DataComplementOf(operand):
                return f"DataComplementOf({self.range(operand)})"
            case e.DataUnionOf(operands) | e.DataIntersectionOf(operands):
                return f"{type(data_range).__name__}({' '.join(map(self.range, (*operands, *operands[:1])))})"
        raise NotDl(f"it has facets on {Names()(data_range.datatype.iri)}, which is not a datatype of OWL 2")

    def _datatype(self, iri: NamedNode) -> str:
        space = SPACES.get(iri, iri.value)
        if iri == LITERAL or space in (*_KNOWN_SPACES, "plain"):
            return str(iri)
        if space == "langString":
            return f'DatatypeRestriction({rdf("PlainLiteral")} {rdf("langRange")} "*")'
        if iri in _PARTS_OF_SPACES:
            raise NotDl(f"{Names()(iri)} is not a datatype of OWL 2")
        return f'DatatypeRestriction({xsd("anyURI")} {xsd("pattern")} "{self._prefix(space)}[0-9]+")'

    def _prefix(self, space: str) -> str:
        return f"urn:value:{self._spaces.setdefault(space, len(self._spaces))}:"
