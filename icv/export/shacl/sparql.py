"""The SPARQL inside shapes. `$this` is pre-bound, which rules out VALUES, MINUS and most subqueries."""

import re
from collections.abc import Collection, Mapping, Sequence

from pyoxigraph import NamedNode, Variable

from icv.export.shacl.syntax import Select, ShapeNode, Unexportable, require_writable, sh
from icv.query import dcq
from icv.query.dcq import Argument, AtLeast, Atom, Exists, Formula, Link, OneOf, Or
from icv.query.sparql.portable import PortableDialect, string
from icv.query.sparql.printer import _filter, _GroupPattern, _Printer
from icv.query.sparql.templates import indent
from icv.query.translate import VALUE
from icv.rdf import vocabulary as v
from icv.rdf.terms import iri_text

THIS = Variable("this")
MOST_COUNTED = 8  # without a subquery, counting takes time that is factorial in the number

# pySHACL looks for forbidden keywords and for its own variables in the text, strings and names included.
_RISKY_NAME = re.compile("(?i)values|inus|ervice|select")
_RISKY_TEXT = re.compile(
    r"(?i:(?<=value)s(?=[\s(?${])|(?<=inu)s(?=[\s{])|(?<=ervic)e(?=[\s<])|(?<=selec)t(?=\s)|(?<=\Wa)s(?=\s+[?$]))"
    r"|(?<=[\s{}()])[?$](?=PATH|shapesGraph|currentShape)"
)


class Queries:
    """Makes the SPARQL-based parts of shapes. Each query declares its own prefixes."""

    def __init__(self, prefixes: Mapping[str, str], object_properties: Collection[NamedNode]) -> None:
        self._settings = prefixes, object_properties

    def forbidding(self, formula: Formula, is_individual: bool = False) -> ShapeNode:
        """A shape that fails where the formula holds of `$this`."""
        dialect = _ShapesDialect(*self._settings)
        printer, group, head = _PreBound(dialect, formula), _GroupPattern({THIS}), "$this"
        if not is_individual:
            printer.spelt.add(THIS)
        parts = dcq.conjuncts(formula)
        if isinstance(formula, Exists) and formula.variables == (VALUE,):
            first, *rest = dcq.conjuncts(formula.body)
            if isinstance(first, Atom) and {first.subject, first.object} == {THIS, VALUE}:
                line, tests = printer.triple(first, group.bound)
                group = _GroupPattern({THIS, VALUE}, [line, *_filter(tests)])
                parts, head = tuple(rest), "$this ?value"
        group.lines += _filter([printer.test(part, group) for part in parts])
        body = _RISKY_TEXT.sub(lambda found: f"\\u{ord(found[0]):04X}", "\n".join(group.lines))
        return sh(sparql=sh(select=Select(f"{dialect.prologue()}SELECT {head} WHERE {{\n{indent(body)}\n}}")))

    def every_individual(self) -> ShapeNode:
        """A SHACL-AF target. Nothing is pre-bound in one, so any SPARQL will do."""
        query = Select(f"SELECT ?this WHERE {PortableDialect().individuals(THIS)}")
        return sh(target=ShapeNode((("a", "sh:SPARQLTarget"),)) + sh(select=query))


class _ShapesDialect(PortableDialect):
    def term(self, argument: Argument) -> str:
        require_writable(argument)
        if isinstance(argument, NamedNode) and _RISKY_NAME.search(iri_text(argument)):
            return f"<{iri_text(argument)}>"
        return "$this" if argument == THIS else super().term(argument)

    def _matches(self, x: str, syntax: str) -> str:
        # In Python and Java, `$` also matches before a final line break.
        return f'REGEX(CONCAT(STR({x}), "!"), {string(f"^({syntax})!$")})'


class _PreBound(_Printer):
    """Only tests, and never lists candidates or groups."""

    def triple(self, atom: Atom | Link, bound: set[Variable]) -> tuple[str, list[str]]:
        line, tests = super().triple(atom, bound)
        if isinstance(atom, Atom) and atom.predicate == v.TYPE:
            # As sh:class does, or the query would let go of nodes that sh:targetClass selects.
            line = line.replace(" a ", f" a/{self.dialect.term(v.rdfs('subClassOf'))}* ", 1)
        return line, tests

    def grouped(self, formula: Exists | AtLeast, group: _GroupPattern) -> str:
        if isinstance(formula, Exists):
            return self.exists(formula.variables, formula.body, group.bound)
        if formula.number > MOST_COUNTED:
            raise Unexportable(f"it needs SHACL-SPARQL, where icv counts no further than {MOST_COUNTED}")
        return self.test(self.pairwise(formula), group)

    def exists(self, variables: Sequence[Variable], body: Formula, bound: set[Variable]) -> str:
        parts, wanted = dcq.conjuncts(body), set(variables)
        if not wanted or any(isinstance(p, Atom) and wanted & {p.subject, p.object} for p in parts):
            return super().exists(variables, body, bound)
        return self.test(_unfolded(variables, body), _GroupPattern(bound))


def _unfolded(variables: Sequence[Variable], body: Formula) -> Formula:
    """An existential that no triple pattern binds directly, one step nearer to that."""
    parts = dcq.conjuncts(body)
    used = [variable for variable in variables if variable in dcq.free_variables(body)]
    if len(used) < len(variables):
        return dcq.exists(used, body)
    for part in parts:
        rest = dcq.conjunction(other for other in parts if other is not part)
        match part:
            case OneOf(argument, members) if argument in variables and argument not in members:
                others = [variable for variable in variables if variable != argument]
                return dcq.disjunction(dcq.exists(others, dcq.rename(rest, argument, m)) for m in members)
            case Or(operands):
                return dcq.disjunction(dcq.exists(variables, dcq.conjunction([o, rest])) for o in operands)
            case Exists(more, inner):
                return dcq.exists([*variables, *more], dcq.conjunction([inner, rest]))
    raise Unexportable("one of its variables ranges over every individual")
