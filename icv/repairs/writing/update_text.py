"""A change as a SPARQL 1.1 Update."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple, Protocol

from pyoxigraph import Literal, NamedNode, Variable

from icv.closure import closure
from icv.rdf.datatypes import STRING
from icv.rdf.terms import Quad, Term, term_text
from icv.repairs.writing.anchors import Anchor, Pattern, Surroundings
from icv.repairs.writing.changes import Change, blanks_in, is_sloppy
from icv.repairs.writing.script import Declined

_MOST_QUADS = 1000  # in one operation; some parsers give up before 5,000


class Writable(Protocol):
    """A change, and what it takes to write it. Messages call it `what`, and advise `instead`."""

    what: str
    instead: str
    delete: list[Quad]
    insert: list[Quad]
    is_for_store: bool
    splits_strings: bool

    def blank_quads(self) -> list[Quad]: ...

    def confirms(self, searches: Sequence[tuple[Sequence[str], str]]) -> bool: ...

    def heading(self) -> Iterator[str]: ...

    def text(self, term: Term) -> str: ...


class _UpdatePart(NamedTuple):
    """`search` binds `variables` to the blank nodes that it changes."""

    text: str
    variables: list[str]
    search: str


def update_text(script: Writable) -> str:
    for quad in (*script.delete, *script.insert):
        if blanks_in(quad[3:]):
            raise Declined(
                f"{script.what} changes a graph whose name is a blank node, which SPARQL cannot name; {script.instead}"
            )
        for term in quad:
            if term is not None and is_sloppy(term):
                raise Declined(
                    f"{script.what} involves the malformed IRI {term_text(term)}, which SPARQL refuses; {script.instead}"
                )
    operations = _blank_operations(script)
    for keyword, quads in (("DELETE", script.delete), ("INSERT", script.insert)):
        ground = [quad for quad in quads if not blanks_in(quad)]
        for start in range(0, len(ground), _MOST_QUADS):
            block = _block(script, ground[start : start + _MOST_QUADS], {}, deletes=keyword == "DELETE")
            operations.append(f"{keyword} DATA {{\n{block}}}")
    # An update of no operations is valid, but some stores refuse it.
    return "".join(script.heading()) + " ;\n".join(operations or ["INSERT DATA { }"]) + "\n"


def _blank_operations(script: Writable) -> list[str]:
    whole = Change(*([quad for quad in quads if blanks_in(quad)] for quads in (script.delete, script.insert)))
    if not any(whole):
        return []
    quads = script.blank_quads()
    around, operations = Surroundings(quads), []
    # A store confirms each anchor before any step has run, so there it must hold both before and after.
    advance = around.foresee if script.is_for_store else around.update
    try:
        # Small operations run faster. Each is anchored in the data as those before it leave it.
        for step in _steps(whole, around):
            operations.append(_operation(script, step, around))
            advance(*step)
    except Declined:
        # A step may have made two nodes alike. One operation finds them all before it changes any.
        operations = [_operation(script, whole, Surroundings(quads))]
    if not script.confirms([(each.variables, each.search) for each in operations if each.variables]):
        raise Declined(
            f"{script.what} changes a blank node, and the store does not match exactly one with the pattern "
            f"that should single it out; {script.instead}"
        )
    return [operation.text for operation in operations]


def _steps(whole: Change, around: Surroundings) -> list[Change]:
    """Blank nodes that are linked, before or after, change together: one may be the way to the other."""
    links: dict[NamedNode, list[NamedNode]] = {}
    for quad in (*whole.delete, *whole.insert):
        for node in blanks_in(quad):
            links.setdefault(node, []).extend(blanks_in(quad))
    steps: list[Change] = []
    step_of: dict[NamedNode, Change] = {}
    for start in links:
        if start not in step_of:
            steps.append(Change([], []))
            linked = closure([start], lambda node: (*links.get(node, ()), *around.neighbours(node)))
            step_of |= dict.fromkeys(linked, steps[-1])
    for side, quads in enumerate(whole):
        for quad in quads:
            step_of[blanks_in(quad)[0]][side].append(quad)
    return steps


def _operation(script: Writable, step: Change, around: Surroundings) -> _UpdatePart:
    names: dict[Term | Variable, str] = {}
    where, found = Anchor([], [], []), []
    for quad in (*step.delete, *step.insert):
        for node in blanks_in(quad):
            if node in names:
                continue
            if node not in around:  # a new node, which is what a label means in an insertion
                names[node] = f"_:new{around.number()}"
                continue
            if (anchored := around.anchor(node)) is None:
                raise _unanchored(quad, script)
            names[node] = str(anchored[0])
            found.append(names[node])
            where.extend(anchored[1])
    body = search = _search(script, where, around)
    if found and len(found) < len(names):  # each solution would make the new nodes again
        body = f"  SELECT DISTINCT {' '.join(found)} WHERE {{\n{body}  }}\n"
    text = "".join(
        f"{word} {{\n{_block(script, quads, names, deletes=word == 'DELETE')}}}\n"
        for word, quads in zip(("DELETE", "INSERT"), step, strict=True)
        if quads
    )
    return _UpdatePart(f"{text}WHERE {{\n{body}}}", found, search)


def _search(script: Writable, where: Anchor, around: Surroundings) -> str:
    present, tests = [], [f"isBlank({variable})" for variable in where.blanks]
    for subject, predicate, value, graph in where.present:
        if isinstance(value, Literal) and _has_two_spellings(script, value):
            text = Variable(f"_text{around.number()}")
            tests.append(f'(isLiteral({text}) && CONCAT("", STR({text})) = {script.text(value)})')
            value = text
        present.append((subject, predicate, value, graph))
    tests += (f"NOT EXISTS {{ {' '.join(_lines(script, [pattern], {}, ''))} }}" for pattern in where.absent)
    return _block(script, present, {}) + "".join(f"  FILTER {test}\n" for test in tests)


def _has_two_spellings(script: Writable, value: Term | Variable) -> bool:
    """Results do not show which of them the store holds."""
    return script.splits_strings and isinstance(value, Literal) and value.datatype == STRING


def _unanchored(quad: Quad, script: Writable) -> Declined:
    return Declined(
        f"{script.what} changes <{term_text(quad[1])}> at a blank node that no pattern anchored at named nodes "
        f"was found to single out, and SPARQL cannot name it; {script.instead}"
    )


def _block(
    script: Writable, patterns: Iterable[Pattern], names: Mapping[Term | Variable, str], deletes: bool = False
) -> str:
    return "".join(f"  {line}\n" for line in _lines(script, patterns, names, "  ", deletes))


def _lines(
    script: Writable,
    patterns: Iterable[Pattern],
    names: Mapping[Term | Variable, str],
    indent: str,
    deletes: bool = False,
) -> Iterator[str]:
    def text(term: Term | Variable) -> str:
        return str(term) if isinstance(term, Variable) else names.get(term) or script.text(term)

    def endings(value: Term | Variable) -> list[str]:
        return ["", f"^^{STRING}"] if deletes and _has_two_spellings(script, value) else [""]

    for graph, group in groupby(patterns, key=lambda pattern: pattern[3]):
        triples = [f"{' '.join(map(text, each[:3]))}{end} ." for each in group for end in endings(each[2])]
        if graph is None:
            yield from triples
        else:
            yield from (f"GRAPH {text(graph)} {{", *(indent + triple for triple in triples), "}")
