"""The words, names and literals that functional and Manchester syntax share."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from icv.errors import InputError
from icv.inputs.syntax.job import Job
from icv.inputs.syntax.owl.tree import Leaves, Node, quoted
from icv.inputs.syntax.text import read_text

_TOKEN = r"""(?P<space>[\s\ufeff]+|\#[^\n]*)
    |(?P<string>"(?:[^"\\]++|\\.)*+")
    |(?P<iri><(?![=\s"]|[+\-.]?[0-9])[^<>\n]*>)
    |(?P<mark>{keywords}[<>]=?|\^\^|->|[()\[\]{{}},=≤≥?^])
    |(?P<language>@[\w\-]+)
    |(?P<word>(?:[^\s()\[\]{{}},=<>"^\\]++|\\\S)++)
    |(?P<stray>.)"""
_LETTER = (
    r"0-9A-Za-z_\-\u00b7\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u037d\u037f-\u1fff\u200c\u200d\u203f\u2040"
    r"\u2070-\u218f\u2c00-\u2fef\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufefe\uff00-\ufffd\U00010000-\U000effff"
)
_NAME = re.compile(rf"(?:[{_LETTER}%:/]|\\[_~.\-!$&'()*+,;=/?#@%]|\.++(?!$))++")
_PREFIX = re.compile(rf"[{_LETTER}.]*:")


class OwlToken(NamedTuple):
    kind: str
    text: str
    line: int
    indent: int  # of its line
    first: bool  # on its line


def _scan(job: Job, keywords: Iterable[str]) -> Iterator[OwlToken]:
    pattern = re.compile(_TOKEN.format(keywords="".join(f"{k}|" for k in keywords)), re.VERBOSE | re.DOTALL)
    source = read_text(job)
    line, last, indent = 1, 0, 0
    for found in pattern.finditer(source):
        kind, text = found.lastgroup or "", found[0]
        if kind == "stray":
            cause = "a quotation mark is never closed" if text == '"' else f"unexpected {quoted(text)}"
            raise job.error(cause, line)
        if kind == "space":
            line += text.count("\n")
            continue
        if first := line > last:
            indent = len(source[source.rfind("\n", 0, found.start()) + 1 : found.start()].expandtabs())
        yield OwlToken(kind, text, line, indent, first)
        last = line = line + text.count("\n")
    yield OwlToken("end", "", last or 1, 0, True)


class Tokens:
    """A position in a file. `keywords` are told apart from prefixed names even with no space after them."""

    def __init__(self, job: Job, declaration: str, keywords: Iterable[str] = ()) -> None:
        self.job = job
        self.leaves = Leaves(job, declaration)
        self.all = list(_scan(job, keywords))
        self.position = 0
        self.next = self.all[0]

    def ahead(self, distance: int) -> OwlToken:
        return self.all[min(self.position + distance, len(self.all) - 1)]

    def take(self) -> OwlToken:
        token, self.next = self.next, self.ahead(1)
        self.position += 1
        return token

    def accept(self, *texts: str) -> bool:
        return self.next.text in texts and bool(self.take())

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unexpected(f"'{text}'")

    def unexpected(self, wanted: str, hint: str = "") -> InputError:
        found = "the end of the file" if self.next.kind == "end" else quoted(self.next.text)
        return self.job.error(f"expected {wanted}, found {found}{hint and '; '}{hint}", self.next.line)

    def prefix_declaration(self, link: str = "") -> None:
        if not _PREFIX.fullmatch(self.next.text):
            raise self.unexpected("a prefix that ends in a colon")
        prefix = self.take()
        if link:
            self.expect(link)
        if self.next.kind != "iri":
            raise self.unexpected("a namespace in angle brackets")
        self.leaves.declare(prefix.text[:-1], self.take().text[1:-1], prefix.line)

    def name(self, wanted: str = "a name") -> Node:
        """An IRI, a prefixed or bare name, or an anonymous individual."""
        kind, text, line, _, _ = self.next
        if kind != "iri" and (kind != "word" or not _NAME.fullmatch(text)):
            hint = "labels cannot stand for names" if text.startswith("'") else ""
            raise self.unexpected(wanted, "an IRI lacks its '>', or starts badly" if text == "<" else hint)
        self.take()
        if kind == "iri":
            return Node("IRI", line, term=self.leaves.resolve(text[1:-1], line))
        if text.startswith("_:"):
            return self.leaves.anonymous(text, line)
        return Node("IRI", line, term=self.leaves.expand(text.replace("\\", ""), line))

    def string(self) -> Node:
        token = self.take()
        # OWL has only these two escapes. Any other backslash stands for itself, as in a pattern.
        text = re.sub(r'\\(["\\])', r"\1", token.text[1:-1])
        if self.next.kind == "language":
            return self.leaves.literal(text, token.line, language=self.take().text[1:])
        if not self.accept("^^"):
            return self.leaves.literal(text, token.line)
        if self.next.text.startswith("_:"):
            raise self.unexpected("a datatype")
        return self.leaves.literal(text, token.line, self.datatype().term)

    def datatype(self) -> Node:
        return self.name("a datatype")
