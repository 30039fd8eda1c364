"""Reads the usual forms of RDF/XML straight from expat, in under half of the general reader's time.

At any other, such as rdf:parseType, and at any fault, the general reader takes over.
"""

import re
from collections.abc import Callable, Iterator
from typing import Any

from pyoxigraph import BlankNode, Literal, NamedNode, RdfFormat, parse

from icv.errors import InputError
from icv.inputs.syntax.job import Job, NotPlain, Row, Unwanted
from icv.inputs.syntax.xml import XmlReader
from icv.inputs.syntax.xml_literal import declarations
from icv.rdf.vocabulary import RDF, TYPE

_RELATIVE = re.compile(r"(#[\w.\-]*)?")
_DEEPEST = 100
_MOST_REMEMBERED = 100_000


class _Iris(dict[str, NamedNode]):
    base = ""

    def __missing__(self, text: str) -> NamedNode:
        if text[:1] in "#" and _RELATIVE.fullmatch(text):
            (quad,) = parse(f"<a:a> a <{text}> .", RdfFormat.TURTLE, base_iri=self.base)
            assert isinstance(quad.object, NamedNode)
            return quad.object
        if "/." in text:
            raise ValueError(text)
        node = self[text] = NamedNode(text)
        return node


class _ElementNames(dict[str, NamedNode | None]):
    """None for rdf:Description. Of RDF's other names, only `own` is plain."""

    def __init__(self, own: str, prefixes: dict[str, str]) -> None:
        self._own, self._prefixes = own, prefixes

    def __missing__(self, name: str) -> NamedNode | None:
        prefix, _, local = name.rpartition(":")
        iri = self._prefixes[prefix] + local
        if name[0] == ":" or not local or (iri.startswith(RDF) and iri != RDF + self._own):
            raise ValueError(name)
        node = self[name] = None if iri == RDF + "Description" else NamedNode(iri)
        return node


def rows(job: Job, held: Callable[[BlankNode], NamedNode], unwanted: Unwanted) -> Iterator[list[Row]]:
    """Raises NotPlain."""
    reader = XmlReader(job)
    parser, done, skipped = reader.parser, 0, 0
    dropped, special = unwanted.predicates, unwanted.special
    found: list[Row] = []
    texts: list[str] = []  # literals are taken out, and what is left must be white space
    prefixes: dict[str, str] = {}
    iris, classes, properties = (
        _Iris(),
        _ElementNames("Description", prefixes),
        _ElementNames("type", prefixes),
    )
    # Nodes and properties alternate. Each is held with its line, and a property also with its attributes.
    nodes: list[tuple[Any, int]] = []
    links: list[list] = []  # type: ignore[type-arg]
    in_node, text_start, has_blanks = False, 0, False

    def unnamed(attributes: dict[str, str]) -> NamedNode | BlankNode:
        """A blank node is numbered only in its first row, as the general reader does it."""
        nonlocal has_blanks
        if attributes and job.options.strict:  # which has rules for these two
            raise ValueError(attributes)
        if "rdf:ID" in attributes:
            return iris["#" + attributes["rdf:ID"]]
        has_blanks = True
        return BlankNode("n" + attributes["rdf:nodeID"].encode().hex()) if attributes else BlankNode()

    def root(name: str, attributes: dict[str, str]) -> None:
        iris.base = attributes.pop("xml:base", job.base)
        prefixes.update(declarations(attributes))
        if name != "rdf:RDF" or prefixes.get("rdf") != RDF or len(prefixes) != len(attributes):
            raise ValueError(name)
        NamedNode(iris.base)
        parser.StartElementHandler = start

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal in_node, text_start
        line = parser.CurrentLineNumber
        if len(attributes) > 1:
            raise ValueError(attributes)
        if in_node:
            in_node, text_start = False, len(texts)
            links.append([properties[name], line, attributes, None])
            return
        in_node, about = True, attributes.get("rdf:about")
        node: Any = unnamed(attributes) if about is None else iris[about]
        if links:
            if len(nodes) > _DEEPEST or links[-1][2] or links[-1][3] is not None:
                raise ValueError(name)
            links[-1][3] = node
        nodes.append((node, line))
        if (cls := classes[name]) is not None:
            found.append((node, TYPE, cls, line, line, None))

    def is_ordinary(node: object) -> bool:
        return type(node) is NamedNode and node not in special

    def end(_: str) -> None:
        nonlocal in_node, skipped
        if in_node or not links:
            in_node = False
            del nodes[-1:]
            return
        in_node = True
        predicate, line, attributes, value = links.pop()
        subject, subject_line = nodes[-1]
        if value is None and "rdf:resource" in attributes:
            value = iris[attributes["rdf:resource"]]
        elif value is None and "rdf:nodeID" in attributes:
            value = unnamed(attributes)
        elif value is None:
            text = "".join(texts[text_start:])
            del texts[text_start:]
            if text.isspace():
                raise ValueError(text)
            if attributes:
                value = _literal(text, attributes, iris)
            elif predicate in dropped and found and found[-1][0] is subject and is_ordinary(subject):
                skipped += 1
                return
            else:
                value = Literal(text)
        found.append((subject, predicate, value, line, subject_line, None))

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = (
        root,
        end,
        texts.append,
    )
    try:
        for _ in reader.feed():
            may_be_literal = not in_node and links and links[-1][3] is None
            between = text_start if may_be_literal else len(texts)
            if "".join(texts[:between]).strip(" \t\r\n"):
                raise ValueError(texts)
            del texts[:between]
            text_start = 0
            yield [_numbered(row, held) for row in found] if has_blanks else found
            done += len(found) + skipped
            unwanted.skipped += skipped
            skipped = 0
            found.clear()
            if len(iris) > _MOST_REMEMBERED:
                iris.clear()
    except (KeyError, ValueError, SyntaxError, InputError):
        raise NotPlain(done) from None
    job.prefixes |= prefixes


def _numbered(row: Any, held: Callable[[BlankNode], NamedNode]) -> Row:
    subject, predicate, value, line, subject_line, _ = row
    subject = held(subject) if type(subject) is BlankNode else subject
    return subject, predicate, held(value) if type(value) is BlankNode else value, line, subject_line, None


def _literal(text: str, attributes: dict[str, str], iris: _Iris) -> Literal:
    if "xml:lang" in attributes:
        return Literal(text, language=attributes["xml:lang"])
    if attributes["rdf:datatype"].startswith(RDF):
        raise ValueError(attributes)
    return Literal(text, datatype=iris[attributes["rdf:datatype"]])
