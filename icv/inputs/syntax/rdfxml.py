"""RDF/XML: expat reads the XML, and Oxigraph reads the RDF in a plain copy of it.

By itself Oxigraph refuses CDATA, single-quoted entities and `xml:lang=""`, gives no positions, and says
nothing when a file is cut off or a property holds two nodes. It also passes over misplaced attributes, and
copies unused namespaces into XML literals.
"""

from collections.abc import Iterator
from difflib import get_close_matches

from pyoxigraph import Literal, Quad, RdfFormat

from icv import limits
from icv.inputs.syntax.feed import Feed
from icv.inputs.syntax.job import Job, Placed
from icv.inputs.syntax.xml import XmlReader, escape_text, start_tag
from icv.inputs.syntax.xml_literal import XmlLiteral, declarations
from icv.rdf.vocabulary import RDF

# What an element may hold.
_NODES, _PROPERTIES, _VALUE, _NOTHING, _MARKUP = range(5)
_NO_LANGUAGE = "x-icv-none"
_UNQUALIFIED = ("about", "ID", "resource", "parseType", "type")
_KEYWORDS = {key.lower(): key for key in ("about", "ID", "nodeID", "resource", "datatype", "parseType")}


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
        self._literal: XmlLiteral | None = None
        self._namespaces: list[dict[str, str]] = [{}]
        # For each open element: what it may still hold, its line, and the line of its subject.
        self._open: list[list[int]] = [[_NODES, 0, 0]]

    def pieces(self) -> Iterator[bytes]:
        parser = self._parser
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        parser.CommentHandler, parser.ProcessingInstructionHandler = self._comment, self._instruction
        for _ in self._reader.feed():
            ready, self._ready = self._ready, []
            for piece, self.line, self.subject_line in ready:
                yield piece

    def _characters(self, text: str) -> None:
        if self._literal:
            self._literal.text(text)
        else:
            self._text += text

    def _comment(self, text: str) -> None:
        if self._literal:
            self._literal.comment(text)

    def _instruction(self, target: str, data: str) -> None:
        if self._literal:
            self._literal.instruction(target, data)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        line, parent = self._parser.CurrentLineNumber, self._open[-1]
        holds = parent[0]
        if len(self._open) > limits.XML_DEPTH:
            raise self.job.error(f"elements are nested past the limit of {limits.XML_DEPTH:,} levels", line)
        if self._literal:
            try:
                self._literal.start(name, attributes)
            except KeyError as error:
                raise self.job.error(f"bad XML: the prefix {error.args[0]}: is not declared", line) from None
            self._open.append([_MARKUP, 0, 0])
            return
        if self._text:
            self._drop_white_space(line)
        if holds == _NOTHING:
            raise self.job.error(
                f"<{name}> is a second value in one property element; give each its own", line
            )
        self._namespaces.append(self._namespaces[-1])
        inside = self._adjust(name, attributes, holds != _PROPERTIES) if attributes else _VALUE
        self._pending.append(start_tag(name, attributes))
        if holds == _PROPERTIES:
            self._open.append([inside, line, parent[1]])
            self._literal = XmlLiteral(self._namespaces[-1]) if inside == _MARKUP else None
            return
        if holds == _VALUE:
            parent[0] = _NOTHING
        prefix, _, local = name.rpartition(":")
        is_wrapper = len(self._open) == 1 and local == "RDF" and prefix in self._rdf
        self._open.append([_NODES if is_wrapper else _PROPERTIES, line, line])
        self._flush(line, line)

    def _end(self, name: str) -> None:
        holds, line, subject_line = self._open.pop()
        if self._literal:
            if not line:
                self._literal.end(name)
                return
            self._text, self._literal = str(self._literal), None
        self._namespaces.pop()
        if holds in (_VALUE, _MARKUP):
            self._pending.append(escape_text(self._text))
            self._text = ""
        elif self._text:
            self._drop_white_space(self._parser.CurrentLineNumber)
        self._pending.append(f"</{name}>")
        if self._open[-1][0] == _PROPERTIES or len(self._open) == 1:
            self._flush(line, subject_line)

    def _drop_white_space(self, line: int) -> None:
        text, self._text = self._text, ""
        if not text.isspace():
            cause = f"bad RDF/XML: the text {text.strip()[:40]!r} is not the value of any property"
            raise self.job.error(cause, line - text.lstrip().count("\n"))

    def _flush(self, line: int, subject_line: int) -> None:
        self._ready.append(("".join(self._pending).encode(), line, subject_line))
        self._pending.clear()

    def _adjust(self, name: str, attributes: dict[str, str], is_node: bool) -> int:
        """Mends what older tools write, and returns what a property with these attributes may hold."""
        if (
            len(attributes) == 1
        ):  # nearly every element of a large file has just its rdf:about or rdf:resource
            (key,) = attributes
            if self._roles.get(key) == ("about" if is_node else "resource") and key not in _UNQUALIFIED:
                return _VALUE if is_node else _NOTHING
        if not self._roles.keys() >= attributes.keys():
            self._learn(attributes)
        self._refuse_misplaced(name, attributes, is_node)
        holds = _VALUE
        for key, value in list(attributes.items()):
            role = self._roles.get(key)
            if key in _UNQUALIFIED:
                del attributes[key]
                key = f"icvrdf:{key}"
                attributes |= {"xmlns:icvrdf": RDF, key: value}
            if role == "parseType":
                holds = {"Resource": _PROPERTIES, "Collection": _NODES}.get(value, _MARKUP)
                if value == "Triple":
                    cause = 'RDF 1.2 triple terms (rdf:parseType="Triple") are not supported'
                    raise self.job.error(cause, self._parser.CurrentLineNumber)
                if holds == _MARKUP:
                    del attributes[key]
                    attributes[key.removesuffix("parseType") + "datatype"] = RDF + "XMLLiteral"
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

    def _refuse_misplaced(self, name: str, attributes: dict[str, str], is_node: bool) -> None:
        roles = [self._roles.get(key) for key in attributes]
        values = [role for role in ("resource", "datatype", "parseType", "nodeID") if role in roles]
        if is_node and values and values[0] != "nodeID":
            cause = (
                f"<{name}> stands for a node here, which cannot have rdf:{values[0]}; name it with rdf:about"
            )
        elif not is_node and "about" in roles:
            cause = f"<{name}> stands for a property here, which cannot have rdf:about; use rdf:resource"
        elif len(values) > 1:
            cause = f"<{name}> cannot have both rdf:{values[0]} and rdf:{values[1]}"
        else:
            return
        raise self.job.error(f"bad RDF/XML: {cause}", self._parser.CurrentLineNumber)

    def _learn(self, attributes: dict[str, str]) -> None:
        declared = declarations(attributes)
        if declared:
            self._namespaces[-1] = self._namespaces[-1] | declared
        self._rdf.update(prefix for prefix, namespace in declared.items() if namespace == RDF)
        if len(self._open) == 1:
            self.prefixes = declared
        for key in attributes:
            prefix, _, local = key.rpartition(":")
            if "xmlns" not in (key, prefix) and (key not in self._roles or prefix in declared):
                if prefix in self._rdf:
                    self._refuse_misspelt(key, local)
                self._roles[key] = local if prefix in self._rdf or not prefix else ""

    def _refuse_misspelt(self, key: str, local: str) -> None:
        """RDF/XML would read `rdf:resouce` as a property of a blank node."""
        close = get_close_matches(local.lower(), _KEYWORDS, n=1, cutoff=0.8)
        if close and local != _KEYWORDS[close[0]]:
            cause = f"bad RDF/XML: there is no attribute {key}; did you mean rdf:{_KEYWORDS[close[0]]}?"
            raise self.job.error(cause, self._parser.CurrentLineNumber)
