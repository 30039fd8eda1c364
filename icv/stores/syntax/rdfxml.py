"""RDF/XML: expat reads the XML, and Oxigraph reads the RDF in a plain copy of it.

By itself Oxigraph refuses CDATA, single-quoted entities and `xml:lang=""`, gives no positions, and says
nothing when a file is cut off or a property holds two nodes.
"""

from collections.abc import Iterator

from pyoxigraph import Literal, Quad, RdfFormat

from icv import limits
from icv.owl.vocabulary import RDF
from icv.stores.syntax.feed import Feed
from icv.stores.syntax.job import Job, Placed
from icv.stores.syntax.xml import XmlReader, escape_text, start_tag

# What an element may hold.
_NODES, _PROPERTIES, _VALUE, _NOTHING, _MARKUP = range(5)
_NO_LANGUAGE = "x-icv-none"
_UNQUALIFIED = ("about", "ID", "resource", "parseType", "type")


def parse(job: Job, syntax: str) -> Iterator[Placed]:
    feed = _Elements(job)
    job.unchecked = job.tolerant
    for quad in feed.quads(RdfFormat.RDF_XML, lenient=job.tolerant):
        if feed.resets_language and isinstance(quad.object, Literal) and quad.object.language == _NO_LANGUAGE:
            quad = Quad(quad.subject, quad.predicate, Literal(quad.object.value))
        yield quad, feed.line, feed.subject_line
    job.prefixes |= feed.prefixes


class _Elements(Feed):
    """Each piece ends at a tag that completes triples: the start of a node, or the end of a property."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.subject_line = 0
        self.resets_language = False
        self.prefixes: dict[str, str] = {}
        self._reader = XmlReader(job)
        self._parser = self._reader.parser
        self._ready: list[tuple[bytes, int, int]] = []
        self._pending: list[str] = []
        self._text = ""
        self._rdf: set[str] = set()
        self._roles: dict[str, str] = {}
        # For each open element: what it may still hold, its line, and the line of its subject.
        self._open: list[list[int]] = [[_NODES, 0, 0]]

    def pieces(self) -> Iterator[bytes]:
        parser = self._parser
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        for _ in self._reader.feed():
            ready, self._ready = self._ready, []
            for piece, self.line, self.subject_line in ready:
                yield piece

    def _characters(self, text: str) -> None:
        self._text += text

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        line, parent = self._parser.CurrentLineNumber, self._open[-1]
        holds = parent[0]
        if len(self._open) > limits.XML_DEPTH:
            raise self.job.error(f"elements are nested past the limit of {limits.XML_DEPTH:,} levels", line)
        if holds == _MARKUP:
            self._pending += escape_text(self._text), start_tag(name, attributes)
            self._text = ""
            self._open.append([_MARKUP, 0, 0])
            return
        self._drop_white_space(line)
        if holds == _NOTHING:
            raise self.job.error(
                f"<{name}> is a second value in one property element; give each its own", line
            )
        inside = self._adjust(attributes, holds != _PROPERTIES) if attributes else _VALUE
        self._pending.append(start_tag(name, attributes))
        if holds == _PROPERTIES:
            self._open.append([inside, line, parent[1]])
            return
        if holds == _VALUE:
            parent[0] = _NOTHING
        prefix, _, local = name.rpartition(":")
        is_wrapper = len(self._open) == 1 and local == "RDF" and prefix in self._rdf
        self._open.append([_NODES if is_wrapper else _PROPERTIES, line, line])
        self._flush(line, line)

    def _end(self, name: str) -> None:
        holds, line, subject_line = self._open.pop()
        if holds in (_VALUE, _MARKUP):
            self._pending.append(escape_text(self._text))
            self._text = ""
        else:
            self._drop_white_space(self._parser.CurrentLineNumber)
        self._pending.append(f"</{name}>")
        if line and (self._open[-1][0] == _PROPERTIES or len(self._open) == 1):
            self._flush(line, subject_line)

    def _drop_white_space(self, line: int) -> None:
        text, self._text = self._text, ""
        if text and not text.isspace():
            cause = f"bad RDF/XML: the text {text.strip()[:40]!r} is not the value of any property"
            raise self.job.error(cause, line - text.lstrip().count("\n"))

    def _flush(self, line: int, subject_line: int) -> None:
        self._ready.append(("".join(self._pending).encode(), line, subject_line))
        self._pending.clear()

    def _adjust(self, attributes: dict[str, str], is_node: bool) -> int:
        """Mends what older tools write, and returns what a property with these attributes may hold."""
        if not self._roles.keys() >= attributes.keys():
            self._learn(attributes)
        holds = _VALUE
        for key, value in list(attributes.items()):
            role = self._roles.get(key)
            if key in _UNQUALIFIED:
                del attributes[key]
                key = f"icvrdf:{key}"
                attributes |= {"xmlns:icvrdf": RDF, key: value}
            if role == "parseType":
                holds = {"Resource": _PROPERTIES, "Collection": _NODES}.get(value, _MARKUP)
                attributes[key] = "Literal" if holds == _MARKUP and value != "Triple" else value
            elif role in ("resource", "nodeID"):
                holds = _NOTHING
            elif key == "xml:lang" and not value:
                attributes[key], self.resets_language = _NO_LANGUAGE, True
            # A repeated or numeric rdf:ID or rdf:nodeID is against the rules, but its meaning is clear.
            if role == "nodeID" and not self.job.options.strict:
                attributes[key] = "n" + value.encode().hex()
            elif role == "ID" and is_node and not self.job.options.strict:
                attributes.setdefault(key.removesuffix("ID") + "about", "#" + attributes.pop(key))
        return holds

    def _learn(self, attributes: dict[str, str]) -> None:
        declared = {key[6:]: value for key, value in attributes.items() if key.partition(":")[0] == "xmlns"}
        self._rdf.update(prefix for prefix, namespace in declared.items() if namespace == RDF)
        if len(self._open) == 1:
            self.prefixes = declared
        for key in attributes:
            prefix, _, local = key.rpartition(":")
            if "xmlns" not in (key, prefix):
                self._roles[key] = local if prefix in self._rdf or not prefix else ""
