"""The English that messages are built from."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from pyoxigraph import Literal, NamedNode

from icv.owl import expressions as e
from icv.owl.manchester import show_expression
from icv.rdf.blank_nodes import BlankNodes
from icv.rdf.names import Names, indefinite, listing, split_iri
from icv.rdf.terms import Term, iri_text, is_blank, term_order

MOST_LISTED = 5
_LONGEST_LITERAL = 80
_MOST_REMEMBERED = 50_000
_OPAQUE = re.compile(r"^$|^[0-9]|[0-9]{4}|^[A-Z][0-9]+$")


class Wording(Names):
    """Local names, with a label beside any that says nothing, and blank nodes by their surroundings."""

    def __init__(
        self, ambiguous: Mapping[NamedNode, str], labels: Mapping[NamedNode, Literal], blanks: BlankNodes
    ):
        super().__init__(ambiguous)
        self._plain = Names(ambiguous)
        self._labels = labels
        self._blank_nodes = blanks
        self._phrases: dict[int, tuple[e.Filler, str]] = {}
        self._names: dict[Term, str] = {}
        self._nouns: dict[NamedNode, tuple[str, str, str]] = {}

    def __call__(self, term: Term) -> str:
        if (name := self._names.get(term)) is None:
            if len(self._names) > _MOST_REMEMBERED:
                self._names.clear()
            name = self._names[term] = self._name(term)
        return name

    def _name(self, term: Term) -> str:
        if isinstance(term, Literal):
            if len(term.value) > _LONGEST_LITERAL:
                short = term.value[: _LONGEST_LITERAL - 3] + "..."
                term = (
                    Literal(short, language=term.language)
                    if term.language
                    else Literal(short, datatype=term.datatype)
                )
            return self._plain(term)
        if is_blank(term):
            return self._blank_nodes.describe(term, self)
        return self._iri(term) + self.gloss(term)

    def value(self, term: Term) -> str:
        """For a value whose owner has just been named, so that a blank node needs no path."""
        return self._blank_nodes.describe(term, self, with_path=False) if is_blank(term) else self(term)

    def gloss(self, node: NamedNode) -> str:
        label = self._labels.get(node)
        return (
            f" ({self(Literal(label.value))})" if label and _OPAQUE.search(split_iri(node.value)[1]) else ""
        )

    def order(self, term: Term) -> tuple[int, str]:
        """An order that does not depend on the labels of blank nodes."""
        order = term_order(term)
        return (1, self._blank_nodes.fingerprint(term)) if order[0] == 1 else order

    def terms(
        self,
        terms: Sequence[Term],
        total: int | None = None,
        conjunction: str = "and",
        are_values: bool = False,
    ) -> str:
        """A few of the terms, told apart even where their local names are the same."""
        shown = [self.value(term) if are_values else self(term) for term in terms[:MOST_LISTED]]
        if len(set(shown)) < len(shown):
            repeated = Counter(shown)
            shown = [
                f"<{iri_text(t)}>"
                if repeated[text] > 1 and isinstance(t, NamedNode) and not is_blank(t)
                else text
                for t, text in zip(terms, shown, strict=False)
            ]
        rest = (len(terms) if total is None else total) - len(shown)
        return listing([*shown, f"{rest:,} more"] if rest else shown, conjunction)

    def kind(self, filler: e.Filler) -> str:
        """What follows "is": `a Region`, `one of red and white`, `in (A or B)`."""
        if id(filler) not in self._phrases:
            self._phrases[id(filler)] = filler, self._kind(filler)
        return self._phrases[id(filler)][1]

    def _kind(self, filler: e.Filler) -> str:
        match filler:
            case e.Class() if filler == e.THING:
                return "an individual"
            case e.Class() | e.Datatype() | e.DatatypeRestriction():
                return indefinite(show_expression(filler, self))
            case e.ObjectOneOf() | e.DataOneOf() if filler not in (e.ObjectOneOf(()), e.DataOneOf(())):
                members = filler.values if isinstance(filler, e.DataOneOf) else filler.individuals
                return self(members[0]) if len(members) == 1 else f"one of {self.terms(members, None, 'or')}"
            case e.ObjectUnionOf() | e.DataUnionOf() if _all_named(filler.operands):
                return indefinite(listing((show_expression(o, self) for o in filler.operands), "or", 8))
            case e.ObjectIntersectionOf() if _all_named(filler.operands):
                return listing(map(self.kind, filler.operands))
        return f"in ({show_expression(filler, self)})"

    def noun(self, prop: NamedNode) -> str:
        """`maker` for hasMaker; otherwise the property's name."""
        return self._forms(prop)[0]

    def amount(self, number: int, prop: NamedNode) -> str:
        """`no hasMaker value`, `2 makers`, `1 locatedIn value`."""
        _, singular, plural = self._forms(prop)
        return (
            f"no {self(prop)} value" if number == 0 else f"{number:,} {singular if number == 1 else plural}"
        )

    def _forms(self, prop: NamedNode) -> tuple[str, str, str]:
        if prop not in self._nouns:
            name = self(prop)
            match = re.fullmatch(r"has(?:_|(?=[A-Z]))([A-Za-z][a-z]+(?:[_A-Z][a-z]+)*)", name)
            noun = re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", match[1]).lower() if match else name
            plural = _plural(noun) if match and " " not in noun else None
            self._nouns[prop] = (noun, noun, plural) if plural else (noun, f"{noun} value", f"{noun} values")
        return self._nouns[prop]


def _all_named(operands: Sequence[e.Filler]) -> bool:
    return bool(operands) and all(isinstance(operand, e.Class | e.Datatype) for operand in operands)


def _plural(noun: str) -> str | None:
    """None for a word that may not be a regular noun."""
    if noun == "child":
        return "children"
    if re.search(r"(ss|x|ch|sh)$", noun):
        return noun + "es"
    if re.search(r"(s|ed|man|fe|um|a|been|won)$", noun):
        return None
    return re.sub(r"(?<=[^aeiou])y$", "ie", noun) + "s"
