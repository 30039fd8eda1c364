"""Gets IRIs with `[`, a bare `%` or a space, and literals with a bad language tag or none, past a strict Turtle parser.

The parser's lenient mode would do that, but it also lets an unclosed string swallow the lines after it.
"""

import re
from collections.abc import Iterable, Iterator
from urllib.parse import quote, unquote

from pyoxigraph import Literal, NamedNode, Quad

from icv.rdf.datatypes import badly_tagged
from icv.rdf.terms import iri
from icv.rdf.vocabulary import rdf

_TOKEN = re.compile(r""""{3}|'{3}|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|#.*|\\.|<<|<[^<>"\n]*>""")
_SLOPPY = re.compile(r"[\[\]{}|^` \x7f-\x9f\ue000-\uf8ff\ufff0-\uffff]|%(?![0-9A-Fa-f]{2})|\\(?![uU])")
_MARK = "~icv~"
_TAGGED = f"urn:{_MARK}tag:"
_AFTER_STRING = re.compile(
    r"\s*(?:@([A-Za-z][\w-]*)|\^\^\s*(?:[\w.-]*:|<[^<>]*rdf-syntax-ns#)(?:langString|dirLangString)\b>?)"
)


def _disguise(reference: str) -> str:
    try:
        NamedNode(reference if re.match(r"[A-Za-z][\w+.-]*:", reference) else "x:/" + reference)
    except ValueError:
        start, hash_sign, fragment = _SLOPPY.sub(lambda m: f"{_MARK}{ord(m[0]):04X}", reference).partition(
            "#"
        )
        return start + hash_sign + fragment.replace("#", f"{_MARK}0023")
    return reference


def _is_tag(tag: str | None) -> bool:
    try:
        return bool(tag and Literal("", language=re.sub("--(ltr|rtl)$", "", tag)))
    except ValueError:
        return False


def disguise_lines(lines: Iterable[bytes]) -> Iterator[bytes]:
    long_quote = ""
    for line in lines:
        text, position = line.decode(), 0
        pieces: list[str] = []
        while match := re.compile(rf"\\.|{long_quote}" if long_quote else _TOKEN).search(text, position):
            token = match[0]
            if token in ('"""', "'''"):
                long_quote = "" if long_quote else token
            elif token.endswith(">") and token.startswith("<"):
                token = f"<{_disguise(token[1:-1])}>"
            pieces += text[position : match.start()], token
            position = match.end()
            if (
                token[0] in "\"'"
                and not long_quote
                and (tag := _AFTER_STRING.match(text, position))
                and not _is_tag(tag[1])
            ):
                pieces.append(f"^^<{_TAGGED}{quote(tag[1] or '')}>")
                position = tag.end()
        yield "".join([*pieces, text[position:]]).encode()


def reveal(text: str) -> str:
    return re.sub(_MARK + "([0-9A-F]{4})", lambda match: chr(int(match[1], 16)), text)


def reveal_quad(quad: Quad) -> Quad:
    if _MARK not in str(quad):
        return quad
    terms = []
    for term in quad:
        if isinstance(term, NamedNode):
            term = iri(reveal(term.value))
        elif isinstance(term, Literal) and term.datatype.value.startswith(_TAGGED):
            tag = unquote(term.datatype.value.removeprefix(_TAGGED))
            term = badly_tagged(term.value, tag) if tag else Literal(term.value, datatype=rdf("langString"))
        elif isinstance(term, Literal) and not term.language:
            term = Literal(term.value, datatype=iri(reveal(term.datatype.value)))
        terms.append(term)
    return Quad(*terms)
