"""Reads OWL/XML into trees."""

import re
from dataclasses import dataclass, field
from xml.parsers import expat

from pyoxigraph import NamedNode

from icv.inputs.syntax.job import Job
from icv.inputs.syntax.owl.grammar import SIGNATURES, unknown
from icv.inputs.syntax.owl.tree import DEEPEST, ENTITIES, Leaves, Node, Ontology, quoted, too_deep
from icv.inputs.syntax.xml import plain_xml
from icv.rdf import vocabulary as v

_XML = "http://www.w3.org/XML/1998/namespace "
_NAMED = (*ENTITIES, "Variable")
_WITH_TEXT = ("Literal", "IRI", "AbbreviatedIRI", "Import")
_CHILDLESS = (*_NAMED, *_WITH_TEXT, "Prefix", "AnonymousIndividual")
_ATTRIBUTES = {
    "Ontology": ("ontologyIRI", "versionIRI"),
    "Prefix": ("name", "IRI"),
    "AnonymousIndividual": ("nodeID",),
    "Literal": ("datatypeIRI",),
    "FacetRestriction": ("facet",),
    **dict.fromkeys((*_NAMED, "BuiltInAtom"), ("IRI", "abbreviatedIRI")),
    **{kind: ("cardinality",) for kind in SIGNATURES if kind.endswith("Cardinality")},
}
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.\-]*:")


@dataclass
class _Element:
    node: Node
    attributes: dict[str, str]
    base: str
    text: list[str] = field(default_factory=list)


def read_owl_xml(job: Job) -> Ontology:
    return _OwlXmlReader(job).read()


