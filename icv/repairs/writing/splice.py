"""Changes a file's own text, so that its comments and layout survive."""

import re
from collections.abc import Iterator

from pyoxigraph import Literal, NamedNode

from icv.inputs.documents import FileDocument
from icv.inputs.syntax.text import detect_encoding
from icv.rdf.datatypes import STRING
from icv.rdf.terms import Quad, Term
from icv.rdf.vocabulary import XSD
from icv.repairs.writing.as_written import Spellings
from icv.repairs.writing.changes import Change, blanks_in, quad_of
from icv.repairs.writing.serialise import TURTLE_LIKE, grouped, serialised
from icv.repairs.writing.turtle_edits import edited

BY_LINE = ("ntriples", "nquads")
_SOME = NamedNode("urn:x:some")
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


def spliced(document: FileDocument, change: Change, labels: dict[NamedNode, str]) -> Iterator[bytes]:
    """Versions of the changed file, best first. The caller has to check what they say."""
    content, syntax = document.blob.head(-1), document.syntax or ""
    if not any(change):
        yield content
    if syntax not in BY_LINE and syntax not in TURTLE_LIKE:
        return
    encoding = detect_encoding(content) or "utf-8"
    text = content.decode(encoding)
    mark, text = ("\ufeff", text[1:]) if text.startswith("\ufeff") else ("", text)
    ending = first[0] if (first := re.search(r"\r\n?|\n", text)) else "\n"
    if text and not text.endswith(("\r", "\n")):
        text += ending

    # A corrected value reads better under the usual prefix, even where the file has yet to declare it.
    datatypes = (quad[2].datatype for quad in change.insert if isinstance(quad[2], Literal))
    needs_xsd = any(d != STRING and d.value.startswith(XSD) for d in datatypes) and syntax not in BY_LINE
    lacks_xsd = needs_xsd and "xsd" not in document.prefixes and XSD not in document.prefixes.values()
    prefixes = document.prefixes | ({"xsd": XSD} if lacks_xsd else {})

    def written(quads: list[Quad]) -> str:
        statements = serialised(grouped(quads), syntax, prefixes, labels, Spellings(()))
        return re.sub(r"\A(@prefix .*\n)*", "", statements).replace("\n", ending)

    if syntax in BY_LINE:
        lines = _LINE.findall(text)
        for number, quads in _edit_lines(document, change, lines).items():
            lines[number] += written(quads)
        yield (mark + "".join(lines)).encode(encoding)
        return

    def shown(term: Term) -> str:
        return (
            written([(_SOME, _SOME, term, None)])
            .strip()
            .removeprefix(f"{_SOME} {_SOME}")
            .removesuffix(".")
            .strip()
        )

    appended = change.insert
    if change.delete or any(map(blanks_in, appended)):
        if (found := edited(document, text, change, shown)) is None:
            return
        text, appended = found
    if any(node not in labels for quad in appended for node in blanks_in(quad)):
        return
    text += ending + written(appended) if appended else ""
    if lacks_xsd and "^^xsd:" in text:
        header = re.match(r"(?i)(?:(?:[ \t]*(?:#.*)?\r?\n)*[ \t]*@?prefix\s.*\n)*", text)
        cut = header.end() if header else 0
        text = f"{text[:cut]}@prefix xsd: <{XSD}> .{ending}{text[cut:]}"
    yield (mark + text).encode(encoding)
    # Relative IRIs have to mean the same in another place.
    yield f"{mark}@base <{document.base}> .{ending}{text}".encode(encoding)


def _edit_lines(document: FileDocument, change: Change, lines: list[str]) -> dict[int, list[Quad]]:
    """Empties the deleted lines, and returns what is to follow which line."""
    deleted = set(change.delete)
    last: dict[tuple[Term, Term | None], int] = {(quad[0], quad[3]): -1 for quad in change.insert}
    for row in document.rows():
        number = min(row[3], len(lines)) - 1
        if quad_of(row) in deleted:
            lines[number] = ""
        if (row[0], row[5]) in last:
            last[row[0], row[5]] = number
    lines.append("")
    following: dict[int, list[Quad]] = {}
    for quad in change.insert:
        following.setdefault(last[quad[0], quad[3]], []).append(quad)
    return following
