"""Tells a file's syntax from its first bytes, with the extension only as a hint."""

import re
from pathlib import PurePath

from icv.inputs.syntax.text import detect_encoding

HEAD_BYTES = 1 << 16

# Each syntax, and the module that reads it.
SYNTAXES = {
    **dict.fromkeys(("turtle", "trig", "ntriples", "nquads", "n3"), "turtle"),
    "rdfxml": "rdfxml",
    "jsonld": "jsonld.reader",
    **dict.fromkeys(("owlxml", "functional", "manchester"), "owl.reader"),
}
EXTENSIONS = {
    **dict.fromkeys(("ttl", "turtle"), "turtle"),
    **dict.fromkeys(("rdf", "rdfs", "owl", "rdfxml"), "rdfxml"),
    **{"trig": "trig", "nt": "ntriples", "nq": "nquads", "n3": "n3", "jsonld": "jsonld"},
    **{"owx": "owlxml", "ofn": "functional", "omn": "manchester"},
}
# RDF that icv cannot read. To pass over one of these in a folder would leave data unchecked.
UNSUPPORTED = {"hdt": "HDT", "trix": "TriX", "rj": "RDF/JSON", "jelly": "Jelly", "brf": "binary RDF"}

_FRAMES = (
    "Ontology|Import|Class|ObjectProperty|DataProperty|AnnotationProperty|Individual|Datatype|DisjointClasses"
)
_KEYWORDS = "SubClassOf|EquivalentTo|DisjointWith|Domain|Range|Characteristics|SubPropertyOf|InverseOf|HasKey"
_MANCHESTER_IRI = re.compile(rf"(?m)^\s*(Prefix|{_FRAMES}):.*<|>\s+({_KEYWORDS})\b")
_XML_PROLOG = re.compile(r"(?:\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\]\s*)?>)*+", re.DOTALL | re.I)


def by_extension(name: str) -> str | None:
    return EXTENSIONS.get(PurePath(name).suffix[1:].lower())


def unsupported(name: str) -> str | None:
    return UNSUPPORTED.get(PurePath(name).suffix[1:].lower())


def _decode(head: bytes) -> str:
    return head.decode(detect_encoding(head) or "utf-8", "replace").lstrip("\ufeff \t\r\n")


def by_content(head: bytes) -> str | None:
    """A syntax, `html`, or `xml` or `json` where nothing shows that it is RDF; None if nothing stands out."""
    text = _decode(head)
    if re.match(
        r"""<\?xml|<!|<html>|<(\w+:)?(RDF|Ontology)/?>\s*(<[\w:]+[\s>/]|$)|<[\w:.-]+\s+[\w:.-]+\s*=\s*["']""",
        text,
        re.I,
    ):
        return _xml_kind(text)
    if re.match(r'\{\s*("|\}\s*$)|\[\s*(\{|\]\s*$)', text):
        return "jsonld" if re.search(r'"@(context|id|graph|type)"', text) else "json"
    code = re.sub(r"\A(?:\s+|#[^\r\n]*)*+", "", text)
    if re.match(r"(Prefix|Ontology)\s*\(", code):
        return "functional"
    if re.match(rf"Prefix:\s*[\w.-]*:\s*<|({_FRAMES}):(\s|$)", code):
        return "manchester"
    if re.match(r"(?i)@?(prefix|base)\b\s*[\w.-]*:?\s*<|@?version\s+[\"']1\.", code):
        return "turtle"
    if re.match(r"(?i)(graph\s+)?(<[^<>\s]*>|_:\S+)?\s*\{\s*[<_\[]", code):
        return "turtle"
    if re.match(rf"\S+\s+({_KEYWORDS}):?\s", code):
        return "manchester"
    return "ntriples" if re.match(r"(<[^<>\r\n]*>|_:\S+)\s*(<[^<>\r\n]*>|a\s)", code) else None


def _xml_kind(text: str) -> str:
    prolog = _XML_PROLOG.match(text)
    root = re.match(r"<(?:[\w.-]+:)?([\w.-]+)([^>]*)", text[prolog.end() if prolog else 0 :])
    if root and root[1].lower() == "html":
        return "html"
    if root and root[1] == "Ontology" and not re.search(r":(about|ID)\s*=|<\w+:imports", text):
        return "owlxml"
    return "rdfxml" if "22-rdf-syntax-ns" in text or not root else "xml"


def looks_like_rdf(name: str, head: bytes) -> bool:
    """Whether to read a file that was found in a folder or an archive."""
    content = by_content(head)
    if content == "manchester" and not _MANCHESTER_IRI.search(_decode(head)):
        content = None  # prose such as "The Domain of ..." starts like an axiom
    return bool(by_extension(name) or unsupported(name)) or content in SYNTAXES


def is_binary(head: bytes) -> bool:
    return (
        detect_encoding(head) is None
        and b"\0" in head[:1024]
        and not re.search(rb"[\"'#]", head[: head.index(0)])
    )


def detect(name: str, head: bytes) -> str:
    """Among Turtle and its relatives this is a first guess, which the parser may widen. May be `html` or `xml`."""
    content, hint = by_content(head), by_extension(name)
    if content in (None, "turtle", "ntriples"):
        if hint and SYNTAXES[hint] == "turtle":
            return hint
        if content is None and hint and name[-4:].lower() != ".owl" and _decode(head)[:1] in tuple("<{["):
            return hint
        return "manchester" if content is None and hint == "manchester" else "turtle"
    if content == "xml" and (hint or not PurePath(name).suffix):
        return "rdfxml"  # which, rarely, has no need of the RDF namespace
    return "jsonld" if content == "json" else content or ""
