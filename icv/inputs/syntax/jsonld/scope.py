"""What the names of a JSON-LD document stand for at one point in it."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from icv import limits
from icv.inputs.syntax.jsonld.json_file import Place, listed

SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")
KEYWORD = re.compile(r"@[A-Za-z]+\Z")


class Context(list[Any]):
    """Inlined contexts, in order. One that a scoped context refers back to stays `pending` until used."""

    pending: tuple[Any, Place] | None = None


class TermDefinition(NamedTuple):
    iri: str | None
    type: Any = None
    containers: tuple[Any, ...] = ()
    context: Context | None = None


PLAIN = TermDefinition(None)


@dataclass
class Scope:
    """As much of the active context as it takes to tell what a key stands for."""

    terms: dict[str, TermDefinition] = field(default_factory=dict)
    vocabulary: str | None = None
    previous: Scope | None = (
        None  # what holds again in the next node, after a context that does not propagate
    )
    derived: dict[tuple[int, bool], Scope] = field(default_factory=dict)

    def expand(self, name: str) -> str | None:
        """None for a name that is mapped to null. A name that is not defined comes back as it is."""
        if name in self.terms:
            return self.terms[name].iri
        prefix, colon, rest = name.partition(":")
        if colon and not rest.startswith("//") and (namespace := self.terms.get(prefix, PLAIN).iri):
            return namespace + rest
        if self.vocabulary is None or KEYWORD.match(name) or SCHEME.match(name) or prefix == "_":
            return name
        return self.vocabulary + name

    def define(self, definitions: dict[str, Any], place: Place) -> None:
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
            if level <= limits.CONTEXT_DEPTH:
                depths[name] = 1 + max(visit(part, level + 1) for part in needs)
            if max(level, depths[name]) > limits.CONTEXT_DEPTH:
                raise place.error(
                    f"terms are defined by others deeper than the limit of {limits.CONTEXT_DEPTH} levels"
                )
            self.terms.pop(name, None)
            iri = self.expand(target) if isinstance(target, str) else None
            containers = tuple(listed(given.get("@container", [])))
            self.terms[name] = TermDefinition(iri, given.get("@type"), containers, given.get("@context"))
            return depths[name]

        for name in definitions:
            visit(name, 1)
