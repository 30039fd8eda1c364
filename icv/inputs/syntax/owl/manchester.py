"""Reads Manchester syntax into trees: frames, and also axioms typed one to a line with no frame."""

from collections.abc import Callable
from difflib import get_close_matches

from pyoxigraph import NamedNode

from icv.errors import InputError
from icv.inputs.syntax.job import Job
from icv.inputs.syntax.owl.grammar import CHARACTERISTICS
from icv.inputs.syntax.owl.manchester_expressions import (
    ENTITY_FRAMES,
    FRAMES,
    LIST_FRAMES,
    SECTIONS,
    Expressions,
)
from icv.inputs.syntax.owl.manchester_kinds import resolve_kinds
from icv.inputs.syntax.owl.tree import Node, Ontology
from icv.owl import builtins

_PROPERTY = "SubPropertyOf SuperPropertyOf Domain Range"
_ALLOWED = {
    "Class": "SubClassOf SuperClassOf EquivalentTo DisjointWith DisjointUnionOf HasKey Individuals",
    "Datatype": "EquivalentTo",
    "ObjectProperty": f"{_PROPERTY} EquivalentTo DisjointWith Characteristics InverseOf SubPropertyChain",
    "DataProperty": f"{_PROPERTY} EquivalentTo DisjointWith Characteristics",
    "AnnotationProperty": _PROPERTY,
    "Individual": "Type Types Facts SameAs DifferentFrom",
}
# What these two relate depends on the frame. With no frame they keep their keyword, to be resolved later.
_RELATIONS = {
    ("EquivalentTo", "Class"): "EquivalentClasses",
    ("EquivalentTo", "Datatype"): "DatatypeDefinition",
    ("EquivalentTo", "ObjectProperty"): "EquivalentObjectProperties",
    ("EquivalentTo", "DataProperty"): "EquivalentDataProperties",
    ("DisjointWith", "Class"): "DisjointClasses",
    ("DisjointWith", "ObjectProperty"): "DisjointObjectProperties",
    ("DisjointWith", "DataProperty"): "DisjointDataProperties",
}
_BUILT_INS = "http://www.w3.org/2003/11/swrlb#"


def read_manchester(job: Job) -> Ontology:
    ontology = _Frames(job).read()
    resolve_kinds(job, ontology.content)
    return ontology


