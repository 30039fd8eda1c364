"""The SPARQL 1.1 Graph Store Protocol: a request as the operations of an update, and graphs as a response."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from email.message import EmailMessage
from email.parser import BytesParser
from email.policy import HTTP
from typing import Any, NamedTuple
from urllib.parse import parse_qsl
from xml.parsers import expat

import pyoxigraph as ox
from pyoxigraph import NamedNode, RdfFormat

from icv.guarding.proxy.mirror import Mirror
from icv.guarding.proxy.operations import AnyOperation, GraphOperation, Operation, Template, plain_slot
from icv.guarding.proxy.screening import Refused
from icv.inputs.syntax import detect
from icv.rdf.names import listing
from icv.rdf.terms import Quad, blank_label, is_blank

_FOR_GRAPHS = (RdfFormat.TURTLE, RdfFormat.N_TRIPLES, RdfFormat.RDF_XML, RdfFormat.JSON_LD)
_FOR_DATASETS = (RdfFormat.TRIG, RdfFormat.N_QUADS, RdfFormat.JSON_LD)
_DETECTED = {"rdfxml": RdfFormat.RDF_XML, "jsonld": RdfFormat.JSON_LD}
# curl sends none with -T, and the second with --data-binary.
_SAY_NOTHING = ("", "application/x-www-form-urlencoded", "application/octet-stream", "text/plain")


class GraphRequest(NamedTuple):
    """With `is_dataset` it is about all graphs. Else `graph` is None for the default one."""

    method: str
    graph: NamedNode | None
    is_dataset: bool
    content_type: str
    body: bytes

    def graphs(self, mirror: Mirror) -> list[NamedNode | None]:
        if self.is_dataset:
            return [None, *mirror.graphs()]
        mirror.rules.require_graph(graph := mirror.rules.resolved(self.graph))
        return [graph]

    def operations(self) -> list[AnyOperation]:
        """Raises Refused."""
        drop = GraphOperation("DROP", "ALL" if self.is_dataset else self.graph)
        if self.method == "DELETE":
            return [drop]
        insert = Operation(
            [], [slots for media_type, body in self._parts() for slots in self._read(media_type, body)]
        )
        return [drop, insert] if self.method == "PUT" else [insert]

    def _parts(self) -> Iterator[tuple[str, bytes]]:
        if not self.content_type.lower().startswith("multipart/form-data"):
            yield self.content_type, self.body
            return
        form = BytesParser(policy=HTTP).parsebytes(
            f"Content-Type: {self.content_type}\r\n\r\n".encode() + self.body
        )
        if form.defects or not isinstance(form, EmailMessage):
            raise Refused(400, "the form is malformed or cut off")
        for part in form.iter_parts():
            content = part.get_payload(decode=True)
            yield part.get_content_type(), content if isinstance(content, bytes) else b""

    def _read(self, content_type: str, body: bytes) -> Template:
        syntax = _syntax(content_type.partition(";")[0].strip().lower(), body)
        try:
            if syntax == RdfFormat.RDF_XML:  # expat stops at entities that expand without end
                expat.ParserCreate().Parse(body, True)
            base = self.graph and self.graph.value
            quads = list(
                ox.parse(body.removeprefix(b"\xef\xbb\xbf"), syntax, base_iri=base, rename_blank_nodes=True)
            )
        except (SyntaxError, ValueError, MemoryError, expat.ExpatError) as error:
            cause = error.msg if isinstance(error, SyntaxError) else error
            raise Refused(400, f"the body is not {syntax.name}: {cause}"[:400]) from None
        found: Template = []
        for quad in quads:
            graph = None if isinstance(quad.graph_name, ox.DefaultGraph) else quad.graph_name
            if graph is not None and not (self.is_dataset and isinstance(graph, NamedNode)):
                raise Refused(
                    400, f"the body has the graph {graph}; send named graphs to /store, each with an IRI"
                )
            found.append(
                (plain_slot(quad.subject), quad.predicate, plain_slot(quad.object), graph or self.graph)
            )
        return found


def read_graph_request(method: str, parameters: bytes, content_type: str, body: bytes) -> GraphRequest:
    try:
        fields = parse_qsl(parameters.decode(), keep_blank_values=True, errors="strict")
        if len(fields) > 1 or any(name not in ("default", "graph") for name, _ in fields):
            raise Refused(400, "give ?default, ?graph=IRI, or no parameter for all graphs")
        graph = next((NamedNode(value) for name, value in fields if name == "graph"), None)
    except ValueError:
        raise Refused(400, "graph must be an absolute IRI") from None
    return GraphRequest(method, graph, not fields, content_type, body)


def _syntax(media_type: str, body: bytes) -> RdfFormat:
    if media_type in _SAY_NOTHING:
        if detected := _DETECTED.get(detect.detect("", body[: detect.HEAD_BYTES])):
            return detected
        with suppress(SyntaxError, ValueError, MemoryError):
            deque(ox.parse(body, RdfFormat.N_QUADS), 0)
            return RdfFormat.N_QUADS
        return RdfFormat.TRIG
    syntax = RdfFormat.TURTLE if media_type == "text/n3" else _named(media_type)
    if syntax not in (known := (*_FOR_GRAPHS, *_FOR_DATASETS[:2])) or syntax is None:
        raise Refused(415, f"the Content-Type must be {listing((each.media_type for each in known), 'or')}")
    return syntax


def _named(media_type: str) -> RdfFormat | None:
    return RdfFormat.from_media_type(media_type.strip())


def negotiated(accept: str, is_dataset: bool) -> RdfFormat:
    """Raises Refused."""
    offered = _FOR_DATASETS if is_dataset else (*_FOR_GRAPHS, *_FOR_DATASETS)

    def weight(choice: str) -> float:
        given = (word.strip()[2:] for word in choice.split(";")[1:] if word.strip().startswith("q="))
        return next((float(number) for number in given if number.replace(".", "", 1).isdecimal()), 1.0)

    for choice in sorted(filter(weight, (accept or "*/*").lower().split(",")), key=weight, reverse=True):
        wanted = choice.partition(";")[0].strip()
        for syntax in offered:
            if _named(wanted) == syntax or wanted in ("*/*", f"{syntax.media_type.partition('/')[0]}/*"):
                return syntax
    raise Refused(
        406, f"it can be sent as {listing(dict.fromkeys(each.media_type for each in offered), 'or')}"
    )


def serialised(quads: Sequence[Quad], syntax: RdfFormat, is_dataset: bool) -> bytes:
    def outside(quad: Quad) -> ox.Quad:
        terms: Any = [
            ox.BlankNode(blank_label(t)) if isinstance(t, NamedNode) and is_blank(t) else t for t in quad
        ]
        return ox.Quad(terms[0], terms[1], terms[2], terms[3] if is_dataset else None)

    return ox.serialize(map(outside, quads), format=syntax) or b""
