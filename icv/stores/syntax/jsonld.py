"""Reads JSON-LD without the network.

Oxigraph makes the quads. It cannot load a context, and it leaves things out without a word, so the
document is first walked here: contexts are inlined, and what JSON-LD would drop is noted.
"""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from urllib.parse import unquote, urljoin

import pyoxigraph
from pyoxigraph import RdfFormat

from icv.errors import InputError
from icv.limits import room_to_recurse
from icv.stores.syntax.job import Job, Placed
from icv.stores.syntax.text import read_text

DEPTH = 500  # of JSON values; Oxigraph overflows its stack some way past this
CONTEXT_DEPTH = 50  # of contexts that refer to contexts, and of terms defined by terms
CONTEXT_SIZE = 2_000_000  # inlined definitions, counting a context each time it is used

_STRING = r'"(?:[^"\\]++|\\.)*+"?'
_BRACKET = re.compile(rf'(?:[^"\[\]{{}}]++|{_STRING})*+([\[\]{{}}]|\Z)', re.DOTALL)
_TOKEN = re.compile(rf"({_STRING})(\s*+:)?|[\[\]{{}}]|NaN|Infinity", re.DOTALL)
_SURROGATE = re.compile("[\ud800-\udfff]")
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")
_KEYWORD = re.compile(r"@[A-Za-z]+\Z")
# Any other scheme is more likely a prefix that was never declared.
_FULL_IRI = re.compile(r"[^:]+:/|(?i:urn|tag|mailto|tel|did|doi|info|ark|uuid|geo|data|file):")
# The order that Oxigraph's streaming mode needs.
_FIRST = {key: rank for rank, key in enumerate(("@context", "@type", "@id", "@value", "@list", "@set"))}
_KEYWORDS = {*_FIRST, "@graph", "@included", "@reverse", "@nest", "@index"}
_OF_VALUES = ("@language", "@direction")
# Oxigraph drops some of the other combinations without an error.
_COMPANIONS = {"@value": ("@type", *_OF_VALUES), "@list": (), "@set": ()}
_SHOWN = 10

_LEFT_OUT = "keys that the JSON-LD context does not define, whose values are left out"
_MISPLACED = "JSON-LD keywords that are unknown or out of place, whose values are left out"
_UNDEFINED_TYPE = "@type values that the JSON-LD context does not define"
_UNDEFINED_PREFIX = "names whose prefix the JSON-LD context does not define"
_NOT_RDF = "values that JSON-LD leaves out"

_quote = json.JSONEncoder(ensure_ascii=False).encode


def parse(job: Job, syntax: str) -> Iterator[Placed]:
    with room_to_recurse():
        walk = _Walk(_Json(job))
        document = walk.document()
        data = "".join(text for text, _ in _pieces(document, None)).encode()
    # The strict mode drops a triple with a sloppy IRI or language tag, and does not say so.
    job.unchecked = True
    try:
        for quad in pyoxigraph.parse(data, RdfFormat.JSON_LD, base_iri=job.base, lenient=True):
            if _SCHEME.match(quad.predicate.value):
                yield quad, 0, 0
            else:
                walk.note(_LEFT_OUT, quad.predicate.value, None)
    except SyntaxError as error:
        raise job.error(f"invalid JSON-LD: {error.msg}", _error_line(job, document)) from None
    walk.report()


@dataclass(frozen=True, slots=True)
class _Verbatim:
    """JSON text to be written as it is. Numbers are held so, since a float would round or overflow."""

    text: str


class _Object(dict[str, Any]):
    __slots__ = ("source", "start")
    source: _Json
    start: int


class _Place(NamedTuple):
    """A key of an object. Its line is worked out only when a message needs it."""

    owner: _Object
    key: str

    def line(self, value: str | None = None, occurrence: int = 1) -> int:
        """The line of the key, or of a string among its values."""
        source, depth, at = self.owner.source, 0, None
        for token in _TOKEN.finditer(source.text, self.owner.start):
            depth += (token[0] in "[{") - (token[0] in "]}")
            if depth == 0 or (at is not None and (value is None or (depth == 1 and token[2]))):
                break
            if depth == 1 and token[2] and json.loads(token[1]) == self.key:
                occurrence -= 1
                at = None if occurrence else token.start()
            elif at is not None and token[1] and json.loads(token[1]) == value:
                return source.line(token.start())
        return source.line(self.owner.start if at is None else at)

    def error(self, cause: str, value: str | None = None) -> InputError:
        return self.owner.source.job.error(cause, self.line(value))