class _Frames(Expressions):
    def read(self) -> Ontology:
        self._ontology = Ontology()
        self._axioms = self._ontology.content
        while (token := self.next).kind != "end":
            keyword = token.text[:-1] if token.kind == "mark" else ""
            self.indent, self.framed = token.indent, keyword in FRAMES
            if self.framed or keyword == "Annotations":
                self._frame(keyword, self.take().line)
            elif keyword in SECTIONS:
                raise self.job.error(f"{token.text} has no subject before it", token.line)
            elif token.first and not token.text.endswith(":"):
                self._line()
            elif token.text.endswith(":"):
                raise self._misspelt("a keyword")
            else:
                raise self._misspelt("the end of the axiom, a comma, or a keyword such as 'some' or 'and'")
        return self._ontology

    def _misspelt(self, wanted: str) -> InputError:
        known = {k.lower(): k for k in (*FRAMES, *SECTIONS, "some", "only", "exactly", "and", "or", "value")}
        word = self.next.text[:60].removesuffix(":")
        meant = [known[k] for k in get_close_matches(word.lower(), known, 1, 0.8) if known[k] != word]
        return self.unexpected(wanted, f"did you mean {meant[0]}?" if meant else "")

    def _frame(self, keyword: str, line: int) -> None:
        if keyword == "Prefix":
            self.prefix_declaration()
        elif keyword == "Ontology":
            self._header(line)
        elif keyword == "Import":
            self._axioms.append(Node("Import", line, [self.name("an IRI")]))
        elif keyword == "Annotations":
            self._axioms += self.separated(self._annotation)
        elif keyword in ENTITY_FRAMES:
            self._entity(keyword, line)
        else:
            self._axiom(lambda: self._standalone(keyword), line)

    def _header(self, line: int) -> None:
        if self._ontology.line:
            raise self.job.error(
                f"a file holds one ontology, and one starts on line {self._ontology.line}", line
            )
        self._ontology.line = line
        while len(self._ontology.names) < 2 and self._names_ontology():
            self._ontology.names.append(self.name())

    def _names_ontology(self) -> bool:
        """Whether the next name belongs to the header, rather than being the subject of an axiom."""
        token, after = self.next, self.ahead(1)
        if token.kind != "iri" and (token.kind != "word" or token.first):
            return False
        if after.text != "Annotations:" and after.text.removesuffix(":") in SECTIONS:
            return False
        return not token.first or after.first or after.kind != "word"

    def _entity(self, frame: str, line: int) -> None:
        notes = self._annotations()
        subject = self._subject_of(frame)
        if subject.kind == "IRI":
            entity = Node("NamedIndividual" if frame == "Individual" else frame, line, term=subject.term)
            self._axioms.append(Node("Declaration", line, [entity], annotations=notes))
        elif notes:
            raise self.job.error("only a name can be declared with annotations", line)
        before = len(self._axioms)
        while self.next.kind == "mark" and (section := self.next.text[:-1]) in SECTIONS:
            if section != "Annotations" and section not in _ALLOWED[frame].split():
                raise self.job.error(f"{section}: does not go in the frame {frame}:", self.next.line)
            self.take()
            self._section(frame, subject, section)
        if subject.term is None and len(self._axioms) == before and frame == "Class":
            raise self._misspelt("a keyword such as SubClassOf:")

    def _subject_of(self, frame: str) -> Node:
        if frame == "Class":
            return self.expression()
        if frame == "Datatype":
            return self.datatype()
        return self.property() if frame == "ObjectProperty" else self.name()

    def _line(self) -> None:
        """An axiom with no frame. It declares nothing."""
        self.in_subject = True
        subject = self.expression()
        if self.accept("o"):
            subject = Node("ObjectPropertyChain", subject.line, [subject, *self._chain().parts])
        self.in_subject = False
        if self.next.first and self.next.kind != "mark" and self.next.indent <= self.indent:
            raise self.job.error("this is not an axiom: it lacks a keyword such as SubClassOf", subject.line)
        if self.next.text.removesuffix(":") not in SECTIONS:
            raise self._misspelt("a keyword such as SubClassOf")
        self._section("", subject, self.take().text.removesuffix(":"))
        while self.next.kind == "mark" and self.next.text[:-1] in SECTIONS:
            if not self.next.first:
                raise self.unexpected("the end of the axiom", "is the one before it incomplete?")
            if self.next.text == "Annotations:":
                hint = 'to annotate it, write `A SubClassOf: Annotations: rdfs:label "text" B`'
                raise self.unexpected("the end of the axiom", hint)
            self._section("", subject, self.take().text[:-1])

    def _section(self, frame: str, subject: Node, section: str) -> None:
        self.separated(lambda: self._axiom(lambda: self._item(frame, subject, section)))

    def _axiom(self, read: Callable[[], tuple[str, list[Node]]], line: int = 0) -> None:
        notes = self._annotations()
        line = line or self.next.line
        kind, parts = read()
        self._axioms.append(Node(kind, line, parts, annotations=notes))

    def _item(self, frame: str, subject: Node, section: str) -> tuple[str, list[Node]]:
        prop = frame if frame.endswith("Property") else "ObjectProperty"
        match section:
            case "SubClassOf":
                return section, [subject, self.expression()]
            case "SuperClassOf":
                return "SubClassOf", [self.expression(), subject]
            case "EquivalentTo" | "DisjointWith":
                other = self.property() if frame == prop else self.expression()
                return _RELATIONS.get((section, frame), section), [subject, other]
            case "DisjointUnionOf":
                return "DisjointUnion", [subject, *self.separated(self.expression)]
            case "HasKey":
                return section, [subject, *self._keys()]
            case "SubPropertyOf":
                return f"Sub{prop}Of", [subject, self.property()]
            case "SuperPropertyOf":
                return f"Sub{prop}Of", [self.property(), subject]
            case "SubPropertyChain":
                return "SubObjectPropertyOf", [self._chain(), subject]
            case "InverseOf":
                return "InverseObjectProperties", [subject, self.property()]
            case "Domain" | "Range":
                return prop + section, [subject, self.expression()]
            case "Characteristics":
                if self.next.text not in CHARACTERISTICS:
                    raise self._misspelt(f"one of {', '.join(CHARACTERISTICS)}")
                return f"{self.take().text}ObjectProperty", [subject]
            case "Type" | "Types":
                return "ClassAssertion", [self.expression(), subject]
            case "Individuals":
                return "ClassAssertion", [subject, self.name("an individual")]
            case "SameAs" | "DifferentFrom":
                kind = "SameIndividual" if section == "SameAs" else "DifferentIndividuals"
                return kind, [subject, self.name("an individual")]
            case "Facts":
                sign = "Negative" if self.accept("not") else ""
                return f"{sign}ObjectPropertyAssertion", [self.property(), subject, self.value()]
        return "AnnotationAssertion", [self.name("an annotation property"), subject, self.value()]

    def _keys(self) -> list[Node]:
        """The standard has commas between keys; the OWL API also takes spaces."""
        keys = [self.property()]
        while self.accept(",") or (not self.next.first and self.next.kind in ("word", "iri")):
            keys.append(self.property())
        return keys

    def _chain(self) -> Node:
        return Node("ObjectPropertyChain", self.next.line, self.separated(self.property, "o"))

    def _standalone(self, keyword: str) -> tuple[str, list[Node]]:
        if keyword == "Rule":
            body = Node("Body", self.next.line, self._atoms())
            self.expect("->")
            return "DLSafeRule", [body, Node("Head", self.next.line, self._atoms())]
        if keyword in CHARACTERISTICS:
            return f"{keyword}ObjectProperty", [self.property()]
        if keyword.endswith("Classes"):
            return keyword, self.separated(self.expression)
        return LIST_FRAMES[keyword], self.separated(self.property if "Properties" in keyword else self.name)

    def _annotations(self) -> list[Node]:
        if not self.accept("Annotations:"):
            return []
        with self.deeper():
            return self.separated(self._annotation)

    def _annotation(self) -> Node:
        notes = self._annotations()
        parts = [self.name("an annotation property"), self.value()]
        return Node("Annotation", parts[0].line, parts, annotations=notes)

    def _atoms(self) -> list[Node]:
        empty = self.next.kind in ("mark", "end") and self.next.text not in ("(", "{")
        return [] if empty else self.separated(self._atom, ",", "^")

    def _atom(self) -> Node:
        line, word = self.next.line, self.next.text.lower()
        about_identity = word in ("sameas", "differentfrom") and self.take()
        if builtins.is_known(bare := self.next.text) and bare not in self.framed_names:
            self.take()  # as Protégé writes them, without a prefix
            predicate = [Node("IRI", line, term=NamedNode(_BUILT_INS + bare))]
        else:
            predicate = [] if about_identity else [self.primary()]
        self.expect("(")
        arguments = self.separated(self._argument)
        self.expect(")")
        if about_identity:
            kind = "SameIndividualAtom" if word == "sameas" else "DifferentIndividualsAtom"
        elif len(arguments) > 2 or ((term := predicate[0].term) and term.value.startswith(_BUILT_INS)):
            kind = "BuiltInAtom"
        else:
            kind = "ClassAtom" if len(arguments) == 1 else "ObjectPropertyAtom"
        return Node(kind, line, [*predicate, *arguments])

    def _argument(self) -> Node:
        line = self.next.line
        if not self.accept("?"):
            return self.value()
        if self.next.kind == "word" and ":" not in self.next.text:
            return Node("Variable", line, term=self.leaves.resolve(f"urn:swrl:var#{self.take().text}", line))
        return Node("Variable", line, term=self.name("a variable").term)
