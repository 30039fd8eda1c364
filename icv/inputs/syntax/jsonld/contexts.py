"""Inlines JSON-LD contexts from local files."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any
from urllib.parse import unquote, urljoin

from icv import limits
from icv.closure import closure
from icv.inputs.syntax.job import Job
from icv.inputs.syntax.jsonld.json_file import JsonFile, JsonObject, Place, listed
from icv.inputs.syntax.jsonld.scope import SCHEME, Context, Scope

_LARGE = 200


class Contexts:
    """Replaces each reference to a context with what a local file holds."""

    def __init__(self, document: JsonFile) -> None:
        self.job = document.job
        self._document = document
        self._files: dict[tuple[str, str], JsonFile] = self.job.options.loaded
        self._size = 0

    def inline(
        self, value: Any, place: Place, direct: tuple[JsonFile, ...] = (), outer: tuple[JsonFile, ...] = ()
    ) -> Context:
        """`direct` are the files that led here, and `outer` those that did so through a scoped context."""
        result = Context()
        for item in listed(value):
            if isinstance(item, str):
                source = self._load(item, place)
                if source in direct:
                    raise place.error(f"the JSON-LD context {item} is cyclic: it includes itself", item)
                if len(direct) + len(outer) > limits.CONTEXT_DEPTH:
                    cause = f"JSON-LD contexts refer to others deeper than the limit of {limits.CONTEXT_DEPTH} levels"
                    raise place.error(cause, item)
                if source in outer:
                    deferred = Context()
                    deferred.pending = (value, place)
                    return deferred
                inner = Place(source.value, "@context")
                found = self.inline(source.value["@context"], inner, (*direct, source), outer)
                if found.pending:
                    found.pending = (value, place)
                    return found
                result += found
                self._grow(1, place)
            elif isinstance(item, JsonObject):
                result.append(self._definitions(item, (*outer, *direct)))
            elif item is None:
                result.append(None)
            else:
                raise place.error("invalid JSON-LD: a @context must be an object, a URL or null")
        return result

    def complete(self, context: Context) -> None:
        if context.pending:
            context += self.inline(*context.pending)
            context.pending = None

    def _used(self, given: JsonObject) -> dict[str, Any]:
        """Of a large context that stands by itself, only the terms that the document can need."""
        source = given.source
        if source.url is None or len(given) < _LARGE or source.value["@context"] is not given:
            return dict(given)
        if source.text.count('"@context"') > 1 or "@import" in source.strings or not self._has_one_context:
            return dict(given)

        def mentioned(name: str) -> Iterator[str]:
            own = given.get(name)
            texts = (name, *(own.values() if isinstance(own, dict) else [own]))
            return (
                part for text in texts if isinstance(text, str) for part in (text, text.partition(":")[0])
            )

        names = closure(
            [
                *self._document.strings,
                "@vocab",
                "@base",
                "@language",
                "@direction",
                "@version",
                "@protected",
                "@propagate",
            ],
            mentioned,
        )
        return {name: given[name] for name in sorted(given.keys() & names)}

    @cached_property
    def _has_one_context(self) -> bool:
        text = self._document.text
        named = re.findall(r'"@context"\s*:\s*("[^"]*")', text)
        return len(named) == text.count('"@context"') and len(set(named)) == 1

    def _definitions(self, given: JsonObject, outer: tuple[JsonFile, ...]) -> dict[str, Any]:
        result = self._used(given)
        if given.source.url is not None:
            result.pop("@base", None)  # JSON-LD ignores it in a remote context
            self._grow(len(result), Place(given, ""))
        if "@import" in given:
            place, reference = Place(given, "@import"), result.pop("@import")
            if not isinstance(reference, str):
                raise place.error("invalid JSON-LD: @import must be a URL")
            source = self._load(reference, place)
            imported = source.value["@context"]
            if not isinstance(imported, JsonObject) or "@import" in imported:
                raise place.error(f"to be imported, {reference} must be one context object with no @import")
            self._grow(len(imported), place)
            result, outer = imported | result, (*outer, source)
        for term, definition in result.items():
            if isinstance(definition, JsonObject) and "@context" in definition:
                place = Place(definition, "@context")
                if outer.count(definition.source) > 1:
                    scoped = Context()
                    scoped.pending = (definition["@context"], place)
                else:
                    scoped = self.inline(definition["@context"], place, (), outer)
                result[term] = definition | {"@context": scoped}
        # Oxigraph follows a chain of terms by recursion, even in a scoped context that is never used.
        Scope().define(result, Place(given, ""))
        return result

    def _grow(self, definitions: int, place: Place) -> None:
        self._size += definitions
        if self._size > limits.CONTEXT_SIZE:
            raise place.error(
                f"the JSON-LD contexts are over the limit of {limits.CONTEXT_SIZE:,} definitions, counting each use; "
                "name a context once, at the top"
            )

    def _load(self, reference: str, place: Place) -> JsonFile:
        referrer, mapped = place.owner.source, self.job.options.contexts
        try:
            url = urljoin(referrer.url or self.job.base, reference)
        except ValueError:
            url = reference
        path = mapped.get(url) or mapped.get(reference)
        name = unquote(reference)
        if path is None and not SCHEME.match(name) and not name.startswith(("/", "\\")):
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
                source = JsonFile(Job(os.fspath(path), url, lambda: open(path, "rb")), url)  # noqa: SIM115
            except OSError as error:
                cause = f"cannot read {path}, the JSON-LD context {reference}: {error.strerror}"
                raise place.error(cause, reference) from None
            if not isinstance(source.value, JsonObject) or "@context" not in source.value:
                raise source.job.error('not a JSON-LD context: it needs an object with a "@context" key', 1)
            self._files[url, path] = source
        return self._files[url, path]
