"""Reads a request of the SPARQL 1.1 Protocol. What is passed on is only what was read here."""

from typing import NamedTuple
from urllib.parse import parse_qsl

from pyoxigraph import NamedNode

from icv.guarding.proxy.screening import Refused
from icv.rdf.names import listing

_DIRECT = {"application/sparql-query": "query", "application/sparql-update": "update"}
_FORM = "application/x-www-form-urlencoded"
_GRAPHS = {
    "query": ("default-graph-uri", "named-graph-uri"),
    "update": ("using-graph-uri", "using-named-graph-uri", "default-graph-uri"),
}
# Other parameters can make a store load or write, as `should-sponge` does.
_HARMLESS = {"format", "output", "results", "timeout", "maxrows", "infer", "reasoning", "includeInferred"}


class Call(NamedTuple):
    """`kind` is query or update."""

    kind: str
    text: str
    graphs: dict[str, list[NamedNode]]
    options: list[tuple[str, str]]

    def fields(self) -> list[tuple[str, str]]:
        named = ((name, graph.value) for name, graphs in self.graphs.items() for graph in graphs)
        return [(self.kind, self.text), *named, *self.options]


def read_call(method: str, parameters: bytes, content_type: str, body: bytes) -> Call:
    media_type, *attributes = (part.strip().lower() for part in content_type.split(";"))
    if any(
        a.startswith("charset") and a.partition("=")[2].strip('" ') not in ("utf-8", "utf8", "us-ascii")
        for a in attributes
    ):
        raise Refused(415, "the body must be in UTF-8")
    try:
        fields = _fields(parameters)
        if method == "POST" and media_type in _DIRECT:
            fields.append((_DIRECT[media_type], body.decode("utf-8-sig")))
        elif method == "POST" and media_type == _FORM:
            fields += _fields(body)
        elif method == "POST" and body:
            raise Refused(415, f"the Content-Type must be {listing([*_DIRECT, _FORM], 'or')}")
    except ValueError:
        raise Refused(400, "the request is not in UTF-8") from None
    operations = [field for field in fields if field[0] in _GRAPHS]
    if len(operations) != 1:
        raise Refused(400, "give exactly one query or one update")
    kind, text = operations[0]
    if kind == "update" and method != "POST":
        raise Refused(405, "an update must be sent by POST")
    call = Call(kind, text, {}, [])
    for name, value in fields:
        if name in _GRAPHS[kind]:
            call.graphs.setdefault(name, []).extend(_graph(name, value))
        elif name in _HARMLESS:
            call.options.append((name, value))
        elif name != kind:
            raise Refused(
                400, f"the parameter {name[:50]!r} is not passed on, since it might change the store"
            )
    return call


def _fields(encoded: bytes) -> list[tuple[str, str]]:
    return parse_qsl(encoded.decode(), keep_blank_values=True, errors="strict")


def _graph(name: str, value: str) -> list[NamedNode]:
    try:
        return [NamedNode(value)] if value else []
    except ValueError:
        raise Refused(400, f"{name} must be an IRI") from None
