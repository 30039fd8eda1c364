"""A repair plan as a SPARQL 1.1 Update."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby

from pyoxigraph import NamedNode, Variable

from icv.errors import IcvError
from icv.explain.anchors import Anchor, Pattern, Surroundings
from icv.explain.changes import Change, Quad, blanks_in, editable_documents, is_sloppy, quads_of
from icv.explain.results import Repair
from icv.owl.terms import Term, term_text
from icv.report.plan_script import Script

_INSTEAD = "use --apply to write the repaired data instead"


class _UnanchoredError(IcvError):
    pass


def render(repair: Repair, limit: int | None) -> Iterator[str]:
    """`limit` has no effect, since part of a plan is not a repair."""
    script = Script(repair)
    for quad in (*script.delete, *script.insert):
        if blanks_in(quad[3:]):
            raise IcvError(
                f"the plan changes a graph whose name is a blank node, which SPARQL cannot name; {_INSTEAD}"
            )
        for term in quad:
            if term is not None and is_sloppy(term):
                raise IcvError(
                    f"the plan involves the malformed IRI {term_text(term)}, which SPARQL refuses; {_INSTEAD}"
                )
    operations = _blank_operations(script)
    for keyword, quads in (("DELETE", script.delete), ("INSERT", script.insert)):
        if ground := [quad for quad in quads if not blanks_in(quad)]:
            operations.append(f"{keyword} DATA {{\n{_block(script, ground, {})}}}")
    yield from script.heading()
    # An update of no operations is valid, but some stores refuse it.
    yield " ;\n".join(operations or ["INSERT DATA { }"]) + "\n"


def _blank_operations(script: Script) -> list[str]:
    whole = Change(*([quad for quad in quads if blanks_in(quad)] for quads in (script.delete, script.insert)))
    if not any(whole):
        return []
    quads = [q for document in editable_documents(script.sources) for q in quads_of(document) if blanks_in(q)]
    around, operations = Surroundings(quads), []
    try:
        # Small operations run faster. Each is anchored in the data as those before it leave it.
        for step in _steps(whole, around):
            operations.append(_operation(script, step, around))
            around.update(*step)
    except _UnanchoredError:
        # A step may have made two nodes alike. One operation finds them all before it changes any.
        return [_operation(script, whole, Surroundings(quads))]
    return operations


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
            pending = [start]
            while pending:
                if (node := pending.pop()) not in step_of:
                    step_of[node] = steps[-1]
                    pending += (*links.get(node, ()), *around.neighbours(node))
    for side, quads in enumerate(whole):
        for quad in quads:
            step_of[blanks_in(quad)[0]][side].append(quad)
    return steps


def _operation(script: Script, step: Change, around: Surroundings) -> str:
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
                raise _unanchored(quad)
            names[node] = str(anchored[0])
            found.append(names[node])
            where.extend(anchored[1])
    body = _block(script, where.present, {})
    body += "".join(f"  FILTER isBlank({variable})\n" for variable in where.blanks)
    for pattern in where.absent:
        body += f"  FILTER NOT EXISTS {{ {' '.join(_lines(script, [pattern], {}, ''))} }}\n"
    if found and len(found) < len(names):  # each solution would make the new nodes again
        body = f"  SELECT DISTINCT {' '.join(found)} WHERE {{\n{body}  }}\n"
    templates = zip(("DELETE", "INSERT"), step, strict=True)
    text = "".join(f"{word} {{\n{_block(script, quads, names)}}}\n" for word, quads in templates if quads)
    return f"{text}WHERE {{\n{body}}}"


def _unanchored(quad: Quad) -> IcvError:
    return _UnanchoredError(
        f"the plan changes <{term_text(quad[1])}> at a blank node that no pattern anchored at named nodes "
        f"was found to single out, and SPARQL cannot name it; {_INSTEAD}"
    )


def _block(script: Script, patterns: Iterable[Pattern], names: Mapping[Term | Variable, str]) -> str:
    return "".join(f"  {line}\n" for line in _lines(script, patterns, names, "  "))


def _lines(
    script: Script, patterns: Iterable[Pattern], names: Mapping[Term | Variable, str], indent: str
) -> Iterator[str]:
    def text(term: Term | Variable) -> str:
        return str(term) if isinstance(term, Variable) else names.get(term) or script.text(term)

    for graph, group in groupby(patterns, key=lambda pattern: pattern[3]):
        triples = [f"{' '.join(map(text, pattern[:3]))} ." for pattern in group]
        if graph is None:
            yield from triples
        else:
            yield from (f"GRAPH {text(graph)} {{", *(indent + triple for triple in triples), "}")
