"""Writes quads with Oxigraph's serialiser, and keeps it from changing how terms are spelled."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any, cast

import pyoxigraph
from pyoxigraph import BlankNode, Literal, NamedNode, RdfFormat

from icv.errors import UsageError
from icv.rdf.terms import INTERNAL, Quad, Term, expanded, iri, iri_text, is_blank, is_triple_term
from icv.rdf.vocabulary import RDF, TYPE, XSD
from icv.repairs.writing.as_written import Spellings

FORMATS = {
    "turtle": RdfFormat.TURTLE,
    "trig": RdfFormat.TRIG,
    "n3": RdfFormat.TURTLE,
    "ntriples": RdfFormat.N_TRIPLES,
    "nquads": RdfFormat.N_QUADS,
    "rdfxml": RdfFormat.RDF_XML,
    "jsonld": RdfFormat.JSON_LD,
}
TURTLE_LIKE = ("turtle", "trig", "n3")
_PREFIX = re.compile(r"([^\W\d_]([\w.-]*[\w-])?)?")
_ENDS_IN_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_.-]*\Z")
# Some readers respell any other number that stands without quotes.
_PLAIN_NUMBERS = {
    XSD + "integer": re.compile(r"0|-?[1-9][0-9]*"),
    XSD + "decimal": re.compile(r"-?(?!0\.0{6})(0|[1-9][0-9]*)\.[0-9]+"),
    XSD + "double": re.compile(r"(?!)"),
}


def grouped(quads: Iterable[Quad]) -> list[Quad]:
    """Each quad once, by graph, subject and predicate, in the order in which those first appear."""
    graphs: dict[Term | None, dict[Term, dict[Term, list[Quad]]]] = {None: {}}
    for quad in dict.fromkeys(quads):
        graphs.setdefault(quad[3], {}).setdefault(quad[0], {}).setdefault(quad[1], []).append(quad)
    return [q for subjects in graphs.values() for by in subjects.values() for qs in by.values() for q in qs]


def serialised(
    quads: Iterable[Quad],
    syntax: str,
    prefixes: Mapping[str, str],
    labels: Mapping[NamedNode, str],
    spellings: Spellings,
    base: str | None = None,
) -> str:
    """IRIs are written relative to `base`, which is not itself written: it is where the file will be."""
    terms = _SerialiserTerms(syntax, labels, spellings)
    usable = {name: namespace for name, namespace in prefixes.items() if _PREFIX.fullmatch(name)}
    if syntax in TURTLE_LIKE:
        declared = {name: terms.namespace(namespace) for name, namespace in usable.items()}
    else:
        declared = {
            name: namespace for name, namespace in usable.items() if iri(namespace).value == namespace
        }
    written = map(terms.quad, quads)
    try:
        content = pyoxigraph.serialize(written, format=FORMATS[syntax], prefixes=declared, base_iri=base)
    except (OSError, ValueError) as error:
        raise cannot_hold(syntax, str(error)) from None
    text = terms.restored((content or b"").decode())
    if syntax == "jsonld":
        return _with_context(json.loads(text), declared)
    if syntax == "rdfxml":
        if unnamed := re.search(r'<oxprefix: xmlns:oxprefix="([^"]*)"', text):
            raise cannot_hold(syntax, f"<{unnamed[1]}> does not end in an XML name")
        return text.replace("\r", "&#13;") + "\n"  # XML reads a bare CR as LF
    return text.partition("\n")[2] if base and text.startswith("@base") else text


def cannot_hold(syntax: str, cause: str) -> UsageError:
    other = ".nq" if syntax in TURTLE_LIKE else ".ttl or .trig"
    return UsageError(
        f"the repaired data cannot be written exactly as {FORMATS[syntax].name} ({cause}), so nothing was "
        f"written; give -o a file that ends in {other}"
    )


class _SerialiserTerms:
    """Gives the serialiser stand-ins for what it would refuse or respell, and swaps them back afterwards."""

    def __init__(self, syntax: str, labels: Mapping[NamedNode, str], spellings: Spellings) -> None:
        self._syntax = syntax
        self._labels = labels
        self._spellings = spellings
        # Fits in an IRI and in a language tag, and no input can have guessed it.
        self._mark = "x-" + os.urandom(12).hex("-", 4)
        self._hidden: dict[str, int] = {}

    def quad(self, quad: Quad) -> pyoxigraph.Quad:
        terms = [self._term(term) for term in quad if term is not None]
        if self._syntax == "rdfxml" and quad[1] == TYPE and not _ENDS_IN_NAME.search(terms[2].value):
            terms[1] = NamedNode(RDF + self._hide("type"))  # or the class would become the element's name
        return pyoxigraph.Quad(*terms)

    def _term(self, term: Term) -> Any:
        if is_triple_term(term):
            return expanded(term, self._term)
        if isinstance(term, Literal):
            return self._literal(term)
        return BlankNode(self._labels[term]) if is_blank(term) else self._iri(term)

    def namespace(self, text: str) -> str:
        return text if iri(text).value == text else self._hidden_iri(text).value

    def restored(self, text: str) -> str:
        originals = list(self._hidden)
        return re.sub(f"{self._mark}-([0-9]+)-z:?", lambda match: originals[int(match[1])], text)

    def _hide(self, text: str) -> str:
        return f"{self._mark}-{self._hidden.setdefault(text, len(self._hidden))}-z"

    def _hidden_iri(self, text: str) -> NamedNode:
        return NamedNode(self._hide(re.sub(r"\\(?=[uU])", r"\\u005C", text)) + ":")

    def _iri(self, node: NamedNode) -> NamedNode:
        value = node.value
        if not value.startswith(INTERNAL):
            # Not every reader understands a prefixed name that ends in an escaped dot.
            return self._hidden_iri(value) if value[-1] == "." and self._syntax in TURTLE_LIKE else node
        if self._syntax not in ("rdfxml", "jsonld"):
            return self._hidden_iri(iri_text(node))
        # These two need to see the IRI, to escape or split it. Only a lenient parser makes such a node.
        escaped = "".join(f"\\U{ord(character):08X}" for character in iri_text(node))
        (quad,) = pyoxigraph.parse(f"<a:> <{escaped}> <a:> .", RdfFormat.N_TRIPLES, lenient=True)
        return cast(NamedNode, quad.predicate)

    def _literal(self, literal: Literal) -> Literal:
        if tag := self._spellings.tag(literal):
            if tag == literal.language or literal.direction:
                return literal
            return Literal(literal.value, language=self._hide(tag))
        datatype = literal.datatype.value
        plain = _PLAIN_NUMBERS.get(datatype) if self._syntax in TURTLE_LIKE else None
        if self._spellings.is_typed_string(literal) or (plain and not plain.fullmatch(literal.value)):
            return Literal(literal.value, datatype=NamedNode(XSD + self._hide(datatype.removeprefix(XSD))))
        return Literal(literal.value, datatype=self._iri(literal.datatype))


def _with_context(nodes: list[Any], prefixes: Mapping[str, str]) -> str:
    """The serialiser writes JSON-LD on one line and without the prefixes."""
    text = json.dumps(nodes)
    # A prefix that is also the scheme of an IRI would change that IRI.
    context = {
        name: namespace
        for name, namespace in sorted(prefixes.items())
        if name and f'"{name}:' not in text and not any(n.startswith(f"{name}:") for n in prefixes.values())
    }
    usable = sorted((n for n in context if context[n][-1] in ":/?#@"), key=lambda n: -len(context[n]))
    if "" in prefixes:
        context["@vocab"] = prefixes[""]

    def short(text: str) -> str:
        for name in usable:
            if text.startswith(context[name]) and not text.startswith("//", len(context[name])):
                return f"{name}:{text.removeprefix(context[name])}"
        return text

    def compact(value: Any, key: str = "") -> Any:
        if isinstance(value, list):
            return [compact(item) for item in value]
        if isinstance(value, dict):
            return {short(key): compact(item, key) for key, item in value.items()}
        return short(value) if key in ("@id", "@type") else value

    return json.dumps({"@context": context, "@graph": compact(nodes)}, ensure_ascii=False, indent=2) + "\n"