class _Json:
    """One JSON file, whose objects know where they stand."""

    def __init__(self, job: Job, url: str | None = None) -> None:
        self.job = job
        self.url = url
        self.text = read_text(job)
        self._starts = iter(self._object_starts())
        try:
            self.value = json.loads(
                self.text,
                object_pairs_hook=self._object,
                parse_int=_Verbatim,
                parse_float=_Verbatim,
                parse_constant=self._refuse_constant,
            )
        except json.JSONDecodeError as error:
            raise job.error(f"invalid JSON: {self._cause(error)}", error.lineno) from None
        if re.search(r"\\u[dD][89a-fA-F]", self.text):
            for token in _TOKEN.finditer(self.text):
                if token[1] and (half := _SURROGATE.search(json.loads(token[1]))):
                    cause = f"\\u{ord(half[0]):04X} is half of a surrogate pair, not a character"
                    raise job.error(cause, self.line(token.start()))

    def line(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    def _object_starts(self) -> list[int]:
        """In the order in which the objects end, which is the order in which the decoder builds them."""
        starts: list[int] = []
        unclosed: list[int] = []
        for match in _BRACKET.finditer(self.text):
            if match[1] in ("[", "{"):
                unclosed.append(match.start(1))
                if len(unclosed) > DEPTH:
                    cause = f"the JSON is nested deeper than the limit of {DEPTH} levels"
                    raise self.job.error(cause, self.line(match.start(1)))
            elif unclosed:
                start = unclosed.pop()
                if match[1] == "}":
                    starts.append(start)
        return starts

    def _object(self, pairs: list[tuple[str, Any]]) -> _Object:
        result = _Object(pairs)
        result.source, result.start = self, next(self._starts)
        if len(result) < len(pairs):
            for key, value in pairs:
                if value != result[key]:
                    cause = f"the key {_quote(key)} is given twice in one object; give it once, with an array of values"
                    raise self.job.error(cause, _Place(result, key).line(occurrence=2))
        return result

    def _refuse_constant(self, name: str) -> None:
        token = next(token for token in _TOKEN.finditer(self.text) if token[0] == name.lstrip("-"))
        raise self.job.error(f"invalid JSON: {name} is not a JSON number", self.line(token.start()))

    def _cause(self, error: json.JSONDecodeError) -> str:
        rest = self.text[error.pos :].lstrip()
        if not rest:
            return "the file ends too early" if self.text.strip() else "the file is empty"
        if error.msg == "Extra data":
            return "there is more after the end of the document; put several documents in one array"
        if rest[0] in "]}" and self.text[: error.pos].rstrip().endswith(","):
            return f"a comma stands before the closing {rest[0]}"
        if rest.startswith(("//", "/*")):
            return "JSON has no comments"
        return f"{error.msg[0].lower()}{error.msg[1:].removesuffix(' at')} at column {error.colno}"


class _Context(list[Any]):
    """Inlined contexts, in order. One that a scoped context refers back to stays `pending` until used."""

    pending: tuple[Any, _Place] | None = None


class _Contexts:
    """Replaces each reference to a context with what a local file holds."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._files: dict[tuple[str, str | None], _Json] = {}
        self._size = 0

    def inline(
        self, value: Any, place: _Place, direct: tuple[_Json, ...] = (), outer: tuple[_Json, ...] = ()
    ) -> _Context:
        """`direct` are the files that led here, and `outer` those that did so through a scoped context."""
        result = _Context()
        for item in _listed(value):
            if isinstance(item, str):
                source = self._load(item, place)
                if source in direct:
                    raise place.error(f"the JSON-LD context {item} is cyclic: it includes itself", item)
                if len(direct) + len(outer) > CONTEXT_DEPTH:
                    cause = (
                        f"JSON-LD contexts refer to others deeper than the limit of {CONTEXT_DEPTH} levels"
                    )
                    raise place.error(cause, item)
                if source in outer:
                    deferred = _Context()
                    deferred.pending = (value, place)
                    return deferred
                inner = _Place(source.value, "@context")
                found = self.inline(source.value["@context"], inner, (*direct, source), outer)
                if found.pending:
                    found.pending = (value, place)
                    return found
                result += found
                self._grow(1, place)
            elif isinstance(item, _Object):
                result.append(self._definitions(item, (*outer, *direct)))
            elif item is None:
                result.append(None)
            else:
                raise place.error("invalid JSON-LD: a @context must be an object, a URL or null")
        return result

    def complete(self, context: _Context) -> None:
        if context.pending:
            context += self.inline(*context.pending)
            context.pending = None

    def _definitions(self, given: _Object, outer: tuple[_Json, ...]) -> dict[str, Any]:
        result = dict(given)
        if given.source.url is not None:
            result.pop("@base", None)  # JSON-LD ignores it in a remote context
            self._grow(len(given), _Place(given, ""))
        if "@import" in given:
            place, reference = _Place(given, "@import"), result.pop("@import")
            if not isinstance(reference, str):
                raise place.error("invalid JSON-LD: @import must be a URL")
            source = self._load(reference, place)
            imported = source.value["@context"]
            if not isinstance(imported, _Object) or "@import" in imported:
                raise place.error(f"to be imported, {reference} must be one context object with no @import")
            self._grow(len(imported), place)
            result, outer = imported | result, (*outer, source)
        for term, definition in result.items():
            if isinstance(definition, _Object) and "@context" in definition:
                place = _Place(definition, "@context")
                if outer.count(definition.source) > 1:
                    scoped = _Context()
                    scoped.pending = (definition["@context"], place)
                else:
                    scoped = self.inline(definition["@context"], place, (), outer)
                result[term] = definition | {"@context": scoped}
        # Oxigraph follows a chain of terms by recursion, even in a scoped context that is never used.
        _Scope().define(result, _Place(given, ""))
        return result

    def _grow(self, definitions: int, place: _Place) -> None:
        self._size += definitions
        if self._size > CONTEXT_SIZE:
            raise place.error(
                f"the JSON-LD contexts are over the limit of {CONTEXT_SIZE:,} definitions, counting each use; "
                "name a context once, at the top"
            )

    def _load(self, reference: str, place: _Place) -> _Json:
        referrer, mapped = place.owner.source, self.job.options.contexts
        try:
            url = urljoin(referrer.url or self.job.base, reference)
        except ValueError:
            url = reference
        path = mapped.get(url) or mapped.get(reference)
        name = unquote(reference)
        if path is None and not _SCHEME.match(name) and not name.startswith(("/", "\\")):
            beside = os.path.join(os.path.dirname(referrer.job.name), name)
            path = beside if os.path.isfile(beside) else None
        if path is None:
            shown = reference if url.startswith("file:") else url
            raise place.error(
                f"the JSON-LD context {shown} is not at hand, and icv does not fetch contexts; "
                f"save a copy and give it with --context {shown}=FILE",
                reference,
            )
        if (url, path) not in self._files:
            try:
                source = _Json(Job(os.fspath(path), url, lambda: open(path, "rb")), url)  # noqa: SIM115
            except OSError as error:
                cause = f"cannot read {path}, the JSON-LD context {reference}: {error.strerror}"
                raise place.error(cause, reference) from None
            if not isinstance(source.value, _Object) or "@context" not in source.value:
                raise source.job.error('not a JSON-LD context: it needs an object with a "@context" key', 1)
            self._files[url, path] = source
        return self._files[url, path]


class _Term(NamedTuple):
    iri: str | None
    type: Any = None
    containers: tuple[Any, ...] = ()
    context: _Context | None = None


_PLAIN = _Term(None)


@dataclass
class _Scope:
    """As much of the active context as it takes to tell what a key stands for."""

    terms: dict[str, _Term] = field(default_factory=dict)
    vocabulary: str | None = None
    previous: _Scope | None = (
        None  # what holds again in the next node, after a context that does not propagate
    )
    derived: dict[tuple[int, bool], _Scope] = field(default_factory=dict)

    def expand(self, name: str) -> str | None:
        """None for a name that is mapped to null. A name that is not defined comes back as it is."""
        if name in self.terms:
            return self.terms[name].iri
        prefix, colon, rest = name.partition(":")
        if colon and not rest.startswith("//") and (namespace := self.terms.get(prefix, _PLAIN).iri):
            return namespace + rest
        if self.vocabulary is None or _KEYWORD.match(name) or _SCHEME.match(name) or prefix == "_":
            return name
        return self.vocabulary + name

    def define(self, definitions: dict[str, Any], place: _Place) -> None:
        depths: dict[str, int] = {}

        def visit(name: str, level: int) -> int:
            if name not in definitions or name.startswith("@") or name in depths:
                return depths.get(name, 0)
            depths[name] = 0
            given = definitions[name]
            given = given if isinstance(given, dict) else {"@id": given}
            target = given.get("@reverse", given.get("@id", name))
            used = [text for text in (name, target, given.get("@type")) if isinstance(text, str)]
            needs = [part for text in used for part in (text, text.partition(":")[0])]
            if level <= CONTEXT_DEPTH:
                depths[name] = 1 + max(visit(part, level + 1) for part in needs)
            if max(level, depths[name]) > CONTEXT_DEPTH:
                raise place.error(
                    f"terms are defined by others deeper than the limit of {CONTEXT_DEPTH} levels"
                )
            self.terms.pop(name, None)
            iri = self.expand(target) if isinstance(target, str) else None
            containers = tuple(_listed(given.get("@container", [])))
            self.terms[name] = _Term(iri, given.get("@type"), containers, given.get("@context"))
            return depths[name]

        for name in definitions:
            visit(name, 1)


class _Walk:
    """Makes a document ready for Oxigraph, and notes what will not become a triple as it was meant to."""

    def __init__(self, source: _Json) -> None:
        self.source = source
        self.job = source.job
        self.contexts = _Contexts(source.job)
        self.notes: dict[tuple[str, str], _Place | None] = {}
        self.is_json_ld = False

    def document(self) -> Any:
        value = self.source.value
        is_empty = value in ([], {})
        if isinstance(value, list) and len(value) > 1 and all(isinstance(item, _Object) for item in value):
            value = self._share_context(value)
        self._values(value, _Scope(), _PLAIN, None, top=True)
        if not self.is_json_ld and not is_empty:
            cause = 'this is JSON but not JSON-LD: it has no "@context", no "@id" and no key that is an IRI'
            raise self.job.error(
                cause, self.source.line(len(self.source.text) - len(self.source.text.lstrip()))
            )
        return value

    def _share_context(self, records: list[_Object]) -> Any:
        """Exports name the same large context in each record. Once is enough."""
        first = records[0]
        if "@context" not in first or any(item.get("@context", ()) != first["@context"] for item in records):
            return records
        context = self.contexts.inline(first["@context"], _Place(first, "@context"))
        if any("@propagate" in definitions for definitions in context if definitions):
            return records
        whole = _Object({"@context": first["@context"], "@graph": records})
        whole.source, whole.start = first.source, first.start
        for record in records:
            del record["@context"]
        return whole

    def note(self, kind: str, name: str, place: _Place | None) -> None:
        self.notes.setdefault((kind, name), place)

    def report(self) -> None:
        if not self.notes:
            return
        kinds: dict[str, list[str]] = {}
        for kind, name in self.notes:
            kinds.setdefault(kind, []).append(name)
        parts = []
        for kind, names in kinds.items():
            more = f" and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else ""
            parts.append(f"{kind}: {', '.join(_quote(name[:80]) for name in names[:_SHOWN])}{more}")
        lines = [place.line(name) for (_, name), place in list(self.notes.items())[:_SHOWN] if place]
        error = self.job.error("; ".join(parts), min(lines, default=None))
        if self.job.options.strict:
            raise error
        self.job.warnings.append(str(error))

    def _apply(self, scope: _Scope, scoped: _Context | None, place: _Place, propagate: bool = True) -> _Scope:
        if scoped is None:
            return scope
        key = id(scoped), propagate
        if key not in scope.derived:
            self.contexts.complete(scoped)
            scope.derived[key] = self._derive(scope, scoped, place, propagate)
        return scope.derived[key]

    def _derive(self, scope: _Scope, context: _Context, place: _Place, propagate: bool = True) -> _Scope:
        if len(context) == 1 and context[0]:
            propagate = context[0].get("@propagate", propagate)
        result = _Scope(dict(scope.terms), scope.vocabulary, scope.previous or (None if propagate else scope))
        for definitions in context:
            if definitions is None:
                result = _Scope(previous=None if propagate else result.previous)
            else:
                self._define(result, definitions, place)
        return result

    def _define(self, scope: _Scope, definitions: dict[str, Any], place: _Place) -> None:
        if "@vocab" in definitions:
            given = definitions["@vocab"]
            vocabulary = scope.expand(given) if isinstance(given, str) else None
            relative = vocabulary is not None and ":" not in vocabulary
            scope.vocabulary = f"{self.job.base}{vocabulary}" if relative else vocabulary
            if vocabulary and _SCHEME.match(vocabulary):
                self.job.prefixes.setdefault("", vocabulary)
        scope.define(definitions, place)
        for name, given in definitions.items():
            if name in scope.terms and (iri := scope.terms[name].iri):
                is_prefix = iri[-1] in "/#:" or (isinstance(given, dict) and given.get("@prefix") is True)
                if is_prefix and _SCHEME.match(iri) and re.fullmatch(r"[A-Za-z][\w-]*", name):
                    self.job.prefixes.setdefault(name, iri)

    def _values(
        self,
        value: Any,
        scope: _Scope,
        term: _Term,
        place: _Place | None,
        top: bool = False,
        in_map: bool = False,
    ) -> None:
        """`top` is for values that are not those of a property."""
        if isinstance(value, list):
            for item in value:
                self._values(item, scope, term, place, top, in_map)
        elif isinstance(value, _Object):
            self._object(value, scope, term, top, in_map)
        elif top and value is not None:
            self.note(_NOT_RDF, value if isinstance(value, str) else next(_pieces(value, None))[0], place)
        elif isinstance(value, str) and place:
            self._apply(scope, term.context, place)
            if term.type in ("@id", "@vocab"):
                self._reference(value, place)

    def _object(self, node: _Object, scope: _Scope, term: _Term, top: bool, in_map: bool) -> None:
        if scope.previous and not in_map:
            keys = [scope.expand(key) for key in node]
            if "@value" not in keys and keys != ["@id"]:
                scope = scope.previous
        place = _Place(node, "@context")
        scope = self._apply(scope, term.context, place)
        if "@context" in node:
            node["@context"] = self.contexts.inline(node["@context"], place)
            scope = self._derive(scope, node["@context"], place)
        untyped = scope
        for key in sorted(key for key in node if untyped.expand(key) == "@type"):
            for name in sorted(name for name in _listed(node[key]) if isinstance(name, str)):
                self._type(name, untyped, _Place(node, key))
                scope = self._apply(scope, untyped.terms.get(name, _PLAIN).context, place, propagate=False)
        meanings = {key: scope.expand(key) for key in node}
        kind = next((meaning for meaning in meanings.values() if meaning in _COMPANIONS), None)
        for key, meaning in meanings.items():
            place = _Place(node, key)
            if kind == "@value" and meaning in _OF_VALUES:
                continue
            if not self._member(place, meaning, scope, term, top):
                del node[key]
            elif kind and meaning not in (kind, "@context", "@index", *_COMPANIONS[kind]):
                raise place.error(f"invalid JSON-LD: an object with {kind} cannot also have {_quote(key)}")
        for key in sorted(node, key=lambda key: _FIRST.get(meanings[key] or "", len(_FIRST))):
            node[key] = node.pop(key)

    def _member(self, place: _Place, meaning: str | None, scope: _Scope, outer: _Term, top: bool) -> bool:
        """Returns whether the key is to be kept."""
        if meaning is None:
            return False
        key, value = place.key, place.owner[place.key]
        term = scope.terms.get(key, _PLAIN)
        if meaning in _KEYWORDS:
            self.is_json_ld = True
            if meaning == "@id" and isinstance(value, str):
                self._reference(value, place)
            elif top and meaning in ("@value", "@list"):
                self.note(_NOT_RDF, key, place)
            elif meaning in ("@list", "@set"):
                self._values(value, scope, outer, place, top)
            elif meaning in ("@graph", "@included"):
                self._values(value, scope, _PLAIN, place, top=True)
            elif meaning in ("@reverse", "@nest"):
                self._values(value, scope, term, place, in_map=True)
            return True
        if not _SCHEME.match(meaning):
            self.note(_MISPLACED if _KEYWORD.match(meaning) else _LEFT_OUT, key, place)
            return False
        if _FULL_IRI.match(meaning):
            self.is_json_ld = True
        else:
            self._prefixed(meaning, scope, place)
        if term.type == "@json":
            return True
        if not isinstance(value, _Object) or not any(
            kind in term.containers for kind in ("@language", "@index", "@id", "@type")
        ):
            self._values(value, scope, term, place)
        elif "@language" not in term.containers:
            self._map(value, scope, term)
        return True

    def _map(self, entries: _Object, scope: _Scope, term: _Term) -> None:
        for key, value in entries.items():
            place = _Place(entries, key)
            inner = scope if "@index" in term.containers else scope.previous or scope
            if scope.expand(key) != "@none":
                if "@type" in term.containers:
                    self._type(key, scope, place)
                    inner = self._apply(inner, inner.terms.get(key, _PLAIN).context, place)
                elif "@id" in term.containers:
                    self._reference(key, place)
            self._values(value, inner, term, place, in_map=True)

    def _type(self, name: str, scope: _Scope, place: _Place) -> None:
        meaning = scope.expand(name)
        # The last four are relative on purpose.
        if meaning is None or meaning == "@json" or meaning.startswith(("_:", "#", "/", "./", "../")):
            return
        if not _SCHEME.match(meaning):
            self.note(_UNDEFINED_TYPE, name, place)
        elif not _FULL_IRI.match(meaning):
            self._prefixed(meaning, scope, place)

    def _prefixed(self, iri: str, scope: _Scope, place: _Place) -> None:
        """Notes `foaf:name` with no `foaf`, which JSON-LD takes for a whole IRI."""
        namespaces = (*self.job.prefixes.values(), scope.vocabulary)
        if not any(namespace and iri.startswith(namespace) for namespace in namespaces):
            self.note(_UNDEFINED_PREFIX, iri, place)

    def _reference(self, name: str, place: _Place) -> None:
        if _KEYWORD.match(name):
            self.note(_NOT_RDF, name, place)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _pieces(value: Any, place: _Place | None) -> Iterator[tuple[str, _Place | None]]:
    """JSON text, each piece with the key of the document that it falls under."""
    pending: list[tuple[Any, _Place | None]] = [(value, place)]
    while pending:
        value, place = pending.pop()
        if isinstance(value, _Context) and len(value) == 1:
            value = value[0]  # @propagate counts only in a context that stands alone
        if isinstance(value, _Verbatim):
            yield value.text, place
        elif isinstance(value, dict):
            yield "{", place
            pending.append((_Verbatim("}"), place))
            located = (
                isinstance(value, _Object)
                and value.source.url is None
                and not (place and place.key == "@context")
            )
            for position, key in enumerate(reversed(value), 1):
                inner = _Place(value, key) if located else place  # type: ignore[arg-type]
                comma = "," if position < len(value) else ""
                pending += ((value[key], inner), (_Verbatim(f"{comma}{_quote(key)}:"), inner))
        elif isinstance(value, list):
            yield "[", place
            pending.append((_Verbatim("]"), place))
            for position, item in enumerate(reversed(value), 1):
                pending.append((item, place))
                if position < len(value):
                    pending.append((_Verbatim(","), place))
        else:
            yield _quote(value), place


class _Feed:
    """Hands over a document a piece at a time, so that `place` tells how far a parser has got."""

    def __init__(self, document: Any) -> None:
        self.pieces = _pieces(document, None)
        self.place: _Place | None = None
        self.rest = b""

    def read(self, size: int) -> bytes:
        if not self.rest:
            text, place = next(self.pieces, ("", None))
            self.rest, self.place = text.encode(), place or self.place
        chunk, self.rest = self.rest[:size], self.rest[size:]
        return chunk


def _error_line(job: Job, document: Any) -> int | None:
    """Oxigraph gives no line, but its streaming mode stops reading where the error is."""
    feed = _Feed(document)
    parser = pyoxigraph.parse(feed, RdfFormat.STREAMING_JSON_LD, base_iri=job.base, lenient=True)  # type: ignore[arg-type]
    try:
        for _ in parser:
            pass
    except SyntaxError:
        return feed.place.line() if feed.place else 1
    return None
