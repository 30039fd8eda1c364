"""Makes sure that SPARQL from a client can only read, before any engine runs it."""

import re
from collections.abc import Sequence

from pyoxigraph import BlankNode, Literal, Store, Variable

from icv import limits
from icv.endpoint.vendors.known import PROFILES
from icv.errors import IcvError
from icv.query.sparql.reading import UPDATES
from icv.query.sparql.tokens import Token, tokenise
from icv.rdf.names import listing

_MOST_TOKENS = 20_000  # outside VALUES. Oxigraph recurses once for each operand of a long expression.
_ESCAPE = re.compile(r"\\u([0-9A-Fa-f]{4})|\\U(000[0-9A-Fa-f]{5})")
_PLACE = re.compile(r"error at (\d+):(\d+)")
_UNSAFE = tuple(f"{scheme}:" for profile in PROFILES for scheme in profile.unsafe_schemes)


class Refused(IcvError):
    """A request that is not passed on. `status` is the HTTP status to answer with."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


def uncheckable(reason: str) -> Refused:
    return Refused(422, reason)


def require_read_only(query: str, base: str) -> None:
    """Raises Refused unless it is a SPARQL 1.1 query that calls nothing outside the store."""
    # SPARQL expands \u anywhere before it parses, but most stores do so only in strings and IRIs.
    expanded = _ESCAPE.sub(lambda match: chr(int(match[1] or match[2], 16)), query)
    for text in dict.fromkeys([query, expanded]):
        tokens = tokenise(text.replace("\r", "\n"))
        words = {token.text for token in tokens if token.kind == "word"}
        if words & UPDATES:
            raise Refused(400, "this is an update; send it as update=, or as application/sparql-update")
        if "SERVICE" in words:
            raise uncheckable(
                "SERVICE cannot be checked: what it calls might write, or answer differently each time"
            )
        if any(_is_unsafe(tokens, position) for position, token in enumerate(tokens) if token.kind == "iri"):
            raise uncheckable(f"{listing(_UNSAFE)} functions cannot be checked, since they may write")
        require_shallow(tokens)
    _require_syntax(query, base)


def _is_unsafe(tokens: Sequence[Token], position: int) -> bool:
    """A prefix that is only the start of such a scheme could be completed by a local name."""
    text = tokens[position].text.lower()
    is_declared = position > 1 and tokens[position - 2].text == "PREFIX" and text != "<>"
    return any(text.startswith(f"<{s}") or (is_declared and f"<{s}".startswith(text[:-1])) for s in _UNSAFE)


def require_shallow(tokens: Sequence[Token]) -> None:
    depth, size, in_values = 0, 0, False
    for token in tokens:
        depth += (token.text in ("{", "(", "[", "<<")) - (token.text in ("}", ")", "]"))
        in_values = token.text == "VALUES" or (in_values and token.text != "}")
        size += not in_values
        if depth > limits.EXPRESSION_DEPTH:
            raise Refused(400, f"it is nested past the limit of {limits.EXPRESSION_DEPTH} levels")
    if size > _MOST_TOKENS:
        raise Refused(400, f"its pattern is over the limit of {_MOST_TOKENS:,} tokens")


def _require_syntax(query: str, base: str) -> None:
    """Oxigraph needs no space around a keyword. Misspelt, SERVICE cannot parse however it is placed."""
    # A value for a variable that the query lacks stops Oxigraph between parsing and evaluating.
    absent = {Variable(BlankNode().value): Literal("")}
    try:
        Store().query(re.sub("(?i)(servic)e", r"\1q", query), base_iri=base, substitutions=absent)  # type: ignore[arg-type]
    except RuntimeError:
        return
    except (SyntaxError, ValueError) as error:
        place = _PLACE.match(str(error))
        raise Refused(400, "this is not SPARQL 1.1" + (f" at line {place[1]}" if place else "")) from None
