"""The dialect for any SPARQL 1.1 store, where literals are kept as they were written."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import assert_never

from pyoxigraph import Literal, NamedNode, Variable

from icv.owl import expressions as e
from icv.owl.ranges import LENGTH_FACETS, base_datatype, facet_name, whole_number
from icv.query.dcq import Argument, Passes
from icv.query.sparql.dialect import Dialect
from icv.query.sparql.templates import fill
from icv.query.term_tests import kinds_in
from icv.rdf import datatypes as d
from icv.rdf import vocabulary as v
from icv.rdf.names import split_iri
from icv.rdf.temporal import MOMENT_SYNTAX
from icv.rdf.terms import ESCAPED_IN_IRI, INTERNAL, Term, iri_text

_OPERATORS = {
    "minInclusive": ">=",
    "minExclusive": ">",
    "maxInclusive": "<=",
    "maxExclusive": "<",
    "length": "=",
    "minLength": ">=",
    "maxLength": "<=",
}
_LEAP_YEAR = "[0-9]*([0-9]{2}(0[48]|[2468][048]|[13579][26])|([02468][048]|[13579][26])00)"
_DURATION = r"-?P([0-9]+Y)?([0-9]+M)?([0-9]+D)?(T([0-9]+H)?([0-9]+M)?([0-9]+(\.[0-9]+)?S)?)?"
_SYNTAX = {
    "float": d.FLOAT_SYNTAX,
    "double": d.FLOAT_SYNTAX,
    "boolean": "true|false|1|0",
    "hexBinary": d.HEX_SYNTAX,
    "base64Binary": "[A-Za-z0-9+/ ]*(= ?){0,2}",
    "duration": _DURATION,
    **{name: re.sub(r"\?P<\w+>|\?:", "", syntax) for name, syntax in MOMENT_SYNTAX.items()},
}


def string(text: str) -> str:
    """A SPARQL string. Engines expand `\\u` before they parse, so a backslash never precedes a `u`."""
    # The long escape, since rdflib reads eight digits after a short one if it can.
    return re.sub(r"(?<=\\\\)[uU]", lambda letter: f"\\U{ord(letter[0]):08X}", str(Literal(text)))


def _xpath_regex(pattern: str) -> str:
    """An XML Schema pattern as an XPath one, where `^` and `$` are special."""
    pieces = re.findall(r"\\.|\[(?:\\.|[^\]\\])*\]+|.", pattern, re.DOTALL)
    names = {"\\i": d.STRING_SYNTAX["Name"], "\\c": d.STRING_SYNTAX["NMTOKEN"]}
    first_class = {escape: syntax[: syntax.index("]") + 1] for escape, syntax in names.items() if syntax}
    return "".join("\\" + p if p in "^$" else first_class.get(p, p) for p in pieces)


class PortableDialect(Dialect):
    """Records in `used` the prefixes that the printed text needs, unless IRIs are written `in_full`.

    Values are compared with care except for `object_properties`, or only for `spelt_properties`.
    """

    def __init__(
        self,
        prefixes: Mapping[str, str] | None = None,
        object_properties: Collection[NamedNode] = (),
        *,
        in_full: bool = False,
        spelt_properties: Collection[NamedNode] | None = None,
    ) -> None:
        usable = {
            prefix: namespace
            for prefix, namespace in {**(prefixes or {}), **v.PREFIXES}.items()
            if not in_full
            and re.fullmatch(r"([A-Za-z]\w*)?", prefix, re.ASCII)
            and not re.search(r'[<>"{}|^`\\\s]', namespace)
        }
        self._prefixes = {namespace: prefix for prefix, namespace in sorted(usable.items(), reverse=True)}
        self._object_properties = object_properties
        self._spelt_properties = spelt_properties
        self.used: dict[str, str] = {}

    def prologue(self) -> str:
        return "".join(f"PREFIX {prefix}: <{namespace}>\n" for prefix, namespace in sorted(self.used.items()))

    def term(self, argument: Argument) -> str:
        if isinstance(argument, Variable):
            return str(argument)
        if isinstance(argument, Literal):
            if argument.language or argument.datatype == d.STRING:
                return string(argument.value) + (f"@{argument.language}" if argument.language else "")
            if argument.datatype == v.xsd("integer") and re.fullmatch("0|[1-9][0-9]*", argument.value):
                return argument.value
            return f"{string(argument.value)}^^{self.term(argument.datatype)}"
        text = iri_text(argument)
        namespace, local = split_iri(text)
        if namespace in self._prefixes and re.fullmatch(r"\w([\w\-]*)", local, re.ASCII):
            self.used[self._prefixes[namespace]] = namespace
            return f"{self._prefixes[namespace]}:{local}"
        return "<" + ESCAPED_IN_IRI.sub(lambda m: f"%{ord(m[0]):02X}", text) + ">"

    def individuals(self, variable: Variable) -> str:
        return fill("individuals", x=variable)

    def has_spellings(self, predicate: NamedNode) -> bool:
        if self._spelt_properties is not None:
            return predicate in self._spelt_properties
        return predicate != v.TYPE and predicate not in self._object_properties

    def same_value(self, one: Argument, other: Argument) -> str:
        if isinstance(other, Literal) and (other.language or other.datatype not in d.SPACES):
            return self.same_term(one, other)
        a, b = self.term(one), self.term(other)
        if isinstance(other, Literal) and not d.is_ill_typed(other):
            space = d.value_of(other).space
            if space == "string":
                return f"COALESCE({self._is_string(a)} && STR({a}) = {string(other.value)}, 1=0)"
            if space == "number":
                return f"COALESCE({self._is_exact_number(a)} && {a} = {b}, 1=0)"
        # `=` is looser than identity: it lets 1 equal 1e0 and 0e0 equal -0e0, and ignores time zones.
        equal = f"{a} = {b} && {self._kind(a)} = {self._kind(b)}"
        # It is stricter too: to most engines an xsd:token never equals a string.
        same_text = f"STR({a}) = STR({b}) && {self._is_string(a)} && {self._is_string(b)}"
        return f"({self.same_term(one, other)} || COALESCE({equal}, 1=0) || COALESCE({same_text}, 1=0))"

    def value_key(self, variable: Variable) -> str:
        x = str(variable)
        decimal = self._xsd("decimal")
        # Arithmetic drops a plus sign and leading zeros, but rdflib keeps trailing ones.
        digits = f'REPLACE(STR({decimal}({x}) + 0.0), "[.]0*$|([.][0-9]*[1-9])0+$", "$1")'
        number = f"STRDT({digits}, {decimal})"
        # Oxigraph counts one instant in two time zones once, unless it cannot see that they are times.
        other = f'IF(TZ({x}) = "", {x}, STRDT(STR({x}), <{INTERNAL}zoned>))'
        not_number = f"IF({self._is_string(x)}, STR({x}), {other})"
        return f"COALESCE(IF({self._is_exact_number(x)}, {number}, {not_number}), {x})"

    def one_of(self, argument: Argument, members: Sequence[Term]) -> str:
        x = self.term(argument)
        tests = [self.same_value(argument, member) for member in members if isinstance(member, Literal)]
        # A long list of IRIs overflows the compilers of some stores.
        if names := ", ".join(string(iri_text(m)) for m in members if isinstance(m, NamedNode)):
            tests.append(f"(isIRI({x}) && {self._name(x)} IN ({names}))")
        return self._joined(tests, "||") or "1=0"

    def among(self, argument: Argument, members: Sequence[Term]) -> str:
        tests = [self.same_term(argument, member) for member in members if isinstance(member, Literal)]
        names = [member for member in members if isinstance(member, NamedNode)]
        return self._joined([*tests, *([self.one_of(argument, names)] if names else [])], "||") or "1=0"

    def passes(self, test: Passes) -> str:
        (x, *others), given = map(self.term, test.arguments), test.given
        match test.test:
            case "datatype":
                assert isinstance(given[0], NamedNode)
                tests = [f"DATATYPE({x}) = {self.term(given[0])}"]
                if given[0] not in (d.STRING, v.rdf("langString")) and given[0] in d.SPACES:
                    tests += self._datatype(x, given[0])
                if split_iri(given[0].value)[1] in d.INTEGER_BOUNDS and given[0] in d.SPACES:
                    tests.append(self._matches(x, "[+-]?[0-9]+"))
            case "nodeKind":
                tests = [
                    self._joined([f"is{kind.removesuffix('Node')}({x})" for kind in kinds_in(given[0])], "||")
                ]
            case "minLength" | "maxLength":
                tests = [
                    f"!isBlank({x})",
                    f"STRLEN(STR({x})) {_OPERATORS[test.test]} {whole_number(given[0])}",
                ]
            case "pattern":
                tests = [
                    f"!isBlank({x})",
                    f"REGEX(STR({x}), {', '.join(string(each.value) for each in given)})",
                ]
            case "languageIn":
                tests = [
                    self._joined([f"LANGMATCHES(LANG({x}), {string(tag.value)})" for tag in given], "||")
                    or "1=0"
                ]
            case "<" | "<=":
                # Engines go beyond SPARQL in what they compare, and take two equal IRIs for ordered.
                tests = [f'LANG({x}) = "" && LANG({others[0]}) = ""', f"{x} {test.test} {others[0]}"]
            case "same":
                return self.same_term(*test.arguments)
            case "sameLanguage":
                tests = [
                    f'LANG({x}) != "" && LCASE(LANG({x})) = LCASE(LANG({others[0]})) && STR({x}) != STR({others[0]})'
                ]
            case _:
                assert_never(test.test)
        return f"COALESCE({' && '.join(tests)}, 1=0)"

    def _name(self, x: str) -> str:
        return f"STR({x})"

    def in_range(self, argument: Argument, data_range: e.DataRange) -> str:
        x = self.term(argument)
        match data_range:
            case e.Datatype(_, definition) if definition is not None:
                return self.in_range(argument, definition)
            case e.Datatype(iri) if data_range.derived:
                own = ", ".join(self.term(derived) for derived, _ in data_range.derived)
                return (
                    f"({self.in_range(argument, e.Datatype(iri))} || COALESCE(DATATYPE({x}) IN ({own}), 1=0))"
                )
            case e.Datatype(iri):
                tests = self._datatype(x, iri)
            case e.DatatypeRestriction(base, facets):
                tests = (
                    [self.in_range(argument, base)]
                    if base.definition or base.derived
                    else self._datatype(x, base.iri)
                )
                space = d.SPACES[base_datatype(base)] if facets else ""
                tests += [self._facet(x, space, facet_name(facet), bound) for facet, bound in facets]
            case e.DataOneOf(values):
                return self.one_of(argument, values)
            case e.DataComplementOf(operand):
                return f"(isLiteral({x}) && !({self.in_range(argument, operand)}))"
            case e.DataUnionOf(operands):
                return self._joined([self.in_range(argument, operand) for operand in operands], "||")
            case e.DataIntersectionOf(operands):
                return self._joined([self.in_range(argument, operand) for operand in operands], "&&")
            case _:
                assert_never(data_range)
        # An error inside a filter would drop the row, and the violation with it.
        return f"COALESCE({' && '.join(tests)}, 1=0)"

    def _joined(self, tests: Sequence[str], operator: str) -> str:
        return f"({f' {operator} '.join(tests)})" if len(tests) > 1 else "".join(tests)

    def _xsd(self, name: str) -> str:
        return self.term(v.xsd(name))

    def _typed(self, x: str, names: Iterable[str]) -> str:
        return f"DATATYPE({x}) IN ({', '.join(map(self._xsd, names))})"

    def _matches(self, x: str, syntax: str) -> str:
        return f"REGEX(STR({x}), {string(f'^({syntax})$')})"

    def _is_exact_number(self, x: str) -> str:
        return f"isNumeric({x}) && !({self._typed(x, ['double', 'float'])})"

    def _is_string(self, x: str) -> str:
        return f'isLiteral({x}) && LANG({x}) = "" && {self._typed(x, d.STRING_SYNTAX)}'

    def _kind(self, x: str) -> str:
        signed = f'CONCAT(STR(DATATYPE({x})), IF(STRSTARTS(STR({x}), "-"), "-", ""))'
        return f'IF({self._typed(x, ["double", "float"])}, {signed}, COALESCE(TZ({x}), ""))'

    def _datatype(self, x: str, datatype: NamedNode) -> list[str]:
        space, name = d.SPACES.get(datatype), datatype.value.partition("#")[2]
        if datatype == d.LITERAL:
            return [f"isLiteral({x})"]
        if space == "number":
            tests = [self._is_exact_number(x), self._matches(x, d.DECIMAL_SYNTAX)]
            if name in d.INTEGER_BOUNDS:
                bounds = zip((">=", "<="), d.INTEGER_BOUNDS[name], strict=True)
                # No 64-bit engine can compare with a larger bound, nor hold a value beyond it.
                tests += [f"{x} = FLOOR({x})"]
                tests += [f"{x} {sign} {b}" for sign, b in bounds if b is not None and abs(b) < 2**63]
            return tests
        if space == "string":
            syntax = d.STRING_SYNTAX[name]
            return [self._is_string(x), *([self._matches(x, syntax)] if syntax else [])]
        if space in ("langString", "plain"):
            tagged = f'LANG({x}) != ""'
            return [tagged if space == "langString" else f"({tagged} || {self._is_string(x)})"]
        if space not in _SYNTAX:
            return [f"DATATYPE({x}) = {self.term(datatype)}"]
        family = [other.value.removeprefix(v.XSD) for other, s in d.SPACES.items() if s == space]
        tests = [self._typed(x, family), self._matches(x, _SYNTAX[space])]
        if space in ("date", "dateTime"):
            tests.append("!" + self._matches(x, "-?[0-9]+-(02-3.|(0[469]|11)-31).*"))
            leap_day = self._matches(x, "-?[0-9]+-02-29.*")
            tests.append(f"(!{leap_day} || {self._matches(x, f'-?{_LEAP_YEAR}-.*')})")
        foreign = {"yearMonthDuration": "[1-9][0-9.]*[DHS]|T.*[1-9]", "dayTimeDuration": "^[^T]*[1-9]0*[YM]"}
        if name in foreign:
            tests.append(f"!REGEX(STR({x}), {string(foreign[name])})")
        return [*tests, f'TZ({x}) != ""'] if name == "dateTimeStamp" else tests

    def _facet(self, x: str, space: str, name: str, bound: Literal) -> str:
        if name == "pattern":
            return self._matches(x, _xpath_regex(bound.value))
        if name == "langRange":
            return f"LANGMATCHES(LANG({x}), {string(bound.value)})"
        if name in LENGTH_FACETS:
            length = {
                "hexBinary": f"STRLEN(STR({x})) / 2",
                "base64Binary": f'FLOOR(STRLEN(REPLACE(STR({x}), "[ =]", "")) * 3 / 4)',
            }.get(space, f"STRLEN(STR({x}))")
            return f"{length} {_OPERATORS[name]} {whole_number(bound)}"
        if name in _OPERATORS:
            return f"{x} {_OPERATORS[name]} {self.term(bound)}"
        whole = f'STRLEN(REPLACE(CONCAT("x", STR({x})), "^x[+-]?0*|[.].*", ""))'
        fraction = f'STRLEN(REPLACE(STRAFTER(STR({x}), "."), "0+$", ""))'
        return f"{fraction if name == 'fractionDigits' else f'{whole} + {fraction}'} <= {whole_number(bound)}"
