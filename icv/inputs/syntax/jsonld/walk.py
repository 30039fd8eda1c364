"""Walks a JSON-LD document before Oxigraph reads it."""

from __future__ import annotations

import re
from typing import Any
from uuid import uuid4

from icv.inputs.syntax.jsonld.contexts import Contexts
from icv.inputs.syntax.jsonld.json_file import JsonFile, JsonObject, Place, listed, quote
from icv.inputs.syntax.jsonld.scope import KEYWORD, PLAIN, SCHEME, Context, Scope, TermDefinition
from icv.inputs.syntax.jsonld.text import pieces

# Any other scheme is more likely a prefix that was never declared.
_FULL_IRI = re.compile(r"[^:]+:/|(?i:urn|tag|mailto|tel|did|doi|info|ark|uuid|geo|data|file):")
# The order that Oxigraph's streaming mode needs.
_FIRST = {key: rank for rank, key in enumerate(("@context", "@type", "@id", "@value", "@list", "@set"))}
_KEYWORDS = {*_FIRST, "@graph", "@included", "@reverse", "@nest", "@index"}
_OF_VALUES = ("@language", "@direction")
# Oxigraph drops some of the other combinations without an error.
_COMPANIONS = {"@value": ("@type", *_OF_VALUES), "@list": (), "@set": ()}
_SHOWN = 10

LEFT_OUT = "keys that the JSON-LD context does not define, whose values are left out"
_MISPLACED = "JSON-LD keywords that are unknown or out of place, whose values are left out"
_UNDEFINED_TYPE = "@type values that the JSON-LD context does not define"
_UNDEFINED_PREFIX = "names whose prefix the JSON-LD context does not define"
_NOT_RDF = "values that JSON-LD leaves out"


