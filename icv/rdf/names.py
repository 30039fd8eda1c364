"""Short names for terms, for people to read."""

import re
from collections.abc import Callable, Iterable, Mapping

from pyoxigraph import Literal, NamedNode

from icv.rdf.datatypes import STRING, uncloak
from icv.rdf.terms import Term, iri_text, is_blank, is_triple_term, term_text
from icv.rdf.vocabulary import PREFIXES, xsd

_LOCAL = re.compile(r"[^\W\d][\w.\-]*")
_BARE = {
    xsd("integer"): re.compile(r"[+-]?[0-9]+"),
    xsd("decimal"): re.compile(r"[+-]?[0-9]*\.[0-9]+"),
    xsd("double"): re.compile(r"[+-]?[0-9]+(\.[0-9]*)?[eE][+-]?[0-9]+"),
    xsd("boolean"): re.compile("true|false"),
}
_STANDARD = {namespace: prefix for prefix, namespace in PREFIXES.items()}

Namer = Callable[[Term], str]


def split_iri(text: str) -> tuple[str, str]:
    """Namespace and local name. The local name is empty for a bare host such as `http://example.org`."""
    cut = (max(text.rfind("#"), text.rfind("/")) + 1) or text.rfind(":") + 1
    namespace = text[:cut]
    return (text, "") if namespace.endswith("://") else (namespace, text[cut:])


class Names:
    """Shows an IRI by its local name, so that the text does not depend on a file's prefixes.

    `ambiguous` holds longer names for the IRIs whose local name is not enough.
    """

    def __init__(self, ambiguous: Mapping[NamedNode, str] | None = None):
        self._ambiguous = ambiguous or {}

    def __call__(self, term: Term) -> str:
        if isinstance(term, Literal):
            return self._literal(uncloak(term))
        return "[]" if is_blank(term) else self._iri(term)

    def _iri(self, node: NamedNode) -> str:
        return self.of_iri(node, iri_text(node))

    def of_iri(self, node: Term, text: str) -> str:
        """`text` is the node's IRI."""
        namespace, local = split_iri(text)
        if namespace in _STANDARD:
            return f"{_STANDARD[namespace]}:{local}"
        if self._ambiguous and node in self._ambiguous:
            return self._ambiguous[node]  # type: ignore[index]
        is_plain = (local.isascii() and local.isidentifier()) or _LOCAL.fullmatch(local)
        return local if is_plain else f"<{text}>"

    def _literal(self, literal: Literal) -> str:
        if is_triple_term(literal):
            return term_text(literal)
        if literal.language or literal.datatype == STRING:
            return str(literal)
        if (syntax := _BARE.get(literal.datatype)) and syntax.fullmatch(literal.value):
            return literal.value
        return f"{Literal(literal.value)}^^{self(literal.datatype)}"


class PrefixedNames(Names):
    """Uses the prefixes of the input files where they fit. The empty prefix is left off."""

    def __init__(self, prefixes: Mapping[str, str], ambiguous: Mapping[NamedNode, str] | None = None):
        super().__init__(ambiguous)
        self._prefixes = {namespace: prefix for prefix, namespace in sorted(prefixes.items(), reverse=True)}

    def prefixed(self, node: NamedNode) -> str | None:
        namespace, local = split_iri(iri_text(node))
        prefix = self._prefixes.get(namespace)
        return None if prefix is None or not re.fullmatch(r"[\w.%\-]*", local) else f"{prefix}:{local}"

    def unambiguous(self, term: Term) -> str:
        """A prefixed name or a full IRI: enough to find the term again."""
        if isinstance(term, Literal) or is_blank(term):
            return self(term)
        return self.prefixed(term) or f"<{iri_text(term)}>"

    def _iri(self, node: NamedNode) -> str:
        name = self.prefixed(node)
        if name is None:
            return super()._iri(node)
        return super()._iri(node) if name.startswith(":") and _LOCAL.fullmatch(name[1:]) else name


def disambiguate(nodes: Iterable[NamedNode]) -> dict[NamedNode, str]:
    """Names for the IRIs that share a local name: `wine:Wine` by the end of the namespace, or in full."""
    groups: dict[str, dict[NamedNode, str]] = {}
    for node in nodes:
        namespace, local = split_iri(iri_text(node))
        if namespace not in _STANDARD:
            word = split_iri(namespace.rstrip("#/:"))[1]
            groups.setdefault(local, {})[node] = f"{word}:{local}" if _LOCAL.fullmatch(word) else ""
    return {
        node: name if name and list(group.values()).count(name) == 1 else f"<{iri_text(node)}>"
        for group in groups.values()
        if len(group) > 1
        for node, name in group.items()
    }


def listing(items: Iterable[str], conjunction: str = "and", most: int | None = None) -> str:
    """`a, b and c`, or `a, b and 3 more` past `most` items."""
    words = list(items)
    if most is not None and len(words) > most:
        return f"{', '.join(words[:most])} {conjunction} {len(words) - most:,} more"
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def indefinite(name: str) -> str:
    vowel = re.match(r"(?!uni|use|eu|US|UR)([aeiou]|xsd:|rdfs?:)", name, re.IGNORECASE)
    return f"{'an' if vowel else 'a'} {name}"
