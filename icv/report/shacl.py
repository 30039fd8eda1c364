"""The report as a W3C SHACL validation report, in Turtle."""

import json
import re
from collections.abc import Iterator
from urllib.parse import quote

from pyoxigraph import Literal, NamedNode

from icv.constraints.listing import total_of
from icv.constraints.shacl.terms import ALL_DEACTIVATED
from icv.constraints.violations import PathTree, Reported, Violation
from icv.errors import Location
from icv.knowledge.view import UNBOUND
from icv.rdf.terms import Term, blank_label, iri_text, is_blank
from icv.rdf.vocabulary import SH
from icv.report.outline import Section, gaps, sections, statement
from icv.report.terminal import printable
from icv.severity import SHACL_SEVERITIES, Severity
from icv.validation.results import Report

NAMESPACE = "urn:owl-icv:"

_STRING = "http://www.w3.org/2001/XMLSchema#string"
_NOT_IN_IRI = re.compile(r'[\x00-\x20\x7f-\x9f<>"{}|^`\\]|%(?![0-9A-Fa-f]{2})')
_NOT_IN_NAME = re.compile("[^A-Za-z0-9]")
_LANGUAGE = re.compile("[A-Za-z]+(-[A-Za-z0-9]+)*")
_SURROGATE = re.compile("[\ud800-\udfff]")  # from a file name that is not UTF-8

_encode = json.JSONEncoder(ensure_ascii=False).encode


def render(report: Report, limit: int | None) -> Iterator[str]:
    parts = sections(report)
    # SHACL says that data conforms to deactivated shapes. icv:status still says that nothing was checked.
    is_idle = report.reasons == (ALL_DEACTIVATED,)
    unchecked = [] if is_idle else gaps(report, parts)
    # In SHACL any result, even a warning, means that the data does not conform.
    conforms = (report.status == "valid" or is_idle) and not (
        report.violations or unchecked or (report._lints == "fail" and report.lints)
    )
    yield "@prefix sh: <http://www.w3.org/ns/shacl#> .\n"
    yield "@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n"
    yield f"@prefix icv: <{NAMESPACE}> .\n\n"
    yield f"[] a sh:ValidationReport ;\n  sh:conforms {_encode(conforms)} ;\n"
    yield f"  icv:status {_string(report.status)} ;\n  icv:violations {total_of(report.violations)}"
    yield from (
        f" ;\n  icv:warning {_string(warning)}" for warning in (*report.warnings, *report.reasons * is_idle)
    )
    for fixed in report.baseline.fixed if report.baseline else ():
        yield f" ;\n  icv:fixed [ icv:id {_string(fixed.id)} ; rdfs:comment {_string(fixed.message)} ]"
    # Gaps and cuts are results too, since many readers count results and never look at sh:conforms.
    for text, section in unchecked:
        yield _result("[]", "error", "icv:NotChecked", f"Not checked: {text}", section)
    for part in parts:
        # Any sh:result means that the data does not conform, which a lint that is only reported must not say.
        link = "icv:lint" if part.is_lint and report._lints != "fail" else "sh:result"
        for violation in part.shown(limit):
            for reported in violation._results:
                own = [*_identified(violation), f"icv:constraint {_shape(part)}"]
                fields = _of_shape(violation._terms, violation.message, reported, violation.severity)
                yield f" ;\n  sh:result {_node([*fields, *own], '  ')}"
            if violation._results:
                continue
            component = f"icv:{violation.kind.capitalize()}Violation"
            yield _finding(violation, component, statement(violation), part).replace("sh:result", link, 1)
        for case in part.undecided[:limit]:
            yield _finding(case, "icv:NotChecked", f"Undecided: {statement(case)}", part)
        if cut := part.cut(limit):
            yield _result("[]", part.severity, "icv:NotShown", cut, part).replace("sh:result", link, 1)
    yield " .\n"
    yield from map(_source, parts)


def _finding(violation: Violation, component: str, message: str, part: Section) -> str:
    focus, *rest = violation._terms
    more = [f"sh:value {_term(value)}" for value in rest[:1]]
    return _result(_term(focus), violation.severity, component, message, part, *more, *_identified(violation))


