"""The tree that the OWL syntaxes are read into, and the names and literals at its leaves."""

import re
from dataclasses import dataclass, field

from pyoxigraph import BlankNode, Literal, NamedNode, RdfFormat, parse

from icv import limits
from icv.errors import InputError
from icv.inputs.syntax.job import Job
from icv.rdf import vocabulary as v
from icv.rdf.terms import ESCAPED_IN_IRI

Value = NamedNode | BlankNode | Literal

ENTITIES = ("Class", "Datatype", "ObjectProperty", "DataProperty", "AnnotationProperty", "NamedIndividual")

# An axiom lies above its expression, and a rule's atoms lie further down still.
DEEPEST = limits.EXPRESSION_DEPTH + 5


@dataclass(slots=True)
class Node:
    """`kind` is a keyword of functional syntax. A leaf has a `term`; a name of unknown kind is an `IRI`."""

    kind: str
    line: int
    parts: list["Node"] = field(default_factory=list)
    term: Value | None = None
    annotations: list["Node"] = field(default_factory=list)

    def add(self, part: "Node") -> None:
        """Annotations that come first are about this node."""
        about_this = part.kind == "Annotation" and not self.parts
        (self.annotations if about_this else self.parts).append(part)


@dataclass
class Ontology:
    """`names` holds the ontology IRI and the version IRI, as far as they are given."""

    line: int = 0
    names: list[Node] = field(default_factory=list)
    content: list[Node] = field(default_factory=list)


def too_deep(job: Job, line: int) -> InputError:
    cause = f"an expression is nested deeper than the limit of {limits.EXPRESSION_DEPTH} levels"
    return job.error(cause, line)


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


class Leaves:
    """Makes the leaves of one file. `declaration` shows how its syntax declares the prefix `{}`."""

    def __init__(self, job: Job, declaration: str) -> None:
        self._job = job
        self._declaration = declaration
        self._declared: dict[str, str] = {}
        self._iris: dict[tuple[str, str], NamedNode] = {}
        self._blanks: dict[str, BlankNode] = {}

    def declare(self, prefix: str, reference: str, line: int, base: str | None = None) -> None:
        namespace = self.resolve(reference, line, base).value
        if self._declared.setdefault(prefix, namespace) != namespace:
            raise self._job.error(f"the prefix '{prefix}:' is already <{self._declared[prefix]}>", line)
        self._job.prefixes[prefix] = namespace

    def expand(self, name: str, line: int) -> NamedNode:
        prefix, local = name.split(":", 1) if ":" in name else ("", name)
        namespace = self._declared.get(prefix) or v.PREFIXES.get(prefix)
        if namespace is not None:
            return self.resolve(namespace + local, line)
        if local.startswith("//"):
            raise self._job.error(f"{quoted(name)} is a full IRI where a prefixed name is needed", line)
        problem = f"the prefix '{prefix}:' is not declared" if prefix else "there is no default prefix"
        example = self._declaration.format(prefix)
        raise self._job.error(
            f"{problem} for {quoted(name)}; add the line `{example}` at the top, with your namespace", line
        )

    def resolve(self, reference: str, line: int, base: str | None = None) -> NamedNode:
        key = reference, base or self._job.base
        if key not in self._iris:
            try:
                self._iris[key] = NamedNode(reference)
            except ValueError:
                self._iris[key] = self._leniently(*key, line)
        return self._iris[key]

    def _leniently(self, reference: str, base: str, line: int) -> NamedNode:
        """Oxigraph resolves relative IRIs, and lets sloppy ones through, only in its parsers."""
        self._job.unchecked = True
        escaped = ESCAPED_IN_IRI.sub(lambda found: f"\\u{ord(found[0]):04X}", reference)
        try:
            (quad,) = parse(f"<a:> <{escaped}> <a:> .", RdfFormat.TURTLE, base_iri=base, lenient=True)
        except (SyntaxError, ValueError):
            raise self._job.error(f"{quoted(reference)} does not make an IRI with <{base}>", line) from None
        resolved: NamedNode = quad.predicate
        return resolved

    def anonymous(self, label: str, line: int) -> Node:
        node = self._blanks.setdefault(label, BlankNode(f"individual{len(self._blanks)}"))
        return Node("AnonymousIndividual", line, term=node)

    def literal(self, text: str, line: int, datatype: Value | None = None, language: str = "") -> Node:
        if datatype == v.rdf("PlainLiteral") and "@" in text:
            datatype, (text, _, language) = None, text.rpartition("@")
        if isinstance(datatype, NamedNode) and datatype != v.rdf("PlainLiteral"):
            if datatype in (v.rdf("langString"), v.rdf("dirLangString")) and self._job.options.strict:
                raise self._job.error(f"the rdf:langString {quoted(text)} has no language tag", line)
            return Node("Literal", line, term=Literal(text, datatype=datatype))
        try:
            return Node("Literal", line, term=Literal(text, language=language or None))
        except ValueError:
            raise self._job.error(f"{quoted(language)} is not a language tag", line) from None

    def cardinality(self, text: str, line: int) -> Node:
        if not re.fullmatch(r"\+?[0-9]+", text):
            raise self._job.error(f"a cardinality is a whole number, 0 or more, not {quoted(text)}", line)
        digits = text.lstrip("+0") or "0"
        if len(digits) > len(str(limits.CARDINALITY)) or int(digits) > limits.CARDINALITY:
            cause = f"the cardinality {quoted(text)} is over the limit of {limits.CARDINALITY:,}"
            raise self._job.error(cause, line)
        return Node("Cardinality", line, term=Literal(digits, datatype=v.xsd("nonNegativeInteger")))
