"""Changes a file's own text, so that its comments and layout survive."""

import re
from collections.abc import Iterator

from pyoxigraph import NamedNode

from icv.inputs.documents import FileDocument
from icv.inputs.syntax.text import detect_encoding
from icv.rdf.terms import Quad, Term
from icv.repairs.writing.as_written import Spellings
from icv.repairs.writing.changes import Change, blanks_in, quad_of
from icv.repairs.writing.serialise import TURTLE_LIKE, grouped, serialised

BY_LINE = ("ntriples", "nquads")
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


def spliced(document: FileDocument, change: Change, labels: dict[NamedNode, str]) -> Iterator[bytes]:
    """Versions of the changed file, best first. The caller has to check what they say."""
    content, syntax = document.blob.head(-1), document.syntax or ""
    if not any(change):
        yield content
    is_appended = not change.delete and not any(map(blanks_in, change.insert))
    if syntax not in BY_LINE and not (syntax in TURTLE_LIKE and is_appended):
        return
    encoding = detect_encoding(content) or "utf-8"
    text = content.decode(encoding)
    mark, text = ("\ufeff", text[1:]) if text.startswith("\ufeff") else ("", text)
    ending = first[0] if (first := re.search(r"\r\n?|\n", text)) else "\n"
    if text and not text.endswith(("\r", "\n")):
        text += ending

    def written(quads: list[Quad]) -> str:
        statements = serialised(grouped(quads), syntax, document.prefixes, labels, Spellings(()))
        return re.sub(r"\A(@prefix .*\n)*", "", statements).replace("\n", ending)

    if syntax in BY_LINE:
        lines = _LINE.findall(text)
        for number, quads in _edit_lines(document, change, lines).items():
            lines[number] += written(quads)
        yield (mark + "".join(lines)).encode(encoding)
        return
    text += ending + written(change.insert) if change.insert else ""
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