class _OwlXmlReader:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._leaves = Leaves(job, '<Prefix name="{}" IRI="http://example.org/"/>')
        self._ontology = Ontology()
        self._open: list[_Element] = []
        self._own_base: str | None = None
        self._warned = False
        self._parser = expat.ParserCreate(namespace_separator=" ")
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text

    def read(self) -> Ontology:
        # Expat gives the line on which a tag starts, so the padding has to come before the tag.
        text = re.sub(r"(<[^<>\n]*+)(\n++)>", r"\2\1>", plain_xml(self._job))
        try:
            self._parser.Parse(text, True)
        except expat.ExpatError as error:
            raise self._job.error(f"bad XML: {expat.ErrorString(error.code)}", error.lineno) from None
        return self._ontology

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        line = self._parser.CurrentLineNumber
        namespace, _, kind = tag.rpartition(" ")
        self._check_element(namespace, kind, line)
        for name in attributes:
            if name not in _ATTRIBUTES.get(kind, ()) and (" " not in name or name.startswith(v.OWL)):
                raise self._job.error(f"<{kind}> has no attribute {quoted(name.replace(' ', ''))}", line)
        base = self._open[-1].base if self._open else self._job.base
        if _XML + "base" in attributes:
            base = self._leaves.resolve(attributes[_XML + "base"], line, base).value
        if kind == "Ontology" and base.rstrip("#/") == attributes.get("ontologyIRI", "").rstrip("#/"):
            self._own_base = base
        self._open.append(_Element(Node(kind, line), attributes, base))

    def _check_element(self, namespace: str, kind: str, line: int) -> None:
        parent = self._open[-1].node.kind if self._open else None
        if parent in _CHILDLESS:
            raise self._job.error(f"<{parent}> cannot hold an element, but holds <{kind}>", line)
        if namespace not in (v.OWL, ""):
            raise self._job.error(f"<{kind}> is in the namespace <{namespace}>, not <{v.OWL}>", line)
        if parent is None and kind != "Ontology":
            raise self._job.error(f"OWL/XML starts with <Ontology>, not <{kind}>", line)
        if (parent and kind == "Ontology") or (kind == "Prefix" and parent != "Ontology"):
            raise self._job.error(f"<{kind}> cannot stand inside <{parent}>", line)
        if kind not in SIGNATURES and kind not in _CHILDLESS and kind != "Ontology":
            raise self._job.error(unknown(kind), line)
        if len(self._open) > DEEPEST + 1:
            raise too_deep(self._job, line)

    def _text(self, text: str) -> None:
        element = self._open[-1]
        if element.node.kind in _WITH_TEXT:
            element.text.append(text)
        elif text.strip():
            cause = f"<{element.node.kind}> cannot hold text, but holds {quoted(text.strip())}"
            raise self._job.error(cause, self._parser.CurrentLineNumber)

    def _end(self, _: str) -> None:
        element = self._open.pop()
        kind, line = element.node.kind, element.node.line
        if kind == "Ontology":
            given = _ATTRIBUTES[kind] if "versionIRI" in element.attributes else element.attributes.keys()
            names = (self._needed(element, name) for name in _ATTRIBUTES[kind] if name in given)
            self._ontology.names = [Node("IRI", line, term=self._iri(element, name)) for name in names]
            self._ontology.line = line
        elif kind == "Prefix":
            namespace = self._iri(element, self._needed(element, "IRI")).value
            self._leaves.declare(self._needed(element, "name").removesuffix(":"), namespace, line)
        elif len(self._open) == 1:
            self._ontology.content.append(self._finished(element))
        else:
            self._open[-1].node.add(self._finished(element))

    def _finished(self, element: _Element) -> Node:
        node, text = element.node, "".join(element.text)
        kind, line = node.kind, node.line
        if kind in _NAMED:
            return Node(kind, line, term=self._name(element))
        if kind == "Literal":
            return self._literal(element, text)
        if kind == "AnonymousIndividual":
            return self._leaves.anonymous(self._needed(element, "nodeID").removeprefix("_:"), line)
        if kind == "AbbreviatedIRI":
            return Node("IRI", line, term=self._leaves.expand(text.strip(), line))
        if kind in ("IRI", "Import"):
            leaf = Node("IRI", line, term=self._iri(element, text))
            return leaf if kind == "IRI" else Node(kind, line, [leaf])
        if kind.endswith("Cardinality"):
            node.parts.insert(0, self._leaves.cardinality(self._needed(element, "cardinality").strip(), line))
        elif kind == "FacetRestriction":
            node.parts.insert(0, Node("IRI", line, term=self._iri(element, self._needed(element, "facet"))))
        elif kind == "BuiltInAtom":
            node.parts.insert(0, Node("IRI", line, term=self._name(element)))
        return node

    def _literal(self, element: _Element, text: str) -> Node:
        line, language = element.node.line, element.attributes.get(_XML + "lang", "")
        written = element.attributes.get("datatypeIRI")
        datatype = None if written is None else self._iri(element, written)
        if datatype in (None, v.rdf("PlainLiteral")) or (language and datatype == v.rdf("langString")):
            return self._leaves.literal(text, line, language=language)
        if language:
            raise self._job.error(f"a literal has both a language and the datatype {datatype}", line)
        return self._leaves.literal(text, line, datatype)

    def _name(self, element: _Element) -> NamedNode:
        node, attributes = element.node, element.attributes
        if ("IRI" in attributes) == ("abbreviatedIRI" in attributes):
            raise self._job.error(f"<{node.kind}> needs one of IRI and abbreviatedIRI", node.line)
        if "IRI" in attributes:
            return self._iri(element, attributes["IRI"])
        return self._leaves.expand(attributes["abbreviatedIRI"].strip(), node.line)

    def _iri(self, element: _Element, reference: str) -> NamedNode:
        """Protégé cuts the ontology's IRI off the front of others, so the rest has to be put back as text."""
        reference, base, line = reference.strip(), element.base, element.node.line
        resolved = self._leaves.resolve(reference, line, base)
        if _SCHEME.match(reference) or reference.startswith(("./", "../", "//")):
            return resolved
        if base.endswith("#") and reference.startswith("#"):
            return resolved
        if base != self._own_base and not base.endswith("#"):
            return resolved
        joined = self._leaves.resolve(base + reference, line)
        if joined != resolved and reference[:1].isalnum() and not base.endswith("#") and not self._warned:
            self._warned = True
            self._job.warnings.append(
                f"{self._job.name}:{line}: the relative IRI {quoted(reference)} is read as Protégé reads it, "
                f"{joined}; if you mean {resolved}, write that in full"
            )
        return joined

    def _needed(self, element: _Element, attribute: str) -> str:
        if attribute not in element.attributes:
            raise self._job.error(f"<{element.node.kind}> needs the attribute {attribute}", element.node.line)
        return element.attributes[attribute]