def _identified(violation: Violation) -> list[str]:
    return [
        f"icv:id {_string(violation.id)}",
        *["icv:known true"] * violation.known,
        *_place(violation.location),
    ]


def _of_shape(terms: tuple[Term, ...], text: str, reported: Reported, severity: Severity | None) -> list[str]:
    """A severity of the shape's own stays, unless the settings give another."""
    own = "sh:Violation" if reported.severity is None else _term(reported.severity)
    is_own = severity is None or (own not in SHACL_SEVERITIES.values() and severity == "error")
    return [
        "a sh:ValidationResult",
        f"sh:focusNode {_term(terms[0])}",
        *([] if reported.path is None else [f"sh:resultPath {_path(reported.path)}"]),
        *(f"sh:value {_term(value)}" for value in terms[1:]),
        f"sh:resultSeverity {own if is_own or severity is None else SHACL_SEVERITIES[severity]}",
        f"sh:sourceConstraintComponent {_term(reported.component)}",
        f"sh:sourceShape {_term(reported.shape)}",
        *([] if reported.constraint is None else [f"sh:sourceConstraint {_term(reported.constraint)}"]),
        f"sh:resultMessage {', '.join(map(_term, reported.messages)) or _string(text)}",
        *(f"sh:detail {_node(_of_shape(*detail, None), '    ')}" for detail in reported.details),
    ]


def _path(path: PathTree) -> str:
    if isinstance(path, list):
        return f"( {' '.join(map(_path, path))} )"
    return f"[ {_term(path[0])} {_path(path[1])} ]" if isinstance(path, tuple) else _term(path)


def _node(fields: list[str], margin: str) -> str:
    return f"[\n{margin}  " + f" ;\n{margin}  ".join(fields) + f"\n{margin}]"


def _result(focus: str, severity: str, component: str, message: str, part: Section | None, *more: str) -> str:
    fields = [
        "a sh:ValidationResult",
        f"sh:focusNode {focus}",
        f"sh:resultSeverity {SHACL_SEVERITIES[severity]}",
        f"sh:sourceConstraintComponent {component}",
        f"sh:sourceShape {_shape(part) if part else 'icv:run'}",
        f"sh:resultMessage {_string(message)}",
        *more,
    ]
    return f" ;\n  sh:result {_node(fields, '  ')}"


def _source(part: Section) -> str:
    fields = [f"rdfs:label {_string(part.title)}", f"icv:violations {part.size}"]
    if part.result:
        fields += [f"icv:status {_string(part.result.status)}", f"icv:checked {part.result.checked}"]
    return f"\n{_shape(part)} " + " ;\n  ".join([*fields, *_place(part.location)]) + " .\n"


def _shape(part: Section) -> str:
    return f"<{NAMESPACE}{quote(part.id)}>"


def _place(location: Location | None) -> list[str]:
    if location is None:
        return []
    return [f"icv:file {_string(location.file)}", *([f"icv:line {location.line}"] if location.line else [])]


def _term(term: Term) -> str:
    if isinstance(term, Literal):
        if term.language:
            return _string(term.value) + (f"@{term.language}" if _LANGUAGE.fullmatch(term.language) else "")
        return _string(term.value) + ("" if term.datatype.value == _STRING else f"^^{_iri(term.datatype)}")
    if term == UNBOUND:
        return "[]"
    if is_blank(term):
        return "_:" + _NOT_IN_NAME.sub(lambda match: f"_{ord(match[0]):x}_", blank_label(term))
    name = term.value.removeprefix(SH)
    return f"sh:{name}" if name != term.value and name.isascii() and name.isalpha() else _iri(term)


def _iri(node: NamedNode) -> str:
    """An ill-formed IRI is percent-encoded, since a strict parser would refuse the whole report."""
    text = iri_text(node)
    for candidate in (text, _NOT_IN_IRI.sub(lambda match: quote(match[0]), text)):
        try:
            return printable(str(NamedNode(candidate)))
        except ValueError:
            continue
    return f"<{NAMESPACE}iri:{quote(text, safe='')}>"


def _string(text: str) -> str:
    """The escapes of JSON and of `printable` are Turtle's too, so the text reads back unchanged."""
    return printable(_encode(_SURROGATE.sub("\ufffd", text)))
