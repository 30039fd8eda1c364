"""Recovers what the parsers do not pass on: labels of blank nodes, the case of tags, and `^^xsd:string`."""

import html
import json
import re
from collections.abc import Iterable

from pyoxigraph import Literal, NamedNode, RdfFormat, parse

from icv.inputs.documents import Document, FileDocument
from icv.inputs.syntax.detect import SYNTAXES
from icv.inputs.syntax.text import detect_encoding
from icv.rdf.terms import Term

STRING_TOKEN = "|".join(
    [rf"{q}{q}{q}(?:[^{q}\\]++|\\.|{q}(?!{q}{q}))*+{q}{q}{q}" for q in "\"'"]
    + [rf"{q}(?:[^{q}\\\r\n]++|\\.)*+{q}" for q in "\"'"]
)
_TAG = r"[A-Za-z]+(?:-[A-Za-z0-9]+)*"
_TURTLE = re.compile(
    rf"<[^<>\r\n]*>|#[^\r\n]*|\\.|({STRING_TOKEN})(?:\s*@({_TAG})|\s*(\^\^)\s*(?:<[^<>]*#string>|[\w.-]*:string\b))?",
    re.DOTALL,
)
_WORTH_A_LOOK = re.compile(r"""["']\s*@[a-z0-9-]*[A-Z]|[#:]string\b""")
_OTHER_TAG = re.compile(rf"""(?:xml:lang\s*=\s*["']|"@language"\s*:\s*"|"@)({_TAG})""")
_XML_STRING = re.compile(r"""datatype\s*=\s*["'][^"'<>]*[#;]string["'][^<>]*>([^<]*)<""")
_JSON_TYPE, _JSON_VALUE = r'"@type"\s*:\s*"[^"]*[#:]string"', r'"@value"\s*:\s*("(?:[^"\\]++|\\.)*+")'
_JSON_STRING = re.compile(rf"{_JSON_TYPE}\s*,\s*{_JSON_VALUE}|{_JSON_VALUE}\s*,\s*{_JSON_TYPE}")


class Spellings:
    """The differences that RDF ignores and some stores do not. Of two spellings, the first one wins."""

    def __init__(self, documents: Iterable[Document]) -> None:
        self._tags: dict[str, str] = {}
        self._tagged: dict[Literal, str] = {}
        self._typed: set[Term] = set()
        for document in documents:
            if isinstance(document, FileDocument):
                self._scan(document)

    def tag(self, literal: Literal) -> str | None:
        language = literal.language
        return language and (self._tagged.get(literal) or self._tags.get(language, language))

    def is_typed_string(self, literal: Literal) -> bool:
        return literal in self._typed

    def _scan(self, document: FileDocument) -> None:
        content = document.blob.head(-1)
        text = content.decode(detect_encoding(content) or "utf-8", "replace")
        if SYNTAXES.get(document.syntax or "") != "turtle":
            for tag in _OTHER_TAG.findall(text):
                self._tags.setdefault(tag.lower(), tag)
            self._typed.update(Literal(html.unescape(value)) for value in _XML_STRING.findall(text))
            if document.syntax == "jsonld":
                self._typed.update(Literal(json.loads(a or b)) for a, b in _JSON_STRING.findall(text))
        elif _WORTH_A_LOOK.search(text):
            for token in _TURTLE.finditer(text):
                string, tag, is_typed = token.groups()
                if is_typed:
                    self._typed.update(_parsed(string))
                elif tag:
                    for literal in _parsed(f"{string}@{tag}"):
                        self._tagged.setdefault(literal, tag)


def _parsed(token: str) -> list[Literal]:
    try:
        quads = parse(f"<a:> <a:> {token} .".replace("\r\n", "\n"), RdfFormat.TURTLE)
        return [quad.object for quad in quads if isinstance(quad.object, Literal)]
    except SyntaxError:
        return []


def parser_labels(document: FileDocument, strict: bool) -> dict[NamedNode, str]:
    labels: dict[NamedNode, str] = {}
    for _ in document.rows(labels):
        pass
    return {node: undisguised(label, document.syntax, strict) for node, label in labels.items()}


def undisguised(label: str, syntax: str | None, strict: bool) -> str:
    """The reader of RDF/XML encodes each `rdf:nodeID`, so as to accept malformed ones."""
    is_encoded = syntax == "rdfxml" and not strict and label.startswith("n")
    return bytes.fromhex(label[1:]).decode() if is_encoded else label


def written_labels(document: Document, strict: bool) -> dict[NamedNode, str]:
    """The blank nodes that the user gave a label."""
    if not isinstance(document, FileDocument):
        return {node: str(original) for node, original in document.original_blanks().items()}
    labels = parser_labels(document, strict)
    if not labels or SYNTAXES[document.syntax or ""] == SYNTAXES["functional"]:
        return {}
    # Labels that the parser made up differ from one reading to the next.
    return dict(labels.items() & parser_labels(document, strict).items())