class Walk:
    """Makes a document ready for Oxigraph, and notes what will not become a triple as it was meant to."""

    def __init__(self, source: JsonFile) -> None:
        self.source = source
        self.job = source.job
        self.contexts = Contexts(source)
        self.notes: dict[tuple[str, str], Place | None] = {}
        self.is_json_ld = False

    def document(self) -> Any:
        value = self.source.value
        is_empty = value in ([], {})
        if isinstance(value, list) and len(value) > 1 and all(isinstance(item, JsonObject) for item in value):
            value = self._share_context(value)
        self._values(value, Scope(), PLAIN, None, top=True)
        if not self.is_json_ld and not is_empty:
            cause = 'this is JSON but not JSON-LD: it has no "@context", no "@id" and no key that is an IRI'
            raise self.job.error(
                cause, self.source.line(len(self.source.text) - len(self.source.text.lstrip()))
            )
        return value

    def _share_context(self, records: list[JsonObject]) -> Any:
        """Exports name the same large context in each record. Once is enough."""
        first = records[0]
        if "@context" not in first or any(item.get("@context", ()) != first["@context"] for item in records):
            return records
        context = self.contexts.inline(first["@context"], Place(first, "@context"))
        if any("@propagate" in definitions for definitions in context if definitions):
            return records
        whole = JsonObject({"@context": first["@context"], "@graph": records})
        whole.source, whole.start = first.source, first.start
        for record in records:
            del record["@context"]
        return whole

    def note(self, kind: str, name: str, place: Place | None) -> None:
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
            parts.append(f"{kind}: {', '.join(quote(name[:80]) for name in names[:_SHOWN])}{more}")
        lines = [place.line(name) for (_, name), place in list(self.notes.items())[:_SHOWN] if place]
        error = self.job.error("; ".join(parts), min(lines, default=None))
        if self.job.options.strict:
            raise error
        self.job.warnings.append(str(error))

    def _apply(self, scope: Scope, scoped: Context | None, place: Place, propagate: bool = True) -> Scope:
        if scoped is None:
            return scope
        key = id(scoped), propagate
        if key not in scope.derived:
            self.contexts.complete(scoped)
            scope.derived[key] = self._derive(scope, scoped, place, propagate)
        return scope.derived[key]

    def _derive(self, scope: Scope, context: Context, place: Place, propagate: bool = True) -> Scope:
        if len(context) == 1 and context[0]:
            propagate = context[0].get("@propagate", propagate)
        result = Scope(dict(scope.terms), scope.vocabulary, scope.previous or (None if propagate else scope))
        for definitions in context:
            if definitions is None:
                result = Scope(previous=None if propagate else result.previous)
            else:
                self._define(result, definitions, place)
        return result

    def _define(self, scope: Scope, definitions: dict[str, Any], place: Place) -> None:
        if "@vocab" in definitions:
            given = definitions["@vocab"]
            vocabulary = scope.expand(given) if isinstance(given, str) else None
            relative = vocabulary is not None and ":" not in vocabulary
            scope.vocabulary = f"{self.job.base}{vocabulary}" if relative else vocabulary
            if vocabulary and SCHEME.match(vocabulary):
                self.job.prefixes.setdefault("", vocabulary)
        scope.define(definitions, place)
        for name, given in definitions.items():
            if name in scope.terms and (iri := scope.terms[name].iri):
                is_prefix = iri[-1] in "/#:" or (isinstance(given, dict) and given.get("@prefix") is True)
                if is_prefix and SCHEME.match(iri) and re.fullmatch(r"[A-Za-z][\w-]*", name):
                    self.job.prefixes.setdefault(name, iri)

    def _values(
        self,
        value: Any,
        scope: Scope,
        term: TermDefinition,
        place: Place | None,
        top: bool = False,
        in_map: bool = False,
    ) -> None:
        """`top` is for values that are not those of a property."""
        if isinstance(value, list):
            for item in value:
                self._values(item, scope, term, place, top, in_map)
        elif isinstance(value, JsonObject):
            self._object(value, scope, term, top, in_map)
        elif top and value is not None:
            self.note(
                _NOT_RDF, value if isinstance(value, str) else next(pieces(value, None))[0].strip(), place
            )
        elif isinstance(value, str) and place:
            self._apply(scope, term.context, place)
            if term.type in ("@id", "@vocab"):
                self._reference(value, place)

    def _object(self, node: JsonObject, scope: Scope, term: TermDefinition, top: bool, in_map: bool) -> None:
        if scope.previous and not in_map:
            keys = [scope.expand(key) for key in node]
            if "@value" not in keys and keys != ["@id"]:
                scope = scope.previous
        place = Place(node, "@context")
        scope = self._apply(scope, term.context, place)
        if "@context" in node:
            node["@context"] = self.contexts.inline(node["@context"], place)
            scope = self._derive(scope, node["@context"], place)
        untyped = scope
        for key in sorted(key for key in node if untyped.expand(key) == "@type"):
            for name in sorted(name for name in listed(node[key]) if isinstance(name, str)):
                self._type(name, untyped, Place(node, key))
                scope = self._apply(scope, untyped.terms.get(name, PLAIN).context, place, propagate=False)
        meanings = {key: scope.expand(key) for key in node}
        kind = next((meaning for meaning in meanings.values() if meaning in _COMPANIONS), None)
        for key, meaning in meanings.items():
            place = Place(node, key)
            if kind == "@value" and meaning in _OF_VALUES:
                continue
            if not self._member(place, meaning, scope, term, top):
                del node[key]
            elif kind and meaning not in (kind, "@context", "@index", *_COMPANIONS[kind]):
                raise place.error(f"invalid JSON-LD: an object with {kind} cannot also have {quote(key)}")
        if not (in_map or kind or {"@id", "@graph"} & {*meanings.values()}) and node.keys() - {"@context"}:
            # Without an id, the parser would hold back all that is said of the node until its end.
            node["@id"], meanings["@id"] = f"_:{uuid4().hex}", "@id"
        for key in sorted(node, key=lambda key: _FIRST.get(meanings[key] or "", len(_FIRST))):
            node[key] = node.pop(key)

    def _member(
        self, place: Place, meaning: str | None, scope: Scope, outer: TermDefinition, top: bool
    ) -> bool:
        """Returns whether the key is to be kept."""
        if meaning is None:
            return False
        key, value = place.key, place.owner[place.key]
        term = scope.terms.get(key, PLAIN)
        if meaning in _KEYWORDS:
            self.is_json_ld = True
            if meaning == "@id" and isinstance(value, str):
                self._reference(value, place)
            elif top and meaning in ("@value", "@list"):
                self.note(_NOT_RDF, key, place)
            elif meaning in ("@list", "@set"):
                self._values(value, scope, outer, place, top)
            elif meaning in ("@graph", "@included"):
                self._values(value, scope, PLAIN, place, top=True)
            elif meaning in ("@reverse", "@nest"):
                self._values(value, scope, term, place, in_map=True)
            return True
        if not SCHEME.match(meaning):
            self.note(_MISPLACED if KEYWORD.match(meaning) else LEFT_OUT, key, place)
            return False
        if _FULL_IRI.match(meaning):
            self.is_json_ld = True
        else:
            self._prefixed(meaning, scope, place)
        if term.type == "@json":
            return True
        if not isinstance(value, JsonObject) or not any(
            kind in term.containers for kind in ("@language", "@index", "@id", "@type")
        ):
            self._values(value, scope, term, place)
        elif "@language" not in term.containers:
            self._map(value, scope, term)
        return True

    def _map(self, entries: JsonObject, scope: Scope, term: TermDefinition) -> None:
        for key, value in entries.items():
            place = Place(entries, key)
            inner = scope if "@index" in term.containers else scope.previous or scope
            if scope.expand(key) != "@none":
                if "@type" in term.containers:
                    self._type(key, scope, place)
                    inner = self._apply(inner, inner.terms.get(key, PLAIN).context, place)
                elif "@id" in term.containers:
                    self._reference(key, place)
            self._values(value, inner, term, place, in_map=True)

    def _type(self, name: str, scope: Scope, place: Place) -> None:
        meaning = scope.expand(name)
        # The last four are relative on purpose.
        if meaning is None or meaning == "@json" or meaning.startswith(("_:", "#", "/", "./", "../")):
            return
        if not SCHEME.match(meaning):
            self.note(_UNDEFINED_TYPE, name, place)
        elif not _FULL_IRI.match(meaning):
            self._prefixed(meaning, scope, place)

    def _prefixed(self, iri: str, scope: Scope, place: Place) -> None:
        """Notes `foaf:name` with no `foaf`, which JSON-LD takes for a whole IRI."""
        namespaces = (*self.job.prefixes.values(), scope.vocabulary)
        if not any(namespace and iri.startswith(namespace) for namespace in namespaces):
            self.note(_UNDEFINED_PREFIX, iri, place)

    def _reference(self, name: str, place: Place) -> None:
        if KEYWORD.match(name):
            self.note(_NOT_RDF, name, place)
