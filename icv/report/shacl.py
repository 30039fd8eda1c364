"""The report as a W3C SHACL validation report, in Turtle."""

import json
import re
from collections.abc import Iterator
from urllib.parse import quote

from pyoxigraph import Literal, NamedNode

from icv.constraints.violations import Violation
from icv.errors import Location
from icv.knowledge.view import UNBOUND
from icv.rdf.terms import Term, blank_label, iri_text, is_blank
from icv.report.outline import Section, gaps, sections, statement
from icv.report.terminal import printable
from icv.severity import SHACL_SEVERITIES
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
    unchecked = gaps(report, parts)
    # In SHACL any result, even a warning, means that the data does not conform.
    conforms = report.status == "valid" and not (
        report.violations or unchecked or (report._lints == "fail" and report.lints)
    )
    yield "@prefix sh: <http://www.w3.org/ns/shacl#> .\n"
    yield "@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n"
    yield f"@prefix icv: <{NAMESPACE}> .\n\n"
    yield f"[] a sh:ValidationReport ;\n  sh:conforms {_encode(conforms)} ;\n"
    yield f"  icv:status {_string(report.status)} ;\n  icv:violations {len(report.violations)}"
    yield from (f" ;\n  icv:warning {_string(warning)}" for warning in report.warnings)
    for fixed in report.baseline.fixed if report.baseline else ():
        yield f" ;\n  icv:fixed [ icv:id {_string(fixed.id)} ; rdfs:comment {_string(fixed.message)} ]"
    # Gaps and cuts are results too, since many readers count results and never look at sh:conforms.
    for text, section in unchecked:
        yield _result("[]", "error", "icv:NotChecked", f"Not checked: {text}", section)
    for part in parts:
        # Any sh:result means that the data does not conform, which a lint that is only reported must not say.
        link = "icv:lint" if part.is_lint and report._lints != "fail" else "sh:result"
        for violation in part.violations[:limit]:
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
    more.append(f"icv:id {_string(violation.id)}")
    more += ["icv:known true"] if violation.known else []
    more += _place(violation.location)
    return _result(_term(focus), violation.severity, component, message, part, *more)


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
    return " ;\n  sh:result [\n    " + " ;\n    ".join(fields) + "\n  ]"


def _source(part: Section) -> str:
    fields = [f"rdfs:label {_string(part.title)}", f"icv:violations {len(part.violations)}"]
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
    return _iri(term)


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
