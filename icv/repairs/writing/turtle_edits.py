"""Edits Turtle and TriG token by token, so that all but the changed triples stays as it was written.

Which triple an object belongs to is left to the parser: it reads a copy in which each object is a numbered mark.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from icv.inputs.documents import FileDocument
from icv.rdf.terms import Quad, Term
from icv.repairs.writing.as_written import STRING_TOKEN
from icv.repairs.writing.changes import Change, blanks_in, quad_of

_NAME = r"(?:[^\s<>\"'#;,.()\[\]{}|\\^~]|\\.|\.+(?=[^\s<>\"'#;,.()\[\]{}|^~@]))+"
_IRI = r"<[^<>\r\n]*>"
_TOKEN = re.compile(
    rf"(?P<comment>#[^\r\n]*)|<<\(|\)>>|<<|>>|\{{\||\|\}}|{_IRI}"
    rf"|(?:{STRING_TOKEN})(?:\s*@[\w-]+|\s*\^\^\s*(?:{_IRI}|{_NAME}))?"
    rf"|[+-]?(?:[0-9]*\.[0-9]+|[0-9]+(?:\.(?=[eE]))?)(?:[eE][+-]?[0-9]+)?|{_NAME}|\S",
    re.DOTALL,
)
_CLOSERS = {"(": ")", "<<": ">>", "<<(": ")>>", "{|": "|}"}
_MAKES_TRIPLES = re.compile(r"\(|<<(?!\()")
_MARK = "urn:icv-mark:"
_GONE = "\0"


class Span(NamedTuple):
    start: int
    end: int


@dataclass(eq=False)
class _Object:
    span: Span
    verb: "_Verb"
    comma: Span | None  # the one before it
    inside: "_Subject | None" = None  # for `[ ... ]`
    is_deleted: bool = False


@dataclass(eq=False)
class _Verb:
    span: Span
    objects: list[_Object] = field(default_factory=list)
    semicolons: list[Span] = field(default_factory=list)  # after it

    @property
    def is_deleted(self) -> bool:
        return all(each.is_deleted for each in self.objects)


@dataclass(eq=False)
class _Subject:
    """A statement, or the inside of brackets, which has no `span`."""

    span: Span | None
    verbs: list[_Verb] = field(default_factory=list)
    dot: Span | None = None
    inside: "_Subject | None" = None  # for a statement that starts with `[ ... ]`


def _says_something(brackets: _Subject | None) -> bool:
    return brackets is not None and not all(verb.is_deleted for verb in brackets.verbs)


class _Outline:
    """The shape of a text that is known to parse."""

    def __init__(self, text: str) -> None:
        self._tokens = [token for token in _TOKEN.finditer(text) if not token["comment"]]
        self._at = 0
        self.subjects: list[_Subject] = []
        self.objects: list[_Object] = []
        while word := self._next.lower():
            if word in ("@prefix", "prefix", "@base", "base", "@version", "version", "graph"):
                self._at += 3 if "prefix" in word else 2
            elif word in (".", "{", "}"):
                self._at += 1
            else:
                span, inside = self._term()
                if self._next != "{":
                    subject = self._verbs(_Subject(span, inside=inside))
                    subject.dot = self._take() if self._next == "." else None

    @property
    def _next(self) -> str:
        return self._tokens[self._at][0] if self._at < len(self._tokens) else ""

    def _take(self) -> Span:
        self._at += 1
        return Span(*self._tokens[self._at - 1].span())

    def _term(self) -> tuple[Span, _Subject | None]:
        opening, first, inside = self._next, self._take(), None
        if opening == "[":
            inside = self._verbs(_Subject(None))
        while opening in _CLOSERS and self._next != _CLOSERS[opening]:
            self._term()
        return Span(first.start, self._take().end) if inside or opening in _CLOSERS else first, inside

    def _verbs(self, subject: _Subject) -> _Subject:
        self.subjects.append(subject)
        while self._next not in ("", ".", "]", "}"):
            subject.verbs.append(verb := _Verb(self._take()))
            while not verb.objects or self._next == ",":
                comma = self._take() if verb.objects else None
                span, inside = self._term()
                verb.objects.append(each := _Object(span, verb, comma, inside))
                self.objects.append(each)
                while self._next in ("~", "{|"):  # an annotation, which stays
                    is_reifier = self._term()[0].end - self._tokens[self._at - 1].start() == 1
                    if is_reifier and self._next not in (".", ";", ",", "{|", "~", "]"):
                        self._term()
            while self._next == ";":
                verb.semicolons.append(self._take())
        return subject


def edited(
    document: FileDocument, text: str, change: Change, show: Callable[[Term], str]
) -> tuple[str, list[Quad]] | None:
    """The text after the change, and the insertions that remain to be appended. None if it cannot be done."""
    outline = _Outline(text)
    places, brackets = _located(document, text, outline)
    if any(quad not in places for quad in change.delete):
        return None
    edits: dict[Span, str] = {}
    waiting = dict.fromkeys(change.insert)
    by_verb = _grouped(waiting, lambda quad: (quad[0], quad[1], quad[3]))
    by_value = _grouped(waiting, lambda quad: (quad[0], quad[2], quad[3]))
    for quad in change.delete:
        for each in places[quad]:
            values = [
                new
                for new in by_verb.get((*quad[:2], quad[3]), ())
                if new in waiting and not blanks_in(new[2:3])
            ]
            verbs = [new for new in by_value.get((quad[0], *quad[2:]), ()) if new in waiting]
            if values and not each.inside:
                edits[each.span] = show(values[0][2])
                del waiting[values[0]]
            elif verbs and len(each.verb.objects) == 1:
                edits[each.verb.span] = show(verbs[0][1])
                del waiting[verbs[0]]
            else:
                each.is_deleted = True
    for subject in outline.subjects:
        edits |= _deletions(subject)
    for quad in [quad for quad in waiting if quad[0] in brackets and not blanks_in(quad[2:3])]:
        start = brackets[quad[0]].start + 1
        edits[Span(start, start)] = edits.get(Span(start, start), "") + f" {show(quad[1])} {show(quad[2])} ;"
        del waiting[quad]
    # What is said inside the brackets stays true when the link to them goes.
    moved = [each.span for each in outline.objects if each.is_deleted and _says_something(each.inside)]
    kept = [_applied(text, {s: new for s, new in edits.items() if s != span}, span) for span in moved]
    return _applied(text, edits, Span(0, len(text))) + "".join(f"{part} .\n" for part in kept), list(waiting)


def _grouped(quads: Iterable[Quad], key: Callable[[Quad], object]) -> dict[object, list[Quad]]:
    found: dict[object, list[Quad]] = {}
    for quad in quads:
        found.setdefault(key(quad), []).append(quad)
    return found


def _located(
    document: FileDocument, text: str, outline: _Outline
) -> tuple[dict[Quad, list[_Object]], dict[Term, Span]]:
    """Where each quad stands, and the brackets of each blank node."""
    marks: dict[Span, str] = {}
    for number, each in enumerate(outline.objects):
        if each.inside:
            marks[Span(each.span.start, each.span.start + 1)] = f"[ <{_MARK}> <{_MARK}{number}> ;"
        elif string := re.compile(STRING_TOKEN, re.DOTALL).match(text, each.span.start):
            # It stays a string, after which the parser looks ahead, and may give the triples in another order.
            marks[Span(*string.span())] = f'"{_MARK}{number}"'
        elif not _MAKES_TRIPLES.match(text, each.span.start):
            marks[each.span] = f"<{_MARK}{number}>"
    content = _applied(text, marks, Span(0, len(text))).encode()
    marked = document.with_content(content)
    places: dict[Quad, list[_Object]] = {}
    inline: dict[Term, _Object] = {}
    brackets: dict[Term, Span] = {}
    rows = document.rows()
    for subject, predicate, value, *_ in marked.rows():
        own = (
            outline.objects[int(value.value[len(_MARK) :].partition("@")[0])]
            if value.value.startswith(_MARK)
            else inline.get(value)
        )
        if predicate.value == _MARK and own:
            inline[subject] = own
        elif own:
            places.setdefault(quad := quad_of(next(rows)), []).append(own)
            brackets |= {quad[2]: own.span} if own.inside else {}
        else:
            next(rows)
    return places, brackets


def _deletions(subject: _Subject) -> dict[Span, str]:
    gone: list[Span | None] = []
    kept = [verb for verb in subject.verbs if not verb.is_deleted]
    for verb in subject.verbs:
        gone += [verb.span, *verb.semicolons] if verb.is_deleted else []
        for number, each in enumerate(verb.objects):
            is_first = all(other.is_deleted for other in verb.objects[:number])
            gone += [each.span] * each.is_deleted + [each.comma] * (each.is_deleted or is_first)
    edits = dict.fromkeys(filter(None, gone), _GONE)
    if (
        not kept
        and subject.span
        and (subject.verbs or subject.inside)
        and not _says_something(subject.inside)
    ):
        edits |= dict.fromkeys(filter(None, (subject.span, subject.dot)), _GONE)
    elif kept and kept[-1] is not subject.verbs[-1] and not subject.verbs[-1].semicolons:
        edits[kept[-1].semicolons[0]] = "." if subject.dot else _GONE
        edits |= dict.fromkeys(filter(None, [subject.dot, *kept[-1].semicolons[1:]]), _GONE)
    return edits


def _applied(text: str, edits: dict[Span, str], within: Span) -> str:
    pieces: list[str] = []
    at = within.start
    for span in sorted(edits, key=lambda span: (span.start, span.end > span.start, -span.end)):
        if at <= span.start and span.end <= within.end:  # else it lies in a part that has gone
            pieces += text[at : span.start], edits[span]
            at = span.end
    result = "".join([*pieces, text[at : within.end]])
    if _GONE not in edits.values():
        return result
    result = re.sub(rf"(?m)^[ \t]*{_GONE}[ \t{_GONE}]*(\r?\n|\Z)", "", result)
    result = re.sub(rf"(?m)^([ \t]*){_GONE}[ \t{_GONE}]*", r"\1", result)
    return re.sub(
        rf"[ \t]*{_GONE}(?:[ \t]*{_GONE})*(?=(.?))", lambda m: " " * bool(re.match(r"[^\s,;.]", m[1])), result
    )
