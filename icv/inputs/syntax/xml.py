"""Reads XML with expat: declared encodings and internal entities, and nothing outside the file."""

import codecs
import re
from collections.abc import Iterator
from xml.parsers import expat

from icv import limits
from icv.inputs.syntax.job import Job
from icv.inputs.syntax.text import blocks, detect_encoding

_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")
# Without this, expat skips an entity that an external DTD might define, even inside an IRI.
_STANDALONE = '<?xml version="1.0" standalone="yes"?>'
_IN_TEXT = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_IN_ATTRIBUTE = _IN_TEXT | str.maketrans({'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})
_special = re.compile('[&<>"\r\n\t]').search


def escape_text(text: str) -> str:
    return text.translate(_IN_TEXT) if _special(text) else text


def start_tag(name: str, attributes: dict[str, str]) -> str:
    tag = "<" + name
    for key, value in attributes.items():
        tag += f' {key}="{value.translate(_IN_ATTRIBUTE) if _special(value) else value}"'
    return tag + ">"


def _declared_encoding(job: Job) -> str | None:
    with job.open() as stream:
        head = stream.read(1024)
    match = re.match(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["']([^"']*)["']""", head)
    if not match or detect_encoding(head):
        return None
    name = match[1].decode("latin-1")
    try:
        b"<".decode(name, "ignore")
        encoding = codecs.lookup(name).name
    except (LookupError, ValueError):
        raise job.error(f"the XML declaration names an unknown encoding, {name!r}", 1) from None
    # The declaration was just read as single bytes, so the file has been converted since it was written.
    return None if encoding.startswith(("utf-16", "utf-32")) else encoding


class XmlReader:
    """Set handlers on `parser`, then iterate over `feed()`, which yields after each block."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.EntityDeclHandler = self._declare
        self.parser.ExternalEntityRefHandler = self._refuse_external
        self.parser.EndDoctypeDeclHandler = self._measure_all
        self._entities: dict[str, str] = {}
        self._lengths: dict[str, int] = {}

    def feed(self) -> Iterator[None]:
        shifted, shift = 1, 0  # the line whose columns the changed declaration moves, and by how much
        try:
            for number, text in enumerate(blocks(self.job, _declared_encoding(self.job))):
                if number == 0:
                    own = _DECLARATION.match(text)
                    kept = re.sub(r"[^\r\n]", "", own[0]) + text[own.end() :] if own else text
                    text = _STANDALONE + kept
                    lines = re.split(r"\r\n?|\n", own[0] if own else "")
                    shifted, shift = len(lines), len(lines[-1]) - len(_STANDALONE) * (len(lines) == 1)
                self.parser.Parse(text, False)
                yield
            self.parser.Parse("", True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            if "amplification" in cause:
                cause = "its entities expand past the limit of 100 times the file's size"
            elif cause in ("no element found", "unclosed token"):
                cause = "the file ends before its last element is closed; it may be cut off"
            elif cause == "undefined entity":
                cause += " (entities must be declared in the file itself)"
            column = error.offset + 1 + shift * (error.lineno == shifted)
            raise self.job.error(f"bad XML at column {column}: {cause}", error.lineno) from None
        yield

    def _declare(self, name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        if value is not None and not is_parameter:
            self._entities.setdefault(name, value)
            self._measure(name, 0)

    def _measure_all(self) -> None:
        self._lengths.clear()  # an entity may use one that is declared after it
        for name in self._entities:
            self._measure(name, 0)

    def _measure(self, name: str, depth: int) -> int:
        if name in self._entities and name not in self._lengths:
            value = self._entities[name]
            if depth > limits.EXPRESSION_DEPTH:
                raise self.job.error(
                    f"the XML entity &{name}; contains itself", self.parser.CurrentLineNumber
                )
            inner = re.findall(r"&([^#;&\s][^;&\s]*);", value)
            self._lengths[name] = len(value) + sum(self._measure(other, depth + 1) for other in inner)
            if self._lengths[name] > limits.ENTITY_LENGTH:
                cause = (
                    f"the XML entity &{name}; expands past the limit of {limits.ENTITY_LENGTH:,} characters"
                )
                raise self.job.error(cause, self.parser.CurrentLineNumber)
        return self._lengths.get(name, 0)

    def _refuse_external(
        self, _context: str, _base: str | None, system: str | None, _public: str | None
    ) -> int:
        cause = f"an external XML entity refers to {system}, which is never read; put its text in this file"
        raise self.job.error(cause, self.parser.CurrentLineNumber)


def plain_xml(job: Job) -> str:
    """The document without DTD, entities, CDATA or comments. Each start tag ends on its original line."""
    reader = XmlReader(job)
    pieces: list[str] = []
    line, depth = 1, 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal line, depth
        behind = max(0, reader.parser.CurrentLineNumber - line)
        line, depth = line + behind, depth + 1
        if depth > limits.XML_DEPTH:
            raise job.error(f"elements are nested past the limit of {limits.XML_DEPTH:,} levels", line)
        pieces.append(start_tag(name, attributes)[:-1] + "\n" * behind + ">")

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        pieces.append(f"</{name}>")

    def text(content: str) -> None:
        nonlocal line
        line += content.count("\n")
        pieces.append(escape_text(content))

    parser = reader.parser
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    for _ in reader.feed():
        pass
    return "".join(pieces)
